"""The compiled fill of what k adds to the kernel, on the coarse mesh.

With w = kr·H1(kr), an entry of 1 − K(k) less its value at k = 0 is

    a·i·(w + 2i/π) + (i·b + θ·k)·(H0(kr) − (2i/π)·log r) + k²·(i·c·H0(kr) + e),

where a holds a dipole's n·d/r², b a charge, and θ the damping of `traps`. Only the normal
derivative of a dipole's field has c and e. Each Y holds (2/π)·J·log r, and between near panels that
logarithm is replaced by the weight which integrates it exactly: by log r + ``excess``.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bimcore.base.arrays import Array, Complexes, Reals
from bimcore.base.compiled import allocating, compiled, inlined
from bimcore.fredholm.dense.tiles import STRIP, interleave
from bimcore.fredholm.hankel import hankel_row
from bimcore.fredholm.panels.equation import kernel_factors
from bimcore.fredholm.panels.pairs import CHUNK, FarPairs, NearPairs, near_block
from bimcore.fredholm.series import bessel_step

# Where each quantity starts in one flat scratch array, so that the compiler sees no overlap.
_R, _A, _B, _THETA, _EXCESS, _C, _E, _Z, _J0, _Y0, _J1, _Y1 = range(0, 12 * CHUNK, CHUNK)
_J_LAG, _Y_LAG, _KJ_LAG, _KY_LAG = range(12 * CHUNK, 16 * CHUNK, CHUNK)
_AX, _AY, _OX, _OY, _NX, _NY, _ROOT, _DAMPING = range(16 * CHUNK, 24 * CHUNK, CHUNK)
_VALUE, _SLOPE, _DIPOLE, _CHARGE, _WORK = range(24 * CHUNK, 29 * CHUNK, CHUNK)
_TWO_OVER_PI = 2 / math.pi


class Terms(NamedTuple):
    """The `Series` of a `DensePencil`, and the arrays of its terms."""

    k0: float
    reach: float
    mixing: Reals
    double: Complexes
    single: Array


class StaticPart(NamedTuple):
    """Transposed matrices at k = 0, each a stack of its real part and any imaginary part."""

    laplace: Reals
    """1 − K(0)."""
    logs: Reals
    """The damping's part over ik. It is empty if there is no damping."""


@compiled
def _add_taylor(work: Reals, k0: float, reach: float, sums: Reals) -> None:
    """Add a chunk's Taylor coefficients in (k − k0)/reach to ``sums[2n + part]``."""
    with_h0 = with_square = 0
    for i in range(CHUNK):
        work[_Z + i] = k0 * work[_R + i]
        with_h0 += (work[_B + i] != 0) | (work[_THETA + i] != 0)
        with_square += (work[_C + i] != 0) | (work[_E + i] != 0)
    hankel_row(work[_Z:], CHUNK, work[_J0:], work[_Y0:], work[_J1:], work[_Y1:])
    for i in range(CHUNK if with_h0 else 0):
        log = _TWO_OVER_PI * (math.log(work[_R + i]) + work[_EXCESS + i])
        sums[0, i] += work[_B + i] * log
        sums[1, i] -= k0 * work[_THETA + i] * log
        sums[3, i] -= reach * work[_THETA + i] * log
    for i in range(CHUNK):
        work[_J1 + i] *= work[_Z + i]
        work[_Y1 + i] *= work[_Z + i]
        work[_J_LAG + i] = work[_Y_LAG + i] = work[_KJ_LAG + i] = work[_KY_LAG + i] = 0.0
    ratio = reach / k0
    for n in range(len(sums) // 2):
        static = 0.0 if n else _TWO_OVER_PI
        of_square = (1.0, 2 * ratio, ratio * ratio, 0.0)[min(n, 3)] * k0 * k0
        for i in range(CHUNK if with_square else 0):
            kj, ky = (
                work[_J0 + i] + ratio * work[_J_LAG + i],
                work[_Y0 + i] + ratio * work[_Y_LAG + i],
            )
            kkj, kky = kj + ratio * work[_KJ_LAG + i], ky + ratio * work[_KY_LAG + i]
            c, excess = k0 * k0 * work[_C + i], _TWO_OVER_PI * work[_EXCESS + i]
            sums[2 * n, i] += of_square * work[_E + i] - c * (kky + excess * kkj)
            sums[2 * n + 1, i] += c * kkj
            work[_KJ_LAG + i], work[_KY_LAG + i] = kj, ky
        for i in range(CHUNK):
            hj, hy, wj, wy = work[_J0 + i], work[_Y0 + i], work[_J1 + i], work[_Y1 + i]
            kj, ky = hj + ratio * work[_J_LAG + i], hy + ratio * work[_Y_LAG + i]
            a, b, theta = work[_A + i], work[_B + i], k0 * work[_THETA + i]
            excess, regular = _TWO_OVER_PI * work[_EXCESS + i], a * wj + b * hj
            sums[2 * n, i] += theta * kj - (a * (wy + static) + b * hy + excess * regular)
            sums[2 * n + 1, i] += regular + theta * (ky + excess * kj)
            square = work[_Z + i] * work[_Z + i]
            work[_J_LAG + i], work[_Y_LAG + i] = hj, hy
            work[_J0 + i], work[_J1 + i] = bessel_step(n, ratio, square, hj, wj, kj)
            work[_Y0 + i], work[_Y1 + i] = bessel_step(n, ratio, square, hy, wy, ky)


@compiled
def _add_multiple(factor: complex, terms: Reals, sums: Reals) -> None:
    """Add factor·terms to ``sums``. In both, rows of real and imaginary parts alternate."""
    for n in range(0, len(sums), 2):
        for i in range(CHUNK):
            sums[n, i] += factor.real * terms[n, i] - factor.imag * terms[n + 1, i]
            sums[n + 1, i] += factor.real * terms[n + 1, i] + factor.imag * terms[n, i]


@inlined
def _chords(work: Reals, table: Reals, j: int, far: Reals, scale: float, k0: float) -> None:
    """Put r, a, b, c and θ into ``work`` for the source j. Near pairs get no weight, and any r."""
    bx, by, px, py = table[0, j], table[1, j], table[2, j], table[3, j]
    other, source = (table[4, j], table[5, j]), (table[10, j], table[11, j])
    scale *= table[6, j] / 2
    for i in range(CHUNK):
        dx = (work[_AX + i] - bx) + (work[_OX + i] - px) if far[i] else 3 / k0
        dy = (work[_AY + i] - by) + (work[_OY + i] - py)
        normal, row = (work[_NX + i], work[_NY + i]), (work[_VALUE + i], work[_SLOPE + i])
        a, b, c = kernel_factors((dx, dy), normal, other, row, source)
        weight = far[i] * scale * work[_ROOT + i]
        work[_R + i], work[_THETA + i] = math.sqrt(dx * dx + dy * dy), weight * work[_DAMPING + i]
        work[_A + i], work[_B + i], work[_C + i] = weight * a, weight * b, weight * c


@inlined
def _start_column(static: StaticPart, j: int, first: int, terms: Terms, sums: Reals) -> None:
    """Start the Taylor coefficients of a chunk of column j with the static part."""
    laplace, logs = static
    count = min(CHUNK, laplace.shape[1] - first)
    sums[:] = 0.0
    for part in range(len(laplace)):
        for i in range(count):
            sums[part, i] = laplace[part, j, first + i]
    for part in range(len(logs)):
        for i in range(count):  # times ik
            log = (1 - 2 * part) * logs[part, j, first + i]
            sums[1 - part, i] += terms.k0 * log
            sums[3 - part, i] += terms.reach * log


@allocating
def fill_far(kernel: FarPairs, static: StaticPart, characters: Complexes, terms: Terms) -> None:
    """Write every term: the static part, and Gauss's rule for the far pairs."""
    k0, reach, mixing = terms.k0, terms.reach, terms.mixing
    double, single = terms.double.view(np.float64), terms.single.view(np.float32)
    size, panel = static.laplace.shape[1], kernel.panel
    work, far = np.zeros(_WORK), np.empty((len(characters), CHUNK))
    sums, mixed = np.empty((mixing.shape[1], CHUNK)), np.empty((len(mixing), CHUNK))
    image = np.empty_like(sums)
    for first in range(0, size, CHUNK):
        count = min(CHUNK, size - first)
        for row in range(len(kernel.points)):
            for i in range(CHUNK):
                work[_AX + row * CHUNK + i] = kernel.points[row, first + min(i, count - 1)]
        for j in range(size):
            _start_column(static, j, first, terms, sums)
            for g, character in enumerate(characters):
                source = g * size + j
                if j == 0 or panel[source] != panel[source - 1]:
                    for i in range(CHUNK):
                        far[g, i] = not kernel.near[panel[first + min(i, count - 1)], panel[source]]
                sign = 1.0 if character.imag else character.real
                _chords(work, kernel.points, source, far[g], sign, k0)
                if character.imag:
                    image[:] = 0.0
                    _add_taylor(work, k0, reach, image)
                    _add_multiple(character, image, sums)
                else:
                    _add_taylor(work, k0, reach, sums)
            np.dot(mixing, sums, mixed)
            for s in range(-(-count // STRIP)):
                for n in range(len(double)):
                    interleave(mixed, 2 * n, s * STRIP, double[n, first // STRIP + s], j)
                for n in range(len(single)):
                    top = 2 * (len(double) + n)
                    interleave(mixed, top, s * STRIP, single[n, first // STRIP + s], j)


@allocating
def add_near(near: NearPairs, characters: Complexes, transposed: bool, terms: Terms) -> None:
    """Add the blocks of the near pairs, or their transposes."""
    k0, reach, mixing, double, single = terms
    work, sums = np.zeros(_WORK), np.empty((mixing.shape[1], CHUNK))
    for pair in range(len(near.pairs)):
        i, (g, j) = near.pairs[pair, 0], divmod(near.pairs[pair, 1], len(near.order))
        start, total = near.starts[pair], near.starts[pair + 1] - near.starts[pair]
        values = np.empty((total + CHUNK, len(mixing)))
        for first in range(0, total, CHUNK):
            for n in range(len(near.entries)):
                for m in range(CHUNK):
                    work[n * CHUNK + m] = near.entries[n, start + min(first + m, total - 1)]
            sums[:] = 0.0
            _add_taylor(work, k0, reach, sums)
            np.dot(sums.T, mixing.T, values[first : first + CHUNK])
        block = near_block(near, i, j, values).view(np.complex128)
        # In the transpose the image is the target, which the inverse map brings home.
        character = characters[g].conjugate() if transposed else characters[g]
        for a in range(block.shape[0]):
            for b in range(block.shape[1]):
                row, column = near.unknowns[i] + a, near.unknowns[j] + b
                row, column = (column, row) if transposed else (row, column)
                for n in range(len(double)):
                    double[n, row // STRIP, column, row % STRIP] += character * block[a, b, n]
                for n, value in enumerate(block[a, b, len(double) :]):
                    single[n, row // STRIP, column, row % STRIP] += character * value
