"""The statistics of plain lists of levels, such as measured ones."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np
import xarray as xr

from bimcore.analysis.bouncing_ball import families_to_unfold
from bimcore.analysis.cautions import (
    notes_on_cavity,
    notes_on_fit,
    notes_on_holes,
    notes_on_strays,
    of_class,
)
from bimcore.analysis.length_spectrum import length_spectrum, orbit_lengths
from bimcore.analysis.measured import ListCount
from bimcore.analysis.outputs import DIAMETERS
from bimcore.analysis.pooling import Unfolded
from bimcore.analysis.selection import NEIGHBOURS
from bimcore.analysis.sequence import along_symmetry, with_length_spectrum
from bimcore.analysis.settings import ListSettings, StatisticsSettings
from bimcore.analysis.unfolding import (
    MeanCount,
    finer_count,
    fitted_count,
    pieces_of,
    polynomial_count,
    weyl_count,
)
from bimcore.base.arguments import about
from bimcore.base.arrays import Reals
from bimcore.base.errors import InputError
from bimcore.base.wording import counted

FEWEST = 3
"""Fewer levels have no ratio of spacings, and so no statistics."""
UNIT_SPACING = 0.02
"""Unfolded levels have the mean spacing 1 to within this, and four standard errors of Poisson's."""


class _Unfolding(NamedTuple):
    """How one list is unfolded: its mean count, that in words, and what is doubtful about it."""

    mean: MeanCount
    description: str
    notes: list[str]


def list_statistics(
    levels: Reals | Mapping[str, Reals],
    settings: StatisticsSettings,
    known: ListSettings,
    pool: bool = False,
) -> xr.Dataset:
    """The statistics of one list, or of independent ones along ``symmetry``, each unfolded apart.

    Levels that are not unfolded yet are taken as wavenumbers if ``max_orbit_length`` is set, and
    give a length spectrum too.
    """
    if not isinstance(levels, Mapping):
        result = list_statistics({"": levels}, settings, known)
        return result.drop_vars("repeats").squeeze("symmetry", drop=True)
    lists, notes = _usable(levels, settings.skip)
    unfolded, means, descriptions = [], {}, {}
    for name, k in lists.items():
        with about(f"class {name}") if len(levels) > 1 else nullcontext():
            means[name], descriptions[name], doubts = _unfolding(k, settings, known)
        notes += of_class(name, doubts, len(levels))
        unfolded.append(Unfolded(name, known.ensemble, np.sort(means[name](k))))
    result, cautions = along_symmetry(unfolded, settings, pool=pool, complete=False)
    if settings.max_orbit_length and (known.unfolded or pool):
        notes.append("max_orbit_length is not used: unfolded or pooled lists give no orbits")
    elif settings.max_orbit_length:
        low, high = min(k[0] for k in lists.values()), max(k[-1] for k in lists.values())
        lengths = orbit_lengths(low, high, settings.max_orbit_length)
        rows = [length_spectrum(k, means[name], k[0], k[-1], lengths) for name, k in lists.items()]
        result = with_length_spectrum(result, lengths, np.array(rows))
    if len(distinct := set(descriptions.values())) > 1:
        unfolding = "; ".join(f"class {name}: {text}" for name, text in descriptions.items())
    else:
        unfolding = distinct.pop() + (", for each class on its own" if len(lists) > 1 else "")
    return result.assign_attrs(unfolding=unfolding, warnings=notes + cautions)


def counted_statistics(
    count: ListCount, settings: StatisticsSettings, ensemble: str | None
) -> xr.Dataset:
    """The statistics of a list whose cavity is known. Weyl's law unfolds it, and counts it."""
    cavity, problem = count.cavity, count.cavity.problem
    (k,) = _usable({"": count.k}, settings.skip)[0].values()
    count = ListCount(cavity, k)
    full: MeanCount = cavity.weyl.count
    term, notes = "", []
    if problem is not None:
        families, term = families_to_unfold(problem.billiard, k[-1], settings.bouncing_ball)
        full, notes = weyl_count(problem, families), notes_on_cavity(problem)
        ensemble = ensemble or problem.symmetry_class.ensemble
    x = np.sort(full(k))
    share = fitted_count(x)  # of all levels, which may change along the list
    notes += notes_on_fit(share(x), finer_count(x, share)(x), settings.max_length)
    unfolded = [Unfolded("", ensemble or "GOE", share(x))]
    result, cautions = along_symmetry(unfolded, settings, pool=False, complete=True)
    longest = settings.max_orbit_length or (problem and DIAMETERS * problem.billiard.diameter)
    if longest:
        lengths = orbit_lengths(k[0], k[-1], longest)
        row = length_spectrum(k, lambda q: share(cavity.weyl.count(q)), k[0], k[-1], lengths)
        result = with_length_spectrum(result, lengths, row[None])
    if count.is_off:
        fault = "levels are missing" if count.missing > 0 else "some levels are false"
        notes.insert(0, f"{fault}, or the sizes are wrong. {count.sentence()}")
    result = result.drop_vars("repeats").squeeze("symmetry", drop=True).assign(count.variables())
    unfolding = f"Weyl's law{term}, scaled to the fitted share of the levels that the list has"
    return result.assign_attrs(unfolding=unfolding, warnings=notes + cautions)


def _unfolding(k: Reals, settings: StatisticsSettings, known: ListSettings) -> _Unfolding:
    if known.unfolded:
        mean = (k[-1] - k[0]) / (len(k) - 1)
        if abs(math.log(mean)) <= UNIT_SPACING + 4 / math.sqrt(len(k)):
            return _Unfolding(lambda x: x, "none", [])
        note = (
            f"the mean spacing is {mean:.4g}, not 1, so the levels were divided by it; "
            "if their density varies, unfold them first"
        )
        return _Unfolding(lambda x: x / mean, "the mean spacing", [note])
    spline, notes = fitted_count(k), notes_on_strays(k)
    if known.degree is None:
        notes += notes_on_fit(spline(k), finer_count(k, spline)(k), settings.max_length)
        if not notes_on_holes(spline(k)):  # the spline can shrink a hole; in a tail none is known
            notes += notes_on_holes(k, margin=NEIGHBOURS)
        description = f"a fitted monotone spline of {counted(pieces_of(spline), 'piece')}"
        return _Unfolding(spline, description, notes)
    polynomial = polynomial_count(k, known.degree)
    other = "the spline that is fitted if no degree is given"
    notes += notes_on_fit(polynomial(k), spline(k), settings.max_length, other)
    return _Unfolding(polynomial, f"a fitted polynomial of degree {known.degree}", notes)


def _usable(classes: Mapping[str, Reals], skip: int) -> tuple[dict[str, Reals], list[str]]:
    """Each class's levels in order, less those to skip, and a warning for each class left out."""
    lists, causes = {}, []
    for name, levels in classes.items():
        prefix = f"class {name}: " if len(classes) > 1 else ""
        for bad in np.flatnonzero(~np.isfinite(levels)):
            raise InputError(f"{prefix}level {bad + 1} of {len(levels)} is {levels[bad]}")
        kept = np.sort(levels)[skip:]
        if len(kept) < FEWEST:
            after = f" after skipping {skip}" if skip else ""
            need = f"statistics need at least {FEWEST} levels, and there are {len(kept)}{after}"
            causes.append(prefix + need)
        elif kept[0] == kept[-1]:
            causes.append(f"{prefix}all the levels are equal to {kept[0]:g}")
        else:
            lists[name] = kept
    if not lists:
        raise InputError(causes[0] if causes else "there are no levels")
    return lists, [f"{cause}, so the class is left out" for cause in causes]
