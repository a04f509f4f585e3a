"""The config's section ``billiard``, where lists of values for its arguments sweep their grid."""

from __future__ import annotations

import inspect
import itertools
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from bimcore.base.arguments import number
from bimcore.base.errors import InputError
from bimcore.config.axes import Axis, index_axes, robin_axes
from bimcore.config.ranges import MOST_SHAPES, is_range, listed_values, range_values
from bimcore.geometry.billiard import Billiard
from bimcore.shapes.numbers import parts_of, plain_name, with_numbers
from bimcore.shapes.registry import SHAPES, Cavities, cavities_from_spec, from_spec

MOST_FOLDERS = 1000
"""A sweep of one argument gives each value a folder, up to this many."""
LONGEST_LABEL = 100
"""The most characters that are kept of a value that is not a number."""
_INSIDE = ("slits", "discs", "scatterers", "flux")
"""The keys of the objects inside a billiard."""
_BY_PLACE = re.compile(r"[-+]?[\d.]*\*?(pi|π)(/[\d.]+)?|[-+−\d.e]*−[-−\d.e]+")
"""Text such as 2*pi/3, whose folder is named by its place in the list."""


@dataclass(frozen=True)
class Sweep:
    """The shapes of a run. Without ``axes`` there is one.

    ``axes`` has the labels of each swept argument, and ``specs`` a section ``billiard`` for each
    point of their grid, the last argument changing fastest. ``values`` has the numbers behind
    labels that are only places in a list, and ``names`` the text behind those that stand for no
    number, such as files. Building a shape takes milliseconds, so a large sweep builds each only
    when it is asked for. If a Robin wall's σ is swept, its axes come last, and ``boundaries`` has
    each point's walls. Likewise, if an index is swept, ``media`` has each point's ``resonances``.
    """

    axes: dict[str, list[Any]]
    specs: list[dict[str, Any]]
    values: dict[str, list[float]] = field(default_factory=dict)
    names: dict[str, list[str]] = field(default_factory=dict)
    boundaries: list[Any] = field(default_factory=list)
    built: list[Any] = field(default_factory=list, compare=False, repr=False)
    media: list[Any] = field(default_factory=list)

    @property
    def counts(self) -> tuple[int, ...]:
        """The number of values along each axis."""
        return tuple(map(len, self.axes.values()))

    @property
    def compact(self) -> bool:
        """Whether the shapes share their stores, and have no folders of their own."""
        return _is_compact(self.counts)

    @cached_property
    def members(self) -> list[str]:
        """The name of each shape, such as ``a=1,b=0.5``. It is ``.`` outside a sweep."""
        named = [[f"{key}={label}" for label in labels] for key, labels in self.axes.items()]
        return [",".join(point) or "." for point in itertools.product(*named)]

    def title(self, place: int) -> str:
        """One shape's arguments for a heading, such as ``file = drum.svg``. Empty if no sweep."""
        shown: dict[str, list[Any]] = self.axes | self.values | self.names
        parts = []
        for key, labels in reversed(shown.items()):
            place, along = divmod(place, len(labels))
            label = labels[along]
            parts.append(f"{key} = {label if isinstance(label, str) else format(label, '.10g')}")
        return ", ".join(reversed(parts))

    def billiard(self, place: int) -> Any:
        """One of the shapes: a `Billiard`, or `Cavities`."""
        return self.built[place] if self.built else cavities_from_spec(self.specs[place])

    def walls(self, place: int) -> dict[str, Any]:
        """The settings ``boundary`` and ``resonances`` of one shape, unless all have the same."""
        swept = {"boundary": self.boundaries, "resonances": self.media}
        return {key: values[place] for key, values in swept.items() if values}

    def sample(self, most: int) -> list[int]:
        """The positions of about ``most`` shapes: the grid's corners, and others spread evenly.

        If all are built, the one with the longest wall is among them.
        """
        count = len(self.specs)
        if count <= most:
            return list(range(count))
        corners = [0]
        for length in self.counts:
            corners = [corner * length + end for corner in corners for end in {0, length - 1}]
        # Steps of the golden ratio fall into no row or column of the grid.
        spread = (int(count * (step * (math.sqrt(5) - 1) / 2 % 1)) for step in range(most))
        walls = [billiard.perimeter for billiard in self.built] or [0]
        return sorted({*corners[:most], *spread, walls.index(max(walls))})


def read_sweep(section: Any, base: Path, boundary: Any = None, resonances: Any = None) -> Sweep:
    """The shapes of a section whose files are under ``base``, with each ``boundary`` and index."""
    if isinstance(section, list) and section and resonances is not None:
        section = {"cavities": section} if len(section) > 1 else section[0]
    if isinstance(section, str):
        section = {"shape": section}
    if not isinstance(section, Mapping):
        cause = "is missing" if section is None else f"cannot be {section!r:.60}"
        raise InputError(f"billiard: {cause}; write, for example, billiard: {{shape: stadium}}")
    section, swept = _swept(section, base)
    own = {name: Axis(values, [f"billiard.{name}"]) for name, values in swept.items()}
    indices, walls = index_axes(resonances, "cavities" in section), robin_axes(boundary)
    grid = own | indices | walls
    lists = {name: axis.values for name, axis in grid.items()}
    counts = tuple(map(len, lists.values()))
    if math.prod(counts) > MOST_SHAPES:
        raise InputError(
            f"billiard: sweeping {' and '.join(lists)} gives {math.prod(counts):,} shapes, "
            f"and the most is {MOST_SHAPES:,}"
        )
    axes, values, names = {}, {}, {}
    for key, listed in lists.items():
        if (numbers := _numbers(key, listed)) is None:
            names[key] = [_shortened(str(value)) for value in listed]
        axes[key] = numbers or list(range(1, len(listed) + 1))
    config = {"billiard": section, "resonances": resonances, "boundary": boundary}
    points = [_at(config, grid, point) for point in itertools.product(*lists.values())]
    specs = [point["billiard"] for point in points]
    media = [point["resonances"] for point in points] if indices else []
    boundaries = [point["boundary"] for point in points] if walls else []
    if _is_compact(counts) and not {"file", "source", "cavities"} & set(section):
        return Sweep(axes, specs, names=names, boundaries=boundaries, media=media)
    if len(lists) == len(swept) == 1 and _is_named_by_place(*swept.values()):
        axes, values = {key: list(range(1, len(specs) + 1)) for key in swept}, axes
    built = [cavities_from_spec(spec, base) for spec in specs]
    specs = list(map(_spec_with_provenance, built))
    return Sweep(axes, specs, values, names, boundaries, built, media)


def _at(config: dict[str, Any], grid: dict[str, Axis], point: tuple[Any, ...]) -> dict[str, Any]:
    """The config with one value from each axis."""
    pairs = zip(grid.values(), point, strict=True)
    return with_numbers(config, {entry: value for axis, value in pairs for entry in axis.entries})


def _spec_with_provenance(billiard: Billiard | Cavities) -> dict[str, Any]:
    """The spec, with what was taken from any file, since the run's jobs never read the file."""
    if isinstance(billiard, Cavities):
        return {"cavities": list(map(_spec_with_provenance, billiard))}
    return billiard.spec() | ({"provenance": billiard.provenance} if billiard.provenance else {})


def _shortened(text: str) -> str:
    """The end of a long text, which for a path is the name of its file."""
    return text if len(text) <= LONGEST_LABEL else "…" + text[1 - LONGEST_LABEL :]


def _is_compact(counts: tuple[int, ...]) -> bool:
    return len(counts) > 1 or math.prod(counts) > MOST_FOLDERS


def _numbers(key: str, values: list[Any]) -> list[Any] | None:
    """The values as numbers, unless any is not one."""
    try:
        labels = [_label(key, value) for value in values]
    except InputError:
        return None
    for label, times in Counter(labels).items():
        if times > 1:
            raise InputError(f"billiard.{key}: the value {label} is listed twice")
    return labels


def _label(key: str, value: Any) -> float:
    try:
        return value if type(value) is int else float(value)
    except (TypeError, ValueError):
        return number(key, value, is_angle=True)  # the shape refuses degrees for a length


def _is_named_by_place(values: list[Any]) -> bool:
    """Whether the list has parts of π, and otherwise only plain numbers."""
    texts = ["".join(value.lower().split()) for value in values if isinstance(value, str)]
    others = [text for text in texts if not re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", text)]
    return bool(others) and all(map(_BY_PLACE.fullmatch, others))


def _swept(given: Mapping[str, Any], base: Path) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """The section, and the values of all that is swept in it, by name and in the order given.

    A key such as ``discs[0].at[1]`` replaces that entry.
    """
    entries = {key: plain_name(key) for key in given if re.match(r"\w+[\[.]", str(key))}
    section = {key: value for key, value in given.items() if key not in entries}
    inner = {name: values for key in section for name, values in _within(key, section[key], key)}
    for key, name in entries.items():
        if (values := listed_values(f"billiard.{name}", given[key])) is not None:
            inner[name] = values
        else:
            section = with_numbers(section, {name: given[key]})
    if empty := [name for name, values in inner.items() if not values]:
        raise InputError(f"billiard.{empty[0]}: a sweep takes 1 to {MOST_SHAPES:,} values")
    section = with_numbers(section, {name: values[0] for name, values in inner.items()})
    swept = inner | {key: section[key] for key in _swept_keys(section, base)}
    for outer, name in itertools.permutations(swept, 2):
        if name.startswith((f"{outer}[", f"{outer}.")):
            raise InputError(f"billiard.{name}: cannot be swept, since all of {outer} is")
    order = [entries.get(key, key) for key in given]
    place = {name: order.index(name if name in order else _root(name)) for name in swept}
    return section, {name: swept[name] for name in sorted(swept, key=place.__getitem__)}


def _root(name: str) -> str:
    return re.split(r"[\[.]", name)[0]


def _within(root: str, value: Any, name: str) -> Iterator[tuple[str, list[Any]]]:
    """Each range in a value, and each list where an object inside the billiard takes a number."""
    if is_range(value):
        yield name, range_values(f"billiard.{name}", value)
        return
    parts = dict(parts_of(value, name))
    is_point = isinstance(value, list) and any(type(part) in (int, float) for part in value)
    for own, part in parts.items():
        takes_number = is_point or own.endswith((".radius", ".alpha"))
        if root in _INSIDE and takes_number and isinstance(part, list):
            yield own, part
        else:
            yield from _within(root, part, own)


def _swept_keys(section: Mapping[str, Any], base: Path) -> list[str]:
    """The arguments that are lists of what they should be, in the order given."""
    shape = SHAPES.get(re.sub(r"[-\s]+", "_", str(section.get("shape")).strip().lower()))
    arguments = inspect.signature(shape).parameters if shape else {}
    certain, possible = [], []
    for key, values in section.items():
        if not isinstance(values, list) or key not in arguments or key in _INSIDE:
            continue
        if not re.search(r"Sequence|Iterable|Array|list|tuple|Any", str(arguments[key].annotation)):
            if not values:
                raise InputError(f"billiard.{key}: a sweep takes 1 to {MOST_SHAPES:,} values")
            certain.append(key)
        elif values and isinstance(values[0], list):
            possible.append(key)
    # An argument that takes a list is swept only if the shape cannot be built otherwise.
    for count in range(len(possible) + 1 if possible else 0):
        for more in itertools.combinations(possible, count):
            keys = [key for key in section if key in (*certain, *more)]
            if _builds({**section, **{key: section[key][0] for key in keys}}, base):
                return keys
    return certain


def _builds(section: Mapping[str, Any], base: Path) -> bool:
    try:
        from_spec(section, base)
    except InputError:
        return False
    return True
