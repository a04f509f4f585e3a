"""What an attempt at one box needs: its nodes, terms, precision and vectors, and how large a box
one pencil may span."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bimcore.cavity.count import POINTS
from bimcore.cavity.equations import Equations, grading_operator, media_at
from bimcore.cavity.expansion import BOX_SHARE, Box, Expansion, expand, frequencies
from bimcore.cavity.problem import CavityProblem
from bimcore.fredholm.discretisation import Resolution
from bimcore.fredholm.matrices import SINGLE_SUM, Precisions
from bimcore.fredholm.trapezoid.nodes import count_nodes
from bimcore.fredholm.trapezoid.rule import trapezoid_rule
from bimcore.solver.accuracy import efolds_for

_WIDEST_PHASE = 2.2
"""For speed: a box's radius times the spread of the kernels' frequencies."""
_WIDEST_SHARE = 0.25
"""A box's radius over its distance from the branch point k = 0."""
_USUAL_ROOTS = 45
"""For speed: with more roots in reach, their small eigenproblem outweighs a small matrix."""
_ROOTS_PER_UNKNOWN = 0.08
"""For speed: a large matrix is worth so many."""
FINEST = 2e-14
"""The least relative error of the matrix that double precision allows."""
_LOOSEST = 1e-6
"""The largest. Im k must come either from the root, or from a formula that needs it small."""
_ERROR_GAIN = 20
"""A root is planned to move so many times further than the matrix's error over `speed`, and once
more for each root in reach, since overlapping resonances are sensitive. Fitted to the limaçon."""
_NODES_FOR_GROWTH = 2
"""The factor of the kernel's logarithm grows as exp(|Im nk|·r), and a stencil must fall faster. So
the nodes are placed for |nk| and so many times |Im nk|."""
_LEAST_FOR_GROWTH = 8
"""And for at least so many times |Im nk|, since no stencil falls by much more than e a node."""
_HARMLESS_GROWTH = 5
"""Unless it grows by at most so many powers of e in all, which a longer stencil makes up for."""
_FINEST_IN_OPAQUE = 1e-10
"""Where absorption makes it grow by more, the stencil leaves the matrix this error at the least.
Measured on a disc clad in metal."""
_RUNGS_PER_EFOLD = 40
"""Nodes are placed for a ladder of wavenumbers, so that neighbouring boxes share them."""
_VECTORS_PER_ROOT = 1.9
"""For speed: the Krylov vectors before the roots are first looked at."""
_SPARE_BLOCKS = 15
"""And so many blocks besides."""
_BLOCK = 4
"""The vectors of a block, which is the largest multiplet that the first attempt can find."""
_LARGE = 800
"""For speed: with more unknowns the block is doubled, since products then wait for memory."""
_MOST_GROWTH_IN_SINGLE = 10
"""With more `growth`, the count needs double precision."""


def speed(problem: CavityProblem, k: float) -> float:
    """The rate at which an eigenvalue of the matrix moves with k: the optical mean chord."""
    arrangement = problem.arrangement
    optical = math.sqrt(problem.optical_area * problem.symmetry_class.copies * arrangement.area)
    chord = math.pi * optical / arrangement.perimeter
    return chord * min(1.0, 2 * k * chord)


def growth_rate(problem: CavityProblem) -> float:
    """The outgoing kernel grows across the arrangement as exp(−Im k times this)."""
    return problem.arrangement.indices[0].real * problem.arrangement.diameter


def accuracy_for(problem: CavityProblem, k: float, error: float) -> float:
    """The error of the matrix that moves the most sensitive root of a usual box by ``error``."""
    roots = 2 * largest_radius(problem, k) / BOX_SHARE / problem.spacing(k)
    return min(error * speed(problem, k) / (_ERROR_GAIN + roots), _LOOSEST)


def largest_radius(problem: CavityProblem, k: complex) -> float:
    """The radius of the largest box about k that one pencil should span."""
    low, high = frequencies(media_at(problem.arrangement, k))
    arrangement, copies = problem.arrangement, problem.symmetry_class.copies
    waves = abs(k) * max(map(abs, arrangement.indices)) * arrangement.perimeter / math.pi / copies
    roots = max(_USUAL_ROOTS, _ROOTS_PER_UNKNOWN * waves * len(arrangement.parts))
    crowded = roots * problem.spacing(abs(k)) * BOX_SHARE / 2
    return min(_WIDEST_PHASE / (high - low), _WIDEST_SHARE * abs(k), max(crowded, problem.depth))


@dataclass(frozen=True)
class Design:
    """``accuracy`` is the error of the matrix, beside its entries on the real axis."""

    problem: CavityProblem
    box: Box
    accuracy: float
    effort: int = 0

    @property
    def growth(self) -> float:
        """The largest entries at the bottom of the box, over those on the real axis."""
        return math.exp(-min(self.box.bottom, 0) * growth_rate(self.problem))

    @property
    def least_error(self) -> float:
        """The error of the matrix that no ``accuracy`` removes."""
        media, k = media_at(self.problem.arrangement, self.box.centre), abs(self.box.centre)
        opaque = any(one.index.imag * k * one.diameter > _HARMLESS_GROWTH for one in media)
        return max(FINEST * self.growth, _FINEST_IN_OPAQUE * opaque)

    @cached_property
    def resolution(self) -> Resolution:
        edge = self.box.edge()
        k = self.problem.arrangement.plasmon_index * abs(edge).max()
        for medium in media_at(self.problem.arrangement, self.box.centre):
            waves = medium.index * edge
            growing = abs(waves.imag).max()
            growing *= growing * medium.diameter > _HARMLESS_GROWTH
            k = max(k, abs(waves).max() + _NODES_FOR_GROWTH * growing, _LEAST_FOR_GROWTH * growing)
        top = math.exp(math.ceil(_RUNGS_PER_EFOLD * math.log(k)) / _RUNGS_PER_EFOLD)
        return Resolution(
            top, efolds_for(self.accuracy / self.growth), self.effort, absorbers=False
        )

    @cached_property
    def equations(self) -> Equations:
        arrangement, symmetry = self.problem.arrangement, self.problem.symmetry_class
        nodes = trapezoid_rule(grading_operator(arrangement), self.resolution, symmetry.group)
        return Equations(arrangement, symmetry, nodes, self.box.centre)

    @cached_property
    def expected_size(self) -> float:
        """About how many unknowns there are, without placing them."""
        arrangement = self.problem.arrangement
        nodes = count_nodes(grading_operator(arrangement), self.resolution)
        return nodes * len(arrangement.parts) / self.problem.symmetry_class.copies

    @cached_property
    def expansion(self) -> Expansion:
        media = media_at(self.problem.arrangement, self.box.centre)
        return expand(self.box, media, max(self.accuracy, FINEST * self.growth))

    @cached_property
    def precisions(self) -> Precisions:
        doubles = 1 + int(np.sum(self.expansion.series.sizes[1:] * SINGLE_SUM > self.accuracy / 10))
        return Precisions(doubles, doubles, double_factors=True)

    @property
    def count_points(self) -> int:
        return POINTS + self.effort * POINTS // 2

    @property
    def count_numbers(self) -> type:
        in_double = self.effort or self.growth > _MOST_GROWTH_IN_SINGLE
        return np.complex128 if in_double else np.complex64

    @property
    def block(self) -> int:
        return _BLOCK << (self.effort + (self.expected_size > _LARGE))

    @property
    def krylov_size(self) -> int:
        roots = 2 * self.expansion.series.reach / self.problem.spacing(abs(self.box.centre))
        vectors = _VECTORS_PER_ROOT * roots + _SPARE_BLOCKS * self.block
        return math.ceil(vectors * (1 + self.effort / 2))
