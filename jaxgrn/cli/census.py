"""`jaxgrn census`."""

from typing import Annotated

import numpy as np
import typer

from jaxgrn.cli import options, output
from jaxgrn.formats.files import save
from jaxgrn.model.network import Network
from jaxgrn.runs import counting

_ERRORS_SHOWN = 4
_CORES_SHOWN = 5
_FILE = "best-{}-links.json"


def census(
    target: options.TargetArgument = None,
    preset: options.PresetOption = None,
    middle: options.MiddleOption = None,
    links: Annotated[int | None, typer.Option(help="Try only networks with at most this many links.")] = None,
    window: options.WindowOption = None,
    kinetics: options.KineticsOption = None,
    out: options.OutOption = None,
) -> None:
    """Try every network of a small architecture, and show the best for each number of links."""
    problem = options.problem_from(target, preset, middle, links, window, kinetics)
    output.refuse_foreign(out, *(_FILE.format(count) for count in range(min(problem.slots, 32) + 1)))
    found, interrupted = output.watched(
        "Census", out, lambda report: counting.census(problem, checkpoint=out, progress=report)
    )
    print(
        f"Target {problem.target}, {problem.middle} middle nodes: {found.tried:,} networks up to "
        f"relabelling, of which {len(found.errors):,} pass the certificate{' so far' if interrupted else ''}."
    )
    if found.best:
        _show(found)
    if out is not None and found.best and not interrupted:
        for count, network in found.best.items():
            save(network, out / _FILE.format(count))
        print(f"\nSaved {out / _FILE.format('N')} for each number of links")
    raise typer.Exit(output.INTERRUPTED if interrupted else int(not found.best))


def _show(found: counting.Census) -> None:
    print("\nLinks  Networks  Lowest certified errors")
    for count in found.best:
        errors = found.errors[found.links == count]
        print(f"{count:5}  {len(errors):8,}  " + "  ".join(f"{e:.3f}" for e in errors[:_ERRORS_SHOWN]))
    print("\nLinks  Best network")
    for count, network in found.best.items():
        print(f"{count:5}  {_wiring(network)}")
    print("\nShare  By chance  Motif")
    for name, motif in found.motifs.items():
        print(f"{motif.share:5.0%}  {motif.by_chance:9.0%}  {name}")
    print(f"\nWithin  Links  Core: one of {len(found.cores):,} that contain no smaller network that passes")
    for network, within in list(found.cores.items())[:_CORES_SHOWN]:
        print(f"{within:6,}  {network.links:5}  {_wiring(network)}")


def _wiring(network: Network) -> str:
    names = network.names
    return "; ".join(
        f"{name} <- " + " ".join(f"{'+' if row[j] > 0 else '-'}{names[j]}" for j in np.flatnonzero(row))
        for name, row in zip(names, network.matrix, strict=True)
        if row.any()
    )
