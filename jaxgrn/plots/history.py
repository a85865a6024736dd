"""The error as a search goes on."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from jaxgrn.model.checks import InputError, numeric_array, shown
from jaxgrn.plots import style
from jaxgrn.runs.annealing import Run


def history(run: Run) -> Figure:
    """The chains' errors against the iteration: the lowest, the median, and the middle 80%."""
    if not isinstance(run, Run):
        raise InputError(f"The run is {shown(run)}; give what anneal returned.")
    figure, axes = _frame("iteration", "error")
    finite = np.isfinite(run.history)
    seen = finite.any(axis=0)
    iterations, errors = run.history_iterations[seen], np.where(finite, run.history, np.nan)[:, seen]
    marker = "o" if len(iterations) == 1 else ""
    if seen.any():
        lowest, low, median, high = np.nanquantile(errors, [0, 0.1, 0.5, 0.9], axis=0)
        if len(errors) > 1:
            axes.fill_between(iterations, low, high, color=style.SKY, alpha=0.3, lw=0, label="middle 80%")
            axes.plot(iterations, median, color=style.BLUE, linewidth=1.4, marker=marker, label="median")
        label = f"lowest of {len(errors):,} chains" if len(errors) > 1 else "the chain"
        axes.plot(iterations, lowest, color=style.VERMILION, lw=1.2, ls="--", marker=marker, label=label)
        style.legend_below(figure, axes.get_legend_handles_labels()[0])
    _scale(axes, errors)
    return figure


def best_so_far(x: ArrayLike, errors: ArrayLike, xlabel: str = "seconds") -> Figure:
    """The certified error of each improvement against the time, or whatever else `x` counts."""
    x, errors = numeric_array("x", x), numeric_array("errors", errors)
    if x.ndim != 1 or x.shape != errors.shape:
        raise InputError(f"x has shape {x.shape} and errors {errors.shape}; give two lists of one length.")
    figure, axes = _frame(style.literal(xlabel, 60), "certified error")
    axes.step(x, errors, where="post", color=style.BLUE, linewidth=1.4, marker="o", markersize=3)
    _scale(axes, errors)
    return figure


def _frame(xlabel: str, ylabel: str) -> tuple[Figure, Axes]:
    figure = style.new_figure(4.8, 3.2)
    axes = figure.subplots()
    style.tidy(axes, xlabel, ylabel)
    axes.grid(axis="y", color=style.PALE, linewidth=0.6)
    axes.set_axisbelow(True)
    return figure, axes


def _scale(axes: Axes, errors: np.ndarray) -> None:
    """Whole decades of error, unless there is no error to show."""
    positive = errors[np.isfinite(errors) & (errors > 0)]
    axes.set_xlim(left=0)
    if positive.size:
        axes.set_yscale("log")
        low, high = np.floor(np.log10(0.9 * positive.min())), np.ceil(np.log10(1.1 * positive.max()))
        axes.set_ylim(10.0 ** max(low, high - 8), 10.0**high)
        axes.yaxis.set_major_formatter(lambda x, _: np.format_float_positional(x, precision=12, trim="-"))
        axes.tick_params(axis="y", which="minor", labelleft=False)
