"""Solving a window for its states. This is the only place where states call the solver."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bimcore.base.arrays import Array, Reals
from bimcore.base.errors import WindowError
from bimcore.fredholm.quadrature import Sampler
from bimcore.solver import window as solver
from bimcore.solver.levels import Levels, Window
from bimcore.solver.problem import Problem
from bimcore.solver.schemes.choice import expected_scheme

LOOSEST = 1e-6
"""The loosest tolerance at which states are measured or kept."""
CLOSE_LEVELS = 1e-4
"""Levels closer than this, in mean spacings, have their states orthogonalised together."""
_SLOPE_TOLERANCE = 1e-8
"""The tolerance on panels, for states that are kept and whose norm needs ∂ψ/∂s."""
_ERRORS_APART = 10
"""Close levels are a multiplet if they are within so many times the sum of their errors."""
_MIXING_TOLERANCES = 100
"""The solver may mix the states of distinct levels that are within so many tolerances."""
_UNMIXING_TOLERANCE = 1e-9
"""A window with such levels is solved once more, to this tolerance."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The levels of a window, with the unknowns of each state as a column of ``vectors``."""

    problem: Problem
    """It has the tolerance to which the window was solved."""
    levels: Levels
    sampler: Sampler
    vectors: Array
    strengths: Array
    """Those of the scatterers, which ``vectors`` leaves out."""

    @cached_property
    def clusters(self) -> list[range]:
        """The levels, split wherever two neighbours are further apart than `CLOSE_LEVELS`."""
        return self._split(np.inf)

    @cached_property
    def multiplets(self) -> list[range]:
        """The clusters, split wherever two neighbours can be told apart."""
        error = self.levels.k_error
        return self._split(_ERRORS_APART * (error[1:] + error[:-1]))

    def _split(self, blur: Reals | float) -> list[range]:
        k = self.levels.k
        if not len(k):
            return []
        apart = np.diff(k) > np.minimum(blur, CLOSE_LEVELS * self.problem.spacing(k[-1]))
        cuts = [0, *(np.flatnonzero(apart) + 1), len(k)]
        return [range(first, last) for first, last in itertools.pairwise(cuts)]


def tolerances_for_norms(problem: Problem, window: Window, loosest: float) -> tuple[float, ...]:
    """The tolerances at which a window's states are kept, so that their norms are right to 1e-5.

    The norm needs ∂ψ/∂s, or ∂ψ/∂n at a slit's tip. On panels those have far fewer digits than k.
    """
    needs_slopes = problem.operator.blocks.dipole.any() or problem.billiard.twins
    tolerance = min(problem.tolerance, loosest)
    on_panels = not expected_scheme(problem, window.high).accurate_vectors
    if needs_slopes and on_panels and tolerance > _SLOPE_TOLERANCE:
        return _SLOPE_TOLERANCE, tolerance
    return (tolerance,)


def solve_states(
    problem: Problem, window: Window, tolerances: Sequence[float], effort: int = 0
) -> Solution:
    """The window at the first of the ``tolerances`` that the solver can reach.

    Each but the last starts with more nodes. It is solved more closely if its states may be mixed.
    """
    found = None
    for tolerance in tolerances[:-1]:
        with suppress(WindowError):
            found = found or _solve(problem, window, tolerance, effort + 1)
    found = found or _solve(problem, window, tolerances[-1], effort)

    k, tolerance = found.levels.k, found.problem.tolerance
    gaps = [k[multiplet[0]] - k[multiplet[0] - 1] for multiplet in found.multiplets[1:]]
    mixing_gap = _MIXING_TOLERANCES * tolerance * problem.spacing(window.high)
    if min(gaps, default=np.inf) < mixing_gap and tolerance > _UNMIXING_TOLERANCE:
        with suppress(WindowError):
            return _solve(problem, window, _UNMIXING_TOLERANCE, effort)
    return found


def _solve(problem: Problem, window: Window, tolerance: float, effort: int) -> Solution:
    """The second of two partner classes gets the conjugates of the first's states."""
    problem = replace(problem, tolerance=tolerance, refine=True)
    found = solver.converge(first_partner(problem), window, effort)
    vectors = found.vectors.conj() if problem.symmetry_class.follows_partner else found.vectors
    parts = found.discretisation.split(problem.symmetry_class, vectors)
    return Solution(problem, found.levels, found.discretisation.sampler, *parts)


def first_partner(problem: Problem) -> Problem:
    """The problem of the first of two partner classes. A class without a partner is its own."""
    one = problem.symmetry_class
    return replace(problem, symmetry=str(one.partner)) if one.follows_partner else problem
