"""Integrals of states over the billiard: matrix elements, and the coefficients of a function.

They are sums over one sector, whose images under the maps that all the classes share make up the
billiard. So an element that a symmetry forbids is exactly 0, and costs nothing.

On Dirichlet walls, with u = ∂ψ/∂n and E = k², Green's identity gives

    ⟨m|∂/∂x|n⟩ = ∮ nx·ūm·un ds / (En − Em),    ⟨m|x|n⟩ = 2·⟨m|∂/∂x|n⟩ / (En − Em).

That serves for levels so far apart that the division does not amplify the states' errors.
"""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from bimcore.base.arrays import GOLDEN, Array, Complexes, Reals
from bimcore.base.errors import BimcoreWarning, InputError
from bimcore.geometry.cubature import area_rule
from bimcore.geometry.groups import Group
from bimcore.solver.problem import Problem
from bimcore.states.fields import map_matrices
from bimcore.states.kept import Block

AXES = {"x": 0, "y": 1, "px": 0, "py": 1}
"""The operators that have names, and the axis of each."""
_SPARE_PHASE = 10.0
"""The rule allows for so many radians of a function's own variation across the billiard."""
_FINER = 1.5
"""A rule is checked against one for a k that is larger by this factor."""
_RESOLVED = 1e-7
"""The error, as a share of a function's root mean square, at which a rule resolves it."""
_UNRESOLVED = 1e-2
"""A larger error than this gets a warning."""
_RULES_TRIED = 3
"""At least so many are tried before a function counts as unresolved."""
_FEW_POINTS = 6000
"""A function that no rule resolves gets the finest with no more points than this."""
_PROBES = 8
"""So many plane waves stand for the states in that check."""
_FAR_PHASE = 3.0
"""The identity serves for two levels whose difference, times the diameter, is over this."""
_FORBIDDEN = 1e-13
"""A sum over the images that cancels to this share is 0 by symmetry."""
_LEVELS_AT_ONCE = 128
"""The rows of a matrix that are summed together."""
WORK_BYTES = 2**28
"""The most memory for the values of all states, beyond which the points are taken in turns."""


class Sampled(NamedTuple):
    """An operator on the points of a sector."""

    group: Group
    points: Complexes
    weights: Reals
    values: Array
    """[map, point, part]: at each image, the factor on ψ, or those on the sector's ∂x and ∂y."""
    error: float = 0.0
    """An estimate of the rule's error for this function, as a share of its size."""

    @property
    def is_derivative(self) -> bool:
        return bool(self.values.shape[2] == 2)

    def folded(self, left: Problem, right: Problem | None = None) -> Array:
        """[point, part]: the weights between two classes, summed over the images."""
        signs = left.symmetry_class.characters[: len(self.group)].conj()
        if right is not None:
            signs = signs * right.symmetry_class.characters[: len(self.group)]
        total = np.tensordot(signs, self.values, 1)
        allowed = abs(total).max() > _FORBIDDEN * abs(self.values).max()
        return np.asarray(total * (self.weights[:, None] * allowed))

    def parts(self, block: Block, chosen: slice = slice(None)) -> tuple[Array, Array]:
        """ψ as [state, point], and what the operator multiplies as [state, point, part]."""
        states, z = block.fields(), self.points[chosen]
        psi = states.field(z).T
        return psi, states.gradient(z).swapaxes(0, 1) if self.is_derivative else psi[..., None]


def sample(f: Any, blocks: Sequence[Block], states: int) -> Sampled:
    """``f`` on a rule for its product with one or two ``states``. A momentum lacks its −i."""
    if not (f in AXES if isinstance(f, str) else callable(f)) or (
        states < 2 and str(f) in ("px", "py")
    ):
        names = ", ".join(map(repr, list(AXES)[: 2 * states]))
        raise InputError(f"f: should be a function of x and y, or one of {names}, not {f!r:.60}")
    if not blocks:
        raise InputError("The basis holds no states")
    problem, group = blocks[0].problem, _shared_group(blocks)
    billiard, highest = problem.billiard, max(block.k.max() for block in blocks)

    def on_rule(step: int) -> Sampled:
        k = _FINER**step * (highest + _SPARE_PHASE / billiard.diameter)
        z, weights = area_rule(billiard, k, group)
        return Sampled(group, z, weights, _values(f, group, z))

    if isinstance(f, str):
        return on_rule(0)
    # Each rule is checked by the next. If none resolves f, it has a jump or a kink, which a finer
    # rule would mend too little to be worth its cost in a matrix.
    rules = [on_rule(0)]
    while len(rules) <= _RULES_TRIED or len(rules[-1].points) <= _FEW_POINTS:
        rules.append(on_rule(len(rules)))
        rules[-2] = rules[-2]._replace(error=_difference(rules[-2], rules[-1], states * highest))
        if rules[-2].error < _RESOLVED:
            return rules[-2]
    found = ([rules[0]] + [rule for rule in rules[:-1] if len(rule.points) <= _FEW_POINTS])[-1]
    if states == 1 or found.error > _UNRESOLVED:
        found = rules[-2]
    if found.error > _UNRESOLVED:
        text = f"f varies too quickly for the quadrature: the result may err by {found.error:.0%}"
        warnings.warn(text, BimcoreWarning, stacklevel=3)
    return found


def _shared_group(blocks: Sequence[Block]) -> Group:
    """The maps that every class has. They come first among the maps of each."""
    least, *others = sorted({block.problem.symmetry_class.group for block in blocks}, key=len)
    shared = all(not least.mirrors and other.order == least.order for other in others)
    return least if shared else Group()


def _values(f: Any, group: Group, z: Complexes) -> Array:
    if isinstance(f, str) and f.startswith("p"):
        return np.broadcast_to(map_matrices(group)[:, None, AXES[f]], (len(group), len(z), 2))
    images = group.images(z).ravel()
    x, y = images.real.copy(), images.imag.copy()
    values = np.asarray((x, y)[AXES[f]] if isinstance(f, str) else f(x, y))
    if values.dtype.kind not in "biufc" or values.shape not in ((), x.shape):
        raise InputError(f"f: should give a number for each of the points, not {values!r:.60}")
    values = np.broadcast_to(values, x.shape).astype(np.result_type(values, float))
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        raise InputError(f"f: is {values[bad[0]]} at x = {x[bad[0]]:.6g}, y = {y[bad[0]]:.6g}")
    return values.reshape(len(group), len(z), 1)


def squared_norm(function: Sampled) -> float:
    """∫|f|² dA."""
    return float((abs(function.values[..., 0]) ** 2 @ function.weights).sum())


def _difference(coarse: Sampled, fine: Sampled, k: float) -> float:
    """By how much two rules disagree on a function's integrals with plane waves up to k."""
    steps = np.arange(_PROBES)
    waves = k * np.sqrt(steps / (_PROBES - 1)) * np.exp(2j * math.pi * GOLDEN * steps)
    integrals = []
    for rule in (coarse, fine):
        z, weighted = rule.group.images(rule.points), rule.values[..., 0] * rule.weights
        integrals.append(np.array([np.vdot(np.exp(1j * (q * z).real), weighted) for q in waves]))
    size = math.sqrt(squared_norm(fine) * fine.weights.sum() * len(fine.group))
    return float(abs(integrals[0] - integrals[1]).max() / size) if size else 0.0


def fill_coefficients(function: Sampled, blocks: Sequence[Block], out: Array) -> None:
    """⟨ψn|f⟩."""
    for block in blocks:
        weights = function.folded(block.problem)[:, 0]
        out[block.rows] = function.parts(block)[0].conj() @ weights if weights.any() else 0


def fill_diagonal(operator: Sampled, blocks: Sequence[Block], out: Array) -> None:
    """⟨ψn|f|ψn⟩."""
    for block in blocks:
        out[block.rows] = 0
        if (weights := operator.folded(block.problem, block.problem)).any():
            psi, parts = operator.parts(block)
            out[block.rows] = np.einsum("sp,spc,pc->s", psi.conj(), parts, weights)


def fill_matrix(
    f: Any, operator: Sampled, blocks: Sequence[Block], band: float, out: Array
) -> None:
    """⟨ψm|f|ψn⟩, for at least the levels within ``band`` of each other. ``out`` starts as 0."""
    classes = by_class(blocks)
    rows = {one: np.concatenate([block.rows for block in own]) for one, own in classes.items()}
    k = {one: np.concatenate([block.k for block in own]) for one, own in classes.items()}
    pairs = [pair for pair in itertools.product(classes, repeat=2) if operator.folded(*pair).any()]
    billiard, dipoles = blocks[0].problem.billiard, blocks[0].problem.operator.blocks.dipole
    # In a re-entrant corner the integral along the wall converges too slowly.
    convex = all(not angles or angles[0] <= math.pi for angles in billiard.angles)
    plain = not (dipoles.any() or billiard.scatterers or billiard.flux)
    has_identity = isinstance(f, str) and convex and plain
    near = min(band, _FAR_PHASE / billiard.diameter) if has_identity else band

    def tiles(a: Problem, b: Problem, reach: float) -> Iterator[tuple[slice, slice, Any, Reals]]:
        """Stretches of the two classes, their place in ``out``, and the differences of k there."""
        for start in range(0, len(k[a]), _LEVELS_AT_ONCE):
            left = slice(start, start + _LEVELS_AT_ONCE)
            within = (k[b] >= k[a][left].min() - 2 * reach) & (k[b] <= k[a][left].max() + 2 * reach)
            if len(found := np.flatnonzero(within)):
                right = slice(found[0], found[-1] + 1)
                place = np.ix_(rows[a][left], rows[b][right])
                yield left, right, place, k[b][right] - k[a][left, None]

    def turns(points: int, parts: int) -> list[slice]:
        step = max(1, WORK_BYTES // (len(out) * out.itemsize * parts))
        return [slice(start, start + step) for start in range(0, points if pairs else 0, step)]

    for chosen in turns(len(operator.points), 2 * (1 + 2 * operator.is_derivative)):
        psi, parts = {}, {}
        for one, own in classes.items():
            each = [operator.parts(block, chosen) for block in own]
            psi[one] = np.concatenate([values for values, _ in each])
            parts[one] = (
                np.concatenate([x for _, x in each]) if operator.is_derivative else psi[one]
            )
        for a, b in pairs:
            weights = operator.folded(a, b)[chosen]
            for left, right, place, steps in tiles(a, b, near):
                weighted = (psi[a][left, :, None].conj() * weights).reshape(len(steps), -1)
                sums = weighted @ parts[b][right].reshape(steps.shape[1], -1).T
                out[place] += sums * (near == band or abs(steps) <= near)
    if near == band:
        return
    top = max(blocks, key=lambda block: block.k.max()).windows[-1]()
    rule = top.interpolant.gauss
    along = rule.weight * (rule.normal.real, rule.normal.imag)[AXES[f]]
    for chosen in turns(len(along), 2):
        u = {
            one: np.vstack([block.boundary_functions(rule.arclength[chosen]).T for block in own])
            for one, own in classes.items()
        }
        for a, b in pairs:
            for left, right, place, steps in tiles(a, b, band):
                gaps = np.where(abs(steps) > near, steps * (k[a][left, None] + k[b][right]), np.inf)
                sums = (u[a][left].conj() * along[chosen]) @ u[b][right].T / gaps
                out[place] += sums if operator.is_derivative else 2 * sums / gaps


def by_class(blocks: Sequence[Block]) -> dict[Problem, list[Block]]:
    """The blocks of each class, which follow one another in order of k."""
    return {one: list(own) for one, own in itertools.groupby(blocks, lambda block: block.problem)}
