"""The smooth closed curve through samples that may be unevenly spaced, rounded or noisy.

The curve has as few harmonics as explain the samples, since any more would turn their errors
into wiggles, which shift levels and cost the solver nodes.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bimcore.base.arrays import Complexes, Reals
from bimcore.geometry.fitting.breaks import chords
from bimcore.geometry.fitting.descent import descend
from bimcore.geometry.fitting.noise import BEYOND_NOISE, EXACT, FEWEST_FOR_NOISE, NOISE_MARGIN
from bimcore.geometry.fourier import Fourier
from bimcore.geometry.sampling import MAX_DEGREE

_DEGREES = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 26, 32, 40, 50, 64, 80, 100, 128, 160)
MOST_HARMONICS = _DEGREES[-1]
_SHORT_SERIES = 16
"""A series with no more harmonics is cheap to fit, and cannot follow the samples' errors."""
_SLOWEST = 1e-3
"""A curve nearly stops where its speed is under this share of the mean."""
_SIGNIFICANT_TERM = 8
"""A term of the FFT is kept if it is so many times what noise alone would give."""
_HARMONICS_PER_SAMPLE = 0.4
"""If more terms of the FFT are significant, the samples do not resolve a smooth curve."""
_LONGEST_ARC = 1.6
"""Between two samples the curve may be so many times their distance: a half circle, at π/2."""
_ARC_SLACK = 0.02
"""And it may be longer by this much, since noise can put two samples very close."""
_SAMPLES_PER_HARMONIC = 10
"""With fewer samples for each harmonic, the residuals cannot be tested for correlation."""
_CHANCE_CORRELATION = 2.5
"""Neighbouring residuals are independent if they correlate by under so many standard errors."""
_WORTHWHILE = 0.9
"""More harmonics are preferred only if they leave less than this share of the misfit."""


def _is_regular(loop: Fourier) -> bool:
    """Whether the curve turns round once and nowhere nearly stops."""
    velocity = loop.velocity(np.arange(2 * loop.detail) / (2 * loop.detail))
    winding = np.angle(np.roll(velocity, -1) * velocity.conj()).sum() / math.tau
    return bool(
        abs(abs(winding) - 1) < 0.5 and abs(velocity).min() > _SLOWEST * abs(velocity).mean()
    )


def even_fit(z: Complexes, noise: float) -> Fourier | None:
    """The curve by an FFT, if the samples are evenly spaced in some smooth parameter."""
    count = len(z)
    orders = np.arange(-((count - 1) // 2), (count - 1) // 2 + 1)
    spectrum = np.fft.fft(z) / count
    # Symmetric samples have symmetric rounding errors, which gather in fewer terms.
    floor = max(_SIGNIFICANT_TERM * noise * math.sqrt(2 / count), 2e-16)
    loop = Fourier.from_array(np.where(np.abs(spectrum[orders]) > floor, spectrum[orders], 0))
    if loop.degree > min(_HARMONICS_PER_SAMPLE * count, MAX_DEGREE):
        return None
    misfit = np.abs(loop.point(np.arange(count) / count) - z)
    close = np.sqrt(np.mean(misfit**2)) <= 2 * noise and misfit.max() <= BEYOND_NOISE * noise
    return loop if close and _is_regular(loop) else None


class _Fit(NamedTuple):
    """A curve and, for each sample, the nearest u, the unit tangent there and the vector to it."""

    loop: Fourier
    u: Reals
    tangent: Complexes
    gap: Complexes


def _project(loop: Fourier, z: Complexes, u: Reals) -> _Fit:
    most = 0.1 / loop.degree
    for _ in range(4):
        u = u + ((z - loop.point(u)) / loop.velocity(u)).real.clip(-most, most)
    velocity = loop.velocity(u)
    return _Fit(loop, u, velocity / np.abs(velocity), z - loop.point(u))


def _improve(loop: Fourier, degree: int, z: Complexes, u: Reals) -> tuple[Fourier, Reals, Reals]:
    """Gauss–Newton steps on the samples' distances from the curve, which it also returns.

    Moving the curve along itself changes no distance, so steps are damped, the higher harmonics
    the more. That also keeps the curve taut across gaps between samples.
    """
    orders = np.arange(-degree, degree + 1)
    stiffness = np.tile(1 + np.abs(orders), 2) ** 4.0

    def linearise(fit: _Fit) -> Callable[[float], _Fit]:
        waves = np.exp(2j * np.pi * np.outer(fit.u, orders)) * fit.tangent.conj()[:, None]
        jacobian = np.hstack([waves.imag, waves.real])
        normal, slope = jacobian.T @ jacobian, jacobian.T @ (fit.gap / fit.tangent).imag
        padded = np.pad(fit.loop.array, degree - fit.loop.degree)

        def moved(damping: float) -> _Fit:
            ridge = len(z) * np.maximum(damping * stiffness, 1e-13)
            step = np.linalg.solve(normal + np.diag(ridge), slope).reshape(2, -1)
            return _project(Fourier.from_array(padded + step[0] + 1j * step[1]), z, fit.u)

        return moved

    def misfit(fit: _Fit) -> float:
        return float(np.linalg.norm(fit.gap)) if _is_regular(fit.loop) else math.inf

    start, steps = _project(loop, z, u), 25 if degree <= _SHORT_SERIES else 8
    fit = descend(start, misfit, linearise, 1e-4 / degree**2, steps=steps, attempts=6, stalled=0.97)
    return fit.loop, fit.u, (fit.gap / fit.tangent).imag


def _fits(z: Complexes, most: int) -> Iterator[tuple[Fourier, Reals]]:
    """Fits of rising degree up to ``most``, each with its distances from the samples.

    Each is tried from the fit before and from the polygon, so that a poor fit does no harm.
    """
    steps = chords(z)
    u = (np.cumsum(steps) - steps) / steps.sum()
    velocity_jumps = (np.roll(z, -1) - z) / steps
    velocity_jumps = (velocity_jumps - np.roll(velocity_jumps, 1)) * steps.sum()
    middle = ((z + np.roll(z, -1)) / 2 * steps).sum() / steps.sum()
    previous: tuple[Fourier, Reals, Reals] | None = None
    for degree in (d for d in _DEGREES if d <= min(most, max(2 * len(z), _SHORT_SERIES))):
        # The polygon's own series, tapered so that its corners do not ring.
        n = np.arange(-degree, degree + 1)
        c = -np.exp(-2j * np.pi * np.outer(n, u)) @ velocity_jumps
        c *= np.exp(-((n / min(degree + 1, len(z) / 3)) ** 4)) / (math.tau * (n + (n == 0))) ** 2
        c[degree] = middle
        starts = [(Fourier.from_array(c), u), *([previous[:2]] if previous else [])]
        fits = [_improve(loop, degree, z, at) for loop, at in starts if _is_regular(loop)]
        if fits := [fit for fit in fits if _follows(fit[0], fit[1], z)]:
            previous = min(fits, key=lambda fit: float(np.linalg.norm(fit[2])))
            yield previous[0], previous[2]


def _follows(loop: Fourier, u: Reals, z: Complexes) -> bool:
    """Whether the curve goes from sample to sample without a detour."""
    between = u[:, None] + np.diff(u, append=u[0] + 1)[:, None] * np.linspace(0, 1, 5)
    arcs = np.abs(np.diff(loop.point(between), axis=1)).sum(axis=1)
    return bool((arcs <= _LONGEST_ARC * chords(z) + _ARC_SLACK).all())


def _uneven_fit(z: Complexes, noise: float, most: int) -> tuple[Fourier | None, float]:
    """The simplest fit that explains the samples, or else the closest; and its rms distance."""
    best: Fourier | None = None
    least = math.inf
    for loop, distances in _fits(z, most):
        rms, worst = math.sqrt(np.mean(distances**2)), np.abs(distances).max()
        if rms < EXACT or (rms <= NOISE_MARGIN * noise and worst <= 4 * noise):
            return loop, rms
        # What is left is noise once neighbours no longer share it.
        shared = np.mean(distances * np.roll(distances, 1)) / rms**2
        can_tell = len(z) >= FEWEST_FOR_NOISE + _SAMPLES_PER_HARMONIC * loop.degree
        if can_tell and abs(shared) < _CHANCE_CORRELATION / math.sqrt(len(z)):
            return loop, rms
        if rms < _WORTHWHILE * least:
            best, least = loop, rms
    return best, least


def fit_smooth(z: Complexes, noise: float, may_be_even: bool, most: int) -> Fourier | None:
    """The curve through samples of size 1, with at most so many harmonics if they are uneven."""
    even = even_fit(z, noise) if may_be_even else None
    # Dense samples on a coarse grid, such as pixels, can pass for even ones of a wiggly curve.
    if even and even.degree <= _SHORT_SERIES:
        return even
    plain, distance = _uneven_fit(z, noise, min(most, even.degree - 1) if even else most)
    return plain if plain and (not even or distance < NOISE_MARGIN * noise) else even
