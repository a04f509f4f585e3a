"""Putting objects inside a billiard's walls, and refusing by name those that do not fit."""

from __future__ import annotations

import cmath
import itertools
import warnings
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from bimcore.base.errors import BimcoreWarning, InputError
from bimcore.geometry.chords import Pieces
from bimcore.geometry.contacts import first_crossing
from bimcore.geometry.contents import Contents
from bimcore.geometry.interior import on_wrong_side
from bimcore.geometry.loops import Edge, Loop, extent, pieces_of
from bimcore.geometry.slits import joined, merged, split_off_slits, traced
from bimcore.geometry.validity import MAX_PIECES, check_speed, is_trusted, place

TOUCHING = 1e-7
"""An end of a slit, or a point, is on whatever lies within this share of the billiard's size."""
_NEAR_MISS = 1e-5
"""A tip within this share of the size from a wall was probably meant to be on it."""
_LEAST_ANGLE = 1e-6
"""A slit that leaves a wall at a smaller angle runs along it."""


def named_walls(loops: Sequence[Loop], kinds: Sequence[Any] = ()) -> list[list[Edge]]:
    """The billiard's own loops as edges, with the ``kinds`` of all their pieces, if any."""
    remaining = iter(kinds)
    return [
        [Edge(piece, next(remaining, None), f"hole {i}" if i else "the wall") for piece in loop]
        for i, loop in enumerate(loops)
    ]


def own_slits(loops: Sequence[Sequence[Edge]]) -> tuple[list[list[Edge]], list[Edge]]:
    """The loops without what they run out and back along, and those slits."""
    walls, slits = [], []
    for left, faces in map(split_off_slits, loops):
        walls += left
        for face, twin in faces:
            if face.kind != twin.kind:
                start, end = (place(z, face.piece.length) for z in face.piece.ends)
                raise InputError(
                    f"boundary: the slit from {start} to {end} is {face.kind} on one face and "
                    f"{twin.kind} on the other, but both must be of one kind"
                )
            slits.append(face._replace(name="the slit where the wall runs back"))
    return walls, slits


def furnished(
    walls: Sequence[Sequence[Edge]],
    retraced: Sequence[Edge],
    contents: Contents,
    kinds: Sequence[Any] = (),
) -> tuple[tuple[Loop, ...], list[Any]]:
    """The loops of a billiard with these ``contents``, and the kind of wall of each piece.

    ``retraced`` are its `own_slits`, and ``kinds`` has one for each side of the contents.
    """
    remaining = iter(kinds)
    slits = [
        Edge(piece, next(remaining, None), f"slits[{i}]")
        for i, slit in enumerate(contents.slits)
        for piece in slit
    ]
    discs = [
        [Edge(disc.wall, next(remaining, None), f"discs[{i}]")]
        for i, disc in enumerate(contents.discs)
    ]
    loops = [*walls, *discs]
    size, checked = extent(pieces_of(walls[0])), not is_trusted()
    if checked:
        _check_sizes([*slits, *itertools.chain(*discs)], size)
    solid, slits = list(itertools.chain(*loops)), merged([*retraced, *slits])
    if slits:
        solid, slits = joined(solid, slits, TOUCHING * size)
    if checked:
        _check_junctions(solid, slits, size)
        _check_crossings(solid, slits, size)
        _check_inside(loops, len(walls), slits, size)
        _check_in_one_piece(solid, slits, size)
        _check_points(loops, [*solid, *slits], contents, size)
        _warn_of_near_misses(solid, slits, size)
    found = traced(solid, slits) if slits else loops
    return tuple(map(pieces_of, found)), [edge.kind for loop in found for edge in loop]


def _refusal(edge: Edge, fault: str) -> InputError:
    """An object is named by its key, and a slit of the shape itself in words."""
    return InputError(f"{edge.name}{':' if edge.name.endswith(']') else ''} {fault}")


def _check_sizes(edges: Sequence[Edge], size: float) -> None:
    if len(edges) > MAX_PIECES:
        raise InputError(f"slits: have {len(edges)} pieces, over the limit of {MAX_PIECES}")
    for edge in edges:
        piece = edge.piece
        if piece.length <= 4 * TOUCHING * size:
            where = place(piece.ends[0], size)
            fault = "is so small that it must be a scatterer," if piece.closed else "has no length"
            raise _refusal(edge, f"{fault} at {where}")
        if not piece.straight and not piece.closed:
            check_speed(piece, f"{edge.name}:")


def _check_junctions(solid: Sequence[Edge], slits: Sequence[Edge], size: float) -> None:
    """Refuse a slit that leaves a point in the same direction as another edge."""
    leaving: dict[complex, list[tuple[Edge, complex]]] = defaultdict(list)
    for i, edge in enumerate([*solid, *slits] if slits else []):
        for from_end, z in zip((False, True), edge.piece.ends, strict=True):
            heading = complex(edge.piece.offset(1e-30, from_end))
            for other, its_heading in leaving[z] if i >= len(solid) else ():
                if abs(cmath.phase(heading / its_heading)) < _LEAST_ANGLE:
                    along = "itself" if other.name == edge.name else other.name
                    raise _refusal(edge, f"runs along {along} from {place(z, size)}")
            leaving[z].append((edge, heading))


def _check_crossings(solid: Sequence[Edge], slits: Sequence[Edge], size: float) -> None:
    edges = [*solid, *slits]
    own = sum(not edge.name.endswith("]") for edge in solid)
    if own < len(edges) and (contact := first_crossing(pieces_of(edges), own, size)):
        first, second = edges[contact.first], edges[contact.second]
        other = "itself" if first.name == second.name else first.name
        hint = ". A slit may end there, but not go on" if contact.second >= len(solid) else ""
        raise _refusal(second, f"crosses or touches {other} at {place(contact.point, size)}{hint}")


def _beyond(loops: Sequence[Sequence[Edge]], i: int) -> str:
    """Where a point lies that is on the wrong side of loop i."""
    return f"inside {loops[i][0].name}" if i else "outside the billiard"


def _check_inside(
    loops: Sequence[Sequence[Edge]], own: int, slits: Sequence[Edge], size: float
) -> None:
    """Nothing crosses, so one point of each edge tells where all of it lies."""
    if not slits and own == len(loops):
        return
    probes = [(edge, -1) for edge in slits] + [(loop[0], i) for i, loop in enumerate(loops) if i]
    z = np.array([complex(edge.piece.point(0.5)) for edge, _ in probes])
    homes = np.array([home for _, home in probes])
    for i, k in np.argwhere(on_wrong_side(list(map(pieces_of, loops)), z, homes))[:1]:
        edge, home = probes[k]
        if 0 < home < own <= i:
            raise _refusal(loops[i][0], f"covers {edge.name}")
        raise _refusal(edge, f"lies {_beyond(loops, i)}, at {place(z[k], size)}")


def _check_in_one_piece(solid: Sequence[Edge], slits: Sequence[Edge], size: float) -> None:
    """A slit whose two ends are already connected, along other edges, closes off a part."""
    edges = [*solid, *slits]
    connected = DisjointSet(end for edge in edges for end in edge.piece.ends)
    for i, edge in enumerate(edges):
        if not connected.merge(*edge.piece.ends) and i >= len(solid):
            raise _refusal(
                edge,
                f"cuts the billiard in two, as it ends at {place(edge.piece.ends[1], size)}. "
                "Leave a gap, or solve each part as a billiard of its own",
            )


def _warn_of_near_misses(solid: Sequence[Edge], slits: Sequence[Edge], size: float) -> None:
    """Waves pass even the narrowest gap between Neumann walls, so it must not go unnoticed."""
    edges_at = Counter(end for edge in (*solid, *slits) for end in edge.piece.ends)
    tips = [(end, edge) for edge in slits for end in edge.piece.ends if edges_at[end] == 1]
    if not tips:
        return
    z = np.array([end for end, _ in tips])
    owners, _, which, nearest, gaps = Pieces(pieces_of(solid)).feet(z, _NEAR_MISS * size)
    for k in np.argsort(gaps)[:1]:
        warnings.warn(
            f"{tips[which[k]][1].name} leaves a gap of {gaps[k]:.2g} to {solid[owners[k]].name}. "
            f"If they should meet, end it at {place(nearest[k], size)}",
            BimcoreWarning,
            stacklevel=1,
        )


def _check_points(
    loops: Sequence[Sequence[Edge]], edges: Sequence[Edge], contents: Contents, size: float
) -> None:
    """A scatterer stands for a disc of its radius, which must be clear of all else."""
    names = [f"scatterers[{i}]" for i in range(len(contents.scatterers))]
    names += [f"flux[{i}]" for i in range(len(contents.flux))]
    if not names:
        return
    z = np.array([at for at, _ in (*contents.scatterers, *contents.flux)])
    radii = np.array([one.radius for one in contents.scatterers] + [0] * len(contents.flux))

    def refusal(k: int, where: str) -> InputError:
        return InputError(f"{names[k]}: at {place(z[k], size)}, it lies {where}")

    room = np.maximum(radii, TOUCHING * size)
    owners, _, which, _, gaps = Pieces(pieces_of(edges)).feet(z, room.max())
    for k in np.flatnonzero(gaps <= TOUCHING * size)[:1]:
        raise refusal(which[k], f"on {edges[owners[k]].name}")
    for k, i in np.argwhere(on_wrong_side(list(map(pieces_of, loops)), z).T)[:1]:
        raise refusal(k, _beyond(loops, i))
    for k in np.flatnonzero(gaps <= room[which])[:1]:
        raise refusal(which[k], f"within its radius of {edges[owners[k]].name}")
    close = abs(z[:, None] - z) <= np.maximum(radii[:, None] + radii, TOUCHING * size)
    for k, other in np.argwhere(np.tril(close, -1))[:1]:
        raise refusal(k, f"on {names[other]}" + ", given their radii" * bool(z[k] != z[other]))
