"""Resonances against closed forms, multipoles, contour integrals and other programs."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, special

import bimcore
from benchmarks import random_cavities
from bimcore import BimcoreWarning, InputError, shapes
from tests.cavity import judges

long = pytest.mark.long
DISC = shapes.circle()
THREE_DISCS = [DISC.moved(2 * math.sqrt(3), 0), *(DISC.moved(-math.sqrt(3), y) for y in (3, -3))]
KNOWN = {
    "circle-1.5-TE": (DISC, (8, 11), 1.1, 1.5, "TE"),
    "ellipse-3.3-TM": (shapes.ellipse(1.2, 0.8), (12, 12.8), 0.15, 3.3, "TM"),
    "limacon-3.3-TE": (shapes.limacon(0.215), (25.96, 26.2), 0.12, 3.3, "TE"),
    "annulus-2.5-TM": (shapes.annulus(1, 0.4, 0.3), (8, 9.5), 0.3, 2.5, "TM"),
    "africa-2-TM": (shapes.africa(0.2, 0.2, math.pi / 3), (5, 7), 0.5, 2, "TM"),
    "two-discs-2-TM": ([DISC.moved(x, 0) for x in (-1.1, 1.1)], (9.01, 10), 0.35, 2, "TM"),
    "three-hard-discs-6": (THREE_DISCS, (0.65, 15), 0.5, None, "dirichlet"),
}


def resonances(cavity, k, depth, n, condition, **more):
    wall = {"boundary": condition} if n is None else {"n": n, "polarisation": condition}
    found = bimcore.resonances(cavity, k=k, depth=depth, cores=1, **wall, **more)
    assert found.attrs["completeness"] == "verified"
    return found


def ring(radii, indices, condition, box, **more):
    """The resonances found, and the closed form's for each."""
    found = resonances(list(map(shapes.circle, radii)), box[:2], box[2], indices, condition, **more)
    exact = judges.in_box(judges.ring_resonances(radii, indices or [1], condition, box), box)
    assert len(exact)
    return found, judges.paired(found.k.values, exact)


def assert_within_errors(found, exact, own=1e-11):
    assert (abs(found.k.values - exact) < 2 * found.k_error.values + own).all()


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[long] * name.startswith(("three", "circle", "ellipse")))
        for name in KNOWN
    ],
)
def test_every_known_resonance_is_found_in_its_class(name):
    rows = np.genfromtxt(Path(__file__).with_name("known_resonances.txt"), str, encoding="utf-8")
    classes, k = rows[rows[:, 0] == name, 1], rows[rows[:, 0] == name, 2:].astype(float) @ [1, 1j]
    found = resonances(*KNOWN[name])
    assert found.sizes["level"] == len(k)
    for symmetry in set(classes):
        own = found.isel(level=found.symmetry.values == symmetry)
        assert_within_errors(own, judges.paired(own.k.values, k[classes == symmetry]))
    assert found.k_error.max() < 1e-6


@pytest.mark.parametrize("condition", ["TM", "TE"])
@pytest.mark.parametrize(
    ("radii", "indices", "box"),
    [
        ([1], [2.5 + 0.02j], (6, 6.5, 0.3)),
        ([0.5, 1], [1, 3.3], (5, 5.35, 0.15)),
        pytest.param([0.5, 1], [1, 3.3 + 0.1j], (10, 10.3, 0.5), marks=long),
        pytest.param([0.4, 0.7, 1], [2 + 0.3j, 3, 1.5], (5, 5.7, 0.4), marks=long),
        pytest.param([1], [0.6], (3, 6, 2.2), marks=long),
        pytest.param([1], [1.02], (8, 10, 3), marks=long),
    ],
)
def test_rings_match_their_closed_forms(radii, indices, box, condition):
    assert_within_errors(*ring(radii, indices, condition, box, symmetry="none"))


@pytest.mark.filterwarnings("ignore:.*lower bound")
@pytest.mark.parametrize("condition", ["TM", "TE"])
@pytest.mark.parametrize(
    ("radii", "indices"), [([1], [3.3]), pytest.param([0.5, 1], [1, 3.3], marks=long)]
)
def test_q_is_right_up_to_1e14_and_a_lower_bound_beyond(radii, indices, condition):
    found, exact = ring(radii, indices, condition, (7.3, 7.7, 0.01))
    q, bound = -exact.real / (2 * exact.imag), found.q_is_lower_bound.values
    assert q[~bound].max() > 1e13
    np.testing.assert_allclose(found.q[~bound], q[~bound], rtol=0.01)
    assert (found.q[bound] > 1e14).all()
    assert (found.q[bound] < q[bound]).all()


def test_a_q_of_1e40_is_only_bounded():
    with pytest.warns(BimcoreWarning, match="lower bound"):
        found, exact = ring([1], [3.3], "TE", (30, 30.1, 1e-6))
    q, bound = -exact.real / (2 * exact.imag), found.q_is_lower_bound.values
    assert q.max() > 1e40
    assert bound[q > 1e25].all()
    assert (found.k.imag < 0).all()
    assert (found.q[bound] < q[bound]).all()


@pytest.mark.parametrize("condition", ["TM", "TE"])
def test_a_faint_absorption_limits_q(condition):
    found, exact = ring([1], [3.3 + 1e-11j], condition, (10.3, 10.6, 1e-4), symmetry="none")
    assert 1e11 < found.q.max() < 1e12
    np.testing.assert_allclose(found.k.imag, exact.imag, rtol=0.01)


def test_q_is_right_in_an_absorber_that_holds_the_mode():
    """At a loose tolerance, Im k is at first too near the axis to be the root's own."""
    found, exact = ring([1], [3.3 + 1e-5j], "TM", (8, 8.3, 0.01), tolerance=1e-2)
    np.testing.assert_allclose(found.k.imag, exact.imag, rtol=0.01)
    assert_within_errors(found, exact)


@long
@pytest.mark.filterwarnings("ignore:.*lower bound")
def test_errors_are_honest_within_a_metal_that_hardly_absorbs():
    """The closed form has I and K in the metal, where J and Y would cancel."""

    def mismatch(k, m):
        q = (3 - 1e-12j) * k
        inner, outer = (
            [[special.iv(m, x), special.kv(m, x)], [q * special.ivp(m, x), q * special.kvp(m, x)]]
            for x in (0.7 * q, q)
        )
        core = [special.jv(m, 1.4 * k), 2 * k * special.jvp(m, 1.4 * k)]
        psi, slope = outer @ np.linalg.solve(inner, core)
        return slope * special.hankel1(m, k) - psi * k * special.h1vp(m, k)

    cavity, n = [shapes.circle(0.7), DISC], [2, 1e-12 + 3j]
    found = resonances(cavity, (9.9, 9.95), 0.01, n, "TM", symmetry="even-even")
    exact = optimize.newton(mismatch, 9.93 + 0j, args=(10,), tol=1e-13)
    assert_within_errors(found, [exact], own=0)
    assert found.q_is_lower_bound.item()
    assert 0.5 < exact.imag / found.k.imag.item() < 1


@long
def test_a_rotations_complex_class_has_its_high_q():
    """A speck at the centre leaves the disc's modes along the rim alone, and has three mirrors."""
    cavity = [DISC, shapes.curve(lambda t: 0.1 * np.exp(1j * t) + 0.01 * np.exp(-2j * t))]
    found = resonances(cavity, (6, 7.4), 1e-8, [3.3, 2], "TE", symmetry="m1")
    exact = judges.ring_resonances([1], [3.3], "TE", (6, 7.4, 1e-8))
    nearest = exact[abs(found.k.values[:, None] - exact).argmin(axis=1)]
    assert found.q.max() > 1e10
    np.testing.assert_allclose(found.k.imag, nearest.imag, rtol=0.01)


@pytest.mark.parametrize("condition", ["dirichlet", "neumann"])
def test_a_hard_disc_has_the_zeros_of_hankel_functions(condition):
    """The box holds the interior level 3.83, at which Neumann's equation has a false root."""
    assert_within_errors(*ring([1], None, condition, (2.5, 4, 2.5), symmetry="none"))


@long
@pytest.mark.filterwarnings("ignore:.*short of the tolerance")
def test_the_deepest_box_has_honest_errors():
    assert_within_errors(*ring([1], None, "neumann", (8, 9, 8.8), symmetry="none"))


@long
def test_a_metal_disc_has_its_plasmons():
    assert_within_errors(*ring([1], [0.2 + 3j], "TE", (2.4, 3.4, 1)))


def test_plasmons_far_shorter_than_the_light_are_found():
    """With n² near −1, these have 45 and 46 waves round the rim, where light would have two."""
    n, box = 1e-4 + 1.001j, (2, 2.1, 0.15)
    found = resonances(DISC, box[:2], box[2], n, "TE", symmetry="none")

    def mismatch(k, m):
        inside = special.jvp(m, n * k) / special.jv(m, n * k) / n
        return inside - special.h1vp(m, k) / special.hankel1(m, k)

    exact = [optimize.newton(mismatch, 2 - 0.1j, args=(m,), tol=1e-11) for m in range(40, 50)]
    exact = judges.in_box(np.repeat(exact, 2), box)
    assert len(exact) == 4
    assert_within_errors(found, judges.paired(found.k.values, exact))


@pytest.mark.filterwarnings("ignore:.*short of the tolerance")
@pytest.mark.parametrize("detuning", [0, pytest.param(1e-8, marks=long)])
def test_both_resonances_of_an_exceptional_point_are_found(detuning):
    """The closed form of order 5 has a double zero here, by Newton's method on it and its slope."""
    k, n = 4.062319143610188 - 0.395358575797319j, 1.6979735496254535 + 0.2984907503728458j
    rings, indices = [0.6, 1], [3, n + detuning]
    values = judges.ring_function(5, k + 1e-3 * np.array([-1, 0, 1]), rings, indices, "TM")
    exact = k + 1e-3 * np.roots(np.polyfit([-1, 0, 1], values, 2)) if detuning else np.array([k, k])
    cavity = list(map(shapes.circle, rings))
    found = resonances(cavity, (4.05, 4.07), 0.4, indices, "TM", symmetry="odd-even")
    pair = found.isel(level=abs(found.k.values - k) < 1e-2)
    # The parabola's slope errs by 1e-6, and the index's last digit moves a double zero by 3e-8.
    assert_within_errors(pair, judges.paired(pair.k.values, exact), 3e-6 if detuning else 3e-8)
    assert pair.k_error.max() < 1e-5


@long
def test_wiersigs_hexagons():
    """Wiersig, J. Opt. A 5 (2003), has 22.94444 − 0.09696i, which is good to 1e-3.

    An independent boundary integral solver gives 22.943501 − 0.097066i.
    """
    pair = [shapes.regular_polygon(6).moved(-0.9 * s, 0.25 * s) for s in (1, -1)]
    found = resonances(pair, (22.9, 23), 0.11, 1.466, "TM", symmetry="full")
    assert abs(found.k.values - (22.943501 - 0.097066j)).min() < 2e-6


@long
@pytest.mark.parametrize("condition", ["TM", "TE"])
def test_corners_have_honest_errors_in_every_class(condition):
    """A turned triangle without its classes has other nodes, and is solved to more digits."""
    triangle, box = shapes.regular_polygon(3), ((4, 4.45), 0.25, 3, condition)
    found = resonances(triangle, *box, symmetry="full")
    finer = resonances(triangle.moved(1, 2, 0.3), *box, symmetry="none", tolerance=1e-8)
    assert found.sizes["level"] > 2
    assert_within_errors(found, judges.paired(found.k.values, finer.k.values), 1e-9)


@long
@pytest.mark.parametrize("seed", range(8))
def test_random_cavities_agree_with_their_judges(seed):
    assert random_cavities.outcome(random_cavities.random_case(seed))[0] == "verified"


def test_gain_is_refused_only_if_it_lifts_a_mode():
    assert_within_errors(*ring([1], [2 - 1e-4j], "TM", (3, 3.6, 0.3), symmetry="none"))
    with pytest.raises(InputError, match=r"gain lifts a mode over the real axis, to k = 8\.22"):
        resonances(DISC, (8.2, 8.3), 0.1, 2 - 0.01j, "TM")


@pytest.mark.parametrize(
    ("radii", "indices", "condition", "m", "start"),
    [
        ([0.7, 1], [1e-3 + 2.1j, 2 - 0.005j], "TE", 9, 1.97),
        ([0.3, 1.5], [2 - 0.1j, 1e-3 + 1.5j], "TM", 0, 2.43),
    ],
)
def test_gain_that_outweighs_a_metals_loss_is_refused(radii, indices, condition, m, start):
    """The closed form has a mode that grows faster than any could in the gain medium alone."""
    k = optimize.newton(lambda k: judges.ring_function(m, k, radii, indices, condition), start + 0j)
    assert np.angle(k) > -1.3 * np.angle(indices).min()
    with pytest.raises(InputError, match="may lift modes to any height"):
        ring(radii, indices, condition, (k.real - 0.01, k.real + 0.01, 0.05))


def test_gain_beside_a_lossier_metal_is_solved():
    radii, indices = [0.7, 1], [0.01 + 2.1j, 2 - 0.005j]
    k = optimize.newton(lambda k: judges.ring_function(9, k, radii, indices, "TE"), 1.97 + 0j)
    found = resonances(list(map(shapes.circle, radii)), (1.95, 2), 0.05, indices, "TE")
    assert_within_errors(found, judges.paired(found.k.values, [k, k]))


@pytest.mark.parametrize(
    ("cavity", "k", "depth", "n", "message"),
    [
        (DISC, (8, 9), 20, 2, r"too deep for double precision.* A depth of 8\.8 would do"),
        (DISC, (0, 1), 0.1, 2, "must start above 0"),
        (shapes.cardioid(), (2, 3), 0.1, 2, "cusp"),
        (shapes.rectangle(1, 1), (2, 3), 0.1, 0.1 + 2j, "no bound"),
    ],
)
def test_what_cannot_be_solved_is_refused(cavity, k, depth, n, message):
    with pytest.raises(InputError, match=message):
        resonances(cavity, k, depth, n, "TE")
