"""A measured list against Weyl's law, or beside a computed spectrum."""

from __future__ import annotations

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from bimcore.analysis.measured import ListCount
from bimcore.base.errors import InputError
from bimcore.base.style import ACCENT, CLASS_COLOURS, axes_or_new

MANY = 300
"""With more levels than this, the marks are drawn smaller."""


def _quantity(unit: str | None) -> str:
    return "wavenumber k" if unit is None else f"frequency ({unit})"


def draw_list(ax: Axes, count: ListCount, *, less_weyl: bool) -> None:
    """The staircase of a list beside Weyl's law, or their difference, along the list's unit."""
    x = count.k / count.cavity.k_per_unit
    steps = count.below + np.arange(len(x))[:, None] + [0, 1] - less_weyl * count.mean[:, None]
    ax.plot(x.repeat(2), steps.ravel(), color=CLASS_COLOURS[0], linewidth=0.8, label="measured")
    mean = (not less_weyl) * count.mean
    ax.plot(x, mean, color="black", linestyle="--", linewidth=0.7, label="Weyl's law")
    ylabel = "count less Weyl's law" if less_weyl else "levels below"
    ax.set(xlabel=_quantity(count.cavity.unit), ylabel=ylabel, xlim=(x[0], x[-1]))


def comparison(match: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw how far each measured level lies from its partner, and mark those that have none.

    Parameters
    ----------
    match
        The result of `bimcore.compare`, or any selection from it.
    ax
        The axes to draw on, which are returned. By default a new figure is made.
    """
    if not (isinstance(match, xr.Dataset) and "unmatched" in match.attrs):
        raise InputError("match: expected the result of bimcore.compare")
    ax = axes_or_new(ax, (7.5, 3.8))
    x, deviation = match.attrs["scale"] * match["computed"].values, match["deviation"].values
    # `where` turns flags into numbers, with NaN for what it masks.
    missed, doubtful = match["missed"].values == 1, match["doubtful"].values == 1
    paired = ~np.isnan(deviation)
    edge = 1.25 * max(np.abs(deviation[paired]).max(initial=0), 1e-3)
    alone = np.setdiff1d(match.attrs["unmatched"], match.attrs["beyond"])
    y = np.where(paired, deviation, -edge)
    size = 5 if paired.sum() <= MANY else 3
    ax.axhline(0, color="0.6", linewidth=0.5)
    for label, points, marker, colour in (
        ("paired", (x[paired], y[paired]), ".", CLASS_COLOURS[0]),
        ("missed", (x[missed], y[missed]), "v", ACCENT),
        ("without a partner", (alone, np.full(len(alone), edge)), "^", CLASS_COLOURS[2]),
    ):
        ax.plot(*points, marker, color=colour, markersize=size, label=f"{len(points[0])} {label}")
    label = f"{doubtful.sum()} in doubt"
    ax.plot(x[doubtful], y[doubtful], "ko", fillstyle="none", ms=2 * size, mew=0.5, label=label)
    ax.set_xlabel(f"measured {_quantity(match['measured'].attrs.get('units'))}")
    ax.set_ylabel("measured less computed (mean spacings)")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, fontsize="small")
    return ax
