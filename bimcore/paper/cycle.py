"""One eigenvector of the quadrupole with ε = 0.1, followed from one level to the next.

"Largest overlap" can mean with the first vector or with the previous one. The two part ways at an
avoided crossing, so both are followed.
"""

from __future__ import annotations

import numpy as np
import xarray as xr
from matplotlib.figure import SubFigure

import bimcore
from bimcore import flow, shapes
from bimcore.base.arrays import Reals
from bimcore.base.style import CLASS_COLOURS
from bimcore.flow.family import make_family
from bimcore.paper.section import Claim, Data, Section, complex_plane, draw_density, judge
from bimcore.report.style import Plate, page_figure
from bimcore.states.eigenfunction import layer_field

PRINTED_START = 20.725
"""The k at which the paper starts to follow an eigenvalue round the unit circle."""
PRINTED_END = 24.175
"""The k at which, by the paper, it has come round once."""
STEP = 0.025
"""The step in k."""
PICTURES = 7
CASES = ("first", "previous")
"""The vector with which overlaps are taken."""
_BILLIARD = shapes.quadrupole(0.1)


def measure(rule: str) -> xr.Dataset:
    """From the level nearest the paper's start to the one that the same vector next reaches."""
    first = _level_near(PRINTED_START, "all")
    start, symmetry = float(first.k), str(first.symmetry.values)
    ahead = _follow(np.arange(start, PRINTED_END + 0.2, STEP), symmetry, rule)
    end = float(_level_near(np.interp(2 * np.pi, ahead.phase, ahead.k), symmetry).k)

    cycle = _follow(np.linspace(start, end, round((end - start) / STEP) + 1), symmetry, rule)
    shown = np.linspace(0, cycle.sizes["k"] - 1, PICTURES).round().astype(int)
    return cycle.drop_dims("node").assign(density=_densities(cycle.isel(k=shown)))


def _level_near(k: float, symmetry: str) -> xr.Dataset:
    levels = bimcore.solve(_BILLIARD, (k - 0.2, k + 0.2), symmetry=symmetry, tolerance=1e-9)
    return levels.isel(level=abs(levels.k.values - k).argmin())


def _follow(k: Reals, symmetry: str, rule: str) -> xr.Dataset:
    """The flow of the eigenvalue that starts at 1."""
    traced = flow.trace(_BILLIARD, k, against=rule, functions=True, symmetry=symmetry)
    return traced.isel(mode=abs(traced.eigenvalue[0].values - 1).argmin())


def _densities(steps: xr.Dataset) -> xr.DataArray:
    """|ψ|² of each step's boundary function, which need not belong to a level."""
    family = make_family(_BILLIARD, float(steps.k[-1]), steps.symmetry, steps.boundary, None)
    nodes, own = family.nodes, family.nodes.images[0]
    x, y = np.linspace(-1.1, 1.1, 221), np.linspace(-0.92, 0.92, 185)
    vectors = (steps.boundary_function.values * np.sqrt(nodes.weight))[:, own]
    fields = [
        layer_field(nodes, family.symmetry, k, vector, x + 1j * y[:, None])
        for k, vector in zip(steps.k.values, vectors, strict=True)
    ]
    return xr.DataArray(np.abs(fields) ** 2, {"picture": steps.k.values, "y": y, "x": x})


def present(data: Data) -> Section:
    cycle, other = (data[rule] for rule in CASES)
    k, error = cycle.k.values, cycle.boundary_error.values
    turns, kept = float(cycle.phase[-1]) / (2 * np.pi), float(cycle.overlap[-1])
    ends = max(error[0], error[-1])
    misses = abs(k[0] - PRINTED_START), abs(k[-1] - PRINTED_END)
    claims = [
        Claim(
            "Largest overlap follows a state through a whole quantization cycle, so it has an "
            "identity even between levels.",
            f"By overlap with the first vector, λ makes {turns:.6f} turns from one refined level "
            f"to another, and the last overlap is {kept:.2f}. Followed from step to step instead, "
            f"the state changes at an avoided crossing, and ends at {float(other.k[-1]):.4f} with "
            f"an overlap of {float(other.overlap[-1]):.2f}.",
            judge(abs(turns - 1) < 1e-6 and kept > 0.7),
        ),
        Claim(
            "The error on the wall, B, vanishes where the state is quantized.",
            f"B is at most {ends:.0e} at the two levels, and rises to {error.max():.2f} between.",
            judge(ends < 1e-10 * error.max()),
        ),
        Claim(
            f"The cycle runs from a level at kR = {PRINTED_START} to one at {PRINTED_END}, in "
            f"steps of {STEP}.",
            f"It runs from {k[0]:.4f}, the level nearest that start, to {k[-1]:.4f}. These are "
            f"{misses[0] / STEP:.1f} and {misses[1] / STEP:.1f} steps from the paper's.",
            judge(max(misses) < STEP, min(misses) < STEP),
        ),
    ]

    figure = page_figure(4.9)
    rows = figure.add_gridspec(3, 1, height_ratios=(1, 1, 2))
    *strips, below = (figure.add_subfigure(rows[row]) for row in range(3))
    plane, wall = below.subplots(1, 2, width_ratios=(1, 1.7))
    for strip, rule, colour, line in zip(strips, CASES, CLASS_COLOURS, ("-", "--"), strict=False):
        path = data[rule]
        _draw_strip(strip, path.density)
        strip.suptitle(f"By overlap with the {rule} vector", color=colour, fontsize=8)
        style = {
            "color": colour,
            "markersize": 3,
            "markevery": np.searchsorted(path.k.values, path.picture.values),
        }
        plane.plot(path.eigenvalue.real, path.eigenvalue.imag, f"o{line}", **style)
        wall.plot(path.k, path.boundary_error, f"o{line}", **style)
    complex_plane(plane)
    wall.set(xlabel="kR", ylabel="boundary error B")
    caption = (
        f"An {cycle.symmetry} state of the quadrupole with ε = 0.1. Above, |ψ|² at {PICTURES} "
        "steps, each on its own scale; the first and last are levels. Below, with those steps as "
        "dots: λ, which runs counter-clockwise from 1, and B, the mean of |ψ|² on the wall."
    )
    return Section("One quantization cycle", claims, [Plate("cycle", caption, figure)])


def _draw_strip(strip: SubFigure, densities: xr.DataArray) -> None:
    for ax, density in zip(strip.subplots(1, len(densities)), densities, strict=True):
        draw_density(ax, density, _BILLIARD)
        ax.set_title(f"kR = {float(density.picture):.2f}", fontsize=7, pad=2)
        ax.set_axis_off()
