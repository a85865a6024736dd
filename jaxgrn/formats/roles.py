"""From a wiring to a network: which nodes are inputs and outputs, and which problem they answer."""

import dataclasses
import difflib
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxgrn.formats.wiring import Wiring, in_natural_order, listed
from jaxgrn.model.architecture import layered
from jaxgrn.model.checks import MAX_NODES, InputError, shown
from jaxgrn.model.network import Network
from jaxgrn.model.problem import Problem
from jaxgrn.model.target import Target

TargetLike = str | Sequence[Any] | Target | None
Names = str | Sequence[str] | None

_DEFAULT_NAME = re.compile(r"(in|m|out)([1-9][0-9]{0,2})")
_LAYERS = ("in", "m", "out")


def as_network(wiring: Wiring, target: TargetLike, inputs: Names, outputs: Names) -> Network:
    """The network with this wiring. The arguments override what the wiring itself holds."""
    wanted = None if target is None else Target(target)
    held = with_default_roles(wiring, wanted)
    ins = held.inputs if inputs is None else _chosen("input", inputs, held.names)
    outs = held.outputs if outputs is None else _chosen("output", outputs, held.names)
    _check_roles(held, ins, outs, wanted)
    ends = {*ins, *outs}
    stored = held.stored
    kept = stored is not None and set(stored.names) == set(held.names)
    order = stored.names if stored is not None and kept else held.names
    names = (*ins, *(name for name in order if name not in ends), *outs)
    matrix = held.matrix(names)

    same_roles = (ins, outs) == (held.inputs, held.outputs)
    if wanted is None and stored is not None and same_roles:
        wanted = _stored_target(stored, len(ins), len(outs))
    problem = _problem(wanted or Target([["0"] * len(ins)] * len(outs)), names, matrix, stored)
    network = Network(problem, matrix, names=names)
    return network.replace(provenance=_provenance(network, stored, known=wanted is not None))


def with_default_roles(wiring: Wiring, target: Target | None = None) -> Wiring:
    """`wiring` with the roles and the order that its names imply, if all are like in1, m1 and out1."""
    matches = [match for name in wiring.names if (match := _DEFAULT_NAME.fullmatch(name))]
    if wiring.inputs or wiring.outputs or len(matches) < len(wiring.names):
        return wiring
    numbers = {layer: {int(match[2]) for match in matches if match[1] == layer} for layer in _LAYERS}
    if wiring.omits_unlinked:  # fill the gaps in the numbering, which the format could not list
        least = {"in": target.inputs if target else 1, "m": 0, "out": target.outputs if target else 1}
        counts = {layer: max([least[layer], *numbers[layer]]) for layer in _LAYERS}
        if sum(counts.values()) <= MAX_NODES:
            numbers = {layer: set(range(1, count + 1)) for layer, count in counts.items()}
    ins, middle, outs = (in_natural_order(f"{layer}{k}" for k in numbers[layer]) for layer in _LAYERS)
    return dataclasses.replace(wiring, names=ins + middle + outs, inputs=ins, outputs=outs)


def _chosen(role: str, given: Any, names: tuple[str, ...]) -> tuple[str, ...]:
    if isinstance(given, str):
        given = [given] if given in names else [part.strip() for part in given.split(",") if part.strip()]
    if not isinstance(given, list | tuple | np.ndarray) or not len(given):
        raise InputError(f"{role}s is {shown(given)}; give a list with the name of at least one node.")
    chosen = tuple(str(name) for name in given)
    for name in chosen:
        if name not in names:
            lowered = {other.lower(): other for other in names}
            close = [lowered[match] for match in difflib.get_close_matches(name.lower()[:100], lowered)]
            raise InputError(
                f"The {role} {shown(name)} is not a node; "
                + (f"did you mean {listed(close)}?" if close else f"choose among {listed(names)}.")
            )
    return chosen


def _check_roles(wiring: Wiring, ins: tuple[str, ...], outs: tuple[str, ...], target: Target | None) -> None:
    if not ins or not outs:
        missing = " and ".join(role for role, nodes in (("inputs", ins), ("outputs", outs)) if not nodes)
        raise InputError(
            f"Nothing says which nodes are the {missing}; name them with --inputs A,B --outputs C (in "
            f"Python, inputs=[...] and outputs=[...]). {_candidates(wiring)}"
        )
    name, count = Counter(ins + outs).most_common(1)[0]
    if count > 1:
        raise InputError(f"{shown(name)} is named {count} times among the inputs and outputs; name it once.")
    if target is not None and (target.inputs, target.outputs) != (len(ins), len(outs)):
        raise InputError(
            f"The target has {target.outputs} rows and {target.inputs} columns; give it a row for each "
            f"output ({listed(outs)}) and a column for each input ({listed(ins)}), or name other nodes with "
            "--inputs and --outputs."
        )


def _candidates(wiring: Wiring) -> str:
    pairs = [pair for pair in wiring.links if pair[0] != pair[1]]
    sources, targets = {source for source, _ in pairs}, {target for _, target in pairs}
    first, last = in_natural_order(sources - targets), in_natural_order(targets - sources)
    return (
        f"Likely inputs, which no other node regulates: {listed(first)}. "
        f"Likely outputs, which regulate no other node: {listed(last)}."
        + ("" if first and last else f" All nodes: {listed(wiring.names, 30)}.")
    )


def _stored_target(stored: Network, inputs: int, outputs: int) -> Target | None:
    fits = (stored.problem.inputs, stored.problem.outputs) == (inputs, outputs)
    return stored.problem.target if fits and stored.provenance.get("target_known") is not False else None


def _problem(target: Target, names: tuple[str, ...], matrix: np.ndarray, stored: Network | None) -> Problem:
    """The stored problem as far as it still applies; otherwise the layered one, widened to fit the links."""
    middle = len(names) - target.inputs - target.outputs
    mask = layered(target.inputs, middle, target.outputs) | (matrix != 0)
    if stored is None:
        return Problem(target, middle, mask=mask)
    old = stored.problem
    if (names, target.inputs, target.outputs) == (stored.names, old.inputs, old.outputs):
        return old.replace(target=target, mask=old.mask | (matrix != 0))
    return old.replace(target=target, middle=middle, links=None, mask=mask)


def _provenance(network: Network, stored: Network | None, *, known: bool) -> dict[str, Any]:
    """What was said of another target or wiring, such as a certificate, moves under `derived_from`."""
    provenance: dict[str, Any] = {}
    if stored is not None:
        past = {key: value for key, value in stored.provenance.items() if key != "target_known"}
        if network == stored:
            return past if known and stored.provenance.get("target_known") is False else stored.provenance
        if past:
            provenance["derived_from"] = {"target": str(stored.problem.target), "provenance": past}
    return provenance if known else {**provenance, "target_known": False}
