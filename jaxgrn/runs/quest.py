"""The work behind `design`: a strategy proposes, the standard judges, and the clock sets the end."""

import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxgrn.analysis.trials import CERTIFICATE_STEP, screening_step
from jaxgrn.model.network import Network
from jaxgrn.runs.driver import Progress
from jaxgrn.search.pruning import pruned
from jaxgrn.search.standard import Grade, Standard, Verdict
from jaxgrn.search.strategy import Arrays, Brief, Strategy, nested, part

_UNJUDGED = Grade(True, np.inf, np.inf)


class Outcome(NamedTuple):
    verdict: Verdict
    met: bool
    seconds: float
    history: NDArray[np.float64]  # [gains, 2]: when the best network changed, and its error


class Quest:
    """Keeps the best network so far, and ends when one is confirmed to meet the standard or time is up."""

    def __init__(self, brief: Brief, strategy: Strategy, seconds: float, started: float, prune: bool) -> None:
        """`started` is the reading of `time.monotonic` from which the `seconds` count."""
        self._brief, self._strategy, self._prune = brief, strategy, prune
        self._standard = Standard(brief.goal, brief.robust)
        self._seconds, self._started = seconds, started
        self._best, self._grade = np.zeros(brief.problem.mask.shape, np.int8), _UNJUDGED
        self._verdict: Verdict | None = None  # on `_best`, once it has been confirmed
        self._history: list[tuple[float, float]] = []
        self._screened: set[bytes] = set()
        self._compiling, self._certifying = 0.0, 0.0  # what the last certificate is expected to take

    def advance(self, seconds: float) -> bool:
        end = time.monotonic() + seconds
        if not self._screened and not self._met():
            starts = self._best[None][:0] if self._brief.starts is None else self._brief.starts[:32]
            self._consider(np.concatenate([self._best[None], starts]))
        while not self._met() and (left := self._deadline() - time.monotonic()) > 0:
            if self._strategy.advance(min(seconds, left)):
                self._consider(self._promising())
            if time.monotonic() > end:
                return self._met()
        return True

    def progress(self) -> Progress:
        return Progress(1.0 if self._met() else min(self._elapsed() / self._seconds, 1.0), self._grade.error)

    def snapshot(self) -> Arrays:
        found: Arrays = {}
        if self._verdict and self._met():
            network = self._verdict.network
            found = {"matrix": network.matrix, "mask": network.problem.mask, "names": np.array(network.names)}
        return {
            **nested("found", found),
            **nested("strategy", self._strategy.snapshot()),
            "best": self._best,
            "grade": np.array(self._grade, float),
            "elapsed": np.array(self._elapsed()),
            "history": np.array(self._history).reshape(-1, 2),
        }

    def restore(self, arrays: Arrays) -> None:
        self._strategy.restore(part("strategy", arrays))
        failed, shortfall, error = arrays["grade"].tolist()
        self._best, self._grade = arrays["best"], Grade(bool(failed), shortfall, error)
        self._history = [(when, error) for when, error in arrays["history"].tolist()]
        self._started -= float(arrays["elapsed"])
        if found := part("found", arrays):
            links = int(np.count_nonzero(found["matrix"])) or None
            problem = self._brief.problem.replace(middle=None, links=links, mask=found["mask"])
            self._verdict = self._standard.confirm(
                Network(problem, found["matrix"], names=found["names"].tolist())
            )

    def result(self) -> Outcome:
        if not self._met():
            self._consider(self._promising())  # from a turn that was cut short
        verdict = self._verdict or self._standard.confirm(self._network(self._best))
        history = np.array([*self._history, (self._elapsed(), verdict.grade.error)])
        return Outcome(verdict, self._standard.met(verdict.grade), self._elapsed(), history)

    def _promising(self) -> NDArray[np.int8]:
        """The strategy's new candidates, but for those that it expects to be far worse than the best."""
        matrices, scores = self._strategy.candidates()
        bar = np.inf if self._grade.failed or self._brief.robust else 2 * self._grade.error
        return matrices[(scores < bar) & np.array([m.tobytes() not in self._screened for m in matrices])]

    def _consider(self, matrices: NDArray[np.int8]) -> None:
        if not len(matrices):
            return
        problem, began = self._brief.problem, time.monotonic()
        grades = self._standard.screen(problem, matrices)
        took, first = time.monotonic() - began, not self._screened
        self._screened.update(matrix.tobytes() for matrix in matrices)
        grade, verdict = min(grades), None
        matrix = matrices[grades.index(grade)]
        if first:
            self._compiling = took
        elif grade < self._grade and not self._brief.robust:
            self._certifying = took / len(matrices) * screening_step(problem) / CERTIFICATE_STEP

        if self._standard.met(grade):
            deadline = self._deadline() - self._certifying if self._prune else -np.inf
            verdict = pruned(self._network(matrix), self._standard, deadline)
            grade = verdict.grade
        if grade < self._grade or (verdict and self._standard.met(grade)):
            self._best, self._grade, self._verdict = matrix, grade, verdict
            self._history.append((self._elapsed(), grade.error))

    def _network(self, matrix: NDArray[np.int8]) -> Network:
        return Network(self._brief.problem, matrix, names=self._brief.names)

    def _met(self) -> bool:
        return self._verdict is not None and self._standard.met(self._verdict.grade)

    def _elapsed(self) -> float:
        return time.monotonic() - self._started

    def _deadline(self) -> float:
        """When searching must stop, for the last certificate to be ready in time."""
        reserve = min(1.3 * (self._compiling + self._certifying) + 0.3, self._seconds / 2)
        return self._started + self._seconds - reserve
