"""`bimcore.resonances`: the dataset, the seams of windows, repairs, the box's edge and stores."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import xarray as xr
from distributed import Client
from scipy.optimize import newton
from scipy.special import h1vp, hankel1, jv, jvp

import bimcore
from bimcore import BimcoreWarning, InputError, shapes
from bimcore.base.errors import WindowError
from bimcore.cavity import window as solver
from bimcore.cavity.problem import Resonances
from bimcore.spectrum.store import write_dataset

DISC = shapes.circle()
BOX = {"k": (3, 9), "depth": 0.2, "n": 2, "symmetry": "even-even"}


@cache
def exact():
    """The zeros of the disc's closed form for even m, by Newton's method from a grid of starts."""
    found = []
    for m in range(0, 20, 2):

        def mismatch(k, m=m):
            return 2 * jvp(m, 2 * k) * hankel1(m, k) - jv(m, 2 * k) * h1vp(m, k)

        starts = np.arange(2.5, 9.6, 0.2) - 0.05j
        with warnings.catch_warnings(action="ignore"):  # some starts lead nowhere
            k, converged, _ = newton(mismatch, starts, tol=1e-13, full_output=True)
        k = k[converged & (abs(k.real - 6) < 3.5) & (k.imag > -0.21)]
        found += k[np.unique(k.round(7), return_index=True)[1]].tolist()
    return np.sort(found)


def in_box(k):
    return k[(k.real >= 3) & (k.real < 9) & (k.imag >= -0.2)]


@pytest.fixture(scope="module")
def modes():
    return bimcore.resonances(DISC, **BOX)


@pytest.fixture
def spoil(monkeypatch):
    """Windows answer from the closed form, and ``change(roots, window, effort)`` may spoil them."""

    def install(change):
        def solve_window(problem, window, effort=0):
            low, high = window.low - 0.4, window.high + 0.4
            k = exact()[(exact().real >= low) & (exact().real < high)]
            counted = problem.counts or None
            roots = Resonances(low, high, k, np.full(len(k), 1e-9), np.zeros(len(k), bool), counted)
            return change(roots, window, effort)

        monkeypatch.setattr(solver, "solve_window", solve_window)

    return install


def rows(roots, kept, **more):
    names = ("k", "k_error", "q_is_bound")
    return replace(roots, **{name: getattr(roots, name)[kept] for name in names}, **more)


def test_the_dataset_has_each_resonance_of_the_box_once(modes):
    assert list(modes) == ["k", "k_error", "q", "q_is_lower_bound", "symmetry"]
    assert modes.k.values == pytest.approx(in_box(exact()), abs=1e-6)
    assert modes.q.values == pytest.approx([-k.real / (2 * k.imag) for k in in_box(exact())], 1e-4)
    assert (modes.completeness, modes.verified_k_min, modes.verified_k_max) == ("verified", 3, 9)
    assert repr(modes).startswith("Resonances of circle(radius=1")


def test_no_seam_loses_or_doubles_a_resonance(spoil):
    spoil(lambda roots, window, effort: roots)
    for low in np.random.default_rng(1).uniform(3, 5, 12):
        found = bimcore.resonances(DISC, **BOX | {"k": (low, 9)})
        expected = in_box(exact())[in_box(exact()).real >= low]
        assert found.k.values.tolist() == expected.tolist()
        assert found.completeness == "verified"


def test_a_window_whose_count_disagrees_is_solved_again(spoil):
    spoil(lambda roots, _, effort: roots if effort else rows(roots, slice(1, None), counted=False))
    found = bimcore.resonances(DISC, **BOX)
    assert found.k.values.tolist() == in_box(exact()).tolist()
    assert found.completeness == "verified"


@pytest.mark.parametrize(
    ("counted", "verdict", "text"),
    [(False, "failed", "missing or false"), (None, "unverified", "cannot confirm")],
)
def test_a_doubt_that_lasts_is_named(spoil, counted, verdict, text):
    spoil(lambda roots, window, _: replace(roots, counted=counted) if window.low == 3 else roots)
    with pytest.warns(BimcoreWarning, match=f"{text}.* from k = 3 to"):
        found = bimcore.resonances(DISC, **BOX)
    assert found.completeness == verdict
    assert found.verified_k_min > 3


@pytest.mark.parametrize("copies", [0, 2], ids=["deleted", "doubled"])
def test_neighbours_catch_what_a_count_let_through(spoil, copies):
    def change(roots, window, effort):
        times = np.where(roots.k.real >= window.high, copies, 1)
        return rows(roots, np.repeat(np.arange(len(times)), times))

    spoil(change)
    with pytest.warns(BimcoreWarning, match="disagree about the resonances"):
        assert bimcore.resonances(DISC, **BOX).completeness == "unverified"


def test_a_window_that_fails_is_named(spoil):
    def change(roots, window, effort):
        if window.high == 9:
            raise WindowError("no room")
        return roots

    spoil(change)
    with pytest.warns(BimcoreWarning, match="resonances are missing. Cause: no room"):
        assert bimcore.resonances(DISC, **BOX).completeness == "failed"


def test_without_the_count_nothing_is_verified(spoil):
    spoil(lambda roots, window, effort: roots)
    found = bimcore.resonances(DISC, **BOX, check="weyl")
    assert (found.completeness, found.warnings) == ("unverified", [])


def test_a_q_beyond_reach_is_called_a_lower_bound(spoil):
    spoil(lambda roots, window, effort: replace(roots, q_is_bound=roots.k.imag > -1e-3))
    with pytest.warns(BimcoreWarning, match="only a lower bound"):
        found = bimcore.resonances(DISC, **BOX)
    assert (found.q_is_lower_bound == (found.k.imag > -1e-3)).all()


@pytest.mark.parametrize("edge", ["left", "right", "floor"])
def test_a_resonance_on_an_edge_gets_a_warning(edge):
    k = in_box(exact())[0]
    box = (k.real - 0.1 * (edge != "left"), k.real + 0.1 * (edge != "right"))
    depth = -k.imag if edge == "floor" else 0.2
    with pytest.warns(BimcoreWarning, match="falls on 1 resonance, which rounding may put"):
        found = bimcore.resonances(DISC, **BOX | {"k": box, "depth": depth})
    assert found.completeness == "verified"


def test_an_empty_box_is_verified():
    found = bimcore.resonances(DISC, (1, 2), 0.1, boundary="dirichlet", symmetry="odd-odd")
    assert (found.sizes["level"], found.k.dtype, found.completeness) == (0, complex, "verified")


@pytest.mark.parametrize("name", ["resonances.zarr", "modes.nc"])
def test_resonances_come_back_from_a_file(modes, tmp_path, name):
    if name.endswith("zarr"):
        write_dataset(tmp_path / name, modes)
    else:
        modes.to_netcdf(tmp_path / name)
    xr.testing.assert_identical(bimcore.open(tmp_path / name), modes)


@pytest.mark.parametrize(
    "call",
    [
        bimcore.level_statistics,
        bimcore.weyl_check,
        bimcore.measure,
        bimcore.basis,
        bimcore.plot.staircase,
        bimcore.plot.spacings,
        lambda modes: bimcore.compare([3.0, 4.0, 5.0], modes),
    ],
)
def test_what_needs_real_levels_refuses_resonances(modes, call):
    with pytest.raises(InputError, match=r"levels of a closed billiard, .*resonances"):
        call(modes)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"k": (0, 3)}, "k: must start above 0"),
        ({"k": 5}, "k: must be a range"),
        ({"k": (1e6, 1e6 + 1)}, "memory"),
        ({"depth": -0.1}, "depth: must be positive"),
        ({"depth": 50}, "depth of .* would do"),
        ({"n": 2 - 0.01j}, "gain lifts"),
        ({"n": 0.2 - 3j}, r"metal with gain.*0\.2\+3j"),
        ({"symmetry": "m1"}, "symmetry"),
        ({"tolerance": 1}, "tolerance"),
        ({"check": "no"}, "check"),
    ],
)
def test_bad_boxes_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        bimcore.resonances(DISC, **BOX | given)


@pytest.mark.long
def test_gain_is_refused_from_a_worker_too():
    with (
        Client(
            processes=False, n_workers=1, threads_per_worker=1, dashboard_address=":0"
        ) as client,
        pytest.raises(InputError, match="gain lifts"),
    ):
        bimcore.resonances(DISC, **BOX | {"k": (8, 9), "n": 2 - 0.01j}, client=client)
