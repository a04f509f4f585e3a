"""From the unknowns of Galerkin's method to boundary functions along each piece of the wall."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from bimcore.base.arrays import Array, Integers, Reals
from bimcore.fredholm.operators import Operator
from bimcore.fredholm.panels.legendre import to_values
from bimcore.fredholm.panels.mesh import Mesh
from bimcore.fredholm.quadrature import (
    GAUSS_ORDER,
    GAUSS_POINTS,
    NEAREST_TO_END,
    TO_SERIES,
    GaussRule,
)
from bimcore.geometry.classes import SymmetryClass

_UNKNOWNS_PER_INTERVAL = 7
"""So many of a panel's unknowns span about a wavelength and a half."""


@dataclass(frozen=True, eq=False)
class _Panels:
    """The fine panels of one piece, in the order of its parameter u."""

    numbers: Integers
    """Their positions among those of one part of the wall, followed by each image's."""
    u: Reals
    """At t = −1 and at t = 1."""
    rest: Reals
    """1 − u there, to full precision."""


@dataclass(frozen=True, eq=False)
class PanelSampler:
    """The `Sampler` of Galerkin's method. Each panel is one Gauss interval, or a few."""

    operator: Operator
    fine: Mesh
    k: float
    on_fine_mesh: Callable[[SymmetryClass, Array], Array]
    """See `Galerkin.on_fine_mesh`."""

    @property
    def rule(self) -> GaussRule:
        return self.interpolant.gauss

    @cached_property
    def interpolant(self) -> PanelInterpolant:
        return PanelInterpolant(self.operator, self.fine.order, self._panels())

    def samples(self, symmetry: SymmetryClass, vectors: Array) -> Array:
        points, order = self.fine.points, self.fine.order
        values = self.on_fine_mesh(symmetry, vectors) * points.root[: order.sum(), None]
        series = [
            np.sqrt(np.arange(count) + 0.5)[:, None] * (to_values(count).T @ values[points.of(n)])
            for n, count in enumerate(order.tolist())
        ]
        return np.concatenate(series)

    def _panels(self) -> list[_Panels]:
        arcs, billiard, group = self.fine.arcs, self.operator.billiard, self.fine.group
        share = np.stack([arcs.start, arcs.stop], axis=1)
        u, rest = np.where(arcs.late[:, None], [1 - share, share], [share, 1 - share])
        pieces, shifts = group.carry(arcs.piece)
        flips, shifts = group.flips[:, None, None], shifts[..., None]
        u, rest = np.where(flips, rest, u), np.where(flips, u, rest)
        # On a smooth loop a panel is put in the turn that holds its middle, and may pass its ends.
        closed = np.array([piece.closed for piece in billiard.pieces])[pieces, None]
        shifts = np.where(closed, shifts - np.floor(shifts + u.mean(axis=2, keepdims=True)), 0)
        u, rest = (u + shifts).reshape(-1, 2), (rest - shifts).reshape(-1, 2)
        order = np.lexsort((-rest.sum(axis=1), u.sum(axis=1)))
        on_each = (order[pieces.ravel()[order] == i] for i in range(len(billiard.pieces)))
        return [_Panels(own, u[own], rest[own]) for own in on_each]


@dataclass(frozen=True, eq=False)
class PanelInterpolant:
    """The `Interpolant` whose samples are the Legendre series of one part's panels, end to end."""

    operator: Operator
    order: Integers
    """The length of each series."""
    panels: list[_Panels]

    def arrays(self) -> list[Array]:
        return [self.order, *(x for one in self.panels for x in (one.numbers, one.u, one.rest))]

    @classmethod
    def from_arrays(cls, operator: Operator, arrays: list[Reals]) -> PanelInterpolant:
        each = zip(arrays[1::3], arrays[2::3], arrays[3::3], strict=True)
        panels = [_Panels(n.astype(int), u.reshape(-1, 2), v.reshape(-1, 2)) for n, u, v in each]
        return cls(operator, arrays[0].astype(int), panels)

    @cached_property
    def gauss(self) -> GaussRule:
        return GaussRule.between(self.operator.billiard, self._breaks())

    def traces(self, symmetry: SymmetryClass, samples: Array) -> list[_Trace]:
        used = np.arange(self.order.max()) < self.order[:, None]
        series = np.zeros((*used.shape, samples.shape[1]), samples.dtype)
        series[used] = samples
        series = np.concatenate([character * series for character in symmetry.characters])
        is_psi = self.operator.blocks.dipole
        return [
            _Trace(self.gauss, i, panels, series[panels.numbers].swapaxes(0, 1), is_psi[i])
            for i, panels in enumerate(self.panels)
        ]

    def _breaks(self) -> Iterator[tuple[Reals, Reals]]:
        """For each piece, u and 1 − u at the ends of its Gauss intervals."""
        intervals = -(-self.order // _UNKNOWNS_PER_INTERVAL)
        for piece, panels in zip(self.operator.billiard.pieces, self.panels, strict=True):
            ranks = np.append(0, np.cumsum(intervals[panels.numbers % len(intervals)]))
            u, rest, steps = panels.u.min(axis=1), panels.rest.max(axis=1), np.arange(ranks[-1] + 1)
            if piece.closed:  # its panels start anywhere, but the intervals must start at u = 0
                u = np.sort(np.interp(steps[:-1], ranks, np.append(u, u[0] + 1)) % 1)
                u = np.concatenate([[0], u[(u > NEAREST_TO_END) & (u < 1 - NEAREST_TO_END)], [1]])
                yield u, 1 - u
            else:
                yield (
                    np.interp(steps, ranks, np.append(u, 1)),
                    np.interp(steps, ranks, np.append(rest, 0)),
                )


@dataclass(frozen=True, eq=False)
class _Trace:
    """The `Trace` that is a Legendre series on each panel of piece i."""

    rule: GaussRule
    i: int
    panels: _Panels
    series: Array
    """Along the degree, the panel and the function."""
    is_psi: bool
    """Whether the series are those of ψ, rather than of its normal derivative times ds/du."""

    def __call__(self, u: Reals) -> Array:
        values = self._sum(self.series, u)[0]
        return values if self.is_psi else values / self._speed(u)[..., None]

    def values(self) -> Array:
        return self._values

    @cached_property
    def _values(self) -> Array:
        return self(self.rule.u[self.rule.slices[self.i]])

    def slopes(self) -> Array:
        own = self.rule.slices[self.i]
        slopes, rate = self._sum(legendre.legder(self.series), self.rule.u[own])
        slopes = slopes * (rate / self._speed(self.rule.u[own]))[..., None]
        return np.asarray(slopes + _spread_jumps(self._values, self.rule.weight[own]))

    def moments(self) -> Array:
        u, rest = self.panels.u, self.panels.rest
        step = np.where(u[:, 0] < rest[:, 0], np.diff(u)[:, 0], -np.diff(rest)[:, 0])
        constant, linear = self.series[:2]
        late = (abs(step) * u.mean(axis=1)) @ constant + (abs(step) * step / 6) @ linear
        return np.array([abs(step) @ constant - late, late])

    def _sum(self, series: Array, u: Reals) -> tuple[Array, Reals]:
        """The series at u, and dt/du."""
        ends = self.panels.u
        # u cannot tell apart the ends of the last panels in a junction.
        usable = np.flatnonzero(ends[:, 0] != ends[:, 1])
        if self.rule.billiard.pieces[self.i].closed:
            u = u - np.floor(u - ends[0].min())
        panel = usable[np.searchsorted(ends[usable].min(axis=1)[1:], u, side="right")]
        first, last = ends[panel, 0], ends[panel, 1]
        t = np.clip((2 * u - first - last) / (last - first), -1, 1)
        return legendre.legval(t[..., None], series[:, panel], tensor=False), 2 / (last - first)

    def _speed(self, u: Reals) -> Reals:
        """ds/du, taken just short of the ends, since it vanishes at a cusp."""
        piece = self.rule.billiard.pieces[self.i]
        return np.asarray(abs(piece.velocity(np.clip(u, 1e-16, 1 - 2e-16))))


def _spread_jumps(values: Array, weight: Reals) -> Array:
    """The slopes that close the small jumps between one piece's intervals, half from each side.

    Without them an integral of the squared slope would err in the first order of the jumps.
    """
    intervals = values.reshape(len(values) // GAUSS_ORDER, GAUSS_ORDER, values.shape[1])
    ends = legendre.legvander(np.array([-1, 1]), GAUSS_ORDER - 1) @ TO_SERIES @ intervals
    jumps = np.pad(ends[1:, 0] - ends[:-1, 1], ((1, 1), (0, 0)))[:, None] / 2
    lengths = weight.reshape(len(intervals), -1).sum(axis=1)[:, None, None]
    # 1 ± 3x acts on straight lines as a spike at x = ±1 does.
    x = GAUSS_POINTS[:, None]
    return np.reshape((jumps[1:] * (1 + 3 * x) + jumps[:-1] * (1 - 3 * x)) / lengths, values.shape)
