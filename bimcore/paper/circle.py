"""The circle's closed form against the numerical eigenvalues, and its speeds against 2 sin β."""

from __future__ import annotations

import numpy as np
import xarray as xr

from bimcore import flow, shapes
from bimcore.base.style import CLASS_COLOURS
from bimcore.paper.section import Claim, Data, Section, complex_plane, judge
from bimcore.report.style import Plate, page_figure

K = 100
CASES = ("even-even", "odd-even")
"""The classes of the modes cos mφ."""


def measure(symmetry: str) -> xr.Dataset:
    """The modes on the paper's 10kR nodes, each named by its strongest harmonic."""
    both = flow.trace(
        shapes.circle(), [K, K + 0.01], functions=True, symmetry=symmetry, points=10 * K
    )
    first = both.isel(k=0, mode=both.modulus[0].values > 1e-3)
    harmonics = np.cos(np.outer(np.arctan2(first.y, first.x), np.arange(4 * K)))
    m = abs(first.boundary_function.values @ harmonics).argmax(axis=1)
    return first[["eigenvalue", "phase_speed"]].assign_coords(mode=m).rename(mode="m")


def present(data: Data) -> Section:
    modes = xr.concat(data.values(), "m").sortby("m")
    m, values, speed = modes.m.values, modes.eigenvalue.values, modes.phase_speed.values
    apart = abs(values - flow.circle_eigenvalue(m, K)).max()
    inner = m <= 0.9 * K
    off = abs(speed[inner] / (2 * np.sqrt(1 - (m[inner] / K) ** 2)) - 1)
    claims = [
        Claim(
            "The circle's eigenvalues are λ = −1 + iπkR·Hₘ(kR)·Jₘ′(kR).",
            f"At kR = {K}, the numerical ones for m = {m[0]} to {m[-1]} agree with it to "
            f"{apart:.0e}.",
            judge(apart < 1e-7),
        ),
        Claim(
            "For m < kR, their phase speeds tend to 2 sin β, where cos β = m/kR.",
            f"Up to m = 0.9 kR they differ from it by {np.median(off):.1%} in the median, and by "
            f"{off.max():.1%} at most.",
            judge(off.max() < 0.1),
        ),
    ]

    figure = page_figure(2.9)
    plane, speeds = figure.subplots(1, 2, width_ratios=(1, 1.3))
    path = flow.circle_eigenvalue(10, np.linspace(0.05, K, 4000))
    plane.plot(path.real, path.imag, color=CLASS_COLOURS[1], linewidth=0.4)
    plane.plot(values.real, values.imag, "ko", markersize=2.5, fillstyle="none", mew=0.5)
    complex_plane(plane)
    beta = np.linspace(0, np.pi / 2, 200)
    speeds.plot(np.cos(beta), 2 * np.sin(beta), color=CLASS_COLOURS[1], label="2 sin β")
    shown = m <= 1.1 * K
    speeds.plot(m[shown] / K, speed[shown], "k.", markersize=2.5, label=f"measured at kR = {K}")
    speeds.set(xlabel="m / kR = cos β", ylabel="phase speed dφ/d(kR)")
    speeds.legend()
    caption = (
        f"The circle: the path of λ₁₀ as kR goes from 0 to {K}, with the numerical eigenvalues at "
        f"kR = {K} as rings; and their phase speeds."
    )
    return Section("The circle in closed form", claims, [Plate("circle", caption, figure)])
