import itertools
import multiprocessing
import os
import signal
import socket
import sys
from concurrent import futures

import pytest
import xarray
from distributed import Client, LocalCluster

import jaxgrn
from jaxgrn.runs import driver, executors

SMALL = jaxgrn.preset("small")
SIZE = {"sigma": [0.01, 0.1], "chains": 16, "iterations": 1000, "seed": 3}
COMMAND = ["sweep", "--preset=small", "--sigma=0.01,0.1", "--chains=16", "--iterations=1000", "--seed=3"]


@pytest.fixture(scope="module")
def local():
    return jaxgrn.sweep(SMALL, **SIZE)


@pytest.fixture(autouse=True)
def short_tasks(monkeypatch):
    monkeypatch.setattr(executors, "_TASK_SECONDS", 0)
    monkeypatch.setattr(driver, "_SLICE_SECONDS", 0.01)


class Faulty(futures.ThreadPoolExecutor):
    """Does every task, and then loses its result wherever `faults` yields an exception."""

    def __init__(self, faults):
        super().__init__(2)
        self.faults = iter(faults)

    def submit(self, call, *arguments):
        fault = next(self.faults, None)

        def run():
            result = call(*arguments)
            if fault:
                raise fault
            return result

        return super().submit(run)


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_table(local, command, tmp_path):
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        local_directory=str(tmp_path / "dask"),
        memory_limit=0,
    )
    with cluster, Client(cluster, timeout=120, set_as_default=False) as client:
        assert command(*COMMAND, "--scheduler", cluster.scheduler_address, "--out", tmp_path / "out")[0] == 0
        xarray.testing.assert_identical(jaxgrn.load_sweep(tmp_path / "out" / "sweep.nc"), local)

        processes, killed = client.run(os.getpid), []

        def kill_a_busy_worker(progress):
            if not killed and progress.fraction > 0.05:
                killed.extend([processes[name] for name, tasks in client.processing().items() if tasks][:1])
                for process in killed:
                    os.kill(process, signal.SIGKILL)

        table = jaxgrn.sweep(SMALL, **SIZE, executor=client, progress=kill_a_busy_worker)
        assert killed
        xarray.testing.assert_identical(table, local)
    with pytest.raises(jaxgrn.InputError, match="client is closed"):
        jaxgrn.sweep(SMALL, **SIZE, executor=client)


def test_lost_tasks_are_done_again(local):
    with Faulty(itertools.cycle([None, None, OSError("lost")])) as pool:
        xarray.testing.assert_identical(jaxgrn.sweep(SMALL, **SIZE, executor=pool), local)


def test_a_broken_pool_leaves_the_rest_to_this_process(local):
    with Faulty([None, None, futures.BrokenExecutor()]) as pool, pytest.warns(match="goes on here"):
        xarray.testing.assert_identical(jaxgrn.sweep(SMALL, **SIZE, executor=pool), local)


def test_workers_that_always_fail_end_a_sweep_that_can_be_resumed_without_them(local, tmp_path):
    faults = itertools.chain([None] * 2, itertools.repeat(ModuleNotFoundError("jaxgrn")))
    with Faulty(faults) as pool, pytest.raises(jaxgrn.InputError, match=r"ModuleNotFoundError.*resumes"):
        jaxgrn.sweep(SMALL, **SIZE, executor=pool, checkpoint=tmp_path)
    xarray.testing.assert_identical(jaxgrn.sweep(SMALL, **SIZE, checkpoint=tmp_path), local)


def test_a_forking_pool_and_a_closed_one_are_refused():
    forking = futures.ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("fork"))
    with forking, pytest.raises(jaxgrn.InputError, match="spawn"):
        jaxgrn.sweep(SMALL, **SIZE, executor=forking)
    with futures.ThreadPoolExecutor() as closed:
        pass
    with pytest.raises(jaxgrn.InputError, match="takes no work"):
        jaxgrn.sweep(SMALL, **SIZE, executor=closed)


def test_an_unreachable_scheduler_and_a_missing_extra_are_named(command, monkeypatch):
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:  # holds a port, and does not listen on it
        deaf.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{deaf.getsockname()[1]}"
        for address in (f"tcp://{place}", f"nonsense://{place}"):
            status, _, error = command(*COMMAND, "--scheduler", address)
            assert status == 2 and "No Dask scheduler answers" in error
        monkeypatch.setitem(sys.modules, "distributed", None)
        status, _, error = command(*COMMAND, "--scheduler", f"tcp://{place}")
        assert status == 2 and "jaxgrn[dask]" in error
