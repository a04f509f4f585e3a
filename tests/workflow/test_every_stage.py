"""Each stage meets a worker that is suspended, and one of another version that arrives late.

The workers are real dask workers in their own processes. The fault comes just as the stage
submits its first task, so that this task is certain to meet it.
"""

import multiprocessing
import os
import signal
from types import SimpleNamespace

import numpy as np
import plain_worker
import psutil
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from scipy.special import jn_zeros
from workflow_rig import wait_until

import bimcore
from bimcore.base.errors import RunError
from bimcore.cluster.pools import _start_method
from bimcore.config.run import load_run
from bimcore.paper import driver as paper
from bimcore.pipeline.measuring import make_measures
from bimcore.pipeline.prepare import lay_out_run
from bimcore.pipeline.solving import make_spectra, make_states
from bimcore.spectrum.store import write_dataset
from bimcore.tasks import submitted
from bimcore.tasks.on_dask import DaskRunner, Pool

pytestmark = pytest.mark.long
DISC = {"billiard": {"shape": "circle"}, "k": [0, 8], "symmetry": "odd-odd"}
LEVELS = np.array([jn_zeros(2, 1)[0], jn_zeros(4, 1)[0]])
"""Those of `DISC`: the first zeros of J₂ and J₄."""


class Cluster:
    """A scheduler whose workers the test starts one by one."""

    def __init__(self, client, folder):
        self.client, self.folder, self.workers = client, folder, []

    def add_worker(self, version=bimcore.__version__):
        start = multiprocessing.get_context(_start_method()).Process
        self.workers.append(start(target=plain_worker.work, args=(self.address, version)))
        self.workers[-1].start()

    @property
    def address(self):
        return self.client.scheduler.address

    def prepare(self, **settings):
        cluster = {"kind": "external", "address": self.address}
        run = load_run(None, overrides={**DISC, "cluster": cluster, **settings})
        layout = lay_out_run(run, self.folder)
        layout.commit()
        return run, layout.manifest, 1


def disc():
    return bimcore.solve(bimcore.shapes.circle(), DISC["k"], symmetry="odd-odd")


def spectrum(cluster):
    make_spectra(*cluster.prepare())
    found = bimcore.open(cluster.folder)
    assert found.attrs["completeness"] == "verified"  # so few levels only by the exact count
    return found.k


def shapes(cluster):
    radii = np.linspace(0.96, 1, 16).tolist()
    run, manifest, cores = cluster.prepare(billiard={"shape": "circle", "radius": radii})
    assert manifest.whole_shapes
    make_spectra(run, manifest, cores)
    found = [bimcore.open(cluster.folder / member).k.values for member in run.members]
    return [radius * k for radius, k in zip(radii, found, strict=True)]


def states(cluster):
    job = cluster.prepare(states={"index": [1, 2], "pixels": 16})
    write_dataset(cluster.folder / "spectrum.zarr", disc())
    make_states(*job)
    return xr.load_dataset(cluster.folder / "states.zarr").k


def measures(cluster):
    job = cluster.prepare(measures={"names": "velocity", "argument": "radius"})
    write_dataset(cluster.folder / "spectrum.zarr", disc())
    make_measures(*job)
    return -xr.load_dataset(cluster.folder / "measures.zarr").velocity


def mapped_states(cluster):
    return bimcore.map_states(lambda state: state.k, disc(), client=cluster.client)


def paper_steps(cluster):
    experiment = SimpleNamespace(CASES=(2, 4), measure=lambda m: jn_zeros(m, 1)[0])
    runner = DaskRunner(lambda calls: Pool(cluster.client))
    return list(paper.measure_all([experiment], runner)[0].values())


STAGES = pytest.mark.parametrize(
    ("stage", "kind"),
    [
        (spectrum, "window"),
        (spectrum, "count"),
        (shapes, "shape"),
        (states, "state"),
        (measures, "window"),
        (mapped_states, None),
        (paper_steps, "paper"),
    ],
)


@pytest.fixture
def cluster(tmp_path):
    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, **place) as scheduler, Client(scheduler) as client:
        cluster = Cluster(client, tmp_path)
        try:
            cluster.add_worker()
            wait_until(client.nthreads)
            yield cluster
        finally:
            for worker in cluster.workers:
                worker.kill()
                worker.join()


def at_first_task(monkeypatch, kind, before, after):
    """Call two functions around the submission of the first task of this kind, or of any."""
    add = submitted.Submitted.add

    def add_with_fault(self, tasks, priority):
        if kind not in (None, tasks[0].calls.kind):
            return add(self, tasks, priority)
        monkeypatch.setattr(submitted.Submitted, "add", add)
        before()
        add(self, tasks, priority)
        after()

    monkeypatch.setattr(submitted.Submitted, "add", add_with_fault)


@STAGES
def test_a_suspended_worker_s_tasks_go_to_another(cluster, monkeypatch, stage, kind):
    def replace():
        wait_until(lambda: any(cluster.client.processing().values()))
        cluster.add_worker()

    monkeypatch.setattr(submitted, "SILENT_SECONDS", 1.5)
    monkeypatch.setattr(submitted, "COST_MARGIN", 0)
    first = cluster.workers[0].pid
    at_first_task(monkeypatch, kind, lambda: os.kill(first, signal.SIGSTOP), replace)
    assert np.abs(np.asarray(stage(cluster)) - LEVELS).max() < 1e-3
    assert psutil.Process(first).status() == psutil.STATUS_STOPPED


@STAGES
def test_a_late_worker_of_another_version_is_refused(cluster, monkeypatch, stage, kind):
    at_first_task(monkeypatch, kind, cluster.workers[0].kill, lambda: cluster.add_worker("0.0.1"))
    with pytest.raises(RunError, match=f"has bimcore 0.0.1. Install bimcore {bimcore.__version__}"):
        stage(cluster)
    assert not list(cluster.folder.glob("work/receipts/*"))
