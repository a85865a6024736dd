"""The paper's scheme: one fixed step over the whole transient and the whole span of every input."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxgrn.engine.dynamics import Constants, Layers, State, stimulus_on, vector_field
from jaxgrn.engine.hardware import VECTOR, Tile, as_one_kernel, tile_for
from jaxgrn.engine.integrators import Integrator, advance, step
from jaxgrn.engine.objective import Objective, PaperError
from jaxgrn.model.problem import Problem

PAPER_STEP = 0.01


class Experiment(NamedTuple):
    """The traced numbers of an evaluation."""

    constants: Constants
    objective: Objective
    dt: Any

    @classmethod
    def of(cls, problem: Problem, dt: float, dtype: Any) -> "Experiment":
        """The paper's error, with each window's ends moved to the nearest step."""
        error = PaperError.of(problem, np.float64)
        opens, closes = (np.round(times / dt) * dt for times in (error.opens, error.closes))
        error = PaperError(*(np.asarray(x, dtype) for x in error._replace(opens=opens, closes=closes)))
        return cls(Constants.of(problem.kinetics, dtype), error, np.asarray(dt, dtype))


def fixed_step_tile(nodes: int, batch: int) -> Tile:
    """On a CPU, small networks want many lanes to hide latency, and larger ones their state in registers."""
    return tile_for(nodes, batch, widest=8 * VECTOR if nodes <= 8 else VECTOR)


def response_errors(
    layers: Layers,
    integrator: Integrator,
    tile: Tile,
    experiment: Experiment,
    matrices: Array,
    transients: Array,
) -> Array:
    """[B, N, N] and [B] -> [B, outputs, inputs], a tile at a time. B is a multiple of the tile's lanes."""

    def one_tile(batch: tuple[Array, Array]) -> Array:
        matrices, transients = batch
        lanes_last = jnp.moveaxis(matrices, 0, -1)
        errors = as_one_kernel(
            tile, lambda *traced: _observe(layers, integrator, *traced), experiment, lanes_last, transients
        )
        return errors.transpose(2, 1, 0)

    tiles = jax.tree.map(lambda x: x.reshape(-1, tile.lanes, *x.shape[1:]), (matrices, transients))
    return lax.map(one_tile, tiles).reshape(-1, layers.outputs, layers.inputs)


def _observe(
    layers: Layers, integrator: Integrator, experiment: Experiment, matrices: Array, transients: Array
) -> Array:
    """[N, N, lanes] and [lanes] -> [inputs, outputs, lanes]."""
    constants, objective, dt = experiment
    weights = layers.weights(matrices, dt.dtype)

    def steps_in(time: Array) -> Array:
        return jnp.round(time / dt).astype(jnp.int32)

    def field_for(column: Array) -> Any:
        return vector_field(weights, stimulus_on(column, layers.inputs, constants.stimulus), constants)

    def settle() -> State:
        """Each lane has a transient of its own, and holds still once that is over."""
        field, steps = field_for(jnp.full(transients.shape, -1, jnp.int32)), steps_in(transients)
        start = layers.state(jnp.full((layers.nodes, *transients.shape), constants.initial))
        return lax.fori_loop(
            0, steps.max(), lambda k, x: step(integrator, field, x, jnp.where(k < steps, dt, 0)[None]), start
        )

    def respond(index: Array) -> Array:
        column = jnp.full(transients.shape, index)
        field, wanted = field_for(column), objective.column(column)
        edges = wanted.edges()[:, 0]

        def to_next_edge(carry: tuple[Array, State, Any]) -> tuple[Array, State, Any]:
            begin, state, features = carry
            end = jnp.where(edges > begin, edges, jnp.inf).min()
            passage = advance(integrator, field, state, dt, steps_in(end) - steps_in(begin))
            return end, passage.state, wanted.absorb(features, begin[None], end[None], passage)

        start = jnp.zeros_like(dt), rested, wanted.start(rested[-1])
        *_, features = lax.while_loop(lambda carry: carry[0] < edges.max(), to_next_edge, start)
        return wanted.errors(features, jnp.full_like(transients, jnp.inf))

    rested = settle()
    return lax.map(respond, jnp.arange(layers.inputs, dtype=jnp.int32))
