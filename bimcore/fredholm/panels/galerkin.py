"""Galerkin's method as a `Discretisation`: 1 − K(k) from its static and its dynamic part."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from bimcore.base.arrays import Array, Complexes, Flags, Integers, Reals
from bimcore.fredholm.dense.pencil import DensePencil
from bimcore.fredholm.discretisation import Discretisation
from bimcore.fredholm.kernels.kernel import Blocks
from bimcore.fredholm.panels import traps
from bimcore.fredholm.panels.arcs import cusps
from bimcore.fredholm.panels.dynamic import StaticPart, Terms, add_near, fill_far
from bimcore.fredholm.panels.equation import Equation
from bimcore.fredholm.panels.legendre import to_values
from bimcore.fredholm.panels.mesh import Mesh
from bimcore.fredholm.panels.pairs import FarPairs, NearPairs, integrate_near
from bimcore.fredholm.panels.static import Condensed, Detail, FineMesh
from bimcore.fredholm.panels.survey import survey
from bimcore.fredholm.panels.trace import PanelSampler
from bimcore.geometry.classes import SymmetryClass
from bimcore.geometry.junctions import on_holes

MOST_CLASSES = 4
"""The matrices of so many classes are kept. No group has more with real characters."""
_SLIT_GAIN = 1e4
"""At a Neumann cusp: one over the root of the shortest panel, at the default tolerance."""
_MAUE_EFOLDS = 4
"""Integrals of 1/r² need so many more powers of e, since their parts cancel. Fitted."""
_MAUE_GAIN = 30
"""How much they amplify the rounding of the matrix. Fitted."""
_ALL_EFOLDS = 34.0
"""About all that double precision has."""


@dataclass(frozen=True, eq=False)
class Galerkin(Discretisation):
    """One part of the wall on panels. The unknowns are `scale`·u at the coarse Gauss points."""

    coarse: Mesh
    fine: Mesh
    _absorbers: Complexes

    @cached_property
    def size(self) -> int:
        return int(self.coarse.starts[-1])

    @property
    def absorbers(self) -> Complexes:
        return self._absorbers

    @cached_property
    def thinness(self) -> float:
        """How much the thinnest gap amplifies errors in the matrix."""
        return survey(self.billiard).thinness(self.resolution.k)

    @property
    def has_open_slit(self) -> bool:
        """Whether there is an inward cusp across which ψ may jump."""
        return 2 * math.pi in cusps(self.billiard).values() and bool(
            self.operator.blocks.dipole.any()
        )

    @property
    def _is_hypersingular(self) -> bool:
        """Whether the kernel has the part in 1/r² that `bimcore.fredholm.panels.maue` is for."""
        return bool(self.billiard.twins) and self.wall.free

    @property
    def rounding_gain(self) -> float:
        """How much rounding is amplified, which unlike other errors differs across a gap."""
        gain = self.thinness * (_SLIT_GAIN if self.has_open_slit else 1)
        return gain * (_MAUE_GAIN if self._is_hypersingular else 1)

    @cached_property
    def _efolds(self) -> float:
        return self.resolution.efolds + math.log(self.thinness)

    @cached_property
    def static(self) -> FineMesh:
        efolds = self._efolds + _MAUE_EFOLDS * self._is_hypersingular
        if cusps(self.billiard):  # the gap is ever thinner, and 1 − K as small as any error
            efolds = _ALL_EFOLDS
        return FineMesh(self.coarse, self.fine, self._tested, self.operator.is_adjoint, efolds)

    @property
    def point(self) -> Complexes:
        return self.coarse.points.anchor + self.coarse.points.offset

    @property
    def normal(self) -> Complexes:
        return self.coarse.points.normal

    @property
    def weight(self) -> Reals:
        return self.coarse.points.root**2 * self.coarse.points.speed

    @cached_property
    def _piece(self) -> Integers:
        """The `Mesh.panel_piece` of each point."""
        return np.asarray(self.coarse.panel_piece[self.coarse.points.panel])

    @cached_property
    def blocks(self) -> Blocks:
        return self.operator.blocks.at(self._piece)

    def on_hole(self, symmetry: SymmetryClass) -> Flags | None:
        return on_holes(self.billiard)[self.coarse.piece]

    @cached_property
    def _equation(self) -> Equation:
        return Equation.of(self.operator, self.resolution.k)

    @cached_property
    def _tested(self) -> Equation:
        """The equation whose near panels are integrated. An adjoint operator's is transposed."""
        return self._equation.transposed if self.operator.is_adjoint else self._equation

    @property
    def row_parts(self) -> tuple[Reals, Reals]:
        return self._equation.value[self._piece], self._equation.slope[self._piece]

    @property
    def gives_value(self) -> Flags:
        return np.full(len(self.weight), not self.operator.is_adjoint)

    @cached_property
    def _unit(self) -> Reals:
        """The u that counts as much as ψ = 1."""
        k = self.resolution.k
        return np.where(self._tested.first_kind[self._piece], k, k / np.hypot(k, self.blocks.sigma))

    @property
    def scale(self) -> Reals:
        return np.asarray(np.sqrt(self.weight) / self._unit)

    def row_factors(self, k: float) -> Complexes:
        """Each row is brought near 1, for any wave on the wall.

        For the waves that leave a wall, ∂F/∂n is about ik·F, and for shorter ones negative.
        """
        rows, outgoing = self._tested.at(self._piece), 1j * k - 1 / (math.pi * self.weight)
        factors = np.where(rows.first_kind, outgoing, super().row_factors(k))
        return np.asarray(factors / (rows.value + rows.slope * outgoing))

    @property
    def images(self) -> Integers:
        return np.arange(len(self.coarse.points.t)).reshape(-1, self.size)

    @property
    def _column_scale(self) -> Reals | None:
        """In an open slit the shortest panels need ψ to all its digits, with next to no weight.

        So there the pivots are chosen for ψ itself as the unknown.
        """
        return np.sqrt(self.weight[: self.size]) if self.has_open_slit else None

    @cached_property
    def _damping(self) -> Reals:
        """θ of each piece. Only an equation for ∂ψ/∂n leaves ψ = 0 over, to be added to it."""
        if self.operator.is_adjoint:
            return traps.damping(self.billiard, self.resolution.k)
        return np.zeros(len(self.billiard.pieces))

    @property
    def row_damping(self) -> Reals:
        return np.asarray(self._damping[self.coarse.piece])

    @cached_property
    def _stretch(self) -> Reals:
        """The root of arclength per unit of the piece's parameter, at each unknown."""
        arcs, points, own = self.coarse.arcs, self.coarse.points, slice(self.size)
        return np.sqrt(points.speed[own] / (arcs.stop - arcs.start)[points.panel[own]])

    @property
    def _scale(self) -> Reals:
        """An unknown of `FineMesh` over the same one here."""
        own = slice(self.size)
        return np.where(self.blocks.dipole[own], 1 / self._stretch, self._stretch) * self._unit[own]

    @cached_property
    def _near(self) -> NearPairs:
        kernel = self._tested, self._damping, self._unit
        return integrate_near(self.coarse, *kernel, self.resolution.k, self._efolds)

    @cached_property
    def _far(self) -> FarPairs:
        points, (value, slope, dipole, charge) = self.coarse.points, self._equation.at(self._piece)
        equation = value, slope, dipole * self._unit, charge * self._unit
        table = [*points.geometry, np.sqrt(self.weight), self._damping[self._piece], *equation]
        near = np.zeros((len(self.coarse.order), len(self.coarse.panel_piece)), np.int8)
        near[tuple(self._near.pairs.T)] = 1
        return FarPairs(np.array(table), points.panel, near)

    @property
    def _is_double_layer(self) -> bool:
        """Whether K is that alone, or its transpose."""
        return not (self._tested.charge.any() or self._tested.slope.any())

    def _fill(self, symmetry: SymmetryClass, pencil: DensePencil) -> None:
        series, characters = pencil.series, symmetry.characters.astype(complex)
        terms = Terms(series.k0, series.reach, series.real_mixing, pencil.double, pencil.single)
        fill_far(self._far, _kept_static_part(self, symmetry)[0], characters, terms)
        add_near(self._near, characters, self.operator.is_adjoint, terms)
        if not self._is_double_layer:
            pencil.scale_rows((self.row_factors(series.k0) / self._unit)[: self.size])

    def tails(self, symmetry: SymmetryClass, vectors: Array) -> Reals:
        """The share that the polynomials leave out, where nothing singular is near."""
        vectors, left_out = self.at_points(symmetry, vectors), np.zeros(vectors.shape[1])
        allowed = math.exp(-self._efolds / 2)
        scale, smooth = self._scale, (self.coarse.tail < 2 * allowed) & (self.coarse.order > 5)
        for n in np.flatnonzero(smooth).tolist():
            own = self.coarse.points.of(n)
            series = to_values(self.coarse.order[n]).T @ (vectors[own] * scale[own, None])
            power = abs(series) ** 2 / np.mean(scale[own] ** 2)
            last, before = power[-2:].sum(axis=0), power[-4:-2].sum(axis=0)
            left_out += last * np.minimum(last / np.maximum(before, 1e-300), 1)
        return np.asarray(np.sqrt(left_out) / np.linalg.norm(vectors, axis=0))

    @cached_property
    def sampler(self) -> PanelSampler:
        return PanelSampler(self.operator, self.fine, self.resolution.k, self.on_fine_mesh)

    def on_fine_mesh(self, symmetry: SymmetryClass, vectors: Array) -> Array:
        """At the fine Gauss points: ψ, or the normal derivative times ds/du."""
        points, arcs = self.fine.points, self.fine.arcs
        vectors = self.at_points(symmetry, vectors) * self._scale[:, None]
        values = self.static.expand(self._details(symmetry), vectors)
        own = slice(len(values))
        root = points.root[own] * np.sqrt(arcs.stop - arcs.start)[points.panel[own]]
        is_psi = self.operator.blocks.dipole[self.fine.piece]
        return np.asarray(values * (np.where(is_psi, 1, 2) / root)[:, None])

    def _details(self, symmetry: SymmetryClass) -> list[Detail]:
        return _kept_static_part(self, symmetry)[1]

    def static_part(self, symmetry: SymmetryClass) -> Condensed:
        """1 − K(0) and the damping's part over ik, for one class and these unknowns."""
        damping, scale = self.row_damping, self._scale
        laplace, logs, details = self.static.condensed(symmetry.characters, bool(damping.any()))
        laplace *= scale
        has_slope = self.row_parts[1][: self.size] != 0
        laplace *= np.where(has_slope, 1 / self._stretch, self._stretch)[:, None]
        if logs is not None:
            logs *= scale
            logs *= (scale * damping)[:, None]
        return Condensed(laplace, logs, details)

    def expected_unknowns(self, symmetry: SymmetryClass) -> int:
        """About `unknowns`, without filling a matrix."""
        return self.size

    def memory(self, symmetry: SymmetryClass) -> tuple[float, float]:
        """The bytes that are kept between windows, and those that are needed before the first."""
        return self.plain_memory(symmetry, 0)

    def plain_memory(self, symmetry: SymmetryClass, more: float) -> tuple[float, float]:
        """The same for the static part alone, if there were ``more`` unknowns.

        It is kept for each class. It is made beside a copy, or beside a patch and its parts.
        """
        entry, patch = symmetry.characters.itemsize, self.static.largest_patch
        static = entry * (1 + self.row_damping.any()) * (self.size + more) ** 2
        work = max(static, 3 * entry * (patch + min(more, patch)) ** 2)
        return min(symmetry.copies, MOST_CLASSES) * static, static + work


@lru_cache(maxsize=MOST_CLASSES)
def _kept_static_part(panels: Galerkin, symmetry: SymmetryClass) -> tuple[StaticPart, list[Detail]]:
    laplace, logs, details = panels.static_part(symmetry)
    damping = np.empty((0, 0, 0)) if logs is None else _parts(logs.T)
    return StaticPart(_parts(laplace.T), damping), details


def _parts(matrix: Array) -> Reals:
    return np.array([matrix.real, matrix.imag] if np.iscomplexobj(matrix) else [matrix], order="C")
