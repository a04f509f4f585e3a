"""The share of levels that a list lacks, if they were lost at random from a chaotic spectrum.

Losing a share m merges spacings, and lifts the form factor at short times from 0 to m (Bohigas and
Pato, 2004). Both are known exactly, and the estimate makes the two together likeliest.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from scipy import fft, signal, stats

from bimcore.analysis import theory
from bimcore.analysis.estimate import UNKNOWN, Estimate
from bimcore.analysis.fits import binned, minimum
from bimcore.analysis.gaps import gap_probabilities
from bimcore.analysis.long_range import spread
from bimcore.analysis.spacings import spacings_of
from bimcore.base.arrays import Reals

FEWEST = 50
"""Fewer levels get no estimate."""
MOST_MISSING = 0.8
"""A list that seems to lack more cannot be told from independent levels."""
WIDEST = 40
"""The widest gap that the theory holds, in mean spacings of the complete spectrum."""
RARE = 1e-7
"""The least density that a spacing is given, so that one stray level cannot sway the fit."""
SHORTEST_TIME = 0.01
"""The form factor is used from this many Heisenberg times on. Before, single orbits rule it."""
LONGEST_TIME = 0.3
"""It is used up to this many Heisenberg times. Later it only repeats what the spacings tell."""
ABSORBED = 4
"""The fit that unfolds a list takes up this many of the slowest waves along the list."""
TAPERED = 0.1
"""The share of the list over which the form factor's window tapers, half of it at each end."""
OVERLAP = 1.3
"""The estimate's true variance over the one that the likelihood gives. It exceeds 1, as
spacings and form factor come from the same levels. It is fitted to benchmarks/missing_levels.py."""

_GAPS = WIDEST * np.linspace(0, 1, 2000) ** 2


def missing_share(unfolded: Reals, ensemble: str) -> tuple[Estimate, float]:
    """The share of the complete spectrum that the sorted levels lack, and a test of the model.

    The test is the chance of spacings that stray as far from the fitted distribution, by
    Kolmogorov's measure.
    """
    spacings = spacings_of(unfolded)
    if len(spacings) + 1 < FEWEST:
        return UNKNOWN, math.nan
    s, counts = binned(spacings, 1e-3)
    times, power, weights = _periodogram(np.append(0, np.cumsum(spacings)))

    def cost(missing: float) -> float:
        density = np.interp(s / (1 - missing), _GAPS, _merged(ensemble, missing, 2))
        form = missing + (1 - missing) * theory.form_factor(ensemble, (1 - missing) * times)
        whittle = weights @ (np.log(form) + power / form)
        return float(whittle - counts @ np.log(np.maximum(density, RARE)))

    estimate = minimum(cost, MOST_MISSING, OVERLAP / 2)
    missing = float(estimate.value)
    if missing == MOST_MISSING:
        return UNKNOWN, math.nan
    below = 1 + (1 - missing) * _merged(ensemble, missing, 1)
    test = stats.ks_1samp(spacings / (1 - missing), np.interp, (_GAPS, below), method="asymp")
    return estimate, float(test.pvalue)


def _merged(ensemble: str, missing: float, order: int) -> Reals:
    """A derivative, on ``_GAPS``, of Σ mⁿ·E(n; s)/(1 − m)²: the chance that all in s are lost."""
    table = _derivatives(ensemble, order)
    return missing ** np.arange(len(table)) @ table / (1 - missing) ** 2


@cache
def _derivatives(ensemble: str, order: int) -> Reals:
    chances = gap_probabilities(ensemble, WIDEST)
    series = np.array([chance.deriv(order).coef for chance in chances], float)
    return (
        series @ np.polynomial.chebyshev.chebvander(2 * _GAPS / WIDEST - 1, series.shape[1] - 1).T
    )


def _periodogram(x: Reals) -> tuple[Reals, Reals, Reals]:
    """The form factor of all the levels at once: times, values, and independent samples in each.

    Each sample is distributed exponentially about the true form factor.
    """
    span = x[-1]
    size = fft.next_fast_len(8 * len(x), real=True)
    window = signal.windows.tukey(size, TAPERED, sym=False)
    density = spread(x * size / span, size) - span / size
    waves = np.arange(max(ABSORBED + 1, math.ceil(SHORTEST_TIME * span)), LONGEST_TIME * span)
    power = abs(fft.rfft(window * density)[waves.astype(np.int64)]) ** 2
    power /= span * np.mean(window**2) * np.sinc(waves / size) ** 4
    times, counts = binned(waves / span, 0.01)
    starts = (np.cumsum(counts) - counts).astype(np.int64)
    return times, np.add.reduceat(power, starts) / counts, counts
