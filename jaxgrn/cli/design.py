"""`jaxgrn design`."""

from typing import Annotated

import typer

from jaxgrn.analysis.ranking import recorded_certificate
from jaxgrn.cli import options, output
from jaxgrn.runs import designing


def design(
    target: options.TargetArgument = None,
    preset: options.PresetOption = None,
    middle: Annotated[
        int | None, typer.Option(help="The most middle nodes; 9 for each distinct pulse.")
    ] = None,
    links: Annotated[int | None, typer.Option(help="The most links; 28 for each distinct pulse.")] = None,
    window: options.WindowOption = None,
    kinetics: options.KineticsOption = None,
    goal: Annotated[float, typer.Option(help="The certified error to reach.")] = designing.DEFAULT_GOAL,
    seconds: Annotated[float, typer.Option(help="The time allowed.")] = designing.DEFAULT_SECONDS,
    strategy: Annotated[str, typer.Option(help="auto, modules, population or gradient.")] = "auto",
    prune: Annotated[bool, typer.Option(help="Drop the links that the goal does not need.")] = True,
    robust: Annotated[
        str | None, typer.Option(metavar="kinetics=0.02,...", help="Also hold under this perturbation.")
    ] = None,
    start: options.StartOption = None,
    seed: options.SeedOption = 0,
    out: options.OutOption = None,
) -> None:
    """Find a certified network for a target."""
    first = options.start_from(start, target)
    problem = options.problem_from(target, preset, middle, links, window, kinetics, first)
    output.refuse_foreign(out, "best.json")
    network, interrupted = output.watched(
        "Designing",
        out,
        lambda report: designing.design(
            problem,
            goal=goal,
            seconds=seconds,
            seed=seed,
            strategy=strategy,
            prune=prune,
            robust=robust,
            start=first,
            checkpoint=out,
            progress=report,
        ),
    )
    record = network.provenance
    output.show_network(network, recorded_certificate(network))
    if "holding" in record:
        print(f"It works in {record['holding']:.0%} of the perturbed copies.")
    outcome = "met" if record["goal_met"] else "missed"
    print(f"The goal of {goal:g} was {outcome}, after {record['seconds']:g} s.")
    output.leave_network(out, network, tuple(zip(*record["history"], strict=True)))
    raise typer.Exit(output.INTERRUPTED if interrupted else int(not record["goal_met"]))
