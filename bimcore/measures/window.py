"""Solving one window and measuring its states. This is what a worker runs."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from bimcore.base.arrays import Reals
from bimcore.base.errors import WindowError
from bimcore.measures import nodal
from bimcore.measures.kurtosis import kurtosis
from bimcore.measures.phase_space import Regions, husimi_measures, regions_of
from bimcore.measures.settings import MeasuresSettings
from bimcore.measures.velocity import has_reentrant_junction, velocities
from bimcore.solver import window as solver
from bimcore.solver.ground import lowest_k
from bimcore.solver.levels import COLUMNS, Levels, Window
from bimcore.solver.problem import Problem
from bimcore.spectrum.cache import Solved
from bimcore.states.kept import packed
from bimcore.states.solving import LOOSEST, Solution, solve_states, tolerances_for_norms
from bimcore.states.window import WindowStates

MEMBER = "member"
"""The column that counts the members of each multiplet, from 1."""
_JUNCTION_TOLERANCE = 1e-10
"""The tolerance for velocities beside a re-entrant junction."""
_SHARED_RATIO = 1.1
"""Windows within this ratio of k share their points in the billiard, which are slow to place."""


@dataclass(frozen=True)
class Measurer:
    """Solves a window, and adds a column for each measure to its levels.

    Without ``regions``, a worker that needs the classical section computes it.
    """

    settings: MeasuresSettings
    regions: Regions | None = None
    needs_levels: bool = False
    """Whether the levels are new, and must not be lost with the measures."""
    keeps_states: bool = False
    """Whether the packed states are added as well."""

    def __call__(self, problem: Problem, window: Window, effort: int) -> Solved:
        delicate = self.settings.argument is not None and has_reentrant_junction(problem)
        tolerance = min(problem.tolerance, _JUNCTION_TOLERANCE if delicate else LOOSEST)
        if "nodal_domains" in self.settings.names:
            tolerance = min(tolerance, nodal.TOLERANCE)
        found = None
        try:
            if window.high > lowest_k(problem):
                needs_norms = self.keeps_states or "kurtosis" in self.settings.names
                kept = needs_norms and tolerances_for_norms(problem, window, tolerance)
                found = solve_states(problem, window, kept or [tolerance], effort)
        except WindowError:
            if not self.needs_levels or tolerance == problem.tolerance:
                raise
            return Solved.of(window, solver.solve_window(problem, window, effort), effort)
        solved = Solved.of(window, _levels(problem, window, found), effort)
        # A fault is met again, and reported, when the missing measures are made up.
        with suppress(*[Exception] * self.needs_levels):
            parts = [self._of_constant(problem)] if 0 in solved.columns["k"] else []
            if found is not None and len(found.levels.k):
                parts.append(self._of_states(problem, states := WindowStates(found)))
                solved.columns.update(packed(states.eigenfunctions) if self.keeps_states else {})
            for name in (*self.settings.names, MEMBER) if parts else ():
                solved.columns[name] = np.concatenate([part[name] for part in parts])
        return solved

    def _regions(self, problem: Problem) -> Regions | None:
        if "overlap" not in self.settings.names:
            return None
        return self.regions or regions_of(problem.billiard)

    def _of_constant(self, problem: Problem) -> dict[str, Reals]:
        """Neumann's state at k = 0 has a flat Husimi function, and its level never moves."""
        regions = self._regions(problem)
        overlap = regions.signs().mean() if regions else np.nan
        flat = {MEMBER: 1, "localisation": 1, "ipr": 1, "overlap": overlap, "velocity": 0}
        flat |= {"nodal_domains": 1, "kurtosis": 1}
        return {name: np.full(self.settings.shape(name, 1), float(x)) for name, x in flat.items()}

    def _of_states(self, problem: Problem, states: WindowStates) -> dict[str, Reals]:
        names, argument = self.settings.names, self.settings.argument
        columns = {MEMBER: np.concatenate([np.arange(len(m)) + 1.0 for m in states.multiplets])}
        if argument is not None:
            found = velocities(problem, states, self.settings.arguments)
            columns["velocity"] = found.reshape(self.settings.shape("velocity", len(found)))
        if {"localisation", "ipr", "overlap"} & set(names):
            columns |= husimi_measures(states, self._regions(problem))
        k = _SHARED_RATIO ** math.ceil(math.log(states.levels.k.max(), _SHARED_RATIO))
        for name, of_field in (("nodal_domains", nodal.nodal_domains), ("kurtosis", kurtosis)):
            if name in names:
                columns[name] = of_field(states.eigenfunctions, k)
        return columns


def _levels(problem: Problem, window: Window, found: Solution | None) -> Levels:
    """The levels as `solve_window` would give them, which near k = 0 are more than were found."""
    if found is None:
        return solver.solve_window(problem, window)
    levels = found.levels
    if (levels.k_error <= problem.tolerance * problem.spacing(window.high)).all():
        levels = replace(levels, warnings=())  # they were about a tighter tolerance than the user's
    if window.low > lowest_k(problem):
        return levels
    ground = solver.solve_window(problem, Window(window.low, lowest_k(problem)))
    joined = {name: np.append(getattr(ground, name), getattr(levels, name)) for name in COLUMNS}
    return replace(levels, low=ground.low, **joined)  # type: ignore[arg-type]
