"""Cutting pieces wherever they meet. The parts of lines, arcs and Béziers are of the same kind."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from bimcore.base.arrays import Complexes, Integers, Reals
from bimcore.base.errors import InputError
from bimcore.geometry.chords import NEWTON_STEPS, Pieces, cross
from bimcore.geometry.curves import Arc, Bezier, Line, Piece
from bimcore.geometry.fourier import Fourier
from bimcore.geometry.stretch import Stretch

_GRAZING = 1e-6
"""Pieces that meet at a smaller angle touch or coincide, and do not cross."""
_MOST_CUTS = 20_000
"""A drawing whose lines cross more often is refused."""

_Cuts = tuple[Integers, Reals, Complexes]
"""Which piece, at which u, at which point."""


def _part(piece: Piece, low: float, high: float, start: complex, end: complex) -> Piece:
    if isinstance(piece, Arc):
        cos, sin = math.cos(low * piece.sweep), math.sin(low * piece.sweep)
        radius, tangent = piece.radius, piece.tangent
        frame = radius * cos + tangent * sin, tangent * cos - radius * sin
        return Arc(start, end, *frame, (high - low) * piece.sweep)
    if isinstance(piece, Bezier):
        degree = len(piece.controls) - 1
        first, last = (piece.velocity([low, high]) * (high - low) / degree).tolist()
        return Bezier((start, *(start + first, end - last)[: degree - 1], end))
    return Line(start, end) if piece.straight else Stretch(start, end, piece, low, high)


def cut(piece: Piece, marks: Sequence[tuple[float, complex]]) -> list[Piece]:
    """The parts of a piece between ascending values of u, each given with its point."""
    if not marks:
        return [piece]
    start, end = piece.ends
    if isinstance(piece, Fourier):
        (first, start), *later = marks
        piece, end, marks = piece.shifted(first), start, [(u - first, z) for u, z in later]
        if piece.degree == 1:
            backward, _, forward = piece.coefficients
            piece = Arc(start, end, forward + backward, 1j * (forward - backward), math.tau)
    spans = itertools.pairwise([(0.0, start), *marks, (1.0, end)])
    return [_part(piece, u, v, a, b) for (u, a), (v, b) in spans]


def with_ends(piece: Piece, start: complex, end: complex) -> Piece:
    """The piece, changed a little so as to run from ``start`` to ``end``."""
    old_start, old_end = piece.ends
    if (start, end) == piece.ends:
        return piece
    if isinstance(piece, Arc):
        moved = abs(start - old_start) + abs(end - old_end)
        by_rounding = moved <= 1e-15 * (abs(start) + abs(piece.radius)) or old_start == old_end
        turn = 1 if by_rounding else (end - start) / (old_end - old_start)
        return Arc(start, end, piece.radius * turn, piece.tangent * turn, piece.sweep)
    if isinstance(piece, Bezier):
        inner = ({old_start: start, old_end: end}.get(z, z) for z in piece.controls[1:-1])
        return Bezier((start, *inner, end))
    return Line(start, end) if piece.straight else Stretch(start, end, piece, 0, 1)


def _junctions(pieces: Pieces, reach: float) -> _Cuts:
    """Where the end of one piece lies on another."""
    ends = np.unique(np.r_[pieces.starts, pieces.ends])
    owner, u, which, *_ = pieces.feet(ends, reach)
    z = ends[which]
    other = np.abs(np.array([pieces.starts, pieces.ends])[:, owner] - z).min(axis=0) > reach
    return owner[other], u[other], z[other]


def _crossings(pieces: Pieces, reach: float) -> _Cuts:
    i, j = pieces.coarse.near_pairs(reach)
    p, q = pieces.coarse[i], pieces.coarse[j]
    apart = np.abs([p.a - q.a, p.a - q.b, p.b - q.a, p.b - q.b]).min(axis=0) > reach
    neighbours = (j == i + 1) & ~apart
    p, q = p[~neighbours], q[~neighbours]
    if len(p.a) > 50 * _MOST_CUTS:
        raise InputError(f"its lines cross more often than the limit of {_MOST_CUTS}")
    u, v = (p.low + p.high) / 2, (q.low + q.high) / 2
    for _ in range(NEWTON_STEPS):
        z = pieces.point(p.owner, u)
        miss = pieces.point(q.owner, v) - z
        du, dv = pieces.velocity(p.owner, u), pieces.velocity(q.owner, v)
        area = cross(du, dv)
        steps = np.nan_to_num([cross(miss, dv) / area, cross(miss, du) / area])
        before = np.array([u, v])
        u, v = (u + steps[0]).clip(p.low, p.high), (v + steps[1]).clip(q.low, q.high)
        if np.abs(before - [u, v]).max(initial=0) < 1e-15:
            break
    met = (np.abs(miss) <= reach / 100) & (np.abs(area) > _GRAZING * np.abs(du * dv))
    met &= (p.owner != q.owner) | (np.abs(u - v) > _GRAZING)
    return np.r_[p.owner[met], q.owner[met]], np.r_[u[met], v[met]], np.r_[z[met], z[met]]


def cut_at_meetings(pieces: Sequence[Piece], reach: float) -> list[list[Piece]]:
    """The parts of each piece, between the places where others cross it or end on it.

    Points within ``reach`` of each other count as one.
    """
    batch = Pieces(pieces)
    with np.errstate(all="ignore"):
        found = _junctions(batch, reach), _crossings(batch, reach)
    owners, us, points = (np.concatenate(column) for column in zip(*found, strict=True))
    marks: dict[int, list[tuple[float, complex]]] = {}
    for k in np.lexsort((us, owners)):
        owner, z = int(owners[k]), complex(points[k])
        start, end = pieces[owner].ends
        kept = marks.setdefault(owner, [(0.0, start)])
        if min(abs(z - kept[-1][1]), abs(z - end)) > reach:
            kept.append((float(us[k]), z))
    if sum(len(kept) - 1 for kept in marks.values()) > _MOST_CUTS:
        raise InputError(f"its lines cross more often than the limit of {_MOST_CUTS}")
    return [cut(piece, marks.get(i, [])[1:]) for i, piece in enumerate(pieces)]
