"""The matrices of the kernel at k = 0, between any panels of one mesh."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bimcore.base.arrays import Array, Integers, Reals
from bimcore.base.compiled import allocating
from bimcore.fredholm.panels.equation import Equation, kernel_factors
from bimcore.fredholm.panels.integrals import NearBlocks
from bimcore.fredholm.panels.maue import slit_blocks
from bimcore.fredholm.panels.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Laplace:
    """1 − K(0) on one mesh: Gauss's rule, but for the ``near`` pairs of panels."""

    mesh: Mesh
    equation: Equation
    transposed: bool
    """Whether the matrices are the transposes of that equation's."""
    near: NearBlocks
    slits: Reals
    """The `slit_blocks` of the same pairs. It is empty if there is no slit."""

    @classmethod
    def on(
        cls, mesh: Mesh, equation: Equation, transposed: bool, pairs: Integers, efolds: float
    ) -> Laplace:
        """With integrals to exp(−efolds) between some pairs of panels."""
        near = mesh.near_blocks(pairs, mesh.order, mesh.order, efolds)
        has_slits = len(pairs) and equation.slope.any()
        slits = slit_blocks(mesh, equation, near, efolds) if has_slits else np.empty(0)
        return cls(mesh, equation, transposed, near, slits)

    @property
    def single_layer(self) -> Laplace:
        """The kernel log|x − y|/π between charges, on the same panels."""
        equation = Equation.single_layer(len(self.equation.value))
        return Laplace(self.mesh, equation, False, self.near, np.empty(0))

    def matrix(self, characters: Array, rows: Integers, panels: Integers) -> Array:
        """From some ``panels`` to those of them that are ``rows``.

        Those must be consecutive among them, and if `transposed` all of them.
        """
        points, near, arcs = self.mesh.points, self.near, self.mesh.arcs
        is_chosen = np.zeros((len(characters), len(arcs)), bool)
        is_chosen[:, panels] = True
        chosen = np.flatnonzero(is_chosen.ravel()[points.panel])
        among = is_chosen.ravel()[near.pairs].all(axis=1)
        pairs = (np.cumsum(is_chosen) - 1)[near.pairs[among]]
        starts = np.append(0, np.cumsum(np.tile(self.mesh.order[panels], len(characters))))

        size, panel = starts[len(panels)], points.panel[chosen] % len(arcs)
        root, speed = np.sqrt(arcs.stop - arcs.start)[panel], points.speed[chosen]
        equation = self.equation.at(arcs.piece[panel])
        table = np.array([*points.geometry[:, chosen], points.root[chosen], speed, *equation])
        # A row over √weight·its equation, and √weight·u·ds/dt over an unknown.
        tests, sources = np.where([equation.slope, equation.dipole], speed / root, root)
        columns = np.repeat(characters.conj() if self.transposed else characters, size) * sources

        top = int(np.searchsorted(panels, rows[0]))
        own = np.arange(starts[top], starts[top + len(rows)])
        matrix = np.zeros((len(own), size), characters.dtype)
        blocks = near.starts[:-1][among], near.dipoles, near.logs, self.slits
        _fill(starts, table, pairs, *blocks, tests, columns, top, matrix)
        # Each dipole adds half its density to the field on the outside.
        jump = equation.value * abs(equation.dipole) * np.where(equation.slope, speed / root**2, 1)
        matrix[own - own[0], own] += jump[own]
        return matrix.T if self.transposed else matrix


@allocating
def _fill(
    starts: Integers,
    table: Reals,
    pairs: Integers,
    block_starts: Integers,
    dipoles: Reals,
    logs: Reals,
    slits: Reals,
    rows: Reals,
    columns: Array,
    top: int,
    matrix: Array,
) -> None:
    """Gauss's rule for all pairs of points, but the exact blocks for the near panels.

    ``table`` has the rows of `Points.geometry`, the √weight, the speed, and the `Equation`.
    The rows of ``matrix`` start with the panel ``top``.
    """
    size, line = matrix.shape[1], np.empty(table.shape[1])
    ax, ay, ox, oy, nx, ny = table[0], table[1], table[2], table[3], table[4], table[5]
    root, speed, dipole, charge = table[6], table[7], table[10], table[11]
    # The weights go into the sources first, since a loop over more arrays would not vectorise.
    px, py, q = np.empty_like(line), np.empty_like(line), np.empty_like(line)
    with_logs = False
    for b in range(len(line)):
        moment, q[b] = root[b] * dipole[b], root[b] * charge[b]
        px[b], py[b] = moment * nx[b], moment * ny[b]
        with_logs |= charge[b] != 0
    first, i = 0, top
    while first < len(pairs) and pairs[first, 0] < top:
        first += 1
    while starts[i] - starts[top] < len(matrix):
        last = first
        while last < len(pairs) and pairs[last, 0] == i:
            last += 1
        for a in range(starts[i], starts[i + 1]):
            x, y, dx0, dy0, normal = ax[a], ay[a], ox[a], oy[a], (nx[a], ny[a])
            weight, value, slope = root[a] / math.pi, table[8, a], table[9, a]
            for b in range(len(line)):
                dx, dy = (x - ax[b]) + (dx0 - ox[b]), (y - ay[b]) + (dy0 - oy[b])
                dx = dx if dx * dx + dy * dy else 1.0  # a near block or a patch takes its place
                arrow, source = (px[b], py[b]), (1.0, q[b])
                factor = kernel_factors((dx, dy), normal, arrow, (value, slope), source)[0]
                line[b] = weight * factor
            for b in range(len(line) if with_logs else 0):
                dx, dy = (x - ax[b]) + (dx0 - ox[b]), (y - ay[b]) + (dy0 - oy[b])
                line[b] += weight * value * q[b] * math.log(max(dx * dx + dy * dy, 1e-300)) / 2
            for n in range(first, last):
                left, right = starts[pairs[n, 1]], starts[pairs[n, 1] + 1]
                for b in range(left, right):
                    at = block_starts[n] + (a - starts[i]) * (right - left) + b - left
                    field = charge[b] * logs[at] / math.pi - dipole[b] * dipoles[at] / speed[b]
                    line[b] = value * field + (slits[at] if len(slits) else 0.0)
            for image in range(0, len(line), size):
                row, scale = matrix[a - starts[top]], rows[a]
                own, factors = line[image:], columns[image:]
                for b in range(size):
                    row[b] += scale * own[b] * factors[b]
        first, i = last, i + 1
