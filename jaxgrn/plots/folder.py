"""The pictures that a search leaves beside its network."""

import os
from pathlib import Path

from numpy.typing import ArrayLike

from jaxgrn.model.network import Network
from jaxgrn.plots.history import best_so_far, history
from jaxgrn.plots.responses import responses
from jaxgrn.plots.style import save_figure
from jaxgrn.plots.wiring import wiring
from jaxgrn.runs.annealing import Run

PICTURES = ("responses.png", "wiring.png", "history.png")


def leave_pictures(
    folder: str | os.PathLike[str],
    network: Network,
    course: Run | tuple[ArrayLike, ArrayLike],
    xlabel: str = "seconds",
) -> list[Path]:
    """Write `PICTURES` and return their paths. `course` is a run, or `xlabel`'s values and their errors."""
    progress = history(course) if isinstance(course, Run) else best_so_far(*course, xlabel)
    paths = [Path(folder, name) for name in PICTURES]
    for figure, path in zip((responses(network), wiring(network), progress), paths, strict=True):
        save_figure(figure, path)
    return paths
