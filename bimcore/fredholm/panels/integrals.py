"""Exact integrals of the kernels at k = 0, between two panels that are close or touch.

The inner integral is analytic. With z(t) − x = (t − t₀)·h(t), both z′/(z − x) and log|z − x| are a
term in t − t₀ plus a smooth one, and the moments of that term are Legendre functions Q_n(t₀). This
is the product integration of Helsing and Ojala, taken in the parameter t. The outer integral is
singular only at the ends of the other panel, and is graded towards them.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np

from bimcore.base.arrays import Array, Complexes, Integers, Reals
from bimcore.base.compiled import allocating, compiled, inlined
from bimcore.fredholm.panels.arcs import Curves
from bimcore.fredholm.panels.legendre import MOST_POINTS, Tables, tables

_NEAR_ROOT = 3.0
"""Roots with |t − 1| + |t + 1| under twice this are divided out."""
_SMOOTH_POINTS = 10
"""Gauss points beyond half the order, which integrate the rest to 5.8⁻²⁰ = 5e-16."""
_SLOWEST = 1.0
"""The least rate of convergence at which a stretch of the outer integral is not cut again."""
_ASIDE = 1e-14j
"""A point is moved by so much of a panel, lest it be that panel's very end."""
_NORMS = np.sqrt(np.arange(MOST_POINTS) + 0.5)
"""The factors that give Legendre's polynomials a unit norm."""


@dataclass(frozen=True, eq=False)
class NearBlocks:
    """Galerkin's matrices between Gauss points, in √weight·value and with the measure dt·dt′.

    Block n joins the panels ``pairs[n]``, and is flattened at ``starts[n]``.
    """

    pairs: Integers
    starts: Integers
    dipoles: Reals
    """Of the kernel Im[z′/(z − x)]/π, with t running anticlockwise."""
    logs: Reals
    """Of the kernel log|z − x|."""


def near_pairs(whole: Curves, rates: Reals) -> Integers:
    """The pairs of a panel of one part, and any panel, that are too close for Gauss's rule.

    The kernel's Legendre series on panel i must fall at ``rates[i]`` for the rule to do.
    """
    bulge = abs(whole.powers[:, 2:]).sum(axis=1) * (whole.terms > 2)
    bulge = np.minimum(bulge, 0.15 * abs(whole.chord))
    limits = np.resize(np.cosh(rates), len(bulge))
    middles, halves = whole.ends.mean(axis=1), whole.chord / 2
    return np.argwhere(_near(whole.anchor, middles, halves, bulge, limits, len(rates)))


@allocating
def _near(
    anchor: Complexes, middle: Complexes, half: Complexes, bulge: Reals, limit: Reals, own: int
) -> Array:
    near = np.zeros((own, len(anchor)), np.int8)
    size = np.abs(half)
    for i in range(own):
        for j in range(len(anchor)):
            apart = (anchor[i] - anchor[j]) + (middle[i] - middle[j])
            slack = bulge[i] + bulge[j]
            most = max(limit[i] * size[i] + size[j], limit[j] * size[j] + size[i]) + slack
            if apart.real**2 + apart.imag**2 > most**2:
                continue
            for this, other, there in ((i, j, -apart), (j, i, apart)):
                foot = min(1.0, max(-1.0, (-there / half[other]).real))
                for t in (-1.0, foot, 1.0):
                    z = there + t * half[other]
                    reach = (_modulus(z - half[this]) + _modulus(z + half[this])) / 2
                    if reach - slack < limit[this] * size[this]:
                        near[i, j] = 1
    return near


def near_blocks(
    whole: Curves, pairs: Integers, rows: Integers, columns: Integers, efolds: float
) -> NearBlocks:
    """The blocks of ``pairs``, with so many Gauss points on each panel, to exp(−efolds)."""
    heights, widths = rows[pairs[:, 0] % len(rows)], columns[pairs[:, 1] % len(columns)]
    starts = np.append(0, np.cumsum(heights * widths))
    out = np.zeros((2, starts[-1]))
    geometry = whole.anchor, whole.powers, whole.terms, whole.sense
    _blocks(*geometry, np.ascontiguousarray(pairs), heights, widths, starts, efolds, tables(), out)
    return NearBlocks(pairs, starts, out[0], out[1])


def end_logs(whole: Curves, pairs: Integers, orders: Integers) -> Reals:
    """[pair, end, n]: ∫ log|z − x|·P_n dt on the second panel, for each end x of the first."""
    i, j = pairs.T
    ends = (whole.anchor[i] - whole.anchor[j])[:, None] + whole.ends[i]
    out = np.zeros((len(pairs), 2, orders.max()))
    _end_logs(whole.powers, whole.terms, j.copy(), orders, ends, tables(), out)
    return out


@allocating
def _end_logs(
    powers: Complexes,
    terms: Integers,
    panels: Integers,
    orders: Integers,
    ends: Complexes,
    gauss: Tables,
    out: Reals,
) -> None:
    inner, legendre_q = np.empty((2, MOST_POINTS)), np.empty(MOST_POINTS + 1, np.complex128)
    for n, j in enumerate(panels):
        for end in range(2):
            shifted = powers[j, : terms[j]].copy()
            shifted[0] -= ends[n, end] + _ASIDE * shifted[1]
            _moments(shifted, 2.0, orders[j], gauss, legendre_q, inner)
            for m in range(orders[j]):
                out[n, end, m] = inner[1, m]


@allocating
def _blocks(
    anchor: Complexes,
    powers: Complexes,
    terms: Integers,
    sense: Reals,
    pairs: Integers,
    heights: Integers,
    widths: Integers,
    starts: Integers,
    efolds: float,
    gauss: Tables,
    out: Reals,
) -> None:
    scratch = np.empty(powers.shape[1], np.complex128)
    legendre_q = np.empty(MOST_POINTS + 1, np.complex128)
    rule, waiting = np.empty((2, 40 * MOST_POINTS)), np.empty((128, 2))
    for n in range(len(pairs)):
        i, j, height, width = pairs[n, 0], pairs[n, 1], heights[n], widths[n]
        target, source = powers[i, : terms[i]], powers[j, : terms[j]]
        shift = anchor[i] - anchor[j]
        first = _root(target, _taylor(source, -1 + 0j)[0] - shift)
        last = _root(target, _taylor(source, 1 + 0j)[0] - shift)
        smaller = min(1.0, abs(source[1] / target[1]))
        count = _outer_rule(first, last, smaller, height + width, efolds, gauss, waiting, rule)
        tests, inner = np.empty((count, height)), np.empty((count, 2, width))
        for a in range(count):
            t = rule[0, a]
            for m in range(len(source)):
                scratch[m] = source[m]
            scratch[0] -= shift + _taylor(target, complex(t))[0]
            own = t if i == j else 2.0
            _moments(scratch[: len(source)], own, width, gauss, legendre_q, inner[a])
            before, value = 0.0, rule[1, a]
            for m in range(height):
                tests[a, m] = value * _NORMS[m]
                before, value = value, ((2 * m + 1) * t * value - m * before) * (1 / (m + 1))
        series = np.dot(tests.T, inner.reshape(count, 2 * width))
        rows = np.dot(gauss.to_values[height, :height, :height].copy(), series)
        block = np.dot(
            rows.reshape(2 * height, width), gauss.to_values[width, :width, :width].copy().T
        )
        for a in range(height):
            for b in range(width):
                out[0, starts[n] + a * width + b] = sense[j] / math.pi * block[2 * a, b]
                out[1, starts[n] + a * width + b] = block[2 * a + 1, b]


@inlined
def _modulus(z: complex) -> float:
    """|z|, without the guard against overflow that makes `abs` slow."""
    return math.sqrt(z.real * z.real + z.imag * z.imag)


@inlined
def _ellipse(t: complex) -> float:
    """Half the long axis of the ellipse through t whose foci are ±1."""
    return (_modulus(t - 1) + _modulus(t + 1)) / 2


@compiled
def _taylor(powers: Complexes, t: complex) -> tuple[complex, complex, complex]:
    """A polynomial's value, slope and half its second derivative."""
    value = slope = bend = 0j
    for n in range(len(powers) - 1, -1, -1):
        bend = bend * t + slope
        slope = slope * t + value
        value = value * t + powers[n]
    return value, slope, bend


@compiled
def _root(powers: Complexes, target: complex) -> complex:
    """The t nearest 0 at which a polynomial is ``target``; only roughly if that is far off."""
    if len(powers) == 2:
        return (target - powers[0]) / powers[1]
    t = 0j
    for _ in range(30):  # a parabola at each step, which also copes with the double root at a cusp
        value, slope, bend = _taylor(powers, t)
        value -= target
        radical = cmath.sqrt(slope * slope - 4 * bend * value)
        divisor = slope + radical if (slope * radical.conjugate()).real > 0 else slope - radical
        if divisor == 0:
            break
        step = 2 * value / divisor
        t -= step
        if abs(step) < 1e-9 or abs(t) > 2 * _NEAR_ROOT:
            break
    return t


@compiled
def _outer_rule(
    first: complex,
    last: complex,
    smaller: float,
    degree: int,
    efolds: float,
    gauss: Tables,
    waiting: Reals,
    rule: Reals,
) -> int:
    """Points and weights on [−1, 1] for a bounded function that is singular at two places."""
    count, depth = 0, 1
    waiting[0, 0], waiting[0, 1] = 0.0, 1.0
    while depth:
        depth -= 1
        middle, half = waiting[depth, 0], waiting[depth, 1]
        t, other = (first - middle) / half, (last - middle) / half
        ellipse, second = _ellipse(t), _ellipse(other)
        if second < ellipse:
            t, ellipse = other, second
        rate = math.acosh(max(ellipse, 1.0))
        wanted = efolds + math.log(min(1.0, half / smaller))
        if rate < _SLOWEST and wanted > 4 and half > 1e-13:
            cut = t.real if abs(t.real) < 0.9 else math.copysign(0.5, t.real)
            for side in (-1, 1):
                waiting[depth, 0] = middle + half * (cut + side) / 2
                waiting[depth, 1] = half * (1 - side * cut) / 2
                depth += 1
            continue
        order = degree * min(1.0, 1.2 * math.sqrt(half)) + max(wanted, 2.0) / max(rate, _SLOWEST)
        size = min(int(order / 2) + 1, MOST_POINTS)
        for a in range(size):
            rule[0, count] = middle + half * gauss.points[size, a]
            rule[1, count] = half * gauss.weights[size, a]
            count += 1
    return count


@compiled
def _moments(
    powers: Complexes, own: float, count: int, gauss: Tables, legendre_q: Complexes, out: Reals
) -> None:
    """∫ Im(f′/f)·P_n and ∫ log|f|·P_n for a polynomial f, which is overwritten.

    The P_n have unit norm. If ``own`` is within the panel, it is a real root of f.
    """
    out[:, :count] = 0.0
    for _ in range(2):
        on_panel = abs(own) < 1
        t = complex(own) if on_panel else _root(powers, 0j)
        own = 2.0
        if t.imag == 0 and abs(t.real) == 1:  # rounding, on a tiny panel far from its anchor
            t *= 1 + abs(_ASIDE)
        if len(powers) > 2 and _ellipse(t) > _NEAR_ROOT:
            break
        _legendre_q(t, on_panel, count, legendre_q)
        to_ends = _modulus(t - 1) * _modulus(t + 1)
        out[1, 0] += (2 * legendre_q[1].real + math.log(to_ends)) / math.sqrt(2)
        for n in range(count):
            out[0, n] -= 2 * _NORMS[n] * legendre_q[n].imag
            if n:
                out[1, n] += (legendre_q[n + 1] - legendre_q[n - 1]).real / _NORMS[n]
        for n in range(len(powers) - 2, 0, -1):
            powers[n] += t * powers[n + 1]
        powers = powers[1:]
        if len(powers) == 1:
            out[1, 0] += math.sqrt(2) * math.log(_modulus(powers[0]))
            return
    size = max(count, count // 2 + _SMOOTH_POINTS)
    for b in range(size):
        value, slope, _ = _taylor(powers, complex(gauss.points[size, b]))
        square, root = value.real**2 + value.imag**2, math.sqrt(gauss.weights[size, b])
        turning, log = root * (slope * value.conjugate()).imag / square, root * math.log(square) / 2
        for n in range(count):
            out[0, n] += turning * gauss.to_values[size, b, n]
            out[1, n] += log * gauss.to_values[size, b, n]


@compiled
def _legendre_q(t: complex, on_panel: bool, last: int, out: Complexes) -> None:
    """Q_n(t) = ½∫ P_n(s)/(t − s) ds up to n = ``last``: upwards while that is stable, else down."""
    below, above = _modulus(t + 1), _modulus(t - 1)
    angle = 0.0 if on_panel else math.atan2(-2 * t.imag, (t.real - 1) * (t.real + 1) + t.imag**2)
    first = complex(math.log(below / above), angle) / 2
    ellipse = max((below + above) / 2, 1.0)
    rate = math.acosh(ellipse)
    if rate * last < 5:
        out[0], out[1] = first, t * first - 1
        for n in range(1, last):
            out[n + 1] = ((2 * n + 1) * t * out[n] - n * out[n - 1]) * (1 / (n + 1))
        return
    # Miller's method, for Q_n·ellipseⁿ, which cannot overflow.
    after, value, shrink = 0j, 1 + 0j, 1 / ellipse
    for n in range(last + int(16 / rate) + 1, 0, -1):
        if n <= last:
            out[n] = value
        step = shrink / n
        after, value = value, (2 * n + 1) * step * t * value - (n + 1) * step * shrink * after
    out[0], factor = first, first / value
    for n in range(1, last + 1):
        factor *= shrink
        out[n] *= factor
