"""The wiring diagram."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch
from numpy.typing import NDArray

from jaxgrn.model.architecture import upstream
from jaxgrn.model.network import Network, checked_network
from jaxgrn.plots import style
from jaxgrn.plots.layout import Points, positions
from jaxgrn.plots.routes import RADIUS, routes

MOST_NODES, MOST_LINKS = 80, 240  # of a diagram
_INCHES = 0.8  # between neighbouring nodes
_HEAD = 0.105
_SIGNS = {1: (style.BLUE, "activation", ">"), -1: (style.VERMILION, "inhibition", "|")}
_FILLS = {"input": "#FBE9C0", "middle": "white", "output": "#CDEBE1"}


def wiring(network: Network) -> Figure:
    """The network from inputs on the left to outputs on the right: arrowheads activate and bars inhibit.

    Nodes with no path to an output are grey. Past 80 nodes or 240 links, the signed matrix is drawn instead.
    """
    problem = checked_network(network).problem
    if problem.nodes > MOST_NODES or network.links > MOST_LINKS:
        return _matrix(network)
    places, ends = positions(network), np.argwhere(network.matrix)
    paths = routes(places, ends)
    figure, axes = _canvas(np.r_[_xy(places) - RADIUS, _xy(places) + RADIUS, _xy(paths.ravel())])
    for sign in _SIGNS:
        _draw_links(axes, paths[network.matrix[tuple(ends.T)] == sign], sign)

    layers = np.repeat(list(_FILLS), [problem.inputs, problem.middle, problem.outputs])
    useful = upstream(network.matrix, problem.outputs)
    for name, (x, y), layer, used in zip(network.names, _xy(places), layers, useful, strict=True):
        ink = style.INK if used else style.GREY
        axes.add_artist(Circle((x, y), RADIUS, facecolor=_FILLS[layer], edgecolor=ink, lw=0.8, zorder=3))
        lines = textwrap.wrap(name, 7)
        lines = lines if len(lines) <= 3 else [*lines[:2], lines[2][:6] + "…"]
        size = float(np.clip(33 / max(map(len, lines)), 4.8, style.FONT - len(lines)))
        label = "\n".join(map(style.literal, lines))
        axes.text(x, y, label, ha="center", va="center_baseline" if len(lines) == 1 else "center",
                  fontsize=size, color=ink, zorder=4)  # fmt: skip

    links = [
        Line2D([0, 1], [0, 0], color=colour, lw=1, marker=head, ms=6, mew=1.6 * (sign < 0), label=label)
        for sign, (colour, label, head) in _SIGNS.items()
    ]
    nodes = [
        Line2D([], [], ls="", marker="o", ms=8, mfc=_FILLS[layer], mec=style.INK, mew=0.6, label=layer)
        for layer in ("input", "output")
    ]
    style.legend_below(figure, links + nodes)
    for line in figure.legends[0].get_lines()[: len(links)]:
        line.set_markevery([-1])
    return figure


def _xy(points: Points) -> NDArray[np.float64]:
    return np.stack([points.real, points.imag], axis=-1)


def _canvas(drawn: NDArray[np.float64]) -> tuple[Figure, Axes]:
    """Axes that hold the points at a fixed scale, with room for the legend under them."""
    low, high = drawn.min(axis=0) - [0.2, 0.65], drawn.max(axis=0) + 0.2
    spare = np.maximum(np.array([5.2, 0]) - (high - low), 0) / 2
    low, high = low - spare, high + spare
    figure = style.new_figure(*(_INCHES * (high - low)), constrained=False)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set_axis_off()
    return figure, axes


def _draw_links(axes: Axes, paths: Points, sign: int) -> None:
    colour, label, _ = _SIGNS[sign]
    lines, heads = [], []
    for path in paths:
        tip = path[-1]
        shaft = path[: np.flatnonzero(np.abs(path - tip) > _HEAD)[-1] + 1]
        forward = (tip - shaft[-1]) / abs(tip - shaft[-1])
        corners = (
            [0, -1.15 + 0.45j, -1.15 - 0.45j] if sign > 0 else [0.62j, -0.3 + 0.62j, -0.3 - 0.62j, -0.62j]
        )
        heads.append(_xy(tip + _HEAD * forward * np.array(corners)))
        lines.append(_xy(np.r_[shaft, tip - _HEAD * forward * (1 if sign > 0 else 0.2)]))
    axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.95, zorder=1))
    axes.add_collection(PolyCollection(heads, facecolors=colour, linewidths=0, zorder=2, label=label))


def _matrix(network: Network) -> Figure:
    problem = network.problem
    figure = style.new_figure(8, 8.3)
    axes = figure.subplots()
    colours = ListedColormap([style.VERMILION, "white", style.BLUE])
    axes.imshow(network.matrix, cmap=colours, vmin=-1, vmax=1, interpolation="nearest")
    for edge in (problem.inputs - 0.5, problem.nodes - problem.outputs - 0.5):
        axes.axhline(edge, color=style.GREY, linewidth=0.5)
        axes.axvline(edge, color=style.GREY, linewidth=0.5)
    style.tidy(axes, "source", "target")
    ticks = np.unique(np.linspace(0, problem.nodes - 1, 32).round().astype(int))
    names = [style.literal(network.names[node], 12) for node in ticks]
    axes.set_xticks(ticks, names, rotation=90)
    axes.set_yticks(ticks, names)
    style.legend_below(figure, [Patch(color=colour, label=label) for colour, label, _ in _SIGNS.values()])
    return figure
