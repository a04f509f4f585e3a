"""The solver's use of the trapezoid rule."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache

import numpy as np

from bimcore.base.arrays import Array, Reals
from bimcore.fredholm.discretisation import Resolution
from bimcore.fredholm.kernels.symmetric import TaylorRange
from bimcore.fredholm.operators import FormTerms
from bimcore.fredholm.trapezoid.clearance import traps_waves
from bimcore.fredholm.trapezoid.form import stationary_form, taper
from bimcore.fredholm.trapezoid.nodes import count_nodes
from bimcore.fredholm.trapezoid.rule import TrapezoidRule, trapezoid_rule
from bimcore.solver.accuracy import channels, efolds_for, eigenvalue_error, mean_speed
from bimcore.solver.problem import Problem
from bimcore.solver.schemes.scheme import Gains, Scheme, Size, StationaryForm

_CHANNELS_PER_RUNG = 4
"""Nodes are placed for a ladder of wavenumbers, whose rungs are so many half wavelengths apart."""
_COUNTS_PER_EFOLD = 8
"""A plan counts the nodes at so many k for each power of e, and interpolates between them."""

# Holes and pockets trap waves, and their resonances lie beside the levels.
_TRAP_GAIN = 12
"""How much such a resonance amplifies errors. Fitted to annuli and Sinai billiards."""
_TRAP_ROUNDING = 10
"""How much it amplifies rounding."""
_LOOSEST_WITH_TRAPS = 1e-7
"""With a larger error in an eigenvalue of K, its false root would look like a level."""
_USUAL_CONDITION = 4
"""A root's condition number away from any resonance."""
_MOST_TRAP_GAIN = 30
"""The most by which a larger condition number is taken to amplify errors."""
_TRAP_RETRIES = 0.7
"""The share of windows that traps send to a second attempt."""

_SLIT_ROUNDING = 4
"""How much the logarithm between the nodes at a slit's ends amplifies rounding. Measured."""
_UNEVEN_ALIASING = 200
"""Uneven nodes alias a band of waves, of which a tail shows only the shortest. Fitted to the states
that graze the walls of a ring that is cut open."""
_SLOWEST = 9
"""An eigenvalue is taken to turn at most so many times slower than the mean."""
_UNKNOWN_SLOWNESS = 4
"""And so many times slower if the first stage did not see it."""

_SHARPENED_RETRIES = 1
"""Later attempts iterate to the tolerance, and so rest on nothing that sharpening assumes."""
_SQUARE_SHARE = 0.1
"""Before sharpening, the residual's square may be this share of an eigenvalue's error."""
_LEAST_RESIDUAL = 1e-6
"""Under this residual, stopping early saves little."""
_MOST_RESIDUAL = 4e-5
"""Over this one, false roots look true."""
_FEWEST_CHANNELS = 200
"""For speed: with fewer half wavelengths along the wall, sharpening does not pay."""
_LEAST_SAVING = 30
"""For speed: nor does it unless the residual is so many times the error allowed."""

_WORK_PER_ENTRY = 600
"""The cost of storing the terms of one entry."""
_WORK_PER_IMAGE = 400
"""The cost of the kernel between two points."""
_WORK_PER_ABSORBED_TERM = 300
"""The cost of the absorbers, for each entry of each term."""
_WORK_PER_ROW = 4e5
"""The cost of correcting one row for the kernel's logarithm."""
_FILLS_PER_LINE = 16
"""The waves that one flux line diffracts cost so many fills. Several lines add all their pairs."""


class TrapezoidScheme(Scheme):
    """Few unknowns for each wavelength, but many in each corner and gap."""

    accurate_vectors = True
    bears_single = True
    has_standing_eigenvalues = False
    most_tail_misfit = 1e-4
    widest_phase = 1.5
    widest_share = 0.12

    @cached_property
    def discretisation(self) -> TrapezoidRule:
        rung, k = _CHANNELS_PER_RUNG / channels(self.problem, 1.0), self.k
        top = math.ceil(k / rung) * rung if k > rung else rung / 2 ** int(math.log2(rung / k))
        group = self.problem.symmetry_class.group
        return trapezoid_rule(self.problem.operator, self._resolution(top), group)

    def _resolution(self, top: float) -> Resolution:
        efolds = efolds_for(self.eigenvalue_error(), self.effort)
        return Resolution(top, efolds, self.effort, self.stationary_form() is not None)

    def counted_nodes(self) -> float:
        """About how many unknowns there are."""
        total = count_nodes(self.problem.operator, self._resolution(self.k))
        return max(1.0, total / self.problem.symmetry_class.copies)

    def size(self) -> Size:
        return Size(self.discretisation.size, self._rounding_gain)

    def expected_size(self) -> Size:
        step, share = divmod(_COUNTS_PER_EFOLD * math.log(self.k), 1)
        below, above = (_counted_nodes(self.problem, step + n) for n in (0, 1))
        return Size(below + (above - below) * share, self._rounding_gain)

    @property
    def _rounding_gain(self) -> float:
        of_slits = _SLIT_ROUNDING if self.problem.billiard.twins else 1
        return _TRAP_ROUNDING if self._has_traps else of_slits

    @cached_property
    def _has_traps(self) -> bool:
        """Whether the iteration must tell their false roots from levels, which takes all digits."""
        sharpened = self.stationary_form() is not None
        return self.problem.refine and not sharpened and traps_waves(self.problem.billiard)

    def eigenvalue_error(self) -> float:
        if self._has_traps:
            return eigenvalue_error(self.problem, self.k, _TRAP_GAIN, _LOOSEST_WITH_TRAPS)
        return eigenvalue_error(self.problem, self.k)

    def bearable_rounding(self, size: Size, error: float, low: float) -> float:
        return error / size.rounding_gain

    def gains(self, low: float, condition: Reals, speeds: Reals) -> Gains:
        """A slow eigenvalue is long in making up an error, and a trapped resonance amplifies it."""
        slowness = np.clip(mean_speed(self.problem) / speeds, 1, _SLOWEST)
        gain = np.nan_to_num(slowness, nan=_UNKNOWN_SLOWNESS) ** 0.5
        if self._has_traps:
            gain *= np.clip(condition / _USUAL_CONDITION, 1, _MOST_TRAP_GAIN)
        return Gains(gain, condition)

    @property
    def tail_gain(self) -> float:
        return _UNEVEN_ALIASING if self.discretisation.uneven else 1

    def fill_work(self, size: Size, terms: int) -> float:
        entry = _WORK_PER_ENTRY + _WORK_PER_IMAGE * self.problem.symmetry_class.copies
        entry += _WORK_PER_ABSORBED_TERM * terms * self._has_traps
        diffraction = 1 + _FILLS_PER_LINE * len(self.problem.operator.lines) ** 2
        return diffraction * (entry * size.unknowns + _WORK_PER_ROW) * size.unknowns

    @property
    def compressible(self) -> bool:
        """The absorbers in a trap join all parts of the wall, and leave no rank low.

        Slits, scatterers and flux lines are added to a whole pencil.
        """
        billiard = self.problem.billiard
        return not (traps_waves(billiard) or billiard.twins or len(self.problem.operator.points))

    @property
    def fills_in_single(self) -> bool:
        return self.problem.operator.kernel.fills_in_single

    @property
    def expected_attempts(self) -> float:
        return 1 + _TRAP_RETRIES * traps_waves(self.problem.billiard)

    def stationary_form(self) -> StationaryForm | None:
        problem = self.problem
        if not problem.refine or self.effort > _SHARPENED_RETRIES or problem.operator.lines:
            return None
        error = eigenvalue_error(problem, self.k)
        residual = min(math.sqrt(_SQUARE_SHARE * error), _MOST_RESIDUAL)
        saves = residual > max(_LEAST_RESIDUAL, _LEAST_SAVING * error)
        if not saves or channels(problem, self.k) < _FEWEST_CHANNELS:
            return None
        symmetry = problem.symmetry_class
        return StationaryForm(
            residual, self._form_terms, lambda: taper(self.discretisation, symmetry)
        )

    def _form_terms(self, k0: float, reach: float, accuracy: float, vectors: Array) -> FormTerms:
        taylor = TaylorRange(k0, reach, accuracy)
        return stationary_form(self.discretisation, self.problem.symmetry_class, taylor, vectors)


@lru_cache(maxsize=4096)
def _counted_nodes(problem: Problem, step: float) -> float:
    return TrapezoidScheme(problem, math.exp(step / _COUNTS_PER_EFOLD)).counted_nodes()
