"""Which column of a table holds the levels. Names are weighed against what the columns hold."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from bimcore.base.account import listed, warn
from bimcore.base.arrays import Reals
from bimcore.base.errors import InputError
from bimcore.reading.tables.table import Column, bare, sample, words

_EXACT = ("k", "kr", "wavenumber", "energy", "e", "frequency", "freq", "f", "eigenvalue")
_LEVEL = re.compile(
    r"(eigen|eig)?(wave(numbers?|vector)|energ(y|ie|ies|ia)|freq\w*|fréq\w*)|eigen(val\w*|werte?)"
    r"|eig(s|vals?)?|evals?|lambdas?|λ|omega|ω|resonances?|levels?|zeros?|roots?|[kmgt]?hz"
    r"|k[rnas]?|[ef]n?|nu|ν|re|real"
)
_NOT_LEVEL = re.compile(
    r"err(ors?|eur)?|fehler|sigma|σ|unc\w*|std\w*|sd|delta|[δΔ]\w?|d[kef]|diff\w*|dev\w*|resid\w*"
    r"|tol\w*|accuracy|\w*widths?|fwhm|shift|spacings?|gaps?|im|imag\w*|index|idx|id|no|nr|count"
    r"|rank|multiplicity|degeneracy|cum\w*|[kef]err\w*|dbm?|amplitude|intensity|quality"
)
_ENOUGH = 6
"""Fewer rows than this may be in order by chance."""
_ROUNDING = 1e-9
"""A step back by less than this share of the largest value does not break the order."""
_EVEN = 1e-3
"""Steps that differ by less than this share are those of a grid."""
_MOSTLY_CONSECUTIVE = 0.7
"""Whole numbers count the rows if this share of their steps is 1."""
_LARGEST_LABEL_PER_ROW = 100
"""Whole numbers over so many times the number of rows are measurements, and not labels."""
_LARGEST_ERROR = 0.05
"""A column may hold the errors of another if it is under this share of it."""


def in_order(values: Reals) -> bool:
    """Whether the values only rise or only fall, but for repeats and rounding."""
    steps = np.diff(values)
    slack = _ROUNDING * np.abs(values).max(initial=0)
    return bool(np.any(steps > slack) != np.any(steps < -slack))


def evenly_spaced(values: Reals) -> bool:
    """Whether the values are a grid."""
    steps = np.diff(values)
    return len(steps) > 1 and bool(np.ptp(steps) < _EVEN * abs(steps[0]))


@dataclass(frozen=True, eq=False)
class _Candidate:
    """A column of numbers, and what its name and its values suggest."""

    column: Column
    values: Reals

    @property
    def whole(self) -> bool:
        return bool(np.all(self.values == np.rint(self.values)))

    @property
    def is_counter(self) -> bool:
        """Whether it numbers the rows, maybe with gaps, or labels them by small whole numbers."""
        values = self.values
        if len(values) < 2 or np.ptp(values) == 0:
            return len(self.column) > 1
        if not self.whole:
            return False
        ones = np.mean(np.abs(np.diff(values)) == 1)
        return bool(
            ones > _MOSTLY_CONSECUTIVE or evenly_spaced(values) or np.ptp(values) < len(values)
        )

    @property
    def has_other_name(self) -> bool:
        """Whether its name is that of an error, a width or a counter."""
        found = words(self.column.name.rpartition(".")[2] or self.column.name)
        numbers = "number" in found and "wave" not in found
        return numbers or "±" in self.column.name or any(map(_NOT_LEVEL.fullmatch, found))

    @property
    def rank(self) -> int | None:
        """How well its name fits, from 0 for the best; None if it is not that of a level."""
        name = self.column.name
        if self.has_other_name:
            return None
        if bare(name) in _EXACT:
            return _EXACT.index(bare(name))
        found = words(re.sub(r"(?i)wave.number", "wavenumber", name))
        return len(_EXACT) if any(map(_LEVEL.fullmatch, found)) else None

    @property
    def is_label(self) -> bool:
        """Whether its values are whole and small, as quantum numbers are and hertz are not."""
        return self.whole and bool(
            np.abs(self.values).max() < _LARGEST_LABEL_PER_ROW * len(self.values)
        )

    def is_error_of(self, other: _Candidate) -> bool:
        """Whether its values are tiny beside the other's, and not the only ones in order."""
        if np.abs(self.values).max() >= _LARGEST_ERROR * np.median(np.abs(other.values)):
            return False
        if bare(self.column.name) == "e" and np.all(self.values >= 0):
            spacing = np.ptp(other.values) / len(other.values)
            if self.values.max() < spacing:
                return in_order(other.values) or not in_order(self.values)
        return in_order(other.values) and not in_order(self.values)


def _choices(columns: list[Column]) -> str:
    """What ``--column`` may be."""
    names = [column.name for column in columns]
    named = f" ({listed(names, 20)})" if any(names) else ""
    return f"there are columns 1 to {len(columns)}{named}"


def required_column(columns: list[Column], wanted: str, option: str) -> Column:
    """The column with this number from 1, or with this name, whatever its case and unit."""
    name, source = wanted.strip(), columns[0].table.source
    if name.isdecimal() and 1 <= int(name) <= len(columns):
        return columns[int(name) - 1]
    spellings = (str, str.lower, lambda text: "".join(text.lower().split()), bare)
    for spell in spellings:
        found = [column for column in columns if spell(column.name) == spell(name) != ""]
        if len(found) > 1:
            raise InputError(
                f"{option}: {source} has {len(found)} columns called {wanted!r}. "
                f"Give a number; {_choices(columns)}"
            )
        if found:
            return found[0]
    raise InputError(f"{option}: {source} has no column {wanted!r}; {_choices(columns)}")


def likely_column(columns: list[Column]) -> Column:
    """The column of levels. Where another could be meant, this warns or refuses."""
    source = columns[0].table.source
    for column in columns:
        if column.is_numeric or _Candidate(column, np.empty(0)).rank is None:
            continue
        if any(re.match(r"[~≈]?-?\d+([.,]\d|\d{3})", str(cell)) for cell in sample(column.cells)):
            return column  # which will be refused with its first bad line
    numeric = [_Candidate(column, column.known) for column in columns if column.is_numeric]
    if not numeric:
        raise InputError(f"{source}: holds no column of numbers")
    if len(numeric) == 1:
        if numeric[0].has_other_name and len(columns) > 1:
            warn(f"{numeric[0].column} is not named like levels; confirm it with --column")
        return numeric[0].column
    eligible = [c for c in numeric if not c.has_other_name and not c.is_counter]
    fractional = [c for c in eligible if not c.whole]
    letters = [c for c in eligible if c.rank is not None and len(bare(c.column.name)) == 1]
    errors = [c for c in letters if any(map(c.is_error_of, fractional))]
    # Only a scattered column beside an ordered one is surely its error.
    ordered = any(in_order(c.values) for c in fractional)
    unsure = [c for c in errors if in_order(c.values) or not ordered]
    eligible = [c for c in eligible if c not in errors]
    chosen, alternatives = _by_name(eligible) or _by_order(eligible, numeric)
    if chosen is None:
        raise InputError(
            f"{source}: it is ambiguous which column holds the levels. Choose one with --column, "
            f"or take every number with --column all; {_choices(columns)}"
        )
    if alternatives := [
        c for c in alternatives + unsure if not np.array_equal(c.values, chosen.values)
    ]:
        warn(
            f"took the levels from {chosen.column}, but they may be in "
            f"{listed([str(other.column) for other in alternatives])}. Choose with --column",
        )
    return chosen.column


def _by_name(eligible: list[_Candidate]) -> tuple[_Candidate | None, list[_Candidate]] | None:
    """The column with the best name that its values bear out, and its alternatives."""
    named = [c for c in eligible if c.rank is not None]
    fractional = [c for c in eligible if not c.whole]
    if any(c in named or in_order(c.values) for c in fractional):
        named = [c for c in named if not c.is_label]  # such as a k that numbers some levels
    if not named:
        return None
    best, *alternatives = sorted(named, key=lambda c: c.rank or 0)
    if alternatives and alternatives[0].rank == best.rank:
        ordered = [c for c in named if in_order(c.values)]
        if len(ordered) != 1:
            return None, []
        return ordered[0], [c for c in named if c not in ordered]
    if best.is_label or not in_order(best.values):
        alternatives += [c for c in fractional if c not in named and in_order(c.values)]
    # A short list beside a long one may be a setting, such as the range of k.
    longer = [c for c in fractional if len(c.values) > max(_ENOUGH, 5 * len(best.values))]
    alternatives += [c for c in longer if c not in alternatives and (len(best.values) < _ENOUGH)]
    return best, alternatives


def _by_order(
    eligible: list[_Candidate], numeric: list[_Candidate]
) -> tuple[_Candidate | None, list[_Candidate]]:
    """The only column that could be levels, or the only one in order; and its alternatives."""
    ordered = [c for c in eligible if in_order(c.values)]
    fractional = [c for c in eligible if not c.whole]
    if len(eligible) == 1:
        passed = [c for c in numeric if c not in eligible and not c.has_other_name and c.whole]
        return eligible[0], [
            c for c in passed if c.rank is not None and not in_order(eligible[0].values)
        ]
    alone = len(fractional) == 1 and all(c.is_label for c in eligible if c.whole)
    if alone and (fractional[0] in ordered or not ordered):
        return fractional[0], [c for c in ordered if c.whole]
    if len(ordered) != 1:
        return None, []
    few = len(ordered[0].values) < _ENOUGH
    others = [c for c in eligible if c not in ordered and not c.is_error_of(ordered[0])]
    if few and len(others) > 2:
        return None, []
    return ordered[0], others if few or ordered[0].is_label else []
