"""The workflow's jobs that only read levels. Each takes a group of shapes, and names its files."""

from __future__ import annotations

import shutil

import numpy as np

from bimcore.base.files import replacing_file
from bimcore.config.run import Run
from bimcore.pipeline.combine import (
    PADDING,
    RESONANCE_PADDING,
    combine,
    with_stacked_statistics,
    with_statistics,
)
from bimcore.pipeline.manifest import Manifest
from bimcore.pipeline.results import Result, Spectra, split_columns
from bimcore.pipeline.stacks import Stack
from bimcore.spectrum.store import open_store, write_dataset

TABLE = ["count", "completeness", "mean_ratio", "mean_ratio_error", "brody", "brody_error"]
"""The columns of sweep.csv."""
RESONANCE_TABLE = ["count", "completeness", "highest_q"]
"""The same for open cavities, which have no statistics."""


def make_statistics(run: Run, manifest: Manifest, number: int) -> list[str]:
    """Each statistics.zarr or, in a compact sweep, one stack of statistics for `make_combine`."""
    from bimcore.analysis.outputs import spectrum_statistics

    places = manifest.group(number)
    each = (spectrum_statistics(one, run.statistics) for one in Spectra(manifest).datasets(places))
    if manifest.compact:
        Stack.joined([*map(Stack.of, each)]).save(manifest.folder / _stack(number))
        return [_stack(number)]
    stores = [f"{run.members[place]}/statistics.zarr" for place in places]
    for store, statistics in zip(stores, each, strict=True):
        write_dataset(manifest.folder / store, statistics)
    return stores


def make_report(run: Run, manifest: Manifest, number: int) -> list[str]:
    """Each report.html, with its figures."""
    from bimcore.report import cavities
    from bimcore.report.page import write_report

    members = [run.members[place] for place in manifest.group(number)]
    for place, member in zip(manifest.group(number), members, strict=True):
        if run.states is None:  # any states there belong to an earlier config
            shutil.rmtree(manifest.folder / member / "states.zarr", ignore_errors=True)
        if manifest.is_open:
            cavities.write_report(manifest.folder / member, run.report, run.sweep.title(place))
            continue
        store = manifest.folder / member / "measures.zarr"
        measures = open_store(store) if run.measures else None
        write_report(manifest.folder / member, run.report, measures, run.sweep.title(place))
    return [f"{member}/{name}" for member in members for name in ("report.html", "figures")]


def make_combine(run: Run, manifest: Manifest, number: int) -> list[str]:
    """sweep.zarr, its main figures as a table in sweep.csv, and the sweep's own report."""
    from bimcore.report.sweep import write_sweep_report

    folder, columns = manifest.folder, TABLE
    combined = combine(run.sweep, _measured_spectra(run, manifest), run.measures)
    if manifest.is_open:
        columns = RESONANCE_TABLE
    elif manifest.compact:
        stacks = [Stack.load(folder / _stack(group)) for group in range(manifest.groups)]
        combined = with_stacked_statistics(combined, run.sweep, Stack.joined(stacks))
    else:
        statistics = [open_store(folder / member / "statistics.zarr") for member in run.members]
        combined = with_statistics(combined, run.sweep, statistics)
    write_dataset(folder / "sweep.zarr", combined)
    table = combined[columns].to_dataframe([*run.sweep.axes, "symmetry"])
    with replacing_file(folder / "sweep.csv") as file:
        file.write(table.to_csv(lineterminator="\n").encode())
    write_sweep_report(folder, combined, run.report, run.name, run.members, not manifest.compact)
    return ["sweep.zarr", "sweep.csv", "report.html", "figures"]


def _measured_spectra(run: Run, manifest: Manifest) -> list[Result]:
    """The spectra of a sweep, with any measures as further columns."""
    names = ["symmetry", *(RESONANCE_PADDING if manifest.is_open else PADDING)]
    spectra = Spectra(manifest).results(names)
    if run.measures:
        members = ["."] if manifest.compact else run.members
        stores = [open_store(manifest.folder / member / "measures.zarr") for member in members]
        joined = {n: np.concatenate([one[n].values for one in stores]) for n in run.measures.names}
        each = split_columns(joined, (len(spectrum.columns["k"]) for spectrum in spectra))
        for spectrum, measures in zip(spectra, each, strict=True):
            spectrum.columns.update(measures)
    return spectra


def _stack(number: int) -> str:
    return f"work/statistics/{number}.npz"
