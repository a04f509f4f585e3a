"""The exact count of each class: from pivots where they settle it, and else from log|det|."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from bimcore.completeness.combined import combine, firm_part, spans_to_fit
from bimcore.completeness.samples import Sample, Tally, place_samples, tally
from bimcore.completeness.spans import Span, joined
from bimcore.completeness.stretches import Counting, Listed, Stretch, cut_stretches
from bimcore.completeness.weyl import Verdict, check_levels
from bimcore.spectrum.checked import Checked
from bimcore.spectrum.plan import Assignment, ClassPlan
from bimcore.spectrum.windows import SolveAssignments


@dataclass(eq=False)
class _Part:
    """A range of one class that no failed window breaks. Each step needs the counts of the last."""

    checked: Checked
    listed: Listed
    low: float
    high: float
    whole: Span
    """The range as far as it was asked for."""
    fit_everywhere: bool

    @cached_property
    def samples(self) -> list[Sample]:
        windows = [
            w for w in self.checked.stitched.windows if w.high > self.low and w.low < self.high
        ]
        return place_samples(self.checked.class_plan.problem, self.listed, windows, self.whole)

    @cached_property
    def tally(self) -> Tally:
        counts, entries = self.checked.class_plan.counts, self.checked.class_plan.cache.entries
        solved = [entries[window] for window in self.checked.stitched.windows]
        return tally(
            self.listed,
            [(one.high, counts[one]) for one in self.samples],
            unconfirmed=joined((one.low, one.high) for one in solved if one.confirmed is False),
            untested=joined((one.low, one.high) for one in solved if one.confirmed is None),
        )

    @cached_property
    def weyl(self) -> Verdict:
        """Weyl's verdict where it is sure, with all that is known of the levels below."""
        k, verdict = self.checked.k, self.checked.verdict
        if self.checked.class_plan.failures:
            own = k[(k >= self.low) & (k < self.high)]
            verdict = check_levels(own, self.checked.class_plan.problem, self.low, self.high)
        listed_below = int(self.listed.k.searchsorted(self.low))
        if self.listed.low < 0:
            verdict = replace(verdict, below=listed_below)
        elif self.tally.below is not None:
            below = self.tally.below + listed_below
            verdict = replace(verdict, below=below if verdict.below in (None, below) else None)
        return firm_part(verdict)

    @cached_property
    def fitted(self) -> list[Span]:
        if self.fit_everywhere:
            return [self.whole]
        return spans_to_fit(self.weyl, self.whole, self.tally.complete, self.tally.suspect)

    @cached_property
    def stretches(self) -> list[Stretch]:
        problem = self.checked.class_plan.problem
        return [one for span in self.fitted for one in cut_stretches(problem, self.listed, *span)]

    def verdict(self) -> Verdict:
        counts = [self.checked.class_plan.counts[stretch] for stretch in self.stretches]
        spans = joined([*self.tally.complete, *self.fitted], self.whole)
        return combine(self.weyl, counts, spans, self.whole)


def count_classes(
    tops: Mapping[Checked, float], run: SolveAssignments, fit_everywhere: bool
) -> list[Checked]:
    """The classes, each judged by the exact count too, up to its top."""
    parts = {
        checked: [
            _Part(checked, listed, low, high, (low, min(high, top)), fit_everywhere)
            for low, high, listed in checked.unbroken()
        ]
        for checked, top in tops.items()
    }
    _count({c.class_plan: [s for p in own for s in p.samples] for c, own in parts.items()}, run)
    _count({c.class_plan: [s for p in own for s in p.stretches] for c, own in parts.items()}, run)
    return [_with_verdicts(c, [part.verdict() for part in own]) for c, own in parts.items()]


def _count(wanted: Mapping[ClassPlan, Sequence[Counting]], run: SolveAssignments) -> None:
    lacking = [
        Assignment(class_plan, [one for one in countings if one not in class_plan.counts])
        for class_plan, countings in wanted.items()
    ]
    run([assignment for assignment in lacking if assignment.windows])


def _with_verdicts(checked: Checked, verdicts: list[Verdict]) -> Checked:
    """A class with the verdicts on its parts. It has several only if a window failed."""
    if not checked.class_plan.failures:
        return replace(checked, verdict=verdicts[0])
    lists = ("defects", "leeways", "counted", "unsettled")
    found: dict[str, Any] = {name: sum((getattr(v, name) for v in verdicts), ()) for name in lists}
    return replace(checked, verdict=Verdict("failed", below=checked.verdict.below, **found))
