"""What `bimcore compare` and `bimcore stats` say and draw of a measured list."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import xarray as xr

from bimcore.analysis.comparison import SURE
from bimcore.analysis.measured import ListCount
from bimcore.base.wording import counted
from bimcore.plot.measured import comparison, draw_list
from bimcore.report.style import Plate, page_figure
from bimcore.report.summary import with_error

DECIMALS = 9
"""The most decimals of the scale."""


def comparison_lines(match: xr.Dataset) -> Iterator[str]:
    """The scale, and then each level that was missed, each value left over, and each doubt."""
    attrs, unit = match.attrs, match["measured"].attrs.get("units", "")
    paired, missed = match["measured"].notnull().values, match["missed"].values
    yield f"Scale: measured/computed = {with_error(attrs['scale'], attrs['scale_error'], DECIMALS)}"
    yield f"Paired: {counted(paired.sum(), 'level')}, with a noise of {attrs['noise']:.2g} spacings"
    if unreached := np.sum(~paired & ~missed):
        yield f"Not compared: {counted(unreached, 'level')} beyond the ends of the list"
    if attrs["beyond"]:
        yield f"Not compared: {counted(len(attrs['beyond']), 'value')} beyond the computed levels"

    def levels(chosen: np.ndarray) -> Iterator[str]:
        names = ("computed", "measured", "symmetry", "index", "doubtful", "probability")
        for own, partner, symmetry, index, doubtful, chance in zip(
            *(match[name].values[chosen] for name in names), strict=True
        ):
            words = [f"  {own * attrs['scale']:.7g} {unit}".rstrip()]
            words += [f"index {index}"] * bool(index) + [symmetry] * (symmetry != "none")
            words += [] if np.isnan(partner) else [f"paired with {partner:.7g}"]
            doubt = "in doubt" + f" (probability {chance:.2f})" * bool(chance < SURE)
            yield ", ".join(words + [doubt] * bool(doubtful))

    yield f"Missed: {counted(missed.sum(), 'level')}" + ", expected at" * bool(missed.any())
    yield from levels(missed)
    beyond = set(attrs["beyond"])
    alone = [value for value in attrs["unmatched"] if value not in beyond]
    yield f"Without a partner: {counted(len(alone), 'value')}"
    yield from (f"  {value:.10g} {unit}".rstrip() for value in alone)
    doubtful = match["doubtful"].values & paired
    yield f"Paired, but in doubt: {counted(doubtful.sum(), 'level')}"
    yield from levels(doubtful)


def comparison_plate(match: xr.Dataset) -> Plate:
    """The figure of a comparison."""
    figure = page_figure(3.2)
    comparison(match, figure.subplots())
    return Plate("comparison", "The measured list beside the computed levels.", figure)


def staircase_plate(count: ListCount) -> Plate:
    """The figure of a list's count."""
    figure = page_figure(2.8)
    for ax, less_weyl in zip(figure.subplots(1, 2), (False, True), strict=True):
        draw_list(ax, count, less_weyl=less_weyl)
    figure.axes[0].legend()
    return Plate("staircase", "The count of the measured levels against Weyl's law.", figure)
