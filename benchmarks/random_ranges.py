"""Random shapes, walls, classes and ranges: python -m benchmarks.random_ranges [STOP [START]]

Each case is a short range of k or of ranks, with the default checks. A rectangle, a sector or a
ring is judged by its closed form, at up to several hundred half wavelengths of wall. Any other
shape is judged by a run from the ground state, at a hundredth of the tolerance and with log|det|
fitted everywhere, so that its ranks owe nothing to the pivots.

Exits with 1 for a wrong ``index``, a wrong list under `verified`, or an error over twice k_error.
"""

from __future__ import annotations

import math
import sys
import warnings
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

import bimcore
from benchmarks import random_shapes
from benchmarks.measure import header, row
from bimcore import shapes
from bimcore.base.arrays import Reals
from bimcore.solver.problem import Problem
from bimcore.spectrum.request import make_request

KINDS = ("rectangle", "sector", "ring", "polygon", "smooth", "turning", "hole", "pocket", "named")
CLOSED_FORMS = KINDS[:3]


class Case(NamedTuple):
    kind: str
    size: float
    problem: Problem
    rank: int
    """About the first rank of the range."""


def _billiard(kind: str, size: float, rng: np.random.Generator) -> bimcore.Billiard:
    corners = int(rng.integers(3, 13))
    turns = (np.arange(corners) + rng.uniform(0, 0.45, corners)) / corners
    waves = rng.uniform(-0.3, 0.3, (2, 5)) / np.arange(2, 7) ** 0.7
    left, right = np.sort(rng.uniform(0.2, 1.8, 2)) + np.array([0, 0.05])
    named = [
        lambda: shapes.stadium(1, 3 * size),
        lambda: shapes.mushroom(1.5, 2 * size, 1),
        lambda: shapes.limacon(size / 2),
        lambda: shapes.lemon(size),
        lambda: shapes.sinai(2, size, part="quarter"),
        shapes.africa,
        shapes.l_shape,
    ]
    makers = {
        "rectangle": lambda: shapes.rectangle(1 + size, 1),
        "sector": lambda: shapes.sector(angle=6.2 * size),
        "ring": lambda: shapes.annulus(1, 0.7 * size, 0),
        "polygon": lambda: shapes.polygon(
            rng.uniform(size, 1, corners) * np.exp(2j * np.pi * turns)
        ),
        "smooth": lambda: shapes.polar([1, 0, *(size * waves[0])], [0, 0, *(size * waves[1])]),
        "turning": lambda: shapes.polar([1, *[0] * (2 + corners % 5), 0.25 * size]),
        "hole": lambda: shapes.annulus(1, 0.5 * size, rng.uniform(0, 0.4)),
        "pocket": lambda: shapes.path(f"M0 0 H2 V1 H{right} V{1 - 0.8 * size} H{left} V1 H0 Z"),
        "named": named[rng.integers(len(named))],
    }
    return makers[kind]()


def draw(seed: int) -> Case:
    """The case with this number."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    size = rng.uniform(0.1, 0.95)
    if kind == "sector" and seed % 2:
        size /= 10  # a wedge of 4° to 34°
    billiard = _billiard(kind, size, rng)
    kinds = ["dirichlet", "neumann", {"robin": 10 ** rng.uniform(-1, 2)}]
    boundary: Any = kinds[rng.integers(2)]
    if kind not in CLOSED_FORMS and rng.random() < 0.3:
        boundary = [kinds[n] for n in rng.integers(3, size=len(billiard.sides))]
    classes = make_request(billiard, first=1, symmetry="full", boundary=boundary).classes
    symmetry = "none" if kind in CLOSED_FORMS else str(rng.choice(classes))
    problem = Problem(billiard, symmetry, boundary, 10.0 ** rng.choice([-3, -6, -6, -6, -7]))
    rank = 10 ** (rng.uniform(1, 3.9) if kind in CLOSED_FORMS else rng.uniform(0.5, 1.9))
    return Case(kind, size, problem, int(rank))


def judge(case: Case, top: float) -> tuple[Reals, Reals]:
    """All the levels below ``top``, and how far each may be off."""
    problem = case.problem
    if case.kind == "rectangle":
        m = np.arange(problem.boundary == "dirichlet", top)
        k = np.sort(np.pi * np.hypot(m[:, None] / (1 + case.size), m), axis=None)
    elif case.kind in CLOSED_FORMS:
        size = case.size * (6.2 if case.kind == "sector" else 0.7)
        k = random_shapes.closed_form(
            random_shapes.Case(0, case.kind, problem.boundary, 0, size, []), top
        )
    else:
        finer = _solve(problem, k=(0, top), tolerance=problem.tolerance / 100, check="both")
        assert finer.attrs["completeness"] == "verified", "the judge is not sure"
        return finer.k.values, finer.k_error.values
    return k, 1e-14 * k


def _solve(problem: Problem, **request: Any) -> Any:
    request = {"symmetry": problem.symmetry, "tolerance": problem.tolerance, **request}
    with warnings.catch_warnings(action="ignore"):
        return bimcore.solve(problem.billiard, boundary=problem.boundary, **request)


def main(stop: str = "300", start: str = "0") -> int:
    header(
        "seed", "shape", "walls", "class", "range", "levels", "verdict", "index", "error / k_error"
    )
    tally: Counter[str] = Counter()
    for seed in range(int(start), int(stop)):
        case = draw(seed)
        problem, count = case.problem, 3 + seed % 20
        low, high = (problem.weyl.wavenumber(case.rank + more) for more in (0, count))
        by_rank = seed % 4 == 0 and case.rank < 1000
        request = {"index": (case.rank, case.rank + count)} if by_rank else {"k": (low, high)}
        found = _solve(problem, **request)
        k, index, verdict = found.k.values, found["index"].values, found.attrs["completeness"]
        right, accuracy = judge(case, k.max(initial=high) + problem.spacing(high))
        ranks = np.arange(*right.searchsorted([low, high])) + 1
        ranks = np.arange(case.rank, case.rank + count + 1) if by_rank else ranks
        ratio, ranked = math.inf, "none"
        if len(k) == len(ranks):
            twins = abs(k[:, None] - k) <= found.k_error.values  # a multiplet comes in any order
            estimate = np.max(twins * found.k_error.values, axis=1, initial=1e-300)
            ratio = np.max((abs(k - right[ranks - 1]) - accuracy[ranks - 1]) / estimate, initial=0)
            ranked = "none" if not index.any() else "right" if (index == ranks).all() else "wrong"
        tally.update([verdict, f"index {ranked}", *["wrong list or error"] * int(ratio > 2)])
        facts = case.kind, problem.wall.name, problem.symmetry, f"{low:.4g} to {high:.4g}"
        row(seed, *facts, len(k), verdict, ranked, f"{ratio:.2g}")
    print(f"\n{dict(tally)}")
    return int(tally["index wrong"] + tally["wrong list or error"] > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
