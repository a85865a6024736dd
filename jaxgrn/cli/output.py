"""What the search commands show and leave behind. Results go to standard output, and progress to error."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from rich import progress as bars
from rich.console import Console

from jaxgrn.analysis.certificate import Certificate
from jaxgrn.formats.files import save
from jaxgrn.model.checks import InputError
from jaxgrn.model.network import Network
from jaxgrn.runs import checkpoint
from jaxgrn.runs.driver import Interrupted, Progress, Report

Result = TypeVar("Result")

INTERRUPTED = 130
_LOG_SECONDS = 5


def watched(label: str, out: Path | None, run: Callable[[Report], Result]) -> tuple[Result, bool]:
    """Run with a progress bar. Return the result, and whether Ctrl-C cut it short."""
    try:
        with progress_bar(label) as report:
            return run(report), False
    except Interrupted as stop:
        resume = "The same command resumes." if out else "With --out, a run can be resumed."
        print(f"Interrupted; this is the result so far. {resume}", file=sys.stderr)
        return stop.partial, True


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Report]:
    """A bar with the best error and the time left; in a log, a line every few seconds."""
    console = Console(stderr=True)
    columns = (
        bars.TextColumn(label),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TextColumn("best error {task.fields[error]}"),
        bars.TimeRemainingColumn(),
        bars.TextColumn("left"),
    )
    with bars.Progress(*columns, console=console, disable=not console.is_terminal) as bar:
        task, logged = bar.add_task(label, total=1, error="-"), time.monotonic()

        def report(progress: Progress) -> None:
            nonlocal logged
            error = f"{progress.error:.4f}" if np.isfinite(progress.error) else "-"
            bar.update(task, completed=progress.fraction, error=error)
            if bar.disable and (progress.fraction >= 1 or time.monotonic() - logged > _LOG_SECONDS):
                left = 0 if progress.fraction >= 1 else bar.tasks[0].time_remaining
                rest = "" if left is None else f", {left:.0f} s left"
                print(f"{label}: {progress.fraction:.0%}, best error {error}{rest}", file=sys.stderr)
                logged = time.monotonic()

        yield report


def refuse_foreign(out: Path | None, *names: str) -> None:
    """Refuse a folder in which results of these names stand that no checkpoint accounts for."""
    if out is not None and not (out / checkpoint.FILE).exists():
        for name in names:
            if (out / name).exists():
                raise InputError(
                    f"{out / name} is not from a run that can be resumed; move it, or use another --out."
                )


def show_network(network: Network, certificate: Certificate) -> None:
    problem = network.problem
    print(f"Target {problem.target}: {problem.middle} middle nodes, {network.links} links")
    for name, row in zip(network.names, network.matrix, strict=True):
        if row.any():
            sources = (f"{'+' if row[j] > 0 else '-'}{network.names[j]}" for j in np.flatnonzero(row))
            print(f"  {name} <- {' '.join(sources)}")
    print(certificate)


def leave_network(out: Path | None, network: Network, course: Any = None) -> None:
    """Save `best.json`; with the search's `course`, its pictures too."""
    if out is not None:
        save(network, out / "best.json")
        from jaxgrn.plots.folder import leave_pictures  # matplotlib is slow to import

        pictures = [] if course is None else leave_pictures(out, network, course)
        print(f"Saved in {out}: {', '.join(['best.json', *(path.name for path in pictures)])}")
