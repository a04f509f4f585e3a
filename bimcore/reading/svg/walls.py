"""The walls in an SVG file: the closed edges that a person sees in it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from bimcore.base.account import note, quoted, warn
from bimcore.base.errors import InputError
from bimcore.base.wording import counted
from bimcore.geometry.loops import Loop, polyline, reverse, signed_area
from bimcore.geometry.validity import MAX_PIECES, check_extent, place
from bimcore.reading.drawings.layers import THIN_RING, Found, note_left_out, on_layers
from bimcore.reading.drawings.network import Trace, chain, is_closed, samples, size_of, weld
from bimcore.reading.svg.figures import Document
from bimcore.reading.svg.geometry import state_user_unit
from bimcore.reading.svg.page import check_on_page, fills_page, lift_from_page
from bimcore.reading.svg.painting import BLACK, CLEAR, WHITE, Figure, Paint, Picture
from bimcore.reading.svg.xml_tree import parse_xml, tag_of

_HAIRLINE = 1e-3
"""As a share of the drawing's size, a distance too small to see."""
_BROAD = 0.2
"""A stroke wider than this share of the drawing looks like a band, and not like a line."""
_DOT = 2
"""A fill under so many widths of a stroke looks like a dot."""
_SPECK = 0.03
"""But only if it is also under this share of the drawing."""
_LEFT_BY_SLIT = 0.98
"""If closing all hairlines leaves less than this share of the perimeter, the wall has a slit."""


def _welded(figures: list[Figure], size: float) -> list[Figure]:
    """The figures with their strokes joined. Strokes that carry on in others have no fill."""
    stroked = [figure for figure in figures if figure.stroke]
    traces = weld([trace for figure in stroked for trace in figure.traces], size)
    ends = Counter(z for t in set(traces) for z in (t[0].ends[0], t[-1].ends[1]))
    welded, rest = [], iter(traces)
    for figure in figures:
        if figure.stroke:
            own = tuple(next(rest) for _ in figure.traces)
            joined = all(
                not is_closed(t) and min(ends[t[0].ends[0]], ends[t[-1].ends[1]]) > 1 for t in own
            )
            figure = replace(figure, traces=own, fill=None if joined else figure.fill)
        welded.append(figure)
    return welded


def _with_copies_aligned(figures: list[Figure], size: float) -> list[Figure]:
    """The figures, with each loop that is a rounded copy of an earlier one put exactly on it."""
    places = [(i, k) for i, f in enumerate(figures) for k in range(len(f.traces))]
    places = [(i, k) for i, k in places if figures[i].fill or is_closed(figures[i].traces[k])]
    if len({i for i, _ in places}) < 2:
        return figures
    closed = [figure.loops for figure in figures]
    loops = [closed[i][k] for i, k in places]
    rings = np.array(
        [shapely.LineString(np.c_[z.real, z.imag]) for z in (samples(p, 33).ravel() for p in loops)]
    )
    traces = [list(figure.traces) for figure in figures]
    bounds, reach = shapely.bounds(rings), _HAIRLINE * size
    for later, (i, k) in enumerate(places):
        for earlier in np.flatnonzero(np.abs(bounds[:later] - bounds[later]).max(axis=1) < reach):
            near = _HAIRLINE * np.hypot(*(bounds[later, 2:] - bounds[later, :2]))
            mine, theirs = rings[later], rings[earlier]
            if places[earlier][0] == i:
                continue
            if mine.buffer(near).covers(theirs) and theirs.buffer(near).covers(mine):
                same_way = signed_area(loops[earlier]) * signed_area(loops[later]) > 0
                loops[later] = loops[earlier] if same_way else reverse(loops[earlier])
                traces[i][k] = loops[later]
                note("took a shape and its copy once")
                break
    return [replace(f, traces=tuple(own)) for f, own in zip(figures, traces, strict=True)]


def _unseen(picture: Picture) -> dict[int, list[int]]:
    """The edges of each trace of which nothing shows."""
    edges: dict[int, list[int]] = {}
    for k, edge in enumerate(picture.edges):
        for trace in edge.traces:
            edges.setdefault(trace, []).append(k)
    return {trace: own for trace, own in edges.items() if not picture.shown[own].any()}


def _paint(
    figures: list[Figure], paper: Paint, size: float, bare: bool
) -> tuple[Picture, list[str]]:
    """The picture and its ambiguities. ``bare`` says that the file specifies no paint at all."""
    picture = Picture(figures, paper, size)
    if not picture.shown.any():
        return Picture(figures, CLEAR, size), []
    if bare:
        unseen = _unseen(picture)
        seen = {owner for trace, owner in enumerate(picture.owners) if trace not in unseen}
        within = {picture.owners[t] for t, own in unseen.items() if picture.in_colour[own].all()}
        if holes := within - seen:
            cut = [replace(figures[i], fill=WHITE) for i in sorted(holes)]
            kept = [figure for i, figure in enumerate(figures) if i not in holes]
            said = "a black shape on a black one cannot be seen, but is taken as a hole"
            return Picture(kept + cut, paper, size), [said]
    return picture, []


def _account_for(picture: Picture, size: float) -> None:
    if unseen := _unseen(picture):
        note(f"left out {counted(len(unseen), 'covered or clipped outline')}")
    for own in unseen.values():
        if picture.in_colour[own].all():
            warn(
                f"the outline at {place(picture.edges[own[0]].piece.ends[0], size)} has one colour "
                "on both sides, and is left out. If it is a hole, paint it white, or give its "
                'path fill-rule="evenodd"'
            )
            break
    if picture.shown[picture.cut_by_clip].any():
        note("cut the drawing by its clip")


def _check_thin_parts(loops: Sequence[Loop], size: float, overlaid: bool) -> list[str]:
    """Ambiguities about slits between shapes that nearly abut, and about strokes saved as paths."""
    rings = sorted((polyline(loop) / size for loop in loops), key=lambda z: -np.ptp(z.real))
    if min(map(len, rings)) < 3:
        return []
    outer, *holes = (np.c_[z.real, z.imag] for z in rings)
    if not (region := shapely.Polygon(outer, holes)).is_valid:
        return []
    if overlaid:
        grown = region.buffer(_HAIRLINE / 2, join_style="mitre")
        mended = grown.buffer(-_HAIRLINE / 2, join_style="mitre")
        if mended.length < _LEFT_BY_SLIT * region.length:
            warn("a slit too thin to see is taken as a wall; unite the shapes if it is none")
    if len(holes) == 1 and region.area < THIN_RING * shapely.Polygon(outer).area:
        return ["the billiard is a thin ring, which may be a line that was saved as a filled path"]
    return []


def _painted(document: Document, layers: Sequence[str]) -> list[Figure]:
    chosen = on_layers([figure.names for figure in document.figures], layers)
    figures = [figure for figure, wanted in zip(document.figures, chosen, strict=True) if wanted]
    if not figures:
        others = f", but only {quoted(document.left_out)}" if document.left_out else ""
        raise InputError(f"draws no closed path, rect, circle, ellipse or polygon{others}")
    if len(figures) > MAX_PIECES:
        raise InputError(f"has {len(figures)} shapes, over the limit of {MAX_PIECES}")
    painted = [figure for figure in figures if figure.fill or figure.stroke]
    if not painted:
        warn("nothing in it is painted, so its bare lines are taken; give the wall a stroke")
        return [replace(figure, stroke=BLACK) for figure in figures]
    document.left_out["unpainted shape"] += len(figures) - len(painted)
    return painted


def _marks(document: Document, figures: list[Figure]) -> list[str]:
    """Ambiguities about figures that may explain the drawing, and be no walls."""
    ambiguities = []
    if 0 < sum(figure.traces in document.dashed for figure in figures) < len(figures):
        ambiguities.append("dashed lines are taken as walls, like the solid ones")
    if 0 < sum(bool(document.unclipped & set(f.names)) for f in figures) < len(figures):
        ambiguities.append("a patch that may be an annotation's arrow is taken as a wall")
    return ambiguities


def parse_svg(text: str, layers: Sequence[str] = (), frame: bool | None = None) -> Found:
    """The loops that show in the drawing. ``frame`` says whether the page is a wall."""
    root = parse_xml(text)
    if tag_of(root) != "svg":
        raise InputError(f"is not SVG: its outermost element is <{tag_of(root)}>")
    if "<?xml-stylesheet" in text:
        warn("its style sheet is in another file, and is not applied; save it as plain SVG")
    document = Document(root)
    state_user_unit(root)
    figures, paper = lift_from_page(_painted(document, layers), document.page, frame)
    marks = _marks(document, figures)
    traces: list[Trace] = [trace for figure in figures for trace in figure.traces]
    check_extent(samples([piece for trace in traces for piece in trace]).ravel())
    size = size_of(traces)
    figures = _with_copies_aligned(_welded(figures, size), size)
    picture, ambiguities = _paint(figures, paper, size, bare=not document.styles.states_paint())
    drawn = [frozenset(p.ends[0] for p in trace) for figure in figures for trace in figure.traces]
    shown = [edge for edge, shows in zip(picture.edges, picture.shown, strict=True) if shows]
    loops, members, open_lines = chain(shown, size)
    if not loops:
        raise InputError("draws no closed shape that can be seen")
    note_left_out(document.left_out)
    _account_for(picture, size)
    if document.left_out["image"]:
        warn("an image in it is left out; if that shows a wall, trace it in the editor")
    if overlaid := any(len({drawn[t] for t in own}) > 1 for own in members):
        note("joined shapes that meet")
    if picture.stroked.any() and (width := max(figure.stroke_width for figure in figures)):
        note(f"took the middle of strokes up to {width:.3g} wide")
        if width > _BROAD * size and document.states_width:
            warn(
                "a broad stroke is taken as its middle line; if its edges are the walls, turn "
                "it into a path"
            )
        inked = (f for f in figures if f.fill and not f.fill.white)
        if any(size_of(f.traces) < min(_DOT * width, _SPECK * size) for f in inked):
            marks.append("a dot no larger than the strokes is taken as a hole")
    if len(loops) > 1:
        ambiguities += marks
    if any(name.startswith("axes_") for figure in figures for name in figure.names):
        note("in the picture's units and proportions, not those of the plot's axes")
    if len(loops) > 1 and not frame:
        if (picture.in_colour & picture.parting & ~picture.stroked).any():
            ambiguities.append("a patch of another colour is taken as a hole")
        if paper == CLEAR and document.page and fills_page(figures[0], document.page):
            ambiguities.append("the white shape that fills the page is taken as the wall")
    if document.page and frame is None:
        check_on_page(loops, document.page)
    return Found(loops, ambiguities + _check_thin_parts(loops, size, overlaid), open_lines)
