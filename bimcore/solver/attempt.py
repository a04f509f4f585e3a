"""One attempt at a window: both stages, an error for each level, and any cause for doubt.

The constants were fitted to the estimates and the levels of the stadium and the circle.
"""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

from bimcore.base.arrays import Array, Flags, Integers, Reals
from bimcore.base.threads import granted_threads, product, using_threads
from bimcore.fredholm.nodes import Nodes
from bimcore.fredholm.pencil import Discretisation, assemble, pivot_scale
from bimcore.solver.accuracy import mean_speed
from bimcore.solver.design import SMALL, Design, krylov_size
from bimcore.solver.extrapolate import Extrapolated, extrapolate, match
from bimcore.solver.factors import Factors
from bimcore.solver.judging import errors_of, true_roots
from bimcore.solver.levels import Levels
from bimcore.solver.problem import Problem
from bimcore.solver.refine import Roots, refine, sketch
from bimcore.solver.sharpen import sharpen

_ROWS_A_THREAD = 700
"""With fewer rows of the matrix each, threads would spend their gain on waiting."""
_SUSPECT_CLEARANCES = 10
"""A level within so many of its least distances from k0 may be what spoilt an attempt."""
_LEAST_SHARE = 0.9
"""Refinement plans for this share of Weyl's count, even if the first stage saw fewer."""
_PARTNER_OVERLAP = 0.15
"""The least overlap of a level's vector with that of its own estimate."""
_ANSWERED_OVERLAP = 0.5
"""The least of a sound estimate's vector that the roots' vectors span."""
_DEPENDENT = 1e-12
"""Keeps that span defined where two of the vectors coincide."""
_ERROR_AT_REST, _ERROR_A_RADIAN = 0.05, 0.35
"""The E_μ of a level stays under this line in its starting phase."""
_ERROR_TO_DISTANCE = 1.5
"""E_μ over the speed is the distance to the level to first order only, and this is the margin."""
_STANDING = 0.03
"""An eigenvalue slower than this share of the mean belongs to a corner's nodes, not to a level."""
_FURTHEST_MOVE = 5
"""If sharpening moves a level by so many times the largest rough error, one of the two errs."""
_COINCIDENT_GOALS, _COINCIDENT_SPACINGS, _COINCIDENT_REACH = 1e3, 1e-3, 1e-2
"""Levels may be one multiplet within so many goals, or if unrefined spacings; at most reaches."""


@dataclass(frozen=True, eq=False)
class Attempt:
    """Levels, with the unknowns of each as a column of ``vectors`` (none if unrefined)."""

    levels: Levels
    nodes: Discretisation
    vectors: Array
    crowded: bool = False
    """A multiplet of estimates fills the Krylov block, and may have more members."""
    swamped: bool = False
    """A level lies so near k0 that the levels miss the tolerance, or are only the estimates."""
    unconverged: bool = False
    doubtful: bool = False
    """A root was a close call, or an estimate found no level."""


def attempt(problem: Problem, plan: Design) -> Attempt:
    """Solve one window as ``plan`` says."""
    with using_threads(min(granted_threads(), max(1, plan.nodes.size // _ROWS_A_THREAD))):
        return _both_stages(problem, plan)


def _both_stages(problem: Problem, plan: Design) -> Attempt:
    rng = np.random.default_rng(plan.block)
    doubles, sums, exact_factors, _ = plan.precisions
    pencil = assemble(plan.nodes, problem.symmetry_class, plan.series, doubles, True, sums)
    first = pencil.take_first(np.complex128 if exact_factors else np.complex64)
    gauge = sketch(first, rng) if plan.real and problem.refine else None
    factors = Factors.of(first, pivot_scale(plan.nodes))
    # A thin gap leaves A all but singular, which single precision cannot bear.
    rough = pencil.size >= SMALL and not plan.on_panels
    with factors.rounded() if rough else nullcontext(factors) as own:
        estimates = extrapolate(pencil, own, plan.sector_size, plan.block, rng)
    if not problem.refine:
        return _unrefined(problem, plan, estimates)
    if estimates.clearance < plan.clearance:
        return replace(_unrefined(problem, plan, estimates), swamped=True)

    seen = np.count_nonzero(abs(estimates.k - plan.series.k0) < plan.series.reach)
    expected, block = max(float(seen), _LEAST_SHARE * plan.levels), plan.block
    while True:
        size = krylov_size(expected, plan.series, plan.goal, block)
        roots = refine(
            pencil, factors, estimates, plan.goal, size, block, rng, gauge, plan.complex_states
        )
        if not _crowded(roots.k, _COINCIDENT_GOALS * plan.goal, block, plan):
            return _judged(problem, plan, estimates, roots)
        block *= 2


def _judged(problem: Problem, plan: Design, estimates: Extrapolated, roots: Roots) -> Attempt:
    """The roots that are levels, sharpened if that is planned."""
    partners = _partners(estimates, roots)
    errors = errors_of(problem, plan, roots, np.append(estimates.speed, np.nan)[partners])
    true, close_call = true_roots(problem, plan, roots.misfit, errors.natural_misfit)
    doubtful = (close_call & plan.holds(roots.k)).any()
    doubtful |= _unanswered(problem, plan, estimates, roots).any()
    k, vectors, error = roots.k[true], roots.vectors[:, true], errors.total[true]
    if plan.sharpening:
        assert isinstance(plan.nodes, Nodes)
        assert errors.sharpened is not None
        k, vectors = sharpen(plan.nodes, problem.symmetry_class, plan.sharpening, k, vectors)
        moved = abs(k - roots.k[true])
        error = errors.sharpened[true] + moved * (moved > _FURTHEST_MOVE * error.max(initial=0))
    kept, near_k0 = plan.holds(k), estimates.clearance < _SUSPECT_CLEARANCES * plan.clearance
    return Attempt(
        _levels(plan, k[kept], error[kept], estimates, partners[true][kept]),
        plan.nodes,
        vectors[:, kept],
        swamped=bool(near_k0 and error[kept].max(initial=0) > plan.allowed),
        unconverged=not roots.converged,
        doubtful=bool(doubtful),
    )


def _partners(estimates: Extrapolated, roots: Roots) -> Integers:
    """The estimate that belongs to each root, or −1."""
    partners = np.full(len(roots.k), -1)
    root, estimate, overlap = match(roots.vectors, estimates.vectors)
    partners[root[overlap > _PARTNER_OVERLAP]] = estimate[overlap > _PARTNER_OVERLAP]
    return partners


def _credible(estimates: Extrapolated, slack: float = 1) -> Flags:
    """The estimates that behave like a level: on the unit circle, and with a small E_μ."""
    phase = abs(np.angle(estimates.eigenvalue))
    return np.asarray(estimates.error < slack * (_ERROR_AT_REST + _ERROR_A_RADIAN * phase))


def _unanswered(problem: Problem, plan: Design, estimates: Extrapolated, roots: Roots) -> Flags:
    """The estimates well inside the window whose vector no root accounts for."""
    room = plan.series.reach - abs(estimates.k - plan.series.k0)
    sure = _credible(estimates) & (3 * estimates.error < room * estimates.speed)
    sure &= (not plan.on_panels) | (estimates.speed > _STANDING * mean_speed(problem))
    adjoint = roots.nearby.conj().T
    gram = product(adjoint, roots.nearby) + _DEPENDENT * np.eye(len(adjoint))
    overlaps = product(adjoint, estimates.vectors[:, sure])
    spanned = np.sqrt(abs((overlaps.conj() * np.linalg.solve(gram, overlaps)).sum(axis=0)))
    return np.asarray(spanned < _ANSWERED_OVERLAP)


def _crowded(k: Reals, width: float, block: int, plan: Design) -> bool:
    """Whether as many levels coincide as the block has vectors."""
    spans = k[block - 1 :] - k[: max(len(k) - block + 1, 0)]
    return bool(np.any(spans < min(width, _COINCIDENT_REACH * plan.series.reach)))


def _unrefined(problem: Problem, plan: Design, estimates: Extrapolated) -> Attempt:
    inside = _credible(estimates, 2) & (estimates.speed > _STANDING * mean_speed(problem))
    inside &= plan.holds(estimates.k)
    chosen = np.flatnonzero(inside)
    chosen = chosen[np.argsort(estimates.k[chosen])]
    k = estimates.k[chosen]
    error = _ERROR_TO_DISTANCE * estimates.error[chosen] / estimates.speed[chosen] + plan.allowed
    return Attempt(
        _levels(plan, k, error, estimates, chosen),
        plan.nodes,
        np.empty((plan.nodes.size, 0)),
        crowded=_crowded(k, _COINCIDENT_SPACINGS * problem.spacing(plan.high), plan.block, plan),
    )


def _levels(
    plan: Design, k: Reals, error: Reals, estimates: Extrapolated, partners: Array
) -> Levels:
    columns = np.angle(estimates.eigenvalue), estimates.speed, estimates.k, estimates.error
    phase, speed, extrapolated, residual = (np.append(x, np.nan)[partners] for x in columns)
    k0 = np.full(len(k), plan.series.k0)
    return Levels(plan.low, plan.high, k, error, k0, phase, speed, extrapolated, residual)
