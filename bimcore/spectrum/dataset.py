"""The spectrum dataset: its variables and attributes, and the way back from one to its problem."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from bimcore.base.arrays import Array
from bimcore.base.errors import InputError
from bimcore.base.units import Units
from bimcore.base.version import __version__
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.sides import walled
from bimcore.geometry.symmetric_region import missed_rotation
from bimcore.geometry.validity import trusting_walls
from bimcore.shapes.registry import from_spec
from bimcore.solver.problem import Problem
from bimcore.spectrum.boxes import BoxRequest, holds_resonances
from bimcore.spectrum.formats import FORMAT_VERSION

if TYPE_CHECKING:
    from xarray import Dataset

    from bimcore.completeness.spans import Span
    from bimcore.spectrum.checked import Checked
    from bimcore.spectrum.choosing import Choice
    from bimcore.spectrum.gather import Gathered
    from bimcore.spectrum.request import Request

VERDICTS = ("failed", "unverified", "verified")
"""From the weakest to the strongest."""
LONG_NAMES = {
    "k": "wavenumber",
    "k_error": "estimated error of the wavenumber, discretisation included",
    "symmetry": "symmetry class",
    "index": "rank in the class from the ground state, from 1 (0: not known)",
    "k0": "reference point of the window",
    "phase": "phase of the eigenvalue of K(k0)",
    "phase_speed": "derivative of the phase in k",
    "k_extrapolated": "wavenumber extrapolated from the phase",
    "extrapolation_error": "error measure E of the extrapolated state",
}
RESONANCE_NAMES = {
    "k": "complex wavenumber in vacuum",
    "k_error": LONG_NAMES["k_error"],
    "q": "quality factor",
    "q_is_lower_bound": "whether Im k is too small to resolve, so that Q is at least q",
    "symmetry": LONG_NAMES["symmetry"],
}
"""The variables of the resonances of open cavities."""
FREQUENCY = {"long_name": "frequency", "units": "Hz"}
"""The attributes of the variable that a spectrum with a unit of length has besides."""


def long_names(attrs: Mapping[str, Any]) -> dict[str, str]:
    """The variables that a dataset with these attributes has, with their meanings."""
    return RESONANCE_NAMES if holds_resonances(attrs) else LONG_NAMES


def described(
    columns: Iterable[tuple[str, Array]], attrs: Mapping[str, Any]
) -> Iterator[tuple[str, Array, dict[str, str]]]:
    """Each variable with its attributes, and after k the frequency, if ``attrs`` have units."""
    for name, values in columns:
        yield name, values, {"long_name": long_names(attrs)[name]}
        if name == "k" and (units := Units.of(attrs)):
            yield "frequency", units.hertz_per_k * values, FREQUENCY
        del values


def variables(gathered: Gathered) -> Iterator[tuple[str, Array]]:
    """Each variable in turn, sorted by k, so that a writer need hold only one."""
    shares = [(c, choice.taken) for _, c, choice in gathered.shares]
    each = [c.column("k", taken).real for c, taken in shares]
    order = np.argsort(np.concatenate(each), kind="stable")
    for name in RESONANCE_NAMES if isinstance(gathered.request, BoxRequest) else LONG_NAMES:
        if name == "symmetry":
            codes = np.arange(len(shares), dtype=np.min_scalar_type(len(shares)))
            codes = np.repeat(codes, list(map(len, each)))
            yield name, np.array(gathered.request.classes)[codes[order]]
        else:
            yield name, np.concatenate([c.column(name, taken) for c, taken in shares])[order]


def attributes(gathered: Gathered, name: str) -> dict[str, Any]:
    """The attributes of the dataset, all fit for JSON."""
    request, classes, shares = gathered.request, gathered.classes, gathered.shares
    low, high = _verified_range(gathered)
    ends = [] if request.k_max is None else [request.k_min, request.k_max]
    guard = {
        symmetry: {"k_max": c.class_plan.reach, "k": c.k[choice.taken.stop :].tolist()}
        for symmetry, c, choice in shares
        if request.guarded(c.class_plan.start)
    }
    attrs = initial_attributes(request, name, [(one.low, one.high) for one in gathered.choices])
    warnings = [
        text
        for symmetry, c, _ in shares
        for text in c.warnings(symmetry) + c.undecided(symmetry, ends)
    ]
    return attrs | {
        "completeness": min((c.completeness for c in classes), key=VERDICTS.index),
        "verified_k_min": float(low),
        "verified_k_max": float(high),
        "checks": json.dumps({symmetry: _checks(c, choice) for symmetry, c, choice in shares}),
        "failed_windows": sum(len(c.class_plan.failures) for c in classes),
        "warnings": list(dict.fromkeys(attrs["warnings"] + warnings)),
        "cpu_seconds": float(
            sum(c.class_plan.cache.entries[w].seconds for c in classes for w in c.stitched.windows)
            + sum(count.seconds for c in classes for count in c.class_plan.counts.values())
        ),
        "guard": json.dumps(guard),
    }


def _verified_range(gathered: Gathered) -> Span:
    """The range of k within which the checks judged every level that was asked for."""
    low = start = min(choice.low for choice in gathered.choices)
    high = max(choice.high for choice in gathered.choices)
    for _, checked, choice in gathered.shares:
        first, last = checked.verdict.covered or (np.inf, -np.inf)
        low = max(low, first) if first > choice.low else low
        high = min(high, last) if last < choice.high else high
    return (low, high) if low < high else (start, start)


def initial_attributes(request: Request, name: str, ranges: Sequence[Span]) -> dict[str, Any]:
    """The attributes before anything is solved or checked. Each class has one of ``ranges``."""
    k_min, k_max = min(low for low, _ in ranges), max(high for _, high in ranges)
    own = {"ranges": json.dumps(dict(zip(request.classes, ranges, strict=True)))}
    drawing = request.billiard.provenance
    cautions = missed_rotation(request.billiard) if request.symmetry == "full" else ()
    unit = {"unit": request.units.unit} if request.units else {}
    return {
        "format_version": FORMAT_VERSION,
        "bimcore_version": __version__,
        "config": json.dumps({"name": name, **request.settings(), **unit}),
        **({"source": drawing["source"], "source_taken": drawing["taken"]} if drawing else {}),
        **(request.units._asdict() if request.units else {}),
        "classes": list(request.classes),
        "k_min": float(k_min),
        "k_max": float(k_max),
        **({"depth": request.depth} if isinstance(request, BoxRequest) else {}),
        **(own if request.index else {}),
        "completeness": "unverified",
        "verified_k_min": float(k_min),
        "verified_k_max": float(k_min),
        "checks": "{}",
        "failed_windows": 0,
        "warnings": [*drawing.get("warnings", ()), *cautions],
        "cpu_seconds": 0.0,
        "guard": "{}",
    }


def _checks(checked: Checked, choice: Choice) -> dict[str, list[list[float]]]:
    """The ranges of k that Weyl's law and the exact count judged in one class."""
    verdict, low, high = checked.verdict, choice.low, choice.high
    weyl = verdict.sure if verdict.counted else verdict.covered
    return {
        name: [[max(a, low), min(b, high)] for a, b in spans if max(a, low) < min(b, high)]
        for name, spans in (("weyl", [weyl] if weyl else []), ("exact", verdict.counted))
    }


def billiard_of(spectrum: Dataset) -> Billiard:
    """The billiard whose levels these are, rebuilt from the attribute ``config``."""
    config = _config(spectrum)
    plain = _billiard(json.dumps(config["billiard"]))
    return walled(plain, config.get("boundary", "dirichlet")).billiard


def class_range(attrs: Mapping[str, Any], symmetry: str) -> Span:
    """The range of k in which a spectrum has all the levels of one class."""
    own = json.loads(attrs.get("ranges", "{}")).get(symmetry)
    low, high = own or (attrs["k_min"], attrs["k_max"])
    return float(low), float(high)


def counted_spans(spectrum: Dataset, symmetry: str) -> list[list[float]]:
    """The ranges of k in which the run counted a class exactly."""
    return json.loads(spectrum.attrs.get("checks", "{}")).get(symmetry, {}).get("exact", [])


def problem_of(spectrum: Dataset, symmetry: str) -> Problem:
    """The problem that gave the spectrum's levels of one class."""
    config = _config(spectrum)
    return Problem(
        billiard_of(spectrum),
        str(symmetry),
        config.get("boundary", "dirichlet"),
        config.get("tolerance", 1e-6),
        config.get("refine", True),
    )


@lru_cache(maxsize=16)
def _billiard(spec: str) -> Billiard:
    with trusting_walls():
        return from_spec(json.loads(spec))


def refuse_resonances(given: Any) -> None:
    """Raise `InputError` if what should be real levels is a dataset of resonances."""
    if holds_resonances(getattr(given, "attrs", {})):
        raise InputError(
            "Expected the levels of a closed billiard, but these are resonances, with a complex k"
        )


def _config(spectrum: Dataset) -> dict[str, Any]:
    refuse_resonances(spectrum)
    try:
        config = json.loads(spectrum.attrs["config"])
        if isinstance(config["billiard"], dict):
            return config
    except (AttributeError, KeyError, TypeError, ValueError):
        pass
    raise InputError(
        "Expected a spectrum from bimcore.solve or bimcore.open, with its attribute 'config'"
    )
