"""Laying out a run before Snakemake starts any job: its windows, batches and resources."""

from __future__ import annotations

import shutil
import warnings
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from bimcore.base.archives import load_arrays, save_arrays
from bimcore.base.arrays import Reals
from bimcore.base.checksums import CheckedFiles, has_checksums
from bimcore.base.errors import BimcoreWarning, DamageError
from bimcore.base.files import digest, read_json, restore_folder, write_json
from bimcore.base.version import __version__
from bimcore.config.run import Run
from bimcore.pipeline.extending import adopt, earlier_spectra
from bimcore.pipeline.manifest import Manifest, prefix
from bimcore.pipeline.parts import DiskCache, cache_name
from bimcore.pipeline.resources import TIME_MARGIN, Work, plan_jobs, share_among_batches
from bimcore.pipeline.whole_shapes import SolvedShapes
from bimcore.spectrum.costs import estimate, refuse_too_large
from bimcore.spectrum.formats import refuse_newer
from bimcore.spectrum.plan import ClassPlan, lay_out

SAMPLE = 12
"""How many shapes of a sweep are costed to stand for all."""
FEWEST_WHOLE_SHAPES = 16
"""A sweep of fewer shapes is always cut into windows, which all workers share."""
SECONDS_PER_SHAPE_IN_SWEEP = 2.0
"""A worker gets whole shapes if each takes less than this times the number of shapes: in a sweep
of 100, under 200 s. The longer the sweep, the less the wait for its last shapes matters."""
_BATCH = 3
"""The column of a table of windows that has the batch."""


@dataclass(frozen=True)
class Layout:
    """A planned run of which nothing is written yet.

    ``tables`` has, by cache, a row for each window: low, high, CPU seconds, and its batch (−1 if
    it is solved already).
    """

    manifest: Manifest
    class_plans: list[ClassPlan]
    tables: dict[str, Reals]

    def commit(self) -> None:
        """Write the plan, and clear away the last run's traces. The caller holds the lock."""
        manifest, work = self.manifest, self.manifest.folder / "work"
        for product in manifest.products():
            restore_folder(Path(product))
        shutil.rmtree(work / "progress", ignore_errors=True)
        (work / "refusal.txt").unlink(missing_ok=True)
        _remove_damaged_work(work)
        for class_plan in self.class_plans:
            class_plan.cache.save_ledger()
        valid = {Path(path).name for path in {*manifest.receipts()} - {*manifest.stale_receipts()}}
        for path in work.glob("receipts/*"):
            if path.name not in valid:
                path.unlink()
        for product, receipt in manifest.products().items():
            if product.endswith(".zarr") and not Path(receipt).exists():
                _name_damaged_store(Path(product))
        save_arrays(work / "plan.npz", self.tables)
        write_json(work / "run.json", manifest.record)


def _name_damaged_store(store: Path) -> None:
    try:
        if has_checksums(store):
            CheckedFiles(store).check()
    except DamageError as error:
        warnings.warn(f"{error.finding}, and is made again.", BimcoreWarning, stacklevel=2)


def _remove_damaged_work(work: Path) -> None:
    """Name and delete the damaged files of solved windows, whole shapes and measures."""
    for pattern in ("parts/*/*.npz", "shapes/*/*.npz", "measures/*.npz"):
        for path in sorted(work.glob(pattern)):
            try:
                load_arrays(path)
            except DamageError as error:
                warnings.warn(f"{error.finding}, and is made again.", BimcoreWarning, stacklevel=2)
                path.unlink()


def open_plans(run: Run, folder: Path, notes: list[str] | None = None) -> list[list[ClassPlan]]:
    """For each request its plans, with the parts that are there and the windows planned.

    With ``notes``, the levels of a stored spectrum, though not resonances, are reused where parts
    are missing. If they cannot be, the reason is appended to ``notes``.
    """
    caches: dict[str, ClassPlan] = {}
    earlier = None if notes is None or run.is_open else earlier_spectra(folder, run.sweep.compact)
    members = []
    for member, request in zip(run.members, run.requests, strict=True):
        class_plans = []
        for problem in request.problems:
            if (name := cache_name(problem)) not in caches:
                caches[name] = ClassPlan(problem, DiskCache(folder / "work" / "parts" / name))
            class_plans.append(caches[name])
        if earlier and notes is not None:
            notes += [prefix(member) + n for n in adopt(request, class_plans, earlier(member))]
        lay_out(request, class_plans)
        members.append(class_plans)
    return members


def check_size(run: Run, most: int = SAMPLE) -> None:
    """Refuse a run whose matrices cannot fit in memory, judging by about ``most`` shapes."""
    for place in run.sweep.sample(most):
        refuse_too_large(run.requests[place], run.cluster.kind == "local", run.cluster.memory)


def lay_out_run(run: Run, folder: Path) -> Layout:
    """Plan what ``folder`` still lacks, without changing it."""
    check_size(run)
    name = "resonances.zarr" if run.is_open else "spectrum.zarr"
    stores = ["shapes.zarr"] if run.sweep.compact else [f"{m}/{name}" for m in run.members]
    for store in stores:
        refuse_newer(folder / store)
    digests = _digests(run)
    notes: list[str] = []
    class_plans: list[ClassPlan] = []
    table = np.empty((0, 4))
    if work := _whole_shapes(run, folder, digests["spectrum"]):
        shape_seconds = float(work.seconds.mean())
        left = len(SolvedShapes(run, folder).left())
        work = work._replace(seconds=np.full(left, work.seconds.max()))
    else:
        if len(run.members) > SAMPLE:
            check_size(run, len(run.members))
        class_plans = list(dict.fromkeys(p for m in open_plans(run, folder, notes) for p in m))
        shape_seconds, (work, table) = 0.0, _windows(class_plans)
    record = {
        "config": run.record(),
        "members": run.members,
        "compact": run.sweep.compact,
        "shape_seconds": shape_seconds,
        "notes": notes,
        "digests": digests,
        **plan_jobs(run, work, whole_shapes=bool(shape_seconds)),
    }
    if class_plans:
        table[table[:, _BATCH] == 0, _BATCH] = share_among_batches(work.seconds, record["batches"])
    ends = np.cumsum([0, *(len(class_plan.windows) for class_plan in class_plans)])
    tables = {
        cache_name(class_plan.problem): table[start:stop]
        for class_plan, (start, stop) in zip(class_plans, pairwise(ends), strict=True)
    }
    return Layout(Manifest(folder, record), class_plans, tables)


def _windows(class_plans: list[ClassPlan]) -> tuple[Work, Reals]:
    """The work that is left, and a table of all windows, in which the unsolved have batch 0."""
    costs = [estimate(class_plan.problem, class_plan.windows) for class_plan in class_plans]
    rows = [
        (window.low, window.high, seconds, -(window in class_plan.cache.entries))
        for class_plan, cost in zip(class_plans, costs, strict=True)
        for window, seconds in zip(class_plan.windows, cost.seconds.tolist(), strict=True)
    ]
    table = np.array(rows, dtype=float).reshape(-1, 4)
    levels: dict[Any, float] = defaultdict(float)
    for class_plan in class_plans:
        levels[class_plan.problem.billiard] += _levels(class_plan)
    memory = max(cost.memory for cost in costs)
    return Work(table[table[:, _BATCH] == 0, 2], memory, max(levels.values())), table


def _whole_shapes(run: Run, folder: Path, spectrum_digest: str) -> Work | None:
    """What a sample of the shapes cost, if they are many and small enough to be tasks themselves.

    A run that is resumed goes on as it began, since costs are measured and vary.
    """
    count, last = len(run.members), read_json(folder / "work" / "run.json")
    resumed = last.get("digests", {}).get("spectrum") == spectrum_digest
    if run.is_open or count < FEWEST_WHOLE_SHAPES or (resumed and not last.get("shape_seconds")):
        return None
    sampled = []
    for place in run.sweep.sample(SAMPLE):
        class_plans = [ClassPlan(problem) for problem in run.requests[place].problems]
        lay_out(run.requests[place], class_plans)
        sampled.append(_windows(class_plans)[0])
    seconds = np.array([work.seconds.sum() for work in sampled])
    allowed = min(SECONDS_PER_SHAPE_IN_SWEEP * count, run.cluster.lifetime / (2 * TIME_MARGIN))
    if seconds.max() > allowed and not resumed:
        return None
    return Work(seconds, max(work.memory for work in sampled), max(w.levels for w in sampled))


def _levels(class_plan: ClassPlan) -> float:
    count = class_plan.problem.weyl.count
    return (
        max(0.0, count(class_plan.reach) - count(class_plan.windows[0].low))
        if class_plan.windows
        else 0.0
    )


def _digests(run: Run) -> dict[str, str]:
    """For each stage, a digest of the settings that decide it. The cluster's decide none."""
    record: dict[str, Any] = {**run.record(), "cluster": None, "version": __version__}

    def without(*sections: str) -> str:
        return digest({key: value for key, value in record.items() if key not in sections})

    spectrum = without("statistics", "states", "measures", "basis", "report")
    return {
        "batch": spectrum,
        "spectrum": spectrum,
        "statistics": without("states", "measures", "basis", "report"),
        "combine": without("states"),
        "states": without("statistics", "measures", "basis", "report"),
        "measures": without("statistics", "states", "report"),
        "report": without(),
    }
