"""The wall through samples that may be uneven, rounded or noisy, and how well they fix it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bimcore.base.arrays import Complexes, Integers
from bimcore.base.errors import InputError
from bimcore.geometry.fitting import breaks
from bimcore.geometry.fitting.cardioid import fit_cardioid
from bimcore.geometry.fitting.choice import (
    best_wall,
    checked_candidate,
    harmonics_allowed,
    parameter_count,
    with_mirrors,
)
from bimcore.geometry.fitting.distances import bulges, distances
from bimcore.geometry.fitting.noise import BEYOND_NOISE, EXACT, rms, scatter
from bimcore.geometry.fitting.smooth import even_fit
from bimcore.geometry.fourier import Fourier
from bimcore.geometry.loops import Loop, corner_points, lines, signed_area
from bimcore.geometry.motion import mapped
from bimcore.geometry.polygons import span, turns
from bimcore.geometry.polynomial import Polynomial
from bimcore.geometry.validity import check_extent, check_ring

_MOST_FITTED = 2500
"""More samples are thinned to about so many."""
_MOST_VERTICES = 60
"""More samples are never taken for the corners of a polygon."""
_VERTEX_TURN = math.radians(75)
"""Fewer are, if they mostly turn by more than this."""
_VERTEX_STEP = 20
"""And if they are so many times the noise apart."""
_COARSEST_DIGIT = 0.01
"""Points whose last digit is a larger share of the wall's size are meant just as typed."""
_NOISY = 1.6
"""Samples count as noisy if they scatter so many times more than rounding explains."""
_FARTHEST = 0.02
"""A wall farther than this share of its size from the samples (rms) is not theirs."""


@dataclass(frozen=True)
class FittedWall:
    """A wall, and how well its samples fix it. Lengths are in the samples' unit."""

    loop: Loop
    rms: float
    """The samples' root mean square distance from the wall."""
    farthest: float
    between: float
    """The wall's rms distance, between the samples, from where their neighbours would put it."""
    rounding: float
    """The rms distance that the samples' last digit accounts for."""
    gaps: tuple[tuple[complex, complex], ...]
    """The ends of each straight wall that has no samples along it."""
    doubtful: tuple[tuple[complex, complex], ...]
    """The ends of each gap that could as well be straight as curved."""
    rounded_corners: tuple[complex, ...]
    """The samples that look like sharp corners, if the wall has none."""
    unsampled_corners: int
    """How many corners lie between samples, where the sides beside them meet."""


def _thinned(z: Complexes, noise: float, gaps: Integers) -> tuple[Complexes, Integers]:
    """Few enough samples to fit, with the corners and the ends of gaps; and the gaps among them."""
    if len(z) <= _MOST_FITTED:
        return z, gaps
    corners = breaks.corners(z, noise, breaks.LIKELY_CORNER)
    marked = [*corners, *gaps, *(gaps + 1) % len(z)]
    kept = np.union1d(np.arange(0, len(z), math.ceil(len(z) / _MOST_FITTED)), marked).astype(int)
    return z[kept], np.searchsorted(kept, gaps)


def _between(loop: Loop, z: Complexes, noise: float) -> float:
    """How far the wall lies, midway between samples, from circles through their neighbours.

    Where the samples far outnumber the wall's parameters they vouch for it better than such circles
    do, and only what lies beyond the circles' own doubt counts. Lines and arcs cannot stray.
    """
    left, right = bulges(z)
    steps = np.roll(z, -1) - z
    # Beside a corner, the circle that goes round it says nothing.
    lesser = np.where(abs(left) < abs(right), left, right)
    bulge = np.where(abs(left - right) > 2 * abs(lesser), lesser, (left + right) / 2)
    residuals, owners = distances(loop, z + steps / 2 - 1j * np.sign(steps) * bulge)
    is_free = np.array([isinstance(piece, Polynomial | Fourier) for piece in loop])[owners]
    if len(z) >= 2 * sum(map(parameter_count, loop)) + 2:
        residuals = residuals - abs(left - right) - abs(bulge) / 2 - 4 * noise
    residuals = np.where(is_free, residuals.clip(0), 0)
    return math.sqrt(np.average(residuals**2, weights=abs(steps)))


def _are_vertices(z: Complexes, noise: float) -> bool:
    """Whether most samples turn as no samples of a curve would: by a right angle, or nearly."""
    is_resolved = len(z) <= _MOST_VERTICES and np.median(breaks.chords(z)) > _VERTEX_STEP * noise
    return bool(is_resolved and np.median(np.abs(turns(z))) > _VERTEX_TURN)


def _ends(z: Complexes, gaps: list[int]) -> tuple[tuple[complex, complex], ...]:
    return tuple((complex(z[i]), complex(z[(i + 1) % len(z)])) for i in gaps)


def fit_wall(z: Complexes, digit: float = 0.0, traced: bool = False) -> FittedWall:
    """The wall through distinct points, anticlockwise and rounded to multiples of ``digit``.

    If they were ``traced`` along pixels, that rounding counts however coarse it is.
    """
    check_extent(z)
    size, middle = span(z), complex(z.mean())
    digit = digit / size if traced or digit <= _COARSEST_DIGIT * size else 0.0
    rounding = max(digit / math.sqrt(12), 1e-15 * max(1, abs(middle) / size))
    scaled = (z - middle) / size
    seen = scatter(scaled)
    noise = seen if seen > _NOISY * rounding else rounding
    gaps, doubtful = breaks.gaps(scaled, noise)

    # Steps from pixel to pixel are even in no smooth parameter.
    even = None if len(gaps) or traced else even_fit(scaled, rounding)
    some, some_gaps = _thinned(scaled, noise, gaps)
    # Rounding can hide the breaks of a wall from a long series, but not from a short or exact one.
    is_smooth = even is not None and (
        not digit or even.degree <= min(2, harmonics_allowed(some, noise))
    )
    # It can also blunt the cusp of a cardioid.
    is_smooth = is_smooth and not fit_cardioid(some, noise + EXACT)
    best = checked_candidate((even,), some, rounding) if even and is_smooth else None
    if best and digit:
        best = with_mirrors(best, some)
    if _are_vertices(scaled, noise):
        best = checked_candidate(lines(scaled.tolist()), scaled, noise)
    best = best or best_wall(some, noise, digit, some_gaps, bool(digit and not traced))
    if even and not (best and (best.is_close or corner_points(best.loop))):
        best = checked_candidate((even,), some, rounding) or best
    if best is None or rms(best.residuals) > _FARTHEST or signed_area(best.loop) <= 0:
        check_ring(z, "the wall")
        raise InputError(
            f"no wall of smooth pieces follows these {len(z)} samples. Check that they are in "
            "order; if each is a corner, give them to the shape path, joined by lines"
        )
    is_series = any(isinstance(p, Fourier | Polynomial) and p.degree > 2 for p in best.loop)
    corners = corner_points(best.loop)
    is_series = is_series and digit > 0 and not corners
    sharp = breaks.sharp_turns(some, noise) if is_series else {}
    residuals = best.residuals if some is scaled else distances(best.loop, scaled)[0]
    return FittedWall(
        mapped(best.loop, lambda point: size * point + middle, lambda vector: size * vector),
        size * rms(residuals),
        size * float(residuals.max()),
        size * _between(best.loop, some, noise),
        size * rounding,
        _ends(z, gaps.tolist()),
        _ends(z, doubtful),
        tuple(complex(size * some[i] + middle) for i in sharp),
        sum(abs(scaled - corner).min() > BEYOND_NOISE * noise + EXACT for corner in corners),
    )
