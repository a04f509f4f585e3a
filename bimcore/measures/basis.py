"""`bimcore.basis`: the windows are solved as for the measures, and their states are kept."""

from __future__ import annotations

import io
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np
import xarray as xr

from bimcore.base.errors import BimcoreWarning, DamageError, InputError
from bimcore.base.files import restore_folder
from bimcore.base.machine import machine_memory
from bimcore.base.wording import size
from bimcore.measures.class_measures import ClassMeasures
from bimcore.measures.collect import fill_classes
from bimcore.measures.settings import MeasuresSettings
from bimcore.measures.tables import Table, Tables, key_of
from bimcore.solver.ground import lowest_k
from bimcore.solver.levels import Window
from bimcore.solver.schemes.choice import expected_scheme
from bimcore.spectrum import store as stores
from bimcore.spectrum.dataset import problem_of, refuse_resonances
from bimcore.spectrum.formats import FORMAT_VERSION
from bimcore.states.basis import Basis
from bimcore.states.kept import SAMPLES, STATE, KeptWindows, WindowWriter
from bimcore.states.stored import ClassLevels, column, levels_by_class
from bimcore.tasks.choice import chosen_runner
from bimcore.tasks.display import Display
from bimcore.tasks.runner import Runner

if TYPE_CHECKING:
    from distributed import Client

_NO_MEASURES = MeasuresSettings()
_SAME_LEVEL = 1e-3
"""In mean spacings: a stored level so near to one of a spectrum is taken to be among them."""


def basis(
    spectrum: xr.Dataset | str | os.PathLike[str],
    store: str | os.PathLike[str] | None = None,
    *,
    cores: int | str | None = None,
    progress: bool | None = None,
    client: Client | None = None,
) -> Basis:
    """Every state of a spectrum, for fields, matrix elements and wave packets.

    The levels are solved again, a window at a time, and each state's boundary function is kept.

    Parameters
    ----------
    spectrum
        From `bimcore.solve` or `bimcore.open`, or any selection from one. Or the path of a stored
        basis, or of a run with ``basis: true``, which is read lazily with no solving.
    store
        Where to write the basis, as zarr. A call that was interrupted goes on from where it was,
        and one with more levels adds to the store. By default the basis is kept in memory.
    cores
        How many of this machine's cores to use, or ``"all"``. By default one.
    progress
        Whether to show the progress. By default it is shown on a terminal and in a notebook.
    client
        Instead of ``cores``: a dask client whose workers do the work.

    Returns
    -------
    Basis
        The states, in the order of the spectrum's levels.

    Examples
    --------
    In the ground state of a box of width 1, the mean of x² is 1/12 − 1/2π².

    >>> import bimcore
    >>> basis = bimcore.basis(bimcore.solve(bimcore.shapes.rectangle(1, 1), k=(0, 8)))
    >>> print(len(basis), f"{basis.diagonal(lambda x, y: x**2).values[0]:.6f}")
    3 0.032673
    """
    if isinstance(spectrum, str | os.PathLike):
        if store is not None:
            raise InputError("store: needs a spectrum and not its path; use bimcore.open(path)")
        return _basis_of(_opened(Path(spectrum).expanduser()))
    column(spectrum, "k")
    if not isinstance(store, str | os.PathLike | None):
        raise InputError(f"store: expected a path, not {store!r:.60}")
    display = Display(progress)
    with chosen_runner(cores, client, display) as runner:
        if store is None:
            dataset = _in_memory(spectrum, runner)
        else:
            dataset = _resumed(spectrum, Path(store).expanduser().absolute(), runner)
    display.finish("The states were found")
    return _basis_of(dataset)


def _basis_of(dataset: xr.Dataset) -> Basis:
    levels = dataset.drop_dims(set(dataset.dims) - {"level"}).load().drop_encoding()
    levels.attrs = {name: value for name, value in dataset.attrs.items() if name[:6] != "basis_"}
    for text in dataset.attrs["basis_warnings"]:
        warnings.warn(text, BimcoreWarning, stacklevel=3)
    return Basis(levels, KeptWindows(dataset))


def _opened(path: Path) -> xr.Dataset:
    own = path / "basis.zarr"
    dataset = stores.open_store(own if stores.is_store(own) else stores.find_store(path))
    if {SAMPLES, STATE} <= set(dataset.variables):
        return dataset
    refuse_resonances(dataset)
    if not stores.is_spectrum(dataset):
        raise InputError(
            f"{path} holds no basis, nor the spectrum of one shape. Compute a basis with "
            "bimcore.basis(bimcore.open(folder)), where the folder is a run's, or in a sweep one "
            "shape's, as in 'results/grid/radius=1,length=0.5'"
        )
    raise InputError(
        f"{path} holds no basis. Put `basis: true` in its run's config and name the run's folder, "
        f"or compute one with bimcore.basis(bimcore.open({str(path)!r}))"
    )


def _in_memory(spectrum: xr.Dataset, runner: Runner) -> xr.Dataset:
    needed = 0.0
    for levels in levels_by_class(spectrum, join_partners=True):
        if (top := levels.k[-1]) > lowest_k(levels.problem):
            unknowns = expected_scheme(levels.problem, top).expected_size().unknowns
            entry = 8 if levels.problem.operator.is_real(levels.problem.symmetry_class) else 16
            needed += entry * unknowns * levels.k.sum() / top
    if needed > machine_memory() / 2:
        raise InputError(
            f"This basis would take {size(needed)}, over half of the {size(machine_memory())} of "
            "memory that there is. Give `store` a path, to keep it on disk."
        )
    return _collected(spectrum, runner, None, io.BytesIO())


def _resumed(spectrum: xr.Dataset, path: Path, runner: Runner) -> xr.Dataset:
    """The store, once it has the spectrum. The windows wait beside it until then."""
    earlier = _earlier(spectrum, path)
    if earlier is not None and not earlier.attrs["basis_warnings"]:
        names = ("k", "symmetry", "index")
        if all(np.array_equal(column(spectrum, x), earlier[x].values) for x in names):
            return earlier
    windows = path.with_name(f".{path.name}.windows")
    try:
        windows.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"store: {path} cannot be written ({error.strerror})") from None
    write_basis(spectrum, path, runner, windows, earlier)
    shutil.rmtree(windows)
    return stores.open_store(path)


def _earlier(spectrum: xr.Dataset, path: Path) -> xr.Dataset | None:
    """The basis at ``path``, if it is whole. Anything that replacing it would lose is refused."""
    restore_folder(path)
    if not path.exists() or (path.is_dir() and not any(path.iterdir())):
        return None
    if not ((path / "window_mesh").is_dir() or (path / "state_member").is_dir()):
        raise InputError(f"store: {path} exists and is not a basis, so it is not replaced")
    try:
        stores.verify_store(path)
        earlier = stores.open_store(path)
    except DamageError as error:
        warnings.warn(f"{error.finding}, and is made again.", BimcoreWarning, stacklevel=4)
        return None
    wanted = {
        (one.problem.billiard, one.problem.wall, one.problem.symmetry): one
        for one in levels_by_class(spectrum)
    }
    for held in levels_by_class(earlier):
        new = wanted.get((held.problem.billiard, held.problem.wall, held.problem.symmetry))
        slack = _SAME_LEVEL * held.problem.spacing(held.k[-1])
        if (
            not new
            or (new.k.searchsorted(held.k - slack) == new.k.searchsorted(held.k + slack)).any()
        ):
            raise InputError(
                f"store: {path} holds the states of other levels, which would be lost. Choose "
                "another path, or open it with bimcore.basis(path) and select from it"
            )
    return earlier


def write_basis(
    spectrum: xr.Dataset,
    path: Path,
    runner: Runner,
    windows: Path,
    earlier: xr.Dataset | None = None,
) -> tuple[list[str], bool]:
    """Write a store, and give its warnings and whether a window failed.

    The folder ``windows`` has those that were solved before, and gets the new ones.
    """
    with (
        Tables(windows, _NO_MEASURES, keeps_states=True) as tables,
        tempfile.TemporaryFile(dir=path.parent) as file,
    ):
        dataset = _collected(spectrum, runner, tables, file, earlier)
        tables.save()
        stores.write_dataset(path, dataset)
    return dataset.attrs["basis_warnings"], bool(dataset.attrs["basis_failed_windows"])


class _ClassStates(ClassMeasures):
    """Each level's place among the states is filled in as a measure is."""

    def __init__(self, levels: ClassLevels, writer: WindowWriter) -> None:
        super().__init__(levels, MeasuresSettings(names=(STATE,)))
        self._writer = writer

    def fill(self, table: Table) -> None:
        """The window is written only if some level takes a state from it."""
        k, window, first = table.columns["k"], table.window, self._writer.count
        if k.any() and not len(table.columns[SAMPLES]):
            return
        places = first + np.arange(len(k), dtype=float)
        super().fill(table._replace(columns=table.columns | {STATE: places}))
        if (self.values[STATE][self.levels.between(window.low, window.high)] >= first).any():
            self._writer.add(self.problem.symmetry, window.low, window.high, table.columns)


def _collected(
    spectrum: xr.Dataset,
    runner: Runner,
    tables: Tables | None,
    file: IO[bytes],
    earlier: xr.Dataset | None = None,
) -> xr.Dataset:
    """The contents of a store."""
    writer = WindowWriter(file)
    classes = [_ClassStates(one, writer) for one in levels_by_class(spectrum, join_partners=True)]
    for measured in classes:
        for table in _tables_in(earlier, measured) if earlier is not None else ():
            measured.fill(table)
    fill_classes(classes, _NO_MEASURES, runner, tables, keeps_states=True)
    places, notes = np.full(len(column(spectrum, "k")), np.nan), []
    for measured in classes:
        measured.spread(STATE, places)
        notes += measured.warnings("state", "The basis lacks the states of")
    file.flush()
    if isinstance(file, io.BytesIO):
        samples = np.frombuffer(file.getbuffer())
    else:
        samples = np.memmap(file, float, "r") if file.tell() else np.empty(0)
    levels = {
        name: ("level", np.atleast_1d(one.values), one.attrs)
        for name, one in spectrum.variables.items()
        if one.dims == spectrum["k"].dims
    }
    levels["symmetry"] = "level", levels["symmetry"][1].astype(str), levels["symmetry"][2]
    levels[STATE] = (
        "level",
        np.nan_to_num(places, nan=-1).astype(int),
        {"long_name": "place along found, or −1"},
    )
    attrs = {
        "format_version": FORMAT_VERSION,
        "basis_warnings": list(dict.fromkeys(notes)),
        "basis_failed_windows": sum(len(measured.failures) for measured in classes),
    }
    return xr.Dataset(levels | writer.variables(samples), attrs=spectrum.attrs | attrs)


def _tables_in(dataset: xr.Dataset, measured: ClassMeasures) -> Iterator[Table]:
    """The windows of a stored basis that belong to one class."""
    kept, symmetry = KeptWindows(dataset), measured.problem.symmetry
    windows = np.flatnonzero(dataset["window_symmetry"].values == symmetry).tolist()
    if windows and key_of(problem_of(dataset, symmetry)) == key_of(measured.problem):
        for window in windows:
            yield Table(Window(*kept.spans["k"][window].tolist()), 0, kept.columns(window))
