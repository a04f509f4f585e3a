"""What slits add to the kernel at k = 0 between near panels: chiefly the rows' slopes, ∂F/∂n.

The normal derivative of a dipole's field goes as 1/r². Between near panels it is integrated by
parts on both, which is Maue's formula:

    ∫∫ w·∂²G/∂n∂n′·ψ ds ds′ = −∫∫ w′·G·ψ′ ds ds′.

The polynomials w and ψ stop at the ends of their panels, so w′ and ψ′ have point charges there. For
a continuous function those of neighbouring panels cancel. What is left of them would have an
infinite energy, log 0, and gets a large finite one instead. That leaves the true state a solution,
and holds the computed one together: it is an interior penalty.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from bimcore.base.arrays import Integers, Reals
from bimcore.fredholm.panels.arcs import Curves
from bimcore.fredholm.panels.equation import Equation
from bimcore.fredholm.panels.integrals import NearBlocks, end_logs
from bimcore.fredholm.panels.legendre import gauss, orthonormal, to_values
from bimcore.fredholm.panels.mesh import Mesh

_SAME_POINT = 1e-6
"""The ends of two panels are one point if they are within this share of the shorter."""
_CHARGE_RADIUS = 1e-4
"""Over the shortest panel: the distance at which a point charge feels itself.

The penalty needs it to be less than the spacing of the Gauss points at a panel's end.
"""


def slit_blocks(mesh: Mesh, equation: Equation, near: NearBlocks, efolds: float) -> Reals:
    """In the layout of ``near``: the slopes, and what a dipole adds to its twin's value."""
    whole, points, turned = mesh.whole, mesh.points, near.pairs[:, ::-1]
    value, slope, dipole, charge = equation.at(mesh.panel_piece)
    orders, speed = np.diff(points.starts), points.speed
    behind = mesh.near_blocks(turned, mesh.order, mesh.order, efolds)
    ends = [end_logs(whole, pairs, orders) for pairs in (near.pairs, turned)]
    between_ends, blocks = _between_ends(whole, near.pairs), []
    for n, (i, j) in enumerate(near.pairs.tolist()):
        x, y, span = points.of(i), points.of(j), slice(*near.starts[n : n + 2])
        p, q = orders[i], orders[j]
        # Each source adds half its density on the outside. A twin's normal is turned.
        own, twin = np.eye(p, q) * (j == i), np.eye(p, q) * (j == mesh.twins[i])
        across = charge[j] * (behind.dipoles[span].reshape(q, p).T + own - twin)
        if slope[i] and dipole[j]:
            logs = np.empty((p + 2, q + 2))
            logs[:p, :q], logs[p:, q:] = near.logs[span].reshape(p, q), between_ends[n]
            logs[p:, :q] = ends[0][n, :, :q] @ to_values(q).T
            logs[:p, q:] = to_values(p) @ ends[1][n, :, :p].T
            sense = whole.sense[i] * whole.sense[j]
            across += sense * _derivative(p).T @ logs @ _derivative(q) / (math.pi * speed[y])
        blocks.append(value[i] * dipole[j] * twin / speed[y] + slope[i] * across / speed[x, None])
    return np.concatenate(blocks, axis=None)


def _between_ends(whole: Curves, pairs: Integers) -> Reals:
    """[pair, end, end]: log r, with the penalty where r = 0."""
    i, j = pairs.T
    lengths, shift = abs(whole.chord), (whole.anchor[i] - whole.anchor[j])[:, None, None]
    r = abs(shift + (whole.ends[i, :, None] - whole.ends[j, None]))
    same = r < _SAME_POINT * np.minimum(lengths[i], lengths[j])[:, None, None]
    return np.asarray(np.log(np.where(same, _CHARGE_RADIUS * lengths.min(), r)))


@cache
def _derivative(order: int) -> Reals:
    """From √weight·ψ at the Gauss points to √weight·dψ/dt, and the charges at t = −1 and 1."""
    (t, weights), norms = gauss(order), np.sqrt(np.arange(order) + 0.5)
    slopes = np.sqrt(weights)[:, None] * legendre.legval(t, legendre.legder(np.diag(norms))).T
    ends = orthonormal(np.array([-1.0, 1.0]), order) * [[1], [-1]]
    return np.asarray(np.vstack([slopes, ends]) @ to_values(order).T)
