"""To and from networkx."""

from collections import Counter
from typing import TYPE_CHECKING, Any

from jaxgrn.formats import native, signs
from jaxgrn.formats.roles import Names, TargetLike, as_network
from jaxgrn.formats.signs import Claim, field_name
from jaxgrn.formats.wiring import Wiring, check_size
from jaxgrn.model.checks import InputError, shown
from jaxgrn.model.network import Network, checked_network

if TYPE_CHECKING:
    import networkx as nx

_STORED = "jaxgrn"  # the graph attribute that holds the network file
_NAME_FIELDS = ("name", "label", "shared name")


def to_networkx(network: Network) -> "nx.DiGraph":
    """A directed graph whose edges run from regulator to target.

    Edges have a `sign` and an equal `weight`, 1 or -1. Nodes have a `role`: input, middle or output. The
    graph's `jaxgrn` attribute holds the rest, so that `from_networkx` gives the whole network back.
    """
    return as_graph(Wiring.of(checked_network(network)))


def from_networkx(
    graph: "nx.DiGraph", *, target: TargetLike = None, inputs: Names = None, outputs: Names = None
) -> Network:
    """The network in a directed graph whose edges have signs. The options are those of `load`."""
    return as_network(as_wiring(graph), target, inputs, outputs)


def as_graph(wiring: Wiring) -> "nx.DiGraph":
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_nodes_from(wiring.names)
    if wiring.inputs or wiring.outputs:
        roles = dict.fromkeys(wiring.inputs, "input") | dict.fromkeys(wiring.outputs, "output")
        nx.set_node_attributes(graph, {name: roles.get(name, "middle") for name in wiring.names}, "role")
    graph.add_edges_from((*pair, {"sign": sign, "weight": sign}) for pair, sign in wiring.links.items())
    if wiring.stored is not None:
        graph.graph[_STORED] = native.dumps(wiring.stored)
    return graph


def as_wiring(graph: Any, *, labelled: bool = False) -> Wiring:
    """The wiring in a graph. If it is `labelled`, the nodes' names are looked for in their attributes."""
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(f"The graph is {shown(graph)}; give a networkx DiGraph.")
    if not graph.is_directed():
        raise InputError("The graph is undirected; direct each edge from the regulator to its target.")
    check_size(graph)
    names = _names(graph, labelled)
    # GraphML's defaults, which networkx keeps apart from the nodes and edges
    node_default, edge_default = (graph.graph.get(f"{part}_default", {}) for part in ("node", "edge"))
    claims = [
        Claim(f"edge {k}", names[source], names[target], _sign_fields(edge_default | data))
        for k, (source, target, data) in enumerate(graph.edges(data=True), 1)
    ]
    stored = native.loads(str(graph.graph[_STORED])) if _STORED in graph.graph else None
    roles = {names[node]: field_name((node_default | data).get("role")) for node, data in graph.nodes.items()}
    inputs, outputs = (_with_role(role, roles, stored) for role in ("input", "output"))
    return Wiring(tuple(names.values()), signs.signed_links(claims), inputs, outputs, stored)


def _names(graph: Any, labelled: bool) -> dict[Any, str]:
    """Each node's name: the first attribute that tells all the nodes apart, or else the node itself."""
    for field in _NAME_FIELDS if labelled else ():
        labels = {node: str(data.get(field, "")).strip() for node, data in graph.nodes.items()}
        if all(labels.values()) and len(set(labels.values())) == len(labels):
            return labels
    names = {node: str(node) for node in graph}
    for name, count in Counter(names.values()).most_common(1):
        if count > 1:
            raise InputError(f"{count} nodes read as {shown(name)}; give each node a name of its own.")
    return names


def _sign_fields(data: dict[Any, Any]) -> dict[str, Any]:
    fields = {field_name(key): value for key, value in data.items()}
    return {field: value for field, value in fields.items() if field in (*signs.FIELDS, "label")}


def _with_role(role: str, roles: dict[str, str], stored: Network | None) -> tuple[str, ...]:
    """The nodes of one role, in the order of the stored target's rows or columns if they are its nodes."""
    nodes = tuple(name for name in roles if roles[name] == role)
    if stored is not None and set(nodes) <= set(stored.names):
        return tuple(name for name in stored.names if name in nodes)
    return nodes
