"""What the solver asks of a discretisation, besides its matrices."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from bimcore.base.arrays import Array, Reals
from bimcore.fredholm.discretisation import Discretisation
from bimcore.fredholm.operators import FormTerms
from bimcore.solver.problem import Problem


class Size(NamedTuple):
    """What a window's design needs to know of its unknowns."""

    unknowns: float
    rounding_gain: float
    """How much the shape amplifies the rounding of the matrix."""
    kept_bytes: float = 0
    """The memory that the discretisation holds beside the pencil."""
    setup_bytes: float = 0
    """The memory that it needs for a while, before there is a pencil."""


class StationaryForm(NamedTuple):
    """A quadratic form with which `bimcore.solver.sharpen` doubles the digits of the levels."""

    residual: float
    """The residual at which the iteration may then stop."""
    terms: Callable[[float, float, float, Array], FormTerms]
    """From k0, the reach, an accuracy and some vectors: the form's Taylor coefficients."""
    taper: Callable[[], Reals]
    """Factors on the iteration's random start, which are small where the form amplifies noise."""


class Gains(NamedTuple):
    """For each root, how much its error exceeds that of a well-conditioned eigenvalue of K."""

    discretisation: Reals | float
    rounding: Reals | float


@dataclass(frozen=True)
class Scheme(ABC):
    """One way to discretise a problem for wavenumbers up to ``k``, at its ``effort``-th retry."""

    problem: Problem
    k: float
    effort: int = 0

    accurate_vectors: ClassVar[bool]
    """Whether u has as many digits as k. Only then does the real problem have the same roots."""
    bears_single: ClassVar[bool]
    """Whether A is singular only near a level, so that the first stage can use single precision."""
    has_standing_eigenvalues: ClassVar[bool]
    """Whether K has eigenvalues near 1 that hardly turn, and stand for no level."""
    most_tail_misfit: ClassVar[float]
    """The most misfit, in reaches, that a root is forgiven for being too fine for the unknowns."""
    widest_phase: ClassVar[float]
    """For speed: the largest half width of a window, times the diameter."""
    widest_share: ClassVar[float]
    """For speed: the largest half width over k. Beyond either limit, the terms multiply."""

    @property
    @abstractmethod
    def discretisation(self) -> Discretisation:
        """The unknowns. Neighbouring windows get the same ones."""

    @abstractmethod
    def size(self) -> Size:
        """The size of `discretisation`."""

    @abstractmethod
    def expected_size(self) -> Size:
        """The same to a few percent, without placing the unknowns."""

    @abstractmethod
    def eigenvalue_error(self) -> float:
        """The error allowed in an eigenvalue of K."""

    @abstractmethod
    def bearable_rounding(self, size: Size, error: float, low: float) -> float:
        """The rounding of the matrix that moves no eigenvalue by ``error``, from k = ``low`` up."""

    @abstractmethod
    def gains(self, low: float, condition: Reals, speeds: Reals) -> Gains:
        """For roots over ``low`` whose eigenvalues turn at ``speeds``, which may be NaN."""

    @abstractmethod
    def fill_work(self, size: Size, terms: int) -> float:
        """The cost of filling a pencil, in the units of `bimcore.solver.planning`."""

    @property
    def fills_in_single(self) -> bool:
        """Whether a pencil needs no term in double precision, and its roundings average out."""
        return False

    @property
    def compressible(self) -> bool:
        """Whether a pencil can be filled a slab at a time, and has blocks of low rank."""
        return False

    @property
    def tail_gain(self) -> float:
        """An eigenvalue's error over the square of its vector's `Discretisation.tails`."""
        return 1

    @property
    def thinness(self) -> float:
        """How much a thin gap amplifies the rounding of double precision itself."""
        return 1

    @property
    def expected_attempts(self) -> float:
        """The mean number of attempts at a window."""
        return 1

    def stationary_form(self) -> StationaryForm | None:
        """The form that finishes the levels, if there is one and it saves time."""
        return None
