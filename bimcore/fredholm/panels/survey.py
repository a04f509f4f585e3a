"""What the shape alone asks of the panels: where states are singular, and where walls are close."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from bimcore.base.arrays import Complexes, Integers, Reals
from bimcore.fredholm.panels.arcs import Arcs, anchors
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.groups import Group
from bimcore.geometry.junctions import on_holes

_SAMPLES = np.linspace(-0.9, 0.9, 7)
_FACING = 0.5
"""Two walls face each other if a normal of one meets the other at a cosine above this."""
_FACING_OUTSIDE = 0.4
"""The same across the outside. No pocket may go unseen, and an equilateral one has only 0.5."""
_CORNER_ZONE = 0.02
"""A gap within this share of a piece from its corner belongs to the corner's own grading."""
_SHORTEST = 1e-7
"""The least share of a piece's parameter that an arc is cut down to."""
_BEND_DEPTH = 0.7
"""A state continues analytically for about this many radii of curvature behind a bend."""


@dataclass(frozen=True, eq=False)
class Survey:
    """Samples of all the walls, with a row for each of ``arcs``."""

    arcs: Arcs
    point: Complexes
    normal: Complexes
    inside: Reals
    """The distance to a wall that faces this one across the billiard; infinite if none does."""
    outside: Reals
    """The same across a hole, a pocket or a slot, any of which could hold a resonance."""
    along: Reals
    """The distance to the nearer corner of the piece, or the size of a smooth loop."""
    depth: Reals
    """How far off a curved wall its bend, or a gap that narrows, makes states singular."""

    def thinness(self, k: float) -> float:
        """How much longer than wide the thinnest gap is, counting a length of 1/k at most.

        Across such a gap 1 − K nearly vanishes, and errors are amplified by as much.
        """
        ratios = np.minimum(self.along, 1 / k) / np.minimum(self.inside, self.outside)
        return max(1.0, float(ratios.max()))

    @cached_property
    def narrowest(self) -> float:
        """The width of the narrowest neck, between two walls or a wall and a corner."""
        return min(float(self.inside.min()), self.narrowest_at_corner)

    @cached_property
    def narrowest_at_corner(self) -> float:
        """The least distance from a re-entrant corner to another corner or wall."""
        billiard = self.arcs.billiard
        bulging = [i for i, ends in enumerate(billiard.angles) if ends and ends[0] > math.pi]
        return float(corner_rooms(billiard)[bulging].min(initial=np.inf))

    @property
    def loop(self) -> Integers:
        """The loop that each row lies on. The outer one is 0."""
        ends = np.cumsum([len(loop) for loop in self.arcs.billiard.loops])
        return np.searchsorted(ends, self.arcs.piece, "right")

    @property
    def lengths(self) -> Reals:
        """The length of wall that each sample stands for."""
        return np.broadcast_to(abs(self.arcs.curves.chord)[:, None], self.point.shape) / len(
            _SAMPLES
        )


@lru_cache(maxsize=16)
def survey(billiard: Billiard) -> Survey:
    """Sample the walls, finely enough to see each bend and each gap that narrows."""
    arcs = Arcs.covering(billiard, Group())
    while True:
        to_cut = arcs.bent
        if not to_cut.any() or (arcs.stop - arcs.start)[to_cut].max() <= _SHORTEST:
            found = _sample(arcs)
            to_cut = abs(arcs.curves.chord) > 2 * found.depth.min(axis=1)
            if not (to_cut & (arcs.stop - arcs.start > _SHORTEST)).any():
                return found
        to_cut &= arcs.stop - arcs.start > _SHORTEST
        arcs = Arcs.joined([arcs[~to_cut], arcs[to_cut].cut(np.zeros(to_cut.sum()))])


@lru_cache(maxsize=16)
def corner_rooms(billiard: Billiard) -> Reals:
    """For each piece, the distance from its first corner to the nearest other corner or wall."""
    arcs = survey(billiard).arcs
    curves = arcs.curves
    start = curves.anchor + curves.ends[:, 0]
    rooms = np.empty(len(billiard.pieces))
    sides = {j for face in billiard.twins for j in billiard.neighbours(face)}
    for i, corner in enumerate(anchors(billiard)):
        before = billiard.neighbours(i)[0]
        t = np.clip(2 * ((corner - start) / curves.chord).real - 1, -1, 1)
        distance = abs(curves.anchor + curves.offset(t[:, None])[:, 0] - corner)
        meeting = [j for j in billiard.twins.keys() | sides if corner in billiard.pieces[j].ends]
        others = distance[~np.isin(arcs.piece, [i, before, *meeting])]
        rooms[i] = others.min(initial=min(billiard.pieces[j].length for j in (i, before)))
    return rooms


def _sample(arcs: Arcs) -> Survey:
    billiard, curves = arcs.billiard, arcs.curves
    point = curves.anchor[:, None] + curves.offset(_SAMPLES)
    normal, curvature = _frame(arcs, np.arange(len(arcs)), _SAMPLES)
    lengths = np.array([piece.length for piece in billiard.pieces])[arcs.piece, None]
    closed = np.array([piece.closed for piece in billiard.pieces])[arcs.piece, None]
    share = arcs.share(_SAMPLES)
    along = np.where(closed, lengths / math.pi, np.minimum(share, 1 - share) * lengths)
    along = np.where(closed, along, np.minimum(along, abs(curves.offset(_SAMPLES))))
    in_corner = along < _CORNER_ZONE * lengths

    bend = abs(curvature) / _BEND_DEPTH
    gaps = []
    for side, least in ((-1, _FACING), (1, _FACING_OUTSIDE)):
        distance, hit, t = cast_rays(arcs, point, side * normal)
        opposite, other = (
            x.reshape(point.shape) for x in _frame(arcs, hit.ravel(), t.reshape(-1, 1))
        )
        if side > 0:  # a slit has no outside
            distance[arcs.twin >= 0] = np.inf
        facing = np.isfinite(distance) & ((normal * opposite.conj()).real < -least)
        gaps.append(np.where(facing & ~in_corner, distance, np.inf))
        # A gap g that closes with the relative curvature c would vanish at ±i·√(2g/c).
        closing = abs(curvature + other) * (curves.terms > 2)[:, None]
        bend = np.maximum(bend, np.sqrt(closing / (2 * gaps[-1])))

    in_hole = np.broadcast_to(on_holes(billiard)[arcs.piece, None], point.shape)
    outside = np.where(in_hole & ~in_corner, distance, gaps[1])
    depth = 1 / np.maximum(np.where(in_corner, 0, bend), 1e-3 / billiard.diameter)
    return Survey(arcs, point, normal, gaps[0], outside, along, depth)


def _frame(arcs: Arcs, which: Integers, t: Reals) -> tuple[Complexes, Reals]:
    """The outward normal and the curvature of some arcs at t."""
    curves = arcs.curves[which]
    velocity, sense = curves.offset(t, 1), curves.sense[:, None]
    speed = np.maximum(abs(velocity), 1e-150)
    turning = (curves.offset(t, 2) * velocity.conj()).imag / speed**2
    return np.asarray(-1j * sense * velocity / speed, complex), sense * turning / speed


def cast_rays(
    arcs: Arcs, points: Complexes, directions: Complexes, from_walls: bool = True
) -> tuple[Reals, Integers, Reals]:
    """How far each ray goes, which arc it meets, and at which t.

    If ``from_walls``, row i starts on arc i. A ray that meets one arc twice passes it.
    """
    curves, origins, turns = arcs.curves, points.ravel(), directions.conj().ravel()
    ends = curves.anchor[:, None] + curves.ends
    crossings = []
    for rays in np.array_split(np.arange(len(origins)), 1 + len(origins) * len(arcs) // 10**6):
        left = ((ends - origins[rays, None, None]) * turns[rays, None, None]).imag > 0
        ray, arc = np.nonzero(left[..., 0] != left[..., 1])
        crossings.append([rays[ray], arc])
    ray, arc = np.concatenate(crossings, axis=1)
    if from_walls:
        own = ray // points.shape[1]
        ray, arc = (x[(own != arc) & (arcs.twin[own] != arcs.piece[arc])] for x in (ray, arc))

    met, t = curves[arc], np.zeros((len(arc), 1))
    shift, turn = (met.anchor - origins[ray])[:, None], turns[ray, None]
    for _ in range(1 if curves.powers.shape[1] == 2 else 8):
        slope = (met.offset(t, 1) * turn).imag
        step = ((shift + met.offset(t)) * turn).imag / np.where(slope == 0, np.inf, slope)
        t = np.clip(t - step, -1, 1)
    reach = ((shift + met.offset(t)) * turn).real[:, 0]
    from_behind = met.sense * (met.offset(t, 1) * turn).imag[:, 0] < 0
    ahead = np.flatnonzero((reach > 0) & ~(from_behind & (arcs.twin[arc] >= 0)))
    ahead = ahead[np.argsort(-reach[ahead])]  # so that the nearest is written last

    distance, hit, place = (
        np.full(len(origins), np.inf),
        np.zeros(len(origins), int),
        0 * origins.real,
    )
    distance[ray[ahead]], hit[ray[ahead]], place[ray[ahead]] = reach[ahead], arc[ahead], t[ahead, 0]
    return distance.reshape(points.shape), hit.reshape(points.shape), place.reshape(points.shape)
