"""The velocity of a level, and the norm of a state, as single integrals along the wall.

If the wall moves outwards at the speed V, Hadamard's formula for a state of norm 1 is

    d(k²) = ∮ (|∂ψ/∂s|² − |∂ψ/∂n|² + (σκ − k²)·|ψ|²)·V ds,

where ∂ψ/∂n + σψ = 0 and κ is the curvature. On a Dirichlet wall only the second term is left. A
Robin side also adds σ|ψ|² times the speed at which each of its ends lengthens it. The norm follows
from the same formula for a uniform expansion, under which k² is known to scale.

At a singular corner the first two terms go as a power of the distance s, whose integral converges
slowly or not at all. There the weights fade out, in a way that is exact for the leading powers.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import hermite_e, polynomial
from scipy.special import ndtr

from bimcore.base.arrays import Array, Complexes, Integers, Reals
from bimcore.fredholm.nodes import Nodes
from bimcore.measures.motion import motion_of
from bimcore.measures.wall import Rule, sigmas
from bimcore.solver.problem import Problem

_DEPTH, _AT_TOLERANCE = 5e-3, 1e-6
"""Where the weights fade, as a share of the distance up to which a corner's power law holds.

Deeper, the state's error weighs more, and the powers left out less. So the depth goes as the fourth
root of a tighter tolerance. Fitted to finite differences at corners of 180° to 311°.
"""
_WIDTH = 0.9
"""Over how many powers of e they do. The nodes there are about one power apart."""
_LEAST_POWER, _MOST_POWER = 0.05, 1.5
"""The further powers that are made exact. A smaller one would blow up the weights."""
_REENTRANT = math.radians(181)
_THINNEST = 0.1
"""Stands for the angle of a sharper corner or a cusp, whose powers are all too high to matter."""


class WallValues(NamedTuple):
    """States at the points of a rule, one in each column."""

    psi: Array
    along: Array
    """∂ψ/∂s."""
    across: Array
    """∂ψ/∂n."""

    def combined(self, columns: range, mixing: Array) -> WallValues:
        """Linear combinations of some of the states."""
        return WallValues(*(x[:, columns] @ mixing for x in self))


def wall_values(problem: Problem, rule: Rule, values: Array, slopes: Array) -> WallValues:
    """ψ and its gradient, from the solver's boundary functions and their derivatives."""
    sigma = sigmas(problem)[rule.piece, None]
    hard = np.isinf(sigma)
    return WallValues(values * ~hard, slopes, values * np.where(hard, 1, -sigma))


@dataclass(frozen=True, eq=False)
class Form:
    """Σ gradient·(|∂ψ/∂s|² − |∂ψ/∂n|²) + (robin − k²·plain)·|ψ|² over the points of a rule."""

    gradient: Reals
    robin: Reals
    plain: Reals

    def of_each(self, states: WallValues, k: Reals) -> Reals:
        """Its value for each state."""
        psi, along, across = ((x * x.conj()).real for x in states)
        return np.asarray(
            self.gradient @ (along - across) + self.robin @ psi - k**2 * (self.plain @ psi)
        )

    def between(self, states: WallValues, k: float) -> Array:
        """Its Hermitian matrix between states that all have about this k."""
        weights = self.robin - k**2 * self.plain, self.gradient, -self.gradient
        return np.asarray(sum((x.conj().T * w) @ x for x, w in zip(states, weights, strict=True)))


@lru_cache(maxsize=4)
def norm_form(problem: Problem, rule: Rule) -> Form:
    """The form whose value is 2k²·∫|ψ|² dA."""
    billiard, sigma = problem.billiard, sigmas(problem)
    corners = [corner for corner in _corners(problem, rule) if corner.power < 1]
    starts = np.array([piece.ends[0] for piece in billiard.pieces])
    # The corner about which the billiard expands is at rest, and adds least to the error.
    origin = starts[min(corners, key=lambda c: c.power).piece] if corners else billiard.centre
    speed = ((rule.anchor - origin + rule.offset) / rule.normal).real
    shrinking = _form(problem, rule, -speed, origin - starts)
    robin = shrinking.robin + np.nan_to_num(sigma, posinf=0)[rule.piece] * rule.weight
    return Form(shrinking.gradient, robin, shrinking.plain)


@lru_cache(maxsize=4)
def motion_form(problem: Problem, rule: Rule, argument: str) -> Form:
    """The form whose value is d(k²)/d(argument)·∫|ψ|² dA."""
    motion = motion_of(problem, argument)
    speed = motion.speed(rule.piece, rule.u)
    for i, piece in enumerate(rule.nodes.pieces if isinstance(rule.nodes, Nodes) else ()):
        if piece.closed:
            # A disc that grows into a stadium has kinks in its speed, which the nodes would alias.
            waves = np.fft.rfft(motion.speed(np.full(len(piece.u), i), piece.u))
            speed[rule.slices[i]] = np.fft.irfft(waves[: len(piece.u) // 4], len(piece.u))[1::2]
    return _form(problem, rule, speed, motion.vertices())


def _form(problem: Problem, rule: Rule, speed: Reals, vertices: Complexes) -> Form:
    """Hadamard's formula for the outward ``speed`` of the points, and of each piece's start."""
    billiard, sigma = problem.billiard, sigmas(problem)
    gradient, robin = speed.copy(), np.zeros(len(speed))
    for i in np.flatnonzero(np.isfinite(sigma) & (sigma > 0)).tolist():
        piece, own = billiard.pieces[i], rule.slices[i]
        velocity = piece.velocity(rule.u[own])
        curvature = (piece.acceleration(rule.u[own]) / velocity).imag / abs(velocity)
        robin[own] = sigma[i] * curvature * speed[own] * rule.weight[own]
    for corner in _corners(problem, rule):
        near, velocity = corner.near, vertices[corner.piece]
        gradient[near] += corner.fading * speed[near]
        if corner.pull:
            gradient[near] += corner.gauge * _dot(velocity, corner.pull)
        if corner.stretch:
            robin[near] -= corner.tip * _dot(velocity, corner.stretch)
    return Form(gradient * rule.weight, robin, speed * rule.weight)


def has_reentrant_junction(problem: Problem) -> bool:
    """Whether a Dirichlet side meets another kind at over 180°, where the integrals diverge.

    The finite part that is taken magnifies the state's error a hundredfold or more.
    """
    billiard, hard = problem.billiard, np.isinf(sigmas(problem))
    return any(
        angles is not None and angles[0] > _REENTRANT and hard[i] != hard[billiard.neighbours(i)[0]]
        for i, angles in enumerate(billiard.angles)
    )


class _Corner(NamedTuple):
    """The corner at the start of ``piece``, where the integrand is c·s^(power − 1) on both sides.

    The arrays are for the points ``near``. ``fading`` is the change in each weight, as a share of
    it. What that leaves out is the integral with the weights ``gauge``, which finds c, times the
    corner's velocity along ``pull``. The weights ``tip`` find |ψ|² in the corner, and ``stretch``
    is the sum over its two sides of σ times their direction.
    """

    piece: int
    power: float
    near: Integers
    fading: Reals
    gauge: Reals
    pull: complex
    tip: Reals
    stretch: complex


@lru_cache(maxsize=4)
def _corners(problem: Problem, rule: Rule) -> list[_Corner]:
    """The singular corners, and those beside which the last nodes are too rough for ∂ψ/∂s."""
    billiard, sigma = problem.billiard, sigmas(problem)
    starts = np.array([piece.ends[0] for piece in billiard.pieces])
    corners, depth = [], _DEPTH * min(1, problem.tolerance / _AT_TOLERANCE) ** 0.25
    for i, angles in enumerate(billiard.angles):
        if angles is None:
            continue
        angle, before = angles[0], billiard.neighbours(i)[0]
        alike = np.isinf(sigma[i]) == np.isinf(sigma[before])
        singular = angle > (math.pi if alike else math.pi / 2) + 1e-9
        stiffest = max(problem.wall.on(j).sigma for j in (i, before))
        if not singular and np.isinf(sigma[[i, before]]).all():
            continue
        # ψ is a sum of powers s^ν, and the integral of a product of two gradients has ν + ν′ − 1.
        first, second = np.array([1, 2] if alike else [0.5, 1.5]) * math.pi / max(angle, _THINNEST)
        power, further = 2 * first - 1, [first + second - 1, 2 * second - 1, 2 * first, 1]
        further += [first] * bool(alike and stiffest) + [power] * (not singular)
        others = np.delete(abs(starts - starts[i]), i).min(initial=billiard.diameter)
        reach = min(1 / max(rule.nodes.resolution.k, stiffest), others / 4)

        near = np.flatnonzero((rule.anchor == starts[i]) & np.isin(rule.piece, [i, before]))
        s = abs(rule.offset[near])
        step, slope = _fading(np.log(s / (depth * reach)), further)
        gauge = slope / 2 * np.where(alike | (rule.piece[near] == i), 1, -1)
        # The two sides' tails are each c·s^power/power, and their sum stays finite at power 0.
        direction = cmath.exp(1j * cmath.phase(billiard.pieces[i].offset(1e-30)))
        turn = direction * cmath.exp(-0.5j * power * angle)
        pull = angle * turn * np.sinc(power * angle / (2 * math.pi)) if singular else 0
        tip, stretch = slope * rule.weight[near] / s, 0j
        if alike and stiffest:  # beside a Dirichlet side ψ is 0
            tip /= tip.sum()
            stretch = direction * (sigma[i] + sigma[before] * cmath.exp(1j * angle))
        corners.append(_Corner(i, power, near, step - 1, gauge, pull, tip, stretch))
    return corners


def _fading(y: Reals, powers: list[float]) -> tuple[Reals, Reals]:
    """A smooth step in y = log s, and its slope. It leaves ∫ s^(p − 1) ds as it is for each power.

    Any step χ loses ∫ s^(p − 1)·χ′/p ds, so Π(1 + (d/dy)/p) applied to χ loses nothing.
    """
    kept = {round(p, 6) for p in powers if abs(p) > _LEAST_POWER and p < _MOST_POWER}
    x = y / _WIDTH
    factors: Array = np.ones(1)
    for power in kept:
        factors = polynomial.polymul(factors, [1, -1 / (power * _WIDTH)])
    bell = np.exp(-(x**2) / 2) / math.sqrt(2 * math.pi)
    step = ndtr(x) - bell * hermite_e.hermeval(x, factors[1:])
    return step, bell * hermite_e.hermeval(x, factors) / _WIDTH


def _dot(a: complex, b: complex) -> float:
    return float((a * b.conjugate()).real)
