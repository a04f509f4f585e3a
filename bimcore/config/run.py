"""A checked config: everything that decides one run."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from bimcore.analysis.settings import ReportSettings, StatisticsSettings
from bimcore.base.arguments import choice, suggest
from bimcore.base.errors import InputError
from bimcore.config.cluster import ClusterSettings
from bimcore.config.ranges import MOST_SHAPES
from bimcore.config.reading import Document, plain_key, read_config
from bimcore.config.sections import read_section
from bimcore.config.sweeps import MOST_FOLDERS, Sweep, read_sweep
from bimcore.measures.settings import MeasuresSettings, checked_settings
from bimcore.spectrum.boxes import BoxRequest, box_from_config
from bimcore.spectrum.request import Request, make_request
from bimcore.states.settings import StatesSettings

_RANGES = ("k", "first", "index", "frequency")
"""The keys that say which levels are wanted. A config has one of them."""
REQUEST_KEYS = (
    *_RANGES,
    "unit",
    "speed",
    "symmetry",
    "boundary",
    "tolerance",
    "refine",
    "check",
    "resonances",
)
_SECTIONS = ("cluster", "statistics", "states", "basis", "measures", "report")
KEYS = ("name", "billiard", *REQUEST_KEYS, *_SECTIONS)
SAMPLE = 200
"""How many shapes of a large sweep are checked as its config is read."""
LONGEST_NAME = 200
"""The most bytes in the name of a run, which is that of its folder."""
_COMPACT = f"the shapes of a grid, or of a sweep of over {MOST_FOLDERS} values, have no folders"


class Requests(Sequence[Request]):
    """The request for each shape of a sweep, made and checked when it is asked for."""

    def __init__(self, sweep: Sweep, given: Mapping[str, Any]) -> None:
        self._sweep, self._given = sweep, given
        self._request = lru_cache(maxsize=MOST_FOLDERS)(self._make)

    def __len__(self) -> int:
        return len(self._sweep.specs)

    def __getitem__(self, place: Any) -> Any:
        return self._request(range(len(self))[place])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def _make(self, place: int) -> Request:
        try:
            given = {**self._given, **self._sweep.walls(place)}
            make = box_from_config if "resonances" in given else make_request
            return make(self._sweep.billiard(place), **given)
        except InputError as error:
            if not self._sweep.axes:
                raise
            raise InputError(f"{error} (for the shape {self._sweep.members[place]})") from None


@dataclass(frozen=True)
class Run:
    """One request for each shape of ``sweep``, and what is to be made of the levels."""

    name: str
    sweep: Sweep
    requests: Requests
    cluster: ClusterSettings
    statistics: StatisticsSettings
    states: StatesSettings | None
    report: ReportSettings
    measures: MeasuresSettings | None = None
    basis: bool = False

    @property
    def members(self) -> list[str]:
        """Each request's name, which is its folder within the run's if it has one."""
        return self.sweep.members

    @property
    def is_open(self) -> bool:
        """Whether the run finds the resonances of open cavities."""
        return isinstance(self.requests[0], BoxRequest)

    def check_shapes(self, most: int = MOST_SHAPES) -> None:
        """Raise `InputError` if a shape, of about ``most``, cannot be built or lacks a class."""
        for place in self.sweep.sample(most):
            self.requests[place]

    def record(self) -> dict[str, Any]:
        """The run for JSON, in need of no other file. `from_record` reads it back."""
        return {
            **self.requests[0].settings(),
            "name": self.name,
            "billiard": self.sweep.specs,
            "axes": [list(axis) for axis in self.sweep.axes.items()],
            "axis_values": self.sweep.values,
            "axis_names": self.sweep.names,
            **({"boundaries": self.sweep.boundaries} if self.sweep.boundaries else {}),
            **({"media": self.sweep.media} if self.sweep.media else {}),
            "cluster": self.cluster.settings(),
            "statistics": self.statistics.model_dump(mode="json"),
            "states": self.states and self.states.model_dump(mode="json"),
            "measures": self.measures and self.measures.model_dump(mode="json"),
            **({"basis": True} if self.basis else {}),
            "report": self.report.model_dump(mode="json"),
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Run:
        """The run that `record` described, or that release 0.1.0 did with one ``parameter``."""
        axes = dict(record.get("axes", ()))
        if record.get("parameter"):
            axes = {record["parameter"]: record["values"]}
        sweep = Sweep(
            axes,
            record["billiard"],
            values=record.get("axis_values", {}),
            names=record.get("axis_names", {}),
            boundaries=record.get("boundaries", []),
            media=record.get("media", []),
        )
        return _run(record, sweep)


def load_run(
    path: Path | None, later: Sequence[Path] = (), overrides: Mapping[str, Any] = {}
) -> Run:
    """Read and check a config. ``later`` files, then ``overrides``, replace its settings.

    Without a ``path`` the config is the ``overrides`` alone, and its files are in the current
    folder. Every fault is an `InputError` that names the file, the line and the key. Of a sweep
    too large for folders only a sample of the shapes is checked: `Run.check_shapes` does the rest.
    """
    settings, document = _read(path, later, overrides)
    try:
        for key in settings:
            if key not in KEYS:
                raise InputError(f"{key}: unknown key. {_misplaced(key) or suggest(key, KEYS)}")
        base = path.parent if path else Path()
        if "resonances" in settings:
            settings["resonances"] = settings["resonances"] or {}
            for key in filter(settings.get, ("statistics", "states", "measures", "basis")):
                raise InputError(
                    f"{key}: is for the levels of a closed billiard, not for resonances"
                )
        walls = settings.get("boundary"), settings.get("resonances")
        run = _run(settings, read_sweep(settings.get("billiard"), base, *walls))
        run.check_shapes(SAMPLE if len(run.requests) > MOST_FOLDERS else MOST_FOLDERS)
        return replace(
            run,
            states=run.states and _checked_states(run.states, run),
            measures=run.measures and _checked_measures(run.measures, run),
        )
    except InputError as error:
        raise InputError(f"{path or 'config'}: {document.line_of(str(error))}{error}") from None


def load_name(path: Path | None, later: Sequence[Path], overrides: Mapping[str, Any]) -> str:
    """The name of the run that `load_run` gives, without building its shapes."""
    return _name(_read(path, later, overrides)[0]["name"])


def _read(
    path: Path | None, later: Sequence[Path], overrides: Mapping[str, Any]
) -> tuple[dict[str, Any], Document]:
    document = read_config(path) if path else Document()
    settings = document.settings
    for more in (*(read_config(file).settings for file in later), overrides):
        settings, document = _merged(settings, more), Document() if more else document
    if settings.get("name") is None:
        settings["name"] = path.stem if path else "bimcore"
    return settings, document


def _run(settings: Mapping[str, Any], sweep: Sweep) -> Run:
    given = {key: settings[key] for key in REQUEST_KEYS if settings.get(key) is not None}
    if isinstance(given.get("refine"), str):
        words = {"true": True, "false": False}
        given["refine"] = words.get(given["refine"].strip().lower(), given["refine"])
    cluster, states = settings.get("cluster"), settings.get("states")
    cluster = {"kind": cluster} if isinstance(cluster, str) else cluster
    return Run(
        _name(settings["name"]),
        sweep,
        Requests(sweep, given),
        read_section("cluster", ClusterSettings, cluster),
        read_section("statistics", StatisticsSettings, settings.get("statistics")),
        None if states is None else read_section("states", StatesSettings, states),
        read_section("report", ReportSettings, settings.get("report")),
        _measures(settings.get("measures")),
        _basis(settings.get("basis"), sweep),
    )


def _basis(value: Any, sweep: Sweep) -> bool:
    """The key ``basis``."""
    wanted = choice("basis", str(value or False), ("true", "yes", "false", "no")) in ("true", "yes")
    if wanted and sweep.compact:
        raise InputError(
            f"basis: cannot be stored, since {_COMPACT}. Once the run is done, give bimcore.basis "
            "the spectrum of one shape"
        )
    return wanted


def _measures(section: Any) -> MeasuresSettings | None:
    """The section ``measures``, for which its names alone may stand, or true or false."""
    word = section.strip().lower() if isinstance(section, str) else section
    if word in (None, False, "false", "no", []):
        return None
    if not isinstance(section, Mapping):
        section = {} if word in (True, "true", "yes") else {"names": section}
    return read_section("measures", MeasuresSettings, section)


def _checked_measures(measures: MeasuresSettings, run: Run) -> MeasuresSettings:
    """The section ``measures`` in full. In a sweep of one argument, `velocity` varies that one."""
    swept = next(iter(run.sweep.axes)) if len(run.sweep.axes) == 1 else None
    found: dict[str, Any] = {}
    try:
        for place in run.sweep.sample(SAMPLE):
            billiard = run.requests[place].billiard
            checked = checked_settings(billiard, measures.names or None, measures.argument, swept)
            if found.setdefault("argument", checked.argument) != checked.argument:
                raise InputError("argument: names different numbers in the shapes of the sweep")
    except InputError as error:
        raise InputError(f"measures.{error}") from None
    return checked


def _checked_states(states: StatesSettings, run: Run) -> StatesSettings:
    """The section ``states``, unless it asks for a class or a k that is not being solved."""
    if run.sweep.compact:
        raise InputError(
            f"states: cannot be stored, since {_COMPACT}. Once the run is done, give bimcore.state "
            f"the spectrum of one shape: bimcore.open('results/{run.name}/{run.members[0]}')"
        )
    for request in run.requests:
        if states.symmetry is not None:
            symmetry = choice("states.symmetry", states.symmetry, request.classes)
            states = states.model_copy(update={"symmetry": symmetry})
        low, high = request.k_min, request.k_max
        for k in states.k:
            if high and max(low - k, k - high) > request.problems[0].spacing(high):
                raise InputError(f"states.k: {k:g} is outside the range of k, {low:g} to {high:g}")
    return states


def _name(value: Any) -> str:
    """The name, which must be one folder's."""
    name = str(value).strip()
    if (
        not isinstance(value, str | int | float)
        or not name.strip(".")
        or re.search(r"[/\\\x00-\x1f\x7f-\x9f\ud800-\udfff]", name)
        or len(name.encode()) > LONGEST_NAME
    ):
        raise InputError(
            f"name: {value!r:.60} cannot name a folder inside results/. Use at most "
            f"{LONGEST_NAME} characters, no slash, and not only dots; --out puts results elsewhere."
        )
    return name


def _misplaced(key: str) -> str:
    """A hint for a key that belongs inside a section."""
    homes = {"shape": "billiard", "min": "k", "max": "k", "kind": "cluster"}
    homes |= {"names": "measures", "argument": "measures"}
    homes |= dict.fromkeys(("n", "n_outside", "polarisation", "depth"), "resonances")
    return f"Indent it under `{homes[key]}`." if key in homes else ""


def _merged(settings: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    """``settings`` with ``more`` laid over them. A new shape or range drops the old one."""
    merged = dict(settings)
    more = {plain_key(key): value for key, value in more.items()}
    if more.keys() & _RANGES:
        merged = {key: value for key, value in merged.items() if key in more or key not in _RANGES}
    for key, value in more.items():
        old = merged.get(key)
        if isinstance(value, Mapping):
            value = _merged(old if isinstance(old, Mapping) and "shape" not in value else {}, value)
        merged[key] = value
    return merged
