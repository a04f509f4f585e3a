"""A sweep of many small shapes, each of which one worker solves and checks from end to end."""

from __future__ import annotations

import json
import logging
import time
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bimcore.base.archives import load_arrays, save_arrays
from bimcore.base.errors import DamageError, InputError
from bimcore.base.files import digest
from bimcore.base.version import __version__
from bimcore.measures.collect import measuring_solver
from bimcore.measures.settings import MeasuresSettings
from bimcore.measures.tables import Table, key_of
from bimcore.pipeline.extending import Earlier, adopt, earlier_spectra
from bimcore.pipeline.manifest import Manifest
from bimcore.pipeline.measuring import open_tables
from bimcore.pipeline.results import Result, empty_spectrum, join_results, split_columns
from bimcore.shapes.registry import from_spec
from bimcore.spectrum.costs import refuse_too_large
from bimcore.spectrum.dataset import LONG_NAMES, attributes, variables
from bimcore.spectrum.gather import gather
from bimcore.spectrum.plan import ClassPlan
from bimcore.spectrum.request import Request, make_request
from bimcore.spectrum.windows import SolveAssignments, solve_assignments
from bimcore.tasks.calls import Calls, Cost, Failure
from bimcore.tasks.runner import Runner, SerialRunner

if TYPE_CHECKING:
    from bimcore.config.run import Run

log = logging.getLogger("bimcore")
SAVE_SECONDS = 5.0
"""Finished shapes are saved together this often, which keeps the files few."""


class Shape(NamedTuple):
    """What a worker is told of one shape of a sweep."""

    spec: dict[str, Any]
    walls: dict[str, Any]
    """Those settings of the request that differ from shape to shape."""
    earlier: Earlier | None = None
    """Its stored spectrum, whose levels may be reused."""


class SolvedShape(NamedTuple):
    """What the worker sends back."""

    spectrum: Result
    notes: Sequence[str] = ()
    """Why stored levels were not reused."""
    tables: Sequence[tuple[str, Table]] = ()
    """The measures of each window, under its problem's key."""


class SolvedShapes:
    """The shapes of a run that are in its ``work/shapes``, by their place in the sweep."""

    def __init__(self, run: Run, folder: Path) -> None:
        self._name = run.name
        varied = {"billiard", *run.sweep.walls(0)}
        self.settings = {k: v for k, v in run.requests[0].settings().items() if k not in varied}
        self.folder = folder / "work" / "shapes" / digest([self.settings, __version__])
        self._keys = [digest(spec | run.sweep.walls(i)) for i, spec in enumerate(run.sweep.specs)]
        self._results: dict[str, Result] = {}
        for path in sorted(self.folder.glob("pack-*.npz")):
            with suppress(FileNotFoundError, DamageError):  # a run names damage as it starts
                self._read(path)

    def get(self, place: int) -> Result | None:
        """One shape's spectrum, under the run's present name."""
        if (result := self._results.get(self._keys[place])) is None:
            return None
        config = json.dumps({**json.loads(result.attrs["config"]), "name": self._name})
        return Result(result.columns, {**result.attrs, "config": config})

    def left(self) -> list[int]:
        """The shapes that are not solved, or had a failure."""
        results = (self._results.get(key) for key in self._keys)
        return [
            i for i, result in enumerate(results) if not result or result.attrs["failed_windows"]
        ]

    def add(self, results: Mapping[int, Result]) -> None:
        """Save some in one new file: their columns end to end, and an index as JSON."""
        if keyed := {self._keys[place]: result for place, result in results.items()}:
            index = [(key, len(one.columns["k"]), one.attrs) for key, one in keyed.items()]
            arrays = join_results([*keyed.values()])
            arrays["shapes"] = np.array(json.dumps(index).encode())
            save_arrays(self.folder / f"pack-{uuid.uuid4().hex[:12]}.npz", arrays)
            self._results.update(keyed)

    def _read(self, path: Path) -> None:
        """Take in one file. Of two spectra for a shape, that with fewer failures counts."""
        pack = load_arrays(path, ["shapes", *LONG_NAMES])
        index = json.loads(pack.pop("shapes").item())
        each = split_columns(pack, (count for _, count, _ in index))
        for (key, _, attrs), columns in zip(index, each, strict=True):
            old = self._results.get(key)
            if old is None or attrs["failed_windows"] < old.attrs["failed_windows"]:
                self._results[key] = Result(columns, attrs)


def solve_shapes(
    run: Run, manifest: Manifest, solved: SolvedShapes, places: Sequence[int], runner: Runner
) -> None:
    """Solve the shapes at ``places``, and add them to ``solved``."""
    if not places:
        return
    earlier = earlier_spectra(manifest.folder, manifest.compact)
    shapes = [
        Shape(run.sweep.specs[i], run.sweep.walls(i), _loaded(earlier(run.members[i])))
        for i in places
    ]
    cost = Cost([manifest.record["shape_seconds"]] * len(places), manifest.record["worker_memory"])
    solve = partial(solve_shape, solved.settings, run.name, run.measures, len(run.members))
    unsaved: dict[int, Result] = {}
    saved = time.monotonic()
    with open_tables(run, manifest.folder) as tables:
        try:
            for task, results in runner.map(Calls(solve, shapes, "shape", lambda: cost)):
                for place, result in zip((places[i] for i in task.places), results, strict=True):
                    if isinstance(result, Failure):
                        log.warning("The shape %s failed: %s", run.members[place], result.cause)
                        result = SolvedShape(_failed(run.requests[place], run.name, result.cause))
                    for note in result.notes:
                        log.warning("%s: %s", run.members[place], note)
                    for key, table in result.tables:
                        tables.add(key, table)
                    unsaved[place] = result.spectrum
                if time.monotonic() - saved > SAVE_SECONDS:
                    solved.add(unsaved)
                    unsaved, saved = {}, time.monotonic()
        finally:
            solved.add(unsaved)


def solve_shape(
    settings: Mapping[str, Any],
    name: str,
    measures: MeasuresSettings | None,
    shapes: int,
    shape: Shape,
) -> SolvedShape:
    """Solve and check one of so many ``shapes`` in this process, which is a worker."""
    request = make_request(from_spec(shape.spec), **settings, **shape.walls)
    refuse_too_large(request, here=True)  # the plan has seen only a sample of the shapes
    class_plans = [ClassPlan(problem) for problem in request.problems]
    notes = adopt(request, class_plans, shape.earlier) if shape.earlier else []
    tables: list[tuple[str, Table]] = []

    def keep(class_plan: ClassPlan, table: Table) -> None:
        tables.append((key_of(class_plan.problem), table))

    solve: SolveAssignments = solve_assignments
    if measures is not None:
        solve = measuring_solver(SerialRunner(), measures, shapes, keep, needs_levels=True)
    gathered = gather(request, class_plans, solve)
    return SolvedShape(Result(dict(variables(gathered)), attributes(gathered, name)), notes, tables)


def _loaded(earlier: Earlier) -> Earlier | None:
    """The stored spectrum with its levels in memory, since a worker reads no store."""
    try:
        return Earlier(earlier.attrs, earlier.columns().copy) if earlier.attrs else None
    except InputError as error:
        log.warning("The stored levels are not reused: %s", error)
        return None


def _failed(request: Request, name: str, cause: str) -> Result:
    result = empty_spectrum(request, name)
    warning = f"The shape could not be solved, and its levels are missing. Cause: {cause}"
    result.attrs.update(
        completeness="failed", failed_windows=1, warnings=[*result.attrs["warnings"], warning]
    )
    return result
