"""The walls in a DXF file: the lines and curves of its model space, joined into loops."""

from __future__ import annotations

import io
import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from ezdxf.document import Drawing
from ezdxf.lldxf.tagger import binary_tags_loader
from ezdxf.math import Matrix44

from bimcore.base.account import note, quoted, state_unit, warn
from bimcore.base.arguments import about
from bimcore.base.errors import InputError
from bimcore.base.wording import counted
from bimcore.geometry.loops import Loop
from bimcore.geometry.polygons import MAX_POINTS
from bimcore.reading.damage import refusing
from bimcore.reading.drawings.layers import MAX_DEPTH, Found, note_left_out, on_layers
from bimcore.reading.drawings.network import WIDEST_GAP, join, size_of
from bimcore.reading.dxf.entities import KINDS, entity_trace

_ANNOTATIONS = re.compile(r".*(TEXT|DIMENSION|LEADER|TABLE)|ATT...|POINT|TOLERANCE|VIEWPORT|HATCH")
_GUIDE_LINES = re.compile(r"CENTER|DASH.?DOT|PHANTOM|ACAD_ISO0[4589]", re.I)
_BROKEN_LINES = re.compile(r"HIDDEN|DASH|DOT|DIVIDE|BORDER|ACAD_ISO", re.I)
_PAPER = (210, 297, 420, 594, 841, 1189)
_UNITS = {
    1: ("inches", "in"),
    2: ("feet", "ft"),
    4: ("millimetres", "mm"),
    5: ("centimetres", "cm"),
    6: ("metres", "m"),
    13: ("microns", "µm"),
}
"""The name and the symbol of a unit, by its code in the header."""

# ezdxf remarks on handles and tables, which have no bearing on the walls.
logging.getLogger("ezdxf").addHandler(logging.NullHandler())


class _Placed(NamedTuple):
    """An entity, the map that its blocks apply, and its layer after those of its blocks."""

    entity: Any
    matrix: Matrix44
    layers: tuple[str, ...]


def _load(content: str | bytes) -> Any:
    """The document. ezdxf's recovering reader is not used, as it guesses at bad numbers."""
    if isinstance(content, bytes):
        return Drawing.load(binary_tags_loader(content))
    lines = (line.strip() for line in content.strip().split("\n"))
    return Drawing.read(io.StringIO("\n".join(lines) + "\n"))


def _explode(
    entities: Iterable[Any], matrix: Matrix44, layers: tuple[str, ...]
) -> Iterator[_Placed]:
    if len(layers) > MAX_DEPTH:
        raise InputError(f"its blocks nest deeper than the limit of {MAX_DEPTH}")
    for entity in entities:
        own = entity.dxf.layer if entity.dxf.is_supported("layer") else "0"
        within = (*layers, layers[-1] if layers and own == "0" else own)
        yield _Placed(entity, matrix, within)
        if entity.dxftype() != "INSERT" or entity.dxf.invisible:
            continue
        if (block := entity.block()) is None or block.block.is_xref:
            raise InputError(f"the block {entity.dxf.name!r:.60} is not in this file")
        if entity.has_extension_dict and "ACAD_FILTER" in entity.get_extension_dict():
            raise InputError(f"the block {entity.dxf.name!r:.60} is clipped; explode and trim it")
        if entity.dxf.row_count * entity.dxf.column_count > MAX_POINTS:
            raise InputError(f"has more parts than the limit of {MAX_POINTS}")
        for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
            yield _Placed(copy, matrix, within)
            yield from _explode(block, copy.matrix44() @ matrix, within)


def _entities(document: Any) -> list[_Placed]:
    """What the model space holds, with blocks taken apart."""
    space = document.modelspace()
    on_paper = sum(e.dxftype() != "VIEWPORT" for e in document.paperspace() if e.is_alive)
    if on_paper and not len(space):
        note("from paper space")
        space = document.paperspace()
    elif on_paper:
        note(f"left out {counted(on_paper, 'part')} in paper space")
    placed = []
    for count, entry in enumerate(_explode(space, Matrix44(), ())):
        if count > MAX_POINTS:
            raise InputError(f"has more parts than the limit of {MAX_POINTS}")
        if entry.entity.dxftype() != "INSERT":
            placed.append(entry)
    return placed


def _reason_to_skip(placed: _Placed, table: dict[str, Any], chosen: bool) -> str | None:
    """What the entity is, if it is no wall. A layer that was ``chosen`` counts even when off."""
    entity, kind = placed.entity, placed.entity.dxftype()
    layers = [table.get(name.casefold()) for name in placed.layers]
    off = any(layer and layer.is_frozen() for layer in layers) or (
        layers[-1] and layers[-1].is_off()
    )
    if not chosen and (off or placed.layers[-1].casefold() == "defpoints"):
        return "hidden part"
    if kind not in KINDS:
        return kind
    if entity.dxf.invisible:
        return "hidden part"
    if kind == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline):
        return "MESH"
    guide = kind == "LINE" and _GUIDE_LINES.match(_line_type(placed, table))
    return "centre line" if guide else None


def _line_type(placed: _Placed, table: dict[str, Any]) -> str:
    style, layer = placed.entity.dxf.linetype, table.get(placed.layers[-1].casefold())
    return str(layer.dxf.linetype if style.upper() == "BYLAYER" and layer else style)


def _is_sheet(loop: Loop) -> bool:
    """Whether the loop is a rectangle of the size of A4 to A0 paper, in millimetres."""
    if len(loop) != 4 or not all(piece.straight for piece in loop):
        return False
    sides = sorted(round(piece.length) for piece in loop)
    return any(sides == [short, short, long, long] for short, long in pairwise(_PAPER))


def _walls(document: Any, layers: Sequence[str]) -> Found:
    placed = _entities(document)
    chosen = on_layers([entry.layers for entry in placed], layers)
    table = {layer.dxf.name.casefold(): layer for layer in document.layers}
    left_out: Counter[str] = Counter()
    traces, heights, names, dashed, pieces = [], [], [], [], 0
    for entry in (entry for entry, wanted in zip(placed, chosen, strict=True) if wanted):
        if reason := _reason_to_skip(entry, table, bool(layers)):
            left_out[reason] += 1
            continue
        with about(f"a {entry.entity.dxftype()} on layer {entry.layers[-1]!r:.40}"):
            trace, height = entity_trace(entry.entity, entry.matrix)
        if (pieces := pieces + len(trace)) > MAX_POINTS:
            raise InputError(f"has more points than the limit of {MAX_POINTS}")
        if trace:
            traces.append(trace)
            heights.append(height)
            names.append(entry.layers[-1])
            style = _line_type(entry, table)
            dashed.append(bool(_GUIDE_LINES.match(style) or _BROKEN_LINES.match(style)))
    if not traces:
        only = f", but only {quoted(left_out)}" if left_out else ""
        raise InputError(f"draws no line, arc, circle, ellipse, spline or polyline{only}")
    try:
        loops, members, open_lines = join(traces)
    except InputError as error:
        hint = f"; its layers are {quoted(names)}" if len(set(names)) > 1 else ""
        raise InputError(f"{error}{hint}") from None
    used = [names[i] for own in members for i in sorted(own)]
    if not layers:
        note(f"from layer {quoted(used)}")
    note_left_out(left_out)
    if unread := [kind for kind in left_out if kind.isupper() and not _ANNOTATIONS.fullmatch(kind)]:
        warn(f"{quoted(unread)} is not read; explode it into lines, or choose the wall's `layer`")
    ambiguities = []
    if not layers and len(loops) > 1 and len(set(used)) > 1:
        ambiguities.append(
            f"loops on the layers {quoted(used)} are taken together; `layer` chooses"
        )
    if len({all(dashed[i] for i in own) for own in members}) > 1:
        ambiguities.append("dashed lines are taken as walls, like the solid ones")
    if len(loops) > 1 and any(map(_is_sheet, loops)):
        ambiguities.append("a rectangle of the size of a sheet of paper is taken as a wall")
    if max(heights) - min(heights) > WIDEST_GAP * size_of(traces):
        ambiguities.append("lines at several heights are taken together, as seen from above")
    return Found(loops, ambiguities, open_lines)


def parse_dxf(content: str | bytes, layers: Sequence[str] = ()) -> Found:
    """The loops in the text of a DXF file, or in the bytes of a binary one."""
    with refusing("is damaged DXF"):
        found = _walls(document := _load(content), layers)
    # ezdxf makes up a header for a file that has none.
    stated = "$INSUNITS" in content if isinstance(content, str) else b"$INSUNITS" in content
    if stated and (unit := _UNITS.get(document.header.get("$INSUNITS", 0))):
        name, symbol = unit
        note(f"drawn in {name}")
        state_unit(symbol)
    return found
