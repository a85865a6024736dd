"""The grid of responses: a row for each output and a column for each stimulated input."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from jaxgrn.engine.flow import Floats, Flow
from jaxgrn.model import checks
from jaxgrn.model.network import Network, checked_network
from jaxgrn.model.target import FLAT, symbols
from jaxgrn.plots import style

MOST_PANELS = 6  # rows, and columns
_WINDOW = "#FBE9C0"
_LEAD = 0.08  # the time shown before the stimulus, as a share of the span


def responses(network: Network, *, extra_transient: float = 15.0) -> Figure:
    """Each output's level as each input is stimulated, with the windows in which a pulse is wanted.

    The first six inputs and outputs are drawn; `simulate` gives the traces of all.
    """
    problem = checked_network(network).problem
    extra = checks.number("extra_transient", extra_transient, 0, checks.MAX_TIME)
    rows, columns = min(problem.outputs, MOST_PANELS), min(problem.inputs, MOST_PANELS)
    known = network.provenance.get("target_known") is not False
    time, control, stimulated = _traces(network, problem.transient + extra, columns)
    figure, grid = _panels(rows, columns)
    top = max(1.0, control.max(), *(levels.max() for levels in stimulated))
    wanted, kinds, delays = symbols(problem.target), problem.target.kinds, problem.target.delays

    for column, levels in enumerate(stimulated):
        grid[0][column].plot(time, levels[:, column], color=style.INK, linewidth=1.1)
        title = f"{style.literal(network.names[column], 16)} stimulated"
        grid[0][column].set_title(title, fontsize=style.FONT, color=style.INK, y=1)
        for row in range(rows):
            axes, node = grid[row + 1][column], row - problem.outputs
            axes.plot(time, control[:, node], color=style.GREY, linewidth=0.8, linestyle=(0, (3, 2)))
            axes.plot(time, levels[:, node], color=style.BLUE, linewidth=1.4)
            if known:
                axes.text(0.98, 0.97, wanted[row][column], transform=axes.transAxes, ha="right", va="top",
                          fontsize=style.FONT, color=style.INK)  # fmt: skip
            if known and kinds[row, column] != FLAT:
                opens = delays[row, column]
                axes.axvspan(opens, opens + problem.window, color=_WINDOW, linewidth=0, zorder=0)

    for row, panels in enumerate(grid):
        name = style.literal(network.names[row - 1 - problem.outputs], 14) if row else "input"
        for column, axes in enumerate(panels):
            style.tidy(axes, "time since the stimulus" if row == rows else "", "" if column else name)
            axes.set(xlim=(time[0], time[-1]), ylim=(-0.05 * top, (1.25 if row else 1.1) * top))
            axes.locator_params(axis="x", nbins=5, steps=[1, 2, 3, 5, 6, 10])
            axes.locator_params(axis="y", nbins=3 if row else 2, steps=[1, 5, 10])
            axes.tick_params(labelbottom=row == rows, labelleft=column == 0)
    shown = f"The first {rows} of {problem.outputs} outputs and {columns} of {problem.inputs} inputs"
    _legend(figure, known, None if (rows, columns) == (problem.outputs, problem.inputs) else shown)
    return figure


def _traces(network: Network, transient: float, columns: int) -> tuple[Floats, Floats, list[Floats]]:
    """The times, [T], then the levels, [T, N], without a stimulus and with each of the first inputs'."""
    problem, flow = network.problem, Flow.of(network)
    intervals = flow.intervals(problem.span)
    before, _ = flow.trace(np.full(problem.nodes, problem.kinetics.initial), transient, intervals)
    earlier = np.linspace(-transient, 0, intervals + 1)
    lead = (earlier >= -_LEAD * problem.span) & (earlier < 0)
    flows = [flow, *(flow.stimulated(column, problem.kinetics.stimulus) for column in range(columns))]
    levels = [np.r_[before[lead], one.trace(before[-1], problem.span, intervals)[0]] for one in flows]
    return np.r_[earlier[lead], np.linspace(0, problem.span, intervals + 1)], levels[0], levels[1:]


def _panels(rows: int, columns: int) -> tuple[Figure, list[list[Axes]]]:
    """A low row for the inputs above the outputs' rows. Fixed margins are far quicker than a solver."""
    width, height = 0.75 + max(2.15 * columns, 3.9), 1.5 + max(1.15 * rows, 1.6)
    figure = style.new_figure(width, height, constrained=False)
    margins = {"left": 0.6 / width, "right": 1 - 0.15 / width, "top": 1 - 0.3 / height}
    spacing = {**margins, "bottom": 0.9 / height, "wspace": 0.1, "hspace": 0.2}
    grid = figure.subplots(
        rows + 1, columns, squeeze=False, height_ratios=[0.4] + [1] * rows, gridspec_kw=spacing
    )
    return figure, grid.tolist()


def _legend(figure: Figure, windows: bool, title: str | None) -> None:
    handles = [
        Line2D([], [], color=style.BLUE, linewidth=1.4, label="response"),
        Line2D([], [], color=style.GREY, linewidth=0.8, linestyle=(0, (3, 2)), label="no stimulus"),
        *([Patch(color=_WINDOW, label="window of the pulse")] if windows else []),
    ]
    style.legend_below(figure, handles, title)
