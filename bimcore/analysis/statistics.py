"""The public call for level statistics."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from bimcore.analysis.lists import counted_statistics, list_statistics
from bimcore.analysis.measured import CAVITY_KEYS, ListCount, as_levels, cavity_of
from bimcore.analysis.outputs import spectrum_statistics
from bimcore.analysis.settings import ListSettings, StatisticsSettings, checked
from bimcore.base.errors import BimcoreWarning, InputError


def level_statistics(
    levels: ArrayLike | Mapping[str, ArrayLike] | xr.Dataset,
    *,
    skip: int = 0,
    bins: int = 20,
    max_length: float = 20.0,
    max_orbit_length: float | None = None,
    bouncing_ball: bool = True,
    pool: bool = False,
    unfolded: bool = True,
    degree: int | None = None,
    ensemble: str | None = None,
    **cavity: Any,
) -> xr.Dataset:
    """Spacing, ratio and long-range statistics, with errors and the standard ensembles beside them.

    Parameters
    ----------
    levels
        A spectrum, which is unfolded by Weyl's law class by class, or an array of levels. A
        selection from a spectrum, such as ``spectrum.where(overlap > 0)``, is unfolded by its own
        share of that law. A dict of arrays, as from ``read_levels(path, by=...)``, holds classes.
        The masked entries of a masked array are no levels.
    skip
        How many of each class's lowest levels to leave out.
    bins
        The number of bins of each histogram.
    max_length
        The longest interval of the number variance and the rigidity, in mean spacings.
    max_orbit_length
        The end of a spectrum's length spectrum. By default three diameters of the billiard.
    bouncing_ball
        Whether to add the term of the orbits between parallel walls to a spectrum's mean count.
        The result's attribute ``unfolding`` says which families were found.
    pool
        Whether to take the classes together, each unfolded apart. A class that repeats
        its partner's levels counts once, and classes of different ensembles stay apart.
    unfolded
        Whether an array has unit mean spacing already. If not, as for measured frequencies, a
        monotone spline fitted to its staircase unfolds it.
    degree
        If given, a polynomial of this degree is fitted instead of the spline.
    ensemble
        What an array would follow if it were chaotic and complete: ``"GOE"`` (the default),
        ``"GUE"`` or ``"GSE"``. The estimate ``missing_share`` assumes it.
    **cavity
        What a measured list was measured in, as for `bimcore.weyl_check`: a ``billiard``, or an
        ``area`` and a ``perimeter``, and any units. Weyl's law then unfolds the list, and
        ``missing_share`` is counted.
        Any other keyword raises an `InputError` that lists the right ones.

    Returns
    -------
    xarray.Dataset
        Each statistic, such as ``brody`` or ``number_variance``, with its ``_error`` and, along
        ``ensemble``, its ``_theory``. Several classes lie along the dimension ``symmetry``.

    Warns
    -----
    BimcoreWarning
        Where a statistic would mislead. The attribute ``warnings`` keeps them.

    Examples
    --------
    Evenly spaced levels have the spacing ratio 1 and the rigidity 1/12.

    >>> import bimcore
    >>> picket_fence = bimcore.level_statistics(range(1000))
    >>> float(picket_fence.mean_ratio), round(float(picket_fence.rigidity.sel(length=20)), 3)
    (1.0, 0.083)
    """
    unknown = {key: cavity.pop(key) for key in list(cavity) if key not in CAVITY_KEYS}
    chosen = checked(
        StatisticsSettings,
        skip=skip,
        bins=bins,
        max_length=max_length,
        max_orbit_length=max_orbit_length,
        bouncing_ball=bouncing_ball,
        **unknown,
    )
    known = checked(ListSettings, ensemble=ensemble, unfolded=unfolded, degree=degree)
    if measured_in := cavity_of(**cavity):
        if pool or degree is not None or isinstance(levels, Mapping):
            raise InputError("Weyl's law counts one list, with no classes, pool or degree")
        count = ListCount.of(levels, measured_in)
        result = counted_statistics(count, chosen, ensemble and known.ensemble)
    elif isinstance(levels, xr.Dataset):
        if ensemble is not None or degree is not None:
            raise InputError(
                "ensemble and degree are for an array of levels: a spectrum's classes give "
                "their own ensembles and mean counts"
            )
        result = spectrum_statistics(levels, chosen, pool)
    elif known.unfolded and degree is not None:
        raise InputError("degree: a polynomial unfolds the levels only with unfolded=False")
    elif isinstance(levels, Mapping):
        classes = {str(name): as_levels(one) for name, one in levels.items()}
        if len(classes) < len(levels):
            raise InputError("two classes have labels that read alike, as 1 and '1' do")
        result = list_statistics(classes, chosen, known, pool)
    elif pool:
        raise InputError("pool: an array of levels has no classes; pass the spectrum")
    else:
        result = list_statistics(as_levels(levels), chosen, known)
    if result.sizes.get("symmetry") == 1:
        result = result.squeeze("symmetry")
    for note in result.attrs["warnings"]:
        warnings.warn(note, BimcoreWarning, stacklevel=2)
    return result
