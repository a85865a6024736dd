"""Adjacency matrices, with the nodes' names along the edges or without."""

import re
import warnings
from collections import Counter

from jaxgrn.formats import signs
from jaxgrn.formats.cells import guarded, unguarded
from jaxgrn.formats.signs import Claim
from jaxgrn.formats.tables import Row, check_names, skip_titles, write_rows
from jaxgrn.formats.wiring import Wiring, check_size, listed
from jaxgrn.model.checks import InputError, shown

ORIENTATIONS = ("targets", "sources")  # what the rows are

_CORNER = "target\\source"
_SOURCE = "(source|regulator|from)s?"
_TARGET = "(target|to)s?"
_CORNERS = {  # rows before the stroke and columns after it, or as GRNsight words it
    "targets": re.compile(rf"{_TARGET} ?\\ ?{_SOURCE}|cols regulators/rows targets", re.IGNORECASE),
    "sources": re.compile(rf"{_SOURCE} ?\\ ?{_TARGET}", re.IGNORECASE),
}
_NO_LINK = re.compile(r"[+-]?0*[.,]?0*(e\+0+)?(?<![+-])", re.IGNORECASE)  # blank, a dot or any zero


def write(wiring: Wiring, delimiter: str = ",") -> str:
    """The matrix with a row for each target. The corner says so."""
    check_names(wiring)
    labels = [guarded(name) for name in wiring.names]
    rows = [[label, *map(str, row)] for label, row in zip(labels, wiring.matrix(wiring.names), strict=True)]
    return write_rows([[_CORNER, *labels], *rows], delimiter)


def is_matrix(table: list[Row]) -> bool:
    """Whether a table is laid out as a matrix, and not as a list of links."""
    top, *rest = table[_start(table) :] or [Row(0, [""])]
    labels = {row.cells[0] for row in rest}
    cornered = any(corner.fullmatch(cell) for corner in _CORNERS.values() for cell in top.cells)
    if cornered or (len(rest) > 1 and labels in (set(top.filled[1:]), set(top.filled))):
        return True
    if len(rest) < 2 or not all(_is_entry(cell) for row in rest[:20] for cell in row.cells[1:]):
        return False
    # What is left is a matrix with faults or without names, or else links between numbered nodes.
    if any(signs.field_name(cell) in signs.FIELDS for cell in top.cells):
        return False
    if len(top.filled) == 3:
        numbered = top.cells[1].isdigit() and top.cells[2] in ("+", "-")
        return len(rest) == 2 and all(map(_is_entry, top.cells)) and not numbered
    return len(top.filled) > 3


def read(table: list[Row], rows: str | None, usual: str | None = None) -> Wiring:
    """The wiring in a matrix. Its corner says what the rows are, or else `rows`, or else `usual`."""
    start = _start(table)
    skip_titles(table[:start])
    table = table[start:]
    if not table:
        raise InputError("There is no matrix; give a row and a column for each node.")
    check_size(table[1:])
    check_size(table[0].filled[1:])
    columns, labelled = _labelled(table)
    orientation = _orientation(table[0], rows, usual)
    # In jaxgrn's own layout a 1 is an activation, even if nothing in the matrix is negative.
    field = "sign" if table[0].cells[0].lower() == _CORNER else "value"
    claims = []
    for label, row in labelled.items():
        for column, cell in zip(columns, row.cells, strict=False):
            if not _NO_LINK.fullmatch(cell):
                source, target = (column, label) if orientation == "targets" else (label, column)
                claims.append(Claim(row.place, source, target, {field: cell}))
    return Wiring(tuple(columns), signs.signed_links(claims))


def _start(table: list[Row]) -> int:
    """The index of the first row below any titles."""
    top = list(enumerate(table[:50]))
    marked = (k for k, row in top if _stated(row))
    wide = (k for k, row in top if sum(map(bool, row.cells)) > 1)
    return next(marked, next(wide, 0))


def _stated(row: Row) -> str | None:
    return next((name for name, corner in _CORNERS.items() if corner.fullmatch(row.cells[0])), None)


def _is_entry(cell: str) -> bool:
    return bool(_NO_LINK.fullmatch(cell) or signs.reading(cell))


def _labelled(table: list[Row]) -> tuple[list[str], dict[str, Row]]:
    """The names of the columns, and each row's entries by its name."""
    top, body = table[0], table[1:]
    if top.cells[0] and all(map(_is_entry, top.cells)) and len(top.filled) != len(body):
        columns, body = [f"G{k + 1}" for k in range(len(top.filled))], table
    else:  # R leaves the corner out
        columns = [unguarded(cell) for cell in (top.filled[1:] if _has_corner(top, body) else top.filled)]
    if len(body) != len(columns):
        raise InputError(
            f"The matrix that starts on line {top.line} has {len(body)} rows and {len(columns)} columns; "
            "give a row and a column for each node, and begin any other line with #."
        )
    labels = columns
    if body is not table and (_has_corner(top, body) or len(body[0].filled) > len(columns)):
        labels = [unguarded(row.cells[0]) for row in body]
        body = [Row(row.line, row.cells[1:]) for row in body]
    _check_labels(columns, labels)
    for row in body:
        if not len(row.filled) <= len(columns) <= len(row.cells):
            raise InputError(
                f"Line {row.line} has {len(row.filled)} entries; give {len(columns)}, one a node."
            )
    return columns, dict(zip(labels, body, strict=True))


def _has_corner(top: Row, body: list[Row]) -> bool:
    return not top.cells[0] or _stated(top) is not None or len(top.filled) == len(body) + 1


def _check_labels(columns: list[str], labels: list[str]) -> None:
    for name, count in Counter(columns).most_common(1):
        if count > 1:
            raise InputError(f"{count} columns are named {shown(name)}; give each node a name of its own.")
    if unmatched := sorted(set(columns) ^ set(labels)):
        raise InputError(
            f"The rows and the columns name different nodes ({listed(unmatched)}); make them agree."
        )


def _orientation(top: Row, rows: str | None, usual: str | None) -> str:
    stated = _stated(top)
    if stated and rows and stated != rows:
        raise InputError(f"The corner on line {top.line} says that the rows are {stated}; leave out --rows.")
    if known := stated or rows:
        return known
    how = "--rows targets or --rows sources (in Python, rows=...)"
    if usual is None:
        raise InputError(
            "The matrix does not say whether its rows are the links' targets, as in jaxgrn, or their "
            f"sources, as in networkx; give {how}, or write {_CORNER} or source\\target in its corner. "
            "If it is a list of links, put the headings source, target and sign above it."
        )
    warnings.warn(f"The rows of an .adj file are read as the links' {usual}; {how} settles it.", stacklevel=2)
    return usual
