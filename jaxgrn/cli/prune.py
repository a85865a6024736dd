"""`jaxgrn prune` and `jaxgrn tradeoff`."""

from pathlib import Path
from typing import Annotated

import typer

from jaxgrn.analysis.ranking import recorded_certificate
from jaxgrn.cli import options, output, reading
from jaxgrn.formats.files import save
from jaxgrn.search import pruning


def prune(
    path: reading.NetworkArgument,
    goal: Annotated[
        float | None, typer.Option(help="The error allowed; the network's own plus 0.001.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the smaller network here.")] = None,
    target: reading.TargetOption = None,
    inputs: reading.InputsOption = None,
    outputs: reading.OutputsOption = None,
    rows: reading.RowsOption = None,
) -> None:
    """Drop the nodes and links that a network does not need."""
    network = pruning.prune(reading.read_network(path, target, inputs, outputs, rows), goal)
    output.show_network(network, recorded_certificate(network))
    if out is not None:
        save(network, out)


def tradeoff(
    path: reading.NetworkArgument,
    seconds: Annotated[float, typer.Option(help="The time allowed.")] = 120,
    seed: options.SeedOption = 0,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Save each as DIR/links-N.json.")] = None,
    target: reading.TargetOption = None,
    inputs: reading.InputsOption = None,
    outputs: reading.OutputsOption = None,
    rows: reading.RowsOption = None,
) -> None:
    """Find smaller and smaller networks that pass, and show error against links."""
    front = pruning.tradeoff(
        reading.read_network(path, target, inputs, outputs, rows), seconds=seconds, seed=seed
    )
    print("links  middle nodes  certified error (all PASSED)")
    for network in front:
        print(f"{network.links:5}  {network.problem.middle:12}  {recorded_certificate(network).error:.5f}")
        if out is not None:
            save(network, out / f"links-{network.links}.json")
