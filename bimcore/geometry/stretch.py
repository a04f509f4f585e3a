"""A part of a curve that has no closed form of its own, as where a slit ends on a smooth wall."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bimcore.base.arrays import Complexes
from bimcore.geometry.curves import Piece, gauss, reals

_SHORT = 2
"""Over fewer steps of the curve's detail, an offset is integrated, as a difference loses digits."""


@dataclass(frozen=True)
class Stretch(Piece):
    """The piece ``whole`` from u = ``low`` to ``high``, which are at ``start`` and ``end``."""

    start: complex
    end: complex
    whole: Piece
    low: float
    high: float

    @property
    def ends(self) -> tuple[complex, complex]:
        return self.start, self.end

    @property
    def detail(self) -> int:
        return self.whole.detail

    def _shares(self, from_end: bool) -> bool:
        """Whether that end is the whole piece's too, where it may have a cusp."""
        return self.high == 1 if from_end else self.low == 0

    def offset(self, u: ArrayLike, from_end: bool = False) -> Complexes:
        along = reals(u) * (self.high - self.low)
        if self._shares(from_end):
            return self.whole.offset(along, from_end)
        origin, steps = (self.high, -along.ravel()) if from_end else (self.low, along.ravel())
        offsets = self.whole.point(origin + steps) - self.whole.point(origin)
        short = abs(steps) * self.detail < _SHORT
        points, weights = gauss(origin, steps[short], 8)
        offsets[short] = (self.whole.velocity(points) * weights).sum(axis=1)
        return offsets.reshape(along.shape)

    def end_velocity(self, u: ArrayLike, from_end: bool = False) -> Complexes:
        span, before = self.high - self.low, 1 - self.high if from_end else self.low
        return np.asarray(span * self.whole.end_velocity(before + span * reals(u), from_end))

    def acceleration(self, u: ArrayLike) -> Complexes:
        span = self.high - self.low
        return np.asarray(span**2 * self.whole.acceleration(self.low + span * reals(u)))

    def reversed(self) -> Stretch:
        return Stretch(self.end, self.start, self.whole.reversed(), 1 - self.high, 1 - self.low)
