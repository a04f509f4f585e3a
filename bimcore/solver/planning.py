"""Cutting a range of k into windows, and what each will cost.

Work is counted in operations of a large double-precision product. Its factors, and those of the
memory, were fitted to measurements, beside which ``python -m benchmarks.costs`` prints the plan.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from threadpoolctl import threadpool_limits

from bimcore.fredholm.clearance import traps_waves
from bimcore.fredholm.density import Resolution, running_integral
from bimcore.fredholm.nodes import count_nodes
from bimcore.solver.accuracy import channels, efolds_for
from bimcore.solver.design import (
    TRAP_ROUNDING,
    aims,
    block_for,
    half_width,
    krylov_size,
    polynomial,
    precisions,
    sector_size,
    wall_rounding,
)
from bimcore.solver.ground import lowest_k
from bimcore.solver.levels import Window
from bimcore.solver.memory import peak_bytes
from bimcore.solver.problem import Problem
from bimcore.solver.scheme import UNKNOWNS_A_CHANNEL, first_mesh_k, panels_for, panels_reach

_SAMPLES_AN_EFOLD = 40
"""Of k, at which the cheapest width is looked up."""
_STRETCH = 0.15
"""A range that is at most this much of a window too long gets no window more."""
_RUNGS_AN_EFOLD = 8
"""Of k, at which nodes are counted. Between them the count is interpolated."""

_FILL, _FILL_AN_IMAGE, _FILL_A_TRAPPED_TERM, _FILL_A_ROW = 600, 400, 300, 4e5
"""For each entry of the matrix, and for the correction of each row."""
_LU = 2.7
_FORM_AN_IMAGE, _FORM_A_LEVEL = 200, 10
"""For each entry, in sharpening."""
_A_SOLVE, _A_RESIDUAL, _A_TERM = 9, 14, 2.3
"""For each entry: in a solve with the factors, an estimate's residual, and a term's product."""
_COMPLEX_EIG, _REAL_EIG, _ORTHOGONALISING = 300, 120, 10
_TRAP_RETRIES = 0.7
"""The share of windows that holes and pockets send to a second attempt."""
_PANEL_FILL, _PANEL_ITERATION = 2.5, 3
"""How much dearer each is on panels."""
_COMPLEX_ITERATION = 2
"""How much dearer the iteration is for a complex class on nodes."""
_OVERHEAD = 3e8


@dataclass(frozen=True)
class Cost:
    """A window's unknowns, expected levels, CPU seconds here, and a worker's peak in bytes."""

    nodes: int
    levels: float
    seconds: float
    memory: float


def split_range(problem: Problem, k_min: float, k_max: float) -> list[Window]:
    """Windows that tile [k_min, k_max), each near the cheapest width."""
    if k_max <= k_min:
        return []
    start = max(k_min, lowest_k(problem))
    if k_max <= start:
        return [Window(k_min, k_max)]
    k = np.geomspace(start, k_max, 3 + math.ceil(_SAMPLES_AN_EFOLD * math.log(k_max / start)))
    count = running_integral(np.array([0.5 / half_width(problem, x) for x in k]), k)
    marks = np.linspace(0, count[-1], max(1, math.ceil(count[-1] - _STRETCH)) + 1)
    edges = [k_min, *np.interp(marks[1:-1], count, k).tolist(), k_max]
    return [Window(low, high) for low, high in pairwise(edges)]


def estimate_cost(problem: Problem, window: Window) -> Cost:
    """Predict the cost of a window's first attempt from operation counts, filling no matrix."""
    high = max(window.high, lowest_k(problem))
    levels = (window.high - window.low) / problem.spacing((window.low + window.high) / 2)
    reach = min((window.high - window.low) / 2, (1 + _STRETCH) * half_width(problem, high))
    panels = high <= panels_reach(problem)
    size, fine = _panel_unknowns(problem, high) if panels else (_nodes(problem, high), 0.0)
    accuracy, rounding, goal, rough = aims(problem, high, size, panels)
    series = polynomial(problem, high, reach, accuracy)
    terms, sector = series.terms, sector_size(levels, series, block_for(size))
    vectors = krylov_size(levels, series, goal, block_for(size)) * problem.refine
    traps = problem.refine and not panels and traps_waves(problem.billiard)

    entry = _FILL + _FILL_AN_IMAGE * problem.symmetry_class.copies
    fill = (entry + _FILL_A_TRAPPED_TERM * traps * terms) * size**2 + _FILL_A_ROW * size
    products = _A_SOLVE * sector + _A_RESIDUAL * levels + (_A_SOLVE + _A_TERM * terms) * vectors
    iteration = products * size**2 + _ORTHOGONALISING * terms * vectors**2 * size
    iteration += _COMPLEX_EIG * min(sector, size) ** 3 + _REAL_EIG * vectors**3
    complex_states = problem.symmetry_class.is_complex
    sharpening = rough * (_FORM_AN_IMAGE * problem.symmetry_class.copies + _FORM_A_LEVEL * levels)
    if panels:
        fill, iteration = _PANEL_FILL * fill, _PANEL_ITERATION * iteration
    elif complex_states:
        iteration *= _COMPLEX_ITERATION
    factors = _LU * size**3 / (2 if rough else 1)
    work = fill + factors + sharpening * size**2
    work += (1 + _TRAP_RETRIES * traps) * iteration + _OVERHEAD

    bearable = rounding / ((TRAP_ROUNDING if traps else 1) * wall_rounding(problem, high))
    chosen = precisions(series, int(size), bearable, problem.wall.plain and not panels)
    memory = peak_bytes(size, fine, terms, chosen, vectors, complex_states)
    return Cost(math.ceil(size), levels, work / _flops(), memory)


def _panel_unknowns(problem: Problem, k: float) -> tuple[float, float]:
    """The unknowns of the coarse and of the fine mesh."""
    first = first_mesh_k(problem)
    panels = panels_for(problem, first)
    more = UNKNOWNS_A_CHANNEL * channels(problem, max(k - first, 0))
    return panels.size + more, float(panels.fine.starts[-1] + more)


def _nodes(problem: Problem, k: float) -> float:
    place = _RUNGS_AN_EFOLD * math.log(k)
    below, above = (_on_rung(problem, math.floor(place) + step) for step in (0, 1))
    return below + (above - below) * (place % 1)


@lru_cache(maxsize=4096)
def _on_rung(problem: Problem, rung: int) -> float:
    k = math.exp(rung / _RUNGS_AN_EFOLD)
    total = count_nodes(problem.billiard, Resolution(k, efolds_for(problem, k)), problem.wall)
    return max(1.0, total / problem.symmetry_class.copies)


@lru_cache(maxsize=1)
def _flops() -> float:
    """What this machine sustains on one thread: three quarters of its best on a small product."""
    matrix, best = np.ones((400, 400)), math.inf
    with threadpool_limits(1):
        for _ in range(4):
            start = time.perf_counter()
            np.matmul(matrix, matrix)
            best = min(best, time.perf_counter() - start)
    return 0.75 * 2 * 400**3 / best
