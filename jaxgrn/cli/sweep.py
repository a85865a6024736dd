"""`jaxgrn sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from jaxgrn.cli import options, output
from jaxgrn.model import checks
from jaxgrn.model.checks import InputError
from jaxgrn.runs import axes, executors, sweep_table, sweeping
from jaxgrn.runs.sweep_file import save_sweep

if TYPE_CHECKING:
    import xarray

TABLE, SUMMARY, FIGURE = "sweep.nc", "summary.csv", "sweep.png"
_MOST_STEPS = 10_000


def sweep(
    target: options.TargetArgument = None,
    preset: options.PresetOption = None,
    sigma: Annotated[
        str,
        typer.Option(metavar="A,B,...", help="The values of σ; LOW:HIGH:COUNT spaces them evenly in log σ."),
    ] = "0.001:1:7",
    chains: Annotated[int, typer.Option(help="The chains at each σ.")] = sweeping.DEFAULT_CHAINS,
    iterations: Annotated[int, typer.Option(help="The proposals of each chain.")] = 10_000,
    middle: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="The number of middle nodes; several make an axis.")
    ] = None,
    links: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="The number of links; several make an axis.")
    ] = None,
    delay: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="An axis: the delay of the earliest pulse.")
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="beta=A,B,...", help="An axis of the kinetics; may be repeated."),
    ] = None,
    window: options.WindowOption = None,
    kinetics: options.KineticsOption = None,
    scheme: options.SchemeOption = "fast",
    seed: options.SeedOption = 0,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
    ] = None,
    out: options.OutOption = None,
) -> None:
    """Anneal an ensemble of chains at each σ, and certify every final network."""
    middles, counts = _numbers("--middle", middle), _numbers("--links", links)
    first: list[Any] = [values[0] if values else None for values in (middles, counts)]
    problem = options.problem_from(target, preset, first[0], first[1], window, kinetics)
    sigmas = _sigmas(sigma)
    further: dict[str, Any] = {
        "delay": _numbers("--delay", delay) or None,
        "middle": middles if len(middles) > 1 else None,
        "links": counts if len(counts) > 1 else None,
        "kinetics": _kinetic_axes(vary or []),
    }
    settings: dict[str, Any] = {"chains": chains, "iterations": iterations, "seed": seed, "scheme": scheme}
    output.refuse_foreign(out, TABLE, SUMMARY, FIGURE, "best.json")
    with executors.connected(scheduler) as client:
        table, interrupted = output.watched(
            "Sweeping",
            out,
            lambda report: sweeping.sweep(
                problem, sigmas, **settings, **further, checkpoint=out, progress=report, executor=client
            ),
        )
    ensembles = sweep_table.summary(table).to_dataframe(table["error"].dims[:-1]).reset_index()
    print(ensembles.to_string(index=False, na_rep="-", float_format="{:.4g}".format), end="\n\n")
    best, certificate = sweep_table.champion(table)
    output.show_network(best, certificate)
    if out is not None and not interrupted:
        _leave_table(out, table)
    output.leave_network(out, best)
    raise typer.Exit(output.INTERRUPTED if interrupted else 0)


def _leave_table(out: Path, table: "xarray.Dataset") -> None:
    from jaxgrn import plots
    from jaxgrn.plots.style import save_figure

    save_sweep(table, out / TABLE)
    save_sweep(table, out / SUMMARY)
    save_figure(plots.sweep(table), out / FIGURE)
    print(f"Saved {out / TABLE}, {out / SUMMARY} and {out / FIGURE}")


def _numbers(option: str, text: str | None, separator: str = ",") -> list[float]:
    if text is None:
        return []
    try:
        numbers = [float(part) for part in text.replace(separator, " ").split()]
    except ValueError:
        numbers = []
    if not numbers:
        raise InputError(f"{option} is {checks.shown(text)}; give numbers with commas between them: 1,2,3.")
    return numbers


def _sigmas(text: str) -> list[float]:
    if ":" not in text:
        return _numbers("--sigma", text)
    ends = _numbers("--sigma", text, ":")
    if len(ends) != 3 or not all(0 < end < np.inf for end in ends):
        raise InputError(f"--sigma is {checks.shown(text)}; give LOW:HIGH:COUNT, all above 0: 0.001:1:13.")
    count = checks.whole("The count in --sigma", ends[2], 2, _MOST_STEPS)
    return [float(f"{value:.6g}") for value in np.geomspace(ends[0], ends[1], count)]


def _kinetic_axes(texts: list[str]) -> dict[str, list[float]]:
    found = {}
    for text in texts:
        name, _, values = text.partition("=")
        name = checks.choice("The name in --vary", name.strip().lower(), axes.KINETIC)
        if name in found:
            raise InputError(f"--vary names {name} twice; give its values once: {name}=1,2,3.")
        found[name] = _numbers(f"--vary {name}", values)
    return found
