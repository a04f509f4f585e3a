"""The size and type of the figures on a page, and their files."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import NamedTuple

import matplotlib
from fontTools import subset
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from bimcore.analysis.settings import ReportSettings

WIDTH = 7.0
"""Inches: the full width of a two-column journal page."""
MOST_COLUMNS = 9
"""Of a legend."""


class Plate(NamedTuple):
    """A figure, with the stem of its files and its caption."""

    stem: str
    caption: str
    figure: Figure


def paper_style() -> AbstractContextManager[None]:
    """Matplotlib's settings while figures are drawn and saved. The user's own return after."""
    return matplotlib.rc_context(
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
    )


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
    _lay_out(plate.figure, settings.dpi)
    plate.figure.savefig(picture, format="png", dpi=settings.dpi)
    for kind in settings.formats:
        path = folder / f"{plate.stem}.{kind}"
        if kind == "png":
            path.write_bytes(picture.getvalue())
        else:
            with _without_typesetting_tables():
                plate.figure.savefig(path, dpi=settings.dpi)
    return picture.getvalue()


def _lay_out(figure: Figure, dpi: int) -> None:
    """Fix the layout for good. With any engine, even "none", each file would be drawn twice."""
    if engine := figure.get_layout_engine():
        FigureCanvasAgg(figure)
        figure.set_dpi(dpi)
        engine.execute(figure)
        with matplotlib.rc_context(
            {"figure.autolayout": False, "figure.constrained_layout.use": False}
        ):
            figure.set_layout_engine(None)


@contextmanager
def _without_typesetting_tables() -> Iterator[None]:
    """Have fontTools drop these from the fonts that a PDF embeds. Matplotlib has no such setting.

    A PDF's glyphs are placed already, and cutting the tables down takes as long as the drawing.
    """
    dropped = getattr(subset.Options, "_drop_tables_default", [])
    before = list(dropped)
    dropped += ["GDEF", "GPOS", "GSUB", "MATH", "kern"]
    try:
        yield
    finally:
        dropped[:] = before
