"""`jaxgrn anneal`."""

from typing import Annotated

import typer

from jaxgrn.cli import options, output
from jaxgrn.runs import annealing


def anneal(
    target: options.TargetArgument = None,
    preset: options.PresetOption = None,
    middle: options.MiddleOption = None,
    links: options.LinksOption = None,
    window: options.WindowOption = None,
    kinetics: options.KineticsOption = None,
    chains: Annotated[int, typer.Option(help="The number of chains.")] = annealing.DEFAULT_CHAINS,
    iterations: Annotated[int, typer.Option(help="The proposals of each chain.")] = 10_000,
    sigma: Annotated[
        float | None, typer.Option(help="The temperature; 0.01 with a number of links, and 0.1 without.")
    ] = None,
    threshold: Annotated[float, typer.Option(help="A chain stops under this error.")] = 0.0,
    scheme: options.SchemeOption = "fast",
    start: options.StartOption = None,
    seed: options.SeedOption = 0,
    out: options.OutOption = None,
) -> None:
    """Run the paper's Metropolis search with many chains, and certify the best network."""
    first = options.start_from(start, target)
    problem = options.problem_from(target, preset, middle, links, window, kinetics, first)
    output.refuse_foreign(out, "best.json")
    run, interrupted = output.watched(
        "Annealing",
        out,
        lambda report: annealing.anneal(
            problem,
            chains=chains,
            iterations=iterations,
            sigma=sigma,
            seed=seed,
            scheme=scheme,
            threshold=threshold,
            start=first,
            checkpoint=out,
            progress=report,
        ),
    )
    output.show_network(run.best, run.certificate)
    output.leave_network(out, run.best, run)
    raise typer.Exit(output.INTERRUPTED if interrupted else int(not run.certificate.passed))
