"""The boundary integral operators: which equation u = K(k)·u stands for which kind of wall.

With G = (i/4)·H0(k|x − y|) and the outward normal n, Green's formula turns −Δψ = k²ψ into an
equation for one unknown function u on the wall:

    wall        u        ψ inside                      K(x, y)
    Dirichlet   ∂ψ/∂n     ∮ G u ds         (charges)    2 ∂G/∂n(x)
    Neumann     ψ        −∮ ∂G/∂n(y) u ds  (dipoles)   −2 ∂G/∂n(y)
    Robin       ψ        the same, less σ·∮ G u ds     −2 ∂G/∂n(y) − 2σG

On mixed walls each piece has the u of its own kind, and ψ is the sum of their fields.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from bimcore.base.arrays import Array, Complexes, Integers, Reals
from bimcore.base.errors import InputError
from bimcore.fredholm.kernels.combined import Combined
from bimcore.fredholm.kernels.kernel import Blocks, Kernel
from bimcore.fredholm.kernels.normal_derivative import NormalDerivative
from bimcore.fredholm.plane import Lines, Plane
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.classes import SymmetryClass
from bimcore.geometry.walls import Dirichlet, Mixed, Neumann, Robin, Wall, as_derivative

_PHASE_PER_NODE = 0.6 * math.pi
"""About k·weight·cos χ, for two nodes a wavelength and a typical angle of incidence χ."""
_MOST_LINES = 8
"""The waves between every two flux lines solve one system, whose cost goes as the sixth power."""
_SPARE_EFOLDS = 2
"""The diffracted waves err by e⁻⁴ of what they aim at. Measured against Bessel series."""
_WALL_SAMPLES = 65
"""The points of each piece among which the furthest from a flux line is sought."""


class FormTerms(NamedTuple):
    """The Taylor coefficients of an operator's stationary form M(k), among some vectors u.

    The first axis is the power, and the last the vector.
    """

    among: Array
    """M among the vectors, as Hermitian matrices."""
    sketch: Array
    """A few random mixtures of the entries of M·u, in units in which M's are of order 1."""


@dataclass(frozen=True)
class Operator:
    """A(k) = 1 − K(k) on the walls of one billiard, for all its symmetry classes."""

    billiard: Billiard
    wall: Wall

    kernel: ClassVar[Kernel]
    is_adjoint: ClassVar[bool] = False
    """Whether all its equations are for ∂ψ/∂n, so that K is the transpose of a double layer."""
    corner_efolds: ClassVar[float] = 0
    """The powers of e by which the nodes in a corner must be more accurate than usual."""
    shortest_panel: ClassVar[float] = 1e-13
    """The least length of a panel that can matter, in diameters."""
    wave_tail_weight: ClassVar[float] = 0.1
    """An eigenvalue's error over the square of what a panel leaves out of a grazing wave.

    It is under 1, since few of a state's waves graze the wall. Fitted to polygons.
    """

    @cached_property
    def blocks(self) -> Blocks:
        """What u is on each piece. This also gives the field of any u, by Green's formula."""
        kinds = [self.wall.on(i) for i in range(len(self.billiard.pieces))]
        return Blocks(np.array([x.free for x in kinds]), np.array([x.sigma for x in kinds]))

    def corner(self, piece: int, other: int) -> Operator:
        """The operator whose exponents and margins hold in the corner of two pieces."""
        return operator_for(self.billiard, self.wall.between(piece, other))

    def is_real(self, symmetry: SymmetryClass) -> bool:
        """Whether the states of a class can be taken to be real."""
        return not (symmetry.is_complex or self.lines)

    @cached_property
    def lines(self) -> Lines:
        """The flux lines less their whole quanta, which only change the gauge: −½ < α ≤ ½."""
        reduced = ((at, alpha - math.ceil(alpha - 0.5)) for at, alpha in self.billiard.flux)
        return tuple((at, alpha) for at, alpha in reduced if alpha)

    @cached_property
    def points(self) -> Complexes:
        """Where states are singular inside: at the scatterers, and then at the `lines`."""
        return np.array([at for at, _ in (*self.billiard.scatterers, *self.lines)], complex)

    @cached_property
    def _furthest(self) -> float:
        """The greatest distance from a flux line to the wall."""
        u = np.linspace(0, 1, _WALL_SAMPLES)
        wall = np.concatenate([piece.point(u) for piece in self.billiard.pieces])
        return max((float(abs(wall - at).max()) for at, _ in self.lines), default=0.0)

    @cached_property
    def longest_path(self) -> float:
        """The longest way that matters between two points: a chord, or one by way of flux lines."""
        apart = max((abs(a - b) for a, _ in self.lines for b, _ in self.lines), default=0)
        return max(self.billiard.diameter, 2 * (self._furthest + apart))

    def plane(self, k: float, efolds: float) -> Plane:
        """The Green's function that the kernel is made of, for wavenumbers up to k."""
        return Plane(self.lines, k, self._furthest, efolds - _SPARE_EFOLDS)

    def node_scale(self, weight: Reals, piece: Integers) -> Reals:
        """An unknown over u, at nodes of these weights. It makes their 2-norm the L² norm of u."""
        return np.sqrt(weight)

    def balance(self, k: float) -> Reals:
        """For each piece, a factor on u that gives a typical state one mean square on them all."""
        return np.ones(len(self.billiard.pieces))

    def rounding_gain(self, below_first_level: bool) -> float:
        """How much the equation amplifies the rounding of its matrix, in unsharpened levels.

        A weak wall, or a point between free walls, has a level so low that A all but vanishes.
        """
        return math.inf if below_first_level and len(self.points) else 1


class DirichletOperator(Operator):
    """The adjoint of the double layer."""

    kernel = NormalDerivative(at_source=False)
    is_adjoint = True


class NeumannOperator(Operator):
    """The double layer."""

    kernel = NormalDerivative(at_source=True)


class RobinOperator(Operator):
    """The double layer and σ times the single layer."""

    kernel = Combined()
    corner_efolds = 2  # G joins the two sides of a corner. Fitted to rectangles.

    def rounding_gain(self, below_first_level: bool) -> float:
        """The nodes in a corner all see one another through G's logarithm. Fitted to rectangles.

        A weak wall has a level so low that A itself all but vanishes, and bears no rounding.
        """
        return math.inf if below_first_level else 30


class MixedOperator(RobinOperator):
    """The equation of its own kind on each piece."""

    shortest_panel = 1e-24  # where two kinds meet, the wall within s may weigh as much as √s
    wave_tail_weight = 1.0  # kinds that face each other outside amplify it. Fitted to sectors.

    def node_scale(self, weight: Reals, piece: Integers) -> Reals:
        """The unknowns are the nodes' charges, and ψ times the k·weight of a wave's nodes.

        In the L² norm, the entries near a junction of charges and dipoles would be as large as one
        over their distance from it. A stiff Robin wall has more charge than ψ.
        """
        dipole, sigma = self.blocks.at(piece)
        return np.where(dipole, np.hypot(_PHASE_PER_NODE, sigma * weight), weight)

    def balance(self, k: float) -> Reals:
        pieces = range(len(self.billiard.pieces))
        return np.array([as_derivative(self.wall.on(i), k) for i in pieces])


class SlitOperator(MixedOperator):
    """Any walls, of which some are the faces of slits."""

    corner_efolds = 0  # only Dirichlet walls with slits are on the trapezoid rule
    wave_tail_weight = Operator.wave_tail_weight  # a slit has no outside


_OPERATORS: dict[type[Wall], type[Operator]] = {
    Dirichlet: DirichletOperator,
    Neumann: NeumannOperator,
    Robin: RobinOperator,
    Mixed: MixedOperator,
}


def operator_for(billiard: Billiard, wall: Wall) -> Operator:
    """The operator whose null vectors are the states of a billiard with these walls."""
    if len(billiard.flux) > _MOST_LINES:
        raise InputError(
            f"flux: at most {_MOST_LINES} lines can be solved, not {len(billiard.flux)}"
        )
    return (SlitOperator if billiard.twins else _OPERATORS[type(wall)])(billiard, wall)
