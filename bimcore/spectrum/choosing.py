"""Which of the solved levels answer a request by number: the ``first`` lowest, or some ranks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bimcore.base.arrays import Integers, Reals
from bimcore.completeness.spans import Span
from bimcore.spectrum.checked import Checked

_SPARE_LEVELS = 4
"""A range that fell short of a rank is widened by so many levels more than it lacks."""
_SAME = 1e-13
"""Levels within this share of k are taken for one multiplet, however small their errors."""


class Choice(NamedTuple):
    """Some levels of a class. All those in [low, high), and perhaps part of a multiplet."""

    taken: slice
    low: float
    high: float


def lowest(classes: Sequence[Checked], first: int) -> list[Choice]:
    """Each class's share of the ``first`` lowest levels.

    Their ``high`` lies midway to the next level or, if the last belongs to a multiplet that goes
    on, midway in the gap below the multiplet. It is infinite if the next level is not known yet.
    """
    reach = min(c.class_plan.reach for c in classes)
    known = [int(c.k.searchsorted(reach)) for c in classes]
    if sum(known) <= first:
        return [Choice(slice(0, count), 0.0, np.inf) for count in known]
    k = np.concatenate([c.k[:n] for c, n in zip(classes, known, strict=True)])
    order = np.argsort(k, kind="stable")[: first + 1]
    owners = np.searchsorted(np.cumsum(known), order[:first], "right")
    counts = np.bincount(owners, minlength=len(classes)).tolist()
    errors = [c.stitched.column("k_error")[:n] for c, n in zip(classes, known, strict=True)]
    k, error = k[order], np.concatenate(errors)[order] * classes[0].class_plan.problem.refine
    gaps = _gaps(k, error)
    high = float(k[gaps[-1]] + k[gaps[-1] + 1] if len(gaps) else k[0]) / 2
    return [Choice(slice(0, count), 0.0, high) for count in counts]


def ranked(checked: Checked, ranks: tuple[int, int]) -> Choice:
    """The levels of these ranks. If their places are not known, all that were solved."""
    start, reach, below = checked.class_plan.start, checked.class_plan.reach, checked.verdict.below
    if below is None or checked.completeness == "failed":
        return Choice(slice(0, len(checked.k)), start, reach)
    first, stop = ranks[0] - 1 - below, ranks[1] - below
    # The list is closed by its ends, so gap n lies under level n.
    k = np.concatenate([[start], checked.k, [reach]])
    gaps = _gaps(k, np.pad(checked.stitched.column("k_error"), 1))
    middles = (k[gaps] + k[gaps + 1])[(gaps >= first) & (gaps <= stop)] / 2
    low, high = middles[[0, -1]] if len(middles) else k[[stop, stop]]
    return Choice(slice(first, stop), float(low) if ranks[0] > 1 else 0.0, float(high))


def range_for_ranks(checked: Checked, ranks: tuple[int, int]) -> Span:
    """The range that a class should have to hold these ranks: its own, if that is enough."""
    class_plan, below = checked.class_plan, checked.verdict.below
    start, reach = class_plan.start, class_plan.reach
    if checked.completeness == "failed":
        return start, reach
    if below is None:  # a longer range lets Weyl's law tell, and one from 0 needs no telling
        return max(0.0, start - 2 * (reach - start)), reach
    under, over = below + 1 - ranks[0], ranks[1] - below - len(checked.k)
    if under > 0:
        start = max(0.0, start - (under + _SPARE_LEVELS) * class_plan.problem.spacing(start))
    if over > 0:
        reach += (over + _SPARE_LEVELS) * class_plan.problem.spacing(reach)
    return start, reach


def _gaps(k: Reals, error: Reals) -> Integers:
    """Each n for which k[n] and k[n + 1] can be told apart."""
    return np.flatnonzero(np.diff(k) > 2 * (error[1:] + error[:-1]) + _SAME * k[1:])
