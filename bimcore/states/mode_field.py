"""The field of a mode of open cavities, from its values on the walls.

In a region of wavenumber κ = n·k, with G = (i/4)·H0(κ|x − y|) and the normal ν out of the region,

    ψ(x) = ∮ (G·∂ψ/∂ν − ψ·∂G/∂ν) ds.

Points near a wall take a finer rule. The nearest of all take a Bessel series, which is fitted to ψ
and ∂ψ/∂ν on the wall beside them.
"""

from __future__ import annotations

import cmath
import math

import numpy as np
from scipy import special

from bimcore.base.arrays import Complexes, Integers, Reals
from bimcore.base.compiled import allocating, compiled
from bimcore.cavity.problem import CavityProblem
from bimcore.cavity.traces import BoundaryValues, LoopValues

_REFINEMENTS = (1, 4, 16)
"""The rules that are tried in turn, as multiples of the solver's nodes."""
_CLEARANCE = 4.0
"""A rule serves points at least so many of its steps from the wall. It then errs by about 1e-8."""
_ORDERS = np.arange(-7, 8)
"""Those of the Bessel series."""
_FITTED = np.arange(-7, 8)
"""The nodes to which it is fitted, counted from the nearest."""
_STEPS = 32
"""The steps of the kernel's table to a radian, or to a power of e. It errs by 2e-8."""
_ENTRIES_AT_ONCE = 2**20
"""This bounds the memory of the matrices."""
_TOUCHING = 1e-12
"""A point within this share of the diameter of a wall lies on it."""
_SAME_POINT = 1e-13
"""Points within this share of the diameter are mirror images of each other."""


class ModeField:
    """The mode with these values on the walls, once its scale and phase are fixed."""

    def __init__(self, problem: CavityProblem, trace: BoundaryValues) -> None:
        self.arrangement, self.k = problem.arrangement, complex(trace.k)
        self._class, self._trace = self.arrangement.symmetry_class(problem.symmetry), trace
        _, _, weight, psi, slope = map(np.concatenate, zip(*trace.sample(1), strict=True))
        values = slope / self.k if self.arrangement.condition == "dirichlet" else psi
        # The first node that is nearly the largest, since a symmetry gives several that tie.
        peak = values[np.argmax(abs(values) > 0.9 * abs(values).max())]
        self._factor = abs(peak) / peak / math.sqrt(np.average(abs(values) ** 2, weights=weight))
        self._samples: dict[int, list[LoopValues]] = {}

    def _sample(self, refinement: int) -> list[LoopValues]:
        """The values just outside each loop, on so many times the solver's nodes."""
        if refinement not in self._samples:
            self._samples[refinement] = [
                one._replace(psi=self._factor * one.psi, derivative=self._factor * one.derivative)
                for one in self._trace.sample(refinement)
            ]
        return self._samples[refinement]

    def beside(self, loop: int, inside: bool, refinement: int = 1) -> tuple[int, LoopValues]:
        """The region on one side of a loop, and the values there. Normals point out of the loop."""
        whole, values = self.arrangement, self._sample(refinement)[loop]
        if not inside:
            return whole.around[loop], values
        jump = whole.rho(loop + 1) / whole.rho(whole.around[loop])
        return loop + 1, values._replace(derivative=jump * values.derivative)

    def _walls(self, region: int, refinement: int) -> list[LoopValues]:
        """All the walls of a region, with normals that point out of it."""
        walls = [self.beside(region - 1, True, refinement)[1]] if region else []
        for loop in np.flatnonzero(np.array(self.arrangement.around) == region).tolist():
            values = self._sample(refinement)[loop]
            walls.append(values._replace(normal=-values.normal, derivative=-values.derivative))
        return walls

    def anywhere(self, points: Complexes) -> Complexes:
        """ψ at a flat array of finite points. It is 0 within a hard obstacle."""
        whole = self.arrangement
        folded, characters = self._class.fold(points)
        rounded = np.round(folded / (_SAME_POINT * whole.diameter))
        _, firsts, copies = np.unique(rounded, return_index=True, return_inverse=True)
        distinct = folded[firsts]
        regions, values = whole.region_of(distinct), np.zeros(len(distinct), complex)
        if whole.hard:  # a point on the wall belongs to the outside
            nudged = distinct[:, None] + _TOUCHING * whole.diameter * 1j ** np.arange(4)
            regions[regions > 0] = whole.region_of(nudged[regions > 0]).min(axis=1)
        for region in [0] if whole.hard else np.unique(regions).tolist():
            values[regions == region] = self._in_region(region, distinct[regions == region])
        return np.asarray(characters * values[copies])

    def _in_region(self, region: int, points: Complexes) -> Complexes:
        kappa = self.arrangement.indices[region] * self.k
        values, left = np.empty(len(points), complex), np.arange(len(points))
        for refinement in _REFINEMENTS:
            if not len(left):
                return values
            walls = self._walls(region, refinement)
            nodes = LoopValues(*map(np.concatenate, zip(*walls, strict=True)))
            clearance, nearest = _clearance(points[left], nodes.z, nodes.weight)
            clear = clearance >= _CLEARANCE
            values[left[clear]] = _green(points[left[clear]], nodes, kappa)
            left, nearest = left[~clear], nearest[~clear]
        for wall in walls:
            own = (nearest >= 0) & (nearest < len(wall.z))
            values[left[own]] = _continued(points[left[own]], nearest[own], wall, kappa)
            nearest -= len(wall.z)
        return values

    def far_field(self, angles: Reals, origin: complex = 0j) -> tuple[Complexes, float]:
        """The f of ψ → f(θ)·exp(iκr)/√r about ``origin``, and its size if nothing cancelled."""
        kappa = self.arrangement.indices[0] * self.k
        z, normal, weight, psi, slope = map(np.concatenate, zip(*self._walls(0, 1), strict=True))
        factor = cmath.exp(0.25j * math.pi) / cmath.sqrt(8 * math.pi * kappa)
        parts = []
        for some in np.array_split(angles, len(angles) * len(z) // _ENTRIES_AT_ONCE + 1):
            backwards = np.exp(-1j * some)[:, None]
            waves = np.exp(-1j * kappa * (backwards * (z - origin)).real)
            parts.append((waves * (slope + 1j * kappa * (backwards * normal).real * psi)) @ weight)
        terms = abs(factor) * float(weight @ (abs(slope) + abs(kappa * psi)))
        return factor * np.concatenate(parts), terms


@allocating
def _clearance(points: Complexes, z: Complexes, steps: Reals) -> tuple[Reals, Integers]:
    """Each point's least distance from a node, in that node's steps, and its nearest node."""
    clearance, nearest = np.empty(len(points)), np.empty(len(points), np.int64)
    scales = 1 / (steps * steps)
    for i in range(len(points)):
        least = least_scaled = np.inf
        for j in range(len(z)):
            dx, dy = z[j].real - points[i].real, z[j].imag - points[i].imag
            square = dx * dx + dy * dy
            least_scaled = min(least_scaled, square * scales[j])
            if square < least:
                least, nearest[i] = square, j
        clearance[i] = math.sqrt(least_scaled)
    return clearance, nearest


def _green(points: Complexes, nodes: LoopValues, kappa: complex) -> Complexes:
    """Green's formula. The kernel comes from a table, unless that is longer than the sum."""
    values = np.empty(len(points), complex)
    if not len(points):
        return values
    charges, dipoles = (
        0.25j * nodes.weight * nodes.derivative,
        0.25j * kappa * nodes.weight * nodes.psi,
    )
    # In t = log x + x, with x = |κ|·r, the kernel is smooth both near and far.
    farthest = abs(points - nodes.z[0]).max() + abs(nodes.z - nodes.z[0]).max()
    ends = abs(kappa) * np.array([nodes.weight.min(), farthest])
    low, high = np.log(ends) + ends
    if (count := math.ceil(_STEPS * (high - low)) + 4) < len(points) * len(charges):
        r = special.wrightomega(low + np.arange(count) / _STEPS).real / abs(kappa)
        table = np.stack([special.hankel1(0, kappa * r), special.hankel1(1, kappa * r) / r], 1)
        _summed(points, nodes.z, nodes.normal, charges, dipoles, abs(kappa), low, table, values)
        return values
    for i, point in enumerate(points):
        r, along = abs(nodes.z - point), ((nodes.z - point) * nodes.normal.conj()).real
        values[i] = special.hankel1(0, kappa * r) @ charges
        values[i] += (special.hankel1(1, kappa * r) * along / r) @ dipoles
    return values


@compiled
def _summed(
    points: Complexes,
    z: Complexes,
    normal: Complexes,
    charges: Complexes,
    dipoles: Complexes,
    scale: float,
    low: float,
    table: Complexes,
    values: Complexes,
) -> None:
    """Interpolates H0 and H1/r in ``table`` by cubics."""
    for i in range(len(points)):
        total = 0j
        for j in range(len(z)):
            dx, dy = z[j].real - points[i].real, z[j].imag - points[i].imag
            x = scale * math.sqrt(dx * dx + dy * dy)
            place = (math.log(x) + x - low) * _STEPS
            row = int(place)
            t = place - row
            outer, inner = t * (t - 1) / 6, (t + 1) * (t - 2) / 2
            shares = (outer * (2 - t), inner * (t - 1), -inner * t, outer * (t + 1))
            h0 = h1 = 0j
            for n in range(4):
                a, b, share = table[row - 1 + n, 0], table[row - 1 + n, 1], shares[n]
                h0 += complex(share * a.real, share * a.imag)
                h1 += complex(share * b.real, share * b.imag)
            along = dx * normal[j].real + dy * normal[j].imag
            total += h0 * charges[j] + h1 * dipoles[j] * along
        values[i] = total


def _continued(points: Complexes, nearest: Integers, wall: LoopValues, kappa: complex) -> Complexes:
    """ψ very near a wall, from a Bessel series about each point's ``nearest`` node."""
    middles, copies = np.unique(nearest, return_inverse=True)
    near = (middles[:, None] + _FITTED) % len(wall.z)
    normal, step = wall.normal[near][..., None], wall.weight[middles, None]
    waves = _waves(wall.z[near] - wall.z[middles, None], kappa)
    slopes = kappa / 2 * (normal * waves[..., :-2] - normal.conj() * waves[..., 2:])
    matrix = np.concatenate([waves[..., 1:-1], step[..., None] * slopes], axis=1)
    known = np.concatenate([wall.psi[near], step * wall.derivative[near]], axis=1)
    sizes = np.linalg.norm(matrix, axis=1, keepdims=True)
    series = (np.linalg.pinv(matrix / sizes) @ known[..., None])[..., 0] / sizes[:, 0]
    own = _waves(points - wall.z[nearest], kappa)[..., 1:-1]
    return np.asarray((own * series[copies]).sum(axis=-1))


def _waves(offsets: Complexes, kappa: complex) -> Complexes:
    """J_m(κρ)·exp(imφ) along a last axis, for the series' orders and one more at each end."""
    m = np.arange(_ORDERS[-1] + 2)
    radial = special.jv(m, kappa * abs(offsets)[..., None])
    turns = np.exp(1j * m * np.angle(offsets)[..., None])
    return np.concatenate([((-1) ** m * radial / turns)[..., :0:-1], radial * turns], axis=-1)
