"""The families of orbits that bounce between parallel walls, found from the geometry.

A beam is sent out at right angles from each straight wall. Whatever part of it reaches another
straight wall at right angles, past all obstacles, comes back along itself and is a family. The beam
may be reflected by one slanted straight wall on the way. That happens where a billiard was cut
along a diagonal mirror, as the eighth of Sinai's billiard is.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bimcore.base.arrays import Complexes, Reals
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.chords import Chords, Pieces

PARALLEL = 1e-3
"""Walls are parallel if they differ by less than this angle, as after rounding their vertices."""
_CHORDS_PER_STEP = 4
"""A curved wall casts the shadow of a polygon with this many chords per step of its ``detail``."""
_BEHIND = 1e-10
"""An edge within this share of the beam's breadth from its source is the other face of a slit."""


class Beam(NamedTuple):
    """Parallel rays from one wall to another. Each array has the beam's two outermost rays."""

    starts: Complexes
    ends: Complexes
    piece: int
    """The piece of wall on which it ends."""

    @property
    def length(self) -> float:
        """The length of its middle ray."""
        return float(np.abs(self.ends - self.starts).mean())


class Family(NamedTuple):
    """Orbits that run to and fro between two walls, and meet both at right angles."""

    starts: Complexes
    """Where the two outermost orbits meet the first wall."""
    ends: Complexes
    """Where they meet the second."""
    distance: float
    """From one wall to the other, along an orbit. That is half of the orbit's length."""
    pieces: tuple[int, int]
    """The two walls, as positions in the billiard's ``pieces``."""
    slanted: tuple[int, float] | None = None
    """Any piece that reflects the orbits on the way, and the cosine of their angle of incidence."""

    @property
    def breadth(self) -> float:
        """The length of each wall that the family covers."""
        return float(abs(self.starts[1] - self.starts[0]))


def bouncing_ball_families(billiard: Billiard, k: float) -> list[Family]:
    """The families that waves of wavenumber ``k`` can follow, each once, the broadest first.

    A wave spreads sideways by about √(distance/k) on its way from wall to wall, so it does not
    follow a family that is narrower than that.
    """
    edges, families = Pieces(billiard.pieces).cover(_CHORDS_PER_STEP), []
    for i, wall in enumerate(billiard.pieces):
        if not wall.straight:
            continue
        inwards = 1j * _tangent(billiard, i)
        for beam in _beams(edges, np.array(wall.ends), inwards, k):
            tangent = _tangent(billiard, beam.piece)
            if abs((inwards / tangent).real) < PARALLEL:
                families.append(Family(beam.starts, beam.ends, beam.length, (i, beam.piece)))
                continue
            reflected = tangent**2 * inwards.conjugate()
            slanted = beam.piece, abs((inwards / tangent).imag)
            for onward in _beams(edges, beam.ends, reflected, k):
                if abs((reflected / _tangent(billiard, onward.piece)).real) < PARALLEL:
                    before = ((onward.starts - wall.ends[0]) / inwards).real
                    starts = onward.starts - before * inwards
                    distance = before.mean() + onward.length
                    pieces = i, onward.piece
                    families.append(Family(starts, onward.ends, distance, pieces, slanted))
    once = (one for one in families if one.pieces[0] < one.pieces[1])
    broad = (one for one in once if one.breadth**2 * k >= one.distance)
    return sorted(broad, key=lambda one: -one.breadth)


def is_integrable_polygon(billiard: Billiard) -> bool:
    """Whether it is a rectangle, or one of the three triangles whose angles all divide π."""
    if not all(piece.straight for piece in billiard.pieces):
        return False
    angles = np.array([pair[0] for pair in billiard.angles if pair])
    divisors = np.maximum(np.rint(math.pi / angles), 2)
    return bool(np.all(abs(angles - math.pi / divisors) < PARALLEL))


def _tangent(billiard: Billiard, i: int) -> complex:
    """The unit vector along the straight piece i."""
    start, end = billiard.pieces[i].ends
    return (end - start) / abs(end - start)


def _beams(edges: Chords, source: Complexes, direction: complex, k: float) -> Iterator[Beam]:
    """The parts of the beam from the segment ``source`` that reach a straight wall unobstructed.

    Here the plane is turned so that the rays run along x, and each ray has its own y. The billiard
    lies on the left of its walls, so only an edge that runs towards greater y can stop a ray.
    """
    starts, ends, source = edges.a / direction, edges.b / direction, source / direction
    lows = np.maximum(starts.imag, source.imag.min())
    highs = np.minimum(ends.imag, source.imag.max())
    facing = np.flatnonzero(lows < highs)
    starts, ends, lows, highs = starts[facing], ends[facing], lows[facing], highs[facing]
    middles = (lows + highs) / 2
    ahead = _x_at(middles, starts, ends) - _x_at(middles, *source)
    in_front = ahead > _BEHIND * abs(source[1] - source[0])
    broad = (highs - lows) ** 2 * k >= ahead
    whole = edges.high - edges.low == 1  # only a straight piece is a single chord
    for j in np.flatnonzero(whole[facing] & in_front & broad):
        # Walls do not cross, so one ray that meets both of two edges tells which comes first.
        low, high = np.maximum(lows, lows[j]), np.minimum(highs, highs[j])
        shared = (low + high) / 2
        nearer = _x_at(shared, starts, ends) < _x_at(shared, starts[j], ends[j])
        shading = (low < high) & in_front & nearer
        for y in _gaps(lows[j], highs[j], low[shading], high[shading]):
            yield Beam(
                (_x_at(y, *source) + 1j * y) * direction,
                (_x_at(y, starts[j], ends[j]) + 1j * y) * direction,
                int(edges.owner[facing[j]]),
            )


def _x_at(y: Reals, start: Complexes, end: Complexes) -> Reals:
    """The x at which the line from ``start`` to ``end`` has that y."""
    return np.asarray(start.real + (y - start.imag) * (end - start).real / (end - start).imag)


def _gaps(first: float, last: float, lows: Reals, highs: Reals) -> Reals:
    """The stretches from ``first`` to ``last`` that no interval covers, as rows of two ends."""
    order = np.argsort(lows)
    covered = np.maximum.accumulate(np.append(first, highs[order]))
    gaps = np.column_stack([covered, np.append(lows[order], last)])
    return np.asarray(gaps[gaps[:, 1] - gaps[:, 0] > PARALLEL * (last - first)])
