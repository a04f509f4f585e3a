"""Levels against a parameter, and their velocities and curvatures, drawn on given axes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy.stats import norm

from bimcore.analysis.theory import DYSON_INDEX
from bimcore.analysis.velocities import curvature_density
from bimcore.base.arrays import Reals
from bimcore.base.style import THEORY_LINES, class_colour
from bimcore.plot.counts import label_of

FEWEST_BINS = 5
"""The fewest bins of a histogram."""
MOST_BINS = 60
"""The most bins of a histogram."""
MOST_DOTS = 25
"""Up to so many values of the parameter, each is marked on a level's line."""
_WIDEST = 4.0
"""The laws of the unfolded velocities and the scaled curvatures are shown up to this size."""

Samples = Sequence[tuple[str, int, Reals]]
"""The name of each class, the number of its colour, and its values, of which any may be NaN."""


def draw_tracks(ax: Axes, values: Reals, k: Reals, colour: str) -> None:
    """A line for each column of ``k``, which has a row for each of the parameter's values."""
    order, marker = np.argsort(values), "." if len(values) <= MOST_DOTS else ""
    ax.plot(values[order], k[order], color=colour, linewidth=0.7, marker=marker, markersize=2)
    ax.margins(x=0.01, y=0.02)
    ax.locator_params(axis="x", nbins=5)
    ax.set_ylabel("wavenumber k")


def draw_histograms(ax: Axes, samples: Samples, low: float, high: float) -> None:
    """The density of each class's values. Those outside the range still count in its norm."""
    known = [(name, number, values[np.isfinite(values)]) for name, number, values in samples]
    mean_count = sum(len(values) for *_, values in known) / len(known)
    bins = np.clip(2 * np.cbrt(mean_count), FEWEST_BINS, MOST_BINS)  # Rice's rule
    edges = np.linspace(low, high, int(bins) + 1)
    for name, number, values in known:
        if len(values):
            heights = np.histogram(values, edges)[0] / (len(values) * np.diff(edges))
            ax.stairs(heights, edges, color=class_colour(number), label=label_of(name))
    ax.set_ylabel("probability density")


def draw_velocities(ax: Axes, samples: Samples) -> None:
    """Unfolded velocities, and the Gaussian."""
    widest = max(np.nanmax(abs(values), initial=0) for *_, values in samples)
    draw_histograms(ax, samples, -widest, widest)
    v = np.linspace(-1, 1, 200) * max(widest, _WIDEST)
    ax.plot(v, norm.pdf(v), **THEORY_LINES["GOE"], label="Gaussian")
    ax.set_xlabel("unfolded velocity")


def draw_curvatures(ax: Axes, samples: Samples, ensembles: Sequence[str]) -> None:
    """Scaled curvatures, and the law of each of the ensembles that has one."""
    draw_histograms(ax, samples, -_WIDEST, _WIDEST)
    curvature = np.linspace(-_WIDEST, _WIDEST, 400)
    for name in (name for name in ensembles if name in DYSON_INDEX):
        ax.plot(curvature, curvature_density(name, curvature), **THEORY_LINES[name], label=name)
    ax.set(xlabel="scaled curvature K", yscale="log")
