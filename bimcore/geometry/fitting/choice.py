"""Choosing the simplest wall that explains the samples.

Several walls are fitted: one Fourier series, and chains of lines, arcs and polynomials that end at
more or fewer of the breaks found. Of those that come as close as the noise allows, the one with the
fewest parameters wins, since any more would turn the samples' errors into wiggles.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from bimcore.base.arrays import Complexes, Integers, Reals
from bimcore.base.errors import InputError
from bimcore.geometry.curves import Arc, Line, Piece
from bimcore.geometry.fitting import breaks
from bimcore.geometry.fitting.cardioid import fit_cardioid
from bimcore.geometry.fitting.distances import distances, makes_detour
from bimcore.geometry.fitting.joining import Chain
from bimcore.geometry.fitting.mirrors import symmetric_chains, symmetric_series
from bimcore.geometry.fitting.noise import BEYOND_NOISE, EXACT, NOISE_MARGIN, explains, rms
from bimcore.geometry.fitting.piecewise import Builder, Plan
from bimcore.geometry.fitting.runs import find_runs
from bimcore.geometry.fitting.smooth import MOST_HARMONICS, fit_smooth
from bimcore.geometry.fourier import Fourier
from bimcore.geometry.loops import Loop, corner_points
from bimcore.geometry.polynomial import Polynomial
from bimcore.geometry.validity import check_walls

_MOST_PIECES = 400
"""No chain with more pieces is fitted."""
_PIECE_COST = 2
"""What a piece counts for beside its own parameters: those of its vertex."""
_MIXED_PIECE_COST = 7
"""The same beside polynomials, where a run of samples may be a line or an arc by chance."""
_UNCERTAIN_CORNER_COST = 25
"""What a corner counts for if it might be a tight bend, such as the nose of an airfoil."""
_POINTED = math.radians(120)
"""A likely corner that turns by more than this at one sample is a certain one."""
_ROUNDING = 1e-14
"""The least noise that a fit in double precision can be held to."""
_MANY = 150
"""So many samples show their noise reliably."""
_LONG_RUN = 10
"""A run of so many samples is hardly chance."""
_MISFIT_COST = 10
"""What a wall is charged, in parameters, for being farther from the samples than the noise."""
_COST_PER_LOG_MISFIT = 25
"""And what more for each factor of e by which it is."""
_CLEAR_STEP = 60
"""Samples so many times the noise apart show clearly whether a turn is a corner."""
_MIRROR_MARGIN = 1.05
"""A wall with mirrors may be farther from the samples by this factor."""
_SAMPLES_PER_PIECE = 4
"""Lines and arcs that fit with so many samples each are no chance, and end the search."""
_MOST_PARAMETERS_PER_SAMPLE = 0.7
"""A wall with more would pass through any samples, so its closeness shows nothing."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A wall, with the samples' distances from it."""

    loop: Loop
    residuals: Reals
    noise: float
    chain: Chain | None = None
    doubtful_corners: int = 0
    """How many of its corners might as well be tight bends."""

    @property
    def is_close(self) -> bool:
        return rms(self.residuals) < 3 * EXACT or explains(self.residuals, self.noise)

    @property
    def is_lines_and_arcs(self) -> bool:
        return all(isinstance(piece, Line | Arc) for piece in self.loop)

    @property
    def parameter_count(self) -> int:
        return sum(map(parameter_count, self.loop))

    @property
    def cost(self) -> float:
        """Its parameters, plus a charge for each factor by which it is farther than the noise."""
        excess = max(rms(self.residuals), self.residuals.max() / 4) / max(self.noise, EXACT)
        charge = (
            0 if self.is_close else _MISFIT_COST + _COST_PER_LOG_MISFIT * math.log(max(excess, 1))
        )
        each = _PIECE_COST if self.is_lines_and_arcs or self.chain is None else _MIXED_PIECE_COST
        charge += 0 if self.is_lines_and_arcs else _UNCERTAIN_CORNER_COST * self.doubtful_corners
        return self.parameter_count + each * len(self.loop) + charge


def parameter_count(piece: Piece) -> int:
    """How many parameters fix the piece's shape. Half of a series' terms only set its speed."""
    if isinstance(piece, Fourier):
        return 2 * piece.degree + 1
    if isinstance(piece, Polynomial):
        return piece.degree - 1
    return 0 if piece.straight else 1


def checked_candidate(
    loop: Loop, z: Complexes, noise: float, chain: Chain | None = None
) -> Candidate | None:
    """The wall with its distances, unless it crosses itself or strays between the samples."""
    try:
        check_walls([loop])
    except InputError:
        return None
    trial = Candidate(loop, distances(loop, z)[0], noise, chain)
    slack = BEYOND_NOISE * noise + 2 * trial.residuals.max()
    return None if not trial.is_lines_and_arcs and makes_detour(loop, z, slack) else trial


def _chains(z: Complexes, noise: float, gaps: Integers) -> Iterator[tuple[Chain, int]]:
    """Chains that end their pieces at all the breaks, and at only the surer ones.

    Each comes with the number of corners that it has beyond the certain ones.
    """
    builder = Builder(z, noise, set(gaps.tolist()))
    runs = find_runs(z, noise, gaps)
    bare = [run for run in runs if run.last - run.first == 1 and run.first % len(z) in gaps]
    long = [run for run in runs if run in bare or run.last - run.first >= _LONG_RUN]
    likely, certain = (
        breaks.corners(z, noise, contrast)
        for contrast in (breaks.LIKELY_CORNER, breaks.CERTAIN_CORNER)
    )
    certain |= {i for i in likely if builder.angles[i] > _POINTED}
    # Otherwise noise blurs even certain corners.
    is_clear = np.median(breaks.chords(z)) > _CLEAR_STEP * noise
    joins, none = breaks.joins(z, noise), set[int]()
    plans = [Plan(runs, likely, joins, fillets=True), Plan(runs, likely, joins)]
    for corners in (likely, certain):
        plans += [Plan(long, corners, joins), Plan(long, corners, none)]
    plans += [Plan(bare, certain, none)] if len(bare) == len(gaps) else []
    for plan in plans:
        if len(plan.runs) + len(plan.corners) <= _MOST_PIECES and (chain := builder.chain(plan)):
            extra = len(corner_points(chain.loop)) - len(certain) - 2 * len(gaps)
            yield chain, max(extra, 0) if is_clear else 0


def with_mirrors(trial: Candidate, z: Complexes) -> Candidate:
    """The wall with the most mirrors that bring it no farther from the samples."""
    noise, piece = max(trial.noise, rms(trial.residuals)), trial.loop[0]
    loops: Iterable[Loop] = ()
    if trial.chain:
        loops = (chain.loop for chain in symmetric_chains(trial.chain, z, noise))
    elif isinstance(piece, Fourier):
        loops = ((series,) for series in symmetric_series(piece, z, trial.noise))
    # Mirrors take away unknowns, each of which had taken up one sample's share of the noise.
    freedom = min((trial.parameter_count + 2 * len(trial.loop)) / len(z), 0.5)
    allowed = max(rms(trial.residuals) * (_MIRROR_MARGIN + freedom), 3 * EXACT)
    for loop in loops:
        found = checked_candidate(loop, z, trial.noise, trial.chain)
        if found and (
            rms(found.residuals) <= allowed or explains(found.residuals, trial.noise / NOISE_MARGIN)
        ):
            return found
    return trial


def harmonics_allowed(z: Complexes, noise: float) -> int:
    """How long a series may be, given that a long one can go round a corner between two samples.

    An ellipse's tip and a limaçon's dent can look as sharp, and are let through.
    """
    turn = max(breaks.sharp_turns(z, noise).values(), default=None)
    return MOST_HARMONICS if turn is None else 1 if turn > breaks.TIP_TURN else 2


def _best(z: Complexes, noise: float, may_be_even: bool, gaps: Integers) -> Candidate | None:
    """The cheapest wall."""
    cardioid = None if len(gaps) else fit_cardioid(z, noise)
    if cardioid and (found := checked_candidate((cardioid,), z, noise)) and found.is_close:
        return found
    trials: list[Candidate] = []
    for chain, doubtful in _chains(z, noise, gaps):
        if found := checked_candidate(chain.loop, z, noise, chain):
            trials.append(replace(found, doubtful_corners=doubtful))
            is_well_sampled = len(z) >= _SAMPLES_PER_PIECE * len(found.loop)
            if found.is_close and found.is_lines_and_arcs and is_well_sampled:
                break
    if not len(gaps):
        most = int(min([2 * MOST_HARMONICS, *(trial.cost for trial in trials)]) / 2)
        limit = harmonics_allowed(z, noise) if trials else MOST_HARMONICS
        is_sharp = limit < MOST_HARMONICS
        smooth = fit_smooth(z, noise, may_be_even, min(most, limit))
        smooth = smooth if smooth and smooth.degree <= limit else None
        found = checked_candidate((smooth,), z, noise) if smooth else None
        if found and (found.is_close or not is_sharp):
            trials.append(found)
    best = min(trials, key=lambda trial: trial.cost, default=None)
    return best and with_mirrors(best, z)


def best_wall(
    z: Complexes, seen: float, digit: float, gaps: Integers, may_be_even: bool
) -> Candidate | None:
    """The cheapest wall, given the noise ``seen`` in the samples and their last digit.

    ``may_be_even`` says whether to try the samples as evenly spaced in some smooth parameter.
    """
    rounding = max(digit / math.sqrt(12), _ROUNDING)
    best = _best(z, max(seen, rounding), may_be_even, gaps)
    if seen <= rounding or len(z) >= _MANY or (best and best.is_lines_and_arcs and best.is_close):
        return best
    # Among few samples, breaks and tight bends can pass for noise.
    exact = _best(z, rounding, may_be_even, gaps)
    if exact and best and len(z) >= _MANY / 3:
        is_closer = rms(exact.residuals) < rms(best.residuals) / 10
        is_short = exact.parameter_count < _MOST_PARAMETERS_PER_SAMPLE * len(z)
        return exact if is_closer and is_short else best
    return exact or best
