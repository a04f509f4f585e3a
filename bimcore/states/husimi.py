"""The Poincaré–Husimi function, and how much of phase space it covers.

On a loop of length L, a function u of arclength is projected on coherent states:

    H(s, p) ∝ |∮ u(s′)·exp(−ikp·(s′ − s) − k·(s′ − s)²/2σ) ds′|² / √σ,    σ = L/2π,

with s′ running round the loop again and again. p is the sine of the angle of incidence.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft, sparse
from scipy.special import entr

from bimcore.base.arrays import Array, Reals
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.symmetric_region import SymmetricRegion

if TYPE_CHECKING:
    from xarray import DataArray

AXES = {"s": "arclength", "p": "sine of the angle of incidence"}
_REACH: dict[type, float] = {np.float32: 4.5, np.float64: 6.0}
"""The widths at which a coherent state is cut off, in s and in p. It is then 4e-5 and 2e-8."""
_SPREAD: dict[type, int] = {np.float32: 5, np.float64: 9}
"""The steps to each side over which a point is spread. The error is exp(−2π/3) to this power."""


def wall_ends(walls: SymmetricRegion) -> Reals:
    """The arclength at which each loop starts, and that at which the last ends."""
    return np.cumsum([0, *(sum(piece.length for piece in loop) for loop in walls.loops)])


def cell_counts(billiard: Billiard, k: float) -> tuple[int, int]:
    """Cells in s and p, at least three to the width of the outer wall's coherent states."""
    sigma = sum(piece.length for piece in billiard.loops[0]) / (2 * math.pi)
    along = math.ceil(3 * billiard.perimeter * math.sqrt(k / sigma))
    return max(400, along), max(201, 2 * math.ceil(3 * math.sqrt(k * sigma)) + 1)


def cell_middles(length: float, count: int) -> Reals:
    """The middles of ``count`` equal cells of [0, length]."""
    return (np.arange(count) + 0.5) * (length / count)


def cells_of(perimeter: float, along: int, across: int) -> tuple[Reals, Reals]:
    """The s and the p of the middles of equal cells of phase space."""
    return cell_middles(perimeter, along), cell_middles(2, across) - 1


def labelled(husimi: Reals, s: Reals, p: Reals, long_name: str) -> DataArray:
    """A Husimi function on those cells, as users get it."""
    from xarray import DataArray

    coords = {name: (name, x, {"long_name": AXES[name]}) for name, x in (("s", s), ("p", p))}
    return DataArray(husimi, coords, ("s", "p"), "husimi", {"long_name": long_name})


@dataclass(frozen=True, eq=False)
class Ring:
    """Functions on one loop at equal steps, without the waves too short for any coherent state."""

    start: float
    length: float
    samples: Array
    """One row for each function. Their precision is that of all the work."""


class Resampler:
    """Takes functions from the points of a quadrature rule to equal steps, for wavenumbers up to k.

    This is a nonuniform FFT. Each point is spread on a fine grid by a Gaussian, and the Gaussian is
    divided out of the grid's Fourier series. So a singular function needs no more than its rule.
    """

    def __init__(
        self, billiard: Billiard, arclength: Reals, weight: Reals, k: float, precision: type
    ) -> None:
        self._precision, self._loops = precision, []
        reach, spread = _REACH[precision], _SPREAD[precision]
        variance = 2 * spread / (3 * math.pi)  # in fine steps: it balances cut-off and aliasing
        bounds = wall_ends(billiard)
        owner = np.searchsorted(bounds[1:-1], arclength, side="right")
        for loop, (start, length) in enumerate(zip(bounds, np.diff(bounds), strict=False)):
            turns = k * length / (2 * math.pi)
            top = math.ceil(turns + reach * math.sqrt(turns)) + 1
            size = fft.next_fast_len(2 * (2 * top + 1), real=True)
            own = np.flatnonzero(owner == loop)
            place = (arclength[own, None] - start) * (size / length)
            near = np.floor(place).astype(int) + np.arange(1 - spread, 1 + spread)
            shares = np.exp((near - place) ** 2 / (-2 * variance)) * weight[own, None]
            where = (near % size).ravel(), np.repeat(own, 2 * spread)
            spreading = sparse.csr_array((shares.ravel(), where), (size, len(weight)))
            gain = np.exp(variance / 2 * (2 * math.pi / size * np.arange(top + 1)) ** 2)
            self._loops.append((start, length, spreading, gain[:, None] / billiard.perimeter))

    def __call__(self, values: Array) -> list[Ring]:
        """The columns of ``values`` on each loop. Each has a factor of its own."""
        scaled = values / np.linalg.norm(values, axis=0)
        parts = np.ascontiguousarray(scaled).view(float)  # a complex column becomes two
        rings = []
        for start, length, spreading, gain in self._loops:
            series = fft.rfft(spreading @ parts, axis=0)[: len(gain)] * gain
            count = fft.next_fast_len(2 * len(gain) - 1, real=True)
            samples: Array = np.ascontiguousarray(fft.irfft(series, count, axis=0), self._precision)
            if np.iscomplexobj(values):
                samples = samples.view(np.result_type(self._precision, 1j))
            rings.append(Ring(start, length, np.ascontiguousarray(samples.T)))
        return rings


class Projection:
    """H at the arclengths ``s`` and in ``across`` cells of p, for wavenumbers from ``lowest`` on.

    The stretch of wall about each s is split into its even and its odd part. Their products with
    cosines and sines give the amplitudes at p and −p together.
    """

    def __init__(self, rings: Sequence[Ring], s: Reals, across: int, lowest: float) -> None:
        precision = rings[0].samples.real.dtype.type
        self._p = (cell_middles(2, across) - 1)[across // 2 :].astype(precision)
        self._rows, self._across, self._loops = len(s), across, []
        owner = np.searchsorted([ring.start for ring in rings[1:]], s, side="right")
        for loop, ring in enumerate(rings):
            sigma, count = ring.length / (2 * math.pi), ring.samples.shape[1]
            step, rows = ring.length / count, np.flatnonzero(owner == loop)
            steps = np.arange(math.ceil(_REACH[precision] * math.sqrt(sigma / lowest) / step) + 1)
            place = (s[rows, None] - ring.start) / step
            near = np.rint(place).astype(int) + np.array([steps, -steps])[:, None]
            decay = ((near - place) ** 2 * (-(step**2) / (2 * sigma))).astype(precision)
            phase = np.outer(steps * step, self._p).astype(precision)
            scale = float(sigma / rings[0].length) ** -0.25
            self._loops.append((ring.samples, rows, near % count, decay, phase, scale))

    def halves(self, column: int, k: float) -> Array:
        """One function's H, up to a factor, at the cells with p ≥ 0, and then at their opposites.

        The first axis has only the former if the function is real, since its H is even in p.
        """
        k = float(k)  # a NumPy double would raise the precision
        sides = 2 if np.iscomplexobj(self._loops[0][0]) else 1
        values = np.empty((sides, self._rows, len(self._p)), self._p.dtype)
        for samples, rows, near, decay, phase, scale in self._loops:
            stretch = (scale * samples[column]).take(near)
            stretch *= np.exp(k * decay)
            even, odd = stretch[0] + stretch[1], stretch[0] - stretch[1]
            even[:, 0] /= 2
            cos, sin = np.cos(k * phase), np.sin(k * phase)
            if sides == 1:
                values[0, rows] = (even @ cos) ** 2 + (odd @ sin) ** 2
            else:
                a, b = np.array([even.real, even.imag]) @ cos, np.array([odd.imag, -odd.real]) @ sin
                values[:, rows] = ((a + b) ** 2).sum(axis=0), ((a - b) ** 2).sum(axis=0)
        return values

    def whole(self, column: int, k: float) -> Array:
        """The same over all p, rising."""
        halves = self.halves(column, k)
        return np.hstack([halves[-1, :, self._across % 2 :][:, ::-1], halves[0]])


def covered_share(values: Reals) -> float:
    """exp(entropy) of H over the area of phase space: 1 if flat, near 0 if localised."""
    return float(np.exp(entr(values / values.sum()).sum()) / values.size)
