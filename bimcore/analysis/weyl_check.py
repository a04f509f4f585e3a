"""Weyl's law as an exact check that no level is missing or doubled."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bimcore.analysis.measured import ListCount, list_count
from bimcore.base.arrays import Reals
from bimcore.base.errors import InputError
from bimcore.completeness.combined import firm_part
from bimcore.completeness.weyl import Verdict, check_levels
from bimcore.geometry.billiard import Billiard
from bimcore.solver.problem import Problem
from bimcore.spectrum.dataset import (
    VERDICTS,
    class_range,
    counted_spans,
    problem_of,
    refuse_resonances,
)

SELECTION = 8
"""An end of the range that lacks this many levels was cut off on purpose."""


@dataclass(frozen=True, eq=False)
class CheckedClass:
    """The levels of one class of a spectrum, the range they were taken to fill, and the verdict."""

    problem: Problem
    k: Reals
    k_min: float
    k_max: float
    verdict: Verdict

    @property
    def covered(self) -> tuple[float, float]:
        """The part of the range that was judged; NaN if none was."""
        low, high = self.verdict.covered or (math.nan, math.nan)
        return low, min(high, self.k_max)


def weyl_check(
    spectrum: xr.Dataset | ArrayLike, billiard: Billiard | xr.Dataset | None = None, **cavity: Any
) -> xr.Dataset:
    """Check a spectrum, or a measured list, against Weyl's law, ignoring any stored verdict.

    Parameters
    ----------
    spectrum
        From `bimcore.solve` or `bimcore.open`. A selection of classes or of a range of k is judged
        as far as it goes. Or an array of measured levels.
    billiard
        What a list was measured in: a shape, or a spectrum, which brings its classes, walls and
        units.
    **cavity
        In place of a billiard, its ``area`` and ``perimeter``. A list's ``symmetry`` and
        ``boundary`` are as in `bimcore.solve`, and by default the whole billiard with Dirichlet
        walls. For a list of frequencies: its ``unit``, such as ``"GHz"``; the billiard's
        ``length_unit``, such as ``"mm"``; and the ``speed`` of the waves, if not that of light.

    Returns
    -------
    xarray.Dataset
        The attribute ``completeness`` is ``verified``, ``unverified`` or ``failed``: the weakest of
        the classes, on the range from ``verified_k_min`` to ``verified_k_max``. Along ``defect``,
        ``defect_k`` places each missing (``defect_count`` −1) or extra (+1) level. A list also
        gets its number of ``levels``, the ``expected_levels`` from its first to its last, and
        the ``missing_share`` of those, with its ``missing_share_error``.

    Examples
    --------
    >>> import bimcore
    >>> spectrum = bimcore.solve(bimcore.shapes.circle(), k=(0, 40), symmetry="odd-odd")
    >>> check = bimcore.weyl_check(spectrum.drop_isel(level=40))
    >>> check.attrs["completeness"], check.defect_count.values
    ('failed', array([-1]))
    """
    if count := list_count(spectrum, billiard=billiard, **cavity):
        problem, verdict = count.cavity.problem, _verdict_of_list(count)
        judged = {problem.symmetry if problem else "none": verdict}
        result = _as_dataset(judged, [verdict.covered or (math.nan, math.nan)])
        return result.assign(count.variables())
    assert isinstance(spectrum, xr.Dataset)
    checked = check_classes(spectrum)
    judged = {one.problem.symmetry: one.verdict for one in checked}
    return _as_dataset(judged, [one.covered for one in checked])


def _verdict_of_list(count: ListCount) -> Verdict:
    """With the billiard's shape single faults can be placed. The bare count sees only many."""
    problem, k = count.cavity.problem, count.k
    verdict = Verdict("unverified", reason="an area and a perimeter cannot show a single fault")
    if problem is not None:
        verdict = check_levels(k, problem, k[0] if count.below else 0, np.nextafter(k[-1], np.inf))
    if count.is_off:
        verdict = replace(verdict, completeness="failed", reason=count.sentence())
    return verdict


def _as_dataset(judged: dict[str, Verdict], covered: list[tuple[float, float]]) -> xr.Dataset:
    """The verdict of each class, and the range that it covers."""
    verdicts, ranges = list(judged.values()), np.reshape(covered, (-1, 2))
    defects = sorted(
        (place, count, name, leeway)
        for name, verdict in judged.items()
        for (place, count), leeway in zip(verdict.defects, verdict.leeways, strict=True)
    )
    low, high = common_range(covered)
    below = [-1 if verdict.below is None else verdict.below for verdict in verdicts]
    along_defect = {
        "defect_k": ([d[0] for d in defects], float, "place of the defect"),
        "defect_k_error": ([d[3] for d in defects], float, "how far from its place it may lie"),
        "defect_count": ([d[1] for d in defects], int, "-1 for a missing level, +1 for an extra"),
        "defect_symmetry": ([d[2] for d in defects], str, "class of the defect"),
    }
    along_symmetry = {
        "symmetry": (list(judged), str, "symmetry class"),
        "verdict": ([v.completeness for v in verdicts], str, "completeness of the class"),
        "reason": ([v.reason for v in verdicts], str, "why the class is unverified"),
        "covered_k_min": (ranges[:, 0], float, "start of the range judged"),
        "covered_k_max": (ranges[:, 1], float, "end of the range judged"),
        "levels_below": (below, int, "levels under the range, -1 where not known"),
        "smoothing_width": ([v.width for v in verdicts], float, "half-width of the smoothing"),
    }
    return xr.Dataset(
        {
            name: (dim, np.array(values, kind), {"long_name": long_name})
            for dim, table in (("defect", along_defect), ("symmetry", along_symmetry))
            for name, (values, kind, long_name) in table.items()
        },
        attrs={
            "completeness": weakest(verdicts),
            "verified_k_min": low,
            "verified_k_max": high,
        },
    )


def weakest(verdicts: list[Verdict]) -> str:
    """The completeness of several classes together."""
    return min((v.completeness for v in verdicts), key=VERDICTS.index, default="unverified")


def enclosing_range(classes: list[CheckedClass]) -> tuple[float, float]:
    """The range of k that holds all classes. After a request by rank, their own ranges differ."""
    return min(one.k_min for one in classes), max(one.k_max for one in classes)


def common_range(ranges: list[tuple[float, float]]) -> tuple[float, float]:
    """The part that all the ranges share; NaN if there is none."""
    lows, highs = np.array(ranges or [(math.nan, math.nan)]).T
    low, high = float(lows.max()), float(highs.min())
    return (low, high) if low <= high else (math.nan, math.nan)


def check_beside_count(spectrum: xr.Dataset) -> list[CheckedClass]:
    """As `check_classes`, but a class that was counted exactly keeps only its certain defects."""
    return [
        replace(
            one, verdict=replace(firm_part(one.verdict), counted=tuple((a, b) for a, b in spans))
        )
        if (spans := counted_spans(spectrum, one.problem.symmetry))
        else one
        for one in check_classes(spectrum)
    ]


def check_classes(spectrum: xr.Dataset) -> list[CheckedClass]:
    """Judge each class that has levels in the spectrum, or all that it names if it is empty."""
    classes, guards = list(split_classes(spectrum)), json.loads(spectrum.attrs.get("guard", "{}"))
    return [
        checked
        for span, own in groupby(classes, lambda one: class_range(spectrum.attrs, one[0].symmetry))
        for checked in _check_range(list(own), *span, guards)
    ]


def _check_range(
    classes: list[tuple[Problem, Reals]], low: float, high: float, guards: dict[str, Any]
) -> list[CheckedClass]:
    """Judge classes that were solved in [low, high). By rank, each class has its own range."""
    everything = [k for _, k in classes if len(k)]
    first = min((k[0] for k in everything), default=low)
    last = max((k[-1] for k in everything), default=high)

    def lacking(start: float, end: float) -> bool:
        return sum(p.weyl.count(end) - p.weyl.count(start) for p, _ in classes) >= SELECTION

    def judge(problem: Problem, k: Reals, start: float, end: float) -> CheckedClass:
        guard = guards.get(problem.symmetry) if end == high else None
        levels = np.sort(np.append(k, guard["k"])) if guard else k
        verdict = check_levels(levels, problem, start, guard["k_max"] if guard else end)
        return CheckedClass(problem, k, start, end, verdict)

    # Runs that were joined keep the first one's attributes, and a selection keeps its parent's.
    start = min(low, first)
    # `first` may end inside a multiplet, whose members then stand on both sides of the guard.
    top = min((guard["k"][0] for guard in guards.values() if guard["k"]), default=high)
    end = last if classes and last > top + classes[0][0].spacing(top) / 2 else high
    cut = (first if lacking(start, first) else start, last if lacking(last, end) else end)
    checked = [judge(problem, k, start, end) for problem, k in classes]
    if cut != (start, end) and weakest([one.verdict for one in checked]) != "verified":
        checked = [judge(problem, k, *cut) for problem, k in classes]
    return checked


def split_classes(spectrum: xr.Dataset) -> Iterator[tuple[Problem, Reals]]:
    """The problem and the sorted levels of each class. Levels masked by ``where`` are left out."""
    if not isinstance(spectrum, xr.Dataset):
        raise InputError(
            "expected a spectrum from bimcore.solve or bimcore.open, "
            f"not a {type(spectrum).__name__}"
        )
    if "rank" in spectrum.dims:
        raise InputError(
            "expected a spectrum, not the table of a sweep. Open one of its shapes by name, as in "
            "bimcore.open('results/grid/a=1.2')"
        )
    absent = [name for name in ("k", "symmetry") if name not in spectrum.variables]
    absent += [name for name in ("config", "k_min", "k_max") if name not in spectrum.attrs]
    if absent:
        raise InputError(
            f"this dataset is not a whole spectrum: it lacks {', '.join(absent)} "
            "(xarray drops attributes in some operations; copy them back with assign_attrs)"
        )
    refuse_resonances(spectrum)
    k = np.asarray(spectrum["k"].values, float).ravel()
    names = np.broadcast_to(np.ravel(spectrum["symmetry"].values), k.shape)
    left = ~np.isnan(k)
    if np.any(np.isinf(k) | (k < 0)):
        raise InputError("the spectrum holds a negative or infinite k")
    empty = not left.any()
    waiting = [str(name) for name in spectrum.attrs.get("classes", ())]
    while waiting or left.any():
        name = waiting.pop(0) if waiting else str(names[np.argmax(left)])
        problem = problem_of(spectrum, name)
        chosen = left & (names == name)
        left &= ~chosen
        if empty or chosen.any():
            yield problem, np.sort(k[chosen])
