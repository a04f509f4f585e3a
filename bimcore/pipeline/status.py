"""How far a run has come, read from its folder alone."""

from __future__ import annotations

import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from bimcore.base.archives import load_arrays
from bimcore.base.arrays import Reals
from bimcore.base.files import read_json
from bimcore.base.wording import counted, duration
from bimcore.config.run import Run
from bimcore.pipeline.lock import SILENCE, is_live
from bimcore.pipeline.manifest import Manifest, prefix
from bimcore.pipeline.parts import DiskCache
from bimcore.pipeline.running import marked_jobs
from bimcore.pipeline.summary import describe
from bimcore.pipeline.whole_shapes import SolvedShapes
from bimcore.solver.levels import Window

STAGES = {
    "spectrum": "Check and store",
    "statistics": "Statistics",
    "states": "States",
    "measures": "Measures",
    "report": "Report",
    "combine": "Sweep",
}
"""The label of each stage that follows the solving."""
MEASURED_SECONDS = 60.0
"""Until so much work is in, loading the kernels would distort its measured cost."""
_NOUNS = {"window": "window", "repair": "repair", "count": "exact count", "state": "state"}
Record = dict[str, Any]
"""What a job's `Meter` last wrote."""


class Row(NamedTuple):
    """One stage: the share of it that is done, and the same in words."""

    label: str
    share: float
    text: str


@dataclass(frozen=True)
class Status:
    """The state of a run. The counts are of its planned windows, or of shapes solved whole."""

    name: str
    state: str
    done: int
    left: int
    failed: int
    rows: list[Row]
    remarks: list[str]
    """The time to go, the reasons for waiting, the failures and the verdicts."""
    records: dict[str, Record]
    """By the name of each job that has had workers."""
    dashboard: list[str]
    """The lines that lead to the dashboard, while there is one."""

    @property
    def lines(self) -> list[str]:
        """What ``bimcore status`` prints."""
        rows = [f"{row.label}: {row.text}" for row in self.rows]
        return [f"{self.name}: {self.state}", *rows, *self.remarks, *self.dashboard]


class _Tally(NamedTuple):
    """``left`` holds planned seconds, which ``scale`` turns into those measured so far."""

    done: int
    left: list[float]
    failed: int
    failures: list[str]
    scale: float


def read_status(folder: Path) -> Status:
    """The status of the run in ``folder``, live or stopped. Nothing is changed."""
    return RunFolder(folder).status()


class RunFolder:
    """A run's folder, which may be read again and again while the run goes on."""

    def __init__(self, folder: Path) -> None:
        self.manifest = Manifest.load(folder)
        self.caches: dict[str, DiskCache] = {}
        """The solved windows of each class, as of the last `status`."""
        self.shapes: SolvedShapes | None = None
        """The same for a run whose workers solve whole shapes."""

    @cached_property
    def run(self) -> Run:
        return Run.from_record(self.manifest.record["config"])

    @cached_property
    def plan(self) -> dict[str, Reals]:
        """For each class, a row for each window: its two ends, its CPU seconds and its batch."""
        return load_arrays(self.manifest.folder / "work" / "plan.npz")

    def status(self) -> Status:
        """The status just now."""
        manifest, folder = self.manifest, self.manifest.folder
        live = is_live(folder)
        records = {p.stem: read_json(p) for p in sorted(folder.glob("work/progress/*.json"))}
        tally = self._shapes() if manifest.whole_shapes else self._windows(records)
        recent = [r for r in records.values() if live and time.time() - r.get("time", 0) < SILENCE]
        working = [record for record in recent if record.get("workers")]
        notes = [note for record in recent for note in record.get("notes", ())]
        if not tally.left and all(Path(receipt).exists() for receipt in manifest.receipts()):
            state = "finished"
        elif live:
            state = "waiting" if notes and not working else "running"
        else:
            state = "stopped"

        counts = tally.done, len(tally.left), tally.failed
        rows = [_counted_row("Shapes" if manifest.whole_shapes else "Windows", "", *counts)]
        running = {job.partition("-")[0] for job in marked_jobs(folder)} if live else set()
        for stage in filter(manifest.receipts, STAGES):
            calls = records.get(f"{stage}-0", {}).get("counts", {})
            if stage == "spectrum":  # whose windows or shapes have their own row
                calls = {kind: calls[kind] for kind in ("repair", "count") if kind in calls}
            has_begun = stage in running and not tally.left
            rows.append(_stage_row(STAGES[stage], manifest.receipts(stage), calls, has_begun))

        remarks = [*_time_to_go(tally, working), *notes, *tally.failures]
        remarks += [record["dashboard"] for record in working if record["dashboard"]]
        if state == "stopped":
            remarks += [f"Cause: {r['error']}" for r in records.values() if r.get("error")]
        remarks += _verdicts(manifest)
        if state == "stopped":
            remarks.append("The same `bimcore run` goes on from here.")
        name, links = manifest.record["config"]["name"], folder / "dashboard.txt"
        dashboard = links.read_text("utf-8").splitlines() if running and links.exists() else []
        return Status(name, state, *counts, rows, remarks, records, dashboard)

    def _windows(self, records: dict[str, Record]) -> _Tally:
        causes = {
            (failure["cache"], failure["low"]): failure["text"]
            for record in records.values()
            for failure in record.get("failures", ())
        }
        done, left, failures = 0, [], []
        planned = measured = 0.0
        for name, table in self.plan.items():
            if name in self.caches:
                self.caches[name].refresh()
            else:
                self.caches[name] = DiskCache(self.manifest.folder / "work" / "parts" / name)
            for low, high, seconds, _ in table.tolist():
                if entry := self.caches[name].entries.get(Window(low, high)):
                    done += 1
                    if entry.seconds:  # else it was taken over from a store
                        planned, measured = planned + seconds, measured + entry.seconds
                elif (name, low) in causes:
                    failures.append(causes[name, low])
                else:
                    left.append(seconds)
        scale = measured / planned if planned > MEASURED_SECONDS else 1
        return _Tally(done, left, len(failures), failures, scale)

    def _shapes(self) -> _Tally:
        self.shapes = SolvedShapes(self.run, self.manifest.folder)
        unsolved = self.shapes.left()
        failed = sum(self.shapes.get(place) is not None for place in unsolved)
        left = [self.manifest.record["shape_seconds"]] * (len(unsolved) - failed)
        return _Tally(len(self.run.members) - len(unsolved), left, failed, [], 1)


def _counted_row(label: str, noun: str, done: int, left: int, failed: int) -> Row:
    text = f"{counted(done, noun) if noun else done} done, {left} left, {failed} failed"
    return Row(label, done / max(done + left + failed, 1), text)


def _stage_row(label: str, receipts: list[str], calls: dict[str, Any], is_running: bool) -> Row:
    """``calls`` has how many of each kind of call are done, left and failed."""
    done = sum(Path(receipt).exists() for receipt in receipts)
    if done == len(receipts):
        return Row(label, 1, "done")
    for kind, counts in calls.items():
        if counts[1]:
            return _counted_row(label, _NOUNS[kind], *counts)
    if done:
        return Row(label, done / len(receipts), f"{done} of {len(receipts)} jobs done")
    return Row(label, 0, "running" if is_running else "to do")


def _time_to_go(tally: _Tally, working: list[Record]) -> list[str]:
    """For the solving or, once that is done, for the stage that has workers now."""
    left = sum(tally.left) or sum(record.get("cost_left", 0) for record in working)
    start = "Time to go" if tally.left else "Time to go in this stage"
    calls = [counts for record in working for counts in record.get("counts", {}).values()]
    if not tally.left and not any(unfinished for _, unfinished, _ in calls):
        return []
    if not working:
        return [f"{start}: about {duration(tally.scale * left)} of CPU time"]
    workers = counted(sum(record["workers"] for record in working), "worker")
    if stall := min(record["stall"] for record in working):
        return [f"{start}: unknown. On {workers}, no task has ended for {duration(stall)}"]
    pace = sum(record["pace"] or record["workers"] for record in working)
    return [f"{start}: about {duration(left / pace)} on {workers}"]


def _verdicts(manifest: Manifest) -> list[str]:
    findings = manifest.findings()
    lines = [prefix(facts["member"]) + describe(facts) for facts in findings.get("spectra", ())]
    return [*lines, findings["total"]] if "total" in findings else lines
