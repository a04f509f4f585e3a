"""From one row of a spectrum to its state, among those of a window that is solved again."""

from __future__ import annotations

import operator
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from bimcore.base.arrays import freeing_slots
from bimcore.base.errors import InputError
from bimcore.solver.ground import lowest_k
from bimcore.solver.levels import Window
from bimcore.solver.problem import Problem
from bimcore.solver.widths import half_width
from bimcore.spectrum.dataset import problem_of
from bimcore.states.solving import solve_states
from bimcore.states.stored import Stored, column, levels_by_class
from bimcore.states.window import WindowStates

if TYPE_CHECKING:
    from xarray import Dataset

TOLERANCES = (1e-10, 1e-8, 1e-6)
"""Those of a single state, which is as accurate as it can be. The looser ones are fallbacks."""
_NEIGHBOURHOOD = 8
"""The half widths of a window within which a level's neighbours are looked at."""


def checked_position(position: Any, count: int) -> int:
    """A position along ``level``, counted from the start."""
    try:
        whole = operator.index(np.asarray(position)[()])
    except (TypeError, ValueError):
        raise InputError(f"position: should be a whole number, not {position!r:.60}") from None
    if not -count <= whole < count:
        holds = f"{count} levels, at positions 0 to {count - 1}" if count else "no levels"
        raise InputError(f"position: {whole} is out of range; the spectrum has {holds}")
    return whole % count


def look_up(spectrum: Dataset, position: Any) -> tuple[Stored, int]:
    """The narrow window to solve for the level at a position, and which of its levels that is.

    The window is the same for all levels that could be mistaken for one another.
    """
    k, symmetry = column(spectrum, "k").astype(float), column(spectrum, "symmetry")
    position = checked_position(position, len(k))
    if not 0 <= k[position] < np.inf:
        raise InputError(f"position: {position} holds no level, but k = {k[position]}")
    problem = problem_of(spectrum, symmetry[position])
    constant = k[position] == 0 and problem.has_constant_state
    if k[position] <= lowest_k(problem) and not constant:
        raise InputError(
            f"k = {k[position]:g} is below every level of class {problem.symmetry} with these walls"
        )
    widest = half_width(problem, max(k[position], lowest_k(problem)))
    near = (symmetry == symmetry[position]) & (abs(k - k[position]) <= _NEIGHBOURHOOD * widest)
    (levels,) = levels_by_class(spectrum, among=near)
    own = int(levels.copies[levels.positions == position][0])

    # The window holds the chain of levels whose slacks overlap, as far as one window can.
    k, slack, gaps = levels.k, levels.slack(slice(None)), np.diff(levels.k)
    cuts = np.flatnonzero(gaps > slack[1:] + slack[:-1]) + 1
    first, last = max(cuts[cuts <= own], default=0), min(cuts[cuts > own], default=len(k))
    while k[last - 1] - k[first] > widest:
        cut = first + 1 + np.argmax(gaps[first : last - 1])
        first, last = (cut, last) if cut <= own else (first, cut)
    slack = levels.slack(slice(first, last))  # which is then the same for each level of the chain
    window = Window(float((k[first:last] - slack).min()), float((k[first:last] + slack).max()))
    stored = levels.within(window)
    return stored, own - stored.rows.start


@lru_cache(maxsize=4)
@freeing_slots()
def states_in(problem: Problem, window: Window, tolerances: tuple[float, ...]) -> WindowStates:
    """The states of a window, whatever tolerance the store had."""
    return WindowStates(solve_states(problem, window, tolerances))


def identify(stored: Stored, own: int, states: WindowStates) -> int:
    """Which of the window's states belongs to one of its stored levels."""
    level = int(stored.partners(states.levels.k, states.levels.k_error, states.multiplets)[own])
    if level < 0:
        hint = "" if stored.problem.refine else " Without `refine`, an estimate can be false."
        raise InputError(
            f"Solving again finds no level of class {stored.problem.symmetry} to go with the "
            f"stored k = {stored.k[own]:.10g}: it is false, doubled or altered.{hint}"
        )
    return level
