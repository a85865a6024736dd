"""Certifying thousands of networks, in tasks: all are screened, and those that could pass are confirmed."""

import functools
import math
import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxgrn.analysis.trials import CERTIFICATE_STEP, run_trials, screening_step
from jaxgrn.engine import hardware
from jaxgrn.model.problem import Problem
from jaxgrn.runs.executors import Task

SLACK = 1.5  # a network is confirmed if it is screened within this multiple of the certificate's limits
WAITING, PROMISING, REJECTED, CONFIRMED = range(4)

_BATCH_WORK = 1e8  # nodes² times steps: a fraction of a second on a core
_MOST_PER_TASK = 4096


class Verdicts(NamedTuple):
    """For each network: how far it has come, and what is known. Only a confirmed one can have passed."""

    stage: NDArray[np.int8]
    certified_error: NDArray[np.float64]
    passed: NDArray[np.bool_]

    @classmethod
    def waiting(cls, count: int) -> "Verdicts":
        return cls(np.full(count, WAITING, np.int8), np.full(count, np.nan), np.zeros(count, bool))

    @property
    def settled(self) -> NDArray[np.bool_]:
        return self.stage >= REJECTED


class Certifying:
    """Fills in the verdicts on `matrices`, in place. Equal matrices are tried once."""

    def __init__(self, problem: Problem, matrices: NDArray[np.int8], verdicts: Verdicts) -> None:
        self._problem, self._matrices, self._verdicts = problem, matrices, verdicts
        _, self._first, inverse = np.unique(matrices, axis=0, return_index=True, return_inverse=True)
        self._inverse = inverse.reshape(-1)
        self._busy = np.zeros(len(self._first), bool)

    def task(self, workers: int | None) -> Task | None:
        for stage in (WAITING, PROMISING):
            due = self._verdicts.stage[self._first] == stage
            share = min(math.ceil(due.sum() / (workers or 1)), _MOST_PER_TASK)
            if len(chosen := np.flatnonzero(due & ~self._busy)[:share]):
                self._busy[chosen] = True
                matrices = self._matrices[self._first[chosen]]
                call = functools.partial(_judge, self._problem, matrices, stage == PROMISING)
                return Task(call, functools.partial(self._settle, chosen))
        return None

    def _settle(self, chosen: NDArray[np.intp], found: Verdicts | None) -> None:
        self._busy[chosen] = False
        if found is not None:
            rows = np.flatnonzero(np.isin(self._inverse, chosen[: len(found.stage)]))
            sources = np.searchsorted(chosen, self._inverse[rows])
            for name, field in self._verdicts._asdict().items():
                field[rows] = getattr(found, name)[sources]


def _judge(problem: Problem, matrices: NDArray[np.int8], confirming: bool, seconds: float) -> Verdicts:
    """The verdicts on as many of the first matrices as there is time for, and on at least one."""
    deadline = time.monotonic() + seconds
    step = CERTIFICATE_STEP if confirming else screening_step(problem)
    work = problem.nodes**2 * (problem.transient + problem.inputs * problem.span) / step
    size = math.ceil(_BATCH_WORK / work * len(hardware.workers())) if hardware.on_cpu() else len(matrices)
    parts: list[tuple[Any, ...]] = []
    for start in range(0, len(matrices), size):
        trials = run_trials(problem, matrices[start : start + size], step)
        stage = np.where(confirming, CONFIRMED, np.where(trials.passes(SLACK), PROMISING, REJECTED))
        parts.append((stage, trials.error, trials.passed & confirming))
        if time.monotonic() > deadline:
            break
    return Verdicts._make(np.concatenate(field) for field in zip(*parts, strict=True))
