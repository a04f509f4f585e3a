"""The report of a run that found resonances."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from bimcore.analysis.settings import ReportSettings
from bimcore.base.errors import BimcoreWarning, InputError, WindowError
from bimcore.base.wording import counted
from bimcore.cavity.arrangement import Arrangement
from bimcore.plot import cavities as plots
from bimcore.report.html import write_results
from bimcore.report.outline import draw_outline
from bimcore.report.page import about_run
from bimcore.report.style import Plate, page_figure, paper_style
from bimcore.spectrum.boxes import box_of
from bimcore.spectrum.store import load_store
from bimcore.states.drawing import side_by_side
from bimcore.states.mode import PICTURES, mode_of

LISTED = 10
"""So many resonances of the highest Q are in the table."""
DRAWN = 3
"""So many of those are drawn."""
_VERDICTS = {
    "verified": "An independent count confirms the resonances of every window of the box.",
    "unverified": "The count did not run, or could not confirm every window of the box.",
    "failed": "Some resonances are missing or false. The warnings say where.",
}


@paper_style()
def write_report(folder: Path, settings: ReportSettings, heading_suffix: str = "") -> None:
    """Write report.html and figures/ from the resonances.zarr in a run's folder."""
    modes = load_store(folder / "resonances.zarr")
    box, k, q = box_of(modes.attrs), modes["k"].values, modes["q"].values
    best, cautions = np.argsort(-q, kind="stable")[:LISTED].tolist(), list[str]()
    table = [["position", "Re k", "Im k", "Q", "error", "class"]]
    for i in best:
        quality = "at least " * bool(modes["q_is_lower_bound"][i]) + f"{q[i]:.4g}"
        row = [str(i), f"{k[i].real:.9g}", f"{k[i].imag:.4g}", quality]
        table.append([*row, f"{modes['k_error'].values[i]:.0e}", modes["symmetry"].values[i]])
    outline = draw_outline(
        box.billiard, "The walls", fill=not any(box.billiard.around), mirrors=False
    )
    write_results(
        folder,
        "report/cavities.html",
        settings,
        {
            "outline": [outline],
            "plane": _draw_resonances(modes),
            "modes": _draw_modes(modes, best, cautions),
        },
        **about_run(modes, settings, heading_suffix),
        count=f"{counted(len(k), 'resonance')} with {box.k_min:.6g} ≤ Re k < {box.k_max:.6g} "
        f"and −{box.depth:.6g} ≤ Im k < 0.",
        completeness=modes.attrs["completeness"],
        verdict=_VERDICTS[modes.attrs["completeness"]],
        facts=[
            f"The largest error in k is about {modes['k_error'].values.max():.0e}."
            if len(k)
            else "",
            _material(box.billiard),
        ],
        table=table,
        cautions=cautions,
    )


def _material(whole: Arrangement) -> str:
    if whole.hard:
        return f"{counted(len(whole.cavities), 'obstacle')} with {whole.condition.title()} walls."
    indices = ", ".join(f"{n if n.imag else n.real:g}" for n in whole.cavity_indices)
    return (
        f"{whole.condition} waves, with n = {indices} inside and {whole.indices[0].real:g} outside."
    )


def _draw_resonances(modes: xr.Dataset) -> Iterator[Plate]:
    figure = page_figure(3.2)
    plots.resonances(modes, figure.subplots())
    yield Plate("resonances", "The box in the complex plane, with a colour for each class.", figure)
    figure = page_figure(3.2)
    plots.quality_factors(modes, figure.subplots())
    caption = (
        "The quality factor Q = −Re k/(2 Im k). The dashed line is the floor of the box. A "
        "triangle is only a lower bound."
    )
    yield Plate("quality", caption, figure)
    figure = page_figure(2.6)
    plots.draw_count(figure.subplots(), modes)
    caption = "The number of resonances from the left edge of the box."
    if not box_of(modes.attrs).billiard.hard:
        caption += (
            " Weyl's law counts the modes that live in the cavities, however deep they lie, so a "
            "shallow box falls short of it. It plays no part in the verdict."
        )
    yield Plate("count", caption, figure)


def _draw_modes(modes: xr.Dataset, best: Sequence[int], cautions: list[str]) -> Iterator[Plate]:
    """The first few of the ``best``. ``cautions`` is given what went wrong."""
    for position in best[:DRAWN]:
        figure = page_figure(2.5)
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", BimcoreWarning)
                mode = mode_of(modes, position)
                mode.plot(side_by_side(figure, PICTURES))
        except (InputError, WindowError) as error:
            cautions.append(f"The mode at position {position} is not drawn: {error}")
            continue
        cautions += [str(one.message) for one in caught if one.category is BimcoreWarning]
        caption = (
            f"The mode at position {position}. Left: its intensity. Middle: the intensity far away "
            "in each direction. Right: where its waves meet the wall, at the arclength s from the "
            "orange dot and the angle χ from the normal. Any dashed lines are the critical ones, "
            "between which light escapes by refraction."
        )
        yield Plate(f"mode-{position}", caption, figure)
