"""Damping the resonances of holes, pockets and slots, which would pass for levels.

Between Dirichlet walls, ψ = 0 is a second equation for u. Adding −2iθk·ψ to the first makes the
wall absorb from behind (Burton and Miller's combined field), however thin the slot. Between
Neumann walls a slot narrower than half a wavelength has no resonance, and wider places have room
for the points of `bimcore.fredholm.absorbers`.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree, Voronoi

from bimcore.base.arrays import GOLDEN, Complexes, Reals
from bimcore.fredholm.panels.arcs import Curves
from bimcore.fredholm.panels.survey import survey
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.groups import Group

_ABSORBING = 0.3
"""θ on a wide trap. At 1 the wall would be black, but K's eigenvalues would leave their circle."""
_NARROWEST = 1.5
"""The k·width under which a trap is too narrow for a Dirichlet mode. A strip needs π."""
_HIDDEN = 2
"""A disc that is so many times wider than those on the normals beside it is a room of its own."""
# The rest were fitted so that the resonances of holes and pockets stay clear of the levels.
_FEWEST = 4
"""The number of absorbing points at the lowest k."""
_RADIANS_PER_POINT = 4
"""There is one more for so many radians of phase along the wall."""
_MOST = 40
_DEEPEST = 0.48
"""Their greatest depth as a share of the trap's width."""
_DEEPEST_PHASE = 6
"""And times k, so that they reach the modes that hug the wall."""
_SHALLOWEST = 0.6
"""Their depths are spread down to this share of the greatest, and no wall may be nearer."""


def damping(billiard: Billiard, k: float) -> Reals:
    """θ for each piece. A thin slot needs, and bears, only a share k·width of the full value."""
    found, theta = survey(billiard), np.zeros(len(billiard.pieces))
    trapping = np.isfinite(found.outside)
    for i in np.unique(found.arcs.piece[trapping.any(axis=1)]):
        own = found.arcs.piece == i
        width = np.median(found.outside[own][trapping[own]])
        theta[i] = _ABSORBING * min(1, width * max(k, 1 / billiard.pieces[i].length))
    return theta


def absorbing_points(billiard: Billiard, group: Group, k: float) -> Complexes:
    """Points behind the walls of one part of the billiard, spread without a pattern."""
    found, (direction, width) = survey(billiard), _ways_into_traps(billiard)
    wide = np.isfinite(width) & (k * width > _NARROWEST)
    wide &= group.fold(found.point.ravel())[1].reshape(wide.shape) == 0
    if not wide.any():
        return np.empty(0, complex)
    along = np.cumsum(found.lengths[wide])
    count = min(_MOST, _FEWEST + math.ceil(k * along[-1] / _RADIANS_PER_POINT))
    turns = np.arange(1, 3 * count + 1)
    picks = np.searchsorted(along, turns * GOLDEN % 1 * along[-1])
    share = _SHALLOWEST + (1 - _SHALLOWEST) * (turns * math.sqrt(2) % 1)
    depth = share * np.minimum(_DEEPEST * width[wide][picks], _DEEPEST_PHASE / k)
    points = found.point[wide][picks] + depth * direction[wide][picks]
    clear = _distance_from_walls(found.arcs.curves, points) > _SHALLOWEST * depth
    return points[clear & ~billiard.contains(points)][:count]


@lru_cache(maxsize=16)
def _ways_into_traps(billiard: Billiard) -> tuple[Complexes, Reals]:
    """For each sample of the survey, a direction into the trap behind it, and the width there.

    As a rule that is the normal. But a room that is lined with teeth is seen by no normal, since
    each meets the next tooth. So where an empty disc beside a sample is much wider than the one
    halfway along its normal, the way leads to its centre. The widest lie on the Voronoi diagram.
    """
    found = survey(billiard)
    direction, width = found.normal.copy(), found.outside.copy()
    if not (trapping := np.isfinite(width)).any():
        return direction, width
    places = np.column_stack([found.point.real.ravel(), found.point.imag.ravel()])
    vertices = Voronoi(places - places[0], qhull_options="QJ Qbb").vertices + places[0]
    centres, touching = vertices @ [1, 1j], KDTree(places).query(vertices, 3)[1]
    diameters = 2 * _distance_from_walls(found.arcs.curves, centres)
    seen = np.full(width.shape, np.inf)
    halfway = found.point[trapping] + direction[trapping] * width[trapping] / 2
    seen[trapping] = 2 * _distance_from_walls(found.arcs.curves, halfway)
    hidden = diameters > _HIDDEN * seen.flat[touching].max(axis=1)
    hidden &= diameters < billiard.diameter
    hidden[hidden] = ~billiard.contains(centres[hidden])
    for n in np.flatnonzero(hidden)[np.argsort(diameters[hidden])]:  # the widest is written last
        way = centres[n] - found.point.flat[touching[n]]
        direction.flat[touching[n]], width.flat[touching[n]] = way / abs(way), diameters[n]
    return direction, width


def _distance_from_walls(curves: Curves, points: Complexes) -> Reals:
    """From each point to the nearest of the curves' chords."""
    start = curves.anchor + curves.ends[:, 0]
    nearest = np.full(len(points), np.inf)
    for first, chord in zip(start, curves.chord, strict=True):
        foot = first + np.clip(((points - first) / chord).real, 0, 1) * chord
        nearest = np.minimum(nearest, abs(points - foot))
    return nearest
