"""The resonances of one window: cut it into boxes, and attempt each until it can be trusted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bimcore.base.arrays import Flags
from bimcore.base.errors import InputError, WindowError
from bimcore.base.wording import size
from bimcore.cavity.attempt import Attempt, attempt
from bimcore.cavity.design import Design, accuracy_for, speed
from bimcore.cavity.expansion import Box
from bimcore.cavity.problem import CavityProblem, Resonances
from bimcore.cavity.radiation import error_for_highest_q
from bimcore.cavity.widths import box_of, halves, memory_for
from bimcore.solver.levels import Window
from bimcore.solver.memory import memory_limit

_REPAIRS = 2
"""How often a box in doubt is attempted again, with another centre and more nodes and vectors."""
_REFINEMENTS = 3
"""How often a box is attempted again only for more digits."""
_REFINEMENT_MARGIN = 3
"""Such an attempt aims at so many times less than the error allowed."""
_SHIFT = 0.03
"""A repair widens the box to the right by this share of its radius, which moves its centre."""
_WORTH_PREVENTING = 10
"""For speed: if the highest Q needs at most so many times less error, the first try aims at it."""
_SHORT = "some resonances fall short of the tolerance, as k_error shows: "
_CAUSE = (
    "two all but coincide, or a thin gap, a metal, the depth or double precision sets the limit"
)


def solve_window(problem: CavityProblem, window: Window, effort: int = 0) -> Resonances:
    """Every resonance in a window and its overlap. A higher ``effort`` starts with more nodes."""
    found = _cover(problem, box_of(problem, window), effort)
    if (found.k.imag >= 0).any():
        lifted = found.k[np.argmax(found.k.imag)]
        if all(n.imag >= 0 for n in problem.arrangement.indices):
            raise WindowError(f"the root at k = {lifted:.10g} grows, although there is no gain")
        raise InputError(
            f"n: its gain lifts a mode over the real axis, to k = {lifted:.8g}. Such a mode grows "
            "without end, and has no Q. Use less gain; an absorbing index has Im n > 0"
        )
    short = (found.k_error > problem.tolerance * problem.spacing(window.high)).any()
    return replace(found, warnings=(_SHORT + _CAUSE,) * bool(short))


def _cover(problem: CavityProblem, box: Box, effort: int) -> Resonances:
    """The resonances in a box of any size. Its halves are joined in a gap that both see."""
    if (parts := halves(problem, box)) is None:
        found = converge(problem, box, effort)
        return _joined(box, [found], found.k.real <= box.right)  # a repair looks further
    both = [_cover(problem, part, effort) for part in parts]
    beside = parts[0].right < box.right
    low, high = (parts[1].left, parts[0].right) if beside else (parts[1].bottom, parts[0].top)
    places = [one.k.real if beside else one.k.imag for one in both]
    marks = np.sort(np.clip(np.concatenate([[low, high], *places]), low, high))
    widest = int(np.argmax(np.diff(marks)))
    cut = (marks[widest] + marks[widest + 1]) / 2
    return _joined(box, both, np.concatenate([places[0] < cut, places[1] >= cut]))


def _joined(box: Box, lists: Sequence[Attempt | Resonances], kept: Flags) -> Resonances:
    """The ``kept`` rows of some lists, in order. The count must have confirmed each."""
    columns = zip(*((one.k, one.k_error, one.q_is_bound) for one in lists), strict=True)
    k, error, is_bound = (np.concatenate(column)[kept] for column in columns)
    order, counted = np.argsort(k.real), lists[0].counted and lists[-1].counted
    return Resonances(box.left, box.right, k[order], error[order], is_bound[order], counted)


def converge(problem: CavityProblem, box: Box, effort: int = 0) -> Attempt:
    """The first attempt that is confirmed and has all its digits, or else the best."""
    k = box.right
    allowed = problem.tolerance * problem.spacing(k)
    for_q = error_for_highest_q(k, speed(problem, k))
    aim = min(allowed, for_q) if allowed < _WORTH_PREVENTING * for_q else allowed
    design = Design(problem, box, accuracy_for(problem, k, aim), effort)
    best: tuple[tuple[bool, float], Attempt] | None = None
    refinements, cause = 0, f"did not settle in {_REPAIRS + 1} attempts"
    while design.effort <= effort + _REPAIRS and refinements <= _REFINEMENTS:
        if (needed := memory_for(design)) > memory_limit():
            cause = f"need {size(needed)} of memory, where there is {size(memory_limit())}"
            break
        try:
            found = attempt(design)
        except np.linalg.LinAlgError:
            design = _harder(design)
            continue
        shortfall = (found.k_error / np.minimum(allowed, found.wanted_error)).max(initial=0)
        rank = found.counted is False, float(shortfall)
        if not found.doubtful and (best is None or rank < best[0]):
            best = rank, found
        if found.doubtful or found.counted is False:
            design = _harder(design)
        elif shortfall <= 1 or design.accuracy <= design.least_error:
            break
        else:
            finer = max(design.accuracy / (_REFINEMENT_MARGIN * shortfall), design.least_error)
            design, refinements = replace(design, accuracy=finer), refinements + 1
    if best is None:
        raise WindowError(
            f"the resonances with Re k in [{box.left:.10g}, {box.right:.10g}) of class "
            f"{problem.symmetry} {cause}"
        )
    return best[1]


def _harder(design: Design) -> Design:
    box = design.box._replace(right=design.box.right + _SHIFT * design.box.radius)
    return replace(design, box=box, effort=design.effort + 1)
