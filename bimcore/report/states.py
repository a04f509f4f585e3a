"""Pictures of states: the density in the billiard beside the Husimi function."""

from __future__ import annotations

from matplotlib.axes import Axes
from xarray import Dataset

from bimcore.classical.drawing import MOST_JOINS
from bimcore.geometry.billiard import Billiard
from bimcore.report.style import Plate, page_figure
from bimcore.states import drawing


def draw_state(state: Dataset, billiard: Billiard, signed: bool = False) -> Plate:
    """One state: |ψ|², or ψ itself if ``signed``, and its Husimi function."""
    x, y, psi = (state[name].values for name in ("x", "y", "wavefunction"))
    k, husimi = float(state["k"]), state["husimi"].transpose("p", "s").values
    facts = drawing.describe(k, str(state["symmetry"].values), int(state["index"]))
    figure = page_figure(drawing.pair_height(x, y))
    left, right = drawing.side_by_side(figure, drawing.PAIR)
    drawing.draw_field(left, billiard, x, y, psi, signed=signed, flat=k == 0)
    left.set_title(facts)
    drawing.draw_husimi(right, billiard, husimi, float(state["localisation"]))
    shown = ("Re ψ" if psi.imag.any() else "ψ") if signed else "|ψ|²"
    # The scale of ψ ends below its highest peaks, lest all else be pale.
    _colour_bar(left, shown, "both" if signed else "max")
    _colour_bar(right, "H(s, p)", "neither")
    others = "hole or free slit" if billiard.twins else "hole"
    holes = f", then clockwise round each {others} from its dot" if len(billiard.loops) > 1 else ""
    holes += ". It runs along both faces of a slit" if billiard.twins else ""
    joins = " Dotted lines mark where walls meet." if 1 < len(billiard.pieces) <= MOST_JOINS else ""
    caption = (
        f"The state at {facts}. Left: {shown} in the billiard. Right: its Poincaré–Husimi "
        "function H, which shows where the state meets the wall, and at which angle χ from the "
        f"wall's normal. The arclength s starts at the orange dot and runs anticlockwise{holes}."
        f"{joins} The percentage is the measure called localisation, which is largest for the "
        "least localised state."
    )
    return Plate(f"state-{int(state['position'])}", caption, figure)


def _colour_bar(ax: Axes, label: str, extend: str) -> None:
    """A scale for the last picture on the axes, as high as they are."""
    bar = ax.inset_axes((1.03, 0, 0.04, 1))
    ax.figure.colorbar(ax.images[-1], cax=bar, extend=extend)
    bar.set_xlabel(label, labelpad=8, loc="left")
