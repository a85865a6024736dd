"""Population annealing: Metropolis chains at a range of σ, whose worst are replaced from the best."""

import numpy as np
from numpy.typing import NDArray

from jaxgrn.engine import hardware
from jaxgrn.engine.objective import PaperError
from jaxgrn.search import metropolis
from jaxgrn.search.guides import TimingGuide
from jaxgrn.search.judges import strict_scheme
from jaxgrn.search.mutations import free_mutation, random_networks
from jaxgrn.search.sampler import Sampler, rows_of, set_rows
from jaxgrn.search.strategy import Arrays, Brief, Candidates

_LOG_SIGMAS = (-1.8, -1.3)
_STEPS_PER_TURN = 100
_PATIENCE = 120  # turns without a gain, after which the population starts afresh
_GAIN = 0.98


class Population:
    def __init__(self, brief: Brief, chains: int = 256) -> None:
        problem, self._brief = brief.problem, brief
        self._size = chains if hardware.on_cpu() else 32 * chains
        scheme = strict_scheme(problem, TimingGuide(PaperError.of(problem, np.float32)), 16 * self._size)
        self._sampler = Sampler(scheme, free_mutation, problem.mask, self._size, most_links=brief.links)
        self._turn = 0
        self.starts = brief.starts
        self.begin()

    def begin(self) -> None:
        """Start again, from `starts` or else from random networks."""
        rng, starts = self._brief.rng("population start", self._turn), self.starts
        matrices = random_networks(self._brief.problem, self._size, rng) if starts is None else starts
        sigmas = 10 ** rng.uniform(*_LOG_SIGMAS, self._size)
        self._chains = metropolis.init(matrices[np.arange(self._size) % len(matrices)], sigmas, rng)
        self._until, self._record, self._stale = _STEPS_PER_TURN, np.inf, 0

    @property
    def error(self) -> float:
        """The lowest since the last start."""
        return float(self._chains.best_error.min())

    def advance(self, seconds: float) -> bool:
        if self._stale > _PATIENCE:
            self.begin()
        if not self._sampler.advance(self._chains, self._until, seconds=seconds):
            return False
        self._turn += 1
        self._until += _STEPS_PER_TURN
        self._resample(self._scores())
        best = self.error
        self._record, self._stale = (
            (best, 0) if best < _GAIN * self._record else (self._record, self._stale + 1)
        )
        return True

    def candidates(self) -> Candidates:
        if self._brief.robust is None:
            return Candidates.best_of(self._chains.best_matrix, self._chains.best_error)
        return Candidates.best_of(self._chains.matrix, self._scores())

    def snapshot(self) -> Arrays:
        counters = np.array([self._turn, self._until, self._stale, self._record])
        return {**self._chains._asdict(), "counters": counters}

    def restore(self, arrays: Arrays) -> None:
        self._chains = metropolis.Chains(*(arrays[name] for name in metropolis.Chains._fields))
        self._turn, self._until, self._stale = map(int, arrays["counters"][:3])
        self._record = float(arrays["counters"][3])

    def _scores(self) -> NDArray[np.floating]:
        return self._chains.error + self._brief.fragility(self._brief.problem, self._chains.matrix)

    def _resample(self, scores: NDArray[np.floating]) -> None:
        """The worst sixteenth takes networks from the best quarter, and keeps its own keys and σ."""
        order = np.argsort(scores, kind="stable")
        worst = order[-(len(order) // 16) :]
        donors = self._brief.rng("population", self._turn).choice(order[: len(order) // 4], len(worst))
        taken = {"matrix": self._chains.matrix[donors], "error": self._chains.error[donors]}
        set_rows(self._chains, worst, rows_of(self._chains, worst)._replace(**taken))
