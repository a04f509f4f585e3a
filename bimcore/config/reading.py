"""YAML as people type it: any encoding and letter case, with 1e-6 a number and 1:00:00 a time."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from bimcore.base.arguments import about, number
from bimcore.base.errors import BimcoreWarning, InputError
from bimcore.reading.text import MEGABYTE, decode, read_bytes

MOST_VALUES = 10**6
"""Aliases can make a small file stand for an endless one."""
LONGEST_LIST = 100_000
"""No setting takes more entries: neither the vertices of a polygon, nor the values of a sweep."""
_DEEPEST = 200
"""libyaml's composer is recursive, and much deeper nesting would crash it."""
_FAST_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # PyYAML may be built without libyaml
_TEXT_KEYS = {"name", "title", "file", "source", "walltime", "queue", "account"}
_REAL_KEYS = {("states", "k"), ("statistics", "max_length"), ("statistics", "max_orbit_length")}
"""Real numbers whose sections take no text. Shapes and requests work out their own arithmetic."""
_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([ed][-+]?\d+)?", re.ASCII)


@dataclass
class Document:
    """A config's settings, and the line on which each dotted key stands."""

    settings: dict[str, Any] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    _values: int = 0

    def line_of(self, message: str) -> str:
        """The line of the key that ``message`` starts with, or of the section that holds it."""
        key = re.split(r"[:,\s]", message, maxsplit=1)[0]
        while key and key not in self.lines:  # boundary[2].robin, then boundary[2], and so on
            key = key[: max(key.rfind("."), key.rfind("["), 0)]
        return f"line {self.lines[key]}: " if key else ""

    def _convert(self, node: yaml.Node, path: tuple[str, ...]) -> Any:
        self._values += 1
        if self._values > MOST_VALUES:
            raise InputError(f"holds more than {MOST_VALUES:,} values")
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, path) for item in node.value]
        if isinstance(node, yaml.ScalarNode):
            value = _scalar(node, bool(path) and path[-1] in _TEXT_KEYS)
            if isinstance(value, str) and path in _REAL_KEYS:
                with about(f"line {node.start_mark.line + 1}"):
                    return number(".".join(path), value)
            return value
        mapping = {}
        for key_node, value_node in node.value:
            line = key_node.start_mark.line + 1
            if not isinstance(key_node, yaml.ScalarNode):
                raise InputError(f"line {line}: a key must be a plain word")
            key = plain_key(key_node.value)
            dotted = ".".join((*path, key))
            if key in mapping:
                raise InputError(
                    f"line {line}: {dotted}: is given twice (first on line {self.lines[dotted]})"
                )
            self.lines[dotted] = line
            mapping[key] = self._convert(value_node, (*path, key))
        return mapping


def plain_key(key: object) -> str:
    """A key in the spelling that the settings use."""
    return re.sub(r"[-\s]+", "_", str(key).strip().lower())


def _check_size(text: str) -> None:
    """Refuse an oversized list at its first entry too many, without building anything."""
    opened: list[yaml.Event] = []
    entries = [0]
    for events, event in enumerate(yaml.parse(text, _FAST_LOADER)):
        if isinstance(event, yaml.CollectionEndEvent):
            opened.pop()
            entries.pop()
        elif isinstance(event, yaml.NodeEvent):
            entries[-1] += 1
            if entries[-1] > LONGEST_LIST and isinstance(opened[-1], yaml.SequenceStartEvent):
                line = opened[-1].start_mark.line + 1  # type: ignore[union-attr]
                raise InputError(
                    f"line {line}: a list is over the limit of {LONGEST_LIST:,} entries"
                )
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append(event)
            entries.append(0)
        if len(opened) > _DEEPEST:
            raise RecursionError
        if events > 2 * MOST_VALUES:  # a list has two events
            raise InputError(f"holds more than {MOST_VALUES:,} values")


def _compose(text: str) -> yaml.Node | None:
    try:
        _check_size(text)
        return yaml.compose(text, _FAST_LOADER)
    except yaml.YAMLError:  # the parser in Python is slow, but says better what is wrong
        return yaml.compose(text, yaml.BaseLoader)


def read_config(path: Path) -> Document:
    """Read a YAML (or JSON) file without judging its keys."""
    text, encoding = decode(read_bytes(path, 16 * MEGABYTE), str(path))
    text = text.replace("\xa0", " ").replace("\u200b", "")
    document = Document()
    try:
        # Tabs are harmless in JSON and after a value; only as indentation are they ambiguous.
        text = re.sub(r"[ \t]+$", "", text, flags=re.MULTILINE)
        flow = text.lstrip().startswith("{")
        text = re.sub(r"\t" if flow else r"(?<=\S)[ \t]+", lambda m: " " * len(m[0]), text)
        root = _compose(text)
        if not isinstance(root, yaml.MappingNode):
            raise InputError(
                ("is empty" if root is None else "is not a set of `key: value` lines")
                + "; a config needs at least `billiard` and one of `k` and `first`"
            )
        document.settings = document._convert(root, ())
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{path}: {_explain(error)}") from None
    except RecursionError:
        raise InputError(f"{path}: is nested without end") from None
    except (yaml.YAMLError, InputError) as error:
        raise InputError(f"{path}: {error}") from None
    if not encoding.lower().startswith("utf"):
        _warn_of_code_page(path, text)
    return document


def _warn_of_code_page(path: Path, text: str) -> None:
    """Names and titles, unlike numbers, depend on the code page that had to be assumed."""
    for place, line in enumerate(text.splitlines(), 1):
        if not (setting := line.partition("#")[0].strip()).isascii():
            warnings.warn(
                f"{path} is not UTF-8, so line {place} was read as Windows-1252: "
                f"{setting!r}. If that is wrong, save the file as UTF-8.",
                BimcoreWarning,
                stacklevel=3,
            )
            return


def _scalar(node: yaml.ScalarNode, is_text: bool) -> Any:
    word = node.value.strip().lower().replace("−", "-")
    if node.style:
        return node.value
    if word in ("", "~", "null"):
        return None
    if is_text:
        return node.value
    if word in _WORDS:
        return _WORDS[word]
    word = re.sub(r"(?<=\d)_(?=\d)", "", word)
    if not _NUMBER.fullmatch(word) or len(word) > 400:
        return node.value
    return int(word) if word.lstrip("+-").isdigit() else float(word.replace("d", "e"))


def _explain(error: yaml.MarkedYAMLError) -> str:
    mark = error.problem_mark or error.context_mark
    cause = f"{error.problem}"
    if "'\\t'" in cause:
        cause = "a tab indents this line; indent with spaces"
    elif "escape" in cause:
        cause += "; put a Windows path in single quotes"
    elif error.context and error.context_mark:
        cause += f" ({error.context} from line {error.context_mark.line + 1})"
    return f"line {mark.line + 1 if mark else 1}: not valid YAML: {cause}"
