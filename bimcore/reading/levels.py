"""A plain list of levels, from another code or an experiment."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from bimcore.base.account import listed, note, quoted, reading, state_unit, stated_unit, warn
from bimcore.base.arrays import Reals
from bimcore.base.errors import InputError
from bimcore.base.units import in_si
from bimcore.base.wording import counted
from bimcore.reading.lists.checks import (
    check_beside_levels,
    check_units,
    check_values,
    first_is_no_level,
)
from bimcore.reading.lists.classes import rows_of_symmetry, split_by, warn_of_mixed_classes
from bimcore.reading.lists.column import likely_column, required_column
from bimcore.reading.lists.digits import without_offsets
from bimcore.reading.lists.wrapped import as_list, upright
from bimcore.reading.tables.binary import parse_binary
from bimcore.reading.tables.nested import tables_in
from bimcore.reading.tables.sources import tables_of
from bimcore.reading.tables.table import Column, Table
from bimcore.reading.text import MEGABYTE, decode, read_bytes

_LIMIT = 500 * MEGABYTE
_WIDEST = 1000
"""With more columns than this, a table is a matrix, and the user must say what to take."""
_HERTZ = re.compile(r"(?<![a-z])[kmgt]?hz\b", re.I)


Labels = str | int | Sequence[str | int]
"""The columns that label the classes, each by its name or its number from 1."""


def read_levels(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    symmetry: str | None = None,
    by: Labels | None = None,
) -> Any:
    """Read a list of levels from a file, as ``bimcore stats`` does.

    The file may be a text table, an array as a program prints it, JSON, .npy or .mat. One line
    that says what was taken and what was left out goes to the logger "bimcore" at level INFO.

    Parameters
    ----------
    path : str or path
        The file, of at most 500 MB.
    column : str or int, optional
        The column or variable with the levels: its name, or its number from 1. "all" takes every
        number, row by row. By default it is found from the names and the values.
    symmetry : str, optional
        Take only the rows with this entry in the column "symmetry", "class" or "parity".
    by : str, int or list, optional
        The column that labels the class of each level, such as its spin. Several columns may be
        listed, or joined by commas, as in "J,parity".

    Returns
    -------
    numpy.ndarray or dict
        The levels in the file's order; of complex ones, the real parts. With ``by``, a dict from
        each label, as text, to its levels. If the levels have more digits than double precision
        holds, a round number is subtracted from them all, and a warning gives it.

    Raises
    ------
    InputError
        If a level is damaged, or if it is open which column is meant.

    Warns
    -----
    BimcoreWarning
        If another reading is plausible. The warning says how to settle it.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "disc.csv")
    ...     _ = file.write_text("n,k,error\\n1,2.405,1e-4\\n2,3.832,3e-4\\n3,5.136,2e-4\\n")
    ...     read_levels(file)
    array([2.405, 3.832, 5.136])
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path: must be the name of a file, not {type(path).__name__}")
    with reading(str(path)) as clauses:
        classes, taken = take_classes(path, column, symmetry, () if by is None else by)
        clauses.insert(0, taken)
    return classes[""] if by is None else classes


def take_levels(
    path: str | os.PathLike[str], column: str | int | None, symmetry: str | None
) -> tuple[Reals, str]:
    """What ``read_levels`` returns, and the clause that gives its column, count and range."""
    classes, taken = take_classes(path, column, symmetry, ())
    return classes[""], taken


def take_classes(
    path: str | os.PathLike[str], column: str | int | None, symmetry: str | None, by: Labels
) -> tuple[dict[str, Reals], str]:
    """The same for each class. With no column in ``by``, all levels have the label ""."""
    wanted = None if column is None else str(column)
    chosen, labelling = _choose(_tables(path), wanted, by)
    levels = chosen.numbers()
    if np.iscomplexobj(levels):
        note("took the real parts of complex numbers")
    levels, rows = levels.real, np.ones(len(levels), bool)
    if symmetry is not None:
        rows = rows_of_symmetry(chosen, symmetry)
    elif first_is_no_level(chosen, levels, wanted):
        rows[0] = False
    warn_of_mixed_classes(chosen, rows, labelling)
    check_units(chosen)
    if named := _HERTZ.search(chosen.name):
        state_unit(named[0])
    check_beside_levels(chosen, named=wanted is not None)
    levels = levels[rows]
    extent = f"{levels.min():.12g} to {levels.max():.12g}"
    taken, classes = f"{counted(len(levels), 'level')} from {chosen}, {extent}", {"": levels}
    if labelling:
        classes = split_by(labelling, rows, levels)
        sizes = listed([f"{len(own)} of {label!r}" for label, own in classes.items()])
        taken += f"; by {' and '.join(map(str, labelling))}, {sizes}"
    for own in classes.values():
        check_values(own, wanted)
    return classes, taken


def frequency_unit(given: str | None) -> str | None:
    """The unit of the list being read: the one given, or any frequency that the file states."""
    stated = stated_unit()
    if stated is None or not _HERTZ.fullmatch(stated):
        return given
    if given is not None and in_si("--unit", given, "Hz") != in_si("--unit", stated, "Hz"):
        raise InputError(f"--unit: is {given}, but the list states that its unit is {stated}")
    return stated


def _tables(path: str | os.PathLike[str]) -> list[Table]:
    data, source = read_bytes(path, _LIMIT), str(path)
    if (arrays := parse_binary(data, source, _LIMIT)) is not None:
        return tables_in(arrays, source)
    return tables_of(decode(data, source, "export the levels as CSV")[0], source)


def _as_columns(tables: list[Table], wanted: str | None, has_labels: bool) -> list[Table]:
    """The tables that may hold the levels, each with its lists running down its columns."""
    source = tables[0].source
    tables = [upright(table, wanted is None and not has_labels) for table in tables]
    wide = [table for table in tables if table.width > _WIDEST]
    if wanted is None and 0 < len(wide) < len(tables):  # such as the eigenvectors
        note(f"left out the matrix {quoted(table.name for table in wide)}")
        tables = [table for table in tables if table not in wide]
    if wanted is None and tables[0].width > _WIDEST:
        raise InputError(f"{source}: has {tables[0].width} columns; choose one with --column")
    return tables


def _choose(tables: list[Table], wanted: str | None, by: Labels) -> tuple[Column, list[Column]]:
    """The column of levels, and the columns of labels that ``by`` names."""
    source = tables[0].source
    headers = {name.lower() for table in tables for name in (*table.header, table.name)}
    if wanted == "all" and "all" not in headers:
        if len(tables) > 1:
            raise InputError(f"--column all: {source} holds {len(tables)} arrays; name one")
        note("took every number, row by row")
        tables, wanted = [as_list(tables[0])], "1"
    else:
        tables = _as_columns(tables, wanted, has_labels=np.size(by) > 0)
    try:
        shifted = [without_offsets(table) for table in tables]
    except InputError as error:
        raise InputError(f"{error}. If every number is a level, give --column all") from None
    columns = [column for table, _ in shifted for column in table.columns]
    offsets = {table.columns[i]: own[i] for table, own in shifted for i in own}
    labelling = _label_columns(columns, by)
    if wanted is None:
        chosen = likely_column([c for c in columns if c not in labelling] or columns)
    elif wanted == "0" and len(columns) == 1 and str(columns[0].cells[0]) == "0":
        chosen = columns[0]
    else:
        chosen = required_column(columns, wanted, "--column")
    for column in labelling:
        if column is chosen or column.table is not chosen.table:
            raise InputError(f"--by: {column} of {source} holds no label beside each level")
    if others := [str(c) for c in columns if c is not chosen and c not in labelling]:
        note(f"left out {listed(others)}")
    if chosen in offsets:
        note(f"subtracted {offsets[chosen]:f} from each")
        warn(
            f"the levels have more digits than double precision holds, so {offsets[chosen]:f} is "
            "subtracted from each. That keeps their differences, and so their statistics"
        )
    return chosen, labelling


def _label_columns(columns: list[Column], by: Labels) -> list[Column]:
    """The columns that ``by`` names: one, a list, or several joined by commas."""
    names = list(map(str, by)) if isinstance(by, list | tuple | np.ndarray) else [str(by)]
    if len(names) == 1 and all(column.name != names[0] for column in columns):
        names = names[0].split(",")
    return [required_column(columns, name, "--by") for name in names]
