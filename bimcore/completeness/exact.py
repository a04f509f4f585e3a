"""The count from log|det|: whether a list holds just the zeros of det(1 − K(k)).

On the real axis, g(k) = log|det(1 − K(k))| − Σ log|k² − k_j²| is smooth if and only if the list k_j
is right. A missing level leaves log|k − k_j| in it, and a false or doubled one the opposite. So g
is sampled, from fresh LU factors, and fitted with a polynomial in log k. That shares nothing with
the iteration that found the levels, or with its rule for false roots.

A resonance off the real axis dents g too, but only down to its distance from the axis. Where the
fit fails, the dent is sampled ever closer until it is known to be the one or the other.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import chebyshev

from bimcore.base.arrays import Reals
from bimcore.completeness.dents import Dent, fit_dent, misfit_of
from bimcore.completeness.spans import Span, joined

FEW = 13
"""The samples of a first fit."""
MANY = 25
"""Those of a second fit, which includes the first ones."""
_SPARE = 4
"""The samples beyond the polynomial's coefficients, by which its fit is judged."""
_SMOOTH = 1e-3
"""The misfit of a right list stays under this. One wrong level gives 0.03 or more."""
_MOST_MISFIT = 0.01
"""The most misfit that the errors of the listed levels may excuse."""
_CLOSEST = 1e-4
"""A zero that lies within so many mean spacings of the real axis is a level."""
_MOST_EXTRA = 400
"""The samples that one stretch may spend on dents, beyond `MANY` for each planned interval."""
_CLOSING_IN = 8
"""The most rounds of closer samples at one dent."""


@dataclass(frozen=True)
class Count:
    """What the exact count found in one stretch, or at one k.

    ``defects`` holds (k, −1) for each missing level and (k, +1) for each false or doubled one.
    ``unsettled`` holds the intervals in which g is not smooth, for no cause that was found.
    """

    defects: tuple[tuple[float, int], ...] = ()
    unsettled: tuple[Span, ...] = ()
    resolution: float = 0.0
    """How closely the defects are placed."""
    below: int | None = None
    """For a count from pivots: the levels under its k, if that came out a clear whole number."""
    samples: int = 0
    seconds: float = 0.0


def count_exactly(
    log_determinant: Callable[[float], float],
    k: Reals,
    k_error: Reals,
    edges: Reals,
    spacing: float,
    nothing_below: bool,
) -> Count:
    """Judge the sorted levels ``k`` on the intervals between ``edges``.

    The list must go on some way past both ends. If ``nothing_below``, the first edge is so low
    that g must have levelled off, which it has not if a level lies under it.
    """
    curve = _Curve(log_determinant, k, k_error, _CLOSEST * spacing)
    most = MANY * len(edges) + _MOST_EXTRA
    waiting, unsettled = list(zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True)), []
    while waiting:
        low, high = waiting.pop()
        if len(curve.samples) > most or high - low < min(curve.closest, _CLOSEST * high):
            unsettled.append((low, high))
        elif not (
            any(curve.is_smooth(low, high, n) for n in (FEW, MANY)) or curve.explain(low, high)
        ):
            middle = math.sqrt(low * high)
            waiting += [(low, middle), (middle, high)]
    defects = [
        (float(dent.k), -int(np.sign(dent.order)))
        for dent in curve.dents
        if dent.depth <= curve.closest
        for _ in range(abs(dent.order))
    ]
    if nothing_below and curve.slope(edges[0]) > 1:  # each level below adds 2 or more
        defects.append((float(edges[0]) / 2, -1))
    return Count(
        tuple(sorted(defects)),
        tuple(joined(unsettled)),
        float(10 * curve.closest),
        samples=len(curve.samples),
    )


@dataclass(eq=False)
class _Curve:
    """The samples of log|det| so far, and the zeros found beyond those of the list."""

    log_determinant: Callable[[float], float]
    k: Reals
    k_error: Reals
    closest: float
    samples: dict[float, float] = field(default_factory=dict)
    dents: list[Dent] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.closest = max(self.closest, 5 * float(np.median(self.k_error)) if len(self.k) else 0)

    def at(self, places: Reals) -> Reals:
        """g, less the known dents."""
        for place in places.tolist():
            if place not in self.samples:
                self.samples[place] = self.log_determinant(place)
        g = np.array([self.samples[place] for place in places.tolist()])
        g -= np.log(abs((places[:, None] - self.k) * (places[:, None] + self.k))).sum(axis=1)
        return g - sum(dent(places) for dent in self.dents)

    def slope(self, k: float) -> float:
        """dg/d log k, over a tenth of k."""
        places = np.array([self._clear_of_zeros(k * x, 0.02 * k) for x in (0.9, 1.0)])
        return float(np.diff(self.at(places))[0] / np.diff(np.log(places))[0])

    def is_smooth(self, low: float, high: float, count: int) -> bool:
        places = self._spread(low, high, count)
        basis = _polynomials(places, low, high, count - _SPARE)
        return misfit_of(basis, self.at(places)) < self._allowed(places)

    def explain(self, low: float, high: float) -> bool:
        """Whether one more zero makes g smooth. If so, it joins `dents`."""
        places, dent = self._spread(low, high, MANY), None
        for _ in range(_CLOSING_IN):
            # The zero's place, depth and order take three of the polynomial's coefficients.
            basis = _polynomials(places, low, high, MANY - _SPARE - 3 - 4)
            g = self.at(places)
            dent = fit_dent(places, g, basis, self.k, dent)
            if dent is None or misfit_of(basis, g - dent(places)) > self._allowed(places[:MANY]):
                return False
            nearest = abs(places - dent.k).min()
            if len(places) > MANY and nearest <= max(dent.depth, self.closest):
                self.dents.append(dent)
                return True
            step = max(nearest / 20, max(dent.depth, self.closest) / 2)
            places = np.append(places, [dent.k - 0.9 * step, dent.k + 1.1 * step])
        return False

    def _allowed(self, places: Reals) -> float:
        noise = np.linalg.norm(self.k_error / (places[:, None] - self.k), axis=1)
        return min(_SMOOTH + float(np.sqrt(np.mean(noise**2))), _MOST_MISFIT)

    def _spread(self, low: float, high: float, count: int) -> Reals:
        """About Chebyshev's points in log k, each moved a little to a sample or from a level."""
        targets = low * (high / low) ** ((1 + chebyshev.chebpts2(count)) / 2)
        known, places = np.array([np.inf, *self.samples]), []
        for target, room in zip(
            targets, np.gradient(targets) / (3 * (MANY // count + 1)), strict=True
        ):
            nearest = known[abs(known - target).argmin()]
            reused = abs(nearest - target) <= 2 * room and self._clearance(nearest) > room / 10
            places.append(nearest if reused else self._clear_of_zeros(target, room))
        return np.array(places)

    def _clearance(self, places: Reals) -> Reals:
        zeros = np.append(self.k, [dent.k for dent in self.dents])
        return np.asarray(abs(np.subtract.outer(places, zeros)).min(axis=-1, initial=np.inf))

    def _clear_of_zeros(self, target: float, room: float) -> float:
        """The place nearest ``target`` that is not much closer to a zero than it need be."""
        trials = target + room * np.array([0, 1, -1, 2, -2, 3, -3, 4, -4]) / 4
        clearance = self._clearance(trials)
        return float(trials[np.argmax(clearance >= 0.7 * clearance.max())])


def _polynomials(places: Reals, low: float, high: float, count: int) -> Reals:
    """Orthonormal columns that span the polynomials in log k with ``count`` coefficients."""
    x = 2 * np.log(places / low) / math.log(high / low) - 1
    return np.asarray(np.linalg.qr(chebyshev.chebvander(x, count - 1))[0])
