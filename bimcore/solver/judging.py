"""The error of each candidate root, and which of them are levels.

The factors here are margins. They were fitted so that the true error stays under ``k_error`` on
the shapes with closed forms, and ``python -m benchmarks.random_shapes`` tests them afresh.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bimcore.base.arrays import Flags, Reals
from bimcore.fredholm.trapezoid.clearance import traps_waves
from bimcore.solver.accuracy import mean_speed, relative_speed, residual_share, rounding
from bimcore.solver.design import WORST_CHORDS, Design
from bimcore.solver.refine import Candidates

_MISFIT_OF_ITERATION = 20
"""The misfit that the iteration explains, for each unit of its error."""
_MISFIT_OF_NOISE = 5
"""The same for single precision."""
_USUAL_MISFIT_OF_ITERATION = 3
"""The misfit that a level usually has, for each unit of the iteration's error."""
_IMAGINARY_MARGIN = 2
"""In the complex problem a level's error is complex: its real part may be twice the other."""
_SQUARE_GAIN = 2
"""What sharpening leaves of an eigenvalue's error, in squares of the iteration's residual."""
_SERIES_RESIDUAL = 0.5
"""The residual that the series leaves, over its error on the worst chords."""

_SURELY_TRUE = 10
"""A root whose misfit is under so many times the natural one is plainly a level."""
_BORDER = 100
"""Over so many times, it is taken to be false."""
_BORDER_WITH_TRAPS = 2
"""The same beside a hole or a pocket, for a root that the stationary form also finds false."""
_SURELY_FALSE = 30
"""The factor by which a plainly false root lies beyond what a level could show."""
_NEVER_FALSE = 1e-6
"""A misfit, in reaches, under which a root is a level whatever its errors."""
_ALWAYS_FALSE = 0.02
"""A root is false if its misfit exceeds this share of the reach, plus what a level could show."""
_RESIDUAL_OF_ITERATION = 5
"""The most residual in the form that a level shows, over the iteration's times its condition."""


class Errors(NamedTuple):
    """Errors in k, one for each root."""

    total: Reals
    natural_misfit: Reals
    """The misfit that a level with that error would show."""
    sharpened: Reals
    """What sharpening would leave of ``total``."""


def errors_of(design: Design, roots: Candidates, speeds: Reals) -> Errors:
    """Add up the errors of the roots, whose eigenvalues turn at ``speeds`` (NaN if not known)."""
    problem, scheme, reach = design.problem, design.scheme, design.series.reach
    speed, share = mean_speed(problem), residual_share(design.size.unknowns)
    gain, rounding_gain = scheme.gains(design.low, roots.condition, speeds)
    planned = math.exp(-scheme.discretisation.resolution.efolds) / speed
    shortened = WORST_CHORDS * design.series.error / (speed * relative_speed(problem, design.low))
    noise = design.noise / speed
    on_wall = scheme.discretisation.split(problem.symmetry_class, roots.vectors)[0]
    tails = scheme.discretisation.tails(problem.symmetry_class, on_wall) ** 2 / speed
    rounded = rounding(problem, design.high) * scheme.thinness
    unplanned = scheme.tail_gain * tails + rounded
    error = np.hypot(roots.error, gain * planned + shortened) + unplanned + noise * rounding_gain
    forgiven = np.minimum(tails + rounded, scheme.most_tail_misfit * reach)

    squares = _SQUARE_GAIN * (roots.error**2 + noise**2) / share**2
    squares += (_SERIES_RESIDUAL * shortened) ** 2
    sharpened = np.hypot(gain * planned, design.form_accuracy / speed) + unplanned + speed * squares
    if not design.real:
        natural = error - unplanned + forgiven
        return Errors(np.maximum(error, _IMAGINARY_MARGIN * roots.misfit), natural, sharpened)
    # What the iteration and single precision do not explain of the misfit is an unforeseen error.
    explained = _MISFIT_OF_ITERATION * roots.error + _MISFIT_OF_NOISE * noise
    error += np.maximum(roots.misfit * share - explained, 0)
    natural = planned + shortened + forgiven + _USUAL_MISFIT_OF_ITERATION * roots.error + noise
    return Errors(error, natural / share, sharpened)


def true_roots(design: Design, misfit: Reals, natural: Reals) -> tuple[Flags, Flags]:
    """Which roots are levels, and for which of all that is a close call.

    A level solves the complex equation at a real k, so its misfit is only that of its errors, and
    shrinks with them. A false root is the shadow of a resonance off the real axis, and its misfit
    stays at about that distance however accurate the work. So there is a wide empty band between
    the two kinds, and the border is drawn in it. Holes and pockets have resonances close to the
    axis, and there the band is narrower. A close call sends the window to another attempt, with
    smaller errors and so a wider band.
    """
    reach = design.series.reach
    suspect = np.maximum(_BORDER * natural, _NEVER_FALSE * reach)
    true = misfit < np.minimum(suspect, _ALWAYS_FALSE * reach + _SURELY_TRUE * natural)
    if not design.real or traps_waves(design.problem.billiard):
        plainly_false = _SURELY_FALSE * suspect
    else:
        plainly_false = _ALWAYS_FALSE * reach + _SURELY_FALSE * natural
    return true, np.where(true, misfit > _SURELY_TRUE * natural, misfit < plainly_false)


def may_be_levels(design: Design, roots: Candidates, natural: Reals, residual: Reals) -> Flags:
    """Which roots could be levels in spite of their ``residual`` in the stationary form.

    A level may have a large one if its vector is spoilt where only the form can see, or is mixed
    with that of a false root beside it. In the first case its misfit is small, and in the second
    its condition number is large.
    """
    aim = design.goal * mean_speed(design.problem) / residual_share(design.size.unknowns)
    mixed = residual < _RESIDUAL_OF_ITERATION * aim * roots.condition
    border = _BORDER_WITH_TRAPS if traps_waves(design.problem.billiard) else _BORDER
    return np.asarray(mixed | (roots.misfit < border * natural))
