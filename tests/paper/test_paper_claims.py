"""The claims of Türeci and Schwefel's paper that hold, on the data that the page is made from.

The costly experiments run on fewer points.
"""

import numpy as np
import pytest
import xarray as xr
from scipy import special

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
from bimcore.paper.driver import measure_all
from bimcore.tasks.runner import SerialRunner

pytestmark = pytest.mark.long


@pytest.fixture
def run(monkeypatch):
    """An experiment's data and verdicts, with some of its constants changed."""

    def measure(experiment, **constants):
        for name, value in constants.items():
            monkeypatch.setattr(experiment, name, value)
        (data,) = measure_all([experiment], SerialRunner())
        return data, [claim.verdict for claim in experiment.present(data).claims]

    return measure


def test_the_unitary_sector_has_about_2kr_members(run):
    data, verdicts = run(sector, CASES=(20, 100))
    for k, found in data.items():
        assert np.count_nonzero(found.modulus > 0.5) == pytest.approx(2 * k, rel=0.05)
    assert verdicts == ["agrees", "agrees", "disagrees"]


def test_the_flow_is_counter_clockwise_and_most_speeds_and_vectors_hardly_change(run):
    flow = xr.concat(run(overlaps)[0].values(), "mode")
    assert flow.sizes["mode"] == pytest.approx(200, rel=0.05)
    assert (flow.phase_speed > 0).all()
    assert (flow.phase[-1] > flow.phase[0]).all()
    right = flow.isel(mode=abs(flow.phase[0].values) < np.pi / 2)
    assert abs(right.phase_speed / right.phase_speed[0] - 1).max("k").median() < 0.02
    assert right.overlap[-1].median() > 0.99


def test_a_state_keeps_its_identity_through_a_cycle(run):
    data, verdicts = run(cycle, STEP=0.1, PICTURES=2)
    for path in data.values():
        assert path.eigenvalue.values[[0, -1]] == pytest.approx(1, abs=1e-8)
        assert path.phase[-1] == pytest.approx(2 * np.pi)
        assert path.boundary_error[[0, -1]].max() < 1e-12 * path.boundary_error.max()
    kept = data["first"]
    assert kept.overlap[-1] > 0.9 > 0.5 > data["previous"].overlap[-1]
    # The state bounces across the short axis, 2(1 − ε) long, and gains one wavelength on it.
    assert kept.k[-1] - kept.k[0] == pytest.approx(2 * np.pi / 1.8, rel=0.01)
    # The scale of u is that of a typical state, whose |ψ|² has the integral 1.
    assert kept.density.sum(["x", "y"]).values * 0.01**2 == pytest.approx(1, rel=0.2)
    assert verdicts[:2] == ["agrees", "agrees"]


def test_the_extrapolation_error_does_not_grow_with_k(run):
    data, verdicts = run(stadium_errors, WAVENUMBERS=(50, 100), CASES=stadium_errors.CASES[:8])
    sets = [xr.concat([data[case] for case in data if case[0] == k], "level") for k in (50, 100)]
    low, high = ((s.extrapolation_error / abs(s.phase)).median() for s in sets)
    assert float(high / low) == pytest.approx(1, abs=0.2)
    assert verdicts == ["agrees", "agrees"]


def test_the_stadium_has_the_papers_level_near_1300(run):
    data, verdicts = run(high_state, REACH=0.002, PIXELS=40)
    (found,) = data.values()
    assert abs(found.k - 1300.02749).min() < 5e-6
    assert found.density.sum() / 40**2 == pytest.approx(1, abs=0.1)
    assert verdicts == ["agrees", "cannot be told"]


def test_equal_steps_converge_as_a_power_to_the_level_that_graded_nodes_reach(run):
    data, verdicts = run(convergence)
    (errors,) = data.values()
    assert errors.k == pytest.approx(20.3397692343, abs=1e-7)  # from Barnett's code vergini
    assert (np.diff(errors.plain) < 0).all()
    assert errors.graded[-1] < 1e-9 < errors.plain[-1] < 1e-4
    assert verdicts == ["disagrees", "disagrees"]


def test_the_minima_of_the_singular_values_are_the_refined_levels(run):
    data, verdicts = run(singular_values, POINTS=6)
    (scan,) = data.values()
    assert scan.sizes["level"] > 0
    assert scan.level_k.values == pytest.approx(scan.refined_k.values, abs=1e-8)
    # No eigenvalue of any matrix is smaller than its lowest singular value.
    assert (scan.singular_value[:, 0] <= scan.gap[:, 0] + 1e-9).all()
    assert verdicts == ["agrees in part", "agrees"]


def test_the_circle_follows_its_closed_form(run):
    data, verdicts = run(circle)
    assert sorted(m for half in data.values() for m in half.m.values)[:120] == list(range(120))
    assert verdicts == ["agrees", "agrees"]


def test_every_row_of_table_2_is_10000_times_closer_after_refinement(run):
    data, verdicts = run(table_circle)
    for (m, j, _, theirs), ours in data.items():
        exact = special.jn_zeros(m, 47 if (m, j) == (2, 46) else j)[-1]
        assert abs(theirs - exact) < 0.02
        assert 10_000 * abs(ours.refined - exact) <= abs(theirs - exact)
    assert verdicts == ["agrees", "agrees in part"]


def test_the_methods_of_table_1_find_the_same_levels(run):
    scans = (4, 5, 6, 36)
    cases = [*table_scans.METHODS, *((points, 0) for points in scans)]
    data, _ = run(table_scans, LOW=49.96, HIGH=50.03, SCANS=scans, CASES=cases)
    data["scan-36"] = table_scans.minima(data, 36)
    levels = data["true"].result.values
    assert len(levels) > 0
    for method, error in {"polish": 1e-7, "extrapolation": 1e-3, "scan-36": 1.1e-3}.items():
        assert data[method].result.values == pytest.approx(levels, abs=error)


def test_one_value_finds_at_most_one_level():
    paired = table_scans.pair(np.array([1.004, 3.0]), np.array([1.0, 1.005, 2.0]))
    np.testing.assert_array_equal(paired, [np.nan, 1.004, np.nan])
