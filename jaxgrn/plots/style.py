"""What the pictures share: colours, figures that need neither pyplot nor global settings, and saving."""

import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from jaxgrn.formats.atomic import write_atomically
from jaxgrn.model.checks import choice

# Okabe and Ito's colours, which stay apart under every common kind of colour blindness.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
INK, GREY, PALE = "#222222", "#8C8C8C", "#EBEBEB"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK)

FONT = 9  # points
DPI = 150
_UNDATED: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


class Picture(Figure):
    """A figure that a notebook displays although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        return rendered(self, dpi=110)


def new_figure(width: float, height: float, *, constrained: bool = True) -> Figure:
    """An empty figure; the size is in inches."""
    layout: Any = "constrained" if constrained else "none"
    figure = Picture(figsize=(width, height), dpi=DPI, facecolor="white", layout=layout)
    FigureCanvasAgg(figure)
    return figure


def tidy(axes: Axes, xlabel: str = "", ylabel: str = "") -> None:
    """Give axes the common look, and their labels."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set(color=INK, linewidth=0.6)
    axes.tick_params(which="both", labelsize=FONT - 1, color=INK, labelcolor=INK, width=0.6)
    axes.set_xlabel(xlabel, fontsize=FONT, color=INK)
    axes.set_ylabel(ylabel, fontsize=FONT, color=INK)


def literal(text: str, most: int = 24) -> str:
    """A user's text as a label: cut to `most` characters, and never read as mathematics."""
    return (text if len(text) <= most else text[: most - 1] + "…").replace("$", r"\$")


def rendered(figure: Figure, kind: str = "png", dpi: float = DPI) -> bytes:
    """The contents of a PNG, SVG or PDF file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=dpi, metadata=_UNDATED[kind])
    return buffer.getvalue()


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a .png, .svg or .pdf file in one step."""
    kind = choice("The picture's suffix", Path(path).suffix.lower().lstrip("."), _UNDATED)
    write_atomically(path, rendered(figure, kind))


def legend_below(figure: Figure, handles: Sequence[Artist], title: str | None = None) -> None:
    """One row of labelled handles along the figure's lower edge."""
    place: Any = "lower center" if figure.get_layout_engine() is None else "outside lower center"
    figure.legend(handles=handles, loc=place, ncols=len(handles), frameon=False, title=title,
                  fontsize=FONT - 1, title_fontsize=FONT - 1, columnspacing=1.5)  # fmt: skip
