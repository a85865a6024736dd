"""The first look at an XML file: is it safe, whole and of a size worth reading, and what is it?"""

import io
from collections import Counter
from typing import NamedTuple

from defusedxml import DefusedXmlException, ElementTree

from jaxgrn.model.checks import MAX_NODES, InputError

_LIMITS = {"node": MAX_NODES, "species": MAX_NODES, "edge": 2 * MAX_NODES**2}
_MAX_DEPTH = 100
_MAX_ELEMENTS = 2_000_000


class Outline(NamedTuple):
    """The root's tag and the count of every tag, without namespaces."""

    root: str
    tags: Counter[str]


def outline(text: str) -> Outline:
    """Go through the document, and stop at the first entity, fault or passed limit."""
    tags: Counter[str] = Counter()
    depth = elements = 0
    try:
        for event, element in ElementTree.iterparse(io.StringIO(text), events=("start", "end")):
            if event == "end":
                depth -= 1
                element.clear()
                continue
            tag = element.tag.rpartition("}")[2]
            tags[tag] += 1
            depth, elements = depth + 1, elements + 1
            if tag in _LIMITS and tags[tag] > _LIMITS[tag]:
                raise InputError(
                    f"The file has more <{tag}> elements than the limit of {_LIMITS[tag]:,}; "
                    "give a part of the network."
                )
            if depth > _MAX_DEPTH or elements > _MAX_ELEMENTS:
                raise InputError("The XML is too deep or too large for a network; give only nodes and links.")
    except DefusedXmlException:
        raise InputError(
            "The XML declares entities, which can expand without limit; remove its DOCTYPE."
        ) from None
    except ElementTree.ParseError as error:
        raise InputError(f"The XML is damaged or cut short ({error}); mend it, or export it again.") from None
    return Outline(next(iter(tags)), tags)
