"""Cutting a range of k into stretches for the count from log|det|, and counting one."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from bimcore.base.arrays import Reals
from bimcore.completeness.exact import Count, count_exactly
from bimcore.fredholm.trapezoid.clearance import traps_waves
from bimcore.solver.ground import ground_bound, lowest_k
from bimcore.solver.levels import Window
from bimcore.solver.planning import Cost, factorisation_cost
from bimcore.solver.problem import Problem
from bimcore.solver.schemes.choice import choose_scheme
from bimcore.solver.schemes.panels import first_mesh_k

_TOLERANCE = 1e-6
"""The determinant's own zeros are this accurate, whatever the tolerance of the levels."""
_MOST_LEVELS = 400
"""In one interval. A level that is a tenth of a spacing off then still spoils the fit."""
_MOST_PHASE = 30
"""An interval times the diameter. The resonances outside a convex wall allow about this much."""
_MOST_RATIO = 12
"""Of the two ends of an interval."""
_END_RATIO = 25
"""An interval is at most this many times as long as the list goes on past it."""
_STRETCH = 0.1
"""The last interval may be this much too long, rather than leave a sliver."""
_USUAL_SAMPLES = 18
"""The mean number of samples in an interval. Measured."""
_SAMPLES_WITH_TRAPS = 60
"""The same beside a hole or a pocket, whose resonances dent the curve."""
_INTERVALS = 4
"""The most intervals in one stretch, whose samples all have the same nodes."""
_NODES_RATIO = 1.5
"""The most by which a stretch's top exceeds its start, so that few nodes are spent in vain."""


class Counting(Window, ABC):
    """A task of the exact count. It is handed to the workers as a window is."""

    @abstractmethod
    def count(self, problem: Problem) -> Count: ...

    @abstractmethod
    def cost(self, problem: Problem) -> Cost: ...


@dataclass(frozen=True, eq=False)
class Stretch(Counting):
    """A range on which log|det| is fitted, cut at ``edges``, with the levels in and around it."""

    edges: Reals
    k: Reals
    k_error: Reals

    def count(self, problem: Problem) -> Count:
        start, problem = time.thread_time(), replace(problem, tolerance=_TOLERANCE)
        discretisation = choose_scheme(problem, self.high).discretisation
        spacing = problem.spacing(self.high)

        def log_determinant(k: float) -> float:
            return discretisation.factors(problem.symmetry_class, k).log_determinant()

        from_estimate = self.low <= lowest_k(problem) and not ground_bound(problem)
        error = np.where(self.k > 0, self.k_error + _TOLERANCE * spacing, 0)
        count = count_exactly(log_determinant, self.k, error, self.edges, spacing, from_estimate)
        return replace(count, seconds=time.thread_time() - start)

    def cost(self, problem: Problem) -> Cost:
        one = factorisation_cost(problem, self.high, in_double=True)
        samples = _SAMPLES_WITH_TRAPS if traps_waves(problem.billiard) else _USUAL_SAMPLES
        return replace(one, seconds=one.seconds * samples * (len(self.edges) - 1))


@dataclass(frozen=True, eq=False)
class Listed:
    """The levels that claim to be all in [low, high). From the ground state ``low`` is −∞."""

    low: float
    high: float
    k: Reals
    k_error: Reals


def cut_stretches(problem: Problem, listed: Listed, low: float, high: float) -> list[Stretch]:
    """Stretches that cover [low, high], which must lie within the list."""
    low = max(low, lowest_k(problem))
    # A range so short that it cannot keep its samples clear of a level borrows from the list.
    if 0 < high - low < (room := min(listed.high - high, low - listed.low, high / 10) / 2):
        low, high = low - room, high + room
    edges = [high]
    while (top := edges[-1]) > low:
        longest = min(
            _MOST_LEVELS * problem.spacing(top),
            _MOST_PHASE / problem.billiard.diameter,
            top * (1 - 1 / _MOST_RATIO),
            top * (1 - (top / listed.high) ** _END_RATIO),
            (top - listed.low) * _END_RATIO / (_END_RATIO + 1),
        )
        last = top - low < (1 + _STRETCH) * longest and low > top / 2
        edges.append(low if last else max(low, top - max(longest, 1e-9 * top)))

    stretches, first = [], first_mesh_k(problem)
    while len(edges) > 1:
        count = len(edges) - 1
        if edges[0] > first:
            count = max(1, sum(edges[0] <= _NODES_RATIO * k for k in edges[1 : _INTERVALS + 1]))
        own, edges = np.array(edges[count::-1]), edges[count:]
        length = max(own[-1] - own[0], problem.spacing(own[-1]))
        start = own[0] - length if own[0] > lowest_k(problem) else -np.inf
        near = slice(*np.searchsorted(listed.k, [start, own[-1] + length]))
        stretches.append(Stretch(own[0], own[-1], own, listed.k[near], listed.k_error[near]))
    return stretches[::-1]
