import functools
import itertools
import os
import subprocess
import sys

import chex
import jax
import numpy as np
import pytest
import reference

import jaxgrn
from jaxgrn.analysis.ranking import best_by_certificate
from jaxgrn.engine import hardware
from jaxgrn.runs.annealing import Annealing
from jaxgrn.search import metropolis

SMALL = jaxgrn.preset("small")


@pytest.fixture(scope="module")
def run():
    return jaxgrn.anneal(SMALL, chains=256, iterations=1500, sigma=0.1, seed=0)


def test_it_finds_a_pulse(run):
    assert run.certificate.passed and run.certificate.error < 0.03
    assert reference.euler_errors(SMALL, [run.best.matrix]).item() == pytest.approx(
        run.certificate.error, abs=2e-3
    )
    assert run.best.provenance["certificate"]["error"] == run.certificate.error


def test_the_run_describes_its_chains(run):
    assert run.matrices.shape == (256, 5, 5) and (run.iterations == 1500).all()
    assert np.median(abs(run.errors - jaxgrn.evaluate(SMALL, run.matrices))) < 1e-3
    assert np.median(abs(run.best_errors - jaxgrn.evaluate(SMALL, run.best_matrices))) < 1e-3
    assert (run.best_errors <= run.history.min(axis=1)).all()
    np.testing.assert_array_equal(run.history[:, -1], run.errors)
    shorter = jaxgrn.anneal(SMALL, chains=256, iterations=run.history_iterations[20], sigma=0.1, seed=0)
    np.testing.assert_array_equal(run.history[:, 20], shorter.errors)


def test_chains_reach_the_stationary_distribution_of_the_papers_rule():
    """Two links in three slots make twelve networks, so the transition matrix can be written down."""
    mask = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0]])
    problem, sigma = jaxgrn.Problem("A0", mask=mask, links=2), 0.3
    states = [signs for signs in itertools.product((-1, 0, 1), repeat=3) if signs.count(0) == 1]
    matrices = np.zeros((12, 3, 3))
    matrices[:, problem.mask] = states
    errors = reference.euler_errors(problem, matrices)[:, 0, 0]
    moves = np.zeros((12, 12))
    for k, state in enumerate(states):
        for removed, sign in itertools.product(np.flatnonzero(state), (-1, 1)):
            for filled in (removed, state.index(0)):
                new = list(state)
                new[removed], new[filled] = 0, sign
                to = states.index(tuple(new))
                chance = min(1, np.exp(-(errors[to] - errors[k]) / (sigma * errors[k])))
                moves[k, to] += chance / 8
                moves[k, k] += (1 - chance) / 8
    expected = np.linalg.matrix_power(moves, 25).mean(axis=0)
    assert expected.max() > 3 * expected.min()

    for scheme, chains in (("fast", 8192), ("paper", 2048)):
        ends = jaxgrn.anneal(problem, chains=chains, iterations=25, sigma=sigma, scheme=scheme).matrices
        shares = (ends[:, None] == matrices).all(axis=(2, 3)).mean(axis=0)
        assert (abs(shares - expected) < 4 * np.sqrt(expected / chains)).all()


def test_sigma_for_each_chain_and_the_threshold():
    run = jaxgrn.anneal(SMALL, iterations=800, sigma=[0.0, 1e5] * 128)
    assert (np.diff(run.history[::2]) <= 0).all()
    assert (run.acceptance[1::2] > 0.99).all()
    run = jaxgrn.anneal(SMALL, chains=256, iterations=800, threshold=0.1)
    stopped = run.iterations < 800
    assert (
        stopped.any()
        and (run.errors[stopped] < 0.1).all()
        and (run.best_errors[stopped] == run.errors[stopped]).all()
    )


def test_a_start_from_given_networks(vectors):
    starts = [entry["network"] for entry in list(vectors.values())[:2]]
    run = jaxgrn.anneal(SMALL, chains=256, iterations=0, start=starts)
    np.testing.assert_array_equal(run.matrices[2:4], [network.matrix for network in starts])
    np.testing.assert_allclose(run.errors[:2], [0.0697, 0.0343], atol=1e-3)


def test_the_best_is_not_a_lucky_draw(vectors):
    honest, knife_edge = (list(vectors.values())[k]["network"].matrix for k in (3, 4))
    network, certificate = best_by_certificate(
        SMALL, np.array([knife_edge] * 70 + [honest]), np.r_[[0.053] * 70, 0.074]
    )
    assert certificate.passed and (network.matrix == honest).all()


@pytest.mark.parametrize(("scheme", "iterations"), [("fast", 300), ("paper", 8)])
def test_the_cores_change_no_result(monkeypatch, scheme, iterations):
    runs = []
    for cores in (1, 5):
        monkeypatch.setattr(hardware, "workers", lambda cores=cores: jax.local_devices()[:1] * cores)
        runs.append(jaxgrn.anneal(SMALL, chains=256, iterations=iterations, scheme=scheme, seed=3))
    np.testing.assert_array_equal(runs[0].history, runs[1].history)
    np.testing.assert_array_equal(runs[0].matrices, runs[1].matrices)


def test_new_numbers_do_not_compile_again(monkeypatch):
    chex.clear_trace_counter()
    monkeypatch.setattr(metropolis, "block", chex.assert_max_traces(metropolis.block, n=1))
    first = jaxgrn.anneal(SMALL, chains=8, iterations=50, sigma=0.1, seed=0)
    other = SMALL.replace(target="R20", kinetics=jaxgrn.Kinetics(beta=12))
    second = jaxgrn.anneal(other, chains=8, iterations=70, sigma=0.5, seed=1, threshold=0.01)
    assert (first.matrices != second.matrices).any()


@pytest.mark.parametrize("scheme", ["fast", "paper"])
def test_the_accelerator_layout_lowers_for_cuda_with_no_call_to_the_host(monkeypatch, scheme):
    monkeypatch.setattr(hardware, "on_cpu", lambda: False)
    lowered = []

    def export(function, *static):
        def call(*arguments):
            jitted = jax.jit(functools.partial(function, *static))
            lowered.append(jax.export.export(jitted, platforms=["cuda"])(*arguments).mlir_module())
            return arguments[1], np.zeros(2)

        return call

    monkeypatch.setattr(hardware, "compiled", export)
    Annealing(jaxgrn.preset("3x3"), 4096, 10, 0.01, 0, scheme).advance(0)
    assert "stablehlo.while" in lowered[0]
    assert "callback" not in lowered[0] and "xla_cpu" not in lowered[0]


def test_the_accelerator_layout_runs_across_several_devices(tmp_path, run):
    script = f"""
import jax, numpy as np, jaxgrn
from jaxgrn.engine import hardware
hardware.on_cpu = lambda: False
used, device_get = set(), jax.device_get
def spy(results):
    used.update(*(x.devices() for x in jax.tree.leaves(results) if isinstance(x, jax.Array)))
    return device_get(results)
jax.device_get = spy
run = jaxgrn.anneal(jaxgrn.preset("small"), chains=32, iterations=15, sigma=0.1, seed=0)
assert len(used) == 2, used
np.save({str(tmp_path / "errors.npy")!r}, run.errors)
"""
    subprocess.run([sys.executable, "-c", script], check=True, env={**os.environ, "JAX_NUM_CPU_DEVICES": "2"})
    assert (abs(np.load(tmp_path / "errors.npy") - run.history[:32, 1]) < 1e-4).mean() > 0.95


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sigma": -0.1}, "sigma is -0.1"),
        ({"sigma": [0.1, np.nan]}, r"sigma\[1\] is nan"),
        ({"sigma": [0.1, 0.2], "chains": 3}, "one number, or 3"),
        ({"chains": 0}, "chains is 0"),
        ({"chains": 10**12}, "use fewer chains"),
        ({"iterations": -1}, "iterations is -1"),
        ({"seed": -1}, "seed is -1"),
        ({"scheme": "slow"}, "fast, paper"),
        ({"start": np.zeros((4, 4))}, r"give \(5, 5\)"),
        ({"progress": True}, "give a function"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(jaxgrn.InputError, match=message):
        jaxgrn.anneal(SMALL, **options)
