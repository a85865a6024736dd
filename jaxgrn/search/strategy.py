"""What `design` asks of a strategy, and what it tells one."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from jaxgrn.analysis.perturbation import Perturbation, perturbed_errors
from jaxgrn.analysis.trials import RESPONSE_LIMIT
from jaxgrn.model.problem import Problem

Arrays = dict[str, NDArray[Any]]

_SAMPLES = 32


class Brief(NamedTuple):
    """The task. `problem.links` is set, and is a ceiling."""

    problem: Problem
    goal: float
    seed: int
    starts: NDArray[np.int8] | None = None
    robust: Perturbation | None = None
    names: tuple[str, ...] | None = None

    @property
    def links(self) -> int:
        return self.problem.links or self.problem.slots

    def rng(self, purpose: str, turn: int = 0) -> np.random.Generator:
        """Random numbers that depend on the seed and on how far the work is, so a checkpoint needs none."""
        return np.random.default_rng([self.seed, turn, *purpose.encode()])

    def fragility(
        self, problem: Problem, matrices: NDArray[np.int8], samples: int = _SAMPLES
    ) -> NDArray[Any]:
        """A penalty for each network: 0 if it holds under the perturbation with a margin, or none is set."""
        if self.robust is None or not len(matrices):
            return np.zeros(len(matrices))
        worst = perturbed_errors(problem, matrices, self.robust, samples, self.seed).max(axis=(2, 3))
        return np.clip(worst - 0.7 * RESPONSE_LIMIT, 0, RESPONSE_LIMIT).mean(axis=1)


class Candidates(NamedTuple):
    """Matrices, [K, N, N], and the errors that the strategy expects of them."""

    matrices: NDArray[np.int8]
    scores: NDArray[np.floating]

    @classmethod
    def best_of(
        cls, matrices: NDArray[np.int8], scores: NDArray[np.floating], count: int = 4
    ) -> "Candidates":
        """The best few that differ in score, and so in more than a link that does nothing."""
        _, rows = np.unique(scores.round(5), return_index=True)
        return cls(matrices[rows[:count]], scores[rows[:count]])


class Strategy(Protocol):
    """A search that goes in turns. A turn is a fixed amount of work, so the clock changes no result."""

    def advance(self, seconds: float) -> bool:
        """Work to the end of the turn and return True, or else for about this long."""

    def candidates(self) -> Candidates: ...

    def snapshot(self) -> Arrays: ...

    def restore(self, arrays: Arrays) -> None: ...


def nested(name: str, arrays: Arrays) -> Arrays:
    """A part's snapshot, for the snapshot of the whole."""
    return {f"{name}.{key}": value for key, value in arrays.items()}


def part(name: str, arrays: Arrays) -> Arrays:
    """The inverse of `nested`."""
    return {
        key.removeprefix(f"{name}."): value for key, value in arrays.items() if key.startswith(f"{name}.")
    }
