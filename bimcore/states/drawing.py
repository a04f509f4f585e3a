"""The pictures of a state: its density in the billiard, and its Husimi function."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from xarray import DataArray, Dataset

from bimcore.base.arrays import Array, Reals
from bimcore.base.errors import InputError
from bimcore.base.style import ACCENT, axes_or_new
from bimcore.classical import drawing as classical
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.drawing import draw_billiard
from bimcore.geometry.symmetric_region import SymmetricRegion

ORBIT_COLOURS = ("#009E73", "#E69F00", "#CC79A7", "#56B4E9")
"""The first shows against every colour of both pictures."""
OPAQUE = 0.2
"""From this share of its top on, the Husimi function hides the section."""
PAIR = {"field": 7 * 5 / 9, "husimi": 7 * 4 / 9}
"""The inches of the density and of the Husimi function, which share seven side by side."""
SCREEN = 1.25
"""How much larger than on a page a figure is on a screen, where the type is larger."""


def pair_height(x: Reals, y: Reals) -> float:
    """Inches for the two pictures side by side, when they are seven wide."""
    return min(max(0.6 + 3.2 * len(y) / len(x), 2.2), 3.2)


def side_by_side(figure: FigureBase, widths: Mapping[str, float]) -> list[Axes]:
    """Axes for the named pictures, in the ratios of their widths."""
    grid = figure.add_gridspec(1, len(widths), width_ratios=list(widths.values()))
    return [figure.add_subplot(grid[i], polar=name == "far-field") for i, name in enumerate(widths)]


def axes_for(ax: Any, widths: Mapping[str, float], height: float) -> dict[str, Axes]:
    """The user's axes, or new ones, for each picture. One axes gets only the first picture."""
    if ax is None:
        from matplotlib import pyplot

        size = SCREEN * sum(widths.values()), SCREEN * height
        ax = side_by_side(pyplot.figure(figsize=size, layout="constrained"), widths)
    if not isinstance(ax, list | tuple | np.ndarray):
        return {next(iter(widths)): axes_or_new(ax)}
    if len(ax) != len(widths):
        raise InputError(f"ax: expected one axes, or one for each of {', '.join(widths)}")
    return {name: axes_or_new(one) for name, one in zip(widths, ax, strict=True)}


def describe(k: float, symmetry: str, index: int) -> str:
    """Such as ``k = 3.6405, odd-odd, index 1``."""
    facts = [f"k = {k:.8g}"]
    facts += [symmetry] if symmetry != "none" else []
    facts += [f"index {index}"] if index else []
    return ", ".join(facts)


def draw_field(
    ax: Axes, billiard: Billiard, x: Reals, y: Reals, psi: Array, *, signed: bool, flat: bool
) -> None:
    """A state at the middles of square pixels. A ``flat`` state is not black."""
    half = (x[-1] - x[0]) / (len(x) - 1) / 2
    top = brightest(abs(psi.real if signed else psi)) * (2**0.5 if flat and not signed else 1)
    extent = x[0] - half, x[-1] + half, y[0] - half, y[-1] + half
    draw_density(ax, billiard, psi, extent, top, signed)


def draw_density(
    ax: Axes,
    walls: SymmetricRegion,
    psi: Array,
    extent: tuple[float, float, float, float],
    top: float,
    signed: bool,
    fill: bool = False,
) -> None:
    """|ψ|², or Re ψ if ``signed``, up to |ψ| = ``top``, and a dot where s starts on each wall."""
    ax.imshow(
        psi.real if signed else abs(psi) ** 2,
        cmap="RdBu_r" if signed else "bone_r",
        vmin=-top if signed else 0,
        vmax=top if signed else top**2,
        origin="lower",
        extent=extent,
        interpolation_stage="data",
    )
    draw_billiard(ax, walls, fill=fill, mirrors=False)
    starts = np.array([loop[0].ends[0] for loop in walls.loops])
    ax.plot(starts.real, starts.imag, "o", color=ACCENT, markersize=3, zorder=4)
    ax.set(xlabel="x", ylabel="y")


def draw_husimi(
    ax: Axes,
    billiard: Billiard,
    husimi: Array,
    localisation: float,
    section: DataArray | None = None,
) -> None:
    """The Husimi function, given along p and s. A classical section shows where it is faint."""
    ax.set_title(f"Husimi function, covering {localisation:.0%} of the section", fontsize="medium")
    top = max(husimi.max(), 2 * husimi.mean())  # a flat function is not drawn all black
    if section is not None:
        classical.draw_section(ax, billiard, section)
    ax.imshow(
        husimi,
        cmap="magma_r",
        vmin=0,
        vmax=top,
        alpha=None if section is None else np.clip(husimi / (OPAQUE * top), 0, 1),
        origin="lower",
        extent=(0, billiard.perimeter, -1, 1),
        aspect="auto",
    )
    classical.label_section(ax, billiard)


def draw_orbits(left: Axes, right: Axes | None, paths: list[Dataset]) -> None:
    """The orbits over the density, and their bounces over the Husimi function."""
    classical.draw_paths(left, paths, ORBIT_COLOURS)
    if right is not None:
        classical.draw_bounces(right, paths, ORBIT_COLOURS)


def brightest(sizes: Array) -> float:
    """The top of the colour scale, which a few peaks may exceed lest all else be pale."""
    inside = sizes[sizes > 0]
    return float(np.quantile(inside, 0.995)) if inside.size else 1.0
