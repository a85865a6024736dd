"""The rate equation.

Every array may end in further axes, the lanes, with one network in each. The batch comes last so that
neighbouring networks fill the processor's vector registers.
"""

import dataclasses
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxgrn.engine.sigmoid import sigmoid
from jaxgrn.model.kinetics import Kinetics
from jaxgrn.model.problem import Problem

State = tuple[Array, ...]  # for each layer, [its nodes, *lanes]; inputs come first and outputs last
Weights = tuple[dict[int, Array], ...]  # weights[to][source] is [source's nodes, to's nodes, *lanes]
Field = Callable[[State], State]

_UNROLLED_TERMS = 48
_PARTIAL_SUMS = 3  # independent sums hide the latency of a multiply-add


class Constants(NamedTuple):
    """`Kinetics` as traced numbers, so that other values need no compilation."""

    beta: Any
    gamma: Any
    alpha: Any
    stimulus: Any
    initial: Any

    @classmethod
    def of(cls, kinetics: Kinetics, dtype: Any) -> "Constants":
        return cls(**{name: np.asarray(x, dtype) for name, x in dataclasses.asdict(kinetics).items()})


@dataclasses.dataclass(frozen=True)
class Layers:
    """The static shape of a problem: its layers, and the pairs of layers that the mask lets touch."""

    spans: tuple[tuple[int, int], ...]
    sources: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, problem: Problem) -> "Layers":
        cuts = sorted({0, problem.inputs, problem.inputs + problem.middle, problem.nodes})
        spans = tuple(itertools.pairwise(cuts))
        sources = tuple(
            tuple(k for k, source in enumerate(spans) if problem.mask[slice(*to), slice(*source)].any())
            for to in spans
        )
        return cls(spans, sources)

    @property
    def nodes(self) -> int:
        return self.spans[-1][1]

    @property
    def inputs(self) -> int:
        return self.spans[0][1]

    @property
    def outputs(self) -> int:
        return self.nodes - self.spans[-1][0]

    def state(self, values: Array) -> State:
        """Cut [N, *lanes] into layers."""
        return tuple(values[start:stop] for start, stop in self.spans)

    def weights(self, matrices: Array, dtype: Any) -> Weights:
        """Cut [N, N, *lanes] into the blocks that can hold a link."""
        return tuple(
            {k: matrices[slice(*to), slice(*self.spans[k])].swapaxes(0, 1).astype(dtype) for k in sources}
            for to, sources in zip(self.spans, self.sources, strict=True)
        )


def vector_field(weights: Weights, drive: Array, constants: Constants) -> Field:
    """dx/dt as a function of the state. `drive`, [inputs, *lanes], is the stimulus on each input."""

    def production(layer: int, state: State) -> Array:
        terms = [term for k, block in weights[layer].items() for term in _products(block, state[k])]
        terms += [drive] if layer == 0 else []
        return sigmoid(_total(terms) if terms else jnp.zeros_like(drive[:1]), constants.beta)

    unregulated = {layer: production(layer, ()) for layer, blocks in enumerate(weights) if not blocks}

    def field(state: State) -> State:
        made = (unregulated[k] if k in unregulated else production(k, state) for k in range(len(state)))
        return tuple(
            rate + (constants.alpha - constants.gamma * x) for rate, x in zip(made, state, strict=True)
        )

    return field


def stimulus_on(column: Array, inputs: int, strength: Array) -> Array:
    """[inputs, *lanes]: `strength` on input `column`, [*lanes], and 0 on the others (on all, for -1)."""
    index = jnp.arange(inputs, dtype=column.dtype).reshape((inputs,) + (1,) * column.ndim)
    return jnp.where(index == column[None], jnp.broadcast_to(strength, column.shape)[None], 0)


def _products(block: Array, x: Array) -> list[Array]:
    """Terms that sum to the block's product with x. Unrolled, they fuse with the sigmoid into one loop."""
    if len(x) <= 2 * _UNROLLED_TERMS:
        return [block[j] * x[j : j + 1] for j in range(len(x))]

    def add_run(run: Array, total: Array) -> Array:
        parts = (lax.dynamic_slice_in_dim(a, run * _UNROLLED_TERMS, _UNROLLED_TERMS) for a in (block, x))
        return total + _total(_products(*parts))

    runs = len(x) // _UNROLLED_TERMS  # a loop over them keeps the code of a wide layer short
    total = lax.fori_loop(0, runs, add_run, jnp.zeros_like(block[0] * x[:1]))
    return [total, *_products(block[runs * _UNROLLED_TERMS :], x[runs * _UNROLLED_TERMS :])]


def _total(terms: list[Array]) -> Array:
    count = _PARTIAL_SUMS if len(terms) > 3 * _PARTIAL_SUMS else 1
    partial = [sum(terms[k + count :: count], terms[k]) for k in range(count)]
    return sum(partial[1:], partial[0])
