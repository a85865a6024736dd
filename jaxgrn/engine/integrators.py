"""Explicit Runge-Kutta steps, and the scan over time that keeps the outputs' running extremes."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxgrn.engine.dynamics import Field, State


class Integrator(NamedTuple):
    """A Runge-Kutta method in which each stage needs only the slope of the one before."""

    reaches: tuple[float, ...]  # how far into the step each later stage looks
    shares: tuple[float, ...]  # the weight of each stage's slope
    rolled: bool = False  # loops in place of unrolled code, for work that is shorter than its compilation


INTEGRATORS = {
    "euler": Integrator((), (1,)),
    "rk3": Integrator((1 / 2, 3 / 4), (2 / 9, 1 / 3, 4 / 9)),  # Ralston's
    "rk4": Integrator((1 / 2, 1 / 2, 1), (1 / 6, 1 / 3, 1 / 3, 1 / 6)),
}


class Passage(NamedTuple):
    """Where some steps ended, and the extremes of the outputs on the way, both ends included."""

    state: State
    high: Array
    low: Array


def step(integrator: Integrator, field: Field, state: State, dt: Any) -> State:
    """One step. `dt` is a scalar, or [1, *lanes].

    The slopes are recovered from the stages instead of being kept, so a stage is one pass over memory.
    """
    if integrator.rolled:
        return _rolled_step(integrator, field, state, dt)
    stage, change = state, jax.tree.map(jnp.zeros_like, state)
    for reach, share in zip(integrator.reaches, integrator.shares, strict=False):
        stage = _moved(state, reach * dt, field(stage))
        change = _moved(change, share / reach, jax.tree.map(jnp.subtract, stage, state))
    change = _moved(change, integrator.shares[-1] * dt, field(stage))
    return jax.tree.map(jnp.add, state, change)


def advance(integrator: Integrator, field: Field, state: State, dt: Any, steps: Any) -> Passage:
    """Take `steps` steps and store no trace."""

    def one(_: Array, passage: Passage) -> Passage:
        state = step(integrator, field, passage.state, dt)
        return Passage(state, jnp.maximum(passage.high, state[-1]), jnp.minimum(passage.low, state[-1]))

    return lax.fori_loop(0, steps, one, Passage(state, state[-1], state[-1]))


def _rolled_step(integrator: Integrator, field: Field, state: State, dt: Any) -> State:
    reaches, shares = (jnp.array(x, state[0].dtype) for x in ((0, *integrator.reaches), integrator.shares))

    def one_stage(k: Array, carry: tuple[State, State]) -> tuple[State, State]:
        slope, change = carry
        slope = field(_moved(state, reaches[k] * dt, slope))
        return slope, _moved(change, shares[k] * dt, slope)

    zeros = jax.tree.map(jnp.zeros_like, state)
    _, change = lax.fori_loop(0, len(shares), one_stage, (zeros, zeros))
    return jax.tree.map(jnp.add, state, change)


def _moved(state: State, distance: Any, direction: State) -> State:
    return tuple(x + distance * d for x, d in zip(state, direction, strict=True))
