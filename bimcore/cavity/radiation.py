"""Im k of a resonance of high Q, which is too small to be told from the root's own error.

Green's theorem gives −Im k = (power radiated + power absorbed)/(2·Re k·energy). The first is the
square of the far field, so half the digits of Q are enough in the boundary values. Rellich's
identity turns the energy of each region into an integral along its walls.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import linalg

from bimcore.base.arrays import Complexes, Flags, Reals
from bimcore.cavity.equations import Equations
from bimcore.geometry.walls import Neumann

HIGHEST_Q = 1e14
"""Q is resolved up to this, and beyond it only if that costs nothing more."""
_Q_ERROR = 0.01
"""The relative error that a resolved Q may have."""
_PLAIN = 2 / _Q_ERROR
"""A root's own Im k is kept if it is so many times its error."""
_WEAK_LOSS = 1e-4
"""Rellich's identity needs a real nk, so it serves while Im n·k·diameter is under this."""
_DEEPEST_NODE = 1e-5
"""Nodes with less than this share of the largest weight hold no energy, and a noisy slope."""
_TAIL_ORDERS = 6
"""The far field of the radius R has the angular orders up to kR, and this times ∛kR more."""
_ANGLES = 256
"""Directions at a time."""


def error_for_highest_q(k: float, speed: float) -> float:
    """The k_error that resolves `HIGHEST_Q` if no other root is near."""
    return _Q_ERROR / 3 * math.sqrt(k / (2 * HIGHEST_Q) / speed)


def resolve_widths(
    equations: Equations, roots: Complexes, k_error: Reals, vectors: Complexes, speed: float
) -> tuple[Complexes, Flags, Reals]:
    """The roots with each Im k replaced that is too near the axis, and two more columns.

    They are `Attempt`'s ``q_is_bound`` and ``wanted_error``. ``speed`` is that of `design`.
    """
    k, is_bound, wanted = roots.copy(), np.zeros(len(roots), bool), np.full(len(roots), np.inf)
    chosen = np.flatnonzero(abs(k.imag) < _PLAIN * k_error)
    if not len(chosen):
        return k, is_bound, wanted
    chosen = chosen[np.argsort(k.real[chosen])]
    error, real = k_error[chosen], k.real[chosen]
    radiated, absorbed, energy, gross = _balance(equations, real, vectors[:, chosen])
    cuts = np.flatnonzero(np.diff(real) > _PLAIN * np.maximum(error[1:], error[:-1])) + 1
    # Roots that errors can mix are taken together. Their widths are known only if they are alike.
    clusters, ranges = np.split(np.arange(len(chosen)), cuts), []
    for own in clusters:
        among = np.ix_(own, own)
        losses = linalg.eigvals((radiated + absorbed)[among], energy[among]).real
        ranges.append((losses.min(), losses.max()))
        k[chosen[own]] = real[own] - 1j * losses.mean()
    for own, (least, most) in zip(clusters, ranges, strict=True):
        members, others = chosen[own], np.delete(k, chosen[own])
        # An error mixes in each other mode, with its far field, by the error over their distance.
        mixed = np.sqrt(abs(others.imag)) / abs(others - k[members[0]])
        gain = max(math.sqrt(speed), mixed.max(initial=0))
        noise = gain * error[own].max()
        amplitude = math.sqrt(abs(gross.diagonal()[own] / energy.diagonal()[own]).max())
        doubt = noise * (2 * amplitude + noise)
        if not doubt < error[own].max():
            # The balance knows less than the roots do, as when the mode lives in a strong absorber.
            most, doubt = -roots.imag[members].min(), error[own].max()
            k[members], is_bound[members] = real[own] - 1j * (max(most, 0) + doubt), True
            wanted[members] = max(abs(most), doubt) / _PLAIN / 2
        elif doubt + (most - least) > _Q_ERROR * abs(most):
            k[members], is_bound[members] = real[own] - 1j * (most + doubt), True
            floor = real[own[0]] / (2 * HIGHEST_Q)
            if most + doubt > floor:
                aim = math.sqrt(max(least - doubt, floor))
                share = _Q_ERROR / 3 * aim / max(aim, amplitude - noise)
                wanted[members] = min(share * aim / gain, error[own].max() / 3)
    return k, is_bound, wanted


def _balance(equations: Equations, k: Reals, vectors: Complexes) -> tuple[Complexes, ...]:
    """The power radiated, that absorbed, and 2k times the energy, as forms among the roots.

    What flows into a strong absorber counts as radiated, and its energy is left out. That flow may
    be a small difference of large terms, so a fourth form gives the radiated power at its grossest.
    """
    nodes, arrangement = equations.nodes, equations.arrangement
    psi, phi = equations.on_walls(vectors)
    slope = np.concatenate([trace.slopes() for trace in equations.along_walls(psi, Neumann())])
    arm = (nodes.point - arrangement.centre) / nodes.normal  # x·n + i·x·tangent
    weight = nodes.weight * (nodes.weight > _DEEPEST_NODE * nodes.weight.max())
    lost, gross, absorbed, energy = np.zeros((4, len(k), len(k)), complex)

    def form(left: Complexes, weights: Reals | Complexes, right: Complexes) -> Complexes:
        product = left.conj().T @ (weights[:, None] * right)
        return np.asarray(product + product.conj().T) / 2

    for region, medium in enumerate(equations.media):
        ds, rho, n = weight * equations.signs(region), arrangement.rho(region), medium.index
        if abs(n.imag) * k.max() * medium.diameter > _WEAK_LOSS:
            lost += form(psi, 1j * ds, phi)
            gross += form(np.abs(psi), np.abs(ds), np.abs(phi))
            continue
        wave, across, along = n.real * k * psi, ds * arm.real, ds * arm.imag
        # This is ∫|nkψ|² over the region, and the next ∫|∇ψ|².
        square = form(wave, across, wave) + form(rho * phi, across, rho * phi)
        square = (square - form(slope, across, slope)) / 2 + form(rho * phi, along, slope)
        gradient = square + form(psi, ds, rho * phi)
        energy += 2 * square / (abs(rho) * np.sqrt(np.outer(k, k)))
        absorbed += (n * n / rho).imag / n.real**2 * square - complex(1 / rho).imag * gradient
    radiated = _radiated(equations, k, psi, phi)
    return lost + radiated, absorbed, energy, gross + radiated


def _radiated(equations: Equations, k: Reals, psi: Complexes, phi: Complexes) -> Complexes:
    nodes, arrangement = equations.nodes, equations.arrangement
    outermost = equations.signs(0) != 0
    z, normal = nodes.point[outermost] - arrangement.centre, nodes.normal[outermost]
    rho, wavenumber = abs(arrangement.rho(0)), arrangement.indices[0].real * k
    middle, radius = wavenumber.mean(), float(abs(z).max())
    orders = middle * radius + _TAIL_ORDERS * (np.cbrt(middle * radius) + 1)
    directions = np.exp(2j * np.pi * np.arange(count := 2 * math.ceil(orders)) / count)
    dipoles = 1j * wavenumber * psi[outermost]
    sources = [rho * phi[outermost], dipoles * normal.real[:, None], dipoles * normal.imag[:, None]]
    stacked = np.hstack(sources) * nodes.weight[outermost, None]
    steps = np.tile(-1j * (wavenumber - middle), len(sources))
    fields = []
    for some in np.array_split(directions, math.ceil(count / _ANGLES)):
        # The plane waves of all roots are one Taylor series about those of their mean.
        paths = (some.conj()[:, None] * z).real
        waves, term, total = np.exp(-1j * middle * paths), stacked, 0j
        order, size = 0, 1.0
        while size > np.finfo(float).eps:
            total, order = total + waves @ term, order + 1
            waves, term = waves * paths, term * steps / order
            size *= abs(steps).max() * radius / order
        charge, x, y = np.split(np.asarray(total), len(sources), axis=1)
        fields.append(charge + some.real[:, None] * x + some.imag[:, None] * y)
    far = np.concatenate(fields)
    return np.asarray(far.conj().T @ far / (4 * count * rho))
