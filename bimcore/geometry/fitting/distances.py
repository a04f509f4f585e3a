"""How far a wall lies from its samples, at them and between them."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from bimcore.base.arrays import Complexes, Integers, Reals
from bimcore.geometry.curves import Piece
from bimcore.geometry.fitting.breaks import chords
from bimcore.geometry.loops import Loop, polyline
from bimcore.geometry.polygons import turns

_SEARCH_POINTS = 8000
"""So many points along the wall give the first guesses at the nearest ones."""
_DETOUR = 0.6
"""No curve through two samples strays from their chord by this share of its length."""


def project(piece: Piece, z: Complexes, u: Reals, steps: int = 5) -> Reals:
    """The u of the piece's nearest point to each z, by Newton's method from a guess."""
    most = 1.0 if piece.straight else 8 / piece.detail
    for _ in range(steps):
        velocity = piece.velocity(u)
        step = ((z - piece.point(u)) / np.where(velocity == 0, 1, velocity)).real
        u = u + step.clip(-most, most)
        u = u if piece.closed else u.clip(0, 1)
    return u


def follow(piece: Piece, z: Complexes) -> Reals:
    """The u of samples that run along the whole piece, even where it passes close to itself."""
    grid = np.linspace(0, 1, 4 * piece.detail + 1)
    points = piece.point(grid)
    along, way = (np.r_[0, np.cumsum(np.abs(np.diff(w)))] for w in (points, np.r_[points[0], z]))
    share = way[1:] / (way[-1] + abs(points[-1] - z[-1]))
    # Noise lengthens the way, so the share of it only rules out the far side.
    apart = np.abs(share[:, None] - along / along[-1]) > 0.1
    nearest = (np.abs(z[:, None] - points) + apart).argmin(axis=1)
    guesses = (grid[nearest], np.interp(share, along / along[-1], grid))
    first, second = (project(piece, z, u) for u in guesses)
    closer = np.abs(piece.point(first) - z) < np.abs(piece.point(second) - z)
    return np.where(closer, first, second)


def distances(loop: Loop, z: Complexes) -> tuple[Reals, Integers]:
    """From each point to the wall, and the number of the nearest piece."""
    total = sum(piece.length for piece in loop)
    counts = [piece.detail + int(_SEARCH_POINTS * piece.length / total) + 2 for piece in loop]
    grids = [(np.arange(count) + 0.5) / count for count in counts]
    points = np.concatenate([piece.point(u) for piece, u in zip(loop, grids, strict=True)])
    # Several neighbours are tried, as the nearest may lie on the other side of a thin tip.
    tree = KDTree(np.column_stack([points.real, points.imag]))
    near = tree.query(np.column_stack([z.real, z.imag]), k=4)[1]
    owners, guesses = np.repeat(np.arange(len(loop)), counts)[near], np.concatenate(grids)[near]
    found, targets = np.empty(near.shape), np.broadcast_to(z[:, None], near.shape)
    for i, piece in enumerate(loop):
        own = owners == i
        feet = piece.point(project(piece, targets[own], guesses[own], steps=4))
        found[own] = np.abs(feet - targets[own])
    # Newton's method cannot reach a cusp, where the speed vanishes.
    starts = np.array([piece.ends[0] for piece in loop])[owners]
    found = np.minimum(found, np.abs(starts - targets) + np.spacing(found))
    return found.min(axis=1), owners[np.arange(len(z)), found.argmin(axis=1)]


def makes_detour(loop: Loop, z: Complexes, slack: float) -> bool:
    """Whether the wall leaves the samples' polygon by most of the length of its sides there."""
    import shapely

    ends = np.stack([z, np.roll(z, -1)], axis=1)
    sides = shapely.STRtree(shapely.linestrings(ends.real, ends.imag))
    wall, steps = polyline(loop), chords(z)
    pairs, found = sides.query_nearest(shapely.points(wall.real, wall.imag), return_distance=True)
    longest = np.max([np.roll(steps, shift) for shift in (-1, 0, 1)], axis=0)
    return bool((found > _DETOUR * longest[pairs[1]] + slack).any())


def bulges(z: Complexes) -> tuple[Reals, Reals]:
    """How far outside each chord lie the circles through its ends and either neighbour."""
    steps, spans = chords(z), np.abs(np.roll(z, -1) - np.roll(z, 1))
    curvatures = 2 * np.sin(turns(z)) / np.maximum(spans, 1e-300)
    sines = (np.array([curvatures, np.roll(curvatures, -1)]) * steps / 2).clip(-1, 1)
    left, right = steps / 2 * np.tan(np.arcsin(sines) / 2)
    return left, right
