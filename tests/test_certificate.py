import itertools
import json

import numpy as np
import pytest
import reference

import jaxgrn

NEAR_AN_EDGE = "a design for R0 0 A0"


def test_every_verdict_of_the_vectors(vectors):
    certificates = jaxgrn.certify([entry["network"] for entry in vectors.values()])
    for entry, certificate in zip(vectors.values(), certificates, strict=True):
        assert certificate.passed == entry["passes"] == (not certificate.failures), entry["name"]
        if entry["passes"]:
            assert certificate.error == pytest.approx(entry["certified_error"], abs=1e-4)
            assert certificate.tipped == entry["name"].startswith(NEAR_AN_EDGE)
            assert certificate.error == max(certificate.trials.values())


def named(vectors, words):
    return next(entry["network"] for name, entry in vectors.items() if words in name)


def retargeted(network, target):
    return network.replace(problem=network.problem.replace(target=target))


def test_a_plain_loop_tips_the_one_vector_with_a_caution(vectors):
    network = named(vectors, NEAR_AN_EDGE)
    nudges = np.random.default_rng(0).uniform(-1, 1, (32, network.problem.nodes))
    copies = np.repeat(network.matrix[None], len(nudges), axis=0)
    narrow, wide = (
        reference.euler_errors(network.problem, copies, dt=0.05, nudge=width * nudges)
        for width in (0.001, 0.004)
    )
    assert narrow.max() < 0.1 < wide.max()


def test_reasons_in_plain_words(vectors):
    pulse = named(vectors, "0.034")
    cases = {
        "Knife edge: the response A0 of out1 to in1": named(vectors, "knife edge"),
        "Not at rest: out1 moves": named(vectors, "lucky"),
        "the output stays flat": pulse.replace(matrix=np.zeros((5, 5))),
        "the wrong way": retargeted(pulse, "R0"),
        "moves outside its window only": retargeted(pulse, "A60"),
        "Unwanted response: the response 0 of out1": retargeted(pulse, "0"),
    }
    for words, certificate in zip(cases, jaxgrn.certify(cases.values()), strict=True):
        assert not certificate.passed
        assert words in str(certificate)
        assert certificate.failures[0].trial in certificate.failures[0].message


def test_a_network_that_fires_with_no_stimulus():
    matrix = np.zeros((7, 7))
    matrix[1:, :6] = [
        [0, 1, 0, -1, 0, -1],
        [-1, 0, 1, 0, 0, -1],
        [0, -1, 1, 0, -1, 0],
        [-1, 1, 0, -1, -1, 0],
        [0, 0, 0, -1, 0, 0],
        [0, -1, 0, -1, 1, 1],
    ]
    network = jaxgrn.Network(jaxgrn.Problem("0", 5, window=15), matrix)
    certificate, traces = jaxgrn.certify(network), jaxgrn.simulate(network, 0)
    assert certificate.drift == pytest.approx(np.ptp(traces.control[traces.time >= 0, -1]), abs=1e-3)
    assert certificate.failures[0].reason == "fires with no stimulus"


def test_the_command(vectors, command, tmp_path):
    good, bad = tmp_path / "good.json", tmp_path / "bad.json"
    jaxgrn.save(named(vectors, "0.034"), good)
    jaxgrn.save(named(vectors, "knife edge"), bad)
    status, out, _ = command("certify", good)
    assert status == 0 and "PASSED, certified error 0.0344" in out
    status, out, _ = command("certify", good, bad, "--json")
    lines = [json.loads(line) for line in out.splitlines()]
    assert status == 1 and [line["passed"] for line in lines] == [True, False]
    assert lines[1]["failures"][0]["reason"] == "knife edge"


def test_it_takes_networks_only():
    with pytest.raises(jaxgrn.InputError, match="give a Network"):
        jaxgrn.certify(np.zeros((5, 5)))
    assert jaxgrn.certify([]) == []


def test_a_knife_edge_that_the_nudges_miss_is_pointed_out():
    """About one nudge in six tips this wiring, so it passes in some orders of its middle nodes."""
    matrix = np.array(
        [[0, 0, 0, 0, 0], [-1, 1, 1, 0, 0], [-1, 1, 1, -1, 0], [-1, 1, 1, 1, 0], [0, -1, -1, 1, 0]]
    )
    orders = [[0, *middle, 4] for middle in itertools.permutations((1, 2, 3))]
    certificates = jaxgrn.certify(
        jaxgrn.Network(jaxgrn.preset("small"), matrix[np.ix_(k, k)]) for k in orders
    )
    assert {one.passed for one in certificates} == {True, False}
    assert all("Caution" in str(one) for one in certificates if one.passed)
    assert all(one.tipped or not one.passed for one in certificates)
