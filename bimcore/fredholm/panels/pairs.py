"""The pairs of coarse panels, as both fills take them: far ones by Gauss's rule, near ones exactly.

The factors a, b, c, e and θ and the excess are those of `bimcore.fredholm.panels.dynamic`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bimcore.base.arrays import Array, Integers, Reals
from bimcore.base.compiled import allocating
from bimcore.fredholm.panels.equation import Equation, kernel_factors
from bimcore.fredholm.panels.integrals import near_pairs
from bimcore.fredholm.panels.legendre import MOST_POINTS, upsampling
from bimcore.fredholm.panels.mesh import Mesh, Points

CHUNK = 64
"""The entries that a fill works on at a time."""


class FarPairs(NamedTuple):
    """The kernel as Gauss's rule takes it."""

    points: Reals
    """The rows of `Points.geometry`, the √weight, θ, and the four of the `Equation`."""
    panel: Integers
    near: Array
    """Which pairs of panels are left to `NearPairs`."""


class NearPairs(NamedTuple):
    """The kernel between close panels, on finer Gauss points."""

    entries: Reals
    """Rows for r, a, b, θ, the excess, and any c and e. Block n is flattened at starts[n]."""
    pairs: Integers
    starts: Integers
    left: Reals
    right: Reals
    """Their rows take a block from the finer points to the unknowns."""
    order: Integers
    """The number of finer points on each panel. As a source it has one more."""
    unknowns: Integers
    """Each panel's first unknown."""


def integrate_near(
    mesh: Mesh, equation: Equation, damping: Reals, unit: Reals, k: float, efolds: float
) -> NearPairs:
    """With the equation and θ of each piece. An unknown is √weight·u over its ``unit``."""
    phase, size = k * abs(mesh.arcs.curves.chord), mesh.starts[-1]
    # Gauss's rule errs by the kernel's tail times the state's, or times its own if larger.
    wanted = efolds + 1 + np.log(np.minimum(phase, 1))
    rates = np.maximum(wanted / 2, wanted + np.log(mesh.tail)) / mesh.order
    pairs = near_pairs(mesh.whole, np.maximum(rates, 0.1))
    # The logarithm's factor oscillates too. Sources have one more point, so that r > 0.
    finer = mesh.order + np.ceil(phase / 2).astype(int) + 3 + 2 * (mesh.arcs.curves.terms > 2)
    finer = np.minimum(finer, MOST_POINTS - 1)
    entries, starts = _entries(mesh, equation, damping, pairs, finer, efolds + 2)

    left, right = np.zeros((2, size, finer.max() + 1))
    for n, (order, more) in enumerate(zip(mesh.order.tolist(), finer.tolist(), strict=True)):
        left[mesh.points.of(n), :more] = upsampling(order, more).T
        right[mesh.points.of(n), : more + 1] = upsampling(order, more + 1).T
    root = np.sqrt(mesh.points.speed[:size])
    left *= root[:, None]
    # ψ is a polynomial on a panel, but of charges it is the density in t.
    right *= (np.where(equation.first_kind[mesh.piece], root, 1 / root) * unit[:size])[:, None]
    return NearPairs(entries, pairs, starts, left, right, finer, mesh.starts)


def _entries(
    mesh: Mesh, equation: Equation, damping: Reals, pairs: Integers, order: Integers, efolds: float
) -> tuple[Reals, Integers]:
    """`NearPairs.entries` and their ``starts``."""
    blocks = mesh.near_blocks(pairs, order, order + 1, efolds)
    targets, sources = Points.on(mesh.whole, order), Points.on(mesh.whole, order + 1)
    sizes = np.diff(blocks.starts)
    i, j = np.repeat(pairs.T, sizes, axis=1)
    place = np.arange(sizes.sum()) - np.repeat(blocks.starts[:-1], sizes)
    row, column = np.divmod(place, np.diff(sources.starts)[j])
    x, y = targets.starts[i] + row, sources.starts[j] + column

    d = (targets.anchor[x] - sources.anchor[y]) + (targets.offset[x] - sources.offset[y])
    r, roots, piece = abs(d), targets.root[x] * sources.root[y], mesh.panel_piece
    on_panels = equation.at(piece)
    value, slope = on_panels.value[i], on_panels.slope[i]
    dipole, charge = on_panels.dipole[j], on_panels.charge[j]
    weight = roots * np.where(on_panels.first_kind[sources.panel], 1, sources.speed)[y] / 2
    chord, here, there = ((z.real, z.imag) for z in (d, targets.normal[x], sources.normal[y]))
    factors = kernel_factors(chord, here, there, (value, slope), (dipole, charge))
    a, b, c = (weight * factor for factor in factors)
    rows = [r, a, b, weight * damping[piece][j], blocks.logs / roots - np.log(r)]
    if slope.any():
        # As r goes to 0 the terms in a and c leave −k²·cos·cos′/2π, which jumps in a corner.
        # So e replaces Gauss's rule for it by the exact integrals of a dipole.
        across = (d * targets.normal[x].conj()).real
        rows += [c, c / math.pi + slope * dipole * across * blocks.dipoles / 2]
    return np.array(rows), blocks.starts


@allocating
def near_block(near: NearPairs, i: int, j: int, values: Reals) -> Reals:
    """[a, b, n] between the unknowns of two panels, from ``values[entry, n]`` on finer points."""
    height, width, terms = near.order[i], near.order[j] + 1, values.shape[1]
    rows = near.left[near.unknowns[i] : near.unknowns[i + 1], :height].copy()
    columns = near.right[near.unknowns[j] : near.unknowns[j + 1], :width].copy()
    halfway = np.dot(rows, values[: height * width].reshape(height, width * terms))
    block = np.empty((len(rows), len(columns), terms))
    for a in range(len(rows)):
        np.dot(columns, halfway[a].reshape(width, terms), block[a])
    return block
