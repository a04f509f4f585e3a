"""The resonances of one class with the verdict on them, which comes from each window's count."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from bimcore.base.arrays import Array, Complexes, Reals
from bimcore.base.wording import counted
from bimcore.completeness.spans import joined
from bimcore.completeness.weyl import Verdict
from bimcore.solver.levels import Window
from bimcore.spectrum.checked import Checked
from bimcore.spectrum.plan import ClassPlan
from bimcore.spectrum.stitch import stitch

_ERRORS = 20
"""Two windows' values of one resonance differ by at most so many times their errors."""
_BOUNDED = (
    "For some resonances Im k is too small to resolve, and Q is only a lower bound: see "
    "q_is_lower_bound."
)


@dataclass(frozen=True, eq=False)
class CheckedBox(Checked):
    """``k`` is Re k. A few of the resonances may lie just below the box."""

    noun = "resonance"

    @classmethod
    def of(cls, class_plan: ClassPlan) -> CheckedBox:
        """Stitch a class's windows, and join the verdicts of their counts."""
        stitched = stitch(class_plan, class_plan.start)
        windows, entries = stitched.windows, class_plan.cache.entries
        seams = [(one, other) for one, other in pairwise(windows) if one.high == other.low]
        stitched.disputes = [seam for seam in seams if not _agree(class_plan, *seam)]
        spans = joined((w.low, w.high) for w in windows if entries[w].confirmed)
        verdicts = {entries[window].confirmed for window in windows}
        word = "failed" if False in verdicts else "unverified" if None in verdicts else "verified"
        longest = max(spans, key=lambda span: span[1] - span[0], default=None)
        return cls(stitched, stitched.column("k"), Verdict(word, longest, counted=tuple(spans)))

    @cached_property
    def _roots(self) -> Complexes:
        return self.k + 1j * self.stitched.column("k_imag")

    def column(self, name: str, taken: slice) -> Array:
        roots = self._roots[taken]
        if name in ("k", "q"):
            values: Array = roots if name == "k" else -roots.real / (2 * roots.imag)
        else:
            values = self.stitched.column(name)[taken]
        values = values[roots.imag >= -self.class_plan.problem.depth]
        return values.astype(bool) if name == "q_is_lower_bound" else values

    def undecided(self, symmetry: str, ends: Iterable[float]) -> list[str]:
        """A warning for each edge of the box that a resonance lies on, to within its error."""
        depth = self.class_plan.problem.depth
        on_floor = abs(self._roots.imag + depth) < self.stitched.column("k_error")
        texts = [
            f"In class {symmetry}, the depth {depth:.10g} falls on "
            f"{counted(int(on_floor.sum()), self.noun)}, which rounding may put on either side. "
            "Change the depth a little."
        ]
        return super().undecided(symmetry, ends) + texts * bool(on_floor.any())

    def warnings(self, symmetry: str) -> list[str]:
        bounded = self.column("q_is_lower_bound", slice(None)).any()
        return super().warnings(symmetry) + [_BOUNDED] * bool(bounded)

    def faults(self, name: str) -> list[list[str]]:
        entries, stretch = self.class_plan.cache.entries, "from k = {0.low:.9g} to {0.high:.9g}"
        return [
            [
                f"{name}: {text.format(stretch.format(window))}"
                for window in self._unconfirmed()
                if entries[window].confirmed is verdict
            ]
            for verdict, text in (
                (False, "the count finds a resonance missing or false {}."),
                (None, "the count cannot confirm the resonances {}."),
            )
        ]

    def _unconfirmed(self) -> list[Window]:
        windows = self.stitched.windows if self.class_plan.problem.counts else []
        return [w for w in windows if not self.class_plan.cache.entries[w].confirmed]

    def suspects(self) -> list[Window]:
        disputed = {window for pair in self.stitched.disputes for window in pair}
        return sorted(disputed.union(self._unconfirmed()))


def _sides(class_plan: ClassPlan, windows: list[Window]) -> list[tuple[Complexes, Reals]]:
    columns = (class_plan.cache.column(name, windows) for name in ("k", "k_imag", "k_error"))
    return [(real + 1j * imag, error) for real, imag, error in zip(*columns, strict=True)]


def _agree(class_plan: ClassPlan, lower: Window, upper: Window) -> bool:
    """Whether each resonance that two neighbours should both see has a partner of its own."""
    entries, sides = class_plan.cache.entries, _sides(class_plan, [lower, upper])
    low, high, depth = entries[upper].low, entries[lower].high, class_plan.problem.depth
    for (k, error), (others, their_error) in (sides, sides[::-1]):
        slack = _ERRORS * (error + their_error.max(initial=0))
        shared = (k.real > low + slack) & (k.real < high - slack) & (k.imag > slack - depth)
        near = abs(k[shared, None] - others) <= _ERRORS * (error[shared, None] + their_error)
        if (maximum_bipartite_matching(csr_array(near), "column") < 0).any():
            return False
    return low < high
