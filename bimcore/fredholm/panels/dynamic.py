"""The compiled fill of what k adds to the kernel, on the coarse mesh.

With w = kr·H1(kr), an entry of 1 − K(k) less its value at k = 0 is

    a·i·(w + 2i/π) + b·(k·H0(kr) − (2i/π)·k·log r),

where a holds n·d/r², and b the damping of `traps`. Since dw/dk = r²·k·H0, one Taylor series serves
both. Each Y holds (2/π)·J·log r, and between near panels that logarithm is replaced by the weight
which integrates it exactly: by log r + ``excess``.

On Robin and mixed walls b is instead the factor of i·(H0(kr) − (2i/π)·log r), a charge's field.
"""

from __future__ import annotations

import math

import numpy as np

from bimcore.base.arrays import Array, Complexes, Integers, Reals
from bimcore.base.compiled import allocating, compiled, inlined
from bimcore.fredholm.hankel import hankel_row
from bimcore.fredholm.series import taylor_step
from bimcore.fredholm.tiles import PANEL, interleave

_CHUNK = 64
# Where each quantity starts in one flat scratch array, so that the compiler sees no overlap.
_R, _A, _B, _EXCESS, _Z, _J0, _Y0, _J1, _Y1, _SQUARE, _SLOPE = range(0, 11 * _CHUNK, _CHUNK)
_JA, _JB, _JC, _YA, _YB, _YC = range(11 * _CHUNK, 17 * _CHUNK, _CHUNK)
_AX, _AY, _OX, _OY, _NX, _NY, _ROOT, _DAMPING, _WORK = range(17 * _CHUNK, 26 * _CHUNK, _CHUNK)
_TWO_OVER_PI = 2 / math.pi


@compiled
def _add_taylor(work: Reals, k0: float, reach: float, damped: bool, sums: Reals) -> None:
    """Add a chunk's Taylor coefficients in (k − k0)/reach to ``sums[2n + part]``."""
    for i in range(_CHUNK):
        work[_Z + i] = k0 * work[_R + i]
    hankel_row(work[_Z:], _CHUNK, work[_J0:], work[_Y0:], work[_J1:], work[_Y1:])
    for i in range(_CHUNK):
        z, step = work[_Z + i], reach * work[_R + i]
        work[_SQUARE + i], work[_SLOPE + i] = step * step, work[_B + i] * reach / (step * step)
        work[_JA + i], work[_JB + i], work[_JC + i] = 0, z * work[_J1 + i], step * z * work[_J0 + i]
        work[_YA + i], work[_YB + i], work[_YC + i] = 0, z * work[_Y1 + i], step * z * work[_Y0 + i]
    for n in range(len(sums) // 2):
        static = 0.0 if n else _TWO_OVER_PI
        for i in range(_CHUNK):
            j0, j1, y0, y1 = work[_JB + i], work[_JC + i], work[_YB + i], work[_YC + i]
            a, b, excess = (
                work[_A + i],
                (n + 1) * work[_SLOPE + i],
                _TWO_OVER_PI * work[_EXCESS + i],
            )
            sums[2 * n, i] += b * j1 - a * ((y0 + static) + excess * j0)
            sums[2 * n + 1, i] += a * j0 + b * (y1 + excess * j1)
            square = work[_SQUARE + i]
            work[_JC + i] = taylor_step(n, reach / k0, square, j1, j0, work[_JA + i])
            work[_YC + i] = taylor_step(n, reach / k0, square, y1, y0, work[_YA + i])
            work[_JA + i], work[_JB + i], work[_YA + i], work[_YB + i] = j0, j1, y0, y1
    if damped:
        for i in range(_CHUNK):
            if work[_B + i]:
                log = _TWO_OVER_PI * work[_B + i] * (math.log(work[_R + i]) + work[_EXCESS + i])
                sums[1, i] -= k0 * log
                sums[3, i] -= reach * log


@compiled
def _add_with_charges(work: Reals, k0: float, reach: float, sums: Reals) -> None:
    """The same where b belongs to H0. The recurrence is that of `bimcore.fredholm.mixed`."""
    for i in range(_CHUNK):
        work[_Z + i] = k0 * work[_R + i]
    hankel_row(work[_Z:], _CHUNK, work[_J0:], work[_Y0:], work[_J1:], work[_Y1:])
    for i in range(_CHUNK):
        z, log = work[_Z + i], math.log(work[_R + i]) + work[_EXCESS + i]
        work[_JA + i], work[_JB + i], work[_JC + i] = 0, work[_J0 + i], z * work[_J1 + i]
        work[_YA + i], work[_YB + i], work[_YC + i] = 0, work[_Y0 + i], z * work[_Y1 + i]
        sums[0, i] += _TWO_OVER_PI * (work[_B + i] * log - work[_A + i])
    ratio = reach / k0
    for n in range(len(sums) // 2):
        step = ratio / (n + 1)
        for i in range(_CHUNK):
            hj, wj, hy, wy = work[_JB + i], work[_JC + i], work[_YB + i], work[_YC + i]
            a, b, growth = work[_A + i], work[_B + i], step * work[_Z + i] ** 2
            regular = a * wj + b * hj
            sums[2 * n, i] -= a * wy + b * hy + _TWO_OVER_PI * work[_EXCESS + i] * regular
            sums[2 * n + 1, i] += regular
            work[_JC + i] = growth * (hj + ratio * work[_JA + i])
            work[_YC + i] = growth * (hy + ratio * work[_YA + i])
            work[_JA + i], work[_JB + i] = hj, -step * (wj + n * hj)
            work[_YA + i], work[_YB + i] = hy, -step * (wy + n * hy)


@compiled
def _add_multiple(factor: complex, terms: Reals, sums: Reals) -> None:
    """Add factor·terms to ``sums``. In both, rows of real and imaginary parts alternate."""
    for n in range(0, len(sums), 2):
        for i in range(_CHUNK):
            sums[n, i] += factor.real * terms[n, i] - factor.imag * terms[n + 1, i]
            sums[n + 1, i] += factor.real * terms[n + 1, i] + factor.imag * terms[n, i]


@inlined
def _chords(
    work: Reals,
    table: Reals,
    j: int,
    far: Reals,
    g: int,
    scale: float,
    wall_sign: int,
    dipoles: bool,
    harmless: float,
) -> None:
    """Put r, a and b into ``work`` for one source. Near pairs get no weight and a harmless r."""
    bx, by, px, py, mx, my = (
        table[0, j],
        table[1, j],
        table[2, j],
        table[3, j],
        table[4, j],
        table[5, j],
    )
    for i in range(_CHUNK):
        dx = (work[_AX + i] - bx) + (work[_OX + i] - px)
        dy = (work[_AY + i] - by) + (work[_OY + i] - py)
        square = dx * dx + dy * dy if far[g, i] else harmless * harmless
        along = mx * dx + my * dy if dipoles else -work[_NX + i] * dx - work[_NY + i] * dy
        weight = far[g, i] * scale * work[_ROOT + i]
        work[_R + i] = math.sqrt(square)
        work[_A + i], work[_B + i] = (
            wall_sign * weight * along / square,
            weight * work[_DAMPING + i],
        )


@allocating
def fill_far(
    table: Reals,
    panel: Integers,
    near: Array,
    layers: Reals,
    characters: Complexes,
    wall_sign: int,
    dipoles: bool,
    laplace: Reals,
    logs: Reals,
    k0: float,
    reach: float,
    mixing: Reals,
    double: Reals,
    single: Array,
) -> None:
    """Write every term: the static matrices, given transposed, and Gauss's rule for far pairs.

    The rows of ``table`` are each point's anchor, offset and normal, its √weight and its damping.
    The first axis of a static matrix has its real part, and its imaginary part if it has one.
    ``layers`` is empty on plain walls. On others its rows are each unknown's dipole and charge.
    """
    size = laplace.shape[1]
    work, far = np.zeros(_WORK), np.empty((len(characters), _CHUNK))
    sums, mixed = np.empty((mixing.shape[1], _CHUNK)), np.empty((len(mixing), _CHUNK))
    image = np.empty_like(sums)
    for first in range(0, size, _CHUNK):
        count = min(_CHUNK, size - first)
        for row in range(len(table)):
            for i in range(_CHUNK):
                work[_AX + row * _CHUNK + i] = table[row, first + min(i, count - 1)]
        absorbing = work[_DAMPING:].max() > 0
        for j in range(size):
            sums[:] = 0.0
            for part in range(len(laplace)):
                for i in range(count):
                    sums[part, i] = laplace[part, j, first + i]
            for part in range(len(logs)):
                for i in range(count):  # times ik
                    log = (1 - 2 * part) * logs[part, j, first + i]
                    sums[1 - part, i] += k0 * log
                    sums[3 - part, i] += reach * log
            for g, character in enumerate(characters):
                source = g * size + j
                if j == 0 or panel[source] != panel[source - 1]:
                    for i in range(_CHUNK):
                        far[g, i] = not near[panel[first + min(i, count - 1)], panel[source]]
                scale = (1.0 if character.imag else character.real) * table[6, source] / 2
                _chords(work, table, source, far, g, scale, wall_sign, dipoles, 3 / k0)
                target = image if character.imag else sums
                if character.imag:
                    image[:] = 0.0
                if len(layers):
                    for i in range(_CHUNK):
                        work[_A + i] *= layers[0, j]
                        work[_B + i] = -layers[1, j] * far[g, i] * scale * work[_ROOT + i]
                    _add_with_charges(work, k0, reach, target)
                else:
                    _add_taylor(work, k0, reach, absorbing, target)
                if character.imag:
                    _add_multiple(character, image, sums)
            np.dot(mixing, sums, mixed)
            for p in range(-(-count // PANEL)):
                for n in range(len(double)):
                    interleave(mixed, 2 * n, p * PANEL, double[n, first // PANEL + p], j)
                for n in range(len(single)):
                    top = 2 * (len(double) + n)
                    interleave(mixed, top, p * PANEL, single[n, first // PANEL + p], j)


@allocating
def add_near(
    entries: Reals,
    pairs: Integers,
    starts: Integers,
    left: Reals,
    right: Reals,
    points: Integers,
    unknowns: Integers,
    characters: Complexes,
    dipoles: bool,
    damped: bool,
    plain: bool,
    k0: float,
    reach: float,
    mixing: Reals,
    double: Complexes,
    single: Array,
) -> None:
    """Add the near blocks. ``entries`` are r, a, b and the excess on finer Gauss points.

    A block is taken from those points to the unknowns by the rows of ``left`` and ``right``.
    """
    work = np.zeros(_WORK)
    sums, mixed = np.empty((mixing.shape[1], _CHUNK)), np.empty((len(mixing), _CHUNK))
    for pair in range(len(pairs)):
        i, (g, j) = pairs[pair, 0], divmod(pairs[pair, 1], len(points))
        # Charges take the transpose, in which the inverse map brings the image home.
        character = characters[g] if dipoles else characters[g].conjugate()
        height, width, total = points[i], points[j] + 1, starts[pair + 1] - starts[pair]
        values = np.empty((len(mixing), total))
        for first in range(0, total, _CHUNK):
            for n in range(4):
                for m in range(_CHUNK):
                    work[n * _CHUNK + m] = entries[n, starts[pair] + min(first + m, total - 1)]
            sums[:] = 0.0
            if plain:
                _add_taylor(work, k0, reach, damped, sums)
            else:
                _add_with_charges(work, k0, reach, sums)
            np.dot(mixing, sums, mixed)
            for n in range(len(mixed)):
                for m in range(min(_CHUNK, total - first)):
                    values[n, first + m] = mixed[n, m]
        rows = left[unknowns[i] : unknowns[i + 1], :height].copy()
        columns = right[unknowns[j] : unknowns[j + 1], :width].T.copy()
        halfway = np.dot(values.reshape(-1, width), columns)
        for n in range(len(mixing) // 2):
            real = np.dot(rows, halfway[2 * n * height : (2 * n + 1) * height])
            imaginary = np.dot(rows, halfway[(2 * n + 1) * height : (2 * n + 2) * height])
            for a in range(real.shape[0]):
                for b in range(real.shape[1]):
                    row, column = unknowns[i] + a, unknowns[j] + b
                    row, column = (row, column) if dipoles else (column, row)
                    value = character * complex(real[a, b], imaginary[a, b])
                    if n < len(double):
                        double[n, row // PANEL, column, row % PANEL] += value
                    else:
                        single[n - len(double), row // PANEL, column, row % PANEL] += value
