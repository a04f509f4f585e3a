"""The driver at the size of a week-long run: python -m benchmarks.scale [LEVELS]

Plans the first 1e7 odd-odd levels of the stadium. Then, since solving them would take weeks, it
makes parts with as many made-up levels that follow Weyl's law, and collects those into a store with
the workflow's own code, in a fresh process whose peak memory is measured. See also `feeding`.
"""

from __future__ import annotations

import json
import resource
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np

from bimcore.config.run import Run, load_run
from bimcore.pipeline.manifest import Manifest
from bimcore.pipeline.parts import PACK, DiskCache, cache_name, write_part
from bimcore.pipeline.prepare import lay_out_run
from bimcore.pipeline.solving import make_spectra
from bimcore.solver.levels import COLUMNS, Levels, Window
from bimcore.solver.problem import Problem
from bimcore.spectrum.cache import Solved
from bimcore.spectrum.plan import pending, reach
from bimcore.spectrum.windows import window_calls
from bimcore.tasks.calls import cut_into_tasks


def _run(folder: Path, k_max: float) -> Run:
    config = {
        "billiard": {"shape": "stadium"},
        "k": {"max": k_max},
        "symmetry": "odd-odd",
        "check": "weyl",  # an exact count would not agree with made-up levels
        "cluster": {"memory": "10 TB"},
    }
    folder.mkdir(exist_ok=True)
    (folder / "scale.yaml").write_text(json.dumps(config))
    return load_run(folder / "scale.yaml")


def _k_at(problem: Problem, count: np.ndarray) -> np.ndarray:
    """Where Weyl's law reaches ``count``."""
    area, length = problem.weyl.area / (4 * np.pi), problem.weyl.length / (4 * np.pi)
    return (length + np.sqrt(length**2 + 4 * area * (count - problem.weyl.constant))) / (2 * area)


def plan(folder: Path, levels: int) -> dict[str, float]:
    """Lay out a run of that many levels, and cut it into tasks for 1000 workers."""
    (problem,) = _run(folder, 1).requests[0].problems
    k_max = float(_k_at(problem, np.array(levels)))
    start = time.process_time()
    layout = lay_out_run(_run(folder, k_max), folder)
    layout.commit()
    work = [window_calls(assignment) for assignment in pending(layout.class_plans)]
    tasks = cut_into_tasks([(calls, calls.cost()) for calls in work], 1000)
    return {
        "k_max": k_max,
        "windows": sum(len(task.items) for task in tasks),
        "batches": layout.manifest.record["batches"],
        "seconds": time.process_time() - start,
        "peak_MB": _peak(),
    }


def collect(folder: Path, windows: int, levels: int) -> dict[str, float]:
    """Make the parts of a finished run, and have a fresh process write its store."""
    (problem,) = _run(folder, 1).requests[0].problems
    run = _run(folder, float(_k_at(problem, np.array(levels))))
    top = reach(run.requests[0], problem, 0, run.requests[0].k_max)
    edges = np.linspace(0, top, windows + 1).tolist()
    cache = DiskCache(folder / "work" / "parts" / cache_name(problem))
    cache.ledger = [Window(low, high) for low, high in pairwise(edges)]
    cache.save_ledger()
    everything = _k_at(problem, np.arange(1.1 * problem.weyl.count(top)) + 0.5)
    margin = 0.2 * top / windows
    noise = np.random.default_rng(0)
    for start in range(0, windows, PACK):
        results = []
        for window in cache.ledger[start : start + PACK]:
            low, high = window.low - margin, window.high + margin
            k = everything[slice(*np.searchsorted(everything, [low, high]))]
            rest = noise.random((len(COLUMNS) - 2, len(k)))
            results.append(Solved.of(window, Levels(low, high, k, np.full(len(k), 1e-11), *rest)))
        write_part(cache.folder / f"pack-{start}.npz", results)
    layout = lay_out_run(run, folder)
    assert not pending(layout.class_plans)
    layout.commit()
    command = [sys.executable, "-m", "benchmarks.scale", "--store", str(folder)]
    root = Path(__file__).parents[1]
    return json.loads(subprocess.run(command, cwd=root, check=True, stdout=subprocess.PIPE).stdout)


def _store(folder: Path) -> dict[str, object]:
    manifest, start = Manifest.load(folder), time.process_time()
    make_spectra(Run.from_record(manifest.record["config"]), manifest, cores=1)
    (facts,) = manifest.findings()["spectra"]
    return {
        "levels": facts["levels"],
        "completeness": facts["completeness"],
        "files": sum(path.is_file() for path in folder.rglob("*")),
        "seconds": time.process_time() - start,
        "peak_MB": _peak(),
    }


def _peak() -> float:
    """This process's peak memory in MB. Linux's getrusage would count its parent's too."""
    status = Path("/proc/self/status")
    if not status.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def main(levels: int = 10**7) -> None:
    """Print the figures of both stages."""
    with tempfile.TemporaryDirectory() as scratch:
        planned = plan(Path(scratch, "plan"), levels)
        print("plan:", planned, flush=True)
        print("collect:", collect(Path(scratch, "collect"), int(planned["windows"]), levels))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--store"]:
        print(json.dumps(_store(Path(sys.argv[2]))))
    else:
        main(*(int(float(size)) for size in sys.argv[1:]))
