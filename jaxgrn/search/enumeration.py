"""Every network of an architecture, once for each class of relabellings of its middle nodes.

The filled slots are chosen first, and kept if no relabelling gives an earlier choice. Their signs then
need comparing only under the relabellings that leave those slots in place.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from jaxgrn.model.checks import InputError
from jaxgrn.model.problem import Problem

MAX_MATRICES = 2_000_000_000
MAX_NODES = 32
MAX_RELABELLINGS = 720

_CHUNK = 1 << 14


def relabellings(problem: Problem) -> NDArray[np.intp]:
    """[G, N]: the orders of the nodes that move only middle ones and keep the mask.

    A space that is too large to list is refused.
    """
    import networkx

    _check_size(problem)
    graph = networkx.from_numpy_array(problem.mask, create_using=networkx.DiGraph, edge_attr=None)
    for node in graph:
        graph.nodes[node]["role"] = "middle" if 0 <= node - problem.inputs < problem.middle else node
    matcher = networkx.isomorphism.DiGraphMatcher(graph, graph, node_match=dict.__eq__)
    found = list(itertools.islice(matcher.isomorphisms_iter(), MAX_RELABELLINGS + 1))
    if len(found) > MAX_RELABELLINGS:
        raise InputError(
            f"The middle nodes can be relabelled in more than {MAX_RELABELLINGS} ways, which is the limit "
            "of a census; use at most 6 that are alike."
        )
    return np.array([[mapping[node] for node in graph] for mapping in found])


def count_networks(problem: Problem, orders: NDArray[np.intp]) -> int:
    """The number of classes, by Burnside's lemma: the mean number of matrices that a relabelling keeps."""
    kept = 0
    for images in _slot_images(problem, orders).tolist():
        by_links, unseen = [1] + [0] * _most_links(problem), set(images)
        while unseen:
            slot, length = unseen.pop(), 1
            while (slot := images[slot]) in unseen:
                unseen.remove(slot)
                length += 1
            # The slots of a cycle are all empty, all + or all -.
            by_links = [n + (2 * by_links[k - length] if k >= length else 0) for k, n in enumerate(by_links)]
        kept += sum(by_links)
    return kept // len(orders)


def networks(problem: Problem, orders: NDArray[np.intp]) -> Iterator[NDArray[np.int8]]:
    """Batches [B, N, N] with one matrix of each class, by rising number of links, in a fixed order."""
    images, (rows, columns) = _slot_images(problem, orders), np.nonzero(problem.mask)
    for links in range(_most_links(problem) + 1):
        powers = 1 << np.arange(links)
        for filled, symmetries in _fillings(images, links):
            for start in range(0, 1 << links, _CHUNK):
                codes = np.arange(start, min(start + _CHUNK, 1 << links))
                negative = (codes[:, None] & powers) != 0
                first = (codes[:, None] <= negative @ powers[symmetries].T).all(axis=1)
                batch = np.zeros((first.sum(), problem.nodes, problem.nodes), np.int8)
                batch[:, rows[filled], columns[filled]] = np.where(negative[first], -1, 1)
                yield batch


def _fillings(images: NDArray[np.intp], links: int) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """Each first choice of `links` slots, with how the relabellings that keep it permute its links."""
    slots = images.shape[1]
    binomials = np.array([[math.comb(slot, k + 1) for k in range(links)] for slot in range(slots)], np.int64)

    def position(choices: NDArray[np.intp]) -> NDArray[np.int64]:
        return binomials.reshape(slots, links)[np.sort(choices), np.arange(links)].sum(axis=-1)

    combinations = itertools.combinations(range(slots), links)
    while chunk := list(itertools.islice(combinations, _CHUNK)):
        choices = np.array(chunk, np.intp)
        for image in images:
            choices = choices[position(choices) <= position(image[choices])]
        for filled in choices:
            moved = images[:, filled]
            yield filled, np.searchsorted(filled, moved[(np.sort(moved) == filled).all(axis=1)])


def _slot_images(problem: Problem, orders: NDArray[np.intp]) -> NDArray[np.intp]:
    """[G, slots]: where each relabelling takes each slot."""
    index = np.cumsum(problem.mask).reshape(problem.mask.shape) - 1
    rows, columns = np.nonzero(problem.mask)
    return index[orders[:, rows], orders[:, columns]]


def _most_links(problem: Problem) -> int:
    return problem.links or problem.slots


def _check_size(problem: Problem) -> None:
    """The size is summed in logarithms, since it can have a hundred thousand digits."""
    links = np.arange(1, _most_links(problem) + 1)
    terms = np.cumsum(np.log(2 * (problem.slots - links + 1) / links))
    digits = np.logaddexp.reduce(np.r_[0, terms]) / math.log(10)
    if digits > math.log10(MAX_MATRICES):
        ceiling = "" if problem.links is None else f" with at most {problem.links:,} links"
        size = f"{round(10**digits):,}" if digits < 12 else f"{10 ** (digits % 1):.1f}e{int(digits)}"
        raise InputError(
            f"The architecture's {problem.slots:,} slots hold {size} matrices{ceiling}, and the limit of a "
            f"census is {MAX_MATRICES:,}; use fewer middle nodes or a ceiling on the links, or search with "
            "anneal or design."
        )
    if problem.nodes > MAX_NODES:
        raise InputError(f"{problem.nodes} nodes are past a census's limit of {MAX_NODES}; use fewer.")
