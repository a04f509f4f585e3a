"""Figures of the level statistics against theory."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from bimcore.analysis.pooling import by_class
from bimcore.plot import statistics as plots
from bimcore.report.style import Plate, legend_above, page_figure

_SHORT_RANGE = (
    "Statistics of neighbouring levels. Points are the levels' own, with their standard errors, "
    "and curves are the predictions. Left: the density of the spacings s between neighbours, in "
    "units of the mean spacing. Chaotic levels repel each other, so their P(s) vanishes at s = 0, "
    "where that of independent (Poisson) levels is largest. Middle: the share of the spacings "
    "below s, on logarithmic axes. A steeper slope means stronger repulsion. Right: the density of "
    "r, the smaller of two neighbouring spacings divided by the larger, which hardly depends on "
    "the unfolding."
)
_LONG_RANGE = (
    "Correlations between distant levels. Σ²(L) is the variance of the number of levels in an "
    "interval L mean spacings long. Δ₃(L) is the mean square distance of the count of levels from "
    "the best straight line over such an interval. K(τ) is the Fourier transform of the levels' "
    "correlations, where τ = 1 is the time that resolves one mean spacing. S(f) is the power "
    "spectrum of the levels' departures from equal spacing. A real billiard follows its ensemble "
    "only up to a length that is set by its shortest periodic orbit, and grows with k. So it is "
    "no fault if Σ² and Δ₃ level off at large L, or if S falls below its curve at small f."
)


def draw_statistics(statistics: xr.Dataset, theory: Sequence[str] | None = None) -> list[Plate]:
    """The short-range and long-range statistics and the length spectrum, as far as they exist.

    ``theory`` names the ensembles to draw beside them, in place of the usual ones.
    """
    statistics = by_class(statistics)
    if statistics["levels"].max() < plots.FEWEST:
        return []
    ensembles = plots.ensembles_to_draw(statistics, theory)
    short = [["spacing_density", "spacing_cumulative", "ratio_density"]]
    long = [["number_variance", "rigidity"], ["form_factor", "power_spectrum"]]
    plates = [
        Plate("spacings", _SHORT_RANGE, _grid(statistics, short, ensembles, 2.7)),
        Plate("long_range", _LONG_RANGE, _grid(statistics, long, ensembles, 4.6)),
    ]
    if "length_spectrum" in statistics:
        plates.append(_length_spectrum(statistics))
    return plates


def _grid(statistics: xr.Dataset, rows: Any, ensembles: list[str], height: float) -> Figure:
    """The statistics named in ``rows``, under one legend."""
    figure = page_figure(height)
    for name, ax in figure.subplot_mosaic(rows).items():
        if name in statistics:
            plots.draw_statistic(ax, statistics, name, ensembles)
        else:  # a store of an earlier release
            ax.remove()
    legend_above(figure, figure.axes[0])
    return figure


def _length_spectrum(statistics: xr.Dataset) -> Plate:
    names = statistics["symmetry"].values
    labels: list[str] = (
        statistics["orbit"].values.tolist() if "known_orbit_length" in statistics else []
    )
    # In inches: the lower axis, the rows, and the upright names of the orbits above them.
    longest = max((len(label) for label in labels if "×" not in label), default=0)
    figure = page_figure(0.6 + max(0.9 * len(names), 1.6) + 0.06 * longest)
    rows = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    plots.draw_length_spectrum(list(rows), statistics)
    caption = (
        "The length spectrum: the Fourier transform in k of the density of levels, after its mean "
        "is taken away. It has a peak at the length of each periodic orbit of the classical "
        "billiard."
    )
    if labels:
        caption += (
            " Solid lines mark the shortest and the strongest orbits, and dotted lines their "
            "repetitions. A peak without a line belongs to an orbit that is not listed."
        )
        if any("(" in label for label in labels):
            caption += " Orbits with the same number of bounces are numbered in brackets."
        if any("÷" in label for label in labels):
            caption += (
                " An orbit marked ÷n is symmetric, so that within a symmetry class it closes after "
                "1/n of its length. Its line stands there."
            )
        elif "diamond" in labels and (names != "none").any():
            caption += (
                " These orbits are symmetric, so that within a symmetry class each closes after "
                "half its length. Its line stands there."
            )
    return Plate("length_spectrum", caption, figure)
