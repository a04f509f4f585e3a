"""States sampled on common grids: the dataset behind states.zarr and the pictures."""

from __future__ import annotations

import warnings
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from bimcore.base.errors import BimcoreWarning, InputError
from bimcore.base.version import __version__
from bimcore.spectrum.dataset import LONG_NAMES
from bimcore.spectrum.formats import FORMAT_VERSION
from bimcore.spectrum.windows import window_cost
from bimcore.states import husimi
from bimcore.states.grids import Grids, grids_for, picture_of
from bimcore.states.lookup import look_up
from bimcore.states.selection import select
from bimcore.states.settings import StatesSettings
from bimcore.states.state import solved_state
from bimcore.states.stored import Stored
from bimcore.tasks.calls import Calls, Cost
from bimcore.tasks.runner import Runner, SerialRunner

_MOST_POINTS = 250_000_000
"""In all the pictures together: a gigabyte."""
_SECONDS_PER_POINT = 1e-6
"""Roughly what one point of a picture costs. It serves only to estimate the time left."""
_VARIABLES = {
    "k": ((), LONG_NAMES["k"]),
    "symmetry": ((), LONG_NAMES["symmetry"]),
    "index": ((), LONG_NAMES["index"]),
    "position": ((), "position along the spectrum's dimension level"),
    "localisation": ((), "share of phase space that the Husimi function covers"),
    "wavefunction": (("y", "x"), "wavefunction, normalised over the whole billiard"),
    "boundary_function": (
        ("arclength",),
        "outward normal derivative, or on other than Dirichlet walls ψ",
    ),
    "husimi": (("s", "p"), "Poincaré–Husimi function"),
}
_AXES = {"x": "x", "y": "y", "arclength": "arclength", **husimi.AXES}


def compute_states(
    spectrum: xr.Dataset, settings: StatesSettings, runner: Runner | None = None
) -> xr.Dataset:
    """The states of the config's section, through a runner or else in this process."""
    try:
        return sample_states(spectrum, settings, runner)
    except InputError as error:
        if str(error).partition(":")[0] in StatesSettings.model_fields:
            raise InputError(f"states.{error}") from None
        raise


def sample_states(
    spectrum: xr.Dataset, settings: StatesSettings, runner: Runner | None = None
) -> xr.Dataset:
    """`compute_states`, with errors that start with the bare key."""
    positions = select(spectrum, settings)
    levels = [look_up(spectrum, position) for position in positions]
    problem = levels[0][0].problem
    grids = grids_for(problem.billiard, max(one.k[own] for one, own in levels), settings.pixels)
    if len(levels) * len(grids.x) * len(grids.y) > _MOST_POINTS:
        raise InputError(
            f"pixels: {len(levels)} pictures of {len(grids.x)} × {len(grids.y)} points "
            "take more than a gigabyte; ask for fewer states or pixels"
        )
    calls = Calls(partial(sample_state, grids), levels, "state", partial(_cost, levels, grids))
    samples = (runner or SerialRunner()).results(calls)
    for sample, position in zip(samples, positions, strict=True):
        sample["position"] = position
    notes = [note for sample in samples for note in sample["warnings"]]
    for note in notes:
        warnings.warn(note, BimcoreWarning, stacklevel=2)
    return xr.Dataset(
        {
            name: (("state", *dims), np.array([one[name] for one in samples]), {"long_name": text})
            for name, (dims, text) in _VARIABLES.items()
        },
        {name: (name, getattr(grids, name), {"long_name": text}) for name, text in _AXES.items()},
        {
            "format_version": FORMAT_VERSION,
            "bimcore_version": __version__,
            "config": spectrum.attrs["config"],
            "settings": settings.model_dump_json(exclude_defaults=True),
            "boundary": problem.boundary,
            "warnings": notes,
        },
    )


def _cost(levels: list[tuple[Stored, int]], grids: Grids) -> Cost:
    """That of solving each level's window again, and of sampling its state."""
    each = [window_cost(one.problem, [one.window]) for one, _ in levels]
    sampling = _SECONDS_PER_POINT * (len(grids.x) * len(grids.y) + len(grids.s) * len(grids.p))
    return Cost([sampling + cost.seconds[0] for cost in each], max(cost.memory for cost in each))


def sample_state(grids: Grids, level: tuple[Stored, int]) -> dict[str, Any]:
    """One state's share of each variable. This is the task that a worker runs."""
    state = solved_state(*level)
    return {
        "k": state.k,
        "symmetry": state.symmetry,
        "index": state.index,
        "localisation": state.localisation,
        "wavefunction": picture_of(state.wavefunction, grids),
        "boundary_function": state.boundary_function(grids.arclength),
        "husimi": state.husimi((len(grids.s), len(grids.p))).values.astype(np.float32),
        "warnings": state.warnings,
    }
