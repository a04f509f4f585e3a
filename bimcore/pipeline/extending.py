"""Extending a run from its stored spectrum, when the windows that it was made of are gone.

Its levels are cut into the windows that a fresh run would solve. So they are stitched to the new
ones and checked with them, and any of these windows can be solved again if the check finds a fault.
"""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bimcore.analysis.weyl_check import SELECTION
from bimcore.base.checksums import has_checksums
from bimcore.base.errors import BimcoreWarning, InputError
from bimcore.base.version import __version__
from bimcore.completeness.weyl import check_levels
from bimcore.pipeline.results import Columns, ShapesStore
from bimcore.solver.levels import COLUMNS, Window
from bimcore.solver.problem import Problem
from bimcore.spectrum.boxes import holds_resonances
from bimcore.spectrum.cache import Entry, Solved, same_levels_since
from bimcore.spectrum.dataset import LONG_NAMES, class_range
from bimcore.spectrum.plan import ClassPlan
from bimcore.spectrum.request import Request
from bimcore.spectrum.store import attributes_of, is_spectrum, load_store

SAME_PROBLEM = ("billiard", "boundary", "tolerance", "refine")
"""The settings that a store must share with a run. The range, classes and check may differ."""
OVERLAP = 0.25
"""How far past its ends a window is given levels, as a fraction of its width."""


class Earlier(NamedTuple):
    """A stored spectrum: its attributes, which are empty if there is none, and its reader."""

    attrs: dict[str, Any]
    columns: Callable[[], Columns]


def earlier_spectra(folder: Path, compact: bool) -> Callable[[str], Earlier]:
    """The function that gives what earlier runs have stored in ``folder``, by a shape's name."""
    if not compact:
        return lambda member: _own_store(folder / member / "spectrum.zarr")
    found, path = {}, folder / "shapes.zarr"
    if path.exists():
        with suppress(InputError):  # the run names a damaged store as it starts
            store = ShapesStore(path)
            results = store.results(range(len(store.members)))
            for member, (columns, attrs) in zip(store.members, results, strict=True):
                found[member] = Earlier(attrs, columns.copy)
            _warn_if_unchecked(path)
    return lambda member: found.get(member, Earlier({}, dict))


def _own_store(store: Path) -> Earlier:
    def columns() -> Columns:
        spectrum = load_store(store)
        if not is_spectrum(spectrum):
            raise InputError(f"{store} is not a spectrum written by bimcore")
        _warn_if_unchecked(store)
        return {name: spectrum[name].values for name in LONG_NAMES}

    return Earlier(attributes_of(store), columns)


def _warn_if_unchecked(store: Path) -> None:
    if not has_checksums(store):
        warnings.warn(
            f"{store} is too old to have checksums, so the levels that are reused from it are "
            "taken on trust. If it may have been damaged, delete it and run again.",
            BimcoreWarning,
            stacklevel=2,
        )


def adopt(request: Request, class_plans: Sequence[ClassPlan], earlier: Earlier) -> list[str]:
    """Fill the unsolved windows that lie within the stored range with the stored levels.

    Returns the reasons why levels of the same problem were passed over, if any were.
    """
    attrs = earlier.attrs
    if not _is_same_problem(request, attrs):
        return []
    wanted = {}
    for class_plan in class_plans:
        low, high = class_range(attrs, class_plan.problem.symmetry)
        if class_plan.problem.symmetry in attrs["classes"] and low < high:
            stretch = ClassPlan(class_plan.problem, class_plan.cache)
            stretch.cover(low, high)
            if windows := [w for w in stretch.unsolved() if low <= w.low and w.high <= high]:
                wanted[class_plan] = windows
    if not wanted:
        return []
    if reason := _why_not_reuse_store(request, attrs):
        return [f"The stored levels are not reused: {reason}."]
    try:
        columns = earlier.columns()
    except InputError as error:
        return [f"The stored levels are not reused: {error}"]
    notes = []
    seconds_per_level = attrs.get("cpu_seconds", 0) / max(len(columns["k"]), 1)
    for class_plan, windows in wanted.items():
        problem = class_plan.problem
        low, high = class_range(attrs, problem.symmetry)  # part of a multiplet may lie beyond it
        chosen = (
            (columns["symmetry"] == problem.symmetry)
            & (columns["k"] >= low)
            & (columns["k"] < high)
        )
        own = {name: values[chosen] for name, values in columns.items()}
        if reason := _why_not_reuse_class(problem, own, attrs):
            notes.append(f"The stored levels of class {problem.symmetry} are not reused: {reason}.")
        else:
            class_plan.cache.adopt(
                [_cut(problem, own, w, attrs, seconds_per_level) for w in windows]
            )
    return notes


def _is_same_problem(request: Request, attrs: Mapping[str, Any]) -> bool:
    """Whether a spectrum with these attributes has levels that the request could use."""
    try:
        config, settings = json.loads(attrs["config"]), request.settings()
        whole = {"k_min", "k_max", "classes", "completeness"} <= set(attrs)
        return (
            whole
            and not holds_resonances(attrs)
            and all(config[key] == settings[key] for key in SAME_PROBLEM)
        )
    except (KeyError, TypeError, ValueError):
        return False


def _why_not_reuse_store(request: Request, attrs: Mapping[str, Any]) -> str:
    def release(version: object) -> list[int]:
        return [int(part) for part in re.findall(r"\d+", str(version))[:3]]

    version = attrs.get("bimcore_version")
    if not release(same_levels_since(request.billiard)) <= release(version) <= release(__version__):
        return f"bimcore {version} may give other levels than this one"
    if attrs.get("failed_windows"):
        return "some of their windows failed, and the store does not say which"
    if attrs.get("partial"):
        return "they are only part of a run"
    return "their completeness check failed" if attrs["completeness"] == "failed" else ""


def _why_not_reuse_class(problem: Problem, own: Columns, attrs: Mapping[str, Any]) -> str:
    """A class that was only too short to verify is as good as its windows, and is reused."""
    if any(text.startswith(f"Class {problem.symmetry}:") for text in attrs.get("warnings", ())):
        return "their run warned of them"
    k, index = own["k"], own["index"]
    ranked = np.flatnonzero(index)
    # Someone may have saved a selection over the store, which keeps the attributes of the whole.
    low, high = class_range(attrs, problem.symmetry)
    ends = np.array([low, *k[[0, -1][: len(k)]], high])
    missing_at_ends = np.diff([problem.weyl.count(end) for end in ends])[[0, -1]]
    # Where the run had to count exactly, Weyl's law is no judge.
    counted = json.loads(attrs.get("checks", "{}")).get(problem.symmetry, {}).get("exact")
    weyl = None if counted else check_levels(k, problem, low, high)
    if (
        not np.all(np.diff(k) >= 0)
        or len(set((index[ranked] - ranked).tolist())) > 1
        or missing_at_ends.max() >= SELECTION
        or (weyl is not None and weyl.completeness == "failed")
    ):
        return "some are missing or doubled"
    return ""


def _cut(
    problem: Problem,
    own: Columns,
    window: Window,
    attrs: Mapping[str, Any],
    seconds_per_level: float,
) -> Solved:
    """One window's levels. It claims nothing beyond the ends of the stored range."""
    margin = OVERLAP * (window.high - window.low)
    k_min, k_max = class_range(attrs, problem.symmetry)
    low, high = max(window.low - margin, k_min), min(window.high + margin, k_max)
    start, stop, first, last = np.searchsorted(own["k"], [low, high, window.low, window.high])
    columns = {name: np.asarray(own[name][start:stop], float) for name in COLUMNS}
    short = np.any(columns["k_error"] > problem.tolerance * problem.spacing(window.high))
    kept = tuple(text for text in attrs.get("warnings", ()) if short and "k_error" in text)
    seconds = seconds_per_level * int(last - first)
    return Solved(Entry(window, low, high, int(stop - start), 0, seconds, 0.0, kept), columns)
