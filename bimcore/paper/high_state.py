"""The paper's highly excited state of the stadium."""

from __future__ import annotations

import numpy as np
import xarray as xr
from matplotlib.patches import Rectangle

import bimcore
from bimcore import shapes
from bimcore.base.style import CLASS_COLOURS
from bimcore.paper.section import Claim, Data, Section, draw_density, judge
from bimcore.report.style import Plate, page_figure

PRINTED_K = 1300.02749
"""The wavenumber that the paper gives for its highest state."""
PRINTED_ERROR = 0.00296
"""The error measure that it gives for that state."""
CASES = (PRINTED_K,)
REACH = 0.01
PIXELS = 1000
"""To a unit of length: nearly five to a wavelength, which carries the fringes of |ψ|²."""
_DETAIL = 0.1, 0.1, 0.4, 0.1
"""The left, bottom, width and height of the part that is shown enlarged."""


def measure(near: float) -> xr.Dataset:
    """The levels about a wavenumber, with two pictures of the state of the nearest."""
    levels = bimcore.solve(shapes.stadium(), (near - REACH, near + REACH))
    nearest = int(abs(levels.k.values - near).argmin())
    state = bimcore.state(levels, nearest)

    def density(left: float, bottom: float, width: float, height: float, pixels: int) -> xr.Dataset:
        x = left + (np.arange(round(width * pixels)) + 0.5) / pixels
        y = bottom + (np.arange(round(height * pixels)) + 0.5) / pixels
        values = state.wavefunction(x, y[:, None]).astype(np.float32) ** 2
        return xr.Dataset({"density": (("y", "x"), values)}, {"x": x, "y": y})

    detail = density(*_DETAIL, 4 * PIXELS).rename(density="detail", x="near_x", y="near_y")
    return levels.merge(density(-2, -1, 4, 2, PIXELS)).merge(detail).assign_attrs(nearest=nearest)


def present(data: Data) -> Section:
    levels, stadium = data[PRINTED_K], shapes.stadium()
    level = levels.isel(level=levels.nearest)
    k, spacing = float(level.k), 2 * np.pi / (stadium.area * PRINTED_K)
    growth = float((levels.extrapolation_error / abs(levels.k - levels.k0)).median())
    claims = [
        Claim(
            f"The stadium has a level at kR = {PRINTED_K}.",
            f"There is one at {k:.7f}, {abs(k - PRINTED_K) / spacing:.3f} mean spacings away, with "
            f"some {round(stadium.weyl_terms().count(k), -3):,.0f} levels below it.",
            judge(abs(k - PRINTED_K) < 1e-5),
        ),
        Claim(
            f"Its extrapolation error is {PRINTED_ERROR}.",
            f"The paper names no k₀. The {levels.sizes['level']} levels within {REACH} have "
            f"E ≈ {growth:.2f}·|k − k₀|, so its figure fits a start {PRINTED_ERROR / growth:.3f} "
            "from the level.",
            "cannot be told",
        ),
    ]

    figure = page_figure(5.2)
    whole, near = figure.subplots(2, 1, height_ratios=(2, 1))
    draw_density(whole, levels.density, stadium)
    left, bottom, width, height = _DETAIL
    whole.add_patch(Rectangle((left, bottom), width, height, fill=False, color=CLASS_COLOURS[1]))
    whole.set(xlim=(-2.01, 2.01), ylim=(-1.01, 1.01))
    whole.set_axis_off()
    draw_density(near, levels.detail, stadium)
    near.set(xlim=(left, left + width), ylim=(bottom, bottom + height), xticks=[], yticks=[])
    near.spines[:].set_color(CLASS_COLOURS[1])
    norm = float(levels.density.sum(dtype=float)) / PIXELS**2
    caption = (
        f"|ψ|² of the {level.symmetry.values} state at kR = {k:.7f}, and the framed part ten "
        f"times larger. Summed over the {levels.density.size:,} pixels, its integral is "
        f"{norm:.5f}."
    )
    return Section("A highly excited state", claims, [Plate("state", caption, figure)], dpi=300)
