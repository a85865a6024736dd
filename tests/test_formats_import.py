"""Other tools' files and graphs, and the `convert` command."""

import networkx as nx
import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from jaxgrn import InputError, Network, Problem
from jaxgrn.cli.convert import convert
from jaxgrn.cli.reading import read_network
from jaxgrn.formats.files import load, save
from jaxgrn.formats.graphs import from_networkx, to_networkx

ROLES = {"inputs": ["G1"], "outputs": ["G3"]}
MATRIX = [[0, 0, 0], [1, 0, 0], [1, -1, 0]]  # G1 activates G2 and G3, and G2 inhibits G3
LIST = "G1\tG2\t+\nG1\tG3\t+\nG2\tG3\t-\n"
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="n" for="node" attr.name="name" attr.type="string"/>
<key id="i" for="edge" attr.name="Interaction" attr.type="string"><default>activation</default></key>
<graph edgedefault="directed">
<node id="7"><data key="n">G1</data></node><node id="8"><data key="n">G2</data></node>
<node id="9"><data key="n">G3</data></node>
<edge source="7" target="8"/><edge source="7" target="9"/>
<edge source="8" target="9"><data key="i">Repression</data></edge>
</graph></graphml>"""
SAME = {
    "dream.tsv": LIST + "G2\tG3\t-\nG3\tG1\t0\n",
    "beeline.csv": "Gene1,Gene2,Type\nG1,G2,+\nG1,G3,+\nG2,G3,-\n",
    "sheet.csv": "sep=;\nMy network;;;\n;;;\n;SIGN;Target;Source\n;1;G2;G1\n;1;G3;G1\n;−1;G3;G2\n;;;\n",
    "sizes.csv": "source,target,weight,effect\nG1,G2,0.5,up\nG1,G3,2,up\nG2,G3,0.1,down\n",
    "spaces.txt": "# a comment\nG1  G2 1\n\n G1 G3 1\nG2 G3 -1",
    "pasted.tsv": f"```tsv\n{LIST}```\n",
    "titled.tsv": "Network\n" + LIST,
    "words.sif": "G1 Activates G2 G3\nG2 inhibits G3\n",
    "titled.sif": "A small network\nG1\t1\tG2\nG1\t1\tG3\nG2\t-1\tG3\nG3\t\t\n",
    "mixed.topo": "SOURCE TARGET TYPE\nG1\tG2\t1\nG1 G3\t1\nG2\tG3\t2\n",
    "bare.tpo": "G1 G2 1\nG1 G3 1\nG2 G3 2\n",
    "bare.adj": ". . .\n+ . .\n+ - .\n",
    "by_source.csv": "Title\nsource\\target;G1;G2;G3\nG2;0;0,0;-1\nG1;;1;1\nG3;0;0;0\n",
    "cytoscape.graphml": GRAPHML,
    "graphml.xml": GRAPHML,
}
ENTITIES = '<!DOCTYPE g [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><graphml>&b;</graphml>'
REFUSED = {
    "unsigned.tsv": ("G1\tG2\t1\nG1\tG3\t0\n", "no signs"),
    "scores.csv": ("G1,G2,0.9\nG1,G3,0.2\n", "no signs"),
    "pairs.tsv": ("G1\tG2\nG1\tG3\n", r"line 1\) has no sign"),
    "racipe.csv": ("Source,Target,Sign\nG1,G2,1\nG2,G3,2\n", r"name the file \.topo"),
    "conflict.tsv": (LIST + "G1\tG2\t-\n", r"line 4\) conflicts with line 1"),
    "columns.csv": ("from,to,sign,weight\nG1,G2,+,-0.5\n", "conflicting signs"),
    "mixed.tsv": (LIST + "G3 G1 +\n", "Line 4.*not a link"),
    "quote.csv": ('G1,G2,+,"a note\nG2,G3,-\n', "never closes"),
    "nan.tsv": (LIST + "G3\tG1\tnan\n", "no sign, only 'nan'"),
    "physical.sif": ("G1 pp G2\n", "no sign, only 'pp'"),
    "code.topo": ("G1 G2 1\nG2 G3 3\n", "Line 2 has the type '3'"),
    "header.topo": ("Source Target Type\n", "no nodes"),
    "unmarked.csv": (",G1,G2,G3\nG1,0,1,1\nG2,0,0,-1\nG3,0,0,0\n", "--rows"),
    "cut.csv": ("target\\source,G1,G2,G3\nG1,0,0,0\nG2,1,0,0\n", "2 rows and 3 columns"),
    "short.csv": ("target\\source,G1,G2\nG1,0,0\nG2,1\n", "Line 3 has 1 entries"),
    "binary.adj": ("0 0 0\n1 0 0\n1 1 0\n", "no signs"),
    "many.tsv": ("".join(f"a{k}\tb{k}\t+\n" for k in range(300)), "limit of 512"),
    "many.graphml": ("<graphml>" + "<node/>" * 600, "limit of 512"),
    "entities.graphml": (ENTITIES, "entities"),
    "entities.xml": (ENTITIES.replace("graphml", "sbml"), "entities"),
    "cut.graphml": (GRAPHML[:-20], "cut short.*line"),
    "undirected.graphml": (GRAPHML.replace('"directed"', '"undirected"'), "undirected"),
    "dangling.graphml": (GRAPHML.replace('target="8"', 'target="6"'), "declare each edge's nodes"),
    "foreign.xml": ("<sbml><model/></sbml>", "did not write this SBML"),
    "workbook.csv": ("PK\x03\x04", "workbook"),
}


def written(tmp_path, name, text, encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return tmp_path / name


@pytest.mark.filterwarnings("ignore:.*(title|rows of an .adj)")
@pytest.mark.parametrize("name", SAME)
def test_files_as_people_save_them_give_the_same_network(tmp_path, name):
    for encoding, end in [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\r")]:
        network = load(written(tmp_path, name, SAME[name].replace("\n", end), encoding), **ROLES)
        assert (network.names, network.matrix.tolist()) == (("G1", "G2", "G3"), MATRIX)


@pytest.mark.filterwarnings("ignore:The rows of an .adj")
@pytest.mark.parametrize("name", REFUSED)
def test_doubtful_files_are_refused_with_the_cause(tmp_path, name):
    text, cause = REFUSED[name]
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        load(written(tmp_path, name, text), **ROLES)


def test_a_code_page_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match="Line 4 is not UTF-8"):
        load(written(tmp_path, "n.tsv", LIST + "Gé\tG1\t+\n", "cp1252"), **ROLES)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "n.sif").open("wb") as file:
        file.truncate(17_000_000)
    with pytest.raises(InputError, match="limit of 16 MB"):
        load(tmp_path / "n.sif")


def test_weights_are_reduced_with_a_warning(tmp_path):
    path = written(tmp_path, "n.csv", "G1;G2;0,5\nG1;G3;1e-3\nG2;G3;-1.234,5\n")
    with pytest.warns(UserWarning, match="weights of 3 links"):
        assert load(path, **ROLES).matrix.tolist() == MATRIX


def test_names_that_differ_only_in_case_are_pointed_out(tmp_path):
    with pytest.warns(UserWarning, match="G2, g2 are read as different nodes"):
        assert load(written(tmp_path, "n.tsv", LIST + "g2\tG3\t+\n"), **ROLES).problem.nodes == 4


def test_a_word_on_top_of_a_sif_file_is_a_node_and_is_pointed_out(tmp_path):
    with pytest.warns(UserWarning, match="'Network', is read as a node"):
        assert "Network" in load(written(tmp_path, "n.sif", "Network\n" + SAME["words.sif"]), **ROLES).names


def test_rows_settles_an_unmarked_matrix(tmp_path):
    path = written(tmp_path, "n.csv", REFUSED["unmarked.csv"][0])
    assert load(path, rows="sources", **ROLES).matrix.tolist() == MATRIX
    assert load(path, rows="targets", **ROLES).matrix.T.tolist() == MATRIX


def test_roles_are_asked_for_and_checked(tmp_path):
    path = written(tmp_path, "n.tsv", LIST)
    with pytest.raises(InputError, match=r"Likely inputs.*: G1\. Likely outputs.*: G3\."):
        load(path)
    with pytest.raises(InputError, match="did you mean G1"):
        load(path, inputs="g1", outputs="G3")
    with pytest.raises(InputError, match="'G1' is named 2 times"):
        load(path, inputs="G1", outputs="G3, G1")


def test_the_mask_is_the_layered_one_and_the_links_outside_it(tmp_path):
    network = load(written(tmp_path, "n.tsv", LIST), target="R30", **ROLES)
    assert network.problem == Problem("R30", mask=[[0, 0, 0], [1, 1, 0], [1, 1, 0]])
    assert network.provenance == {}


def test_networkx_holds_the_transpose_and_returns_the_whole():
    network = Network(Problem("A0", middle=2, window=9), np.diag([1, -1, 1], -1), provenance={"seed": 1})
    graph = to_networkx(network)
    assert (nx.to_numpy_array(graph) == network.matrix.T).all()
    assert (from_networkx(graph), from_networkx(graph).provenance) == (network, {"seed": 1})

    graph.remove_node("m2")
    graph.add_edge("in1", "out1", sign=-1)
    edited = from_networkx(nx.relabel_nodes(graph, {"in1": "EGF"}))
    assert (edited.names, edited.matrix.tolist()) == (
        ("EGF", "m1", "out1"),
        [[0, 0, 0], [1, 0, 0], [-1, 0, 0]],
    )
    assert (str(edited.problem.target), edited.problem.window) == ("A0", 9)
    assert "seed" not in edited.provenance


def test_any_directed_graph_with_signs_is_accepted():
    graph = nx.MultiDiGraph([(0, 1, {"sign": "+"}), (0, 1, {"weight": 1, "sign": 1}), (1, 0, {"sign": -1})])
    assert from_networkx(graph, inputs=[0], outputs=[1]).matrix.tolist() == [[0, -1], [1, 0]]
    with pytest.raises(InputError, match="no sign"):
        from_networkx(nx.DiGraph([(0, 1)]), inputs=[0], outputs=[1])


def test_convert_asks_only_for_what_the_new_format_holds(tmp_path):
    app = typer.Typer()
    app.command()(convert)

    def run(source, out, *options):
        return CliRunner().invoke(app, [str(tmp_path / source), str(tmp_path / out), *options])

    written(tmp_path, "n.tsv", LIST)
    assert run("n.tsv", "n.graphml").exit_code == run("n.graphml", "n.sif").exit_code == 0
    assert (tmp_path / "n.sif").read_text() == "G1\tactivates\tG2\nG1\tactivates\tG3\nG2\tinhibits\tG3\n"
    assert isinstance(run("n.sif", "n.json").exception, InputError)
    assert run("n.sif", "n.json", "--inputs", "G2,G1", "--outputs", "G3", "--target", "A0 R0").exit_code == 0
    assert read_network(tmp_path / "n.json", None, None, None).names == ("G2", "G1", "G3")


def test_an_unknown_target_stays_unknown_until_one_is_given(tmp_path):
    save(load(written(tmp_path, "n.tsv", LIST), **ROLES), tmp_path / "n.json")
    with pytest.raises(InputError, match="--target 'A0'"):
        read_network(tmp_path / "n.json", None, None, None)
    for target in ("0", "A0"):
        assert read_network(tmp_path / "n.json", target, None, None).provenance == {}
