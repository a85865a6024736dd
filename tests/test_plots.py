import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from matplotlib.image import imread

import jaxgrn
from jaxgrn import plots
from jaxgrn.plots import style
from jaxgrn.plots.folder import leave_pictures
from jaxgrn.plots.layout import distances, positions
from jaxgrn.plots.routes import RADIUS, routes

A30, JOINED = "a design for A30", "three modules joined"


@st.composite
def any_networks(draw):
    inputs, middle, outputs = draw(st.integers(1, 3)), draw(st.integers(0, 5)), draw(st.integers(1, 3))
    n = inputs + middle + outputs
    problem = jaxgrn.Problem([["A0"] * inputs] * outputs, mask=np.ones((n, n)))
    return jaxgrn.Network(problem, draw(arrays(np.int8, (n, n), elements=st.integers(-1, 1))))


def test_matplotlib_loads_on_first_use_and_pyplot_never():
    script = (
        "import sys, jaxgrn; assert 'matplotlib' not in sys.modules;"
        "jaxgrn.plots.wiring(jaxgrn.Network(jaxgrn.Problem('A0', 0), [[0, 0], [0, 0]]))._repr_png_();"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_responses_show_the_simulated_trace_and_the_window(vectors):
    network, before = vectors[A30]["network"], matplotlib.rcParams.copy()
    axes, traces = plots.responses(network).axes[1], jaxgrn.simulate(network, interval=0.05)
    for line, expected in zip(axes.lines, (traces.control, traces.stimulated[0]), strict=True):
        time, level = line.get_data()
        np.testing.assert_allclose(level, np.interp(time, traces.time, expected[:, -1]), atol=1e-3)
    assert tuple(axes.patches[0].get_bbox().intervalx) == (30, 60)
    assert dict.items(matplotlib.rcParams) == dict.items(before)


@settings(max_examples=15)
@given(any_networks())
def test_every_link_runs_from_its_source_to_its_target(network):
    places, ends, problem = positions(network), np.argwhere(network.matrix), network.problem
    assert (np.abs(places[:, None] - places) + np.eye(len(places))).min() > 3 * RADIUS
    assert places.real[: problem.inputs].max() < places.real[problem.inputs :].min()
    assert places.real[-problem.outputs :].min() > places.real[: -problem.outputs].max()
    paths = routes(places, ends)
    np.testing.assert_allclose(np.abs(paths[:, [-1, 0]] - places[ends]), RADIUS, atol=0.06)


def test_the_largest_design_is_legible(vectors):
    network = vectors[JOINED]["network"]
    places, ends = positions(network), np.argwhere(network.matrix)
    for path, own in zip(routes(places, ends), ends, strict=True):
        assert distances(np.delete(places, own)[:, None], path[:-1], path[1:]).min() > RADIUS
    first, second, third = np.split(places.imag[3:-3], [6, 15])
    assert first.min() > second.max() and second.min() > third.max()


def test_arrowheads_activate_and_bars_inhibit_the_target(vectors):
    network = vectors[A30]["network"]
    places = positions(network)
    drawn = {one.get_label(): one.get_paths() for one in plots.wiring(network).axes[0].collections}
    for label, sign, corners in (("activation", 1, 3), ("inhibition", -1, 4)):
        assert {len(np.unique(head.vertices, axis=0)) for head in drawn[label]} == {corners}
        nearest = [np.abs(places - complex(*head.vertices.mean(axis=0))).argmin() for head in drawn[label]]
        assert nearest == np.nonzero(network.matrix == sign)[0].tolist()


def test_names_stay_text(vectors):
    names = ["$x^$", "<b>", r"\$a$", "m" * 500, "a b", "_c", r"$\no$"]
    network = vectors[A30]["network"].replace(names=names)
    for figure in (plots.wiring(network), plots.responses(network)):
        assert figure._repr_png_().startswith(b"\x89PNG")  # read as mathematics, these names would raise
    labels = [text.get_text() for text in plots.wiring(network).axes[0].texts]
    assert "<b>" in labels and "mmmmmmm\nmmmmmmm\nmmmmmm…" in labels


def test_a_large_network_gets_a_matrix_and_its_first_panels():
    problem = jaxgrn.Problem(["A0"] * 90, 3, window=2)
    network = jaxgrn.Network(problem, problem.mask)
    np.testing.assert_array_equal(plots.wiring(network).axes[0].images[0].get_array(), network.matrix)
    figure = plots.responses(network)
    assert len(figure.axes) == 12 and "6 of 90 inputs" in figure.legends[0].get_title().get_text()


@pytest.mark.filterwarnings("error")
def test_history_shows_the_lowest_and_the_median_chain():
    errors = np.array([[0.3, 0.2, 0.0], [0.4, 0.1, 0.1], [np.inf, 0.5, 0.3]], np.float32)
    run = jaxgrn.Run(*[None] * 7, history=errors, history_iterations=np.array([0, 5, 10]), settings={})
    median, lowest = plots.history(run).axes[0].lines
    np.testing.assert_allclose(median.get_ydata(), [0.35, 0.2, 0.1], rtol=1e-6)
    np.testing.assert_allclose(lowest.get_ydata(), [0.3, 0.1, 0.0], rtol=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("curve", [([1, 4], [0.2, 0.01]), ([], []), ([0], [0])])
def test_a_search_leaves_three_pictures(vectors, tmp_path, curve):
    paths = leave_pictures(tmp_path / "new", vectors[A30]["network"], curve)
    assert [path.name for path in paths] == ["responses.png", "wiring.png", "history.png"]
    assert all(np.ptp(imread(path)) > 0.5 for path in paths)


@pytest.mark.parametrize("name", ["responses", "wiring", "history", "robustness", "mechanism"])
def test_another_kind_of_argument_is_refused(name):
    with pytest.raises(jaxgrn.InputError, match="give"):
        getattr(plots, name)("best.json")


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(jaxgrn.InputError, match="png, svg, pdf"):
        style.save_figure(style.new_figure(1, 1), tmp_path / "a.doc")
