"""Gradient search: relax the links to [-1, 1], descend through the scan, and return to -1, 0 and 1.

A cycle descends from random weights while a growing penalty pushes them to whole numbers, rounds them,
and lets a population mend what the rounding broke.
"""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from jaxgrn.engine import hardware
from jaxgrn.engine.dynamics import Constants, Layers, State, stimulus_on, vector_field
from jaxgrn.engine.integrators import advance
from jaxgrn.engine.objective import PaperError
from jaxgrn.engine.pace import FAST_INTEGRATOR, fast_step
from jaxgrn.model import checks
from jaxgrn.search.population import Population
from jaxgrn.search.strategy import Arrays, Brief, Candidates, nested, part

_TILES = 2
_DESCENT_STEPS, _MENDING_TURNS = 200, 10
_STEPS_PER_STRETCH = 6
_ROUNDS_TO_ONE = 0.35


class Gradient:
    """A turn is one step of descent, or one turn of the mending population."""

    def __init__(self, brief: Brief) -> None:
        problem, self._brief = brief.problem, brief
        self._shape = (_TILES, problem.nodes, problem.nodes, hardware.tile_for(problem.nodes, 256).lanes)
        dt = fast_step(problem)
        stretches = [math.ceil(time / dt / _STEPS_PER_STRETCH) for time in (problem.transient, problem.span)]
        size = 8 * (stretches[0] + problem.inputs * stretches[1]) * math.prod(self._shape) / problem.nodes
        checks.fits_in_memory("The gradient through the scan", size, "choose another strategy")
        self._descend = hardware.compiled(_descend, Layers.of(problem), *stretches)
        constants, error = Constants.of(problem.kinetics, np.float32), PaperError.of(problem, np.float32)
        self._shared = constants, error, np.float32(dt), problem.mask
        self._mending = Population(brief, 64)
        self._turn = 0
        self._tiles: list[Any] = []  # each a tile's weights, and the optimiser's moments for them
        self._begin()

    def advance(self, seconds: float) -> bool:
        phase = self._turn % (_DESCENT_STEPS + _MENDING_TURNS)
        if phase >= _DESCENT_STEPS:
            done = self._mending.advance(seconds)
            self._turn += done
            return done
        if phase == 0:
            self._begin()
        firmness = np.float32((phase / _DESCENT_STEPS) ** 2)
        self._tiles = hardware.spread(lambda tile: self._descend(*self._shared, firmness, *tile), self._tiles)
        self._turn += 1
        if phase + 1 == _DESCENT_STEPS:
            self._mending.starts = self._rounded()
            self._mending.begin()
        return True

    def candidates(self) -> Candidates:
        return self._mending.candidates()

    def snapshot(self) -> Arrays:
        leaves = {f"descent.{k}": np.asarray(leaf) for k, leaf in enumerate(jax.tree.leaves(self._tiles))}
        return {**leaves, **nested("mending", self._mending.snapshot()), "turn": np.array(self._turn)}

    def restore(self, arrays: Arrays) -> None:
        leaves, structure = jax.tree.flatten(self._tiles)
        self._tiles = jax.tree.unflatten(structure, [arrays[f"descent.{k}"] for k in range(len(leaves))])
        self._mending.restore(part("mending", arrays))
        self._turn = int(arrays["turn"])

    def _begin(self) -> None:
        rng, starts = self._brief.rng("gradient", self._turn), self._brief.starts
        weights = rng.normal(0, 0.5 / math.sqrt(self._brief.problem.nodes / 5), self._shape)
        if starts is not None:
            weights = weights / 4 + np.moveaxis(rng.choice(starts, (_TILES, self._shape[-1])), 1, -1)
        weights = (weights.clip(-1, 1) * self._brief.problem.mask[..., None]).astype(np.float32)
        self._tiles = [(tile, _optimizer().init(tile)) for tile in weights]

    def _rounded(self) -> NDArray[np.int8]:
        """Each network's strongest links, up to the ceiling."""
        weights = np.concatenate([np.moveaxis(tile, -1, 0) for tile, _ in self._tiles])
        strengths = np.abs(weights).reshape(len(weights), -1)
        kept = ((-strengths).argsort(axis=1).argsort(axis=1) < self._brief.links) & (
            strengths > _ROUNDS_TO_ONE
        )
        return (np.sign(weights) * kept.reshape(weights.shape)).astype(np.int8)


@functools.cache
def _optimizer() -> Any:
    import optax  # slow to import, and no other strategy needs it

    return optax.chain(optax.zero_nans(), optax.clip(1.0), optax.adam(0.03))


def _descend(
    layers: Layers,
    before: int,
    after: int,
    constants: Constants,
    error: PaperError,
    dt: Array,
    mask: Array,
    firmness: Array,
    weights: Array,
    moments: Any,
) -> tuple[Array, Any]:
    def loss(weights: Array) -> Array:
        fractional = jnp.abs(weights) * (1.2 - jnp.abs(weights))  # least at 0, and low at 1
        fit = relaxed_loss(layers, before, after, constants, error, dt, weights)
        return fit.sum() + firmness * fractional.sum() / mask.sum(dtype=jnp.float32)

    updates, moments = _optimizer().update(jax.grad(loss)(weights), moments)
    return jnp.where(mask[..., None], jnp.clip(weights + updates, -1, 1), 0), moments


def relaxed_loss(
    layers: Layers,
    before: int,
    after: int,
    constants: Constants,
    error: PaperError,
    dt: Array,
    matrices: Array,
) -> Array:
    """[N, N, lanes] -> [lanes]: the paper's error, plus the squared distance from a model pulse.

    The second part has a slope where the first has its plateau. The transient takes `before` stretches,
    and each response `after`.
    """
    lanes, length = matrices.shape[2:], _STEPS_PER_STRETCH * dt
    weights = layers.weights(matrices, matrices.dtype)

    @jax.checkpoint
    def stretch(state: State, column: Array) -> Any:
        field = vector_field(weights, stimulus_on(column, layers.inputs, constants.stimulus), constants)
        return advance(FAST_INTEGRATOR, field, state, dt, _STEPS_PER_STRETCH)

    def respond(index: Array) -> Array:
        column = jnp.full(lanes, index)
        wanted = error.column(column)

        def watch(carry: tuple[State, Any], begin: Array) -> tuple[tuple[State, Any], Array]:
            passage = stretch(carry[0], column)
            features = wanted.absorb(carry[1], begin[None], begin[None] + length, passage)
            model = wanted.kinds * 0.5 * jnp.exp(-(((begin + length - wanted.opens - 6) / 4) ** 2))
            return (passage.state, features), (passage.state[-1] - rested[-1] - model) ** 2

        times = jnp.arange(after, dtype=length.dtype) * length
        (_, features), misses = lax.scan(watch, (rested, wanted.start(rested[-1])), times)
        return wanted.errors(features, jnp.full(lanes, jnp.inf)) + 0.2 * length * misses.sum(axis=0)

    start = layers.state(jnp.full((layers.nodes, *lanes), constants.initial))
    rested = lax.fori_loop(
        0, before, lambda _, state: stretch(state, jnp.full(lanes, -1, jnp.int32)).state, start
    )
    return lax.map(respond, jnp.arange(layers.inputs, dtype=jnp.int32)).mean(axis=(0, 1))
