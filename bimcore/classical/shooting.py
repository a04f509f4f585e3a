"""The search for periodic orbits, compiled.

Orbits are followed from many starts. Wherever one nearly returns to its start, its bounces are
taken as a polygon, whose corners are moved until its length is stationary. The result is checked
by following it as a true orbit. A nearby ray is described by its offset to the left, and its angle.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from bimcore.base.arrays import Array, Complexes, Flags, Reals
from bimcore.base.compiled import compiled, inlined
from bimcore.classical.bounce import (
    MOVING,
    NEAR_CORNER,
    Bounce,
    arclength,
    bounce,
    cross,
    deviation_after,
    dot,
    launch,
    near_join,
    shifted,
)
from bimcore.classical.polygon import damped_solution, image, place, preimage, relax
from bimcore.classical.table import CORNER, JUMP, Table

ORBIT = [
    ("s", "f8"),
    ("p", "f8"),
    ("length", "f8"),
    ("trace", "f8"),  # NaN if the orbit meets a jump in curvature
    ("bounces", "i8"),
    ("map", "i8"),
    ("family", "?"),
]
"""What is kept of each orbit that is found."""
MOST_KINK = 1.0
"""A stretch is tried if closing it bends the orbit by less than about this angle."""
SLACK = 0.5
"""Relaxing may shorten a polygon by so many mean free paths."""
MARGINAL = 1e-5
"""An orbit may belong to a family if its trace is this close to 2."""
_CLOSED = 1e-13
"""The miss that rounding leaves, for each bounce and each unit of the monodromy matrix."""
_SAME = 1e-6
"""Two points of phase space this close are the same point of an orbit."""
_SAME_AT_BIFURCATION = 1e-2
"""The same distance at a bifurcation, where Newton's method fixes an orbit less well."""
_MOST_STEPS = 40
"""Steps of Newton's method on the start of an orbit."""
_CONVERGING = 1e-3
"""An orbit that ends early after missing its start by less than this has run into a corner."""
_PAST_CORNER = 10 * NEAR_CORNER
"""Such an orbit is moved aside by this distance, so that it passes the corner."""
_ACROSS_CORNER = 0.3
"""A chord shorter than this may cut a corner."""
_STEP_ASIDE = 2e-3
"""A family is a marginal orbit that still closes after this step to one side."""


class Lap(NamedTuple):
    """An orbit, how it misses its start, and its monodromy matrix [[a, b], [c, d]]."""

    start: Bounce
    length: float
    offset: float
    angle: float
    a: float
    b: float
    c: float
    d: float
    closed: bool


@inlined
def _gap(start: Bounce, at: Bounce, turn: complex, flip: bool) -> float:
    """The square of the distance in phase space from the start to the image of a bounce."""
    apart = image(at.z, turn, flip) - start.z
    askew = image(at.direction, turn, flip) - start.direction
    return dot(apart, apart) + dot(askew, askew)


@inlined
def _lap(
    table: Table, start: Bounce, bounces: int, turn: complex, flip: bool, start_error: float
) -> Lap:
    """The orbit from ``start``. Its length is NaN if it ends early or strays far.

    It has closed if it misses by no more than an error of ``start_error`` in the start explains.
    """
    at, length = start, 0.0
    a, b, c, d = (-1.0, 0.0, 0.0, -1.0) if flip else (1.0, 0.0, 0.0, 1.0)
    for _ in range(bounces):
        if at.status == MOVING:
            at = bounce(table, at)
            a, c = deviation_after(at, a, c)
            b, d = deviation_after(at, b, d)
            length += at.chord
    gap = _gap(start, at, turn, flip)
    length = length if at.status == MOVING and gap < 1 else math.nan
    apart = image(at.z, turn, flip) - start.z
    offset, length = cross(start.direction, apart), length - dot(start.direction, apart)
    angle = cross(start.direction, image(at.direction, turn, flip))
    rounding = start_error * (bounces + abs(a) + abs(b) + abs(c) + abs(d)) * (1 + abs(start.z))
    closed = length > 0 and math.hypot(offset, angle) < rounding and gap < _SAME**2
    return Lap(start, length, offset, angle, a, b, c, d, closed)


@compiled
def _moved(table: Table, at: Bounce, offset: float, angle: float) -> Bounce:
    """The start of the ray at that offset and angle, to first order."""
    segment, along = table.segments[at.segment], -offset / at.cosine
    incidence = math.asin(at.p) + at.curvature * along - angle
    p = math.sin(incidence) if abs(incidence) < math.pi / 2 else 1.0
    return launch(table, shifted(segment, arclength(segment, at.t), along), p)


@compiled
def _close(table: Table, start: Bounce, bounces: int, turn: complex, flip: bool) -> tuple[Lap, int]:
    """Newton's method on the start alone, and the bounces that it took.

    If it converges into a corner, the orbit that passes just beside the corner stands in.
    """
    miss, steps, stalls, start_error = math.inf, 0, 0, _CLOSED
    while True:
        lap, before = _lap(table, start, bounces, turn, flip, start_error), miss
        miss, steps = lap.offset * lap.offset + lap.angle * lap.angle, steps + 1
        stalls += miss > 0.8 * before
        lost = not lap.length > 0
        if lap.closed or start_error > _CLOSED or steps == _MOST_STEPS or stalls == 3:
            return lap, steps * bounces
        if not lost:
            offset, angle = damped_solution(
                lap.a - 1, lap.b, lap.c, lap.d - 1, lap.offset, lap.angle, miss
            )
        elif before < _CONVERGING**2:
            offset, angle, start_error = _PAST_CORNER, _PAST_CORNER / math.e, 2 * _PAST_CORNER
        else:
            return lap, steps * bounces
        start = _moved(table, lap.start, -offset, -angle)


@inlined
def _in_family(table: Table, lap: Lap, bounces: int, turn: complex, flip: bool) -> bool:
    """Whether orbits of the same length lie beside a marginal one, along its neutral direction."""
    offset, angle = lap.b, 1 - lap.a
    if math.hypot(offset, angle) < math.hypot(1 - lap.d, lap.c):
        offset, angle = 1 - lap.d, lap.c
    if math.hypot(offset, angle) < MARGINAL:  # every direction is neutral, so try one across
        offset, angle = 0.0, 1.0
    step = _STEP_ASIDE / math.hypot(offset, angle)
    for side in (step, -step):
        start = _moved(table, lap.start, side * offset, side * angle)
        other = _close(table, start, bounces, turn, flip)[0]
        apart = _gap(lap.start, other.start, 1 + 0j, False) > (_STEP_ASIDE / 2) ** 2
        if other.closed and apart and abs(other.length - lap.length) < 1e-10 * lap.length:
            return True
    return False


@inlined
def _describe(
    table: Table, lap: Lap, bounces: int, g: int, turns: Complexes, flips: Flags, records: Array
) -> bool:
    """Describe a closed orbit in ``records[0]``, unless it only repeats a shorter one."""
    at, earlier, flat, on_jump = lap.start, math.inf, True, False
    for n in range(1, bounces + 1):
        at = bounce(table, at)
        flat = flat and at.curvature == 0
        on_jump = on_jump or near_join(table.segments[at.segment], at.z, JUMP, _SAME)
        for h in range(len(turns)):
            # An orbit along a mirror closes under a rotation as well, and is listed as that.
            if n < bounces or (flips[g] and not flips[h]):
                earlier = min(earlier, _gap(lap.start, at, turns[h], flips[h]))
    marginal = abs(lap.a + lap.d - 2) < MARGINAL
    family = marginal and (flat or _in_family(table, lap, bounces, turns[g], flips[g]))
    if math.sqrt(earlier) < (_SAME_AT_BIFURCATION if marginal and not family else _SAME):
        return False
    record = records[0]
    record.s, record.p = arclength(table.segments[lap.start.segment], lap.start.t), lap.start.p
    record.length, record.bounces, record.map, record.family = lap.length, bounces, g, family
    record.trace = 2.0 if family else math.nan if on_jump else lap.a + lap.d
    return True


@inlined
def _closing(start: Bounce, at: Bounce, turn: complex, flip: bool) -> tuple[float, float]:
    """For the side from a bounce back to the start: the square of its two kinks, and its length."""
    side = preimage(start.z, turn, flip) - at.z
    length = math.sqrt(dot(side, side))
    side *= 1 / length
    arrival = start.direction * complex(2 * start.p**2 - 1, -2 * start.p * start.cosine)
    first, second = side - at.direction, image(side, turn, flip) - arrival
    return dot(first, first) + dot(second, second), length


@compiled
def shoot(
    table: Table,
    s: Reals,
    p: Reals,
    longest: float,
    most: int,
    turns: Complexes,
    flips: Flags,
    records: Array,
    flown: Array,
    polygon: Array,
) -> tuple[int, int]:
    """Put the orbits that these starts lead to in ``records``, which has 2·most places per start.

    Gives how many there are, and the work in bounces. ``flown`` and ``polygon`` are room for
    ``most`` corners each.
    """
    found = work = corners = 0
    for i in range(len(table.segments)):
        corners += table.segments[i].before == CORNER
    for j in range(len(s)):
        start = launch(table, s[j], p[j])
        if near_join(table.segments[start.segment], start.z, CORNER, NEAR_CORNER):
            start = bounce(table, start)  # Newton's method cannot move a start round a corner
        at, length, cuts_corner = start, 0.0, False
        for bounces in range(1, most + 1):
            if at.status != MOVING or length > longest + SLACK:
                break
            place(flown, bounces - 1, arclength(table.segments[at.segment], at.t), at)
            for flip in range(2):  # the best rotation, and the best mirror
                g, least = -1, MOST_KINK**2
                for h in range(len(turns)):
                    kink, side = _closing(start, at, turns[h], flips[h])
                    if flips[h] == flip and kink < least and length + side < longest + SLACK:
                        g, least = h, kink
                if g < 0:
                    continue
                for n in range(bounces):
                    polygon[n] = flown[n]
                stationary, steps = relax(table, polygon[:bounces], turns[g], flips[g])
                work += steps * bounces
                # An orbit into a corner has a side of no length, so its polygon cannot relax.
                if stationary or cuts_corner:
                    guess = launch(table, polygon[0].s, polygon[0].p) if stationary else start
                    lap, cost = _close(table, guess, bounces, turns[g], flips[g])
                    work += 2 * cost
                    if lap.closed and lap.length <= longest:
                        found += _describe(table, lap, bounces, g, turns, flips, records[found:])
            at = bounce(table, at)
            length, work = length + at.chord, work + 1
            cuts_corner |= corners > 0 and at.chord < _ACROSS_CORNER
    return found, work
