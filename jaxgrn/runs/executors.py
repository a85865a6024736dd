"""Where the tasks of long work run: in this process, on a `concurrent.futures.Executor`, or on Dask."""

import contextlib
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent import futures
from typing import Any, NamedTuple

from jaxgrn.model.checks import InputError, shown

_TASK_SECONDS = 1.5  # long against a round trip, and short against what a kill may lose
_MOST_FAILURES = 3  # in a row, for each worker
_CONNECT_SECONDS = 10
_RESUME = "a checkpoint, if there is one, holds the work so far, and the same call resumes it"


class Task(NamedTuple):
    """A piece of work that can be done anywhere, and again if it is lost."""

    call: Callable[[float], Any]  # can be pickled, and works for about that many seconds
    settle: Callable[[Any], None]  # takes the result, or None if it was lost


# Hands out the next task, sized for that many workers or for this process (None), if one is ready.
Source = Callable[[int | None], Task | None]


def work_here(source: Source, seconds: float) -> None:
    """Do tasks in this process for about `seconds`."""
    deadline = time.monotonic() + seconds
    while task := source(None):
        task.settle(task.call(max(deadline - time.monotonic(), 0)))
        if time.monotonic() >= deadline:
            return


class Dispatcher:
    """Keeps one task in flight for each worker of an executor. With no executor, it works here."""

    def __init__(self, executor: Any) -> None:
        distributed = sys.modules.get("distributed")  # whoever holds a client has imported it
        is_client = distributed is not None and isinstance(executor, distributed.Client)
        if is_client and executor.status != "running":
            raise InputError(f"The Dask client is {executor.status}; give one that is connected.")
        self._executor = executor.get_executor(pure=False) if is_client else _checked_executor(executor)
        self._client = executor if is_client else None
        self._flying: dict[futures.Future[Any], Task] = {}
        self._failures = 0
        self._warned = False

    def work(self, source: Source, seconds: float) -> None:
        """Send tasks and settle their results for about `seconds`."""
        if self._executor is None:
            work_here(source, seconds)
            return
        deadline = time.monotonic() + seconds
        try:
            workers = self._workers()
            self._fill(source, workers)
            while self._flying:
                left = max(deadline - time.monotonic(), 0)
                for future in futures.wait(self._flying, left, futures.FIRST_COMPLETED).done:
                    self._receive(future, workers)
                self._fill(source, workers)
                if time.monotonic() >= deadline:
                    break
        except futures.BrokenExecutor:
            warnings.warn("The executor lost a worker and broke; the work goes on here.", stacklevel=2)
            self.close()
            self._executor = None

    def close(self) -> None:
        """Take back the tasks in flight. The executor stays open, since it is the caller's."""
        while self._flying:
            future, task = self._flying.popitem()
            future.cancel()
            task.settle(None)

    def _workers(self) -> int:
        if self._client is None:
            return getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1
        try:
            threads = sum(self._client.nthreads().values())
        except Exception as error:  # Dask's errors for a lost connection share no base
            raise InputError(f"The Dask scheduler was lost ({error}); start it again: {_RESUME}.") from error
        if not (threads or self._warned):
            warnings.warn("The Dask cluster has no workers; waiting for one to join.", stacklevel=2)
            self._warned = True
        return max(threads, 1)

    def _fill(self, source: Source, workers: int) -> None:
        while len(self._flying) < workers and (task := source(workers)):
            self._send(task)

    def _send(self, task: Task) -> None:
        try:
            self._flying[self._executor.submit(task.call, _TASK_SECONDS)] = task
        except futures.BrokenExecutor:
            task.settle(None)
            raise
        except Exception as error:
            raise InputError(f"The executor takes no work ({error}); give a live one: {_RESUME}.") from error

    def _receive(self, future: futures.Future[Any], workers: int) -> None:
        error = futures.CancelledError() if future.cancelled() else future.exception()
        self._flying.pop(future).settle(future.result() if error is None else None)
        self._failures = 0 if error is None else self._failures + 1
        if isinstance(error, futures.BrokenExecutor):
            raise error
        if self._failures > _MOST_FAILURES * workers:
            raise InputError(
                f"{self._failures} tasks in a row failed on the workers, the last with {error!r}; check that "
                f"they have this release of jaxgrn and enough memory: {_RESUME}."
            ) from error


def _checked_executor(executor: Any) -> Any:
    if not isinstance(executor, futures.Executor | None):
        raise InputError(
            f"executor is {shown(executor)}; give a concurrent.futures.Executor or a dask.distributed.Client."
        )
    context = getattr(executor, "_mp_context", None)
    if context is not None and context.get_start_method() == "fork":
        raise InputError(
            "The process pool starts its workers by fork, which can hang once JAX has started; make it with "
            "ProcessPoolExecutor(mp_context=multiprocessing.get_context('spawn'))."
        )
    return executor


@contextlib.contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at `address`, or None without an address."""
    if address is None:
        yield None
        return
    if not address.strip():
        raise InputError("The scheduler's address is empty; give one such as tcp://HOST:8786.")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask; install it with: pip install 'jaxgrn[dask]'.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {shown(address)} ({error}); give the address that `dask "
            "scheduler` prints, such as tcp://HOST:8786, or leave it out to run here."
        ) from error
    with contextlib.closing(client):
        yield client
