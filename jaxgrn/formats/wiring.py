"""What every format reads and writes: named nodes and signed links, with no need for roles."""

import re
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jaxgrn.model.checks import MAX_NODES, InputError, shown
from jaxgrn.model.network import Network

Links = dict[tuple[str, str], int]  # (source, target) -> 1 or -1


@dataclass(frozen=True)
class Wiring:
    """A signed graph, with whatever else its file holds.

    `inputs` and `outputs` are empty where the file does not mark them. `stored` is the whole network that
    jaxgrn put in the file; the nodes and links may have been edited since.
    """

    names: tuple[str, ...]
    links: Links
    inputs: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    stored: Network | None = None
    omits_unlinked: bool = False  # the format has no way to list a node without links

    def __post_init__(self) -> None:
        if not self.names:
            raise InputError("There are no nodes or links; give a network with at least two nodes.")
        check_size(self.names)
        for name in self.names:
            if not name.strip() or not name.isprintable():
                raise InputError(f"A node is named {shown(name)}; give it printable text on one line.")

    @classmethod
    def of(cls, network: Network) -> "Wiring":
        names, problem = network.names, network.problem
        links = {(names[j], names[i]): int(network.matrix[i, j]) for j, i in np.argwhere(network.matrix.T)}
        return cls(names, links, names[: problem.inputs], names[-problem.outputs :], network)

    @property
    def unlinked(self) -> list[str]:
        """The nodes that no link touches."""
        linked = {name for pair in self.links for name in pair}
        return [name for name in self.names if name not in linked]

    def matrix(self, order: Iterable[str]) -> NDArray[np.int8]:
        """[N, N] with the nodes in `order`; entry [i, j] is the link from j to i."""
        index = {name: k for k, name in enumerate(order)}
        matrix = np.zeros((len(index), len(index)), np.int8)
        for (source, target), sign in self.links.items():
            matrix[index[target], index[source]] = sign
        return matrix


def check_size(nodes: Collection[object]) -> None:
    if len(nodes) > MAX_NODES:
        raise InputError(f"The network has more nodes than the limit of {MAX_NODES}; give a part of it.")


def in_natural_order(names: Iterable[str]) -> tuple[str, ...]:
    """Distinct names with G2 before G10, so that the order of a file's rows does not matter."""

    def key(name: str) -> tuple[list[str], str]:
        return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)], name

    return tuple(sorted(set(names), key=key))


def warn_of_lookalikes(names: Iterable[str]) -> None:
    """Point out names that may be one node typed in two ways. They stay apart: p53 need not be P53."""
    groups = defaultdict(list)
    for name in sorted(names):
        groups[unicodedata.normalize("NFKC", name).casefold().rstrip(".,;")].append(name)
    for group in [group for group in groups.values() if len(group) > 1][:5]:
        warnings.warn(
            f"{listed(group)} are read as different nodes; if they are one, spell it one way.", stacklevel=2
        )


def listed(names: Collection[str], most: int = 12) -> str:
    """Names as they appear in a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(_displayed, list(names)[:most])) + more if names else "none"


def _displayed(name: str) -> str:
    return name if name.isprintable() and 0 < len(name) < 60 else shown(name)
