"""The matrices of the cavities' equations, from tables of their kernels against the distance.

Each term of each kernel is a few functions of r, times the directions of the normals. Those
functions are tabulated once as piecewise polynomials, so a complex k or n costs nothing more. The
logarithm at r = 0 is corrected by the stencils of `bimcore.fredholm.trapezoid.correction`.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import wrightomega

from bimcore.base.arrays import Array, Complexes, Integers, Reals
from bimcore.base.compiled import compiled
from bimcore.base.threads import each
from bimcore.cavity.equations import Equations, Side
from bimcore.cavity.expansion import Expansion, Medium
from bimcore.fredholm.dense.pencil import PENCIL_SLOT, DensePencil
from bimcore.fredholm.dense.strips import in_strips
from bimcore.fredholm.dense.tiles import STRIP
from bimcore.fredholm.matrices import Precisions
from bimcore.fredholm.trapezoid.correction import Stencil, full_stencil
from bimcore.fredholm.trapezoid.nodes import PieceNodes

_ORDER = 10
"""The coefficients of the polynomial in one cell of a table."""
_CELLS_PER_EFOLD = 3.0
"""Near r = 0 the cells are even in log r. With so many, they hold 1/r² to double precision."""
_TABLE_SHARE = 0.02
"""The tables may err by this share of the polynomial's error."""
_NEAREST = 1e-3
"""No two nodes are closer than this share of the least weight, even in the sharpest corner."""
_MOST_EFOLDS = 36
"""No stencil is more accurate in double precision."""
_ROWS = 16
"""Target nodes at a time. Their rows fill whole strips."""
_POINTS = (chebyshev.chebpts1(_ORDER) + 1) / 2
_INTERPOLATION = np.linalg.inv(np.vander(_POINTS - 0.5))


class _Grid(NamedTuple):
    """The distance r lies in the cell slope·r + per_efold·log r − start."""

    slope: float
    per_efold: float
    start: float
    nearest: float

    def distances(self, *media: Medium) -> Reals:
        """The points of interpolation of every cell that these regions share, end to end."""
        # No target lies further from a wall than the region's own size.
        furthest = 2 * min(medium.diameter for medium in media)
        last = self.slope * furthest + self.per_efold * math.log(furthest) - self.start
        x = (self.start + np.arange(int(last) + 2)[:, None] + _POINTS).ravel()
        if not self.per_efold:
            return x / self.slope
        scale = self.per_efold / self.slope
        return np.asarray(scale * wrightomega(x / self.per_efold - math.log(scale)))


class Filler:
    """The terms of the kernel, from any targets to the unknowns."""

    def __init__(self, equations: Equations, expansion: Expansion) -> None:
        self.equations, self.expansion = equations, expansion
        nodes, series = equations.nodes, expansion.series
        # Chebyshev's points interpolate a wave over the phase p to 2·(p/4)ⁿ/n!.
        phase = 4 * (_TABLE_SHARE * series.error * math.factorial(_ORDER) / 2) ** (1 / _ORDER)
        slope = max(nodes.resolution.k, 1 / equations.arrangement.diameter) / phase
        nearest = _NEAREST * float(nodes.weight.min())
        start = slope * nearest + _CELLS_PER_EFOLD * math.log(nearest) - 0.5
        self._grids = {
            False: _Grid(slope, _CELLS_PER_EFOLD, start, nearest),
            True: _Grid(slope, 0.0, 0.0, _NEAREST**10 / slope),
        }
        self._sources = geometry(nodes.anchor, nodes.offset, nodes.normal)
        self._unknown, character = nodes.folding(equations.symmetry)
        self._factor = (character * np.sqrt(nodes.weight)).astype(complex)
        self._radial: dict[tuple[Medium, bool], Complexes] = {}
        self._tables: dict[object, Reals] = {}

    def _radial_terms(self, medium: Medium, log: bool) -> Complexes:
        if (medium, log) not in self._radial:
            r = self._grids[log].distances(medium)
            self._radial[medium, log] = self.expansion.terms(medium, r, log)
        return self._radial[medium, log]

    def _table(self, sides: tuple[Side, ...], loop: int, log: bool = False) -> Reals | None:
        """[cell, power, function and term], or None if the loop adds nothing to these rows."""
        media = self.equations.media
        mixtures = [(media[i], x) for i, x in self.equations.mixtures(sides, loop).items()]
        key = (log, *((medium, mixture.tobytes()) for medium, mixture in mixtures))
        if mixtures and key not in self._tables:
            r = self._grids[log].distances(*(medium for medium, _ in mixtures))
            values = sum(
                np.tensordot(mixture, self._radial_terms(medium, log)[..., : len(r)], 1)
                for medium, mixture in mixtures
            )
            if not log:  # summed first, so that what cancels between two regions does so exactly
                static = sum(mixture for _, mixture in mixtures) @ np.array([0, 1, 2])
                constant = np.outer(static, self.expansion.series.mixing[:, 0])
                values = values - constant[:, :, None] / (math.tau * r**2)
            cells = np.ascontiguousarray(np.reshape(values, (-1, len(r))).T).view(float)
            self._tables[key] = _INTERPOLATION @ cells.reshape(len(r) // _ORDER, _ORDER, -1)
        return self._tables.get(key)

    def rows(self, sides: tuple[Side, ...], targets: Reals) -> Complexes:
        """[target, node, row, unknown, term], without the source at a target's own place."""
        equations, terms = self.equations, self.expansion.series.terms
        result = np.zeros((len(targets), equations.nodes.size, 2, 2, terms), complex)
        for loop in range(len(equations.arrangement.loops)):
            if (table := self._table(sides, loop)) is not None:
                there = np.tile(np.flatnonzero(equations.loop == loop), (len(targets), 1))
                pairs = there, self._unknown[there], self._factor[there]
                self._add(table, False, targets, self._sources, *pairs, result)
        return result

    def _add(self, table: Reals, log: bool, *arrays: Array) -> None:
        targets, sources, there, columns, factors, result = arrays
        flat = result.view(float).reshape(*result.shape[:2], -1)
        constants = np.array([*self._grids[log], 1 / self.equations.row_unit])
        room = np.empty(table.shape[2])
        _add_pairs(table, constants, targets, sources, there, columns, factors, flat, room)

    def pencil(self, precisions: Precisions) -> DensePencil:
        """The whole matrix polynomial. It overwrites this thread's last pencil."""
        equations, series = self.equations, self.expansion.series
        nodes, parts = equations.nodes, equations.arrangement.parts
        pencil = DensePencil.empty(series, precisions, np.ones(equations.size), slot=PENCIL_SLOT)
        kept = slice(parts[0], parts[-1] + 1)

        def fill(first: int) -> None:
            own = nodes.images[0][first : first + _ROWS]
            runs = np.split(own, np.flatnonzero(np.diff(nodes.piece[own])) + 1)
            block = np.concatenate([self._wall_rows(run) for run in runs])[:, :, kept, kept]
            block = block.transpose(4, 0, 2, 1, 3).reshape(series.terms, -1, equations.size)
            for term, rows in zip(pencil.terms, block, strict=True):
                strips = in_strips(rows)
                term[first * len(parts) // STRIP :][: len(strips)] = strips

        each(fill, range(0, nodes.size, _ROWS))
        return pencil

    def _wall_rows(self, own: Integers) -> Complexes:
        """The finished rows of some nodes of one piece."""
        equations, nodes = self.equations, self.equations.nodes
        loop, piece = int(equations.loop[own[0]]), int(nodes.piece[own[0]])
        result = self.rows(equations.sides(loop), self._sources[own])
        stencil = self._stencil(nodes.pieces[piece])
        self._correct(result, own, loop, piece, stencil)
        weight = nodes.weight[own]
        result *= np.sqrt(weight)[:, None, None, None, None]
        steps = np.array([weight, np.log(weight / math.tau) + stencil.middle])
        gauss = self._gauss_diagonal(own, loop)
        diagonal = equations.diagonal(loop, self.expansion.box.edge(), steps, gauss)
        result[np.arange(len(own)), self._unknown[own]] += diagonal @ self.expansion.fit.T
        return result

    def _stencil(self, piece: PieceNodes) -> Stencil:
        """It is the more accurate, the more the logarithm's factor grows within its reach."""
        nodes, edge = self.equations.nodes, self.expansion.box.edge()
        efolds = nodes.resolution.efolds
        reach = len(full_stencil(nodes, piece, efolds).error) / 4 * piece.weight.max()
        growth = max(
            abs((one.index * edge).imag).max() * min(reach, one.diameter)
            for one in self.equations.media
        )
        return full_stencil(nodes, piece, min(efolds + growth, _MOST_EFOLDS))

    def _correct(
        self, result: Complexes, own: Integers, loop: int, i: int, stencil: Stencil
    ) -> None:
        """Add the stencil's weights for the logarithm, at the nodes around each target."""
        nodes = self.equations.nodes
        piece, along = nodes.pieces[i], own[:, None] - nodes.starts[i]
        (halves, width), count = stencil.matrix.shape, len(piece.u) // 2
        there = 2 * along + 1 + np.arange(halves) - halves // 2
        used = (piece.closed | ((there > 0) & (there < 2 * count))).astype(complex)
        factors = np.zeros((len(own), halves, result[0, 0].size), complex)
        pairs = there % (2 * count), np.tile(np.arange(halves), (len(own), 1)), used
        table = self._table(self.equations.sides(loop), loop, True)
        assert table is not None
        self._add(table, True, self._sources[own], _half_steps(piece), *pairs, factors)
        weights = (stencil.matrix.T @ factors.view(float)).view(complex)
        there = along + np.arange(width) - width // 2
        sources = nodes.starts[i] + there % count
        scales = self._factor[sources] * (piece.closed | ((there >= 0) & (there < count)))
        weights *= scales[:, :, None]
        flat = result.view(float).reshape(*result.shape[:2], -1)
        _scatter(weights.view(float), self._unknown[sources], flat)

    def _gauss_diagonal(self, own: Integers, loop: int) -> Reals:
        """The diagonal of D by Gauss's law: at k = 0 each row integrates to −½ round its loop."""
        nodes, on = self.equations.nodes, self.equations.loop == loop
        d = (nodes.anchor[own, None] - nodes.anchor[on]) + (
            nodes.offset[own, None] - nodes.offset[on]
        )
        kernel = (nodes.normal[on] / np.where(d == 0, np.inf, d)).real / math.tau
        return np.asarray(-0.5 - kernel @ nodes.weight[on])


def geometry(anchor: Complexes, offset: Complexes, normal: Complexes) -> Reals:
    """A row for each point, as `_add_pairs` reads them."""
    return np.column_stack([anchor, offset, normal]).astype(complex).view(float)


@lru_cache(maxsize=4)
def _half_steps(piece: PieceNodes) -> Reals:
    return geometry(piece.anchor, piece.offset, piece.normal)


@compiled
def _add_pairs(
    table: Reals,
    constants: Reals,
    targets: Reals,
    sources: Reals,
    there: Integers,
    columns: Integers,
    factors: Complexes,
    result: Reals,
    f: Reals,
) -> None:
    """Add factors[i, n] times the kernel from sources[there[i, n]] to result[i, columns[i, n]].

    The formula is that of `Equations.mixtures`. Complex terms are pairs of reals.
    """
    slope, per_efold, start, nearest, row = constants
    width = len(f) // 6
    for n in range(there.shape[1]):
        for i in range(len(targets)):
            x, y = targets[i], sources[there[i, n]]
            dx, dy = (x[0] - y[0]) + (x[2] - y[2]), (x[1] - y[1]) + (x[3] - y[3])
            if per_efold > 0 and dx == 0 and dy == 0:
                continue
            r = max(math.sqrt(dx * dx + dy * dy), nearest)
            place = min(slope * r + per_efold * math.log(r) - start, len(table) - 0.5)
            cell, t = table[int(place)], place - int(place) - 0.5
            for q in range(len(f)):
                total = cell[0, q]
                for power in range(1, _ORDER):
                    total = total * t + cell[power, q]
                f[q] = total
            a, b = x[4] * dx + x[5] * dy, y[4] * dx + y[5] * dy
            both, along = a * b / (r * r), (x[4] * y[4] + x[5] * y[5]) * row
            f0, f2 = f[:width], f[2 * width : 3 * width]
            f3, f4, f5 = f[3 * width : 4 * width], f[4 * width : 5 * width], f[5 * width :]
            for q in range(width):
                f2[q] = both * f2[q] - along * f0[q] - b * f3[q]
                f3[q] = a * f4[q] + f5[q]
                f0[q] *= -b
            out, re, im = result[i, columns[i, n]], factors[i, n].real, factors[i, n].imag
            for q in range(len(out)):
                out[q] += re * f[q]
            for q in range(len(out) // 2 if im != 0 else 0):
                out[2 * q] -= im * f[2 * q + 1]
                out[2 * q + 1] += im * f[2 * q]


@compiled
def _scatter(weights: Reals, columns: Integers, result: Reals) -> None:
    for i in range(len(weights)):
        for n in range(weights.shape[1]):
            out, added = result[i, columns[i, n]], weights[i, n]
            for q in range(len(out)):
                out[q] += added[q]
