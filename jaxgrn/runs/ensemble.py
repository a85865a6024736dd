"""The chains of one problem of a sweep, as tasks: first annealed, then certified."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from jaxgrn.model.problem import Problem
from jaxgrn.runs.certifying import Certifying, Verdicts
from jaxgrn.runs.checkpoint import Arrays
from jaxgrn.runs.executors import Task
from jaxgrn.search import metropolis
from jaxgrn.search.judges import SCHEMES
from jaxgrn.search.metropolis import Chains
from jaxgrn.search.mutations import paper_mutation, random_networks
from jaxgrn.search.sampler import Sampler, rows_of, set_rows

_SLICE_BYTES = 1 << 25  # the most that one task carries to a worker
_FEWEST_PER_SLICE = 16  # fewer chains leave a worker's lanes to guesses that are mostly dropped
_CERTIFYING_SHARE = 0.1  # of the progress bar


class Ensemble:
    """One chain for each entry of `sigmas`: the very chains that `anneal` makes with this seed."""

    def __init__(
        self, problem: Problem, sigmas: NDArray[np.float64], iterations: int, seed: int, scheme: str
    ) -> None:
        self.problem, self._iterations, self._scheme = problem, iterations, scheme
        wiring, keys = np.random.default_rng(seed).spawn(2)
        self.chains = metropolis.init(random_networks(problem, len(sigmas), wiring), sigmas, keys)
        self.verdicts = Verdicts.waiting(len(sigmas))
        self._busy = np.zeros(len(sigmas), bool)

    @property
    def state(self) -> Arrays:
        """All that a checkpoint needs: the arrays themselves, and not copies."""
        return {**self.chains._asdict(), **self.verdicts._asdict()}

    @property
    def done(self) -> bool:
        return bool(self.verdicts.settled.all())

    @property
    def fraction(self) -> float:
        annealed = np.mean((self.chains.iteration + 1.0) / (self._iterations + 1))
        return float(annealed + _CERTIFYING_SHARE * (self.verdicts.settled.mean() - annealed))

    def task(self, workers: int | None) -> Task | None:
        """A share of what is left for each of `workers`, or all of it for this process (None)."""
        running = self.chains.iteration < self._iterations
        if not running.any():
            return self._certifying.task(workers)
        rows = np.flatnonzero(running & ~self._busy)
        rows = rows[np.argsort(self.chains.iteration[rows], kind="stable")]
        rows = rows[: self._share(int(running.sum()), workers)]
        if not len(rows):
            return None
        self._busy[rows] = True
        shape = self.problem, self._scheme, len(running), self._share(len(running), workers)
        call = functools.partial(_advance, shape, rows_of(self.chains, rows), self._iterations)
        return Task(call, functools.partial(self._settle, rows))

    def _share(self, chains: int, workers: int | None) -> int:
        if workers is None:
            return chains
        most = _SLICE_BYTES // (2 * self.problem.nodes**2 + 32)
        return min(max(math.ceil(chains / workers), _FEWEST_PER_SLICE), most)

    def _settle(self, rows: NDArray[np.intp], advanced: Chains | None) -> None:
        self._busy[rows] = False
        if advanced is not None:
            set_rows(self.chains, rows, advanced)

    @functools.cached_property
    def _certifying(self) -> Certifying:
        return Certifying(self.problem, self.chains.matrix, self.verdicts)


def _advance(shape: tuple[Problem, str, int, int], chains: Chains, until: int, seconds: float) -> Chains:
    """A slice of chains after `seconds` more. The argument stays as it is, so the task can be run again."""
    advanced = Chains(*(field.copy() for field in chains))
    _sampler(*shape).advance(advanced, until, seconds=seconds)
    return advanced


@functools.lru_cache(maxsize=8)
def _sampler(problem: Problem, scheme: str, total: int, width: int) -> Sampler:
    """The tile follows the ensemble's `total`, so that no result depends on the `width` of a slice."""
    return Sampler(SCHEMES[scheme](problem, total), paper_mutation(problem), problem.mask, width)
