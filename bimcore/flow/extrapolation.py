"""The paper's method as printed: two full diagonalizations, and a straight line to λ = 1."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from bimcore.base.arguments import positive, require
from bimcore.base.arrays import Array, Complexes, Reals
from bimcore.flow.datasets import dataset
from bimcore.flow.diagonal import diagonalize
from bimcore.flow.family import Family, make_family
from bimcore.geometry.billiard import Billiard

_STEP = 1e-4
"""The distance between the two diagonalizations, in units of `Family.scale`."""
_SMALLEST = 0.3
"""An eigenvalue of smaller modulus belongs to the null space, and its phase leads nowhere."""


def extrapolate(
    billiard: Billiard,
    k0: float,
    *,
    reach: float | None = None,
    symmetry: str = "none",
    boundary: Any = "dirichlet",
    points: int | None = None,
) -> xr.Dataset:
    """Estimate the levels near k0 as k0 − φ/v, from the phases φ of λ and their speeds v.

    These are estimates. Their error grows as (k − k0)², and on a wall that is not convex some
    answer to no level, which a large ``extrapolation_error`` betrays.

    Parameters
    ----------
    k0
        The reference wavenumber.
    reach
        The estimates within this distance of k0 are kept. It must be below k0; the default is
        1/diameter, or k0/2 if that is less.
    billiard, symmetry, boundary, points
        As for `eigenvalues`.

    Returns
    -------
    xarray.Dataset
        Along ``level``, sorted: ``k_extrapolated``; ``extrapolation_error``, the paper's E_μ = ‖(1
        − K(k))u‖/‖u‖; ``eigenvalue``, ``phase`` and ``phase_speed`` at k0; ``step_overlap`` between
        the two diagonalizations; and, also along ``node``, ``boundary_function``.
    """
    k0 = positive("k0", k0)
    if reach is None:
        reach = min(k0 / 2, 1 / billiard.diameter) if isinstance(billiard, Billiard) else k0 / 2
    reach = positive("reach", reach)
    require(reach < k0, "reach", reach, f"less than k0 = {k0:.12g}")
    family = make_family(billiard, k0 + reach, symmetry, boundary, points)
    k, vectors, at_k0 = estimate_levels(family, k0, reach)
    errors = [np.linalg.norm(u - family(x) @ u) for x, u in zip(k, vectors.T, strict=True)]
    columns = {"k_extrapolated": k, "extrapolation_error": np.array(errors), **at_k0}
    variables = {name: ("level", column) for name, column in columns.items()}
    functions = ("level", "node"), family.on_wall(vectors, k0)
    return dataset(family, {**variables, "boundary_function": functions}, k0=k0)


def estimate_levels(
    family: Family, k0: float, reach: float
) -> tuple[Reals, Complexes, dict[str, Array]]:
    """Estimated levels in rising order, their vectors, and the other variables at k0."""
    step = _STEP * family.scale(k0)
    first, second = diagonalize(family(k0)), diagonalize(family(k0 + step))
    # Matched backwards, since only the second picks out a multiplet's vectors that persist.
    large = abs(second.values) > _SMALLEST
    values, vectors, overlap = first.follow(second.vectors[:, large])
    phase, speed = np.angle(values), np.angle(second.values[large] * values.conj()) / step
    near = np.flatnonzero(abs(phase) < reach * speed)
    near = near[np.argsort(-phase[near] / speed[near])]
    k = k0 - phase[near] / speed[near]
    at_k0 = {"eigenvalue": values, "phase": phase, "phase_speed": speed, "step_overlap": overlap}
    return k, vectors[:, near], {name: column[near] for name, column in at_k0.items()}
