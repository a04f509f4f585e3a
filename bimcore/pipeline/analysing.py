"""The workflow's jobs that only read levels. Each takes a group of shapes, and names its files."""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from pathlib import Path

from xarray import Dataset

from bimcore.base.files import replacing_file
from bimcore.config.run import Run
from bimcore.pipeline.manifest import Manifest
from bimcore.pipeline.results import Result, ShapesStore
from bimcore.pipeline.stacks import Stack
from bimcore.spectrum.store import load_store, open_spectrum, open_store, write_dataset

TABLE = ("count", "completeness", "mean_ratio", "mean_ratio_error", "brody", "brody_error")
"""The columns of sweep.csv."""
_OF_A_SWEEP = ("sweep.zarr", "sweep.csv", "report.html", "figures")


def make_statistics(run: Run, manifest: Manifest, number: int) -> list[str]:
    """Each statistics.zarr or, in a compact sweep, one stack of statistics for `make_combine`."""
    from bimcore.analysis.outputs import spectrum_statistics

    folder, places = manifest.folder, manifest.group(number)
    if manifest.compact:
        results = ShapesStore(folder / "shapes.zarr").results(places)
        stacks = [Stack.of(spectrum_statistics(one.dataset(), run.statistics)) for one in results]
        Stack.joined(stacks).save(folder / _stack(number))
        return [_stack(number)]
    members = [run.members[place] for place in places]
    for member in members:
        statistics = spectrum_statistics(open_spectrum(folder / member), run.statistics)
        write_dataset(folder / member / "statistics.zarr", statistics)
    return [f"{member}/statistics.zarr" for member in members]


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
    from bimcore.pipeline.combine import combine, combine_compact
    from bimcore.pipeline.measuring import with_measures
    from bimcore.report.sweep import write_sweep_report

    folder = manifest.folder
    if manifest.is_open:
        return _combine_resonances(run, manifest)
    if manifest.compact:
        spectra = ShapesStore(folder / "shapes.zarr").results(range(len(run.members)))
        stacks = [Stack.load(folder / _stack(group)) for group in range(manifest.groups)]
        combined = combine_compact(
            run.sweep, with_measures(run, manifest, spectra), Stack.joined(stacks), run.measures
        )
    else:
        spectra = [
            Result(
                {name: one[name].values for name in ("k", "k_error", "index", "symmetry")},
                one.attrs,
            )
            for one in (open_spectrum(folder / member) for member in run.members)
        ]
        statistics = [open_store(folder / member / "statistics.zarr") for member in run.members]
        combined = combine(
            run.sweep, with_measures(run, manifest, spectra), statistics, run.measures
        )
    _write_sweep(run, folder, combined, TABLE)
    write_sweep_report(folder, combined, run.report, run.name, run.members, not manifest.compact)
    return list(_OF_A_SWEEP)


def _combine_resonances(run: Run, manifest: Manifest) -> list[str]:
    from bimcore.pipeline.combine import combine_resonances
    from bimcore.report.sweep import write_sweep_report

    folder = manifest.folder
    if manifest.compact:
        found = ShapesStore(folder / "shapes.zarr").results(range(len(run.members)))
    else:
        stores = (load_store(folder / member / manifest.store) for member in run.members)
        found = [Result({str(n): v.values for n, v in one.items()}, one.attrs) for one in stores]
    combined = combine_resonances(run.sweep, found)
    _write_sweep(run, folder, combined, ("count", "completeness", "highest_q"))
    write_sweep_report(folder, combined, run.report, run.name, run.members, not manifest.compact)
    return list(_OF_A_SWEEP)


def _write_sweep(run: Run, folder: Path, combined: Dataset, columns: Sequence[str]) -> None:
    write_dataset(folder / "sweep.zarr", combined)
    table = combined[list(columns)].to_dataframe([*run.sweep.axes, "symmetry"])
    with replacing_file(folder / "sweep.csv") as file:
        file.write(table.to_csv(lineterminator="\n").encode())


def _stack(number: int) -> str:
    return f"work/statistics/{number}.npz"
