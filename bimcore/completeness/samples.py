"""The count from pivots: where it can be trusted, where it is taken, and what it proves.

If two samples count as many levels between them as the list has, and every listed level there is
true and has a state of its own (`bimcore.solver.green`), then none is missing either.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from bimcore.base.arrays import GOLDEN
from bimcore.completeness.exact import Count
from bimcore.completeness.holes import doubt_by_holes, without_holes
from bimcore.completeness.pivots import determinant_phase
from bimcore.completeness.scales import doubt_by_bends
from bimcore.completeness.spans import Span, joined
from bimcore.completeness.stretches import Counting, Listed
from bimcore.fredholm.panels.survey import survey
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.junctions import junctions, without_slits
from bimcore.geometry.walls import DIRICHLET, NEUMANN
from bimcore.geometry.weyl import class_terms
from bimcore.solver.levels import Window
from bimcore.solver.planning import Cost, factorisation_cost
from bimcore.solver.precision import precisions_at_one_k
from bimcore.solver.problem import Problem
from bimcore.solver.schemes.choice import choose_scheme, highest_k_for_panels

WINDOWS_PER_SAMPLE = 24
"""A long range is sampled after so many windows. A sample costs about a fifth of one.

More would catch no more. They would only shorten the range that must be fitted after a fault.
"""
FEWEST_SAMPLES = 3
"""So many must agree on the number of levels under a range. The ground state counts as one."""
_STRIDES = (GOLDEN, math.sqrt(2) - 1, math.sqrt(7) - 2)
"""Neighbouring samples eliminate the unknowns in different orders, and so do not err alike."""
_CLEAR = 0.15
"""A sample counts only if it is within this of a whole number."""
_MOST_DOUBT = 0.3
"""The most by which Weyl's law for the outside may be expected to err, in levels."""
_NARROWEST_AT_SLIT = math.radians(59)
"""In a narrower foot or bend of a slit, the nodes can give A(k) a negative eigenvalue."""
_LINE_TERM = 1 / 8
"""The most that a flux line takes from Weyl's constant."""
_TRIALS = np.linspace(0, 1, 33)
"""The places in a range that are tried for a sample."""
_LEAST_CLEARANCE = 10
"""A sample keeps so many times their error away from the levels."""


@dataclass(frozen=True, eq=False)
class Sample(Counting):
    """A count of the levels below k = ``low`` = ``high``, with the unknowns of ``window``."""

    window: Window
    stride: float

    def count(self, problem: Problem) -> Count:
        start, symmetry = time.thread_time(), problem.symmetry_class
        scheme = choose_scheme(problem, max(self.high, self.window.high))
        unknowns = scheme.discretisation.keeping_signs(symmetry)
        precisions = precisions_at_one_k(scheme)
        matrix = unknowns.matrix(symmetry, self.high, False, precisions, reuse=True)
        smooth = class_terms(*without_slits(problem.billiard, symmetry), problem.wall, outside=True)
        scatterers = unknowns.scatterers(symmetry)
        wall = slice(len(matrix) - scatterers.count)
        on_hole, error = unknowns.on_hole(symmetry), scheme.eigenvalue_error()
        outer = without_holes(matrix[wall, wall], on_hole, error * scheme.thinness)
        below = replace(smooth, scatterers=None).count(self.high)
        below += unknowns.row_phase(symmetry) / math.pi
        below -= math.nan if outer is None else determinant_phase(outer, self.stride) / math.pi
        below -= scatterers.levels_lifted(matrix, self.high)
        clear = abs(below - np.rint(below)) < _CLEAR
        return Count(
            below=round(below) if clear else None, samples=1, seconds=time.thread_time() - start
        )

    def cost(self, problem: Problem) -> Cost:
        return factorisation_cost(problem, self.high, in_double=False)


def trusts_pivots(problem: Problem, k: float) -> bool:
    """Whether the count from pivots has been found right on such walls and shapes, at such a k.

    Weyl's law for the outside must hold to a fraction of a level. It does if the outside traps no
    waves, either the waves resolve all bends or the wall is nearly convex, and the terms of the
    class's rotations have settled. Nor may the holes trap waves, taken as obstacles in the plane.
    """
    billiard = without_slits(problem.billiard, problem.symmetry_class)[0]
    if problem.billiard.twins and k <= highest_k_for_panels(problem):
        return False
    if any(one.narrowest < _NARROWEST_AT_SLIT for one in junctions(problem.billiard).values()):
        return False
    if problem.wall not in (DIRICHLET, NEUMANN) or not _is_open_outside(billiard):
        return False
    dents, corners = _roughness(billiard)
    by_dents = (dents * k / (4 * math.pi) + corners) / problem.symmetry_class.copies
    by_bends = doubt_by_bends(problem, np.array([k]), NEUMANN)[0]  # the less certain wall
    by_wall = min(by_dents, by_bends) + _doubt_by_lines(problem, k) + doubt_by_holes(problem, k)
    return bool(max(by_wall, _doubt_by_rotations(problem, k)) < _MOST_DOUBT)


def _doubt_by_lines(problem: Problem, k: float) -> float:
    """The terms of flux lines add up only if they lie many waves apart."""
    places = [at for at, _ in problem.operator.lines]
    nearest = (min((abs(a - b) for b in places if b != a), default=math.inf) for a in places)
    return sum(_LINE_TERM / math.sqrt(1 + k * distance) for distance in nearest)


def _doubt_by_rotations(problem: Problem, k: float) -> float:
    """How far the terms of a class's rotations may be from their limits, in levels.

    In a disc, a rotation by θ has the term (1 − J₀(k·d))/(4·sin²(θ/2)), where d is how far it moves
    the wall. Weyl's law leaves out J₀, which is under √(2/πkd). The two smallest rotations of a
    group of order n can thus move the count by n/20 levels, and they fade only as 1/√k.
    """
    group = problem.symmetry_class.group
    chords = abs(1 - group.turns[~group.flips][1:])  # 2·sin(θ/2)
    moved = chords * abs(survey(problem.billiard).point - group.centre).min()
    bessel = 1 / np.sqrt(np.maximum(math.pi * k * moved / 2, 1))
    return float(np.sum(bessel / chords**2)) / problem.symmetry_class.copies


@lru_cache(maxsize=16)
def _is_open_outside(billiard: Billiard) -> bool:
    """Whether there is no inward cusp, and no two outer walls face across the outside."""
    cusp = any(ends and ends[0] == 2 * math.pi for ends in billiard.angles)
    found = survey(billiard)
    return not cusp and not np.isfinite(found.outside[found.loop == 0]).any()


@lru_cache(maxsize=16)
def _roughness(billiard: Billiard) -> tuple[float, float]:
    """How much longer the outer wall is than its convex hull, and its corners' Weyl terms."""
    wall = billiard.loops[0]
    z = np.append(survey(billiard).point, [piece.ends[0] for piece in wall])
    hull = ConvexHull(np.column_stack([z.real, z.imag]), qhull_options="QJ").area
    outside = np.array([2 * math.pi - ends[0] for ends in billiard.angles[: len(wall)] if ends])
    dents = math.fsum(piece.length for piece in wall) - hull
    return dents, float(np.sum((math.pi - outside) ** 2 / outside) / 24 / np.pi)


def place_samples(
    problem: Problem, listed: Listed, windows: Sequence[Window], whole: Span
) -> list[Sample]:
    """Samples just outside both ends of ``whole``, and others within it, in order of k."""
    low, high = whole
    inner = [w.high for w in windows[WINDOWS_PER_SAMPLE - 1 :: WINDOWS_PER_SAMPLE] if w.high < high]
    inner = [k for k in inner if k > low] or [high - (high - low) / 4]
    ranges = [(max(k - problem.spacing(k), (low + k) / 2), k) for k in inner]
    ranges = [*[(listed.low, low)] * (listed.low > 0), *ranges, (high, listed.high)]
    tops = np.array([window.high for window in windows])
    samples: list[Sample] = []
    for start, stop in ranges:
        near = slice(max(listed.k.searchsorted(start) - 1, 0), listed.k.searchsorted(stop) + 1)
        trials = start + (stop - start) * _TRIALS
        clearance = abs(trials[:, None] - [listed.low, *listed.k[near], listed.high]).min(axis=1)
        k, error = float(trials[clearance.argmax()]), listed.k_error[near].max(initial=0)
        if clearance.max() > _LEAST_CLEARANCE * error and trusts_pivots(problem, k):
            window = windows[min(int(tops.searchsorted(k)), len(windows) - 1)]
            samples.append(Sample(k, k, window, _STRIDES[len(samples) % len(_STRIDES)]))
    return samples


class Tally(NamedTuple):
    """What the samples say of a list."""

    complete: list[Span]
    """The ranges that hold just the listed levels."""
    suspect: list[Span]
    """Those in which something is amiss. The rest of the list is not judged."""
    below: int | None
    """The number of levels under the list, if all samples agree on it."""


def tally(
    listed: Listed,
    counted: Sequence[tuple[float, Count]],
    unconfirmed: Sequence[Span],
    untested: Sequence[Span],
) -> Tally:
    """Hold the counts at some k against the list.

    In the ``unconfirmed`` ranges some level failed Green's identity. They are suspect even if no
    sample near them came out clear. In the ``untested`` ones the identity was not tried.
    """
    unlisted = [(-math.inf, 0)] * (listed.low < 0) + [
        (k, count.below - int(listed.k.searchsorted(k)))
        for k, count in counted
        if count.below is not None
    ]
    result = Tally([], list(unconfirmed) if counted else [], None)
    if len(unlisted) < FEWEST_SAMPLES:
        return result
    for (low, before), (high, after) in pairwise(unlisted):
        if before != after or joined(unconfirmed, (low, high)):
            result.suspect.append((low, high))
        elif not joined(untested, (low, high)):
            result.complete.append((low, high))
    values = {value for _, value in unlisted}
    return result._replace(below=values.pop()) if len(values) == 1 and min(values) >= 0 else result
