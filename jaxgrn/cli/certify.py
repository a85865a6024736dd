"""`jaxgrn certify`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from jaxgrn.analysis import certificate
from jaxgrn.cli import reading


def certify(
    paths: Annotated[list[Path], typer.Argument(metavar="NETWORK...", help="One or more network files.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print a line of JSON for each network.")] = False,
    target: reading.TargetOption = None,
    inputs: reading.InputsOption = None,
    outputs: reading.OutputsOption = None,
    rows: reading.RowsOption = None,
) -> None:
    """Check that networks really work, and say why one does not."""
    verdicts = certificate.certify(
        [reading.read_network(path, target, inputs, outputs, rows) for path in paths]
    )
    for path, verdict in zip(paths, verdicts, strict=True):
        print(json.dumps({"file": str(path), **verdict.to_dict()}) if as_json else f"{path}: {verdict}")
    raise typer.Exit(int(not all(verdict.passed for verdict in verdicts)))
