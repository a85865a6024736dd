"""The options that state a problem, which every search command shares."""

from pathlib import Path
from typing import Annotated, Any

import typer

from jaxgrn.formats.files import load
from jaxgrn.model.checks import InputError, choice
from jaxgrn.model.kinetics import Kinetics
from jaxgrn.model.network import Network
from jaxgrn.model.presets import PRESETS, preset
from jaxgrn.model.problem import Problem

TargetArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="[TARGET]", help="A row for each output and a column for each input: 'A0 0; 0 R30'."
    ),
]
PresetOption = Annotated[
    str | None, typer.Option("--preset", help=f"In place of a target: {', '.join(PRESETS)}.")
]
MiddleOption = Annotated[int | None, typer.Option("--middle", help="The number of middle nodes.")]
LinksOption = Annotated[int | None, typer.Option("--links", help="The number of links.")]
WindowOption = Annotated[float | None, typer.Option("--window", help="The response window; 30 by default.")]
KineticsOption = Annotated[
    str | None,
    typer.Option("--kinetics", metavar="beta=20,...", help="Other beta, gamma, alpha, stimulus or initial."),
]
StartOption = Annotated[
    Path | None,
    typer.Option(
        "--start", metavar="NETWORK", help="Start from this network, and by default take its problem."
    ),
]
SeedOption = Annotated[int, typer.Option("--seed", help="The seed of the random numbers.")]
SchemeOption = Annotated[str, typer.Option("--scheme", help="The numerics: fast or paper.")]
OutOption = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="DIR", help="A folder for results and the checkpoint. The same command resumes."
    ),
]


def problem_from(
    target: str | None,
    name: str | None,
    middle: int | None = None,
    links: int | None = None,
    window: float | None = None,
    kinetics: str | None = None,
    start: Network | None = None,
) -> Problem:
    """The problem of a target, a preset or a starting network, with the options that were given."""
    if target is not None and name is not None:
        raise InputError("Both a target and --preset were given; give one of them.")
    given = {"middle": middle, "links": links, "window": window, "kinetics": _kinetics(kinetics)}
    changes: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    if name is not None:
        return preset(name).replace(**changes)
    if start is not None and (target is not None or start.provenance.get("target_known") is not False):
        return start.problem.replace(**changes)
    if target is None:
        raise InputError("No target was given; give one such as 'A0 A30', or --preset small.")
    return Problem(target, **changes)


def start_from(path: Path | None, target: str | None) -> Network | None:
    return None if path is None else load(path, target=target)


def _kinetics(text: str | None) -> Kinetics | None:
    if text is None:
        return None
    values = {}
    for pair in text.split(","):
        name, _, value = pair.partition("=")
        name = choice("A name in --kinetics", name.strip().lower(), vars(Kinetics()))
        try:
            values[name] = float(value)
        except ValueError:
            raise InputError(f"--kinetics gives no number for {name}; write it as {name}=2.") from None
    return Kinetics(**values)
