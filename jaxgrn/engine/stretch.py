"""What one lane of the streaming evaluator does.

A lane has its own clock. It goes through phases: the transient, then a stimulus on each input. It
advances by a short stretch, cut so as to end on the objective's next edge, and is then looked at. A
phase closes at its end, or as soon as the network has come to rest.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxgrn.engine.dynamics import Constants, Layers, State, Weights, stimulus_on, vector_field
from jaxgrn.engine.integrators import Integrator, advance
from jaxgrn.engine.objective import Objective
from jaxgrn.engine.pace import Pace

TRANSIENT = -1  # the column of a lane that no stimulus has reached yet


class Setting(NamedTuple):
    """The traced numbers that all jobs share."""

    constants: Constants
    objective: Objective
    pace: Pace


class Job(NamedTuple):
    """The part of a lane that is loaded from the queue. `row` is -1 in a lane that has no job."""

    row: Array
    group: Array
    weights: Weights
    matters: State  # 1 for a node that reaches an output
    state: State
    nudge: State | None
    transient: Array
    ceiling: Array
    stimulus: Array
    kick: Array


class Progress(NamedTuple):
    column: Array
    time: Array
    speed: Array
    total: Array  # of the errors of the finished columns
    earlier: Array  # the error before the mirror run, and -1 until then
    unrest: Array  # the speed at the stimulus
    rested: State
    features: Any


class Stretch(NamedTuple):
    job: Job
    progress: Progress
    error: Array  # the least that the job can still have
    closed: Array  # the phase is over


def one_stretch(
    layers: Layers, integrator: Integrator, setting: Setting, job: Job, progress: Progress
) -> Stretch:
    constants, objective, pace = setting
    stimulated = progress.column != TRANSIENT
    wanted = objective.column(jnp.maximum(progress.column, 0))
    edges = jnp.where(stimulated[None], wanted.edges(), job.transient[None])
    edge = jnp.where(edges > progress.time[None], edges, jnp.inf).min(axis=0)
    remaining, steps = edge - progress.time, pace.steps.astype(edge.dtype)
    stretches = jnp.maximum(jnp.ceil(remaining / (steps * pace.dt) - 1e-3), 1)
    time = jnp.where(stretches == 1, edge, progress.time + remaining / stretches)

    field = vector_field(job.weights, stimulus_on(progress.column, layers.inputs, job.stimulus), constants)
    passage = advance(integrator, field, job.state, ((time - progress.time) / steps)[None], pace.steps)
    speed = _speed(field(passage.state), passage.state, job, integrator.rolled)
    at_rest = (speed <= pace.rest) & (speed <= progress.speed)
    closed = at_rest | (time >= edges.max(axis=0))

    features = wanted.absorb(progress.features, progress.time, time, passage)
    errors = wanted.errors(features, jnp.where(closed, jnp.inf, time))
    total = jnp.where(stimulated, sum(errors, progress.total), 0)
    refused = (speed >= pace.restless) & (closed | (~stimulated & (time >= pace.patience)))
    error = jnp.where(refused, jnp.inf, total / (layers.inputs * layers.outputs))
    progress = progress._replace(
        time=time,
        speed=speed,
        total=jnp.where(closed, total, progress.total),
        unrest=jnp.where(stimulated, progress.unrest, speed),
        features=features,
    )
    return Stretch(job._replace(state=passage.state), progress, error, closed)


def next_phase(setting: Setting, stretch: Stretch, over: Array) -> tuple[Job, Progress]:
    """Start the next stimulus where a phase has closed, and a new transient where the run is `over`."""
    job, progress, _, closed = stretch
    reached = job.state
    if job.nudge is not None:
        kicked = (x + job.kick[None] * nudge for x, nudge in zip(reached[:-1], job.nudge, strict=False))
        reached = (*kicked, reached[-1])
    rested = _select(progress.column == TRANSIENT, reached, progress.rested)
    column = jnp.where(over, TRANSIENT, progress.column + closed.astype(jnp.int32))
    fresh = setting.objective.column(jnp.maximum(column, 0)).start(rested[-1])
    return job._replace(state=_select(closed, rested, job.state)), progress._replace(
        column=column,
        time=jnp.where(closed | over, 0, progress.time),
        speed=jnp.where(closed | over, jnp.inf, progress.speed),
        rested=rested,
        features=_select(closed, fresh, progress.features),
    )


def mirrored(job: Job, again: Array, initial: Array) -> Job:
    """Back at the initial state, with the opposite nudge, in the lanes that are to run `again`."""
    opposite = jax.tree.map(jnp.negative, job.nudge)
    state = jax.tree.map(lambda nudge: initial + nudge, opposite)
    return job._replace(nudge=_select(again, opposite, job.nudge), state=_select(again, state, job.state))


def _speed(rates: State, state: State, job: Job, rolled: bool) -> Array:
    """The greatest |dx/dt| among the nodes that matter. One that rounding holds still has none."""
    speeds = (
        jnp.where(after == before, 0, jnp.abs(rate) * matters)
        for rate, after, before, matters in zip(rates, state, job.state, job.matters, strict=True)
    )
    rows = (layer.max(axis=0) for layer in speeds) if rolled else (row for layer in speeds for row in layer)
    return functools.reduce(jnp.maximum, rows)


def _select(flags: Array, chosen: Any, otherwise: Any) -> Any:
    return jax.tree.map(lambda a, b: jnp.where(jnp.broadcast_to(flags, a.shape), a, b), chosen, otherwise)
