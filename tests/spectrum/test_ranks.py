"""Levels by rank, against the closed forms of rectangles and of a ring."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import optimize, special

import bimcore
from bimcore import shapes
from bimcore.analysis.weyl_check import check_classes
from bimcore.config.run import Run, load_run
from bimcore.pipeline.summary import describe
from bimcore.report.summary import count_sentence
from bimcore.spectrum import gather

BOX = shapes.rectangle(1.3, 1)
pytestmark = pytest.mark.filterwarnings("error::bimcore.BimcoreWarning")


def box_class(name, width=1.3):
    m, n = (np.arange(1 + (word == "odd"), 400, 2) for word in name.split("-"))
    return np.sort(np.pi * np.hypot(m[:, None] / width, n), axis=None)


def assert_ranks(spectrum, name, exact, first, last):
    own = spectrum.sel(symmetry=name)
    assert spectrum.attrs["completeness"] == "verified"
    np.testing.assert_array_equal(own["index"], np.arange(first, last + 1))
    np.testing.assert_allclose(own.k, exact[first - 1 : last], atol=1e-5, rtol=0)


@pytest.mark.parametrize("index", [(1, 1), (3, 7), (100, 104), (2000, 2000)])
def test_each_class_gets_its_own_ranks(index):
    spectrum = bimcore.solve(BOX, index=index)
    for name in BOX.classes:
        assert_ranks(spectrum, name, box_class(name), *index)
        low, high = json.loads(spectrum.attrs["ranges"])[name]
        assert box_class(name).searchsorted([low, high]).tolist() == [index[0] - 1, index[1]]
    assert bimcore.weyl_check(spectrum).attrs["completeness"] != "failed"


def test_ranks_may_cut_through_a_multiplet():
    exact = box_class("odd-odd", width=1)
    rank = 50 + int(np.argmax(np.diff(exact[49:]) < 1e-12))
    for index in ((rank, rank), (rank + 1, rank + 6)):
        spectrum = bimcore.solve(shapes.rectangle(1, 1), index=index, symmetry="odd-odd")
        assert_ranks(spectrum, "odd-odd", exact, *index)


@pytest.mark.parametrize("guess", [(40, 41), (75, 76)])
def test_a_wrong_first_guess_is_put_right(guess, monkeypatch):
    monkeypatch.setattr(gather, "expected_range", lambda *_: guess)
    spectrum = bimcore.solve(BOX, index=(80, 82), symmetry="odd-odd")
    assert_ranks(spectrum, "odd-odd", box_class("odd-odd"), 80, 82)


@pytest.mark.parametrize("index", [(2, 4), (400, 403)])
def test_weyls_law_alone_finds_ranks_too(index):
    spectrum = bimcore.solve(BOX, index=index, symmetry="even-odd", check="weyl")
    assert_ranks(spectrum, "even-odd", box_class("even-odd"), *index)


@pytest.mark.parametrize("trusted", [False, True])
def test_a_ring_has_its_ranks_with_or_without_the_pivots(trusted, monkeypatch):
    if not trusted:
        monkeypatch.setattr("bimcore.completeness.samples.doubt_by_holes", lambda *_: np.inf)

    def cross(k, m):
        return special.jv(m, k) * special.yv(m, k / 2) - special.yv(m, k) * special.jv(m, k / 2)

    grid = np.linspace(1, 45, 500)
    exact = np.sort(
        [
            optimize.brentq(cross, grid[n], grid[n + 1], (m,))
            for m in range(2, 45, 2)
            for n in np.flatnonzero(np.diff(np.sign(cross(grid, m))))
        ]
    )
    spectrum = bimcore.solve(shapes.annulus(1, 0.5), index=(40, 43), symmetry="odd-odd")
    assert_ranks(spectrum, "odd-odd", exact, 40, 43)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"index": (0, 3)}, "index.min: must be a whole number from 1"),
        ({"index": (2, 3.5)}, "index.max: must be a whole number"),
        ({"index": (5, 4)}, "index.max: must not be under index.min"),
        ({"index": range(2, 9)}, r"index: takes its two ends, such as \(1, 120\), and not range"),
        ({"index": 7}, r"index: must be a range, such as \{min: 1, max: 7\}"),
        ({"index": {"mx": 4}}, "index.mx: unknown key"),
        ({"index": (1, 4), "first": 2}, "first, index: give only one"),
        ({"index": (1, 4), "refine": False}, "index: unrefined"),
        ({"index": (10**9, 10**9)}, "index: at k = .* a worker needs"),
    ],
)
def test_bad_ranks_are_refused(given, cause):
    with pytest.raises(bimcore.InputError, match=cause):
        bimcore.solve(BOX, symmetry="none", **given)


def test_a_config_keeps_its_ranks_and_they_replace_an_earlier_range(tmp_path):
    (config := tmp_path / "run.yaml").write_text("billiard: {shape: stadium}\nk: {max: 9}\n")
    run = load_run(config, overrides={"index": {"min": 5, "max": 9}})
    assert Run.from_record(json.loads(json.dumps(run.record()))).requests[0].index == (5, 9)


@pytest.fixture(scope="module")
def staggered():
    """Two classes of a narrow box, whose ranges of k overlap only in part."""
    classes = ["odd-odd", "even-even"]
    return bimcore.solve(shapes.rectangle(1, 0.2), index=(41, 70), symmetry=classes, tolerance=1e-3)


@pytest.mark.parametrize("skip", [0, 3])
def test_a_length_spectrum_does_not_depend_on_the_other_classes(staggered, skip):
    def length_spectrum(spectrum):
        with pytest.warns(bimcore.BimcoreWarning):  # the levels are few, and some are double
            return bimcore.level_statistics(spectrum, skip=skip)["length_spectrum"]

    together = length_spectrum(staggered)
    for name in ("odd-odd", "even-even"):
        alone = length_spectrum(staggered.sel(symmetry=name))
        own, lengths = together.sel(symmetry=name), alone[alone.dims[-1]][:-2]
        found = np.interp(lengths, own[own.dims[-1]], own)
        np.testing.assert_allclose(found, alone.squeeze()[:-2], atol=0.05 * alone.max().item())


def test_figures_and_sentences_take_in_the_ranges_of_all_classes(staggered):
    low, high = staggered.attrs["k_min"], staggered.attrs["k_max"]
    assert bimcore.plot.staircase(staggered, Figure().subplots()).get_xlim() == (low, high)
    sentence = count_sentence(staggered, check_classes(staggered))
    assert f"60 levels with {low:.6g} ≤ k < {high:.6g}" in sentence
    facts = {**staggered.attrs, "levels": 60, "largest_error": 0}
    for text in (sentence, describe(facts), staggered._repr_html_()):
        assert "each class fills only its own part" in text


def test_a_state_is_not_sought_outside_the_range_of_its_class(staggered):
    with pytest.raises(bimcore.InputError, match="outside the range solved"):
        bimcore.state(staggered, k=staggered.attrs["k_min"], symmetry="odd-odd")
