"""One attempt at the resonances in one box: fill, factorise, iterate, count and judge."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bimcore.base.arrays import Complexes, Flags, Reals
from bimcore.cavity.count import Circle
from bimcore.cavity.design import FINEST, Design, speed
from bimcore.cavity.equations import Equations
from bimcore.cavity.fill import Filler
from bimcore.cavity.nullfield import stray_fields
from bimcore.cavity.radiation import resolve_widths
from bimcore.fredholm.matrices import Factors, Pencil
from bimcore.solver import roots as solver
from bimcore.solver.companion import Companion

_LEAST_FALSE_FIELD = 0.02
"""A root that leaves more stray field than this is false."""
_MOST_TRUE_FIELD = 0.005
"""One that leaves less is true. In between, the attempt is in doubt."""
_UNSETTLED = 3
"""A Ritz value is followed if it lies within so many of its errors of the box."""
_ITERATION_SHARE = 1.0
"""The iteration's goal, over the matrix's error as a distance in k."""
_GAIN = 1.5
"""On a root's sensitivity, which a few random vectors measure only roughly."""
_PHASE_ROUNDING = 4 * float(np.finfo(float).eps)
"""The rounding of k itself."""


@dataclass(frozen=True, eq=False)
class Attempt:
    """The true roots in a box, in no order."""

    equations: Equations
    k: Complexes
    k_error: Reals
    vectors: Complexes
    q_is_bound: Flags
    """Where −Im k is only the most that it may be."""
    wanted_error: Reals
    """The k_error with which each Q would be resolved, up to `radiation.HIGHEST_Q`."""
    counted: bool | None
    doubtful: bool
    """Whether a root is neither plainly true nor plainly false, or the iteration did not settle."""


def attempt(design: Design) -> Attempt:
    """It raises ``LinAlgError`` if the box's centre is a root."""
    filler, box = Filler(design.equations, design.expansion), design.box
    pencil, circle = filler.pencil(design.precisions), None
    if design.problem.counts:
        circle = Circle.sampled(pencil, design.count_points, design.count_numbers)
    factors = pencil.factorise()
    found = _iterate(design, pencil, factors)
    counted = circle.confirms(factors.log_determinant(), found.y) if circle else None

    k = design.expansion.k(found.y)
    inside = np.flatnonzero(box.holds(k))
    k, vectors = k[inside], found.vectors[:, inside]
    stray = stray_fields(filler, found.y[inside], vectors)
    assert found.residue is not None
    # The pencil is the matrix times a factor, and y moves about `shift` times as fast as k.
    factor = abs(design.expansion.factor(found.y[inside]))
    sensitivity = found.residue[inside] * factor / pencil.series.shift
    error = found.error[inside] + _matrix_errors(design, k, vectors, sensitivity)
    true = stray < _LEAST_FALSE_FIELD
    doubtful = bool((stray[true] > _MOST_TRUE_FIELD).any()) or not (found.converged or counted)
    k, error, vectors = k[true], error[true], vectors[:, true]
    k, is_bound, wanted = resolve_widths(
        design.equations, k, error, vectors, speed(design.problem, box.right)
    )
    return Attempt(design.equations, k, error, vectors, is_bound, wanted, counted, doubtful)


def _iterate(design: Design, pencil: Pencil, factors: Factors) -> solver.Roots:
    series, size, block = pencil.series, design.krylov_size, design.block
    degree = series.terms - 1
    if degree * pencil.size < 4 * size:  # empty terms leave room for blocks to span all of it
        degree += math.ceil(4 * block / pencil.size)
    block = min(block, pencil.size)
    noise = np.random.default_rng(design.effort).standard_normal((block, 2 * pencil.size))
    # From this start the iteration also tells how sensitive each root is.
    start = factors.solve(noise.view(complex) / math.sqrt(2))

    def in_box(theta: Complexes, error: Reals) -> Flags:
        margin = _UNSETTLED * error / (abs(theta) ** 2 * series.shift)
        return design.box.holds(
            design.expansion.k(1 / theta), np.minimum(margin, series.reach / 10)
        )

    accuracy = max(design.accuracy, FINEST * design.growth)
    goal = _ITERATION_SHARE * accuracy / speed(design.problem, abs(design.box.centre))
    return solver.find_roots(Companion(pencil, factors.solve, degree), start, size, goal, in_box)


def _matrix_errors(design: Design, k: Complexes, vectors: Complexes, sensitivity: Reals) -> Reals:
    """How far the errors of the nodes, the polynomial and rounding may have moved each root."""
    equations, problem = design.equations, design.problem
    parts = vectors.reshape(equations.nodes.size, len(problem.arrangement.parts), len(k))
    tails = sum(
        equations.nodes.tails(equations.symmetry, part) ** 2 * (abs(part) ** 2).sum(axis=0)
        for part in parts.transpose(1, 0, 2)
    )
    planned = math.exp(-design.resolution.efolds) * design.growth + design.least_error
    error = planned + design.expansion.series.error + tails
    gain = _GAIN * np.maximum(sensitivity, 1 / speed(problem, abs(design.box.centre)))
    position = 1 + abs(problem.arrangement.centre) / problem.arrangement.diameter
    rounding = _PHASE_ROUNDING * abs(k) * position
    return np.asarray(gain * error + rounding)
