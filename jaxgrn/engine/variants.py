"""Errors when each lane has conditions of its own: kinetics by node, link strengths, stimulus and noise."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from jaxgrn.engine import hardware
from jaxgrn.engine.dynamics import Constants, Field, State, stimulus_on, vector_field
from jaxgrn.engine.integrators import INTEGRATORS, Passage, advance, step
from jaxgrn.engine.objective import Objective, PaperError
from jaxgrn.engine.pace import fast_step
from jaxgrn.model.problem import Problem

_RK4 = INTEGRATORS["rk4"]
_HEADROOM = 1.5  # rates may be this much faster than the problem's before the step is shortened


class Variants(NamedTuple):
    """S sets of conditions."""

    beta: Any  # [S, N]
    gamma: Any  # [S, N]
    alpha: Any  # [S, N]
    strengths: Any  # [S, N, N], factors on the matrix
    stimulus: Any  # [S]
    initial: Any  # [S]
    transient: Any  # [S], at most the problem's transient plus its window
    noise: Any  # [S]
    key: Any  # [S, 2] of uint32, which fixes the noise

    @classmethod
    def usual(cls, problem: Problem, count: int = 1) -> "Variants":
        """The problem's own conditions, `count` times."""
        kinetics, n = problem.kinetics, problem.nodes
        return cls(
            beta=np.full((count, n), kinetics.beta),
            gamma=np.full((count, n), kinetics.gamma),
            alpha=np.full((count, n), kinetics.alpha),
            strengths=np.broadcast_to(1.0, (count, n, n)),
            stimulus=np.full(count, kinetics.stimulus),
            initial=np.full(count, kinetics.initial),
            transient=np.full(count, problem.transient + problem.window / 2),
            noise=np.zeros(count),
            key=np.zeros((count, 2), np.uint32),
        )


def dense_field(matrix: Array, drive: Array, constants: Constants) -> Field:
    """The rate equation with all nodes in one layer, so that constants may differ from node to node.

    `matrix` is [N, N, *lanes] of any strengths, and `drive` and the state's only member are [N, *lanes].
    """
    return vector_field(({0: matrix.swapaxes(0, 1)},), drive, constants)


def variant_step(problem: Problem, variants: Variants) -> float:
    """Half the search's step, or less where a variant is much faster than the problem."""
    gain = (variants.beta * variants.strengths.max(axis=2)).max() / problem.kinetics.beta
    haste = max(gain, variants.gamma.max() / problem.kinetics.gamma, _HEADROOM) / _HEADROOM
    return fast_step(problem) / 2 / float(haste)


def variant_errors(problem: Problem, matrices: NDArray[np.int8], variants: Variants) -> NDArray[np.float32]:
    """[B, N, N] -> [B, S, outputs, inputs], by RK4 in float32. B and S do not enter the compilation."""
    shape = len(matrices), len(variants.noise), problem.outputs, problem.inputs
    total = shape[0] * shape[1]
    if total == 0:
        return np.empty(shape, np.float32)
    tile = hardware.tile_for(problem.nodes, total)
    kernel = hardware.compiled(
        _tile_errors, tile, problem.inputs, problem.outputs, bool(variants.noise.any())
    )
    objective, dt = PaperError.of(problem, np.float32), variant_step(problem, variants)
    settling = np.int32(math.ceil((problem.transient + problem.window) / dt))

    def one_tile(start: int) -> Any:
        network, variant = np.divmod(np.arange(start, start + tile.lanes) % total, shape[1])
        *numbers, keys = (np.moveaxis(field[variant], 0, -1) for field in variants)
        lanes = Variants._make([*(field.astype(np.float32) for field in numbers), keys])
        return kernel(objective, np.float32(dt), settling, np.moveaxis(matrices[network], 0, -1), lanes)

    return np.concatenate(hardware.spread(one_tile, range(0, total, tile.lanes)))[:total].reshape(shape)


def advance_noisily(
    field: Field, state: State, dt: Array, steps: Array, noise: Array, keys: Array, clock: Array
) -> Passage:
    """`advance` for dx = f(x) dt + noise dW, on a state of one layer.

    Each step feels its increment of W as a constant force, which is of weak order two for additive noise.
    `noise` is [lanes] and `keys` [2, lanes]; step k draws from the key folded with `clock` + k.
    """

    def one(k: Array, passage: Passage) -> Passage:
        def normal(data: Array) -> Array:
            key = jax.random.fold_in(jax.random.wrap_key_data(data, impl="threefry2x32"), clock + k)
            return jax.random.normal(key, state[0].shape[:1], noise.dtype)

        force = jax.vmap(normal, in_axes=-1, out_axes=-1)(keys) * (noise[None] / jnp.sqrt(dt))
        (x,) = step(_RK4, lambda x: (field(x)[0] + force,), passage.state, dt)
        return Passage((x,), jnp.maximum(passage.high, x), jnp.minimum(passage.low, x))

    return lax.fori_loop(0, steps, one, Passage(state, state[0], state[0]))


def _tile_errors(tile: hardware.Tile, inputs: int, outputs: int, noisy: bool, *traced: Any) -> Array:
    """[lanes, outputs, inputs]."""
    errors = hardware.as_one_kernel(tile, lambda *given: _responses(inputs, outputs, noisy, *given), *traced)
    return errors.transpose(2, 1, 0)


def _responses(
    inputs: int,
    outputs: int,
    noisy: bool,
    objective: Objective,
    dt: Array,
    settling: Array,
    matrices: Array,
    lanes: Variants,
) -> Array:
    """[inputs, outputs, lanes], from arrays that have the lanes last."""
    constants = Constants(lanes.beta, lanes.gamma, lanes.alpha, lanes.stimulus, lanes.initial)
    weighted = matrices.astype(dt.dtype) * lanes.strengths

    def run(column: Array, state: State, length: Array, steps: Array, clock: Array) -> Passage:
        field = dense_field(weighted, stimulus_on(column, len(matrices), lanes.stimulus), constants)
        each = length / steps.astype(dt.dtype)
        if noisy:
            return advance_noisily(field, state, each, steps, lanes.noise, lanes.key, clock)
        return advance(_RK4, field, state, each, steps)

    def respond(index: Array) -> Array:
        column = jnp.full(lanes.noise.shape, index)
        wanted = objective.column(column)
        edges = wanted.edges()[:, 0]

        def stretch(carry: tuple[Array, Array, State, Any]) -> tuple[Array, Array, State, Any]:
            begin, clock, state, features = carry
            end = jnp.where(edges > begin, edges, jnp.inf).min()
            steps = jnp.ceil((end - begin) / dt).astype(jnp.int32)
            passage = run(column, state, end - begin, steps, clock)
            seen = jax.tree.map(lambda x: x[-outputs:], passage)
            return end, clock + steps, passage.state, wanted.absorb(features, begin[None], end[None], seen)

        first = jnp.zeros_like(dt), settling, rested, wanted.start(rested[0][-outputs:])
        features = lax.while_loop(lambda carry: carry[0] < edges.max(), stretch, first)[-1]
        return wanted.errors(features, jnp.full_like(lanes.noise, jnp.inf))

    start = (jnp.broadcast_to(lanes.initial[None], lanes.beta.shape),)
    nowhere = jnp.full(lanes.noise.shape, -1, jnp.int32)
    rested = run(nowhere, start, lanes.transient[None], settling, jnp.int32(0)).state
    return lax.map(respond, jnp.arange(inputs, dtype=jnp.int32))
