"""`jaxgrn convert`."""

from pathlib import Path
from typing import Annotated

import typer

from jaxgrn.cli.reading import InputsOption, NetworkArgument, OutputsOption, RowsOption, TargetOption
from jaxgrn.formats.files import convert_file


def convert(
    network: NetworkArgument,
    out: Annotated[
        Path, typer.Argument(metavar="OUT", help="The file to write; its suffix picks the format.")
    ],
    target: TargetOption = None,
    inputs: InputsOption = None,
    outputs: OutputsOption = None,
    rows: RowsOption = None,
) -> None:
    """Write a network in another format: JSON, SBML, GraphML, SIF, RACIPE, an edge list or a matrix."""
    convert_file(network, out, target=target, inputs=inputs, outputs=outputs, rows=rows)
    typer.echo(f"Wrote {out}")
