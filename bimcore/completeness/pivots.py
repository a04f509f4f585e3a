"""The number of levels below k, from the pivots of one LU factorisation of A(k) = 1 − K(k).

The determinant of A has a factor for the billiard, whose phase falls by π at each level, and one
for waves that scatter off it from outside, whose phase is smooth and follows Weyl's law for the
outside. So, with the terms of `class_terms` seen from outside,

    N(k) = area·k²/4π − length·k/4π + constant − arg det A(k)/π.

That needs the phase itself, and not only its value modulo 2π. The eigenvalues of K lie in or near
the unit disc, so the pivots of A lie in or near the right half plane, and the sum of their
principal arguments is that phase. This last step is observed and not proved: see docs/weyl.md.
"""

from __future__ import annotations

import math

import numpy as np

from bimcore.base.arrays import Array
from bimcore.base.compiled import compiled

_BLOCK = 64
"""The unknowns that are eliminated at a time."""
_LAST = 32
"""The last so many unknowns, in which a level near k shows, are taken by their eigenvalues."""
_LARGEST_PHASE = 0.9 * math.pi
"""Nearer to the negative axis, a pivot may have come from either side."""


def determinant_phase(matrix: Array, stride: float) -> float:
    """arg det of a matrix whose numerical range is nearly in the right half plane, or else NaN.

    The unknowns are eliminated in the order of the multiples of an irrational ``stride``, modulo 1.
    Each stage then has points from all along the wall. In the wall's own order a stage can be a
    nearly closed cavity, whose resonances turn a pivot into the left half plane.
    """
    size = len(matrix)
    order = np.argsort(np.arange(size) * stride % 1)
    lu, pivots = matrix[np.ix_(order, order)], []
    last = max(size - _LAST, 0)
    for top in range(0, last, _BLOCK):  # Crout's order, in which each entry is written once
        own, rest = slice(top, min(top + _BLOCK, last)), slice(min(top + _BLOCK, last), size)
        lu[top:, own] -= lu[top:, :top] @ lu[:top, own]
        block = lu[own, own].astype(complex)
        row = lu[own, rest] - lu[own, :top] @ lu[:top, rest]
        lu[own, rest] = np.linalg.inv(block).astype(lu.dtype) @ row
        _eliminate(block)
        pivots.append(block.diagonal())
    schur = lu[last:, last:] - lu[last:, :last] @ lu[:last, last:]
    phases = np.angle(np.concatenate([*pivots, np.linalg.eigvals(schur)]))
    return math.fsum(phases) if abs(phases).max(initial=0) < _LARGEST_PHASE else math.nan


@compiled
def _eliminate(block: Array) -> None:
    """Gauss's elimination without pivoting, which leaves the pivots on the diagonal."""
    for n in range(len(block)):
        for i in range(n + 1, len(block)):
            factor = block[i, n] / block[n, n]
            for j in range(n + 1, len(block)):
                block[i, j] -= factor * block[n, j]
