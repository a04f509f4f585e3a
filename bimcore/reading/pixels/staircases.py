"""Recognising a wall that follows pixels, so that its staircase is not taken for its shape."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bimcore.base.arrays import Complexes
from bimcore.geometry.polygons import distinct, span

_FEWEST_STEPS = 12
"""With fewer sides of one pixel's length, a polygon on a grid is no staircase."""
_SMALLEST = 8
"""Nor is one that is fewer pixels across, such as a cross of five squares."""
_ROUNDING_OF_MIDPOINTS = 0.87
"""Midpoints of edges are rounded along one axis only. Their distance from the wall is 0.82 (on a
circle) to 1 (near an axis) times that of points which are rounded along both."""
_OFF_GRID = 0.03
"""How far a point may be from the grid, in its steps, since scaled coordinates are rounded."""


class Staircase(NamedTuple):
    """Samples of the wall about one pixel apart, and the width of a pixel."""

    samples: Complexes
    pixel: float
    digit: float
    """The samples are as far from the wall as if they were rounded to multiples of this."""


def staircase_of(z: Complexes) -> Staircase | None:
    """The samples along a staircase of pixels, or None if the closed polygon is none.

    Tracing programs give the corners of the pixels, the midpoints of their edges, or their
    centres. In each case every side runs along an axis or a diagonal of one grid.
    """
    z = distinct(z)
    steps = np.roll(z, -1) - z
    parts = np.abs([steps.real, steps.imag])
    reach = parts.max(axis=0)
    shortest = np.median(reach[reach < 1.5 * reach.min()])
    for grid in (shortest, shortest / 2):
        counts = np.rint(parts / grid).astype(int)
        along_axis = counts.min(axis=0) == 0
        on_grid = np.abs(parts / grid - counts) <= _OFF_GRID * np.sqrt(np.maximum(counts, 1))
        if on_grid.all() and (along_axis | (counts[0] == counts[1])).all():
            break
    else:
        return None
    # Only midpoints of edges, which lie on a grid of half pixels, never step by one along an axis.
    of_midpoints = not along_axis.all() and not (counts.sum(axis=0) % 2).any()
    pixel = grid * (2 if of_midpoints else 1)
    headings = np.sign(np.rint(steps.real / grid)) + 1j * np.sign(np.rint(steps.imag / grid))
    side = np.cumsum(headings != np.roll(headings, 1))
    lengths = np.bincount(side % max(side[-1], 1), reach)
    if np.count_nonzero(lengths < 1.5 * pixel) < _FEWEST_STEPS or span(z) < _SMALLEST * pixel:
        return None
    each = np.where(along_axis, np.rint(reach / pixel), counts[0]).astype(int)
    # The corners of pixels lie to either side of the wall, and the midpoints of their edges on it.
    first = 0.5 if along_axis.all() else 0.0
    shares = [(np.arange(count) + first) / count for count in each]
    samples = np.repeat(z, each) + np.repeat(steps, each) * np.concatenate(shares)
    digit = pixel * (_ROUNDING_OF_MIDPOINTS if of_midpoints or along_axis.all() else 1)
    return Staircase(samples, float(pixel), float(digit))
