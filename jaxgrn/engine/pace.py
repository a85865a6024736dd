"""The numerics of the streaming evaluator: its step, and what counts as rest."""

import math
from typing import Any, NamedTuple

import numpy as np

from jaxgrn.engine.integrators import INTEGRATORS
from jaxgrn.model.problem import Problem

FAST_INTEGRATOR = INTEGRATORS["rk3"]
_FAST_STEPS_PER_STRETCH = 12


class Pace(NamedTuple):
    """Traced numbers.

    Attributes:
        dt: the longest step.
        steps: the steps of one stretch, after which each lane is looked at.
        rest: the speed at or under which a network that is slowing down has come to rest.
        restless: a network still this fast at the end of the span is refused,
        patience: and so is one that is this fast at any later time than this in its transient.
        kick: the share of a job's nudge that all but its outputs get once more, at the stimulus.
    """

    dt: Any
    steps: Any
    rest: Any
    restless: Any
    patience: Any
    kick: Any

    @classmethod
    def fast(cls, problem: Problem, *, restless: float = math.inf, kick: float = 0) -> "Pace":
        """The fast scheme, in float32."""
        dt, *limits = map(
            np.float32, (fast_step(problem), rest_speed(problem), restless, problem.transient, kick)
        )
        return cls(dt, np.int32(_FAST_STEPS_PER_STRETCH), *limits)

    @classmethod
    def exact(cls, dt: float) -> "Pace":
        """Float64 that stops only where a step no longer changes the state, which alters no result."""
        return cls(np.float64(dt), np.int32(math.ceil(2 / dt)), *map(np.float64, (0, math.inf, math.inf, 0)))


def fast_step(problem: Problem) -> float:
    """0.25 at the paper's kinetics, and shorter in proportion where beta or gamma is greater."""
    return 0.25 / max(problem.kinetics.beta / 10, problem.kinetics.gamma, 1.0)


def rest_speed(problem: Problem) -> float:
    """A speed too low for any slow passage to end within the observed span.

    Near a fold, dx/dt = v + a x² takes about 1 / sqrt(a v) to get away, and the sigmoid's curvature a
    grows as beta². The speed therefore falls with the square of beta times the span.
    """
    return min(1e-5 * min(problem.kinetics.gamma, 1.0), 10 / (problem.kinetics.beta * problem.span) ** 2)
