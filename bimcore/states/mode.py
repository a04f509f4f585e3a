"""The mode that belongs to a resonance of open cavities."""

from __future__ import annotations

import cmath
import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bimcore.base.arguments import choice, number, real_array, whole_number
from bimcore.base.arrays import Complexes, Reals
from bimcore.base.errors import BimcoreWarning, InputError
from bimcore.cavity.traces import traces
from bimcore.spectrum.boxes import box_of
from bimcore.spectrum.interactive import class_names
from bimcore.states.checks import checked_cells, checked_points
from bimcore.states.husimi import cell_middles, cells_of, labelled
from bimcore.states.lookup import checked_position
from bimcore.states.mode_field import ModeField
from bimcore.states.mode_husimi import critical_lines, wall_husimi
from bimcore.states.settings import FEWEST_PIXELS, MOST_PIXELS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray, Dataset

PICTURES = {"field": 3.2, "far-field": 2.2, "husimi": 2.8}
"""The pictures of a mode, and their widths in inches."""
_HEIGHT = 3.0
_TOLERANCE = 1e-10
"""That to which a mode is solved again, whatever the store had."""
_ERRORS = 10
"""A stored resonance is within so many times its ``k_error`` of the true one."""
_SAME = 1e-8
"""Resonances within so many mean spacings are taken for one multiple resonance."""
_FAINTEST = 1e-9
"""A far field that is a smaller share of the terms that sum to it is lost in their errors."""
_FEWEST_ANGLES = 720
"""The directions in a pattern of emission, at low k."""
_ANGLES_PER_RADIAN = 8
"""At high k, those for each radian of phase across the cavities."""
_FEWEST_CELLS = (400, 201)
"""The cells of a Husimi function along s and p, at low k."""
_CELLS_PER_WIDTH = 3
"""At high k, those to the width of a coherent state."""


class Mode:
    """A resonant mode of open cavities, or of hard obstacles. `state` makes it.

    ψ is the electric field along the axis for TM, and the magnetic field for TE. It is complex, and
    scaled so that the mean of |ψ|² on the walls is 1. On Dirichlet walls that holds for ∂ψ/∂n over
    k. The arclength s goes anticlockwise round each wall in turn.

    Attributes
    ----------
    k, q, symmetry
        Those of the stored resonance.
    """

    def __init__(self, field: ModeField, k: complex, symmetry: str) -> None:
        self.k, self.q, self.symmetry = k, -k.real / (2 * k.imag), symmetry
        self._field, self._whole = field, field.arrangement

    def __repr__(self) -> str:
        return f"<Mode of {self._whole!r}: {self._whole.condition}, {self._title(', ')}>"

    def _title(self, between: str) -> str:
        named = "" if self.symmetry == "none" else f", {self.symmetry}"
        return f"k = {self.k.real:.8g} − {-self.k.imag:.4g}i{between}Q = {self.q:.3g}{named}"

    def wavefunction(self, x: ArrayLike, y: ArrayLike) -> Complexes:
        """ψ at any points, inside or outside. Far away it grows as exp(|Im k|·r)/√r.

        Parameters
        ----------
        x, y
            The coordinates: numbers, or arrays that broadcast against each other.
        """
        points = checked_points(x, y)
        values, finite = np.full(points.shape, complex(np.nan)), np.isfinite(points)
        values[finite] = self._field.anywhere(points[finite])
        return values[()]

    def far_field(self, angle: ArrayLike) -> Complexes:
        """The amplitude f of ψ → f(θ)·exp(i·n_outside·k·r)/√r. The intensity is |f|².

        Parameters
        ----------
        angle
            The directions θ, in radians from the x axis, in an array of any shape.
        """
        angles = real_array("angle", angle)
        self._pattern  # noqa: B018, which warns if the far field is too faint to compute
        return self._field.far_field(angles.ravel())[0].reshape(angles.shape)[()]

    @cached_property
    def _pattern(self) -> tuple[Reals, Reals]:
        """Equal steps in θ, and the intensity about the cavities' centre, with mean 1."""
        phase = abs(self._whole.indices[0] * self.k) * self._whole.diameter
        angles = cell_middles(math.tau, max(_FEWEST_ANGLES, round(_ANGLES_PER_RADIAN * phase)))
        amplitude, terms = self._field.far_field(angles, self._whole.centre)
        if abs(amplitude).max() < _FAINTEST * terms:
            warnings.warn(
                f"The mode at k = {self.k.real:.10g} radiates so little that its far field may be "
                "only the error of the computation",
                BimcoreWarning,
                stacklevel=4,
            )
        return angles, abs(amplitude) ** 2 / np.mean(abs(amplitude) ** 2)

    @property
    def _moment(self) -> complex:
        angles, intensity = self._pattern
        return complex(np.mean(intensity * np.exp(1j * angles)))

    @property
    def directionality(self) -> float:
        """|∫ I·exp(iθ) dθ| / ∫ I dθ: 0 for balanced emission, and 1 for one narrow beam.

        The intensity I is taken on a large circle about the cavities' centre.
        """
        return abs(self._moment)

    @property
    def direction(self) -> float:
        """The angle of ∫ I·exp(iθ) dθ, from −π to π: where the light goes on average."""
        return cmath.phase(self._moment)

    def husimi(
        self,
        cells: tuple[int, int] | None = None,
        *,
        side: str | None = None,
        wave: str = "incident",
    ) -> DataArray:
        """One of the four Husimi functions on the walls, over arclength ``s`` and momentum ``p``.

        All four are fluxes on one scale, on which the default one has integral 1. The coordinate
        ``critical`` has the |p| beyond which rays are totally reflected, or NaN where none is.

        Parameters
        ----------
        cells
            The numbers of cells along s and p. By default they follow k.
        side
            ``"inside"``, the default, or ``"outside"``, which is all that a hard obstacle has.
        wave
            ``"incident"`` for the waves that run towards the wall, or ``"emerging"``.
        """
        whole = self._whole
        sides = ("outside",) if whole.hard else ("inside", "outside")
        side = sides[0] if side is None else choice("side", side, sides)
        wave = choice("wave", wave, ("incident", "emerging"))
        s, p = cells_of(
            whole.perimeter, *(self._cells() if cells is None else checked_cells(cells))
        )
        values = main = wall_husimi(self._field, s, p, not whole.hard, True)
        if (side, wave) != (sides[0], "incident"):
            values = wall_husimi(self._field, s, p, side == "inside", wave == "incident")
        critical = critical_lines(self._field, s, side == "inside")
        values = values / (2 * whole.perimeter * main.mean())
        found = labelled(values, s, p, f"Husimi function, {wave} {side}")
        meaning = {"long_name": "sine of the critical angle"}
        return found.assign_coords(critical=("s", critical, meaning))

    def _cells(self) -> tuple[int, int]:
        kappa = self.k.real * max(n.real for n in self._whole.indices)
        widths = math.sqrt(math.tau * kappa * self._whole.perimeter * len(self._whole.loops))
        along, across = _CELLS_PER_WIDTH * widths, _CELLS_PER_WIDTH * widths / math.pi
        return max(_FEWEST_CELLS[0], round(along)), max(_FEWEST_CELLS[1], round(across))

    def plot(
        self,
        ax: Axes | Sequence[Axes] | None = None,
        *,
        picture: str | None = None,
        signed: bool = False,
        pixels: int | None = None,
    ) -> Axes:
        """Draw the intensity |ψ|², the far field and the Husimi function, side by side.

        Parameters
        ----------
        ax
            One axes for one picture, or three. By default a new figure is made. The far field is
            drawn round the circle on polar axes, and against the angle on others.
        picture
            Only ``"field"``, ``"far_field"`` or ``"husimi"``. On one axes it is by default the
            field.
        signed
            Whether to draw Re ψ, in red and blue, instead of the intensity.
        pixels
            Points along the longer side of the field's picture. By default they follow k.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the first picture. Their ``figure`` holds all.
        """
        from bimcore.states import mode_drawing as drawing
        from bimcore.states.drawing import axes_for

        if pixels is not None:
            pixels = whole_number("pixels", pixels, FEWEST_PIXELS, MOST_PIXELS)
        names = PICTURES if picture is None else [choice("picture", picture, PICTURES)]
        axes = axes_for(ax, {name: PICTURES[name] for name in names}, _HEIGHT)
        if "field" in axes:
            drawing.draw_field(axes["field"], self._field, self._title("\n"), signed, pixels)
        if "far-field" in axes:
            drawing.draw_far_field(axes["far-field"], *self._pattern, self.directionality)
        if "husimi" in axes:
            drawing.draw_husimi(axes["husimi"], self._field, self.husimi())
        return next(iter(axes.values()))


def mode_of(
    modes: Dataset, position: Any, k: Any = None, index: Any = None, symmetry: Any = None
) -> Mode:
    """The mode that the arguments of `bimcore.state` name."""
    for name in ("k", "k_error", "symmetry"):
        if name not in modes.variables or modes[name].ndim > 1:
            raise InputError(f"A mode needs resonances with the variable {name!r} along 'level'")
    roots, errors, classes = (np.atleast_1d(modes[n].values) for n in ("k", "k_error", "symmetry"))
    if index is not None or (position is None) == (k is None):
        raise InputError("position, k: name the mode by one of the two. A resonance has no index")
    if position is None:
        position = _nearest(modes, roots, classes, k, symmetry)
    elif symmetry is not None:
        raise InputError("symmetry: goes with k; a position counts all classes")
    own = checked_position(position, len(roots))
    if not np.isfinite(root := complex(roots[own])):
        raise InputError(f"position: {own} holds no resonance, but k = {roots[own]}")
    problem = replace(
        box_of(modes.attrs).problem(str(classes[own])), tolerance=_TOLERANCE, counts=False
    )
    slack = _ERRORS * (errors + errors[own]) + _SAME * problem.spacing(root.real)
    multiplet = np.flatnonzero((classes == classes[own]) & (abs(roots - root) <= slack)).tolist()
    found = sorted(traces(problem, root, len(multiplet)), key=lambda one: one.k.real)
    field = ModeField(problem, found[multiplet.index(own)])
    if abs(field.k - root) > slack[multiplet].max():
        raise InputError(
            f"Solving again finds no resonance of class {problem.symmetry} to go with the stored "
            f"k = {root:.10g}: it is false, doubled or altered."
        )
    return Mode(field, root, problem.symmetry)


def _nearest(modes: Dataset, roots: Complexes, classes: Any, k: Any, symmetry: Any) -> int:
    """The position of the resonance nearest to a complex k, or whose Re k is to a real one."""
    k = np.asarray(k)[()]
    real = number("k", k.real if np.iscomplexobj(k) else k)
    low, high = modes.attrs["k_min"], modes.attrs["k_max"]
    if not low <= real <= high:
        raise InputError(f"k: {real:g} is outside the range solved, {low:g} to {high:g}")
    distances = abs(roots - k) if np.iscomplexobj(k) else abs(roots.real - real)
    wanted = "all" if symmetry is None else np.asarray(symmetry)
    if (wanted := choice("symmetry", wanted, [*class_names(modes), "all"])) != "all":
        distances[classes != wanted] = np.nan
    if np.isnan(distances).all():
        raise InputError(f"k: there is no resonance to be nearest to {real:g}")
    return int(np.nanargmin(distances))
