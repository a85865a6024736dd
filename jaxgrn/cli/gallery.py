"""`jaxgrn gallery`."""

from pathlib import Path
from typing import Annotated

import typer

from jaxgrn.formats import gallery as shipped
from jaxgrn.formats.files import save
from jaxgrn.model.checks import InputError
from jaxgrn.model.presets import PRESETS


def gallery(
    name: Annotated[str | None, typer.Argument(metavar="[PRESET]", help="One case; all by default.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Save that case's network here.")] = None,
) -> None:
    """List the certified networks for the paper's cases, with the commands that found them."""
    if out is not None and name is None:
        raise InputError("--out saves one network; name its case, as in: jaxgrn gallery delayed --out a.json")
    for case in PRESETS if name is None else [name]:
        network = shipped.gallery(case)
        record, size = network.provenance, f"{network.problem.middle} middle nodes, {network.links} links"
        verdict = "PASSED" if record["certificate"]["passed"] else "FAILED"
        print(f"{case}: {verdict}, certified error {record['certificate']['error']:.5f}, {size}")
        print(f"  {record['command']}")
        if out is not None:
            save(network, out)
