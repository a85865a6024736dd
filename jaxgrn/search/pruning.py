"""Smaller circuits: drop what the goal does not need, and trade error against links."""

import math
import time

import numpy as np
from numpy.typing import NDArray

from jaxgrn.analysis.certificate import certify
from jaxgrn.analysis.ranking import with_record
from jaxgrn.analysis.trials import RESPONSE_LIMIT
from jaxgrn.model import checks
from jaxgrn.model.architecture import upstream
from jaxgrn.model.checks import InputError
from jaxgrn.model.network import Network, checked_network
from jaxgrn.model.problem import Problem
from jaxgrn.search.population import Population
from jaxgrn.search.standard import Standard, Verdict, without_idle_nodes
from jaxgrn.search.strategy import Brief

_MARGIN = 0.98  # the share of the goal that screened errors may reach
_BATCH = 32
_MOST_CONFIRMED = 3
_SLOW_TO_SCREEN = 32  # nodes; above this, compiling for fewer pays
_TURNS_PER_SIZE = 8


def prune(network: Network, goal: float | None = None) -> Network:
    """Drop the nodes that cannot affect an output, and the links that the goal does not need.

    The result passes its certificate with an error of at most `goal`. By default that is the network's
    own certified error plus 0.001.
    """
    error = _passing_error(network)
    goal = error + 0.001 if goal is None else checks.number("goal", goal, 0, 1)
    if error > goal:
        raise InputError(f"The network's certified error, {error:.5f}, is over the goal; give a higher goal.")
    verdict = pruned(network, Standard(goal))
    origin = {"derived_from": network.provenance} if network.provenance else {}
    return with_record(verdict.network, verdict.certificate, method="prune", goal=goal, **origin)


def tradeoff(network: Network, *, seconds: float = 120, seed: int = 0) -> list[Network]:
    """Error against links: certified networks from this one down, each with fewer links and a higher error.

    For each number of links, a population starts from the last network less one link. The list ends
    where none passes, or when the time is up.
    """
    deadline = time.monotonic() + checks.number("seconds", seconds, 0)
    seed = checks.whole("seed", seed, 0, checks.MAX_SEED)
    _passing_error(network)
    network, standard = without_idle_nodes(network), Standard(RESPONSE_LIMIT)
    problem, matrix, front = network.problem, network.matrix, [standard.confirm(network)]
    while (links := np.count_nonzero(matrix) - 1) > 0 and time.monotonic() < deadline:
        starts = _less_each(matrix, np.argwhere(matrix))
        population = Population(Brief(problem.replace(links=links), 0, seed, starts), 128)
        for _ in range(_TURNS_PER_SIZE):
            if not population.advance(deadline - time.monotonic()):
                break
        matrices = population.candidates().matrices
        grades = standard.screen(problem, matrices)
        matrix = _without_idle_links(problem, matrices[grades.index(min(grades))])
        if min(grades).failed:
            break
        if not (verdict := standard.confirm(network.replace(matrix=matrix))).grade.failed:
            front = [*(larger for larger in front if larger.grade < verdict.grade), verdict]
    return [with_record(one.network, one.certificate, method="tradeoff", seed=seed) for one in front]


def pruned(network: Network, standard: Standard, deadline: float = math.inf) -> Verdict:
    """The verdict on the smallest part of the network found to meet the standard, or else on all of it.

    A round tries each link alone, then removes the longest run of the harmless ones, the most harmless
    first, that can go together. Links that proved needed are tried once more at the end.
    """
    if network.problem.nodes > _SLOW_TO_SCREEN:
        network = without_idle_nodes(network)
    problem, screening = network.problem, standard._replace(goal=_MARGIN * standard.goal)

    def errors_if_met(matrices: NDArray[np.int8]) -> NDArray[np.float64]:
        errors = np.full(len(matrices), np.inf)
        for start in range(0, len(matrices), _BATCH):
            if time.monotonic() < deadline:
                grades = screening.screen(problem, matrices[start : start + _BATCH])
                errors[start : start + _BATCH] = [g.error if screening.met(g) else np.inf for g in grades]
        return errors

    path = [_without_idle_links(problem, network.matrix)]
    links = np.argwhere(path[-1])
    while True:
        errors = errors_if_met(_less_each(path[-1], links))
        harmless = links[np.argsort(errors, kind="stable")[: np.isfinite(errors).sum()]]
        if len(harmless):
            runs = path[-1] * np.logical_and.accumulate(_less_each(path[-1], harmless) != 0)
            longest = np.flatnonzero(np.isfinite(errors_if_met(runs))).max(initial=0)
            path.append(_without_idle_links(problem, runs[longest]))
            links = harmless[path[-1][tuple(harmless.T)] != 0]
        elif len(links) < np.count_nonzero(path[-1]):
            links = np.argwhere(path[-1])
        else:
            break

    for matrix in [*path[:0:-1][: _MOST_CONFIRMED - 1], path[0]]:
        if standard.met((verdict := standard.confirm(network.replace(matrix=matrix))).grade):
            break
    return verdict


def _passing_error(network: Network) -> float:
    certificate = certify(checked_network(network))
    if not certificate.passed:
        raise InputError(f"Only a network that passes can be pruned; design from it first. {certificate}")
    return certificate.error


def _less_each(matrix: NDArray[np.int8], links: NDArray[np.intp]) -> NDArray[np.int8]:
    """[links, N, N]: the matrix without each of the links in turn."""
    matrices = np.repeat(matrix[None], len(links), axis=0)
    matrices[np.arange(len(links)), links[:, 0], links[:, 1]] = 0
    return matrices


def _without_idle_links(problem: Problem, matrix: NDArray[np.int8]) -> NDArray[np.int8]:
    return matrix * upstream(matrix, problem.outputs)[:, None]
