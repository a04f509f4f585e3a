"""Decide from the smoothed remainder whether a stretch of levels is complete."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from bimcore.base.arrays import Integers, Reals
from bimcore.completeness.remainder import CELLS, TRUSTED, Kernel, Remainder, smoothed_remainder
from bimcore.completeness.scales import Scales, doubt_of, scales_of
from bimcore.completeness.spans import Span
from bimcore.completeness.steps import Steps, fit_steps, leeway, repeats_near, snap_to_repeats

if TYPE_CHECKING:
    from bimcore.solver.problem import Problem

FLAT = 0.2
"""How far, in levels, a settled remainder may stray from its integer."""
SLOW = 0.3
"""How far a drifting remainder may move over the whole width of a step, which moves it by 1."""


@dataclass(frozen=True)
class Verdict:
    """What the checks say about the levels of one class.

    ``covered`` is the range of k that was judged. ``defects`` holds (k, −1) for each missing level
    and (k, +1) for each extra one, and ``leeways`` how far from its k each may lie. ``below`` is
    the number of levels under the stretch, if known. ``reason`` says why a stretch is unverified.
    """

    completeness: str
    covered: Span | None = None
    defects: tuple[tuple[float, int], ...] = ()
    below: int | None = None
    reason: str = ""
    leeways: tuple[float, ...] = ()
    remainder: Remainder | None = field(default=None, repr=False, compare=False)
    sure: Span | None = None
    """The part of ``covered`` on which Weyl's law needs no allowance for low k or narrow gaps."""
    counted: tuple[Span, ...] = ()
    """The parts that the exact count judged. It places a defect with no leeway."""
    unsettled: tuple[Span, ...] = ()
    """Those in which it came to no answer."""

    @property
    def width(self) -> float:
        """The half-width in k of the smoothing."""
        return self.remainder.kernel.width if self.remainder else math.nan

    def index(self, k: Reals) -> Integers:
        """The rank from the ground state of the checked levels, given in order from the first.

        It is 0 where it is not known, as it is close to a defect.
        """
        if self.below is None:
            return np.zeros(len(k), np.int64)
        rank = self.below + np.arange(1, len(k) + 1)
        if self.defects:
            places, signs = np.array(self.defects).T
            rank -= np.append(0, np.cumsum(signs)).astype(np.int64)[np.searchsorted(places, k)]
            for first, last in np.searchsorted(
                k, places[:, None] + np.outer(self.leeways, [-1, 1])
            ):
                rank[first:last] = 0
        return rank


def check_levels(k: Reals, problem: Problem, k_min: float, k_max: float) -> Verdict:
    """Judge the sorted levels ``k`` of one class, which claim to be all in [k_min, k_max)."""
    ground = k_min <= problem.wall.ground_bound(problem.billiard.area) * (1 - 1e-9)
    judge = _Judge(np.asarray(k, float), problem, 0.0 if ground else k_min, k_max)
    verdict = judge.by_integer()
    bulk = judge.kernel(judge.scales.bulk)
    if verdict.completeness == "unverified":
        verdict = judge.by_steps(bulk, math.inf) or verdict
    elif verdict.completeness == "verified" and verdict.covered is not None:
        # Wide smoothing leaves the ends unjudged: a narrower one may reach them.
        low, high = verdict.covered
        usual = min(judge.kernel(judge.scales.shortest).width, 3 * bulk.width)
        local = judge.by_steps(bulk, verdict.width / 1.3) if verdict.width > usual else None
        if local is not None and not any(low < place < high for place, _ in local.defects):
            verdict = replace(
                local, below=None if local.defects else verdict.below, sure=verdict.sure
            )
    if verdict.covered is not None and ground:
        verdict = replace(verdict, covered=(k_min, max(k_min, verdict.covered[1])))
    hidden = problem.wall.free and k_min < judge.scales.spikes_open
    if hidden and verdict.completeness == "verified":
        reason = "a thin spike has levels of its own, too far apart for Weyl's law to miss one"
        verdict = replace(verdict, completeness="unverified", covered=None, reason=reason)
    return replace(verdict, below=0) if ground else verdict


def smoothing_width(problem: Problem, k: float) -> float:
    """The half-width in k over which the count must be smoothed, for levels up to k."""
    return Kernel.damping(scales_of(problem).shortest, problem.weyl.area, k).width


def guard_width(problem: Problem, k_max: float) -> float:
    """How far past ``k_max`` a run from the ground state must go to be covered up to ``k_max``.

    The guard may add half to k, or 1000 levels. Within that it reaches where Weyl's law resolves
    the wall's bends, and smooths away the shortest orbit. A gap too narrow for it is left as a
    drift, and if even the bulk of the billiard is that thin, the width is 0.
    """
    scales, weyl = scales_of(problem), problem.weyl
    ladder = max(k_max, 1 / scales.bulk) * 1.1 ** np.arange(60)
    resolved = ladder[np.argmax(doubt_of(problem, ladder) < 0.9 * TRUSTED)]
    for orbit, least in ((scales.shortest, 0), (scales.bulk / 2, 4), (scales.bulk, 0)):
        for goal in (resolved, k_max):
            end = goal
            for _ in range(3):
                width = Kernel.damping(orbit, weyl.area, end).width
                end = max(goal + 1.25 * width, least * width)
            if end <= 1.5 * k_max or weyl.count(end) - max(weyl.count(k_max), 0) <= 1000:
                return float(end - k_max)
    return 0.0


@dataclass(frozen=True, eq=False)
class _Judge:
    """Two ways to judge the levels of [low, high), with ``low`` = 0 from the ground state."""

    k: Reals
    problem: Problem
    low: float
    high: float

    @property
    def scales(self) -> Scales:
        return scales_of(self.problem)

    def kernel(self, orbit: float) -> Kernel:
        return Kernel.damping(orbit, self.problem.weyl.area, self.high)

    def remainders(self, kernel: Kernel, span: float) -> Iterator[Remainder]:
        """Ever smoother remainders, while they reach over ``span`` half-widths."""
        ends = 2 if self.low else 1
        while self.high - self.low >= ends * kernel.reach + span * kernel.width:
            yield smoothed_remainder(self.k, self.problem, self.low, self.high, kernel)
            kernel = kernel.widened()

    def verdict(self, remainder: Remainder, steps: Steps, integer: bool) -> Verdict:
        defects = snap_to_repeats(steps, self.k, remainder.kernel.width)
        integer &= remainder.trusted < len(remainder.k)
        start = remainder.trusted + CELLS // 2 if integer and remainder.trusted else 0
        low, high = float(remainder.k[min(start, len(remainder.k) - 1)]), float(remainder.k[-1])
        sure = max(low, 2 * remainder.kernel.width, self.scales.spikes_open)
        return Verdict(
            "failed" if defects else "verified",
            (low, high),
            defects,
            -steps.base if integer and steps.base <= 0 else None,
            leeways=tuple(leeway(remainder, steps, place) for place, _ in defects),
            remainder=remainder,
            sure=(sure, high) if integer and sure < high else None,
        )

    def by_integer(self) -> Verdict:
        """Smooth every orbit away, and widen until the remainder is integers and unit steps."""
        kernel = self.kernel(self.scales.shortest)
        span = 1.0 if self.low else 0.2
        first: Remainder | None = None
        for remainder in self.remainders(kernel, span):
            first = first or remainder
            steps = fit_steps(remainder, faint=self.problem.refine)
            if _explained(remainder, steps) and (len(steps.places) or steps.base <= 0):
                return self.verdict(remainder, steps, integer=True)
            if np.ptp(remainder.value) > 1.5 + 4 * remainder.doubt[0]:
                return self.verdict(remainder, steps, integer=False)
        if first is not None:
            reason = "the smoothed remainder does not settle on an integer"
            return Verdict("unverified", reason=reason, remainder=first)
        needed = (2 if self.low else 1) * kernel.reach + span * kernel.width
        reason = f"the range of k is too short for the check, which needs about {needed:.3g}"
        return Verdict("unverified", reason=reason)

    def by_steps(self, kernel: Kernel, widest: float) -> Verdict | None:
        """Let very short orbits stay as a slow drift, and ask only whether a step rides on it.

        A level of a small side room is a true step up, so only a repeated k counts as extra.
        """
        for remainder in self.remainders(kernel, 2.5):
            if remainder.kernel.width > widest:
                break
            steps = _steps_on_drift(remainder)
            if steps is not None:
                if remainder.trusted and np.any(
                    steps.places < remainder.k[remainder.trusted - 1] + remainder.kernel.width
                ):
                    break
                extra = steps.places[steps.signs > 0]
                if not all(repeats_near(self.k, x, remainder.kernel.width / 4) for x in extra):
                    break
                return self.verdict(remainder, steps, integer=False)
        return None


def _explained(remainder: Remainder, steps: Steps) -> bool:
    """Whether the steps account for the remainder. Many steps in a row would fit any wave."""
    misfit = remainder.excess(steps.residual).max()
    if misfit > FLAT or (len(steps.places) and remainder.trusted == len(remainder.k)):
        return False
    resting = np.mean(CELLS * np.abs(np.diff(remainder.value)) < 0.3)
    few = len(steps.places) <= 2 and misfit < 0.6 * FLAT
    return bool(len(steps.places) == 0 or few or resting > 0.4)


def _steps_on_drift(remainder: Remainder) -> Steps | None:
    """A few lone steps whose removal leaves only a slow drift, if there are such."""
    k, residual = remainder.k, remainder.value
    places: list[float] = []
    signs: list[int] = []
    while True:
        before = np.zeros(2 * CELLS) if remainder.ground else np.full(2 * CELLS, residual[0])
        padded = np.concatenate([before, residual, np.full(2 * CELLS, residual[-1])])
        rise = padded[2 * CELLS :] - padded[: -2 * CELLS]
        peak = int(np.argmax(np.abs(rise)))
        if abs(rise[peak]) < SLOW:
            return Steps(0, np.array(places), np.array(signs, np.int64), residual)
        if abs(rise[peak]) < 1 - SLOW or len(places) >= min(20, max(1, len(k) / (10 * CELLS))):
            return None
        sign = int(np.sign(rise[peak]))
        near = slice(max(peak - 3 * CELLS, 0), peak + CELLS)
        trials = residual[near, None] - sign * remainder.steps(k[near], k[near])
        scatter = np.diff(trials, axis=0).std(axis=0)
        place = k[near][np.argmin(scatter)]
        residual = residual - sign * remainder.steps(k, np.array([place]))[:, 0]
        places.append(float(place))
        signs.append(sign)
