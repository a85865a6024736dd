"""What recurs among many networks: small signed motifs, and the cores that larger networks contain."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxgrn.model.architecture import upstream
from jaxgrn.model.problem import Problem

_RANDOM_NETWORKS = 20_000


class Motif(NamedTuple):
    """The share of the networks that have a motif, and of random ones with the same numbers of links."""

    share: float
    by_chance: float


def motifs_present(matrices: NDArray[np.int8], outputs: int) -> dict[str, NDArray[np.bool_]]:
    """[B, N, N] -> [B] for each motif. Nodes with no path to an output are left out."""
    signs = (matrices * upstream(matrices, outputs)[..., None]).astype(np.float32)
    own = np.diagonal(signs, axis1=1, axis2=2)
    signs = signs * ~np.eye(matrices.shape[-1], dtype=bool)[None]
    back = signs.swapaxes(1, 2)
    paths, balance = np.abs(signs) @ np.abs(signs), signs @ signs  # of two links, through a third node
    plus, minus = paths + balance > 0, paths - balance > 0
    found = {
        "self-activation": own[:, None] > 0,
        "self-inhibition": own[:, None] < 0,
        "mutual activation": (signs > 0) & (back > 0),
        "mutual inhibition": (signs < 0) & (back < 0),
        "negative feedback of two nodes": signs * back < 0,
        "positive feedback of three nodes": plus & (back > 0) | minus & (back < 0),
        "negative feedback of three nodes": plus & (back < 0) | minus & (back > 0),
        "coherent feed-forward loop": plus & (signs > 0) | minus & (signs < 0),
        "incoherent feed-forward loop": plus & (signs < 0) | minus & (signs > 0),
    }
    return {name: where.any(axis=(1, 2)) for name, where in found.items()}


def recurring_motifs(problem: Problem, matrices: NDArray[np.int8]) -> dict[str, Motif]:
    """The motifs that occur in the networks, the commonest first."""
    if not len(matrices):
        return {}
    rng = np.random.default_rng(0)
    entries = np.tile(matrices[:, problem.mask], (-(-_RANDOM_NETWORKS // len(matrices)), 1))
    random = np.zeros((len(entries), problem.nodes, problem.nodes), np.int8)
    random[:, problem.mask] = rng.permuted(entries, axis=1) * rng.choice([-1, 1], entries.shape)
    seen, chance = motifs_present(matrices, problem.outputs), motifs_present(random, problem.outputs)
    shares = {name: Motif(float(seen[name].mean()), float(chance[name].mean())) for name in seen}
    return {name: shares[name] for name in sorted(seen, key=lambda n: -shares[n].share) if seen[name].any()}


def cores(matrices: NDArray[np.int8], orders: NDArray[np.intp]) -> dict[int, int]:
    """The networks that contain no other, each with how many contain it (itself too), the commonest first.

    One contains another if it has all its links, with their signs, in one of the `orders` of the nodes.
    """
    covered, found = np.zeros(len(matrices), bool), {}
    for index in np.argsort(np.count_nonzero(matrices, axis=(1, 2)), kind="stable").tolist():
        if not covered[index]:
            rows, columns = np.nonzero(matrices[index])
            within = np.zeros(len(matrices), bool)
            for order in orders:
                links = matrices[:, order[rows], order[columns]]
                within |= (links == matrices[index, rows, columns]).all(axis=1)
            covered |= within
            found[index] = int(within.sum())
    return dict(sorted(found.items(), key=lambda pair: -pair[1]))
