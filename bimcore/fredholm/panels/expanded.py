"""Galerkin's method at low k, where one fill serves all the windows and the exact count."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg

from bimcore.base.arrays import Array, Complexes, Flags, Reals
from bimcore.fredholm.dense.pencil import DensePencil
from bimcore.fredholm.dense.tiles import STRIP
from bimcore.fredholm.discretisation import Resolution
from bimcore.fredholm.matrices import Precisions
from bimcore.fredholm.operators import Operator
from bimcore.fredholm.panels import traps
from bimcore.fredholm.panels.compression import SAMPLED_K, Run, cut_runs, local_bases
from bimcore.fredholm.panels.expansion import Expansion, fill_rows
from bimcore.fredholm.panels.galerkin import MOST_CLASSES, Galerkin
from bimcore.fredholm.panels.meshing import cut_meshes
from bimcore.fredholm.panels.static import Detail
from bimcore.fredholm.series import Series, series_at
from bimcore.geometry.classes import SymmetryClass
from bimcore.geometry.groups import Group

MOST_PHASE = 60
"""For speed: the largest k times the diameter. The terms grow with it."""
_MOST_EFOLDS = 25
"""The rounding of the expansion allows no more accuracy than this."""
_MOST_UNKNOWNS = 1600
"""With more, the terms would take too much memory: each has 8 bytes for an entry."""
_BEYOND = 1.03
"""The expansion goes this far past the mesh's k and the diameter, as windows and samples may."""
_ERROR_SHARE = 0.1
"""The share of the discretisation's error that goes to the expansion."""


class _Terms(NamedTuple):
    """One class's matrices M_n, and after them those of the static part, at [i, j, n]."""

    values: Reals
    bases: list[Reals | None]
    details: list[Detail]


@dataclass(frozen=True, eq=False)
class Expanded(Galerkin):
    """The matrices come from an `Expansion`, in the bases of `compression`.

    A class with complex characters, or with too many unknowns after all, is left to `Galerkin`.
    """

    @cached_property
    def runs(self) -> list[Run]:
        return cut_runs(self.coarse.whole, self.coarse.starts, self.resolution.k)

    @cached_property
    def expansion(self) -> Expansion:
        error = _ERROR_SHARE * math.exp(-self._efolds) / self.billiard.diameter
        reach = _BEYOND * self.resolution.k, _BEYOND * self.billiard.diameter
        return Expansion(*reach, error, bool(self.row_damping.any()))

    @property
    def is_worthwhile(self) -> bool:
        return (
            self.resolution.k * self.billiard.diameter < MOST_PHASE
            and self._efolds < _MOST_EFOLDS
            and self._is_double_layer
            and not self.has_open_slit
            # The bases of a run know of no source but the wall.
            and not (self.billiard.scatterers and any(run.patch is not None for run in self.runs))
            and sum(run.expected_rank for run in self.runs) < _MOST_UNKNOWNS
        )

    def unknowns(self, symmetry: SymmetryClass) -> int:
        terms = _terms(self, symmetry)
        return len(terms.values) if terms else self.size

    def expected_unknowns(self, symmetry: SymmetryClass) -> int:
        return sum(run.expected_rank for run in self.runs) if _is_real(symmetry) else self.size

    def memory(self, symmetry: SymmetryClass) -> tuple[float, float]:
        kept, setup = self.plain_memory(symmetry, 0)
        if not _is_real(symmetry):
            return kept, setup
        classes, unknowns = min(symmetry.copies, MOST_CLASSES), self.expected_unknowns(symmetry)
        terms = 8 * (len(self.expansion.mixing) + 1 + self.expansion.damped) * unknowns**2
        samples = 8 * len(SAMPLED_K) * self.size**2 * (unknowns < self.size)
        setup = max(setup, kept / classes + max(samples, terms))
        return classes * terms, (classes - 1) * terms + setup

    def at_points(self, symmetry: SymmetryClass, vectors: Array) -> Array:
        if not (terms := _terms(self, symmetry)):
            return vectors
        parts = zip(terms.bases, _places(self.runs, terms.bases), strict=True)
        return np.vstack([vectors[own] if b is None else b @ vectors[own] for b, own in parts])

    def on_hole(self, symmetry: SymmetryClass) -> Flags | None:
        flags = super().on_hole(symmetry)
        if flags is None or not (terms := _terms(self, symmetry)):
            return flags
        parts = []
        for run, basis in zip(self.runs, terms.bases, strict=True):
            own = flags[run.unknowns]
            if basis is not None and own.any() != own.all():
                return None
            parts.append(own if basis is None else np.full(basis.shape[1], own[0]))
        return np.concatenate(parts)

    def _details(self, symmetry: SymmetryClass) -> list[Detail]:
        terms = _terms(self, symmetry)
        return terms.details if terms else super()._details(symmetry)

    def _coefficients(self, k: Reals) -> Complexes:
        static = [np.ones_like(k), 1j * k][: 1 + self.expansion.damped]
        return np.column_stack([self.expansion.coefficients(k), *static])

    def _assemble(
        self,
        symmetry: SymmetryClass,
        series: Series,
        precisions: Precisions,
        absorbing: bool = True,
        slot: str | None = None,
    ) -> DensePencil:
        if not (terms := _terms(self, symmetry)):
            return super()._assemble(symmetry, series, precisions, absorbing, slot)
        size, (k, fit) = len(terms.values), series.samples()
        pencil = DensePencil.empty(series, precisions, np.ones(size), None, slot)
        factors = np.ascontiguousarray((fit @ self._coefficients(k)).T).view(float)
        for strip, top in enumerate(range(0, size, STRIP)):
            rows = terms.values[top : top + STRIP]
            sums = (rows.reshape(-1, len(factors)) @ factors).view(complex)
            for term, own in zip(pencil.terms, sums.T, strict=True):
                term[strip, :, : len(rows)] = own.reshape(-1, size).T
                term[strip, :, len(rows) :] = 0
        if absorbing and len(self.absorbers):
            left, right = self._absorption(symmetry, series)
            left, right = (_projected(self.runs, terms.bases, x) for x in (left, right.mT))
            pencil.add_low_rank(left, right.mT)
        return pencil

    def _rows(
        self, symmetry: SymmetryClass, panel: int, mixing: Reals, static: list[Reals]
    ) -> Reals:
        """See `fill_rows`."""
        own, expansion = self.coarse.points.of(panel), self.expansion
        kernel = self._far, self._near, symmetry.characters, expansion.longest, expansion.degrees
        return fill_rows(*kernel, mixing, panel, np.array([part[own] for part in static]))

    def _bases(
        self, symmetry: SymmetryClass, mixing: Reals, static: list[Reals]
    ) -> list[Reals | None]:
        if all(run.patch is None for run in self.runs):
            return [None] * len(self.runs)
        k = SAMPLED_K * self.resolution.k
        mixing = mixing @ np.ascontiguousarray(self._coefficients(k).T).view(float)
        matrices = np.empty((len(k), self.size, self.size), np.complex64)
        for panel in range(len(self.coarse.order)):
            rows = self._rows(symmetry, panel, mixing, static).view(complex)
            matrices[:, self.coarse.points.of(panel)] = rows.transpose(2, 0, 1)
        for n in range(len(k) if len(self.absorbers) else 0):
            left, right = self._absorption(symmetry, series_at(k[n]))
            matrices[n] += left.astype(np.complex64) @ right[0].astype(np.complex64)
        return local_bases(self.runs, list(matrices), math.exp(-self._efolds / 2))


def _is_real(symmetry: SymmetryClass) -> bool:
    return not np.iscomplexobj(symmetry.characters)


@lru_cache(maxsize=1)
def _kept(panels: Expanded) -> dict[SymmetryClass, _Terms | None]:
    """The terms of each class. They are large, so those of one mesh are kept and no others."""
    return {}


def _terms(panels: Expanded, symmetry: SymmetryClass) -> _Terms | None:
    if symmetry not in (kept := _kept(panels)):
        kept[symmetry] = _filled(panels, symmetry) if _is_real(symmetry) else None
    return kept[symmetry]


def _filled(panels: Expanded, symmetry: SymmetryClass) -> _Terms | None:
    laplace, logs, details = panels.static_part(symmetry)
    adjoint, runs = panels.operator.is_adjoint, panels.runs
    static = [part.T if adjoint else part for part in (laplace, logs) if part is not None]
    mixing = np.ascontiguousarray(linalg.block_diag(panels.expansion.mixing.T, np.eye(len(static))))
    bases = panels._bases(symmetry, mixing, static)
    places = _places(runs, bases)
    if (size := places[-1].stop) > _MOST_UNKNOWNS:
        return None
    values = np.empty((size, size, mixing.shape[1]))
    filled, starts = values.transpose(1, 0, 2) if adjoint else values, panels.coarse.starts
    for run, basis, place in zip(runs, bases, places, strict=True):
        height = run.unknowns.stop - run.unknowns.start
        rows = filled[place] if basis is None else np.empty((height, *values.shape[1:]))
        for panel in run.panels:
            own = slice(*starts[panel : panel + 2] - run.unknowns.start)
            rows[own] = _projected(runs, bases, panels._rows(symmetry, panel, mixing, static))
        if basis is not None:
            filled[place] = np.tensordot(basis.T, rows, 1)
    return _Terms(values, bases, details)


def _places(runs: list[Run], bases: list[Reals | None]) -> list[slice]:
    """Where each run's unknowns lie after compression."""
    ends = np.cumsum(
        [
            run.unknowns.stop - run.unknowns.start if basis is None else basis.shape[1]
            for run, basis in zip(runs, bases, strict=True)
        ]
    )
    return [slice(*pair) for pair in pairwise([0, *ends.tolist()])]


def _projected(runs: list[Run], bases: list[Reals | None], columns: Array) -> Array:
    """The coordinates of columns, or of a stack of them, in the bases."""
    if all(basis is None for basis in bases):
        return columns
    parts = ((basis, columns[..., run.unknowns, :]) for run, basis in zip(runs, bases, strict=True))
    return np.concatenate([own if basis is None else basis.T @ own for basis, own in parts], -2)


@lru_cache(maxsize=8)
def place_panels(operator: Operator, resolution: Resolution, group: Group) -> Galerkin:
    """Cut into panels one part of the walls, whose images under ``group`` make up the rest."""
    absorbers = np.empty(0, complex)
    if not operator.is_adjoint:  # which is damped instead
        absorbers = traps.absorbing_points(operator.billiard, group, resolution.k)
    parts = operator, resolution, *cut_meshes(operator, group, resolution, absorbers)
    expanded = Expanded(*parts, absorbers)
    return expanded if expanded.is_worthwhile else Galerkin(*parts, absorbers)
