import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.special import expit

import jaxgrn
from jaxgrn import InputError, Perturbation
from jaxgrn.analysis.perturbation import drawn, perturbed_errors
from jaxgrn.engine import hardware, variants
from jaxgrn.engine.dynamics import Constants


@pytest.fixture(scope="module")
def network(vectors):
    return vectors["a design for A30"]["network"]


@pytest.fixture(scope="module")
def result(network):
    return jaxgrn.robustness(network, samples=16)


def scipy_errors(problem, matrix, one):
    """[outputs, inputs] under one set of conditions, from the definitions."""

    def trace(start, drive, duration):
        def rate(_, x):
            return expit(one.beta * ((matrix * one.strengths) @ x + drive)) - one.gamma * x + one.alpha

        return solve_ivp(rate, (0, duration), start, rtol=1e-8, atol=1e-10, dense_output=True).sol

    rest = trace(np.full(problem.nodes, one.initial), 0, one.transient)(one.transient)
    errors = np.empty(problem.target.kinds.shape)
    for (row, column), kind in np.ndenumerate(problem.target.kinds):
        levels = trace(rest, one.stimulus * np.eye(problem.nodes)[column], problem.span)
        opens = problem.target.delays[row, column]
        windows = (0, opens), (opens, opens + problem.window), (opens + problem.window, problem.span)
        before, x, after = (levels(np.linspace(*ends, 2000))[row - problem.outputs] for ends in windows)
        along, against = (kind * (x - x[0])).max(), (kind * (x[0] - x)).max()
        inside = (abs(1 - 2 * along) + abs(x[0] - x[-1]) + against) / 3 if kind else np.ptp(x)
        errors[row, column] = 0.1 * np.ptp(before) + 0.8 * inside + 0.1 * np.ptp(after)
    return errors


def test_perturbed_errors_match_scipy_on_any_mask():
    problem = jaxgrn.Problem("A0 R2.3; 0 A1", mask=np.ones((5, 5)), window=4.1)
    matrices = np.random.default_rng(1).integers(-1, 2, (2, 5, 5), np.int8)
    perturbation = Perturbation(kinetics=0.2, strengths=0.3, stimulus=1)
    errors, conditions = (
        perturbed_errors(problem, matrices, perturbation, 3, 5),
        drawn(problem, perturbation, 3, 5),
    )
    for which, sample in np.ndindex(2, 3):
        one = variants.Variants(*(field[sample] for field in conditions))
        np.testing.assert_allclose(
            errors[which, sample], scipy_errors(problem, matrices[which], one), atol=1e-3
        )


def test_noise_gives_the_ornstein_uhlenbeck_process():
    lanes, noise, gamma = 4096, 0.05, np.array([0.5, 1, 2], np.float32)
    by_node = np.repeat(gamma[:, None], lanes, axis=1)
    keys = np.random.default_rng(0).integers(0, 2**32, (2, lanes), np.uint32)
    constants = Constants(10.0, by_node, 0.01, None, None)

    @jax.jit
    def after(x, clock):  # one time unit, for nodes with no links
        field = variants.dense_field(jnp.zeros((3, 3, lanes)), jnp.zeros_like(x), constants)
        return variants.advance_noisily(field, (x,), 0.125, 8, jnp.full(lanes, noise), keys, clock).state[0]

    x = np.zeros_like(by_node)
    for time in (1, 2, 3):
        earlier, x = x, np.asarray(after(x, 8 * time))
        variance = noise**2 / (2 * gamma) * (1 - np.exp(-2 * gamma * time))
        np.testing.assert_allclose(x.mean(axis=1), 0.51 / gamma * (1 - np.exp(-gamma * time)), atol=0.003)
        np.testing.assert_allclose(x.var(axis=1), variance, rtol=0.08)
    expected = np.diag(np.exp(-gamma) * np.sqrt(earlier.var(axis=1) / variance))
    np.testing.assert_allclose(np.corrcoef(earlier, x)[:3, 3:], expected, atol=0.06)


@pytest.mark.parametrize("text", ["kinetics=0.01,strengths=0.01", "noise=0.003"])
def test_every_network_meets_the_same_draws(network, text):
    def errors(matrices, samples=7, seed=3):
        return perturbed_errors(network.problem, np.stack(matrices), Perturbation.parse(text), samples, seed)

    alone = errors([network.matrix])[0]
    batch = errors([-network.matrix, network.matrix, 0 * network.matrix, network.matrix], samples=9)
    np.testing.assert_array_equal(batch[[1, 3], :7], [alone, alone])
    assert len(np.unique(alone)) > 1 and (alone != errors([network.matrix], seed=4)[0]).any()


@pytest.mark.skipif(not hardware.on_cpu(), reason="an accelerator's tile grows with the batch")
def test_a_shape_compiles_once(network, monkeypatch):
    perturbed_errors(network.problem, network.matrix[None], Perturbation(), 2, 0)
    monkeypatch.setattr(variants, "_responses", None)  # a second trace would call it
    other = network.problem.replace(target="R5", kinetics=jaxgrn.Kinetics(beta=12))
    assert (
        perturbed_errors(other, np.stack([network.matrix] * 3), Perturbation(kinetics=0.3), 20, 1).size == 60
    )


def test_knockouts_are_the_errors_of_the_smaller_networks(network, result):
    assert result.intact.holds and result.intact.error == pytest.approx(0.00501, abs=2e-4)
    assert (len(result.links), len(result.nodes)) == (15, 7)
    index, matrices = network.names.index, np.stack([network.matrix] * 22)
    for matrix, (source, target) in zip(matrices, result.links, strict=False):
        assert matrix[index(target), index(source)] != 0
        matrix[index(target), index(source)] = 0
    for matrix, name in zip(matrices[15:], result.nodes, strict=True):
        matrix[index(name)] = matrix[:, index(name)] = 0
    expected = jaxgrn.evaluate(network.problem, matrices, integrator="rk4", step=0.05)
    errors, holds = np.transpose([*result.links.values(), *result.nodes.values()])
    np.testing.assert_allclose(errors, expected, atol=2e-3)
    np.testing.assert_array_equal(holds, expected < 0.1)


def test_a_weak_stimulus_and_a_wide_spread_break_a_timer(result):
    assert result.stimulus[0.5].error == pytest.approx(0.8 / 3, abs=0.002)  # a flat line
    assert result.stimulus[5] == result.intact
    assert result.noise[0.0003].holds == 1
    assert all(ladder[0.001].holds > ladder[0.1].holds for ladder in (result.kinetics, result.strengths))
    assert "of 15 links" in str(result)


@given(
    st.builds(Perturbation, **dict.fromkeys(vars(Perturbation()), st.integers(0, 500).map(lambda k: k / 1e3)))
)
def test_the_typed_form_comes_back(perturbation):
    assert Perturbation.parse(str(perturbation)) == perturbation


def test_what_the_text_leaves_out_is_not_perturbed():
    assert Perturbation.parse(" Strengths = 0.1") == Perturbation(kinetics=0, strengths=0.1, stimulus=0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"perturbation": "beta=0.1"}, "choose one of kinetics"),
        ({"perturbation": "noise"}, "no number"),
        ({"perturbation": "noise=nan"}, "from 0 to 1"),
        ({"perturbation": "kinetics=5"}, "from 0 to 0.5"),
        ({"perturbation": "noise=0,noise=1"}, "twice"),
        ({"perturbation": 0.05}, "give a Perturbation"),
        ({"samples": 0}, "samples"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_options_are_refused(network, options, cause):
    with pytest.raises(InputError, match=cause):
        jaxgrn.robustness(network, **options)


def test_no_target_and_too_much_work_are_refused(network):
    with pytest.raises(InputError, match="target="):
        jaxgrn.robustness(network.replace(provenance={"target_known": False}))
    problem = jaxgrn.Problem("A60", 500)
    with pytest.raises(InputError, match="fewer samples"):
        jaxgrn.robustness(jaxgrn.Network(problem, problem.mask))
