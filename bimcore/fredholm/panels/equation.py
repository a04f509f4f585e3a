"""An operator's equation as the panels test it.

Every row is Green's formula for the field F outside, F = 0, or else the whole matrix is the
transpose of such rows. So on mixed walls the equation of a Dirichlet piece is ψ = 0. That is of the
first kind, which Galerkin's method bears, and it spares a kernel in 1/r².

Slits need that kernel. Both faces of one have unknowns, as any wall has. But the outside between
them has no width, so that F = 0 there would be one equation twice, and so would ∂F/∂n = 0. A
face's row is therefore

    ∂F/∂n − κ·F = 0,

in which the sum of two twins' rows is the one equation and their difference the other. In a
billiard with slits all walls but Dirichlet's get that row too. With F = 0 alone, nothing would stop
a flow from leaking round the foot of a slit. Dirichlet walls keep F = 0.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from bimcore.base.arrays import Flags, Integers, Reals
from bimcore.base.compiled import inlined
from bimcore.fredholm.operators import Operator

_STIFFNESS = 1.5
"""κ over k. A slot outside that is too narrow for absorbers then has no resonance up to k."""


class Equation(NamedTuple):
    """On each piece or at each point: what a row measures, and what an unknown stands for."""

    value: Reals
    slope: Reals
    """A row's multiples of F and of ∂F/∂n."""
    dipole: Reals
    charge: Reals
    """The sources of F, for u = 1."""

    @classmethod
    def of(cls, operator: Operator, k: float) -> Equation:
        """On each piece, for wavenumbers up to k."""
        blocks, faces = operator.blocks, list(operator.billiard.twins)
        slope = np.full(len(blocks.dipole), float(operator.is_adjoint))
        value = 1 - slope
        if faces:
            slope[blocks.dipole] = slope[faces] = 1
            value[slope == 1] = -_STIFFNESS * k
        return cls(value, slope, blocks.dipole.astype(float), blocks.charge)

    @classmethod
    def single_layer(cls, count: int) -> Equation:
        """The field of charges, on so many pieces."""
        return cls(np.ones(count), np.zeros(count), np.zeros(count), np.ones(count))

    @property
    def transposed(self) -> Equation:
        """That of the transposed matrix, in which rows and sources change places."""
        return Equation(self.charge, -self.dipole, -self.slope, self.value)

    @property
    def first_kind(self) -> Flags:
        """Where the unknown is a charge alone."""
        return np.asarray(self.dipole == 0)

    def at(self, chosen: Integers) -> Equation:
        return Equation(*(x[chosen] for x in self))


@inlined
def kernel_factors(d: Any, normal: Any, other: Any, row: Any, source: Any) -> tuple[Any, Any, Any]:
    """2a, 2b and 2c of `bimcore.fredholm.panels.dynamic`, without the weights of the points.

    Each argument is a pair. The first three are x and y of the chord to the target, and of the
    normals at the target and the source. The last two are the halves of an `Equation`.
    """
    (value, slope), (dipole, charge), inverse = row, source, 1 / (d[0] * d[0] + d[1] * d[1])
    across, along = normal[0] * d[0] + normal[1] * d[1], other[0] * d[0] + other[1] * d[1]
    cosines = across * along * inverse
    turning = normal[0] * other[0] + normal[1] * other[1] - 2 * cosines
    a = value * dipole * along + slope * (charge * across + dipole * turning)
    return a * inverse, -value * charge, slope * dipole * cosines
