"""Joining pieces that continue each other, so that no nodes are spent on a false corner."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bimcore.geometry.curves import Arc, Bezier, Line, Piece
from bimcore.geometry.fourier import Fourier
from bimcore.geometry.loops import Edge, pieces_of, resolution


def _join_lines(first: Line, second: Line, tolerance: float) -> Piece | None:
    a, b = first.end - first.start, second.end - second.start
    turn = a.conjugate() * b
    in_line = turn.real > 0 and abs(turn.imag) <= tolerance * abs(a + b)
    return Line(first.start, second.end) if in_line else None


def _join_arcs(first: Arc, second: Arc, tolerance: float) -> Piece | None:
    radius, backward = first.frame(from_end=True)
    # A short arc fixes its centre only loosely.
    slack = tolerance / min(1.0, first.sweep, second.sweep)
    if max(abs(radius - second.radius), abs(backward + second.tangent)) > slack:
        return None
    sweep = first.sweep + second.sweep
    return Arc(first.start, second.end, first.radius, first.tangent, sweep)


def _join_beziers(first: Bezier, second: Bezier, tolerance: float) -> Piece | None:
    a, b = first.controls, second.controls
    if len(a) != len(b) or a[-1] == a[-2] or b[0] == b[1]:
        return None
    split = abs(a[-1] - a[-2]) / (abs(a[-1] - a[-2]) + abs(b[1] - b[0]))
    inner = (a[0] + (a[1] - a[0]) / split, b[-1] + (b[-2] - b[-1]) / (1 - split))
    whole = Bezier((a[0], *inner[: len(a) - 2], b[-1]))
    u = np.linspace(0, 1, 5)
    before = whole.point(split * u) - first.point(u)
    after = whole.point(split + (1 - split) * u) - second.point(u)
    return whole if np.abs([before, after]).max() <= tolerance else None


def _join(before: Edge, after: Edge, tolerance: float) -> Edge | None:
    """The two edges as one, if they have one kind and one name, and are parts of one curve."""
    first, second, piece = before.piece, after.piece, None
    if (before.kind, before.name) != (after.kind, after.name):
        return None
    if isinstance(first, Line) and isinstance(second, Line):
        piece = _join_lines(first, second, tolerance)
    elif isinstance(first, Arc) and isinstance(second, Arc):
        piece = _join_arcs(first, second, tolerance)
    elif isinstance(first, Bezier) and isinstance(second, Bezier):
        piece = _join_beziers(first, second, tolerance)
    return before._replace(piece=piece) if piece else None


def merge(edges: Sequence[Edge], closed: bool = True) -> list[Edge]:
    """The edges without empty lines, and with each line, ellipse or Bézier curve in one piece."""
    loop = pieces_of(edges)
    if not loop or loop[0].closed:
        return list(edges)
    tolerance = resolution(loop if closed else (*loop, loop[-1].reversed()))
    kept: list[Edge] = []
    for edge in edges:
        if edge.piece.straight and edge.piece.length <= tolerance:
            continue
        if kept and isinstance(edge.piece, Line):
            edge = edge._replace(piece=Line(kept[-1].piece.ends[1], edge.piece.end))
        if kept and (joined := _join(kept[-1], edge, tolerance)):
            kept[-1] = joined
        else:
            kept.append(edge)
    if not closed:
        return kept
    if len(kept) > 1 and isinstance(last := kept[-1].piece, Line):
        kept[-1] = kept[-1]._replace(piece=Line(last.start, kept[0].piece.ends[0]))
    if len(kept) > 1 and (joined := _join(kept[-1], kept[0], tolerance)):
        kept = [joined, *kept[1:-1]]
    arc = kept[0].piece if len(kept) == 1 else None
    if isinstance(arc, Arc) and abs(arc.sweep - math.tau) < 1e-9:
        ellipse = Fourier.ellipse(arc.start - arc.radius, arc.radius, arc.tangent)
        return [kept[0]._replace(piece=ellipse)]
    return kept
