"""A(k) = 1 − K(k) of one class, as a matrix polynomial around a reference point."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from bimcore.base.arrays import Array, Complexes, Reals, aligned
from bimcore.base.compiled import compiled
from bimcore.base.threads import each, shares, thread_count, using_threads
from bimcore.fredholm import correction, kernel, mixed
from bimcore.fredholm.absorbers import absorbers, absorption
from bimcore.fredholm.nodes import Nodes
from bimcore.fredholm.panels.galerkin import Galerkin
from bimcore.fredholm.series import Series, series_at
from bimcore.fredholm.tiles import BLOCK, PANEL, RUN, panel_tile
from bimcore.geometry.classes import SymmetryClass

Discretisation: TypeAlias = Nodes | Galerkin

SINGLE_SUM = 2e-7
"""The typical relative error of a sum in single precision."""
_SUMS = np.float32, np.float64
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Pencil:
    """Σ A_n yⁿ, which is A(k) times a number. `Series` gives y and that number.

    The leading terms are in ``double`` and the rest in ``single``. Each is cut into panels of
    rows, so that a product reads memory in order: entry (i, j) of the n-th term there is at
    [n, i // PANEL, j, i % PANEL].
    """

    series: Series
    double: Complexes
    single: Array
    exact_sums: int = 0
    """So many leading terms are summed in double precision, even if they are stored in single."""
    jitter: Reals | float = 1.0
    """Column j is stored multiplied by jitter[j]. A regular wall repeats the same entries along
    each diagonal, and without this their rounding errors would add up, not average out."""

    @property
    def size(self) -> int:
        return int(self.double.shape[2])

    def panels(self, n: int) -> Array:
        """A_n as it is stored."""
        doubles = len(self.double)
        return np.asarray(self.double[n] if n < doubles else self.single[n - doubles])

    def matrix(self, n: int = 0) -> Complexes:
        """A copy of A_n in C order."""
        rows = self.panels(n).transpose(0, 2, 1).reshape(-1, self.size)[: self.size]
        return np.divide(rows, self.jitter, dtype=complex, order="C")

    def take_first(self, dtype: type = np.complex128) -> Array:
        """A_0 in C order, in the memory that it had here. The pencil is left without it."""
        panels = self.panels(0)
        rows: Array = panels.reshape(-1).view(dtype)[: panels.size].reshape(-1, PANEL, self.size)
        undo = np.repeat(np.broadcast_to(1 / self.jitter, self.size), 2)

        def turn(p: int) -> None:
            turned = panels[p].T.copy()
            np.multiply(turned.view(turned.real.dtype), undo, out=rows[p].view(rows.real.dtype))

        # If it is rounded a panel lands on an earlier one, so they must go in order.
        with using_threads(thread_count() if rows.dtype == panels.dtype else 1):
            each(turn, range(len(panels)))
        return rows.reshape(-1, self.size)[: self.size]

    def apply(self, first: int, vectors: Array) -> Complexes:
        """Σ A_(first + n) · vectors[c, n] as row c, for real or complex ``vectors``.

        Vectors in single precision ask for no more than that.
        """
        count, terms = vectors.shape[:2]
        exact = max(len(self.double), self.exact_sums if vectors.real.dtype == float else 0)
        parts = [vectors.real, vectors.imag] if np.iscomplexobj(vectors) else [vectors]
        weights, panels = np.concatenate(parts) * (1 / self.jitter), self.double.shape[1]
        products = [
            (self._real_terms[n], weights[:, n - first].astype(_SUMS[n < exact], order="C"))
            for n in range(first, first + terms)
        ]
        total = np.zeros((-(-len(weights) // BLOCK) * BLOCK, panels * 2 * PANEL))

        def add(own: slice) -> None:
            for term, own_weights in products:
                _add_products(term, own.start, own.stop, own_weights, total)

        each(add, shares(panels))
        rows = total.view(complex)[: len(weights), : self.size]
        if len(parts) > 1:
            rows[:count].real -= rows[count:].imag
            rows[:count].imag += rows[count:].real
        return rows[:count]

    def rounding(self, first: int, vectors: Array) -> Reals:
        """The length of the error that single precision leaves in each row of `apply`."""
        n = first + np.arange(vectors.shape[1])
        sizes = self.series.sizes[n] / self.series.edge**n * (n >= self.exact_sums)
        return np.asarray(SINGLE_SUM * np.sqrt((abs(vectors) ** 2).sum(axis=2) @ sizes**2))

    @cached_property
    def _real_terms(self) -> list[Array]:
        return [*self.double.view(np.float64), *self.single.view(np.float32)]


@compiled
def _add_products(term: Array, first: int, last: int, weights: Array, total: Reals) -> None:
    size = term.shape[1]
    for p in range(first, last):
        panel = term[p]
        for j in range(0, size, RUN):
            for top in range(0, len(total), BLOCK):
                panel_tile(panel, j, min(RUN, size - j), weights, top, 2 * PANEL * p, total)


def assemble(
    nodes: Discretisation,
    symmetry: SymmetryClass,
    series: Series,
    doubles: int,
    reuse: bool = False,
    exact_sums: int = 0,
) -> Pencil:
    """Fill the polynomial, with its first ``doubles`` terms in double precision.

    Only the trapezoid rule on plain walls can do with none. With ``reuse`` it overwrites the last
    pencil that this thread made so.
    """
    size = nodes.size
    shape = -(-size // PANEL), size, PANEL
    double = aligned((doubles, *shape), np.complex128, "double" if reuse else None)
    single = aligned((series.terms - doubles, *shape), np.complex64, "single" if reuse else None)
    pencil = Pencil(series, double, single, exact_sums)
    if isinstance(nodes, Galerkin):
        nodes.fill(symmetry, series, double, single)
        points = nodes.absorbers
    else:
        pencil = _fill_trapezoid(pencil, nodes, symmetry)
        points = absorbers(nodes)

    if len(points):
        left, right = absorption(nodes, points, symmetry, series)
        left = np.pad(left, ((0, -size % PANEL), (0, 0))).reshape(shape[0], PANEL, -1)
        for n, factor in enumerate(right):
            term = pencil.panels(n)
            factor = (factor * pencil.jitter).T.astype(term.dtype)
            for panel, rows in zip(term, left.astype(term.dtype), strict=True):
                panel += factor @ rows.T
    return pencil


def _fill_trapezoid(pencil: Pencil, nodes: Nodes, symmetry: SymmetryClass) -> Pencil:
    series, along, own = pencil.series, np.arange(nodes.size), nodes.images[0]
    if nodes.wall.plain:
        jitter = 1 + along * _GOLDEN % 1
        kernel.fill(nodes, symmetry, series, jitter, pencil.double, pencil.single)
    else:
        jitter = np.ones(nodes.size)
        mixed.fill(nodes, symmetry, series, pencil.double, pencil.single)
    correction.correct(nodes, symmetry, series, jitter, pencil.double, pencil.single)
    static = 1 + np.where(nodes.dipoles[own], 1, -1) * kernel.diagonal(nodes)
    diagonals = series.mixing[:, :1] * static
    if nodes.wall.sigma:
        diagonals += series.mixing @ correction.robin_diagonal(nodes, series)[:, own]
        diagonals *= nodes.row_factors(series.k0)[own]
    for n, diagonal in enumerate(diagonals):
        pencil.panels(n)[along // PANEL, along, along % PANEL] += jitter * diagonal
    return replace(pencil, jitter=jitter)


def matrix_at(nodes: Discretisation, symmetry: SymmetryClass, k: float) -> Complexes:
    """The matrix 1 − K(k) at one wavenumber."""
    return assemble(nodes, symmetry, series_at(k), 1).take_first()


def operator(nodes: Discretisation, symmetry: SymmetryClass, k: float) -> Complexes:
    """The matrix K(k) at one wavenumber."""
    return np.eye(nodes.size) - matrix_at(nodes, symmetry, k)


def pivot_scale(nodes: Discretisation) -> Reals | None:
    """How to scale the columns for an LU factorisation, where that matters.

    In an open slit the shortest panels need ψ to all its digits, although they have next to no
    weight. So there the pivots are chosen for ψ itself as the unknown.
    """
    slit = isinstance(nodes, Galerkin) and nodes.has_open_slit
    return np.sqrt(nodes.weight[: nodes.size]) if slit else None
