"""Keeping text from running as a formula when a spreadsheet opens a table."""

import re

# Apostrophes in front count too, so that a text which looks guarded already comes back as it was.
_FORMULA = re.compile(r"['\s]*[=+\-@]")


def guarded(text: str) -> str:
    """`text` as a cell: with an apostrophe in front if a spreadsheet would compute it."""
    return "'" + text if _FORMULA.match(text) else text


def unguarded(cell: str) -> str:
    """The text that `guarded` was given."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
