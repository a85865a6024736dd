import itertools
import json
import shlex

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

import jaxgrn
from jaxgrn.analysis.perturbation import Perturbation, perturbed_errors
from jaxgrn.model.presets import PRESETS
from jaxgrn.runs.designing import STRATEGIES
from jaxgrn.search import assembly
from jaxgrn.search.archive import Archive, Entries
from jaxgrn.search.standard import Standard
from jaxgrn.search.strategy import Brief

SMALL = jaxgrn.preset("small")
AMPLE = 3600  # seconds: these searches end at their goal, whatever the machine


def independent_error(network):
    return reference.euler_errors(network.problem, [network.matrix], extra=7).mean()


def test_a_target_with_shared_outputs_and_a_delay():
    problem = jaxgrn.Problem("R0 A12; A0 0", 12, 40)
    network = jaxgrn.design(problem, goal=0.01, seconds=AMPLE)
    record = network.provenance
    assert record["goal_met"] and record["certificate"]["passed"] and record["certificate"]["error"] <= 0.01
    assert network.links <= 40 and network.problem.middle <= 12
    assert independent_error(network) == pytest.approx(record["certificate"]["error"], abs=2e-3)


@pytest.mark.parametrize("strategy", ["modules", "population", "gradient"])
def test_each_strategy_resumes_to_the_same_network(strategy, tmp_path):
    options = {"goal": 0.03, "seconds": AMPLE, "strategy": strategy, "seed": 1}
    whole = jaxgrn.design(SMALL, **options)
    assert independent_error(whole) < 0.031

    with pytest.warns(UserWarning, match="missed"):
        jaxgrn.design(SMALL, **{**options, "seconds": 0.001}, checkpoint=tmp_path)
    assert jaxgrn.design(SMALL, **options, checkpoint=tmp_path) == whole
    assert jaxgrn.design(SMALL, **options, checkpoint=tmp_path) == whole
    with pytest.raises(jaxgrn.InputError, match="seed is 1, not 2"):
        jaxgrn.design(SMALL, **{**options, "seed": 2}, checkpoint=tmp_path)


@pytest.mark.parametrize("strategy", ["modules", "population", "gradient"])
def test_a_snapshot_holds_a_strategys_whole_state(strategy):
    first, second = (STRATEGIES[strategy](Brief(SMALL.replace(links=15), 0, 0)) for _ in range(2))
    for _ in range(3):
        first.advance(AMPLE)
    second.restore({name: array.copy() for name, array in first.snapshot().items()})
    for _ in range(2):
        assert first.advance(AMPLE) and second.advance(AMPLE)
    np.testing.assert_equal(first.snapshot(), second.snapshot())


def test_a_missed_goal_names_the_response_and_a_remedy(command, tmp_path):
    status, out, err = command("design", "A0", "--middle", 3, "--links", 3, "--seconds", 1, "--out", tmp_path)
    assert status == 1 and "FAILED" in out and "missed" in out
    assert "the response A0 of out1 to in1" in err and "more room" in err
    assert jaxgrn.load(tmp_path / "best.json").links <= 3


def test_the_recorded_command_repeats_the_search(command, tmp_path):
    network = jaxgrn.design(SMALL, goal=0.03, seconds=AMPLE, seed=4)
    status, out, _ = command(*shlex.split(network.provenance["command"])[1:], "--out", tmp_path)
    assert status == 0 and "PASSED" in out
    assert jaxgrn.load(tmp_path / "best.json") == network
    assert (tmp_path / "wiring.png").exists()


def test_a_mask_that_modules_cannot_use():
    mask = SMALL.mask.copy()
    mask[np.diag_indices(5)] = False
    network = jaxgrn.design(SMALL.replace(mask=mask), goal=0.04, seconds=AMPLE)
    assert network.provenance["strategy"] == "population"
    assert not network.matrix.diagonal().any() and independent_error(network) < 0.041


def test_a_robust_design_holds_on_fresh_draws():
    perturbation = Perturbation(kinetics=0.01, strengths=0.01)
    plain, robust = (jaxgrn.design(SMALL, goal=0.06, seconds=AMPLE, robust=x) for x in (None, perturbation))
    holding = [
        (perturbed_errors(n.problem, n.matrix[None], perturbation, 500, 99) < 0.1).mean()
        for n in (plain, robust)
    ]
    assert holding[1] > 0.87 and holding[1] >= holding[0]
    assert robust.provenance["holding"] >= 0.9


@pytest.fixture(scope="module")
def padded(vectors):
    """The paper's 7 links, with a fourth middle node that reaches nothing."""
    matrix = np.insert(
        np.insert(vectors["7 links, the paper reports 0.034"]["matrix"], 4, 0, axis=0), 4, 0, axis=1
    )
    matrix[4, :3] = 1
    return jaxgrn.Network(
        jaxgrn.Problem("A0", 4), matrix, names=["signal", "a", "b", "c", "idle", "reporter"]
    )


def test_pruning_drops_idle_nodes_and_keeps_names(padded):
    pruned = jaxgrn.prune(padded)
    assert pruned.names == ("signal", "a", "b", "c", "reporter") and pruned.links == 7
    with pytest.raises(jaxgrn.InputError, match="give a higher goal"):
        jaxgrn.prune(padded, 0.01)


def test_after_pruning_the_goal_needs_every_link():
    pruned = jaxgrn.prune(jaxgrn.gallery("small"), 0.08)
    assert pruned.links < jaxgrn.gallery("small").links and independent_error(pruned) < 0.081
    less = []
    for link in np.argwhere(pruned.matrix):
        matrix = pruned.matrix.copy()
        matrix[tuple(link)] = 0
        less.append(pruned.replace(matrix=matrix))
    assert not any(one.passed and one.error < 0.078 for one in jaxgrn.certify(less))


def test_the_tradeoff_reaches_the_best_of_the_census(command, tmp_path):
    """Enumerating every 1-3-1 network gives these least errors, and none with five links."""
    jaxgrn.save(jaxgrn.gallery("small"), tmp_path / "a.json")
    assert command("tradeoff", tmp_path / "a.json", "--out", tmp_path)[0] == 0
    found = {
        path.stem: json.loads(path.read_text())["provenance"]["certificate"]["error"]
        for path in tmp_path.glob("links*")
    }
    assert "links-5" not in found
    assert [round(found[f"links-{links}"], 3) for links in (6, 7, 8, 9)] == [0.070, 0.034, 0.022, 0.016]


def test_the_gallery_matches_the_papers_errors():
    papers = {"3x3": 0.01, "delayed": 0.033, "1x3-delayed": 0.012, "3x1-delayed": 0.017, "3x3-delayed": 0.001}
    for name in PRESETS:
        network, problem = jaxgrn.gallery(name), jaxgrn.preset(name)
        certificate = jaxgrn.certify(network)
        assert certificate.passed and certificate.error <= papers.get(name, 0.034)
        assert certificate.error == pytest.approx(network.provenance["certificate"]["error"], abs=1e-6)
        assert network.problem.target == problem.target and network.problem.middle <= problem.middle
        assert network.links <= (problem.links or problem.slots)
        assert network.provenance["command"].startswith("jaxgrn design")


options = st.tuples(st.integers(1, 5), st.integers(1, 9), st.floats(0, 0.3))


@given(
    st.lists(st.lists(options, max_size=4), min_size=1, max_size=3), st.integers(0, 10), st.integers(0, 20)
)
def test_sharing_the_budget_equals_trying_every_combination(menus, nodes, links):
    menus = [[assembly.Option(*option, None) for option in [(0, 0, 0.3), *menu]] for menu in menus]
    totals = [np.sum([option[:3] for option in choice], axis=0) for choice in itertools.product(*menus)]
    chosen = np.sum([option[:3] for option in assembly.share(menus, nodes, links, 0)], axis=0)
    assert chosen[0] <= nodes and chosen[1] <= links
    assert chosen[2] == pytest.approx(min(error for n, k, error in totals if n <= nodes and k <= links))


def test_joined_modules_keep_their_errors_either_way_up(vectors):
    module = vectors["7 links, the paper reports 0.034"]["network"].matrix
    problem = jaxgrn.Problem("A0 0; R0 0; 0 R0", 6)
    joined = assembly.join(problem, assembly.split(problem), [module, module])
    expected = 0.03428 * (problem.target.kinds != 0)
    np.testing.assert_allclose(reference.euler_errors(problem, [joined])[0], expected, atol=1e-5)


@given(
    st.lists(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 30)), min_size=1), min_size=1, max_size=4)
)
def test_the_archive_keeps_the_best_distinct_of_each_cell(batches):
    archive = Archive(np.array([1, 2, 5]), 1)
    for batch in batches:
        cells, costs = np.array(batch).T
        archive.add(Entries(cells, costs.astype(float), costs, costs.reshape(-1, 1, 1).astype(np.int8)))
    for cell, depth in enumerate([1, 2, 5]):
        best = sorted({cost for batch in batches for where, cost in batch if where == cell})[:depth]
        assert archive.entries.matrix[archive.entries.cell == cell].ravel().tolist() == best


def test_a_balance_that_only_the_stimulus_upsets_does_not_meet_the_standard():
    """The first two middle nodes are exactly alike at rest, whatever the nudge, and then move apart."""
    matrix = np.zeros((9, 9), np.int8)
    matrix[1:, :8] = [
        [1, 0, 0, 0, -1, 0, 0, 0],
        [1, -1, 1, 0, -1, 0, 0, 0],
        [0, 0, 0, 0, -1, 0, 0, 0],
        [1, 0, -1, 0, 0, 0, 0, 1],
        [-1, 0, -1, -1, 1, 0, 1, 0],
        [0, 0, 0, 1, 0, 0, 0, 0],
        [-1, 0, 0, 1, 0, 1, 0, 1],
        [0, -1, 1, 0, 0, 0, 0, 0],
    ]
    network = jaxgrn.Network(jaxgrn.Problem("A12", 7), matrix)
    errors = [
        reference.euler_errors(network.problem, [matrix], dt=dt).item() for dt in (0.05, 0.04, 0.025, 0.02)
    ]
    assert min(errors) < 0.1 < max(errors)
    assert Standard(0.1).screen(network.problem, matrix[None])[0].failed
