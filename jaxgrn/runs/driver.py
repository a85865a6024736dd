"""Drives long work a slice at a time, with progress, checkpoints and a clean stop on Ctrl-C."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, Protocol, TypeVar

from jaxgrn.model.checks import InputError, shown
from jaxgrn.runs import checkpoint
from jaxgrn.runs.checkpoint import Arrays, Folder

Result = TypeVar("Result", covariant=True)

_SLICE_SECONDS = 0.5
_SAVE_SECONDS = 2.5


class Progress(NamedTuple):
    """What a `progress` callback is given."""

    fraction: float  # of the work, or of the time allowed
    error: float  # the lowest so far


Report = Callable[[Progress], None]


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run, and its checkpoint, if it has one, is saved. `partial` is the result so far."""

    def __init__(self, partial: Any) -> None:
        super().__init__("The run was interrupted; this exception's `partial` holds the result so far.")
        self.partial = partial


class Work(Protocol[Result]):
    def advance(self, seconds: float) -> bool:
        """Work for about this long, and say whether all is done."""

    def progress(self) -> Progress: ...

    def snapshot(self) -> Arrays: ...

    def restore(self, arrays: Arrays) -> None:
        """Go on from a snapshot. Raise KeyError or ValueError if it is not one of this work."""

    def result(self) -> Result: ...


def drive(
    work: Work[Result], settings: Mapping[str, Any], folder: Folder | None, report: Report | None
) -> Result:
    """Do the work to its end, resuming from the folder's checkpoint if it was made with these settings."""
    if not (report is None or callable(report)):
        raise InputError(f"progress is {shown(report)}; give a function of one argument, such as print.")
    with checkpoint.opened(folder, settings) as store, _deferred_stop() as stop:
        if store and (arrays := store.load()) is not None:
            try:
                work.restore(arrays)
            except (KeyError, ValueError) as error:
                raise store.damaged() from error
        done, saved = False, float("-inf")
        while not (done or stop.is_set()):
            done = work.advance(_SLICE_SECONDS)
            if store and (done or time.monotonic() - saved > _SAVE_SECONDS):
                store.save(work.snapshot())
                saved = time.monotonic()
            if report:
                report(work.progress())
        if store and not done:
            store.save(work.snapshot())
    if stop.is_set():
        raise Interrupted(work.result())
    return work.result()


@contextlib.contextmanager
def _deferred_stop() -> Iterator[threading.Event]:
    """Turn the first Ctrl-C into a flag, so that it cannot fall between two halves of an update."""
    stop = threading.Event()
    ours = threading.current_thread() is threading.main_thread()
    if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield stop
        return

    def defer(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, defer)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
