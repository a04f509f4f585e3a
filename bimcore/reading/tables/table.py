"""A table of cells and its columns, whatever kind of file they came from."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, pairwise

import numpy as np
from numpy.typing import NDArray

from bimcore.base.errors import InputError
from bimcore.reading.tables.cells import THOUSANDS, to_number

TEXT = np.dtypes.StringDType()

MAX_CELLS = 50_000_000
"""The most cells in one table."""

_SAMPLE = 300
"""So many rows are enough to tell what a column holds."""
_BLOCK = 20_000
"""Rows are turned into an array so many at a time, to save memory."""


def sample(rows: Sequence[str] | NDArray) -> list[str]:
    """A few hundred rows, evenly spread."""
    return list(rows[:: 1 + len(rows) // _SAMPLE])


def bare(name: str) -> str:
    """A column's name without its unit, or the path that leads to it in nested data."""
    return re.sub(r"\s*([(\[/]| in ).*", "", name).rstrip(".").rpartition(".")[2].lower()


def words(name: str) -> list[str]:
    """The words of a name such as Freq_Hz or waveNumber, in lower case."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+", spaced.lower())


def holding(cells: NDArray, mark: str) -> NDArray:
    """Which cells of text have the mark in them."""
    return np.strings.find(cells, mark) >= 0


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table. ``label`` is what a message calls it, and ``name`` may be empty."""

    table: Table
    name: str
    label: str
    cells: NDArray

    def __len__(self) -> int:
        return len(self.cells)

    def __str__(self) -> str:
        named = self.name and repr(self.name) not in self.label
        return f"{self.label} ({reprlib.repr(self.name)})" if named else self.label

    @cached_property
    def is_numeric(self) -> bool:
        """Whether the cells are mostly numbers."""
        cells = sample(self.cells)
        if self.cells.dtype != TEXT:
            return bool(cells)
        return 2 * sum(to_number(cell) is not None for cell in cells) >= max(len(cells), 1)

    @cached_property
    def values(self) -> NDArray:
        """The numbers, real or complex, with NaN for a cell that holds none."""
        cells = self.cells
        if cells.dtype != TEXT:
            return cells.astype(complex if cells.dtype.kind == "c" else float)
        values = self._in_bulk()
        if values is None:
            parsed = map(to_number, cells.tolist())
            values = np.array([np.nan if value is None else value for value in parsed])
        return values * self.table.factor if self.table.factor != 1 else values

    @cached_property
    def known(self) -> NDArray:
        """The real parts of the numbers, without those that are missing or infinite."""
        return self.values.real[np.isfinite(self.values.real)]

    @property
    def following(self) -> Column | None:
        """The next column of the table, if there is one."""
        return dict(pairwise(self.table.columns)).get(self)

    def _in_bulk(self) -> NDArray | None:
        """The values, quickly, if all are spelled in one of the common ways."""
        text = "\n".join(self.cells.tolist())
        if "_" in text or "(" in text or text.count("\n") >= len(self):  # which Python would skip
            return None
        for spelling, python in (("*^", "e"), ("D", "e"), ("d", "e"), ("im", "j"), ("i", "j")):
            text = text.replace(spelling, python)
        kind = complex if "j" in text and not re.search(r"j(?<![\d.]j)", text) else float
        try:
            return np.fromiter(map(kind, text.split("\n")), kind, len(self))
        except ValueError:
            return None

    def text(self) -> NDArray:
        """The cells as they were written."""
        return self.cells.astype(TEXT)

    def numbers(self) -> NDArray:
        """The numbers, all finite. Any other cell is refused with its line."""
        if self.cells.dtype == TEXT:
            self._check_marks()
        for row in np.flatnonzero(~np.isfinite(self.values))[:1].tolist():
            cell = str(self.cells[row])
            if self.cells.dtype == TEXT and to_number(cell) is None:
                fault = f"{reprlib.repr(cell)} is not a number" if cell else "a number is missing"
                raise self.table.error(row, f"{fault} in {self.label}")
            kind = "NaN" if np.isnan(self.values[row]) else "infinite"
            raise self.table.error(row, f"the value in {self.label} is {kind}")
        return self.values

    def _check_marks(self) -> None:
        """Refuse a column in which 1,234 or 1.234 could as well be over a thousand."""
        has = {mark: holding(self.cells, mark) for mark in ",."}
        for mark, other in (",.", ".,"):
            marked = np.flatnonzero(has[mark] & ~has[other])
            if not len(marked) or not all(THOUSANDS.fullmatch(self.cells[i]) for i in marked):
                continue
            foreign = (mark == ",") != (self.table.delimiter == ";")
            hundreds = (re.fullmatch(r"[+-]?\d{3}", cell) for cell in self.cells)
            if has[other].any() or (foreign and any(hundreds)):
                raise self.table.error(
                    marked[0],
                    f"{self.cells[marked[0]]!r} is ambiguous: {mark!r} may mark decimals or "
                    "thousands. Save the file with decimal points and no thousands separators",
                )


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of cells, as text or as numbers. Columns are counted from 0.

    Most rows fill ``width`` columns, and "" pads the shorter ones. ``header`` has a name for each
    column, or is empty. ``lines`` are the rows' lines in a text, and ``name`` is that of the
    variable or key that held the table. Numbers are multiplied by ``factor``.
    """

    source: str
    cells: NDArray
    width: int
    header: tuple[str, ...] = ()
    lines: NDArray | None = None
    name: str = ""
    delimiter: str = ""
    factor: float = 1.0

    def __len__(self) -> int:
        return len(self.cells)

    def error(self, row: int, cause: str) -> InputError:
        """The error to raise about one row."""
        place = f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"
        return InputError(f"{self.source}, {place}: {cause}")

    @cached_property
    def columns(self) -> list[Column]:
        """The columns. A row with numbers beyond them is refused."""
        self._check_rows()
        return [self._column(i) for i in range(self.width)]

    def _column(self, i: int) -> Column:
        name, label = self.header[i] if self.header else "", f"column {i + 1}"
        if self.name and self.header:
            name = f"{self.name}.{name}"
            label = repr(name)
        elif self.name:
            name = self.name if self.width == 1 else f"{self.name}[{i + 1}]"
            label = repr(name)
        return Column(self, name, label, self.cells[:, i])

    def _check_rows(self) -> None:
        if self.cells.shape[1] == self.width:
            return
        for row in np.flatnonzero((self.cells[:, self.width :] != "").any(axis=1)).tolist():
            if any(to_number(cell) is not None for cell in self.cells[row, self.width :]):
                count = np.flatnonzero(self.cells[row] != "")[-1] + 1
                hint = "; with decimal commas, separate the columns by semicolons"
                cause = f"has {count} values where most rows have {self.width}"
                raise self.error(row, cause + hint * (self.delimiter == ","))

    def rows(self, chosen: NDArray | slice) -> Table:
        """The table with only some of its rows."""
        lines = None if self.lines is None else self.lines[chosen]
        return replace(self, cells=self.cells[chosen], lines=lines)

    def present(self) -> NDArray:
        """Which cells hold something."""
        return self.cells != "" if self.cells.dtype == TEXT else np.ones(self.cells.shape, bool)

    def flattened(self) -> Table:
        """One column of all the cells that hold something, row after row."""
        present = self.present()
        lines = None if self.lines is None else np.repeat(self.lines, present.sum(axis=1))
        return replace(self, cells=self.cells[present][:, None], width=1, header=(), lines=lines)

    def transposed(self) -> Table:
        """The rows as columns. If each begins with a word, that is its name."""
        cells = self.cells.T[self.present().any(axis=0)]
        header: tuple[str, ...] = ()
        top = list(map(str, cells[0]))
        if all(re.match(r"[^\W\d]", cell) and to_number(cell) is None for cell in top):
            header, cells = tuple(cell.rstrip(":= ") for cell in top), cells[1:]
        return replace(self, cells=cells, width=len(self), header=header, lines=None)


def grid(rows: Iterable[list[str]], count: int, source: str) -> NDArray:
    """So many rows as an array of text, with "" after the shorter ones."""
    blocks, width, rest = [], 0, iter(rows)
    while block := list(islice(rest, _BLOCK)):
        width = max(width, *map(len, block))
        if width * count > MAX_CELLS:
            raise InputError(
                f"{source}: {count} rows of up to {width} values are over the limit of "
                f"{MAX_CELLS:,} cells"
            )
        if min(map(len, block)) < width:
            block = [row + [""] * (width - len(row)) for row in block]
        blocks.append(np.array(block, dtype=TEXT))
    cells = np.zeros((count, width), dtype=TEXT)
    for i, part in enumerate(blocks):
        cells[i * _BLOCK : i * _BLOCK + len(part), : part.shape[1]] = part
    return cells
