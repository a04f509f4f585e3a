"""The count from pivots and Green's identity, against closed forms and with spoilt solvers."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special

import bimcore
from bimcore import shapes
from bimcore.completeness import samples, stretches
from bimcore.completeness.pivots import determinant_phase
from bimcore.solver import window
from bimcore.solver.levels import COLUMNS, Window
from bimcore.solver.problem import Problem
from bimcore.solver.schemes.trapezoid import TrapezoidScheme

BOX = shapes.rectangle(1.3, 1)


def box_levels(boundary):
    m = np.arange(boundary == "dirichlet", 200)
    return np.sort(np.pi * np.hypot(m[:, None] / 1.3, m), axis=None)


@pytest.fixture
def no_fit(monkeypatch):
    monkeypatch.setattr(stretches.Stretch, "count", lambda *_: pytest.fail("log|det| was fitted"))


@pytest.mark.parametrize("size", [1, 32, 33, 200])
def test_the_phase_of_a_contraction_is_the_sum_of_its_eigenvalues_phases(size):
    rng = np.random.default_rng(size)
    axes = np.linalg.qr(rng.standard_normal((size, 2 * size)).view(complex))[0]
    values = 1 - 0.99 * np.exp(1j * rng.uniform(0.1, 4, size))
    matrix = ((axes * values) @ axes.conj().T).astype(np.complex64)
    assert determinant_phase(matrix, math.sqrt(2)) == pytest.approx(
        np.angle(values).sum(), abs=1e-3
    )


@pytest.mark.parametrize("boundary", ["dirichlet", "neumann"])
@pytest.mark.parametrize("k", [(12, 14), (61.3, 62), (250, 250.3)])
def test_a_short_range_of_a_rectangle_has_its_true_index(k, boundary, no_fit):
    spectrum = bimcore.solve(BOX, k=k, symmetry="none", boundary=boundary)
    exact = box_levels(boundary)
    assert spectrum.attrs["completeness"] == "verified"
    np.testing.assert_array_equal(spectrum["index"], np.arange(*exact.searchsorted(k)) + 1)
    np.testing.assert_allclose(spectrum.k, exact[spectrum["index"] - 1], atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    ("boundary", "zeros"), [("dirichlet", "jn_zeros"), ("neumann", "jnp_zeros")]
)
def test_a_class_of_the_disc_has_its_true_index(boundary, zeros, no_fit):
    spectrum = bimcore.solve(shapes.circle(), k=(90, 91), symmetry="odd-even", boundary=boundary)
    exact = np.sort([getattr(special, zeros)(m, 32) for m in range(1, 92, 2)], axis=None)
    np.testing.assert_array_equal(spectrum["index"], np.arange(*exact.searchsorted([90, 91])) + 1)


def test_a_negative_eigenvalue_leaves_the_phase_unknown():
    assert math.isnan(determinant_phase(np.diag([1, -1.4 + 1e-8j, 1j]), math.sqrt(2)))


def below_in_sector(angle, k, step):
    """The zeros under k of J_ν, for the orders ν = n·π/angle with n a multiple of ``step``."""
    orders = np.arange(step, k * angle / np.pi, step) * np.pi / angle
    signs = [np.sign(special.jv(nu, np.linspace(nu, k, math.ceil(k) + 2))) for nu in orders]
    return sum(np.count_nonzero(np.diff(row)) for row in signs)


def test_a_short_range_of_a_narrow_sector_has_its_true_index(no_fit):
    spectrum = bimcore.solve(shapes.sector(0.25), k=(300, 300.5), symmetry="none")
    assert spectrum["index"][0] == below_in_sector(0.25, 300, 1) + 1 == 843


@pytest.mark.parametrize("seed", range(20))
def test_the_nodes_in_an_acute_corner_add_no_level_to_the_count(seed, monkeypatch):
    monkeypatch.setattr(samples, "choose_scheme", TrapezoidScheme)
    rng = np.random.default_rng(seed)
    angle, k = 0.055 * 12 ** rng.random(), rng.uniform(150, 300)
    problem = Problem(shapes.sector(angle), "odd", tolerance=10 ** rng.uniform(-10, -2))
    sample = samples.Sample(k, k, Window(k, k + 1), samples._STRIDES[seed % 3])
    assert sample.count(problem).below == below_in_sector(angle, k, 2)


@pytest.mark.parametrize("seed", range(4))
def test_the_index_is_that_of_a_run_from_the_ground_state(seed):
    rng = np.random.default_rng(seed)
    turns = (np.arange(5) + rng.uniform(0, 0.6, 5)) / 5
    polygon = shapes.polygon(rng.uniform(0.6, 1.2, 5) * np.exp(2j * np.pi * turns))
    boundary = ("dirichlet", "neumann")[seed % 2]
    whole = bimcore.solve(polygon, k=(0, 14), boundary=boundary, tolerance=1e-3, check="both")
    part = bimcore.solve(polygon, k=(12, 14), boundary=boundary, tolerance=1e-3)
    np.testing.assert_array_equal(part["index"], whole["index"][whole.k >= 12])


@pytest.mark.parametrize(
    ("billiard", "boundary", "k"),
    [
        (shapes.path("M0 0 H3 V2 H2 V0.7 H1 V2 H0 Z"), "dirichlet", 50),
        (shapes.cardioid(), "neumann", 50),
        (shapes.polar([1, *19 * [0], 0.04]), "neumann", 20),
        (BOX, {"robin": 2}, 50),
        (BOX, ["dirichlet", *3 * ["neumann"]], 50),
        (shapes.rectangle(2, 1).containing(slits=[[(0.3, -0.5), (0.75, -0.28)]]), "dirichlet", 500),
    ],
    ids=["pocket", "cusp", "ripples", "robin", "mixed", "leaning slit"],
)
def test_the_pivots_are_not_asked_where_they_were_seen_to_err(billiard, boundary, k):
    assert not samples.trusts_pivots(Problem(billiard, "none", boundary), k)


@pytest.mark.parametrize(
    ("symmetry", "k", "orders"),
    [("m0-even", (9.5, 10.5), [0]), ("m29", (38, 41), [29, 31])],
)
def test_a_class_of_a_small_rotation_has_no_wrong_index(symmetry, k, orders):
    """The pivots count one level too many here. A polygon of 60 sides has the ranks of a disc."""
    spectrum = bimcore.solve(shapes.regular_polygon(60), k=k, symmetry=symmetry, boundary="neumann")
    below = (orders == [0]) + sum(np.sum(special.jnp_zeros(m, 9) < k[0]) for m in orders)
    assert spectrum.attrs["completeness"] == "verified"
    assert spectrum["index"].item() in (0, below + 1)


def test_a_class_of_a_small_rotation_gives_the_rank_that_was_asked_for():
    spectrum = bimcore.solve(
        shapes.regular_polygon(24), index=(31, 31), symmetry="m0-odd", tolerance=1e-3
    )
    whole = bimcore.solve(shapes.regular_polygon(24), first=31, symmetry="m0-odd", tolerance=1e-3)
    assert spectrum.k.item() == pytest.approx(whole.k.values[-1], abs=0.01)


@pytest.mark.parametrize("wrong", range(3))
def test_one_sample_that_errs_by_two_gives_no_wrong_index(wrong, monkeypatch):
    def erring(matrix, stride):
        return determinant_phase(matrix, stride) + 2 * np.pi * (stride == samples._STRIDES[wrong])

    monkeypatch.setattr(samples, "determinant_phase", erring)
    spectrum = bimcore.solve(BOX, k=(61.3, 62), symmetry="none")
    assert spectrum.attrs["completeness"] == "verified"
    assert not spectrum["index"].any()


def test_all_the_states_of_a_ring_meet_greens_identity(no_fit):
    spectrum = bimcore.solve(shapes.annulus(1, 0.4), k=(0, 130), symmetry="odd-odd")
    assert spectrum.attrs["completeness"] == "verified"

    def radial(k, m):
        return special.jv(m, k) * special.yv(m, 0.4 * k) - special.yv(m, k) * special.jv(m, 0.4 * k)

    exact = []
    for m in range(2, 130, 2):
        k = np.arange(m, 131)
        crossings = k[:-1][np.diff(np.sign(radial(k, m))) != 0]
        exact += [optimize.brentq(radial, low, low + 1, (m,)) for low in crossings]
    assert len(exact) == spectrum.sizes["level"]
    assert np.all(abs(spectrum.k - np.sort(exact)) < 2 * spectrum.k_error)


def test_a_long_run_has_both_checks_over_its_whole_range(no_fit):
    spectrum = bimcore.solve(shapes.stadium(), k=(0, 40), symmetry="odd-odd")
    checks = json.loads(spectrum.attrs["checks"])["odd-odd"]
    assert checks["exact"] == [[0, 40]]
    assert checks["weyl"]


@pytest.mark.parametrize("fault", ["deleted", "doubled", "moved", "swapped for its neighbour"])
@pytest.mark.parametrize(
    ("k", "clear"),
    [((49, 51), True), ((30, 70), True), ((38, 62), False)],
    ids=["short", "long", "long with no clear sample"],
)
def test_a_fault_in_an_attempt_is_caught(k, clear, fault, monkeypatch):
    """The last two keep the count, and Weyl's law cannot see them."""
    if not clear:
        monkeypatch.setattr(samples, "_CLEAR", 0)
    attempt, exact = window.attempt, box_levels("dirichlet")
    level = exact[exact > 50][0]
    moved = (fault == "moved") * 0.1 * Problem(BOX).spacing(50)

    def spoilt(design):
        found = attempt(design)
        chosen, rows = abs(found.levels.k - level) < 1e-5, np.arange(len(found.levels.k))
        if fault in ("deleted", "doubled"):
            rows = np.repeat(rows, np.where(chosen, 2 * (fault == "doubled"), 1))
        rows = rows - (chosen if fault.startswith("swapped") else 0)
        columns = {name: getattr(found.levels, name)[rows] for name in COLUMNS}
        columns["k"] += moved * chosen[rows]
        return replace(
            found, levels=replace(found.levels, **columns), vectors=found.vectors[:, rows]
        )

    monkeypatch.setattr(window, "attempt", spoilt)
    with pytest.warns(bimcore.BimcoreWarning) as said:
        spectrum = bimcore.solve(BOX, k=k, symmetry="none", tolerance=1e-5)
    assert spectrum.attrs["completeness"] == "failed"
    if clear or fault != "deleted":  # Weyl's law alone places a lost level less exactly
        assert any(f"near k = {level:.7g}" in str(warning.message) for warning in said)


@pytest.mark.long
def test_the_rough_vectors_of_a_compressed_window_are_confirmed():
    """Their error is then a few hundredths of a spacing, and must not pass for a level's."""
    problem = Problem(shapes.stadium(), "odd-odd")
    levels = window.solve_window(problem, window.Window(4000, 4000.2))
    assert abs(len(levels.k) - 0.2 / problem.spacing(4000)) < 8
    assert np.array_equal(levels.confirmed, levels.k)


@pytest.mark.parametrize("size", [1e-29, 1, 1e29])
@pytest.mark.parametrize("boundary", ["dirichlet", "neumann"])
def test_a_level_is_confirmed_within_a_fiftieth_of_a_spacing_in_any_unit(boundary, size):
    problem = Problem(shapes.rectangle(1.3 * size, size), "none", boundary)
    found = window.converge(problem, window.Window(40 / size, 41 / size))
    for spacings, passes in ((0.019, True), (-0.019, True), (0.021, False), (-0.021, False)):
        k = found.levels.k + spacings * problem.spacing(found.levels.high)
        moved = replace(found.levels, k=k)
        confirmed = window.confirmed_levels(problem, moved, found.discretisation, found.vectors)
        assert len(confirmed) == passes * len(k)
        assert len(k) > 5
