"""The paths of a wiring diagram's links: arcs that keep clear of nodes and of each other's ends."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from jaxgrn.plots.layout import Points

RADIUS = 0.23  # of a node
_GAP = 0.035  # between a link's head and its target
_SAMPLES = 48
_BENDS = np.array([0, *(side * bend for bend in (0.12, 0.24, 0.38, 0.55, 0.8, 1.1, 1.5) for side in (1, -1))])
_PASSES = 3  # in each, every link picks its path again, and self-links pick last
_BENDING = 1.1  # the cost of a unit of bend
_CLEARANCE = RADIUS + 0.13
_ELBOW_ROOM = 0.62  # radians between two ends on one node
_ALONGSIDE = 0.14  # two links this near, and about parallel, are hard to tell apart


def routes(places: Points, ends: NDArray[np.intp]) -> Points:
    """[links, samples], from the source's rim to the target's. `ends` is [links, 2]: target and source."""
    paths = np.zeros((len(ends), _SAMPLES), complex)
    angles = np.full(ends.shape, np.nan)  # at which each end meets its node
    between = np.flatnonzero(ends[:, 0] != ends[:, 1])
    arcs = {link: _arcs(*places[ends[link]]) for link in between}
    fixed = {link: _obstruction(arcs[link], np.delete(places, ends[link])) for link in between}
    rims = places[:, None] + RADIUS * np.exp(1j * np.linspace(0, 2 * np.pi, 12))

    for link in np.tile(np.argsort(ends[:, 0] == ends[:, 1], kind="stable"), _PASSES):
        angles[link] = np.nan
        others, own = paths[np.isfinite(angles[:, 0])], ends[link]
        if link in arcs:
            meets = np.angle(arcs[link][:, [-1, 0]] - places[own])
            crowding = sum(_crowding(meets[:, side], angles[ends == own[side]]) for side in (0, 1))
            costs = fixed[link] + _BENDING * np.abs(_BENDS) + crowding + _shadowing(arcs[link], others)
            paths[link] = arcs[link][np.argmin(costs)]
        else:
            paths[link] = _loop(places[own[0]], np.r_[others.ravel(), np.delete(rims, own, axis=0).ravel()])
        angles[link] = np.angle(paths[link, [-1, 0]] - places[own])
    return paths


def _arcs(target: complex, source: complex) -> Points:
    """[bends, samples]: parabolas that each stray from the straight line by one of the bends."""
    chord = target - source
    bulge = 4j * chord / abs(chord) * _BENDS[:, None] * min(abs(chord) / 2, 1)

    def at(share: NDArray[np.float64]) -> Points:
        return source + share * chord + share * (1 - share) * bulge

    fine = np.linspace(0, 0.5, 400)
    from_end = np.abs(at(fine) - source)  # the arc is symmetric
    first, last = (fine[(from_end < rim).sum(axis=1).clip(max=399)] for rim in (RADIUS, RADIUS + _GAP))
    return at(np.linspace(first, 1 - last, _SAMPLES, axis=1))


def _obstruction(arcs: Points, nodes: Points) -> NDArray[np.float64]:
    nearest = np.abs(arcs[..., None] - nodes).min(axis=1)
    return (12 * np.maximum(_CLEARANCE - nearest, 0) + 10 * (nearest < RADIUS + 0.03)).sum(axis=1)


def _crowding(angles: NDArray[np.float64], taken: NDArray[np.float64]) -> NDArray[np.float64]:
    apart = np.abs(np.angle(np.exp(1j * (angles[:, None] - taken[np.isfinite(taken)]))))
    return 2 * (np.maximum(1 - apart / _ELBOW_ROOM, 0) ** 2).sum(axis=1)


def _shadowing(arcs: Points, paths: Points) -> NDArray[np.float64]:
    """A cost for the length of each arc that runs alongside other paths. Crossing them is free."""

    def poses(curves: Points) -> NDArray[np.float64]:
        heading = 0.13 * np.exp(2j * np.angle(np.diff(curves)))  # doubled, so opposite headings are alike
        return np.stack([curves[:, 1:].real, curves[:, 1:].imag, heading.real, heading.imag], axis=-1)

    tree = KDTree(poses(paths).reshape(-1, 4), balanced_tree=False, compact_nodes=False)
    apart, _ = tree.query(poses(arcs), distance_upper_bound=_ALONGSIDE)
    return 5 * (np.maximum(1 - apart / _ALONGSIDE, 0) * np.abs(np.diff(arcs))).sum(axis=1)


def _loop(node: complex, taken: Points) -> Points:
    """A self-link, on the side of the node with the most room; above it where there is a choice."""
    out, back, t = np.exp(0.45j), np.exp(-0.45j), np.linspace(0, 1, _SAMPLES)
    controls = RADIUS * out, 2.7 * RADIUS * out, 2.7 * RADIUS * back, (RADIUS + _GAP) * back
    blends = (1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3
    sides = np.exp(1j * np.linspace(0, 2 * np.pi, 36, endpoint=False))
    loops = node + sides[:, None] * (np.array(controls) @ np.array(blends))
    room = np.abs(loops[..., None] - taken[np.abs(taken - node) < 1.1]).min(axis=2, initial=0.25)
    return loops[np.argmax(room.min(axis=1) + room[:, -8:].min(axis=1) + 0.01 * sides.imag)]
