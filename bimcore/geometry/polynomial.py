"""A piece of wall of any smooth shape, held as a Chebyshev series."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from bimcore.base.arrays import Complexes, Reals
from bimcore.geometry.curves import Piece, reals


@cache
def derivative_matrix(terms: int) -> Reals:
    """The matrix that takes so many coefficients of T_j(2u − 1) to those of the derivative in u."""
    return np.asarray(chebyshev.chebder(np.eye(terms + 1, terms), scl=2), dtype=np.float64)


@dataclass(frozen=True)
class Polynomial(Piece):
    """z = start + u·(end − start) + u(1 − u)·q, where q = Σ bulge[j]·T_j(2u − 1).

    The factor u(1 − u) keeps the ends exact, and offsets from them free of cancellation. The
    speed must not vanish at an end. The two ends may be one point, as on an airfoil.
    """

    start: complex
    end: complex
    bulge: tuple[complex, ...]

    @property
    def ends(self) -> tuple[complex, complex]:
        return self.start, self.end

    @property
    def degree(self) -> int:
        """The highest power of u."""
        return len(self.bulge) + 1

    @property
    def detail(self) -> int:
        return max(64, 1 << math.ceil(math.log2(8 * self.degree)))

    @cached_property
    def _series(self) -> list[Complexes]:
        """The coefficients of q, dq/du and d²q/du²."""
        q = np.array(self.bulge, dtype=np.complex128)
        derivative = derivative_matrix(self.degree - 1)
        return [q, derivative @ q, derivative @ (derivative @ q)]

    def _q(self, x: ArrayLike, order: int) -> Complexes:
        return np.asarray(chebyshev.chebval(reals(x), self._series[order]))

    def point(self, u: ArrayLike) -> Complexes:
        u = reals(u)
        chord, q = self.end - self.start, self._q(2 * u - 1, 0)
        near_start, near_end = u * (chord + (1 - u) * q), (1 - u) * (u * q - chord)
        return np.where(u <= 0.5, self.start + near_start, self.end + near_end)

    def offset(self, u: ArrayLike, from_end: bool = False) -> Complexes:
        u, sign = reals(u), -1 if from_end else 1
        chord = sign * (self.end - self.start)
        return np.asarray(u * (chord + (1 - u) * self._q(sign * (2 * u - 1), 0)))

    def end_velocity(self, u: ArrayLike, from_end: bool = False) -> Complexes:
        u = reals(u)
        x = 1 - 2 * u if from_end else 2 * u - 1
        return np.asarray(self.end - self.start - x * self._q(x, 0) + u * (1 - u) * self._q(x, 1))

    def acceleration(self, u: ArrayLike) -> Complexes:
        u = reals(u)
        x = 2 * u - 1
        return np.asarray(u * (1 - u) * self._q(x, 2) - 2 * x * self._q(x, 1) - 2 * self._q(x, 0))

    def reversed(self) -> Polynomial:
        bulge = tuple(-c if j % 2 else c for j, c in enumerate(self.bulge))
        return Polynomial(self.end, self.start, bulge)
