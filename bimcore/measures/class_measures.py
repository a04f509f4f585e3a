"""The measures of one class's stored levels, filled in from measured windows as they come."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bimcore.base.arrays import Flags, Integers, Reals
from bimcore.base.wording import counted
from bimcore.measures.settings import MeasuresSettings
from bimcore.measures.tables import Table
from bimcore.measures.window import MEMBER
from bimcore.solver.levels import Window
from bimcore.states.stored import ClassLevels

_NOT_FOUND = "solving again finds no such level: it is false, doubled or altered"
_SAME_VELOCITY = 1e-6
"""Members of a multiplet whose velocities differ by less than this share need not be told apart."""


class ClassMeasures:
    """``values`` has each measure of each of the ``levels``, and NaN until it is known."""

    def __init__(self, levels: ClassLevels, settings: MeasuresSettings) -> None:
        self.levels, self.problem = levels, replace(levels.problem, refine=True)
        self.values = {
            name: np.full(settings.shape(name, len(levels.k)), np.nan) for name in settings.names
        }
        self.unplaced = np.zeros(len(levels.k), bool)
        """The members of multiplets whose place in them, and so whose velocity, is not known."""
        self.failures: list[str] = []
        """Why windows failed at the last try."""
        self._effort = np.full(len(levels.k), -1, np.int8)

    @property
    def missing(self) -> Flags:
        """The levels that no window has given yet."""
        return np.asarray(self._effort < 0)

    def fill(self, table: Table) -> None:
        """Take the levels within the table's window, unless one solved as hard has given them."""
        window, levels = table.window, self.levels
        core = levels.between(window.low, window.high)
        if not (self._effort[core] < table.effort).any():
            return
        # Stored levels just outside the window may have their partners in it too.
        margin = 4 * levels.slack(core).max()
        near = levels.within(Window(window.low - margin, window.high + margin))
        starts = np.flatnonzero(table.columns[MEMBER] == 1)
        multiplets = list(map(range, starts, [*starts[1:], len(table.columns[MEMBER])]))
        partners = near.partners(table.columns["k"], table.columns["k_error"], multiplets)
        rows, partners = near.rows.start + np.flatnonzero(partners >= 0), partners[partners >= 0]

        measures = {name: table.columns[name][partners] for name in self.values}
        unplaced = np.zeros(len(rows), bool)
        for multiplet in multiplets if "velocity" in measures else ():
            if len(multiplet) > 1 and (own := np.isin(partners, multiplet)).any():
                placed = self._velocities(rows[own], table.columns["velocity"][multiplet])
                measures["velocity"][own] = np.nan if placed is None else placed
                unplaced[own] = placed is None
        new = (rows >= core.start) & (rows < core.stop) & (self._effort[rows] < table.effort)
        for name, values in measures.items():
            self.values[name][rows[new]] = values[new]
        self._effort[rows[new]], self.unplaced[rows[new]] = table.effort, unplaced[new]

    def _velocities(self, rows: Integers, branches: Reals) -> Reals | None:
        """Those of the stored members of a multiplet, or None if they cannot be known.

        The ``branches`` rise with the index. So if some members are not stored, the index of the
        multiplet's first must follow from the stored ones and their neighbours.
        """
        if len(rows) < len(branches):
            if (first := self._first_index(rows, len(branches))) is not None:
                return branches[np.clip(self.levels.index[rows] - first, 0, len(branches) - 1)]
            if np.ptp(branches, axis=0).max() > _SAME_VELOCITY * abs(branches).max():
                return None
        return branches[: len(rows)]

    def _first_index(self, rows: Integers, size: int) -> int | None:
        """The index of a multiplet's first member, from the stored members and their neighbours."""
        index = self.levels.index
        lowest, highest = int(index[rows[0]]), int(index[rows[-1]])
        if lowest == 1 or (lowest > 1 and rows[0] > 0 and index[rows[0] - 1] == lowest - 1):
            return lowest
        if lowest and rows[-1] + 1 < len(index) and index[rows[-1] + 1] == highest + 1:
            return highest + 1 - size
        return None

    def spread(self, name: str, values: Reals) -> None:
        """Put one measure at the levels' positions in the spectrum."""
        values[self.levels.positions] = self.values[name][self.levels.copies]

    def describe(self, chosen: Flags) -> str:
        """Some of the levels, for a warning."""
        k, symmetry = self.levels.k[chosen], self.problem.symmetry
        return f"{counted(len(k), 'level')} of class {symmetry}, from k = {k[0]:.10g} on"

    def warnings(self, what: str, lacking: str) -> list[str]:
        """Why ``what`` a level got may mislead, and after the words ``lacking``, which got none."""
        notes = []
        if not self.levels.problem.refine:
            notes.append(
                f"The levels are unrefined. Each has the {what} of a true level near it, "
                "which may be its neighbour's."
            )
        if self.missing.any():
            cause = [*self.failures, _NOT_FOUND][0]
            notes.append(f"{lacking} {self.describe(self.missing)}. Cause: {cause}.")
        return notes
