"""What an experiment gives to the page.

Each experiment is a module with three names. ``CASES`` lists what is to be measured,
``measure(case)`` gives the dataset of one, and ``present(data)`` turns them all into a `Section`.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from bimcore.geometry.billiard import Billiard
from bimcore.geometry.drawing import draw_billiard
from bimcore.report.style import Plate

Data: TypeAlias = Mapping[Any, xr.Dataset]
"""The dataset of each case."""
Verdict: TypeAlias = Literal["agrees", "agrees in part", "disagrees", "cannot be told"]


class Claim(NamedTuple):
    """What the paper says, what was measured, and the verdict that follows from the numbers."""

    paper: str
    measured: str
    verdict: Verdict


class ResultTable(NamedTuple):
    """Rows of text, the first being the heading."""

    caption: str
    rows: Sequence[Sequence[str]]


class Section(NamedTuple):
    """One experiment on the page."""

    title: str
    claims: Sequence[Claim]
    plates: Sequence[Plate] = ()
    tables: Sequence[ResultTable] = ()
    dpi: int = 150


def judge(holds: object, in_part: object = False) -> Verdict:
    """The verdict on a claim, given whether it holds in full or else in a weaker form."""
    return "agrees" if holds else "agrees in part" if in_part else "disagrees"


def listed(values: Iterable[object], form: str = "") -> str:
    """Numbers as in "1, 2 and 3"."""
    *most, last = (format(value, form) for value in values)
    return f"{', '.join(most)} and {last}" if most else last


def complex_plane(ax: Axes) -> None:
    """Prepare axes for eigenvalues, with the unit circle."""
    turn = np.linspace(0, 2 * np.pi, 200)
    ax.plot(np.cos(turn), np.sin(turn), color="0.6", linewidth=0.6, zorder=0)
    ax.set(xlabel="Re λ", ylabel="Im λ", aspect="equal")


def draw_density(ax: Axes, density: xr.DataArray, billiard: Billiard) -> None:
    """Draw |ψ|², given on an even grid along y and x, within its walls."""
    y, x = (density[name].values for name in density.dims)
    half = (x[1] - x[0]) / 2
    ax.imshow(
        density.values,
        cmap="bone_r",
        vmin=0,
        vmax=np.quantile(density.values, 0.99),
        origin="lower",
        extent=(x[0] - half, x[-1] + half, y[0] - half, y[-1] + half),
        interpolation_stage="data",
    )
    draw_billiard(ax, billiard, fill=False, mirrors=False)
