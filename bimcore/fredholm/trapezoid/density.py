"""How many nodes a wall needs, as an analytic function of its parameter.

The trapezoid rule is exact once the nodes sample twice the wavenumber, so the density is k/π plus
an excess. The excess covers the Airy tail of a wave along a bent wall, and the evanescent waves
that cross a narrow gap. A density with a kink would spoil the rule's exponential convergence, so
the wanted one is replaced by a sum of Gaussians, each just wide enough for the local excess.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bimcore.base.arrays import Reals, running_integral
from bimcore.base.compiled import compiled
from bimcore.fredholm.discretisation import Resolution
from bimcore.fredholm.trapezoid.clearance import Clearance

_SLOPE = 0.18
"""How fast the length scale of a bend or a gap may grow away from it.

At twice this, the nodes thin out so fast that they alias the waves that graze the wall."""
_MOST_GAP_NODES = 2500
"""The nodes that the gaps beside one piece may claim, before the tolerance gives way."""

# The rest were fitted to the errors of the circle, the ellipse and the annulus.
_AIRY = 1.3
"""The tail of a wave along a bend of curvature κ takes this times ∛(kκ²) nodes per length."""
_AIRY_EFOLDS = 20
"""The accuracy, in powers of e, at which that holds."""
_BEND = 0.1
"""The bend itself takes this many nodes per radian, for each power of e."""
_LEAST_EXCESS = (0.15, 0.09)
"""Nodes per wavelength beyond two, even on a straight wall: on a short piece, and on a long one."""
_SHORT_AND_LONG = (600, 1400)
"""For speed: the wavelengths on those. Fewer nodes need longer stencils, which only pays later."""
_EFFORT = 1.3
"""Each step of effort multiplies the excess by this."""
_ABSORBER_SHARE = 0.27
"""The nodes must resolve an absorber at this share of a trap's width behind the wall."""
_ABSORBER_DEPTH = 0.45
"""Or at this times efolds/k if that is less: a deeper one misses the modes that hug the wall."""
_CELL_NODES = 1 / 8
"""Each Gaussian stands for a cell of the wall that holds this times efolds nodes of the excess."""
_OVERLAP = 1.6
"""Its width, in cells."""
_WIDEST = 0.115
"""Its greatest width, as a share of the piece."""
_CUT_OFF = 8.5
"""Beyond so many widths a Gaussian is under double precision."""
_FEWEST_CELLS = 16
"""With fewer cells the density is taken as constant."""
_EVEN_ENOUGH = 1.01
"""So it is if its peak is within this factor of its mean."""


@dataclass(frozen=True, eq=False)
class Density:
    """dt/du = slope + Σ weight · N(centre, width), where t counts nodes."""

    slope: float
    centres: Reals
    widths: Reals
    weights: Reals
    underresolved: bool = False
    """Whether a gap got fewer nodes than the resolution asks for."""

    def __call__(self, u: Reals) -> tuple[Reals, Reals]:
        """t(u), up to a constant, and dt/du."""
        t, rate = np.zeros((2, len(u)))
        _gaussians(u, self.centres, self.widths, self.weights, t, rate)
        return t + self.slope * u, rate + self.slope


@compiled
def _gaussians(
    u: Reals, centres: Reals, widths: Reals, weights: Reals, t: Reals, rate: Reals
) -> None:
    for i in range(len(u)):
        total = 0.0
        for m in range(len(centres)):
            offset = u[i] - centres[m]
            if abs(offset) < _CUT_OFF * widths[m]:
                x = offset / (widths[m] * math.sqrt(2))
                total += weights[m] * (math.erfc(-x) / 2 - (centres[m] < 0.5))
                rate[i] += weights[m] * math.exp(-x * x) / (widths[m] * math.sqrt(2 * math.pi))
            elif (offset > 0) != (centres[m] < 0.5):
                total += math.copysign(weights[m], offset)
        t[i] = total


def plain_count(clearance: Clearance, resolution: Resolution, closed: bool) -> float:
    """The nodes that a piece needs, corners aside."""
    u, speed, excess, _ = _excess(clearance, resolution, closed)
    return float(np.trapezoid(resolution.k / math.pi * speed + excess, u))


def node_density(
    clearance: Clearance,
    resolution: Resolution,
    closed: bool,
    flips: tuple[float, ...],
    repeats: int,
) -> Density:
    """The density on one piece, of the period 1/``repeats`` and even about each ``flips``/2."""
    u, speed, excess, underresolved = _excess(clearance, resolution, closed)
    wanted = resolution.k / math.pi * speed + excess
    total = running_integral(wanted, u)
    spare = running_integral(excess, u)
    cells = math.ceil(_OVERLAP * spare[-1] / (resolution.efolds * _CELL_NODES))
    if cells < _FEWEST_CELLS or wanted.max() < _EVEN_ENOUGH * total[-1] + 3:
        return Density(float(wanted.max()), np.empty(0), np.empty(0), np.empty(0), underresolved)

    even = float(wanted.min())  # Gaussians of unlike widths would give this part ripples
    marks = np.interp(np.linspace(0, spare[-1], 2 * cells + 1), spare, u)
    edges, centres = marks[::2], marks[1::2]
    widths, weights = (
        np.minimum(_OVERLAP * np.diff(edges), _WIDEST),
        np.diff(np.interp(edges, u, total - even * u)),
    )
    copies = [centres + n / repeats for n in range(repeats)] + [flip - centres for flip in flips]
    centres = np.concatenate(copies) % 1
    widths, weights = np.tile(widths, len(copies)), np.tile(weights / len(copies), len(copies))
    beyond = (centres - 1, centres + 1) if closed else (-centres, 2 - centres)
    centres = np.concatenate([centres, *beyond])
    widths, weights = np.tile(widths, 3), np.tile(weights, 3)
    used = abs(centres - 0.5) < 0.5 + _CUT_OFF * widths
    return Density(even, centres[used], widths[used], weights[used], underresolved)


def _excess(
    clearance: Clearance, resolution: Resolution, closed: bool
) -> tuple[Reals, Reals, Reals, bool]:
    """Samples u, with |dz/du| and the nodes per unit u beyond two a wavelength."""
    k, efolds = resolution.k, resolution.efolds
    u = np.union1d(clearance.u, np.linspace(0, 1, 129))
    s, speed, bend = (
        np.interp(u, clearance.u, column)
        for column in (clearance.s, clearance.speed, clearance.bend)
    )

    facing = np.minimum(_ABSORBER_SHARE * clearance.outside, _ABSORBER_DEPTH * efolds / k)
    gap = np.minimum(clearance.gap, np.where(np.isfinite(clearance.outside), facing, np.inf))
    gap = _envelope(np.minimum(gap, 1e3 * (s[-1] + 1 / k)), clearance.s, closed)
    gap = np.interp(u, clearance.u, gap)
    across = (np.hypot(k, efolds / gap) - k) * speed / (2 * math.pi)
    underresolved, most = False, _MOST_GAP_NODES * (1 + resolution.effort / 2)
    while np.trapezoid(across, u) > most + k * s[-1]:
        underresolved, across = True, np.minimum(across, 0.8 * across.max())

    bend = 1 / _envelope(1 / (bend + 1e-3), u, closed)
    airy = (
        _AIRY * (efolds / _AIRY_EFOLDS) ** (2 / 3) * np.cbrt(k * speed * bend**2)
        + _BEND * efolds * bend
    )
    least = np.interp(k * s[-1] / (2 * math.pi), _SHORT_AND_LONG, _LEAST_EXCESS)
    least *= k * speed / (2 * math.pi)
    excess = np.cbrt(least**3 + airy**3 + across**3) * _EFFORT**resolution.effort
    return u, speed, excess, underresolved


def _envelope(scale: Reals, x: Reals, closed: bool) -> Reals:
    """The largest function below ``scale`` whose slope in x stays within ±`_SLOPE`."""
    count = len(x)
    if closed:
        scale, x = np.tile(scale, 3), np.concatenate([x - x[-1], x, x + x[-1]])
    ramp = _SLOPE * x
    rising = np.minimum.accumulate(scale - ramp) + ramp
    falling = np.minimum.accumulate((scale + ramp)[::-1])[::-1] - ramp
    lowest = np.maximum(np.minimum(rising, falling), 1e-13 * x[-1])
    return np.asarray(lowest[count : 2 * count] if closed else lowest)
