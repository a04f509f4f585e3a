"""A quadrature rule over the area of a billiard, for products of two waves.

Horizontal cuts divide the region into cells, each between a left and a right wall. A cell is filled
with rows of Gauss points. The rows are themselves at the Gauss points of one wall's own parameter,
in which everything stays analytic even where that wall turns horizontal.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import roots_legendre

from bimcore.base.arrays import Array, Complexes, Reals
from bimcore.base.errors import InputError
from bimcore.base.machine import machine_memory
from bimcore.base.wording import size
from bimcore.geometry.curves import Line, bisect
from bimcore.geometry.groups import Group
from bimcore.geometry.interior import Strand, strands
from bimcore.geometry.symmetric_region import SymmetricRegion

_LOWEST_PHASE = 20.0
"""The rule serves at least this k times the diameter, so that it resolves the shape itself."""
_LONGEST_PHASE = 150.0
"""The most k times length that one Gauss rule spans."""
_FEWEST_POINTS = 7
"""In any Gauss rule. They integrate a stretch beside a singular point to about 1e-7."""
_GRADING = 4.0
"""Towards a singular point, each stretch is this many times shorter than the last."""
_GRADED_PHASE = 6.0
"""The grading begins at this k times the distance."""
_SHORTEST_PHASE = 0.02
"""At a corner it ends at this k times the distance."""
_MILD_ANGLE = 1.05 * math.pi
"""Up to this interior angle, the crowding of Gauss points at a cell's ends is grading enough."""
_TOLERANCE = 1e-10
"""The error allowed in each cell's integral of a plane wave, as a share of the whole area."""
_ROUNDING = 1e-12
"""Heights within this share of the diameter are the same."""
_BISECTIONS = 48
_BYTES_PER_AREA_K2 = 200
"""The memory that making the rule takes, over area·k²."""


class _Cell(NamedTuple):
    left: Strand
    right: Strand
    low: float
    high: float


@lru_cache(maxsize=4)
def area_rule(region: SymmetricRegion, k: float, group: Group) -> tuple[Complexes, Reals]:
    """Points and weights in one sector, whose images under ``group`` make up the region."""
    if (needed := _BYTES_PER_AREA_K2 * region.area * k**2) > machine_memory():
        raise InputError(
            f"k: a quadrature up to {k:g} would take {size(needed)} of memory where there is "
            f"{size(machine_memory())}"
        )
    k = max(k, _LOWEST_PHASE / region.diameter)
    singular = list(_singular_points(region, k))
    places, radii = np.array([z for z, _ in singular], complex), np.array([r for _, r in singular])
    points, weights = [], []
    for cell in _cells(region, group):
        left = _course(cell.left, cell)[1].real.min()
        right = _course(cell.right, cell)[1].real.max()
        aside = np.maximum(np.maximum(left - places.real, places.real - right), radii)
        for low, high in _graded(cell.low, cell.high, places.imag, aside, k):
            for y, a, b, weight in _rows(cell._replace(low=low, high=high), k, region.area).T:
                aside = np.maximum(abs(places.imag - y), radii)
                for start, stop in _graded(a, b, places.real, aside, k):
                    x, w = _gauss(start, stop, _count(k * (stop - start)))
                    points.append(x + 1j * y)
                    weights.append(w * weight)
    return np.concatenate(points), np.concatenate(weights)


def _singular_points(region: SymmetricRegion, k: float) -> Iterator[tuple[complex, float]]:
    """Where states are singular, each with its distance from the billiard.

    Those are scatterers, flux lines, re-entrant corners, the centres of concave bends, and the
    points at which a Dirichlet wall meets another kind.
    """
    for at, _ in (*region.scatterers, *region.flux):
        yield at, _SHORTEST_PHASE / k
    kinds = region._kinds
    for i, (piece, angles) in enumerate(zip(region.pieces, region.angles, strict=True)):
        is_junction = kinds and kinds[i].free != kinds[region.neighbours(i)[0]].free
        if is_junction or (angles and angles[0] > _MILD_ANGLE):
            yield piece.ends[0], _SHORTEST_PHASE / k
        if not piece.straight:
            u = (np.arange(piece.detail) + 0.5) / piece.detail
            velocity = piece.velocity(u)
            bend = np.round(-(piece.acceleration(u) / velocity).imag / abs(velocity) / k, 9)
            around = np.pad(bend, 1)
            peaks = (bend > around[:-2]) & (bend >= around[2:]) & (bend * _GRADED_PHASE > 1)
            for j in np.flatnonzero(peaks):
                radius = 1 / (k * bend[j])
                centre = piece.point(u[j]) - 1j * radius * velocity[j] / abs(velocity[j])
                yield complex(centre), max(radius, _SHORTEST_PHASE / k)


def _graded(
    low: float, high: float, places: Reals, aside: Reals, k: float
) -> list[tuple[float, float]]:
    """Stretches of [low, high] that shorten towards singular points, which lie so far ``aside``."""
    distances = np.hypot(aside, np.maximum(np.maximum(low - places, places - high), 0))
    if k * (high - low) > _LONGEST_PHASE:
        cut = (low + high) / 2
    elif (close := np.flatnonzero(_too_near(distances, high - low, k))).size:
        nearest = close[distances[close].argmin()]
        place, step = places[nearest], min((high - low) / _GRADING, _GRADED_PHASE / k)
        inner = low + distances[nearest] < place < high - distances[nearest]
        cut = place if inner else low + step if place < (low + high) / 2 else high - step
    else:
        return [(low, high)]
    return _graded(low, cut, places, aside, k) + _graded(cut, high, places, aside, k)


def _too_near(distances: Reals, length: float, k: float) -> Array:
    return ((_GRADING - 1) * distances < 0.99 * length) & (k * distances < 0.99 * _GRADED_PHASE)


def _cells(region: SymmetricRegion, group: Group) -> list[_Cell]:
    """The cells of one sector. Its two edges count as walls."""
    faces = [(region.pieces[i], region.pieces[j]) for i, j in region.twins.items() if i < j]
    slits = [one for pair in faces for one in strands([pair]) if one.piece is pair[0]]
    walls, centre = [*strands(region.solid_loops), *slits], group.centre
    first = group.mirrors[0].direction if group.mirrors else 1
    edges = [first, first * cmath.exp(2j * math.pi / len(group))] if len(group) > 1 else []
    lines = [Line(centre, centre + 2 * region.diameter * edge) for edge in edges]
    heights = [_crossings(wall, centre, edge) for wall in walls for edge in edges]
    for line in lines:
        order = slice(None, None, 1 if line.end.imag > line.start.imag else -1)
        walls.append(Strand(line, np.array([0.0, 1.0])[order], np.array(line.ends)[order]))
    y = np.unique(np.concatenate([*heights, *(wall.z.imag[[0, -1]] for wall in walls)]))
    slack = _ROUNDING * region.diameter
    y = y[np.append(True, np.diff(y) > slack)]
    # A horizontal slit is no cell's left or right wall, but no cell may span it.
    level = np.array([one.z[0].imag for one in slits if np.ptp(one.z.imag) <= 2 * slack])
    barred = (abs(y[:, None] - level) <= 3 * slack).any(axis=1)
    middles, x = (y[1:] + y[:-1]) / 2, np.full((len(walls), len(y) - 1), np.nan)
    for row, wall in zip(x, walls, strict=True):
        spanned = (wall.z[0].imag < middles) & (middles < wall.z[-1].imag)
        row[spanned] = _x_at(wall, middles[spanned])
    ranked, x = np.argsort(x, axis=0), np.sort(x, axis=0)
    z = (x[1:] + x[:-1]) / 2 + 1j * middles
    wanted = region.contains(z) & (np.diff(x, axis=0) > slack)
    wanted &= np.angle((z - centre) * np.conj(first)) % math.tau <= math.tau / len(group)
    spans: dict[tuple[int, int], list[list[float]]] = {}
    for slab, rank in np.argwhere(wanted.T).tolist():
        own = spans.setdefault((ranked[rank, slab], ranked[rank + 1, slab]), [])
        if not own or own[-1][1] != y[slab] or barred[slab]:
            own.append([y[slab], y[slab]])
        own[-1][1] = y[slab + 1]
    return [_Cell(walls[i], walls[j], *ends) for (i, j), own in spans.items() for ends in own]


def _crossings(wall: Strand, point: complex, direction: complex) -> Reals:
    """The heights at which a wall crosses a line."""
    sides = ((wall.z - point) / direction).imag > 0
    cells = np.flatnonzero(sides[1:] != sides[:-1])
    turned = np.where(sides[cells], -direction, direction)
    return np.asarray(wall.piece.point(_bisected(wall, cells, point, turned)).imag)


def _bisected(wall: Strand, cells: Array, point: Array | complex, direction: Array | int) -> Reals:
    """The u in each of a strand's cells at which it passes to the left of a line."""
    a, b = wall.u[cells], wall.u[cells + 1]
    if wall.piece.straight:
        before, after = (((wall.z[cells + i] - point) / direction).imag for i in (0, 1))
        return np.asarray(a + (b - a) * before / (before - after))
    return bisect(lambda u: ((wall.piece.point(u) - point) / direction).imag > 0, a, b, _BISECTIONS)


def _u_at(wall: Strand, y: Reals) -> Reals:
    return _bisected(wall, np.searchsorted(wall.z.imag[1:-1], y), 1j * y, 1)


def _x_at(wall: Strand, y: Reals) -> Reals:
    return np.asarray(wall.piece.point(_u_at(wall, y)).real)


def _course(wall: Strand, cell: _Cell) -> tuple[Reals, Complexes]:
    """The parameters of a cell's wall at its two ends, and points along it."""
    ends = _u_at(wall, np.array([cell.low, cell.high]))
    return ends, wall.piece.point(np.linspace(ends[0], ends[1], wall.piece.detail + 1))


def _rows(cell: _Cell, k: float, area: float) -> Reals:
    """The height, left end, right end and weight of each row, one row in each column.

    The cell is halved until more rows would not change the integral of any plane wave.
    """
    courses = [(wall, *_course(wall, cell)) for wall in (cell.left, cell.right)]
    lengths = [abs(np.diff(z)).sum() for *_, z in courses]
    lead, ends, z = courses[int(np.argmax(lengths))]
    count = _count(min(k * max(lengths), _LONGEST_PHASE))  # a longer cell is halved anyway
    rules = [_gauss(ends[0], ends[1], n) for n in (count, count + count // 2)]
    u, step = map(np.concatenate, zip(*rules, strict=True))
    y, weight = lead.piece.point(u).imag, abs(step * lead.piece.velocity(u).imag)
    a, b = (lead.piece.point(u).real if w is lead else _x_at(w, y) for w in cell[:2])
    waves = 2 * k * np.append(0, np.exp(1j * math.pi * np.arange(8) / 8))[:, None]
    phases = waves.real * ((a + b) / 2 - z[0].real) + waves.imag * (y - cell.low)
    terms = weight * (b - a) * np.sinc(waves.real * (b - a) / math.tau) * np.exp(1j * phases)
    error = abs(terms[:, :count].sum(axis=1) - terms[:, count:].sum(axis=1)).max()
    middle = float(lead.piece.point(ends.mean()).imag)
    too_long = k * max(lengths) > _LONGEST_PHASE
    if (too_long or error > _TOLERANCE * area) and cell.low < middle < cell.high:
        halves = cell._replace(high=middle), cell._replace(low=middle)
        return np.hstack([_rows(half, k, area) for half in halves])
    return np.array([y, a, b, weight])[:, :count][:, ((b > a) & (weight > 0))[:count]]


def _count(phase: float) -> int:
    """The Gauss points that integrate waves up to 2k to 1e-9, over a length of phase/k."""
    return max(_FEWEST_POINTS, math.ceil(phase / 2 + 4 * math.cbrt(phase) + 2))


_legendre = cache(roots_legendre)


def _gauss(start: float, stop: float, count: int) -> tuple[Reals, Reals]:
    """One rule of high order. `curves.gauss` is for many of low order, and slower at this."""
    (nodes, weights), half = _legendre(count), (stop - start) / 2
    return start + half * (1 + nodes), half * weights
