"""The public figures: each fills one axes with one plot of the report, and adds a legend."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from bimcore.analysis.measured import list_count
from bimcore.analysis.pooling import by_class
from bimcore.analysis.statistics import level_statistics
from bimcore.analysis.weyl_check import CheckedClass, check_beside_count, enclosing_range
from bimcore.base.errors import InputError
from bimcore.base.style import axes_or_new, class_colour
from bimcore.base.units import Units
from bimcore.plot import counts
from bimcore.plot import statistics as plots
from bimcore.plot.measured import draw_list
from bimcore.spectrum.dataset import VERDICTS

Levels: TypeAlias = xr.Dataset | ArrayLike
Names: TypeAlias = str | Sequence[str] | None


def staircase(spectrum: Levels, ax: Axes | None = None, **cavity: Any) -> Axes:
    """Draw the number of levels below k beside Weyl's law, for each class.

    Parameters
    ----------
    spectrum
        From `bimcore.solve` or `bimcore.open`, or any selection from one. Or a measured list.
    ax
        The axes to draw on, which are returned. By default a new figure is made.
    **cavity
        What a list was measured in, as for `bimcore.weyl_check`.

    Examples
    --------
    >>> import bimcore
    >>> spectrum = bimcore.solve(bimcore.shapes.circle(), k=(0, 10))
    >>> ax = bimcore.plot.staircase(spectrum)
    >>> ax.get_xlabel()
    'wavenumber k'
    """
    if count := list_count(spectrum, **cavity):
        draw_list(ax := axes_or_new(ax), count, less_weyl=False)
        return _with_legend(ax)
    assert isinstance(spectrum, xr.Dataset)
    classes, ax = check_beside_count(spectrum), axes_or_new(ax)
    for number, checked in enumerate(classes):
        counts.draw_staircase(ax, checked, class_colour(number))
    return _along_k(ax, spectrum, classes, "levels below k")


def remainder(
    spectrum: Levels, ax: Axes | None = None, *, smoothed: bool = False, **cavity: Any
) -> Axes:
    """Draw the number of levels below k less Weyl's law, for each class.

    Parameters
    ----------
    spectrum, ax, **cavity
        As for `staircase`.
    smoothed
        Whether to average the swings away. A missing level then shows as a step down by 1.
    """
    if count := list_count(spectrum, **cavity):
        if smoothed:
            raise InputError(
                "smoothed: is for a spectrum; bimcore.weyl_check places a list's faults"
            )
        draw_list(ax := axes_or_new(ax), count, less_weyl=True)
        return _with_legend(ax)
    assert isinstance(spectrum, xr.Dataset)
    classes, ax = check_beside_count(spectrum), axes_or_new(ax)
    coloured = [(checked, class_colour(number)) for number, checked in enumerate(classes)]
    if smoothed:
        counts.draw_smoothed(ax, coloured)
        weakest = min(classes, key=lambda one: VERDICTS.index(one.verdict.completeness))
        counts.mark_judged(ax, weakest)
    else:
        for checked, colour in coloured:
            counts.draw_raw(ax, checked, colour)
    return _along_k(ax, spectrum, classes, "count less Weyl's law" + ", smoothed" * smoothed)


def spacings(
    levels: Levels,
    ax: Axes | None = None,
    *,
    fit: bool = False,
    theory: Names = None,
    **settings: Any,
) -> Axes:
    """Draw P(s), the density of the spacings between neighbouring levels, beside theory.

    Parameters
    ----------
    levels
        A spectrum, an array of unfolded levels, or the result of `bimcore.level_statistics`.
    ax
        The axes to draw on, which are returned. By default a new figure is made.
    fit
        Whether to add each class's Berry–Robnik–Brody fit, as a line in its colour.
    theory
        The ensembles to draw, such as ``["GOE", "GSE"]``. By default Poisson and the expected one.
    **settings
        Keywords of `bimcore.level_statistics`, such as ``skip``, ``bins`` and ``max_length``.
    """
    statistics = _statistics(levels, settings, "brb_regular" if fit else "spacing_density")
    ax = _drawn("spacing_density", statistics, ax, theory)
    if fit:
        plots.draw_mixed_fit(ax, statistics)
        _with_legend(ax)
    return ax


def cumulative_spacings(
    levels: Levels, ax: Axes | None = None, *, theory: Names = None, **settings: Any
) -> Axes:
    """Draw the share of spacings below s on logarithmic axes, where level repulsion is a slope.

    Parameters
    ----------
    levels, ax, theory, **settings
        As for `spacings`.
    """
    return _drawn("spacing_cumulative", _statistics(levels, settings), ax, theory)


def ratios(
    levels: Levels, ax: Axes | None = None, *, theory: Names = None, **settings: Any
) -> Axes:
    """Draw P(r), where r is the smaller of two neighbouring spacings over the larger.

    Parameters
    ----------
    levels, ax, theory, **settings
        As for `spacings`.
    """
    return _drawn("ratio_density", _statistics(levels, settings), ax, theory)


def number_variance(
    levels: Levels, ax: Axes | None = None, *, theory: Names = None, **settings: Any
) -> Axes:
    """Draw Σ²(L), the variance of the number of levels in an interval of L mean spacings.

    Parameters
    ----------
    levels, ax, theory, **settings
        As for `spacings`.
    """
    return _drawn("number_variance", _statistics(levels, settings), ax, theory)


def rigidity(
    levels: Levels, ax: Axes | None = None, *, theory: Names = None, **settings: Any
) -> Axes:
    """Draw Δ₃(L), the mean square distance of the staircase from its best line over L spacings.

    Parameters
    ----------
    levels, ax, theory, **settings
        As for `spacings`.
    """
    return _drawn("rigidity", _statistics(levels, settings), ax, theory)


def form_factor(
    levels: Levels, ax: Axes | None = None, *, theory: Names = None, **settings: Any
) -> Axes:
    """Draw the spectral form factor K(τ), with τ in Heisenberg times.

    Parameters
    ----------
    levels, ax, theory, **settings
        As for `spacings`.
    """
    return _drawn("form_factor", _statistics(levels, settings), ax, theory)


def power_spectrum(
    levels: Levels, ax: Axes | None = None, *, theory: Names = None, **settings: Any
) -> Axes:
    """Draw S(f), the power spectrum of the staircase's fluctuations: 1/f if chaotic, else 1/f².

    Parameters
    ----------
    levels, ax, theory, **settings
        As for `spacings`.
    """
    return _drawn("power_spectrum", _statistics(levels, settings, "power_spectrum"), ax, theory)


def length_spectrum(spectrum: xr.Dataset, ax: Axes | None = None, **settings: Any) -> Axes:
    """Draw the Fourier transform of the density of levels, which peaks at periodic orbits.

    Parameters
    ----------
    spectrum
        A spectrum, or the result of `bimcore.level_statistics` for one.
    ax
        The axes to draw on, which are returned. By default a new figure is made.
    **settings
        Keywords of `bimcore.level_statistics`, such as ``max_orbit_length``.
    """
    statistics = _statistics(spectrum, settings)
    if "length_spectrum" not in statistics:
        raise InputError(
            "A length spectrum needs a spectrum's wavenumbers, not unfolded or pooled levels"
        )
    ax = axes_or_new(ax, (7.5, 4.2))
    plots.draw_length_spectrum([ax], statistics)
    return _with_legend(ax)


def _statistics(levels: Levels, settings: dict[str, Any], needed: str = "levels") -> xr.Dataset:
    if not (isinstance(levels, xr.Dataset) and "spacing_density" in levels):
        levels = level_statistics(levels, **settings)
    elif settings:
        raise InputError(
            f"{', '.join(settings)}: these statistics are taken already; pass the levels instead"
        )
    for name in {"levels", needed} - set(levels):
        raise InputError(f"These statistics lack {name}; pass the levels instead")
    for axis in set(levels["levels"].dims) - {"symmetry"}:
        raise InputError(f"A figure shows one shape, so select one, as with .isel({{{axis!r}: 0}})")
    statistics = by_class(levels)
    if (most := int(statistics["levels"].max())) < plots.FEWEST:
        raise InputError(
            f"A figure needs at least {plots.FEWEST} levels in a class, and the most is {most}"
        )
    return statistics


def _drawn(name: str, statistics: xr.Dataset, ax: Any, theory: Names) -> Axes:
    ensembles = plots.ensembles_to_draw(statistics, theory)
    ax = axes_or_new(ax)
    plots.draw_statistic(ax, statistics, name, ensembles)
    return _with_legend(ax)


def _along_k(ax: Axes, spectrum: xr.Dataset, classes: list[CheckedClass], label: str) -> Axes:
    ax.set(xlabel="wavenumber k", ylabel=label)
    low, high = enclosing_range(classes) if classes else (0, 0)
    if low < high:
        ax.set_xlim(low, high)
    counts.add_frequencies(ax, Units.of(spectrum.attrs))
    return _with_legend(ax)


def _with_legend(ax: Axes) -> Axes:
    handles, labels = ax.get_legend_handles_labels()
    if entries := dict(zip(labels, handles, strict=True)):
        columns = 1 + (len(entries) > 5)
        ax.legend(entries.values(), entries, frameon=False, fontsize="small", ncols=columns)
    return ax
