"""Pockets and necks, against closed forms and finite elements.

A pocket with a narrow mouth has resonances so near the real axis that both the solver and the exact
count take them for levels, unless they are damped. The quoted levels come from hp finite elements
in NGSolve 6.2 at order 11, and are within 3e-10 of those at order 9.
"""

import math

import closed_forms
import numpy as np
import pytest

import bimcore
from bimcore import shapes
from bimcore.fredholm.panels.traps import absorbing_points
from bimcore.geometry.groups import Group

pytestmark = pytest.mark.filterwarnings("error::bimcore.BimcoreWarning")


def cut_ring(angle):
    x, y = math.cos(angle), math.sin(angle)
    return shapes.path(f"M 1 0 A 1 1 0 1 1 {x} {y} L {x / 2} {y / 2} A .5 .5 0 1 0 .5 0 Z")


@pytest.mark.parametrize(
    ("angle", "boundary", "k"),
    [
        (6.2, "neumann", (0, 9)),
        (6.28, "dirichlet", (0, 9)),
        (6.2, "neumann", (150, 150.5)),
        (5, "dirichlet", (150, 153)),
    ],
    ids=["neumann pocket", "dirichlet pocket", "grazing the outer arc", "grazing the inner arc"],
)
def test_a_ring_that_is_cut_open(angle, boundary, k):
    ring = cut_ring(angle)
    spectrum = bimcore.solve(ring, k=k, boundary=boundary)
    exact = closed_forms.cut_ring(0.5, angle, *k, boundary)
    closed_forms.assert_exact(ring, spectrum, exact, boundary=boundary)
    assert spectrum.attrs["completeness"] == "verified"


@pytest.mark.parametrize(
    ("boundary", "k", "quoted"),
    [
        ("dirichlet", (5, 7.3), [5.9185752695, 6.4226770718, 7.1190281756]),
        ("neumann", (4.5, 5.7), [4.5539305602, 4.7862218456, 5.2476681527, 5.6777296072]),
    ],
)
def test_an_equilateral_pocket(boundary, k, quoted):
    tip = -0.75 * math.sqrt(3)
    pocket = shapes.path(f"M-1.6 -1 H.4 V.1 H0 V-.75 L{tip} 0 L0 .75 V.104 H.4 V1.1 H-1.6 Z")
    spectrum = bimcore.solve(pocket, k=k, boundary=boundary)
    closed_forms.assert_exact(pocket, spectrum, np.array(quoted), boundary=boundary)
    assert spectrum.attrs["completeness"] == "verified"


@pytest.mark.parametrize("seed", range(8))
def test_a_room_that_is_lined_with_teeth_has_absorbing_points(seed):
    """The room holds a disc of radius 0.3, so its lowest resonance is under 2.405/0.3."""
    rng = np.random.default_rng(seed)
    corners = np.arange(2 * rng.integers(14, 24))
    turns = (corners + rng.uniform(0, 1) + corners % 2 * rng.uniform(-2, 2)) / len(corners)
    star = np.where(corners % 2, 0.3, 0.9) * np.exp(2j * np.pi * turns)
    hole = " L ".join(f"{z.real} {z.imag}" for z in star)
    points = absorbing_points(shapes.path(f"M-1 -1 H1.1 V1 H-1 Z M {hole} Z"), Group(), 8)
    assert np.count_nonzero(abs(points) < 0.3) >= 3


def test_a_wall_across_a_neck_from_a_corner():
    holed = shapes.path("M0 0 H1 V.8 H0 Z M.2 .06 h.6 l-.3 .4 Z")
    spectrum = bimcore.solve(holed, k=(31.1, 32.1), symmetry="odd", tolerance=1e-7)
    closed_forms.assert_exact(holed, spectrum, np.array([31.6740508588]), 1e-7)


@pytest.mark.filterwarnings("ignore::bimcore.BimcoreWarning")  # too short for Weyl's law
def test_a_level_beside_a_false_root_is_kept_without_the_exact_count():
    """One of the pocket's false roots lies within 4e-4 of the level at 150.93263."""
    spectrum = bimcore.solve(cut_ring(6.2), k=(150, 153), check="weyl")
    closed_forms.assert_exact(cut_ring(6.2), spectrum, closed_forms.cut_ring(0.5, 6.2, 150, 153))


@pytest.mark.parametrize(
    ("outline", "mirrored"),
    [
        ("M0 0 H2 V1 H1.3 L.9 1e-8 L.8 1 H0 Z", "M0 0 H-2 V1 H-1.3 L-.9 1e-8 L-.8 1 H0 Z"),
        ("M0 0 H2 V1 H1.8 L.9 1e-5 L.2 1 H0 Z", "M0 0 H-2 V1 H-1.8 L-.9 1e-5 L-.2 1 H0 Z"),
    ],
    ids=["spike", "wedge"],
)
def test_a_corner_that_all_but_touches_a_neumann_wall(outline, mirrored):
    """The judge is its mirror image, at a far tighter tolerance."""
    billiard, request = shapes.path(outline), {"k": (6, 8), "boundary": "neumann"}
    right = bimcore.solve(shapes.path(mirrored), tolerance=1e-9, **request).k.values
    spectrum = bimcore.solve(billiard, tolerance=1e-4, **request)
    closed_forms.assert_exact(billiard, spectrum, right, 1e-4, "neumann")
