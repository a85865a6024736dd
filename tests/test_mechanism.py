import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.integrate import quad
from scipy.special import expit, logit

import jaxgrn
from jaxgrn.analysis.passages import slow_passages
from jaxgrn.engine.flow import Flow


def circuit(*links, **kinetics):
    """Seven nodes, as in the design for A30, with links given as source, target and sign."""
    matrix = np.zeros((7, 7), int)
    for source, target, sign in links:
        matrix[target, source] = sign
    problem = jaxgrn.Problem("A30", mask=np.ones((7, 7)), kinetics=jaxgrn.Kinetics(**kinetics))
    return jaxgrn.Network(problem, matrix)


# A node that activates itself against an input u has folds where 10 s (1 - s) = 1, with s = x - 0.01.
BIAS = expit(-5.1) + 0.01  # from a repressed node; without it the switch and the input would stay balanced
FOLDS = 0.5 + np.array([1, -1]) * np.sqrt(0.15)
LEVELS = FOLDS + 0.01 - logit(FOLDS) / 10 + BIAS
CRITICAL = logit(LEVELS[0] - 0.01) / 10
SWITCH = (0, 1, -1), (1, 1, 1), (1, 6, 1), (3, 2, -1), (2, 1, 1)


def test_a_switch_folds_where_the_closed_form_says():
    result = jaxgrn.mechanism(circuit(*SWITCH, initial=1), "in1")
    (fold,) = result.rest.bifurcations
    assert fold.kind == "fold" and fold.stimulus == pytest.approx(CRITICAL, abs=1e-8)
    np.testing.assert_allclose(fold.state[:2], [LEVELS[0], FOLDS[0] + 0.01], atol=1e-7)
    np.testing.assert_array_equal(result.rest.stable, result.rest.states[:, 1] > fold.state[1])
    assert result.rest.complete and result.final.stable.all() and not result.passages
    assert "vanishes (fold)" in str(result)


@pytest.mark.parametrize("distance", [1e-3, 2e-4])
def test_the_ghost_of_a_switch_holds_it_as_long_as_the_integral_says(distance):
    level = LEVELS[0] + distance
    (passage,) = jaxgrn.mechanism(circuit(*SWITCH, initial=1, stimulus=logit(level - 0.01) / 10)).passages
    exact, _ = quad(lambda x: 1 / (x - 0.01 - expit(10 * (x - level + BIAS))), 0.4, 1, points=[FOLDS[0]])
    curvature = 10 * (2 * FOLDS[0] - 1) / 2
    assert passage.kind == "ghost" and passage.direction[1] < -0.99
    assert passage.predicted == pytest.approx(np.pi / np.sqrt(distance * curvature), rel=0.02)
    assert passage.duration == pytest.approx(exact, abs=8)  # the input takes a while to get there


def test_a_negative_loop_of_three_meets_a_hopf_bifurcation():
    ring = (0, 1, 1), (3, 1, -1), (1, 2, 1), (4, 2, -1), (2, 3, 1), (4, 3, -1)
    result = jaxgrn.mechanism(circuit(*ring, beta=12, stimulus=-1, initial=0.3))
    (hopf,) = result.rest.bifurcations
    assert "only exact balance" in str(result)
    made = hopf.state[1:4] - 0.01
    assert hopf.kind == "Hopf" and np.prod(12 * made * (1 - made)) == pytest.approx(8)  # the secant condition


def test_a_saddle_is_told_from_a_ghost():
    flow, start = Flow.of(circuit((0, 1, -1), (1, 1, 1))), np.full(7, 0.51)
    start[1:3] += 1e-9, 0.3  # the switch is all but balanced, while another node settles
    states, rates = flow.trace(start, 60, 720)
    (passage,) = slow_passages(flow, np.linspace(0, 60, 721), states, np.linalg.norm(rates, axis=1))
    assert passage.kind == "saddle" and passage.growth == pytest.approx(10 / 4 - 1)


@settings(max_examples=10)
@given(arrays(np.int8, (7, 7), elements=st.integers(-1, 1), fill=st.nothing()))
def test_branches_hold_fixed_points_with_their_true_stability(matrix):
    result = jaxgrn.mechanism(circuit().replace(matrix=matrix))
    for branch in filter(None, (result.rest, result.final)):
        made = expit(10 * (branch.states @ matrix.T + np.outer(branch.stimulus, np.eye(7)[0])))
        np.testing.assert_allclose(branch.states, made + 0.01, atol=1e-10)
        jacobians = (10 * made * (1 - made))[..., None] * matrix - np.eye(7)
        np.testing.assert_allclose(branch.growth, np.linalg.eigvals(jacobians).real.max(axis=1), atol=0.01)


@pytest.mark.parametrize("name", ["a design for A30", "a design for A60"])
def test_designed_delays_are_ghosts_of_the_resting_state(vectors, name):
    result = jaxgrn.mechanism(vectors[name]["network"])
    (passage,) = result.passages
    assert passage.kind == "ghost" and passage.predicted == pytest.approx(passage.duration, rel=0.03)
    np.testing.assert_allclose(passage.state, result.rest.bifurcations[0].state, atol=0.01)
    assert jaxgrn.plots.mechanism(result)._repr_png_()


def test_an_oscillator_has_no_resting_state(vectors):
    result = jaxgrn.mechanism(
        vectors["scores about 0.10 on a lucky transient, far worse on others"]["network"]
    )
    assert result.rest is None and "does not come to rest" in str(result)


def test_no_stimulus_leaves_one_point():
    result = jaxgrn.mechanism(circuit(*SWITCH, initial=1, stimulus=0))
    assert len(result.rest.stimulus) == 1 and result.final is None
    assert jaxgrn.plots.mechanism(result)._repr_png_()


@pytest.mark.parametrize("which", [1, -1, "m1", None])
def test_an_unknown_input_is_refused(which):
    with pytest.raises(jaxgrn.InputError, match="input is"):
        jaxgrn.mechanism(circuit(), which)


def test_a_network_past_the_limit_is_refused():
    with pytest.raises(jaxgrn.InputError, match="limit of 128"):
        jaxgrn.mechanism(jaxgrn.Network(jaxgrn.Problem("A0", 127), np.zeros((129, 129))))
