"""Moving single jobs between tables, [jobs, ...], and the lanes of a tile, [..., lanes].

Few lanes change at a time, so a CPU visits just those. An accelerator gathers and scatters them all.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxgrn.engine.hardware import Tile


def load(tile: Tile, lanes: Any, table: Any, free: Array, cursor: Array, count: Array) -> tuple[Any, Array]:
    """Fill the `free` lanes from the rows `cursor` to `count` of the table, and move the cursor on."""
    if not tile.cpu:
        rows = cursor + jnp.cumsum(free, dtype=jnp.int32) - 1
        taken = free & (rows < count)

        def gathered(old: Array, column: Array) -> Array:
            new = jnp.moveaxis(column[rows], 0, -1).astype(old.dtype)
            return jnp.where(jnp.broadcast_to(taken, old.shape), new, old)

        return jax.tree.map(gathered, lanes, table), cursor + taken.sum(dtype=jnp.int32)

    which, found = _flagged(free)
    found = jnp.minimum(found, count - cursor)

    def one(k: Array, lanes: Any) -> Any:
        return jax.tree.map(
            lambda old, column: _put(old, _get(column, cursor + k, 0), _get(which, k, 0), -1), lanes, table
        )

    return lax.fori_loop(0, found, one, lanes), cursor + found


def store_least(tile: Tile, table: Any, rows: Any, lanes: Any, ready: Array) -> Any:
    """For each lane that is `ready`, lower its row of the table to its value. All three are alike pytrees."""
    if not tile.cpu:

        def scattered(column: Array, rows: Array, values: Array) -> Array:
            rows = jnp.where(ready, rows, len(column))
            return column.at[rows].min(jnp.moveaxis(values, -1, 0), mode="drop")

        return jax.tree.map(scattered, table, rows, lanes)

    which, found = _flagged(ready)

    def one(k: Array, table: Any) -> Any:
        def lowered(column: Array, rows: Array, values: Array) -> Array:
            lane = _get(which, k, 0)
            row = _get(rows, lane, 0)
            return _put(column, jnp.minimum(_get(column, row, 0), _get(values, lane, -1)), row, 0)

        return jax.tree.map(lowered, table, rows, lanes)

    return lax.fori_loop(0, found, one, table)


def _flagged(flags: Array) -> tuple[Array, Array]:
    """The flagged lanes, packed to the front, and their number."""

    def visit(lane: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        which, found = carry
        return _put(which, lane, found, 0), found + _get(flags, lane, 0).astype(jnp.int32)

    return lax.fori_loop(0, len(flags), visit, (jnp.zeros(flags.shape, jnp.int32), jnp.int32(0)))


def _get(array: Array, index: Array, axis: int) -> Array:
    return lax.dynamic_index_in_dim(array, index, axis % array.ndim, False, allow_negative_indices=False)


def _put(array: Array, value: Array, index: Array, axis: int) -> Array:
    value = jnp.asarray(value).astype(array.dtype)
    return lax.dynamic_update_index_in_dim(
        array, value, index, axis % array.ndim, allow_negative_indices=False
    )
