"""The kernel at k = 0 on the fine mesh, condensed onto the coarse one.

All that is singular about corners and gaps is in this part of the kernel, and none of it depends
on k. So the fine mesh's detail is eliminated once, by a Schur complement, and every window and
every sample of the count then works with the few coarse unknowns. The idea is that of Helsing's
recursively compressed inverse preconditioning, here in one step.

The detail of a panel is orthogonal to its polynomials, and so neither feels nor affects walls that
are far off. It is therefore eliminated in overlapping patches, at a cost linear in the corners.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from bimcore.base.arrays import Array, Flags, Integers, Reals
from bimcore.fredholm.panels.equation import Equation
from bimcore.fredholm.panels.integrals import near_pairs
from bimcore.fredholm.panels.laplace import Laplace
from bimcore.fredholm.panels.legendre import orthonormal, to_values
from bimcore.fredholm.panels.mesh import Mesh

_RUN = 300
"""For speed: about so many fine unknowns share a patch."""


class Detail(NamedTuple):
    """Some of the fine mesh's extra ``unknowns`` are ``response`` times the coarse ``sources``."""

    unknowns: Integers
    sources: Integers
    response: Array


class Condensed(NamedTuple):
    """One class's matrices between coarse unknowns, scaled as `FineMesh` scales them."""

    laplace: Array
    """1 − K(0)."""
    logs: Array | None
    """The kernel log|x − y|/π between charges, if it was asked for."""
    details: list[Detail]


@dataclass(frozen=True, eq=False)
class FineMesh:
    """Both meshes, with unknowns whose norm is that of L² in the pieces' own parameters."""

    coarse: Mesh
    fine: Mesh
    equation: Equation
    transposed: bool
    """See `Laplace`."""
    efolds: float

    def _on(self, mesh: Mesh, pairs: Integers) -> Laplace:
        return Laplace.on(mesh, self.equation, self.transposed, pairs, self.efolds + 2)

    @cached_property
    def _kernel(self) -> Laplace:
        rates = (self.efolds / 2 + 1) / self.fine.order
        return self._on(self.fine, near_pairs(self.fine.whole, rates))

    @cached_property
    def _edges(self) -> Integers:
        """Each coarse panel's first fine unknown, and last their number."""
        firsts = np.searchsorted(self.fine.arcs.parent, np.arange(len(self.coarse.order) + 1))
        return np.asarray(self.fine.starts[firsts])

    @cached_property
    def _bases(self) -> tuple[dict[int, Reals], Flags]:
        """On each coarse panel that has detail, a basis that starts with its own unknowns.

        Then which unknowns in those bases are the coarse ones.
        """
        coarse, fine, points = self.coarse, self.fine, self.fine.points
        starts, parent = fine.starts, fine.arcs.parent
        panel = points.panel[: starts[-1]]
        above = coarse.arcs[parent[panel]]
        share = fine.arcs[panel].share(points.t[: len(panel), None])[:, 0]
        share = np.where(above.late == fine.arcs.late[panel], share, 1 - share)
        width = above.stop - above.start
        scale = (
            np.sqrt((fine.arcs.stop - fine.arcs.start)[panel] / width) * points.root[: len(panel)]
        )
        values = orthonormal(2 * (share - above.start) / width - 1, coarse.order.max())

        bases, is_coarse = {}, np.zeros(len(panel), bool)
        for n, order in enumerate(coarse.order.tolist()):
            first, last = self._edges[n : n + 2]
            is_coarse[first : first + order] = True
            if last - first > order:
                # With the largest rows first, the smallest keep their digits.
                rows = first + np.argsort(-scale[first:last], kind="stable")
                basis, triangle = np.linalg.qr(scale[rows, None] * values[rows, :order], "complete")
                basis = basis[np.argsort(rows)]
                dual = np.linalg.solve(triangle[:order].T, to_values(order).T)
                basis[:, :order] = basis[:, :order] @ dual
                bases[n] = basis
        return bases, is_coarse

    @cached_property
    def _patches(self) -> list[tuple[Integers, Integers]]:
        """Runs of coarse panels, each with all the panels on which its detail depends.

        Those are the panels that are too near for the coarse Gauss rule, and their neighbours.
        """
        order, count = self.coarse.order, len(self.coarse.order)
        sizes = np.diff(self._edges)
        wanted = np.maximum(self.efolds / 2, self.efolds + np.log(self.coarse.tail))
        rows, columns = near_pairs(self.coarse.whole, wanted / order).T
        near = np.zeros((count, count), bool)
        near[rows, columns % count] = near[columns % count, rows] = True
        cuts = np.flatnonzero(np.diff(np.cumsum(sizes) // _RUN)) + 1
        patches = [
            (own, np.flatnonzero(near[near[own].any(axis=0)].any(axis=0)))
            for own in np.split(np.arange(count), cuts)
        ]
        if sum(sizes[around].sum() ** 2 for _, around in patches) < sizes.sum() ** 2:
            return patches
        return [(np.arange(count), np.arange(count))]

    @property
    def largest_patch(self) -> int:
        """The most fine unknowns that are in one matrix."""
        return int(max(np.diff(self._edges)[around].sum() for _, around in self._patches))

    def condensed(self, characters: Array, with_logs: bool) -> Condensed:
        """Eliminate the detail of the class whose images take these factors."""
        mesh, is_coarse = self.coarse, self._bases[1]
        far, panels = self._on(mesh, np.empty((0, 2), int)), np.arange(len(mesh.order))
        laplace = far.matrix(characters, panels, panels)
        logs = far.single_layer.matrix(characters, panels, panels) if with_logs else None

        parent, details = np.repeat(self.fine.arcs.parent, self.fine.order), []
        for own, around in self._patches:
            unknowns = np.flatnonzero(np.isin(parent, around))
            kept, detail = np.flatnonzero(is_coarse[unknowns]), np.flatnonzero(~is_coarse[unknowns])
            is_own = np.isin(parent[unknowns], own)
            matrix = self._patch(self._kernel, characters, around, around)
            rows, matrix = matrix[kept[is_own[kept]]], matrix[detail]
            inner, response = matrix.take(detail, 1), -matrix.take(kept, 1)
            del matrix
            if len(detail):
                factors = linalg.lu_factor(inner.T, overwrite_a=True, check_finite=False)
                response = linalg.lu_solve(factors, response, trans=1, check_finite=False)
            sources = np.flatnonzero(np.isin(np.repeat(panels, mesh.order), around))
            block = np.ix_(sources[is_own[kept]], sources)
            laplace[block] = rows[:, kept] + rows[:, detail] @ response
            if logs is not None:
                rows = self._patch(self._kernel.single_layer, characters, own, around)
                rows = rows[is_coarse[unknowns[is_own]]]
                logs[block] = rows[:, kept] + rows[:, detail] @ response
            own_detail = is_own[detail]
            details.append(Detail(unknowns[detail[own_detail]], sources, response[own_detail]))
        return Condensed(laplace, logs, details)

    def expand(self, details: list[Detail], vectors: Array) -> Array:
        """The fine unknowns that belong to columns of coarse ones."""
        bases, is_coarse = self._bases
        result = np.empty((len(is_coarse), vectors.shape[1]), vectors.dtype)
        result[is_coarse] = vectors
        for unknowns, sources, response in details:
            result[unknowns] = response @ vectors[sources]
        for panel, basis in bases.items():
            rows = slice(self._edges[panel], self._edges[panel + 1])
            result[rows] = basis @ result[rows]
        return result

    def _patch(
        self, kernel: Laplace, characters: Array, rows: Integers, columns: Integers
    ) -> Array:
        """`Laplace.matrix` on the fine parts of some coarse panels, in the bases of `_bases`."""
        parts = [np.flatnonzero(np.isin(self.fine.arcs.parent, own)) for own in (rows, columns)]
        matrix = kernel.matrix(characters, parts[0], parts[1])
        for side, panels in ((matrix, rows), (matrix.T, columns)):
            ends = np.cumsum(np.diff(self._edges)[panels])
            for panel, end in zip(panels.tolist(), ends.tolist(), strict=True):
                if (basis := self._bases[0].get(panel)) is not None:
                    own = side[end - len(basis) : end]
                    own[:] = np.matmul(basis.T, own, out=np.empty_like(own))
        return matrix
