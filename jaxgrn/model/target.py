"""What the outputs should do: a response for each pair of output and input."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxgrn.model.checks import MAX_NODES, MAX_TIME, InputError, number, shown

UP, FLAT, DOWN = 1, 0, -1

_KINDS = {"A": UP, "R": DOWN, "0": FLAT}
_LETTERS = {kind: letter for letter, kind in _KINDS.items()}
_SYMBOL = re.compile(r"(?:([AR])_?|(0)_)(\d+\.?\d*|\.\d+)|0", re.ASCII)
_HOW = "write A or R and a delay (A30 is a pulse up after 30, R0 a pulse down at once), or 0 for no response"
_MAX_CHARACTERS = 2_000_000

Response = tuple[int, float | None]  # the kind, and the delay unless it is left to the column


@dataclass(frozen=True, init=False, repr=False)
class Target:
    """A row for each output and a column for each input, such as `"R0 0 A60; 0 A30 R60"`.

    `A` is a pulse up, `R` a pulse down and `0` no response; the number is the delay. A bare `0` takes
    the shortest delay among the pulses of its column, and `0_30` states one. Nested lists of symbols
    work too.
    """

    _responses: tuple[tuple[tuple[int, float], ...], ...]

    def __init__(self, target: "str | Sequence[Any] | Target") -> None:
        rows = _rows(str(target) if isinstance(target, Target) else target)
        _check_shape(rows)
        typed = [[_response(symbol, i, j) for j, symbol in enumerate(row)] for i, row in enumerate(rows)]
        usual = [_usual_delay(column) for column in zip(*typed, strict=True)]
        responses = tuple(
            tuple((kind, usual[j] if delay is None else delay) for j, (kind, delay) in enumerate(row))
            for row in typed
        )
        object.__setattr__(self, "_responses", responses)

    @property
    def outputs(self) -> int:
        return len(self._responses)

    @property
    def inputs(self) -> int:
        return len(self._responses[0])

    @property
    def kinds(self) -> NDArray[np.int8]:
        """[outputs, inputs]: 1 for a pulse up, -1 for a pulse down, 0 for no response."""
        return np.array([[kind for kind, _ in row] for row in self._responses], np.int8)

    @property
    def delays(self) -> NDArray[np.float64]:
        """[outputs, inputs]: the time from the stimulus to the response window."""
        return np.array([[delay for _, delay in row] for row in self._responses])

    def __str__(self) -> str:
        return "; ".join(" ".join(row) for row in symbols(self))

    def __repr__(self) -> str:
        return f"Target({str(self)!r})"


def symbol(kind: int, delay: float) -> str:
    """The typed form of one response, with its delay stated."""
    return f"{_LETTERS[kind]}{'_' if kind == FLAT else ''}{np.format_float_positional(delay, trim='-')}"


def symbols(target: Target) -> list[list[str]]:
    """[outputs][inputs]: each response in its shortest typed form."""
    usual = [_usual_delay(column) for column in zip(*target._responses, strict=True)]
    return [
        ["0" if response == (FLAT, usual[j]) else symbol(*response) for j, response in enumerate(row)]
        for row in target._responses
    ]


def distinct_pulses(target: Target) -> list[tuple[int, float]]:
    """The distinct pairs of input and delay among the pulses: each needs a timer of its own."""
    pulsing = target.kinds != FLAT
    return sorted(set(zip(np.nonzero(pulsing)[1].tolist(), target.delays[pulsing].tolist(), strict=True)))


def _rows(target: Any) -> list[list[str]]:
    if isinstance(target, np.ndarray):
        target = target.tolist()
    if isinstance(target, str):
        return _typed_rows(target)
    if not isinstance(target, list | tuple):
        raise InputError(f"The target is {shown(target)}; give text such as 'A0 A30', or nested lists.")
    rows = target if any(isinstance(row, list | tuple) for row in target) else [target]
    if not all(isinstance(row, list | tuple) for row in rows):
        raise InputError("The target mixes lists with single symbols; give one list for each output.")
    return [[str(entry).strip() for entry in row] for row in rows]


def _typed_rows(text: str) -> list[list[str]]:
    if len(text) > _MAX_CHARACTERS:
        raise InputError(f"The target is longer than {_MAX_CHARACTERS:,} characters; give a smaller one.")
    text = re.sub(r"_\{([^{}]*)\}", r"_\1", text)  # LaTeX's A_{30}
    lines = re.split(r"[;\r\n\])]|\\\\", text)
    rows = [re.findall(r"[^\s,&\[(\"'\ufeff]+", line) for line in lines]
    return [row for row in rows if row]


def _check_shape(rows: list[list[str]]) -> None:
    if not rows or not rows[0]:
        raise InputError(f"The target is empty; {_HOW}.")
    for index, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise InputError(
                f"Row {index + 1} of the target has {len(row)} responses and row 1 has {len(rows[0])}; "
                "give every row one response for each input, with 0 for no response."
            )
    if len(rows) + len(rows[0]) > MAX_NODES:
        raise InputError(f"The target has more inputs and outputs than the limit of {MAX_NODES} nodes.")


def _response(text: str, row: int, column: int) -> Response:
    place = f"row {row + 1}, column {column + 1} of the target"
    match = _SYMBOL.fullmatch(text.upper())
    if match is None:
        raise InputError(f"Unknown symbol {shown(text)} in {place}; {_HOW}.")
    pulse, flat, delay = match.groups()
    if delay is None:
        return FLAT, None
    return _KINDS[pulse or flat], number(f"The delay in {place}", float(delay), 0, MAX_TIME)


def _usual_delay(column: Sequence[Response]) -> float:
    return min((delay for kind, delay in column if kind != FLAT and delay is not None), default=0.0)
