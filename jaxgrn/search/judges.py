"""How the Metropolis kernel has its proposals evaluated: one judge for each scheme.

A judge is static, and its numbers are traced apart from it.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
import numpy as np

from jaxgrn.analysis.trials import KICK, WIDE_NUDGE
from jaxgrn.engine import fixed_step
from jaxgrn.engine.dynamics import Constants, Layers
from jaxgrn.engine.hardware import Tile, power_of_two
from jaxgrn.engine.integrators import INTEGRATORS
from jaxgrn.engine.lanes import store_least
from jaxgrn.engine.objective import Objective, PaperError
from jaxgrn.engine.pace import FAST_INTEGRATOR, Pace
from jaxgrn.engine.stream import Jobs, Results, Stream, evaluate_stream, stream_tile
from jaxgrn.engine.stretch import Setting
from jaxgrn.model.problem import Problem

_RESTLESS = 1e-4
_QUEUE_BYTES = 1 << 22  # keeps a round of large networks short


class Judge(Protocol):
    def __hash__(self) -> int: ...

    @property
    def tile(self) -> Tile: ...

    def sizes(self, chains: int) -> tuple[int, int]:
        """For a worker with this many chains: how many it takes at once, and its proposals in a round."""

    def __call__(self, numbers: Any, jobs: Jobs) -> Results:
        """The errors and winners, as `evaluate_stream` defines them."""


@dataclass(frozen=True)
class PaperJudge:
    """Euler at the paper's step, to the end of every trace."""

    layers: Layers
    tile: Tile

    def sizes(self, chains: int) -> tuple[int, int]:
        return self.tile.lanes, self.tile.lanes

    def __call__(self, numbers: fixed_step.Experiment, jobs: Jobs) -> Results:
        errors = fixed_step.response_errors(
            self.layers, INTEGRATORS["euler"], self.tile, numbers, jobs.matrices, jobs.transients
        ).mean(axis=(1, 2))
        size = len(errors)
        index = jnp.arange(size, dtype=jnp.int32)
        under = (errors <= jobs.ceilings) & (index < jobs.length)
        winners = store_least(self.tile, jnp.full_like(index, size), index % jobs.groups, index, under)
        return Results(errors, winners, jnp.stack([jobs.length, jnp.int32(size)]).astype(jnp.float32))


@dataclass(frozen=True)
class FastJudge:
    """The streaming evaluator: a long step, a stop at rest, and early rejection."""

    stream: Stream

    @property
    def tile(self) -> Tile:
        return self.stream.tile

    def sizes(self, chains: int) -> tuple[int, int]:
        """The queue is several times the tile, so that the wait for its last jobs is a small share."""
        lanes, share = self.tile.lanes, power_of_two(chains)
        if not self.tile.cpu:
            return min(share, lanes), 2 * lanes
        most = min(128 * lanes, power_of_two(_QUEUE_BYTES / self.stream.layers.nodes**2))
        proposals = max(min(max(2 * share, min(16 * share, 512)), most), lanes)
        return min(share, proposals // 2), proposals

    def __call__(self, numbers: Setting, jobs: Jobs) -> Results:
        return evaluate_stream(self.stream, numbers, jobs)


class Scheme(NamedTuple):
    """A judge with its numbers. A transient is `transient` plus a uniform draw up to `extra`."""

    judge: Judge
    numbers: Any
    transient: float
    extra: float
    nudge: float = 0.0


def paper_scheme(problem: Problem, chains: int) -> Scheme:
    tile = fixed_step.fixed_step_tile(problem.nodes, chains // 2)
    experiment = fixed_step.Experiment.of(problem, fixed_step.PAPER_STEP, np.float32)
    return Scheme(PaperJudge(Layers.of(problem), tile), experiment, problem.transient, problem.window)


def fast_scheme(problem: Problem, chains: int) -> Scheme:
    stream = Stream(Layers.of(problem), FAST_INTEGRATOR, stream_tile(problem.nodes, 16 * chains))
    constants, error = Constants.of(problem.kinetics, np.float32), PaperError.of(problem, np.float32)
    setting = Setting(constants, error, Pace.fast(problem))
    return Scheme(FastJudge(stream), setting, problem.transient, problem.window)


def strict_scheme(problem: Problem, objective: Objective, jobs: int, *, keep: bool = False) -> Scheme:
    """For design, which wants no lucky network: RK4, a nudge and its opposite, and rest or refusal.

    A network must be all but still after the shortest transient, and stay so for ten times as long.
    """
    stream = Stream(
        Layers.of(problem), INTEGRATORS["rk4"], stream_tile(problem.nodes, jobs), keep, mirror=True
    )
    constants = Constants.of(problem.kinetics, np.float32)
    setting = Setting(constants, objective, Pace.fast(problem, restless=_RESTLESS, kick=KICK))
    return Scheme(FastJudge(stream), setting, 10 * problem.transient, 0, WIDE_NUDGE)


SCHEMES = {"fast": fast_scheme, "paper": paper_scheme}
