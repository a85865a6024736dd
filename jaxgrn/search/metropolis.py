"""The Metropolis kernel.

A chain's random numbers depend on its key and its iteration alone. Several of its coming proposals can
therefore be judged at once, on the guess that each will be rejected, and the first that is accepted
ends the guess. The chain is the same however deep the guess, and whichever chains share its batch.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from jaxgrn.engine.hardware import as_one_kernel
from jaxgrn.engine.stream import Jobs
from jaxgrn.search.judges import Judge
from jaxgrn.search.mutations import DRAWS, Mutation, Room


class Chains(NamedTuple):
    """The carried state; every field starts with the chains' axis."""

    key: Any  # [2] of uint32
    sigma: Any
    matrix: Any
    error: Any
    iteration: Any  # -1 until the starting network has been judged
    accepted: Any
    best_matrix: Any
    best_error: Any
    history: Any  # the error after each of `Rules.marks` iterations


class Rules(NamedTuple):
    """The traced numbers that all chains share."""

    numbers: Any  # the judge's
    room: Room
    transient: Any
    extra: Any
    nudge: Any
    marks: Any
    until: Any  # a chain stops at this iteration,
    threshold: Any  # or under this error


class Kernel(NamedTuple):
    """What is static: the judge, the mutation, and how many proposals are judged in a round."""

    judge: Judge
    mutation: Mutation
    proposals: int


def init(matrices: NDArray[np.int8], sigma: Any, rng: np.random.Generator, marks: int = 0) -> Chains:
    """Chains at the given networks, [chains, N, N], each with a key drawn from `rng`."""
    count = len(matrices)
    return Chains(
        key=rng.integers(2**32, size=(count, 2), dtype=np.uint32),
        sigma=np.full(count, sigma, np.float32),
        matrix=matrices.copy(),
        error=np.full(count, np.inf, np.float32),
        iteration=np.full(count, -1, np.int32),
        accepted=np.zeros(count, np.int32),
        best_matrix=matrices.copy(),
        best_error=np.full(count, np.inf, np.float32),
        history=np.full((count, marks), np.inf, np.float32),
    )


def running(chains: Chains, rules: Rules) -> Any:
    return (chains.iteration < rules.until) & (chains.error >= rules.threshold)


def ceiling(error: Array, sigma: Array, draw: Array) -> Array:
    """The highest error that is accepted: a rise Δ gets through with probability exp(-Δ / (σ ε))."""
    return error * (1 - sigma * jnp.log(1 - draw))


def block(kernel: Kernel, rules: Rules, chains: Chains, count: Array, rounds: Array) -> tuple[Chains, Array]:
    """Advance the first `count` chains by `rounds` rounds, or until a quarter of them have stopped."""
    return as_one_kernel(kernel.judge.tile, functools.partial(_rounds, kernel), rules, chains, count, rounds)


def _rounds(
    kernel: Kernel, rules: Rules, chains: Chains, count: Array, rounds: Array
) -> tuple[Chains, Array]:
    real = jnp.arange(len(chains.error), dtype=jnp.int32) < count

    def worthwhile(carry: tuple[Chains, Array, Array]) -> Array:
        chains, _, done = carry
        return (done < rounds) & (4 * (real & running(chains, rules)).sum(dtype=jnp.int32) > 3 * count)

    def one_round(carry: tuple[Chains, Array, Array]) -> tuple[Chains, Array, Array]:
        chains, occupancy = step(kernel, rules, carry[0], count)
        return chains, carry[1] + occupancy, carry[2] + 1

    return lax.while_loop(worthwhile, one_round, (chains, jnp.zeros(2, jnp.float32), jnp.int32(0)))[:2]


def step(kernel: Kernel, rules: Rules, chains: Chains, count: Array) -> tuple[Chains, Array]:
    """One round: each of the first `count` chains moves to its first accepted proposal, or past them all."""
    job = jnp.arange(kernel.proposals, dtype=jnp.int32)
    depth = kernel.proposals // count
    parents = jax.tree.map(lambda field: field[job % count], chains)
    parents = parents._replace(iteration=parents.iteration + job // count)
    matrices, transients, ceilings, nudges = jax.vmap(lambda c: _propose(kernel.mutation, rules, c))(parents)
    results = kernel.judge(rules.numbers, Jobs(matrices, transients, ceilings, depth * count, count, nudges))

    winner = results.winners[: len(chains.error)]
    accepted = winner < kernel.proposals
    taken = jnp.where(accepted, winner // count + 1, jnp.minimum(depth, rules.until - chains.iteration))
    taken = jnp.where(running(chains, rules), taken, 0)
    moved = jax.vmap(lambda *arguments: _move(rules, *arguments))
    return moved(chains, taken, accepted, matrices[winner], results.errors[winner]), results.occupancy


def _propose(mutation: Mutation, rules: Rules, chain: Chains) -> tuple[Array, Array, Array, Array | None]:
    """One chain's proposal at its iteration: the matrix, the transient, the ceiling and the nudge."""
    key = jax.random.wrap_key_data(chain.key, impl="threefry2x32")
    nudged = 0 if rules.nudge is None else len(chain.matrix)
    draws = jax.random.uniform(
        jax.random.fold_in(key, chain.iteration + 1), (DRAWS + 2 + nudged,), jnp.float32
    )
    moves, extra, luck, nudge = draws[:DRAWS], draws[DRAWS], draws[DRAWS + 1], draws[DRAWS + 2 :]
    return (
        jnp.where(chain.iteration < 0, chain.matrix, mutation(chain.matrix, rules.room, moves)),
        rules.transient + rules.extra * extra,
        jnp.where(running(chain, rules), ceiling(chain.error, chain.sigma, luck), -1),
        rules.nudge * (2 * nudge - 1) if nudged else None,
    )


def _move(rules: Rules, chain: Chains, taken: Array, accepted: Array, matrix: Array, error: Array) -> Chains:
    """One chain after `taken` iterations, of which the last may have been `accepted`."""
    iteration = chain.iteration + taken
    record = accepted & (error < chain.best_error)
    return chain._replace(
        matrix=jnp.where(accepted, matrix, chain.matrix),
        error=jnp.where(accepted, error, chain.error),
        iteration=iteration,
        accepted=chain.accepted + (accepted & (iteration > 0)).astype(jnp.int32),
        best_matrix=jnp.where(record, matrix, chain.best_matrix),
        best_error=jnp.where(record, error, chain.best_error),
        history=jnp.where(accepted & (rules.marks >= iteration), error, chain.history),
    )
