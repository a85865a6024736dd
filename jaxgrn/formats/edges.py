"""Formats with a link on each row: signed edge lists, Cytoscape's SIF and RACIPE's .topo."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator

from jaxgrn.formats import signs
from jaxgrn.formats.cells import guarded, unguarded
from jaxgrn.formats.signs import Claim, field_name
from jaxgrn.formats.tables import Row, check_names, read_rows, skip_titles, write_rows
from jaxgrn.formats.wiring import Wiring, check_size, in_natural_order, listed, warn_of_lookalikes
from jaxgrn.model.checks import InputError, shown

_SOURCE = re.compile(r"(source|regulator|from)(node|gene|name|genesymbol)?|src|tf|(gene|node)[1a]")
_TARGET = re.compile(r"(target|regulated|to)(node|gene|name|genesymbol)?|tgt|(gene|node)[2b]")
_RACIPE = {1.0: "+", 2.0: "-"}

Layout = tuple[int, int, dict[str, int]]  # the columns of the source, the target and each field of signs


def read_list(rows: list[Row]) -> Wiring:
    """An edge list: source, target and sign, in that order unless a header gives another."""
    rows, (source, target, fields) = _body(rows, (0, 1, {"type": 2}))

    def claims(row: Row) -> Iterator[Claim]:
        values = {field: _cell(row, column) for field, column in fields.items()}
        yield Claim(row.place, unguarded(_cell(row, source)), unguarded(_cell(row, target)), values)

    return _wiring(rows, source, claims, unguarded)


def read_sif(text: str) -> Wiring:
    """SIF: a source, a relation, and one target or more."""
    rows, (source, target, fields) = _body(read_rows(text), (0, 2, {"sign": 1}), lone_first=True)
    relation = min(fields.values(), default=1)

    def claims(row: Row) -> Iterator[Claim]:
        targets = [cell for cell in row.cells[2:] if cell] if (target, relation) == (2, 1) else []
        for name in targets or [_cell(row, target)]:
            yield Claim(row.place, _cell(row, source), name, {"sign": _cell(row, relation)})

    wiring = _wiring(rows, source, claims)
    if wiring.links and (first := _cell(rows[0], source)) in wiring.unlinked:
        warnings.warn(
            f"Line {rows[0].line}, {shown(first)}, is read as a node; if it is a title, begin it with #.",
            stacklevel=2,
        )
    return wiring


def read_topo(text: str) -> Wiring:
    """RACIPE's topology: source, target, and 1 for activation or 2 for inhibition."""
    rows = [_respaced(row) for row in read_rows(text)]
    rows, (source, target, fields) = _body(rows, (0, 1, {"type": 2}))

    def claims(row: Row) -> Iterator[Claim]:
        code = _cell(row, min(fields.values(), default=2))
        try:
            sign = _RACIPE[float(code.replace(",", "."))]
        except (ValueError, KeyError):
            raise InputError(
                f"Line {row.line} has the type {shown(code)}; give a source, a target, and 1 for activation "
                "or 2 for inhibition. A list with other signs is read under the suffix .tsv."
            ) from None
        yield Claim(row.place, _cell(row, source), _cell(row, target), {"sign": sign})

    wiring = _wiring(rows, None, claims)
    return Wiring(wiring.names, wiring.links, omits_unlinked=True)


def write_list(wiring: Wiring, delimiter: str = "\t") -> str:
    """DREAM's layout with tabs, and BEELINE's with commas. A node without links has a row to itself."""
    check_names(wiring)
    rows = [["Gene1", "Gene2", "Type"]] if delimiter == "," else []
    rows += [[guarded(a), guarded(b), "+" if sign > 0 else "-"] for (a, b), sign in wiring.links.items()]
    return write_rows(rows + [[guarded(name), "", ""] for name in wiring.unlinked], delimiter)


def write_sif(wiring: Wiring) -> str:
    check_names(wiring)
    rows = [[source, signs.WORDS[sign], target] for (source, target), sign in wiring.links.items()]
    # Tabs after a lone name tell a reader that its spaces do not divide it.
    rows += [[name] if name.isalnum() else [name, "", ""] for name in wiring.unlinked]
    return write_rows(rows, "\t")


def write_topo(wiring: Wiring) -> str:
    check_names(wiring)
    if not wiring.links:
        raise InputError("The network has no links, and .topo holds nothing else; save it as .json or .sif.")
    if wiring.unlinked:
        warnings.warn(
            f".topo cannot hold nodes without links, so these are left out: {listed(wiring.unlinked)}.",
            stacklevel=2,
        )
    if spaced := [name for name in wiring.names if " " in name]:
        warnings.warn(
            f"RACIPE splits names at spaces, so rename these for it: {listed(spaced)}.", stacklevel=2
        )
    rows = [[source, target, "1" if sign > 0 else "2"] for (source, target), sign in wiring.links.items()]
    return write_rows([["Source", "Target", "Type"], *rows], "\t")


def _wiring(
    rows: list[Row],
    lone_column: int | None,
    claims_in: Callable[[Row], Iterable[Claim]],
    name_in: Callable[[str], str] = str,
) -> Wiring:
    """The wiring in `rows`. One with nothing but a cell in `lone_column` is a node without links."""
    names: set[str] = set()
    claims: list[Claim] = []
    for row in rows:
        if lone_column is not None and _is_lone(row, lone_column):
            names.add(name_in(row.cells[lone_column]))
        else:
            for claim in claims_in(row):
                if not (claim.source and claim.target):
                    raise InputError(
                        f"Line {row.line}, {shown(' '.join(row.filled))}, is not a link; give a source, a "
                        "target and a sign, divided as on the other lines, or begin the line with #."
                    )
                names.update((claim.source, claim.target))
                claims.append(claim)
                check_size(names)
        check_size(names)
    warn_of_lookalikes(names)
    return Wiring(in_natural_order(names), signs.signed_links(claims))


def _body(rows: list[Row], usual: Layout, *, lone_first: bool = False) -> tuple[list[Row], Layout]:
    """The rows below any titles and header, and their layout. With `lone_first`, a word on top is a node."""
    for index, row in enumerate(rows):
        if layout := _header(row):
            skip_titles(rows[:index])
            return [other for other in rows[index + 1 :] if other.filled != row.filled], layout
        if _is_link(row, usual):
            linked = {cell for other in rows[index:] for cell in other.cells}
            titles = [top for top in rows[:index] if _is_title(top, linked, lone_first)]
            skip_titles(titles)
            return [top for top in rows[:index] if top not in titles] + rows[index:], usual
        if index > 1000:
            break
    return rows, usual


def _header(row: Row) -> Layout | None:
    headings = [field_name(cell) for cell in row.cells]
    sources = [k for k, heading in enumerate(headings) if _SOURCE.fullmatch(heading)]
    targets = [k for k, heading in enumerate(headings) if _TARGET.fullmatch(heading)]
    # Genes may be named Gene1 and Gene2, so a row that has a sign is a link.
    if not (sources and targets) or any(signs.reading(cell) for cell in row.cells):
        return None
    fields = {heading: k for k, heading in enumerate(headings) if heading in signs.FIELDS}
    others = [k for k, heading in enumerate(headings) if heading and k not in (sources[0], targets[0])]
    if not fields and len(others) == 1:
        fields = {headings[others[0]]: others[0]}
    return sources[0], targets[0], fields


def _is_link(row: Row, layout: Layout) -> bool:
    return any(signs.reading(_cell(row, column)) for column in layout[2].values())


def _is_title(row: Row, linked: set[str], lone_first: bool) -> bool:
    text = row.cells[0]
    return len(row.filled) == 1 and text not in linked and (" " in text or not lone_first)


def _is_lone(row: Row, column: int) -> bool:
    """A cell by itself is a name, unless it may be a link whose delimiters differ from the other lines'."""
    alone = bool(_cell(row, column)) and sum(map(bool, row.cells)) == 1
    return alone and (len(row.cells) > 1 or not re.search(r"[\s,;|]", row.cells[0]))


def _respaced(row: Row) -> Row:
    """RACIPE divides at any white space, so its files mix tabs and spaces."""
    cells = [cell for cell in row.cells if cell]
    words = " ".join(cells).split()
    return Row(row.line, words if len(words) == 3 else row.cells)


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""
