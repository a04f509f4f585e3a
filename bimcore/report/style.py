"""The size and type of the figures on a page, and their files."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bimcore.analysis.settings import ReportSettings

WIDTH = 7.0
"""Inches: the full width of a two-column journal page."""
MOST_COLUMNS = 9
"""The most columns of a legend."""


class Plate(NamedTuple):
    """A figure, with the stem of its files and its caption."""

    stem: str
    caption: str
    figure: Figure


@contextmanager
def paper_style() -> Iterator[None]:
    """Matplotlib's settings while figures are drawn and saved. The user's own return after."""
    with matplotlib.rc_context(
        {
            "font.size": 8,
            "axes.titlesize": 8,
            "axes.linewidth": 0.6,
            "lines.linewidth": 0.9,
            "legend.frameon": False,
            "xtick.direction": "in",
            "ytick.direction": "in",
            "pdf.fonttype": 42,
            "text.usetex": False,
        }
    ):
        yield


def page_figure(height: float) -> Figure:
    """An empty figure of the page's width, free of pyplot and of any display."""
    return Figure(figsize=(WIDTH, height), layout="constrained")


def legend_above(figure: Figure, ax: Axes) -> None:
    """One legend for the whole figure, of what is drawn on ``ax``."""
    handles, labels = ax.get_legend_handles_labels()
    rows = math.ceil(len(labels) / MOST_COLUMNS) or 1
    columns = math.ceil(len(labels) / rows) or 1
    figure.legend(
        handles, labels, loc="outside upper center", ncols=columns, columnspacing=1, fontsize=7
    )


def save_plate(plate: Plate, folder: Path, settings: ReportSettings) -> bytes:
    """Write the figure's files, and return it as a PNG."""
    picture = io.BytesIO()
    plate.figure.savefig(picture, format="png", dpi=settings.dpi)
    for kind in settings.formats:
        path = folder / f"{plate.stem}.{kind}"
        if kind == "png":
            path.write_bytes(picture.getvalue())
        else:
            plate.figure.savefig(path, dpi=settings.dpi)
    return picture.getvalue()
