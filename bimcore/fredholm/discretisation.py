"""A discretisation: an operator's function u as a list of unknowns, and A(k) as a matrix."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from bimcore.base.arrays import Array, Complexes, Flags, Integers, Reals
from bimcore.fredholm.absorbers import Coupling, absorption
from bimcore.fredholm.compressed.pencil import CompressedPencil
from bimcore.fredholm.dense.pencil import PENCIL_SLOT, DensePencil
from bimcore.fredholm.kernels.kernel import Blocks
from bimcore.fredholm.matrices import Factors, Pencil, Precisions
from bimcore.fredholm.operators import Operator
from bimcore.fredholm.plane import Plane, Sites
from bimcore.fredholm.quadrature import Sampler
from bimcore.fredholm.scatterers import Scatterers, scatterers_of
from bimcore.fredholm.series import Series, series_at
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.classes import WHOLE, SymmetryClass
from bimcore.geometry.walls import Wall

RightToLeft: TypeAlias = Callable[[Array], Array]
"""A map of rows that takes each right eigenvector of K nearly to its left one."""

_ONE_DOUBLE_TERM = Precisions(stored_double=1, summed_double=1, double_factors=True)


@dataclass(frozen=True)
class Resolution:
    """Unknowns for wavenumbers up to ``k``, with errors near exp(−efolds) in K's eigenvalues."""

    k: float
    efolds: float
    effort: int = 0
    """How many attempts have failed. Each gets more unknowns than ``efolds`` alone would give."""
    sharpened: bool = False
    """Whether they must give the stationary form as well, which sharpens the levels."""
    absorbers: bool = True
    """Whether they must resolve the absorbers behind walls that face one another."""
    keeps_signs: bool = False
    """Whether acute corners give up some digits so that no eigenvalue of A turns negative."""


@dataclass(frozen=True, eq=False)
class Discretisation(ABC):
    """Points on the whole wall, which the maps of a symmetry group take to one another.

    A class has one unknown for each column of `images`, which is `scale`·u at those points. The
    other arrays have one entry for each point.
    """

    operator: Operator
    resolution: Resolution

    @property
    @abstractmethod
    def images(self) -> Integers:
        """Row g holds the points to which the group's g-th map takes the unknowns."""

    @property
    @abstractmethod
    def point(self) -> Complexes: ...

    @property
    @abstractmethod
    def normal(self) -> Complexes:
        """The outward unit normal."""

    @property
    @abstractmethod
    def weight(self) -> Reals:
        """The weights of a quadrature rule in the arclength."""

    @property
    @abstractmethod
    def scale(self) -> Reals:
        """An unknown over u."""

    @property
    @abstractmethod
    def blocks(self) -> Blocks:
        """What u is at each point."""

    @abstractmethod
    def on_hole(self, symmetry: SymmetryClass) -> Flags | None:
        """Which of the wall's `unknowns` belong to holes. None if one mixes a hole and the wall."""

    @property
    @abstractmethod
    def gives_value(self) -> Flags:
        """Where the equation is that of ψ, rather than of its normal derivative."""

    @property
    @abstractmethod
    def absorbers(self) -> Complexes:
        """The points behind the walls at which `bimcore.fredholm.absorbers` damps resonances."""

    @property
    @abstractmethod
    def sampler(self) -> Sampler:
        """How the unknowns become functions along the wall. It is the same object each time."""

    @abstractmethod
    def tails(self, symmetry: SymmetryClass, vectors: Array) -> Reals:
        """The share of each column that is too fine for these unknowns.

        An eigenvalue errs by about the square of it.
        """

    @abstractmethod
    def _fill(self, symmetry: SymmetryClass, pencil: DensePencil) -> None:
        """Write every term of 1 − K, but for the absorbers. Only compression asks for a slab."""

    @property
    def row_parts(self) -> tuple[Array, Reals]:
        """The multiples of the field outside, and of its normal derivative, in each equation."""
        return self.gives_value.astype(float), (~self.gives_value).astype(float)

    @property
    def row_damping(self) -> Reals:
        """Each unknown's equation also has ik times this times the field, to damp resonances."""
        return np.zeros(self.size)

    @property
    def _dither(self) -> Reals:
        """See `DensePencil.dither`."""
        return np.ones(self.size)

    @property
    def _column_scale(self) -> Reals | None:
        """See `DensePencil.column_scale`."""
        return None

    @property
    def billiard(self) -> Billiard:
        return self.operator.billiard

    @property
    def wall(self) -> Wall:
        return self.operator.wall

    @cached_property
    def size(self) -> int:
        """The number of unknowns of one class."""
        return int(self.images.shape[1])

    def unknowns(self, symmetry: SymmetryClass) -> int:
        """The wall's rows of a class's matrices: fewer than `size` if those are in a basis."""
        return self.size

    def at_points(self, symmetry: SymmetryClass, vectors: Array) -> Array:
        """`scale`·u at the points, for columns of the wall's unknowns."""
        return vectors

    def folding(self, symmetry: SymmetryClass) -> tuple[Integers, Array]:
        """For each point, the unknown that stands for it, and its value over that unknown's."""
        unknown = np.empty(self.images.size, np.int64)
        character = np.empty(self.images.size, symmetry.characters.dtype)
        unknown[self.images] = np.arange(self.size)
        character[self.images] = symmetry.characters[:, None]
        return unknown, character

    def row_factors(self, k: float) -> Complexes:
        """What each point's equation is multiplied by.

        A Robin wall turns a wave's equation by 1 + iσ/k. Undoing that keeps the eigenvalues of K
        near the unit circle, however stiff the wall. Close points carry shorter waves.
        """
        return np.asarray(1 / (1 + 1j * self.blocks.sigma / np.hypot(k, 1 / self.weight)))

    def row_phase(self, symmetry: SymmetryClass) -> float:
        """What the rows of slits add to arg det A, besides their levels. It is NaN if not known."""
        return math.nan if self.billiard.twins else 0.0

    def keeping_signs(self, symmetry: SymmetryClass) -> Discretisation:
        """These unknowns or others, in which A has no negative eigenvalue that the wall has not."""
        return self

    def right_to_left(self, symmetry: SymmetryClass, k: float) -> RightToLeft | None:
        """The `RightToLeft` of K(k), if one is known."""
        return None

    def pencil(self, symmetry: SymmetryClass, series: Series, precisions: Precisions) -> Pencil:
        """A(k) as a polynomial. It overwrites the last pencil that this thread made."""
        if precisions.compression:
            assert not len(self.absorbers), "absorbers leave no blocks of low rank"
            fill = partial(self._fill, symmetry)
            return CompressedPencil.filled(fill, series, precisions, self._dither)
        return self._with_scatterers(symmetry, series, precisions, slot=PENCIL_SLOT)

    def factors(self, symmetry: SymmetryClass, k: float) -> Factors:
        """A(k), factorised."""
        return self._with_scatterers(symmetry, series_at(k), _ONE_DOUBLE_TERM).factorise()

    def matrix(
        self,
        symmetry: SymmetryClass,
        k: float,
        absorbing: bool = True,
        precisions: Precisions = _ONE_DOUBLE_TERM,
        reuse: bool = False,
    ) -> Array:
        """A(k) = 1 − K(k) as a plain array, with or without the absorbers.

        With ``reuse`` it lies in the memory of this thread's pencils, and the next overwrites it.
        """
        slot = PENCIL_SLOT if reuse else None
        pencil = self._with_scatterers(symmetry, series_at(k), precisions, absorbing, slot)
        return pencil.take_first()

    def _assemble(
        self,
        symmetry: SymmetryClass,
        series: Series,
        precisions: Precisions,
        absorbing: bool = True,
        slot: str | None = None,
    ) -> DensePencil:
        pencil = DensePencil.empty(series, precisions, self._dither, self._column_scale, slot)
        self._fill(symmetry, pencil)
        if absorbing and len(self.absorbers):
            pencil.add_low_rank(*self._absorption(symmetry, series))
        return pencil

    def _absorption(
        self, symmetry: SymmetryClass, series: Series, fields_at: Coupling | None = None
    ) -> tuple[Complexes, Complexes]:
        """The absorbers add left @ right[n] to term n. By default the columns are the wall's."""
        couplings = fields_at or self.fields_at, partial(self.charges_at, k0=series.k0)
        return absorption(self.absorbers, self.plane, *couplings, symmetry, series)

    @cached_property
    def plane(self) -> Plane:
        """The Green's function from which the kernel is made."""
        return self.operator.plane(self.resolution.k, self.resolution.efolds)

    @cached_property
    def layer(self) -> Sites:
        """The charge and the dipole that each unknown of the wall stands for, without images."""
        own = self.images[0]
        blocks, share = self.blocks.at(own), (self.weight / self.scale)[own]
        arrow = -share * blocks.dipole * self.normal[own]
        return Sites(self.point[own], share * blocks.charge, arrow)

    def equations(self, k0: float) -> tuple[Sites, Complexes]:
        """What each row of A measures of a field, and the factor on that in a pencil about k0."""
        own, (value, slope) = self.images[0], self.row_parts
        sites = Sites(self.point, value, slope * self.normal).at(own)
        return sites, -2 * (self.scale * self.row_factors(k0))[own]

    def fields_at(self, points: Complexes, k: float) -> Complexes:
        """[point, unknown]: the field of the `layer`."""
        return np.asarray(self.plane.between(points, self.layer, np.array([k]))[0])

    def charges_at(self, points: Complexes, k: float, k0: float) -> Complexes:
        """[point, row]: what a unit charge at each point adds to A·u, in a pencil about k0."""
        sites, factors = self.equations(k0)
        sites = sites._replace(value=sites.value + 1j * k * self.row_damping)
        return np.asarray(factors * self.plane.reversed.between(points, sites, np.array([k]))[0])

    def scatterers(self, symmetry: SymmetryClass) -> Scatterers:
        """Their unknowns come after the wall's, in all matrices and vectors."""
        return scatterers_of(self.billiard, symmetry)

    @cached_property
    def _unit_strengths(self) -> Reals:
        """The strength of each scatterer for which its column of A has the norm 1."""
        points, k = self.scatterers(WHOLE).points, self.resolution.k
        return np.asarray(1 / np.linalg.norm(self.charges_at(points, k, k), axis=1))

    def unit_strengths(self, symmetry: SymmetryClass) -> Reals:
        """What the unknown 1 of each set of scatterers stands for, in `Scatterers.basis`."""
        felt = self.scatterers(symmetry).basis.T != 0
        return np.array([self._unit_strengths[orbit].min() for orbit in felt])

    def split(self, symmetry: SymmetryClass, vectors: Array) -> tuple[Array, Array]:
        """The wall's unknowns in some columns, and the strengths of all the scatterers."""
        scatterers = self.scatterers(symmetry)
        size = len(vectors) - scatterers.count
        return vectors[:size], scatterers.basis * self.unit_strengths(symmetry) @ vectors[size:]

    def _with_scatterers(
        self,
        symmetry: SymmetryClass,
        series: Series,
        precisions: Precisions,
        absorbing: bool = True,
        slot: str | None = None,
    ) -> DensePencil:
        """The wall's pencil with the scatterers. Each of their rows is divided by its own d."""
        pencil = self._assemble(symmetry, series, precisions, absorbing, slot)
        scatterers, k0 = self.scatterers(symmetry), series.k0
        if not scatterers.count:
            return pencil
        points, unit = scatterers.points, self.unit_strengths(symmetry)
        (ks, fit), strengths = series.samples(), scatterers.basis * unit

        def row(k: float) -> Complexes:
            wall = scatterers.basis.conj().T @ self.fields_at(points, k)
            return np.hstack([wall, scatterers.among(self.plane, k) * unit])

        def fields_at(absorbers: Complexes, k: float) -> Complexes:
            """The images are summed, as for the wall, so each gets its share."""
            fields = self.plane.between(absorbers, Sites.plain(points), np.array([k]))[0]
            return np.asarray(fields @ strengths / symmetry.copies)

        columns = np.tensordot(fit, [self.charges_at(points, k, k0).T @ strengths for k in ks], 1)
        if absorbing and len(self.absorbers):  # only the whole field vanishes at them
            columns += np.matmul(*self._absorption(symmetry, series, fields_at))
        rows = np.tensordot(fit, [row(k) for k in ks], 1) / (scatterers.own(k0) * unit)[:, None]
        return pencil.bordered(columns, rows, slot)
