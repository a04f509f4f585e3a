"""The states of one window: orthonormal boundary functions, and their fields.

`bimcore.state`, `bimcore.basis`, `bimcore.measure` and `bimcore.map_states` all get them here.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from bimcore.base.arrays import Array, Integers, Reals
from bimcore.base.errors import WindowError
from bimcore.geometry.along_wall import parameters_at
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.groups import Group
from bimcore.states.eigenfunction import Eigenfunctions, along_wall
from bimcore.states.fields import potential
from bimcore.states.hadamard import Hadamard, WallValues, norm_form, norm_origin
from bimcore.states.point_norms import point_factors
from bimcore.states.solving import Solution

_DEPENDENT = 1e-9
"""States are not independent if their overlaps have eigenvalues in a smaller ratio than this."""
_PROBES = 32
"""The points of the wall that fix the basis of a multiplet, beyond one for each member."""


class WindowStates:
    """The states of a solved window, each of norm 1 over the whole billiard.

    ``on_wall`` has them at the points of ``rule``. Within a multiplet their basis is still the
    solver's, and so is every state's phase: `fixed_bases` replaces both.
    """

    def __init__(self, solution: Solution) -> None:
        problem, sampler = solution.problem, solution.sampler
        self.problem, self.levels, self.multiplets = problem, solution.levels, solution.multiplets
        self.hadamard = Hadamard(sampler, problem.operator, problem.tolerance)
        self.rule, self.resolved_k = sampler.rule, sampler.k
        self._interpolant = sampler.interpolant
        samples = sampler.samples(problem.symmetry_class, solution.vectors)
        self._samples = np.vstack([samples, solution.strengths])
        self.on_wall = self._sample()
        self._orthonormalise(solution.clusters)

    def _sample(self) -> WallValues:
        traces = self._functions(self._samples).traces
        values = np.concatenate([trace.values() for trace in traces])
        slopes = np.zeros_like(values)
        for i in np.flatnonzero(self.problem.operator.blocks.dipole).tolist():
            slopes[self.rule.slices[i]] = traces[i].slopes()
        if lines := self.problem.operator.lines:  # the covariant derivative
            rule, is_psi = self.rule, self.problem.operator.blocks.dipole
            along = (potential(lines, rule.anchor + rule.offset) / rule.normal).imag
            slopes -= 1j * (along * is_psi[rule.piece])[:, None] * values
        return WallValues(values, slopes)

    def _orthonormalise(self, clusters: list[range]) -> None:
        """Take Löwdin's basis: the orthonormal one nearest to the solver's."""
        k, form = self.levels.k, norm_form(self.hadamard)
        first, second = point_factors(self._functions(self._samples), norm_origin(self.hadamard))
        squares = form.of_each(self.on_wall, k) + (first.conj() * second).real.sum(axis=0)
        arrays, squares = (self._samples, *self.on_wall, first, second), squares / (2 * k**2)
        if not (squares > 0).all():
            raise WindowError(f"the state at k = {k[np.argmin(squares > 0)]:.10g} has no norm")
        for array in arrays:
            array /= np.sqrt(squares)
        for cluster in (cluster for cluster in clusters if len(cluster) > 1):
            mean = k[cluster].mean()
            inside = first[:, cluster].conj().T @ second[:, cluster]
            overlaps = form.between(self.on_wall.of(cluster), mean) + (inside + inside.conj().T) / 2
            overlaps /= 2 * mean**2
            # The form holds at each level's own k, at which the norms were just made 1.
            np.fill_diagonal(overlaps, 1)
            sizes, axes = np.linalg.eigh(overlaps)
            if not sizes[0] > _DEPENDENT * sizes[-1]:
                raise WindowError(f"the states at k = {mean:.10g} did not come out independent")
            for array in arrays:
                array[:, cluster] = array[:, cluster] @ (axes / np.sqrt(sizes) @ axes.conj().T)

    def fixed_bases(self, multiplets: Sequence[range]) -> list[Array]:
        """For each multiplet, the unitary mixing that gives the same states in every run.

        Fixed sums of samples along the wall pick the basis and the phases. Their weights are all
        positive, so a ground state is too. A single level counts as a multiplet.
        """
        if not multiplets:
            return []
        billiard, sizes = self.problem.billiard, [len(multiplet) for multiplet in multiplets]
        steps = np.arange(1, _PROBES + max(sizes) + 1)
        symmetry = self.problem.symmetry_class
        piece, u, maps = _probes(billiard, symmetry.group, len(steps))
        chosen = self._functions(self._samples).of(np.concatenate(multiplets))
        samples = along_wall(chosen.traces, piece, u)
        samples /= symmetry.characters[maps, None]
        # Where ψ is positive inside a Dirichlet wall, its outward derivative is negative.
        samples[~self.problem.operator.blocks.dipole[piece]] *= -1
        bases = []
        for members in np.split(samples.T, np.cumsum(sizes[:-1], dtype=int)):
            count = _PROBES + len(members)
            weights = np.outer(steps[:count] ** 2, np.arange(len(members)) + 2) * math.e % 1
            basis, triangle = np.linalg.qr(members[:, :count] @ weights)
            bases.append(np.conj(basis * triangle.diagonal() / abs(triangle.diagonal())))
        return bases

    @cached_property
    def eigenfunctions(self) -> Eigenfunctions:
        """All the states, in the fixed bases."""
        samples = self._samples.copy()
        for multiplet, basis in zip(
            self.multiplets, self.fixed_bases(self.multiplets), strict=True
        ):
            samples[:, multiplet] = samples[:, multiplet] @ basis
        return self._functions(samples)

    def _functions(self, samples: Array) -> Eigenfunctions:
        operator, symmetry = self.problem.operator, self.problem.symmetry_class
        return Eigenfunctions(self.levels.k, operator, symmetry, self._interpolant, samples)


@lru_cache(maxsize=16)
def _probes(billiard: Billiard, group: Group, count: int) -> tuple[Integers, Reals, Integers]:
    """Points that are spread along the wall without a pattern, each moved by a map of the group.

    It gives their pieces, parameters and maps. They lie on few pieces, as each needs a spline.
    """
    s = np.arange(1, count + 1) * math.sqrt(2) % 1 * billiard.perimeter
    piece, u = parameters_at(billiard, s)
    targets, shifts = group.carry(piece)
    own = targets.argmin(axis=0), np.arange(count)
    return targets[own], (shifts[own] + np.where(group.flips[own[0]], -u, u)) % 1, own[0]
