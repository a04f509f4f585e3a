"""The integral equations of open cavities: Müller's, with their false roots moved off the box.

The unknowns on a wall are ψ and φ = (∂ψ/∂n)/ρ, which are the same on both sides: ρ is 1 for TM and
n² for TE. The normal points out of each loop. Green's formula gives a region two equations on each
of its walls, with s = 1 for the loop round it and −1 for those within it:

    value        E = ψ/2  + Σ s·(D·ψ − ρ·S·φ)  = 0
    derivative   F = ρφ/2 + Σ s·(T·ψ − ρ·K′·φ) = 0

S has the kernel G, D and K′ its normal derivatives at the source and at the target, and T both. A
wall's rows are the sums E + E and F + F + ik·E(outer) of its two regions, in which T's singularity
cancels. A hard obstacle has only the outer region, and only one unknown and one row.

The sums also vanish for some fields that are no resonances. Those are modes of the arrangement
turned inside out. Incoming kernels in the bounded regions, and the term ik·E, give them gain, which
lifts them over the real axis. `bimcore.cavity.nullfield` tells any that remain.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bimcore.base.arrays import Complexes, Integers
from bimcore.cavity.arrangement import Arrangement
from bimcore.cavity.expansion import Medium
from bimcore.fredholm.operators import Operator, operator_for
from bimcore.fredholm.quadrature import Trace
from bimcore.fredholm.trapezoid.rule import TrapezoidRule
from bimcore.geometry.classes import SymmetryClass
from bimcore.geometry.walls import Neumann, Wall

_MOST_INCOMING_GROWTH = 1.0
"""The powers of e by which absorption may make an incoming kernel grow across its region. Beyond
that the outgoing kernel is taken."""
_HIGHEST_POWER = 1.8
"""The wall within s of any corner weighs at least s²·log s, for which this power of s stands."""


class Side(NamedTuple):
    """One region's share in the two rows of some targets: E, and F + coupling·E."""

    region: int
    coupling: complex = 0


@dataclass(frozen=True)
class _Interface(Neumann):
    """The exponents in a cavity's corner. Both null vectors are ``singular``, except for TM."""

    singular: bool

    def corner_power(self, angle: float) -> float:
        return min(2 * self.charge_power(angle) if self.singular else 2, _HIGHEST_POWER)


class _Grading(Operator):
    """It only tells the nodes how to crowd into corners."""

    corner_efolds = 1  # G joins the two sides of a corner. Fitted to the L shape and the stadium.

    def corner(self, piece: int, other: int) -> Operator:
        return self


def grading_operator(arrangement: Arrangement) -> Operator:
    """The operator for which the nodes are placed."""
    wall = _Interface(singular=arrangement.condition != "TM")
    return _Grading(arrangement, wall)  # type: ignore[arg-type]


def media_at(arrangement: Arrangement, k: complex) -> tuple[Medium, ...]:
    """The Green's function of each region that has a field, for wavenumbers near k."""
    regions = list(zip(arrangement.indices, arrangement.region_diameters, strict=True))
    return tuple(
        Medium(n, -1 if region and (n * k).imag * size < _MOST_INCOMING_GROWTH else 1, size)
        for region, (n, size) in enumerate(regions[: 1 if arrangement.hard else None])
    )


@dataclass(frozen=True, eq=False)
class Equations:
    """One class's equations near k0. A node's unknowns are √weight·(ψ, φ/`derivative_unit`)."""

    arrangement: Arrangement
    symmetry: SymmetryClass
    nodes: TrapezoidRule
    k0: complex

    @cached_property
    def media(self) -> tuple[Medium, ...]:
        return media_at(self.arrangement, self.k0)

    @property
    def size(self) -> int:
        return self.nodes.size * len(self.arrangement.parts)

    @cached_property
    def loop(self) -> Integers:
        """The loop of each node."""
        counts = [len(loop) for loop in self.arrangement.loops]
        return np.repeat(np.arange(len(counts)), counts)[self.nodes.piece]

    def sign(self, region: int, loop: int) -> int:
        """The s of a loop in a region's equations, or 0 if it is no wall of that region."""
        return (region == loop + 1) - (region == self.arrangement.around[loop])

    def signs(self, region: int) -> Integers:
        """The same at each node."""
        loops = range(len(self.arrangement.loops))
        return np.array([self.sign(region, loop) for loop in loops])[self.loop]

    def sides(self, loop: int) -> tuple[Side, ...]:
        """The regions whose equations make the rows of a loop."""
        around = self.arrangement.around[loop]
        outer = Side(around, 1j * self._wavenumber(abs(self.arrangement.indices[around])))
        return (outer,) if self.arrangement.hard else (outer, Side(loop + 1))

    def _wavenumber(self, index: float) -> float:
        return max(index * abs(self.k0), 1 / self.arrangement.diameter)

    @cached_property
    def row_unit(self) -> float:
        """The size of a typical ∂ψ/∂n over ψ, by which the derivative's rows are divided."""
        return self._wavenumber(float(np.mean([abs(one.index) for one in self.media])))

    def derivative_unit(self, loop: int) -> complex:
        rho = sum(abs(self.arrangement.rho(side.region)) for side in self.sides(loop))
        return 2 * self.row_unit / rho

    def mixtures(self, sides: tuple[Side, ...], loop: int) -> dict[int, Complexes]:
        """For each region, the 6 × 3 matrix from its radial functions to those of the kernel.

        The first are G, P and n²k²G + 2P, as in `Medium.taylor`. With d = x − y, a = n(x)·d and
        b = n(y)·d, the sources on ``loop`` enter the rows as

            value        −b·f0·ψ                                 + f1·φ
            derivative   (−n(x)·n(y)·f0/unit + ab·f2/r² − b·f3)·ψ + (a·f4 + f5)·φ
        """
        mixtures = {}
        for region, coupling in sides:
            if s := self.sign(region, loop):
                charge = -self.arrangement.rho(region) * self.derivative_unit(loop)
                row = 1 / self.row_unit
                mixture = np.zeros((6, 3), complex)
                mixture[range(6), [1, 0, 2, 1, 1, 0]] = (
                    *(1, charge, row),
                    *(coupling * row, charge * row, coupling * charge * row),
                )
                mixtures[region] = s * mixture
        return mixtures

    def diagonal(
        self, loop: int, k: Complexes, log_step: np.ndarray, gauss: np.ndarray
    ) -> Complexes:
        """[node, row, unknown, k]: what the nodes of a loop add to their own rows.

        ``log_step`` holds each node's weight and the logarithm that the rule takes for r = 0, and
        ``gauss`` the diagonal of D and of K′.
        """
        weight, log = log_step[:, :, None]
        result = np.zeros((len(gauss), 2, 2, len(k)), complex)
        for region, coupling in self.sides(loop):
            medium, s, half = self.media[region], self.sign(region, loop), 0.5
            wavenumber = medium.index * k
            single = weight * (0.25j * medium.sense - (np.log(wavenumber / 2) + log) / math.tau)
            hypersingular = wavenumber**2 / 2 * (single + weight / (4 * math.pi))
            charge = self.arrangement.rho(region) * self.derivative_unit(loop)
            value = [half + s * gauss[:, None], -s * charge * single]
            derivative = [s * hypersingular, charge * (half - s * gauss[:, None])]
            for part in range(2):
                result[:, 0, part] += value[part]
                result[:, 1, part] += (derivative[part] + coupling * value[part]) / self.row_unit
        return result

    def on_walls(self, vectors: Complexes) -> tuple[Complexes, Complexes]:
        """ψ and φ at every node of the whole arrangement, for each column of unknowns."""
        unknown, character = self.nodes.folding(self.symmetry)
        both = np.zeros((self.nodes.size, 2, vectors.shape[1]), complex)
        parts = self.arrangement.parts
        both[:, parts] = vectors.reshape(self.nodes.size, len(parts), vectors.shape[1])
        both = both[unknown] * (character / np.sqrt(self.nodes.weight))[:, None, None]
        units = np.array([self.derivative_unit(j) for j in range(len(self.arrangement.loops))])
        return both[:, 0], both[:, 1] * units[self.loop, None]

    def along_walls(self, values: Complexes, wall: Wall) -> Sequence[Trace]:
        """Functions through ``values`` at the nodes: ψ for a Neumann ``wall``, and else φ."""
        operator = operator_for(self.nodes.billiard, wall)
        interpolant = replace(self.nodes.sampler.interpolant, operator=operator)
        return interpolant.traces(self.symmetry, values[self.nodes.images[0]])
