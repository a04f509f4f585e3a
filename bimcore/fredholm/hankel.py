"""The Hankel functions H0 = J0 + iY0 and H1 = J1 + iY1 of many positive arguments at once.

From z = 32 up, a branch-free loop sums Hankel's large-argument series (DLMF 10.17.5) with a
polynomial sine and cosine, and vectorises. Smaller arguments are then patched: one by one from
piecewise polynomials down to 2, and by a vectorised power series (DLMF 10.8.1) below.
"""

import math
from typing import Any

import numpy as np
from numba.core import cgutils
from numpy.polynomial import chebyshev
from numpy.typing import DTypeLike
from scipy import special

from bimcore.base.arrays import Array, Complexes, Reals
from bimcore.base.compiled import compiled, inlined, intrinsic

_FAR = 32.0
_SMALL = 2.0
_CELLS_PER_UNIT = 16
_DEGREE = 7
_SINGLE_SHARE = 0.6
"""Of the terms of a series: the rest are below single precision."""
_Four = tuple[float, float, float, float]
"""J0, Y0, J1 and Y1."""


def _asymptotic(order: int, first: int) -> tuple[float, ...]:
    """The series P (``first`` = 0) or zQ (``first`` = 1), in powers of 1/z², highest first."""
    a = np.cumprod([1.0] + [(4 * order**2 - (2 * n - 1) ** 2) / (8 * n) for n in range(1, 14)])
    return tuple((a[first::2] * (-1.0) ** np.arange(7))[::-1])


def _table() -> Reals:
    """J0, Y0, J1, Y1 on each cell of [2, 32), in powers of the offset in [-1, 1], highest first."""
    x = chebyshev.chebpts1(_DEGREE + 1)
    cells = np.arange(int((_FAR - _SMALL) * _CELLS_PER_UNIT))
    z = _SMALL + (cells[:, None] + (x + 1) / 2) / _CELLS_PER_UNIT
    h0, h1 = special.hankel1(0, z), special.hankel1(1, z)
    values = np.stack([h0.real, h0.imag, h1.real, h1.imag], axis=-1)
    return np.ascontiguousarray(np.linalg.solve(np.vander(x), values))


def _power_series() -> Reals:
    """J0, 2J1/z and the regular parts of Y0 and Y1, in powers of z²/4, highest first."""
    n = np.arange(13)
    j0 = (-1.0) ** n / special.factorial(n) ** 2
    j1 = j0 / (n + 1)
    psi = special.digamma(n + 1)
    return np.array(np.stack([j0, j1, j0 * psi, j1 * (psi + 0.5 / (n + 1))])[:, ::-1])


_P0, _Q0, _P1, _Q1 = (_asymptotic(order, first) for order in (0, 1) for first in (0, 1))
_COS = tuple((-1) ** n / math.factorial(2 * n) for n in range(10, -1, -1))
_SIN = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(10, -1, -1))
_PI_HEAD = float(np.float32(math.pi))  # short, so that its multiples are exact
_PI_REST = (math.pi - _PI_HEAD) + math.sin(math.pi)
_TABLE = _table()
_J0, _J1, _Y0, _Y1 = map(tuple, _power_series())


@intrinsic
def _horner(_: Any, coefficients: Any, x: Any) -> Any:
    """A polynomial, term by term: a loop here can keep the caller's from vectorising."""
    used = len(coefficients) if x.bitwidth == 64 else math.ceil(_SINGLE_SHARE * len(coefficients))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        terms = cgutils.unpack_tuple(builder, values[0])[-used:]
        total, *rest = (context.cast(builder, term, coefficients.dtype, x) for term in terms)
        for coefficient in rest:
            total = builder.fmul(total, values[1], flags=("contract",))
            total = builder.fadd(total, coefficient, flags=("contract",))
        return total

    return x(coefficients, x), generate


@compiled
def hankel_row(z: Reals, count: int, j0: Array, y0: Array, j1: Array, y1: Array) -> None:
    """Fill the first ``count`` entries of the four outputs from those of ``z`` > 0.

    The outputs may be in single precision, which is three times as fast.
    """
    near = small = 0
    for i in range(count):
        near += z[i] < _FAR
        small += z[i] < _SMALL
    # The phase needs double precision. Two loops let the rest use the outputs' own.
    for i in range(count if near < count else 0):
        x = max(z[i], _FAR)
        turns = np.rint(x * (1 / math.pi))
        j0[i] = (x - turns * _PI_HEAD) - turns * _PI_REST
        y0[i] = x * (1 - 2 * (turns - 2 * np.floor(turns / 2)))
    kind = j0.dtype.type
    for i in range(count if near < count else 0):
        t, root = j0[i], kind(1) / np.sqrt(abs(y0[i]))
        size = np.copysign(root, y0[i]) * kind(1 / math.sqrt(math.pi))
        cos, sin = _horner(_COS, t * t), t * _horner(_SIN, t * t)
        re, im = size * (cos + sin), size * (sin - cos)
        inverse = root * root
        square = inverse * inverse
        p0, q0 = _horner(_P0, square), inverse * _horner(_Q0, square)
        p1, q1 = _horner(_P1, square), inverse * _horner(_Q1, square)
        j0[i], y0[i] = re * p0 - im * q0, im * p0 + re * q0
        j1[i], y1[i] = im * p1 + re * q1, im * q1 - re * p1
    for i in range(count if near else 0):
        if z[i] < _SMALL:
            y0[i] = math.log(z[i] / 2)
        elif z[i] < _FAR:
            j0[i], y0[i], j1[i], y1[i] = _from_table(z[i])
    for i in range(count if small else 0):
        values = _from_powers(z[i], np.float64(y0[i]))
        if z[i] < _SMALL:
            j0[i], y0[i], j1[i], y1[i] = values


@inlined
def _from_table(z: float) -> _Four:
    place = (z - _SMALL) * _CELLS_PER_UNIT
    cell = np.uintp(place)
    x = 2 * (place - cell) - 1
    a = b = c = d = 0.0
    for n in range(_DEGREE + 1):
        a, b = a * x + _TABLE[cell, n, 0], b * x + _TABLE[cell, n, 1]
        c, d = c * x + _TABLE[cell, n, 2], d * x + _TABLE[cell, n, 3]
    return a, b, c, d


@inlined
def _from_powers(z: float, log: float) -> _Four:
    """With ``log`` = log(z/2), which would keep the caller's loop from vectorising."""
    square = z * z / 4
    j0, j1 = _horner(_J0, square), _horner(_J1, square) * z / 2
    y0 = (log * j0 - _horner(_Y0, square)) * (2 / math.pi)
    y1 = (log * j1 - 1 / z - _horner(_Y1, square) * z / 2) * (2 / math.pi)
    return j0, y0, j1, y1


def bessel(z: Array, dtype: DTypeLike = float) -> Array:
    """[[J0, Y0], [J1, Y1]] for an array of positive ``z``, in single or double precision."""
    flat = np.ascontiguousarray(z, dtype=float).ravel()
    values = np.empty((4, flat.size), dtype)
    hankel_row(flat, flat.size, *values)
    return values.reshape(2, 2, *np.shape(z))


def hankel(z: Array) -> tuple[Complexes, Complexes]:
    """H0(z) and H1(z) of the first kind, for an array of positive ``z``."""
    (j0, y0), (j1, y1) = bessel(z)
    return j0 + 1j * y0, j1 + 1j * y1
