"""A signed connection matrix, with the problem that it answers."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxgrn.model.checks import InputError, numeric_array, shown
from jaxgrn.model.problem import Problem, checked_problem


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Network:
    """A wiring for a problem. Two are equal when their problems, matrices and names are.

    Args:
        problem: the target, architecture and kinetics.
        matrix: [N, N] of -1, 0 and 1. `matrix[i, j]` is the link from node j to node i.
        names: one for each node; `in1`, ..., `m1`, ..., `out1`, ... by default.
        provenance: how the network was found, as values that JSON can hold.
    """

    problem: Problem
    matrix: NDArray[np.int8]
    names: tuple[str, ...]
    provenance: dict[str, Any]

    def __init__(
        self,
        problem: Problem,
        matrix: ArrayLike,
        *,
        names: Sequence[str] | None = None,
        provenance: Mapping[str, Any] | None = None,
    ) -> None:
        checked_problem(problem)
        if not isinstance(provenance, Mapping | None):
            raise InputError(f"provenance is {shown(provenance)}; give a dictionary.")
        signs = checked_matrices(problem, matrix, batch=False).copy()
        signs.flags.writeable = False
        names = default_names(problem) if names is None else _checked_names(names, problem.nodes)
        vars(self).update(problem=problem, matrix=signs, names=names, provenance=dict(provenance or {}))

    @property
    def links(self) -> int:
        """The number of links."""
        return int(np.count_nonzero(self.matrix))

    def replace(self, **changes: Any) -> "Network":
        """A copy with some arguments changed."""
        return Network(**{**vars(self), **changes})

    def _identity(self) -> tuple[Any, ...]:
        return self.problem, self.matrix.tobytes(), self.names

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Network) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        return f"<Network for {str(self.problem.target)!r}: {self.problem.nodes} nodes, {self.links} links>"

    def _repr_html_(self) -> str:
        from jaxgrn.reporting.fragments import network_html

        return network_html(self)


def default_names(problem: Problem) -> tuple[str, ...]:
    layers = {"in": problem.inputs, "m": problem.middle, "out": problem.outputs}
    return tuple(f"{prefix}{k + 1}" for prefix, count in layers.items() for k in range(count))


def checked_network(network: Any) -> Network:
    if not isinstance(network, Network):
        raise InputError(f"The network is {shown(network)}; give a Network(problem, matrix), or load one.")
    return network


def checked_matrices(problem: Problem, matrices: ArrayLike, *, batch: bool = True) -> NDArray[np.int8]:
    """Return [B, N, N] (or [N, N] if not a `batch`) as int8, or name the first entry at fault."""
    name, n = "matrices" if batch else "matrix", problem.nodes
    array = numeric_array(name, matrices)
    if array.ndim != 2 + batch or array.shape[-2:] != (n, n):
        raise InputError(
            f"{name} has shape {array.shape}; give {f'(batch, {n}, {n})' if batch else (n, n)}, for "
            f"{problem.inputs} input, {problem.middle} middle and {problem.outputs} output nodes."
        )
    linked = array != 0
    for place in np.argwhere(linked & (array != 1) & (array != -1))[:1].tolist():
        raise InputError(
            f"{name}{place} is {array[tuple(place)]}; use 1 for activation, -1 for inhibition, 0 for no link."
        )
    for place in np.argwhere(linked & ~problem.mask)[:1].tolist():
        target, source = (default_names(problem)[node] for node in place[-2:])
        raise InputError(
            f"{name}{place} is a link from {source} to {target}, which the architecture forbids. Entry "
            "[i, j] is the link from j to i; remove it, or give the problem a mask that allows it."
        )
    return array.astype(np.int8, copy=False)


def _checked_names(names: Any, nodes: int) -> tuple[str, ...]:
    if not isinstance(names, list | tuple | np.ndarray) or len(names) != nodes:
        raise InputError(f"names is {shown(names)}; give a list of {nodes} names, one for each node.")
    for name in names:
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise InputError(f"The node name {shown(name)} is not usable; give printable text on one line.")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} nodes are named {shown(name)}; give each node a name of its own.")
    return tuple(str(name) for name in names)
