"""Pictures of billiards: the one of a run, or a page of them."""

from __future__ import annotations

import math
from collections.abc import Sequence

from matplotlib.figure import Figure

from bimcore.geometry.billiard import Billiard
from bimcore.geometry.drawing import draw_billiard, draw_labelled
from bimcore.geometry.symmetric_region import SymmetricRegion
from bimcore.report.style import Plate, page_figure


def draw_outline(billiard: SymmetricRegion, caption: str = "The billiard", **style: bool) -> Plate:
    """The small picture at the top of a report. ``style`` is for `draw_billiard`."""
    figure = Figure(figsize=(3.4, 2.4), layout="constrained")
    draw_billiard(figure.subplots(), billiard, **style)
    return Plate("billiard", caption, figure)


def gallery(billiards: Sequence[Billiard]) -> Figure:
    """One billiard with its axes, or several side by side under their names."""
    columns = min(len(billiards), 7)
    rows = math.ceil(len(billiards) / columns)
    figure = page_figure(5 if len(billiards) == 1 else 1.1 * rows)
    for position, billiard in enumerate(billiards, 1):
        ax = figure.add_subplot(rows, columns, position)
        if len(billiards) == 1:
            draw_labelled(ax, billiard)
        else:
            draw_billiard(ax, billiard)
            ax.set_axis_off()
            ax.set_anchor("N")
            ax.set_title(billiard.name)
    return figure
