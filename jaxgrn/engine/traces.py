"""Time courses, for pictures and for other tools. They come from the same dynamics as the errors."""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from jaxgrn.engine import hardware
from jaxgrn.engine.dynamics import Constants, Layers, State, stimulus_on, vector_field
from jaxgrn.engine.integrators import INTEGRATORS, advance
from jaxgrn.model import checks
from jaxgrn.model.network import Network, checked_network


class Traces(NamedTuple):
    """Every node's level over time. Time counts from the stimulus, so the transient is negative.

    Attributes:
        time: [T].
        stimulated: [inputs, T, N], with each input stimulated in turn.
        control: [T, N], with no stimulus.
    """

    time: NDArray[np.float64]
    stimulated: NDArray[np.float64]
    control: NDArray[np.float64]


def simulate(network: Network, extra_transient: float = 15.0, *, interval: float = 0.1) -> Traces:
    """Integrate one network by RK4 in float64, and sample it about every `interval` time units."""
    problem = checked_network(network).problem
    transient = problem.transient + checks.number("extra_transient", extra_transient, 0, checks.MAX_TIME)
    interval = checks.number("interval", interval, 1e-4, problem.span)
    before, after = (math.ceil(time / interval - 1e-9) for time in (transient, problem.span))
    size = 24 * (before + after) * (problem.inputs + 1) * problem.nodes
    checks.fits_in_memory("The traces", size, "sample at a longer interval")

    time = np.concatenate(
        [np.linspace(-transient, 0, before + 1), np.linspace(0, problem.span, after + 1)[1:]]
    )
    kinetics = problem.kinetics
    steps = math.ceil(interval / min(0.01, 0.1 / kinetics.beta, 0.1 / kinetics.gamma) - 1e-9)
    kernel = hardware.compiled(_sampled, Layers.of(problem))
    constants = Constants.of(kinetics, np.float64)
    (levels,) = hardware.spread(lambda _: kernel(constants, network.matrix, time, steps), [None], x64=True)
    return Traces(time, np.moveaxis(levels[..., 1:], -1, 0), levels[..., 0])


def _sampled(layers: Layers, constants: Constants, matrix: Array, time: Array, steps: Array) -> Array:
    """[T, N, 1 + inputs]: the control takes the first lane, and each stimulus one more."""
    columns = jnp.arange(-1, layers.inputs)
    weights = layers.weights(matrix[..., None], time.dtype)

    def to_next_sample(state: State, stretch: tuple[Array, Array]) -> tuple[State, Any]:
        begin, end = stretch
        drive = stimulus_on(columns, layers.inputs, jnp.where(begin >= 0, constants.stimulus, 0))
        field = vector_field(weights, drive, constants)
        state = advance(INTEGRATORS["rk4"], field, state, (end - begin) / steps, steps).state
        return state, jnp.concatenate(state)

    start = jnp.full((layers.nodes, len(columns)), constants.initial)
    _, levels = lax.scan(to_next_sample, layers.state(start), (time[:-1], time[1:]))
    return jnp.concatenate([start[None], levels])
