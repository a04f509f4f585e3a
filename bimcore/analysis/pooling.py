"""Several classes taken together: each sequence of levels once, and one ensemble at a time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from bimcore.base.arrays import Reals
from bimcore.solver.problem import Problem


class Unfolded(NamedTuple):
    """The sorted, unfolded levels of one class, or those of a pool of classes end to end."""

    name: str
    ensemble: str
    x: Reals
    repeats: str = ""
    """Any earlier class that has the same levels."""
    shared: int = 0
    """How many levels of a pool are not in ``x``, as they lie on the last of the class before."""


def by_class(results: xr.Dataset) -> xr.Dataset:
    """The results with the dimension ``symmetry``, even if they are of one class or of none."""
    if "symmetry" in results.dims:
        return results
    named = results if "symmetry" in results.coords else results.assign_coords(symmetry="none")
    return named.expand_dims("symmetry")


def repeated_classes(problems: Sequence[Problem]) -> dict[str, str]:
    """Each class whose levels are those of an earlier one in the list, with that one's name."""
    names = [problem.symmetry for problem in problems]
    return {
        problem.symmetry: partner
        for place, problem in enumerate(problems)
        if (partner := problem.symmetry_class.partner) is not None and partner in names[:place]
    }


def pools(classes: Sequence[Unfolded]) -> tuple[list[Unfolded], list[str]]:
    """One pool for each ensemble that the classes should follow, and warnings."""
    members: dict[str, list[Unfolded]] = {}
    for one in classes:
        if not one.repeats:
            members.setdefault(one.ensemble, []).append(one)
    found = [_joined(alike) for alike in members.values()]
    levels = {one.name: one.x for one in classes}
    notes = [
        f"class {name} is left out of the pool, as it repeats {partner}, but other levels of it "
        "were selected"
        for name, _, x, partner, _ in classes
        if partner
        and (len(x) != len(levels[partner]) or not np.allclose(x, levels[partner], 0, 1e-3))
    ]
    if len(found) > 1:
        apart = " and ".join(f"{pool.name} ({pool.ensemble})" for pool in found)
        notes.append(f"the classes follow different ensembles, so they are pooled apart: {apart}")
    return found, notes


def _joined(classes: Sequence[Unfolded]) -> Unfolded:
    """One pool. Each class starts on the last level of the one before, so no spacing is made up."""
    count = sum(len(one.x) for one in classes)
    x = np.cumsum(np.concatenate([[0.0], *(np.diff(one.x) for one in classes)]))[:count]
    name = "+".join(one.name for one in classes)
    return Unfolded(name, classes[0].ensemble, x, shared=count - len(x))
