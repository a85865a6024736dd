"""`design`: a target goes in, and a certified network comes out."""

import shlex
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxgrn.analysis.certificate import CAUTION
from jaxgrn.analysis.failures import response_name
from jaxgrn.analysis.perturbation import Perturbation, checked_perturbation
from jaxgrn.analysis.ranking import with_record
from jaxgrn.model import checks
from jaxgrn.model.checks import InputError
from jaxgrn.model.kinetics import Kinetics
from jaxgrn.model.network import Network
from jaxgrn.model.problem import MIDDLE_PER_PULSE, Problem, is_layered
from jaxgrn.model.target import Target
from jaxgrn.runs.annealing import checked_searchable, checked_starts
from jaxgrn.runs.checkpoint import Folder, digest, problem_settings
from jaxgrn.runs.driver import Interrupted, Report, drive
from jaxgrn.runs.quest import Outcome, Quest
from jaxgrn.search import assembly, modules
from jaxgrn.search.gradient import Gradient
from jaxgrn.search.population import Population
from jaxgrn.search.standard import HOLDS
from jaxgrn.search.strategy import Brief, Strategy

STRATEGIES: dict[str, Callable[[Brief], Strategy]] = {
    "modules": modules.Modules,
    "population": Population,
    "gradient": Gradient,
}
DEFAULT_GOAL, DEFAULT_SECONDS = 0.01, 120.0
_LINKS_PER_PULSE = 28


def design(
    problem: Problem | Target | str,
    *,
    goal: float = DEFAULT_GOAL,
    seconds: float = DEFAULT_SECONDS,
    seed: int = 0,
    strategy: str = "auto",
    prune: bool = True,
    robust: Perturbation | str | None = None,
    start: Network | Sequence[Network] | ArrayLike | None = None,
    checkpoint: Folder | None = None,
    progress: Report | None = None,
) -> Network:
    """Search until a network passes its certificate with an error of at most `goal`, or time is up.

    The best network so far always comes back, without its idle nodes. Its `provenance` holds its
    `"certificate"` and `"goal_met"`. A missed goal gives a warning that says what to try.

    Args:
        problem: a problem, whose middle nodes and links are ceilings here, or just a target.
        goal: the certified error to reach.
        seconds: the time allowed, with compilation, and summed over all resumptions.
        seed: the same seed gives the same network, if the goal is met in good time.
        strategy: "modules", "population", "gradient", or "auto" for modules wherever they apply.
        prune: once the goal is met, drop the links that it does not need.
        robust: the network must also work in 90% of copies perturbed in this way.
        start: networks or matrices to start from.
        checkpoint: a folder to save the search in. The same call resumes it, with more `seconds` too.
        progress: called about twice a second with the `fraction` of time used and the best `error`.
    """
    started = time.monotonic()
    problem = _with_ceiling(Problem(problem) if isinstance(problem, str | Target | list) else problem)
    brief = Brief(
        problem,
        goal=checks.number("goal", goal, 0, 1),
        seed=checks.whole("seed", seed, 0, checks.MAX_SEED),
        starts=None if start is None else checked_starts(problem, start, exact_links=False),
        robust=None if robust is None else checked_perturbation(robust),
        names=start.names if isinstance(start, Network) else None,
    )
    seconds = checks.number("seconds", seconds, 0.001)
    settings = {
        "method": "design",
        "strategy": _chosen(strategy, brief),
        "goal": brief.goal,
        "seed": brief.seed,
        "prune": bool(prune),
        "robust": brief.robust and str(brief.robust),
        "start": "random" if brief.starts is None else f"given ({digest(brief.starts)})",
    }
    quest = Quest(brief, STRATEGIES[str(settings["strategy"])](brief), seconds, started, bool(prune))
    try:
        outcome = drive(quest, {**settings, **problem_settings(problem)}, checkpoint, progress)
    except Interrupted as stop:
        raise Interrupted(_recorded(stop.partial, brief, settings, seconds)) from None
    network = _recorded(outcome, brief, settings, seconds)
    if not outcome.met:
        warnings.warn(network.provenance["advice"], stacklevel=2)
    return network


def _with_ceiling(problem: Problem) -> Problem:
    """With no number of links given: 28 for each distinct pulse, and more for one with over three outputs."""
    if checked_searchable(problem).links is not None:
        return problem
    return problem.replace(links=min(_usual_links(problem), problem.slots))


def _usual_links(problem: Problem) -> int:
    return sum(_LINKS_PER_PULSE + 2 * max(need.fan_out - 3, 0) for *_, need in assembly.split(problem)) or 1


def _chosen(strategy: str, brief: Brief) -> str:
    obstacle = (
        "it has a start, which modules cannot use"
        if brief.starts is not None
        else modules.obstacle(brief.problem)
    )
    if checks.choice("strategy", strategy, ("auto", *STRATEGIES)) == "auto":
        return "population" if obstacle else "modules"
    if strategy == "modules" and obstacle:
        raise InputError(f"This problem cannot be built from modules: {obstacle}; choose the strategy auto.")
    return strategy


def _recorded(outcome: Outcome, brief: Brief, settings: dict[str, Any], seconds: float) -> Network:
    record = {
        **settings,
        "ceilings": {"middle": brief.problem.middle, "links": brief.links},
        "command": _command(brief, settings, seconds),
        "goal_met": outcome.met,
        "advice": None if outcome.met else _advice(outcome, brief, seconds),
        "holding": outcome.verdict.holding if brief.robust else None,
        "seconds": round(outcome.seconds, 1),
        "history": [[round(when, 1), round(error, 6)] for when, error in outcome.history.tolist()],
    }
    known = {key: value for key, value in record.items() if value is not None}
    return with_record(outcome.verdict.network, outcome.verdict.certificate, **known)


def _command(brief: Brief, settings: dict[str, Any], seconds: float) -> str | None:
    """The command that repeats the search, if flags can state it."""
    problem, usual = brief.problem, Problem("0")
    if not is_layered(problem) or problem.weights != usual.weights or brief.starts is not None:
        return None
    kinetics = ",".join(f"{name}={value}" for name, value in vars(problem.kinetics).items())
    flags = {
        "middle": problem.middle,
        "links": problem.links,
        "window": None if problem.window == usual.window else problem.window,
        "kinetics": None if problem.kinetics == Kinetics() else kinetics,
        **{name: settings[name] for name in ("goal", "seed", "strategy", "robust")},
        "seconds": f"{seconds:g}",
    }
    words = [word for name, value in flags.items() if value is not None for word in (f"--{name}", str(value))]
    return shlex.join(
        ["jaxgrn", "design", str(problem.target), *words] + ["--no-prune"] * (not settings["prune"])
    )


def _advice(outcome: Outcome, brief: Brief, seconds: float) -> str:
    """Which response is at fault, and what to try."""
    problem, (network, certificate, holding, grade) = brief.problem, outcome.verdict
    remedies = [f"more time (than {seconds:g} s)"]
    if certificate.failures:
        fault = certificate.failures[0].message
    elif grade.failed:
        fault = CAUTION
    elif grade.shortfall:
        fault = f"Only {holding:.0%} of the perturbed copies work, and {HOLDS:.0%} must."
        remedies.append("a smaller perturbation or shorter delays")
    else:
        output, column = np.unravel_index(certificate.responses.argmax(), certificate.responses.shape)
        worst = response_name(network, int(output), int(column))
        fault = f"The network works; the largest error, {certificate.responses.max():.4f}, is in {worst}."
        remedies.append("a higher goal")
    middle = max(MIDDLE_PER_PULSE * len(assembly.split(problem)), problem.middle)
    links = max(_usual_links(problem), brief.links)
    if (middle, links) != (problem.middle, brief.links):
        remedies.append(f"more room ({middle} middle nodes and {links} links)")
    return (
        f"The goal of {brief.goal:g} was missed, with a certified error of {certificate.error:.5f}. {fault} "
        f"Try {', '.join(remedies)}, or another seed."
    )
