"""The report of a whole sweep: its levels or resonances against each argument."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from bimcore.analysis.dynamics import dynamics_of
from bimcore.analysis.settings import ReportSettings
from bimcore.analysis.tracks import along, parameter_values, swept_dimensions, tracks_of
from bimcore.base.arrays import Reals
from bimcore.base.errors import InputError
from bimcore.base.style import class_colour
from bimcore.base.version import __version__
from bimcore.base.wording import counted
from bimcore.plot.counts import frequency_axis, label_of
from bimcore.plot.dynamics import draw_curvatures, draw_tracks, draw_velocities
from bimcore.plot.statistics import ensembles_to_draw
from bimcore.report.html import write_results
from bimcore.report.style import Plate, legend_above, page_figure, paper_style

SHOWN_LEVELS = 25
"""The most levels of a class in one panel."""
SHOWN_CROSSINGS = 10
"""So many of the closest crossings are listed."""
SHOWN_WARNINGS = 20
"""The most warnings of single shapes that are repeated on the page."""

Section = tuple[list[Plate], dict[str, Any]]
"""The figures of one argument, and any ``notes`` and table of ``crossings`` beside them."""


@paper_style()
def write_sweep_report(
    folder: Path,
    sweep: xr.Dataset,
    settings: ReportSettings,
    name: str,
    members: list[str],
    has_folders: bool,
) -> None:
    """Write report.html and figures/ in the folder of a sweep, whose shapes are the ``members``.

    A grid has a section for each argument, with the others at their middle values.
    """
    swept, is_open = swept_dimensions(sweep), np.iscomplexobj(sweep["k"])
    plates, sections = {}, {}
    for place, parameter in enumerate(swept, 1):
        middle = {other: sweep.sizes[other] // 2 for other in swept if other != parameter}
        line = along(sweep.isel(middle), parameter)
        drawn, section = (
            _resonances(line, parameter) if is_open else _dynamics(line, parameter, settings)
        )
        suffix = f"-{place}" if middle or is_open else ""
        plates[parameter] = [plate._replace(stem=plate.stem + suffix) for plate in drawn]
        fixed = ", ".join(_value(sweep, *pair) for pair in middle.items())
        sections[parameter] = {"fixed": fixed, "notes": [], "crossings": []} | section
    verdicts = sweep["completeness"].values.ravel()
    notes = [
        f"For {member}: {line}"
        for member, lines in zip(members, sweep["warnings"].values.ravel(), strict=True)
        for line in lines.splitlines()
    ]
    if len(notes) > SHOWN_WARNINGS:
        notes[SHOWN_WARNINGS:] = [f"{len(notes) - SHOWN_WARNINGS} more warnings are in sweep.zarr."]
    counts = sweep["count"].sum("symmetry").values.ravel()
    kinds = zip(*np.unique(verdicts, return_counts=True), strict=True)
    tally = ", ".join(f"{kind} for {counted(count, 'shape')}" for kind, count in kinds)
    noun = "resonance" if is_open else "level"
    write_results(
        folder,
        "report/sweep.html",
        settings,
        plates,
        title=settings.title or name,
        noun=noun,
        count=f"{counted(len(members), 'shape')}, with {counts.sum():,} {noun}s in all.",
        completeness=sweep.attrs["completeness"],
        verdict=f"The check that no {noun} is missing or doubled says: {tally}.",
        warnings=notes,
        sections=sections,
        shapes=list(zip(members, counts, verdicts, strict=True)) if has_folders else [],
        version=__version__,
    )


def _value(sweep: xr.Dataset, parameter: str, place: int) -> str:
    values = parameter_values(sweep, parameter)
    text = sweep[f"{parameter}_name"].values[place] if values is None else f"{values[place]:.6g}"
    return f"{parameter} = {text}"


def _resonances(sweep: xr.Dataset, parameter: str) -> Section:
    """What is shown of resonances along one argument."""
    values = parameter_values(sweep, parameter)
    x = np.repeat(sweep[parameter].values if values is None else values, sweep.sizes["rank"])
    figure = page_figure(3.4)
    left, right = figure.subplots(1, 2)
    for number, name in enumerate(sweep["symmetry"].values):
        own = sweep.sel(symmetry=name).transpose(parameter, ...)
        for ax, y in ((left, own["k"].values.real), (right, own["q"].values)):
            ax.plot(x, y.ravel(), ".", markersize=3, color=class_colour(number), label=name)
    for ax in (left, right):  # a value with no resonance is on the axis too
        ax.update_datalim([(x.min(), 1), (x.max(), 1)] if len(x) else [], updatey=False)
    left.set(xlabel=parameter, ylabel="Re k")
    right.set(xlabel=parameter, ylabel="Q", yscale="log" if sweep["count"].any() else "linear")
    legend_above(figure, left)
    return [Plate("resonances", f"The resonances against {parameter}.", figure)], {}


def _dynamics(sweep: xr.Dataset, parameter: str, settings: ReportSettings) -> Section:
    """What is shown of levels along one argument."""
    try:
        dynamics = dynamics_of(sweep)
    except InputError as error:
        cause = str(error).removeprefix("sweep: ")
        return _levels(sweep, parameter, None), {"notes": [f"{cause}."]}
    closest = dynamics.isel(crossing=slice(SHOWN_CROSSINGS))
    plates = _levels(sweep, parameter, closest) + _distributions(dynamics, settings)
    return plates, {"notes": dynamics.attrs["warnings"], "crossings": _table(closest, parameter)}


def _levels(sweep: xr.Dataset, parameter: str, closest: xr.Dataset | None) -> list[Plate]:
    """A row of panels for each class: its lowest levels and, if it has more, its highest."""
    classes = [(i, one) for i, one in enumerate(tracks_of(sweep, parameter)) if one.k.size]
    if not classes:
        return []
    values = parameter_values(sweep, parameter)
    x: Reals = np.arange(1, sweep.sizes[parameter] + 1, dtype=float) if values is None else values
    has_more = max(one.k.shape[1] for _, one in classes) > SHOWN_LEVELS
    figure = page_figure(0.3 + len(classes) * (3.4 if len(classes) == 1 else 2.4))
    axes = figure.subplots(len(classes), 1 + has_more, squeeze=False, sharex=True)
    for row, (number, tracks) in zip(axes, classes, strict=True):
        # The highest levels leave the range of k, so those that stay longest are taken.
        present = np.isfinite(tracks.k).sum(axis=0)
        top = np.flatnonzero(present == present.max())[-1] + 1
        top = min(max(top, 2 * SHOWN_LEVELS), len(present))
        for ax, start in zip(row, (0, max(top - SHOWN_LEVELS, 0)), strict=False):
            shown = tracks.k[:, start : start + SHOWN_LEVELS]
            draw_tracks(ax, x, shown, class_colour(number))
            _add_frequencies(ax, sweep)
            low = tracks.first_index + start
            high = low + shown.shape[1] - 1
            ax.set_title(f"{label_of(tracks.symmetry)}: index {low} to {high}")
            if closest is not None:
                index = closest["crossing_index"]
                own = (closest["crossing_symmetry"] == tracks.symmetry) & (low <= index)
                ringed = closest.isel(crossing=own & (index < high))
                ax.plot(ringed["crossing_at"], ringed["crossing_k"], "ko", fillstyle="none")
    for ax in axes[-1]:
        ax.set_xlabel(parameter if values is not None else f"{parameter}, by its place in the list")
    caption = f"The levels against {parameter}. Each line joins those of one index in one class."
    if has_more:
        caption += f" Of each class, {SHOWN_LEVELS} low and {SHOWN_LEVELS} high levels are shown."
    if closest is not None and closest.sizes["crossing"]:
        caption += " Any crossing among them that is listed below has a ring."
    return [Plate("levels", caption, figure)]


def _add_frequencies(ax: Axes, sweep: xr.Dataset) -> None:
    """Show them on the right, if all the shapes have the same unit of length."""
    ratios = (sweep.get("frequency", np.nan) / sweep["k"]).values
    known = ratios[np.isfinite(ratios)]
    if len(known) and np.allclose(known, known[0], atol=0):
        label, there_and_back = frequency_axis(known[0], ax.get_ylim()[1])
        ax.secondary_yaxis("right", functions=there_and_back).set_ylabel(label)


def _distributions(dynamics: xr.Dataset, settings: ReportSettings) -> list[Plate]:
    if not np.isfinite(dynamics["velocity"]).any():
        return []
    figure = page_figure(2.8)
    left, right = figure.subplots(1, 2)
    names = dynamics["symmetry"].values.tolist()
    velocities, curvatures = (
        [(name, i, dynamics[variable].values[:, i].ravel()) for i, name in enumerate(names)]
        for variable in ("velocity", "curvature")
    )
    draw_velocities(left, velocities)
    draw_curvatures(right, curvatures, ensembles_to_draw(dynamics, settings.theory))
    legend_above(figure, right)
    caption = (
        "The levels x are unfolded to a mean spacing of 1, and σ² is the variance of their "
        "velocities x′ near each level. Left: the velocities x′/σ, which random matrices predict "
        "to be Gaussian. Right: the curvatures K = x″/(πβσ²), with β = 1 for the GOE and 2 for "
        "the GUE. Avoided crossings give their density the tail |K|^(−2 − β), up to where the "
        "steps of the sweep cut it off. These laws hold for chaotic levels far above the lowest, "
        "and not for regular or bouncing-ball states."
    )
    return [Plate("dynamics", caption, figure)]


def _table(closest: xr.Dataset, parameter: str) -> list[list[str]]:
    columns = ("symmetry", "index", "at", "k", "gap", "gap_error")
    rows = [
        [
            name,
            f"{i} and {i + 1}",
            f"{at:.6g}",
            f"{k:.6g}",
            f"{gap:.3g}",
            f"{error:.0e}".replace("nan", "unknown"),
        ]
        for name, i, at, k, gap, error in zip(
            *(closest[f"crossing_{column}"].values for column in columns), strict=True
        )
    ]
    return rows and [
        ["class", "levels", parameter, "k", "gap, in mean spacings", "its error"],
        *rows,
    ]
