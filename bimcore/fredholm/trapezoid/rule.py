"""The trapezoid rule as a `Discretisation`: the kernel between nodes, corrected near x = y."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property, lru_cache, partial

import numpy as np

from bimcore.base.arrays import GOLDEN, Array, Complexes, Reals
from bimcore.base.compiled import compiled
from bimcore.fredholm.dense.pencil import DensePencil
from bimcore.fredholm.discretisation import Resolution, RightToLeft
from bimcore.fredholm.kernels.kernel import Sources
from bimcore.fredholm.operators import Operator
from bimcore.fredholm.trapezoid import correction
from bimcore.fredholm.trapezoid.absorbers import place_absorbers
from bimcore.fredholm.trapezoid.faces import face_diagonal, face_phase, join_faces
from bimcore.fredholm.trapezoid.flux import keeps_flux, left_vectors
from bimcore.fredholm.trapezoid.grading import ACUTE
from bimcore.fredholm.trapezoid.nodes import Nodes, place_nodes
from bimcore.fredholm.trapezoid.threaded import thread
from bimcore.fredholm.trapezoid.trace import TrapezoidSampler
from bimcore.geometry.classes import SymmetryClass
from bimcore.geometry.groups import Group


class TrapezoidRule(Nodes):
    """The unknowns are values at the nodes (Nyström's method)."""

    @cached_property
    def absorbers(self) -> Complexes:
        return place_absorbers(self)

    @cached_property
    def sampler(self) -> TrapezoidSampler:
        return TrapezoidSampler(self)

    @cached_property
    def _dither(self) -> Reals:
        return 1 + self.operator.kernel.fills_in_single * (np.arange(self.size) * GOLDEN % 1)

    @cached_property
    def _sources(self) -> Sources:
        parts = [part for z in (self.anchor, self.offset, self.normal) for part in (z.real, z.imag)]
        straight = np.array([piece.straight for piece in self.pieces])[self.piece]
        straight &= self.twin < 0  # a slit sees itself through its field
        return Sources(
            geometry=np.array(parts)[:, self.images],
            weight=self.weight[self.images],
            scale=self.scale[self.images],
            blocks=self.blocks.at(self.images),
            line=np.where(straight, self.piece, -1)[self.images],
            field_share=-abs(self.face_value[self.images[0]]),
        )

    @cached_property
    def _static_diagonal(self) -> Reals:
        """The diagonal of 1 − K, from Gauss's law: the columns of Dirichlet's K(0) integrate to −1.

        On a smooth wall that diagonal of K is −κw/2π. At a corner it also cancels the rule's
        leading error, which halves the depth to which the nodes must go.
        """
        sums = np.zeros(self.size)
        _static_sums(self._sources.table(self._sources.weight), sums)
        diagonal = 1 + np.where(self._sources.blocks.dipole[0], 1, -1) * (-1 - sums / np.pi)
        own = self.images[0]
        return np.where(self.twin[own] < 0, diagonal, face_diagonal(self)[own])

    def _fill(self, symmetry: SymmetryClass, pencil: DensePencil) -> None:
        series, own = pencil.series, self.images[0]
        rows = self.row_factors(series.k0)[own]
        self.operator.kernel.fill(self._sources, rows, symmetry, pencil)
        if self.operator.lines:
            thread(self, pencil)
        correction.correct(self, symmetry, pencil)
        diagonals = series.mixing[:, :1] * self._static_diagonal
        if self.blocks.sigma.any() or self.billiard.twins:
            diagonals += series.mixing @ correction.robin_diagonal(self, series)[:, own]
        pencil.add_diagonals(diagonals * rows)
        if self.billiard.twins:
            join_faces(self, symmetry, diagonals, pencil)

    def row_phase(self, symmetry: SymmetryClass) -> float:
        return face_phase(self, symmetry)

    def keeping_signs(self, symmetry: SymmetryClass) -> TrapezoidRule:
        if all(ends[0] >= ACUTE for ends in self.billiard.angles if ends):
            return self
        resolution = replace(self.resolution, keeps_signs=True)
        return trapezoid_rule(self.operator, resolution, symmetry.group)

    def right_to_left(self, symmetry: SymmetryClass, k: float) -> RightToLeft | None:
        return partial(left_vectors, self, symmetry, k) if keeps_flux(self, k) else None

    def tails(self, symmetry: SymmetryClass, vectors: Array) -> Reals:
        """The share at the highest frequencies that the nodes carry, which aliasing couples."""
        unknown, character = self.folding(symmetry)
        scale = character * self.weight / self.scale
        tails, totals = np.zeros((2, vectors.shape[1]))
        pieces, counts = np.unique(self.piece[self.images[0]], return_counts=True)
        for i, count in zip(pieces, counts, strict=True):
            own = slice(self.starts[i], self.starts[i + 1])
            values = scale[own, None] * vectors[unknown[own]]
            length, highest = len(values), len(values) // 2
            # On a loop that n rotations take to itself, a class has only one frequency in n.
            last = max(2, length // count // (2 if symmetry.mirrors else 1))
            frequencies = np.arange(highest + 1)[-last:]
            phases = (2 * math.pi / length) * np.outer(frequencies, np.arange(length))
            power = abs(np.vstack([np.cos(phases), np.sin(phases)]) @ values) ** 2
            tails += power.sum(axis=0) / (highest + 1)
            totals += (abs(values) ** 2).sum(axis=0)
        return np.asarray(np.sqrt(tails / totals))


@lru_cache(maxsize=8)
def trapezoid_rule(operator: Operator, resolution: Resolution, group: Group) -> TrapezoidRule:
    """Discretise every wall, so that the maps of ``group`` take nodes to nodes."""
    return TrapezoidRule(operator, resolution, *place_nodes(operator, resolution, group))


@compiled
def _static_sums(table: Reals, sums: Reals) -> None:
    own, size = table[0], table.shape[2]
    for g in range(len(table)):
        for i in range(size):
            ax, ay, ox, oy, nx, ny, weight = table[g, :, i]
            for j in range(size):
                dx = (ax - own[0, j]) + (ox - own[2, j])
                dy = (ay - own[1, j]) + (oy - own[3, j])
                square = dx * dx + dy * dy
                sums[j] -= weight * (nx * dx + ny * dy) / (square if square > 0 else 1.0)
