"""Where the nodes of a wiring diagram go. Points are complex numbers, and neighbours are about 1 apart.

Inputs stand in a column on the left and outputs on the right. Each module of the middle layer gets a
band of a honeycomb between them, in which its nodes move to shorten links and undo crossings.
"""

import math

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from jaxgrn.model.network import Network

Points = NDArray[np.complex128]

_ROW = math.sqrt(3) / 2
_STRETCH = 1.25  # of the finished picture, from left to right
_FAN = 0.18  # more room before the outputs for each row, where links from all modules gather
_CELLS_PER_NODE = 2.5
_MOST_SWEEPS = 40
_EFFORT = 80_000  # sweeps times nodes times links
_CROSSING, _GRAZE, _BACKWARDS, _OFF_CENTRE = 1.5, 2.0, 0.25, 0.1  # costs, in lengths of link
_CROWDING = 0.025  # for two neighbours, times the links of each


def positions(network: Network) -> Points:
    """[N]. The same network always gets the same places."""
    problem = network.problem
    linked = (network.matrix != 0) & ~np.eye(problem.nodes, dtype=bool)
    ends = np.argwhere(linked)  # [links, 2]: target and source
    cells = _cells(network, linked)
    generator = np.random.default_rng(0)
    places = np.full(problem.nodes, np.nan, complex)
    for node, own in enumerate(cells):
        places[node] = generator.choice(own[~np.isin(own, places)])

    sweeps = int(np.clip(_EFFORT // max(problem.nodes * len(ends), 1), 2, _MOST_SWEEPS))
    for temperature in np.r_[np.geomspace(2.0, 0.2, sweeps - 1), 0]:
        for node in generator.permutation(problem.nodes):
            free = cells[node][~np.isin(cells[node], np.delete(places, node))]
            off_centre = np.abs(free.real - cells[node].real.mean())
            costs = _costs(int(node), free, places, ends) + _OFF_CENTRE * off_centre
            places[node] = free[np.argmin(costs - temperature * generator.gumbel(size=len(free)))]
    return _closed_up(places, problem.inputs, problem.outputs)


def distances(points: Points, starts: Points, stops: Points) -> NDArray[np.float64]:
    """From points to straight segments; the three broadcast."""
    along = stops - starts
    share = np.clip(((points - starts) * along.conj()).real / np.maximum(np.abs(along) ** 2, 1e-12), 0, 1)
    return np.abs(points - starts - share * along)


def _cells(network: Network, linked: NDArray[np.bool_]) -> list[Points]:
    """For each node, the places that it may take."""
    problem = network.problem
    middle = nx.from_numpy_array(linked | linked.T).subgraph(
        range(problem.inputs, problem.nodes - problem.outputs)
    )
    modules = [sorted(module) for module in nx.connected_components(middle) if len(module) > 2]
    loose = sorted(set(middle).difference(*modules))

    def height(module: list[int]) -> float:
        feeding = np.nonzero(linked[module, : problem.inputs])[1]
        return float(feeding.mean()) if feeding.size else problem.inputs

    largest = max(map(len, [*modules, loose]))
    columns = math.ceil(math.sqrt(max(_CELLS_PER_NODE * largest, problem.middle, 1)))
    cells: dict[int, Points] = {}
    row = 0
    for module in filter(None, [*sorted(modules, key=height), loose]):
        rows = row + np.arange(math.ceil(_CELLS_PER_NODE * len(module) / columns) + (len(modules) == 1))
        band = np.arange(columns) + (rows % 2 / 2 - 1j * _ROW * rows)[:, None]
        cells |= dict.fromkeys(module, band.ravel())
        row += len(rows)

    def column(x: float, count: int) -> Points:
        length = max(row, 2 * count - 1 if count < 8 else count + 1)
        return np.full(length, x, complex) - 1j * _ROW * (np.arange(length) - (length - row) / 2)

    left, right = column(-1.3, problem.inputs), column(columns + 0.8 + _FAN * row, problem.outputs)
    return [cells.get(node, left if node < problem.inputs else right) for node in range(problem.nodes)]


def _costs(node: int, free: Points, places: Points, ends: NDArray[np.intp]) -> NDArray[np.float64]:
    """What it costs to put the node in each free cell."""
    own = (ends == node).any(axis=1)
    outgoing = ends[own, 1] == node
    here, partners = free[:, None], places[np.where(outgoing, ends[own, 0], ends[own, 1])]
    stops, starts = places[ends[~own]].T
    reach = partners - here  # [free, own links]
    cost = (np.abs(reach) + _BACKWARDS * np.maximum(np.where(outgoing, -1, 1) * reach.real, 0)).sum(axis=1)

    def side(origin: Points, direction: Points, point: Points) -> NDArray[np.float64]:
        return (direction.conj() * (point - origin)).imag

    a, b = here[..., None], partners[:, None]
    apart = side(a, b - a, starts) * side(a, b - a, stops) < -1e-9
    crossing = apart & (side(starts, stops - starts, a) * side(starts, stops - starts, b) < -1e-9)
    others = np.delete(places, node)
    grazes = ((distances(others, a, b) < 0.35) & (others != b)).sum(axis=(1, 2))
    grazes += (distances(here, starts, stops) < 0.35).sum(axis=1)
    degrees = np.delete(np.bincount(ends.ravel(), minlength=len(places)), node)
    cost += _CROWDING * own.sum() * ((np.abs(here - others) < 1.1) @ degrees)
    return cost + _CROSSING * crossing.sum(axis=(1, 2)) + _GRAZE * grazes


def _closed_up(places: Points, inputs: int, outputs: int) -> Points:
    """Shrink the empty stretches between rows, and between layers."""
    x, y = _STRETCH * places.real, places.imag
    levels, level = np.unique(y.round(6), return_inverse=True)
    y = np.r_[0, np.minimum(np.diff(levels), 1.4 * _ROW).cumsum()][level]
    middle = x[inputs:-outputs] if len(x) > inputs + outputs else np.zeros(1)
    x[:inputs], x[-outputs:] = middle.min() - 1.4, middle.max() + 1.3 + _FAN * np.ptp(y)
    return x + 1j * y
