"""A billiard's walls as short polynomial segments, which compiled code can follow.

Every kind of piece takes this one form, to rounding. A segment turns one way only, and by little,
so a straight line meets it at most twice. Lengths are in units of the mean free path πA/L, and
points are measured from the billiard's centre.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from bimcore.base.arrays import Array, Complexes, Reals
from bimcore.base.errors import InputError
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.curves import Piece, sign_changes

TERMS = 14
"""The number of terms in the series of a segment's velocity."""
MOST_TURN = 0.4
"""The angle by which a segment may turn."""
SMOOTH = 0
"""A join of two segments at which direction and curvature are continuous."""
JUMP = 1
"""A join at which the curvature jumps."""
CORNER = 2
"""A join at which the direction jumps."""

_ROUNDING = 2e-15
"""The relative error with which a piece's velocity is evaluated."""
_INSIDE = 1e-12
"""Directions at a piece's ends are taken this far inside, because its speed may vanish there."""
_POINTS = chebyshev.chebpts1(TERMS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, TERMS - 1)).T
_TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly(row), (0, TERMS - 1 - n)) for n, row in enumerate(np.eye(TERMS))]
)

SEGMENT = np.dtype(
    [
        ("start", "c16"),
        ("end", "c16"),
        ("first", "c16"),  # the directions at the start and at the end
        ("last", "c16"),
        ("bulge", "f8"),  # a bound on the distance from the chord
        ("s", "f8"),  # the arclength at the start
        ("length", "f8"),
        ("loop_s", "f8"),  # the same two for the whole loop
        ("loop_length", "f8"),
        ("degree", "i8"),
        ("before", "i8"),  # SMOOTH, JUMP or CORNER, at the start and at the end
        ("after", "i8"),
        ("thin", "i8"),  # whether it is on a face of a slit
        ("curve", "c16", TERMS + 1),  # z = Σ curve[n]·tⁿ, for −1 ≤ t ≤ 1
        ("run", "f8", TERMS + 1),  # likewise the arclength from the start
    ],
    align=True,
)
"""One segment of wall."""
BLOCK = np.dtype([("centre", "c16"), ("radius", "f8"), ("begin", "i8"), ("stop", "i8")], align=True)
"""A circle round a run of segments, which a ray that misses it can skip."""


class Table(NamedTuple):
    """Arrays of SEGMENT and of BLOCK."""

    segments: Array
    blocks: Array


def require_billiard(billiard: Any) -> Billiard:
    """The argument, if it is a billiard."""
    if not isinstance(billiard, Billiard):
        raise InputError(
            f"billiard: expected a Billiard from bimcore.shapes, not {type(billiard).__name__}"
        )
    return billiard


def free_path(billiard: Billiard) -> float:
    """The mean distance between bounces, which is a table's unit of length."""
    return math.pi * billiard.area / billiard.perimeter


@lru_cache(maxsize=8)
def table_of(billiard: Billiard) -> Table:
    """The segments of all the walls, in the order of arclength."""
    unit = free_path(billiard)
    parts = [_part(billiard, i, unit) for i in range(len(billiard.pieces))]
    segments = np.concatenate(parts, dtype=SEGMENT)
    segments["s"] = np.cumsum(segments["length"]) - segments["length"]
    firsts = np.cumsum([0, *map(len, parts)])
    loop_ends = firsts[np.cumsum([len(loop) for loop in billiard.loops])]
    for loop in np.split(segments, loop_ends[:-1]):
        loop["loop_s"], loop["loop_length"] = loop["s"][0], loop["length"].sum()
        # Neighbours share each vertex to the last bit, so that no ray slips between them.
        loop["end"], loop["after"] = np.roll(loop["start"], -1), np.roll(loop["before"], -1)
    return Table(segments, _blocks(segments))


def _part(billiard: Billiard, i: int, unit: float) -> Array:
    """The segments of piece i."""
    piece = billiard.pieces[i]
    edges = np.array([0.0, 1.0]) if piece.straight else _edges(piece)
    segments = np.zeros(len(edges) - 1, SEGMENT)
    segments["start"] = (piece.ends[0] - billiard.centre + piece.offset(edges[:-1])) / unit
    directions = _directions(piece, edges)
    segments["first"], segments["last"] = directions[:-1], directions[1:]
    velocity = _velocities(piece, edges) * np.diff(edges)[:, None] / (2 * unit)
    curves, runs = _integral(velocity), _integral(np.abs(velocity))
    curves[:, 0] += segments["start"]
    segments["degree"] = TERMS - np.argmax(curves[:, ::-1] != 0, axis=1)
    segments["length"] = runs.sum(axis=1)
    segments["bulge"] = segments["length"] * np.abs(np.diff(directions)) / 2
    segments["before"][0] = _join(billiard, i, unit)
    segments["thin"] = i in billiard.twins
    segments["curve"], segments["run"] = curves, runs
    return segments


def _directions(piece: Piece, u: Reals) -> Complexes:
    velocity = piece.velocity(np.clip(u, _INSIDE, 1 - _INSIDE))
    return np.asarray(velocity / np.abs(velocity))


def _velocities(piece: Piece, edges: Reals) -> Complexes:
    """z′(u) at the Chebyshev points between each two edges."""
    return piece.velocity(edges[:-1, None] + np.diff(edges)[:, None] * (1 + _POINTS) / 2)


def _integral(values: Array) -> Array:
    """The powers of ∫ from −1 to t, for each row of values at the Chebyshev points."""
    middle = values[:, TERMS // 2, None]
    series = (values - middle) @ _TO_SERIES
    series[:, :1] += middle
    series[np.abs(series) < np.finfo(float).eps * np.abs(middle)] = 0
    return np.asarray(polynomial.polyint(series @ _TO_POWERS, lbnd=-1, axis=1))


def _inflections(piece: Piece) -> Reals:
    """Where the curvature changes sign, unless the wall is straight there to rounding."""
    u = (np.arange(4 * piece.detail) + 0.5) / (4 * piece.detail)
    bent = np.abs(piece.curvature(u)) * piece.length > 1e-10
    return sign_changes(piece.curvature, u[bent], 16)  # an error of δ hides a wiggle of only δ³


def _edges(piece: Piece) -> Reals:
    """Values of u that cut a curved piece into segments."""
    edges = np.unique([0.0, 1.0, *_inflections(piece)])
    u = np.linspace(0, 1, piece.detail + 1)
    # Rounding u moves the velocity by a multiple of the acceleration.
    noise = _ROUNDING * (np.abs(piece.velocity(u)).max() + np.abs(piece.acceleration(u)).max() / 4)
    while True:
        velocity, widths = _velocities(piece, edges), np.diff(edges)
        tails = np.abs(np.stack([velocity, np.abs(velocity)]) @ _TO_SERIES[:, -2:]).max(axis=(0, 2))
        turns = np.abs(np.angle(velocity[:, 1:] * velocity[:, :-1].conj())).sum(axis=1)
        unresolved = tails > noise * (1 + 1 / (widths * piece.detail))
        split = (unresolved | (turns > MOST_TURN)) & (widths > _INSIDE)
        if not split.any():
            return edges
        edges = np.sort(np.concatenate([edges, (edges[:-1] + widths / 2)[split]]))


def _join(billiard: Billiard, i: int, unit: float) -> int:
    """What happens at the start of piece i."""
    if (angles := billiard.angles[i]) is None:
        return SMOOTH
    if abs(angles[0] - math.pi) > 1e-9:
        return CORNER
    before, piece = billiard.pieces[billiard.neighbours(i)[0]], billiard.pieces[i]
    jump = before.curvature(1 - _INSIDE) - piece.curvature(_INSIDE)
    return SMOOTH if abs(jump) * unit < 1e-6 else JUMP


def _blocks(segments: Array) -> Array:
    """About √n circles for n segments, which makes a bounce cost about √n steps."""
    size = max(4, math.isqrt(len(segments) // 2))
    blocks = []
    for begin in range(0, len(segments), size):
        run = segments[begin : begin + size]
        ends = np.concatenate([run["start"], run["end"]])
        radius = np.abs(ends - ends.mean()).max() + run["bulge"].max()
        blocks.append((ends.mean(), radius * (1 + 1e-9), begin, begin + len(run)))
    return np.array(blocks, BLOCK)
