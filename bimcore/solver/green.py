"""Whether each level of a window is true, and has a state of its own, by Green's identity.

For any wave w that solves Helmholtz's equation in the whole plane, a state at the same k has

    F(k) = ∮ (w·∂ψ/∂n − ψ·∂w/∂n) ds = 0.

Here w = J0(k·|x − p|), for several points p, so that F is a vector. Its part along dF/dk tells the
distance from a listed level to the one that its state belongs to. The rest is the error of the
state. This uses only the state and the weights of the quadrature, and nothing of the kernel, the
pencil or the iteration that found them.

A false level from the inside of a hole meets that identity too, since its field vanishes beyond the
outer wall. So the field must also vanish at some points in each hole.

A scatterer adds its strength times w. With flux lines, w is the regular part of their plane's G.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from bimcore.base.arrays import GOLDEN, Array, Complexes, Flags, Reals
from bimcore.fredholm.discretisation import Discretisation
from bimcore.fredholm.panels.survey import survey
from bimcore.fredholm.plane import Sites
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.classes import SymmetryClass
from bimcore.solver.accuracy import mean_speed
from bimcore.solver.levels import Levels
from bimcore.solver.problem import Problem

_FEWEST_WAVES = 6
"""The points p. They lie just inside the wall, where every state has some weight."""
_UNKNOWNS_PER_WAVE = 64
"""High levels lie close together, and need more waves over which a state's error averages out."""
_LARGEST_ERROR = 1e-3
"""The share of a vector that may belong to no state."""
_FURTHEST = 0.02
"""The distance, in mean spacings, up to which a listed level counts as that of its state."""
_INDEPENDENT = 1e-4
"""The least singular value of the unit vectors of levels that may be one and the same."""
_POINTS_PER_HOLE = 12
"""The points at which the field in a hole is taken, so that no mode vanishes at them all."""
_DEEPEST = 0.33
"""Their greatest depth, as a share of the hole's width."""
_DEEPEST_PHASE = 7
"""And times k, so that they reach the modes that hug the wall."""
_SHALLOWEST = 0.7
"""Their depths are spread down to this share of the greatest."""
_TURNS = np.arange(1, 4 * _POINTS_PER_HOLE + 1)
"""Four times as many points are tried, since some come too near another side of the hole."""
_CLEAR = 0.9
"""A point is clear of those sides if they are this share of its depth away."""
_LARGEST_LEAK = 1e-3
"""The field that a true state may have there, over what its parts would give with random phases."""
_ENTRIES = 2**17
"""So many values of the waves are held at once."""
_INTERPOLATION = 0.1
"""The fields are interpolated in k, with errors of at most this share of what a level may have."""
_FINER_INTERPOLATION = 1e-4
"""The same if a level then fails, as a true one can whose state is faint at all the points p."""
_FEWEST_TERMS = 3
"""Even the narrowest window needs the slope of its fields."""
_FLUX_EFOLDS = 16
"""The waves that flux lines diffract are summed to so many powers of e."""

_Field = Callable[[Complexes, Sites, Reals], Array]
"""`Plane.between` or `Plane.regular`."""


def confirmed_levels(
    problem: Problem, levels: Levels, discretisation: Discretisation, vectors: Array
) -> Reals:
    """Those of the levels that meet the identity, unless two of them have the same state."""
    k, furthest = levels.k, _FURTHEST * problem.spacing(levels.high)
    if not len(k):
        return k
    close = np.flatnonzero(np.diff(k) < 2 * furthest)
    for run in np.split(close, np.flatnonzero(np.diff(close) > 1) + 1) if len(close) else ():
        if np.linalg.svd(vectors[:, run[0] : run[-1] + 2], compute_uv=False)[-1] < _INDEPENDENT:
            return k[:0]

    true = _meet_identity(problem, levels, discretisation, vectors, _INTERPOLATION)
    if not true.all():
        true = _meet_identity(problem, levels, discretisation, vectors, _FINER_INTERPOLATION)
    return k[true]


def _meet_identity(
    problem: Problem, levels: Levels, discretisation: Discretisation, vectors: Array, share: float
) -> Flags:
    k, furthest = levels.k, _FURTHEST * problem.spacing(levels.high)
    middle, reach = (levels.low + levels.high) / 2, (levels.high - levels.low) / 2
    error = share * min(furthest / reach, _LARGEST_LEAK)
    count = _terms(reach * problem.operator.longest_path, reach / middle, error)
    nodes, series, derivative = _interpolation(count)
    polynomials = chebyshev.chebvander((k - middle) / reach, count - 1)
    to_value, to_slope = polynomials @ series, polynomials @ derivative
    states = _States(discretisation, problem.symmetry_class, vectors, middle + reach * nodes)
    identities = states.identities()
    value, slope = (np.einsum("sk,kps->ps", w, identities) for w in (to_value, to_slope))
    scale = np.linalg.norm(slope, axis=0)
    along = abs(np.sum(slope.conj() * value, axis=0)) * reach < furthest * scale**2
    allowed = max(furthest, _LARGEST_ERROR / mean_speed(problem))
    small = np.linalg.norm(value, axis=0) * reach < allowed * scale
    true = along & small
    if len(points := _points_in_holes(discretisation, middle)):
        leaks = np.einsum("sk,kps->ps", to_value, states.in_holes(points))
        true &= abs(leaks).max(axis=0) < _LARGEST_LEAK
    return np.asarray(true)


def _terms(phase: float, share: float, error: float) -> int:
    """The terms of a Chebyshev series in k, on a window whose reach is this ``share`` of k.

    The longest wave turns by ``phase`` over the reach, and Y0 is singular at k = 0.
    """
    count, size = 0, 2.0
    while size > error or count < _FEWEST_TERMS:
        count += 1
        size *= max(phase / count, share) / 2
    return count


@cache
def _interpolation(count: int) -> tuple[Reals, Array, Array]:
    """Chebyshev's points, and the maps from values there to a series and to its derivative."""
    nodes = chebyshev.chebpts1(count)
    series = np.linalg.inv(chebyshev.chebvander(nodes, count - 1))
    return nodes, series, np.vstack([chebyshev.chebder(series), np.zeros(count)])


class _States:
    """The states of a window as sources of waves, at each of the wavenumbers ``k``."""

    def __init__(
        self, wall: Discretisation, symmetry: SymmetryClass, vectors: Array, k: Reals
    ) -> None:
        self.wall, self.symmetry, self.k = wall, symmetry, k
        on_wall, self.strengths = wall.split(symmetry, vectors)
        self.on_wall = wall.at_points(symmetry, on_wall)
        self.layer = wall.layer.in_single_precision()

    def identities(self) -> Array:
        """[k, p, state]: F for the wave about each point p."""
        wall, own = self.wall, self.wall.images[0]
        along = np.cumsum(wall.weight[own])
        waves = max(_FEWEST_WAVES, len(own) // _UNKNOWNS_PER_WAVE)
        chosen = own[np.searchsorted(along, np.arange(1, waves + 1) * GOLDEN % 1 * along[-1])]
        depth = min(2 / (self.k[0] + self.k[-1]), wall.billiard.diameter / 2)
        plane = wall.operator.plane(wall.resolution.k, _FLUX_EFOLDS)
        return self._fields(plane.regular, wall.point[chosen] - depth * wall.normal[chosen])

    def in_holes(self, points: Complexes) -> Array:
        """[k, point, state]: the field in the holes, over what random phases would give."""
        field = self.wall.plane.between
        each = abs(self._at_images(field, points, self.k[-1:])[0]).astype(float)
        random = np.sqrt((each**2).sum(axis=0) @ abs(self.on_wall) ** 2)
        return np.asarray(self._fields(field, points) / random)

    def _fields(self, field: _Field, points: Complexes) -> Array:
        """[k, point, state]: the field of the whole wall, and of the scatterers."""
        entries = len(self.k) * len(points) * self.wall.images.size
        batches = np.array_split(points, min(len(points), 1 + entries // _ENTRIES))
        folded = np.hstack([self._folded(self._at_images(field, x, self.k)) for x in batches])
        values = folded.reshape(-1, len(self.on_wall)) @ self.on_wall
        values = values.reshape(len(self.k), len(points), -1)
        if len(self.strengths):
            scatterers = Sites.plain(self.wall.scatterers(self.symmetry).points)
            values = values + field(points, scatterers, self.k) @ self.strengths
        return np.asarray(values)

    def _at_images(self, field: _Field, points: Complexes, k: Reals) -> Array:
        """[k, image, point, source]: the field of each point of the wall's own part."""
        images = self.symmetry.group.images(points)
        return field(images.ravel(), self.layer, k).reshape(len(k), *images.shape, -1)

    def _folded(self, fields: Array) -> Array:
        """[k, point, source]: the sum over the images, with the signs of the class."""
        signs = self.symmetry.characters.conj()
        signs = signs.astype(np.complex64 if self.symmetry.is_complex else np.float32)
        count, copies, *rest = fields.shape
        return np.asarray(signs @ fields.reshape(count, copies, -1)).reshape(count, *rest)


def _points_in_holes(wall: Discretisation, k: float) -> Complexes:
    """Points behind the wall of each hole where it is wide, spread without a pattern."""
    points = [np.empty(0, complex)]
    for place, normal, width in _places_on_holes(wall.billiard):
        depth = np.minimum(_DEEPEST * width, _DEEPEST_PHASE / k)
        depth *= _SHALLOWEST + (1 - _SHALLOWEST) * (_TURNS * math.sqrt(2) % 1)
        tried = place + depth * normal
        clear = np.minimum(abs(tried[:, None] - wall.point).min(axis=1) / depth, _CLEAR)
        points.append(tried[np.argsort(-clear, kind="stable")[:_POINTS_PER_HOLE]])
    return np.concatenate(points)


@lru_cache(maxsize=16)
def _places_on_holes(billiard: Billiard) -> list[tuple[Complexes, Complexes, Reals]]:
    """For each hole, the places on its wall that are tried, their normals, and its width there."""
    places = []
    for loop in range(1, len(billiard.loops)):
        found = survey(billiard)
        own = (found.loop == loop)[:, None] & np.isfinite(found.outside)
        if own.any():  # a free slit has no inside
            own &= found.outside >= np.median(found.outside[own]) / 2
            along = np.cumsum(found.lengths[own])
            picks = np.searchsorted(along, _TURNS * GOLDEN % 1 * along[-1])
            point, normal, width = (
                x[own][picks] for x in (found.point, found.normal, found.outside)
            )
            places.append((point, normal, width))
    return places
