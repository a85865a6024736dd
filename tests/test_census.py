import contextlib
import itertools

import networkx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import jaxgrn
from jaxgrn.analysis import motifs
from jaxgrn.runs import driver
from jaxgrn.search import enumeration

SMALL = jaxgrn.preset("small")
ORDERS = [[0, *middle, 4] for middle in itertools.permutations([1, 2, 3])]
SLOTS = st.sets(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=1, max_size=3)


def least_relabelling(matrix, orders=ORDERS):
    return min(np.asarray(matrix, np.int8)[np.ix_(order, order)].tobytes() for order in orders)


@pytest.fixture(scope="module")
def sparse():
    return jaxgrn.census(SMALL.replace(links=7))


def test_the_small_architecture_has_the_number_of_networks_that_burnside_gives():
    """The identity keeps 15 slots apart, each of 3 swaps makes 9 cycles of them, and each of 2 turns 5."""
    orders = enumeration.relabellings(SMALL)
    expected = (3**15 + 3 * 3**9 + 2 * 3**5) // 6
    assert sorted(orders.tolist()) == ORDERS
    assert sum(map(len, enumeration.networks(SMALL, orders))) == expected == 2_401_407
    assert enumeration.count_networks(SMALL, orders) == expected


@settings(max_examples=40)
@given(SLOTS, st.sampled_from([ORDERS[:1], ORDERS[:2], [ORDERS[k] for k in (0, 3, 4)]]), st.integers(0, 4))
def test_any_mask_is_listed_once_for_each_class(slots, group, links):
    mask = np.zeros((5, 5), bool)
    for (i, j), order in itertools.product(sorted(slots)[: 6 // len(group)], group):
        mask[order[i], order[j]] = True
    problem = jaxgrn.Problem("A0", mask=mask, links=min(links, mask.sum()) or None)
    keeping = [order for order in ORDERS if (mask[np.ix_(order, order)] == mask).all()]
    classes = set()
    for signs in itertools.product([-1, 0, 1], repeat=problem.slots):
        matrix = np.zeros((5, 5), np.int8)
        matrix[mask] = signs
        if np.count_nonzero(signs) <= (links or problem.slots):
            classes.add(least_relabelling(matrix, keeping))
    orders = enumeration.relabellings(problem)
    listed = np.concatenate(list(enumeration.networks(problem, orders)))
    assert sorted(least_relabelling(matrix, keeping) for matrix in listed) == sorted(classes)
    assert enumeration.count_networks(problem, orders) == len(classes)


def test_the_census_finds_the_papers_networks_and_no_knife_edge(sparse, vectors):
    found = {least_relabelling(m): error for m, error in zip(sparse.matrices, sparse.errors, strict=True)}
    cases = [entry for entry in vectors.values() if (entry["target"], entry["middle"]) == ("A0", 3)]
    assert len(cases) == 5
    for entry in cases:
        expected = pytest.approx(entry["certified_error"], abs=0.002) if entry["passes"] else None
        assert found.get(least_relabelling(entry["matrix"])) == expected
    best = {links: round(one.provenance["certificate"]["error"], 3) for links, one in sparse.best.items()}
    assert best == {6: 0.070, 7: 0.034}


def test_a_census_resumes_after_a_crash_in_any_slice(sparse, tmp_path, monkeypatch):
    def crash(progress):
        if progress.fraction < 1:
            raise ZeroDivisionError

    monkeypatch.setattr(driver, "_SLICE_SECONDS", 0)
    for _ in range(100):
        with contextlib.suppress(ZeroDivisionError):
            resumed = jaxgrn.census(sparse.problem, checkpoint=tmp_path, progress=crash)
            break
    assert resumed.tried == sparse.tried
    np.testing.assert_array_equal(resumed.matrices, sparse.matrices)
    np.testing.assert_array_equal(resumed.errors, sparse.errors)


@given(arrays(np.int8, (4, 4), elements=st.sampled_from([-1, 0, 0, 1]), fill=st.nothing()))
def test_motifs_agree_with_a_walk_through_the_graph(matrix):
    graph = networkx.DiGraph(matrix.T)
    graph = graph.subgraph({3} | networkx.ancestors(graph, 3))
    expected = set()
    for cycle in networkx.simple_cycles(graph, length_bound=3):
        signs = [matrix[b, a] for a, b in zip(cycle, cycle[1:] + cycle[:1], strict=True)]
        effect = "activation" if signs[0] > 0 else "inhibition"
        if np.prod(signs) > 0:
            expected.add(
                [f"self-{effect}", f"mutual {effect}", "positive feedback of three nodes"][len(cycle) - 1]
            )
        else:
            loops = ["self-inhibition", "negative feedback of two nodes", "negative feedback of three nodes"]
            expected.add(loops[len(cycle) - 1])
    for a, b, c in itertools.permutations(graph, 3):
        if sign := matrix[b, a] * matrix[c, b] * matrix[c, a]:
            expected.add(f"{'' if sign > 0 else 'in'}coherent feed-forward loop")
    assert {
        name for name, present in motifs.motifs_present(matrix[None], 1).items() if present[0]
    } == expected


def test_a_core_is_found_in_larger_networks_under_any_labels(vectors):
    core = vectors["6 links, the paper reports 0.070"]["network"].matrix
    larger = core[np.ix_(ORDERS[3], ORDERS[3])].copy()
    larger[tuple(np.argwhere(SMALL.mask & (larger == 0))[0])] = 1
    assert motifs.cores(np.stack([larger, -core, core]), np.array(ORDERS)) == {2: 2, 1: 1}


def test_the_command_shows_and_saves_the_best(command, tmp_path):
    status, out, _ = command("census", "--preset", "small", "--links", 7, "--out", tmp_path)
    assert status == 0 and "0.034  0.048  0.074" in out and "feed-forward loop" in out
    assert jaxgrn.load(tmp_path / "best-6-links.json").links == 6
    status, out, _ = command("census", "--preset", "small", "--links", 2)
    assert status == 1 and "0 pass" in out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["A0", "--middle", 4], f"{3**24:,} matrices"),
        (["A0", "--middle", 500], "2.7e119757 matrices"),
        (["--preset", "3x3"], "with at most 50 links"),
        (["A0", "--middle", 7, "--links", 2], "relabelled"),
        (["A0", "--middle", 100, "--links", 1], "limit of 32"),
        (["0", "--middle", 2], "no pulse"),
    ],
)
def test_a_space_too_large_is_refused_with_its_size(command, arguments, cause):
    status, _, error = command("census", *arguments)
    assert status == 2 and cause in error
