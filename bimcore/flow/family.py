"""The matrices K(k) of one class, on nodes that stay fixed while k moves."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import brentq

from bimcore.base.arguments import whole_number
from bimcore.base.arrays import Complexes
from bimcore.base.errors import BimcoreWarning, InputError
from bimcore.base.machine import machine_memory
from bimcore.base.wording import size
from bimcore.flow import checks
from bimcore.fredholm.discretisation import Resolution
from bimcore.fredholm.operators import operator_for
from bimcore.fredholm.trapezoid.nodes import Nodes, count_nodes
from bimcore.fredholm.trapezoid.rule import trapezoid_rule
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.classes import SymmetryClass
from bimcore.geometry.sides import walled
from bimcore.spectrum.request import make_request

EFOLDS = 22.0
"""The default resolution, in powers of e: errors near 1e-9 in the eigenvalues about λ = 1."""
_FEWEST_EFOLDS = 4.0
_BYTES_PER_ENTRY = 16 * 10
"""A full decomposition, with its inputs and work space, holds about ten complex matrices."""


@dataclass(frozen=True, eq=False)
class Family:
    """K(k) acts on the nodes' unknowns. On walls of one kind their 2-norm is the L² norm of u.

    On a Robin wall 1 − K is divided by 1 + iσ/k, which keeps the eigenvalues near the unit circle.

    Absorbers remove the false levels of holes and pockets, but move every eigenvalue other than
    λ = 1. The tools that look for levels keep them; those that show the eigenvalues do not.
    """

    nodes: Nodes
    symmetry: SymmetryClass
    absorbing: bool = True

    def __call__(self, k: float) -> Complexes:
        nodes, k = self.nodes, float(k)
        rows = ((1 + 1j * nodes.blocks.sigma / k) * nodes.row_factors(k))[nodes.images[0], None]
        return np.asarray(
            np.eye(nodes.size) - nodes.matrix(self.symmetry, k, self.absorbing) / rows
        )

    @property
    def attrs(self) -> dict[str, Any]:
        """What every dataset says of its origin."""
        return {
            "billiard": repr(self.nodes.billiard),
            "symmetry": self.symmetry.name,
            "boundary": self.nodes.wall.label,
            "points": len(self.nodes.weight),
        }

    def scale(self, k: float) -> float:
        """The change in k over which K changes by order one: by a chord's phase, or by log k."""
        return 1 / (self.nodes.billiard.diameter + 1 / k)

    def slope(self, k: float, matrix: Complexes) -> Complexes:
        """dK/dk to about six digits, given ``matrix`` = K(k)."""
        later = k + 1e-6 * self.scale(k)
        return (self(later) - matrix) / (later - k)

    def on_wall(self, vectors: Complexes, k: float) -> Complexes:
        """u at every node of the whole wall, a row for each unit column of ``vectors``."""
        unknown, character = self.nodes.folding(self.symmetry)
        nodes = self.nodes
        values = vectors[unknown].T * character / nodes.scale
        weight = nodes.weight * nodes.operator.balance(k)[nodes.piece] ** 2
        squares = abs(values) ** 2 @ weight / nodes.billiard.perimeter
        return np.asarray(values * np.sqrt(self.mean_square(k) / squares)[:, None])

    def mean_square(self, k: float) -> float:
        """The mean of |u|² on the wall of a typical state with ∫|ψ|² = 1."""
        return self.nodes.wall.mean_square(k, self.nodes.billiard.area)


def make_family(
    billiard: Billiard, k: float, symmetry: Any, boundary: Any, points: Any, absorbing: bool = True
) -> Family:
    """Check the arguments that all tools share, and place nodes for wavenumbers up to ``k``."""
    make_request(billiard, (0, k))
    if billiard.twins or billiard.scatterers or billiard.flux:
        raise InputError("billiard: bimcore.flow takes none with slits, scatterers or flux lines")
    billiard, wall, _ = walled(billiard, boundary)
    operator, symmetry = operator_for(billiard, wall), billiard.symmetry_class(symmetry)
    needed = partial(count_nodes, operator)
    _refuse_too_large("k", k * billiard.perimeter / math.pi / symmetry.copies)
    resolution = Resolution(k, EFOLDS)
    if points is None:
        _refuse_too_large("k", needed(resolution) / symmetry.copies)
    else:
        points = whole_number("points", points, 1, checks.MOST)
        _refuse_too_large("points", points / symmetry.copies)
        resolution = _resolution_for(points, k, math.pi * points / billiard.perimeter, needed)
    nodes = trapezoid_rule(operator, resolution, symmetry.group)
    if nodes.underresolved:
        warnings.warn(
            "a cusp or a thin gap has fewer nodes than it needs, so K is less accurate than usual",
            BimcoreWarning,
            stacklevel=3,
        )
    return Family(nodes, symmetry, absorbing)


def _resolution_for(
    points: int, k: float, highest: float, needed: Callable[[Resolution], float]
) -> Resolution:
    """Fewer ``points`` than the default cost accuracy; more are spread as if k were higher."""
    if (least := needed(Resolution(k, _FEWEST_EFOLDS))) > points:
        raise InputError(
            f"points: this wall needs at least {math.ceil(least)} at k = {k:.6g}, not {points}"
        )
    aim = max(least, points - 2)  # placing the nodes rounds their number up
    if needed(Resolution(k, EFOLDS)) >= aim:
        efolds = brentq(lambda d: needed(Resolution(k, d)) - aim, _FEWEST_EFOLDS, EFOLDS)
        return Resolution(k, efolds)
    k = brentq(lambda q: needed(Resolution(q, EFOLDS)) - aim, k, highest, xtol=1e-6 * k)
    return Resolution(k, EFOLDS)


def _refuse_too_large(key: str, unknowns: float) -> None:
    if (needed := _BYTES_PER_ENTRY * unknowns**2) > (memory := machine_memory()):
        raise InputError(
            f"{key}: matrices of {unknowns:,.0f} rows need about {size(needed)} of memory, but "
            f"this machine has {size(memory)}. Choose a symmetry class, or check that k and the "
            "billiard use the same unit of length."
        )
