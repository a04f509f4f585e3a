"""The windows of a basis end to end, as the variables of basis.zarr. docs/basis.md lists them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from typing import IO, TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bimcore.base.arrays import Array, Integers, Reals
from bimcore.fredholm.panels.trace import PanelInterpolant
from bimcore.fredholm.trapezoid.trace import NodeInterpolant
from bimcore.solver.problem import Problem
from bimcore.states.eigenfunction import Constant, Eigenfunctions
from bimcore.states.fields import Fields

if TYPE_CHECKING:
    from xarray import Dataset

SAMPLES = "samples"
"""Each state's samples in turn. A complex one is its real part and then its imaginary part."""
MESH = "mesh"
"""The kind of `Interpolant`, the number of its arrays, their lengths, and then the arrays."""
_KINDS = (NodeInterpolant, PanelInterpolant)
"""Stores name a kind by its position here."""
STATE = "state"
"""The variable that gives each level's place among the states of all windows, or −1."""
_OF_STATES = {
    "k": "wavenumber at which the state was found",
    "k_error": "estimated error of that wavenumber",
    "member": "place in its multiplet, from 1",
}
_SPANS = ("state", SAMPLES, MESH)
"""Each window has a stretch of each of these."""
_WINDOWS_IN_MEMORY = 16
_STATES_PER_BLOCK = 64
"""The fields of neighbouring windows are computed together, up to so many states."""
_BLOCK_RATIO = 1.5
"""And up to this ratio of their wavenumbers."""


def packed(states: Eigenfunctions) -> dict[str, Reals]:
    """The states of a window as `SAMPLES` and `MESH`, which is how they are sent and stored."""
    arrays = states.interpolant.arrays()
    kind = [isinstance(states.interpolant, kind) for kind in _KINDS].index(True)
    head = [kind, len(arrays), *(array.size for array in arrays)]
    is_real = states.operator.is_real(states.symmetry)
    samples = np.ascontiguousarray(states.samples.T, None if is_real else complex)
    return {SAMPLES: samples.view(float).ravel(), MESH: np.concatenate([head, *arrays], axis=None)}


def _unpacked(problem: Problem, k: Reals, samples: Reals, mesh: Reals) -> Eigenfunctions:
    """The states of a class. If it follows a partner, the arrays are that partner's."""
    symmetry, (place, count) = problem.symmetry_class, mesh[:2].astype(int)
    arrays = np.split(mesh[2 + count :], np.cumsum(mesh[2 : 1 + count]).astype(int))
    interpolant = _KINDS[place].from_arrays(problem.operator, arrays)
    kind = float if problem.operator.is_real(symmetry) else complex
    columns = samples.view(kind).reshape(len(k), -1).T
    columns = columns.conj() if symmetry.follows_partner else columns
    return Eigenfunctions(k, problem.operator, symmetry, interpolant, columns)


class WindowWriter:
    """Collects windows. Their samples go straight to ``file``."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file, self.count = file, 0
        self._states: dict[str, list[Reals]] = {name: [] for name in _OF_STATES}
        self._windows: list[tuple[Any, ...]] = []
        self._meshes: dict[bytes, tuple[int, int]] = {}
        self._mesh_size = 0

    def add(self, symmetry: str, low: float, high: float, columns: Mapping[str, Reals]) -> None:
        """One more window. Neighbours often have the same mesh, which is kept once."""
        for name, parts in self._states.items():
            parts.append(columns[name])
        if (mesh := columns[MESH].tobytes()) not in self._meshes:
            self._meshes[mesh] = self._mesh_size, self._mesh_size + len(columns[MESH])
            self._mesh_size += len(columns[MESH])
        states = self.count, self.count + len(columns["k"])
        start = self.file.tell() // 8
        self.file.write(columns[SAMPLES].tobytes())
        samples = start, start + len(columns[SAMPLES])
        self._windows.append((symmetry, (low, high), states, samples, self._meshes[mesh]))
        self.count = states[1]

    def variables(self, samples: Reals) -> dict[str, Any]:
        """All but those along ``level``. ``samples`` are the contents of the file."""
        symmetry, *spans = ([window[i] for window in self._windows] for i in range(5))
        found: dict[str, Any] = {
            SAMPLES: ("sample", samples, {"long_name": "boundary functions, end to end"}),
            MESH: ("mesh_entry", np.frombuffer(b"".join(self._meshes)), {"long_name": "meshes"}),
            "window_symmetry": ("window", np.array(symmetry, str)),
        }
        for name, ends in zip(("k", *_SPANS), spans, strict=True):
            table = np.array(ends, float if name == "k" else int).reshape(-1, 2)
            found[f"window_{name}"] = ("window", "end"), table
        for name, text in _OF_STATES.items():
            values = np.concatenate([[], *self._states[name]])
            found[f"state_{name}"] = "found", values, {"long_name": text}
        return found


class Block(NamedTuple):
    """States of one class from neighbouring windows, and their positions in a basis."""

    problem: Problem
    rows: Integers
    k: Reals
    windows: Sequence[Callable[[], Any]]
    """Each reads the `Eigenfunctions` of one window, or the `Constant`."""

    def fields(self) -> Fields | Constant:
        """The windows share the rule of the last, which has the highest k."""
        states = [read() for read in self.windows]
        if self.k[0] == 0:
            return states[0].fields
        rule = states[-1].interpolant.gauss
        values = np.hstack([one.on_rule(rule) for one in states])
        strengths = np.hstack([one.strengths for one in states])
        return Fields(self.problem.operator, rule, self.k, values, strengths)

    def boundary_functions(self, s: Reals) -> Array:
        return np.hstack([read().boundary_functions(s) for read in self.windows])


class KeptWindows:
    """Reads the windows of a dataset, which may be a lazily opened store, one at a time."""

    def __init__(self, dataset: Dataset) -> None:
        self.dataset = dataset
        self.states = {name: dataset[f"state_{name}"].values for name in _OF_STATES}
        self.spans = {name: dataset[f"window_{name}"].values for name in ("k", *_SPANS)}
        self._cached = lru_cache(_WINDOWS_IN_MEMORY)(self._eigenfunctions)

    def __reduce__(self) -> tuple[Any, ...]:
        return KeptWindows, (self.dataset,)

    def columns(self, window: int) -> dict[str, Reals]:
        """What `WindowWriter.add` was given."""
        states, *others = (slice(*self.spans[name][window]) for name in _SPANS)
        return {name: values[states] for name, values in self.states.items()} | {
            name: self.dataset.variables[name][own].values
            for name, own in zip(_SPANS[1:], others, strict=True)
        }

    def read(self, problem: Problem, places: Integers) -> Eigenfunctions | Constant:
        """The states at some places, which are all in one window."""
        if self.states["k"][places[0]] == 0:
            return Constant(problem.billiard, len(places))
        window = int(self._window_of(places)[0])
        states = self._cached(problem, window)
        return states.of(places - self.spans["state"][window, 1] + len(states.k))

    def blocks(self, problem: Problem, rows: Integers, places: Integers) -> list[Block]:
        """The ``rows`` of one class in order of k. A constant state is a block of its own.

        ``places`` has the place of every row of the basis.
        """
        rows, k = rows[np.argsort(places[rows], kind="stable")], self.states["k"][places]
        windows = np.where(k[rows] > 0, self._window_of(places[rows]), -1)
        parts = np.split(rows, np.flatnonzero(np.diff(windows)) + 1)
        runs: list[list[Integers]] = []
        for part in sorted(parts, key=lambda part: k[part[0]]):
            near = runs and k[part[-1]] < _BLOCK_RATIO * k[runs[-1][0][0]]
            if not near or sum(map(len, runs[-1])) + len(part) > _STATES_PER_BLOCK:
                runs.append([])
            runs[-1].append(part)
        return [
            Block(problem, own, k[own], [partial(self.read, problem, places[x]) for x in run])
            for run, own in zip(runs, map(np.concatenate, runs), strict=True)
        ]

    def _window_of(self, places: Integers) -> Integers:
        return np.searchsorted(self.spans["state"][:, 1], places, side="right")

    def _eigenfunctions(self, problem: Problem, window: int) -> Eigenfunctions:
        """The states of a window, but for a constant one at k = 0."""
        columns = self.columns(window)
        return _unpacked(problem, columns["k"][columns["k"] > 0], columns[SAMPLES], columns[MESH])
