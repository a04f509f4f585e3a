"""What `snakemake paper` runs: ``python -m bimcore.paper.driver PAGE CORES``."""

from __future__ import annotations

import sys
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from types import ModuleType

from bimcore.base.errors import RunError
from bimcore.cluster.links import link_lines
from bimcore.cluster.pools import dask_link, open_pool
from bimcore.config.cluster import ClusterSettings
from bimcore.paper import (
    circle,
    convergence,
    cycle,
    high_state,
    overlaps,
    sector,
    singular_values,
    stadium_errors,
    table_circle,
    table_scans,
)
from bimcore.paper.page import write_findings
from bimcore.paper.section import Data
from bimcore.pipeline.stopping import stop_on_signal
from bimcore.report.style import paper_style
from bimcore.tasks.calls import Calls, Cost
from bimcore.tasks.display import Display
from bimcore.tasks.on_dask import DaskRunner
from bimcore.tasks.runner import Runner

EXPERIMENTS = (
    sector,
    overlaps,
    cycle,
    stadium_errors,
    high_state,
    convergence,
    singular_values,
    circle,
    table_scans,
    table_circle,
)
"""In the order of the page."""
MOST_WORKERS = 16
"""The longest case leaves more than these idle."""
BYTES_PER_WORKER = 1.5e9
"""The memory that the largest case needs."""
CASE_SECONDS = 10.0
"""What a case is taken to cost, for the progress and to tell when one is overdue."""
GRACE_SECONDS = 30.0
"""How long an interrupted run has for closing its cluster."""


def reproduce(page: Path, cores: int, experiments: Sequence[ModuleType] = EXPERIMENTS) -> None:
    """Measure on local dask workers, and write the page with its folder of figures."""
    start, settings = time.monotonic(), ClusterSettings.model_validate({})
    with open_pool(settings, page.parent, cores, MOST_WORKERS, BYTES_PER_WORKER) as pool:
        print(link_lines("Dashboard", dask_link(settings, pool)), flush=True)
        runner = DaskRunner(lambda calls: pool, Display(progress=True))
        found = measure_all(experiments, runner)
    with paper_style():
        sections = [each.present(data) for each, data in zip(experiments, found, strict=True)]
    print(write_findings(page, sections, pool.size, time.monotonic() - start))
    print(f"Page: {page}")


def measure_all(experiments: Sequence[ModuleType], runner: Runner) -> list[Data]:
    """The data of each experiment. All their cases run side by side."""
    work = []
    for each in experiments:
        cost = partial(Cost, [CASE_SECONDS] * len(each.CASES), BYTES_PER_WORKER)
        work.append(Calls(each.measure, each.CASES, "paper", cost))
    results = iter(runner.results(*work))
    return [{case: next(results) for case in each.CASES} for each in experiments]


if __name__ == "__main__":
    stop_on_signal(GRACE_SECONDS)
    try:
        reproduce(Path(sys.argv[1]), int(sys.argv[2]))
    except KeyboardInterrupt:
        sys.exit("Stopped.")
    except RunError as error:
        sys.exit(f"Error: {error}")
