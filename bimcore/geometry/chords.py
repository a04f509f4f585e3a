"""Pieces cut into short stretches, each within a known margin of its chord."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bimcore.base.arrays import Complexes, Integers, Reals
from bimcore.geometry.curves import Piece

NEWTON_STEPS = 24
"""The most steps towards a point at which two things meet."""


class Feet(NamedTuple):
    """Point number ``which`` lies a ``gap`` from the ``point`` at ``u`` on piece ``owner``."""

    owner: Integers
    u: Reals
    which: Integers
    point: Complexes
    gap: Reals


class Pieces:
    """Many pieces, evaluated together: entry i of a result is for ``pieces[owner[i]]``."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.pieces = pieces
        self.straight = np.array([piece.straight for piece in pieces])
        self.starts, self.ends = np.array([piece.ends for piece in pieces], dtype=complex).T

    def point(self, owner: Integers, u: Reals) -> Complexes:
        """z(u)."""
        return self._curved("point", owner, u, self.starts[owner] * (1 - u) + self.ends[owner] * u)

    def velocity(self, owner: Integers, u: Reals) -> Complexes:
        """z′(u)."""
        return self._curved("velocity", owner, u, (self.ends - self.starts)[owner] + 0 * u)

    def _curved(self, method: str, owner: Integers, u: Reals, values: Complexes) -> Complexes:
        rows = np.flatnonzero(~self.straight[owner])
        rows = rows[np.argsort(owner[rows], kind="stable")]
        for group in np.split(rows, np.flatnonzero(np.diff(owner[rows])) + 1) if rows.size else ():
            values[..., group] = getattr(self.pieces[owner[group[0]]], method)(u[..., group])
        return values

    def chords(self, owner: Integers, low: Reals, high: Reals) -> Chords:
        """The stretches from u = low to u = high."""
        a, first, second, b = self.point(owner, np.linspace(low, high, 4))
        bulge = np.maximum(distance_to_segment(first, a, b), distance_to_segment(second, a, b))
        return Chords(owner, low, high, a, b, np.where(self.straight[owner], 0, 2 * bulge))

    def cover(self, density: float) -> Chords:
        """Chords along all the pieces in order, ``density`` times finer than their ``detail``."""
        grids = []
        for piece in self.pieces:
            n = int(piece.detail * density)
            # A short chord at each end shows a crossing close to a corner.
            inner = [] if piece.straight else [0.25 / n, *(np.arange(1, n) / n), 1 - 0.25 / n]
            grids.append([0.0, *inner, 1.0])
        owner = np.repeat(np.arange(len(grids)), [len(grid) - 1 for grid in grids])
        low = np.array([u for grid in grids for u in grid[:-1]])
        return self.chords(owner, low, np.array([u for grid in grids for u in grid[1:]]))

    @cached_property
    def coarse(self) -> Chords:
        """Chords that are fine enough to start Newton's method from."""
        return self.cover(0.5)

    def feet(self, points: Complexes, reach: float) -> Feet:
        """Wherever a piece passes within ``reach`` of one of the points."""
        import shapely

        tree, chords = shapely.STRtree(shapely.points(points.real, points.imag)), self.coarse
        rows, which = tree.query(chords.segments(), "dwithin", distance=chords.margin + reach)
        near, z = chords[rows], points[which]
        u = near.low + (near.high - near.low) * share_along(z, near.a, near.b).clip(0.01, 0.99)
        for _ in range(NEWTON_STEPS):
            with np.errstate(all="ignore"):
                step = (z - self.point(near.owner, u)) / self.velocity(near.owner, u)
            before, u = u, (u + np.nan_to_num(step.real)).clip(near.low, near.high)
            if (u == before).all():
                break
        foot = self.point(near.owner, u)
        on = abs(foot - z) <= reach
        return Feet(near.owner[on], u[on], which[on], foot[on], abs(foot - z)[on])


@dataclass(frozen=True)
class Chords:
    """Piece ``owner``, from u = ``low`` to ``high``, is within ``margin`` of the segment a b."""

    owner: Integers
    low: Reals
    high: Reals
    a: Complexes
    b: Complexes
    margin: Reals

    def __getitem__(self, rows: Any) -> Chords:
        return Chords(*(column[rows] for column in vars(self).values()))

    def segments(self) -> Any:
        """The chords as shapely lines."""
        import shapely

        z = np.column_stack([self.a, self.b])
        return shapely.linestrings(np.stack([z.real, z.imag], axis=-1))

    def near_pairs(self, reach: float) -> tuple[Integers, Integers]:
        """The pairs i < j of stretches that may come within ``reach`` of each other."""
        import shapely

        lines = self.segments()
        i, j = shapely.STRtree(lines).query(lines, "dwithin", distance=2 * self.margin + reach)
        codes = np.unique((np.minimum(i, j) * len(lines) + np.maximum(i, j))[i != j])
        return codes // len(lines), codes % len(lines)


def cross(a: Complexes, b: Complexes) -> Reals:
    """The cross product of plane vectors."""
    return np.asarray((a.conj() * b).imag)


def share_along(z: Complexes, a: Complexes, b: Complexes) -> Reals:
    """Where, from 0 to 1, each segment a b is nearest to its point."""
    return np.asarray(((z - a) / np.where(a == b, 1, b - a)).real.clip(0, 1))


def distance_to_segment(z: Complexes, a: Complexes, b: Complexes) -> Reals:
    """From each point to its segment a b."""
    return np.asarray(np.abs(z - a - share_along(z, a, b) * (b - a)))
