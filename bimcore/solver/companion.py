"""A pencil's roots as the eigenvalues θ = 1/y of one operator, on vectors (u, y·u, y²·u, …)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bimcore.base.arrays import Array, Complexes, Reals
from bimcore.base.threads import product
from bimcore.fredholm.pencil import Pencil

_FADING = 0.5
"""The weight of each part of a vector against the one before: later ones matter less."""


class Companion:
    """The operator on rows of ``degree`` parts, for a ``solve`` with A_0.

    If ``real`` it is that of the real problem. It notes what each product has left out, so that
    this can be told for any mixture of the rows that it was given.
    """

    def __init__(
        self, pencil: Pencil, solve: Callable[[Complexes], Array], degree: int, real: bool
    ) -> None:
        self._pencil, self._solve, self._degree, self._real = pencil, solve, degree, real
        self._growth = _FADING ** -np.arange(degree, dtype=np.float32)[:, None]
        self._imaginary: list[Reals] = []
        self._rounding: list[Reals] = []

    def __call__(self, rows: Array) -> Array:
        pencil, size = self._pencil, self._pencil.size
        parts = rows.reshape(len(rows), self._degree, size)[:, : pencil.series.terms - 1]
        while parts.shape[1] > 1 and not parts[:, -1].any():
            parts = parts[:, :-1]
        parts = parts * self._growth[: parts.shape[1]]
        solved = -self._solve(pencil.apply(1, parts))
        if len(pencil.double):
            self._rounding.append(pencil.rounding(1, parts))
        if self._real:
            self._imaginary.append(solved.imag.astype(float))
        return np.hstack([solved.real if self._real else solved, _FADING * rows[:, :-size]])

    def ignored(self, mixtures: Reals) -> Reals:
        """The imaginary part that the real problem leaves out, for each column of ``mixtures``."""
        return product(np.vstack(self._imaginary).T, mixtures)

    def rounding(self, mixtures: Array) -> Reals:
        """The size of the error from the terms that are summed in single precision, if not all are.

        A root at the edge is mixed from late vectors, whose last parts are not small.
        """
        if not self._rounding:
            return np.zeros(mixtures.shape[1])
        return np.asarray(np.sqrt(np.concatenate(self._rounding) ** 2 @ abs(mixtures) ** 2))
