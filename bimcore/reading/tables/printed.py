"""Arrays in brackets, as programs print them and as source code assigns them. No code is run."""

from __future__ import annotations

import re
import reprlib
from dataclasses import dataclass, field
from typing import Any

from bimcore.base.account import listed, note, warn
from bimcore.base.errors import InputError
from bimcore.base.wording import counted
from bimcore.reading.tables.cells import FUNCTIONS
from bimcore.reading.tables.lines import shortened
from bimcore.reading.tables.nested import MAX_DEPTH, too_deep

_BRACKET = re.compile(r"[\[\](){}]")
_CLOSING = {"[": "]", "(": ")", "{": "}"}
_START = re.compile(r"[\[({][\s/&\\'\"]*(?:\w+ *-> *)?[-+.\d]")
_COMMENT = re.compile(r"(?m)(?:^|(?<=[\s,;]))(?:#|%|!|//).*|\(\*[^*]{0,2000}\*\)")
_CONTINUED = re.compile(r"(?m)&[ \t]*$|^[ \t]*&|(?<=[\d,;] )\.\.\.[ \t]*$|(?<=\d,)\.\.\.[ \t]*$")
_DECLARATION = re.compile(
    r"\b(?:Out|In)\s?\[\d+\](?://\w+)?:?=?"
    r"|\b(?:dtype|shape|device|kind)\s*=\s*(?:\([\d, ]*\)|[\w.':<]+)"
    r"|\b(?:dimension|real|Vector|Array|vector)\s*[({<][\w:,*= ]*[)}>]|(?<=\w)[\[(]\d*[\])](?= *=)"
)
_CALL = re.compile(r"[A-Za-z][\w.]{0,40}$")
_NAME = re.compile(r"""([^\W\d][\w.]*)['"]?\s*(?:=|:=|:|<-|->)\s*[\w.]*$""")
_NUMBER = re.compile(r"(?<![\w.])[-+]?\.?\d")
_LEFT_OUT = re.compile(r"\.\.\.|[…⋮]|<<\d+>>")
_FORMULA = re.compile(rf"(?i)\b({FUNCTIONS})[(\[]([^()\[\]{{}},\n]{{1,80}})[)\]]")
_OCTAVE = re.compile(r"(?m)^# name: (\w+)\n# type: (.*)\n")
_NUMPY_LINE = 55
"""NumPy wraps a list only after so many characters."""
_FEW_OUTSIDE = 50
"""With more numbers than this outside its brackets, a text is a table."""


@dataclass
class _Group:
    """A pair of brackets, with the groups and the runs of text between them."""

    bracket: str
    start: int
    parts: list[str] = field(default_factory=list)
    children: list[Any] = field(default_factory=list)


def _cells(text: str) -> list[str]:
    if "->" in text:  # Mathematica's rules, as in k -> 2.4
        text = re.sub(r"[^\W\d]\w* *->", "", text)
    if "'" in text or '"' in text:
        text = text.replace("'", "").replace('"', "")
    return (
        [cell.strip() for cell in text.strip(" \t\n,").split(",")] if "," in text else text.split()
    )


def _flat(text: str, bracket: str, outermost: bool, assigned: bool) -> list[Any]:
    """The cells between a pair of brackets, or their rows where MATLAB would see a matrix."""
    text = text.strip(" /")
    if ";" in text:
        return [_cells(row) for row in re.split(r"[;\n]", text) if row.strip()]
    lines = [line for line in text.split("\n") if line.strip()]
    if len(lines) > 1 and not lines[0].rstrip().endswith(","):
        matrix = outermost and (assigned or len(lines[0]) < _NUMPY_LINE)
        if matrix and bracket == "[" and not lines[1].lstrip().startswith(","):
            return [_cells(line) for line in lines]
        if "," in text:
            return [cell for line in lines for cell in _cells(line)]
    return _cells(text) if lines else []


def _value(group: _Group, above: list[_Group]) -> Any:
    if not group.children:
        outermost = all(outer.bracket in "(" for outer in above)
        return _flat("".join(group.parts), group.bracket, outermost, "=" in above[-1].parts[-1])
    items: list[Any] = []
    names = [_NAME.search(part[-80:].rstrip()) for part in group.parts[:-1]]
    for part, child in zip(group.parts, [*group.children, None], strict=True):
        part = part if child is None else _CALL.sub("", part)
        items += [cell for cell in _cells(part) if cell.strip(";")] if part.strip(" ,\n") else []
        items += [] if child is None else [child]
    if all(names) and len({name[1] for name in names if name}) == len(names):
        return {name[1]: child for name, child in zip(names, group.children, strict=True) if name}
    return items[0] if len(items) == 1 and group.bracket == "(" else items


def _top_level(text: str, source: str) -> _Group | None:
    """The groups in a text, and the text between them; None if it is rather a table."""
    stack, position, outside = [_Group("", 0)], 0, 0

    def line(at: int) -> int:
        return text.count("\n", 0, at) + 1

    for mark in _BRACKET.finditer(text):
        part, position = text[position : mark.start()], mark.end()
        stack[-1].parts.append(part)
        if len(stack) == 1:
            outside += len(_NUMBER.findall(part[:10_000]))
            if outside > _FEW_OUTSIDE:
                return None
        if mark[0] in _CLOSING:
            if len(stack) > MAX_DEPTH:
                raise too_deep(source)
            stack.append(_Group(mark[0], mark.start()))
        elif len(stack) > 1 and mark[0] == _CLOSING[stack[-1].bracket]:
            group = stack.pop()
            stack[-1].children.append(_value(group, stack))
        else:
            return None
    if len(stack) > 1:
        if not _START.match(text, stack[-1].start) and not stack[-1].children:
            return None
        raise InputError(
            f"{source}, line {line(stack[1].start)}: {stack[1].bracket!r} is never closed, "
            "so the file may have been cut short"
        )
    stack[0].parts.append(text[position:])
    return stack[0]


def _count(data: Any) -> int:
    """Roughly how many numbers nested data hold."""
    if isinstance(data, str):
        return _NUMBER.match(data) is not None
    items = list(data.values()) if isinstance(data, dict) else data
    return sum(map(_count, items[:1000])) * max(1, len(items) // 1000)


def _octave(text: str, source: str) -> dict[str, Any]:
    """The variables that Octave's ``save`` writes as text."""
    _, *parts = _OCTAVE.split(text)
    variables: dict[str, Any] = {}
    for name, kind, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        if not re.fullmatch(r"(float |complex )*(matrix|scalar)", kind) or "# ndims" in body:
            raise InputError(f"{source}: Octave's {kind} {name!r} is not read; save it with -v7")
        body = re.sub(r"\(([^,\s]+),\+?([^)\s]+)\)", r"\1+\2j", body).replace("+-", "-")
        rows = [row.split() for row in body.split("\n") if row.strip() and row[0] != "#"]
        variables[name] = rows[0][0] if kind.endswith("scalar") and rows and rows[0] else rows
    return variables


def parse_printed(text: str, source: str) -> Any:
    """The arrays in a text as lists of cells, in a dict if they have names; None for a table."""
    if text.startswith("#") and _OCTAVE.search(text[:2000]):
        return _octave(text, source)
    if not any(bracket in text for bracket in _CLOSING):
        return None
    comments = 0
    if any(mark in text for mark in ("#", "%", "!", "//", "(*")):
        text, comments = _COMMENT.subn("", text)
    if not _START.search(text[:20_000]):
        return None
    if any(mark in text for mark in ("=", "Out", "{Float", "{Complex")):
        text = _DECLARATION.sub(" ", text)
    text = text.replace("\\\n", "")
    if any(name in text.lower() for name in ("sqrt", "sin", "cos", "tan", "exp", "log")):
        text = _FORMULA.sub(r"\1⟨\2⟩", text)  # these brackets hold no list
    # Three values, dots and three more are NumPy's summary, and not a continued line.
    if ("&" in text or "..." in text) and len(_NUMBER.findall(text[:2000])) > 6:
        text = re.sub(r"\0\n", " ", _CONTINUED.sub(lambda dots: "\0" * (dots[0][0] == "."), text))
    top = _top_level(text, source)
    if top is None:
        return None
    counts = [_count(child) for child in top.children]
    if sum(counts) < max(3, 5 * sum(len(_NUMBER.findall(part[:10_000])) for part in top.parts)):
        return None
    if any(mark in text for mark in ("...", "…", "⋮", "<<")) and (dots := _LEFT_OUT.search(text)):
        raise shortened(source, text.count("\n", 0, dots.start()) + 1)
    if comments:
        note(f"left out {counted(comments, 'comment')}")
    _account_for(top.parts)
    names = [_NAME.search(part[-80:].rstrip()) for part in top.parts]
    arrays = [(n, a) for n, a, count in zip(names, top.children, counts, strict=False) if count]
    keys = {name[1] for name, _ in arrays if name}
    if len(keys) == len(arrays):
        return {name[1]: array for name, array in arrays if name}
    return arrays[0][1] if len(arrays) == 1 else [array for _, array in arrays]


def _account_for(parts: list[str]) -> None:
    """Name the text around the arrays, and warn if it holds a number that may belong to them."""
    around = [_CALL.sub("", _NAME.sub("", part.rstrip())) for part in parts[:-1]] + parts[-1:]
    lines = [line.strip(" \t,;=") for part in around for line in part.split("\n")]
    if lines := [line for line in lines if line]:
        note(f"left out the text {listed([reprlib.repr(line) for line in lines], 3)}")
    for line in lines:
        if re.search(r"^[-+*/^]+ *[\w.]|[*/]$|^\.?\d[-+.\de, ]*$", line):
            warn(
                f"{reprlib.repr(line)} outside the brackets is left out. "
                "If it belongs to the data, write the values in full between the brackets",
            )
            return
