"""Robustness in four panels: perturbed constants, noise, the stimulus, and knock-outs."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxgrn.analysis.robustness import Outcome, Robustness
from jaxgrn.model.checks import InputError, shown
from jaxgrn.plots import style


def robustness(result: Robustness) -> Figure:
    """The share of samples that hold as a perturbation grows, and the errors of stimuli and knock-outs."""
    if not isinstance(result, Robustness):
        raise InputError(f"The result is {shown(result)}; give what jaxgrn.robustness returned.")
    figure = style.new_figure(7.4, 5.0)
    (spreads, noise), (stimulus, knockouts) = figure.subplots(2, 2)

    _shares(spreads, result.kinetics, color=style.BLUE, marker="o", label="kinetics")
    _shares(spreads, result.strengths, color=style.VERMILION, marker="s", label="link strengths")
    _shares(noise, result.noise, color=style.GREEN, marker="^")
    spreads.legend(frameon=False, fontsize=style.FONT - 1)
    style.tidy(spreads, "relative spread", "samples that hold")
    style.tidy(noise, "amplitude of the noise", "samples that hold")

    levels = np.abs(list(result.stimulus))
    stimulus.plot(levels, [one.error for one in result.stimulus.values()], color=style.INK, linewidth=0.9)
    _errors(stimulus, levels, list(result.stimulus.values()), style.INK, "o")
    if levels.all():
        stimulus.set_xscale("log")
        stimulus.xaxis.set_major_formatter("{x:g}")
    style.tidy(stimulus, "strength of the stimulus", "error")

    for label, table, colour, marker in (
        ("links", result.links, style.BLUE, "o"),
        ("nodes", result.nodes, style.VERMILION, "s"),
    ):
        ranked = sorted(table.values())
        _errors(knockouts, np.arange(1, len(ranked) + 1), ranked, colour, marker)
        knockouts.plot([], [], linestyle="", color=colour, marker=marker, markersize=4, label=label)
    knockouts.locator_params(axis="x", integer=True)
    knockouts.legend(frameon=False, fontsize=style.FONT - 1)
    style.tidy(knockouts, "knock-outs, from the mildest", "error")
    for axes in (stimulus, knockouts):
        axes.axhline(result.intact.error, color=style.GREY, linewidth=0.7, linestyle=":", zorder=0)
        top = max(1.06 * axes.dataLim.y1, 0.1)
        axes.set_ylim(-0.04 * top, top)
    note = "Lower panels: filled markers hold and open ones fail; the dotted line is the intact network."
    figure.supxlabel(note, fontsize=style.FONT - 1, color=style.INK)
    return figure


def _shares(axes: Axes, ladder: dict[float, Outcome], **look: Any) -> None:
    axes.semilogx(list(ladder), [one.holds for one in ladder.values()], linewidth=1.2, markersize=4, **look)
    axes.set_xticks(list(ladder), [f"{spread:g}" for spread in ladder])
    axes.minorticks_off()
    axes.set_ylim(-0.04, 1.04)
    axes.yaxis.set_major_formatter("{x:.0%}")


def _errors(axes: Axes, x: np.ndarray, outcomes: list[Outcome], colour: str, marker: str) -> None:
    fills = [colour if one.holds else "none" for one in outcomes]
    errors = [one.error for one in outcomes]
    axes.scatter(
        x, errors, s=16, marker=marker, facecolors=fills, edgecolors=colour, linewidths=0.7, zorder=3
    )
