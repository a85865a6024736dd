"""The certificate's trials, run in float64 for a batch of networks."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxgrn.engine import hardware
from jaxgrn.engine.dynamics import Constants, Layers
from jaxgrn.engine.integrators import INTEGRATORS
from jaxgrn.engine.objective import PaperError
from jaxgrn.engine.pace import Pace, fast_step
from jaxgrn.engine.stream import Jobs, Stream, evaluate_stream
from jaxgrn.engine.stretch import Setting
from jaxgrn.model.problem import Problem

CERTIFICATE_STEP = 0.001
NUDGE = 0.001
# A few nudges can miss a knife edge that is near. They can also die out during the transient, and leave
# two nodes exactly alike for rounding to tip after the stimulus. So further runs, which the verdict
# ignores, have a wider nudge, and repeat a share of it, the kick, at the stimulus.
WIDE_NUDGE, KICK = 4 * NUDGE, 0.005
_KICKED = 4
_TIPPED = 0.002  # the rise in the error that counts
RESPONSE_LIMIT = 0.1
DRIFT_LIMIT = 0.01

TIMED = ("the shortest transient", "a transient longer by a third of the window",
         "a transient longer by two thirds of the window", "a transient longer by the window",
         "a transient ten times as long")  # fmt: skip
NUDGED = tuple(
    f"{side}nudge {k} of the initial state" for k in (1, 2, 3) for side in ("", "the opposite of ")
)
TRIALS = TIMED + NUDGED

_JOBS_PER_CALL = 192
_SLOW_TO_COMPILE = 20  # nodes
_LANES = 8  # float64 numbers in the widest vector register


class Trials(NamedTuple):
    """What the trials of B networks showed."""

    errors: Any  # [B, trials, outputs, inputs]
    up: Any  # the same shape: the rise in the response window,
    down: Any  # the fall,
    offset: Any  # the distance between its ends,
    outside: Any  # and the largest range outside it
    unrest: Any  # [B, trials]: the greatest speed at the stimulus
    drift: Any  # [B, outputs]: the range in the control
    tipped: Any  # [B]: the wider nudge or the kick raises the error

    @property
    def error(self) -> NDArray[np.float64]:
        """[B]: the worst network error of the trials."""
        return self.errors.mean(axis=(2, 3)).max(axis=1)

    @property
    def passed(self) -> NDArray[np.bool_]:
        return self.passes(1)

    @property
    def sound(self) -> NDArray[np.bool_]:
        return self.passed & ~self.tipped

    def passes(self, slack: float) -> NDArray[np.bool_]:
        """[B]: the verdict, with the limits multiplied by `slack`."""
        responses, drift = self.errors.max(axis=(1, 2, 3)), self.drift.max(axis=1)
        return (responses < slack * RESPONSE_LIMIT) & (drift <= slack * DRIFT_LIMIT)

    def row(self, index: Any) -> "Trials":
        return Trials(*(field[index] for field in self))


def screening_step(problem: Problem) -> float:
    """A step at which RK4 all but agrees with the certificate, at a small part of its cost."""
    return max(fast_step(problem) / 2, CERTIFICATE_STEP)


def run_trials(problem: Problem, matrices: NDArray[np.int8], step: float = CERTIFICATE_STEP) -> Trials:
    """Run every trial, and the control, on each of one or more matrices. Equal ones are run once."""
    distinct, inverse = np.unique(matrices, axis=0, return_inverse=True)
    transients, *conditions = _conditions(problem)
    total = len(distinct) * len(transients)

    tile = hardware.Tile(_LANES, True) if hardware.on_cpu() else hardware.tile_for(problem.nodes, total)
    size = max(_JOBS_PER_CALL, tile.lanes)
    integrator = INTEGRATORS["rk4"]._replace(rolled=tile.cpu and problem.nodes > _SLOW_TO_COMPILE)
    kernel = hardware.compiled(_observed, Stream(Layers.of(problem), integrator, tile, keep=True))
    constants, error = Constants.of(problem.kinetics, np.float64), PaperError.of(problem, np.float64)
    setting = Setting(constants, error, Pace.exact(step))

    def work(rows: NDArray[np.intp]) -> Any:
        network, trial = np.divmod(np.resize(rows, size), len(transients))
        count, ceilings = np.int32(len(rows)), np.full(size, np.inf)
        jobs = Jobs(
            distinct[network],
            transients[trial],
            ceilings,
            count,
            count,
            *(column[trial] for column in conditions),
        )
        return [field[:count] for field in jax.device_get(kernel(setting, jobs))]

    calls = min(max(-(-total // size), len(hardware.workers())), -(-total // (tile.lanes // 2)))
    parts = hardware.spread(work, np.array_split(np.arange(total), calls), x64=True)
    *seen, extent = (
        np.concatenate(field).reshape(len(distinct), len(transients), *field[0].shape[1:])
        for field in zip(*parts, strict=True)
    )
    control, (errors, *_) = len(TRIALS), seen
    own, kicked = errors[:, :control].mean(axis=(2, 3)), errors[:, control + 1 :].mean(axis=(2, 3))
    tipped = kicked.max(axis=1) > own.max(axis=1) + _TIPPED
    trials = Trials._make([*(field[:, :control] for field in seen), extent[:, control, :, 0], tipped])
    return trials.row(inverse.reshape(-1))


def _conditions(problem: Problem) -> list[NDArray[np.float64]]:
    """The transient, nudge, stimulus and kick of each trial, then of the control, then of the kicked runs."""
    drawn = np.random.default_rng(0).uniform(-NUDGE, NUDGE, (len(NUDGED) // 2, problem.nodes))
    nudges, none = [sign * nudge for nudge in drawn for sign in (1, -1)], np.zeros(problem.nodes)
    shortest, stimulus = problem.transient, problem.kinetics.stimulus
    timed, usual = (
        [*(shortest + problem.window * np.arange(4) / 3), 10 * shortest],
        shortest + problem.window / 2,
    )
    runs = [
        *((transient, none, stimulus, 0.0) for transient in timed),
        *((usual, nudge, stimulus, 0.0) for nudge in nudges),
        (shortest, none, 0.0, 0.0),
        *((usual, nudge * WIDE_NUDGE / NUDGE, stimulus, KICK) for nudge in nudges[:_KICKED]),
    ]
    return [np.array(column) for column in zip(*runs, strict=True)]


def _observed(stream: Stream, setting: Setting, jobs: Jobs) -> tuple[Array, ...]:
    """The fields of `Trials` for each job, and last the range of each response's whole trace."""
    results = evaluate_stream(stream, setting, jobs)
    features = jax.tree.map(lambda x: x.swapaxes(1, 2), results.features)
    errors = jax.vmap(lambda one: setting.objective.errors(one, jnp.full(1, jnp.inf)))(features)
    before, _, after = features.ranges
    extent = jnp.stack(features.high).max(axis=0) - jnp.stack(features.low).min(axis=0)
    offset = jnp.abs(features.last - features.first)
    return errors, features.up, features.down, offset, jnp.maximum(before, after), results.unrest, extent
