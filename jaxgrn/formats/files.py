"""`save` and `load`. The suffix picks the format."""

import contextlib
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from jaxgrn.formats import adjacency, edges, graphml, markup, native, sbml
from jaxgrn.formats.atomic import write_atomically
from jaxgrn.formats.roles import Names, TargetLike, as_network, with_default_roles
from jaxgrn.formats.tables import read_rows
from jaxgrn.formats.text import read_text
from jaxgrn.formats.wiring import Wiring
from jaxgrn.model.checks import InputError, choice, shown
from jaxgrn.model.network import Network, checked_network

FilePath = str | os.PathLike[str]

_NETWORK_WRITERS: dict[str, Callable[[Network], str]] = {
    ".json": native.dumps,
    ".xml": sbml.dumps,
    ".sbml": sbml.dumps,
}
_GRAPH_WRITERS: dict[str, Callable[[Wiring], str]] = {
    ".graphml": graphml.write,
    ".sif": edges.write_sif,
    ".topo": edges.write_topo,
    ".tpo": edges.write_topo,
    ".tsv": edges.write_list,
    ".txt": edges.write_list,
    ".edges": edges.write_list,
    ".edges.csv": partial(edges.write_list, delimiter=","),
    ".csv": adjacency.write,
    ".adj": partial(adjacency.write, delimiter="\t"),
}
_XML = (".xml", ".sbml", ".graphml")
_MAX_MEGABYTES = 16
_MAX_XML_MEGABYTES = 64


def save(network: Network, path: FilePath) -> None:
    """Write `network` to `path`, in one step: a failure leaves an older file as it was.

    The suffix picks the format. `.json`, `.graphml` and `.xml` (SBML) hold the whole network. `.sif`,
    `.topo`, `.tsv` (an edge list) and `.csv` (an adjacency matrix) hold its names and signed links.
    """
    _write(Wiring.of(checked_network(network)), path)


def load(
    path: FilePath,
    *,
    target: TargetLike = None,
    inputs: Names = None,
    outputs: Names = None,
    rows: str | None = None,
) -> Network:
    """Read a network in any format that `save` writes.

    Args:
        path: the file. Its suffix picks the format.
        target: what the network should do, in place of the file's own target. If there is neither, every
            response is `0` and `provenance["target_known"]` is False.
        inputs: the names of the input nodes, in the order of the target's columns. A file that marks them,
            or whose nodes are named in1, m1, out1 and so on, does not need it.
        outputs: the names of the output nodes, in the order of the target's rows.
        rows: "targets" or "sources": what the rows of an adjacency matrix are, if its corner does not say.
    """
    wiring = _read(path, rows)
    with _about(path):
        return as_network(wiring, target, inputs, outputs)


def convert_file(
    source: FilePath,
    destination: FilePath,
    *,
    target: TargetLike = None,
    inputs: Names = None,
    outputs: Names = None,
    rows: str | None = None,
) -> None:
    """`load` and `save`, except that one graph format becomes another without inputs and outputs."""
    whole = _suffix(destination) in _NETWORK_WRITERS
    wiring = _read(source, rows)
    marked = with_default_roles(wiring)
    if whole or (marked.inputs and marked.outputs) or any(v is not None for v in (target, inputs, outputs)):
        with _about(source):
            wiring = Wiring.of(as_network(wiring, target, inputs, outputs))
    _write(wiring, destination)


def _write(wiring: Wiring, path: FilePath) -> None:
    suffix = _suffix(path)
    with _about(path):
        if suffix in _GRAPH_WRITERS:
            text = _GRAPH_WRITERS[suffix](wiring)
        else:
            text = _NETWORK_WRITERS[suffix](checked_network(wiring.stored))
    write_atomically(Path(path), text.encode())


def _read(path: FilePath, rows: str | None) -> Wiring:
    suffix = _suffix(path)
    if rows is not None:
        choice("rows", rows, adjacency.ORIENTATIONS)
    with _about(path):
        text = read_text(Path(path), _MAX_XML_MEGABYTES if suffix in _XML else _MAX_MEGABYTES)
        if suffix == ".json":
            return Wiring.of(native.loads(text))
        if suffix in _XML:
            return _read_xml(text.lstrip())
        if suffix == ".sif":
            return edges.read_sif(text)
        if suffix in (".topo", ".tpo"):
            return edges.read_topo(text)
        table = read_rows(text)
        if suffix == ".adj":
            return adjacency.read(table, rows, usual="targets")
        return adjacency.read(table, rows) if adjacency.is_matrix(table) else edges.read_list(table)


def _read_xml(text: str) -> Wiring:
    outline = markup.outline(text)
    if outline.root == "sbml":
        return Wiring.of(sbml.loads(text))
    if outline.root == "graphml":
        return graphml.read(text, outline)
    raise InputError(f"The XML's root element is {shown(outline.root)}; give GraphML, or jaxgrn's SBML.")


def _suffix(path: FilePath) -> str:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"The path is {shown(path)}; give the name of a file, such as 'network.json'.")
    known = [*_NETWORK_WRITERS, *_GRAPH_WRITERS]
    for suffix in known:
        if Path(path).name.lower().endswith(suffix):
            return suffix
    raise InputError(f"{path}: The suffix names no format; give a file that ends in {', '.join(known)}.")


@contextlib.contextmanager
def _about(path: FilePath) -> Iterator[None]:
    """Put the file's name before the message of any refusal."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
