"""The fields of states: that of the wall, and what scatterers and flux lines add to it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from bimcore.base.arrays import Array, Complexes, Flags, Reals
from bimcore.fredholm.hankel import hankel
from bimcore.fredholm.operators import Operator
from bimcore.fredholm.plane import Lines, Plane, Sites
from bimcore.fredholm.quadrature import GAUSS_ORDER, TO_SERIES, GaussRule
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.classes import SymmetryClass
from bimcore.geometry.groups import Group
from bimcore.states.layer import Layer, extent

_ROUNDING = 1e-13
"""Points within this share of the extent are the same, and one so far outside is still inside."""
_EFOLDS = 16
"""The accuracy of the diffracted waves: beyond that of a boundary function between its nodes."""
_AT_POINT = 1e-13
"""Within this share of the diameter of a scatterer or a flux line, ψ is given as 0."""
_JUMP = 1e-10
"""A larger change than this in a phase that should be constant is the edge of a shadow."""
_ENDS = legendre.legvander([-1, 1], GAUSS_ORDER - 1) @ TO_SERIES
"""Takes values at the Gauss points to those at the two ends of their interval."""


def potential(lines: Lines, points: Complexes) -> Complexes:
    """The vector potential A, as x + iy."""
    return sum((1j * alpha / (points - at).conj() for at, alpha in lines), 0 * points)


@dataclass(frozen=True, eq=False)
class Fields:
    """The fields of states from their ``values`` on a rule and their scatterers' ``strengths``."""

    operator: Operator
    rule: GaussRule
    k: Reals
    values: Array
    strengths: Array

    def field(self, points: Complexes) -> Array:
        """[point, state]: ψ at a flat array of points of the billiard."""
        return self._summed(points, gradient=False)

    def gradient(self, points: Complexes) -> Array:
        """[point, state, axis]: the derivatives of ψ in x and y there."""
        values = self._summed(points, gradient=True)
        return values.reshape(len(points), 2, len(self.k)).swapaxes(1, 2)

    @cached_property
    def layer(self) -> Layer:
        """Green's formula for the wall. A complex state has a column for each of its parts."""
        blocks = self.operator.blocks.at(self.rule.piece)
        parts = np.ascontiguousarray(self.values).view(float)
        k = self.k.repeat(2 if np.iscomplexobj(self.values) else 1)
        return Layer(self.rule, k, blocks.charge[:, None] * parts, blocks.dipole[:, None] * parts)

    def _summed(self, points: Complexes, gradient: bool) -> Array:
        """[point, column]: ψ, or its derivative in x for each state, and then that in y."""
        if not len(self.operator.points):
            return self._straight(points, gradient)
        nearest = abs(points[:, None] - self.operator.points).min(axis=1)
        apart = nearest > _AT_POINT * self.operator.billiard.diameter
        result = np.zeros((len(points), (1 + gradient) * len(self.k)), self.values.dtype)
        if self.operator.lines:
            result[apart] = self._threaded(points[apart], gradient)
        else:
            added = self._scattered(points[apart], self.strengths, gradient, real=True)
            result[apart] = self._straight(points[apart], gradient, added.view(float))
        return result

    def _straight(self, points: Complexes, gradient: bool, added: Reals | None = None) -> Array:
        """The field of the wall where there is no flux line, and any that is ``added``."""
        layer = self.layer.derivatives() if gradient else self.layer
        return layer.field(points, added).view(self.values.dtype)

    @cached_property
    def _sources(self) -> Sites:
        """The rule's points, and then the scatterers."""
        rule, blocks = self.rule, self.operator.blocks.at(self.rule.piece)
        arrow = -rule.weight * blocks.dipole * rule.normal
        wall = Sites(rule.anchor + rule.offset, rule.weight * blocks.charge, arrow)
        scatterers = Sites.plain(self.operator.points[: len(self.strengths)])
        return Sites(*map(np.concatenate, zip(wall, scatterers, strict=True)))

    @cached_property
    def _plane(self) -> Plane:
        return self.operator.plane(float(self.k.max()), _EFOLDS)

    def _scattered(self, points: Complexes, strengths: Array, gradient: bool, real: bool) -> Array:
        """The straight waves from the scatterers. With ``real``, only by the real part of G."""
        result = np.zeros((len(points), 1 + gradient, len(self.k)), self.values.dtype)
        for at, strength in zip(self.operator.points, strengths, strict=False):
            chord = points - at
            h0, h1 = hankel(np.outer(abs(chord), self.k))
            wave = -0.25j * self.k * h1 if gradient else 0.25j * h0
            wave = (wave.real if real else wave) * strength
            for n, part in enumerate((chord.real, chord.imag) if gradient else (abs(chord),)):
                result[:, n] += (part / abs(chord))[:, None] * wave
        return result.reshape(len(points), (1 + gradient) * len(self.k))

    def _threaded(self, points: Complexes, gradient: bool) -> Complexes:
        """The field with flux lines. The straight waves are summed for each set of like shadows."""
        plane, sources, size = self._plane, self._sources, len(self.values)
        result = self._diffracted(points, gradient)
        for alike in plane.alike(points):
            z = points[alike]
            phases = plane.phases(z[:1], sources.point)[0, :, None]
            gauge = plane.phases(z, sources.point[:1]) / phases[0]
            added = result[alike] / gauge
            added += self._scattered(z, phases[size:] * self.strengths, gradient, real=False)
            layer = replace(self, values=phases[:size] * self.values).layer
            if gradient:
                layer = layer.derivatives(self._jumps(layer.dipoles, phases[:size, 0]))
            added += 1j * replace(layer, regular=True).field(z).view(complex)
            result[alike] = gauge * layer.field(z, added.view(float)).view(complex)
        if gradient:  # so far it is the covariant one
            psi, a = self._threaded(points, False), potential(self.operator.lines, points)[:, None]
            result += 1j * np.hstack([a.real * psi, a.imag * psi])
        return result

    def _diffracted(self, points: Complexes, gradient: bool) -> Complexes:
        arrows = np.array([1, 1j] if gradient else [0], complex)
        value = np.full(len(arrows) * len(points), 0.0 if gradient else 1.0)
        targets = Sites(points.repeat(len(arrows)), value, np.tile(arrows, len(points)))
        result = np.zeros((len(value), len(self.k)), complex)
        strengths = np.vstack([self.values, self.strengths])
        for rows, block in self._plane.diffracted(targets, self._sources, self.k, strengths):
            result[rows] += block[..., 0].T
        return result.reshape(len(points), len(arrows) * len(self.k))

    def _jumps(self, dipoles: Reals, phases: Complexes) -> Reals:
        """What the jumps of the dipoles at the edges of shadows add to their slope times weight.

        Those edges are far from the targets, so a point's weight can be spread over its interval.
        """
        rule, count = self.rule, len(phases) // GAUSS_ORDER
        following = np.arange(1, count + 1)
        for i, own in enumerate(rule.slices):
            after = rule.slices[rule.billiard.neighbours(i)[1]]
            following[own.stop // GAUSS_ORDER - 1] = after.start // GAUSS_ORDER
        z, turned = (
            np.column_stack([x, x[following, 0]])
            for x in (y.reshape(count, -1) for y in (rule.anchor + rule.offset, phases))
        )
        change = turned[:, 1:] / turned[:, :-1]
        for at, alpha in self.operator.lines:
            change *= np.exp(1j * alpha * np.angle((z[:, 1:] - at) / (z[:, :-1] - at)))
        broken = np.asarray((abs(change - 1) > _JUMP).any(axis=1))
        starts, ends = (_ENDS @ dipoles.reshape(count, GAUSS_ORDER, -1)).swapaxes(0, 1)
        jumps = (starts[following] - ends) * (broken | broken[following])[:, None]
        return np.asarray(_ENDS[1, :, None] * jumps[:, None]).reshape(dipoles.shape)


class Folded:
    """Flat ``points``, of which those that a class's maps take into one another count once.

    ``distinct`` has one of each such set that lies in the billiard or on its wall.
    """

    def __init__(self, billiard: Billiard, symmetry: SymmetryClass, points: Complexes) -> None:
        rounding = _ROUNDING * extent(billiard)
        near = np.flatnonzero(abs(points - billiard.centre) <= billiard.diameter)
        z, maps = symmetry.group.fold(points[near])
        _, first, copies = np.unique(np.rint(z / rounding), True, True)
        inside = _within(billiard, z[first], rounding)
        self.distinct, self._symmetry, self._is_nan = z[first[inside]], symmetry, np.isnan(points)
        kept = inside[copies]
        self._rows, self._maps = near[kept], maps[kept]
        self._copies = (np.cumsum(inside) - 1)[copies[kept]]

    def unfold(self, values: Array) -> Array:
        """From [distinct point, state] to all the points, with 0 outside and NaN at NaN.

        If there is a third axis, it has the two components of a gradient.
        """
        values = values[self._copies]
        if values.ndim == 3:
            values = values @ map_matrices(self._symmetry.group)[self._maps].transpose(0, 2, 1)
        values = (values.T * self._symmetry.characters[self._maps]).T
        result = np.zeros((len(self._is_nan), *values.shape[1:]), values.dtype)
        result[self._rows] = values + 0.0
        result[self._is_nan] = np.nan
        return result


def map_matrices(group: Group) -> Reals:
    """The 2 × 2 matrix by which each map of a group turns a vector."""
    images = group.turned(np.array([1, 1j]))
    return np.stack([images.real, images.imag], axis=1)


def _within(billiard: Billiard, z: Complexes, slack: float) -> Flags:
    """Whether each point is inside, or within ``slack`` of it."""
    inside = billiard.contains(z)
    for nudge in slack * np.exp(1j * (0.7 + np.arange(4) * math.pi / 2)):
        inside[~inside] = billiard.contains(z[~inside] + nudge)
    return inside
