"""The streaming evaluator: a queue of networks flows through one tile, and no lane waits for another.

A lane that is finished, or certain to exceed its ceiling, takes the next job of the queue.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxgrn.engine import lanes
from jaxgrn.engine.dynamics import Layers
from jaxgrn.engine.hardware import VECTOR, Tile, as_one_kernel, tile_for
from jaxgrn.engine.integrators import Integrator
from jaxgrn.engine.objective import Objective
from jaxgrn.engine.stretch import TRANSIENT, Job, Progress, Setting, mirrored, next_phase, one_stretch


class Stream(NamedTuple):
    """What is static about an evaluation.

    With `keep`, each response's features are returned too. With `mirror`, a job that comes in under its
    ceiling is run again with the opposite nudge, and gets the worse of the two errors.
    """

    layers: Layers
    integrator: Integrator
    tile: Tile
    keep: bool = False
    mirror: bool = False


class Jobs(NamedTuple):
    """The queue. Its first `length` rows are evaluated, in order.

    Jobs `k`, `k + groups`, `k + 2 groups`, ... are alternatives: once one of them has come in under its
    ceiling, the later ones are dropped.
    """

    matrices: Any  # [J, N, N]
    transients: Any  # [J]
    ceilings: Any  # [J]
    length: Any
    groups: Any
    nudges: Any = None  # [J, N], added to the initial state
    stimuli: Any = None  # [J], in place of the kinetics' stimulus
    kicks: Any = None  # [J], in place of the pace's kick


class Results(NamedTuple):
    errors: Array  # [J]; infinite for a job over its ceiling, refused or dropped
    winners: Array  # [J]: for each group, its first job under the ceiling, or else J
    occupancy: Array  # [2]: the stretches that lanes spent on a job, and all their stretches
    features: Any = None  # the objective's, each [J, inputs, outputs]; infinite where not reached
    unrest: Any = None  # [J]: the greatest speed at the stimulus


def stream_tile(nodes: int, jobs: int) -> Tile:
    """A CPU gets just enough lanes to hide latency, since few lanes are easy to keep full."""
    return tile_for(nodes, jobs // 4, widest=2 * VECTOR if nodes <= 6 else VECTOR)


def evaluate_stream(stream: Stream, setting: Setting, jobs: Jobs) -> Results:
    """The error of each job that comes in at or under its ceiling."""
    return as_one_kernel(stream.tile, functools.partial(_drain, stream), setting, jobs)


def _drain(stream: Stream, setting: Setting, jobs: Jobs) -> Results:
    tile, inputs, size = stream.tile, stream.layers.inputs, len(jobs.matrices)
    dtype = jobs.transients.dtype
    queue = _queue(stream.layers, setting, jobs)

    def one_round(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        job, progress, cursor, (errors, winners), kept, occupancy = carry
        job, cursor = lanes.load(tile, job, queue, job.row < 0, cursor, jobs.length)
        busy = job.row >= 0
        stretch = one_stretch(stream.layers, stream.integrator, setting, job, progress)
        job, progress, error, closed = stretch

        if stream.keep:
            values = progress.features, progress.unrest
            rows = jax.tree.map(lambda _: job.row * inputs + progress.column, values)
            ready = busy & closed & (progress.column != TRANSIENT) & (progress.earlier < 0)
            kept = lanes.store_least(tile, kept, rows, values, ready)
        winner = winners.at[job.group].get(mode="promise_in_bounds", wrap_negative_indices=False)
        lost = ~busy | (error > job.ceiling) | (error == jnp.inf) | (winner < job.row)
        won = ~lost & closed & (progress.column == inputs - 1)
        again = won & (progress.earlier < 0) & stream.mirror
        won, error = won & ~again, jnp.maximum(error, progress.earlier)
        scores = lanes.store_least(tile, (errors, winners), (job.row, job.group), (error, job.row), won)

        job, progress = next_phase(setting, stretch, lost | won | again)
        if stream.mirror:
            job = mirrored(job, again, setting.constants.initial)
            earlier = jnp.where(lost | won, -1, jnp.where(again, error, progress.earlier))
            progress = progress._replace(earlier=earlier)
        job = job._replace(row=jnp.where(lost | won, -1, job.row))
        occupancy += jnp.stack([busy.sum(dtype=jnp.float32), jnp.float32(tile.lanes)])
        return job, progress, cursor, scores, kept, occupancy

    def unfinished(carry: tuple[Any, ...]) -> Array:
        job, _, cursor, *_ = carry
        return (cursor < jobs.length) | (job.row.max() >= 0)

    job, progress = _empty_lanes(queue, setting.objective, tile.lanes, dtype)
    scores = jnp.full(size, jnp.inf, dtype), jnp.full(size, size, jnp.int32)
    kept = jax.tree.map(
        lambda x: jnp.full((size * inputs, *x.shape[:-1]), jnp.inf, dtype),
        (progress.features, progress.unrest) if stream.keep else None,
    )
    start = job, progress, jnp.int32(0), scores, kept, jnp.zeros(2, jnp.float32)
    *_, (errors, winners), kept, occupancy = lax.while_loop(unfinished, one_round, start)
    if not stream.keep:
        return Results(errors, winners, occupancy)
    features, unrest = jax.tree.map(lambda x: x.reshape(size, inputs, *x.shape[1:]), kept)
    return Results(errors, winners, occupancy, features, unrest[:, 0])


def _queue(layers: Layers, setting: Setting, jobs: Jobs) -> Job:
    """Every job as a lane will hold it, but with the jobs on the first axis."""
    size, dtype = len(jobs.matrices), jobs.transients.dtype
    index = jnp.arange(size, dtype=jnp.int32)
    initial = jnp.full((size, layers.nodes), setting.constants.initial)
    nudges = 0 if jobs.nudges is None else jobs.nudges
    return Job(
        row=index,
        group=index % jobs.groups,
        weights=jax.vmap(lambda matrix: layers.weights(matrix, jnp.int8))(jobs.matrices),
        matters=jax.vmap(layers.state)(upstream(jobs.matrices, layers.outputs).astype(dtype)),
        state=jax.vmap(layers.state)(initial + nudges),
        nudge=None if jobs.nudges is None else jax.vmap(layers.state)(jobs.nudges),
        transient=jobs.transients,
        ceiling=jobs.ceilings,
        stimulus=jnp.full(size, setting.constants.stimulus) if jobs.stimuli is None else jobs.stimuli,
        kick=jnp.full(size, setting.pace.kick) if jobs.kicks is None else jobs.kicks,
    )


def _empty_lanes(queue: Job, objective: Objective, count: int, dtype: Any) -> tuple[Job, Progress]:
    job = jax.tree.map(
        lambda x: jnp.zeros((*x.shape[1:], count), jnp.int32 if x.dtype == jnp.int32 else dtype), queue
    )
    none, zero = jnp.full(count, -1, jnp.int32), jnp.zeros(count, dtype)
    features = objective.column(none + 1).start(job.state[-1])
    progress = Progress(none, zero, zero + jnp.inf, zero, zero - 1, zero, job.state, features)
    return job._replace(row=none, transient=zero + 1), progress


def upstream(matrices: Array, outputs: int) -> Array:
    """[J, N, N] -> [J, N]: 1 for the outputs and for the nodes with a path to one."""
    size, nodes, _ = matrices.shape
    linked = jnp.moveaxis(matrices, 0, -1) & 1

    def widen(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        reached, _ = carry
        wider = lax.fori_loop(0, nodes, lambda i, wider: wider | (linked[i] & reached[i][None]), reached)
        return wider, (wider != reached).any()

    start = jnp.broadcast_to((jnp.arange(nodes) >= nodes - outputs).astype(jnp.int8)[:, None], (nodes, size))
    return lax.while_loop(lambda carry: carry[1], widen, (start, jnp.bool_(True)))[0].T
