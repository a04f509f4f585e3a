"""Each level statistic against theory, drawn on given axes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from bimcore.analysis import fits, theory
from bimcore.base.arrays import Reals
from bimcore.base.errors import InputError
from bimcore.base.style import CLASS_MARKERS, THEORY_LINES, class_colour
from bimcore.plot.counts import label_of

FEWEST = 10
"""No statistic of fewer levels is drawn."""

LABELS = {
    "spacing_density": ("spacing s", "density P(s)"),
    "spacing_cumulative": ("spacing s", "share of spacings below s"),
    "ratio_density": ("spacing ratio r", "density P(r)"),
    "number_variance": ("length L, in mean spacings", "number variance Σ²(L)"),
    "rigidity": ("length L, in mean spacings", "rigidity Δ₃(L)"),
    "form_factor": ("time τ, in Heisenberg times", "form factor K(τ)"),
    "power_spectrum": ("frequency f, in cycles per level", "power spectrum S(f)"),
}
"""The labels of the x and y axes of each statistic."""


def ensembles_to_draw(statistics: xr.Dataset, asked: Any = None) -> list[str]:
    """The ensembles that a user has ``asked`` for, or else Poisson and those that are expected."""
    if asked is None:
        expected = statistics.get("expected_ensemble", "GOE")  # an early release did not store it
        return [name for name in THEORY_LINES if name in ("Poisson", *np.ravel(expected))]
    names = list(asked) if np.iterable(asked) and not isinstance(asked, str) else [asked]
    if unknown := [name for name in names if str(name) not in THEORY_LINES]:
        raise InputError(f"theory: choose from {', '.join(THEORY_LINES)}, not {unknown[0]!r:.60}")
    return names


def draw_statistic(ax: Axes, statistics: xr.Dataset, name: str, ensembles: Sequence[str]) -> None:
    """One statistic of `LABELS` for every class, over the curves of the ensembles."""
    highest = np.nanmax([0, *statistics[name].values.ravel()])
    ylim: tuple[float, float | None]
    match name:
        case "spacing_density":
            xlim, ylim = (0.0, 4.0), (0.0, None)
        case "spacing_cumulative":
            xlim, ylim = (0.02, 4), (5e-4, 1.4)
        case "ratio_density":
            xlim, ylim = (0, 1), (0, None)
        case "form_factor":  # the GSE's curve has no top
            xlim, ylim = (0, 2.5), (0, 1.25 * max(1, highest))
        case "power_spectrum":
            xlim, ylim = (0.002, 0.5), (0.02, 3 * max(20, highest))
        case _:  # as high as the data or the GOE, since Poisson's curve would dwarf them
            longest = statistics["length"].values[-1:]
            goe = getattr(theory, name)("GOE", longest)[0]
            xlim, ylim = (0, longest[0]), (0, 1.4 * max(goe, highest))
    _compare(ax, statistics, name, ensembles, xlim[1])
    if "length" in statistics[name].dims:  # room for the last point, which lies at the very end
        xlim = 0, 1.02 * xlim[1]
    if name in ("spacing_cumulative", "power_spectrum"):
        ax.set(xscale="log", yscale="log")
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter(FormatStrFormatter("%g"))
            axis.set_minor_formatter(NullFormatter())
    ax.set(xlabel=LABELS[name][0], ylabel=LABELS[name][1], xlim=xlim, ylim=ylim)


def draw_mixed_fit(ax: Axes, statistics: xr.Dataset) -> None:
    """Each class's Berry–Robnik–Brody fit, for the axes of the density of the spacings."""
    s = np.geomspace(1e-3, 4, 300)
    for i, (share, q) in enumerate(
        zip(statistics["brb_regular"], statistics["brb_brody"], strict=True)
    ):
        if _is_drawn(statistics, i):
            density = np.exp(fits.berry_robnik_brody_log_density(s, float(share), float(q)))
            ax.plot(s, density, color=class_colour(i), linewidth=1)
    ax.plot([], [], color=class_colour(0), linewidth=1, label="Berry–Robnik–Brody fit")


def draw_length_spectrum(rows: list[Axes], statistics: xr.Dataset) -> None:
    """Each class's length spectrum on a row of its own, or all on one, under the known orbits."""
    lengths = statistics["orbit_length"].values
    for i, name in enumerate(statistics["symmetry"].values):
        ax = rows[i % len(rows)]
        amplitude = statistics["length_spectrum"][i]
        ax.plot(lengths, amplitude, color=class_colour(i), linewidth=0.7, label=label_of(name))
        ax.set_ylabel("amplitude" if len(rows) == 1 else f"{label_of(name)}\namplitude")
    for ax in rows:
        ax.set(xlim=(0, lengths[-1]), ylim=(0, None))
        # Ticks that change with the row's height would push its label off the laid-out figure.
        ax.locator_params(axis="y", nbins=4)
    rows[-1].set_xlabel("orbit length ℓ")
    if "known_orbit_length" in statistics:
        places = statistics["known_orbit_length"].values.reshape(-1, statistics.sizes["orbit"])[0]
        order = np.argsort(places)[: np.isfinite(places).sum()]  # a sweep lists all shapes' orbits
        _mark_orbits(rows, places[order], [str(name) for name in statistics["orbit"].values[order]])


def _is_drawn(statistics: xr.Dataset, i: int) -> bool:
    """Whether the class has enough levels, and does not repeat another that is drawn."""
    if "repeats" in statistics and statistics["repeats"].values[i] in statistics["symmetry"].values:
        return False
    return bool(statistics["levels"][i] >= FEWEST)


def _compare(
    ax: Axes, statistics: xr.Dataset, statistic: str, ensembles: Sequence[str], end: float
) -> None:
    """Draw one statistic of every class, over the ensembles' curves from 0 to ``end``."""
    fine = end * np.linspace(0.02, 1, 200) ** 2
    for name in ensembles:
        ax.plot(fine, getattr(theory, statistic)(name, fine), label=name, **THEORY_LINES[name])
    measured = statistics[statistic]
    x, errors = statistics[measured.dims[1]].values, statistics[f"{statistic}_error"].values
    for i, name in enumerate(statistics["symmetry"].values):
        if not _is_drawn(statistics, i):
            continue
        y = measured.values[i]
        ax.errorbar(
            x,
            np.where(y > 0, y, np.nan) if statistic == "spacing_cumulative" else y,
            errors[i],
            label=label_of(name),
            color=class_colour(i),
            fmt=CLASS_MARKERS[i % len(CLASS_MARKERS)],
            markersize=2.2,
            elinewidth=0.5,
            zorder=3,
        )


def _mark_orbits(rows: list[Axes], places: Reals, names: list[str]) -> None:
    """Draw a line at each orbit's length, and name the primitive orbits above, without overlap."""
    end = rows[0].get_xlim()[1]
    room, label_at = 0.022 * end, -np.inf
    to_come = sum("×" not in name for name in names)
    for place, name in zip(places, names, strict=True):
        repeated = "×" in name
        for ax in rows:
            ax.axvline(
                place, color="0.6", linewidth=0.5, linestyle=":" if repeated else "-", zorder=0
            )
        if not repeated:
            to_come -= 1
            label_at = min(max(place, label_at + room), end - to_come * room)
            rows[0].annotate(
                name,
                (place, 1),
                (label_at, 1.14),
                xycoords=rows[0].get_xaxis_transform(),
                rotation=90,
                ha="center",
                va="bottom",
                fontsize=7,
                arrowprops={
                    "arrowstyle": "-",
                    "color": "0.6",
                    "linewidth": 0.5,
                    "relpos": (0.5, 0),
                },
            )
