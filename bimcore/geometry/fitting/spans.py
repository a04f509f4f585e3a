"""The simplest piece through the samples between two breaks."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bimcore.base.arrays import Complexes, Reals
from bimcore.geometry.curves import Piece, reals
from bimcore.geometry.fitting.descent import descend
from bimcore.geometry.fitting.distances import bulges
from bimcore.geometry.fitting.noise import EXACT, SAME_PLACE, SAME_SAMPLE, explains, resolved, rms
from bimcore.geometry.fitting.runs import fit_arc, fit_line, off_circle, off_line
from bimcore.geometry.polynomial import Polynomial, derivative_matrix

_DEGREES = (2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 22, 26, 32, 40, 50, 64)
_MOST_FITTED = 400
"""Longer runs of samples are thinned to so many."""
_SLOWEST = 2e-3
"""A piece nearly stops where its speed is under this share of the mean."""
_ABRUPT_TURN = 0.7
"""A turn, in radians, between neighbouring nodes that shows a kink in a piece."""
_STEADY_STEPS = 0.3
"""Steps whose logarithms change by less on average may be even in some smooth parameter."""
_CURVATURE_POWER = 0.4
"""The parameter is guessed to advance as this power of the curvature, to resolve tight bends."""
_NEAR_ENOUGH = 0.03
"""Nearest points are found well enough once they slide by this share of the distances."""
_SWING_PER_BULGE = 0.6
"""Between samples a piece may leave the circles through them by this share of their bulge."""
_SWING_PER_STEP = 2e-3
"""And by this share of the step, where the samples are straight."""
_LOW_DEGREE = 8
"""Below this degree every first guess is tried, and a degree that does no good is not counted."""
_MOST_IDLE_DEGREES = 4
"""The search ends after so many higher degrees that do no good."""
_CLOSE = 1.3
"""A fit is close if its error, swings included, is under so many times the noise."""
_WORTHWHILE = 0.8
"""A higher degree does good if it leaves less than this share of the error."""


class _Fit(NamedTuple):
    """The terms (start, end, then bulge), and each sample's u, distance and unit tangent."""

    terms: Complexes
    u: Reals
    distances: Reals
    tangent: Complexes


def _misfit(fit: _Fit) -> float:
    return rms(fit.distances)


def _chebyshev(u: Reals, terms: int) -> Reals:
    """T_j(2u − 1) for each u in [0, 1], as the real parts of powers."""
    powers = np.ones((terms, len(u)), dtype=np.complex128)
    powers[1:] = 2 * u - 1 + 2j * np.sqrt(u * (1 - u))
    return np.ascontiguousarray(powers.cumprod(axis=0).real.T)


def basis(u: Reals, degree: int) -> Reals:
    """The matrix that takes a Polynomial's start, end and bulge to its points."""
    return np.column_stack([1 - u, u, (u * (1 - u))[:, None] * _chebyshev(u, degree - 1)])


def stiffness(degree: int) -> Reals:
    """How much a step in each term is resisted: high orders would wiggle between the samples."""
    return np.r_[1.0, 1.0, np.arange(1.0, degree) ** 4]


def polynomial(terms: Complexes) -> Polynomial:
    """The piece with this start, end and bulge."""
    start, end, *bulge = terms.tolist()
    return Polynomial(start, end, tuple(bulge))


def _nodes(count: int) -> Reals:
    """Chebyshev's points from 0 to 1."""
    return np.asarray(np.sin(np.linspace(0, math.pi / 2, count)) ** 2)


def _nearest_terms(u: Reals, z: Complexes, degree: int) -> Complexes:
    return np.asarray(np.linalg.lstsq(basis(u, degree), z)[0], dtype=np.complex128)


def restricted(piece: Polynomial, low: float, high: float) -> Polynomial:
    """The same curve from u = low to high, either of which may lie beyond its ends."""
    u = _nodes(piece.degree + 1)
    return polynomial(_nearest_terms(u, piece.point(low + (high - low) * u), piece.degree))


def _crosses_itself(piece: Polynomial, noise: float) -> bool:
    """Whether it does, as the two sides of a thin tip readily do."""
    import shapely

    if abs(piece.end - piece.start) < SAME_PLACE * noise:  # the two ends will be made one
        piece = replace(piece, end=piece.start)
    z = piece.point(_nodes(4 * piece.detail)[1:-1])
    return not shapely.is_simple(shapely.linestrings(z.real, z.imag))


def _is_regular(piece: Piece) -> bool:
    """Whether the piece nowhere nearly stops, nor turns abruptly."""
    velocity = piece.velocity(_nodes(2 * piece.detail))
    speed = np.abs(velocity)
    turning = np.abs(np.angle(velocity[1:] * velocity[:-1].conj()))
    return bool(speed.min() > _SLOWEST * speed.mean() and turning.max() < _ABRUPT_TURN)


def _parameters(z: Complexes) -> Iterator[Reals]:
    """Guesses at each sample's u: by its number, and by a length that counts bends for more."""
    steps = np.diff(z)
    lengths = np.maximum(np.abs(steps), 1e-300)
    if np.abs(np.diff(np.log(lengths))).mean() < _STEADY_STEPS:
        yield np.linspace(0, 1, len(z))
    curvatures = np.abs(np.angle(steps[1:] * steps[:-1].conj())) * 2 / (lengths[1:] + lengths[:-1])
    curvatures = np.convolve(np.pad(curvatures, 1, mode="edge"), [0.5, 0.5], mode="valid")
    u = np.r_[0, np.cumsum(lengths * (1 / lengths.sum() + curvatures) ** _CURVATURE_POWER)]
    yield u / u[-1]


def _starts(z: Complexes, noise: float) -> Iterator[tuple[Reals, Reals, Complexes]]:
    """Each sample's u, and close points of a spline through them, which has no wild swings."""
    from scipy.interpolate import make_interp_spline

    kept = resolved(z, noise)
    kept = kept if len(kept) > 3 else np.unique(np.linspace(0, len(z) - 1, 4).astype(int))
    along = np.r_[0, np.cumsum(np.abs(np.diff(z)))]
    nodes = _nodes(4 * _DEGREES[-1])
    for u in _parameters(z[kept]):
        spline = make_interp_spline(u, z[kept], k=min(3, len(kept) - 1))
        yield reals(np.interp(along, along[kept], u)), nodes, spline(nodes)


def _measure(terms: Complexes, z: Complexes, u: Reals) -> _Fit:
    """The fit with its samples' nearest points, and the unit tangents there."""
    # The fit spends its time here, so points and velocities share one table of the T_j.
    chord, bulge, most = terms[1] - terms[0], terms[2:], 1 / len(terms)
    series = np.column_stack([bulge, derivative_matrix(len(bulge)) @ bulge]).view(np.float64)
    step = np.zeros(len(u))
    for _ in range(4):
        u = (u + step).clip(0, 1)
        u[0], u[-1] = 0, 1
        q, slope = (_chebyshev(u, len(bulge)) @ series).view(np.complex128).T
        gap = z - terms[0] - u * (chord + (1 - u) * q)
        velocity = chord + (1 - 2 * u) * q + u * (1 - u) * slope
        along = (gap / np.where(velocity == 0, 1, velocity))[1:-1]
        step[1:-1] = along.real.clip(-most, most)
        if rms(along.real) < _NEAR_ENOUGH * rms(along.imag):
            break
    tangent = np.sign(velocity)
    return _Fit(terms, u, np.abs(gap) * np.sign((gap * tangent.conj()).imag), tangent)


def _improve(terms: Complexes, z: Complexes, u: Reals) -> _Fit:
    """Damped Gauss–Newton steps on the samples' distances. The end samples hold the ends."""
    degree = len(terms) - 1
    resistance = np.tile(stiffness(degree), 2) / degree**2

    def linearise(fit: _Fit) -> Callable[[float], _Fit]:
        rows = basis(np.r_[fit.u, 0, 1], degree)
        across = np.r_[fit.tangent, 1j * fit.tangent[[0, -1]]]
        residuals = ((np.r_[z, z[[0, -1]]] - rows @ fit.terms) * across.conj()).imag
        jacobian = np.hstack([-rows * across.imag[:, None], rows * across.real[:, None]])
        normal, slope = jacobian.T @ jacobian, jacobian.T @ residuals

        def moved(damping: float) -> _Fit:
            ridge = len(z) * np.maximum(damping * resistance, 1e-15)
            step = np.linalg.solve(normal + np.diag(ridge), slope).reshape(2, -1)
            return _measure(fit.terms + step[0] + 1j * step[1], z, fit.u)

        return moved

    start = _measure(terms, z, u)
    damping = 1e-3 * _misfit(start)
    return descend(start, _misfit, linearise, damping, steps=14, attempts=5, stalled=0.95)


def _overshoot(fit: _Fit, noise: float) -> float:
    """How far the piece swings between samples beyond what the bends beside them allow."""
    piece = polynomial(fit.terms)
    feet = piece.point(fit.u)
    steps = np.diff(feet)
    goes_back = (abs(steps[np.diff(fit.u) < 0]) > SAME_SAMPLE * noise).any()
    if goes_back or not _is_regular(piece) or _crosses_itself(piece, noise):
        return math.inf
    left, right = bulges(feet)
    left, right = np.r_[right[0], left[1:-1]], np.r_[right[:-2], left[-2]]
    bulge = np.maximum(np.abs(left), np.abs(right))
    slack = _SWING_PER_BULGE * bulge + _SWING_PER_STEP * np.abs(steps)
    worst = 0.0
    for share in (0.25, 0.5, 0.75):
        points = piece.point(fit.u[:-1] + share * np.diff(fit.u))
        height = -((points - feet[:-1]) * np.sign(steps).conj()).imag
        low, high = np.minimum(np.minimum(left, right), 0), np.maximum(np.maximum(left, right), 0)
        worst = max(worst, (np.maximum(low - height, height - high) - slack).max())
    return worst


def _fit_polynomial(z: Complexes, noise: float) -> Polynomial | None:
    """The lowest degree that explains the samples, or else the last that did much good."""
    starts = list(_starts(z, noise))
    best, previous, least, idle = None, None, math.inf, 0
    for degree in (d for d in _DEGREES if d <= max(len(z) - 1, 2) and idle < _MOST_IDLE_DEGREES):
        fits = []
        if len(starts) > 1 and degree < len(z) / 2:  # evenly spaced in a smooth parameter?
            u = np.linspace(0, 1, len(z))
            fits.append(_measure(_nearest_terms(u, z, degree), z, u))
        if not (fits and explains(fits[0].distances, noise)):
            is_afresh = not previous or degree < _LOW_DEGREE or _DEGREES.index(degree) % 2
            for u, nodes, points in starts if is_afresh else ():
                fits.append(_improve(_nearest_terms(nodes, points, degree), z, u))
            if previous:
                padded = np.pad(previous.terms, (0, degree + 1 - len(previous.terms)))
                fits.append(_improve(padded, z, previous.u))
        error, fit = math.inf, fits[0]
        for other in sorted(fits, key=_misfit):
            misfit = rms(other.distances)
            if misfit < error and misfit + (overshoot := _overshoot(other, noise)) < error:
                error, fit = misfit + overshoot, other
        if math.isinf(error):
            continue
        # Each term takes up some of the noise, so a fit with many must come closer.
        spare = math.sqrt(max(1 - degree / len(z), 0.25))
        if error < EXACT or (error < _CLOSE * noise * spare and explains(fit.distances, noise)):
            return polynomial(fit.terms)
        previous, idle = fit, idle + (degree > _LOW_DEGREE)
        if error < _WORTHWHILE * least:
            best, least, idle = polynomial(fit.terms), error, 0
    return best


def fit_simple(z: Complexes, noise: float) -> Piece | None:
    """The line or the arc that explains the samples, if one does."""
    if len(z) == 2 or explains(off_line(z), noise):
        return fit_line(z)
    if z[0] != z[-1] and explains(off_circle(z), noise):
        return fit_arc(z)
    return None


def fit_span(z: Complexes, noise: float) -> Piece | None:
    """A line, an arc or a polynomial from the first sample to the last; None if all stray."""
    some = z[np.unique(np.linspace(0, len(z) - 1, _MOST_FITTED).round().astype(int))]
    return fit_simple(z, noise) or _fit_polynomial(some, noise)
