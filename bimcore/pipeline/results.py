"""Finished spectra as plain arrays, and the stores in which a run keeps them."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bimcore.base.arrays import Array
from bimcore.base.version import __version__
from bimcore.pipeline.manifest import Manifest
from bimcore.spectrum.dataset import LONG_NAMES, RESONANCE_NAMES, initial_attributes, long_names
from bimcore.spectrum.formats import FORMAT_VERSION
from bimcore.spectrum.plan import expected_range
from bimcore.spectrum.request import Request
from bimcore.spectrum.store import (
    in_memory,
    open_spectrum,
    open_store,
    reporting_damage,
    write_dataset,
)

if TYPE_CHECKING:
    from xarray import Dataset

Columns = dict[str, Array]


class Result(NamedTuple):
    """The variables and attributes of one spectrum. It travels and is stored without xarray."""

    columns: Columns
    attrs: dict[str, Any]

    def dataset(self) -> Dataset:
        """The spectrum as a dataset along ``level``."""
        return in_memory(self.columns.items(), self.attrs)


def empty_spectrum(request: Request, name: str) -> Result:
    """The spectrum of the run ``name`` with no levels yet, on which no check was made."""
    kinds = {"symmetry": str, "index": np.int64}
    ranges = request.for_each_class(expected_range(request, one) for one in request.problems)
    attrs = initial_attributes(request, name, ranges)
    return Result({key: np.empty(0, kinds.get(key, float)) for key in long_names(attrs)}, attrs)


def join_results(results: Sequence[Result]) -> Columns:
    """The columns of some spectra, end to end."""
    names = long_names(results[0].attrs)
    return {name: np.concatenate([r.columns[name] for r in results]) for name in names}


def split_columns(columns: Columns, counts: Iterable[int]) -> list[Columns]:
    """Columns that lie end to end, cut into those of shapes with so many levels."""
    ends = pairwise(accumulate(counts, initial=0))
    return [{name: values[start:stop] for name, values in columns.items()} for start, stop in ends]


def write_shapes(path: Path, members: Sequence[str], results: Sequence[Result]) -> None:
    """Write shapes.zarr: the spectra end to end along ``level``, and a row for each ``shape``."""
    import xarray

    rows = {
        "member": (np.array(members, object), "the swept arguments of the shape"),
        "count": (np.array([len(result.columns["k"]) for result in results]), "number of levels"),
        "attributes": (
            np.array([json.dumps(result.attrs) for result in results], object),
            "the attributes of the spectrum, as JSON",
        ),
    }
    meanings = long_names(results[0].attrs)
    variables = {
        **{n: ("level", v, {"long_name": meanings[n]}) for n, v in join_results(results).items()},
        **{name: ("shape", values, {"long_name": text}) for name, (values, text) in rows.items()},
    }
    attrs = {"format_version": FORMAT_VERSION, "bimcore_version": __version__}
    write_dataset(path, xarray.Dataset(variables, attrs=attrs))


class ShapesStore:
    """The spectra in a shapes.zarr."""

    def __init__(self, path: Path) -> None:
        self._path, self._store = path, open_store(path)
        self.members: list[str] = self._read("member").tolist()
        self._ends = np.append(0, np.cumsum(self._read("count")))
        self._attributes = self._read("attributes")

    def results(self, places: range) -> list[Result]:
        """The spectra of some neighbouring shapes."""
        ends = self._ends[places.start : places.stop + 1]
        names = RESONANCE_NAMES if "q" in self._store else LONG_NAMES
        columns = {name: self._read(name, slice(ends[0], ends[-1])) for name in names}
        each = zip(places, split_columns(columns, np.diff(ends)), strict=True)
        return [Result(own, json.loads(self._attributes[place])) for place, own in each]

    def _read(self, name: str, rows: slice = slice(None)) -> Array:
        with reporting_damage(self._path):
            return np.asarray(self._store.variables[name][rows].values)


class Spectra:
    """The finished spectra of a run, whether each has a store or they share a shapes.zarr."""

    def __init__(self, manifest: Manifest) -> None:
        self._manifest = manifest
        self._shapes = ShapesStore(manifest.folder / "shapes.zarr") if manifest.compact else None

    def datasets(self, places: range) -> Iterator[Dataset]:
        """Those of some neighbouring shapes. A store of its own is read only as it is used."""
        if self._shapes:
            return map(Result.dataset, self._shapes.results(places))
        manifest, members = self._manifest, self._manifest.record["members"]
        return (open_spectrum(manifest.folder / members[p] / manifest.store) for p in places)

    def results(self, names: Sequence[str]) -> list[Result]:
        """Those of all shapes, with at least the columns ``names``."""
        places = range(len(self._manifest.record["members"]))
        if self._shapes:
            return self._shapes.results(places)
        return [
            Result({n: one[n].values for n in names}, one.attrs) for one in self.datasets(places)
        ]
