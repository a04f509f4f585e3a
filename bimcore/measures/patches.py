"""One state at the vertices of triangles that are quartered again and again.

Green's formula is slow at a few scattered points. So once a triangle has been quartered, plane
waves are fitted to its six vertices. If they fit, that *patch* serves for all that lies within it.
"""

from __future__ import annotations

import numpy as np

from bimcore.base.arrays import Array, Complexes, Integers, Reals
from bimcore.states.eigenfunction import Eigenfunctions
from bimcore.states.fields import Fields

NO_PATCH = -1
"""In place of the number of a triangle's patch."""
_DIRECTIONS = np.exp(1j * np.pi * np.arange(6) / 6)
"""Those of the plane waves. Their 12 cosines and sines are fitted to 18 values and derivatives."""
_MISFIT = 0.05
"""The most by which a patch may miss those, as a share of the state's error."""
_NEGLIGIBLE = 1e-11
"""Singular values of a fit under this share of the largest are left out."""


def sample(fields: Fields, z: Complexes) -> tuple[Reals, Complexes]:
    """[point, state]: ψ, and its gradient as a complex number."""
    return fields.field(z), fields.gradient(z) @ np.array([1, 1j])


class Vertices:
    """A real state ``psi`` with this ``error``, and its gradient ``slope``, at the points ``z``."""

    def __init__(
        self, state: Eigenfunctions, z: Complexes, psi: Reals, slope: Complexes, error: float
    ) -> None:
        self.z, self.psi, self.slope, self.error = z, psi.copy(), slope.copy(), error
        self._state = state
        self._centres, self._amplitudes = np.empty(0, complex), np.empty((0, 2 * len(_DIRECTIONS)))

    def quarter(self, triangles: Integers, patches: Integers) -> tuple[Integers, Integers]:
        """Add the middles of the edges, and give four triangles for each one, with their patch."""
        ends = self.z[triangles]
        z, first, places = np.unique((ends + np.roll(ends, -1, axis=1)).ravel() / 2, True, True)
        middles, own = len(self.z) + places.reshape(-1, 3), patches[first // 3]
        psi, slope, fitted = np.empty(len(z)), np.empty(len(z), complex), own != NO_PATCH
        if not fitted.all():
            psi[~fitted], slope[~fitted] = (x[:, 0] for x in sample(self._state.fields, z[~fitted]))
        waves = self._waves(z[fitted] - self._centres[own[fitted]])
        psi[fitted], dx, dy = np.einsum("pcw,pw->cp", waves, self._amplitudes[own[fitted]])
        slope[fitted] = self._state.k[0] * (dx + 1j * dy)
        self.z, self.psi = np.append(self.z, z), np.append(self.psi, psi)
        self.slope = np.append(self.slope, slope)

        patches, bare = patches.copy(), patches == NO_PATCH
        patches[bare] = self._fit(np.hstack([triangles, middles])[bare])
        (a, b, c), (ab, bc, ca) = triangles.T, middles.T
        quarters = np.hstack([[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]).T
        return quarters, np.tile(patches, 4)

    def _fit(self, sixes: Integers) -> Integers:
        """The patch for each row of vertices. Beside a singular point there is none."""
        centres, slope = self.z[sixes].mean(axis=1), self.slope[sixes] / self._state.k[0]
        known = np.stack([self.psi[sixes], slope.real, slope.imag], axis=-1).reshape(-1, 18, 1)
        waves = self._waves(self.z[sixes] - centres[:, None]).reshape(-1, 18, 2 * len(_DIRECTIONS))
        left, sizes, right = np.linalg.svd(waves, full_matrices=False)
        sizes[sizes < _NEGLIGIBLE * sizes[:, :1]] = np.inf
        amplitudes = right.mT @ (left.mT @ known / sizes[..., None])
        fits = abs(waves @ amplitudes - known).max(axis=(1, 2)) < _MISFIT * self.error
        patches = np.where(fits, len(self._centres) + np.arange(len(sixes)), NO_PATCH)
        self._centres = np.append(self._centres, centres)
        self._amplitudes = np.vstack([self._amplitudes, amplitudes[..., 0]])
        return patches

    def _waves(self, offsets: Complexes) -> Array:
        """[…, 3, wave]: each cosine and sine, and its derivatives in kx and ky."""
        waves = np.exp(1j * self._state.k[0] * (offsets[..., None] * _DIRECTIONS.conj()).real)
        factors = np.array([_DIRECTIONS**0, 1j * _DIRECTIONS.real, 1j * _DIRECTIONS.imag])
        return np.asarray(waves[..., None, :] * factors).view(float)
