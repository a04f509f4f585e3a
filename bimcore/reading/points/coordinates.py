"""Which columns of a table are the points: x and y, radius and angle, or complex numbers."""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np

from bimcore.base.account import note, state_unit, warn
from bimcore.base.arguments import number
from bimcore.base.arrays import Complexes, Reals
from bimcore.base.errors import InputError
from bimcore.reading.tables.cells import as_formula, is_number
from bimcore.reading.tables.table import TEXT, Column, Table, bare, holding, words

_RADIUS = {"r", "rho", "ρ", "radius", "radii", "radial", "distance", "dist", "range"}
_ANGLE = {"phi", "theta", "angle", "angles", "azimuth", "winkel", "φ", "ϕ", "θ", "deg", "degrees"}
_BRIEF_ANGLE = {"t", "th", "a", "ang", "alpha", "α", "psi", "ψ", "az", "bearing", "rad", "radians"}
_PAIRS = (
    ({"re", "real"}, {"im", "imag", "imaginary"}),
    ({"lon", "lng", "long", "longitude"}, {"lat", "latitude"}),
    ({"easting", "east"}, {"northing", "north"}),
)
_ORDER = {"order", "sequence", "seq"}
_LENGTH_UNITS = {"nm", "um", "µm", "μm", "mm", "cm", "m", "km", "in", "inch", "px"}


def with_formulas(table: Table) -> Table:
    """The table with cells such as sqrt(3)/2 worked out. They are parsed, and never run."""
    if table.cells.dtype != TEXT:
        return table
    marks = [holding(table.cells, mark) for mark in (*"/*^([⟨π√½¼", "pi", "Pi")]
    for row, column in np.argwhere(np.any(marks, axis=0)):
        cell = table.cells[row, column]
        if not is_number(cell) and (formula := as_formula(cell)):
            with suppress(InputError):  # it stays, and is refused with its line if it is needed
                table.cells[row, column] = repr(number("cell", formula))
                note("worked out formulas")
    return table


def _axis(columns: list[Column], axis: str) -> list[Column]:
    """The columns called x, or failing that x_mm, pos x, X-coordinate and the like."""
    exact = [column for column in columns if bare(column.name) == axis]
    word = re.compile(rf"(pos|coords?)?{axis}(s|pos|coords?|coordinates?)?")
    return exact or [c for c in columns if any(map(word.fullmatch, words(_own(c))))]


def _own(column: Column) -> str:
    """A column's name, without that of its table."""
    return column.name.removeprefix(column.table.name)


def _called(columns: list[Column], names: set[str]) -> list[Column]:
    return [column for column in columns if names & set(words(_own(column)))]


def _is_constant(values: Reals) -> bool:
    return len(values) == 0 or np.ptp(values) == 0


def counts_rows(values: Reals) -> bool:
    """Whether the values number the rows, maybe afresh in each loop."""
    steps = np.diff(values)
    steps = steps[(values[1:] != values[0]) | (steps == 0)]
    enough = len(steps) > max(1, len(values) / 2)
    return bool(enough and np.all(values == np.rint(values)) and steps[0] and np.ptp(steps) == 0)


def labels_blocks(values: np.ndarray) -> bool:
    """Whether each value fills one run of three rows or more, as the name of a loop does."""
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    lengths = np.diff(np.r_[starts, len(values)])
    return len(set(values[starts].tolist())) == len(starts) > 1 and lengths.min() >= 3


def _numbers_blocks(values: Reals) -> bool:
    return bool(np.all(values == np.rint(values)) and labels_blocks(values))


def _rises(values: Reals) -> bool:
    """Whether the values only rise or only fall, as an id or a parameter does."""
    steps = np.diff(values)
    return len(values) > 3 and bool((steps > 0).all() or (steps < 0).all())


def _unnamed(table: Table, columns: list[Column]) -> list[Column]:
    """The two columns that are left without constants, counters, loops' numbers and parameters."""
    count = len(columns)
    for spare in (_is_constant, counts_rows, _numbers_blocks, _rises):
        extra = [column for column in columns if spare(column.known)]
        if len(columns) - len(extra) < 2:
            extra = columns[:1] if len(columns) == 3 and extra[:1] == columns[:1] else []
            extra = extra if spare in (counts_rows, _numbers_blocks) else []
        columns = [column for column in columns if column not in extra]
        if len(columns) == 2 and spare is _rises and extra:
            warn(
                f"{extra[0]} is left out because it only rises or falls, but it may be a "
                "coordinate. Add a header that names x and y",
            )
    if len(columns) != 2:
        dotted = table.cells.dtype != TEXT or holding(table.cells, ".").any()
        commas = table.delimiter == "," and not dotted
        raise table.error(
            0,
            f"{count} columns of numbers are ambiguous: add a header that names x and y"
            + commas * ", or separate them by semicolons if commas mark decimals",
        )
    return columns


def _polar(table: Table, numeric: list[Column]) -> list[Column]:
    """The columns of radius and angle, if the names tell of polar coordinates."""
    radii = [c for c in numeric if _RADIUS & set(words(_own(c))[:1]) or bare(c.name) == "rad"]
    others = [column for column in numeric if column not in radii]
    angles = _called(others, _ANGLE)
    radii = radii or [column for column in _called(others, _RADIUS) if column not in angles]
    if len(numeric) == 2 and radii and not angles:
        angles = _called(others, _BRIEF_ANGLE)
    if len(angles) == len(radii) == 1:
        return radii + angles
    if angles and (radii or len(numeric) == 2):
        raise table.error(0, "for polar coordinates, name one column r and one phi")
    return []


def point_columns(table: Table) -> tuple[list[Column], bool]:
    """The one or two columns that hold the points, and whether they are radius and angle."""
    columns = table.columns
    x, y, z = (_axis(columns, axis) for axis in "xyz")
    if len(x) == len(y) == len(z) == 1 and not _is_constant(z[0].known):
        if len(varying := [c for c in x + y + z if not _is_constant(c.known)]) == 2:
            return varying, False
        warn(f"{z[0]} varies, and is left out: the wall is seen from above")
    for first, second in ((x, y), *((_called(columns, a), _called(columns, b)) for a, b in _PAIRS)):
        if len(first) == len(second) == 1 and first != second:
            return first + second, False
        if first and second and len({*first, *second}) > 2:
            names = ", ".join(str(column) for column in first + second)
            raise table.error(0, f"{names} are ambiguous: name one column x and one y")
    numeric = [column for column in columns if column.is_numeric]
    if polar := _polar(table, numeric):
        return polar, True
    if len(both := [column for column in numeric if np.iscomplexobj(column.values)]) == 1:
        return both, False
    if len(numeric) < 2:
        raise table.error(0, f"needs 2 columns of numbers, but has {len(numeric)}")
    pair = _unnamed(table, numeric)
    if sum(bare(column.name) in ("x", "y") for column in columns) == 1 and not z:
        warn(f"took {pair[0]} and {pair[1]} for x and y. If they are, name them so")
    return pair, False


def _length_unit(column: Column) -> set[str]:
    return _LENGTH_UNITS & set(words(_own(column))[-1:])


def points_in(columns: list[Column], polar: bool) -> Complexes:
    """The points x + iy in the columns that ``point_columns`` gives."""
    table, values = columns[0].table, [column.numbers() for column in columns]
    for column in columns[: 1 if polar else 2]:
        beside = {str(after.cells[0])} if (after := column.following) else set()  # "3 mm 4 mm"
        for unit in _length_unit(column) | (_LENGTH_UNITS & beside):
            state_unit(unit)
    if len(columns) == 1:
        note(f"x + iy from {columns[0]}")
        return values[0].astype(complex)
    if any(map(np.iscomplexobj, values)):
        raise table.error(0, "several columns hold complex numbers; keep one")
    if polar:
        if (values[0] < 0).any():
            raise table.error(int(np.argmax(values[0] < 0)), "polar coordinates need r ≥ 0")
        return _from_polar(*columns)
    units = [_length_unit(column) for column in columns]
    if all(units) and units[0] != units[1]:
        raise table.error(0, f"{columns[0]} and {columns[1]} have different units; convert one")
    if table.header or table.width > 2 or not table.name:
        note(f"x and y from {columns[0]} and {columns[1]}")
    if not table.header or not all(_axis(columns, axis) for axis in "xy"):
        for angle, radius in (values, values[::-1]):
            if _rises(angle) and radius.min() > 0 and _full_turn(angle):
                warn(
                    "the columns are taken as x and y, but look like polar coordinates. "
                    "Add a header: x and y, or r and phi (deg) or phi (rad)",
                )
    return values[0] + 1j * values[1]


def _full_turn(angles: Reals) -> str | None:
    """The unit in which the angles go once round, if there is one."""
    span, step = np.ptp(angles), np.abs(np.diff(np.sort(angles))).max(initial=0)
    for unit, turn in (("degrees", 360), ("radians", 2 * np.pi)):
        if max(turn - 2 * step, turn / 2) <= span <= 1.001 * turn:
            return unit
    return None


def _from_polar(radii: Column, angles: Column) -> Complexes:
    name, values = set(words(angles.name)), angles.values
    if name & {"deg", "degree", "degrees"} or "°" in angles.name:
        unit = "degrees"
    elif name & {"rad", "radian", "radians"}:
        unit = "radians"
    elif found := _full_turn(values):
        unit = found
    else:
        raise angles.table.error(
            0,
            f"the polar coordinates make no full turn, so the unit of {angles} is open. "
            "Add (deg) or (rad) to its name",
        )
    note(f"polar coordinates from {radii} and {angles}, in {unit}")
    turned = np.exp(1j * (np.radians(values % 360) if unit == "degrees" else values))
    return radii.values * turned


def check_beside_points(others: list[Column]) -> None:
    """Warn of columns that bend the sides, or that put the points in another order."""
    for other in others:
        name = bare(other.name)
        if name == "bulge" and np.any(np.abs(other.values) > 0):
            warn(f"{other} is not applied, so the sides are straight. For arcs, use DXF")
        elif name in _ORDER and len(np.unique(other.values)) == len(other):
            steps = np.diff(other.values.real)
            if np.any(steps > 0) and np.any(steps < 0):
                warn(
                    f"the points are taken in the order of the rows, and not that of {other}. "
                    "Sort the rows, or remove that column",
                )
