"""The lengths of a billiard that decide how widely its count of levels must be smoothed."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from bimcore.base.arrays import Complexes, Integers, Reals
from bimcore.geometry.classes import SymmetryClass
from bimcore.geometry.groups import Group
from bimcore.geometry.walls import DIRICHLET, Wall
from bimcore.geometry.weyl import class_terms

if TYPE_CHECKING:
    from bimcore.geometry.billiard import Billiard
    from bimcore.solver.problem import Problem

SEGMENTS = 600
"""The wall is taken as a polygon of about this many sides."""
_JUNCTION_DOUBT = 0.25
"""A side much shorter than a wave moves the count by up to half a level, and has two junctions."""
_POINT_DOUBT = 0.5
"""A scatterer or a flux line within a wave of a wall, or of another, may lose its own term."""
HEAD_ON = 0.2
"""A ray returns on itself, near enough, if the sine of its angle of incidence is below this."""


@dataclass(frozen=True, eq=False)
class Scales:
    """Estimates, on the short side, of the shortest periodic orbit of a symmetry class.

    ``bulk`` is 7·area/perimeter of the fundamental domain, near the four inradii below which a
    convex billiard has no orbit, or less if a rotation closes a shorter one.
    ``shortest`` also counts orbits across necks and gaps, and those that a point inside sends back.
    """

    bulk: float
    shortest: float
    spikes_open: float
    """The k at which half a wavelength fits the mouth of every short, thin spike.

    Below it a spike has a level now and then, each a step in the remainder. Should that very level
    be missing, the remainder is flat, and all looks well.
    """


def doubt_by_bends(problem: Problem, k: Reals, wall: Wall) -> Reals:
    """How far the smoothed count may stray from Weyl's three terms, in levels.

    Bends sharper than the wavelength are the cause: the series' next term is ∮κ² ds/256πk for
    Dirichlet walls and five times that for Neumann walls, and it diverges under k ≈ κ.
    """
    turns, sharpness = _bends(problem.billiard)
    unresolved = 1 / (1 + (k[:, None] / sharpness) ** 2)
    return wall.bend_doubt * unresolved @ turns / len(problem.symmetry_class.group)


def doubt_of(problem: Problem, k: Reals) -> Reals:
    """How far a problem's smoothed count may stray from its mean count, in levels."""
    billiard, wall, robin = problem.billiard, problem.wall, problem.weyl.robin
    doubt = doubt_by_bends(problem, k, wall) + (robin.doubt(k) if robin else 0)
    for i, piece in enumerate(billiard.pieces):
        before = billiard.neighbours(i)[0]
        if wall.on(i) != wall.on(before):
            phase = k * min(piece.length, billiard.pieces[before].length)
            doubt += _JUNCTION_DOUBT / (1 + phase**2) / problem.symmetry_class.copies
    for room in _rooms_of_points(billiard):
        doubt += _POINT_DOUBT / (1 + (k * room) ** 2) / problem.symmetry_class.copies
    return doubt


@lru_cache(maxsize=16)
def _rooms_of_points(billiard: Billiard) -> Reals:
    """The distance from each scatterer and flux line to the wall, or to the nearest other."""
    points = np.array([at for at, _ in (*billiard.scatterers, *billiard.flux)], complex)[:, None]
    start, step, _ = _polygon(billiard)
    feet = start + ((points - start) / step).real.clip(0, 1) * step
    apart = abs(points - points.T) + np.diag(np.full(len(points), np.inf))
    return np.asarray(np.hstack([abs(points - feet), apart]).min(axis=1))


def scales_of(problem: Problem) -> Scales:
    """The scales of a problem's class."""
    return orbit_scales(problem.billiard, problem.symmetry_class.group)


@lru_cache(maxsize=64)
def orbit_scales(billiard: Billiard, group: Group) -> Scales:
    """The scales of the part of the billiard whose images under ``group`` make up the whole."""
    odd = SymmetryClass("odd", group, (-1,) * len(group.mirrors))
    walled = class_terms(billiard, odd, DIRICHLET)
    start, step, piece = _polygon(billiard)
    bulk = min(7 * walled.area / walled.length, _round_trip(billiard, group, start, piece))
    source, target = _head_on_chords(billiard, start, step, piece)
    chord = np.abs(target - source)
    folded = np.zeros(len(chord), bool)
    for mirror in group.lines.values():  # a chord across one closes after one passage
        sides = [
            ((z - mirror.point) * np.conj(mirror.direction)).imag > 0 for z in (source, target)
        ]
        folded |= sides[0] != sides[1]
    shortest = np.where(folded, chord, 2 * chord).min(initial=bulk)
    spikes = [
        math.pi / (ends[1] * length)
        for i, ends in enumerate(billiard.angles)
        if ends and 0 < ends[1] < 2 * HEAD_ON
        for length in [min(billiard.pieces[j].length for j in (i, billiard.neighbours(i)[1]))]
        if 2 * length < bulk
    ]
    shortest = max(float((2 * _rooms_of_points(billiard)).min(initial=shortest)), 1e-9 * bulk)
    return Scales(bulk, shortest, max(spikes, default=0.0))


def _round_trip(billiard: Billiard, group: Group, points: Complexes, piece: Integers) -> float:
    """The shortest orbit that a rotation closes: a side of a regular polygon about the centre.

    Its corners may lie on any wall but that of a hole about the centre, which would be in the way.
    """
    if group.order == 1:
        return math.inf
    ends = np.cumsum([len(loop) for loop in billiard.loops])
    loop = np.searchsorted(ends, np.arange(len(billiard.pieces)), "right")
    turned = group.carry(np.arange(len(billiard.pieces)))[0][1]
    usable = (loop == 0) | (loop[turned] != loop)
    return (
        2 * math.sin(math.pi / group.order) * float(abs(points - group.centre)[usable[piece]].min())
    )


def _polygon(billiard: Billiard) -> tuple[Complexes, Complexes, Integers]:
    """The start, vector and piece of each side of a polygon along the wall."""
    points = []
    for piece in billiard.pieces:
        share = math.ceil(SEGMENTS * piece.length / billiard.perimeter)
        points.append(piece.point(np.linspace(0, 1, 1 + max(share, 1 if piece.straight else 8))))
    owner = np.repeat(np.arange(len(points)), [len(z) - 1 for z in points])
    return (
        np.concatenate([z[:-1] for z in points]),
        np.concatenate([np.diff(z) for z in points]),
        owner,
    )


@lru_cache(maxsize=16)
def _bends(billiard: Billiard) -> tuple[Reals, Reals]:
    """How far the wall turns at each sharpness: its curvature, or at a corner 2/(shorter side)."""
    _, step, piece = _polygon(billiard)
    within = piece[1:] == piece[:-1]
    turns = np.abs(np.angle(step[1:] * np.conj(step[:-1])))[within]
    sharpness = turns / np.abs(step[1:])[within]
    corners = [
        (abs(math.pi - angles[1]), 2 / min(this.length, following.length))
        for i, (this, angles) in enumerate(zip(billiard.pieces, billiard.angles, strict=True))
        if angles is not None
        for following in [billiard.pieces[billiard.neighbours(i)[1]]]
    ]
    turns, sharpness = np.hstack([[turns, sharpness], np.reshape(corners, (-1, 2)).T])
    bent = turns > 1e-9
    rungs, rung = np.unique(np.rint(4 * np.log(sharpness[bent])), return_inverse=True)
    return np.bincount(rung, turns[bent]).astype(float), np.exp(rungs / 4)


def _head_on_chords(
    billiard: Billiard, start: Complexes, step: Complexes, piece: Integers
) -> tuple[Complexes, Complexes]:
    """The ends of the chords that leave the wall along its normal and meet it again head-on."""
    tangent = step / np.abs(step)
    wedges = _wedges(billiard)
    sources, targets = [], []
    for i in range(0, len(start), 1 + len(start) // (3 * SEGMENTS)):
        source = start[i] + step[i] / 2
        # In this frame the ray runs up the imaginary axis, and the sides it can hit run leftward.
        first = (start - source) * np.conj(tangent[i])
        along = step * np.conj(tangent[i])
        hit = np.flatnonzero((first.real >= 0) & ((first + along).real <= 0) & (along.real < 0))
        hit = hit[piece[hit] != billiard.twins.get(piece[i], -1)]  # the far face of a slit
        height: Reals = first.imag[hit] - first.real[hit] * along.imag[hit] / along.real[hit]
        if not np.any(height > 0):
            continue
        reach = height[height > 0].min()
        j = hit[height == reach][0]
        if abs(along[j].imag) < HEAD_ON * abs(along[j]) and (piece[i], piece[j]) not in wedges:
            sources.append(source)
            targets.append(source + 1j * tangent[i] * reach)
    return np.array(sources, complex), np.array(targets, complex)


def _wedges(billiard: Billiard) -> set[tuple[int, int]]:
    """Pairs of pieces that meet in a sharp corner, which holds short chords but no orbit."""
    pairs = set()
    for i, angles in enumerate(billiard.angles):
        if angles is not None and 0.01 < angles[1] < 2 * HEAD_ON:
            following = billiard.neighbours(i)[1]
            pairs |= {(i, following), (following, i)}
    return pairs
