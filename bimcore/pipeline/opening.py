"""`bimcore.open`: any store, or the spectrum in a run's folder, whole or as far as it has come."""

from __future__ import annotations

import difflib
import os
from pathlib import Path

from xarray import Dataset

from bimcore.base.arguments import number
from bimcore.base.checksums import has_checksums
from bimcore.base.errors import InputError
from bimcore.pipeline.manifest import Manifest
from bimcore.pipeline.results import Result, ShapesStore
from bimcore.spectrum import store
from bimcore.spectrum.interactive import as_spectrum


def open(path: str | os.PathLike[str], *, partial: bool = False) -> Dataset:
    """Read a stored spectrum, or any other store that bimcore wrote, into memory.

    Parameters
    ----------
    path
        A run's folder, such as ``results/stadium``, which stands for its spectrum; any store, such
        as ``results/grid/sweep.zarr``; or a selection that was saved with ``to_zarr`` or
        ``to_netcdf``. One shape of a sweep is named after the run's folder, as in
        ``results/grid/radius=1,length=0.5``.
    partial
        Give what a live or stopped run has solved so far. Unless the run has finished, the levels
        are unchecked, the attribute ``partial`` is 1, and the attribute ``gaps`` has as JSON, for
        each class, the ranges of k that are not solved.

    Returns
    -------
    xarray.Dataset
        For a spectrum, the same dataset that `bimcore.solve` returns, and for resonances that of
        `bimcore.resonances`.

    Raises
    ------
    InputError
        If a file of the store is missing or has changed. The message names it.
    """
    if (result := _outside_store(path, partial)) is not None:
        return _with_partial_attributes(as_spectrum(result.dataset()), partial)
    found = store.find_store(path)
    dataset = store.load_store(found)
    if store.is_spectrum(dataset):
        return _with_partial_attributes(as_spectrum(store.in_usual_order(dataset)), partial)
    # A statistics.zarr has no format_version.
    if not (has_checksums(found) or {"format_version", "unfolding"} & set(dataset.attrs)):
        raise InputError(f"{found} is not a spectrum, nor any other store written by bimcore")
    return dataset


def open_lazily(path: str | os.PathLike[str], partial: bool = False) -> Dataset:
    """Like `open`, for spectra alone. Each variable of a store is read only when it is used."""
    result = _outside_store(path, partial)
    spectrum = store.open_spectrum(path) if result is None else result.dataset()
    return _with_partial_attributes(spectrum, partial)


def _with_partial_attributes(spectrum: Dataset, partial: bool) -> Dataset:
    if partial:
        spectrum.attrs = {"partial": 0, "gaps": "{}", **spectrum.attrs}
    return spectrum


def _outside_store(path: object, partial: bool) -> Result | None:
    """The spectrum that ``path`` names, if it is unfinished or is one of those in a shapes.zarr."""
    if not isinstance(path, str | os.PathLike):
        return None
    place = Path(os.path.abspath(os.path.expanduser(path)))
    place = place.parent if place.name in store.MAIN_STORES else place
    if store.is_store(place):
        return None
    folder, member = _run_and_shape(place)
    if partial and _has_run(folder):
        manifest = Manifest.load(folder)
        if not _has_finished(manifest):
            from bimcore.pipeline.partial import partial_spectrum

            return partial_spectrum(manifest, _find(member, manifest.record["members"], folder))
    if any((place / name).exists() for name in store.MAIN_STORES):
        return None
    if (folder / "shapes.zarr").exists():
        shapes = ShapesStore(folder / "shapes.zarr")
        found = _find(member, shapes.members, folder)
        return shapes.results(range(found, found + 1))[0]
    if _has_run(folder) and not _has_finished(Manifest.load(folder)) and not partial:
        raise InputError(
            f"{path} holds no {Manifest.load(folder).store}, since its run has not finished. For "
            "what is solved so far, use bimcore.open(..., partial=True) or "
            "`bimcore levels --partial`."
        )
    return None


def _run_and_shape(place: Path) -> tuple[Path, str]:
    """The run's folder and the name of a shape in it, whose fractions look like further folders."""
    if not place.exists():
        for start in place.parents:
            if start.exists():
                break
            if "=" in start.name and start.parent.exists():
                return start.parent, place.relative_to(start.parent).as_posix()
    return (place.parent, place.name) if "=" in place.name and not _has_run(place) else (place, ".")


def _has_run(folder: Path) -> bool:
    return (folder / "work" / "run.json").is_file()


def _has_finished(manifest: Manifest) -> bool:
    """Whether the last run that was started has stored all its levels."""
    receipt = manifest.findings()
    return bool(receipt) and not receipt.get("retry")


def _find(member: str, members: list[str], folder: Path) -> int:
    """A shape's position. Its arguments may be named in any order, and numbers in any form."""

    def point(name: str) -> dict[str, str]:
        pairs = (pair.partition("=") for pair in name.split(","))
        return {key.strip(): f"{number(key, value, is_angle=True):.12g}" for key, _, value in pairs}

    if member in members:
        return members.index(member)
    if member == ".":
        whole = folder / "sweep.zarr"
        raise InputError(
            f"{folder} holds {len(members)} spectra. Open one, such as {folder / members[0]}"
            + (f", or all with bimcore.open('{whole}')" if whole.exists() else "")
        )
    wanted = point(member)
    for position, name in enumerate(members):
        if name != "." and point(name) == wanted:
            return position
    (near,) = difflib.get_close_matches(member, members, 1, 0)
    raise InputError(f"{folder} has no shape {member}. The nearest name is {near}")
