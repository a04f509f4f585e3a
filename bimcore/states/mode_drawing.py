"""The pictures of a mode of open cavities: its field, its far field and its Husimi function."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from xarray import DataArray

from bimcore.base.arrays import Reals
from bimcore.base.style import CLASS_COLOURS
from bimcore.geometry.loops import polyline
from bimcore.states.drawing import brightest, draw_density
from bimcore.states.husimi import cell_middles, wall_ends
from bimcore.states.mode_field import ModeField

_MARGIN = 0.25
"""How much of the plane is shown round the walls, as a share of their diameter."""
_PIXELS_PER_WAVELENGTH = 7
_FEWEST_DEFAULT_PIXELS = 300
_MOST_DEFAULT_PIXELS = 1200
_LEAST_BOOST = 4
"""The outside is brightened if it is at least so many times fainter than the inside."""
_MOST_BOOST = 1e10
"""More would show only the errors."""


def draw_field(ax: Axes, field: ModeField, title: str, signed: bool, pixels: int | None) -> None:
    """The mode in and round the walls. A faint outside is brightened."""
    whole = field.arrangement
    wall = np.concatenate([polyline(loop) for loop in whole.loops]) - whole.centre
    halves = np.array([abs(wall.real).max(), abs(wall.imag).max()]) + _MARGIN * whole.diameter
    waves = halves.max() * field.k.real * max(n.real for n in whole.indices) / math.pi
    by_k = np.clip(_PIXELS_PER_WAVELENGTH * waves, _FEWEST_DEFAULT_PIXELS, _MOST_DEFAULT_PIXELS)
    counts = np.maximum(np.rint((pixels or by_k) * halves / halves.max()), 2).astype(int)
    x, y = (cell_middles(2 * half, n) - half for half, n in zip(halves, counts, strict=True))
    points = whole.centre + x + 1j * y[:, None]
    psi = field.anywhere(points.ravel()).reshape(points.shape)
    outside = whole.region_of(points) == 0
    top = brightest(abs(psi[outside if whole.hard else ~outside]))
    rim = max(abs(psi[[0, -1]]).max(), abs(psi[:, [0, -1]]).max())
    if not whole.hard and (boost := min((top / rim) ** 2, _MOST_BOOST)) >= _LEAST_BOOST:
        boost = float(f"{boost:.0e}")
        psi[outside] *= math.sqrt(boost)
        title += f", outside × {boost:g}"
    low, high = whole.centre - complex(*halves), whole.centre + complex(*halves)
    extent = low.real, high.real, low.imag, high.imag
    draw_density(ax, whole, psi, extent, top, signed, fill=whole.hard)
    ax.set(xlim=extent[:2], ylim=extent[2:])
    ax.set_title(title, fontsize="medium")


def draw_far_field(ax: Axes, angles: Reals, intensity: Reals, directionality: float) -> None:
    """The intensity in each direction."""
    if ax.name == "polar":
        ax.fill(angles, intensity, color=CLASS_COLOURS[0], linewidth=0.5)
        ax.set(yticks=[], xticks=np.arange(4) * math.pi / 2)
    else:
        ax.fill_between(np.degrees(angles), intensity, color=CLASS_COLOURS[0], linewidth=0.5)
        ax.set(xlabel="angle in degrees", ylabel="intensity over its mean", xlim=(0, 360))
    ax.set_ylim(0, 1.05 * intensity.max())
    ax.set_title(f"Far field, directionality {directionality:.2f}", fontsize="medium")


def draw_husimi(ax: Axes, field: ModeField, husimi: DataArray) -> None:
    """A Husimi function, with its critical lines dashed, and a line between walls."""
    ends = wall_ends(field.arrangement)
    extent = (0, ends[-1], -1, 1)
    ax.imshow(husimi.values.T, cmap="magma_r", vmin=0, origin="lower", extent=extent, aspect="auto")
    for sign in (-1, 1):
        ax.plot(husimi["s"], sign * husimi["critical"], color=CLASS_COLOURS[0], linestyle="--")
    for end in ends[1:-1]:
        ax.axvline(end, color="black", linewidth=0.6)
    ax.set(xlabel="arclength s", ylabel="p = sin χ")
    ax.set_title(husimi.attrs["long_name"], fontsize="medium")
