"""The cardioid nearest to samples. No polynomial of steady speed can follow its cusp."""

from __future__ import annotations

import numpy as np
from scipy.optimize import least_squares

from bimcore.base.arrays import Complexes, Reals
from bimcore.geometry.curves import Cardioid
from bimcore.geometry.fitting.noise import explains

_FARTHEST_GUESS = 0.02
"""Samples farther than this on average from the first guess are of another shape."""


def fit_cardioid(z: Complexes, noise: float) -> Cardioid | None:
    """The nearest cardioid, or None if the samples are of another shape."""

    def residuals(x: Reals) -> Reals:
        # On the wall, 1 ± root lies on the unit circle.
        size = complex(x[2], x[3])
        root = np.sqrt(2 * (z - complex(x[0], x[1])) / size)
        first, second = np.abs(1 + root) - 1, np.abs(1 - root) - 1
        return np.asarray(np.where(abs(first) < abs(second), first, second) * abs(root * size))

    after = np.roll(z, -1)
    fans = (z.conj() * after).imag / 2
    centroid = ((z + after) * fans).sum() / (3 * fans.sum())
    # The area is 3π/2·|size|², and the cusp is the nearest point, 5/6·|size| from the centroid.
    cusp = z[abs(z - centroid).argmin()]
    size = np.sqrt(abs(fans.sum()) / (1.5 * np.pi)) * np.sign(centroid - cusp)
    start = np.array([centroid - 5 / 6 * size, size]).view(np.float64)
    if size == 0 or np.abs(residuals(start)).mean() > _FARTHEST_GUESS:
        return None
    x = least_squares(residuals, start, xtol=1e-15, ftol=1e-15, gtol=1e-15, max_nfev=60).x
    return Cardioid(complex(*x[:2]), complex(*x[2:])) if explains(residuals(x), noise) else None
