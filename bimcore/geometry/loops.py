"""Closed loops of pieces, and their measures: area, extent and angles."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bimcore.base.arrays import Complexes
from bimcore.geometry.curves import Line, Piece

Loop: TypeAlias = tuple[Piece, ...]


class Edge(NamedTuple):
    """A piece of a wall or of a slit, with its kind of wall and its name in messages."""

    piece: Piece
    kind: Any
    name: str

    def reversed(self) -> Edge:
        """The same edge, run the other way."""
        return self._replace(piece=self.piece.reversed())


def pieces_of(edges: Sequence[Edge]) -> Loop:
    """The edges without their kinds and names."""
    return tuple(edge.piece for edge in edges)


def lines(vertices: Sequence[complex]) -> Loop:
    """The closed polygon through the vertices."""
    points = [complex(z) for z in vertices]
    return tuple(Line(a, b) for a, b in zip(points, points[1:] + points[:1], strict=True))


def open_lines(*vertices: complex) -> Loop:
    """The lines from the first vertex to the last."""
    return lines(vertices)[:-1]


def box(width: float, height: float) -> Loop:
    """The centred rectangle."""
    x, y = width / 2, height / 2
    return lines([complex(x, -y), complex(x, y), complex(-x, y), complex(-x, -y)])


def reverse(loop: Loop) -> Loop:
    """The loop run the other way from the same start."""
    return tuple(piece.reversed() for piece in loop[::-1])


def polyline(loop: Loop, density: int = 1) -> Complexes:
    """Points once round the loop, with every vertex among them."""
    points: list[complex] = []
    for piece in loop:
        n = piece.detail * density
        points += [piece.ends[0]] if piece.straight else piece.point(np.arange(n) / n).tolist()
    return np.array(points, dtype=np.complex128)


def extent(loop: Loop) -> float:
    """The diagonal of the box round the loop's `polyline`: the size that tolerances refer to."""
    z = polyline(loop)
    return math.hypot(np.ptp(z.real), np.ptp(z.imag))


def rounding(size: float, position: complex) -> float:
    """The distance within which two points of a shape differ only by rounding.

    That is 1e-13 of its size, and up to 100 times more for a shape far from the origin, whose
    coordinates carry fewer of its digits.
    """
    return min(max(1e-13 * size, 1e-15 * abs(position)), 1e-11 * size)


def resolution(loop: Loop) -> float:
    """The distance within which two points of a loop differ only by rounding."""
    return rounding(extent(loop), loop[0].ends[0])


def moments(loop: Loop, origin: complex) -> tuple[float, complex]:
    """The signed area ∫dA inside the loop and its moment ∫(z − origin) dA, by Green's theorem."""
    areas, moment = [], 0j
    for piece in loop:
        u, w = (np.array([0.5]), np.array([1.0])) if piece.straight else piece.quadrature
        z = (piece.ends[0] - origin) + piece.offset(u)
        fan = (z.conj() * piece.velocity(u)).imag * w / 2
        areas.append(math.fsum(fan))
        moment += 2 / 3 * complex((z * fan).sum())
    return math.fsum(areas), moment


def signed_area(loop: Loop) -> float:
    """The area inside the loop, negative if it runs clockwise."""
    return moments(loop, loop[0].ends[0])[0]


def _chord_of_length(piece: Piece, from_end: bool, distance: float) -> complex:
    u = 1e-3
    for _ in range(120):  # contracts whether the chord grows as u, u² or u³
        u *= (distance / abs(complex(piece.offset(u, from_end)))) ** (1 / 3)
    return complex(piece.offset(u, from_end))


def are_twins(first: Piece, second: Piece) -> bool:
    """Whether one piece retraces the other backwards, as the two faces of a slit do."""
    if first.closed or first.ends != second.ends[::-1]:
        return False
    u = np.array([0.25, 0.5])
    return bool(abs(first.offset(u) - second.offset(u, True)).max() <= 1e-11 * first.length)


def interior_angle(before: Piece, after: Piece) -> float:
    """The angle on the left where two pieces meet: π if smoothly, 0 or 2π at a cusp."""
    if are_twins(before, after):
        return math.tau
    angle = cmath.phase(complex(before.offset(1e-30, True)) / complex(after.offset(1e-30)))
    if math.pi - abs(angle) < 1e-12:
        return math.pi
    if abs(angle) < 1e-9 and not (before.straight and after.straight):
        # The tangents cannot tell a horn from a slit, but the walls a little way on can.
        near = 1e-4 * min(before.length, after.length)
        opening = _chord_of_length(before, True, near) / _chord_of_length(after, False, near)
        return 0.0 if opening.imag > 0 else math.tau
    return angle % math.tau


def corner_points(loop: Loop) -> list[complex]:
    """The vertices at which the loop turns."""
    pairs = zip(loop[-1:] + loop[:-1], loop, strict=True)
    return [b.ends[0] for a, b in pairs if not b.closed and interior_angle(a, b) != math.pi]


def diameter(loop: Loop) -> float:
    """The largest distance between two points of the loop."""
    origin = loop[0].ends[0]
    grids = [np.linspace(0, 1, piece.detail + 1) for piece in loop]
    z = np.concatenate([p.point(u) for p, u in zip(loop, grids, strict=True)]) - origin
    owner = np.repeat(np.arange(len(loop)), [len(u) for u in grids])
    shadows = ((z * turn).real for turn in np.exp(1j * np.pi * np.arange(360) / 360))
    pairs = np.array([(shadow.argmin(), shadow.argmax()) for shadow in shadows])
    pair = pairs[np.abs(z[pairs[:, 0]] - z[pairs[:, 1]]).argmax()]
    first, second = (loop[i] for i in owner[pair])
    u, v = np.concatenate(grids)[pair]
    steps, longest = np.linspace(-2, 2, 33), 0.0
    for _ in range(8):
        us = np.clip(u + steps / first.detail, 0, 1) if not first.closed else u + steps / 256
        vs = np.clip(v + steps / second.detail, 0, 1) if not second.closed else v + steps / 256
        gaps = np.abs(first.point(us)[:, None] - second.point(vs))
        i, j = divmod(int(gaps.argmax()), len(vs))
        u, v, longest, steps = us[i], vs[j], float(gaps[i, j]), steps / 8
    return longest
