"""The field of charges and dipoles on the walls, accurate at any distance from them.

With G = (i/4)·H0(k|x − y|) and the outward normal n, Green's formula gives a state from its wall:

    ψ(x) = ∮ (G·∂ψ/∂n − ∂G/∂n(y)·ψ) ds.

So ∂ψ/∂n is a density of charges, and ψ one of dipoles.

The points are halved again and again into tiles. The wall far from a tile enters through one Bessel
series about the tile's middle, so the cost of a point hardly grows with k. The rest enters through
matrices at a few wavenumbers, between which all the states of a window interpolate.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev, legendre

from bimcore.base.arrays import Array, Complexes, Integers, Reals
from bimcore.fredholm.quadrature import (
    GAUSS_ORDER,
    GAUSS_POINTS,
    GAUSS_WEIGHTS,
    TO_SERIES,
    GaussRule,
)
from bimcore.geometry.billiard import Billiard
from bimcore.states import sums

_POINTS_PER_TILE = 300
"""The most points in one of the smallest tiles."""
_TOUCHING = 1e-10
"""Closer to a wall than this share of the billiard's extent, a point gets the value on the wall."""
_INTERPOLATION_ERROR = 1e-8
"""That of the kernel between wavenumbers."""
_ENTRIES_AT_ONCE = 2**20
"""This bounds the memory of the matrices."""
_TERMS_PER_ENTRY = 20
"""An entry of a matrix costs as much as so many terms of one state's Bessel series."""
_LOOP_COLUMNS = 6
"""Starting a loop over the states costs as much as so many states."""


@dataclass(frozen=True, eq=False)
class Layer:
    """Real densities at the points of a Gauss rule. Each column has its own wavenumber ``k``.

    ``dipoles`` point outwards, and ``along`` are dipoles that point along the wall. A state has no
    field but that of the real part of G. With ``regular``, the imaginary part is taken instead.
    """

    rule: GaussRule
    k: Reals
    charges: Reals
    dipoles: Reals
    along: Reals | None = None
    regular: bool = False

    def derivatives(self, jumps: Reals | float = 0.0) -> Layer:
        """The layer whose fields are the derivatives of these: in x for each column, then in y.

        The derivative of the dipoles' field is integrated by parts, as in Maue's formula. Any
        ``jumps`` of the dipoles are added to their slopes times the weights.
        """
        rule, shape = self.rule, (-1, GAUSS_ORDER, len(self.k))
        rates = legendre.legval(GAUSS_POINTS, legendre.legder(TO_SERIES)).T
        slopes = GAUSS_WEIGHTS[:, None] * rates @ self.dipoles.reshape(shape)
        slopes = (slopes.reshape(self.dipoles.shape) + jumps) / rule.weight[:, None]
        parts = []
        for axis in (1, 1j):
            outward, forward = (f(axis / rule.normal)[:, None] for f in (np.real, np.imag))
            charges = -(self.k**2) * outward * self.dipoles
            across = outward * self.charges + forward * slopes
            parts.append((charges, across, forward * self.charges - outward * slopes))
        charges, across, along = (np.hstack(pair) for pair in zip(*parts, strict=True))
        return Layer(rule, np.tile(self.k, 2), charges, across, along)

    def field(self, points: Complexes, others: Reals | None = None) -> Reals:
        """[point, column], at a flat array of points of the billiard.

        The field of any ``others`` is added, but not on the wall, where the dipoles are all of ψ.
        """
        result = np.zeros((len(points), len(self.k))) if others is None else others.copy()
        middles, lengths = self._sources[:, GAUSS_ORDER // 2], self._weights.sum(axis=1)
        waiting = [(np.arange(len(points)), np.arange(len(middles)))] if result.size else []
        while waiting:
            tile, intervals = waiting.pop()
            z = points[tile]
            low, high = complex(z.real.min(), z.imag.min()), complex(z.real.max(), z.imag.max())
            centre, span = (low + high) / 2, high - low
            radius = max(abs(span) / 2, 1e-3 / self.k.min())
            far = abs(middles[intervals] - centre) > 2 * radius + sums.CLOSE * lengths[intervals]
            orders = sums.last_order(self.k.max() * radius)
            if self._series_pays(len(tile), GAUSS_ORDER * int(far.sum()), orders):
                series = self._series(intervals[far], centre, orders)
                parts = series.real.copy(), series.imag.copy()
                result[tile] += sums.series_values(*parts, z - centre, self.k)
                intervals = intervals[~far]
            if not len(intervals):
                continue
            lower = z.real < centre.real if span.real > span.imag else z.imag < centre.imag
            if len(tile) > _POINTS_PER_TILE and lower.any():
                waiting += [(tile[lower], intervals), (tile[~lower], intervals)]
            else:
                longest = radius + (abs(middles[intervals] - centre) + lengths[intervals]).max()
                self._add_near(points, tile, intervals, longest, result)
        return result

    def _series_pays(self, targets: int, sources: int, orders: int) -> bool:
        """Whether a tile's series costs less than matrices would, or the series of its parts."""
        if targets > _POINTS_PER_TILE:
            return orders * (targets + sources) < sums.last_order(0) * sources * (
                targets / _POINTS_PER_TILE
            )
        entries = targets * sources * math.sqrt(len(self.k))
        series = orders * (targets + sources) * (len(self.k) + _LOOP_COLUMNS)
        return series < _TERMS_PER_ENTRY * entries

    @cached_property
    def _sources(self) -> Complexes:
        return (self.rule.anchor + self.rule.offset).reshape(-1, GAUSS_ORDER)

    @cached_property
    def _weights(self) -> Reals:
        return self.rule.weight.reshape(-1, GAUSS_ORDER)

    def _kinds(self, intervals: Integers) -> Iterator[tuple[bool, Complexes, Reals]]:
        """Each density on some intervals, after whether it is of dipoles, and their direction."""
        own = (GAUSS_ORDER * intervals[:, None] + np.arange(GAUSS_ORDER)).ravel()
        kinds = (False, 1, self.charges), (True, 1, self.dipoles), (True, 1j, self.along)
        for as_dipoles, turn, density in kinds:
            if density is not None and (chosen := density[own]).any():
                yield as_dipoles, turn * self.rule.normal[own], chosen

    def _series(self, intervals: Integers, centre: complex, orders: int) -> Complexes:
        """The a_m of Re Σ a_m·J_m(kr)·exp(imθ), the field of distant intervals near ``centre``."""
        sources, weights = self._sources[intervals].ravel(), self._weights[intervals].ravel()
        series = np.zeros((orders, len(self.k)), complex)
        for as_dipoles, direction, density in self._kinds(intervals):
            factors: list[Array] = (
                [direction, direction.conj()] if as_dipoles else [np.ones(1, complex)]
            )
            ahead, *behind = (
                sums.graf_sums(sources - centre, x, density, self.k, self.regular, orders + 2)
                for x in (np.asarray(factor * weights, complex) for factor in factors)
            )
            if as_dipoles:
                ahead = self.k / 2 * (ahead[1:] - np.vstack([-ahead[1].conj(), behind[0][:-2]]))
            series += ahead[:orders]
        series[1:] *= 2
        return series

    def _add_near(
        self, points: Complexes, tile: Integers, intervals: Integers, longest: float, result: Reals
    ) -> None:
        """Add intervals within the distance ``longest``. On the wall, the dipoles are the field."""
        k, shares = _interpolation(self.k, longest)
        shortest = _TOUCHING * extent(self.rule.billiard)
        offset = self.rule.offset.reshape(-1, GAUSS_ORDER)[intervals]
        anchors = self.rule.anchor[GAUSS_ORDER * intervals]
        blocks = np.array_split(tile, len(tile) * len(k) * offset.size // _ENTRIES_AT_ONCE + 1)
        for as_dipoles, direction, density in self._kinds(intervals):
            v = 1j * direction.reshape(offset.shape) * self._weights[intervals] / GAUSS_WEIGHTS
            rows = offset.real, offset.imag, v.real, v.imag, np.broadcast_to(GAUSS_POINTS, v.shape)
            table = np.stack(rows, axis=1)
            shared = (shares[:, None] * density).reshape(-1, len(self.k))
            for block in blocks:
                matrices, on_wall = sums.interval_matrices(
                    points[block], anchors, table, k, as_dipoles, self.regular, shortest
                )
                result[block] += matrices.reshape(len(block), len(shared)) @ shared
                if (touching := on_wall[:, 0] >= 0).any():
                    which, where = on_wall[touching].T
                    dipoles = self.dipoles.reshape(-1, GAUSS_ORDER, len(self.k))
                    lagrange = legendre.legvander(where, GAUSS_ORDER - 1) @ TO_SERIES
                    values = lagrange[:, None] @ dipoles[intervals[which.astype(int)]]
                    result[block[touching]] = 0 if self.regular else values[:, 0]


def _interpolation(k: Reals, longest: float) -> tuple[Reals, Reals]:
    """A few wavenumbers, and the share of each in the kernel at each ``k``, up to a distance.

    The kernel turns as exp(ikr), and has a logarithm at k = 0.
    """
    distinct, middle, half = np.unique(k), (k.max() + k.min()) / 2, np.ptp(k) / 2
    count, turning, ratio = 1, half * longest, half / (middle + math.sqrt(k.max() * k.min()))
    while count < len(distinct) and max(turning, ratio**count) > _INTERPOLATION_ERROR:
        count += 1
        turning *= half * longest / (2 * count)
    if count == len(distinct):
        return distinct, (distinct[:, None] == k).astype(float)
    nodes = chebyshev.chebpts1(count)
    at_nodes, at_k = (chebyshev.chebvander(x, count - 1).T for x in (nodes, (k - middle) / half))
    return middle + half * nodes, np.linalg.solve(at_nodes, at_k)


def extent(billiard: Billiard) -> float:
    """The length that sets the rounding of the billiard's coordinates."""
    return billiard.diameter + 0.01 * abs(billiard.centre)
