"""A sweep in three panels: mean error and mean links against σ, and error against links."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxgrn.analysis.trials import RESPONSE_LIMIT
from jaxgrn.plots import style
from jaxgrn.runs.sweep_table import checked_table, summary

if TYPE_CHECKING:
    import xarray

_MOST_LABELS = 12
_MOST_DOTS = 20_000
_LOWEST_ERROR = 1e-5  # where a lower one is drawn on the log scale


def sweep(table: "xarray.Dataset") -> Figure:
    """The figure of a sweep, or of a selection from it, with a curve for each point of its further axes.

    Bars are one standard error of the mean. The third panel shows each chain's final network.
    """
    table = checked_table(table)
    table = table.expand_dims([name for name in ("sigma", "chain") if name not in table.dims]).sortby("sigma")
    figure = style.new_figure(10.5, 3.4)
    errors, links, scatter = figure.subplots(1, 3)
    _curves(errors, links, summary(table))
    _dots(scatter, table)
    for axes, letter in zip(figure.axes, "abc", strict=True):
        axes.set_title(letter, loc="left", fontsize=style.FONT + 1, fontweight="bold")
    return figure


def _curves(errors: Axes, links: Axes, means: "xarray.Dataset") -> None:
    further = [name for name in means["mean_error"].dims if name != "sigma"]
    points = list(np.ndindex(*(means.sizes[name] for name in further)))
    few = len(points) <= len(style.PALETTE)
    colours = style.PALETTE if few else colormaps["viridis"](np.linspace(0, 0.9, len(points)))
    sigma = means["sigma"].values
    for index, (point, colour) in enumerate(zip(points, colours, strict=False)):
        curve = means.isel(dict(zip(further, point, strict=True)))
        named = index % -(-len(points) // _MOST_LABELS) == 0
        label = ", ".join(f"{name} {curve[name].item():g}" for name in further) or "as the chain saw it"
        for axes, name in ((errors, "error"), (links, "links")):
            mean, spread = curve[f"mean_{name}"].values, curve[f"{name}_sem"].values
            axes.errorbar(
                sigma, mean, spread, fmt="o-", color=colour, ms=3, lw=1, label=label if named else None
            )
    if not further:
        errors.plot(
            sigma, means["mean_certified"].values, "s--", color=style.GREY, ms=3, lw=1, label="certified"
        )
    for axes, label in ((errors, "mean error"), (links, "mean number of links")):
        if sigma.min() > 0:
            axes.set_xscale("log")
        else:
            axes.set_xscale("symlog", linthresh=sigma[sigma > 0].min(initial=1))
        style.tidy(axes, "σ", label)
    errors.set_ylim(bottom=0)
    errors.legend(fontsize=style.FONT - 1, frameon=False)


def _dots(axes: Axes, table: "xarray.Dataset") -> None:
    rng = np.random.default_rng(0)
    chosen = rng.permutation(table["error"].size)[:_MOST_DOTS]
    error, links, passed = (table[name].values.ravel()[chosen] for name in ("error", "links", "passed"))
    across, up = links + rng.uniform(-0.25, 0.25, len(links)), np.maximum(error, _LOWEST_ERROR)
    for rows, colour, label in ((~passed, style.ORANGE, "fails"), (passed, style.BLUE, "passes")):
        axes.scatter(across[rows], up[rows], s=6, color=colour, alpha=0.6, linewidths=0, label=label)
    axes.axhline(RESPONSE_LIMIT, color=style.GREY, lw=0.6, ls=":")
    axes.set_yscale("log")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    style.tidy(axes, "links", "final error")
    size = style.FONT - 1
    axes.legend(title="certificate", title_fontsize=size, fontsize=size, frameon=False, markerscale=2)
