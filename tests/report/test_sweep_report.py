"""The report of a whole sweep, and the velocities on that of one shape."""

import re

import numpy as np
import pytest
import xarray as xr

import bimcore
from bimcore.analysis.settings import ReportSettings
from bimcore.report.measures import draw_measures
from bimcore.report.sweep import _levels, _resonances, write_sweep_report


def sweep_of(values, levels):
    """Evenly spaced levels, of which the 3rd and 4th pass at a = 0.37, 0.02 spacings apart."""
    k = np.tile(50 + np.arange(60.0), (len(values), 1))
    k[:, 2:4] = 52.5 + np.hypot(np.array(values) - 0.37, 0.01)[:, None] * [-1, 1]
    variables = {
        "k": (("a", "symmetry", "rank"), k[:, None, :levels]),
        "count": (("a", "symmetry"), np.full((len(values), 1), levels)),
        "completeness": ("a", ["verified"] * len(values)),
        "warnings": ("a", ["<b>loud</b>"] + [""] * (len(values) - 1)),
    }
    return xr.Dataset(variables, {"a": values, "symmetry": ["odd"]}, {"completeness": "verified"})


def page(folder, sweep):
    members = [f"a[0]={value}" for value in sweep["a"].values]
    write_sweep_report(
        folder, sweep, ReportSettings(formats=("png",), dpi=50), "<i>", members, True
    )
    return (folder / "report.html").read_text("utf-8")


def test_a_sweep_shows_its_levels_their_dynamics_and_the_closest_crossing(tmp_path):
    text = page(tmp_path, sweep_of([0.2, 0.3, 0.4, 0.5], 60))
    assert re.findall(r'<figure id="figure-(\w+)', text) == ["levels", "dynamics"]
    assert "<td>3 and 4</td><td>0.37</td><td>52.5</td><td>0.02</td>" in text
    assert 'href="./a%5B0%5D%3D0.2/report.html"' in text
    assert "For a[0]=0.2: &lt;b&gt;loud" in text
    assert "<i>" not in text

    text = page(tmp_path, sweep_of([0.2, 0.3], 60))
    assert "needs at least 3 values" in text
    assert [path.name for path in (tmp_path / "figures").iterdir()] == ["levels.png"]


@pytest.mark.parametrize(
    ("sweep", "said"),
    [
        (sweep_of([0.2], 5), "1 shape, with 5 levels"),
        (sweep_of([0.2, 0.3, 0.4], 0), "with 0 levels"),
        (sweep_of([0.2, 0.3, 0.4], 1), "fewer than 10 levels"),
        (sweep_of([1, 2, 3], 5).assign_coords(a_name=("a", list("xyz"))), "distinct numbers"),
    ],
)
def test_a_sweep_with_little_to_show_says_so(tmp_path, sweep, said):
    assert said in page(tmp_path, sweep)


def test_a_sweep_of_resonances_links_its_shapes_and_repeats_their_warnings(tmp_path):
    levels = sweep_of([0.2, 0.3, 0.4], 5)
    text = page(tmp_path, levels.assign(k=levels.k - 0.1j, q=5 * levels.k))
    assert re.findall(r'<figure id="figure-([\w-]+)', text) == ["resonances-1"]
    assert "3 shapes, with 15 resonances" in text
    assert 'href="./a%5B0%5D%3D0.2/report.html"' in text
    assert "For a[0]=0.2: &lt;b&gt;loud" in text
    assert "level_dynamics" not in text


def test_a_value_with_no_resonance_is_still_on_the_axis():
    levels = sweep_of([0.2, 0.3, 0.4], 5)
    k = levels.k.where(levels.a > 0.25)
    (plate,), _ = _resonances(levels.assign(k=k - 0.1j, q=5 * k), "a")
    assert all(ax.get_xlim()[0] < 0.2 for ax in plate.figure.axes)


def test_the_levels_have_an_axis_of_frequency_if_the_shapes_share_a_unit():
    sweep = sweep_of([0.2, 0.3, 0.4], 5)
    (plate,) = _levels(sweep.assign(frequency=2e8 * sweep.k), "a", None)
    plate.figure.draw_without_rendering()
    (ax,) = plate.figure.axes
    assert ax.child_axes[0].get_ylabel() == "frequency (GHz)"
    np.testing.assert_allclose(ax.child_axes[0].get_ylim(), 0.2 * np.array(ax.get_ylim()))
    for other in sweep, sweep.assign(frequency=sweep.a * sweep.k):
        assert not _levels(other, "a", None)[0].figure.axes[0].child_axes


def test_the_velocities_of_one_shape_are_drawn_unfolded():
    spectrum = bimcore.solve(bimcore.shapes.ellipse(1.3, 1), first=30, symmetry="odd-odd")
    measures, cautions = bimcore.measure(spectrum, "velocity", ["a", "b"]), []
    (plate,) = draw_measures(spectrum, measures, {"odd-odd": 0}, cautions)
    heights, edges, _ = plate.figure.axes[0].patches[0].get_data()
    weights, middles = heights * np.diff(edges), (edges[1:] + edges[:-1]) / 2
    assert (weights @ middles, weights @ middles**2) == pytest.approx((0, 1), abs=0.25)
    assert "all 2 arguments" in plate.caption
    assert not cautions

    dilated = measures.assign(velocity=-measures.k).drop_vars("argument")
    assert not list(draw_measures(spectrum, dilated, {"odd-odd": 0}, cautions))
    assert "under a dilation" in cautions[0]
