"""The boundary values of single resonances, from which their fields follow."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import expit, logit

from bimcore.base.arrays import Complexes, Reals
from bimcore.base.errors import WindowError
from bimcore.cavity.design import largest_radius
from bimcore.cavity.equations import Equations
from bimcore.cavity.expansion import Box
from bimcore.cavity.problem import CavityProblem
from bimcore.cavity.window import converge
from bimcore.fredholm.quadrature import NEAREST_TO_END
from bimcore.fredholm.trapezoid.nodes import PieceNodes
from bimcore.geometry.walls import Dirichlet, Neumann

_SPACINGS = 1.0
"""A resonance is sought again within so many mean spacings, or the largest box."""
_OFF_CENTRE = 0.3
"""It lies this share of that distance from the box's centre, where the matrix must be regular."""
_DEGREE = 7
"""Of the spline that places points between the nodes."""


class LoopValues(NamedTuple):
    """A quadrature rule in order round a loop, with ψ and ∂ψ/∂n on its outer side."""

    z: Complexes
    normal: Complexes
    weight: Reals
    psi: Complexes
    derivative: Complexes


@dataclass(frozen=True, eq=False)
class BoundaryValues:
    """One resonance on the walls of the whole arrangement."""

    k: complex
    equations: Equations
    vector: Complexes

    def sample(self, refine: int = 1) -> list[LoopValues]:
        """The values on each loop, at ``refine`` times as many points as the solver had."""
        equations, nodes = self.equations, self.equations.nodes
        arrangement = equations.arrangement
        psi, phi = equations.on_walls(self.vector[:, None])
        columns = [equations.loop, nodes.point, nodes.normal, nodes.weight, psi[:, 0], phi[:, 0]]
        if refine > 1:
            traces = equations.along_walls(psi, Neumann()), equations.along_walls(phi, Dirichlet())
            parts = []
            for i, piece in enumerate(arrangement.pieces):
                u, step = _finer(nodes.pieces[i], refine)
                velocity, loop = piece.velocity(u), np.full(len(u), equations.loop[nodes.starts[i]])
                rule = piece.point(u), -1j * velocity / abs(velocity), abs(velocity) * step
                parts.append((loop, *rule, *(trace[i](u)[:, 0] for trace in traces)))
            columns = list(map(np.concatenate, zip(*parts, strict=True)))
        loops = [[x[columns[0] == j] for x in columns[1:]] for j in range(len(arrangement.loops))]
        return [
            LoopValues(z, normal, weight, value, arrangement.rho(around) * slope)
            for (z, normal, weight, value, slope), around in zip(
                loops, arrangement.around, strict=True
            )
        ]


def _finer(placed: PieceNodes, refine: int) -> tuple[Reals, Reals]:
    """u and its step at ``refine`` evenly spaced points for each node."""
    count = len(placed.u)
    if placed.closed:
        halves = np.arange(-count, 2 * count)
        values = np.unwrap(placed.u, period=1)[halves % count] + halves // count
        t = (np.arange(refine * count // 2) + 0.5) * 2 / refine
        place = make_interp_spline(halves, values, _DEGREE)
        return place(t) % 1, place(t, 1) * 2 / refine
    halves = np.flatnonzero((placed.u > NEAREST_TO_END) & (placed.u < 1 - NEAREST_TO_END))
    place = make_interp_spline(halves, logit(placed.u[halves]), _DEGREE)
    t = np.arange(halves[0] + 1 / refine, halves[-1], 2 / refine)
    v = place(t)
    return expit(v), expit(v) * expit(-v) * place(t, 1) * 2 / refine


def traces(problem: CavityProblem, k: complex, multiplicity: int = 1) -> list[BoundaryValues]:
    """So many independent resonances, the nearest to k."""
    half = min(_SPACINGS * problem.spacing(k.real), largest_radius(problem, k) / 2)
    centre = k + _OFF_CENTRE * half
    box = Box(centre.real - half, centre.real + half, centre.imag - half, centre.imag + half)
    found = converge(problem, box)
    nearest = np.argsort(abs(found.k - k))[:multiplicity]
    if len(nearest) < multiplicity:
        raise WindowError(f"the resonance at k = {k:.10g} was not found again")
    return [BoundaryValues(found.k[i], found.equations, found.vectors[:, i]) for i in nearest]
