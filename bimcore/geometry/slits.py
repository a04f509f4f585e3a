"""Slits as walls with two faces.

A billiard's loops keep it on their left, so they run out along one face of a slit and back along
the other. A slit that ends on a wall is then part of that wall's loop, and a free one is a loop
with no area. Its tips are corners of 2π. Lengths, angles and symmetries need no rule of their own.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from bimcore.base.arrays import Complexes
from bimcore.geometry.chords import Pieces
from bimcore.geometry.curves import Piece
from bimcore.geometry.cutting import cut, with_ends
from bimcore.geometry.loops import (
    Edge,
    are_twins,
    interior_angle,
    pieces_of,
    resolution,
    signed_area,
)
from bimcore.geometry.merging import merge

_ROUNDINGS = 10
"""A wall runs back along itself if it does so within this many times its rounding."""


def twins(pieces: Sequence[Piece]) -> dict[int, int]:
    """For each piece that another retraces backwards, the position of that other."""
    between = defaultdict(list)
    for i, piece in enumerate(pieces):
        between[piece.ends].append(i)
    return {
        i: j
        for i, piece in enumerate(pieces)
        for j in between.get(piece.ends[::-1], ())
        if i != j and are_twins(piece, pieces[j])
    }


def merged(edges: Sequence[Edge]) -> list[Edge]:
    """The edges of slits, joined wherever one continues the one before."""
    chains: list[list[Edge]] = []
    for edge in edges:
        if not chains or chains[-1][-1].piece.ends[1] != edge.piece.ends[0]:
            chains.append([])
        chains[-1].append(edge)
    return [edge for chain in chains for edge in merge(chain, closed=False)]


def joined(
    walls: Sequence[Edge], slits: Sequence[Edge], reach: float
) -> tuple[list[Edge], list[Edge]]:
    """The same edges, cut where a slit ends on one. Ends within ``reach`` of one move on to it."""
    corners = [end for edge in walls if not edge.piece.closed for end in edge.piece.ends]
    slits = _with_ends(slits, _gathered([*corners, *_ends(slits).tolist()], len(corners), reach))
    walls, moves = _cut_at(walls, _ends(slits), reach)
    slits = _with_ends(slits, moves)
    slits, moves = _cut_at(slits, _ends(slits), reach)
    return list(walls), _with_ends(slits, moves)


def _ends(edges: Sequence[Edge]) -> Complexes:
    return np.unique(np.array([edge.piece.ends for edge in edges], complex))


def _gathered(points: list[complex], fixed: int, reach: float) -> dict[complex, complex]:
    """For each point after the ``fixed`` ones, the first that is within ``reach`` of it."""
    xy = np.array(points).view(float).reshape(-1, 2)
    near, known = KDTree(xy).query_ball_point(xy[fixed:], reach), set(points[:fixed])
    pairs = zip(points[fixed:], near, strict=True)
    return {z: points[min(others)] for z, others in pairs if z not in known}


def _with_ends(edges: Sequence[Edge], moves: dict[complex, complex]) -> list[Edge]:
    return [
        edge._replace(piece=with_ends(edge.piece, *(moves.get(z, z) for z in edge.piece.ends)))
        for edge in edges
    ]


def _cut_at(
    edges: Sequence[Edge], points: Complexes, reach: float
) -> tuple[list[Edge], dict[complex, complex]]:
    """The edges cut at the points that lie on them, and where exactly on them those lie."""
    feet = Pieces(pieces_of(edges)).feet(points, reach)
    marks: dict[int, dict[complex, tuple[float, complex]]] = defaultdict(dict)
    for k in np.argsort(feet.gap).tolist():
        i, z, foot = int(feet.owner[k]), complex(points[feet.which[k]]), complex(feet.point[k])
        piece = edges[i].piece
        if piece.closed or min(abs(z - end) for end in piece.ends) > reach:
            by_rounding = abs(z - foot) <= 4 * np.spacing(max(abs(z), piece.length))
            marks[i].setdefault(z, (float(feet.u[k]), z if by_rounding else foot))
    parts = [
        edge._replace(piece=part)
        for i, edge in enumerate(edges)
        for part in cut(edge.piece, sorted(marks[i].values(), key=lambda mark: mark[0]))
    ]
    return parts, {z: foot for found in marks.values() for z, (_, foot) in found.items()}


def traced(walls: Sequence[Edge], slits: Sequence[Edge]) -> list[list[Edge]]:
    """The loops along `joined` walls and both faces of slits, in the order of their first edges."""
    faces = [*walls, *slits, *(edge.reversed() for edge in slits)]
    leaving = defaultdict(list)
    for i, face in enumerate(faces):
        leaving[face.piece.ends[0]].append(i)
    loops, seen = [], set()
    for i in range(len(faces)):
        loop = []
        while i not in seen:
            seen.add(i)
            loop.append(faces[i])
            i = _next(faces, i, leaving[faces[i].piece.ends[1]])
        loops += [loop] if loop else []
    return loops


def _next(faces: Sequence[Edge], i: int, choices: list[int]) -> int:
    """The face that turns most to the left after face i."""
    if len(choices) == 1:
        return choices[0]
    return min(choices, key=lambda j: interior_angle(faces[i].piece, faces[j].piece))


def split_off_slits(loop: Sequence[Edge]) -> tuple[list[list[Edge]], list[tuple[Edge, Edge]]]:
    """The loops that are left, largest first, if a loop loses all that it runs out and back along.

    With them come the two faces of each piece of slit.
    """
    reach = _ROUNDINGS * resolution(pieces_of(loop))
    edges = [edge for edge in loop if edge.piece.length > reach]
    if len(edges) < 2:
        return [list(loop)], []
    edges = _with_ends(edges, _gathered(_ends(edges).tolist(), 0, reach))
    edges, moves = _cut_at(edges, _ends(edges), reach)
    edges = _with_ends(edges, moves)
    other = twins(pieces_of(edges))
    # What lies between the two faces of a slit is closed, so they nest as brackets do.
    unfinished: list[tuple[int, list[Edge]]] = [(-1, [])]
    loops, slits = [], []
    for i, edge in enumerate(edges):
        if i not in other:
            unfinished[-1][1].append(edge)
        elif other[i] > i:
            unfinished.append((i, []))
            slits.append((edge, edges[other[i]]))
        elif unfinished[-1][0] == other[i]:
            loops.append(unfinished.pop()[1])
    if not slits or len(unfinished) > 1:
        return [list(loop)], []
    left = [one for one in (*loops, unfinished[0][1]) if one]
    return sorted(left, key=lambda one: -abs(signed_area(pieces_of(one)))), slits
