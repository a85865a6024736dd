import pickle
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import random_matrices

import jaxgrn
from jaxgrn import InputError, Kinetics, Network, Problem, Target
from jaxgrn.model.architecture import upstream

responses = st.tuples(st.sampled_from("AR0"), st.floats(0, 10_000))
tables = st.integers(1, 4).flatmap(
    lambda n: st.lists(st.lists(responses, min_size=n, max_size=n), min_size=1, max_size=4)
)


@pytest.mark.parametrize(
    "typed",
    [
        "r0 0; a30 A_60",
        "R0, 0\nA30, A60\n",
        "[[R0, 0], [A30, A60]]",
        "[['R0', '0'],\r\n ['A30', 'A60']]",
        "(R0 0) (A30.0 A60)",
        r"R_{0} & 0 \\ A_{30} & A_{60}",
        " R0\t0_60 ; A30 A60 ;",
        [["R0", 0], ["a30", "A60"]],
    ],
)
def test_targets_as_people_type_them(typed):
    target = Target(typed)
    assert str(target) == "R0 0; A30 A60"
    assert target.kinds.tolist() == [[-1, 0], [1, 1]]
    assert target.delays.tolist() == [[0, 60], [30, 60]]


def test_a_bare_zero_takes_the_shortest_delay_of_its_column():
    assert Target("A60 0; 0 0; R20 0_7").delays.tolist() == [[60, 0], [20, 0], [20, 7]]


@given(tables)
def test_the_typed_form_keeps_every_response(table):
    target = Target([[f"{kind}_{np.format_float_positional(delay)}" for kind, delay in row] for row in table])
    assert Target(str(target)) == target
    assert target.delays.tolist() == [[delay for _, delay in row] for row in table]


@given(st.text(max_size=20))
def test_any_text_is_a_target_or_a_clear_error(text):
    try:
        assert Target(text).kinds.size >= 1
    except InputError as error:
        assert "target" in str(error)


def test_the_layered_architecture_and_the_times():
    problem = jaxgrn.preset("1x3-delayed")
    assert problem == Problem("A0; A30; A60", middle=12, links=36)
    assert (problem.nodes, problem.slots, problem.transient, problem.span) == (16, 12 + 144 + 36, 120, 240)
    assert jaxgrn.preset("small").slots == 15
    assert Problem("A0 A30; R0 0").middle == 18


def test_values_survive_pickling_and_cannot_be_changed(vectors):
    network = vectors["a design for A30"]["network"]
    assert pickle.loads(pickle.dumps(network)) == network
    with pytest.raises(ValueError, match="read-only"):
        network.matrix[1, 0] = 1


def one_entry(i, j, value):
    matrix = np.zeros((5, 5))
    matrix[i, j] = value
    return Network(jaxgrn.preset("small"), matrix)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Target("A0 B30"), "'B30' in row 1, column 2"),
        (lambda: Target("A0 A-3"), "'A-3'"),
        (lambda: Target("A0 0; R0"), "Row 2 .* has 1 responses and row 1 has 2"),
        (lambda: Target(" ; "), "empty"),
        (lambda: Target("A10001"), "10,000"),
        (lambda: Problem("A0", 3, 16), "16 links do not fit .* 15 slots"),
        (lambda: Problem("A0", 10**9), "limit of 512"),
        (lambda: Problem("A0", 2.5), "whole number"),
        (lambda: Problem("A0", 3, mask=np.ones((4, 4))), "5 nodes"),
        (lambda: Problem("A0", window=float("nan")), "window is nan"),
        (lambda: Problem("A0", weights=(1, 1, 1)), "sum to 1"),
        (lambda: Kinetics(gamma=0), "gamma is 0"),
        (lambda: jaxgrn.preset("big"), "choose one of example, small"),
        (lambda: Network(jaxgrn.preset("small"), np.zeros((4, 4))), r"give \(5, 5\)"),
        (lambda: one_entry(0, 1, 1), "from m1 to in1, which the architecture forbids"),
        (lambda: one_entry(1, 0, np.nan), r"matrix\[1, 0\] is nan"),
        (lambda: one_entry(1, 0, 257), "is 257"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()


@given(st.integers(0, 10_000))
def test_upstream_nodes_are_the_outputs_ancestors(seed):
    (matrix,) = random_matrices(Problem("A0; A0", 8), 1, seed, 0.15)
    graph = nx.from_numpy_array(matrix.T, create_using=nx.DiGraph)
    assert set(np.flatnonzero(upstream(matrix, 2))) == {9, 10} | nx.ancestors(graph, 9) | nx.ancestors(
        graph, 10
    )


def test_importing_loads_nothing_heavy_and_changes_no_setting():
    script = (
        "import sys, jax; before = dict(jax.config.values); import jaxgrn\n"
        "heavy = {'matplotlib', 'xarray', 'networkx', 'dask', 'libsbml', 'optax', 'scipy.signal'}\n"
        "heavy &= set(sys.modules)\n"
        "assert not heavy, heavy\n"
        "assert before.items() <= dict(jax.config.values).items()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
