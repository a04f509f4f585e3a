"""The wall through a loop of points: a polygon, or a curve fitted to them."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from bimcore.base.account import note, warn
from bimcore.base.arguments import SMALLEST
from bimcore.base.arrays import Complexes, Reals
from bimcore.base.wording import counted
from bimcore.geometry.arclength import reveal_symmetry
from bimcore.geometry.curves import Arc, Cardioid, Line, Piece
from bimcore.geometry.fitting.wall import FittedWall, fit_wall
from bimcore.geometry.fourier import Fourier
from bimcore.geometry.loops import Loop, corner_points, signed_area
from bimcore.geometry.polygons import (
    canonical,
    corners,
    distinct,
    polygon_wall,
    span,
    turns,
    without_collinear,
)
from bimcore.geometry.validity import place
from bimcore.reading.pixels.staircases import staircase_of

_KINDS: dict[type[Piece], str] = {Line: "line", Arc: "arc", Cardioid: "cardioid"}
_NEGLIGIBLE = 1e-9
"""A relative change of k that needs no warning."""
_SPARSE = math.radians(35)
"""Samples that mostly turn by more than this may be a polygon's corners."""
_FINE_DIGIT = 1e-4
"""Points whose last digit is a larger share of the wall's size are meant just as typed."""
_COARSE = 1e-4
"""Samples that leave k in more doubt than this, between them, are worth a warning."""


def _step(values: Reals, decade: int) -> float:
    """The largest power of ten of which these values, all below 10^(decade + 1), are multiples."""
    for power in range(decade, decade - 13, -1):
        steps = values / 10.0**power
        if (np.abs(steps - np.rint(steps)) <= 1e-15 * steps).all():
            return 10.0**power
    return 0.0


def last_digit(z: Complexes) -> float:
    """The step to which the largest coordinates were rounded, or 0 if they have 14 digits."""
    values = np.unique(np.abs(np.r_[z.real, z.imag]))
    if values.max() < SMALLEST:
        return 0.0
    # Only the top decade counts, or two if it is nearly empty: with a fixed number of
    # significant digits, smaller values have finer steps.
    top = math.floor(math.log10(values.max() * (1 - 1e-12)))
    largest = values[values >= 10.0**top]
    digit = _step(largest if len(largest) >= 8 else values[values >= 10.0 ** (top - 1)], top)
    # The largest may be round stations, as along an airfoil. Smaller values then tell more.
    steps = []
    for decade in range(top - 1, top - 4, -1):
        own = values[(values >= 10.0**decade) & (values < 10.0 ** (decade + 1))]
        if len(own) >= 4 and (step := _step(own, decade)):
            steps.append(step)
            digit = min(digit, 10.0 ** round(math.log10(step) + top - decade))
    return min(digit, *steps) if steps and steps.count(min(steps)) > 1 else digit


def _describe(loop: Loop) -> str:
    """Such as "1 arc and 1 line, with 2 corners"."""
    kinds = Counter(_KINDS.get(type(piece), "smooth curve") for piece in loop)
    *most, last = (counted(count, kind) for kind, count in sorted(kinds.items()))
    sharp = len(corner_points(loop))
    return f"{', '.join(most)}{' and ' * bool(most)}{last}, with {counted(sharp, 'corner')}"


def _report_guesses(fit: FittedWall, size: float) -> None:
    """Say what was filled in where there are no samples."""

    def gap(ends: tuple[complex, complex]) -> str:
        return f"the gap in the samples from {place(ends[0], size)} to {place(ends[1], size)}"

    if fit.unsampled_corners:
        note(f"put {counted(fit.unsampled_corners, 'corner')} between samples, where sides meet")
    if fit.gaps:
        others = f" and {len(fit.gaps) - 1} more" * (len(fit.gaps) > 1)
        note(f"took {gap(fit.gaps[0])}{others} as straight")
    for point in fit.rounded_corners[:1]:
        warn(
            f"the samples seem to have a corner at {place(point, size)}, but only a wall that is "
            "round there could be fitted. If it is a corner, give the wall to the shape path"
        )
    for ends in fit.doubtful[:1]:
        warn(
            f"{gap(ends)} could be a straight wall or the curve carried on, and is taken as "
            f"{'straight' if ends in fit.gaps else 'curved'}. Samples along it would settle that"
        )


def _report(fit: FittedWall, z: Complexes) -> None:
    """Say what was fitted and how closely, and warn where that limits the levels."""
    # By Hadamard's formula, moving the whole wall by d changes k by d·L/2A of itself on average.
    effect = sum(piece.length for piece in fit.loop) / (2 * abs(signed_area(fit.loop)))
    shift = effect * max(fit.rms, fit.between)
    between = f", and {fit.between:.1g} from their trend between them" * (fit.between > fit.rms)
    note(
        f"fitted {len(z)} samples by {_describe(fit.loop)}, {fit.rms:.1g} from them "
        f"(rms; at most {fit.farthest:.1g}){between}, which can move k by {shift:.0e} of itself"
    )
    if fit.rms > 2 * fit.rounding and effect * fit.rms > _NEGLIGIBLE:
        fault = (
            f"the fitted wall passes the samples at {fit.rms / span(z):.1g} of its size (rms), "
            "more than rounding explains: they are noisy or not quite smooth"
        )
    elif effect * fit.between > _COARSE and fit.between > 2 * fit.rounding:
        fault = (
            f"the {len(z)} samples are too few to fix the wall between them to better than "
            f"{fit.between / span(z):.1g} of its size; leave out `smooth` if each is a corner"
        )
    elif (
        len(z) < 30
        and np.median(np.abs(turns(z))) > _SPARSE
        and not all(piece.straight for piece in fit.loop)
    ):
        warn(
            f"the {len(z)} points are taken as samples of curves, but turn so sharply that they "
            "may be the corners of a polygon; if so, leave out `smooth`"
        )
        return
    else:
        return
    warn(
        f"{fault}. Levels are those of the fitted wall, and may differ from the true ones by "
        f"{shift:.0e} of k"
    )


def _report_spikes(loop: Loop, z: Complexes) -> None:
    """Warn of a corner at a lone sample off a smooth run, as a slip in typing or tracing makes."""
    sharp = np.asarray(corner_points(loop))
    steps = np.roll(z, -1) - z
    turn = turns(z)
    flanked = (turn * np.roll(turn, 1) < 0) & (turn * np.roll(turn, -1) < 0)
    calm = np.maximum(np.abs(np.roll(turn, 2)), np.abs(np.roll(turn, -2))) < np.abs(turn) / 5
    base = np.abs(np.roll(z, 1) - np.roll(z, -1))
    narrow = base < 3 * np.median(np.abs(steps))
    for i in np.flatnonzero(flanked & calm & narrow):
        if np.sum(np.abs(sharp - z[i]) <= 1.1 * np.abs(steps[[i - 1, i]]).max()) >= 3:
            warn(
                f"the lone sample at {place(z[i], span(z))} is taken as a spike of the wall; if "
                "it is a slip, remove it"
            )
            return


def _corners(z: Complexes, digit: float) -> Complexes:
    """The true corners among points whose coordinates were rounded to multiples of ``digit``."""
    z = corners(z)
    fewer = without_collinear(z, 1.5 * digit) if 0 < digit <= _FINE_DIGIT * span(z) else z
    if len(fewer) < len(z):
        warn(
            f"{len(z) - len(fewer)} points lie on straight sides to their last digit ({digit:g}) "
            "and are not taken as corners; give more digits if they are"
        )
    return fewer


def wall_through(z: Complexes, smooth: bool, scale: float) -> Loop:
    """The wall through the points, the same whichever way they run and wherever they start."""
    digit, z = last_digit(z) * scale, z * scale
    if not smooth:
        return polygon_wall(canonical(_corners(z, digit)))
    if stairs := staircase_of(z):
        note(f"took the wall for a staircase of pixels {stairs.pixel:.3g} wide")
    samples = canonical(stairs.samples if stairs else distinct(z))
    fit = fit_wall(samples, stairs.digit, traced=True) if stairs else fit_wall(samples, digit)
    _report(fit, samples)
    _report_guesses(fit, span(samples))
    if not stairs:
        _report_spikes(fit.loop, samples)
    return tuple(reveal_symmetry(p) if isinstance(p, Fourier) else p for p in fit.loop)
