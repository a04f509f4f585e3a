"""The levels of a sweep, followed from one value of its parameter to the next."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import xarray as xr

from bimcore.analysis.pooling import by_class
from bimcore.base.arrays import Integers, Reals
from bimcore.base.errors import InputError

_OF_LEVELS = ("symmetry", "rank")
"""The dimensions of a sweep's levels that are not swept."""
_ROUNDINGS = 4
"""A level errs by at least so many times the precision of its number."""


@dataclass(frozen=True, eq=False)
class Tracks:
    """One class. The tables have a row for each value, a column for each index, and NaN in gaps."""

    symmetry: str
    first_index: int
    k: Reals
    k_error: Reals
    rates: Reals
    """The measured dk/d(parameter), if the sweep has it."""
    ranks: Integers
    """The place of each level along the sweep's ``rank``."""
    unranked: int
    """The number of levels that are left out, since their index is not known."""


def swept_dimensions(sweep: xr.Dataset) -> list[str]:
    """The dimensions along which the shape changes."""
    if not isinstance(sweep, xr.Dataset) or "k" not in sweep or "rank" not in sweep["k"].dims:
        raise InputError(
            "sweep: expected a sweep.zarr from bimcore.open, or any dataset whose k lies along "
            "one parameter and rank"
        )
    sizes = sweep["k"].sizes
    return [str(name) for name, size in sizes.items() if name not in _OF_LEVELS and size > 1]


def parameter_values(sweep: xr.Dataset, parameter: str) -> Reals | None:
    """The numbers along a swept dimension. None if it only counts files or other such things."""
    values = sweep[f"{parameter}_value" if f"{parameter}_value" in sweep.coords else parameter]
    if f"{parameter}_name" in sweep.coords or values.dtype.kind not in "iuf":
        return None
    return np.asarray(values, float)


def along(sweep: xr.Dataset, parameter: str) -> xr.Dataset:
    """A sweep of this one parameter, with the dimension ``symmetry`` and no other of length 1."""
    others = [name for name in sweep["k"].dims if name not in (parameter, *_OF_LEVELS)]
    return by_class(sweep.squeeze(others))


def tracks_of(sweep: xr.Dataset, parameter: str) -> list[Tracks]:
    """Each class of a sweep that is `along` the parameter.

    A level is followed by its index, since its rank changes whenever another enters the range of k.
    """
    if sweep["k"].dtype.kind not in "iuf" or ((sweep["k"] < 0) | np.isinf(sweep["k"])).any():
        raise InputError("sweep: k must be real, finite and not negative, or NaN for no level")
    rates = sweep["k"] * np.nan
    if (velocity := sweep.get("velocity")) is not None:
        if "argument" in velocity.dims and parameter in velocity["argument"]:
            rates = velocity.sel(argument=parameter, drop=True)
        elif velocity.attrs.get("argument") == parameter:
            rates = velocity
    rounding = _ROUNDINGS * np.finfo(np.result_type(sweep["k"].dtype, np.float32)).eps * sweep["k"]
    variables = sweep["k"], np.fmax(sweep.get("k_error", 0), rounding), rates, _indices(sweep)
    tables = [v.broadcast_like(sweep["k"]).transpose("symmetry", parameter, ...) for v in variables]
    names = map(str, sweep["symmetry"].values)
    return [_tracks(*one) for one in zip(names, *(table.values for table in tables), strict=True)]


def _indices(sweep: xr.Dataset) -> xr.DataArray:
    """Each level's index, or NaN if it is unknown. A dataset without any has ranks instead."""
    if "index" in sweep:
        return sweep["index"].where(sweep["index"] > 0)
    if "rank" not in sweep.coords:
        return sweep["rank"] + 1
    if sweep["rank"].dtype.kind not in "iuf" or (sweep["rank"] % 1).any():
        raise InputError("sweep: the ranks must be whole numbers")
    return sweep["rank"]


def _tracks(symmetry: str, k: Reals, k_error: Reals, rates: Reals, index: Reals) -> Tracks:
    present = k > 0  # Neumann's level at k = 0 never moves
    rows, ranks = np.nonzero(present & np.isfinite(index))
    indices = index[rows, ranks].astype(np.int64)
    first, last = (indices.min(), indices.max()) if len(rows) else (1, 0)
    tables = np.full((3, len(k), last + 1 - first), np.nan)
    tables[:, rows, indices - first] = [table[rows, ranks] for table in (k, k_error, rates)]
    places = np.zeros(tables.shape[1:], np.int64)
    places[rows, indices - first] = ranks
    levels, errors, measured = tables
    return Tracks(
        symmetry, int(first), levels, errors, measured, places, int(present.sum()) - len(rows)
    )
