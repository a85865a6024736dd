import contextlib
import errno
import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

import jaxgrn
from jaxgrn.cli import output
from jaxgrn.runs import certifying, checkpoint, driver

SMALL = jaxgrn.preset("small")
SETTINGS = {
    "anneal": {"sigma": 0.1, "chains": 32, "iterations": 3000, "seed": 3},
    "sweep": {"sigma": [0.01, 0.1], "chains": 16, "iterations": 3000, "seed": 3},
}
DESIGN = {"goal": 0.003, "seconds": 3600}
STORED = Path(__file__).with_name("runs")
each_method = pytest.mark.parametrize("method", SETTINGS)

# Runs a method in the shortest slices, and holds still part of the way through, until it is killed.
VICTIM = """
import json, sys
import jaxgrn
from jaxgrn.runs import driver

def hold(progress):
    if progress.fraction > 0.1:
        print(progress.fraction, flush=True)
        sys.stdin.read()

driver._SLICE_SECONDS = driver._SAVE_SECONDS = 0
method, settings, folder = sys.argv[1:]
getattr(jaxgrn, method)(jaxgrn.preset("small"), **json.loads(settings), checkpoint=folder, progress=hold)
"""


def run(method, folder=None, problem=SMALL, **changes):
    return getattr(jaxgrn, method)(problem, **{**SETTINGS[method], **changes}, checkpoint=folder)


def assert_same(result, expected):
    if isinstance(expected, xarray.Dataset):
        xarray.testing.assert_identical(result, expected)
    else:
        for name in ("errors", "matrices", "best_errors", "best_matrices", "acceptance", "history"):
            np.testing.assert_array_equal(getattr(result, name), getattr(expected, name))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != ".lock"}


def press_ctrl_c(_):
    signal.raise_signal(signal.SIGINT)


@pytest.fixture(scope="module")
def unbroken():
    return {method: run(method) for method in SETTINGS}


@pytest.fixture(autouse=True)
def short_slices(monkeypatch):
    """Every slice is as short as can be, and is saved. Ctrl-C works even if the shell turned it off."""
    monkeypatch.setattr(driver, "_SLICE_SECONDS", 0)
    monkeypatch.setattr(driver, "_SAVE_SECONDS", 0)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, handler)


@pytest.fixture
def begun(method, tmp_path):
    """The folder of a run that Ctrl-C stopped after its first slice."""
    with pytest.raises(jaxgrn.Interrupted):
        run(method, tmp_path, progress=press_ctrl_c)
    return tmp_path


@each_method
def test_a_live_run_holds_its_folder_and_resumes_after_a_kill(method, unbroken, tmp_path):
    arguments = [sys.executable, "-c", VICTIM, method, json.dumps(SETTINGS[method]), tmp_path]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as victim:
        try:
            reached = float(victim.stdout.readline())
            before = contents(tmp_path)
            with pytest.raises(jaxgrn.InputError, match="Another run is at work"):
                run(method, tmp_path)
            assert contents(tmp_path) == before
        finally:
            victim.kill()
    (tmp_path / ".checkpoint.npz.0123.tmp").write_bytes(b"a write that the kill cut short")
    seen = []
    assert_same(run(method, tmp_path, progress=seen.append), unbroken[method])
    assert reached < 1 and reached <= seen[0].fraction and seen[-1].fraction == 1
    assert list(contents(tmp_path)) == ["checkpoint.npz"]


def test_a_sweep_that_crashes_after_every_slice_repeats_no_certificate(unbroken, tmp_path, monkeypatch):
    tried, run_trials = [], certifying.run_trials

    def recorded(problem, matrices, step):
        tried.extend((matrix.tobytes(), step) for matrix in matrices)
        return run_trials(problem, matrices, step)

    def crash(progress):
        if progress.fraction < 1:
            raise ZeroDivisionError

    monkeypatch.setattr(certifying, "run_trials", recorded)
    monkeypatch.setattr(certifying, "_BATCH_WORK", 1)
    for _ in range(10_000):
        with contextlib.suppress(ZeroDivisionError):
            table = run("sweep", tmp_path, progress=crash)
            break
    assert_same(table, unbroken["sweep"])
    assert len(tried) == len(set(tried)) and len({step for _, step in tried}) == 2


@each_method
def test_ctrl_c_saves_and_shows_the_best_so_far(method, unbroken, command, tmp_path, monkeypatch):
    settings = {name: ",".join(map(str, np.atleast_1d(value))) for name, value in SETTINGS[method].items()}
    options = itertools.chain.from_iterable((f"--{name}", value) for name, value in settings.items())
    monkeypatch.setattr(driver, "_SAVE_SECONDS", np.inf)
    monkeypatch.setattr(output, "progress_bar", lambda _: contextlib.nullcontext(press_ctrl_c))
    status, out, error = command(method, "--preset", "small", *options, "--out", tmp_path)
    assert status == 130 and "certified error" in out and "same command resumes" in error
    assert {"checkpoint.npz", "best.json"} <= set(contents(tmp_path)) and not (tmp_path / "sweep.nc").exists()
    assert_same(run(method, tmp_path), unbroken[method])


@each_method
def test_other_settings_are_refused_by_name(method, begun):
    before = contents(begun)
    changes = {"seed": 4, "iterations": 10, "chains": 8, "sigma": 0.5, "scheme": "paper"}
    cases = [(name, {name: value}) for name, value in changes.items()]
    cases += [("target", {"problem": SMALL.replace(target="R0")})]
    cases += [("beta", {"problem": SMALL.replace(kinetics=jaxgrn.Kinetics(beta=9))})]
    cases += [("delay axis", {"delay": [0, 10]})] * (method == "sweep")
    for name, change in cases:
        with pytest.raises(jaxgrn.InputError, match=f"whose {name} is"):
            run(method, begun, **change)
    with pytest.raises(jaxgrn.InputError, match="whose method is"):
        run(next(other for other in SETTINGS if other != method), begun)
    assert contents(begun) == before


@each_method
def test_a_damaged_checkpoint_is_refused_and_kept(method, begun):
    path = begun / "checkpoint.npz"
    whole = path.read_bytes()
    with np.load(path) as stored:
        arrays = dict(stored)
    np.savez(path, **{**arrays, "error": arrays["error"][:3]})
    for damaged in (b"", b"text", whole[:-30], whole[:2000] + bytes(200) + whole[2200:], path.read_bytes()):
        path.write_bytes(damaged)
        with pytest.raises(jaxgrn.InputError, match="is damaged"):
            run(method, begun)
        assert contents(begun) == {"checkpoint.npz": damaged}


@given(place=st.integers(0, 200) | st.integers(0, 10**6), flips=st.integers(1, 255))
def test_no_changed_byte_is_read_as_data(tmp_path_factory, place, flips):
    store = checkpoint.Checkpoint(tmp_path_factory.mktemp("byte"), {"seed": 1})
    store.save({"x": np.arange(1000)})
    data = bytearray(store.path.read_bytes())
    data[place % len(data)] ^= flips
    store.path.write_bytes(data)
    with contextlib.suppress(jaxgrn.InputError):
        np.testing.assert_array_equal(store.load()["x"], np.arange(1000))


@each_method
def test_a_full_disk_keeps_the_last_checkpoint(method, begun, unbroken, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = contents(begun)
    with monkeypatch.context() as patch, pytest.raises(jaxgrn.InputError, match="free some space"):
        patch.setattr(os, "fsync", full)
        run(method, begun)
    assert contents(begun) == before
    assert_same(run(method, begun), unbroken[method])


@each_method
def test_a_version_1_checkpoint_resumes(method, tmp_path):
    """It was saved part of the way through, and the run must go on from there."""
    shutil.copy(STORED / f"{method}-checkpoint-version1.npz", tmp_path / "checkpoint.npz")
    with np.load(tmp_path / "checkpoint.npz") as stored:
        made, lowest = stored["iteration"].mean(), stored["best_error"].min()
    seen = []
    run(method, tmp_path, progress=seen.append)
    assert seen[0].fraction >= 0.9 * made / 3000 > 0.1 and seen[0].error <= lowest and seen[-1].fraction == 1


def test_ctrl_c_hands_over_a_certified_design_and_it_resumes(tmp_path):
    with pytest.raises(jaxgrn.Interrupted) as stop:
        jaxgrn.design(SMALL, **DESIGN, checkpoint=tmp_path, progress=press_ctrl_c)
    record = stop.value.partial.provenance
    assert not record["goal_met"]
    assert record["certificate"]["error"] == jaxgrn.certify(stop.value.partial).error
    assert jaxgrn.design(SMALL, **DESIGN, checkpoint=tmp_path).provenance["goal_met"]


@pytest.mark.parametrize(("strategy", "finished"), [("modules", False), ("population", True)])
def test_a_version_1_design_checkpoint_resumes(strategy, finished, tmp_path):
    shutil.copy(STORED / f"design-{strategy}-checkpoint-version1.npz", tmp_path / "checkpoint.npz")
    with np.load(tmp_path / "checkpoint.npz") as stored:
        history = stored["history"]
    record = jaxgrn.design(SMALL, **DESIGN, strategy=strategy, checkpoint=tmp_path).provenance
    assert record["goal_met"] and (history[-1, 1] <= DESIGN["goal"]) == finished
    np.testing.assert_allclose(np.array(record["history"])[: len(history), 1], history[:, 1], atol=1e-6)


def test_a_newer_checkpoint_and_foreign_results_are_refused(command, tmp_path, monkeypatch):
    (tmp_path / "sweep.nc").write_text("someone's results")
    status, _, error = command("sweep", "--preset", "small", "--out", tmp_path)
    assert status == 2 and "not from a run that can be resumed" in error
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "VERSION", 2)
        checkpoint.Checkpoint(tmp_path, {}).save({})
    with pytest.raises(jaxgrn.InputError, match="newer jaxgrn"):
        run("sweep", tmp_path)
