"""The measures and the basis of a run: taken from each window as it is solved, and then stored."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bimcore.measures.collect import collect, measuring_solver
from bimcore.measures.settings import MeasuresSettings
from bimcore.measures.tables import Table, Tables, key_of
from bimcore.pipeline.manifest import Manifest, prefix
from bimcore.pipeline.results import Spectra
from bimcore.spectrum.plan import ClassPlan
from bimcore.spectrum.store import open_spectrum, write_dataset
from bimcore.spectrum.windows import SolveAssignments, solve_assignments

if TYPE_CHECKING:
    from xarray import Dataset

    from bimcore.config.run import Run
    from bimcore.pipeline.driver import Driver

log = logging.getLogger("bimcore")
SHAPES_AT_ONCE = 256
"""So many spectra of a sweep are in memory together."""


def open_tables(run: Run, folder: Path) -> Tables:
    """The measured windows of a run, with their states if it keeps a basis."""
    return Tables(folder / "work" / "measures", run.measures or MeasuresSettings(), run.basis)


def window_solver(run: Run, folder: Path, driver: Driver) -> SolveAssignments:
    """Solves windows on the driver's workers, and measures their states too if the run asks."""
    if run.measures is None and not run.basis:
        return partial(solve_assignments, runner=driver.runner)
    tables = driver.enter_context(open_tables(run, folder))

    def keep(class_plan: ClassPlan, table: Table) -> None:
        tables.add(key_of(class_plan.problem), table)

    return measuring_solver(
        driver.runner,
        tables.settings,
        len(run.members),
        keep,
        needs_levels=True,
        keeps_states=run.basis,
    )


def make_measures(run: Run, manifest: Manifest, cores: int) -> None:
    """Write the stores that come from every state. Workers solve any window that is lacking."""
    from bimcore.pipeline.driver import Driver

    stores, failed = list[str](), False
    with Driver(run, manifest, cores, "measures-0") as driver:
        if run.measures:
            stores, failed = _write_measures(run, manifest, driver)
        for member in run.members if run.basis else ():
            failed |= _write_basis(manifest.folder, member, driver)
            stores.append(f"{member}/basis.zarr")
    manifest.sign("measures", 0, stores, retry=failed)


def _write_basis(folder: Path, member: str, driver: Driver) -> bool:
    """Write one basis.zarr, and return whether a window failed."""
    from bimcore.measures.basis import write_basis

    spectrum = open_spectrum(folder / member / "spectrum.zarr").load()
    path = folder / member / "basis.zarr"
    notes, failed = write_basis(spectrum, path, driver.runner, folder / "work" / "measures")
    for text in notes:
        log.warning("%s%s", prefix(member), text)
    return failed


def _write_measures(run: Run, manifest: Manifest, driver: Driver) -> tuple[list[str], bool]:
    """Write each measures.zarr, or the one of a compact sweep. Also whether a window failed."""
    assert run.measures is not None
    folder, members, together, failed = manifest.folder, run.members, [], 0
    spectra = Spectra(manifest)
    with Tables(folder / "work" / "measures", run.measures) as tables:
        for start in range(0, len(members), SHAPES_AT_ONCE):
            places = range(len(members))[start : start + SHAPES_AT_ONCE]
            found = collect([*spectra.datasets(places)], run.measures, driver.runner, tables)
            for member, measures in zip(members[start:], found, strict=False):
                for text in measures.attrs["warnings"]:
                    log.warning("%s%s", prefix(member), text)
                failed += measures.attrs["failed_windows"]
                if manifest.compact:
                    together.append(measures)
                else:
                    write_dataset(folder / member / "measures.zarr", measures)
    if together:
        write_dataset(folder / "measures.zarr", _end_to_end(members, together))
    stores = ["measures.zarr"] if together else [f"{member}/measures.zarr" for member in members]
    return stores, bool(failed)


def _end_to_end(members: Sequence[str], each: Sequence[Dataset]) -> Dataset:
    """The measures of many shapes along one ``level``, laid out as their shapes.zarr is."""
    import xarray

    variables: dict[Any, Any] = {
        name: (v.dims, np.concatenate([one.variables[name].values for one in each]), v.attrs)
        for name, v in each[0].variables.items()
        if "level" in v.dims
    }
    counts = np.array([one.sizes["level"] for one in each])
    variables["member"] = "shape", np.array(members, object), {"long_name": "the swept arguments"}
    variables["count"] = "shape", counts, {"long_name": "number of levels"}
    attrs = {
        name: each[0].attrs[name] for name in ("format_version", "bimcore_version", "settings")
    }
    attrs["failed_windows"] = sum(one.attrs["failed_windows"] for one in each)
    attrs["warnings"] = [
        f"{member}: {text}"
        for member, one in zip(members, each, strict=True)
        for text in one.attrs["warnings"]
    ]
    return xarray.Dataset(variables, each[0].drop_dims("level").coords, attrs)
