"""The outgoing Green's function of the plane, which flux lines may thread.

The vector potential is Σ α·∇θ, for the angle θ about each line. With one line,

    G(x, y) = exp(iαΔ)·(i/4)·H0(k|x − y|) + a diffracted wave,

where Δ is the angle that the chord from y to x sweeps about the line. With several, G is a sum
over all paths that go from y to x by way of some lines. Each straight leg of a path is a sum of
plane waves whose directions are complex, (i/4)·H0(kr) = ∫ exp(ikr·cosh σ) dσ/4π, and each line
turns the wave σ′ into the wave σ with the amplitude

    −(sin πβ/π)·exp(−β(v − iπ))/(1 − exp(−v)),    v = σ − σ′ + i·turn,    β = α mod 1.

A leg's waves need not be centred on its own direction. So directions are rounded to a few *cells*,
and the diffraction between two cells is a product of three small matrices. The pole at v = 0 is the
edge of the line's shadow, where Δ jumps. So Δ is rounded in the same way, and a leg that stays in
its cell counts as turning left. The sum is then exact, and smooth.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise, permutations
from typing import NamedTuple, TypeAlias

import numpy as np

from bimcore.base.arrays import GOLDEN, Array, Complexes, Integers, Reals
from bimcore.fredholm.hankel import bessel

Lines: TypeAlias = tuple[tuple[complex, float], ...]
"""The place and the α of each flux line."""

_FEWEST_CELLS = 6
"""With so many, the next cell's pole is as far from the contour as the waves stay bounded."""
_CELL_PHASE = 8
"""For speed: k·r·δ², for the half width δ of a cell. The waves grow by exp(k·r·δ²/4) off centre."""
_STRIP = 0.7
"""The share of the distance to a singularity that the trapezoid rule in σ is credited with."""
_NEAREST = 1e-12
"""A point is taken to be at least this share of the radius away from a line."""
_ENTRIES_AT_ONCE = 2**19
"""This bounds the memory of the waves."""


class Sites(NamedTuple):
    """Points, at each of which a field f is measured as value·f + arrow·∇f.

    As sources they are a charge and a dipole. The gradient is the covariant one.
    """

    point: Complexes
    value: Array
    arrow: Complexes

    @classmethod
    def plain(cls, point: Complexes) -> Sites:
        return cls(point, np.ones(len(point)), np.zeros(len(point), complex))

    def at(self, chosen: Integers) -> Sites:
        return Sites(*(x[chosen] for x in self))

    def in_single_precision(self) -> Sites:
        """Real sources whose fields are then found in single precision. Their places are kept."""
        return Sites(self.point, self.value.astype(np.float32), self.arrow.astype(np.complex64))


class _Arrival(NamedTuple):
    """Waves that reach a line in one cell, as [k, wave, column] for some of the columns."""

    cell: int
    waves: Complexes
    columns: Integers | slice


@dataclass(frozen=True)
class Plane:
    """G to exp(−efolds), for wavenumbers up to ``k`` and points within ``radius`` of all lines."""

    lines: Lines
    k: float
    radius: float
    efolds: float

    @property
    def reversed(self) -> Plane:
        """The plane whose G(x, y) is this one's G(y, x)."""
        return replace(self, lines=tuple((at, -alpha) for at, alpha in self.lines))

    def between(self, points: Complexes, sources: Sites, k: Reals) -> Complexes:
        """[k, point, source]: the field of each source. A charge at itself lacks its logarithm."""
        regular, singular = _straight_waves(points, sources, k, slice(None))
        field = 1j * regular
        field -= singular
        if self.lines:
            # The work grows with the columns, so the points are made the sources.
            field *= self.reversed.phases(sources.point, points).T
            for rows, block in self.reversed.diffracted(sources, Sites.plain(points), k):
                field[..., rows] += block.mT
        return np.asarray(field)

    def regular(self, points: Complexes, sources: Sites, k: Reals) -> Complexes:
        """The same for the anti-Hermitian part of G over i, which without lines is J0/4."""
        if not self.lines:
            return _straight_waves(points, sources, k, 0)
        field = self.between(points, sources, k)
        return (field - self.reversed.between(points, sources, k).conj()) / 2j

    def phases(self, targets: Complexes, sources: Complexes) -> Complexes:
        """[target, source]: the factor of the straight wave. A line at either end adds nothing."""
        result = np.ones((len(targets), len(sources)), complex)
        for at, alpha in self.lines:
            (leaving, after), (coming, before) = map(self._rounded, (targets - at, at - sources))
            factor = self._turning(alpha)[(leaving[:, None] - coming) % self._cells]
            factor *= np.exp(1j * alpha * after)[:, None]
            factor *= np.exp(-1j * alpha * before)
            factor[targets == at], factor[:, sources == at] = 1, 1
            result *= factor
        return result

    def alike(self, targets: Complexes) -> list[Integers]:
        """Sets of targets whose `phases` are the same but for one factor each."""
        cells = [self._rounded(targets - at)[0] for at, _ in self.lines]
        return _sets(np.unique(np.transpose(cells), axis=0, return_inverse=True)[1].ravel())

    def diffracted(
        self, targets: Sites, sources: Sites, k: Reals, strengths: Array | None = None
    ) -> Iterator[tuple[Integers, Complexes]]:
        """Some targets and [k, target, source] for them. All these add up to the diffracted wave.

        With ``strengths``, which are [source, k], there is one column, for all sources together.
        """
        width = len(sources.point) if strengths is None else 1
        arrivals: list[list[_Arrival]] = []
        for at, alpha in self.lines:
            arrivals.append([])
            legs = Sites(at - sources.point, sources.value, -sources.arrow)
            passing = self.phases(np.array([at]), sources.point)[0]
            for cell, chosen, waves in self._legs(legs, k, -alpha, passing):
                waves /= 4 * math.pi
                if strengths is not None:
                    waves = waves @ strengths[chosen].T[..., None]
                columns = _as_slice(chosen) if strengths is None else slice(None)
                arrivals[-1].append(_Arrival(cell, waves, columns))
        self._add_legs_between(arrivals, k, width)
        for (at, alpha), own in zip(self.lines, arrivals, strict=True):
            last, leaving = -1, np.empty((0, 0, 0), complex)
            legs = targets._replace(point=targets.point - at)
            passing = self.phases(targets.point, np.array([at]))[:, 0]
            for cell, chosen, waves in self._legs(legs, k, alpha, passing):
                count = waves.shape[1]
                if cell != last:  # a cell's first legs have the most waves
                    last, leaving = cell, self._leaving(alpha, own, cell, (len(k), count, width))
                spare = (leaving.shape[1] - count) // 2
                yield chosen, waves.mT @ leaving[:, spare : spare + count]

    def _add_legs_between(self, arrivals: list[list[_Arrival]], k: Reals, width: int) -> None:
        """Add what reaches each line from the others, after any number of diffractions."""
        pairs = list(permutations(range(len(self.lines)), 2))
        if not pairs:
            return
        legs = []
        for i, j in pairs:
            (start, alpha), (end, other) = self.lines[i], self.lines[j]
            leg = Sites.plain(np.array([end - start]))
            passing = self.phases(np.array([end]), np.array([start]))[0]
            ((cell, _, waves),) = self._legs(leg, k, alpha - other, passing)
            legs.append((cell, waves))
        counts = [waves.shape[1] for _, waves in legs]
        own = [slice(*pair) for pair in pairwise([0, *np.cumsum(counts)])]
        coupling, first = np.zeros((sum(counts), sum(counts)), complex), []
        for (i, _), (cell, waves), rows, count in zip(pairs, legs, own, counts, strict=True):
            alpha = self.lines[i][1]
            first.append(waves * self._leaving(alpha, arrivals[i], cell, (len(k), count, width)))
            for (_, j), (coming, _), columns, other in zip(pairs, legs, own, counts, strict=True):
                if j == i:
                    coupling[rows, columns] = self._vertex(alpha, cell - coming, count, other)
        factors, reaching = np.hstack([waves for _, waves in legs]), np.hstack(first)
        for n, factor in enumerate(factors):
            reaching[n] = np.linalg.solve(np.eye(len(factor)) - factor * coupling, reaching[n])
        for (_, j), (cell, _), rows in zip(pairs, legs, own, strict=True):
            arrivals[j].append(_Arrival(cell, reaching[:, rows], slice(None)))

    def _leaving(
        self, alpha: float, arrivals: list[_Arrival], cell: int, shape: tuple[int, int, int]
    ) -> Complexes:
        """[k, wave, column]: the waves that leave a line in one cell."""
        result = np.zeros(shape, complex)
        for coming, waves, columns in arrivals:
            vertex = self._vertex(alpha, cell - coming, shape[1], waves.shape[1])
            result[..., columns] += vertex @ waves
        return result

    def _vertex(self, alpha: float, turn: int, leaving: int, coming: int) -> Complexes:
        room = (1 << leaving.bit_length()) + 1, (1 << coming.bit_length()) + 1  # for reuse
        matrix = _vertices(alpha, self._cells, self._step, *room)[turn % self._cells]
        top, left = (room[0] - leaving) // 2, (room[1] - coming) // 2
        return matrix[top : top + leaving, left : left + coming]

    def _legs(
        self, legs: Sites, k: Reals, alpha: float, passing: Complexes
    ) -> Iterator[tuple[int, Integers, Complexes]]:
        """A cell, some legs in it, and their weighted waves [k, wave, leg], cell after cell.

        ``legs.point`` are their vectors. Each has the phase ``passing`` from the lines beside it,
        and that of α for its angle in the cell.
        """
        cells, angle = self._rounded(legs.point)
        z = np.maximum(abs(legs.point), _NEAREST * self.radius) * np.exp(1j * angle)
        arrow = legs.arrow * np.exp(-2j * math.pi * (cells + GOLDEN) / self._cells)
        phase = passing * np.exp(1j * alpha * angle)
        extent = np.full(len(z), np.inf)
        for _ in range(3):  # the t at which k·tanh t·(Re z·sinh t − |Im z|) is efolds
            q = (self.efolds / k.min() + abs(z.imag) * np.tanh(extent)) / z.real
            extent = np.arccosh((q + np.hypot(q, 2)) / 2)
        rungs = np.log2(extent / extent.min(initial=np.inf)).astype(int)
        for alike in _sets(cells * (rungs.max(initial=0) + 1) - rungs):
            sigma, weight = _contour(
                self._step, 2 * math.ceil(extent[alike].max() / self._step) + 1
            )
            cosh, sinh = (f(sigma)[:, None] for f in (np.cosh, np.sinh))
            parts = math.ceil(len(alike) * len(sigma) * len(k) / _ENTRIES_AT_ONCE)
            for chosen in np.array_split(alike, min(parts, len(alike))):
                length, slope = (
                    1j * x.real * cosh + x.imag * sinh for x in (z[chosen], arrow[chosen])
                )
                waves, factor = np.exp(k[:, None, None] * length), np.outer(weight, phase[chosen])
                waves *= factor * legs.value[chosen] + k[:, None, None] * (factor * slope)
                yield int(cells[chosen[0]]), chosen, waves

    def _rounded(self, vectors: Complexes) -> tuple[Integers, Reals]:
        """The cell of each, and its angle from the cell's middle. No border is a round angle."""
        place = np.angle(vectors) * (self._cells / (2 * math.pi)) - GOLDEN
        cells = np.rint(place)
        return cells.astype(int) % self._cells, (place - cells) * (2 * math.pi / self._cells)

    def _turning(self, alpha: float) -> Complexes:
        """exp(iαΔ) for each turn from the middle of one cell to that of another."""
        return np.exp(1j * alpha * math.pi * (2 * np.arange(self._cells) / self._cells - 1))

    @cached_property
    def _cells(self) -> int:
        return max(
            _FEWEST_CELLS, math.ceil(math.pi * math.sqrt(self.k * self.radius / _CELL_PHASE))
        )

    @cached_property
    def _step(self) -> float:
        """The step in t that resolves the longest leg's waves and the next cell's pole."""
        phase, half, efolds = self.k * self.radius, math.pi / self._cells, self.efolds
        band = phase * half + math.sqrt(2 * phase * (efolds + phase * half**2 / 4))
        strip = _STRIP * min(2 * half, math.pi / 2 - half)
        return math.pi / 2 ** (math.ceil(8 * math.log2(math.hypot(band, efolds / strip))) / 8)


def swept(lines: Lines, paths: Complexes) -> Reals:
    """∫A·dx from the middle of each row of points to each point, along the row."""
    angles = sum(alpha * np.unwrap(np.angle(paths - at)) for at, alpha in lines)
    return np.asarray(angles - np.take(angles, [paths.shape[1] // 2], axis=1))


def _straight_waves(points: Complexes, sources: Sites, k: Reals, kinds: int | slice) -> Array:
    """[kind, k, point, source]: the fields for G = J0(kr)/4, which is kind 0, and for Y0(kr)/4."""
    chord, real = sources.point - points[:, None], sources.arrow.real.dtype
    r = abs(chord)
    rows, columns = np.nonzero(r == 0)
    r[rows, columns] = 1
    along = (chord * sources.arrow.conj()).real / (4 * r)
    zeroth, first = bessel(k[:, None, None] * r, real)
    zeroth[0, :, rows, columns], zeroth[1, :, rows, columns] = 1, 0
    first[kinds] *= k.astype(real)[:, None, None] * along.astype(real)
    fields: Array = zeroth[kinds] * (sources.value / 4)
    fields -= first[kinds]
    return fields


def _sets(keys: Integers) -> list[Integers]:
    """The positions of each distinct key, in the order of the keys."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []


def _as_slice(rising: Integers) -> Integers | slice:
    """For speed: the same positions, as a slice if they have no gap."""
    return slice(rising[0], rising[-1] + 1) if rising[-1] - rising[0] < len(rising) else rising


def _contour(step: float, count: int) -> tuple[Complexes, Complexes]:
    """An odd number of points σ(t) on the path of steepest descent, and their weights."""
    t = step * (np.arange(count) - count // 2)
    return t + 1j * np.arctan(np.sinh(t)), step * (1 + 1j / np.cosh(t))


@lru_cache(maxsize=24)
def _vertices(alpha: float, cells: int, step: float, leaving: int, coming: int) -> list[Complexes]:
    return [_vertex(alpha, 2 * math.pi * n / cells, step, leaving, coming) for n in range(cells)]


def _vertex(alpha: float, turn: float, step: float, leaving: int, coming: int) -> Complexes:
    """What a line makes of each wave that comes to it (column), with the phase of the turn.

    With no turn the pole lies on the contour. Every other point then gives the principal value.
    """
    (sigma, weight), beta = _contour(step, leaving), alpha % 1
    v = sigma[:, None] - _contour(step, coming)[0] + 1j * turn
    residue = (
        -math.sin(math.pi * beta)
        / math.pi
        * np.exp(1j * (math.pi * beta + alpha * (turn - math.pi)))
    )
    apart = np.subtract.outer(np.arange(leaving) - leaving // 2, np.arange(coming) - coming // 2)
    matrix = np.exp(-beta * v) / -np.expm1(-np.where(v == 0, 1, v))
    if not turn:
        matrix = np.where(apart == 0, -1j * math.pi / weight[:, None], 2 * (apart % 2) * matrix)
    return np.asarray(residue * matrix)
