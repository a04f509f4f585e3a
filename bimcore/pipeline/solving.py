"""The workflow's jobs that need workers: batches, the spectrum, and states."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from pathlib import Path

from bimcore.base.archives import load_arrays
from bimcore.base.errors import RunError
from bimcore.base.wording import counted
from bimcore.config.run import Run
from bimcore.pipeline.driver import Driver
from bimcore.pipeline.manifest import Manifest
from bimcore.pipeline.measuring import window_solver
from bimcore.pipeline.parts import DiskCache, cache_name
from bimcore.pipeline.prepare import open_plans
from bimcore.pipeline.publishing import Found, publish_spectra
from bimcore.pipeline.summary import condensed
from bimcore.pipeline.whole_shapes import SolvedShapes, solve_shapes
from bimcore.solver.levels import Window
from bimcore.spectrum.dataset import attributes, variables
from bimcore.spectrum.gather import gather
from bimcore.spectrum.plan import ClassPlan, pending
from bimcore.spectrum.store import open_spectrum, write_dataset

log = logging.getLogger("bimcore")
MOST_LOOSE_PARTS = 32
"""A finished class is left with fewer unmerged parts than this."""


def solve_batch(run: Run, manifest: Manifest, number: int, cores: int) -> None:
    """Solve one batch's windows. Any that fail are left to `make_spectra`, which names them."""
    if manifest.whole_shapes:
        solved, batches = SolvedShapes(run, manifest.folder), manifest.record["batches"]
        places = [place for place in solved.left() if place % batches == number]
        with Driver(run, manifest, cores, f"batch-{number}") as driver:
            solve_shapes(run, manifest, solved, places, driver.runner)
    else:
        _solve_windows_of_batch(run, manifest, number, cores)
    manifest.sign("batch", number, [])


def _solve_windows_of_batch(run: Run, manifest: Manifest, number: int, cores: int) -> None:
    problems = {cache_name(p): p for request in run.requests for p in request.problems}
    class_plans, caches = [], []
    for name, table in load_arrays(manifest.folder / "work" / "plan.npz").items():
        if windows := [Window(*ends) for ends in table[table[:, 3] == number, :2].tolist()]:
            caches.append(DiskCache(manifest.folder / "work" / "parts" / name))
            class_plans.append(ClassPlan(problems[name], caches[-1], windows))
    with Driver(run, manifest, cores, f"batch-{number}") as driver:
        window_solver(run, manifest.folder, driver)(pending(class_plans))
    for cache in caches:
        cache.pack()


def make_spectra(run: Run, manifest: Manifest, cores: int) -> None:
    """Solve whatever is missing, check and repair it, and write the store of each spectrum."""
    folder, kept = manifest.folder, list[Path]()
    for note in manifest.record["notes"]:
        log.warning("%s", note)
    with Driver(run, manifest, cores, "spectrum-0") as driver:
        if manifest.whole_shapes:
            found = _by_shapes(run, manifest, driver)
        else:
            found = _by_windows(run, manifest, driver, kept)
        spectra = publish_spectra(run, manifest, found)
    if withheld := [facts["store"] for facts in spectra if facts["withheld"]]:
        raise RunError(
            f"Some windows failed, so the whole {manifest.store} of an earlier run was left in "
            f"place. The levels of this run are in {', '.join(withheld)}."
        )
    stores = dict.fromkeys(facts["store"] for facts in spectra)
    manifest.sign(
        "spectrum",
        0,
        [*stores, *(str(path.relative_to(folder)) for path in kept)],
        retry=any(facts["failed_windows"] for facts in spectra),
        **condensed(spectra, manifest.compact),
    )


def _by_windows(run: Run, manifest: Manifest, driver: Driver, kept: list[Path]) -> Iterator[Found]:
    """Each spectrum, from windows that all workers share. ``kept`` is given their folders."""
    members = open_plans(run, manifest.folder)
    class_plans = list(dict.fromkeys(class_plan for member in members for class_plan in member))
    caches = [plan.cache for plan in class_plans if isinstance(plan.cache, DiskCache)]
    for cache in caches:
        cache.tidy()
    if reused := sum(len(plan.windows) - len(plan.unsolved()) for plan in class_plans):
        log.info("Reusing %s solved before", counted(reused, "window"))
    solve = window_solver(run, manifest.folder, driver)
    solve(pending(class_plans))
    for request, member_plans in zip(run.requests, members, strict=True):
        gathered = gather(request, member_plans, solve)
        yield variables(gathered), attributes(gathered, run.name)
    for cache in caches:
        cache.pack(MOST_LOOSE_PARTS)
        kept.append(cache.folder)


def _by_shapes(run: Run, manifest: Manifest, driver: Driver) -> Iterator[Found]:
    """Each spectrum, from a worker that solved all of it."""
    solved = SolvedShapes(run, manifest.folder)
    places = solved.left()
    if reused := len(run.members) - len(places):
        log.info("Reusing %s solved before", counted(reused, "shape"))
    solve_shapes(run, manifest, solved, places, driver.runner)
    driver.close()  # no worker need wait while the stores are written
    for place in range(len(run.members)):
        result = solved.get(place)
        assert result is not None
        yield result.columns.items(), result.attrs


def make_states(run: Run, manifest: Manifest, cores: int) -> None:
    """Compute the states that the config asks for into each states.zarr."""
    from bimcore.states.outputs import compute_states

    assert run.states is not None
    classes = 1 if run.states.symmetry else len(run.requests[0].classes)
    count = classes * len(run.states.index) + len(run.states.k) + len(run.states.position)
    with Driver(run, manifest, cores, "states-0") as driver:
        for begun, member in enumerate(run.members, 1):
            driver.meter.to_come["state"] = count * (len(run.members) - begun)
            spectrum = open_spectrum(manifest.folder / member / manifest.store).load()
            states = compute_states(spectrum, run.states, driver.runner)
            write_dataset(manifest.folder / member / "states.zarr", states)
    manifest.sign("states", 0, [f"{member}/states.zarr" for member in run.members])
