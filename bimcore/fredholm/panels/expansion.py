"""What k adds to the kernel, as a few real terms that serve every k up to some top.

The entries of `dynamic` are E(r², k) + log r·F(r², k), where E and F are entire in r². So Chebyshev
polynomials in r², with and without the logarithm, give them for all k, and a fill needs no Hankel
function. A singular value decomposition then mixes those into the fewest terms:

    A(k) − A(0) = Σ c_n(k)·M_n,    with real matrices M_n.

That takes about k·diameter/π + 20 terms. It is for walls without charges, and real characters.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from scipy import linalg

from bimcore.base.arrays import Array, Complexes, Reals
from bimcore.base.compiled import allocating, compiled
from bimcore.fredholm.hankel import hankel
from bimcore.fredholm.panels.pairs import CHUNK, FarPairs, NearPairs, near_block

_LOW_K = np.geomspace(1e-4, 0.2, 14)
"""Over the top: more wavenumbers for the decomposition, where the logarithm of k varies."""
_LEAST_WEIGHT = 0.01
"""The error allowed falls with k, down to this share of that at the top."""
_SHORT_CHORDS = np.geomspace(1e-5, 0.05, 12)
"""Over the longest: more chords for the decomposition, where the logarithm of r varies."""


@dataclass(frozen=True, eq=False)
class Expansion:
    """For k ≤ ``top`` and r ≤ ``longest``. An entry errs by about ``error`` times its weight."""

    top: float
    longest: float
    error: float
    damped: bool

    @cached_property
    def degrees(self) -> int:
        """The polynomials in r². The coefficients of J0(kr) are the squares of J_n(k·longest/2)."""
        phase = self.top * self.longest / 2
        return math.ceil(phase + 4 * phase ** (1 / 3) + 5)

    @cached_property
    def _nodes(self) -> tuple[Reals, Array]:
        """Chords, and the matrix from values at them to Chebyshev coefficients."""
        x = chebyshev.chebpts1(self.degrees)
        to_series = np.linalg.inv(chebyshev.chebvander(x, self.degrees - 1)).T
        return self.longest * np.sqrt((1 + x) / 2), to_series

    def _polynomials(self, k: Reals) -> Complexes:
        """For each k, the coefficients of E and F for the factor a·r², and then for θ."""
        (r, to_series), k = self._nodes, k[:, None]
        h0, h1 = hankel(k * r)
        log, w = np.log(r / self.longest), k * r * h1
        kernels = [((1j * w - 2 / np.pi) / r**2, -2 / np.pi * w.real / r**2)]
        if self.damped:
            kernels.append((k * (h0 - 2j / np.pi * np.log(r)), 2j / np.pi * k * (h0.real - 1)))
        parts = [part for whole, factor in kernels for part in (whole - log * factor, factor)]
        return np.hstack([part @ to_series for part in parts])

    @cached_property
    def _decomposition(self) -> tuple[Reals, Reals]:
        """The matrices from the polynomials to the terms, for entries and for coefficients."""
        spread = np.sin(np.pi / 2 * np.linspace(0, 1, 2 * self.degrees + 1)[1:])
        k, r = np.append(_LOW_K, spread), np.append(_SHORT_CHORDS, spread)
        plain = chebyshev.chebvander(2 * r**2 - 1, self.degrees - 1).T
        both = np.vstack([plain, plain * np.log(r)])
        values = linalg.block_diag(*[both * r * self.longest, both][: 1 + self.damped])
        rows = self._polynomials(k * self.top) / np.maximum(k, _LEAST_WEIGHT)[:, None]
        rows = np.vstack([rows.real, rows.imag])
        left, sizes, right = np.linalg.svd(rows @ values, full_matrices=False)
        kept = sizes > self.error * math.sqrt(len(k) * len(r))
        return left[:, kept].T @ rows, values @ right[kept].T / sizes[kept]

    @property
    def mixing(self) -> Reals:
        """Row n makes M_n of the polynomials."""
        return self._decomposition[0]

    def coefficients(self, k: Reals) -> Complexes:
        """c_n for each k."""
        return np.asarray(self._polynomials(k) @ self._decomposition[1])


@compiled
def _add_polynomials(entries: Reals, longest: float, waves: Reals, sums: Reals) -> None:
    """Add a chunk's polynomials to ``sums``, from rows for r², a·r², θ and the excess."""
    square, log, degrees = entries[0], entries[3], len(waves)
    for i in range(CHUNK):
        log[i] += math.log(square[i] / (longest * longest)) / 2
    for i in range(CHUNK):
        waves[0, i], waves[1, i] = 1.0, 2 * square[i] / (longest * longest) - 1
    for n in range(2, degrees):
        x, before, last, wave = waves[1], waves[n - 2], waves[n - 1], waves[n]
        for i in range(CHUNK):
            wave[i] = 2 * x[i] * last[i] - before[i]
    for kind in range(len(sums) // (2 * degrees)):
        factor = entries[1 + kind]
        for n in range(degrees):
            wave, plain = waves[n], sums[2 * kind * degrees + n]
            logged = sums[(2 * kind + 1) * degrees + n]
            for i in range(CHUNK):
                value = factor[i] * wave[i]
                plain[i] += value
                logged[i] += value * log[i]


@allocating
def fill_rows(
    far: FarPairs,
    near: NearPairs,
    characters: Reals,
    longest: float,
    degrees: int,
    mixing: Reals,
    panel: int,
    static: Reals,
) -> Reals:
    """The terms [a, j, n], for each unknown a of one panel and any unknown j.

    They are the polynomials and then ``static[:, a, j]``, times ``mixing``.
    The normal and θ are those of j. So for an adjoint operator these are columns of the matrix.
    """
    (height, size), table = static.shape[1:], far.points
    entries, waves = np.empty((4, CHUNK)), np.empty((degrees, CHUNK))
    sums = np.empty((len(mixing), CHUNK))
    sources = np.empty((len(characters), len(table) + 1, CHUNK))
    out = np.empty((height, size + CHUNK, mixing.shape[1]))
    for first in range(0, size, CHUNK):
        count = min(CHUNK, size - first)
        for g in range(len(characters)):
            for i in range(CHUNK):
                j = g * size + first + min(i, count - 1)
                for row in range(len(table)):
                    sources[g, row, i] = table[row, j]
                sources[g, -1, i] = 0.0 if far.near[panel, far.panel[j]] else characters[g]
        for a in range(height):
            sums[:] = 0.0
            for g in range(len(characters)):
                _chords(table, near.unknowns[panel] + a, sources[g], longest, entries)
                _add_polynomials(entries, longest, waves, sums)
            for part in range(len(static)):
                for i in range(count):
                    sums[part - len(static), i] = static[part, a, first + i]
            np.dot(sums.T, mixing, out[a, first : first + CHUNK])
    _add_near(near, characters, longest, mixing, panel, waves, out)
    return out[:, :size]


@compiled
def _chords(table: Reals, target: int, sources: Reals, longest: float, entries: Reals) -> None:
    """The entries between one point and a chunk of sources. Near pairs have no weight."""
    ax, ay, ox, oy = table[0, target], table[1, target], table[2, target], table[3, target]
    root = table[6, target] / 2
    for i in range(CHUNK):
        dx = (ax - sources[0, i]) + (ox - sources[2, i])
        dy = (ay - sources[1, i]) + (oy - sources[3, i])
        weight = root * sources[6, i] * sources[12, i]
        entries[0, i] = dx * dx + dy * dy if weight else longest * longest
        dipole = sources[10, i] - sources[9, i]  # in the transpose a row's slope is one
        entries[1, i] = weight * dipole * (sources[4, i] * dx + sources[5, i] * dy)
        entries[2, i], entries[3, i] = weight * sources[7, i], 0.0


@allocating
def _add_near(
    near: NearPairs,
    characters: Reals,
    longest: float,
    mixing: Reals,
    panel: int,
    waves: Reals,
    out: Reals,
) -> None:
    entries, sums = np.empty((4, CHUNK)), np.empty((len(mixing), CHUNK))
    unknowns, height, terms = near.unknowns, near.order[panel], mixing.shape[1]
    for pair in range(len(near.pairs)):
        if near.pairs[pair, 0] != panel:
            continue
        g, j = divmod(near.pairs[pair, 1], len(near.order))
        width = near.order[j] + 1
        values = np.empty((height * width + CHUNK, terms))
        for first in range(0, height * width, CHUNK):
            for i in range(CHUNK):
                at = near.starts[pair] + min(first + i, height * width - 1)
                square = near.entries[0, at] * near.entries[0, at]
                entries[0, i], entries[1, i] = square, characters[g] * near.entries[1, at] * square
                entries[2, i] = characters[g] * near.entries[3, at]
                entries[3, i] = near.entries[4, at]
            sums[:] = 0.0
            _add_polynomials(entries, longest, waves, sums)
            np.dot(sums.T, mixing, values[first : first + CHUNK])
        block = near_block(near, panel, j, values)
        for a in range(len(block)):
            for b in range(block.shape[1]):
                for n in range(terms):
                    out[a, unknowns[j] + b, n] += block[a, b, n]
