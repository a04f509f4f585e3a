"""The stored levels of one class, and how they pair with those of a window solved again."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import linear_sum_assignment

from bimcore.base.arrays import Array, Flags, Integers, Reals
from bimcore.base.errors import InputError
from bimcore.solver.ground import lowest_k
from bimcore.solver.levels import Window
from bimcore.solver.problem import Problem
from bimcore.solver.widths import half_width, split_range
from bimcore.spectrum.dataset import billiard_of, problem_of
from bimcore.states.solving import CLOSE_LEVELS, first_partner

if TYPE_CHECKING:
    from xarray import Dataset

_ERRORS = 5
"""A stored level is within so many of its estimated errors of the true one."""


def column(spectrum: Dataset, name: str) -> Array:
    """A variable of a spectrum, or of a single level of one, as a flat array."""
    billiard_of(spectrum)
    if name not in getattr(spectrum, "variables", ()) or spectrum[name].ndim > 1:
        raise InputError(f"A state needs a spectrum with the variable {name!r} along 'level'")
    return np.atleast_1d(spectrum[name].values)


@dataclass(frozen=True, eq=False)
class Stored:
    """The stored levels in a window, which are these ``rows`` of their `ClassLevels`."""

    problem: Problem
    window: Window
    rows: range
    k: Reals
    slack: Reals
    """How far each may be from its true level."""
    index: Integers

    def partners(self, k: Reals, error: Reals, multiplets: list[range]) -> Integers:
        """For each level, the one that it stands for among those found at ``k``, or −1.

        No two stand for the same. In a multiplet the partner follows from the stored ``index``, so
        that a level gets the same member from any selection.
        """
        partners = np.full(len(self.k), -1)
        misses = abs(self.k[:, None] - k)
        limits = 2 * self.slack[:, None] + error
        # All misses beyond the limit cost the same, so that a false level displaces no other.
        costs = np.where(misses > limits, 2 * limits.max(initial=0), misses) ** 2
        rows, chosen = linear_sum_assignment(costs)
        good = misses[rows, chosen] <= limits[rows, chosen]
        partners[rows[good]] = np.sort(chosen[good])
        for multiplet in (multiplet for multiplet in multiplets if len(multiplet) > 1):
            members = np.flatnonzero((partners >= multiplet.start) & (partners < multiplet.stop))
            # Consecutive ranks differ modulo the multiplicity, even if a selection drops some.
            by_rank = (self.index[members] - 1) % len(multiplet)
            known = self.index[members].all() and len(set(by_rank)) == len(members)
            ranks = by_rank if known else np.arange(len(members))
            partners[members] = multiplet.start + ranks
        return partners


@dataclass(frozen=True, eq=False)
class ClassLevels:
    """The distinct levels of a class, sorted by k. Level ``copies[i]`` is at ``positions[i]``."""

    problem: Problem
    k: Reals
    error: Reals
    index: Integers
    positions: Integers
    copies: Integers

    def slack(self, rows: slice) -> Reals:
        """How far each of some neighbouring levels may be from its true one."""
        k = float(self.k[rows][-1])
        slack = _ERRORS * self.error[rows] + 2 * CLOSE_LEVELS * self.problem.spacing(k)
        return np.minimum(slack, half_width(self.problem, max(k, lowest_k(self.problem))) / 2)

    def between(self, low: float, high: float) -> slice:
        """The levels in [low, high)."""
        return slice(*self.k.searchsorted([low, high]).tolist())

    def within(self, window: Window) -> Stored:
        """All that a worker needs to find the states of the levels in a window."""
        own = self.between(window.low, window.high)
        rows = range(own.start, own.stop)
        return Stored(self.problem, window, rows, self.k[own], self.slack(own), self.index[own])

    def windows(self, solved: Problem, wanted: Flags) -> list[Window]:
        """Windows that hold the wanted levels, of the width that suits the problem ``solved``."""
        rows = np.flatnonzero(wanted & (self.k >= 0))
        if not len(rows):
            return []
        k, windows = self.k[rows], []
        below, above = (self.slack(slice(row, row + 1))[0] for row in (rows[0], rows[-1]))
        for tile in split_range(solved, max(k[0] - below, 0.0), k[-1] + above):
            if len(own := rows[slice(*k.searchsorted([tile.low, tile.high]))]):
                slack = self.slack(slice(own[0], own[-1] + 1)).max()
                low, high = max(self.k[own[0]] - slack, 0.0), self.k[own[-1]] + slack
                # A sparse selection needs less than the tile, and unrefined levels may need more.
                if self.problem.refine and high - low > (tile.high - tile.low) / 2:
                    low, high = tile.low, tile.high
                windows.append(Window(float(low), float(high)))
        return windows


def levels_by_class(
    spectrum: Dataset, join_partners: bool = False, among: Flags | bool = True
) -> list[ClassLevels]:
    """Each class that has levels ``among`` the rows. A row masked with NaN belongs to none."""
    k, symmetry = column(spectrum, "k").astype(float), column(spectrum, "symmetry")
    error, index = (np.nan_to_num(column(spectrum, name)) for name in ("k_error", "index"))
    present = np.isfinite(k) & among
    members: dict[Problem, list[Integers]] = {}
    for name in np.unique(symmetry[present]):
        problem = problem_of(spectrum, name)
        problem = first_partner(problem) if join_partners else problem
        rows = np.flatnonzero(present & (symmetry == name))
        members.setdefault(problem, []).append(rows[np.lexsort((index[rows], k[rows]))])
    classes = []
    for problem, lists in members.items():
        rows = np.concatenate(lists)
        # A level that was selected twice is still one level, if its index shows that.
        repeat = np.concatenate([_repeats(k[own]) * (index[own] == 0) for own in lists])
        keys = np.stack([k[rows], index[rows], repeat], axis=1)
        _, first, copies = np.unique(keys, return_index=True, return_inverse=True, axis=0)
        own = rows[first]
        ranks = index[own].astype(np.int64)
        classes.append(ClassLevels(problem, k[own], error[own], ranks, rows, copies.ravel()))
    return classes


def _repeats(k: Reals) -> Integers:
    """How many of the sorted levels before each have its very value."""
    return np.asarray(np.arange(len(k)) - k.searchsorted(k))
