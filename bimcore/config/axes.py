"""The axes of a sweep, and those that are not the shape's: a Robin wall's σ, and the index n."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from bimcore.base.arguments import number, plain_word
from bimcore.base.errors import InputError
from bimcore.config.ranges import listed_values
from bimcore.shapes.numbers import parts_of


class Axis(NamedTuple):
    """Swept ``values``, and the ``entries`` of the config that take each in turn.

    An entry is named in full, as in ``billiard.radius`` or ``boundary[2].robin``.
    """

    values: list[Any]
    entries: list[str]


def robin_axes(boundary: Any) -> dict[str, Axis]:
    """Each list of σ by its name: ``robin``, or if there are several, ``robin_3`` for side 3.

    Sides that have the same list change together.
    """
    by_side = isinstance(boundary, list)
    sides = parts_of(boundary, "boundary") if by_side else [("boundary", boundary)]
    axes: dict[str, Axis] = {}
    for side, (name, kind) in enumerate(sides):
        if not isinstance(kind, Mapping) or [plain_word(key) for key in kind] != ["robin"]:
            continue
        ((entry, sigma),) = parts_of(kind, name)
        if (values := listed_values("boundary.robin", sigma)) is None:
            continue
        numbers = [number("boundary.robin", value) for value in values]
        if not numbers or len(set(numbers)) < len(numbers):
            raise InputError(f"boundary.robin: list each σ once, not as {values!r:.60}")
        label = next((key for key in axes if axes[key].values == values), f"robin_{side}")
        axes.setdefault(label, Axis(values, [])).entries.append(entry)
    return {"robin": next(iter(axes.values()))} if len(axes) == 1 else axes


def index_axes(resonances: Any, several: bool) -> dict[str, Axis]:
    """Each list of indices by its name: ``n``, or ``n[1]`` for that of cavity 1 alone.

    With ``several`` cavities, a list under ``n`` has an entry for each.
    """
    n: Any = resonances.get("n") if isinstance(resonances, Mapping) else None
    axes = {}
    for name, value in parts_of(n, "n") if several and isinstance(n, list) else [("n", n)]:
        entry = f"resonances.{name}"
        if (values := listed_values(entry, value)) is None:
            continue
        if not values or len(set(map(str, values))) < len(values):
            raise InputError(f"{entry}: list each n once, not as {value!r:.60}")
        axes[name] = Axis(values, [entry])
    return axes
