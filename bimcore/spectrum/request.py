"""Which levels of which billiard are wanted: the checked form of a config or a call to `solve`."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from bimcore.base.arguments import choice, number, suggest, whole_number
from bimcore.base.errors import BimcoreWarning, InputError
from bimcore.base.units import LIGHT, Units, frequency_range, quantity, units_of
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.sides import walled
from bimcore.geometry.symmetric_region import SymmetricRegion
from bimcore.solver.problem import Problem

TOLERANCES = (1e-10, 1e-2)
CHECKS = ("auto", "both", "weyl")
MOST_LEVELS = 10**9
FAR_TOO_LOW = 1e-3
"""A bare frequency that gives k·√area less than this has probably lost its unit. The ground state
of Dirichlet walls has over 4."""
_T = TypeVar("_T")


@dataclass(frozen=True)
class Request:
    """Which levels are wanted, in one of three ways.

    They are those in [k_min, k_max), or the ``first`` lowest of all ``classes`` together, or in
    each class those whose ranks run from one end of ``index`` to the other. ``frequency`` has
    the range in Hz, if it was given so. ``unit`` is the one given, and ``units`` may be a file's.
    """

    billiard: Billiard
    k_min: float
    k_max: float | None
    first: int | None
    symmetry: str | tuple[str, ...]
    classes: tuple[str, ...]
    boundary: Any = field(hash=False)
    tolerance: float
    refine: bool
    check: str = "auto"
    index: tuple[int, int] | None = None
    frequency: tuple[float, float] | None = None
    unit: str | None = None
    units: Units | None = None

    @cached_property
    def solved_as(self) -> dict[str, str]:
        """For each class, the one that is solved for it: itself, or a partner listed earlier."""
        solved_as: dict[str, str] = {}
        for name in self.classes:
            partner = self.billiard.symmetry_class(name).partner
            solved_as[name] = partner if partner is not None and partner in solved_as else name
        return solved_as

    def problem(self, symmetry: str) -> Problem:
        """The problem of one class."""
        return Problem(self.billiard, symmetry, self.boundary, self.tolerance, self.refine)

    @cached_property
    def problems(self) -> list[Any]:
        """One problem for each class that is solved. Two partners have one between them."""
        return [self.problem(name) for name in dict.fromkeys(self.solved_as.values())]

    def for_each_class(self, solved: Iterable[_T]) -> list[_T]:
        """From one item for each of `problems`, one for each of ``classes``."""
        found = dict(zip(dict.fromkeys(self.solved_as.values()), solved, strict=True))
        return [found[name] for name in self.solved_as.values()]

    @property
    def counts_exactly(self) -> bool:
        """Whether the exact count runs. Unrefined levels are too inexact for it."""
        return self.refine and self.check != "weyl"

    def guarded(self, start: float) -> bool:
        """Whether levels are solved past the top, so that Weyl's law alone can judge up to it."""
        return start == 0 and self.refine and not self.counts_exactly

    def settings(self) -> dict[str, Any]:
        """The request in the form of a config, fit for JSON and in need of no other file."""
        in_k = self.k_max is not None and not self.frequency
        return {
            "billiard": self.billiard.spec(),
            "k": {"min": self.k_min, "max": self.k_max} if in_k else None,
            **({"frequency": [f"{f!r} Hz" for f in self.frequency]} if self.frequency else {}),
            **({"unit": self.unit} if self.unit else {}),
            **({"speed": self.units.speed} if self.units and self.units.speed != LIGHT else {}),
            "first": self.first,
            **({"index": {"min": self.index[0], "max": self.index[1]}} if self.index else {}),
            "symmetry": self.symmetry if isinstance(self.symmetry, str) else list(self.symmetry),
            "boundary": self.boundary,
            "tolerance": self.tolerance,
            "refine": self.refine,
            "check": self.check,
        }


def make_request(
    billiard: Billiard,
    k: Any = None,
    first: Any = None,
    symmetry: Any = "all",
    boundary: Any = "dirichlet",
    tolerance: Any = 1e-6,
    refine: Any = True,
    check: Any = "auto",
    index: Any = None,
    frequency: Any = None,
    unit: Any = None,
    speed: Any = None,
) -> Request:
    """Check the arguments. An `InputError` starts with the name of the one at fault."""
    if not isinstance(billiard, Billiard):
        raise InputError(
            f"billiard: expected a shape such as bimcore.shapes.stadium(), not {billiard!r:.60}"
        )
    rivals = {"k": k, "first": first, "index": index, "frequency": frequency}
    given = [name for name, x in rivals.items() if x is not None]
    if {"index", "frequency"} & set(given[1:]):
        raise InputError(f"{', '.join(given)}: give only one of them")
    if len(given) != 1:
        raise InputError(
            "k, first: give one of the two, a range of k or the number of lowest levels"
            + (", not both" if given else ", or else a range of ranks as index, or of frequency")
        )
    k_min, k_max = (0.0, None) if k is None else checked_range(k)
    units, hertz = units_of(unit, speed, billiard.provenance), None
    if frequency is not None:
        if units is None:
            raise InputError("frequency: needs the billiard's unit of length, such as unit: mm")
        hertz = _frequencies(frequency, units.hertz_per_k / math.sqrt(billiard.area))
        k_min, k_max = (end / units.hertz_per_k for end in hertz)
    tolerance = checked_tolerance(tolerance)
    if not isinstance(refine, bool | np.bool_):
        raise InputError(f"refine: must be true or false, not {refine!r:.60}")
    check = choice("check", check, CHECKS)
    if check == "both" and not refine:
        raise InputError("check: unrefined levels are too inexact for the exact count; use auto")
    if index is not None and not refine:
        raise InputError("index: unrefined levels cannot be ranked, since some are lost or doubled")
    plain, (billiard, wall, boundary) = billiard, walled(billiard, boundary)
    if wall.sigma and not refine:
        raise InputError(
            "refine: the first estimates miss many levels of a Robin wall. "
            "For a quick run leave refine on, and set tolerance to 1e-2"
        )
    try:
        symmetry, classes = checked_classes(billiard, symmetry)
    except InputError as error:
        if billiard.full_classes == plain.full_classes:
            raise
        raise InputError(f"{error} Only the symmetries that respect `boundary` count.") from None
    return Request(
        billiard,
        k_min,
        k_max,
        None if first is None else whole_number("first", first, 1, MOST_LEVELS),
        symmetry,
        classes,
        boundary,
        tolerance,
        bool(refine),
        check,
        None if index is None else _ranks(index),
        hertz,
        units.unit if units and unit is not None else None,
        units,
    )


def _ends(name: str, given: Any, least: int) -> list[Any]:
    """The two ends of a range, which starts at ``least`` if it gives only its ``max``."""
    if isinstance(given, Mapping):
        for key in given:
            if key not in ("min", "max"):
                raise InputError(f"{name}.{key}: unknown key. {suggest(str(key), ('min', 'max'))}")
        if given.get("max") is None:
            raise InputError(f"{name}.max: is missing")
        return [least if given.get("min") is None else given["min"], given["max"]]
    if isinstance(given, range) and len(given) != 2:
        raise InputError(f"{name}: takes its two ends, such as ({least}, 120), and not {given}")
    ends = list(given) if np.iterable(given) and not isinstance(given, str | bytes) else []
    if len(ends) != 2:
        usual = '"17.5 GHz"' if name == "frequency" else 120
        example = given if isinstance(given, numbers.Real) else usual
        raise InputError(
            f"{name}: must be a range, such as {{min: {least}, max: {example}}} in a config or "
            f"({least}, {example}) in Python, not {given!r:.60}"
        )
    return ends


def _ranks(index: Any) -> tuple[int, int]:
    ends = _ends("index", index, 1)
    low = whole_number("index.min", ends[0], 1, MOST_LEVELS)
    high = whole_number("index.max", ends[1], 1, MOST_LEVELS)
    if high < low:
        raise InputError(f"index.max: must not be under index.min ({low}), but is {high}")
    return low, high


def checked_tolerance(given: Any) -> float:
    """A user's ``tolerance``."""
    tolerance = number("tolerance", given)
    if not TOLERANCES[0] * (1 - 1e-9) <= tolerance <= TOLERANCES[1] * (1 + 1e-9):
        raise InputError(
            f"tolerance: must be from 1e-10 to 1e-2 mean level spacings, not {tolerance:g}"
        )
    return tolerance


def checked_range(k: Any) -> tuple[float, float]:
    """The two ends of a user's ``k``."""
    ends = _ends("k", k, 0)
    low, high = number("k.min", ends[0]) + 0.0, number("k.max", ends[1])
    if low < 0:
        raise InputError(f"k.min: must not be negative, but is {low:g}")
    if high <= low:
        raise InputError(f"k.max: must be above k.min ({low:g}), but is {high:g}")
    return low, high


def _frequencies(given: Any, natural: float) -> tuple[float, float]:
    """The range in Hz. ``natural`` is the frequency at which k·√area is 1."""
    ends = dict(zip(("frequency.min", "frequency.max"), _ends("frequency", given, 0), strict=True))
    low, high = (quantity(key, end, "Hz") for key, end in ends.items())
    if not 0 <= low < high:
        raise InputError(f"frequency: must rise from 0 or more, not {frequency_range(low, high)}")
    for (key, end), hertz in zip(ends.items(), (low, high), strict=True):
        if 0 < hertz < FAR_TOO_LOW * natural and not str(end).lower().endswith("z"):
            warnings.warn(
                f"{key}: {hertz:g} is taken in Hz, which is far under the lowest resonance. "
                f"For another unit write, for example, '{hertz:g} GHz'",
                BimcoreWarning,
                stacklevel=4,
            )
    return low, high


def checked_classes(
    billiard: SymmetricRegion, symmetry: Any
) -> tuple[str | tuple[str, ...], tuple[str, ...]]:
    """The setting in its plain form, and the classes it names in the billiard's order."""
    sets = {"all": billiard.classes, "full": billiard.full_classes, "none": ("none",)}
    known = dict.fromkeys([*sets, *billiard.classes, *billiard.full_classes])
    if isinstance(symmetry, str) or not np.iterable(symmetry):
        word = choice("symmetry", symmetry, known)
        return word, sets.get(word, (word,))
    words = [choice("symmetry", name, known) for name in symmetry]
    if not words:
        raise InputError("symmetry: the list of classes is empty")
    if len(words) == 1:
        return checked_classes(billiard, words[0])
    if sets.keys() & words or len(set(words)) < len(words):
        raise InputError(f"symmetry: {', '.join(words)} would give some levels twice")
    for names in (billiard.classes, billiard.full_classes):
        if set(words) <= set(names):
            classes = tuple(name for name in names if name in words)
            return classes, classes
    raise InputError(
        f"symmetry: {', '.join(words)} mixes the classes of all ({', '.join(billiard.classes)}) "
        "with those of full, which share levels. Choose from one of the two"
    )
