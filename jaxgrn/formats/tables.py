"""Rows of cells, from and to text, whatever the delimiter."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from jaxgrn.formats.wiring import Wiring
from jaxgrn.model.checks import InputError, shown

MAX_LINES = 300_000  # room for every link among the most nodes

_DELIMITERS = "\t;,|"  # the earlier wins a tie: a decimal comma comes with semicolons
_SEPARATOR_LINE = re.compile(r'"?sep=([^\w"])"?\s*', re.IGNORECASE)  # Excel's way to state the delimiter
_COMMENTS = ("#", "```")  # the second is the fence around a table pasted from Markdown
_SAMPLE = 200
_MAX_WIDTH = 100_000


class Row(NamedTuple):
    """The trimmed cells of a line that is neither blank nor a comment."""

    line: int
    cells: list[str]

    @property
    def place(self) -> str:
        return f"line {self.line}"

    @property
    def filled(self) -> list[str]:
        """The cells, up to the last one that is not empty."""
        end = len(self.cells)
        while end and not self.cells[end - 1]:
            end -= 1
        return self.cells[:end]


def read_rows(text: str) -> list[Row]:
    """The table in `text`, without empty rows or empty columns on its left."""
    if text.count("\n") > MAX_LINES:
        raise InputError(f"The file has more lines than the limit of {MAX_LINES:,}; give a smaller network.")
    lines = ["" if line.lstrip().startswith(_COMMENTS) else line for line in text.split("\n")]
    if max(map(len, lines)) > _MAX_WIDTH:
        raise InputError(
            f"A line is longer than {_MAX_WIDTH:,} characters; give a link or a row on each line."
        )
    stated = _SEPARATOR_LINE.fullmatch(lines[0])
    if stated:
        delimiter, lines[0] = stated[1], ""
    else:
        delimiter = _delimiter([line for line in lines if line.strip()][:_SAMPLE])
    *rows, last = _split([*lines, "end"], delimiter)
    if last.cells != ["end"]:
        raise InputError(
            f"A quote opens after line {rows[-1].line if rows else 0} and never closes; close it."
        )
    margin = min((next(k for k, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [Row(row.line, row.cells[margin:]) for row in rows] if margin else rows


def skip_titles(rows: Iterable[Row]) -> None:
    """Say which rows above the table are left out."""
    for row in list(rows)[:5]:
        title = shown(" ".join(row.filled))
        warnings.warn(f"Line {row.line}, {title}, is taken for a title and skipped.", stacklevel=2)


def write_rows(rows: Iterable[Sequence[str]], delimiter: str) -> str:
    """The text of a table. A row is quoted if it would pass for a comment, or for another kind of table."""
    text = io.StringIO()
    plain = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    quoting = csv.writer(text, delimiter=delimiter, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for row in rows:
        mistakable = row[0].startswith(_COMMENTS) or (delimiter == "," and any(";" in cell for cell in row))
        (quoting if mistakable else plain).writerow(row)
    return text.getvalue()


def check_names(wiring: Wiring) -> None:
    """Refuse names that would not come back from a table, whose cells are trimmed."""
    for name in wiring.names:
        if name != name.strip():
            raise InputError(
                f"The name {shown(name)} begins or ends with a space, which a table loses; "
                "rename the node, or save as .json or .graphml."
            )


def _split(lines: list[str], delimiter: str) -> list[Row]:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"Line {reader.line_num} cannot be read ({error}); check its quotes.") from None
    return [row for row in rows if any(row.cells)]


def _delimiter(sample: list[str]) -> str:
    """The delimiter that splits the most lines. Spaces must win clearly, since names may hold them."""

    def score(delimiter: str) -> float:
        widths = [len(row.cells) for line in sample for row in _split([line], delimiter)]
        return sum(1 if width > 2 else 0.25 if width == 2 else 0 for width in widths)

    best = max(_DELIMITERS, key=score)
    return " " if score(" ") > 2 * score(best) else best
