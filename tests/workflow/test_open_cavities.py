"""Runs of the real workflow that find resonances: one cavity, its extension, and sweeps."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from bokeh.document import Document
from scipy.special import jn_zeros

import bimcore
from bimcore.pipeline.dashboard.page import Page
from bimcore.pipeline.parts import DiskCache
from bimcore.spectrum.store import write_dataset

pytestmark = pytest.mark.long
DISC = bimcore.shapes.circle()
REPORT = {"formats": ["png"], "dpi": 50}


def command(*words):
    words = [sys.executable, "-m", "bimcore", *map(str, words)]
    return subprocess.run(words, capture_output=True, text=True, check=True).stdout


def test_a_run_stores_what_resonances_gives_and_resumes_from_its_windows(rig):
    settings = {"billiard": "circle", "resonances": {"n": 2, "depth": 0.2}, "report": REPORT}
    rig.configure(**settings, k={"min": 3, "max": 5})
    printed = rig.run()
    expected = bimcore.resonances(DISC, (3, 5), 0.2, n=2, symmetry="odd-odd")
    found = bimcore.open(rig.out)
    xr.testing.assert_allclose(found, expected)
    assert found.attrs.keys() == expected.attrs.keys()
    assert f"{found.sizes['level']} resonances in [3, 5) down to Im k = −0.2" in printed
    assert "resonances.zarr is whole" in command("verify", rig.out)
    assert command("levels", rig.out).startswith("k,k_imag,k_error,q,")
    assert f"k: {found.k.values[0]}" in command("state", rig.out, 0, "-o", rig.home / "mode.png")
    drawn = {path.stem.split("-")[0] for path in rig.out.glob("figures/*")}
    assert drawn == {"billiard", "resonances", "quality", "count", "mode"}
    Page(rig.out).fill(document := Document())
    shown = document.select_one({"name": "resonances"}).data["k"]
    assert set(found.k.values.real) <= set(shown)

    (parts,) = rig.out.glob("work/parts/*")
    before = DiskCache(parts).entries
    shutil.rmtree(rig.out / "work" / "receipts")
    shutil.rmtree(rig.out / "resonances.zarr")
    xr.testing.assert_equal(bimcore.open(rig.out, partial=True), found)
    rig.configure(**settings, k={"min": 3, "max": 6})
    rig.run("--", "spectrum")
    assert before.items() < DiskCache(parts).entries.items()
    wider = bimcore.open(rig.out)
    assert wider.completeness == "verified"
    assert wider.k.values[wider.k.real < 5] == pytest.approx(found.k.values, abs=1e-6)


def test_every_stage_of_a_closed_billiard_runs_beside_earlier_resonances(rig):
    earlier = bimcore.resonances(DISC, (3, 4), 0.2, n=2, symmetry="odd-odd")
    write_dataset(rig.out / "resonances.zarr", earlier)
    stages = {"states": {"index": 1, "pixels": 16}, "measures": "localisation", "basis": True}
    rig.configure(billiard="circle", k={"max": 6}, report=REPORT, **stages)
    assert "no part of this run: resonances.zarr" in rig.run()
    for name in ("spectrum", "states", "measures"):
        assert xr.load_dataset(rig.out / f"{name}.zarr").k.values == pytest.approx(jn_zeros(2, 1))


def test_a_grid_of_sizes_and_indices(rig):
    """k·radius does not depend on the radius."""
    rig.configure(
        billiard={"shape": "circle", "radius": [1, 1.1]},
        k={"min": 3, "max": 5},
        resonances={"n": [2, 2.2], "depth": 0.3},
        report=REPORT,
    )
    rig.run()
    sweep = bimcore.open(rig.out / "sweep.zarr")
    assert sweep.k.dims == ("radius", "n", "symmetry", "rank")
    assert sweep.attrs["completeness"] == "verified"
    expected = bimcore.resonances(DISC, (3.3, 5.5), 0.33, n=2.2, symmetry="odd-odd").k.values
    scaled = 1.1 * sweep.k.sel(radius=1.1, n=2.2).values.ravel()
    assert scaled[~np.isnan(scaled)] == pytest.approx(expected, abs=1e-5)
    assert 1.1 * bimcore.open(rig.out / "radius=1.1,n=2.2").k.values == pytest.approx(
        expected, 1e-5
    )
    assert (rig.out / "sweep.csv").read_text().startswith("radius,n,symmetry,count,")
    assert "4 shapes" in (rig.out / "report.html").read_text()
    with pytest.raises(bimcore.InputError, match="these are resonances"):
        bimcore.level_dynamics(sweep.sel(n=2))
