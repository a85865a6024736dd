"""A sweep in three panels: mean error and mean links against σ, and error against links."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from jaxgrn.plots import style
from jaxgrn.runs.sweep_table import checked_table, summary

if TYPE_CHECKING:
    import xarray

_MOST_LABELS = 12
_MOST_DOTS = 20_000
_LOWEST_ERROR = 1e-5  # where a lower one is drawn on the log scale
_LINE: dict[str, Any] = {"markersize": 3, "linewidth": 1}
_LEGEND: dict[str, Any] = {"fontsize": style.FONT - 1, "frameon": False}


def sweep(table: "xarray.Dataset") -> Figure:
    """The figure of a sweep, or of a selection from it, with a curve for each point of its further axes.

    Bars are one standard error of the mean. The third panel shows each chain's final network. Where
    rewiring keeps the links fixed, the acceptance rate and σ take their place.
    """
    table = checked_table(table)
    table = table.expand_dims([name for name in ("sigma", "chain") if name not in table.dims]).sortby("sigma")
    means, links, sigma = summary(table), table["links"], table["sigma"].values
    figure = style.new_figure(10.5, 3.4)
    left, centre, right = figure.subplots(1, 3)

    _curves(left, "mean error", means["mean_error"], means["error_sem"])
    if means["mean_certified"].ndim == 1:
        left.plot(sigma, means["mean_certified"].values, "s--", color=style.GREY, **_LINE, label="certified")
    left.set_ylim(bottom=0)
    left.legend(**_LEGEND)

    if (links != links.isel(sigma=0, chain=0)).any():
        _curves(centre, "mean number of links", means["mean_links"], means["links_sem"])
    else:
        _curves(centre, "share of proposals accepted", means["acceptance"])

    if links.min() < links.max():
        _dots(
            right, table, "links", links.values + np.random.default_rng(0).uniform(-0.25, 0.25, links.shape)
        )
        right.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        _dots(right, table, "σ", table["sigma"].broadcast_like(links).values)
        _scale_by_sigma(right, sigma)

    for axes, letter in zip(figure.axes, "abc", strict=True):
        axes.set_title(letter, loc="left", fontsize=style.FONT + 1, fontweight="bold")
    return figure


def _curves(
    axes: Axes, label: str, means: "xarray.DataArray", bars: "xarray.DataArray | None" = None
) -> None:
    further, sigma = [name for name in means.dims if name != "sigma"], means["sigma"].values
    points = list(np.ndindex(*(means.sizes[name] for name in further)))
    few = len(points) <= len(style.PALETTE)
    colours = style.PALETTE if few else colormaps["viridis"](np.linspace(0, 0.9, len(points)))
    for index, (point, colour) in enumerate(zip(points, colours, strict=False)):
        place = dict(zip(further, point, strict=True))
        curve, spread = means.isel(place), None if bars is None else bars.isel(place).values
        name = ", ".join(f"{name} {curve[name].item():g}" for name in further) or "as the chain saw it"
        named = index % math.ceil(len(points) / _MOST_LABELS) == 0
        axes.errorbar(
            sigma, curve.values, spread, fmt="o-", color=colour, **_LINE, label=name if named else None
        )
    _scale_by_sigma(axes, sigma)
    style.tidy(axes, "σ", label)


def _dots(axes: Axes, table: "xarray.Dataset", label: str, across: NDArray[Any]) -> None:
    chosen = np.random.default_rng(0).permutation(across.size)[:_MOST_DOTS]
    x, error, passed = (
        np.ravel(values)[chosen] for values in (across, table["error"].values, table["passed"].values)
    )
    y = np.maximum(error, _LOWEST_ERROR)
    for rows, colour, verdict in (
        (~passed, style.ORANGE, "fails"),
        (passed, style.BLUE, "passes the certificate"),
    ):
        axes.scatter(x[rows], y[rows], s=8, color=colour, alpha=0.7, linewidths=0, label=verdict)
    axes.set_yscale("log")
    style.tidy(axes, label, "final error")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, ncols=2, markerscale=2, **_LEGEND)


def _scale_by_sigma(axes: Axes, sigma: NDArray[np.float64]) -> None:
    if sigma.min() > 0:
        axes.set_xscale("log")
    else:
        axes.set_xscale("symlog", linthresh=sigma[sigma > 0].min(initial=1))
