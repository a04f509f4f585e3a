"""How one window is attempted: all follows from the shape, k and the tolerance.

Constants marked *for speed* cannot make a level wrong, since every attempt checks its own result.
They were fitted to the least cost in ``make bench`` and ``python -m benchmarks.low_levels``.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bimcore.base.arrays import Flags, Reals
from bimcore.fredholm.clearance import traps_waves
from bimcore.fredholm.panels.galerkin import Galerkin
from bimcore.fredholm.pencil import SINGLE_SUM, Discretisation
from bimcore.fredholm.series import Series, choose_series
from bimcore.fredholm.single_layer import Expansion
from bimcore.fredholm.tiles import BLOCK, HALF_BLOCK
from bimcore.solver.accuracy import (
    allowed_error,
    channels,
    eigenvalue_error,
    mean_speed,
    rough_residual,
)
from bimcore.solver.ground import lowest_k
from bimcore.solver.levels import Window
from bimcore.solver.problem import Problem
from bimcore.solver.refine import averaging
from bimcore.solver.scheme import discretise, panels_reach

RETRIES = 3
"""How many times a window is attempted again, each time with more effort."""

_FEWEST_LEVELS, _CHANNELS_A_LEVEL, _MOST_LEVELS = 18, 14, 700
"""For speed: a window holds 18 levels, and one more for every 14 channels, levelling off at 700."""
_FEWEST_ROUGH_LEVELS, _CHANNELS_A_ROUGH_LEVEL = 12, 10
"""For speed: the same where the iteration is rough."""
_WIDEST = {"unrefined": (0.75, 0.12), "nodes": (1.5, 0.12), "panels": (3.0, 0.3)}
"""For speed: the most half width times the diameter, and over k. Beyond, the terms multiply."""
_OVERLAP_SPACINGS, _OVERLAP_SHARE, _ROUGH_OVERLAP_SHARE = 0.6, 0.05, 0.1
"""How far a window reaches into the next: in mean spacings, and at most in half widths."""
_OFF_CENTRE, _OFF_CENTRE_GROWTH = 0.011, -1.7
"""k0 is off centre, and elsewhere on each attempt: a level right at k0 would swamp the others."""
_ASIDE_SHARE, _ASIDE_PLACES = 0.1, 33
"""To keep clear of known levels, k0 moves by a spacing, or this share of the half width if less."""
_SLACK = 1.005
"""The polynomial reaches a little past the window, for roots that rounding puts on its edge."""

_SERIES_SHARE, _ITERATION_SHARE, _ROUNDING_SHARE = 0.08, 0.5, 0.15
"""The shares of the error allowed. The series's counts `WORST_CHORDS` times."""
WORST_CHORDS = 4
"""How much worse than typical the series is for a state that lives on the longest chords."""
_ROUGH_SERIES, _ROUGH_ITERATION = 7, 1.5
"""Over the rough residual: the pencil's accuracy and the iteration's, before the shares above.

Their squares then leave about an eighth of the error allowed each.
"""
_ROUGH_RETRIES = 1
"""Later attempts iterate to the tolerance, and so rest on nothing that `sharpen` assumes."""
_SINGLE_ENTRY = 3e-8
"""The typical relative error of one number in single precision."""
_LU_GROWTH = 20
"""How much more rounding the factors and their solves bring than the matrix itself. Measured."""
_KRYLOV_GROWTH = 3
"""The later parts of a Krylov vector fall off slower than a root's, so from the third on each term
is summed with this much more rounding than the last. Measured on the disc and the stadium."""
_CLEARANCE = 2e-6
"""How well the first stage, which is in single precision, knows an eigenvalue of K near 1."""
_SINGLE_CLEARANCE = 2e-5
"""At half of this, single factors left more rounding in the disc's levels than was estimated."""
TRAP_ROUNDING = 10
"""A false root beside a true one amplifies rounding, and traps have many."""
_JUNCTION_ROUNDING = 30
"""The nodes in a junction all see one another through G's logarithm. Fitted to rectangles."""
SMALL = 300
"""For speed: with fewer unknowns than this, single precision saves nothing."""

_FEW_UNKNOWNS = 600
"""For speed: with more, a pass over the matrices is bound by memory, and should do all it can."""
_SECTOR_A_LEVEL, _SECTOR_BLOCKS, _SECTOR_BLOCKS_A_RADIAN = 1.9, 3.5, 4
"""For speed: Krylov vectors for each level, and blocks besides, that the first stage needs."""
_KRYLOV_A_LEVEL, _KRYLOV_A_LEVEL_AND_DIGIT = 1.68, 0.05
_BLOCKS_A_DIGIT, _BLOCKS_A_DIGIT_AND_RADIAN = 1.2, 0.75
"""For speed: the same for refinement. They are rather too many, as a second look is dear."""


class Aims(NamedTuple):
    """How accurate the iteration is to be."""

    accuracy: float
    """The error of the pencil, in an eigenvalue of K."""
    rounding: float
    """The same for its rounding. `sharpen` squares the whole residual that this leaves."""
    goal: float
    """The error in k that is left to the iteration."""
    rough: bool
    """Whether these fall short of the tolerance, for `sharpen` to make up."""


class Precisions(NamedTuple):
    """What needs double precision."""

    doubles: int
    """How many terms of the polynomial are stored so."""
    sums: int
    """How many are summed so, in a product."""
    exact_factors: bool
    """Whether the LU factors are."""
    noise: float
    """What the rest, in single precision, adds to a well-conditioned eigenvalue of K."""


@dataclass(frozen=True, eq=False)
class Design:
    """How one attempt at one window is made."""

    low: float
    high: float
    """The window with its overlap."""
    allowed: float
    """The largest error in k."""
    goal: float
    """The share of it left to the iteration."""
    nodes: Discretisation
    series: Series
    precisions: Precisions
    levels: float
    sector_size: int
    block: int
    complex_states: bool
    sharpening: Expansion | None
    """If the iteration is rough, the series with which `sharpen` then finishes its levels."""
    clearance: float
    """k0 must move unless the eigenvalues of K(k0) keep this far from 1.

    The real problem loses a level that lies within its own error of k0. Single precision needs
    more room. On panels, and once k0 has been moved, there is no such test.
    """

    def holds(self, k: Reals) -> Flags:
        """Which wavenumbers lie in the window."""
        return (k >= self.low) & (k < self.high)

    @property
    def on_panels(self) -> bool:
        return isinstance(self.nodes, Galerkin)

    @property
    def real(self) -> bool:
        """Whether roots are sought in the real problem, or in the complex one."""
        return not (self.on_panels or self.complex_states)


def half_width(problem: Problem, k: float) -> float:
    """The half width of the cheapest window near k.

    A wider window shares the fill and the LU among more levels, but needs more terms in k and
    dense eigenproblems that grow as the cube of its levels. K has a logarithm at k = 0.
    """
    count = channels(problem, k)
    kind = "unrefined" if not problem.refine else "nodes" if k > panels_reach(problem) else "panels"
    fewest, each = _FEWEST_LEVELS, _CHANNELS_A_LEVEL
    if kind == "nodes" and rough_residual(problem, k):
        fewest, each = _FEWEST_ROUGH_LEVELS, _CHANNELS_A_ROUGH_LEVEL
    levels = fewest + count / (each + count / _MOST_LEVELS)
    phase, share = _WIDEST[kind]
    return min(levels * problem.spacing(k) / 2, phase / problem.billiard.diameter, share * k)


def overlap(problem: Problem, k: float) -> float:
    """How far a window that ends at k reaches past each of its ends."""
    if not problem.refine:
        return _ROUGH_OVERLAP_SHARE * half_width(problem, k)
    return min(_OVERLAP_SPACINGS * problem.spacing(k), _OVERLAP_SHARE * half_width(problem, k))


def polynomial(problem: Problem, k0: float, reach: float, accuracy: float) -> Series:
    """The expansion in k, for eigenvalues of K that may err by ``accuracy``."""
    accuracy *= _SERIES_SHARE * slowness(problem, k0 - reach)
    diameter, with_h0 = problem.billiard.diameter, not problem.wall.plain
    return choose_series(k0, reach, diameter, max(accuracy, 1e-15), with_h0)


def slowness(problem: Problem, k: float) -> float:
    """An eigenvalue's speed over the mean. Under the first level K depends on k², and is slow."""
    return min(1.0, 2 * k * mean_speed(problem))


def aims(problem: Problem, k: float, size: float, on_panels: bool, effort: int = 0) -> Aims:
    """What the iteration must reach near k, with ``size`` unknowns."""
    residual = None if on_panels or effort > _ROUGH_RETRIES else rough_residual(problem, k)
    if residual is None:
        accuracy = rounding = eigenvalue_error(problem, k, not on_panels)
        goal = min(allowed_error(problem, k), WORST_CHORDS * accuracy / mean_speed(problem))
    else:
        accuracy = _ROUGH_SERIES * residual
        rounding = accuracy * averaging(size)
        goal = _ROUGH_ITERATION * residual * averaging(size) / mean_speed(problem)
    accuracy, goal = accuracy / 10**effort, _ITERATION_SHARE * goal / 3**effort
    return Aims(accuracy, min(accuracy, rounding), goal, residual is not None)


def block_for(size: float) -> int:
    """The vectors in a Krylov block. A narrow one needs fewer in all, but more passes."""
    return HALF_BLOCK if size < _FEW_UNKNOWNS else BLOCK


def sector_size(levels: float, series: Series, block: int) -> int:
    """The Krylov vectors that the eigenvalues of so many levels need."""
    blocks = _SECTOR_BLOCKS + _SECTOR_BLOCKS_A_RADIAN * series.edge
    return math.ceil(_SECTOR_A_LEVEL * levels + blocks * block)


def krylov_size(levels: float, series: Series, goal: float, block: int) -> int:
    """The vectors that refinement needs."""
    pace = _BLOCKS_A_DIGIT + _BLOCKS_A_DIGIT_AND_RADIAN * series.edge
    a_digit = _KRYLOV_A_LEVEL_AND_DIGIT * levels + pace * block
    return math.ceil(_KRYLOV_A_LEVEL * levels + a_digit * math.log10(series.reach / goal + 10))


def precisions(series: Series, size: int, accuracy: float, jittered: bool) -> Precisions:
    """The least that ``accuracy`` bears. Only ``jittered`` entries are sure to round apart."""
    bearable = _ROUNDING_SHARE * accuracy
    weights = averaging(size) * np.append(series.sizes, 0)
    summed, stored = SINGLE_SUM * weights, (_SINGLE_ENTRY if jittered else SINGLE_SUM) * weights
    summed *= _KRYLOV_GROWTH ** np.maximum(np.arange(len(summed)) - 2.0, 0)
    sums, doubles = (max(1, int(np.count_nonzero(x > bearable))) for x in (summed, stored))
    exact = size < SMALL or _LU_GROWTH * summed[0] > bearable
    if jittered and not exact:
        sums = doubles = 0
    noise = math.hypot(summed[sums], stored[doubles] if doubles < sums else 0)
    return Precisions(doubles, sums, exact, noise + (0 if exact else _LU_GROWTH * summed[0]))


def wall_rounding(problem: Problem, k: float) -> float:
    """How much a Robin or a mixed wall amplifies rounding.

    A weak one has a level where A itself all but vanishes, and single precision will not do at all.
    """
    if problem.wall.plain:
        return 1
    return _JUNCTION_ROUNDING if slowness(problem, k) == 1 else math.inf


def design(
    problem: Problem, window: Window, effort: int, block: int = 0, known: Reals | None = None
) -> Design:
    """Choose the nodes, the polynomial, the precisions and the Krylov sizes.

    ``block`` is the least number of vectors in a Krylov block. k0 keeps clear of ``known`` levels.
    """
    low = max(window.low, lowest_k(problem))
    half, beyond = (window.high - low) / 2, overlap(problem, window.high)
    k0 = low + half + _OFF_CENTRE * _OFF_CENTRE_GROWTH**effort * (half + beyond)
    if known is not None:
        aside = min(problem.spacing(k0), _ASIDE_SHARE * (half + beyond))
        places = k0 + np.linspace(-aside, aside, _ASIDE_PLACES)
        k0 = float(places[abs(places[:, None] - known).min(axis=1).argmax()])
    low, high = low - beyond, window.high + beyond
    reach = _SLACK * max(k0 - low, high - k0)

    nodes = discretise(problem, high, effort)
    on_panels, complex_states = isinstance(nodes, Galerkin), problem.symmetry_class.is_complex
    accuracy, rounding, goal, rough = aims(problem, high, nodes.size, on_panels, effort)
    series = polynomial(problem, k0, reach, accuracy)
    if isinstance(nodes, Galerkin):
        gain = nodes.rounding_gain / slowness(problem, low)
    else:
        gain = TRAP_ROUNDING if problem.refine and traps_waves(problem.billiard) else 1
    bearable = rounding / (gain * wall_rounding(problem, low))
    chosen = precisions(series, nodes.size, bearable, problem.wall.plain and not on_panels)
    levels = 2 * reach / problem.spacing(window.high)
    block = max(block, block_for(nodes.size))
    clearance = _CLEARANCE if chosen.exact_factors else _SINGLE_CLEARANCE
    exactness = WORST_CHORDS * _SERIES_SHARE * eigenvalue_error(problem, high) / 10**effort
    return Design(
        low=low,
        high=high,
        allowed=allowed_error(problem, window.high),
        goal=goal,
        nodes=nodes,
        series=series,
        precisions=chosen._replace(noise=chosen.noise * (gain if on_panels else 1)),
        levels=levels,
        sector_size=sector_size(levels, series, block),
        block=block,
        complex_states=complex_states,
        sharpening=Expansion(k0, reach, exactness) if rough else None,
        clearance=-math.inf if on_panels or known is not None else clearance,
    )
