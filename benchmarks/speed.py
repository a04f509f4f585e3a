"""The cost of a level: make bench [AGAINST=commit] [VERGINI=program] [CASES="400 threads" or all]

Each case has fresh processes, and the codes take turns. Exits with 1 if a level is not right, or
a case takes too much memory. A case that no other tree can solve is timed with the exact count,
and must be verified.
"""

from __future__ import annotations

import argparse
import io
import json
import math
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

from benchmarks.measure import SHAPES, children_seconds, header, row, yardstick

CHECKOUT = Path(__file__).resolve().parents[1]
TOLERANCE = 1e-6
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "BIMCORE_THREADS": "1"}
VERGINI_FLAGS = "-l qust:2 -s vepwoo:1.2:40:1.5 -b 10 -p 30 -V 0.1"
"""The odd-odd stadium, at its roughest setting."""


class Case(NamedTuple):
    """A request, and how often each tree is timed on it."""

    title: str
    k: tuple[float, float]
    symmetry: str = "odd-odd"
    shape: str = "stadium"
    turns: int = 9
    finer: bool = True
    """Whether it is judged by a run at a hundredth of the tolerance, and not by the other tree."""
    rivalled: bool = False
    """Whether vergini is timed on it too."""
    gain: float = 1
    """How many times faster than release 0.2.0 it should be."""
    memory: float = math.inf
    """The most bytes that it should take."""
    compared: bool = True
    """Whether the other tree is timed on it too, or would need too much memory."""

    def spacing(self) -> float:
        """The mean spacing of one class."""
        billiard = SHAPES[self.shape]
        copies = billiard.symmetry_class(
            "odd-odd" if self.symmetry == "all" else self.symmetry
        ).copies
        return 2 * math.pi * copies / (billiard.area * self.k[1])

    def target(self) -> str:
        speed = [f"faster than 0.2.0 by {self.gain}"] * self.compared
        return ", ".join(speed + [f"{self.memory / 1e9:g} GB"] * (self.memory < math.inf))


CASES = {
    "400": Case("stadium odd-odd, k = 400", (400, 410), rivalled=True, gain=1.25),
    "1000": Case("stadium odd-odd, k = 1000", (1000, 1003), turns=7, rivalled=True, gain=1.25),
    "2000": Case("stadium odd-odd, k = 2000", (2000, 2001.3), turns=5, rivalled=True, gain=1.25),
    "trefoil": Case("trefoil, no symmetry, k = 300", (300, 303), "none", "trefoil"),
    "sinai": Case("Sinai odd-odd, k = 300", (300, 305), shape="sinai", turns=5),
    "l-shape": Case("L shape even, k = 200", (200, 204), "even", "l-shape", turns=5),
    "classes": Case("stadium, four classes, k = 400", (400, 403), "all"),
    "4000": Case("stadium odd-odd, k = 4000", (4000, 4000.5), turns=3, finer=False),
    "10000": Case(
        "stadium odd-odd, k = 10,000", (10000, 10000.12), turns=1, finer=False, gain=1.4, memory=2e9
    ),
    "20000": Case(
        "stadium odd-odd, k = 20,000",
        (20000, 20000.088),
        turns=1,
        finer=False,
        memory=7e9,
        compared=False,
    ),
}
ONE_WINDOW = Case("one window at k = 4000", (4000, 4000.2), turns=3)
WARMING = Case("compiling", (380, 380.3))
FIXED_TURNS = 5
USUAL = ["compile", "400", "1000", "2000", "trefoil", "sinai", "l-shape", "classes"]


class Solver:
    """A warmed-up process that solves one case on demand, with the bimcore in ``tree``."""

    def __init__(self, tree: Path, case: Case, tolerance: float = TOLERANCE, **variables: str):
        request = {"shape": case.shape, "k": case.k, "symmetry": case.symmetry}
        request["tolerance"] = tolerance
        if not case.compared:
            request["check"] = "auto"
        self._failure = f"{case.title} failed in {tree}"
        self._process = subprocess.Popen(
            [sys.executable, "-m", "benchmarks.one_case", json.dumps(request)],
            cwd=tree,
            env=os.environ | ONE_THREAD | {"PYTHONPATH": str(tree)} | variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        start = self._answer()
        assert Path(start["source"]).is_relative_to(tree), "another bimcore was imported"
        self.compiling = start["compiling"]

    def solve(self) -> dict:
        print(file=self._process.stdin, flush=True)
        return self._answer()

    def close(self) -> None:
        self._process.communicate()

    def _answer(self) -> dict:
        return json.loads(self._process.stdout.readline() or sys.exit(self._failure))


def faster_by(ours: Iterable[float], theirs: Iterable[float]) -> str:
    """The median of the turns' ratios, and their range. A shared host drifts between turns."""
    ratios = [other / own for own, other in zip(ours, theirs, strict=True)]
    spread = f" ({min(ratios):.2f} to {max(ratios):.2f})" if len(ratios) > 1 else ""
    return f"{median(ratios):.2f}{spread}"


def unpack(commit: str, folder: Path) -> Path:
    """The project as it was at ``commit``, with today's benchmarks."""
    done = subprocess.run(["git", "archive", commit], cwd=CHECKOUT, capture_output=True)
    if done.returncode:
        sys.exit(f"cannot read the commit {commit}: {done.stderr.decode().strip()}")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    shutil.copytree(CHECKOUT / "benchmarks", folder / "benchmarks", dirs_exist_ok=True)
    return folder


def distance(case: Case, one: dict, other: dict) -> float:
    """The largest difference between two runs' levels, in spacings."""
    if one["verdict"] == "failed" or len(one["k"]) != len(other["k"]):
        return math.inf
    return max(abs(a - b) for a, b in zip(one["k"], other["k"], strict=True)) / case.spacing()


def run_vergini(program: Path, case: Case) -> float:
    """The CPU seconds a level of Barnett's vergini, in one window at the case's k."""
    with tempfile.TemporaryDirectory() as folder:
        command = [program, *VERGINI_FLAGS.split(), "-k", str(case.k[0]), "-o", "levels"]
        before = children_seconds()
        done = subprocess.run(command, cwd=folder, env=os.environ | ONE_THREAD, capture_output=True)
        seconds = children_seconds() - before
        if not (summary := Path(folder, "levels.sum")).exists():
            sys.exit(f"{program} wrote no levels:\n{done.stderr.decode(errors='replace')}")
        return seconds / len(np.loadtxt(summary, ndmin=2))


def time_case(case: Case, trees: list[Path], vergini: Path | None) -> bool:
    """Print a case's row, and say whether its levels are right."""
    turns, rival, units, timed = [], [], [], trees if case.compared else trees[:1]
    with ExitStack() as stack:
        solvers = [stack.enter_context(closing(Solver(tree, case))) for tree in timed]
        for _ in range(case.turns):
            units.append(yardstick())
            if vergini and case.rivalled:
                rival.append(run_vergini(vergini, case))
            turns.append([solver.solve() for solver in solvers])
    ours, unit = turns[0][0], median(units)
    seconds, cells = [], []
    for runs in zip(*turns, strict=True):
        seconds.append([one["seconds"] / len(one["k"]) for one in runs])
        cells += [f"{median(seconds[-1]) / unit:.4f}", f"{runs[0]['peak'] / 1e9:.2f} GB"]
    if len(timed) > 1:
        cells.append(faster_by(*seconds))
    elif len(trees) > 1:
        cells += ["", "", ""]
    if rival:
        cells += [f"{median(rival) / unit:.4f}", faster_by(seconds[0], rival)]
    elif vergini:
        cells += ["", ""]
    judge = turns[0][-1]
    if case.finer:
        with closing(Solver(CHECKOUT, case, TOLERANCE / 100)) as finer:
            judge = finer.solve()
    error = distance(case, ours, judge)
    cells.append(f"not judged, {ours['verdict']}" if judge is ours else f"{error:.0e}")
    cells += [f"{ours['k_error'] / case.spacing():.0e}", f"{ours['estimated']:.1%}", case.target()]
    row(case.title, len(ours["k"]), f"{1e3 * unit:.0f} ms", *cells)
    accurate = max(error, ours["k_error"] / case.spacing()) <= TOLERANCE
    complete = case.compared or ours["verdict"] == "verified"
    return accurate and complete and ours["peak"] <= case.memory


def compiling_seconds(tree: Path) -> float:
    with tempfile.TemporaryDirectory() as empty:
        solver = Solver(tree, WARMING, NUMBA_CACHE_DIR=empty)
        solver.close()
    return solver.compiling


def workflow_seconds(tree: Path) -> float:
    """All the CPU time of a run on two cores that has next to nothing to solve."""
    config = {"billiard": {"shape": "stadium"}, "k": {"max": 20}, "symmetry": "odd-odd"}
    command = [sys.executable, "-m", "bimcore", "run", "run.yaml", "--cores", "2"]
    # An installed package has its bytecode, so let the first turn write that.
    environment = os.environ | {"PYTHONPATH": str(tree), "PYTHONDONTWRITEBYTECODE": ""}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "run.yaml").write_text(json.dumps(config))
        before = children_seconds()
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        return children_seconds() - before


def time_fixed(title: str, seconds: Callable[[Path], float], trees: dict[str, Path]) -> None:
    """The first turn does not count, since it may compile or write bytecode."""
    header("tree", title, "the checkout is faster by")
    turns = [[seconds(tree) for tree in trees.values()] for _ in range(1 + FIXED_TURNS)]
    ours, *others = times = list(zip(*turns[1:], strict=True))
    gains = ["", *(faster_by(ours, theirs) for theirs in others)]
    for name, own, gain in zip(trees, times, gains, strict=True):
        row(name, f"{median(own):.1f} s", gain)


def time_threads() -> bool:
    """Two threads against one. Two processes, a window each, show what two cores can give."""
    gains = "faster by", "two processes are faster by"
    header("case", "one thread", "two threads", *gains, "largest difference")
    with ExitStack() as stack, ThreadPoolExecutor(2) as both:
        alone, beside, shared = (
            stack.enter_context(closing(Solver(CHECKOUT, ONE_WINDOW, BIMCORE_THREADS=count)))
            for count in "112"
        )
        turns = [
            [alone.solve(), shared.solve(), *both.map(Solver.solve, (alone, beside))]
            for _ in range(ONE_WINDOW.turns)
        ]
    one, two, *pair = ([result["wall"] for result in runs] for runs in zip(*turns, strict=True))
    a_window = [1 / (1 / first + 1 / second) for first, second in zip(*pair, strict=True)]
    error = distance(ONE_WINDOW, *turns[0][:2])
    times = f"{median(one):.1f} s", f"{median(two):.1f} s"
    row(ONE_WINDOW.title, *times, faster_by(two, one), faster_by(a_window, one), f"{error:.0e}")
    return error <= TOLERANCE


def main() -> int:
    known = ["compile", "workflow", *CASES, "threads"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="COMMIT", help="time this commit too")
    parser.add_argument("--vergini", metavar="PROGRAM", type=Path, help="and this build of vergini")
    parser.add_argument("cases", nargs="*", default=USUAL, help=f"'all', or of {', '.join(known)}")
    given = parser.parse_args()
    chosen = known if given.cases == ["all"] else given.cases
    if unknown := [name for name in chosen if name not in known]:
        parser.error(f"no case is called {unknown[0]}")
    vergini = given.vergini and given.vergini.resolve()
    if vergini and not shutil.which(vergini):
        parser.error(f"{vergini} is not a program")

    with tempfile.TemporaryDirectory() as folder:
        trees, names, columns = [CHECKOUT], ["the checkout"], ["Y a level", "peak memory"]
        if given.against:
            trees.append(unpack(given.against, Path(folder).resolve()))
            names.append(given.against)
            columns += [f"Y a level at {given.against}", "its peak memory", "faster by"]
        if vergini:
            columns += ["Y a level of vergini", "faster by"]
        named = dict(zip(names, trees, strict=True))
        if "compile" in chosen:
            time_fixed("CPU time of the first compilation", compiling_seconds, named)
        if "workflow" in chosen:
            time_fixed("fixed CPU time of the workflow", workflow_seconds, named)
        if cases := [CASES[name] for name in chosen if name in CASES]:
            for tree in trees:  # compiling would add to a timed run's peak memory
                Solver(tree, WARMING).close()
            columns += [
                "largest error in spacings",
                "largest k_error",
                "with an estimate",
                "target",
            ]
            header("case", "levels", "Y", *columns)
        right = [time_case(case, trees, vergini) for case in cases]
    if "threads" in chosen:
        right.append(time_threads())
    return 0 if all(right) else 1


if __name__ == "__main__":
    sys.exit(main())
