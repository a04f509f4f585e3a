"""Normalised states: their values along the wall, in the billiard and in phase space."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bimcore.base.arrays import Array, Complexes, Integers, Reals
from bimcore.fredholm.discretisation import Discretisation
from bimcore.fredholm.operators import Operator
from bimcore.fredholm.quadrature import GAUSS_ORDER, GaussRule, Interpolant, Trace
from bimcore.geometry.along_wall import parameters_at
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.classes import SymmetryClass
from bimcore.states.fields import Fields, Folded
from bimcore.states.husimi import Projection, Resampler


def along_wall(functions: Sequence[Callable[[Reals], Array]], piece: Integers, u: Reals) -> Array:
    """The values at the parameters of some pieces, from a function of u for each piece."""
    parts = [functions[i](u[piece == i]) for i in np.unique(np.append(piece, 0)).tolist()]
    return np.asarray(np.concatenate(parts)[np.argsort(np.argsort(piece, kind="stable"))])


@dataclass(frozen=True, eq=False)
class Eigenfunctions:
    """States of one class with wavenumbers ``k`` near one another, as those of a window are.

    The columns of ``samples`` are their boundary functions, and then the strength of each
    scatterer. Each result has a column for each state.
    """

    k: Reals
    operator: Operator
    symmetry: SymmetryClass
    interpolant: Interpolant
    samples: Array
    _whole: tuple[Eigenfunctions, Integers] | None = None
    """The states and the columns from which these were chosen, whose interpolation they share."""

    def of(self, columns: ArrayLike) -> Eigenfunctions:
        """Some of the states."""
        own = np.asarray(columns)
        return replace(self, k=self.k[own], samples=self.samples[:, own], _whole=(self, own))

    def boundary_functions(self, s: Reals) -> Array:
        """The values at a flat array of arclengths."""
        if self._whole:
            return self._whole[0].boundary_functions(s)[:, self._whole[1]]
        return along_wall(self.traces, *parameters_at(self.operator.billiard, s))

    @cached_property
    def fields(self) -> Fields:
        rule = self.interpolant.gauss
        return Fields(self.operator, rule, self.k, self.at_gauss_points, self.strengths)

    @property
    def strengths(self) -> Array:
        """[scatterer, state]."""
        return self.samples[len(self.samples) - len(self.operator.billiard.scatterers) :]

    def husimi(self, s: Reals, across: int) -> Reals:
        """The first state's Husimi function, up to a factor, at s and in so many cells of p."""
        rule, k = self.interpolant.gauss, float(self.k[0])
        values = self.at_gauss_points[:, :1] * self.operator.balance(k)[rule.piece, None]
        resampler = Resampler(rule.billiard, rule.arclength, rule.weight, k, np.float64)
        return Projection(resampler(values), s, across, k).whole(0, k)

    @cached_property
    def traces(self) -> Sequence[Trace]:
        """The boundary functions along each piece."""
        on_wall = self.samples[: len(self.samples) - len(self.strengths)]
        return self.interpolant.traces(self.symmetry, on_wall)

    @cached_property
    def at_gauss_points(self) -> Array:
        if self._whole:
            return self._whole[0].at_gauss_points[:, self._whole[1]]
        return self.on_rule(self.interpolant.gauss)

    def on_rule(self, rule: GaussRule) -> Array:
        """The boundary functions, with nothing lost deep in a junction.

        Where a Dirichlet wall meets another kind or has a tip, ∂ψ/∂n goes as s^(ν − 1), with ν down
        to ¼. So a fair part of its integral lies nearer to the junction than any trace reaches.
        That part is put back as a constant on the last interval.
        """
        if self._whole:
            return self._whole[0].on_rule(rule)[:, self._whole[1]]
        is_psi, pieces = self.operator.blocks.dipole, []
        for i, (trace, own) in enumerate(zip(self.traces, rule.slices, strict=True)):
            u, weight = rule.u[own], rule.weight[own]
            values = trace(u)
            tips = slice(GAUSS_ORDER), slice(-GAUSS_ORDER, None)
            for end, other in enumerate(rule.billiard.neighbours(i)):
                if (is_psi[other] or rule.billiard.twins.get(i) == other) and not is_psi[i]:
                    lost = trace.moments()[end] - ((u if end else 1 - u) * weight) @ values
                    values[tips[end]] += lost / weight[tips[end]].sum()
            pieces.append(values)
        return np.concatenate(pieces)


@dataclass(frozen=True)
class Constant:
    """The Neumann state at k = 0, in place of `Eigenfunctions` or `Fields`."""

    billiard: Billiard
    copies: int = 1

    def boundary_functions(self, s: Reals) -> Array:
        return np.full((len(s), self.copies), self.billiard.area**-0.5)

    def field(self, points: Complexes) -> Array:
        return np.full((len(points), self.copies), self.billiard.area**-0.5)

    def gradient(self, points: Complexes) -> Array:
        return np.zeros((len(points), self.copies, 2))

    @property
    def fields(self) -> Constant:
        return self

    def husimi(self, s: Reals, across: int) -> Reals:
        return np.ones((len(s), across))


def layer_field(
    discretisation: Discretisation,
    symmetry: SymmetryClass,
    k: float,
    vector: Array,
    points: ArrayLike,
) -> Complexes:
    """The complex field at ``points`` x + iy of any vector of unknowns, and 0 outside.

    The vector need not belong to a level, so the whole of Green's function counts.
    """
    operator, sampler, z = discretisation.operator, discretisation.sampler, np.asarray(points)
    samples = sampler.samples(symmetry, vector[:, None].astype(complex))
    state = Eigenfunctions(np.array([k]), operator, symmetry, sampler.interpolant, samples)
    folded = Folded(operator.billiard, symmetry, z.astype(complex).ravel())
    real, imaginary = (
        replace(state.fields.layer, regular=regular).field(folded.distinct).view(complex)
        for regular in (False, True)
    )
    return folded.unfold(real + 1j * imaginary).reshape(z.shape)
