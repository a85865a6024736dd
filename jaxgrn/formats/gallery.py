"""The networks that ship with the package. No search reads them."""

from importlib import resources

from jaxgrn.formats.files import load
from jaxgrn.model.checks import choice
from jaxgrn.model.network import Network
from jaxgrn.model.presets import PRESETS


def gallery(name: str) -> Network:
    """A certified network for one of the presets. Its `provenance["command"]` is the search that found it."""
    stored = resources.files("jaxgrn") / "networks" / f"{choice('The case', name, PRESETS)}.json"
    with resources.as_file(stored) as path:
        return load(path)
