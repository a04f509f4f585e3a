"""The LU factors of A(k0), which both stages of a window share.

They are the largest array of a window, so they are made, rounded and transposed in place.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from bimcore.base.arrays import Array, Complexes, Integers, Reals, aligned
from bimcore.base.threads import blas_threads, each
from bimcore.fredholm.tiles import BLOCK, HALF_BLOCK
from bimcore.solver.substitution import substitute

_CACHED = 2**14
"""Entries that are rearranged at a time, so that their copies stay in cache."""
_SQUARE = 96
"""The side of a square that is transposed at a time."""


@dataclass(frozen=True, eq=False)
class Factors:
    """A[rows][:, columns] = L·U, with both triangles in one C-ordered complex matrix."""

    stored: Array
    """That matrix, and to its right any columns that `rounded` has set aside."""
    rows: Integers
    columns: Integers
    unit_lower: bool
    """Whether it is L, rather than U, that has ones on its diagonal."""
    before: Reals | None = None
    after: Reals | None = None
    """Scales for the vectors going into a solve and coming out, if the matrix was scaled."""

    @classmethod
    def of(cls, matrix: Array, scale: Reals | None = None) -> Factors:
        """Factorise a C-ordered matrix in place. To LAPACK it looks like its transpose.

        The pivots are chosen as if the columns were multiplied by ``scale``.
        """
        if scale is not None:
            matrix *= scale
        (getrf,) = lapack.get_lapack_funcs(("getrf",), (matrix,))
        with blas_threads():
            lu, swaps, singular = getrf(matrix.T, overwrite_a=True)
        if singular:
            raise np.linalg.LinAlgError("the reference point is a level")
        order = list(range(len(lu)))
        for i, j in enumerate(swaps.tolist()):
            order[i], order[j] = order[j], order[i]
        return cls(lu.T, np.arange(len(lu)), np.array(order), False, after=scale)

    @property
    def lu(self) -> Array:
        return self.stored[:, : len(self.stored)]

    def matrix(self) -> Complexes:
        """A itself, multiplied out again."""
        lower, upper = np.tril(self.lu).astype(complex), np.triu(self.lu).astype(complex)
        np.fill_diagonal(lower if self.unit_lower else upper, 1)
        result = np.empty_like(lower)
        result[np.ix_(self.rows, self.columns)] = lower @ upper
        result /= 1 if self.before is None else self.before[:, None]
        return result if self.after is None else result / self.after

    @contextmanager
    def rounded(self) -> Iterator[Factors]:
        """The factors in single precision. These ones cannot be used meanwhile.

        Each row is split into its rounded entries and what rounding left over. Put together again
        they have 49 bits, more than the factorisation got right.
        """
        size, exact = len(self.stored), self.stored
        if exact.dtype == np.complex64:
            yield self
            return
        halves = exact.view(np.complex64)
        step = max(1, _CACHED // size)
        slabs = [slice(top, top + step) for top in range(0, size, step)]

        def split(rows: slice) -> None:
            high = exact[rows].astype(np.complex64)
            halves[rows, size:] = exact[rows] - high
            halves[rows, :size] = high

        def join(rows: slice) -> None:
            exact[rows] = np.add(halves[rows, :size], halves[rows, size:], dtype=complex)

        each(split, slabs)
        yield replace(self, stored=halves)
        each(join, slabs)

    @contextmanager
    def transposed(self) -> Iterator[Factors]:
        """The factors of Aᵀ. These ones cannot be used meanwhile."""
        _transpose(self.lu)
        yield Factors(
            self.stored, self.columns, self.rows, not self.unit_lower, self.after, self.before
        )
        _transpose(self.lu)

    @cached_property
    def _work(self) -> Array:
        return aligned((len(self.stored) * BLOCK,), self.stored.dtype)

    def steady_solver(self, weak: Array) -> Callable[[Complexes], Array]:
        """`solve`, for an A that all but annihilates the rows ``weak`` from the left.

        A vector's part along those grows large, and its rounding, which differs from solve to
        solve, would swamp the rest. So that part is solved for once. Its error is then the same in
        all solves, and cancels in any mixture of them that is not large.
        """
        if not len(weak):
            return self.solve
        axes = np.linalg.qr(weak.T.astype(complex))[0]
        sources = axes.conj().T
        answers = self.solve(sources).astype(complex)

        def solve(vectors: Complexes) -> Array:
            parts = vectors @ axes
            return parts @ answers + self.solve(vectors - parts @ sources)

        return solve

    def solve(self, vectors: Complexes) -> Array:
        """A⁻¹ applied to each row of ``vectors``."""
        vectors = vectors if self.before is None else vectors * self.before
        width = HALF_BLOCK if len(vectors) <= HALF_BLOCK else BLOCK
        solved = np.empty(vectors.shape, self.stored.dtype)
        x = self._work[: len(self.stored) * width].reshape(-1, width)
        parts = x.view(x.real.dtype)
        for top in range(0, len(vectors), width):
            block = vectors[top : top + width].take(self.rows, axis=1)
            x[:, : len(block)], x[:, len(block) :] = block.T, 0
            for triangle in self._triangles:
                substitute(*triangle, parts)
            solved[top : top + width] = x.take(self._places, axis=0).T[: len(block)]
        return solved if self.after is None else solved * self.after

    @cached_property
    def _places(self) -> Integers:
        return np.argsort(self.columns)

    @cached_property
    def _triangles(self) -> list[tuple[Array, Array, bool]]:
        """The arguments of `substitute` for L and for U, in real numbers."""
        real = self.stored.real.dtype
        inverse = (1 / self.lu.diagonal())[:, None]
        scales = (np.ones_like(inverse), inverse)[:: 1 if self.unit_lower else -1]
        return [
            (self.stored.view(real), scale.view(real), lower)
            for lower, scale in zip((True, False), scales, strict=True)
        ]


def _transpose(matrix: Array) -> None:
    def swap(top: int) -> None:
        rows = slice(top, top + _SQUARE)
        for left in range(0, top + 1, _SQUARE):
            columns = slice(left, left + _SQUARE)
            below, above = matrix[rows, columns].copy(), matrix[columns, rows].copy()
            matrix[rows, columns], matrix[columns, rows] = above.T, below.T

    each(swap, range(0, len(matrix), _SQUARE)[::-1])
