"""Cutting the wall into panels, and choosing the order of each.

Galerkin's error in an eigenvalue is the product of what the panels leave out of the right and the
left null vector, so each is needed to only half the digits. What is left out, the *tail* of the
Legendre series, has two parts: that of the waves, and that of the singular points nearby.

There are two meshes. The fine one resolves both parts, but carries only the kernel at k = 0. The
coarse one carries the rest of the kernel, which at the scale h is smaller by (kh)².
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bimcore.base.arrays import Complexes, Flags, Integers, Reals
from bimcore.fredholm.discretisation import Resolution
from bimcore.fredholm.operators import Operator
from bimcore.fredholm.panels.arcs import Arcs, Curves, anchors, cusps
from bimcore.fredholm.panels.legendre import gauss, to_values
from bimcore.fredholm.panels.mesh import Mesh
from bimcore.fredholm.panels.survey import corner_rooms, survey
from bimcore.fredholm.panels.twins import to_be_meshed, with_copies
from bimcore.geometry.groups import Group

HIGHEST_ORDER = 40
_ORDERS = np.arange(1, HIGHEST_ORDER + 1)
_PROBES = 72
"""The Gauss points from which the tail of a wave is measured."""
_RATIO = 5
"""Of the distances from a singular point to the two ends of a panel that is graded towards it."""
_GRADED = math.log((math.sqrt(_RATIO) + 1) / (math.sqrt(_RATIO) - 1))
"""The rate at which the Legendre series falls on such a panel."""
_COARSE_TIP_ORDER = 10
"""The highest order of a panel that touches a corner, on the coarse mesh."""
_FINE_TIP_ORDER = 3
"""The same on the fine mesh."""
_SHORTEST_AT_CUSP = 1e-13
"""The least length of a panel in a cusp, in diameters."""
_STEEPEST = 4
"""The largest power that a corner is credited with."""
# The rest were fitted to errors of a fifth of the tolerance on polygons, slots, holes and cusps.
_WEAKEST = 0.05
"""The strength of a corner at which only the curvature jumps."""
_STRONGEST = 0.7
"""The strength of any corner that is far from straight."""
_CUSP = 3
"""The strength of a slit that closes tangentially, across which 1 − K all but vanishes."""
_CROSS_SHARE = 0.2
"""The weight of the product of a wave's tail and a corner's."""
_REENTRANT = 1.25 * math.pi
"""The interior angle beyond which a corner counts as re-entrant."""
_REENTRANT_RELIEF = 0.35
"""Where a state vanishes at such a corner, k changes its detail by so much less."""
_NO_RELIEF = 1e30
"""A factor that leaves the whole of a singular point's tail to the coarse mesh."""
_RESTRICTED = 1.2
"""On a share f of a panel, a polynomial of order p acts as one of this times p·√f."""
_FEW_CORNERS = 8
"""Up to so many corners share the error allowed without any margin."""
_ADDING_UP = 0.75
"""Beyond that, their errors add up as this power of their number."""
_HARMLESS_NECK = 6
"""Where a corner all but touches a free wall, ψ goes as log s on every scale down to the gap. Up to
so many powers of e between that gap and the diameter need no margin."""
_THROUGH_NECK = 3
"""Beyond that, the errors grow as this power of their number."""
_LEADERS = 6
"""Only so many singular points are looked at for each panel."""
_MIDDLING_ORDER = 5
"""They are those that leave the largest tails at this order."""


@dataclass(frozen=True, eq=False)
class Singularities:
    """Points at which states are singular, ``depth`` off the plane if they are complex.

    The wall at a distance s < ``scale`` weighs strength²·(s/scale)^power in an eigenvalue.
    """

    point: Complexes
    depth: Reals
    strength: Reals
    power: Reals
    charge_power: Reals
    """The share of the power that belongs to the null vector of charges, the less smooth one."""
    scale: Reals
    relief: Reals
    """A factor on the part of the tail that depends on k."""


def singularities(operator: Operator, k: float) -> Singularities:
    """The corners, and a point for each bend."""
    billiard, walls = operator.billiard, operator.wall
    rows = []
    rooms, cusped = corner_rooms(billiard), cusps(billiard)
    for i, (corner, angles) in enumerate(zip(anchors(billiard), billiard.angles, strict=True)):
        if angles is not None:
            before = billiard.neighbours(i)[0]
            wall = walls.between(before, i)
            angle = min(max(angles[0], 1e-9), 2 * math.pi - 1e-9)
            power = min(wall.corner_power(angle), _STEEPEST) if angles[0] else _STEEPEST
            strength = min(max(2 * abs(1 - angle / math.pi), _WEAKEST), _STRONGEST)
            strength = strength if walls.on(before) == walls.on(i) else _STRONGEST
            strength = _CUSP if cusped.get(i) == 2 * math.pi else strength
            relief = _REENTRANT_RELIEF if angle > _REENTRANT and operator.is_adjoint else 1
            if cusped.get(i) == 2 * math.pi and wall.free:
                # ψ jumps across the slit, so the left null vector grows as 1/gap. It would magnify
                # whatever the coarse mesh left out at the tip, which must therefore be nothing.
                relief = _NO_RELIEF
            scale = min(rooms[i], wall.corner_reach(angle) / (k + wall.sigma))
            charge_power = min(wall.charge_power(angle), power / 2)
            rows.append((corner, 0, strength, power, charge_power, scale, relief))
    found = survey(billiard)
    for i in np.flatnonzero(found.arcs.curves.terms > 2).tolist():
        j = found.depth[i].argmin()
        rows.append((found.point[i, j], found.depth[i, j], 1, 0, 0, 1, 1))
    point, *rest = np.array(rows, complex).reshape(-1, 7).T
    return Singularities(point, *np.real(rest))


def cut_meshes(
    operator: Operator, group: Group, resolution: Resolution, absorbers: Complexes
) -> tuple[Mesh, Mesh]:
    """The coarse and the fine mesh of one part of the wall. Fine panels name their ``parent``."""
    billiard, k = operator.billiard, resolution.k
    points = singularities(operator, k)
    # Errors add up over the corners, and a thin gap amplifies them.
    gain = survey(billiard).thinness(k) * max(1, len(billiard.pieces) / _FEW_CORNERS) ** _ADDING_UP
    if operator.wall.free:
        scales = math.log(max(1, billiard.diameter / survey(billiard).narrowest_at_corner))
        gain *= max(1, scales / _HARMLESS_NECK) ** _THROUGH_NECK
    allowed = math.exp(-resolution.efolds) / gain
    sources = np.append(group.images(absorbers), operator.points)
    mesher = _Mesher(operator, group, k, allowed, points, sources)
    arcs, copies = to_be_meshed(Arcs.covering(billiard, group), group)
    coarse = mesher.mesh(arcs, fine=False)
    fine = mesher.mesh(replace(coarse.arcs, parent=np.arange(len(coarse.order))), fine=True)
    # The large parts of a coarse panel must be able to hold its polynomials.
    parent = fine.arcs.parent
    share = (fine.arcs.stop - fine.arcs.start) / (coarse.arcs.stop - coarse.arcs.start)[parent]
    least = np.minimum(
        np.ceil(_RESTRICTED * np.sqrt(share) * coarse.order[parent]), coarse.order[parent]
    )
    fine = replace(fine, order=np.maximum(fine.order, least.astype(int)))
    return with_copies(coarse, fine, copies)


class _Tails(NamedTuple):
    """For each arc and order, what the singular points leave out, and of the leading point."""

    mean: Reals
    """The geometric mean over the two null vectors."""
    charges: Reals
    """That of the null vector of charges alone."""
    dynamic: Reals
    """The part of the mean that depends on k, and so is not taken care of by the fine mesh."""
    place: Complexes
    rate: Reals


@dataclass(frozen=True, eq=False)
class _Mesher:
    """Cuts arcs until some order brings the error of each within ``allowed``."""

    operator: Operator
    group: Group
    k: float
    allowed: float
    points: Singularities
    absorbers: Complexes
    """With the scatterers, whose fields the panels must follow in the same way."""

    def mesh(self, arcs: Arcs, fine: bool) -> Mesh:
        done: list[tuple[Arcs, Integers, Reals]] = []
        while len(arcs):
            order, tail, to_cut, place = self._judge(arcs, fine)
            shortest = np.where(arcs.at_cusp, _SHORTEST_AT_CUSP, self.operator.shortest_panel)
            to_cut &= abs(arcs.curves.chord) > shortest * arcs.billiard.diameter
            done.append((arcs[~to_cut], order[~to_cut], tail[~to_cut]))
            arcs = arcs[to_cut].cut(place[to_cut])
        parts, orders, tails = zip(*done, strict=True)
        arcs = Arcs.joined(list(parts))
        middle = np.where(arcs.late, -1, 1) * (arcs.start + arcs.stop)
        rank = np.lexsort((middle, arcs.late, arcs.parent))
        order, tail = np.concatenate(orders)[rank], np.concatenate(tails)[rank]
        return Mesh(self.group, arcs[rank], order, tail)

    def _judge(self, arcs: Arcs, fine: bool) -> tuple[Integers, Reals, Flags, Reals]:
        """Each arc's order and tail, whether it had better be cut, and at which t."""
        curves, rows = arcs.curves, np.arange(len(arcs))
        waves = self._wave_tails(curves)
        singular, charges, dynamic, nearest, rate = self._singular_tails(curves)
        by_waves = self.operator.wave_tail_weight * waves**2
        errors = by_waves + _CROSS_SHARE * waves * charges
        errors += (singular if fine else dynamic) ** 2
        order = np.minimum(1 + np.sum(errors > self.allowed, axis=1), HIGHEST_ORDER)

        for_waves = 1 + np.sum(by_waves > self.allowed, axis=1)
        graded = math.ceil(-math.log(self.allowed) / (2 * _GRADED))
        tip = _FINE_TIP_ORDER if fine else max(_COARSE_TIP_ORDER, graded + 2)
        highest = np.where(rate[rows, order - 1] < 1e-3, tip, graded)
        highest = np.maximum(highest, for_waves + (0 if fine else 2))
        too_long = arcs.bent | (for_waves >= HIGHEST_ORDER - 2)
        place = np.where(too_long, 0, _cut_towards(nearest[rows, np.minimum(highest, order) - 1]))
        at_tip = (arcs.start == 0) & (place < 0) & arcs.at_sharp_corner
        if at_tip.any():
            place[at_tip] = _on_ladder(curves[at_tip], arcs.billiard.diameter)
        tail = (waves + charges)[rows, order - 1]
        return np.maximum(order, 2), tail, too_long | (order > highest), place

    def _wave_tails(self, curves: Curves) -> Reals:
        """What each order leaves out of plane waves along and across an arc, and of absorbers."""
        t, weights = gauss(_PROBES)
        turn = (abs(curves.chord) / curves.chord)[:, None]
        z, velocity = (curves.offset(t) - curves.powers[:, :1]) * turn, curves.offset(t, 1)
        velocity *= np.sqrt(weights / 2) / abs(velocity).max(axis=1, keepdims=True)
        tails = np.zeros((len(z), HIGHEST_ORDER))
        for phase in (z.real, -z.real, z.imag)[: 1 if curves.powers.shape[1] == 2 else 3]:
            power = abs((velocity * np.exp(1j * self.k * phase)) @ to_values(_PROBES)) ** 2
            beyond = np.sqrt(np.cumsum(power[:, ::-1], axis=1))[:, ::-1]
            tails = np.maximum(tails, beyond[:, 1 : HIGHEST_ORDER + 1])
        if len(self.absorbers):
            rate = _decay(_places(curves, self.absorbers, 0.0)).min(axis=1, keepdims=True)
            tails += np.exp(-rate * _ORDERS)
        return tails

    def _singular_tails(self, curves: Curves) -> _Tails:
        points, shape = self.points, (len(curves.sense), HIGHEST_ORDER)
        if not len(points.point):
            none = np.zeros(shape)
            return _Tails(none, none, none, np.full(shape, 9j), np.ones(shape))
        places = _places(curves, points.point, points.depth)
        rates = _decay(places)
        length = abs(curves.chord)[:, None]
        extent = length * np.maximum(1, abs(places) / 2)
        shares = np.log(np.minimum(extent / points.scale, 1))
        lead = np.log(points.strength) + points.power / 2 * shares - _MIDDLING_ORDER * rates
        count = min(_LEADERS, len(points.point))
        few = np.argpartition(-lead, count - 1, axis=1)[:, :count]
        places = np.take_along_axis(places, few, 1)
        rates, shares = (np.take_along_axis(x, few, 1) for x in (rates, shares))

        geometric = np.log(points.strength[few, None]) - rates[..., None] * _ORDERS
        power, charge = points.power[few, None], points.charge_power[few, None]
        # Order p resolves the length h/p² at the very end of a panel, but only h/p in its middle,
        # which is where a corner across a neck is felt.
        inward = np.clip(abs(np.sin(np.arccos(places).real))[..., None], 1 / _ORDERS, 1)
        mean = geometric + power / 2 * (shares[..., None] + np.log(inward / _ORDERS))
        detail = length[..., None] / _ORDERS * np.clip(rates[..., None], inward, 1)
        dynamic = np.exp(mean) * np.minimum(points.relief[few, None] * self.k * detail, 1)
        charges = (
            geometric + charge * shares[..., None] - (2 * charge - 0.5).clip(0) * np.log(_ORDERS)
        )
        worst = mean.argmax(axis=1)
        leader = np.take_along_axis(places, worst, 1), np.take_along_axis(rates, worst, 1)
        tails = np.exp(mean.max(axis=1)), np.exp(charges.max(axis=1)), dynamic.max(axis=1)
        return _Tails(*tails, *leader)


def _places(curves: Curves, points: Complexes, depth: Reals | float) -> Complexes:
    """The complex t of each point (column) on the chord of each curve (row)."""
    half = curves.chord[:, None] / 2
    t = ((points - curves.anchor[:, None]) - curves.ends.mean(axis=1, keepdims=True)) / half
    return np.asarray(t.real + 1j * np.hypot(t.imag, depth / abs(half)))


def _decay(t: Complexes) -> Reals:
    """The rate at which the Legendre series falls, of a function that is singular at t."""
    return np.asarray(np.arccosh(np.maximum((abs(t - 1) + abs(t + 1)) / 2, 1)))


def _cut_towards(t: Complexes) -> Reals:
    """Where to cut a panel for a singular point: under it, or a step of grading from its end."""
    end = np.where(t.real < 0, -1.0, 1.0)
    gap = abs(t - end)
    step = np.maximum((2 + gap) / _RATIO, np.sqrt(gap * (2 + gap))) - gap
    return np.where(abs(t.real) < 0.7, t.real, end * (1 - step))


def _on_ladder(curves: Curves, diameter: float) -> Reals:
    """The t at which each curve, which starts at a sharp corner, is a rung's distance from it.

    Both walls of the corner are then cut side by side. Otherwise neither's polynomials could
    follow the other's, and across a thin gap that costs as much as the gap is thin.
    """
    rung = np.ceil(np.log(2 * diameter / abs(curves.chord)) / math.log(_RATIO))
    distance, t = (diameter * float(_RATIO) ** -rung)[:, None], np.zeros((len(rung), 1))
    for _ in range(12):  # Newton's method on the logarithms, in which a power law is straight
        z, velocity = curves.offset(t), curves.offset(t, 1)
        t = (1 + t) * (distance / abs(z)) ** (1 / ((1 + t) * (velocity / z).real)) - 1
    return t[:, 0]
