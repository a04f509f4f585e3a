"""What the report's figures show."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import bimcore
from bimcore import plot, shapes
from bimcore.report.phase_space import draw_phase_space
from bimcore.report.states import draw_state
from bimcore.report.statistics_figures import draw_statistics
from bimcore.report.style import paper_style
from bimcore.states.outputs import compute_states
from bimcore.states.settings import StatesSettings

pytestmark = pytest.mark.filterwarnings("ignore::bimcore.BimcoreWarning")


@pytest.fixture(scope="module")
def spectrum():
    return bimcore.solve(shapes.sinai(2, 0.5), k=(0, 30), symmetry="odd-even", tolerance=1e-3)


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_poisson_and_the_expected_ensemble_are_drawn_and_others_on_request():
    levels = np.cumsum(np.random.default_rng(0).rayleigh(np.sqrt(2 / np.pi), 3000))
    statistics = bimcore.level_statistics(levels)
    ax = plot.spacings(statistics, Figure().subplots())
    assert legend_of(ax) == ["Poisson", "GOE", "levels"]
    assert ax.get_ylim()[1] < 1.1  # Poisson's P(0) is 1, and the GSE's peak is 1.23
    ax = plot.rigidity(statistics, Figure().subplots(), theory=["semi-Poisson", "GSE"])
    assert legend_of(ax) == ["semi-Poisson", "GSE", "levels"]
    assert legend_of(plot.ratios(statistics, Figure().subplots(), theory="GUE"))[0] == "GUE"
    with pytest.raises(bimcore.InputError, match=r"theory: choose from Poisson, .* not 'GXE'"):
        plot.spacings(statistics, theory="GXE")


def test_the_statistics_of_several_shapes_are_drawn_one_at_a_time(spectrum):
    sweep = xr.concat([bimcore.level_statistics(spectrum)] * 2, "a", data_vars="all")
    for draw in plot.spacings, plot.length_spectrum:
        with pytest.raises(bimcore.InputError, match=r"select one, as with .isel\({'a': 0}\)"):
            draw(sweep)
        assert "odd-even" in legend_of(draw(sweep.isel({"a": 0}), Figure().subplots()))


def test_a_masked_comparison_is_drawn_without_the_masked_levels(spectrum):
    k = spectrum.k.values
    match = bimcore.compare(np.delete(k, [10, 35]), spectrum)
    ax = plot.comparison(match.where(match.k < k[20]), Figure().subplots())
    assert legend_of(ax)[:2] == ["19 paired", "1 missed"]


def test_a_wholly_chaotic_section_is_filled_with_bounces(spectrum):
    billiard = shapes.stadium()
    reported = draw_phase_space(billiard, bimcore.level_statistics(spectrum)).figure.axes[0]
    chaotic = bimcore.classical.section(billiard, (40, 20), orbits=64)
    for ax in (reported, plot.section(billiard, chaotic, Figure().subplots())):
        s, p = max((line.get_xydata() for line in ax.lines), key=len).T
        counts = np.histogram2d(s, p, 8, [(0, billiard.perimeter), (-1, 1)])[0]
        assert counts.min() > 0  # the motion is ergodic, so no part of the section is empty
        assert "χ: angle from the normal" in ax.get_ylabel()


def test_the_label_of_one_length_spectrum_fits_beside_its_axes(spectrum):
    with paper_style():
        figure = draw_statistics(bimcore.level_statistics(spectrum))[-1].figure
        figure.draw_without_rendering()
    (ax,) = figure.axes
    assert ax.get_ylabel() == "amplitude"
    assert ax.yaxis.label.get_window_extent().height < ax.bbox.height / 2
    assert ax.yaxis.label.get_window_extent().x0 > 0


def test_both_pictures_of_a_state_have_a_colour_bar(spectrum):
    state = compute_states(spectrum, StatesSettings(position=5, pixels=30)).isel(state=0)
    figure = draw_state(state, shapes.sinai(2, 0.5)).figure
    labels = [ax.images[-1].colorbar.ax.get_xlabel() for ax in figure.axes]
    assert labels == ["|ψ|²", "H(s, p)"]
