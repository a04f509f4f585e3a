"""`bimcore.level_dynamics`: how the levels of a sweep move, in the units of the universal laws."""

from __future__ import annotations

import math
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bimcore.analysis.crossings import closest_approaches
from bimcore.analysis.settings import ListSettings, checked
from bimcore.analysis.theory import DYSON_INDEX
from bimcore.analysis.tracks import Tracks, along, parameter_values, swept_dimensions, tracks_of
from bimcore.analysis.velocities import FEWEST, density, smooth_count, unfold_velocities
from bimcore.base.arrays import Reals
from bimcore.base.errors import BimcoreWarning, InputError
from bimcore.base.wording import counted
from bimcore.spectrum.store import find_store, load_store

LONGEST_STEP = 0.1
"""The most mean spacings by which a step should move the levels among each other, as an r.m.s.

Among random matrices, differences over such a step make the median curvature a tenth too large.
"""
_OF_LEVELS = {
    "velocity": "unfolded velocity, of mean 0 and variance 1",
    "curvature": "scaled curvature",
    "velocity_scale": "r.m.s. velocity near the level, in mean spacings per unit of the parameter",
}


def level_dynamics(
    sweep: xr.Dataset | str | os.PathLike[str], *, ensemble: str | None = None
) -> xr.Dataset:
    """The velocities, curvatures and avoided crossings of the levels in a sweep of one argument.

    Each class is taken apart. With the levels x unfolded to a mean spacing of 1, the velocity is
    x′/σ and the curvature x″/(πβσ²). There σ² is the variance of x′ near the level, and β is 1 for
    the GOE and 2 for the GUE. If the billiard is chaotic, the velocities should be Gaussian, and
    the curvatures K have a density that goes as (1 + K²)^(−1 − β/2).

    Parameters
    ----------
    sweep
        A ``sweep.zarr``, its path, or the folder of its run. From a grid, select one line. Any
        dataset will do whose ``k`` lies along a parameter and ``rank``, with no level missing.
    ensemble
        ``"GOE"``, ``"GUE"`` or ``"GSE"``, which gives β. By default the one that each class is
        expected to follow, or the GOE if the dataset does not say.

    Returns
    -------
    xarray.Dataset
        ``k``, ``velocity``, ``curvature`` and ``velocity_scale``, which is σ, along the dimensions
        of the sweep's ``k``. The curvature is NaN at the first and last value. Along ``crossing``,
        from the narrowest on, each minimum of a gap between neighbours: ``crossing_gap`` in mean
        spacings, ``crossing_gap_error``, ``crossing_at``, ``crossing_k``, ``crossing_symmetry``,
        and the ``crossing_index`` of the lower level.

    Warns
    -----
    BimcoreWarning
        If the steps are too long to follow the levels, or some are left out. The attribute
        ``warnings`` keeps the causes.

    Examples
    --------
    Of twelve levels, two pass close by each other between two values of the parameter:

    >>> import bimcore, numpy as np, xarray as xr
    >>> a = np.linspace(0, 1, 11)
    >>> k = np.tile(20 + np.arange(12.0), (11, 1))
    >>> k[:, 5:7] = 25.5 + np.hypot(a - 0.43, 0.01)[:, None] * [-1, 1]
    >>> dynamics = bimcore.level_dynamics(xr.Dataset({"k": (("a", "rank"), k)}, {"a": a}))
    >>> print(dynamics.crossing_at.values.round(6), dynamics.crossing_gap.values.round(2))
    [0.43] [0.02]
    """
    if isinstance(sweep, str | os.PathLike):
        inside = Path(sweep, "sweep.zarr").expanduser()
        sweep = load_store(find_store(inside if inside.exists() else sweep))
    dynamics = dynamics_of(sweep, ensemble and checked(ListSettings, ensemble=ensemble).ensemble)
    for text in dynamics.attrs["warnings"]:
        warnings.warn(text, BimcoreWarning, stacklevel=2)
    return dynamics


def dynamics_of(given: xr.Dataset, ensemble: str | None = None) -> xr.Dataset:
    """What `level_dynamics` returns, with its warnings only in the attribute."""
    parameter, values = _parameter(given)
    sweep, notes = along(given, parameter), []
    if "completeness" in sweep and (failed := sweep["completeness"] == "failed").any():
        sweep = sweep.assign(k=sweep["k"].where(~failed))
        shapes = counted(int(failed.sum()), "shape")
        notes.append(f"The levels of {shapes} are left out, since some are missing or doubled.")
    if not sweep["k"].count():
        notes.append("The sweep has no levels to follow.")
    order = np.argsort(values)
    sweep, values = sweep.isel({parameter: order}), values[order]
    tables = np.full((3, sweep.sizes["symmetry"], len(values), sweep.sizes["rank"]), np.nan)
    ensembles, crossings = [], []
    for place, tracks in enumerate(tracks_of(sweep, parameter)):
        k, error = tracks.k, tracks.k_error
        if (k + error < np.fmax.accumulate(k - error, axis=1)).any():
            raise InputError("sweep: k must rise with the rank, so sort the levels of each shape")
        ensembles.append(ensemble or _expected_ensemble(sweep.isel(symmetry=place)))
        motion = _motion(tracks, values, DYSON_INDEX[ensembles[-1]])
        rows, columns = np.nonzero(np.isfinite(k))
        tables[:, place, order[rows], tracks.ranks[rows, columns]] = motion[:-1, rows, columns]
        *_, spread, densities = motion
        crossings.append(closest_approaches(tracks, values, densities))
        notes += _warnings(tracks, parameter, values, spread, densities)

    like = along(given, parameter)["k"].transpose("symmetry", parameter, "rank")
    dynamics = xr.Dataset({"k": like}, attrs={"parameter": parameter, "warnings": notes})
    for (name, meaning), table in zip(_OF_LEVELS.items(), tables, strict=True):
        dynamics[name] = like.dims, table, {"long_name": meaning}
    dynamics["expected_ensemble"] = "symmetry", ensembles, {"long_name": "ensemble that gives β"}
    dynamics = dynamics.transpose(parameter, "symmetry", "rank")
    dynamics.update(xr.concat(crossings, "crossing").sortby("crossing_gap"))
    return dynamics if "symmetry" in given.dims else dynamics.squeeze("symmetry")


def _parameter(sweep: xr.Dataset) -> tuple[str, Reals]:
    """The one swept dimension, and its values."""
    swept = swept_dimensions(sweep)
    if np.iscomplexobj(sweep["k"]):
        raise InputError("sweep: level dynamics needs real levels, but these are resonances")
    if len(swept) > 1:
        raise InputError(
            f"sweep: has the arguments {' and '.join(swept)}, and level dynamics takes one. Select "
            f"a line of the grid, as with sweep.isel({{{swept[-1]!r}: 0}})"
        )
    if not swept or sweep.sizes[swept[0]] < 3:
        raise InputError("sweep: level dynamics needs at least 3 values of the argument")
    values = parameter_values(sweep, swept[0])
    if values is None or not np.isfinite(values).all() or len(set(values)) < len(values):
        raise InputError(f"sweep: level dynamics needs distinct numbers as values of {swept[0]}")
    return swept[0], values


def _expected_ensemble(one_class: xr.Dataset) -> str:
    """The commonest among the shapes. A few may have a symmetry that the others lack."""
    names: Any = one_class.get("expected_ensemble", ())  # an early release did not store it
    return max(DYSON_INDEX, key=lambda name: (np.ravel(names).tolist().count(name), name == "GOE"))


def _motion(tracks: Tracks, values: Reals, beta: int) -> Reals:
    """Tables of the velocity, the curvature, σ and the density of levels.

    Each row comes from a parabola through three, with the levels that all three have.
    """
    found = np.full((4, *tracks.k.shape), np.nan)
    for row, value in enumerate(values):
        start = min(max(row - 1, 0), len(values) - 3)
        rows = slice(start, start + 3)
        shared = np.isfinite(tracks.k[rows]).all(axis=0)
        three, k = tracks.k[rows, shared], tracks.k[row, shared]
        if len(k) < 2 or not np.ptp(three, axis=1).all():
            continue
        found[3, row, shared] = density(k)
        width = values[start + 2] - values[start]
        half_second, first, _ = np.linalg.inv(np.vander((values[rows] - value) / width))
        measured = tracks.rates[row, shared]
        rates = np.where(np.isfinite(measured), measured, first @ three / width)
        noise = abs(first) @ tracks.k_error[rows, shared] / width
        velocity, spread = unfold_velocities(k, rates, noise)
        found[0, row, shared], found[2, row, shared] = velocity, spread
        if row == start + 1 and np.isfinite(spread).all():
            second = 2 * half_second @ [smooth_count(one)(one) for one in three] / width**2
            found[1, row, shared] = second / (math.pi * beta * spread**2)
    return found


def _warnings(
    tracks: Tracks, parameter: str, values: Reals, spread: Reals, densities: Reals
) -> list[str]:
    notes, of_class = [], "" if tracks.symmetry == "none" else f" of class {tracks.symmetry}"
    if tracks.unranked:
        notes.append(
            f"Without an index, {counted(tracks.unranked, 'level')}{of_class} cannot be followed "
            "from shape to shape. Solve from k = 0, or by rank."
        )
    present = np.isfinite(tracks.k)
    below, above = np.cumsum(present, axis=1), np.cumsum(present[:, ::-1], axis=1)[:, ::-1]
    if skipped := int((~present & (below > 0) & (above > 0)).sum()):
        notes.append(
            f"The sweep skips {counted(skipped, 'level')}{of_class}. The others are unfolded as if "
            "they were neighbours, which distorts their curvatures and gaps."
        )
    lacking = present.any(axis=1) & np.isnan(spread).all(axis=1)
    few = np.isfinite(densities).sum(axis=1) < FEWEST
    for rows, cause in (
        (lacking & few, f"fewer than {FEWEST} levels can be followed there"),
        (lacking & ~few, "the levels all move together, as under a dilation, or not at all"),
    ):
        if rows.any():
            notes.append(
                f"The velocities{of_class} are NaN at {counted(int(rows.sum()), 'value')} of "
                f"{parameter}, from {values[rows][0]:.6g} on: {cause}."
            )
    strides = np.nan_to_num(spread) * np.gradient(values)[:, None]
    if (too_long := strides > LONGEST_STEP).any():
        notes.append(
            f"The steps of {parameter} are too long for the levels{of_class} from k = "
            f"{tracks.k[too_long].min():.4g} on, which move among each other by "
            f"{strides.max():.2g} mean spacings or more in one. Their curvatures are then "
            "distorted, and crossings are missed. Take steps of at most "
            f"{LONGEST_STEP / np.nanmax(spread):.1e}."
        )
    return notes
