"""The places where two neighbouring levels come closest as a parameter changes."""

from __future__ import annotations

import numpy as np
import xarray as xr

from bimcore.analysis.tracks import Tracks
from bimcore.base.arrays import Reals

_ERRORS_DEEP = 4
"""A gap has a minimum only if it rises beside it by so many times the levels' errors."""


def closest_approaches(tracks: Tracks, values: Reals, densities: Reals) -> xr.Dataset:
    """Each minimum of a gap between two of the tracks, whose rows are at the rising ``values``.

    The square of the gap between two levels that only feel each other is a parabola. So three rows
    give a gap that is far narrower than their steps, and a fourth gives its error. The
    ``densities`` of the levels turn it into mean spacings.
    """
    k, k_error = tracks.k, tracks.k_error
    gaps, errors = np.diff(k), k_error[:, 1:] + k_error[:, :-1]
    before, middle, after = gaps[:-2], gaps[1:-1], gaps[2:]
    deep = np.maximum(before, after) - middle > _ERRORS_DEEP * errors[1:-1]
    row, column = np.nonzero((middle < before) & (middle <= after) & deep)
    row += 1

    def around(table: Reals) -> Reals:
        """Five rows about each minimum, with NaN past the ends."""
        padded = np.pad(table, ((2, 2), (0, 0)), constant_values=np.nan)
        return np.asarray(padded[row + np.arange(5)[:, None], column])

    x, squares = around(np.broadcast_to(values[:, None], gaps.shape)), around(gaps**2)
    first = np.diff(squares, axis=0) / (x[1:] - x[:-1])
    second = np.diff(first, axis=0) / (x[2:] - x[:-2])
    third = np.diff(second, axis=0) / (x[3:] - x[:-3])
    at = (x[1] + x[2] - first[1] / second[1]) / 2
    least = squares[2] - second[1] * (at - x[2]) ** 2
    doubt = np.fmax(*abs(third)) * abs((at - x[1:4]).prod(axis=0))
    doubt += 2 * (around(gaps) * around(errors))[1:4].max(axis=0)
    gap = np.sqrt(np.maximum(least, 0))
    # A parabola that dips below 0 shows that it errs by that much.
    doubt = np.maximum(doubt, -least)
    error = np.maximum(np.sqrt(gap**2 + doubt) - gap, gap - np.sqrt(np.maximum(least - doubt, 0)))
    means = around((k[:, 1:] + k[:, :-1]) / 2)
    level = means[2] + (at - x[2]) * (means[3] - means[1]) / (x[3] - x[1])
    per_k = (densities[row, column] + densities[row, column + 1]) / 2
    found = {
        "gap": (gap * per_k, "least gap between the two levels, in mean spacings"),
        "gap_error": (error * per_k, "estimated error of that gap"),
        "at": (at, "value of the parameter at which the gap is least"),
        "k": (level, "mean wavenumber of the two levels there"),
        "index": (tracks.first_index + column, "index of the lower level"),
        "symmetry": (np.full(len(row), tracks.symmetry), "class of the two levels"),
    }
    return xr.Dataset(
        {
            f"crossing_{name}": ("crossing", own, {"long_name": text})
            for name, (own, text) in found.items()
        }
    )
