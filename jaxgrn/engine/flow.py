"""One network's vector field in float64, for NumPy and SciPy: its derivatives and its trajectories."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from jaxgrn.engine import hardware
from jaxgrn.engine.dynamics import Constants, State
from jaxgrn.engine.integrators import INTEGRATORS, advance
from jaxgrn.engine.pace import fast_step
from jaxgrn.engine.variants import dense_field
from jaxgrn.model.network import Network

Floats = NDArray[np.float64]


class Linearisation(NamedTuple):
    rate: Floats  # [N]: dx/dt
    jacobian: Floats  # [N, N]: its derivative by the state
    by_drive: Floats  # [N]: each node's derivative by its own drive


class Flow(NamedTuple):
    """A matrix, [N, N], with each node's constants and stimulus, [N], and the longest step of RK4."""

    matrix: Any
    beta: Any
    gamma: Any
    alpha: Any
    drive: Any
    dt: Any

    @classmethod
    def of(cls, network: Network) -> "Flow":
        """The network with no stimulus."""
        problem, kinetics = network.problem, network.problem.kinetics
        by_node = (np.full(problem.nodes, x) for x in (kinetics.beta, kinetics.gamma, kinetics.alpha, 0.0))
        return cls._make([network.matrix.astype(np.float64), *by_node, fast_step(problem) / 2])

    def stimulated(self, node: int, strength: float) -> "Flow":
        return self._replace(drive=np.where(np.arange(len(self.drive)) == node, strength, 0.0))

    def linearised(self, state: Floats) -> Linearisation:
        return _in_float64(_linearised, (), self, state)

    def curvature(self, state: Floats, direction: Floats) -> Floats:
        """[N]: the second derivative of the rate along `direction`."""
        return _in_float64(_curvature, (), self, state, direction)

    def intervals(self, duration: float) -> int:
        """Enough samples of a trace to draw it: one for every other step, within bounds."""
        return int(np.clip(duration / (2 * self.dt), 480, 8000))

    def trace(self, start: Floats, duration: float, intervals: int) -> tuple[Floats, Floats]:
        """The states and their rates, each [intervals + 1, N], at even times from 0 to `duration`."""
        steps = max(math.ceil(duration / intervals / self.dt - 1e-9), 1)
        return _in_float64(_trace, (intervals,), self, start, duration / intervals / steps, steps)


def _in_float64(function: Callable[..., Any], static: tuple[Any, ...], *traced: Any) -> Any:
    kernel = hardware.compiled(function, *static)
    return hardware.spread(lambda _: kernel(*traced), [None], x64=True)[0]


def _rate(flow: Flow, state: Array) -> Array:
    constants = Constants(flow.beta, flow.gamma, flow.alpha, None, None)
    return dense_field(flow.matrix, flow.drive, constants)((state,))[0]


def _linearised(flow: Flow, state: Array) -> Linearisation:
    rate, by_drive = jax.jvp(
        lambda drive: _rate(flow._replace(drive=drive), state), (flow.drive,), (jnp.ones_like(state),)
    )
    return Linearisation(rate, jax.jacfwd(_rate, argnums=1)(flow, state), by_drive)


def _curvature(flow: Flow, state: Array, direction: Array) -> Array:
    return jax.jacfwd(jax.jacfwd(lambda distance: _rate(flow, state + distance * direction)))(0.0)


def _trace(intervals: int, flow: Flow, start: Array, dt: Array, steps: Array) -> tuple[Array, Array]:
    def to_next_sample(state: State, _: None) -> tuple[State, tuple[Array, Array]]:
        passage = advance(INTEGRATORS["rk4"], lambda x: (_rate(flow, x[0]),), state, dt, steps)
        return passage.state, (state[0], _rate(flow, state[0]))

    first: State = (start,)
    return lax.scan(to_next_sample, first, length=intervals + 1)[1]
