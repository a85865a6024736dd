"""`jaxgrn report`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from jaxgrn.analysis.robustness import DEFAULT_SAMPLES
from jaxgrn.cli import options, reading
from jaxgrn.reporting import page


def report(
    path: reading.NetworkArgument,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page to write.")] = Path("report.html"),
    perturbation: Annotated[
        str | None,
        typer.Option(metavar="kinetics=0.05,...", help="Spreads of kinetics, strengths, stimulus and noise."),
    ] = None,
    samples: Annotated[int, typer.Option(help="The random trials of each perturbation.")] = DEFAULT_SAMPLES,
    seed: options.SeedOption = 0,
    target: reading.TargetOption = None,
    inputs: reading.InputsOption = None,
    outputs: reading.OutputsOption = None,
    rows: reading.RowsOption = None,
) -> None:
    """Write one HTML page with a network's pictures, certificate and robustness."""
    network = reading.read_network(path, target, inputs, outputs, rows)
    print(f"Reporting on {path}: {network.problem.nodes} nodes, {network.links} links", file=sys.stderr)
    verdict = page.report(
        network, out, title=path.name, perturbation=perturbation, samples=samples, seed=seed
    )
    print(f"{verdict}\nSaved {out}")
    raise typer.Exit(int(not verdict.passed))
