"""Solve one window: attempt it, and try harder until the result can be trusted."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bimcore.base.arrays import Reals
from bimcore.base.errors import WindowError
from bimcore.base.wording import size
from bimcore.solver.attempt import Attempt, attempt
from bimcore.solver.design import RETRIES, design
from bimcore.solver.ground import lowest_k
from bimcore.solver.levels import COLUMNS, Levels, Window
from bimcore.solver.memory import bytes_for, memory_limit
from bimcore.solver.problem import Problem

_SHORT = (
    "some levels fall short of the tolerance, as k_error shows: "
    "a very thin gap or double precision itself sets the limit"
)


def solve_window(problem: Problem, window: Window, effort: int = 0) -> Levels:
    """Every level in a window and its overlap. A higher ``effort`` starts with more nodes."""
    if window.high <= lowest_k(problem):
        levels = Levels(window.low, window.high, *np.empty((len(COLUMNS), 0)))  # type: ignore[arg-type]
    else:
        levels = converge(problem, window, effort).levels
    if window.low <= lowest_k(problem):
        levels = replace(levels, low=-np.inf, high=max(levels.high, lowest_k(problem)))
        if problem.has_constant_state:
            levels = _with_constant(levels)
    return levels


def converge(problem: Problem, window: Window, effort: int = 0) -> Attempt:
    """The first attempt that meets the tolerance, or else the best, with its true errors."""
    block = 0
    previous: Attempt | None = None
    best: Attempt | None = None
    cause = f"did not settle in {RETRIES + 1} attempts with more and more nodes"
    for harder in range(effort, effort + RETRIES + 1):
        if (
            harder
            and (needed := bytes_for(design(problem, window, harder, block))) > memory_limit()
        ):
            cause = (
                f"need another attempt, which would take {size(needed)} of memory where there is "
                f"{size(memory_limit())}"
            )
            break
        found, block, allowed = _uncrowded(problem, window, harder, block)
        if found is None or found.unconverged:
            continue
        if not problem.refine:
            return found
        change = None if previous is None else _change(previous.levels, found.levels)
        previous = found
        if change is None and found.doubtful:
            continue
        error = found.levels.k_error.max(initial=0)
        if error <= allowed:
            best = found
            break
        if (change is not None or not found.doubtful) and (
            best is None or error < best.levels.k_error.max(initial=0)
        ):
            best = found
    if best is None:
        raise WindowError(
            f"the levels in [{window.low:.10g}, {window.high:.10g}) of class {problem.symmetry} "
            + cause
        )
    short = best.levels.k_error > problem.tolerance * problem.spacing(window.high)
    return _with(best, warnings=(_SHORT,)) if short.any() else best


def _uncrowded(
    problem: Problem, window: Window, effort: int, block: int
) -> tuple[Attempt | None, int, float]:
    """An attempt with a block larger than any multiplet, that block, and the error allowed.

    If a level swamps it, k0 is moved into a gap, which takes no more memory.
    """
    known = None
    while True:
        plan = design(problem, window, effort, block, known)
        try:
            found = attempt(problem, plan)
        except np.linalg.LinAlgError:
            return None, block, plan.allowed
        if found.swamped:
            known = np.append(found.levels.k, plan.series.k0)
        elif found.crowded:
            block = 2 * plan.block
        else:
            return found, block, plan.allowed


def _change(before: Levels, after: Levels) -> Reals | None:
    """How far each level moved between two attempts; None if they did not find the same ones."""
    if len(before.k) != len(after.k):
        return None
    return np.asarray(abs(after.k - before.k))


def _with(found: Attempt, **changes: object) -> Attempt:
    return replace(found, levels=replace(found.levels, **changes))  # type: ignore[arg-type]


def _with_constant(levels: Levels) -> Levels:
    """Add Neumann's constant state, which is exact and has no estimate."""
    known = {"k": 0.0, "k_error": 0.0, "k0": 0.0}
    columns = {name: np.append(known.get(name, np.nan), getattr(levels, name)) for name in COLUMNS}
    return replace(levels, **columns)  # type: ignore[arg-type]
