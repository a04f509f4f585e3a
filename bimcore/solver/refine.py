"""From the paper's estimates to the tolerance: all the roots of a window from one Krylov space.

A level is a root of the polynomial A_0⁻¹·Σ A_n yⁿ. Block Arnoldi on its companion form finds
θ = 1/y, nearest roots first.

Since a level has real k and real u, it is also a root of the polynomial's real part, which costs
half as much to apply. The imaginary part is then kept on the side: it vanishes at a true level,
and so tells false roots apart. That needs u itself to full accuracy, which panels do not give,
and a real u, which a complex class has not. Both keep the complex problem, in which the levels are
the roots on the real axis.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from bimcore.base.arrays import Array, Complexes, Reals
from bimcore.base.threads import product
from bimcore.fredholm.pencil import Pencil
from bimcore.solver.arnoldi import Arnoldi
from bimcore.solver.companion import Companion
from bimcore.solver.extrapolate import Extrapolated
from bimcore.solver.factors import Factors

_NOISE = 0.03
"""The random share of the starting block, through which a level with no estimate is found."""
_NEARBY = 0.75
"""Ritz values are looked at out to the reach over this."""
_ERROR_MARGIN = 1.5
"""On the first-order error of a Ritz value. Fitted to the true errors on the stadium."""
_ROUNDING_MARGIN = 2
"""The same for what rounding leaves. Fitted to the disc, with a level beside k0."""
_DRIFT = 0.3
"""How far a Ritz value may yet move, in residuals. Fitted likewise."""
_NEARLY_REAL = {True: 1e-4, False: 1e-3}
"""The |Im θ/θ| under which a root may be a level, in the real and in the complex problem."""
_SPLIT = 10
"""Or the |Im k| in goals, by which errors can part a multiplet however close it lies to k0."""
_ROUGHLY = 1e-3
"""The accuracy, in reaches, to which a root that cannot be a level is followed."""
_SKETCH_ROWS = 32
"""So many give a length to about a tenth."""
_KINDS = {(True, True): "f8", (True, False): "f4", (False, True): "c16", (False, False): "c8"}
"""The Krylov vectors' numbers: whether real, and whether any term is in double precision."""
_MIXED = 100
"""Levels within so many goals of one another may have their complex vectors mixed."""


@dataclass(frozen=True, eq=False)
class Roots:
    """The real roots within the pencil's reach, sorted by k. All errors are in units of k."""

    k: Reals
    vectors: Array
    """Unit columns, real unless the class is complex."""
    error: Reals
    """What the iteration has left undone."""
    misfit: Reals
    """How far the root is from solving the complex equation at a real k."""
    condition: Reals
    nearby: Array
    """The vectors of these roots and of those just beyond reach."""
    converged: bool
    krylov_size: int


def averaging(size: float) -> float:
    """The share of a generic residual that moves a root: 1/√size, and five times that for luck."""
    return min(1.0, 5 / math.sqrt(size))


def sketch(matrix: Array, rng: np.random.Generator) -> Complexes:
    """Random mixtures of a matrix's rows, which stretch all vectors nearly as it does."""
    parts = matrix.view(matrix.real.dtype)
    mixtures = rng.standard_normal((_SKETCH_ROWS, len(matrix))).astype(parts.dtype)
    return product(mixtures, parts).view(matrix.dtype).astype(complex)


def refine(
    pencil: Pencil,
    factors: Factors,
    estimates: Extrapolated,
    goal: float,
    krylov_size: int,
    block: int,
    rng: np.random.Generator,
    gauge: Complexes | None,
    complex_states: bool = False,
) -> Roots:
    """Iterate from a space of ``krylov_size`` until every root is within ``goal`` in k.

    With a ``gauge``, the `sketch` of A_0, it solves the real problem, and otherwise the complex.
    """
    series, size, real = pencil.series, pencil.size, gauge is not None
    degree = series.terms - 1
    if degree * size < 2 * krylov_size:  # empty terms leave room for blocks to span all of it
        degree += math.ceil(4 * block / size)
    precise, single = len(pencil.double) > 0, factors.lu.dtype == np.complex64
    solve = factors.steady_solver(estimates.weak) if single else factors.solve
    companion = Companion(pencil, solve, degree, real)

    # The later parts start empty, and each block fills one more. So they are small in the vectors
    # of a root near k0, whose large θ would otherwise amplify their rounding.
    start = np.zeros((block, degree * size), _KINDS[real, precise])
    if factors.after is None:
        mixtures = _start(pencil, estimates, block, rng)
        start[:, :size] = mixtures.real if real else mixtures
    else:
        # Beside an open slit, a vector that is large on the shortest panels would swamp the rest
        # with its rounding. The estimates may be, so the start is noise of even size in ψ.
        start[:, :size] = factors.after * rng.standard_normal((block, size))
    head = min(max(pencil.exact_sums - 1, 1), degree) * size if precise else None
    arnoldi = Arnoldi(companion, start, krylov_size, head=head)
    most = min(3 * krylov_size + 20 * block, degree * size - 2 * block)
    while True:
        arnoldi.grow(min(krylov_size, most))
        theta, vectors, residual, condition = _ritz(arnoldi, series.edge)
        gain = _ERROR_MARGIN * condition * averaging(size) / (abs(theta) ** 2 * series.shift)
        error = gain * residual
        # A Ritz value just beyond the edge may yet cross it, unless its residual is too small.
        watched = (abs(theta) + _DRIFT * residual) * series.edge > 1
        leeway = _NEARLY_REAL[real] * abs(theta) * (1 if real else abs(theta) * series.edge)
        leeway = np.maximum(leeway, _SPLIT * goal * series.shift * abs(theta) ** 2)
        on_axis = abs(theta.imag) < np.maximum(3 * residual * condition, leeway)
        wanted = np.where(on_axis, goal, _ROUGHLY * series.reach)
        shortfall = np.max((error / wanted)[watched], initial=0)
        if shortfall <= 1 or arnoldi.size >= most:
            break
        # A block gains about a digit.
        krylov_size = arnoldi.size + block * max(1, math.ceil(1.1 * math.log10(shortfall) + 0.5))

    error = np.hypot(error, gain * _ROUNDING_MARGIN * arnoldi.rounding_left(vectors))
    rounded = companion.rounding(vectors) * averaging(size) / (abs(theta) * series.shift)
    error = np.hypot(error, rounded)
    if real:  # a multiplet can come out as conjugate pairs: their two parts are then its vectors
        vectors = np.where(theta.imag < 0, vectors.imag, vectors.real)
    nearby = product(arnoldi.basis[: arnoldi.size, :size].T, vectors)
    norms = np.linalg.norm(nearby, axis=0)
    nearby /= norms
    y = 1 / theta
    # A Ritz value outside the disc was not followed, and may be near the axis only by its error.
    chosen = np.flatnonzero(on_axis & (abs(y.real if real else y) <= series.edge))
    chosen = chosen[np.argsort(y.real[chosen])]
    y, found, error = y[chosen], nearby[:, chosen], error[chosen]
    k, misfit = series.k0 + series.step(y.real), abs(y.imag) / series.shift
    if gauge is not None:
        ignored = companion.ignored(vectors[:, chosen] / norms[chosen])
        left, whole = (np.linalg.norm(gauge @ one, axis=0) for one in (ignored, found))
        error, misfit = error + misfit, left / whole * y.real**2 / series.shift
    elif not complex_states:
        found = _real_vectors(found, np.flatnonzero(np.diff(k) > _MIXED * goal) + 1)
    converged = bool(shortfall <= 1)
    return Roots(k, found, error, misfit, condition[chosen], nearby, converged, arnoldi.size)


def _start(
    pencil: Pencil, estimates: Extrapolated, block: int, rng: np.random.Generator
) -> Complexes:
    """Random mixtures of the estimates' vectors, and some noise."""
    distance = abs(estimates.k - pencil.series.k0) / pencil.series.reach
    # The roots near the edge converge last, so they start with the most weight.
    weights = rng.standard_normal((block, 2 * len(distance))).view(complex) * (0.1 + distance)
    noise = _NOISE * math.sqrt((len(distance) + 1) / pencil.size)
    return np.asarray(
        weights @ estimates.vectors.T + noise * rng.standard_normal((block, pencil.size))
    )


def _real_vectors(vectors: Complexes, cuts: Array) -> Reals:
    """For each run of columns between ``cuts``, the real orthonormal ones that span it best."""
    runs = [run for run in np.split(vectors, cuts, axis=1) if run.size]
    axes = [np.linalg.svd(np.hstack([run.real, run.imag]), full_matrices=False)[0] for run in runs]
    kept = [axis[:, : run.shape[1]] for axis, run in zip(axes, runs, strict=True)]
    return np.hstack(kept) if kept else vectors.real


def _ritz(arnoldi: Arnoldi, edge: float) -> tuple[Array, Array, Reals, Reals]:
    """The Ritz values near the window, with unit vectors, residuals and condition numbers."""
    if np.iscomplexobj(arnoldi.projected):
        theta, vectors = linalg.eig(arnoldi.projected.astype(complex), check_finite=False)
        chosen = np.flatnonzero(abs(theta) * edge > _NEARBY)
        condition = np.linalg.norm(np.linalg.inv(vectors)[chosen], axis=1)
        theta, vectors = theta[chosen], vectors[:, chosen]
    else:
        theta, vectors, condition = _real_eigenpairs(arnoldi.projected, _NEARBY / edge)
    residual = np.linalg.norm(arnoldi.remainder @ vectors[-arnoldi.block :], axis=0)
    return theta, vectors, residual, condition


def _real_eigenpairs(matrix: Reals, least: float) -> tuple[Complexes, Complexes, Reals]:
    """The eigenvalues above ``least`` in size, their vectors and conditions, in real arithmetic."""
    real, imag, _, packed, failed = lapack.dgeev(matrix, compute_vl=False, lwork=64 * len(matrix))
    if failed:
        raise np.linalg.LinAlgError("the projected matrix could not be diagonalized")
    chosen = np.flatnonzero(np.hypot(real, imag) > least)
    side = np.sign(imag[chosen])
    partner = chosen + side.astype(int)
    first, second = np.minimum(chosen, partner), np.maximum(chosen, partner)
    vectors = packed[:, first] + 1j * side * packed[:, second]
    # The other rows of the inverse may overflow, where empty terms leave defective roots at θ = 0.
    dual = np.zeros(len(matrix))
    dual[chosen] = np.linalg.norm(np.linalg.inv(packed)[chosen], axis=1)
    condition = np.hypot(dual[first], abs(side) * dual[second]) / (1 + abs(side))
    return (real + 1j * imag)[chosen], vectors, condition
