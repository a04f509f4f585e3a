"""Analytic pieces of wall. Points in the plane are complex numbers, and u runs over [0, 1]."""

from __future__ import annotations

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from bimcore.base.arrays import Complexes, Flags, Reals

_ORDER = 16
"""The Gauss points in each interval of a piece's quadrature."""
_legendre = cache(np.polynomial.legendre.leggauss)


def reals(u: ArrayLike) -> Reals:
    """``u`` as an array of doubles."""
    return np.asarray(u, dtype=np.float64)


def gauss(start: ArrayLike, width: ArrayLike, order: int) -> tuple[Reals, Reals]:
    """Gauss nodes and weights, along a new last axis, for each [start, start + width]."""
    (nodes, weights), half = _legendre(order), reals(width)[..., None] / 2
    return reals(start)[..., None] + half * (1 + nodes), half * weights


def bisect(is_past: Callable[[Reals], Flags], a: Reals, b: Reals, steps: int) -> Reals:
    """The u between each a and b at which ``is_past`` turns true, after so many halvings."""
    for _ in range(steps if len(a) else 0):
        middle = (a + b) / 2
        past = is_past(middle)
        a, b = np.where(past, a, middle), np.where(past, middle, b)
    return (a + b) / 2


def sign_changes(function: Callable[[Reals], Reals], u: Reals, steps: int) -> Reals:
    """Where the function changes sign between neighbours in ``u``."""
    positive = function(u) > 0
    cells = np.flatnonzero(positive[1:] != positive[:-1])
    return bisect(lambda v: (function(v) > 0) != positive[cells], u[cells], u[cells + 1], steps)


class Piece(ABC):
    """An analytic arc z(u). Every method takes an array of any shape."""

    closed: ClassVar[bool] = False
    """Whether this is a whole smooth loop, periodic in u."""
    straight: ClassVar[bool] = False

    @property
    @abstractmethod
    def ends(self) -> tuple[complex, complex]:
        """z(0) and z(1)."""

    @abstractmethod
    def offset(self, u: ArrayLike, from_end: bool = False) -> Complexes:
        """z(u) − z(0), or z(1 − u) − z(1), to full relative precision however small u is."""

    @abstractmethod
    def end_velocity(self, u: ArrayLike, from_end: bool = False) -> Complexes:
        """z′(u) or z′(1 − u), to full relative precision where it vanishes at that end."""

    @abstractmethod
    def acceleration(self, u: ArrayLike) -> Complexes:
        """z″(u)."""

    @abstractmethod
    def reversed(self) -> Piece:
        """The piece z(1 − u)."""

    def point(self, u: ArrayLike) -> Complexes:
        """z(u), measured from the nearer end so that neighbouring pieces meet exactly."""
        u = reals(u)
        start, end = self.ends
        return np.where(u <= 0.5, start + self.offset(u), end + self.offset(1 - u, True))

    def velocity(self, u: ArrayLike) -> Complexes:
        """z′(u), which may vanish only at an end."""
        return self.end_velocity(u)

    def curvature(self, u: ArrayLike) -> Reals:
        """The curvature, which is positive where the piece turns left."""
        velocity = self.velocity(u)
        return np.asarray((self.acceleration(u) / velocity).imag / np.abs(velocity))

    @property
    def detail(self) -> int:
        """How many equal steps in u follow every turn of the piece."""
        return 64

    @cached_property
    def quadrature(self) -> tuple[Reals, Reals]:
        """Ascending nodes in u, and weights, that integrate the speed |z′| to rounding."""
        intervals = max(1, self.detail // 16)
        left, width = np.arange(intervals, dtype=np.float64) / intervals, 1 / intervals
        nodes, weights = [], []
        u, w = gauss(left, width, _ORDER)
        coarse = (np.abs(self.velocity(u)) * w).sum(axis=1)
        enough = 1e-15 * coarse.sum()
        while left.size:
            width /= 2
            left = np.stack([left, left + width], axis=1).ravel()
            u, w = gauss(left, width, _ORDER)
            fine = (np.abs(self.velocity(u)) * w).sum(axis=1)
            change = np.abs(fine.reshape(-1, 2).sum(axis=1) - coarse)
            done = np.repeat(~(change > enough) | (width < 1e-12), 2)
            nodes.append(u[done].ravel())
            weights.append(np.tile(w, done.sum()))
            left, coarse = left[~done], fine[~done]
        order = np.argsort(np.concatenate(nodes))
        return np.concatenate(nodes)[order], np.concatenate(weights)[order]

    @cached_property
    def length(self) -> float:
        """The arclength."""
        if self.straight:
            return abs(self.ends[1] - self.ends[0])
        u, w = self.quadrature
        return math.fsum(np.abs(self.velocity(u)) * w)


@dataclass(frozen=True)
class Line(Piece):
    """The straight piece z = start + u·(end − start)."""

    start: complex
    end: complex
    straight: ClassVar[bool] = True

    @property
    def ends(self) -> tuple[complex, complex]:
        return self.start, self.end

    @property
    def detail(self) -> int:
        return 1

    def offset(self, u: ArrayLike, from_end: bool = False) -> Complexes:
        chord = self.start - self.end if from_end else self.end - self.start
        return np.asarray(reals(u) * complex(chord))

    def end_velocity(self, u: ArrayLike, from_end: bool = False) -> Complexes:
        return np.full(np.shape(u), self.end - self.start, dtype=np.complex128)

    def acceleration(self, u: ArrayLike) -> Complexes:
        return np.zeros(np.shape(u), dtype=np.complex128)

    def reversed(self) -> Line:
        return Line(self.end, self.start)


@dataclass(frozen=True)
class Arc(Piece):
    """The arc of an ellipse z = start + radius·(cos θ − 1) + tangent·sin θ, θ = sweep·u > 0.

    ``radius`` points from the centre to the start, and ``tangent`` is its conjugate radius:
    i·radius on an anticlockwise circle.
    """

    start: complex
    end: complex
    radius: complex
    tangent: complex
    sweep: float

    @classmethod
    def circular(cls, start: complex, end: complex, centre: complex, sweep: float) -> Arc:
        """The arc about ``centre``, anticlockwise if ``sweep`` is positive."""
        radius = complex(start - centre)
        return cls(start, end, radius, radius * (1j if sweep > 0 else -1j), abs(sweep))

    @property
    def ends(self) -> tuple[complex, complex]:
        return self.start, self.end

    def frame(self, from_end: bool) -> tuple[complex, complex]:
        """The radius at one end, and the conjugate radius that points along the arc from it."""
        if not from_end:
            return self.radius, self.tangent
        cos, sin = math.cos(self.sweep), math.sin(self.sweep)
        return self.radius * cos + self.tangent * sin, self.radius * sin - self.tangent * cos

    def offset(self, u: ArrayLike, from_end: bool = False) -> Complexes:
        radius, tangent = self.frame(from_end)
        angle = self.sweep * reals(u)
        return np.asarray(tangent * np.sin(angle) - 2 * radius * np.sin(angle / 2) ** 2)

    def end_velocity(self, u: ArrayLike, from_end: bool = False) -> Complexes:
        radius, tangent = self.frame(from_end)
        angle = self.sweep * reals(u)
        rate = -self.sweep if from_end else self.sweep
        return np.asarray(rate * (tangent * np.cos(angle) - radius * np.sin(angle)))

    def acceleration(self, u: ArrayLike) -> Complexes:
        angle = self.sweep * reals(u)
        radius = self.radius * np.cos(angle) + self.tangent * np.sin(angle)
        return np.asarray(-(self.sweep**2) * radius)

    def reversed(self) -> Arc:
        return Arc(self.end, self.start, *self.frame(True), self.sweep)


def _bernstein(controls: Complexes, u: ArrayLike) -> Complexes:
    u = reals(u)
    n = len(controls) - 1
    return np.asarray(
        sum(math.comb(n, j) * u**j * (1 - u) ** (n - j) * c for j, c in enumerate(controls))
    )


@dataclass(frozen=True)
class Bezier(Piece):
    """The Bézier curve with three or four control points."""

    controls: tuple[complex, ...]

    @property
    def ends(self) -> tuple[complex, complex]:
        return self.controls[0], self.controls[-1]

    def offset(self, u: ArrayLike, from_end: bool = False) -> Complexes:
        controls = np.array(self.controls[::-1] if from_end else self.controls, dtype=complex)
        return _bernstein(controls - controls[0], u)

    def end_velocity(self, u: ArrayLike, from_end: bool = False) -> Complexes:
        steps = np.diff(np.array(self.controls, dtype=complex))
        return _bernstein(len(steps) * (steps[::-1] if from_end else steps), u)

    def acceleration(self, u: ArrayLike) -> Complexes:
        bends = np.diff(np.array(self.controls, dtype=complex), 2)
        return _bernstein(len(bends) * (len(bends) + 1) * bends, u)

    def reversed(self) -> Bezier:
        return Bezier(self.controls[::-1])


@dataclass(frozen=True)
class Cardioid(Piece):
    """The cardioid from cusp to cusp: z = cusp + size·(exp(iθ) − 1)²/2, with θ = sweep·u."""

    cusp: complex
    size: complex
    sweep: float = cmath.tau

    @property
    def ends(self) -> tuple[complex, complex]:
        return self.cusp, self.cusp

    @property
    def detail(self) -> int:
        return 256

    def _chord(self, u: ArrayLike, from_end: bool) -> Complexes:
        """exp(iθ) − 1."""
        u = reals(u)
        return np.asarray(np.expm1((-1j if from_end else 1j) * self.sweep * (u - np.rint(u))))

    def offset(self, u: ArrayLike, from_end: bool = False) -> Complexes:
        return np.asarray(self.size * self._chord(u, from_end) ** 2 / 2)

    def end_velocity(self, u: ArrayLike, from_end: bool = False) -> Complexes:
        chord = self._chord(u, from_end)
        return np.asarray(1j * self.sweep * self.size * chord * (chord + 1))

    def acceleration(self, u: ArrayLike) -> Complexes:
        chord = self._chord(u, False)
        return np.asarray(-(self.sweep**2) * self.size * (chord + 1) * (2 * chord + 1))

    def reversed(self) -> Cardioid:
        return Cardioid(self.cusp, self.size, -self.sweep)
