"""From spectra to their measures: reuse the measured windows, solve the others, and sum up.

`bimcore.measure` and the workflow both come here. They differ only in their runner.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bimcore.base.version import __version__
from bimcore.measures.class_measures import ClassMeasures
from bimcore.measures.phase_space import regions_of
from bimcore.measures.settings import MEANINGS, MeasuresSettings
from bimcore.measures.tables import Table, Tables, key_of
from bimcore.measures.velocity import velocity_warnings
from bimcore.measures.window import Measurer
from bimcore.spectrum.cache import Solved
from bimcore.spectrum.dataset import LONG_NAMES
from bimcore.spectrum.formats import FORMAT_VERSION
from bimcore.spectrum.plan import Assignment, ClassPlan
from bimcore.spectrum.windows import SolveAssignments, SolveWindow, find_levels, solve_assignments
from bimcore.states.stored import column, levels_by_class
from bimcore.tasks.runner import Runner

if TYPE_CHECKING:
    from xarray import Dataset

_MANY_SHAPES = 16
"""From so many shapes on, it is quicker that the workers compute their classical sections."""
_FOR_STATISTICS = ("k_min", "k_max", "completeness")
"""With these attributes of their spectrum, the measures' own levels can be analysed."""


def measuring_solver(
    runner: Runner,
    settings: MeasuresSettings,
    shapes: int,
    keep: Callable[[ClassPlan, Table], None],
    needs_levels: bool = False,
    keeps_states: bool = False,
) -> SolveAssignments:
    """Solves windows of so many ``shapes``, and gives ``keep`` the measures of each.

    With ``needs_levels``, a window whose measures fail still gives its levels.
    """

    def solver_of(class_plan: ClassPlan) -> SolveWindow:
        if not class_plan.problem.refine:  # a first estimate comes without a state
            return find_levels
        carries = "overlap" in settings.names and shapes < _MANY_SHAPES
        regions = regions_of(class_plan.problem.billiard) if carries else None
        return Measurer(settings, regions, needs_levels, keeps_states)

    def receive(class_plan: ClassPlan, solved: Solved) -> None:
        if table := Table.of(solved, settings):
            keep(class_plan, table)

    return partial(solve_assignments, runner=runner, solver_of=solver_of, receive=receive)


def collect(
    spectra: Sequence[Dataset], settings: MeasuresSettings, runner: Runner, tables: Tables | None
) -> list[Dataset]:
    """The measures of each spectrum."""
    classes = [
        [ClassMeasures(c, settings) for c in levels_by_class(s, join_partners=True)]
        for s in spectra
    ]
    every = [measured for own in classes for measured in own]
    fill_classes(every, settings, runner, tables, len(spectra))
    return [_dataset(*pair, settings) for pair in zip(spectra, classes, strict=True)]


def fill_classes(
    classes: Sequence[ClassMeasures],
    settings: MeasuresSettings,
    runner: Runner,
    tables: Tables | None,
    shapes: int = 1,
    keeps_states: bool = False,
) -> None:
    """Fill the classes from saved tables and then by solving.

    A level that is not found is tried once more, harder.
    """
    for measured in classes:
        for table in tables.of(key_of(measured.problem)) if tables else ():
            measured.fill(table)

    measured_of: dict[ClassPlan, ClassMeasures] = {}

    def keep(class_plan: ClassPlan, table: Table) -> None:
        measured_of[class_plan].fill(table)
        if tables:
            tables.add(key_of(class_plan.problem), table)

    solve = measuring_solver(runner, settings, shapes, keep, keeps_states=keeps_states)
    for effort in (0, 1):
        measured_of = {
            _plan_of_missing(measured): measured for measured in classes if measured.missing.any()
        }
        solve([Assignment(plan, plan.windows, effort) for plan in measured_of])
    for plan, measured in measured_of.items():
        measured.failures = list(plan.failures.values())


def _plan_of_missing(measured: ClassMeasures) -> ClassPlan:
    return ClassPlan(
        measured.problem, windows=measured.levels.windows(measured.problem, measured.missing)
    )


def _dataset(
    spectrum: Dataset, classes: list[ClassMeasures], settings: MeasuresSettings
) -> Dataset:
    import xarray

    variables: dict[str, Any] = {
        name: ("level", column(spectrum, name), {"long_name": LONG_NAMES[name]})
        for name in ("k", "symmetry", "index")
    }
    for name in settings.names:
        values = np.full(settings.shape(name, len(variables["k"][1])), np.nan)
        for measured in classes:
            measured.spread(name, values)
        variables[name] = ("level", *settings.axes(name)), values, {"long_name": MEANINGS[name]}
    notes = [text for measured in classes for text in _warnings(measured, settings)]
    attrs = {
        "format_version": FORMAT_VERSION,
        "bimcore_version": __version__,
        "config": spectrum.attrs["config"],
        **{name: spectrum.attrs[name] for name in _FOR_STATISTICS if name in spectrum.attrs},
        "classes": list(spectrum.attrs.get("classes", ())),
        "settings": settings.model_dump_json(exclude_none=True),
        "failed_windows": sum(len(measured.failures) for measured in classes),
        "warnings": list(dict.fromkeys(notes)),
    }
    labels = {"level": column(spectrum, "level")} if "level" in spectrum.coords else {}
    return xarray.Dataset(variables, labels | settings.coordinates(), attrs)


def _warnings(measured: ClassMeasures, settings: MeasuresSettings) -> list[str]:
    problem = measured.levels.problem
    notes = measured.warnings("measures", "The measures are NaN for")
    if "nodal_domains" in settings.names and not problem.operator.is_real(problem.symmetry_class):
        notes.append(
            f"The states of class {problem.symmetry} are complex, and vanish at points instead of "
            "lines. So their nodal_domains are NaN."
        )
    if settings.argument is None:
        return notes
    if measured.unplaced.any():
        notes.append(
            f"The velocity is NaN for {measured.describe(measured.unplaced)}: a multiplet splits "
            "into several velocities, and the selection does not show which members it holds. "
            "Select them all."
        )
    unknown = np.isnan(measured.values["velocity"][~measured.missing & ~measured.unplaced])
    return notes + velocity_warnings(problem, settings.arguments, unknown.any(axis=0).ravel())
