"""The vertices of slits, at which more than two pieces may meet, and the walls without slits."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bimcore.base.arrays import Flags
from bimcore.geometry.assembly import assemble
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.classes import SymmetryClass
from bimcore.geometry.interior import Interior
from bimcore.geometry.symmetry import Symmetries

_SLACK = 1e-9
"""In diameters: well over the rounding of a billiard's points."""


class Junction(NamedTuple):
    """A tip, a bend or a foot of a slit."""

    first: int
    """The first piece that starts there."""
    narrowest: float
    """The least angle between two walls there, inside the billiard or outside."""
    widest: float
    """The largest angle inside."""
    on_wall: bool


@lru_cache(maxsize=16)
def junctions(billiard: Billiard) -> dict[int, Junction]:
    """For each piece that starts at a vertex of a slit, that vertex."""
    found: dict[int, Junction] = {}
    for vertex in {billiard.pieces[face].ends[0] for face in billiard.twins}:
        meeting = {
            i: angles[0]
            for i, (piece, angles) in enumerate(zip(billiard.pieces, billiard.angles, strict=True))
            if angles and piece.ends[0] == vertex
        }
        sectors, on_wall = list(meeting.values()), not meeting.keys() <= billiard.twins.keys()
        narrowest = min([*sectors, *[2 * math.pi - sum(sectors)] * on_wall])
        found |= dict.fromkeys(meeting, Junction(min(meeting), narrowest, max(sectors), on_wall))
    return found


def on_holes(billiard: Billiard) -> Flags:
    """Which pieces bound a hole. A slit may join a hole to the outer loop."""
    numbers = np.arange(len(billiard.pieces))
    if not billiard.twins:
        return numbers >= len(billiard.loops[0])
    middles, velocities = np.array([(p.point(0.5), p.velocity(0.5)) for p in billiard.pieces]).T
    behind = middles - 1j * _SLACK * billiard.diameter * velocities / abs(velocities)
    within = Interior(billiard.solid_loops[:1]).contains(behind)
    return within & ~np.isin(numbers, list(billiard.twins))


@lru_cache(maxsize=16)
def without_slits(billiard: Billiard, symmetry: SymmetryClass) -> tuple[Billiard, SymmetryClass]:
    """The billiard that the waves outside see, and the same class of it."""
    if not billiard.twins:
        return billiard, symmetry
    solid, group = assemble("path", {}, billiard.solid_loops, keep_walls=True), symmetry.group
    images = Symmetries(solid.loops, _SLACK * solid.diameter).images
    rotated = images(complex(group.turns[1]), flip=False) if group.order > 1 else ()
    mirrored = tuple(images(mirror.direction**2, flip=True) or () for mirror in group.mirrors)
    return solid, replace(symmetry, group=replace(group, rotated=rotated or (), mirrored=mirrored))
