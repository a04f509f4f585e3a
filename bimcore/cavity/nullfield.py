"""Telling resonances from the false roots of the equations.

Green's formula for a region gives ψ inside it and nothing outside. At a false root the boundary
values leave a field there, as large as they are. That is measured at points beside each wall.
"""

from __future__ import annotations

import numpy as np

from bimcore.base.arrays import GOLDEN, Complexes, Reals
from bimcore.cavity.equations import Equations, Side
from bimcore.cavity.fill import Filler, geometry

_PROBES = 12
"""The most points on each side of a loop."""
_CANDIDATES = 48
"""They are chosen from so many."""
_EFOLDS = 8.0
"""A point lies so far from the wall that the trapezoid rule errs there by so many powers of e."""
_SPREAD = 0.6
"""Or further by up to this share, so that no nodal line passes through them all."""
_LEEWAY = 0.9
"""The share of that distance that it must keep from every node."""
_LEAST_MARGIN = 0.03
"""The least share of the nodes' frequencies that no wave uses."""


def stray_fields(filler: Filler, y: Complexes, vectors: Complexes) -> Reals:
    """The largest field that each root leaves outside a region, over its size on the walls."""
    equations, series = filler.equations, filler.expansion.series
    nodes, parts, largest = equations.nodes, equations.arrangement.parts, np.zeros(len(y))
    powers = y ** np.arange(series.terms)[:, None]
    for loop in np.unique(equations.loop[nodes.images[0]]).tolist():
        for region, _ in equations.sides(loop):
            if len(points := _probes(equations, loop, region)):
                rows = filler.rows((Side(region),), geometry(0 * points, points, 0 * points))
                rows = rows[:, :, 0, parts].reshape(len(points), equations.size, -1)
                fields = (rows.transpose(0, 2, 1) @ vectors * powers).sum(axis=1)
                largest = np.maximum(largest, abs(fields).max(axis=0))
    factor = abs(filler.expansion.factor(y))
    return np.asarray(largest / factor * np.sqrt(nodes.weight[nodes.images[0]].sum()))


def _probes(equations: Equations, loop: int, region: int) -> Complexes:
    """Points just across a loop from a region, clear of all its walls."""
    nodes, medium = equations.nodes, equations.media[region]
    margin = 1 - abs(medium.index * equations.k0) * nodes.weight / np.pi
    clear = _EFOLDS / (2 * np.pi) * nodes.weight / np.sqrt(np.maximum(margin, _LEAST_MARGIN))
    own = nodes.images[0][equations.loop[nodes.images[0]] == loop]
    along, order = np.cumsum(nodes.weight[own]), np.arange(1, _CANDIDATES + 1)
    chosen = own[np.searchsorted(along, along[-1] * (order * GOLDEN % 1))]
    distance = clear[chosen] * (1 + _SPREAD * (order * np.sqrt(2) % 1))
    points = nodes.point[chosen] + equations.sign(region, loop) * distance * nodes.normal[chosen]
    walls = np.flatnonzero(equations.signs(region))
    apart = (abs(points[:, None] - nodes.point[walls]) >= _LEEWAY * clear[walls]).all(axis=1)
    return np.asarray(points[apart][:_PROBES])
