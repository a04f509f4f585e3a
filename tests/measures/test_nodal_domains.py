"""Nodal domains and kurtosis, against closed forms and invariances."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import jn_zeros, jnp_zeros, jv, yv

import bimcore
from bimcore import BimcoreWarning, shapes
from bimcore.geometry.groups import Group
from bimcore.geometry.triangulation import triangulate
from bimcore.measures import nodal
from bimcore.solver.levels import Window
from bimcore.spectrum.dataset import problem_of
from bimcore.states.solving import solve_states
from bimcore.states.window import WindowStates

WIDTH = 1.371
BOTH = ["nodal_domains", "kurtosis"]


def measured(billiard, k, names=BOTH, **request):
    return bimcore.measure(bimcore.solve(billiard, k, check="weyl", **request), names)


def radial_kurtosis(m, k):
    """That of J_m(kr) in the unit disc."""
    second, fourth = (quad(lambda r, p: 2 * r * jv(m, k * r) ** p, 0, 1, (p,))[0] for p in (2, 4))
    return fourth / second**2


def nearest(found, k):
    """For each level, the place of its own among the wavenumbers k."""
    return abs(found.k.values[:, None] - k).argmin(axis=1)


@pytest.mark.parametrize(
    ("boundary", "k", "symmetry"),
    [
        ("dirichlet", (0, 10), "all"),
        ("neumann", (0, 8), "all"),
        pytest.param("dirichlet", (30, 31), "none", marks=pytest.mark.long),
        pytest.param("neumann", (20, 22), "all", marks=pytest.mark.long),
    ],
)
def test_the_rectangle(boundary, k, symmetry):
    """Its nodal lines all truly cross. ⟨sin⁴⟩/⟨sin²⟩² is 3/2."""
    found = measured(shapes.rectangle(WIDTH, 1), k, boundary=boundary, symmetry=symmetry)
    free = int(boundary == "neumann")
    m, n = np.mgrid[1 - free : 20, 1 - free : 20].reshape(2, -1)
    own = nearest(found, np.pi * np.hypot(m / WIDTH, n))
    np.testing.assert_array_equal(found.nodal_domains, ((m + free) * (n + free))[own])
    np.testing.assert_allclose(found.kurtosis, (1.5 ** np.sign([m, n]).sum(0))[own], rtol=1e-4)


@pytest.mark.parametrize(
    ("boundary", "k"),
    [
        ("dirichlet", (0, 7.7)),
        ("neumann", (1, 6)),
        pytest.param("dirichlet", (30, 30.7), marks=pytest.mark.long),
        pytest.param("neumann", (20, 21), marks=pytest.mark.long),
    ],
)
def test_the_disc(boundary, k):
    """m diameters meet in its middle, where ψ is under any error for a long way."""
    found = measured(shapes.circle(), k, boundary=boundary)
    zeros = jn_zeros if boundary == "dirichlet" else jnp_zeros
    roots = np.concatenate([zeros(m, 12) for m in range(30)])
    for level, own in enumerate(nearest(found, roots)):
        m, rings = own // 12, own % 12 + 1
        count = 2 * m * rings if m else rings + (boundary == "neumann")
        assert found.nodal_domains[level] == count
        expected = (1.5 if m else 1) * radial_kurtosis(m, roots[own])
        assert found.kurtosis[level] == pytest.approx(expected, rel=1e-4)


def test_the_ring():
    """Its lowest state of each order m is a multiple of cos mθ, with no nodal circle."""
    found = measured(shapes.annulus(1, 0.4), (0, 8.5), "nodal_domains", symmetry="even-even")
    m, k = np.arange(0, 10, 2), found.k.values[:, None]
    order = m[abs(jv(m, k) * yv(m, 0.4 * k) / (yv(m, k) * jv(m, 0.4 * k)) - 1).argmin(axis=1)]
    assert order.tolist() == [0, 2, 4]
    assert found.nodal_domains.values.tolist() == [1, 4, 8]


def test_the_sign_at_a_saddle_settles_a_near_crossing():
    """sin 4x·sin y + sin x·sin 4y vanishes on a diagonal and on an oval that crosses it twice.

    Any change in the weights of the two terms opens both crossings, and leaves two domains.
    """
    window = Window(12.9, 13)
    spectrum = bimcore.solve(shapes.rectangle(1, 1), (12.9, 13), symmetry="none", check="weyl")
    found = solve_states(problem_of(spectrum, "none"), window, [nodal.TOLERANCE])
    pair, points = WindowStates(found).eigenfunctions, np.array([0.1 + 0.3j, -0.35 + 0.2j])
    x, y = np.pi * (points.real[:, None] + 0.5), np.pi * (points.imag[:, None] + 0.5)
    changes = np.array([0, 1e-7, 1e-4, -1e-4, 1e-3, -1e-2, 0.1])
    wanted = np.sin(4 * x) * np.sin(y) + (1 + changes) * np.sin(x) * np.sin(4 * y)
    samples = pair.samples @ np.linalg.solve(pair.fields.field(points), wanted)
    mixed = replace(pair, k=pair.k[:1].repeat(len(changes)), samples=samples)
    assert nodal.nodal_domains(mixed, 13).tolist() == [4, 4, 2, 2, 2, 2, 2]


@pytest.mark.parametrize(
    ("billiard", "k", "request_"),
    [
        pytest.param(shapes.stadium(), (9, 9.5), {}, marks=pytest.mark.long),
        pytest.param(shapes.stadium(), (12, 12.5), {"boundary": "neumann"}, marks=pytest.mark.long),
        pytest.param(
            shapes.mushroom(), (12, 13), {"boundary": {"robin": 3}}, marks=pytest.mark.long
        ),
    ],
    ids=["dirichlet", "neumann", "robin"],
)
def test_neither_the_classes_nor_the_grid_matter(billiard, k, request_):
    by_class = measured(billiard, k, **request_)
    whole = measured(billiard.moved(0.3, -2, angle=0.4), k, symmetry="none", **request_)
    assert whole.sizes["level"] > 3
    np.testing.assert_array_equal(by_class.nodal_domains, whole.nodal_domains)
    np.testing.assert_allclose(by_class.kurtosis, whole.kurtosis, rtol=1e-4)


def test_a_complex_state_has_a_kurtosis_but_no_domains():
    """The triangle's ground state is a product of three sines, and its images tile the triangle."""
    with pytest.warns(BimcoreWarning, match="are complex"):
        found = measured(shapes.regular_polygon(3), (0, 8.5), symmetry="full")
    np.testing.assert_array_equal(found.nodal_domains, [1, np.nan, np.nan, 4])
    np.testing.assert_allclose(found.kurtosis[[0, 3]], 2.5, rtol=1e-4)
    assert 1 < found.kurtosis[1] == found.kurtosis[2]


def test_they_are_taken_only_on_request():
    spectrum = bimcore.solve(shapes.circle(), first=1)
    released = {"k", "symmetry", "index", "localisation", "ipr", "overlap"}
    assert set(bimcore.measure(spectrum)) == set(bimcore.measure(spectrum, "all")) == released
    assert set(bimcore.measure(spectrum, "all", "radius")) == released | {"velocity"}


def test_no_triangle_crosses_a_slit():
    billiard = shapes.circle().containing(slits=[[(-0.5, 0.013), (0.6, 0.013)]])
    z, triangles = triangulate(billiard, Group(), 0.1, 1e-4)
    a, b, c = z[triangles].T
    assert abs(((b - a).conj() * (c - a)).imag).sum() / 2 == pytest.approx(np.pi, rel=1e-3)
    beside = z[triangles][abs((a + b + c).real / 3) < 0.4].imag > 0.013
    assert (beside.all(axis=1) == beside.any(axis=1)).all()


@pytest.mark.long
def test_barnetts_billiard():
    """The counts are those of pixels of side 0.08/k and 0.25/k, with bilinear saddles.

    Konrad's grid of 0.7/k gave 47, 49 and 38: results/qugrs_100_to_2000_counts.txt in
    github.com/ktkonrad/qc.
    """
    whole = shapes.generalised_sinai(part="whole")
    found = measured(whole, (100, 100.3), "nodal_domains", symmetry="odd-odd")
    np.testing.assert_allclose(found.k, [100.022072, 100.156669, 100.255949], atol=1e-4)
    np.testing.assert_array_equal(found.nodal_domains / 4, [46, 49, 37])


@pytest.mark.long
@pytest.mark.parametrize(("boundary", "count"), [("dirichlet", 3), ("neumann", 4)])
def test_a_slit_ends_a_domain(boundary, count):
    """A disc that is cut along a radius has the states J_ν(kr)·sin νθ, or cos νθ, with ν = 3/2.

    The sine has the same sign on the slit's two faces, so only the slit parts two of its domains.
    """
    slit = shapes.circle().containing(slits=[[(0, 0), (1, 0)]])
    k = {"dirichlet": 4.493409, "neumann": 2.460536}[boundary]
    found = measured(slit, (k - 1e-3, k + 1e-3), "nodal_domains", boundary=boundary)
    assert found.nodal_domains.values.tolist() == [count]


@pytest.mark.long
@pytest.mark.parametrize(("radius", "symmetry"), [(1e-3, "even-even"), (0.03, "none")])
def test_the_speck_round_a_scatterer_is_no_domain(radius, symmetry):
    """In the middle of a disc it shifts only the round states, which keep their rings."""
    disc = shapes.circle().containing(scatterers=[{"at": (0, 0), "radius": radius}])
    found = measured(disc, (0, 6.3), symmetry=symmetry)
    expected = [1, 4, 2] if symmetry == "even-even" else [1, 2, 2, 4, 4, 2]
    assert found.nodal_domains.values.tolist() == expected


@pytest.mark.long
def test_a_flux_line_leaves_no_domains():
    """The ground state of a disc with a flux α in its middle has |ψ| = J_α(kr)."""
    with pytest.warns(BimcoreWarning, match="are complex"):
        found = measured(shapes.circle().containing(flux=[{"at": (0, 0), "alpha": 0.25}]), (0, 3))
    assert np.isnan(found.nodal_domains.item())
    assert found.kurtosis.item() == pytest.approx(radial_kurtosis(0.25, found.k.item()), rel=1e-4)
