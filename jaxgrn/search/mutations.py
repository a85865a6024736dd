"""Mutations, and the random networks that they start from.

A mutation takes one matrix, the room it has and `DRAWS` uniform numbers in [0, 1). Callers map it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxgrn.model.problem import Problem

DRAWS = 4
_INITIAL_DENSITY = 0.1


class Room(NamedTuple):
    """The allowed slots, and the most links that `free_mutation` may leave. Both are traced."""

    mask: Any
    links: Any


Mutation = Callable[[Array, Room, Array], Array]


def link_mutation(matrix: Array, room: Room, draws: Array) -> Array:
    """Add or remove a link, with equal probability. An empty network adds, and a full one removes."""
    linked = matrix != 0
    empty = room.mask & ~linked
    removes = ~empty.any() | (linked.any() & (draws[0] < 0.5))
    slot = pick(jnp.where(removes, linked, empty), draws[1])
    return jnp.where(slot, jnp.where(removes, 0, random_sign(draws[2])), matrix)


def rewiring(matrix: Array, room: Room, draws: Array) -> Array:
    """Remove a random link, then fill a random empty slot, which may be the same one."""
    fewer = jnp.where(pick(matrix != 0, draws[0]), 0, matrix)
    return jnp.where(pick(room.mask & (fewer == 0), draws[1]), random_sign(draws[2]), fewer)


def free_mutation(matrix: Array, room: Room, draws: Array) -> Array:
    """Add a link if there is room, remove one, rewire one, or move one end of one; sometimes twice.

    The second change takes its numbers from the low bits of the first one's.
    """
    once = _change(matrix, room, draws)
    return jnp.where(draws[3] * 64 % 1 < 0.3, _change(once, room, draws * 2048 % 1), once)


def _change(matrix: Array, room: Room, draws: Array) -> Array:
    linked, kind = matrix != 0, draws[3]
    adds_only = ~linked.any() | ((kind < 0.2) & (linked.sum(dtype=jnp.int32) < room.links))
    removes_only = (kind >= 0.2) & (kind < 0.27) & ~adds_only
    removed = pick(linked, draws[0]) & ~adds_only
    same_end = jnp.where(kind < 0.75, removed.any(axis=1, keepdims=True), removed.any(axis=0, keepdims=True))
    free = room.mask & (removed | ~linked) & (same_end | adds_only | (kind < 0.5)) & ~removes_only
    return jnp.where(pick(free, draws[1]), random_sign(draws[2]), jnp.where(removed, 0, matrix))


def paper_mutation(problem: Problem) -> Mutation:
    return link_mutation if problem.links is None else rewiring


def random_networks(problem: Problem, count: int, rng: np.random.Generator) -> NDArray[np.int8]:
    """[count, N, N] with exactly the problem's links, or else with each slot filled with probability 0.1.

    The first networks do not depend on how many follow.
    """
    matrices = np.zeros((count, problem.nodes, problem.nodes), np.int8)
    rows = max(1, 1_000_000 // problem.slots)  # bounds the memory of the draws
    for part in np.split(matrices, range(rows, count, rows)):
        order, coin = np.moveaxis(rng.random((len(part), 2, problem.slots)), 1, 0)
        filled = order < _INITIAL_DENSITY if problem.links is None else order.argsort(axis=1) < problem.links
        part[:, problem.mask] = filled * np.where(coin < 0.5, -1, 1)
    return matrices


def pick(allowed: Array, draw: Array) -> Array:
    """One of the true entries of a matrix, each as likely, as a matrix true only there (or nowhere)."""
    in_row = allowed.sum(axis=1, dtype=jnp.int32)
    total = in_row.sum(dtype=jnp.int32)
    rank = jnp.minimum((draw * total.astype(draw.dtype)).astype(jnp.int32), total - 1)
    rank = rank - (jnp.cumsum(in_row) - in_row)  # counted from the start of each row
    row = (rank >= 0) & (rank < in_row)
    entries = (allowed & row[:, None]).any(axis=0)
    column = entries & (
        jnp.cumsum(entries, dtype=jnp.int32) == jnp.where(row, rank, 0).sum(dtype=jnp.int32) + 1
    )
    return row[:, None] & column[None, :]


def random_sign(draw: Array) -> Array:
    return jnp.where(draw < 0.5, -1, 1).astype(jnp.int8)
