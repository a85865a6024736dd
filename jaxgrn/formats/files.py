"""`save` and `load`. The suffix picks the format."""

import os
from pathlib import Path

from jaxgrn.formats import native
from jaxgrn.formats.atomic import write_atomically
from jaxgrn.formats.text import read_text
from jaxgrn.model.checks import InputError
from jaxgrn.model.network import Network, checked_network


def save(network: Network, path: str | os.PathLike[str]) -> None:
    """Write `network` to `path`."""
    write_atomically(path, native.dumps(checked_network(network)).encode())


def load(path: str | os.PathLike[str]) -> Network:
    """Read the network at `path`."""
    try:
        return native.loads(read_text(Path(path), 16))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
