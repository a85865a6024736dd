import csv
import json
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import image

import jaxgrn
from jaxgrn import plots
from jaxgrn.runs import axes

SMALL = jaxgrn.preset("small")
SIZE = {"sigma": [0.01, 0.1], "chains": 16, "iterations": 1000, "seed": 3}
VERSION_1 = Path(__file__).with_name("runs") / "sweep-version1.nc"


@pytest.fixture(scope="module")
def table():
    return jaxgrn.sweep(SMALL, **SIZE)


def test_a_sweep_is_the_anneal_of_its_chains(table):
    run = jaxgrn.anneal(SMALL, sigma=np.repeat(SIZE["sigma"], 16), iterations=1000, seed=3)
    assert table["error"].dims == ("sigma", "chain")
    np.testing.assert_array_equal(table["error"], run.errors.reshape(2, 16))
    np.testing.assert_array_equal(table["matrix"], run.matrices.reshape(2, 16, 5, 5))
    np.testing.assert_array_equal(table["acceptance"], run.acceptance.reshape(2, 16))
    np.testing.assert_array_equal(table["links"], np.abs(run.matrices).sum(axis=(1, 2)).reshape(2, 16))


def test_verdicts_are_those_of_the_full_certificate(table):
    certificates = jaxgrn.certify(jaxgrn.Network(SMALL, m) for m in table["matrix"].values.reshape(-1, 5, 5))
    passed, confirmed, errors = (table[n].values.ravel() for n in ("passed", "confirmed", "certified_error"))
    exact = np.array([certificate.error for certificate in certificates])
    assert passed.tolist() == [certificate.passed for certificate in certificates]
    assert passed.any() and confirmed[passed].all() and not confirmed.all()
    np.testing.assert_array_equal(errors[confirmed], exact[confirmed])
    assert np.median(np.abs(errors - exact)[~confirmed]) < 0.001


def test_the_best_network_of_a_table_and_of_a_selection(table):
    best = jaxgrn.best_network(table)
    assert best.provenance["certificate"]["error"] == table["certified_error"].where(table["passed"]).min()
    cell = table.sel(sigma=best.provenance["sigma"], chain=best.provenance["chain"])
    np.testing.assert_array_equal(cell["matrix"], best.matrix)
    one = table.sel(sigma=0.1, chain=5)
    assert jaxgrn.best_network(one) == jaxgrn.Network(SMALL, one["matrix"].values)


def test_each_point_of_the_axes_is_a_sweep_of_its_own_and_compiles_nothing(table, caplog):
    size = {**SIZE, "sigma": [0.02, 0.3], "iterations": 20}
    jax.config.update("jax_log_compiles", True)  # the context manager would miss the workers' threads
    try:
        grid = jaxgrn.sweep(SMALL, **size, delay=[0, 20], kinetics={"beta": [5, 10]})
    finally:
        jax.config.update("jax_log_compiles", False)
    assert "Compiling" not in caplog.text
    assert grid["error"].dims == ("delay", "beta", "sigma", "chain")
    problem = jaxgrn.Problem("A20", middle=3, kinetics=jaxgrn.Kinetics(beta=5))
    point = grid.sel(delay=20, beta=5)
    xarray.testing.assert_equal(point.drop_vars(["delay", "beta"]), jaxgrn.sweep(problem, **size))
    assert jaxgrn.best_network(point).problem == problem


def test_the_command_sweeps_sizes_and_leaves_its_files(command, tmp_path):
    arguments = ["sweep", "A0", "--middle=2,3", "--links=4,6", "--sigma=0.01:0.1:2"]
    arguments += ["--chains=16", "--iterations=30"]
    status, out, _ = command(*arguments, "--out", tmp_path)
    assert status == 0 and "mean_error" in out
    table = jaxgrn.load_sweep(tmp_path / "sweep.nc")
    assert (table["links"] == table["fixed_links"]).all()
    fewer = table.sel(middle=2)
    assert not fewer["matrix"].sel(to_node="m3").any() and not fewer["matrix"].sel(from_node="m3").any()
    network = jaxgrn.best_network(fewer.sel(fixed_links=6))
    assert (network.problem, network.links) == (jaxgrn.Problem("A0", middle=2, links=6), 6)
    assert jaxgrn.load(tmp_path / "best.json") == jaxgrn.best_network(table)
    assert len((tmp_path / "summary.csv").read_text().splitlines()) == 1 + 8
    assert image.imread(tmp_path / "sweep.png").std() > 0
    assert command(*arguments, "--out", tmp_path)[:2] == (0, out)


@given(st.lists(st.integers(0, 200), min_size=1, max_size=4), st.integers(0, 500))
def test_a_delay_moves_the_whole_target(delays, delay):
    problem = jaxgrn.Problem([[f"A{d}" for d in delays], [0] * len(delays)], middle=2)
    moved = axes.problem_at(problem, {"delay": delay}).target
    np.testing.assert_array_equal(moved.kinds, problem.target.kinds)
    np.testing.assert_array_equal(moved.delays, problem.target.delays - min(delays) + delay)


def test_files_hold_the_table_and_its_summary(table, tmp_path):
    jaxgrn.save_sweep(table, tmp_path / "a.nc")
    xarray.testing.assert_identical(jaxgrn.load_sweep(tmp_path / "a.nc"), table)
    xarray.testing.assert_identical(xarray.load_dataset(tmp_path / "a.nc"), table)
    jaxgrn.save_sweep(table, tmp_path / "a.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    for row, errors, passed in zip(rows, table["error"].values, table["passed"].values, strict=True):
        assert float(row["mean_error"]) == pytest.approx(errors.mean(), rel=1e-4)
        assert float(row["error_sem"]) == pytest.approx(errors.std(ddof=1) / 4, rel=1e-4)
        assert float(row["passed"]) == passed.mean()


@pytest.mark.parametrize("selection", [{}, {"sigma": 0}, {"sigma": 0, "chain": 1}, {"chain": [2]}])
def test_any_selection_can_be_saved_and_drawn(table, tmp_path, selection):
    part = table.isel(selection)
    for name in ("a.nc", "a.csv"):
        jaxgrn.save_sweep(part, tmp_path / name)
    xarray.testing.assert_identical(jaxgrn.load_sweep(tmp_path / "a.nc"), part)
    drawn = plots.sweep(part).axes[0].lines[0].get_ydata()
    expected = part["error"].mean("chain") if "chain" in part.dims else part["error"]
    np.testing.assert_allclose(np.asarray(drawn, float), np.atleast_1d(expected), rtol=1e-6)


def test_a_version_1_file_opens():
    table = jaxgrn.load_sweep(VERSION_1)
    assert dict(table["error"].sizes) == {"delay": 1, "sigma": 2, "chain": 16}
    best = jaxgrn.best_network(table)
    assert best.problem == SMALL and best.provenance["certificate"]["passed"]


def test_bad_files_are_refused(table, tmp_path):
    whole = VERSION_1.read_bytes()
    (tmp_path / "cut.nc").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "empty.nc").touch()
    table.assign_attrs(version=2).to_netcdf(tmp_path / "newer.nc")
    xarray.Dataset({"x": 1}).to_netcdf(tmp_path / "other.nc")
    causes = {
        "cut": "damaged",
        "empty": "damaged",
        "newer": "upgrade",
        "other": "not hold",
        "no": "Cannot read",
    }
    for name, cause in causes.items():
        with pytest.raises(jaxgrn.InputError, match=cause):
            jaxgrn.load_sweep(tmp_path / f"{name}.nc")
    with pytest.raises(jaxgrn.InputError, match=r"\.nc"):
        jaxgrn.save_sweep(table, tmp_path / "a.xlsx")
    with pytest.raises(jaxgrn.InputError, match="not a sweep's"):
        jaxgrn.best_network(table["error"])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"sigma": []}, "one or more"),
        ({"sigma": [0.1, 0.1]}, "more than once"),
        ({"sigma": [0.1, -1]}, "sigma is -1"),
        ({"sigma": [float("nan")]}, "sigma is nan"),
        ({"sigma": "0.1"}, "numbers only"),
        ({"chains": 0}, "chains is 0"),
        ({"chains": 10**12}, "memory"),
        ({"middle": [2.5]}, "whole number"),
        ({"middle": [0, 3]}, "allows no link"),
        ({"links": [4, 16]}, "do not fit"),
        ({"delay": [-5]}, "delay is -5"),
        ({"delay": range(2000)}, "limit is 1,000"),
        ({"kinetics": {"zeta": [1]}}, "choose one of beta"),
        ({"kinetics": {"beta": [0]}}, "beta is 0"),
        ({"kinetics": [1]}, "by name"),
        ({"executor": 4}, "Executor"),
    ],
)
def test_bad_arguments_are_refused(change, cause):
    with pytest.raises(jaxgrn.InputError, match=cause):
        jaxgrn.sweep(SMALL, **{**SIZE, **change})


@pytest.mark.parametrize(
    "option",
    ["--sigma=a,b", "--sigma=", "--sigma=0:1:5", "--sigma=1:2", "--middle=2.5", "--vary=beta", "--vary=x=1"],
)
def test_bad_options_end_with_status_2(command, option):
    status, out, error = command("sweep", "--preset", "small", option)
    assert (status, out) == (2, "") and error.startswith("Error: ")


def test_importing_loads_no_heavy_library():
    code = "import json, sys, jaxgrn.cli.main; print(json.dumps(list(sys.modules)))"
    loaded = json.loads(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout)
    assert not {"xarray", "pandas", "dask", "distributed", "matplotlib", "h5py"} & set(loaded)
