"""The extrapolation error E_μ against the starting phase, on the stadium."""

from __future__ import annotations

import numpy as np
import xarray as xr

from bimcore import flow, shapes
from bimcore.base.style import CLASS_COLOURS
from bimcore.paper.section import Claim, Data, Section, judge, listed
from bimcore.report.style import Plate, page_figure

WAVENUMBERS = (50, 100, 200, 300, 400)
_CLASSES = shapes.stadium().classes
CASES = [(k, name) for k in WAVENUMBERS for name in _CLASSES]
REACH = 0.3


def measure(case: tuple[int, str]) -> xr.Dataset:
    k, symmetry = case
    return flow.extrapolate(shapes.stadium(), k, reach=REACH, symmetry=symmetry).drop_dims("node")


def present(data: Data) -> Section:
    sets = [xr.concat([data[k, name] for name in _CLASSES], "level") for k in WAVENUMBERS]
    slopes = [float(np.median(s.extrapolation_error / abs(s.phase))) for s in sets]
    counts = [s.sizes["level"] for s in sets]
    weyl = shapes.stadium().weyl_terms()
    expected = [weyl.count(k + REACH) - weyl.count(k - REACH) for k in WAVENUMBERS]
    claims = [
        Claim(
            "At a given starting phase, the extrapolation error stays about the same as k grows.",
            f"The median of E/|φ| is {listed(slopes, '.2f')} at kR = {listed(WAVENUMBERS)}.",
            judge(max(slopes) < 1.5 * min(slopes)),
        ),
        Claim(
            "Two diagonalizations give of the order of kR levels.",
            f"They give {listed(counts)} estimates within {REACH} of k₀, where Weyl's law expects "
            f"{listed(expected, '.0f')} levels.",
            judge(np.allclose(counts, expected, rtol=0.25)),
        ),
    ]

    figure = page_figure(2.8)
    ax = figure.subplots()
    colours = (*CLASS_COLOURS, "0.45")
    for order, (k, s, colour) in enumerate(zip(WAVENUMBERS, sets, colours, strict=False)):
        style = {"color": colour, "markersize": 6 - order, "zorder": 9 - order}
        ax.semilogy(s.phase, s.extrapolation_error, ".", label=f"kR = {k}", **style)
    ax.set(xlabel="starting phase φ = arg λ(k₀)", ylabel="extrapolation error E")
    ax.legend(loc="lower right")
    caption = f"The stadium with L/R = 2, all four classes: every estimate within {REACH} of k₀."
    return Section("The extrapolation error", claims, [Plate("errors", caption, figure)])
