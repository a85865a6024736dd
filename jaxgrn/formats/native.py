"""jaxgrn's own network file: JSON that a person can read, diff and write by hand."""

import dataclasses
import json
import math
import warnings
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxgrn.model.checks import MAX_NODES, InputError, choice, numeric_array, shown, whole
from jaxgrn.model.kinetics import Kinetics
from jaxgrn.model.network import Network
from jaxgrn.model.problem import Problem, is_layered
from jaxgrn.model.target import Target

FORMAT = "jaxgrn-network"
VERSION = 1

_REQUIRED = ("format", "version", "target", "matrix")
_PROBLEM = ("middle", "links", "mask", "window", "weights")
_KNOWN = (*_REQUIRED, *_PROBLEM, "kinetics", "names", "provenance")


def dumps(network: Network) -> str:
    """The network's file, with a line for each row of the matrix."""
    problem = network.problem
    fields = {
        "format": _line(FORMAT),
        "version": _line(VERSION),
        "target": _line(str(problem.target)),
        "middle": _line(problem.middle),
        "links": _line(problem.links),
        "kinetics": _line(dataclasses.asdict(problem.kinetics)),
        "window": _line(problem.window),
        "weights": _line(problem.weights),
        "names": _line(network.names),
        "matrix": _rows(network.matrix),
        **({} if is_layered(problem) else {"mask": _rows(problem.mask)}),
        "provenance": _provenance(network.provenance),
    }
    return "{\n" + ",\n".join(f'  "{key}": {value}' for key, value in fields.items()) + "\n}\n"


def loads(text: str) -> Network:
    """The network in a file's text. Parameters that it leaves out take their defaults."""
    fields = _checked_fields(_parsed(text))
    target = Target(fields["target"])
    if isinstance(fields["matrix"], list) and len(fields["matrix"]) > MAX_NODES:
        raise InputError(f"matrix has more rows than the limit of {MAX_NODES} nodes; give a smaller network.")
    matrix = numeric_array("matrix", fields["matrix"])
    options = {key: fields[key] for key in _PROBLEM if key in fields}
    options.setdefault("middle", max(len(np.atleast_1d(matrix)) - target.inputs - target.outputs, 0))
    problem = Problem(target, kinetics=_kinetics(fields.get("kinetics", {})), **options)
    return Network(problem, matrix, names=fields.get("names"), provenance=fields.get("provenance"))


def _line(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _rows(matrix: np.ndarray) -> str:
    rows = (", ".join(f"{entry:2d}" for entry in row) for row in matrix.tolist())
    return "[\n" + ",\n".join(f"    [{row}]" for row in rows) + "\n  ]"


def _provenance(provenance: dict[str, Any]) -> str:
    try:
        return json.dumps(_plain(provenance), indent=2, allow_nan=False).replace("\n", "\n  ")
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(
            f"The provenance cannot be saved ({error}); keep to text, numbers, lists and dictionaries."
        ) from None


def _plain(value: Any) -> Any:
    """`value` in JSON's own types: arrays become lists, and NaN and infinity become null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {_plain(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _parsed(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            f"The JSON is damaged or cut short at line {error.lineno}, column {error.colno} ({error.msg}); "
            "mend it there, or save the network again."
        ) from None
    except (ValueError, RecursionError):
        raise InputError("The JSON is nested too deeply or has an endless number; save it again.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        key, count = Counter(key for key, _ in pairs).most_common(1)[0]
        raise InputError(f"The key {shown(key)} stands {count} times; keep one.")
    return fields


def _checked_fields(document: Any) -> dict[str, Any]:
    """The top level without its nulls, once it is known to be a network file that this release reads."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(
            f'This is not a jaxgrn network, which is a JSON object with "format": "{FORMAT}"; '
            "give a file that jaxgrn saved, or add that key."
        )
    fields = {key: value for key, value in document.items() if value is not None}
    version = whole("version", fields.get("version", VERSION), 1)
    if version > VERSION:
        raise InputError(
            f"The network is stored in version {version} of the format, and this jaxgrn reads up to "
            f"version {VERSION}; upgrade jaxgrn."
        )
    for key in _REQUIRED:
        if key not in fields:
            raise InputError(f'The key "{key}" is missing; a network file needs {", ".join(_REQUIRED)}.')
    for key in sorted(fields.keys() - _KNOWN):
        warnings.warn(f"The key {shown(key)} is ignored; the keys are {', '.join(_KNOWN)}.", stacklevel=2)
    return fields


def _kinetics(constants: Any) -> Kinetics:
    if not isinstance(constants, dict):
        raise InputError(f'kinetics is {shown(constants)}; give an object such as {{"beta": 10}}.')
    for name in constants:
        choice("A key of kinetics", name, [field.name for field in dataclasses.fields(Kinetics)])
    return Kinetics(**constants)
