"""GraphML, through networkx."""

import io
import warnings

from jaxgrn.formats.graphs import as_graph, as_wiring
from jaxgrn.formats.markup import Outline
from jaxgrn.formats.wiring import Wiring
from jaxgrn.model.checks import InputError, shown


def write(wiring: Wiring) -> str:
    import networkx as nx

    file = io.BytesIO()
    nx.write_graphml_xml(as_graph(wiring), file, named_key_ids=True)
    return file.getvalue().decode()


def read(text: str, outline: Outline) -> Wiring:
    """The wiring in a document that `markup.outline` has passed."""
    import networkx as nx

    if outline.tags["graph"] != 1:
        raise InputError(
            f"The GraphML holds {outline.tags['graph']} graphs; give one, with no nested groups."
        )
    try:
        with warnings.catch_warnings(action="ignore"):  # of ports and untyped keys, which change no link
            graph = nx.parse_graphml(text)
    except (nx.NetworkXError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"The GraphML is not valid ({shown(str(error))}); check its keys, or export it again."
        ) from None
    if (len(graph), graph.number_of_edges()) != (outline.tags["node"], outline.tags["edge"]):
        raise InputError(
            f"The GraphML declares {outline.tags['node']} nodes and {outline.tags['edge']} edges, which make "
            f"{len(graph)} and {graph.number_of_edges()}; declare each edge's nodes, and use each id once."
        )
    return as_wiring(graph, labelled=True)
