"""The measured windows on disk, which let the measures resume.

The windows of any classes and shapes share a folder of ``.npz`` files, each renamed into place when
whole. A file holds their columns end to end, and a JSON index. Nothing in it is pickled.
"""

from __future__ import annotations

import json
import time
import uuid
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from bimcore.base.archives import load_arrays, save_arrays
from bimcore.base.arrays import Reals
from bimcore.base.errors import DamageError
from bimcore.base.files import digest
from bimcore.base.version import __version__
from bimcore.measures.settings import MeasuresSettings
from bimcore.measures.window import MEMBER
from bimcore.solver.levels import Window
from bimcore.solver.problem import Problem
from bimcore.spectrum.cache import Solved
from bimcore.states.kept import MESH, SAMPLES
from bimcore.states.solving import first_partner

SAVE_SECONDS = 2.0
"""Measured windows are saved together this often, at first."""
SAVE_SHARE = 0.01
"""Later they wait for this share of the time so far, which keeps the files of a long run few."""
SAVE_NUMBERS = 2_000_000
"""With so many numbers in their columns they are saved at once."""
_LEVELS = ("k", "k_error", MEMBER)
_STATES = (SAMPLES, MESH)
"""These columns have lengths of their own."""


class Table(NamedTuple):
    """The levels found in a window and its overlap, their measures, and any packed states."""

    window: Window
    effort: int
    columns: dict[str, Reals]

    @classmethod
    def of(cls, solved: Solved, settings: MeasuresSettings) -> Table | None:
        """The table of a solved window, or None if its states were not measured."""
        if MEMBER not in solved.columns:
            return None
        columns = {name: solved.columns[name] for name in (*_LEVELS, *settings.names)}
        columns |= {name: solved.columns.get(name, np.empty(0)) for name in _STATES}
        return cls(solved.entry.window, solved.entry.effort, columns)


@lru_cache(maxsize=256)
def key_of(problem: Problem) -> str:
    """A name that changes with all that decides the measures of a window."""
    spec, symmetry = problem.billiard.spec(), first_partner(problem).symmetry
    return digest([spec, symmetry, problem.boundary, problem.tolerance, __version__])


class Tables:
    """The tables in ``folder`` that have these measures. Several processes may add to it at once.

    Leaving it as a context saves the last ones.
    """

    def __init__(
        self, folder: Path, settings: MeasuresSettings, keeps_states: bool = False
    ) -> None:
        self._folder, self.settings = folder, settings
        self._states = _STATES if keeps_states else ()
        self._labels = {name: name for name in (*_LEVELS, *settings.names)}
        if settings.argument is not None:
            self._labels["velocity"] = f"velocity-{digest(settings.argument)}"
        self._unsaved: list[tuple[str, Table]] = []
        self._numbers = 0
        self._start = self._saved = time.monotonic()
        self._files: dict[str, list[Path]] | None = None
        self._read = lru_cache(maxsize=4)(self._load)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self.save()

    def add(self, key: str, table: Table) -> None:
        """Keep a table under its problem's `key_of`."""
        self._unsaved.append((key, table))
        self._numbers += sum(column.size for column in table.columns.values())
        wait = max(SAVE_SECONDS, SAVE_SHARE * (self._saved - self._start))
        if time.monotonic() - self._saved > wait or self._numbers > SAVE_NUMBERS:
            self.save()

    def save(self) -> None:
        """Write the tables that are only in memory."""
        if unsaved := self._unsaved:
            self._unsaved, self._numbers = [], 0
            index = [
                (k, t.window.low, t.window.high, t.effort, len(t.columns["k"])) for k, t in unsaved
            ]
            arrays = {
                label: np.concatenate([table.columns[name] for _, table in unsaved])
                for name, label in self._labels.items()
            }
            for name in self._states:
                parts = [table.columns[name] for _, table in unsaved]
                arrays[name] = np.concatenate(parts)
                arrays[f"{name}_ends"] = np.cumsum([len(part) for part in parts])
            arrays["index"] = np.array(json.dumps(index).encode())
            save_arrays(self._folder / f"measures-{uuid.uuid4().hex[:12]}.npz", arrays)
        self._saved = time.monotonic()

    def of(self, key: str) -> Iterator[Table]:
        """One problem's tables, in the files that were there at the first call."""
        if self._files is None:
            self._files = defaultdict(list)
            for path in sorted(self._folder.glob("measures-*.npz")):
                for held in self._read(path):
                    self._files[held].append(path)
        for path in self._files.get(key, ()):
            yield from self._read(path).get(key, ())

    def _load(self, path: Path) -> dict[str, list[Table]]:
        """A file's tables by their keys; none if it is damaged, or lacks a column."""
        try:
            saved = load_arrays(path, ["index", *self._labels.values(), *self._states])
        except (FileNotFoundError, DamageError):
            return {}
        tables, start = defaultdict(list), 0
        states = {name: iter(np.split(saved[name], saved[f"{name}_ends"])) for name in self._states}
        for key, low, high, effort, count in json.loads(saved["index"].item()):
            rows = slice(start, start + count)
            own = {name: saved[label][rows] for name, label in self._labels.items()}
            own |= {name: next(parts) for name, parts in states.items()}
            tables[key].append(Table(Window(low, high), effort, own))
            start += count
        return tables
