"""The four Husimi functions on a dielectric wall: inside and outside, incident and emerging.

On a side with wavenumber κ, ψ and ∂ψ/∂n are projected on the coherent states of `husimi`, which
gives h and h′. With c = √(1 − p²), the waves that run out of the loop and into it have

    H(s, p) ∝ |√c·h ± h′/(iκ√c)|²,

and the factor is such that H is the flux of energy through a cell of s and p.
"""

from __future__ import annotations

import math

import numpy as np

from bimcore.base.arrays import Reals
from bimcore.cavity.traces import LoopValues
from bimcore.states.husimi import wall_ends
from bimcore.states.mode_field import ModeField

_REFINEMENT = 4
"""The multiple of the solver's nodes that is used. The arclength is summed from their weights."""
_REACH = 6.0
"""The widths at which a coherent state is cut off."""


def wall_husimi(field: ModeField, s: Reals, p: Reals, inside: bool, incident: bool) -> Reals:
    """One of the four functions along s and p. All have the same factor."""
    whole, ends = field.arrangement, wall_ends(field.arrangement)
    values, cosine = np.empty((len(s), len(p))), np.sqrt(1 - p**2)
    for loop, length in enumerate(np.diff(ends)):
        region, wall = field.beside(loop, inside, _REFINEMENT)
        kappa, sigma = (whole.indices[region] * field.k).real, length / math.tau
        places = _arclengths(wall, whole.loops[loop][0].ends[0]) % length
        rows = (s >= ends[loop]) & (s < ends[loop + 1])
        turns = math.ceil(_REACH * math.sqrt(sigma / kappa) / length)
        h = np.zeros((2, np.count_nonzero(rows), len(p)), complex)
        for turn in range(-turns, turns + 1):
            along = places + turn * length
            bell = np.exp(-kappa / (2 * sigma) * (along - (s[rows, None] - ends[loop])) ** 2)
            waves = wall.weight[:, None] * np.exp(-1j * kappa * np.outer(along, p))
            h += [bell @ (u[:, None] * waves) for u in (wall.psi, wall.derivative)]
        outwards = 1 if inside == incident else -1
        amplitude = h[0] + outwards * h[1] / (1j * kappa * cosine)
        factor = kappa**2.5 / math.sqrt(sigma) * (1 / whole.rho(region)).real
        values[rows] = factor * cosine * abs(amplitude) ** 2
    return values


def _arclengths(wall: LoopValues, start: complex) -> Reals:
    """Those of the nodes from the point ``start``, up to whole turns."""
    places, nearest = np.cumsum(wall.weight) - wall.weight / 2, abs(wall.z - start).argmin()
    offset = ((wall.z[nearest] - start) / wall.normal[nearest]).imag
    return np.asarray(places - places[nearest] + offset)


def critical_lines(field: ModeField, s: Reals, inside: bool) -> Reals:
    """The |p| beyond which a ray on that side is totally reflected, or NaN where none is."""
    whole = field.arrangement
    n = np.real(whole.indices)
    ratios = n[list(whole.around)] / n[1:]
    ratios = ratios if inside else 1 / ratios
    loops = np.searchsorted(wall_ends(whole)[1:-1], s, side="right")
    return np.where(ratios < 1, ratios, np.nan)[loops]
