"""The classical Poincaré section, beside the fit of the spacings that it should explain."""

from __future__ import annotations

from collections.abc import Sequence

import xarray as xr

from bimcore import classical
from bimcore.analysis.pooling import by_class
from bimcore.classical import drawing
from bimcore.geometry.billiard import Billiard
from bimcore.plot import statistics as plots
from bimcore.report.style import Plate, legend_above, page_figure
from bimcore.report.summary import ORBITS

CELLS = (200, 100)
"""The cells of the section along s and p."""


def draw_phase_space(
    billiard: Billiard, statistics: xr.Dataset, theory: Sequence[str] | None = None
) -> Plate:
    """The section, and the Berry–Robnik–Brody fits if there are any."""
    statistics = by_class(statistics)
    fitted = "brb_regular" in statistics and statistics["levels"].max() >= plots.FEWEST
    figure = page_figure(2.8)
    axes = figure.subplots(1, 1 + bool(fitted), squeeze=False)[0]
    chaotic = classical.section(billiard, CELLS, orbits=ORBITS)
    drawing.draw_section(axes[0], billiard, chaotic)
    drawing.draw_typical_orbits(axes[0], billiard, chaotic)
    drawing.label_section(axes[0], billiard)
    caption = (
        f"{'Left: the' if fitted else 'The'} Poincaré section of the classical billiard. Each dot "
        "is one bounce of an orbit: s is its place along the wall, and χ is the angle between the "
        "orbit and the wall's normal. "
    )
    if all(piece.straight for piece in billiard.pieces):
        caption += (
            "No polygon is chaotic, so the whole section is blue, for regular. But few polygons "
            "are integrable, and in the others the levels repel each other all the same."
        )
    elif chaotic.all():
        caption += (
            f"All {ORBITS} orbits that were followed are chaotic, so the grey dots scatter over "
            "the section. Any blank patch is one that orbits seldom enter, as beside the orbits "
            "between parallel walls. A very small island of regular motion could have been missed."
        )
    else:
        caption += (
            "The motion is regular in the blue region, where each orbit keeps to a curve, and "
            f"chaotic in any white region, where the grey dots scatter. The regions come from "
            f"{ORBITS} orbits, so small islands of regular motion may not show."
        )
    if 1 < len(billiard.pieces) <= drawing.MOST_JOINS:
        caption += " Dotted lines mark where walls meet."
    if fitted:
        ensembles = plots.ensembles_to_draw(statistics, theory)
        plots.draw_statistic(axes[1], statistics, "spacing_density", ensembles)
        plots.draw_mixed_fit(axes[1], statistics)
        legend_above(figure, axes[1])
        caption += (
            " Right: the spacings again, with each class's Berry–Robnik–Brody fit as a line in "
            "its colour."
        )
    return Plate("section", caption, figure)


def section_share(billiard: Billiard) -> float:
    """The chaotic share of the section as it is drawn."""
    return float(classical.section(billiard, CELLS, orbits=ORBITS).mean())
