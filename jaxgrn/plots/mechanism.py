"""A mechanism in three panels: the fixed points, the trace, and its speed."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from jaxgrn.analysis.continuation import Branch
from jaxgrn.analysis.mechanism import Mechanism
from jaxgrn.model.checks import InputError, shown
from jaxgrn.plots import style

_MARKERS = {"fold": "o", "Hopf": "s", "branch point": "D"}


def mechanism(result: Mechanism) -> Figure:
    """Fixed points against the input's level, and the trace with its slow passages shaded.

    The node drawn in blue is the one that moves most in the longest passage, or else in the whole trace.
    """
    if not isinstance(result, Mechanism):
        raise InputError(f"The result is {shown(result)}; give what jaxgrn.mechanism returned.")
    network, longest = result.network, max(result.passages, key=lambda one: one.duration, default=None)
    motion = np.ptp(result.states, axis=0) if longest is None else np.abs(longest.direction)
    node = int(np.argmax(np.where(np.arange(len(motion)) == result.input, -1, motion)))
    name = style.literal(network.names[node])
    figure = style.new_figure(9.6, 3.2)
    points, trace, speed = figure.subplots(1, 3)

    branches = [branch for branch in (result.rest, result.final) if branch is not None]
    for branch in branches:
        _draw_branch(points, branch, result.input, node)
    points.plot(*result.states[:, [result.input, node]].T, color=style.BLUE, linewidth=1.2)
    style.tidy(points, f"level of {style.literal(network.names[result.input])}", f"level of {name}")

    trace.plot(result.time, result.states, color=style.GREY, linewidth=0.5, alpha=0.6)
    trace.plot(result.time, result.states[:, -network.problem.outputs :], color=style.VERMILION, linewidth=1)
    trace.plot(result.time, result.states[:, node], color=style.BLUE, linewidth=1.6)
    speed.semilogy(result.time, np.maximum(result.speed, 1e-12), color=style.INK, linewidth=1.1)
    slowest = [np.interp(passage.slowest, result.time, result.speed) for passage in result.passages]
    speed.set_ylim(max(min([1e-4, *slowest]) / 10, 1e-12), 2 * max(result.speed.max(), 0.5))
    for axes, label in ((trace, "level"), (speed, "speed, |dx/dt|")):
        style.tidy(axes, "time since the stimulus", label)
        axes.set_xlim(0, result.time[-1])
        for passage in result.passages:
            axes.axvspan(passage.begin, passage.end, facecolor=style.PALE, edgecolor="white", zorder=0)

    kinds = {one.kind for branch in branches for one in branch.bifurcations}
    handles = [
        Line2D([], [], color=style.INK, linewidth=1.3, label="stable"),
        Line2D([], [], color=style.INK, linewidth=0.9, linestyle="--", label="unstable"),
        *(
            Line2D([], [], ls="", marker=_MARKERS[k], mfc="white", mec=style.INK, label=k)
            for k in sorted(kinds)
        ),
        Line2D([], [], color=style.BLUE, linewidth=1.6, label=f"trace of {name}"),
        Line2D([], [], color=style.VERMILION, linewidth=1, label="outputs"),
        Patch(color=style.PALE, label="slow passage"),
    ]
    style.legend_below(figure, handles)
    return figure


def _draw_branch(axes: Axes, branch: Branch, across: int, up: int) -> None:
    x, y = branch.states[:, across], branch.states[:, up]
    axes.plot(x, np.where(branch.stable, y, np.nan), color=style.INK, linewidth=1.3)
    dashed = np.convolve(~branch.stable, np.ones(3))[1:-1] > 0  # and one point more, to close the gap
    axes.plot(x, np.where(dashed, y, np.nan), color=style.INK, linewidth=0.9, linestyle="--")
    for kind, _, state in branch.bifurcations:
        axes.plot(state[across], state[up], marker=_MARKERS[kind], ms=5, mfc="white", mec=style.INK, zorder=3)
