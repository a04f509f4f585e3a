"""Velocities from the levels of nearby shapes, for billiards that Hadamard's formula cannot serve.

That formula is an integral along the wall. It knows nothing of a scatterer or a flux line, and
diverges at the tip of a slit.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bimcore.base.arrays import Reals
from bimcore.base.errors import InputError, WindowError
from bimcore.geometry.billiard import Billiard
from bimcore.measures.motion import changed, keeps_class
from bimcore.shapes.numbers import numbers_of
from bimcore.solver import window as solver
from bimcore.solver.levels import Window
from bimcore.solver.problem import Problem

_TOLERANCE = 1e-10
"""That of the levels whose differences are taken."""
_SHIFT = 1e-4
"""How far a step should move the fastest level, in mean spacings."""
_MARGIN = 1e-2
"""The window reaches so many mean spacings past its levels, so that none leaves it."""
_ACCURACY = 1e-3
"""The largest estimated error of a velocity, as a share of the fastest in its window."""
_AT_REST = 1e-6
"""An error that is accepted in any case, as a share of the velocity under a dilation."""
_RESCALING = 30.0
"""The most by which one attempt's step differs from the last."""
_ATTEMPTS = 5
"""The most steps that are tried."""


def needs_differences(billiard: Billiard) -> bool:
    """Whether the billiard has a slit, a scatterer or a flux line."""
    return bool(billiard.twins or billiard.scatterers or billiard.flux)


def differences(problem: Problem, k: Reals, arguments: tuple[str, ...]) -> Reals:
    """dk/d(argument) of consecutive levels, a column for each argument. NaN where it is in doubt.

    Each argument costs at least two more solves of the window.
    """
    problem = replace(problem, tolerance=min(problem.tolerance, _TOLERANCE), refine=True)
    try:
        here = _levels_near(problem, k)
    except WindowError:
        return np.full((len(k), len(arguments)), np.nan)
    return np.stack([_derivative(problem, here, argument) for argument in arguments], axis=1)


def _derivative(problem: Problem, here: Reals, argument: str) -> Reals:
    """The slope of a parabola through three shapes, with the step adjusted until it is trusted.

    The steps go one way, so a multiplet's members follow the branches into which it splits.
    """
    k, spacing = here[0], problem.spacing(here[0, -1])
    size = problem.billiard.diameter
    step = _SHIFT * spacing / k[-1] * min(size, 1)
    if argument.endswith(".radius"):  # the levels go as its logarithm, however small it is
        step = min(step, _ACCURACY * numbers_of(problem.billiard.spec())[argument])
    slopes = np.full(len(k), np.nan)
    for _ in range(_ATTEMPTS):
        try:
            sign, near, far = _two_steps(problem, k, argument, step)
        except (InputError, WindowError):
            step /= _RESCALING
            continue
        slope = (4 * near[0] - far[0] - 3 * k) / (2 * sign * step)
        noise = (4 * near[1] + far[1] + 3 * here[1]) / (2 * step)
        # The slope changes by `bend` in one step, and the parabola errs by about bend²/slope.
        bend, fastest = abs(far[0] - 2 * near[0] + k) / step, abs(slope).max()
        allowed = max(_ACCURACY * fastest, _AT_REST * k[-1] / max(size, 1))
        curved = (bend > 2 * noise) & (bend**2 > allowed * max(fastest, allowed))
        trusted = ~curved & (noise <= allowed)
        if sign < 0:  # the branch that is lowest on this side is the highest on the other
            same = np.diff(k) <= 2 * (here[1, 1:] + here[1, :-1])
            order = np.lexsort((slope, np.append(0, np.cumsum(~same))))
            slope, trusted = slope[order], trusted[order]
        slopes = np.where(np.isnan(slopes) & trusted, slope, slopes)
        if np.isfinite(slopes).all():
            break
        step *= 1 / _RESCALING if curved.any() else _RESCALING
    return slopes


def _two_steps(problem: Problem, k: Reals, argument: str, step: float) -> tuple[int, Reals, Reals]:
    """The direction, which is up unless the argument cannot grow, and the levels at each step."""
    billiard = problem.billiard
    value = numbers_of(billiard.spec())[argument]
    for sign in (1, -1):
        with suppress(InputError):
            shapes = [changed(problem, argument, value + n * sign * step) for n in (1, 2)]
            # A slit that comes loose from the wall is a loop of its own, and the levels jump.
            if all(
                len(one.loops) == len(billiard.loops) and keeps_class(problem, one)
                for one in shapes
            ):
                near, far = (_levels_near(replace(problem, billiard=one), k) for one in shapes)
                return sign, near, far
    raise InputError(f"argument: this {billiard.name} allows no change of {argument}")


def _levels_near(problem: Problem, k: Reals) -> Reals:
    """The run of consecutive levels that is nearest to ``k``, and in a second row their errors."""
    margin = _MARGIN * problem.spacing(k[-1])
    found = solver.solve_window(problem, Window(max(k[0] - margin, k[0] / 2), k[-1] + margin))
    if len(found.k) >= len(k):
        misfits = abs(sliding_window_view(found.k, len(k)) - k).max(axis=1)
        if misfits.min() < margin:
            first = misfits.argmin()
            return np.array([found.k, found.k_error])[:, first : first + len(k)]
    raise WindowError(f"the levels near k = {k[0]:.10g} moved too far to be followed")
