"""The network file, the round trip through every format, and safe writing."""

import csv
import errno
import json
import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxgrn import InputError, Kinetics, Network, Problem
from jaxgrn.formats.atomic import write_atomically
from jaxgrn.formats.cells import guarded, unguarded
from jaxgrn.formats.files import load, save

VERSION_1 = Path(__file__).parent / "formats" / "version1.json"
WHOLE = [".json", ".graphml", ".xml"]
TABLES = [".sif", ".topo", ".tsv", ".edges.csv", ".csv", ".adj"]
MINIMAL = {
    "format": "jaxgrn-network",
    "version": 1,
    "target": "a_30",
    "matrix": [[0, 0, 0], [1, 0, 0], [0, -1, 0]],
}
AWKWARD = [
    "<b>",
    "=1+1",
    "'=x",
    "a,b",
    "a;b;c",
    'say "hi"',
    "#1",
    "&amp;",
    "Gene1",
    "Gene2",
    "1",
    "2",
    "time",
]

seeded = settings(max_examples=25, deadline=None, derandomize=True, database=None)
names = st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=6).filter(
    lambda name: name.isprintable() and name == name.strip()
)


@st.composite
def networks(draw):
    inputs, middle, outputs = draw(st.integers(1, 2)), draw(st.integers(0, 3)), draw(st.integers(1, 2))
    nodes = inputs + middle + outputs
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    matrix = rng.choice([-1, 0, 0, 0, 1], (nodes, nodes))
    problem = Problem(
        rng.choice(["A0", "R12.5", "0", "0_7"], (outputs, inputs)),
        mask=(matrix != 0) | (rng.random((nodes, nodes)) < 0.5),
        kinetics=Kinetics(beta=rng.uniform(1, 20), initial=rng.random()),
        window=rng.uniform(5, 50),
    )
    labels = draw(st.lists(names, min_size=nodes, max_size=nodes, unique=True))
    return Network(problem, matrix, names=labels, provenance={"note": draw(st.text(max_size=8))})


def links(network):
    pairs = np.argwhere(network.matrix)
    return {(network.names[j], network.names[i]): network.matrix[i, j] for i, j in pairs}


def written(tmp_path, document):
    path = tmp_path / "network.json"
    path.write_text(document if isinstance(document, str) else json.dumps(document))
    return path


def test_a_version_1_file_opens():
    network = load(VERSION_1)
    problem = network.problem
    assert (str(problem.target), problem.middle, problem.links, problem.window) == ("A30 0_15", 2, 6, 20)
    assert problem.kinetics == Kinetics(beta=8, gamma=1.25, alpha=0.02, stimulus=4, initial=0.25)
    assert (problem.weights, problem.slots) == ((0.2, 0.7, 0.1), 11)
    assert network.names == ("EGF", "TNFα", "Ras", "p38 MAPK", "Erk")
    assert (network.links, links(network)["EGF", "Erk"]) == (6, -1)
    assert network.provenance["certificate"] == {"error": 0.25, "passed": False}


def test_four_keys_are_enough_and_each_row_is_saved_on_a_line(tmp_path):
    network = load(written(tmp_path, MINIMAL))
    assert network == Network(Problem("A30", middle=1), MINIMAL["matrix"])
    save(network, tmp_path / "again.JSON")
    text = (tmp_path / "again.JSON").read_text()
    assert "    [ 1,  0,  0],\n" in text
    assert "mask" not in json.loads(text)


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (MINIMAL | {"version": 2}, "version 2.*upgrade"),
        (MINIMAL | {"format": "other"}, "not a jaxgrn network"),
        (MINIMAL | {"target": None}, '"target" is missing'),
        (MINIMAL | {"matrix": [[0, 0, 0], [1, 0], [0, 1, 0]]}, "different lengths"),
        (MINIMAL | {"matrix": [[0, 0, 0], [float("nan"), 0, 0], [0, 1, 0]]}, r"matrix\[1, 0\] is nan"),
        (MINIMAL | {"matrix": [[0, 1, 0], [0, 0, 1], [0, 0, 0]]}, "forbids"),
        (MINIMAL | {"matrix": [[0]] * 600}, "limit of 512"),
        (MINIMAL | {"kinetics": {"beat": 3}}, "'beat'.*beta"),
        (json.dumps(MINIMAL)[:-9], "cut short at line 1"),
        ('{"target": "A0", "target": "R0"}', "stands 2 times"),
        pytest.param("[" * 100_000, "too deeply", id="deep"),
        ("", "empty"),
    ],
)
def test_a_bad_network_file_is_refused_with_its_cause(tmp_path, document, cause):
    with pytest.raises(InputError, match=f"network.json: .*{cause}"):
        load(written(tmp_path, document))


def test_a_misspelt_key_is_reported(tmp_path):
    with pytest.warns(UserWarning, match="'windw' is ignored"):
        load(written(tmp_path, MINIMAL | {"windw": 10}))


def test_provenance_is_saved_as_strict_json(tmp_path):
    network = load(VERSION_1).replace(provenance={"errors": np.array([0.5, np.nan]), "seed": np.int64(3)})
    save(network, tmp_path / "n.json")
    assert load(tmp_path / "n.json").provenance == {"errors": [0.5, None], "seed": 3}
    with pytest.raises(InputError, match="provenance"):
        save(network.replace(provenance={"what": object()}), tmp_path / "n.json")


def test_a_new_target_keeps_the_parameters_and_sets_the_certificate_aside():
    old, new = load(VERSION_1), load(VERSION_1, target="R0 A5")
    assert new == old.replace(problem=old.problem.replace(target="R0 A5"))
    assert new.provenance == {"derived_from": {"target": "A30 0_15", "provenance": old.provenance}}
    assert load(VERSION_1, target="A30 0_15").provenance == old.provenance
    with pytest.raises(InputError, match=r"column for each input \(EGF, TNFα\)"):
        load(VERSION_1, target="A0")


def test_new_roles_drop_the_target_and_keep_the_links():
    old, new = load(VERSION_1), load(VERSION_1, inputs=["TNFα", "EGF"])
    assert (links(new), new.problem.kinetics) == (links(old), old.problem.kinetics)
    assert (str(new.problem.target), new.provenance["target_known"]) == ("0 0", False)


@pytest.mark.parametrize("suffix", WHOLE)
@seeded
@given(network=networks())
def test_whole_formats_return_the_whole_network(tmp_path_factory, suffix, network):
    path = tmp_path_factory.getbasetemp() / f"whole{suffix}"
    save(network, path)
    back = load(path)
    assert (back, back.provenance) == (network, network.provenance)


@pytest.mark.filterwarnings("ignore:RACIPE splits", "ignore:.*different nodes")
@pytest.mark.parametrize("suffix", TABLES)
@seeded
@given(network=networks())
def test_tables_return_the_names_and_links(tmp_path_factory, suffix, network):
    path = tmp_path_factory.getbasetemp() / f"table{suffix}"
    if suffix == ".topo":  # it has no room for a node without links
        problem = network.problem.replace(mask=np.ones_like(network.matrix))
        network = network.replace(problem=problem, matrix=network.matrix | np.eye(problem.nodes, dtype=int))
    save(network, path)
    back = load(path, inputs=network.names[:1], outputs=network.names[-1:])
    assert (set(back.names), links(back)) == (set(network.names), links(network))


@pytest.mark.filterwarnings("ignore:.topo cannot hold")
@pytest.mark.parametrize("suffix", TABLES)
def test_default_names_need_no_arguments(tmp_path, suffix):
    problem = Problem("A0 R0; 0 A0", middle=11)
    matrix = np.random.default_rng(0).choice([-1, 0, 1], problem.mask.shape) * problem.mask
    matrix[[0, 4]] = matrix[:, [0, 4]] = 0
    network = Network(problem, matrix)
    save(network, tmp_path / f"n{suffix.upper()}")
    back = load(tmp_path / f"n{suffix.upper()}")
    assert back == network.replace(problem=problem.replace(target="0 0; 0 0"))
    assert back.provenance == {"target_known": False}
    assert load(tmp_path / f"n{suffix.upper()}", target=problem.target) == network


def test_topo_says_which_nodes_it_loses_and_the_target_restores_them(tmp_path):
    network = Network(Problem("A0; 0", middle=1), np.diag([1, -1, 0], -1))
    with pytest.warns(UserWarning, match="left out: out2"):
        save(network, tmp_path / "n.topo")
    assert (tmp_path / "n.topo").read_text() == "Source\tTarget\tType\nin1\tm1\t1\nm1\tout1\t2\n"
    assert load(tmp_path / "n.topo", target="A0; 0") == network


def test_names_stay_text(tmp_path):
    network = Network(Problem("A0", middle=1), MINIMAL["matrix"], names=["<b>", "=1+1", "&lt;"])
    for suffix, attribute in ((".graphml", "id"), (".xml", "name")):
        save(network, tmp_path / f"n{suffix}")
        found = {element.get(attribute) for element in ElementTree.parse(tmp_path / f"n{suffix}").iter()}
        assert found >= set(network.names)
    save(network, tmp_path / "n.csv")
    assert list(csv.reader((tmp_path / "n.csv").read_text().splitlines())) == [
        ["target\\source", "<b>", "'=1+1", "&lt;"],
        ["<b>", "0", "0", "0"],
        ["'=1+1", "1", "0", "0"],
        ["&lt;", "0", "-1", "0"],
    ]


@seeded
@given(st.text("'=+-@ \ta1", max_size=5))
def test_a_guarded_cell_is_no_formula_and_comes_back(text):
    assert not guarded(text).lstrip().startswith(tuple("=+-@"))
    assert unguarded(guarded(text)) == text


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "new" / "folder" / "best.json"
    write_atomically(path, b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"No space left.*free some space"):
        write_atomically(path, b"new")
    assert (path.read_bytes(), list(path.parent.iterdir())) == (b"old", [path])


def test_writing_keeps_permissions_and_symbolic_links(tmp_path):
    plain, path, link = tmp_path / "plain", tmp_path / "file", tmp_path / "link"
    plain.touch()
    write_atomically(path, b"old")
    assert path.stat().st_mode == plain.stat().st_mode
    path.chmod(0o600)
    link.symlink_to(path)
    write_atomically(link, b"new")
    assert (path.read_bytes(), path.stat().st_mode & 0o777, link.is_symlink()) == (b"new", 0o600, True)


def test_bad_paths_are_refused(tmp_path):
    (tmp_path / "folder.json").mkdir()
    for name, cause in (("n.png", "names no format"), ("folder.json", "folder")):
        with pytest.raises(InputError, match=cause):
            save(load(VERSION_1), tmp_path / name)
        with pytest.raises(InputError, match=cause):
            load(tmp_path / name)
    with pytest.raises(InputError, match="No such file"):
        load(tmp_path / "absent.json")


def test_importing_loads_no_heavy_library():
    code = "import sys, jaxgrn.formats.files; print({'networkx', 'libsbml'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
