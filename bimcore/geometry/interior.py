"""Which points lie inside a set of loops, by counting the walls to their right.

The walls are cut into cells along which both x and y are monotonic. A cell then lies in the box
spanned by its ends, so only the few points inside that box need the curve itself.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bimcore.base.arrays import Array, Complexes, Flags, Integers, Reals
from bimcore.geometry.curves import Piece, sign_changes
from bimcore.geometry.loops import Loop, polyline


@dataclass(frozen=True, eq=False)
class Strand:
    """The cell boundaries z(u) of a stretch of one piece, ordered by rising y."""

    piece: Piece
    u: Reals
    z: Complexes

    def lies_right_of(self, points: Complexes) -> Flags:
        """For points within the strand's range of y, whether it passes to their right."""
        cell = np.searchsorted(self.z.imag, points.imag, side="right") - 1
        low, high = self.z[cell], self.z[cell + 1]
        if self.piece.straight:
            return np.asarray(((high - low).conj() * (points - low)).imag > 0)
        right = points.real < np.minimum(low.real, high.real)
        unsure = np.flatnonzero(~right & (points.real < np.maximum(low.real, high.real)))
        a, b = self.u[cell[unsure]], self.u[cell[unsure] + 1]
        xa, xb = low.real[unsure], high.real[unsure]
        for _ in range(50):
            if not unsure.size:
                break
            middle = (a + b) / 2
            z, point = self.piece.point(middle), points[unsure]
            below = z.imag <= point.imag
            a, xa = np.where(below, middle, a), np.where(below, z.real, xa)
            b, xb = np.where(below, b, middle), np.where(below, xb, z.real)
            right[unsure] = point.real < np.minimum(xa, xb)
            keep = ~right[unsure] & (point.real < np.maximum(xa, xb))
            unsure, a, b, xa, xb = unsure[keep], a[keep], b[keep], xa[keep], xb[keep]
        return right


def _cuts(piece: Piece) -> Reals:
    """Values of u between which x(u) and y(u) are monotonic."""
    if piece.straight:
        return np.array([0.0, 1.0])
    grid = np.linspace(0, 1, 4 * piece.detail + 1)
    inner = np.clip(grid, 1e-12, 1 - 1e-12)  # the velocity may vanish at an end
    x_turns = sign_changes(lambda u: piece.velocity(u).real, inner, 24)
    y_turns = sign_changes(lambda u: piece.velocity(u).imag, inner, 24)
    return np.unique(np.concatenate([grid, x_turns, y_turns]))


def strands(loops: Sequence[Loop]) -> Iterator[Strand]:
    """The walls, cut wherever y turns round."""
    for loop in loops:
        for piece, following in zip(loop, loop[1:] + loop[:1], strict=True):
            u = _cuts(piece)
            z = piece.point(u)
            z[0], z[-1] = piece.ends[0], following.ends[0]
            rising = np.diff(z.imag) > 0
            breaks = [0, *(np.flatnonzero(rising[1:] != rising[:-1]) + 1), len(rising)]
            for first, last in itertools.pairwise(breaks):
                order = 1 if rising[first] else -1
                yield Strand(piece, u[first : last + 1][::order], z[first : last + 1][::order])


class Interior:
    """What lies within some loops."""

    def __init__(self, loops: Sequence[Loop]) -> None:
        self.strands = tuple(strands(loops))

    def winding(self, points: Complexes) -> Array:
        """How often the loops go anticlockwise round each point."""
        flat = points.ravel()
        order = np.flatnonzero(np.isfinite(flat))
        order = order[np.argsort(flat.imag[order], kind="stable")]
        ordered = flat[order]
        heights = np.ascontiguousarray(ordered.imag)
        turns = np.zeros(flat.shape, dtype=np.int16)
        for strand in self.strands:
            first, last = np.searchsorted(heights, strand.z.imag[[0, -1]])
            if last > first:
                sense = np.int16(1 if strand.u[-1] > strand.u[0] else -1)
                turns[first:last] += sense * strand.lies_right_of(ordered[first:last])
        result = np.zeros_like(turns)
        result[order] = turns[: len(order)]
        return result.reshape(points.shape)

    def contains(self, points: Complexes) -> Flags:
        """Whether an odd number of loops go round each point."""
        return np.asarray(self.winding(points) & 1, dtype=bool)


def on_wrong_side(loops: Sequence[Loop], points: Complexes, homes: Integers | int = -1) -> Flags:
    """[loop, point]: whether the point is outside the first loop, or inside a later one.

    A point that lies on a hole has that hole's number in ``homes``, and is not tested against it.
    """
    wrong = np.zeros((len(loops), len(points)), bool)
    for i, loop in enumerate(loops):
        z = polyline(loop)
        near = (abs(points - z.mean()) <= 1.1 * abs(z - z.mean()).max()) & (homes != i)
        if near.any():  # most holes are near none
            wrong[i, near] = Interior([loop]).contains(points[near])
    wrong[0] = ~wrong[0]
    return wrong
