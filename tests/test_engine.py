import jax
import jax.numpy as jnp
import numpy as np
import pytest
import reference
from scipy.integrate import solve_ivp
from scipy.special import expit

import jaxgrn
from jaxgrn.engine.dynamics import Constants, Layers, vector_field
from jaxgrn.engine.integrators import INTEGRATORS, advance
from jaxgrn.engine.sigmoid import sigmoid

SMALL = jaxgrn.preset("small")


def test_errors_match_the_vectors(vectors):
    known = [entry for entry in vectors.values() if entry["euler_errors"]]
    assert len(known) == 8
    for entry in known:
        errors = jaxgrn.evaluate(entry["network"].problem, [entry["matrix"]], per_response=True)
        np.testing.assert_allclose(errors[0], entry["euler_errors"], atol=1e-4)


@pytest.mark.parametrize("precision", ["float32", "float64"])
def test_any_mask_kinetics_window_and_weights_match_a_numpy_loop(precision):
    kinetics = jaxgrn.Kinetics(beta=6, gamma=1.3, alpha=0.05, stimulus=2, initial=0.3)
    problem = jaxgrn.Problem(
        "A0 0_3.33; R4.5 A2", mask=np.ones((7, 7)), kinetics=kinetics, window=6, weights=(0.2, 0.5, 0.3)
    )
    matrices = reference.random_matrices(problem, 40, 1, 0.3)
    errors = jaxgrn.evaluate(problem, matrices, 2.5, precision=precision, per_response=True)
    assert errors.dtype == precision
    tolerance = 1e-3 if precision == "float32" else 1e-9
    np.testing.assert_allclose(errors, reference.euler_errors(problem, matrices, 2.5), atol=tolerance)


def test_a_batch_of_65537_is_like_batches_of_one():
    matrices = reference.random_matrices(SMALL, 97, 2)
    expected = reference.euler_errors(SMALL, matrices)[:, 0, 0]
    nudge = 1e-5 * np.random.default_rng(0).normal(size=(97, 5))
    nudged = [reference.euler_errors(SMALL, matrices, nudge=sign * nudge)[:, 0, 0] for sign in (1, -1)]
    steady = np.ptp([expected, *nudged], axis=0) < 1e-4
    assert steady.sum() > 85

    rows = np.arange(65_537) % 97
    errors = jaxgrn.evaluate(SMALL, matrices[rows])
    np.testing.assert_array_equal(errors, errors[rows])
    np.testing.assert_allclose(errors[:97][steady], expected[steady], atol=1e-3)
    singles = [jaxgrn.evaluate(SMALL, matrix[None])[0] for matrix in matrices[steady]]
    np.testing.assert_allclose(singles, expected[steady], atol=1e-3)


def test_each_network_has_its_own_transient(vectors):
    lucky = next(entry["network"] for name, entry in vectors.items() if "lucky" in name)
    extras = [21.0, 0.0, 9.5]
    errors = jaxgrn.evaluate(lucky.problem, [lucky.matrix] * 3, extras)
    assert np.ptp(errors) > 0.05
    np.testing.assert_array_equal(errors, [jaxgrn.evaluate(lucky.problem, lucky.matrix, x) for x in extras])


def test_a_flat_line_scores_four_fifteenths_even_with_no_slot():
    assert jaxgrn.evaluate(jaxgrn.Problem("A0", 0), np.zeros((2, 2))) == pytest.approx(0.8 / 3, abs=1e-5)
    assert jaxgrn.evaluate(SMALL, np.zeros((0, 5, 5))).shape == (0,)


def test_a_wide_layer_matches_the_numpy_loop():
    problem = jaxgrn.Problem("A0", 100, window=1)
    matrices = reference.random_matrices(problem, 4, 3, 0.03)
    errors = jaxgrn.evaluate(problem, matrices, 0, per_response=True)
    np.testing.assert_allclose(errors, reference.euler_errors(problem, matrices, 0), atol=1e-4)


@pytest.mark.parametrize(("name", "order"), [("euler", 1), ("rk3", 3), ("rk4", 4)])
@pytest.mark.parametrize("rolled", [False, True])
def test_order_of_convergence(name, order, rolled, vectors):
    integrator = INTEGRATORS[name]._replace(rolled=rolled)
    matrix, layers = vectors["6 links, the paper reports 0.070"]["network"].matrix, Layers.of(SMALL)
    rates = lambda _, x: reference.rates(SMALL, matrix[None], x[None], 0)[0]  # noqa: E731
    exact = solve_ivp(rates, (0, 2), np.full(5, 0.5), "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]

    @jax.jit
    def end(steps):
        weights = layers.weights(jnp.asarray(matrix), jnp.float64)
        field = vector_field(weights, jnp.array([5.0]), Constants.of(SMALL.kinetics, np.float64))
        return jnp.concatenate(
            advance(integrator, field, layers.state(jnp.full(5, 0.5)), 2 / steps, steps).state
        )

    with jax.enable_x64(True):
        coarse, fine = (np.abs(end(steps) - exact).max() for steps in (100, 200))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 3e-7), (np.float64, 1e-15)])
def test_the_sigmoid_and_its_slope(dtype, tolerance):
    y = np.r_[np.linspace(-3, 3, 60_001), -1e6, 1e6, 0].astype(dtype)
    with jax.enable_x64(dtype == np.float64):
        values, slopes = jax.jvp(lambda y: sigmoid(y, dtype(10)), (y,), (np.ones_like(y),))
    exact = expit(10 * y.astype(float))
    np.testing.assert_allclose(values, exact, atol=tolerance, rtol=0)
    np.testing.assert_allclose(slopes, 10 * exact * (1 - exact), atol=20 * tolerance, rtol=0)
    assert np.asarray(values)[-1] == 0.5


def test_traces_match_scipy(vectors):
    network = vectors["a design for A30"]["network"]
    traces = jaxgrn.simulate(network, 5.0)
    after = traces.time >= 0

    def solved(start, times, stimulated):
        rates = lambda _, x: reference.rates(network.problem, network.matrix[None], x[None], stimulated)[0]  # noqa: E731
        return solve_ivp(rates, times[[0, -1]], start, "DOP853", times, rtol=1e-11, atol=1e-12).y.T

    control = solved(np.full(7, 0.5), traces.time, None)
    assert (traces.time[0], traces.time[-1]) == (-95, 180)
    np.testing.assert_allclose(traces.control, control, atol=1e-6)
    np.testing.assert_allclose(
        traces.stimulated[0, after], solved(control[after][0], traces.time[after], 0), atol=1e-5
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"extra_transient": -1}, "extra_transient is -1"),
        ({"extra_transient": [1, np.nan]}, r"extra_transient\[1\] is nan"),
        ({"extra_transient": [1, 2, 3]}, "one number, or 2"),
        ({"integrator": "rk9"}, "euler, rk3, rk4"),
        ({"precision": "half"}, "float32, float64"),
        ({"step": 0}, "step is 0"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(jaxgrn.InputError, match=message):
        jaxgrn.evaluate(SMALL, np.zeros((2, 5, 5)), **options)
