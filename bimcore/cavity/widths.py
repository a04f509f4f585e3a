"""How a range of k is cut into windows and boxes, what those cost, and which ranges are refused."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from bimcore.base.arrays import running_integral
from bimcore.base.errors import InputError
from bimcore.cavity.design import FINEST, Design, accuracy_for, growth_rate, largest_radius
from bimcore.cavity.expansion import Box
from bimcore.cavity.problem import CavityProblem
from bimcore.fredholm.dense.pencil import dense_bytes
from bimcore.fredholm.trapezoid.grading import is_cusp
from bimcore.solver.levels import Window
from bimcore.solver.memory import INTERPRETER
from bimcore.solver.planning import Cost, seconds_for

_OVERLAP = 0.015
"""A box reaches beyond what it answers for by this share of its width or height."""
_LEEWAY = 1.15
"""A box is halved only if it is so many times larger than `largest_radius`."""
_GAIN_MARGIN = 1.2
"""On the height −arg n·k, over which no gain can lift a mode."""
_SAMPLES_PER_EFOLD = 8
"""The windows' widths are interpolated between so many k for each power of e."""
_LOWEST_PHASE = 1e-4
"""The least k·diameter that a range may start at. Each power of e towards 0 takes more windows."""
_WORST_ACCURACY = 1e-6
"""A box is too deep if rounding alone leaves the matrix a larger error than this."""
# The work of an attempt, in operations of a large product. Fitted to benchmarks/resonances.py.
_PER_PAIR_AND_TERM = 2500
_LU = 2.7
_PER_PRODUCT_AND_TERM = 12
_ORTHOGONALISING = 30
_EIGENVALUES = 250
_PER_ROW = 7e6
_OVERHEAD = 1.2e9
_BYTES_PER_SAMPLE = 40
"""For each entry of the matrix, while the count factorises one."""
_BYTES_PER_VECTOR = 24
"""For each unknown, term and Krylov vector, with room for the basis to grow."""


def _top(problem: CavityProblem, k: float) -> float:
    """No mode lies over this Im k.

    A growing mode has k² = ∫|∇ψ|²/∫n²|ψ|² for TM, and ∫n⁻²|∇ψ|²/∫|ψ|² for TE. So its arg k
    is at most the largest −arg n, if no two n² can cancel. `refuse_box` sees to that.
    """
    gain = max(-n.imag / n.real for n in problem.arrangement.indices)
    return _GAIN_MARGIN * k * max(gain, 0)


def _width(problem: CavityProblem, k: float) -> float:
    radius = largest_radius(problem, complex(k, -problem.depth / 2))
    height = min(problem.depth + _top(problem, k), math.sqrt(2) * radius)
    return math.sqrt(4 * radius**2 - height**2)


def split_range(problem: CavityProblem, k_min: float, k_max: float) -> list[Window]:
    """Windows that tile [k_min, k_max), each as wide as one box."""
    if k_max <= k_min:
        return []
    k = np.geomspace(k_min, k_max, 3 + math.ceil(_SAMPLES_PER_EFOLD * math.log(k_max / k_min)))
    count = running_integral(np.array([1 / _width(problem, x) for x in k]), k)
    marks = np.linspace(0, count[-1], math.ceil(count[-1]) + 1)
    edges = [k_min, *np.interp(marks[1:-1], count, k).tolist(), k_max]
    return [Window(low, high) for low, high in pairwise(edges)]


def box_of(problem: CavityProblem, window: Window) -> Box:
    """A window down to the depth, with its overlap on all sides."""
    overlap = _OVERLAP * min(_width(problem, window.low), window.low)
    top = _top(problem, window.high) + overlap
    return Box(window.low - overlap, window.high + overlap, -problem.depth - overlap, top)


def halves(problem: CavityProblem, box: Box) -> tuple[Box, Box] | None:
    """The overlapping halves of a box, left or lower first. None if one pencil spans it."""
    if box.radius <= _LEEWAY * largest_radius(problem, box.centre):
        return None
    width, height, middle = box.right - box.left, box.top - box.bottom, box.centre
    if width > height:
        more = _OVERLAP * width
        return box._replace(right=middle.real + more), box._replace(left=middle.real - more)
    more = _OVERLAP * height
    return box._replace(top=middle.imag + more), box._replace(bottom=middle.imag - more)


def memory_for(design: Design) -> float:
    """The peak memory of a process that makes this attempt."""
    size, terms = design.expected_size, design.expansion.series.terms
    basis = _BYTES_PER_VECTOR * terms * design.krylov_size * size
    pencil = dense_bytes(size, terms, design.precisions)
    return INTERPRETER + pencil + max(basis, _BYTES_PER_SAMPLE * size**2)


def estimate_cost(problem: CavityProblem, window: Window) -> Cost:
    """Predict the cost of a window from operation counts, filling no matrix."""
    allowed = problem.tolerance * problem.spacing(window.high)
    accuracy = accuracy_for(problem, window.high, allowed)
    designs = [Design(problem, box, accuracy) for box in _boxes(problem, box_of(problem, window))]
    return Cost(
        math.ceil(max(design.expected_size for design in designs)),
        seconds_for(sum(map(_work, designs)), 0),
        max(map(memory_for, designs)),
    )


def _boxes(problem: CavityProblem, box: Box) -> list[Box]:
    parts = halves(problem, box)
    return [box] if parts is None else [one for part in parts for one in _boxes(problem, part)]


def _work(design: Design) -> float:
    size, terms, vectors = design.expected_size, design.expansion.series.terms, design.krylov_size
    problem = design.problem
    pairs = problem.symmetry_class.copies * (size / len(problem.arrangement.parts)) ** 2
    samples = design.count_points * problem.counts
    factors = _LU * size**3 * (1 + samples / 2)
    iteration = (_PER_PRODUCT_AND_TERM * size + _ORTHOGONALISING * vectors) * size * terms * vectors
    fill = _PER_PAIR_AND_TERM * terms * pairs + _PER_ROW * size
    return fill + factors + iteration + _EIGENVALUES * vectors**3 + _OVERHEAD


def refuse_box(problem: CavityProblem, k_min: float, k_max: float) -> None:
    """Raise an `InputError` for what the equations cannot solve."""
    arrangement = problem.arrangement
    if k_min < (lowest := _LOWEST_PHASE / arrangement.diameter):
        raise InputError(
            f"k: must start above 0, which is a branch point of the outgoing waves. For this "
            f"{arrangement.name} start at {_rounded(lowest, math.ceil):g} or more"
        )
    deepest = math.log(_WORST_ACCURACY / FINEST) / growth_rate(problem)
    if problem.depth > deepest:
        raise InputError(
            f"depth: {problem.depth:g} is too deep for double precision, since a wave at that Im k "
            f"grows by exp({problem.depth * growth_rate(problem):.0f}) across this "
            f"{arrangement.name}. A depth of {_rounded(deepest, math.floor):g} would do"
        )
    angles = [pair[0] for pair in arrangement.angles if pair]
    if any(map(is_cusp, angles)):
        raise InputError(f"cavity: this {arrangement.name} has a cusp, or a corner under 2°")
    metal = any((n * n).real <= 0 for n in arrangement.indices)
    if metal and arrangement.condition == "TE" and any(angle != math.pi for angle in angles):
        raise InputError(
            "n: with Re n² ≤ 0 the TE field in a corner has no bound. Use a smooth wall, or TM"
        )
    gain, *_, loss = sorted(arrangement.indices, key=cmath.phase)
    if gain.imag < 0 and (gain * gain).real <= 0:
        raise InputError(
            f"n: {gain:g} would be a metal with gain. Waves here go as exp(−iωt), so an absorbing "
            f"metal has Im n > 0, as in {gain.conjugate():g}"
        )
    if (gain * loss.conjugate()).real <= 0:
        raise InputError(
            f"n: the gain of {gain:g} beside a metal or absorber of {loss:g} may lift modes to any "
            f"height over the real axis. Keep −Im n/Re n under {loss.real / loss.imag:.3g}, or "
            "give the metal a larger Re n"
        )


def _rounded(x: float, towards: Callable[[float], int]) -> float:
    """To two digits."""
    unit = 10.0 ** (math.floor(math.log10(x)) - 1)
    return towards(x / unit) * unit
