"""How one window is attempted: all follows from the shape, k and the tolerance.

Constants marked *for speed* cannot make a level wrong, since every attempt checks its own result.
They were fitted to the least cost in ``make bench`` and ``python -m benchmarks.low_levels``.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bimcore.base.arrays import Flags, Reals
from bimcore.fredholm.dense.tiles import BLOCK, HALF_BLOCK
from bimcore.fredholm.matrices import Precisions
from bimcore.fredholm.scatterers import scatterers_of
from bimcore.fredholm.series import Series, choose_series
from bimcore.solver.accuracy import allowed_error, mean_speed, relative_speed, residual_share
from bimcore.solver.ground import lowest_k
from bimcore.solver.levels import Window
from bimcore.solver.precision import choose_precisions, with_compression
from bimcore.solver.problem import Problem
from bimcore.solver.schemes.choice import choose_scheme, expected_scheme
from bimcore.solver.schemes.scheme import Scheme, Size, StationaryForm
from bimcore.solver.widths import overlap

_OFF_CENTRE = 0.011
"""k0 lies this share of the half width off centre, where a round number might be a level."""
_OFF_CENTRE_GROWTH = -1.7
"""Each retry multiplies that by this, so that no two attempts have the same k0."""
_ASIDE_SHARE = 0.1
"""To keep clear of known levels, k0 moves by a spacing, or this share of the half width if less."""
_ASIDE_PLACES = 33
"""The places that are tried for it."""
_SLACK = 1.005
"""The polynomial reaches a little past the window, for roots that rounding puts on its edge."""
_LEAST_PHASE = 2e-6
"""How well the first stage, which is in single precision, knows an eigenvalue of K near 1."""
_LEAST_PHASE_IN_SINGLE = 2e-5
"""At half of this, single factors left more rounding in the disc's levels than was estimated."""

WORST_CHORDS = 4
"""How much worse than typical the series is for a state that lives on the longest chords."""
_SERIES_SHARE = 0.08
"""The share of the error allowed that goes to the series, on typical chords."""
_ITERATION_SHARE = 0.5
"""The share that goes to the iteration."""
_ROUNDING_SHARE = 0.15
"""The share that goes to single precision."""
_SERIES_BEFORE_SHARPENING = 7
"""Before sharpening, the series may err by this × `_SERIES_SHARE` × the form's residual."""
_ITERATION_BEFORE_SHARPENING = 1.5
"""The same for the iteration. The two squares then leave an eighth of the error allowed each."""
_PENCIL_GAIN_PER_EFFORT = 10
"""Each retry makes the pencil so many times more accurate."""
_GOAL_GAIN_PER_EFFORT = 3
"""And the iteration so many times."""

_FEW_UNKNOWNS = 600
"""For speed: with more, a pass over the matrices is bound by memory, and should do all it can."""
_FEW_LEVELS = 10
"""For speed: with fewer in a window, a complex iteration costs least with `_NARROWEST_BLOCK`."""
_NARROWEST_BLOCK = 2
"""A block of one vector could not tell that a level is a multiplet."""
# For speed, the sizes of the Krylov spaces. A radian is one of the phase at the window's edge.
# Those of refinement are rather too large, since a second look at the roots is dear.
_SECTOR_VECTORS_PER_LEVEL = 1.9
_SECTOR_BLOCKS = 3.5
_SECTOR_BLOCKS_PER_RADIAN = 4
_KRYLOV_VECTORS_PER_LEVEL = 1.68
_KRYLOV_VECTORS_PER_LEVEL_AND_DIGIT = 0.05
_KRYLOV_BLOCKS_PER_DIGIT = 1.2
_KRYLOV_BLOCKS_PER_DIGIT_AND_RADIAN = 0.75


class _Aims(NamedTuple):
    """The errors that the parts of an attempt may make."""

    pencil: float
    """In an eigenvalue of K."""
    rounding: float
    """The same for the pencil's rounding."""
    iteration: float
    """In k."""


@dataclass(frozen=True, eq=False)
class Design:
    """How one attempt at one window is made."""

    scheme: Scheme
    size: Size
    low: float
    high: float
    """The window with its overlap."""
    allowed: float
    """The largest error in k."""
    goal: float
    """The error in k at which the iteration stops."""
    series: Series
    precisions: Precisions
    noise: float
    """What single precision and compression add to a well-conditioned eigenvalue of K."""
    expected_levels: float
    """How many Weyl's law expects within the reach of the series."""
    block: int
    """The vectors in a Krylov block."""
    form: StationaryForm | None
    """If the iteration stops at half the digits, the form with which its levels are sharpened."""
    least_phase: float
    """k0 must move unless the eigenvalues of K(k0) keep this far from 1.

    The real problem loses a level that lies within its own error of k0, and single precision needs
    more room. Once k0 has been moved, there is no such test.
    """

    @property
    def problem(self) -> Problem:
        return self.scheme.problem

    @property
    def real_states(self) -> bool:
        return self.problem.operator.is_real(self.problem.symmetry_class)

    @property
    def real(self) -> bool:
        """Whether roots are sought in the real problem, or in the complex one."""
        return self.real_states and self.scheme.accurate_vectors

    @property
    def form_accuracy(self) -> float:
        """The error of ``form`` on the longest chords."""
        error = WORST_CHORDS * _SERIES_SHARE * self.scheme.eigenvalue_error()
        return float(error / _PENCIL_GAIN_PER_EFFORT**self.scheme.effort)

    @property
    def sector_size(self) -> int:
        """The Krylov vectors that the first stage needs."""
        blocks = _SECTOR_BLOCKS + _SECTOR_BLOCKS_PER_RADIAN * self.series.edge
        return math.ceil(_SECTOR_VECTORS_PER_LEVEL * self.expected_levels + blocks * self.block)

    def krylov_size(self, levels: float, block: int) -> int:
        """The vectors that refinement needs for so many levels."""
        blocks = _KRYLOV_BLOCKS_PER_DIGIT + _KRYLOV_BLOCKS_PER_DIGIT_AND_RADIAN * self.series.edge
        per_digit = _KRYLOV_VECTORS_PER_LEVEL_AND_DIGIT * levels + blocks * block
        digits = math.log10(self.series.reach / self.goal + 10)
        return math.ceil(_KRYLOV_VECTORS_PER_LEVEL * levels + per_digit * digits)

    def holds(self, k: Reals) -> Flags:
        """Which wavenumbers lie in the window."""
        return (k >= self.low) & (k < self.high)


def design_for(
    problem: Problem, window: Window, effort: int = 0, block: int = 0, known: Reals | None = None
) -> Design:
    """Choose the unknowns, the polynomial, the precisions and the Krylov sizes.

    ``block`` is the least number of vectors in a Krylov block. k0 keeps clear of ``known`` levels.
    """
    scheme = choose_scheme(problem, window.high + overlap(problem, window.high), effort)
    return _design(scheme, scheme.size(), window, block, known)


def expected_design(problem: Problem, window: Window) -> Design:
    """The design of a window's first attempt, with its unknowns only estimated."""
    scheme = expected_scheme(problem, window.high + overlap(problem, window.high))
    return _design(scheme, scheme.expected_size(), window, 0, None)


def _design(scheme: Scheme, size: Size, window: Window, block: int, known: Reals | None) -> Design:
    problem, high = scheme.problem, scheme.k
    extra = scatterers_of(problem.billiard, problem.symmetry_class).count
    size = size._replace(unknowns=size.unknowns + extra)
    low = max(window.low, lowest_k(problem)) - (high - window.high)
    k0 = _reference_point(scheme, low, high, known)
    reach = _SLACK * max(k0 - low, high - k0)

    form = scheme.stationary_form()
    aims = _aims(scheme, size, form)
    accuracy = max(_SERIES_SHARE * aims.pencil * relative_speed(problem, k0 - reach), 1e-15)
    with_h0 = problem.operator.kernel.has_single_layer or len(problem.operator.points) > 0
    series = choose_series(k0, reach, problem.operator.longest_path, accuracy, with_h0)
    bearable = scheme.bearable_rounding(size, _ROUNDING_SHARE * aims.rounding, low)
    if form is None:
        bearable /= problem.operator.rounding_gain(
            below_first_level=relative_speed(problem, low) < 1
        )
    precisions, noise = choose_precisions(series, size.unknowns, bearable, scheme.fills_in_single)
    if scheme.compressible:
        precisions, noise = with_compression(precisions, noise, series, size.unknowns, bearable)
    least_phase = _LEAST_PHASE if precisions.double_factors else _LEAST_PHASE_IN_SINGLE
    levels = 2 * reach / problem.spacing(window.high)
    return Design(
        scheme=scheme,
        size=size,
        low=low,
        high=high,
        allowed=allowed_error(problem, window.high),
        goal=aims.iteration,
        series=series,
        precisions=precisions,
        noise=noise,
        expected_levels=levels,
        block=max(block, _block(scheme, size, levels)),
        form=form,
        least_phase=least_phase if scheme.bears_single and known is None else -math.inf,
    )


def _block(scheme: Scheme, size: Size, levels: float) -> int:
    """A narrow block needs fewer vectors in all, but more passes over the matrices."""
    if size.unknowns >= _FEW_UNKNOWNS:
        return BLOCK
    return _NARROWEST_BLOCK if levels < _FEW_LEVELS and not scheme.accurate_vectors else HALF_BLOCK


def _reference_point(scheme: Scheme, low: float, high: float, known: Reals | None) -> float:
    """A k0 near the middle, as far as may be from the ``known`` levels."""
    half = (high - low) / 2
    k0 = low + half * (1 + _OFF_CENTRE * _OFF_CENTRE_GROWTH**scheme.effort)
    if known is None:
        return k0
    aside = min(scheme.problem.spacing(k0), _ASIDE_SHARE * half)
    places = k0 + np.linspace(-aside, aside, _ASIDE_PLACES)
    return float(places[abs(places[:, None] - known).min(axis=1).argmax()])


def _aims(scheme: Scheme, size: Size, form: StationaryForm | None) -> _Aims:
    speed, share = mean_speed(scheme.problem), residual_share(size.unknowns)
    if form is None:
        pencil = rounding = scheme.eigenvalue_error()
        goal = min(allowed_error(scheme.problem, scheme.k), WORST_CHORDS * pencil / speed)
    else:
        pencil = _SERIES_BEFORE_SHARPENING * form.residual
        rounding = pencil * share  # sharpening squares the whole residual that rounding leaves
        goal = _ITERATION_BEFORE_SHARPENING * form.residual * share / speed
    pencil /= _PENCIL_GAIN_PER_EFFORT**scheme.effort
    goal *= _ITERATION_SHARE / _GOAL_GAIN_PER_EFFORT**scheme.effort
    return _Aims(pencil, min(pencil, rounding), goal)
