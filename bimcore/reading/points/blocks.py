"""How the rows of a table of points form loops: one, several, or the two surfaces of an airfoil."""

from __future__ import annotations

import re
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from shapely import LinearRing, Polygon, contains_xy

from bimcore.base.account import note, warn
from bimcore.base.arrays import Complexes
from bimcore.base.errors import InputError
from bimcore.base.wording import counted
from bimcore.reading.points.coordinates import counts_rows, labels_blocks
from bimcore.reading.tables.table import TEXT, Column, Table, words

_LOOP_NAMES = {"loop", "ring", "contour", "hole", "polygon"}
_FEWEST_ON_SURFACE = 5
"""The fewest points on the upper or the lower surface of an airfoil."""
_ENDS_MEET = 0.1
"""The two surfaces end within this share of the chord of each other."""
_MOST_OVERHANG = 0.01
"""A surface may run backward by this share of the chord, as it does round a cambered nose."""
_FAR = 10
"""A point so many times the others' extent away from them is suspect."""


def dividing_rows(table: Table) -> NDArray:
    """The rows that may part two loops: NaN in each cell, a word, or a count of what follows."""
    if table.cells.dtype != TEXT:
        return np.isnan(table.cells).all(axis=1)
    found = np.zeros(len(table), bool)
    known = np.any([np.isfinite(column.values) for column in table.columns], axis=0)
    lone = table.present().sum(axis=1) == 1
    for row in np.flatnonzero(~known).tolist():
        found[row] = (
            re.fullmatch(r"[^\W\d][^.]*|>.*|", " ".join(table.cells[row]).strip()) is not None
        )
    if table.width > 1:
        rows = np.flatnonzero(lone & known).tolist()
        lengths = np.diff([*rows, len(table)]) - 1
        if all(table.cells[row, 0] == str(n) for row, n in zip(rows, lengths, strict=True)):
            found[rows] = True
    return found


def without_domain(table: Table) -> Table:
    """The table without the first row of an MSES airfoil: the limits of a domain around it."""
    if table.width != 2 or len(table) < 10 or table.present()[0].sum() not in (4, 5):
        return table
    left, right, bottom, top = table.rows(slice(1)).flattened().columns[0].values.real[:4]
    rest = table.rows(slice(1, None))
    x, y = (column.values.real for column in rest.columns)
    if left < x.min() and x.max() < right and bottom < y.min() and y.max() < top:
        note("left out the first row, the limits of an airfoil's domain")
        return rest
    return table


def _cut(z: Complexes, starts: NDArray) -> list[Complexes]:
    return np.split(z, starts[(starts > 0) & (starts < len(z))])


def _changes(column: Column) -> NDArray:
    return np.flatnonzero(column.cells[1:] != column.cells[:-1]) + 1


def _is_simple(z: Complexes) -> bool:
    return bool(LinearRing(np.c_[z.real, z.imag]).is_simple)


def are_nested(blocks: list[Complexes]) -> bool:
    """Whether there are several loops, and the largest has all the others inside it."""
    if len(blocks) < 2 or min(map(len, blocks)) < 3:
        return False
    polygons = [Polygon(np.c_[z.real, z.imag]) for z in blocks]
    outer = max(range(len(blocks)), key=lambda i: polygons[i].area)
    inner = np.concatenate(blocks[:outer] + blocks[outer + 1 :])
    inside = contains_xy(polygons[outer], inner.real, inner.imag).all()
    return bool(inside and all(polygon.area > 0 for polygon in polygons))


def _all_closed(blocks: list[Complexes]) -> bool:
    return len(blocks) > 1 and all(len(z) > 3 and z[0] == z[-1] for z in blocks)


def _returns(z: Complexes) -> NDArray:
    """Where a loop begins because the one before it came back to its first point."""
    starts, first = [], 0
    for i, point in enumerate(points := z.tolist()):
        if i > first + 2 and point == points[first]:
            starts.append(first := i + 1)
    return np.array(starts, dtype=int)


def _labelled(table: Table, others: list[Column], z: Complexes) -> list[Complexes] | None:
    """The loops that other columns number or name."""
    named = [c for c in others if _LOOP_NAMES & set(words(c.name.removeprefix(table.name)))]
    named = [c for c in named if len(_changes(c)) < len(z) / 2]
    if starts := sorted({int(row) for column in named for row in _changes(column)}):
        blocks = _cut(z, np.array(starts))
        for row, block in zip([0, *starts], blocks, strict=True):
            if len(block) < 3:
                cause = f"the loop that begins here has only {counted(len(block), 'point')}"
                raise table.error(row, f"{cause}; keep the rows of each loop together")
        note(f"loops parted by {' and '.join(map(str, named))}")
        return blocks
    for column in others:
        blocks = _cut(z, _changes(column)) if labels_blocks(column.cells) else []
        if not blocks and column.is_numeric and counts_rows(column.values.real):
            blocks = _cut(z, np.flatnonzero(column.values == column.values[0]))
        if loops := _if_loops(z, blocks, str(column)):
            return loops
    return None


def _if_loops(z: Complexes, blocks: list[Complexes], by: str) -> list[Complexes]:
    """The blocks if they are loops of their own, and nothing if they are parts of one wall."""
    if len(blocks) < 2 or min(map(len, blocks)) < 3:
        return []
    settle = "Number the loops in a column named 'loop'"
    if _all_closed(blocks) or are_nested(blocks):
        if not any(block[0] == block[-1] for block in blocks) and _is_simple(z):
            warn(
                f"the blocks parted by {by} are taken as loops, but may be one wall. {settle}",
            )
        note(f"loops parted by {by}")
        return blocks
    # The parts of one wall end nearer to the next part than to their own beginning.
    if all(abs(a[-1] - a[0]) < abs(a[-1] - b[0]) for a, b in pairwise(blocks)):
        warn(f"the blocks parted by {by} are joined, but may be separate loops. {settle}")
    return []


def _two_surfaces(z: Complexes) -> list[Complexes] | None:
    """The points as two runs along x over the same range, in the same direction."""
    steps = np.diff(z.real)
    cut = int(np.argmax(np.abs(steps))) + 1
    upper, lower = z[:cut], z[cut:]
    chord = np.ptp(z.real)
    if (
        min(len(upper), len(lower)) < _FEWEST_ON_SURFACE
        or abs(steps[cut - 1]) < (1 - _ENDS_MEET) * chord
    ):
        return None
    backward = np.delete(steps, cut - 1) * np.sign(steps[cut - 1])
    ends = max(abs(upper[0] - lower[0]), abs(upper[-1] - lower[-1]))
    return (
        [upper, lower]
        if backward.max() < _MOST_OVERHANG * chord and ends < _ENDS_MEET * chord
        else None
    )


def _airfoil(z: Complexes) -> Complexes | None:
    """One loop from two surfaces that run the same way, as in Lednicer's layout."""
    if len(z) < 7:
        return None
    counts, rest = (z[0].real, z[0].imag), z[1:]
    surfaces = None
    if all(count >= 3 and count.is_integer() for count in counts):
        surfaces = _two_surfaces(rest)
        if sum(counts) == len(rest):
            upper, lower = rest[: int(counts[0])], rest[int(counts[0]) :]
            near = abs(upper[0] - lower[0]) + abs(upper[-1] - lower[-1])
            if near < 0.2 * (abs(upper[0] - lower[-1]) + abs(upper[-1] - lower[0])):
                surfaces = [upper, lower]
        if surfaces:
            note(f"left out the counts {counts[0]:g} and {counts[1]:g}")
            if counts != tuple(map(len, surfaces)):
                warn(
                    f"the first row counts {counts[0]:g} and {counts[1]:g} points, but the "
                    f"surfaces have {len(surfaces[0])} and {len(surfaces[1])}. Check for lost rows",
                )
    if not (surfaces := surfaces or _two_surfaces(z)):
        return None
    note("joined two surfaces that run the same way, as in an airfoil")
    upper, lower = surfaces
    return np.r_[upper[::-1], lower[int(lower[0] == upper[0]) :]]


def _without_size(z: Complexes) -> Complexes:
    """The points without a first row that gives the table's size; and a warning of far ends."""
    if len(z) < 5:
        return z
    fractions = np.any(z[1:] != np.round(z[1:]))
    if z[0] in (complex(len(z) - 1, 2), complex(2, len(z) - 1)):
        far = np.abs(z[0] - z[1:]).min() > np.abs(z[1:] - z[1]).max()
        if fractions and far:
            note(f"left out the first row, {z[0].real:g} {z[0].imag:g}, which is the table's size")
            return z[1:]
    for end, point, rest in (("first", z[0], z[1:]), ("last", z[-1], z[:-1])):
        if len(z) > 8 and np.abs(point - rest).min() > _FAR * np.abs(rest - rest[0]).max():
            cause = f"the {end} point, ({point.real:g}, {point.imag:g}), lies far from all others"
            warn(f"{cause}. If it is a count or a marker, remove it")
    if fractions and len(z) - 1 in (z[0].real, z[0].imag) and z[0] == np.round(z[0]):
        cause = f"the first point, ({z[0].real:g}, {z[0].imag:g}), may count the others"
        warn(f"{cause}. If it does, remove it")
    return z


def loops_of(table: Table, others: list[Column], z: Complexes, gaps: NDArray) -> list[Complexes]:
    """The loops of the points ``z``, one to a row. ``gaps`` are where dividing rows stood."""
    if len(gaps):
        blocks = _cut(z, gaps)
        if not are_nested(blocks):
            raise InputError("the dividing rows do not part a wall from its holes")
        note("loops parted by rows that hold no point")
        return blocks
    if loops := _labelled(table, others, z):
        return loops
    if (airfoil := _airfoil(z)) is not None:
        return [airfoil]
    if are_nested(blocks := _cut(z, _returns(z))) or _all_closed(blocks):
        note("a new loop begins wherever one closes")
        return blocks
    numbered = any(_LOOP_NAMES & set(words(column.name)) for column in others)
    if table.lines is not None and not numbered:
        steps = np.diff(table.lines)
        blocks = _cut(z, np.flatnonzero(steps > steps.min(initial=2)) + 1)
        if loops := _if_loops(z, blocks, "empty or skipped lines"):
            return loops
    return [_without_size(z)]
