"""Exported SBML, in the hands of libSBML and libRoadRunner."""

import sys

import libsbml
import numpy as np
import pytest
import roadrunner
from scipy.integrate import solve_ivp
from scipy.special import expit

from jaxgrn import InputError, Kinetics, Network, Problem, simulate
from jaxgrn.formats.files import load, save

MATRIX = [
    [0, 0, 0, 0, 0, 0],
    [0, 0, -1, 0, 0, 0],
    [1, 0, 1, -1, 0, 0],
    [1, -1, 0, 0, 0, 0],
    [0, 0, 1, -1, 0, 0],
    [0, 0, 0, 0, 0, 0],
]
KINETICS = Kinetics(beta=6, gamma=1.2, alpha=0.03, stimulus=4, initial=0.4)
NETWORK = Network(
    Problem("A0 R0; 0 0", mask=np.ones((6, 6)), kinetics=KINETICS, window=5),
    MATRIX,
    names=["EGF", "beta", "Time", "<b>", "node_4", "NF-κB"],
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("sbml") / "network.xml"
    save(NETWORK, path)
    return path


def test_libsbml_finds_no_error_or_warning(path):
    document = libsbml.readSBMLFromFile(str(path))
    document.checkConsistency()
    assert document.getErrorLog().toString() == ""
    assert document.getLevel() == 3
    assert tuple(species.getName() for species in document.getModel().getListOfSpecies()) == NETWORK.names


@pytest.mark.parametrize("picked", [0, 1, 2])
def test_roadrunner_follows_the_rate_equation(path, picked):
    def rate(time, x):
        drive = MATRIX @ x + 4 * (np.arange(1, 7) == picked) * (time >= 3)
        return expit(6 * drive) - 1.2 * x + 0.03

    runner = roadrunner.RoadRunner(str(path))
    runner["stimulated_input"], runner["stimulus_onset"] = picked, 3
    traces = np.array(runner.simulate(0, 20, 101))
    expected = solve_ivp(rate, (0, 20), np.full(6, 0.4), t_eval=traces[:, 0], rtol=1e-8, atol=1e-10)
    np.testing.assert_allclose(traces[:, 1:], expected.y.T, atol=1e-3)


def test_roadrunner_reproduces_our_traces_with_and_without_a_stimulus(path):
    ours = simulate(NETWORK, extra_transient=0)
    for picked, expected in enumerate([ours.control, *ours.stimulated]):
        runner = roadrunner.RoadRunner(str(path))
        runner["stimulated_input"], runner["stimulus_onset"] = picked, -ours.time[0]
        theirs = np.array(runner.simulate(times=ours.time - ours.time[0]))
        np.testing.assert_allclose(theirs[:, 1:], expected, atol=1e-3)


def test_edited_equations_are_not_read_back_as_the_old_network(path, tmp_path):
    text = path.read_text(encoding="utf-8")
    for old, new in [('"gamma" value="1.2"', '"gamma" value="2"'), ("<minus/>", "<plus/>")]:
        (tmp_path / "edited.xml").write_text(text.replace(old, new), encoding="utf-8")
        with pytest.raises(InputError, match="edited"):
            load(tmp_path / "edited.xml")


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(InputError, match=r"jaxgrn\[sbml\]"):
        save(NETWORK, tmp_path / "network.xml")
