"""The compiled sums behind a layer potential: panel by panel nearby, as one Bessel series afar.

Both give the real part of Σ q·(i/4)·H0(k|x − y|) over sources y with complex strengths q, or for
``dipoles`` of −Σ q·(i/4)·∂H0(k|x − y|)/∂n(y).
"""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import legendre

from bimcore.base.arrays import Complexes, Reals
from bimcore.base.compiled import allocating, compiled
from bimcore.fredholm.hankel import hankel_row
from bimcore.states.panels import ORDER, POINTS, TO_SERIES, WEIGHTS

CLOSE = 1.5
"""Within this many of its radii from its middle, a panel's own rule will not do."""
_HALVES = np.array(
    [(legendre.legvander((POINTS + side) / 2, ORDER - 1) @ TO_SERIES).T for side in (-1, 1)]
).copy()
_DEEPEST = 60


@allocating
def panel_sums(
    targets: Complexes,
    anchors: Complexes,
    table: Reals,
    k: float,
    dipoles: bool,
    floor: float,
    result: Reals,
) -> None:
    """Add the panels to ``result``, halving those close to a target down to the length ``floor``.

    ``table[panel]`` holds the real and imaginary parts of the offsets, the velocities and the
    density. A target that comes closer to dipoles than ``floor`` gets their density instead,
    which is a state's value on the wall.
    """
    count = len(anchors)
    shapes = np.empty((count, 3))
    for panel in range(count):
        shapes[panel, 0], shapes[panel, 1], shapes[panel, 2] = _extent(table[panel])
    work = np.empty((7, ORDER * (count + 8 * _DEEPEST)))
    stack = np.empty((_DEEPEST + 2, 6, ORDER))
    for i in range(len(targets)):
        filled, touches = 0, False
        for panel in range(count):
            z = targets[i] - anchors[panel]
            dx, dy = z.real - shapes[panel, 0], z.imag - shapes[panel, 1]
            if dx * dx + dy * dy > shapes[panel, 2]:
                filled = _gather(z, table[panel], k, dipoles, work, filled)
                continue
            _halve(table[panel], stack[1], stack[0])
            depth = 2
            while depth and not touches:
                depth -= 1
                part = stack[depth]
                x, y, reach = _extent(part)
                close = (z.real - x) ** 2 + (z.imag - y) ** 2 <= reach
                if close and reach > floor**2 and depth < _DEEPEST - 1:
                    _halve(part, stack[depth + 2], stack[depth + 1])
                    _move(stack[depth + 2], part)
                    depth += 2
                elif close and dipoles:
                    result[i], touches = part[4, ORDER // 2], True
                else:
                    filled = _gather(z, part, k, dipoles, work, filled)
                    if filled > ORDER * (7 * _DEEPEST + panel):
                        result[i] += _total(work, filled, dipoles)
                        filled = 0
        if not touches:
            result[i] += _total(work, filled, dipoles)


@compiled
def _extent(panel: Reals) -> tuple[float, float, float]:
    """A panel's middle, and the square of the distance within which a target is close."""
    half = ORDER // 2
    x, y = (panel[0, half - 1] + panel[0, half]) / 2, (panel[1, half - 1] + panel[1, half]) / 2
    first = (panel[0, 0] - x) ** 2 + (panel[1, 0] - y) ** 2
    last = (panel[0, ORDER - 1] - x) ** 2 + (panel[1, ORDER - 1] - y) ** 2
    return x, y, CLOSE**2 * max(first, last)


@compiled
def _halve(panel: Reals, first: Reals, second: Reals) -> None:
    for row in range(6):
        scale = 0.5 if 2 <= row < 4 else 1.0
        # Interpolating differences keeps the digits of a panel much shorter than its offsets.
        base = scale * panel[row, ORDER // 2]
        for j in range(ORDER):
            first[row, j] = second[row, j] = 0.0
        for m in range(ORDER):
            value = scale * panel[row, m] - base
            for j in range(ORDER):
                first[row, j] += value * _HALVES[0, m, j]
                second[row, j] += value * _HALVES[1, m, j]
        for j in range(ORDER):
            first[row, j] += base
            second[row, j] += base


@compiled
def _move(source: Reals, target: Reals) -> None:
    for row in range(6):
        for j in range(ORDER):
            target[row, j] = source[row, j]


@compiled
def _gather(z: complex, panel: Reals, k: float, dipoles: bool, work: Reals, filled: int) -> int:
    """Append kr and the factors of Y and J for one panel's points to the rows of ``work``."""
    argument, of_y, of_j = work[0, filled:], work[1, filled:], work[2, filled:]
    for j in range(ORDER):
        dx, dy, vx, vy = z.real - panel[0, j], z.imag - panel[1, j], panel[2, j], panel[3, j]
        r = math.sqrt(dx * dx + dy * dy)
        r = r if r > 0 else 1e-14 / k
        factor = k * (dx * vy - dy * vx) / r if dipoles else -math.sqrt(vx * vx + vy * vy)
        argument[j] = k * r
        of_y[j] = factor * WEIGHTS[j] * panel[4, j]
        of_j[j] = factor * WEIGHTS[j] * panel[5, j]
    return filled + ORDER


@compiled
def _total(work: Reals, filled: int, dipoles: bool) -> float:
    hankel_row(work[0], filled, work[3], work[4], work[5], work[6])
    regular, singular = (work[5], work[6]) if dipoles else (work[3], work[4])
    total = 0.0
    for j in range(filled):
        total += work[1, j] * singular[j] + work[2, j] * regular[j]
    return total / 4


@allocating
def bessel_series(
    sources: Complexes, strengths: Complexes, normals: Complexes, k: float, dipoles: bool, last: int
) -> Complexes:
    """The a_0 … a_last of Re Σ a_m·J_m(kr)·exp(imθ), the field near 0 of distant sources.

    By Graf's addition theorem (DLMF 10.23.7), from the upward recurrence of H_m at the sources.
    """
    count = len(sources)
    z, j0, y0, j1, y1 = np.empty((5, count))
    for j in range(count):
        z[j] = k * abs(sources[j])
    hankel_row(z, count, j0, y0, j1, y1)
    series = np.zeros(last + 1, np.complex128)
    for j in range(count):
        turn, step = k * sources[j].conjugate() / z[j], 2 / z[j]
        q, normal = strengths[j] / -4, normals[j] * (k / 2)
        now, ahead = q.real * y0[j] + q.imag * j0[j], q.real * y1[j] + q.imag * j1[j]
        behind, here, phase = -ahead * turn.conjugate(), complex(now), turn
        for m in range(last + 1):
            following = ahead * phase
            series[m] += following * normal - behind * normal.conjugate() if dipoles else here
            behind, here, phase = here, following, phase * turn
            now, ahead = ahead, (m + 1) * step * ahead - now
    for m in range(1, last + 1):
        series[m] *= 2
    return series


@allocating
def series_values(series: Complexes, targets: Complexes, k: float) -> Reals:
    """Re Σ a_m·J_m(kr)·exp(imθ), by Miller's downward recurrence (DLMF 3.6(iii), 10.12.4)."""
    result = np.empty(len(targets))
    for i in range(len(targets)):
        target = targets[i] if k * abs(targets[i]) > 1e-14 else complex(1e-14 / k)
        turn, step = target / abs(target), 2 / (k * abs(target))
        now, above, norm, total = 1.0, 0.0, 0.0, 0j
        for m in range(len(series) - 1, 0, -1):
            total = (total + now * series[m]) * turn
            norm += 2 * now * (1 - m % 2)
            now, above = m * step * now - above, now
            if abs(now) > 1e30:
                now, above, norm, total = now * 1e-30, above * 1e-30, norm * 1e-30, total * 1e-30
        result[i] = (total + now * series[0]).real / (norm + now)
    return result
