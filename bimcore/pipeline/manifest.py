"""What the Snakefile needs to know of a run. Light, since every Snakemake process loads it.

Snakemake deletes a job's outputs before it starts, and a store must stand until a whole one
replaces it. So each job's declared output is a *receipt*: a small file, named by a digest of the
settings that decide the job, that has a digest of what the job wrote. A job whose products no
longer match that digest is run again.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bimcore.base.checksums import fingerprint
from bimcore.base.errors import InputError
from bimcore.base.files import read_json, write_json
from bimcore.pipeline.submission import site_resources

PREPARED = "bimcore_prepared"
"""The key of Snakemake's config which says that its working folder holds a prepared run."""


def prefix(member: str) -> str:
    """What goes before a message about one shape: its name, if the run is a sweep."""
    return "" if member == "." else f"{member}: "


@dataclass(frozen=True)
class Manifest:
    """The jobs of the run in ``folder``, as `bimcore.pipeline.prepare` laid them out."""

    folder: Path
    record: Mapping[str, Any]

    @classmethod
    def load(cls, folder: Path) -> Manifest:
        """The manifest of the last run started in ``folder``."""
        record = read_json(folder / "work" / "run.json")
        if not record:
            raise InputError(f"{folder} is not the folder of a run: it has no work/run.json")
        return cls(folder, record)

    @property
    def compact(self) -> bool:
        """Whether the run is a sweep whose shapes share their stores."""
        return bool(self.record.get("compact"))

    @property
    def is_open(self) -> bool:
        """Whether the run finds the resonances of open cavities, which have no statistics."""
        return bool(self.record["config"].get("resonances"))

    @property
    def store(self) -> str:
        """The name of the store that holds one shape's result."""
        return "resonances.zarr" if self.is_open else "spectrum.zarr"

    @property
    def whole_shapes(self) -> bool:
        """Whether workers are given whole shapes, and no windows are kept."""
        return bool(self.record.get("shape_seconds"))

    @property
    def groups(self) -> int:
        """How many jobs share the statistics, and how many the reports."""
        return int(self.record.get("groups", len(self.record["members"])))

    def group(self, number: int) -> range:
        """The places of the shapes that one of those jobs takes."""
        count = len(self.record["members"])
        return range(number * count // self.groups, (number + 1) * count // self.groups)

    @property
    def batches(self) -> list[str]:
        """The receipts of the batch jobs, which only a cluster executor uses."""
        return [self.receipt("batch", number) for number in range(self.record["batches"])]

    @property
    def kind(self) -> str:
        """The kind of dask cluster."""
        return self.record["config"]["cluster"]["kind"]

    @property
    def _from_states(self) -> list[str]:
        """The stores that come from every state. The stage ``measures`` writes them."""
        return [name for name in ("measures", "basis") if self.record["config"].get(name)]

    def receipt(self, stage: str, number: int | str = 0) -> str:
        """The path of a job's receipt. ``number`` may be a wildcard."""
        name = f"{stage}-{self.record['digests'][stage]}-{number}.json"
        return str(self.folder / "work" / "receipts" / name)

    def log(self, stage: str, number: int | str = 0) -> str:
        """The path of a job's log. ``number`` may be a wildcard."""
        return str(self.folder / "logs" / f"{stage}-{number}.log")

    def receipts(self, *stages: str) -> list[str]:
        """The receipts of all jobs of ``stages`` that this run has."""
        counts = {
            "spectrum": 1,
            "statistics": 0 if self.is_open else self.groups,
            "states": int(self.record["config"]["states"] is not None),
            "measures": int(bool(self._from_states)),
            "report": 0 if self.compact else self.groups,
            "combine": int(self.record["members"] != ["."]),
        }
        return [self.receipt(s, n) for s in stages or counts for n in range(counts[s])]

    def before_report(self, number: str) -> str:
        """The receipt of the last job that the report of a group always waits for."""
        return self.receipt("spectrum") if self.is_open else self.receipt("statistics", number)

    def products(self) -> dict[str, str]:
        """The path of each store and page that the run makes, with its receipt."""
        of_sweep = ("sweep.zarr", "report.html")
        found = {name: receipt for receipt in self.receipts("combine") for name in of_sweep}
        if self.compact:
            found["shapes.zarr"] = self.receipt("spectrum")
        for name in self._from_states:
            for member in ["."] if self.compact else self.record["members"]:
                found[f"{member}/{name}.zarr"] = self.receipt("measures")
        for number in range(0 if self.compact else self.groups):
            for member in (self.record["members"][place] for place in self.group(number)):
                found[f"{member}/{self.store}"] = self.receipt("spectrum")
                if not self.is_open:
                    found[f"{member}/statistics.zarr"] = self.receipt("statistics", number)
                found[f"{member}/report.html"] = self.receipt("report", number)
                if self.receipts("states"):
                    found[f"{member}/states.zarr"] = self.receipt("states")
        return {str(self.folder / path): receipt for path, receipt in found.items()}

    def resources(self, stage: str) -> dict[str, Any]:
        """What a job asks of a cluster executor. Each new attempt gets twice the time."""
        plan, longest = self.record["resources"][stage], self.record["walltime_minutes"]
        return {
            "mem_mb": plan["mem_mb"],
            "runtime": lambda _, attempt: min(plan["runtime"] * 2 ** (attempt - 1), longest),
            **site_resources(self.record["config"]["cluster"]).resources,
        }

    def sign(self, stage: str, number: int, products: Iterable[str], **facts: Any) -> None:
        """Write a receipt for ``products``, which are paths within the folder."""
        names = list(products)
        record = {"products": names, "fingerprint": fingerprint(self.folder, names), **facts}
        write_json(Path(self.receipt(stage, number)), record)

    def findings(self) -> dict[str, Any]:
        """The receipt of the stage ``spectrum``, which sums the spectra up. Empty until it ends."""
        return read_json(Path(self.receipt("spectrum")))

    def stale_receipts(self) -> list[str]:
        """The receipts whose products are gone or changed, or that have failed windows.

        Those of batches are among them, since each start shares the windows out afresh.
        """

        def is_stale(receipt: str) -> bool:
            record = read_json(Path(receipt))
            found = fingerprint(self.folder, record.get("products", ()))
            return record.get("fingerprint") != found or bool(record.get("retry"))

        stale = [*self.batches, *filter(is_stale, self.receipts())]
        return [receipt for receipt in stale if Path(receipt).exists()]
