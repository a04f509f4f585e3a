"""Damping the resonances of holes, pockets and slots, which would pass for levels.

Between Dirichlet walls, ψ = 0 is a second equation for u. Adding −2iθk·ψ to the first makes the
wall absorb from behind (Burton and Miller's combined field), however thin the slot. Between
Neumann walls a slot narrower than half a wavelength has no resonance, and wider places have room
for the points of `bimcore.fredholm.absorbers`.
"""

from __future__ import annotations

import math

import numpy as np

from bimcore.base.arrays import GOLDEN, Complexes, Reals
from bimcore.fredholm.panels.survey import survey
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.groups import Group

_ABSORBING = 0.3
"""θ on a wide trap. At 1 the wall would be black, but K's eigenvalues would leave their circle."""
_NARROWEST = 1.5
"""The k·width under which a trap is too narrow for a Dirichlet mode. A strip needs π."""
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
    found = survey(billiard)
    wide = np.isfinite(found.outside) & (k * found.outside > _NARROWEST)
    wide &= group.fold(found.point.ravel())[1].reshape(wide.shape) == 0
    if not wide.any():
        return np.empty(0, complex)
    along = np.cumsum(found.lengths[wide])
    count = min(_MOST, _FEWEST + math.ceil(k * along[-1] / _RADIANS_PER_POINT))
    turns = np.arange(1, 3 * count + 1)
    picks = np.searchsorted(along, turns * GOLDEN % 1 * along[-1])
    share = _SHALLOWEST + (1 - _SHALLOWEST) * (turns * math.sqrt(2) % 1)
    depth = share * np.minimum(_DEEPEST * found.outside[wide][picks], _DEEPEST_PHASE / k)
    points = found.point[wide][picks] + depth * found.normal[wide][picks]
    curves = found.arcs.curves
    start = curves.anchor + curves.ends[:, 0]
    foot = start + np.clip(((points[:, None] - start) / curves.chord).real, 0, 1) * curves.chord
    clear = abs(points[:, None] - foot).min(axis=1) > _SHALLOWEST * depth
    return points[clear & ~billiard.contains(points)][:count]
