"""Evenly spaced values of a sweep, written as ``{min: 0.40, max: 0.42, count: 11}``."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bimcore.base.arguments import number, whole_number
from bimcore.base.errors import InputError
from bimcore.config.reading import plain_key

MOST_SHAPES = 100_000
"""The most shapes in one run."""
_KEYS = {"min", "max", "count"}
_DIGITS = 14
"""The values keep so many digits of the larger end, so that 0.402 is not 0.40200000000000002."""


def is_range(value: Any) -> bool:
    """Whether a value is meant as a range, though it may be faulty."""
    return isinstance(value, Mapping) and bool(_KEYS & set(map(plain_key, value)))


def listed_values(key: str, value: Any) -> list[Any] | None:
    """The values of a list or a range, or None if it is neither."""
    if is_range(value):
        return range_values(key, value)
    return value if isinstance(value, list) else None


def range_values(key: str, value: Mapping[str, Any]) -> list[Any]:
    """The values of a range, as the list that a user would have written. Both ends are in it."""
    given = {plain_key(name): part for name, part in value.items()}
    if set(given) != _KEYS or len(value) != len(_KEYS):
        found = ", ".join(map(str, value))
        raise InputError(f"{key}: a range has min, max and count, and this has {found:.60}")
    low, high = (number(f"{key}.{end}", given[end], is_angle=True) for end in ("min", "max"))
    count = whole_number(f"{key}.count", given["count"], 2, MOST_SHAPES)
    if not 0 < high - low < math.inf:
        raise InputError(f"{key}: min must be less than max, and they are {low:g} and {high:g}")
    decimals = _DIGITS - math.ceil(math.log10(max(abs(low), abs(high))))
    inner = [round(x, decimals) + 0.0 for x in np.linspace(low, high, count)[1:-1].tolist()]
    if type(given["min"]) is type(given["max"]) is int and all(x.is_integer() for x in inner):
        return [given["min"], *map(int, inner), given["max"]]
    # An end that is text stays so, for the shape to refuse degrees where it takes a length.
    first, last = (
        given[end] if isinstance(given[end], str) else x for end, x in (("min", low), ("max", high))
    )
    return [first, *inner, last]
