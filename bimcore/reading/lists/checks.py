"""Signs that the column taken for the levels is not quite what the user meant."""

from __future__ import annotations

import re

import numpy as np

from bimcore.base.account import note, state_unit, warn
from bimcore.base.arrays import Reals
from bimcore.base.wording import counted
from bimcore.reading.lists.column import evenly_spaced, in_order
from bimcore.reading.lists.digits import are_blurred
from bimcore.reading.tables.table import TEXT, Column, bare, sample

_MULTIPLICITY = re.compile(r"mult|multiplicit(y|ies)|degenerac(y|ies)|degen")
_UNIT = re.compile(r"[kmgt]?(hz|ev)|(1/)?[cm]?m(\^?-1)?", re.I)
_FAR = 3
"""A first or last number is suspect if it lies so many of the largest spacings from the rest."""
_RESTART = 0.3
"""A step back by this share of the whole range begins another sequence."""


def _all_match(pattern: str, column: Column) -> bool:
    return all(re.fullmatch(pattern, cell) for cell in sample(column.cells))


def check_beside_levels(chosen: Column, named: bool) -> None:
    """Warn of multiplicities; and of unread digits, unless the user ``named`` the column."""
    others = [column for column in chosen.table.columns if column is not chosen]
    for other in others:
        several = _MULTIPLICITY.fullmatch(bare(other.name)) and np.any(other.values.real > 1)
        if several and len(np.unique(chosen.values)) == len(chosen):
            warn(
                f"each level is taken once, whatever {other} says; to count one twice, repeat "
                "its row",
            )
    if chosen.cells.dtype != TEXT or named:
        return
    if after := chosen.following:
        padded = any(cell[:1] == "0" and len(cell) == 3 for cell in sample(after.cells))
        grouped = _all_match(r"-?\d+[.,]\d{3}", chosen) and _all_match(r"\d{3}", after)
        if padded and grouped and chosen.table.delimiter == " ":
            warn(
                f"{after} may be further digits of the levels. If so, remove the spaces; if not,"
                " give --column",
            )
    for other in others if not chosen.name else ():
        if not other.is_numeric and _all_match(r"[^\d]{0,20}\d+\.\d{3,}[^\d]{0,20}", other):
            warn(
                f"{other} has numbers within text, as in {other.cells[0]!r:.40}, and is left "
                "out. If they are the levels, remove that text; if not, give --column",
            )


def first_is_no_level(column: Column, levels: Reals, wanted: str | None) -> bool:
    """Whether a single column begins with its length, or with the name "0" that pandas gives it."""
    table, first, rest = column.table, str(column.cells[0]), levels[1:]
    if table.lines is None or table.width > 1 or len(rest) < 3 or not first.isdigit():
        return False
    if wanted == "0":
        note("left out the header '0'")
        return True
    if wanted == "all":
        return False
    whole = np.mean(rest == np.rint(rest))
    if int(first) == len(rest):
        if whole == 0 or (in_order(rest) and not in_order(levels)):
            note(
                f"left out the first number, {first}, a count of the others (--column all keeps it)"
            )
            return True
        if wanted is None:
            warn(
                f"the first number, {first}, is taken as a level, but may count the others. "
                "Remove it, or confirm it with --column all",
            )
    elif first == "0" and whole < 0.5 and wanted is None and not table.header:
        leave = table.source.lower().endswith(".csv")
        warn(
            "the first line, '0', may be the header that pandas writes or a level, and is "
            f"{'left out' if leave else 'taken'}. --column 0 leaves it out, --column all takes it",
        )
        if leave:
            note("left out the header '0'")
        return leave
    return False


def check_units(column: Column) -> None:
    """Refuse levels that the next column gives in different units."""
    after = column.following
    if not after or after.cells.dtype != TEXT or not _UNIT.fullmatch(first := str(after.cells[0])):
        return
    state_unit(first)
    for row in np.flatnonzero(after.cells != first).tolist():
        if _UNIT.fullmatch(unit := after.cells[row]) and unit.lower() != first.lower():
            cause = f"the unit changes from {first} to {unit}"
            raise column.table.error(row, f"{cause}; give all levels in one unit")


def check_values(levels: Reals, wanted: str | None) -> None:
    """Warn of numbers that were read as written, and yet do not look like one spectrum."""
    if len(levels) < 3:
        return
    if are_blurred(levels) and (np.ptp(levels) or abs(levels[0]) > 2**53):
        warn(
            "double precision is too coarse for the spacings of these levels, so their statistics "
            "are wrong. Save them as text with all their digits, or less a common offset"
        )
    steps = np.diff(levels)
    if np.all(steps == 1) and levels[0] == round(levels[0]):
        warn("the levels are consecutive whole numbers: they may be the rows' numbers")
    elif wanted is None and len(levels) > 5 and evenly_spaced(levels):
        warn("the levels are evenly spaced: they may be a grid. Choose with --column")
    if len(levels) < 10:
        return
    ordered = in_order(levels)
    for end, value, rest in (("first", levels[0], levels[1:]), ("last", levels[-1], levels[:-1])):
        far = np.abs(value - rest).min() > _FAR * np.abs(np.diff(rest)).max()
        if ordered and far and value == round(value) != 0 and np.all(rest != np.rint(rest)):
            warn(f"the {end} number, {value:g}, may be no level; if so, remove it")
        if not ordered and in_order(rest):
            warn(
                f"the {end} number, {value:.10g}, is the only one out of order. "
                "It is taken as a level; if it is none, remove it",
            )
            return
    if levels.min() > 0 and np.isclose(levels[-1], levels[:-1].sum(), rtol=1e-6, atol=0):
        warn("the last number is the sum of the others; if it is no level, remove it")
    restarts = np.sum(steps * np.sign(np.median(steps)) < -_RESTART * np.ptp(levels))
    backward = np.sum(steps * np.sign(np.median(steps)) < 0)
    if restarts and backward < len(levels) / 5:
        note(f"the levels start again {counted(int(restarts), 'time')}")
        warn(
            f"the levels come in {restarts + 1} ordered runs, which are taken together. "
            "If they are separate spectra, label them in a column and give --by",
        )
