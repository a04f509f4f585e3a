"""One window: the paper's stage, the retries, and the cut between two windows."""

from dataclasses import replace

import closed_forms
import numpy as np
import pytest
from scipy import special

import bimcore
from bimcore import shapes
from bimcore.base.errors import WindowError
from bimcore.solver import attempt, window
from bimcore.solver.design import design_for
from bimcore.solver.levels import COLUMNS, Levels, Window, cut_between
from bimcore.solver.problem import Problem
from bimcore.solver.schemes import choice
from bimcore.solver.widths import split_range

DISC = Problem(shapes.circle(), "even-odd")


def test_phases_and_speeds_are_those_of_two_full_diagonalizations():
    problem = Problem(shapes.stadium(), "odd-odd")
    found = window.converge(problem, Window(330, 330.5))
    levels, step = found.levels, 1e-7
    matrices = (
        found.discretisation.matrix(problem.symmetry_class, levels.k0[0] + shift)
        for shift in (0, step)
    )
    here, there = (1 - np.linalg.eigvals(matrix) for matrix in matrices)
    known = np.isfinite(levels.phase)
    assert known.mean() > 0.95
    levels = replace(levels, **{name: getattr(levels, name)[known] for name in COLUMNS})
    here = here[abs(here) > 0.5]
    chosen = abs(np.angle(here)[:, None] - levels.phase).argmin(axis=0)
    here = here[chosen]
    there = there[abs(there[:, None] - here).argmin(axis=0)]
    assert len(set(chosen)) == len(levels.k) > 40
    np.testing.assert_allclose(levels.phase, np.angle(here), atol=1e-4, rtol=0)
    np.testing.assert_allclose(levels.phase_speed, np.angle(there / here) / step, rtol=3e-3)
    np.testing.assert_allclose(levels.k_extrapolated, levels.k0 - levels.phase / levels.phase_speed)


def test_phases_and_speeds_are_the_circles_closed_form():
    levels = window.solve_window(DISC, Window(250, 251))
    m = np.arange(1, 250, 2)

    def eigenvalues(k):
        return 1 + 1j * np.pi * k * special.jv(m, k) * special.h1vp(m, k)

    own = abs(special.jv(m, levels.k[:, None]) / special.hankel1(m, 250)).argmin(axis=1)
    here, there = eigenvalues(levels.k0[0])[own], eigenvalues(levels.k0[0] + 1e-6)[own]
    assert len(levels.k) > 25
    np.testing.assert_allclose(levels.phase, np.angle(here), atol=1e-4, rtol=0)
    np.testing.assert_allclose(levels.phase_speed, np.angle(there / here) / 1e-6, rtol=3e-3)


@pytest.mark.parametrize("k", [(0, 30), (200, 204)])
def test_unrefined_levels_are_the_extrapolated_ones_with_their_own_errors(k):
    spectrum = bimcore.solve(shapes.circle(), k=k, symmetry="even-odd", refine=False)
    exact = closed_forms.disc(*k, (1, -1))
    assert spectrum.sizes["level"] == len(exact)
    np.testing.assert_array_equal(spectrum.k, spectrum.k_extrapolated)
    assert np.all(abs(spectrum.k.values - exact) <= spectrum.k_error.values)


@pytest.mark.parametrize("distance", [0, 1e-12, 1e-9, 1e-6])
@pytest.mark.parametrize("k", [40, 330])
def test_a_reference_point_on_a_level(k, distance):
    problem = Problem(shapes.circle(), "none" if k > 100 else "even-odd")
    half = 0.1 if k > 100 else 0.5
    level = closed_forms.disc(k, k + 1, problem.symmetry_class.parities)[0]
    span = Window(level - half, level + half)
    for _ in range(3):
        miss = level + distance - design_for(problem, span, 0).series.k0
        span = Window(span.low + miss, span.high + miss)
    levels = window.solve_window(problem, span)
    exact = closed_forms.disc(levels.low, levels.high, problem.symmetry_class.parities)
    np.testing.assert_allclose(levels.k, exact, atol=1e-6 * problem.spacing(k), rtol=0)


@pytest.mark.parametrize(
    ("boundary", "squares", "times"), [("dirichlet", 50, 3), ("neumann", 25, 4)]
)
def test_a_multiplet_larger_than_the_narrowest_block_is_whole(
    boundary, squares, times, monkeypatch
):
    """The unit square has k² = π²(m² + n²), and 50 and 25 are such a sum in several ways."""
    monkeypatch.setattr(choice, "highest_k_for_panels", lambda _: np.inf)
    problem, k = Problem(shapes.rectangle(1, 1), "none", boundary), np.pi * np.sqrt(squares)
    span = Window(k - 0.1, k + 0.2)
    assert design_for(problem, span).block == 2
    np.testing.assert_allclose(window.solve_window(problem, span).k, [k] * times, atol=1e-7, rtol=0)


def test_refinement_finds_levels_that_had_no_estimate(monkeypatch):
    extrapolate = attempt.extrapolate

    def forgetful(*arguments):
        every = extrapolate(*arguments)
        columns = ("k", "eigenvalue", "speed", "error", "vectors")
        return replace(every, **{name: getattr(every, name)[..., ::2] for name in columns})

    monkeypatch.setattr(attempt, "extrapolate", forgetful)
    levels = window.solve_window(DISC, Window(250, 251))
    exact = closed_forms.disc(levels.low, levels.high, DISC.symmetry_class.parities)
    np.testing.assert_allclose(levels.k, exact, atol=1e-6 * DISC.spacing(251), rtol=0)
    assert np.isnan(levels.k_extrapolated).sum() >= len(exact) // 3


@pytest.mark.parametrize(("bad", "settles"), [(2, True), (4, False)])
def test_a_window_is_retried_harder_and_then_named(monkeypatch, bad, settles):
    sizes = []

    def stubborn(design):
        sizes.append(design.size.unknowns)
        return replace(attempt.attempt(design), unconverged=len(sizes) <= bad)

    monkeypatch.setattr(window, "attempt", stubborn)
    if settles:
        levels = window.solve_window(DISC, Window(30, 31))
        assert len(levels.k) == len(
            closed_forms.disc(levels.low, levels.high, DISC.symmetry_class.parities)
        )
    else:
        with pytest.raises(WindowError, match=r"\[30, 31\) of class even-odd"):
            window.solve_window(DISC, Window(30, 31))
    assert len(sizes) > 2
    assert np.all(np.diff(sizes) > 0)


def levels_of(low, high, k):
    k = np.array(k, float)
    return Levels(low, high, k, 1e-9 + 0 * k, k, k, k, k, k)


def test_the_cut_falls_in_the_widest_shared_gap():
    lower, upper = levels_of(0, 2, [0.5, 1.1, 1.1, 1.9]), levels_of(1, 3, [1.1, 1.1, 1.9, 2.5])
    assert cut_between(lower, upper) == (1.5, True)
    assert not cut_between(lower, levels_of(1, 3, [1.1, 1.9, 2.5]))[1]


@pytest.mark.parametrize("k", [(0, 50), (0.1, 0.2), (999.9, 1003)])
def test_windows_tile_the_range(k):
    windows = split_range(DISC, *k)
    assert [k[0]] + [one.high for one in windows] == [one.low for one in windows] + [k[1]]
    assert all(one.low < one.high for one in windows)


@pytest.mark.parametrize(
    ("billiard", "symmetry", "k"),
    [(shapes.cardioid(), "even", (60, 61.5)), (shapes.annulus(1, 0.4, 0.3), "odd", (100, 102))],
    ids=["cusp", "hole"],
)
def test_the_extrapolation_sees_the_levels_of_hard_shapes(billiard, symmetry, k):
    refined = bimcore.solve(billiard, k=k, symmetry=symmetry, tolerance=1e-2)
    unrefined = bimcore.solve(billiard, k=k, symmetry=symmetry, refine=False)
    assert np.isfinite(refined.k_extrapolated.values).mean() > 0.9
    assert abs(unrefined.sizes["level"] - refined.sizes["level"]) <= 2


def test_a_horn_has_no_levels_of_the_grids_own():
    horn = Problem(shapes.path("M0 0 L1 0 L1 1 A1 1 0 0 0 0 0Z"), "odd")
    coarse, fine = (attempt.attempt(design_for(horn, Window(160.4, 162.6), n)) for n in (0, 1))
    np.testing.assert_allclose(coarse.levels.k, fine.levels.k, atol=1e-5, rtol=0)
