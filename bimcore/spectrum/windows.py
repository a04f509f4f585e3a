"""Solving windows and counting stretches through a runner, and recording what comes back."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from bimcore.base.errors import InputError, WindowError
from bimcore.completeness.exact import Count
from bimcore.completeness.stretches import Counting, Stretch
from bimcore.solver.levels import Window
from bimcore.solver.problem import Problem
from bimcore.spectrum.cache import Solved
from bimcore.spectrum.costs import estimate
from bimcore.spectrum.methods import method_of
from bimcore.spectrum.plan import Assignment, ClassPlan
from bimcore.tasks.calls import Calls, Cost, Failure
from bimcore.tasks.runner import Runner, SerialRunner

SolveWindow = Callable[[Problem, Window, int], Solved]
"""Solves a window with some effort. Its result may have more columns than the levels' own."""
SolveAssignments = Callable[[Sequence[Assignment]], None]
"""`solve_assignments`, with its other arguments chosen."""


def find_levels(problem: Problem, window: Window, effort: int) -> Solved:
    """The `SolveWindow` that finds the levels, or the resonances, and nothing more."""
    return method_of(problem).solve(problem, window, effort)


def solve_assignments(
    assignments: Sequence[Assignment],
    runner: Runner | None = None,
    solver_of: Callable[[ClassPlan], SolveWindow] = lambda class_plan: find_levels,
    receive: Callable[[ClassPlan, Solved], None] = lambda class_plan, solved: None,
) -> None:
    """Solve the windows, by default in this process, and record each result in its class's plan.

    To get more than the levels from each window, have ``solver_of`` give a function that adds
    columns. The plan keeps only the levels' own columns, and ``receive`` is given all.
    """
    work = [window_calls(one, solver_of(one.class_plan)) for one in assignments if one.windows]
    for task, results in (runner or SerialRunner()).map(*work):
        class_plan = task.calls.source
        _record(class_plan, task.items, results)
        for result in results:
            if isinstance(result, Solved):
                receive(class_plan, result)


def window_cost(problem: Problem, windows: Sequence[Window]) -> Cost:
    """What it costs to solve each of some windows, which are in order of k."""
    forecast = estimate(problem, windows)
    return Cost(forecast.seconds.tolist(), forecast.memory)


def window_calls(assignment: Assignment, solve_window: SolveWindow = find_levels) -> Calls:
    """An assignment, as a runner takes it."""
    problem, windows = assignment.class_plan.problem, assignment.windows
    solving = "repair" if assignment.effort else "window"
    return Calls(
        partial(_solve_or_count, solve_window, problem, assignment.effort),
        windows,
        "count" if isinstance(windows[0], Counting) else solving,
        partial(window_cost, problem, windows),
        label=problem.symmetry,
        source=assignment.class_plan,
    )


def _solve_or_count(
    solve_window: SolveWindow, problem: Problem, effort: int, window: Window
) -> Solved | Count | Failure:
    start = time.thread_time()
    try:
        if isinstance(window, Counting):
            return window.count(problem)
        solved = solve_window(problem, window, effort)
    except WindowError as error:
        return Failure(str(error))
    return Solved(replace(solved.entry, seconds=time.thread_time() - start), solved.columns)


def _record(class_plan: ClassPlan, windows: Sequence[Window], results: list[Any]) -> None:
    """A window whose second try failed keeps its first result. A worker's refusal is raised."""
    if solved := [result for result in results if isinstance(result, Solved)]:
        names = method_of(class_plan.problem).columns
        own = [Solved(one.entry, {name: one.columns[name] for name in names}) for one in solved]
        class_plan.cache.add(own)
        # A stretch was held against the old levels, but a sample's count does not depend on them.
        class_plan.counts = {
            w: c for w, c in class_plan.counts.items() if not isinstance(w, Stretch)
        }
    for window, result in zip(windows, results, strict=True):
        if isinstance(result, Failure) and isinstance(error := result.error(), InputError):
            raise error
        if isinstance(result, Count):
            class_plan.counts[window] = result
        elif isinstance(window, Counting):
            class_plan.counts[window] = Count(unsettled=((window.low, window.high),))
        elif isinstance(result, Failure) and window not in class_plan.cache.entries:
            class_plan.failures[window] = result.cause
