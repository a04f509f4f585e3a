"""Grids of shapes, on real workers. A rectangle's levels are π·√((m/w)² + (n/h)²)."""

import json
import os
import shutil

import numpy as np
import pytest
import xarray as xr
from workflow_rig import ROOT, Rig

import bimcore
from bimcore import InputError
from bimcore.analysis.outputs import spectrum_statistics
from bimcore.analysis.settings import StatisticsSettings
from bimcore.config import sweeps
from bimcore.config.run import Run, load_run
from bimcore.pipeline.analysing import make_combine, make_statistics
from bimcore.pipeline.combine import combine, with_stacked_statistics, with_statistics
from bimcore.pipeline.manifest import Manifest
from bimcore.pipeline.measuring import make_measures
from bimcore.pipeline.prepare import lay_out_run
from bimcore.pipeline.results import Result, ShapesStore, write_shapes
from bimcore.pipeline.stacks import Stack
from bimcore.pipeline.status import read_status
from bimcore.pipeline.whole_shapes import SolvedShapes, _failed

WIDTHS, HEIGHTS = [1.1, 1.3, 1.7, 1.9], [0.8, 0.9, 1, "12/10"]
GRID = {"shape": "rectangle", "width": WIDTHS, "height": HEIGHTS}
VELOCITY = {"names": "velocity", "argument": "width"}


def exact(width, height, k_max):
    """Odd about both mirrors: m and n are even."""
    m, n = np.meshgrid(*2 * [np.arange(2, 40, 2)])
    k = np.pi * np.hypot(m / width, n / height)
    return np.sort(k[k < k_max])


def configured(billiard, **settings):
    return load_run(None, overrides={"billiard": billiard, "k": [0, 8], **settings})


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    rig = Rig(tmp_path_factory.mktemp("grid"))
    rig.configure(billiard=GRID, k={"max": 14}, tolerance=1e-4, measures=VELOCITY)
    try:
        rig.printed = rig.run(cores=2)
    finally:
        rig.close()
    return rig


@pytest.mark.long
def test_a_grid_measures_each_shape_as_it_is_solved(grid):
    """dk/dw = −π²m²/(w³·k), and the lowest level has m = 2."""
    sweep = xr.open_zarr(grid.out / "sweep.zarr").load().isel(symmetry=0, rank=0)
    expected = -4 * np.pi**2 / (sweep.k * sweep.width**3)
    np.testing.assert_allclose(sweep.velocity, expected, rtol=1e-5)
    measures, shapes = (xr.open_zarr(grid.out / f"{name}.zarr") for name in ("measures", "shapes"))
    for name in ("k", "member", "count"):
        np.testing.assert_array_equal(measures[name], shapes[name])
    assert "solved again" not in grid.printed


@pytest.mark.long
def test_a_grid_has_one_store_with_an_argument_on_each_axis(grid):
    sweep = xr.open_zarr(grid.out / "sweep.zarr").load()
    assert sweep["k"].dims == ("width", "height", "symmetry", "rank")
    assert sweep["mean_ratio"].dims == ("width", "height", "symmetry")
    assert sweep["height"].values.tolist() == [0.8, 0.9, 1, 1.2]
    for width in WIDTHS:
        for height in sweep["height"].values:
            k = sweep["k"].sel(width=width, height=height, symmetry="odd-odd").dropna("rank")
            np.testing.assert_allclose(k, exact(width, height, 14), atol=1e-3)
    assert f"16 shapes with {int(sweep['count'].sum())} levels" in grid.printed
    assert len((grid.out / "sweep.csv").read_text().splitlines()) == 17
    assert {log.name for log in grid.out.glob("logs/*.log")} == {
        f"{stage}-0.log" for stage in ("spectrum", "statistics", "measures", "combine")
    }
    assert not list(grid.out.glob("*=*"))
    assert "Levels against height, at width = 1.7" in (grid.out / "report.html").read_text()


@pytest.mark.long
def test_one_shape_of_a_grid_opens_by_its_arguments(grid):
    spectrum = bimcore.open(grid.out / "height=1.0,width=1.7")
    np.testing.assert_allclose(spectrum["k"], exact(1.7, 1, 14), atol=1e-3)
    assert json.loads(spectrum.attrs["config"])["billiard"]["width"] == 1.7
    with pytest.raises(InputError, match="holds 16 spectra"):
        bimcore.open(grid.out)
    with pytest.raises(InputError, match=r"no shape width=1\.7,height=3"):
        bimcore.open(grid.out / "width=1.7,height=3")


@pytest.mark.long
def test_a_grid_extends_from_its_store_in_jobs_that_inherit_no_environment(grid, rig):
    shutil.copytree(grid.out, rig.out, ignore=shutil.ignore_patterns("work", "logs"))
    cluster = {"jobs": 1, "cores": 1, "directives": ["--qos=long"]}
    rig.configure(billiard=GRID, k={"max": 15}, tolerance=1e-4, cluster=cluster)
    rig.env["PYTHONPATH"] = os.pathsep.join([str(ROOT / "tests/workflow/plugins"), str(ROOT)])
    output = rig.run("--", "spectrum", "--executor", "bare", "--jobs", "1")
    assert "--qos=long is unused in Snakemake's jobs" in output
    assert "Solved 16 shapes" in (rig.out / "logs" / "batch-0.log").read_text()
    assert "Reusing 16 shapes" in (rig.out / "logs" / "spectrum-0.log").read_text()
    old, new = (bimcore.open(run.out / "width=1.9,height=1.2") for run in (grid, rig))
    np.testing.assert_allclose(new["k"], exact(1.9, 1.2, 15), atol=1e-3)
    # Solved afresh, they would have other reference points.
    np.testing.assert_array_equal(new["k0"][: old.sizes["level"] - 1], old["k0"][:-1])


@pytest.mark.long
def test_a_failed_shape_is_marked_and_tried_again_while_the_rest_are_kept(grid, tmp_path):
    shutil.copytree(grid.out, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("shapes"))
    manifest = Manifest.load(tmp_path)
    run = Run.from_record(manifest.record["config"])
    results = ShapesStore(tmp_path / "shapes.zarr").results(range(16))
    results[1] = _failed(run.requests[1], run.name, "a test spoils it")
    SolvedShapes(run, tmp_path).add(dict(enumerate(results[:-2])))
    assert SolvedShapes(run, tmp_path).left() == [1, 14, 15]
    assert "Shapes: 13 done, 2 left, 1 failed" in read_status(tmp_path).lines

    write_shapes(tmp_path / "shapes.zarr", run.members, results)
    make_statistics(run, manifest, 0)
    make_measures(run, manifest, 1)
    make_combine(run, manifest, 0)
    sweep = xr.open_zarr(tmp_path / "sweep.zarr")
    assert np.argwhere(sweep["completeness"].values == "failed").tolist() == [[0, 1]]
    assert "a test spoils it" in sweep["warnings"].values[0, 1]
    assert sweep.attrs["completeness"] == "failed"


def test_shapes_with_other_classes_and_orbits_keep_their_own_statistics():
    run = configured({"shape": "annulus", "radius": [1], "inner_radius": 0.3, "offset": [0, 0.2]})
    spectra = [bimcore.solve(r.billiard, first=12, tolerance=1e-3) for r in run.requests]
    settings = [StatisticsSettings(max_orbit_length=length) for length in (3, 5)]
    own = [spectrum_statistics(*pair) for pair in zip(spectra, settings, strict=True)]
    results = [Result({name: v.values for name, v in s.items()}, s.attrs) for s in spectra]
    sweep = with_stacked_statistics(
        combine(run.sweep, results), run.sweep, Stack.joined([*map(Stack.of, own)])
    )
    assert sweep.sizes["symmetry"] == 6
    assert sweep["orbit_length"].notnull().all()
    for offset, statistics in zip((0, 0.2), own, strict=True):
        found = sweep.sel(radius=1, offset=offset, symmetry=statistics["symmetry"])
        steps = slice(statistics.sizes["orbit_length"])
        found = found.isel(orbit_length_step=steps)
        for name in ("levels", "mean_ratio", "orbit_length", "length_spectrum", "rigidity_theory"):
            np.testing.assert_array_equal(found[name], statistics[name])
    assert sweep["mean_ratio"].sel(offset=0, symmetry="odd").isnull().all()


def test_ten_thousand_shapes_are_planned_from_a_sample_in_few_jobs(tmp_path, monkeypatch):
    built, from_spec = [], sweeps.from_spec
    monkeypatch.setattr(sweeps, "from_spec", lambda *spec: built.append(spec) or from_spec(*spec))
    values = np.linspace(1, 2, 100).tolist()
    run = configured({"shape": "ellipse", "a": values, "b": values}, symmetry="odd-odd")
    manifest = lay_out_run(run, tmp_path).manifest
    assert len(built) < 300
    assert len(manifest.receipts()) <= 52
    assert [place for job in range(manifest.groups) for place in manifest.group(job)] == [
        *range(10_000)
    ]


@pytest.mark.parametrize(
    ("billiard", "members"),
    [
        ({"shape": "triangle", "alpha": ["pi/3", 1], "beta": 1}, ["alpha=1", "alpha=2"]),
        ({"shape": "circle", "radius": ["3/2", 2]}, ["radius=1.5", "radius=2"]),
        ({"shape": "sector", "angle": ["pi/2"], "radius": [2]}, [f"angle={np.pi / 2},radius=2"]),
        (
            {"shape": "polar", "cos": [[1, 0, 0.1], [1, 0, 0.2]], "sin": [[0, 0, 0, 0.1]]},
            ["cos=1,sin=1", "cos=2,sin=1"],
        ),
    ],
)
def test_the_names_of_a_sweeps_shapes(billiard, members):
    assert configured(billiard).members == members


def test_one_huge_shape_amid_a_long_list_is_refused(tmp_path):
    radii = [1e5 if place == 37 else 1 + place / 100 for place in range(60)]
    run = configured({"shape": "circle", "radius": radii}, k=[0, 5])
    with pytest.raises(InputError, match="of memory"):
        lay_out_run(run, tmp_path)


def test_a_bad_grid_is_refused_with_the_shape_at_fault():
    with pytest.raises(InputError, match=r"for the shape radius=1,inner_radius=1\.5"):
        configured({"shape": "annulus", "radius": [2, 1], "inner_radius": [0.5, 1.5]})
    with pytest.raises(InputError, match="160,000 shapes, and the most is"):
        configured({"shape": "ellipse", "a": [*range(1, 401)], "b": [*range(1, 401)]})
    with pytest.raises(InputError, match="states: cannot be stored"):
        configured(GRID, states={"index": 1})


@pytest.mark.long
def test_shapes_with_their_own_ranges_of_k_share_one_grid_of_orbit_lengths():
    """A rectangle 1 high has its shortest family of orbits at length 2, whatever its width."""
    run = configured({"shape": "rectangle", "width": [1.6, 1.7, 1.8], "height": 1})
    spectra = [
        bimcore.solve(r.billiard, first=40, symmetry="odd-odd", tolerance=1e-2, check="weyl")
        for r in run.requests
    ]
    own = [spectrum_statistics(one, StatisticsSettings(max_orbit_length=3)) for one in spectra]
    assert len({float(one["orbit_length"][1]) for one in own}) == 3
    results = [Result({name: v.values for name, v in s.items()}, s.attrs) for s in spectra]
    sweep = with_statistics(combine(run.sweep, results), run.sweep, own)
    assert sweep["unfolding"].values.tolist() == [one.attrs["unfolding"] for one in own]
    assert sweep["statistics_warnings"].dims == sweep["warnings"].dims == ("width",)
    amplitude = sweep["length_spectrum"].sel(symmetry="odd-odd")
    assert amplitude.sel(orbit_length=slice(0, 3)).notnull().all()
    # The class is that of a quarter of the rectangle, whose orbits are half as long.
    peaks = amplitude.sel(orbit_length=slice(0.5, 1.3)).idxmax("orbit_length")
    np.testing.assert_allclose(peaks, 1, atol=0.03)


def test_each_shape_has_a_title_that_shows_its_arguments():
    sweep = configured({"shape": "triangle", "alpha": ["pi/3", 1], "beta": 1}).sweep
    assert [sweep.title(0), sweep.title(1)] == ["alpha = 1.047197551", "alpha = 1"]
    sweep = configured({"shape": "polar", "cos": [[1, 0, 0.1], [1, 0, 0.2]]}).sweep
    assert sweep.title(1) == "cos = [1, 0, 0.2]"
    assert configured(GRID).sweep.title(7) == "width = 1.3, height = 1.2"
    assert configured("circle").sweep.title(0) == ""
