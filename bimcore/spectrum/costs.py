"""What windows and their exact count will cost, and whether they fit in memory."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bimcore.base.arrays import Reals
from bimcore.base.errors import InputError
from bimcore.base.machine import machine_memory
from bimcore.base.wording import size
from bimcore.completeness.samples import place_samples
from bimcore.completeness.stretches import Counting, Listed, cut_stretches
from bimcore.completeness.weyl import smoothing_width
from bimcore.solver.levels import Window
from bimcore.solver.problem import Problem
from bimcore.solver.widths import overlap
from bimcore.spectrum.methods import method_of
from bimcore.spectrum.plan import ClassPlan, expected_range, reach
from bimcore.spectrum.request import MOST_LEVELS, Request

_COSTED = 24
"""So many windows of a class are costed, and the others interpolated."""
_TOP_SPACINGS = 2000
"""The highest windows are looked for within so many spacings of the top."""
LARGEST_NODE = 1e12
"""The bytes that another machine is taken to have at most."""


class Forecast(NamedTuple):
    """The CPU seconds of each window, and the largest matrix and memory of any."""

    seconds: Reals
    unknowns: int
    memory: float


def estimate(problem: Problem, windows: Sequence[Window]) -> Forecast:
    """The cost of sorted ``windows``, or of tasks of the count, interpolated between a few."""
    if not windows:
        return Forecast(np.zeros(0), 0, 0.0)
    last = len(windows) - 1
    picks = np.unique([*np.linspace(0, last, _COSTED).astype(int), max(last - 1, 0)])
    costs = [
        one.cost(problem) if isinstance(one, Counting) else method_of(problem).cost(problem, one)
        for one in (windows[pick] for pick in picks)
    ]
    k = np.array([window.high for window in windows])
    seconds = np.interp(k, k[picks], [cost.seconds for cost in costs])
    return Forecast(seconds, max(c.unknowns for c in costs), max(c.memory for c in costs))


def count_seconds(request: Request, class_plan: ClassPlan) -> float:
    """The CPU seconds of a class's exact count, if each check can judge what it usually can."""
    if not request.counts_exactly:
        return 0.0
    problem, low, high = class_plan.problem, class_plan.start, class_plan.reach
    beyond, width = overlap(problem, high), smoothing_width(problem, high)
    listed = Listed(low - beyond if low else -np.inf, high + beyond, np.empty(0), np.empty(0))
    samples = place_samples(problem, listed, class_plan.windows, (low, high))
    ends = [(low, max(low + width, 2 * width)), (high - width, high)]
    spans = ends if request.check == "auto" and ends[0][1] < ends[1][0] else [(low, high)]
    if request.check == "auto" and len(samples) > 1:
        spans = []
    stretches = [one for span in spans for one in cut_stretches(problem, listed, *span)]
    return float(sum(estimate(problem, tasks).seconds.sum() for tasks in (samples, stretches)))


def refuse_too_large(request: Request, here: bool, memory: float | None = None) -> None:
    """Raise `InputError` if the highest window cannot fit in memory, without a whole plan.

    Unless the config gives the ``memory``, that depends on whether the workers run ``here``.
    """
    whose = "cluster.memory is"
    if memory is None:
        memory = machine_memory() if here else LARGEST_NODE
        whose = "this machine has" if here else "a cluster's node is taken to have at most"
    key = "index" if request.index else "k.max" if request.first is None else "first"
    for problem in request.problems:
        k_min, k_max = expected_range(request, problem)
        # Two nodes a wavelength and one complex matrix are the least that could do. Far beyond
        # the memory, that bound spares laying out the nodes to count them.
        share = problem.weyl.area / request.billiard.area
        nodes = share * request.billiard.perimeter * k_max / math.pi
        needed = 16 * nodes * nodes
        if needed < 100 * memory:
            top = reach(request, problem, k_min, k_max)
            low = max(k_min, top - _TOP_SPACINGS * problem.spacing(top))
            highest = estimate(problem, method_of(problem).split_range(problem, low, top)[-2:])
            nodes, needed = highest.unknowns, highest.memory
        if needed > memory:
            raise InputError(
                f"{key}: at k = {k_max:.6g} the matrices have {nodes:,.0f} rows and a worker needs "
                f"about {size(needed)} of memory, but {whose} {size(memory)}. Ask for lower "
                "levels, or check that k and the billiard use the same unit of length."
            )
        if problem.weyl.count(k_max) - problem.weyl.count(k_min) > MOST_LEVELS:
            raise InputError(f"{key}: the range holds more than {MOST_LEVELS:,} levels")
