"""From the words and numbers that files put on links to 1 and -1, without guessing."""

import math
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from jaxgrn.formats.cells import unguarded
from jaxgrn.formats.wiring import Links
from jaxgrn.model.checks import InputError, shown

WORDS = {1: "activates", -1: "inhibits"}

# The headings and attributes under which a sign is looked for. Under "sign", 1s need no -1 among them.
FIELDS = (
    *("sign", "type", "interaction", "interactiontype", "effect", "regulation", "mode", "relation"),
    *("weight", "edgeweight", "value", "mor"),
)

_UP = re.compile(
    r"\+|-+>|pos(itive)?|up|(activat|stimulat|up[-_ ]?regulat|promot)(es?|ion|or)|induc(es?|tion)"
)
_DOWN = re.compile(
    r"-|-+\||neg(ative)?|down|(inhibit|repress|suppress)(e?s|ion|or)?|down[-_ ]?regulat(es?|ion)"
)
_NUMBER = re.compile(r"[+-]?(\d[\d.,' ]*|[.,]\d+)(e[+-]?\d+)?", re.ASCII)
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " "})
_HOW = "write + or activates for activation, and - or inhibits for inhibition"


class Claim(NamedTuple):
    """What one place in a file says of a link. `values` has an entry for each field that may hold a sign."""

    place: str
    source: str
    target: str
    values: Mapping[str, Any]


class Reading(NamedTuple):
    """A value's meaning. It is `explicit` if it could not stand in a file that has no signs."""

    sign: int
    explicit: bool
    weighted: bool = False


def field_name(heading: Any) -> str:
    """A heading in lower case, without spaces or punctuation."""
    return re.sub(r"[\W_]", "", str(heading).lower())


def reading(value: Any) -> Reading | None:
    """What a word or a number says, with sign 0 for no link; None if it is neither."""
    text = unguarded(str(value).strip()).translate(_PLAIN).lower()
    if _UP.fullmatch(text):
        return Reading(1, True)
    if _DOWN.fullmatch(text):
        return Reading(-1, True)
    if not _NUMBER.fullmatch(text):
        return None
    try:
        size = abs(float(text.replace(",", ".")))
    except ValueError:  # separators of thousands change the size and never the sign
        size = math.inf if re.search("[1-9]", text) else 0
    sign = 0 if size == 0 else -1 if text[0] == "-" else 1
    return Reading(sign, text[0] in "+-" and sign != 0, size not in (0, 1))


def signed_links(claims: Sequence[Claim]) -> Links:
    """The links that `claims` agree on. Repeats are merged, and a 0 is no link."""
    readings = _readings(claims)
    fields = _signed_fields(claims, readings)
    first: dict[tuple[str, str], tuple[int, str]] = {}
    reduced = 0
    for claim in claims:
        found = {
            field: meaning
            for field, value in claim.values.items()
            if field in fields and (meaning := readings[str(value)])
        }
        sign = _agreed(claim, found)
        reduced += all(meaning.weighted for meaning in found.values())
        earlier, place = first.setdefault((claim.source, claim.target), (sign, claim.place))
        if earlier != sign:
            raise InputError(
                f"{_link(claim)} conflicts with {place}: it {WORDS.get(sign, 'is absent')} here and "
                f"{WORDS.get(earlier, 'is absent')} there; keep one of them."
            )
    if reduced:
        warnings.warn(
            f"The weights of {reduced:,} links are reduced to their signs: the model's links are 1 or -1.",
            stacklevel=2,
        )
    return {pair: sign for pair, (sign, _) in first.items() if sign}


def _readings(claims: Iterable[Claim]) -> dict[str, Reading | None]:
    return {text: reading(text) for text in {str(v) for claim in claims for v in claim.values.values()}}


def _signed_fields(claims: Sequence[Claim], readings: Mapping[str, Reading | None]) -> set[str]:
    """The fields that hold signs. One with only positive numbers may mean presence, confidence or size."""
    meanings = {(field, readings[str(value)]) for claim in claims for field, value in claim.values.items()}
    fields = {field for field, meaning in meanings if meaning and meaning.explicit}
    if {meaning for field, meaning in meanings if meaning and field == "sign"} == {Reading(1, False)}:
        fields.add("sign")
    numbers = {meaning for _, meaning in meanings if meaning and meaning.sign}
    if numbers and not fields:
        racipe = {str(value) for claim in claims for value in claim.values.values()} in ({"2"}, {"1", "2"})
        raise InputError(
            "The links have no signs: no number is negative, so a positive one may only say that a link "
            f"exists; {_HOW}." + (" If 2 means inhibition, as in RACIPE, name the file .topo." * racipe)
        )
    return fields or {field for field, _ in meanings}


def _agreed(claim: Claim, found: Mapping[str, Reading]) -> int:
    signs = {meaning.sign for meaning in found.values()}
    if len(signs) == 1:
        return signs.pop()
    if signs:
        said = " and ".join(f"{field} {shown(claim.values[field])}" for field in found)
        raise InputError(f"{_link(claim)} has conflicting signs, {said}; make them agree.")
    said = ", ".join(shown(value) for value in claim.values.values() if str(value))
    raise InputError(
        f"{_link(claim)} has no sign{f', only {said}' if said else ''}; {_HOW}"
        f"{'' if claim.values else ', in a column or attribute named sign'}."
    )


def _link(claim: Claim) -> str:
    return f"The link from {shown(claim.source)} to {shown(claim.target)} ({claim.place})"
