"""The grids on which states are sampled for pictures and stores."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bimcore.base.arrays import Array, Reals
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.loops import polyline
from bimcore.states.husimi import cell_counts, cell_middles, cells_of

_PIXELS_AT_ONCE = 2**20
"""A picture is computed in bands of so many pixels, which bounds the memory."""
_POINTS_PER_WAVELENGTH = 10
"""In a picture, and along the wall."""
_FEWEST_DEFAULT_PIXELS = 600
_MOST_DEFAULT_PIXELS = 4000
_FEWEST_WALL_POINTS = 1000


@dataclass(frozen=True, eq=False)
class Grids:
    """The middles of the cells along each axis."""

    x: Reals
    y: Reals
    arclength: Reals
    s: Reals
    p: Reals


def picture_of(wavefunction: Callable[[Reals, Reals], Array], grids: Grids) -> Array:
    """ψ on the grid, in bands that bound the memory. A row and its mirror image share a band."""
    x, y = grids.x, grids.y
    is_complex = np.iscomplexobj(wavefunction(x[:0], y[:0]))
    picture = np.empty((len(y), len(x)), np.complex64 if is_complex else np.float32)
    lower = np.arange((len(y) + 1) // 2)
    for band in np.array_split(lower, picture.size // _PIXELS_AT_ONCE + 1):
        rows = np.union1d(band, len(y) - 1 - band)
        picture[rows] = wavefunction(x, y[rows, None])
    return picture


def grids_for(billiard: Billiard, k: float, pixels: int | None) -> Grids:
    """Square pixels about the middle of the billiard's box, so that its mirrors pair them."""
    wall = polyline(billiard.loops[0], density=4)
    low, high = np.array([[f(wall.real), f(wall.imag)] for f in (np.min, np.max)])
    longer = (high - low).max()
    density = _POINTS_PER_WAVELENGTH * k / (2 * math.pi)
    by_k = min(max(_FEWEST_DEFAULT_PIXELS, math.ceil(density * longer)), _MOST_DEFAULT_PIXELS)
    pixels = pixels or by_k
    counts = np.maximum(np.ceil((high - low) / longer * pixels - 1e-3), 2)
    x, y = (
        middle + (np.arange(count) - (count - 1) / 2) * longer / pixels
        for middle, count in zip((low + high) / 2, counts, strict=True)
    )
    fine = max(_FEWEST_WALL_POINTS, math.ceil(density * billiard.perimeter))
    s, p = cells_of(billiard.perimeter, *cell_counts(billiard, k))
    return Grids(x, y, cell_middles(billiard.perimeter, fine), s, p)
