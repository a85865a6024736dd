"""The argument and the options of every command that reads a network."""

from pathlib import Path
from typing import Annotated

import typer

from jaxgrn.formats.files import load
from jaxgrn.model.checks import InputError
from jaxgrn.model.network import Network

NetworkArgument = Annotated[
    Path,
    typer.Argument(
        metavar="NETWORK", help="A network file: .json, .graphml, .xml, .sif, .topo, .tsv, .csv or .adj."
    ),
]
TargetOption = Annotated[
    str | None,
    typer.Option("--target", help="What the network should do, such as 'A0 A30', in place of the file's."),
]
InputsOption = Annotated[
    str | None,
    typer.Option("--inputs", metavar="A,B", help="The input nodes, in the order of the target's columns."),
]
OutputsOption = Annotated[
    str | None,
    typer.Option("--outputs", metavar="C,D", help="The output nodes, in the order of the target's rows."),
]
RowsOption = Annotated[
    str | None,
    typer.Option("--rows", metavar="targets|sources", help="What the rows of an adjacency matrix are."),
]


def read_network(
    path: Path, target: str | None, inputs: str | None, outputs: str | None, rows: str | None = None
) -> Network:
    """The network that a command is to score, which must have a target."""
    network = load(path, target=target, inputs=inputs, outputs=outputs, rows=rows)
    if network.provenance.get("target_known") is False:
        example = "; ".join([" ".join(["A0"] * network.problem.inputs)] * network.problem.outputs)
        raise InputError(
            f"{path} does not say what the network should do; give a row for each output and a column for "
            f"each input, such as --target '{example}'."
        )
    return network
