"""Fitting all the pieces of a wall at once, so that they meet, and are tangent where due.

The unknowns are one real vector: x and y of each vertex, then each piece's own. A line has none,
an arc has half its sweep, and a polynomial has x and y of each term of its bulge.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter

import numpy as np
from scipy.linalg import null_space

from bimcore.base.arrays import Complexes, Integers, Reals
from bimcore.geometry.curves import Arc, Line, Piece
from bimcore.geometry.fitting.descent import descend
from bimcore.geometry.fitting.distances import follow, project
from bimcore.geometry.fitting.noise import rms
from bimcore.geometry.fitting.spans import basis, stiffness
from bimcore.geometry.loops import Loop
from bimcore.geometry.polynomial import Polynomial

_MOST_REASSIGNED = 40
"""The most samples beside a vertex that may pass from one piece to the other at a time."""


def own_unknowns(piece: Piece) -> Reals:
    """What fixes the piece besides its ends."""
    if isinstance(piece, Polynomial):
        return np.array(piece.bulge, dtype=np.complex128).view(np.float64)
    if isinstance(piece, Arc):
        return np.array([math.copysign(piece.sweep / 2, (piece.tangent / piece.radius).imag)])
    return np.empty(0)


def _piece(start: complex, end: complex, own: Reals) -> Piece:
    if len(own) > 1:
        return Polynomial(start, end, tuple((own[::2] + 1j * own[1::2]).tolist()))
    if len(own) == 0:
        return Line(start, end)
    half = float(own[0])
    radius = (start - end) / 2 * (1 + 1j / math.tan(half))
    return Arc(start, end, radius, radius * (1j if half > 0 else -1j), 2 * abs(half))


def _by_x_and_y(columns: Reals | Complexes) -> Complexes:
    """Derivatives by complex unknowns, as those by their x and y."""
    return np.asarray(np.kron(columns, [1, 1j]))


def _point_derivatives(piece: Piece, u: Reals) -> Complexes:
    """The derivatives of z(u) by the piece's start, end and own unknowns."""
    if isinstance(piece, Polynomial):
        return _by_x_and_y(basis(u, piece.degree))
    if piece.straight:
        return _by_x_and_y(np.column_stack([1 - u, u]))
    half, chord = own_unknowns(piece)[0], piece.ends[1] - piece.ends[0]
    spin = np.exp(1j * half * (u - 1)) / math.sin(half)
    share = np.sin(half * u) * spin
    by_half = share * (1j * (u - 1) - 1 / math.tan(half)) + u * np.cos(half * u) * spin
    return np.column_stack([_by_x_and_y(np.column_stack([1 - share, share])), chord * by_half])


def _angle_derivatives(piece: Piece, at_end: bool) -> Reals:
    """The same for the direction at one end."""
    if isinstance(piece, Polynomial):
        orders = np.arange(len(piece.bulge))
        terms = np.r_[-1, 1, -np.ones(len(orders)) if at_end else (-1.0) ** orders]
        return np.asarray((_by_x_and_y(terms) / piece.velocity(float(at_end))).imag)
    by_ends = (_by_x_and_y(np.array([-1.0, 1.0])) / (piece.ends[1] - piece.ends[0])).imag
    return np.asarray(by_ends if piece.straight else np.r_[by_ends, 1 if at_end else -1])


@dataclass(frozen=True, eq=False)
class Chain:
    """A closed chain of pieces. Piece i starts at vertex i."""

    unknowns: Reals
    sizes: tuple[int, ...]
    """How many unknowns of its own each piece has."""
    tangent: tuple[bool, ...]
    """Whether the pieces at each vertex are tangent: at a smooth join, or at a cusp."""
    pins: dict[int, complex]
    """The sample at each vertex that has one."""
    cuts: tuple[int, ...]
    """The first sample of each piece, in rising order, and last the first again a turn later."""

    @cached_property
    def columns(self) -> list[Integers]:
        """For each piece, where its start, end and own unknowns stand."""
        count = len(self.sizes)
        firsts = 2 * count + np.cumsum([0, *self.sizes])
        return [
            np.r_[(2 * i + np.arange(4)) % (2 * count), firsts[i] : firsts[i + 1]]
            for i in range(count)
        ]

    @cached_property
    def loop(self) -> Loop:
        """The pieces."""
        values = (self.unknowns[own] for own in self.columns)
        return tuple(_piece(complex(*x[:2]), complex(*x[2:4]), x[4:]) for x in values)

    def moved(self, step: Reals) -> Chain:
        """The chain with ``step`` added to its unknowns."""
        return replace(self, unknowns=self.unknowns + step)

    def kinks(self) -> tuple[Reals, Reals]:
        """The angle by which each tangent vertex fails to be so, and its derivatives."""
        vertices = np.flatnonzero(self.tangent).tolist()
        angles, slopes = np.zeros(len(vertices)), np.zeros((len(vertices), len(self.unknowns)))
        for row, i in enumerate(vertices):
            before, after = self.loop[i - 1], self.loop[i]
            angles[row] = cmath.phase(complex(after.velocity(0.0) / before.velocity(1.0)) ** 2) / 2
            np.add.at(slopes[row], self.columns[i], _angle_derivatives(after, False))
            np.add.at(slopes[row], self.columns[i - 1], -_angle_derivatives(before, True))
        return angles, slopes

    @cached_property
    def resistance(self) -> Reals:
        """How much a step in each unknown is damped."""
        own = [np.repeat(stiffness(n // 2 + 1)[2:], 2) if n > 1 else np.ones(n) for n in self.sizes]
        return np.concatenate([np.ones(2 * len(own)), *own])


def _made_tangent(chain: Chain, allowed: Reals) -> Chain:
    """The nearest chain whose tangent vertices are so to rounding."""
    for _ in range(8):
        angles, slopes = chain.kinks()
        if not len(angles) or np.abs(angles).max() < 2e-15:
            break
        chain = chain.moved(allowed @ np.linalg.lstsq(slopes @ allowed, -angles, rcond=1e-9)[0])
    return chain


def _recut(chain: Chain, z: Complexes) -> Chain:
    """The chain with the samples near each vertex given to the nearer of its two pieces."""
    cuts, counts = list(chain.cuts), np.diff(chain.cuts)
    for i, after in enumerate(chain.loop):
        if i in chain.pins:  # on a thin tip, the nearer piece may be the wrong one
            continue
        low = cuts[i] - min(math.ceil(counts[i - 1] / 3), _MOST_REASSIGNED)
        high = cuts[i] + min(math.ceil(counts[i] / 3), _MOST_REASSIGNED)
        if counts[i - 1] == 1 and i:
            low = max(low, cuts[i - 1])
        near = z.take(np.arange(low, high), mode="wrap")
        first, second = (
            np.abs(piece.point(project(piece, near, np.full(len(near), end), 8)) - near) ** 2
            for piece, end in ((chain.loop[i - 1], 1.0), (after, 0.0))
        )
        residuals = np.r_[0, np.cumsum(first)] + np.r_[np.cumsum(second[::-1])[::-1], 0]
        cuts[i] = low + int(residuals.argmin())
    cuts[-1] = cuts[0] + len(z)
    return replace(chain, cuts=tuple(cuts)) if min(np.diff(cuts)) >= 0 else chain


class _Residuals:
    """The samples' distances from their pieces, and the pins' from their vertices."""

    def __init__(self, chain: Chain, z: Complexes, guesses: list[Reals] | None = None) -> None:
        self.chain, self.u, self.gaps = chain, [], []
        for i, piece in enumerate(chain.loop):
            own = z.take(np.arange(chain.cuts[i], chain.cuts[i + 1]), mode="wrap")
            if guesses is not None:
                self.u.append(project(piece, own, guesses[i], steps=3))
            else:
                self.u.append(follow(piece, own) if len(own) else np.empty(0))
            self.gaps.append(own - piece.point(self.u[i]))
        self.pulls = {i: pin - chain.loop[i].ends[0] for i, pin in chain.pins.items()}
        self.size = rms(np.concatenate([*self.gaps, list(self.pulls.values())]))

    def normal_equations(self) -> tuple[Reals, Reals]:
        count = len(self.chain.unknowns)
        normal, slope = np.zeros((count, count)), np.zeros(count)
        for piece, own, u, gap in zip(
            self.chain.loop, self.chain.columns, self.u, self.gaps, strict=True
        ):
            across = np.sign(piece.velocity(u)).conj()
            jacobian = (_point_derivatives(piece, u) * across[:, None]).imag
            np.add.at(normal, (own[:, None], own), jacobian.T @ jacobian)
            np.add.at(slope, own, jacobian.T @ (gap * across).imag)
        for i, pull in self.pulls.items():
            normal[[2 * i, 2 * i + 1], [2 * i, 2 * i + 1]] += 1
            slope[2 * i : 2 * i + 2] += pull.real, pull.imag
        return normal, slope


def _descend(chain: Chain, z: Complexes, allowed: Reals) -> Chain:
    """Damped Gauss–Newton steps among the chains that keep their tangents."""

    def linearise(residuals: _Residuals) -> Callable[[float], _Residuals]:
        normal, slope = residuals.normal_equations()
        slopes = residuals.chain.kinks()[1] @ allowed
        free = allowed @ null_space(slopes, rcond=1e-9) if len(slopes) else allowed

        def moved(damping: float) -> _Residuals:
            ridge = np.diag(len(z) * np.maximum(damping * chain.resistance, 1e-15))
            step = free @ np.linalg.solve(free.T @ (normal + ridge) @ free, free.T @ slope)
            return _Residuals(_made_tangent(residuals.chain.moved(step), allowed), z, residuals.u)

        return moved

    start = _Residuals(chain, z)
    damping = 1e-4 * start.size
    return descend(
        start, attrgetter("size"), linearise, damping, steps=20, attempts=5, stalled=0.99
    ).chain


def refine(chain: Chain, z: Complexes, allowed: Reals | None = None) -> Chain:
    """The chain nearest to the samples. Steps are combinations of the columns of ``allowed``."""
    allowed = np.eye(len(chain.unknowns)) if allowed is None else allowed
    chain = _recut(_made_tangent(chain, allowed), z)
    for _ in range(3):
        fitted = _descend(chain, z, allowed)
        chain = _recut(fitted, z)
        if chain.cuts == fitted.cuts:
            break
    return chain
