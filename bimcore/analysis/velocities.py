"""Unfolding the motion of one class's levels, and the laws that it follows if they are chaotic.

All that is smooth in k is fitted to the levels themselves. So no billiard is needed, and any kind
of wall or parameter will do.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import minimize_scalar
from scipy.stats import t as student

from bimcore.analysis.theory import DYSON_INDEX
from bimcore.base.arrays import Reals

FEWEST = 10
"""The fewest levels whose velocities are unfolded."""
_DEGREE = 2
"""Weyl's law is a polynomial of this degree in k, and so are its derivatives in a parameter."""
_LEAST_DENSITY = 0.1
"""The least share of the leading term in Weyl's density that a fit may give at the lowest level."""
_STEEPEST = 4.0
"""The highest power of k in the variance of the velocities, that of an integrable billiard."""
_IN_STEP = 1e-3
"""Levels move as one if they differ by less than this share of their velocity, its usual error."""


class Velocities(NamedTuple):
    """The levels' velocities about their mean, in units of ``spread``. NaN if there is none."""

    unfolded: Reals
    spread: Reals
    """The root mean square near each level, in mean spacings for a unit of the parameter."""


def smooth_count(k: Reals) -> Polynomial:
    """The form of Weyl's law that best fits consecutive levels, or a line if they are few."""
    return Polynomial.fit(k, np.arange(len(k)), _DEGREE if len(k) >= FEWEST else 1)


def density(k: Reals) -> Reals:
    """The mean number of levels in a unit of k, at each of some consecutive levels."""
    leading = len(k) * 2 * k / (k[-1] ** 2 - k[0] ** 2)
    return np.maximum(smooth_count(k).deriv()(k), _LEAST_DENSITY * leading)


def unfold_velocities(k: Reals, rates: Reals, noise: Reals | float = 0.0) -> Velocities:
    """From the ``rates`` dk/dλ of consecutive levels, velocities of mean 0 and variance 1.

    The mean drift is a quadratic in k, and the variance a power of k. Both are fitted by maximum
    likelihood. ``noise`` is the error of the rates, of which any may be NaN.
    """
    unfolded, spread = np.full((2, len(k)), np.nan)
    known = np.isfinite(rates) & (k > 0)
    if len(np.unique(k[known])) < FEWEST:
        return Velocities(unfolded, spread)
    per_k = density(k)[known]
    k, rates, noise = k[known], rates[known], np.broadcast_to(noise, k.shape)[known]
    # A dilation gives rates in proportion to k. That is seen before the fitted density blurs it.
    if np.std(_without_trend(k, rates, k)) <= np.mean((noise + _IN_STEP * abs(rates)) / k):
        return Velocities(unfolded, spread)
    relative = k / np.exp(np.log(k).mean())

    def scaled(power: float) -> Reals:
        return _without_trend(k, rates * per_k, relative ** (power / 2))

    power = minimize_scalar(
        lambda power: np.mean(scaled(power) ** 2), bounds=(0, _STEEPEST), options={"xatol": 1e-2}
    ).x
    found = scaled(power)
    unfolded[known] = (found - found.mean()) / found.std()
    spread[known] = found.std() * relative ** (power / 2)
    return Velocities(unfolded, spread)


def _without_trend(k: Reals, values: Reals, scale: Reals) -> Reals:
    """The values less the quadratic in k that fits them best, in units of their ``scale``."""
    terms = np.vander((k - k.mean()) / np.ptp(k), _DEGREE + 1) / scale[:, None]
    return np.asarray(values / scale - terms @ np.linalg.lstsq(terms, values / scale, None)[0])


def curvature_density(ensemble: str, curvature: Reals) -> Reals:
    """The density of the scaled curvatures K, which goes as (1 + K²)^(−1 − β/2)."""
    freedom = DYSON_INDEX[ensemble] + 1
    return np.asarray(student.pdf(curvature, freedom, scale=freedom**-0.5))
