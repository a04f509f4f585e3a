"""The levels of mixed and Robin walls, against closed forms, finite elements and theorems."""

import math

import numpy as np
import pytest
import wall_forms as forms
from wall_forms import HARD, D, N, assert_levels, kinds

import bimcore
from bimcore import shapes
from bimcore.fredholm.panels.galerkin import Galerkin
from bimcore.fredholm.trapezoid.nodes import Nodes
from bimcore.solver.levels import Window
from bimcore.solver.problem import Problem
from bimcore.solver.schemes import choice
from bimcore.solver.window import converge

# From hp finite elements in NGSolve. ``accuracy`` is the change in k from a lower order.
FINITE_ELEMENTS = {
    "quadrilateral": {
        "vertices": [[0, 0], [2, 0], [1.7, 1.2], [0.3, 1.5]],
        "boundary": ["dirichlet", "neumann", "neumann", "dirichlet"],
        "k": [
            1.69986834197,
            3.23002479522,
            3.82185609067,
            4.55897163553,
            5.09139549152,
            5.89526083718,
            6.08001982836,
            6.68654972902,
        ],
        "accuracy": 1e-10,
    },
    "straight junction": {
        "vertices": [[0, 0], [1.2, 0], [2, 0], [2, 1], [0, 1]],
        "boundary": ["neumann", "dirichlet", "dirichlet", "neumann", "neumann"],
        "k": [
            0.97620106138,
            2.63962970426,
            3.34692323848,
            3.98489160761,
            4.59467941493,
            5.49996594916,
            5.72694450694,
            6.39422976813,
        ],
        "accuracy": 2e-10,
    },
    "robin L": {
        "vertices": [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]],
        "boundary": [
            {"robin": 2.0},
            "dirichlet",
            {"robin": 5.0},
            "neumann",
            "dirichlet",
            {"robin": 2.0},
        ],
        "k": [
            1.93372984106,
            2.84638904259,
            3.33894857449,
            4.22356336765,
            4.37720634853,
            4.69762572748,
            5.10050725898,
            5.72156264883,
        ],
        "accuracy": 1e-10,
    },
}


@pytest.mark.parametrize("name", FINITE_ELEMENTS)
def test_polygons_have_the_levels_of_finite_elements(name):
    case = FINITE_ELEMENTS[name]
    billiard = shapes.polygon(case["vertices"])
    spectrum = bimcore.solve(billiard, first=8, boundary=case["boundary"], tolerance=1e-9)
    assert_levels(spectrum, case["k"], case["accuracy"])


def test_the_slit_square_has_its_published_ground_state():
    """k² = 8.3713297112, from fem4m's example problemScalarEllipticEigenvalueSlit."""
    half = shapes.polygon([(-1, 0), (0, 0), (1, 0), (1, 1), (-1, 1)])
    spectrum = bimcore.solve(half, first=1, boundary=[N, D, D, D, D], tolerance=1e-9)
    assert_levels(spectrum, [math.sqrt(8.3713297112)], 2e-11)


def test_the_barrier_billiard_is_that_slit_square_in_its_even_class():
    billiard = shapes.barrier(width=1, height=2, length=1)
    spectrum = bimcore.solve(billiard, first=1, boundary=[D, D, D, N, D])
    assert_levels(spectrum, [math.sqrt(8.3713297112)], 2e-11)


@pytest.mark.parametrize("sigma", [1e-6, 2.5, 1e5])
def test_the_robin_disc(sigma):
    spectrum = bimcore.solve(shapes.circle(), (0, 7), boundary={"robin": sigma}, tolerance=1e-9)
    assert_levels(spectrum, forms.disc(sigma, 7))
    own = spectrum.sel(symmetry="even-even")
    assert own.k.values == pytest.approx(forms.disc(sigma, 7, range(0, 8, 2)), abs=1e-8)


@pytest.mark.parametrize(
    ("sigmas", "classes"), [([2, 2, 2, 2], 4), ([HARD, 3, HARD, 0], 2), ([1e4, 0, 0.01, HARD], 1)]
)
def test_the_robin_rectangle_uses_the_mirrors_that_respect_its_walls(sigmas, classes):
    spectrum = bimcore.solve(shapes.rectangle(1.7, 1), (0, 9), boundary=kinds(sigmas))
    assert_levels(spectrum, forms.rectangle(1.7, 1, sigmas, 9))
    assert len(spectrum.attrs["classes"]) == classes


@pytest.mark.parametrize(("degrees", "high"), [(180, 9), (270, 6), (359, 4.5), (1, 108)])
def test_a_sector_with_one_neumann_radius(degrees, high):
    angle = math.radians(degrees)
    low = 90 if degrees == 1 else 0
    tolerance = 1e-9 if degrees > 1 else 1e-6
    billiard = shapes.sector(angle)
    spectrum = bimcore.solve(billiard, (low, high), boundary=[D, N, D], tolerance=tolerance)
    assert_levels(spectrum, forms.sector(angle, high))


@pytest.mark.long
def test_two_kinds_that_face_each_other_outside_keep_within_their_errors():
    billiard, exact = shapes.sector(5.734), forms.sector(5.734, 101.3)
    spectrum = bimcore.solve(billiard, (101, 101.3), boundary=[D, N, D], check="weyl")
    assert np.all(abs(spectrum.k - exact[exact >= 101]) < 2 * spectrum.k_error)


def test_a_mixed_ring_has_no_false_level_from_its_hole():
    ring = shapes.annulus(1, 0.4)
    assert_levels(bimcore.solve(ring, (0, 11), boundary=[D, N]), forms.ring(0.4, 11))


def test_the_mixed_square_and_triangle_of_levitin_parnovski_and_polterovich_sound_alike():
    exact = forms.rectangle(1, 1, [HARD, 0, HARD, HARD], 15)
    leg = math.sqrt(2)
    square, triangle = shapes.rectangle(1, 1), shapes.polygon([(0, 0), (leg, 0), (0, leg)])
    assert_levels(bimcore.solve(square, (0, 15), boundary=[D, N, D, D]), exact)
    assert_levels(bimcore.solve(triangle, (0, 15), boundary=[D, D, N]), exact)


def test_half_of_a_disc_s_wall_can_be_neumann_s():
    """Its even class has the levels of the upper half, with a Neumann wall for the mirror."""
    disc = shapes.path("M0 1 A1 1 0 0 1 0 -1 A1 1 0 0 1 0 1")
    half = shapes.path("M1 0 A1 1 0 0 1 0 1 A1 1 0 0 1 -1 0 Z")
    even = bimcore.solve(disc, first=4, boundary=[N, D], symmetry="even", tolerance=1e-9)
    other = bimcore.solve(half, first=4, boundary=[D, N, N], tolerance=1e-9)
    assert_levels(even, other.k.values, other.k_error.values)


def test_a_pinwheel_of_walls_leaves_the_square_its_rotation():
    corners = [(1, -1), (1, 0.3), (1, 1), (-0.3, 1), (-1, 1), (-1, -0.3), (-1, -1), (0.3, -1)]
    square, walls = shapes.polygon(corners), 4 * [D, {"robin": 1.5}]
    full = bimcore.solve(square, (3, 5), boundary=walls, symmetry="full")
    assert full.attrs["classes"] == ["m0", "m1", "m2", "m3"]
    whole = converge(Problem(square, "none", walls), Window(3.1, 4.9)).levels
    inside = full.k.values[(full.k.values > whole.low) & (full.k.values < whole.high)]
    assert len(inside) > 1
    assert inside == pytest.approx(whole.k, abs=2e-6)


@pytest.mark.parametrize("seed", range(3))
def test_both_discretisations_agree_on_random_walls(seed, monkeypatch):
    """They solve different equations: on Dirichlet sides, of the first and of the second kind."""
    rng = np.random.default_rng(seed)
    z = rng.uniform(0.6, 1.2, 5) * np.exp(2j * np.pi * (np.arange(5) + rng.uniform(0, 0.5, 5)) / 5)
    walls = kinds(rng.permutation([HARD, HARD, 0, *10 ** rng.uniform(-1, 2, 2)]))
    problem, found = Problem(shapes.polygon(z), "none", walls), {}
    for reach, kind in ((0.0, Nodes), (math.inf, Galerkin)):
        monkeypatch.setattr(choice, "highest_k_for_panels", lambda _, reach=reach: reach)
        attempt = converge(problem, Window(11, 12))
        assert isinstance(attempt.discretisation, kind)
        k, error = attempt.levels.k, attempt.levels.k_error
        inside = (k >= 11) & (k < 12)  # each reaches past the window by its own overlap
        found[kind] = k[inside], error[inside]
    (one, one_error), (other, other_error) = found.values()
    assert len(one) == len(other) > 0
    assert np.all(abs(one - other) < one_error + other_error)


@pytest.mark.parametrize("sigma", [0.5, 8, 60])
def test_the_mean_count_of_robin_walls_leaves_no_remainder(sigma):
    """The count of Neumann's or of Dirichlet's walls would be off by 0.4 levels or more."""
    sigmas = [sigma, HARD, 2 * sigma, 0]
    cases = (
        (shapes.circle(), {"robin": sigma}, forms.disc(sigma, 42)),
        (shapes.rectangle(1.7, 1.3), kinds(sigmas), forms.rectangle(1.7, 1.3, sigmas, 42)),
    )
    k = np.linspace(0.01, 42, 80_000)
    weights = np.exp(-(((k - 21) / 4) ** 2) / 2)
    for billiard, walls, levels in cases:
        remainder = np.searchsorted(levels, k) - billiard.weyl_terms("none", walls).count(k)
        assert abs(np.average(remainder, weights=weights)) < 0.02
