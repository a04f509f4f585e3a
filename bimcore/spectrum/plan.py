"""Which windows a request needs, and which of them are still to be solved."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bimcore.completeness.exact import Count
from bimcore.completeness.samples import trusts_pivots
from bimcore.completeness.spans import Span
from bimcore.completeness.weyl import guard_width, smoothing_width
from bimcore.geometry.weyl import WeylTerms
from bimcore.solver.ground import lowest_k
from bimcore.solver.levels import Window
from bimcore.solver.problem import Problem
from bimcore.solver.widths import overlap
from bimcore.spectrum.cache import WindowCache
from bimcore.spectrum.methods import method_of
from bimcore.spectrum.request import Request

_OVER_GROUND = 1.05
"""``first`` goes at least this far over the lowest k: a thin billiard starts late."""
_FROM_GROUND = 30
"""Ranks that start no higher than this are solved from the ground state."""
_WEYL_WIDTHS = 2
"""Where only Weyl's law can tell ranks, their range is padded by so many smoothing widths."""


@dataclass(eq=False)
class ClassPlan:
    """The work on one class: its windows from ``start`` to ``reach``, and what came of them."""

    problem: Any
    """A `Problem`, or a `CavityProblem`."""
    cache: WindowCache = field(default_factory=WindowCache)
    windows: list[Window] = field(default_factory=list)
    start: float = 0.0
    reach: float = 0.0
    failures: dict[Window, str] = field(default_factory=dict)
    counts: dict[Window, Count] = field(default_factory=dict)
    """What the exact count has found, by its task."""

    def cover(self, k_min: float, reach: float) -> None:
        """Tile [k_min, reach) with the ledger's windows, and with new ones where it has none."""
        known = [w for w in self.cache.ledger if w.high > k_min and w.low < reach]
        starts = [k_min, *(window.high for window in known)]
        stops = [*(window.low for window in known), reach]
        new = [
            window
            for start, stop in zip(starts, stops, strict=True)
            if start < stop
            for window in method_of(self.problem).split_range(self.problem, start, stop)
        ]
        self.cache.ledger = sorted([*self.cache.ledger, *new], key=lambda window: window.low)
        self.windows = sorted([*known, *new], key=lambda window: window.low)
        self.start, self.reach = k_min, reach

    def look_past_ends(self) -> None:
        """Add a sliver of a window at an end that the results there do not see beyond."""
        k_min, reach = self.start, self.reach
        first, last = (self.cache.entries.get(self.windows[n]) for n in (0, -1))
        below, above = overlap(self.problem, k_min or reach), overlap(self.problem, reach)
        low = k_min - below if first and first.low > k_min - below / 4 else k_min
        high = reach + above if last and last.high < reach + above / 4 else reach
        if (low, high) != (k_min, reach):
            self.cover(max(low, 0), high)
            self.start, self.reach = k_min, reach

    def unsolved(self) -> list[Window]:
        """The windows without a result, the failed ones included."""
        return [window for window in self.windows if window not in self.cache.entries]


class Assignment(NamedTuple):
    """Windows of one class to solve, in order of k. ``effort`` 1 is a second, harder try.

    The windows may also be tasks of the exact count.
    """

    class_plan: ClassPlan
    windows: list[Window]
    effort: int = 0


def pending(class_plans: Iterable[ClassPlan]) -> list[Assignment]:
    """Assignments for every window that has neither a result nor a failure."""
    assignments = [
        Assignment(t, [w for w in t.unsolved() if w not in t.failures]) for t in class_plans
    ]
    return [assignment for assignment in assignments if assignment.windows]


def lay_out(
    request: Request, class_plans: Sequence[ClassPlan], ranges: Sequence[Span] | None = None
) -> None:
    """Give each class the windows of its range, by default the `expected_range`."""
    ranges = ranges or [expected_range(request, one.problem) for one in class_plans]
    for class_plan, (start, end) in zip(class_plans, ranges, strict=True):
        class_plan.cover(start, reach(request, class_plan.problem, start, end))
        if request.counts_exactly:
            class_plan.look_past_ends()


def reach(request: Request, problem: Problem, start: float, k_max: float) -> float:
    """How far to solve: to ``k_max``, and on through the guard if there is one."""
    return k_max + guard_width(problem, k_max) if request.guarded(start) else k_max


def expected_range(request: Request, problem: Problem) -> Span:
    """The range of k, or one in which Weyl's law expects a little more than the levels wanted."""
    if request.k_max is not None:
        return request.k_min, request.k_max
    least = _OVER_GROUND * lowest_k(problem)
    if request.first is not None:
        together = WeylTerms.of_all(request.for_each_class(p.weyl for p in request.problems))
        return 0.0, max(together.wavenumber(request.first + _spare(request.first)), least)
    assert request.index is not None
    first, last = request.index
    end = max(problem.weyl.wavenumber(last + _spare(last)), least)
    start = problem.weyl.wavenumber(first - _spare(first)) if first > _FROM_GROUND else 0.0
    if not request.counts_exactly or (start and not trusts_pivots(problem, start)):
        pad = _WEYL_WIDTHS * smoothing_width(problem, end)
        return (start - pad, end + pad) if start > 2 * pad else (0.0, end)
    return start, end


def _spare(rank: int) -> float:
    """About the most by which the count strays from Weyl's law, as in a regular billiard."""
    return float(1 + rank**0.25)
