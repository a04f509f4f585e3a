"""Galerkin's matrices against the disc's eigenvalues of K, Gauss's law and exact integrals."""

import numpy as np
import pytest
from scipy import special

from bimcore import shapes
from bimcore.fredholm.discretisation import Resolution
from bimcore.fredholm.operators import operator_for
from bimcore.fredholm.panels.arcs import Curves
from bimcore.fredholm.panels.expanded import place_panels
from bimcore.fredholm.panels.integrals import near_blocks
from bimcore.fredholm.panels.legendre import gauss
from bimcore.geometry.classes import WHOLE
from bimcore.geometry.walls import DIRICHLET, NEUMANN, Robin

NEARLY_STATIC = 1e-12
"""A wavenumber at which K is K(0), even with the damping of traps, which falls only as k."""
SHAPES = {
    "L": shapes.l_shape(),
    "spike": shapes.triangle(0.02, 1.2),
    "stadium": shapes.stadium(),
    "thin gap": shapes.annulus(1, 0.5, 0.49),
    "cusp": shapes.cardioid(),
}


def disc_eigenvalues(wall, m, k):
    """Of the wave exp(imφ), from Graf's addition theorem (DLMF 10.23.7)."""
    adjoint_double_layer = 1 + 1j * np.pi * k * special.jv(m, k) * special.h1vp(m, k)
    single_layer = 1j * np.pi * special.jv(m, k) * special.hankel1(m, k)
    if wall == DIRICHLET:
        return adjoint_double_layer
    return -adjoint_double_layer - wall.sigma * single_layer


@pytest.mark.parametrize("wall", [DIRICHLET, NEUMANN, Robin(2.5)], ids=str)
@pytest.mark.parametrize("k", [0.7, 6, 25])
def test_the_eigenvalues_of_the_disc(k, wall):
    panels = place_panels(operator_for(shapes.circle(), wall), Resolution(k + 3, 26), WHOLE.group)
    found = 1 - np.linalg.eigvals(panels.matrix(WHOLE, k) / panels.row_factors(k)[:, None])
    m = np.arange(int(k) + 1)
    distances = np.sort(abs(found - disc_eigenvalues(wall, m, k)[:, None]), axis=1)
    assert distances[0, 0] < 1e-9
    assert distances[1:, :2].max(initial=0) < 1e-9  # each m > 0 is a doublet


@pytest.mark.parametrize("wall", [DIRICHLET, NEUMANN], ids=str)
@pytest.mark.parametrize(("name", "first"), [("even-even", 0), ("odd-even", 1), ("odd-odd", 2)])
def test_a_class_of_the_disc_has_its_own_waves_only(name, first, wall):
    disc, k = shapes.circle(), 9.3
    symmetry = disc.symmetry_class(name)
    panels = place_panels(operator_for(disc, wall), Resolution(k + 3, 26), symmetry.group)
    found = 1 - np.linalg.eigvals(panels.matrix(symmetry, k))
    m = np.arange(9)
    distance = abs(found - disc_eigenvalues(wall, m, k)[:, None]).min(axis=1)
    np.testing.assert_array_equal(distance < 1e-9, (m >= first) & (m % 2 == first % 2))


def assert_vanishes(panels, residual):
    """Galerkin's method has all the digits against a smooth function, and else half of them."""
    efolds, z = panels.resolution.efolds, panels.point
    smooth = panels.scale * np.array([z**0, z, z.conj() ** 2]) / panels.billiard.perimeter
    assert abs(smooth @ residual).max() < np.exp(-efolds)
    assert np.linalg.norm(residual) < np.exp(-efolds / 2)


@pytest.mark.parametrize("name", SHAPES)
def test_gausss_law_makes_a_constant_a_null_vector_of_neumanns_static_operator(name):
    panels = place_panels(operator_for(SHAPES[name], NEUMANN), Resolution(5, 20), WHOLE.group)
    assert_vanishes(panels, panels.matrix(WHOLE, NEARLY_STATIC, absorbing=False) @ panels.scale)


@pytest.mark.parametrize("name", SHAPES)
def test_gausss_law_makes_each_column_of_dirichlets_static_kernel_integrate_to_minus_one(name):
    panels = place_panels(operator_for(SHAPES[name], DIRICHLET), Resolution(5, 20), WHOLE.group)
    kernel = np.eye(panels.size) - panels.matrix(WHOLE, NEARLY_STATIC)
    assert_vanishes(panels, panels.scale @ kernel + panels.scale)


def test_the_integrals_over_two_sides_of_a_right_angle():
    """The sides run from 2i to 0 and on to 2. All three integrals are elementary."""
    sides = Curves(np.zeros(2, complex), np.array([[1j, -1j], [1, 1]]), np.ones(2))
    order = np.array([6, 6])
    blocks = near_blocks(sides, np.array([[0, 0], [0, 1]]), order, order, 30)
    one = np.sqrt(gauss(6)[1])
    own_log, corner_log = (one @ block @ one for block in blocks.logs.reshape(2, 6, 6))
    own_angle, corner_angle = (one @ block @ one for block in blocks.dipoles.reshape(2, 6, 6))
    assert own_log == pytest.approx(4 * np.log(2) - 6, abs=1e-12)
    assert corner_log == pytest.approx(6 * np.log(2) - 6 + np.pi, abs=1e-11)
    assert own_angle == pytest.approx(0, abs=1e-13)
    assert corner_angle == pytest.approx(1 / 2 + np.log(2) / np.pi, abs=1e-11)


@pytest.mark.parametrize("half", [1e-12, 1e-24])
def test_a_tiny_panel_of_a_high_order_acts_as_a_point(half):
    """Seen from the side that runs from 1 to 3, its Legendre functions span thousands of digits."""
    panels = Curves(np.zeros(2, complex), np.array([[2, 1], [0, 1j * half]]), np.ones(2))
    blocks = near_blocks(panels, np.array([[0, 1]]), np.array([6]), np.array([90]), 30)
    total = np.sqrt(gauss(6)[1]) @ blocks.logs.reshape(6, 90) @ np.sqrt(gauss(90)[1])
    assert total == pytest.approx(2 * (3 * np.log(3) - 2), abs=1e-12)
