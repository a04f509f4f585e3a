"""Between the arclength s along a billiard's walls and the parameter u of its pieces.

s starts at 0 on the outer wall, and runs along all the pieces in order, those of holes included.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from bimcore.base.arrays import Integers, Reals
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.curves import Piece, gauss

_KNOTS_PER_NODE = 4
"""For each node of the piece's own quadrature. A cubic then errs by under 1e-10 of the length."""
_NEWTON_STEPS = 6
"""Two would do, but next to a cusp each step only halves the error in u."""


def arclength_at(billiard: Billiard, i: int, u: Reals) -> Reals:
    """The arclength at the parameters ``u`` of piece i."""
    piece = billiard.pieces[i]
    return np.asarray(_starts(billiard)[i] + _from_start(piece)(u % 1 if piece.closed else u))


def parameters_at(billiard: Billiard, s: Reals) -> tuple[Integers, Reals]:
    """The piece and the u at a flat array of arclengths, which are taken modulo the perimeter."""
    starts, s = _starts(billiard), s % billiard.perimeter
    piece, u = np.searchsorted(starts[1:-1], s, side="right"), np.empty(len(s))
    for i in np.unique(piece).tolist():
        run, along = _from_start(billiard.pieces[i]), s[piece == i] - starts[i]
        at_knots = run(run.x)
        knot = np.searchsorted(at_knots[1:-1], along)
        guess = np.interp(along, at_knots, run.x)
        for _ in range(_NEWTON_STEPS):
            miss, speed = run(guess) - along, run(guess, 1)
            guess -= np.divide(miss, speed, out=np.zeros(len(miss)), where=speed > 0)
            guess = np.clip(guess, run.x[knot], run.x[knot + 1])
        u[piece == i] = guess
    return piece, u


@lru_cache(maxsize=16)
def _starts(billiard: Billiard) -> Reals:
    return np.cumsum([0, *(piece.length for piece in billiard.pieces)])


@lru_cache(maxsize=1024)
def _from_start(piece: Piece) -> CubicHermiteSpline:
    """The arclength from the start of a piece, as a function of u."""
    nodes = np.concatenate([[0], piece.quadrature[0], [1]])
    ranks = np.arange(len(nodes))
    u = np.interp(np.linspace(0, ranks[-1], _KNOTS_PER_NODE * ranks[-1] + 1), ranks, nodes)
    points, weights = gauss(u[:-1], np.diff(u), 3)
    lengths = (abs(piece.velocity(points)) * weights).sum(axis=1)
    return CubicHermiteSpline(u, np.append(0, np.cumsum(lengths)), abs(piece.velocity(u)))
