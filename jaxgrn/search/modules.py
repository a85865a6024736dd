"""The modules strategy: find a module for each pulse, join the best that fit, and polish the whole."""

import math

import numpy as np

from jaxgrn.model.architecture import layered
from jaxgrn.model.problem import Problem
from jaxgrn.search import assembly
from jaxgrn.search.assembly import Option
from jaxgrn.search.population import Population
from jaxgrn.search.strategy import Arrays, Brief, Candidates, nested, part
from jaxgrn.search.workshop import FEWEST_NODES, Workshop

_NO_MODULE = Option(0, 0, 0.3, np.zeros((2, 2), np.int8))
_POLISH_AFTER = 30  # generations without a gain
_FORGET_AFTER = (40, 80, 120, 160, 320)  # and so on: an archive mostly succeeds soon or never
_POLISHING_CHAINS = 128
_GAIN = 0.97
_MARGIN = 0.9  # the share of the goal that the modules' errors may add up to


def obstacle(problem: Problem) -> str | None:
    """Why the problem cannot be built from modules, if it cannot."""
    modules = len(assembly.split(problem))
    if problem.middle < FEWEST_NODES * max(modules, 1):
        return f"its {modules} distinct pulses need {FEWEST_NODES} middle nodes each"
    if (layered(problem.inputs, problem.middle, problem.outputs) & ~problem.mask).any():
        return "its mask forbids links of the layered architecture"
    return None if modules else "its target has no pulse"


class Modules:
    """A turn is a generation of the workshop or, now and then once that has stalled, one of polishing."""

    def __init__(self, brief: Brief) -> None:
        self._brief, self._sockets = brief, assembly.split(brief.problem)
        needs = sorted({socket.need for socket in self._sockets})
        self._workshop = Workshop(brief, needs, len(self._sockets))
        self._polish = Population(brief, _POLISHING_CHAINS)
        self._period = max(
            math.ceil((brief.problem.nodes / 8) ** 2), 4
        )  # polishing gets at most half the time
        self._stale, self._record, self._polishing = 0, math.inf, False
        self._joined = self._join()

    def advance(self, seconds: float) -> bool:
        if self._polishing:
            self._polishing = not self._polish.advance(seconds)
            return not self._polishing
        if self._workshop.breed():
            self._joined = self._join()
        score = float(self._joined.scores[0])
        self._record, self._stale = (
            (score, 0) if score < _GAIN * self._record else (self._record, self._stale + 1)
        )
        if self._stale and (self._stale - 1) % _FORGET_AFTER[-1] + 1 in _FORGET_AFTER:
            self._workshop.forget()
        if self._stale == _POLISH_AFTER and score < self._polish.error:
            self._polish.begin()
        self._polishing = self._stale >= _POLISH_AFTER and self._stale % self._period == 0
        return True

    def candidates(self) -> Candidates:
        if self._polish.error == math.inf:
            return self._joined
        return Candidates._make(
            map(np.concatenate, zip(self._joined, self._polish.candidates(), strict=True))
        )

    def snapshot(self) -> Arrays:
        return {
            **nested("workshop", self._workshop.snapshot()),
            **nested("polish", self._polish.snapshot()),
            "counters": np.array([self._stale, self._record, self._polishing]),
        }

    def restore(self, arrays: Arrays) -> None:
        self._workshop.restore(part("workshop", arrays))
        self._polish.restore(part("polish", arrays))
        stale, self._record, polishing = arrays["counters"].tolist()
        self._stale, self._polishing, self._joined = int(stale), bool(polishing), self._join()

    def _join(self) -> Candidates:
        """The best network that the shelf allows, which is also where polishing next starts."""
        problem = self._brief.problem
        menus = [
            [
                option._replace(error=option.error * need.fan_out / (problem.inputs * problem.outputs))
                for option in (_NO_MODULE, *self._workshop.shelves[need].options())
            ]
            for _, _, need in self._sockets
        ]
        enough = 0 if self._brief.robust else _MARGIN * self._brief.goal
        chosen = assembly.share(menus, problem.middle, self._brief.links, enough)
        matrix = assembly.join(problem, self._sockets, [option.matrix for option in chosen])
        self._polish.starts = matrix[None]
        return Candidates(matrix[None], np.array([sum(option.error for option in chosen)]))
