"""XML within limits of size and nesting. The parser opens no other file or address."""

from __future__ import annotations

import re
from collections.abc import Mapping
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

from bimcore.base.errors import InputError
from bimcore.geometry.polygons import MAX_POINTS
from bimcore.reading.damage import refusing
from bimcore.reading.drawings.layers import MAX_DEPTH

_MOST_CHARACTERS = 16_000_000
TOO_LARGE = f"the drawing is over the limit of {MAX_POINTS} parts or {MAX_DEPTH} nested groups"


def tag_of(element: Element) -> str:
    """The element's name, in lower case and without its namespace."""
    return element.tag.rpartition("}")[2].lower()


class _Limits:
    """A first pass, which builds nothing."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.depth = self.elements = self.characters = self.entities = 0

    def grow(self, characters: int) -> None:
        self.characters += characters
        if self.characters > _MOST_CHARACTERS:
            raise InputError(f"expands to more than the limit of {_MOST_CHARACTERS // 10**6} MB")

    def entity(self, name: str, _parameter: bool, value: str | None, *_: object) -> None:
        self.entities += 1
        if value is None or re.search(r"&(?!(amp|lt|gt|quot|apos);)", value):
            raise InputError(f"the entity {name!r:.40} refers to another, or to another file")
        if self.entities > MAX_DEPTH:
            raise InputError(f"has more entities than the limit of {MAX_DEPTH}")
        self.grow(len(value) * self.text.count(f"&{name};"))

    def start(self, _name: str, attributes: Mapping[str, str]) -> None:
        self.depth, self.elements = self.depth + 1, self.elements + 1
        self.grow(sum(map(len, attributes.values())))
        if self.depth > MAX_DEPTH or self.elements > MAX_POINTS:
            raise InputError(TOO_LARGE)

    def end(self, _name: str) -> None:
        self.depth -= 1


def parse_xml(text: str) -> Element:
    """The outermost element."""
    # The text is already decoded, whatever its declaration says.
    text = re.sub(r"^\s*<\?xml\s[^>]*>", lambda head: "\n" * head[0].count("\n"), text)
    parser, limits = expat.ParserCreate(), _Limits(text)
    parser.EntityDeclHandler = limits.entity
    parser.StartElementHandler, parser.EndElementHandler = limits.start, limits.end
    with refusing("is not well-formed SVG"):
        parser.Parse(text, True)
        return ElementTree.fromstring(text)
