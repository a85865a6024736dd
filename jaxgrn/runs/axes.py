"""The axes of a sweep, and the problem at each of their points."""

import dataclasses
import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxgrn.model import checks
from jaxgrn.model.checks import InputError
from jaxgrn.model.kinetics import Kinetics
from jaxgrn.model.problem import Problem, is_layered
from jaxgrn.model.target import FLAT, Target, symbol, symbols

MAX_PROBLEMS = 1000
LINKS = "fixed_links"  # `links` is the variable that counts each network's links
KINETIC = tuple(vars(Kinetics()))
NAMES = ("delay", "middle", LINKS, *KINETIC)

Axes = dict[str, list[Any]]


def checked_values(name: str, values: Any) -> list[Any]:
    """One number or a flat sequence of distinct ones, as a list."""
    array = np.atleast_1d(checks.numeric_array(name, values))
    if array.ndim != 1 or not array.size or array.dtype == bool:
        raise InputError(f"{name} is {checks.shown(values)}; give a flat list of one or more numbers.")
    distinct, counts = np.unique(array, return_counts=True)
    for value in distinct[counts > 1][:1]:
        raise InputError(f"{name} holds {value:g} more than once; give each value once.")
    return array.tolist()


def checked_axes(delay: Any, middle: Any, links: Any, kinetics: Any) -> Axes:
    """The axes that were given, by the names of their dimensions."""
    if not isinstance(kinetics, Mapping | None):
        raise InputError(f"kinetics is {checks.shown(kinetics)}; give values by name: {{'beta': [5, 10]}}.")
    given = {"delay": delay, "middle": middle, "links": links}
    kinetics = kinetics or {}
    for name in kinetics:
        checks.choice("A name in kinetics", name, KINETIC)
    given |= {name: kinetics[name] for name in KINETIC if name in kinetics}
    lists = {name: checked_values(name, values) for name, values in given.items() if values is not None}
    if (count := math.prod(map(len, lists.values()))) > MAX_PROBLEMS:
        raise InputError(
            f"The axes make {count:,} problems, and the limit is {MAX_PROBLEMS:,}; split the sweep."
        )
    return {
        LINKS if name == "links" else name: [
            checks.whole(name, value, 0) if name in ("middle", "links") else float(value) for value in values
        ]
        for name, values in lists.items()
    }


def problems(problem: Problem, axes: Axes) -> list[Problem]:
    """The problem at every point, the last axis changing fastest."""
    points = itertools.product(*axes.values())
    return [problem_at(problem, dict(zip(axes, point, strict=True))) for point in points]


def problem_at(problem: Problem, point: Mapping[str, Any]) -> Problem:
    if point.get("middle", problem.middle) != problem.middle and not is_layered(problem):
        raise InputError("A mask fixes the number of middle nodes; sweep each mask by itself.")
    return problem.replace(
        target=_delayed(problem.target, point["delay"]) if "delay" in point else problem.target,
        middle=point.get("middle", problem.middle),
        links=point.get(LINKS, problem.links),
        kinetics=dataclasses.replace(problem.kinetics, **{k: point[k] for k in KINETIC if k in point}),
    )


def _delayed(target: Target, delay: float) -> Target:
    """The target moved in time, so that its earliest pulse has this delay."""
    kinds, delays = target.kinds, target.delays
    if (kinds == FLAT).all():
        raise InputError(f"The target {target} has no pulse to delay; leave the delay out.")
    moved = np.maximum(
        delays - delays[kinds != FLAT].min() + checks.number("delay", delay, 0, checks.MAX_TIME), 0
    )
    return Target(
        [
            [typed if typed == "0" else symbol(kinds[i, j], moved[i, j]) for j, typed in enumerate(row)]
            for i, row in enumerate(symbols(target))
        ]
    )
