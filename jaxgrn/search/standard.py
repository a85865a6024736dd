"""What `design` holds a network to: its certificate, the goal, and any perturbation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxgrn.analysis.certificate import Certificate, certificate_of
from jaxgrn.analysis.perturbation import Perturbation, perturbed_errors
from jaxgrn.analysis.trials import RESPONSE_LIMIT, Trials, run_trials, screening_step
from jaxgrn.model.architecture import upstream
from jaxgrn.model.network import Network, default_names
from jaxgrn.model.problem import Problem

HOLDS = 0.9  # the share of perturbed copies in which every response must score under 0.1
_SAMPLES = 256
_SCREENING_MARGIN = 0.03


class Grade(NamedTuple):
    """The least is the best."""

    failed: bool  # the certificate, or passed it but is tipped
    shortfall: float  # of the share of perturbed copies that hold
    error: float


class Verdict(NamedTuple):
    """A network without its idle nodes, certified in full."""

    network: Network
    certificate: Certificate
    holding: float
    grade: Grade


class Standard(NamedTuple):
    goal: float
    robust: Perturbation | None = None

    def met(self, grade: Grade) -> bool:
        return not grade.failed and grade.shortfall == 0 and grade.error <= self.goal

    def screen(self, problem: Problem, matrices: NDArray[np.int8]) -> list[Grade]:
        """Grades by the certificate's trials at a longer step."""
        trials = run_trials(problem, matrices, screening_step(problem))
        return _grades(trials, HOLDS + _SCREENING_MARGIN - self._holding(problem, matrices, trials, seed=1))

    def confirm(self, network: Network) -> Verdict:
        """The perturbed copies are drawn afresh, so no search has selected for them."""
        network = without_idle_nodes(network)
        trials = run_trials(network.problem, network.matrix[None])
        holding = self._holding(network.problem, network.matrix[None], trials, seed=2**40)
        (grade,) = _grades(trials, HOLDS - holding)
        return Verdict(network, certificate_of(network, trials), float(holding[0]), grade)

    def _holding(
        self, problem: Problem, matrices: NDArray[np.int8], trials: Trials, seed: int
    ) -> NDArray[np.float64]:
        if self.robust is None:
            return np.ones(len(matrices))
        shares = np.zeros(len(matrices))
        if trials.passed.any():
            errors = perturbed_errors(problem, matrices[trials.passed], self.robust, _SAMPLES, seed)
            shares[trials.passed] = (errors.max(axis=(2, 3)) < RESPONSE_LIMIT).mean(axis=1)
        return shares


def kept_nodes(network: Network) -> NDArray[np.intp]:
    """The inputs, and the nodes that can affect an output."""
    problem = network.problem
    return np.flatnonzero(
        upstream(network.matrix, problem.outputs) | (np.arange(problem.nodes) < problem.inputs)
    )


def without_idle_nodes(network: Network) -> Network:
    """The network without the middle nodes that cannot affect an output. A number of links follows suit."""
    problem, kept = network.problem, kept_nodes(network)
    block = np.ix_(kept, kept)
    links = problem.links and (np.count_nonzero(network.matrix[block]) or None)
    smaller = problem.replace(
        middle=len(kept) - problem.inputs - problem.outputs, mask=problem.mask[block], links=links
    )
    named = network.names != default_names(problem)
    return Network(smaller, network.matrix[block], names=[network.names[k] for k in kept] if named else None)


def _grades(trials: Trials, shortfalls: NDArray[np.float64]) -> list[Grade]:
    fields = ~trials.sound, np.maximum(shortfalls, 0), trials.error
    return [Grade(*row) for row in zip(*(field.tolist() for field in fields), strict=True)]
