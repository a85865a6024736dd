"""Evaluations a second by the paper's scheme: jaxgrn beside scalar C, plain JAX and diffrax.

The two JAX peers get every core, as jaxgrn does, and the best of several batch sizes. They only
integrate: they keep no features and compute no error, which favours them.
"""

import functools
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
from yardstick import c_errors, c_rate, print_table, random_matrices, seconds

import jaxgrn

BATCHES = {"small": 16384, "delayed": 8192, "3x3": 1024, "3x3-delayed": 256}
DT, EXTRA = 0.01, 15.0
ROUNDS = 3


def rates(matrix: jax.Array, drive: jax.Array, x: jax.Array) -> jax.Array:
    return jax.nn.sigmoid(10 * (matrix @ x + drive)) - x + 0.01


def by_scan(matrix: jax.Array, drive: jax.Array, x: jax.Array, time: float) -> jax.Array:
    return jax.lax.scan(lambda x, _: (x + DT * rates(matrix, drive, x), None), x, length=round(time / DT))[0]


def by_diffrax(matrix: jax.Array, drive: jax.Array, x: jax.Array, time: float) -> jax.Array:
    term = diffrax.ODETerm(lambda _, x, __: rates(matrix, drive, x))
    return diffrax.diffeqsolve(term, diffrax.Euler(), 0, time, DT, x, max_steps=None).ys[0]


def peer_rate(problem: jaxgrn.Problem, integrate: Callable[..., jax.Array]) -> float:
    def one(matrix: jax.Array) -> jax.Array:
        rested = integrate(
            matrix, jnp.zeros(problem.nodes), jnp.full(problem.nodes, 0.5), problem.transient + EXTRA
        )
        drives = 5 * jnp.eye(problem.inputs, problem.nodes)
        return jax.vmap(lambda drive: integrate(matrix, drive, rested, problem.span))(drives)

    batched, cores = jax.jit(jax.vmap(one)), os.cpu_count() or 1

    def on_threads(parts: list[np.ndarray]) -> None:
        with ThreadPoolExecutor(len(parts)) as pool:
            list(pool.map(lambda part: batched(part).block_until_ready(), parts))

    found = []
    for size in (16, 64) if problem.nodes > 10 else (64, 512):
        parts = np.split(random_matrices(problem, size * cores).astype(np.float32), cores)
        found.append(size * cores / seconds(functools.partial(on_threads, parts), 2))
    return max(found)


def rows() -> Iterator[list[str]]:
    for name, batch in BATCHES.items():
        problem = jaxgrn.preset(name)
        matrices = random_matrices(problem, batch)
        ours = functools.partial(jaxgrn.evaluate, problem, matrices, EXTRA)
        assert np.median(abs(ours()[:16] - c_errors(problem, matrices[:16]))) < 1e-4, "the two disagree"
        c, rate = np.max([(c_rate(problem), batch / seconds(ours, 2)) for _ in range(ROUNDS)], axis=0)
        peers = (peer_rate(problem, integrate) for integrate in (by_scan, by_diffrax))
        yield [f"`{name}`", f"{rate:,.0f}", *(f"{other:,.0f} ({rate / other:.1f}×)" for other in (c, *peers))]


if __name__ == "__main__":
    print_table(["Preset", "jaxgrn", "Scalar C", "`vmap(scan(C @ x))`", "diffrax"], rows())
