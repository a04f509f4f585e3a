"""The state that belongs to a stored level."""

from __future__ import annotations

import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from bimcore.base.arguments import number, require
from bimcore.base.arrays import Array, Reals
from bimcore.base.errors import BimcoreWarning, InputError
from bimcore.geometry.along_wall import parameters_at
from bimcore.geometry.billiard import Billiard
from bimcore.solver.problem import Problem
from bimcore.spectrum.boxes import holds_resonances
from bimcore.states.checks import along_arclength, checked_cells, checked_points
from bimcore.states.eigenfunction import Constant, Eigenfunctions, along_wall
from bimcore.states.fields import Folded
from bimcore.states.grids import grids_for, picture_of
from bimcore.states.husimi import cell_counts, cells_of, covered_share, labelled
from bimcore.states.lookup import TOLERANCES, identify, look_up, states_in
from bimcore.states.mode import Mode, mode_of
from bimcore.states.selection import select_one
from bimcore.states.settings import FEWEST_PIXELS, MOST_PIXELS
from bimcore.states.stored import Stored

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray, Dataset

DOUBTFUL_ERROR = 1e-7
"""A level with a larger error, in mean spacings, has a state that may miss 1e-4."""


class State:
    """An eigenfunction, normalised to one over the whole billiard. `state` makes it.

    It is real, except in a class of rotations that has a partner, such as ``m1`` of a threefold
    billiard. The states of two partners are each other's conjugates.

    The arclength s starts at ``boundary_point(0)`` and goes anticlockwise round the outer wall,
    and then clockwise round each hole in turn. It is taken modulo the perimeter.

    Attributes
    ----------
    k, symmetry, index
        Those of the stored level. An unrefined k is refined first.
    billiard, boundary
        The billiard, and the kind of its walls.
    warnings
        Any cause to doubt the accuracy.
    """

    def __init__(
        self,
        problem: Problem,
        k: float,
        index: int,
        function: Eigenfunctions | Constant,
        doubtful: bool = False,
    ) -> None:
        self.billiard: Billiard = problem.billiard
        self.boundary: Any = problem.boundary
        self.symmetry: str = problem.symmetry
        self.index, self.k = int(index), float(k)
        self._problem, self._function = problem, function
        if not problem.refine and isinstance(function, Eigenfunctions):
            self.k = float(function.k[0])
        self.warnings: tuple[str, ...] = (
            f"The state at k = {self.k:.10g} may err by more than 1e-4 of its size: "
            "a very thin gap or rounding limits the accuracy",
        ) * bool(doubtful)

    def __repr__(self) -> str:
        walls = self.boundary if isinstance(self.boundary, str) else self._problem.wall
        return f"<State of {self.billiard!r}: {walls}, {self.symmetry}, k = {self.k:.10g}>"

    def wavefunction(self, x: ArrayLike, y: ArrayLike) -> Array:
        """ψ at any points; 0 outside the billiard.

        Parameters
        ----------
        x, y
            The coordinates: numbers, or arrays that broadcast against each other.
        """
        points = checked_points(x, y)
        folded = Folded(self.billiard, self._problem.symmetry_class, points.ravel())
        return folded.unfold(self._function.fields.field(folded.distinct)).reshape(points.shape)[()]

    def boundary_function(self, s: ArrayLike) -> Array:
        """At arclengths ``s``: on Dirichlet walls the outward ∂ψ/∂n, and on any others ψ.

        Parameters
        ----------
        s
            Arclengths along the walls, in an array of any shape.
        """
        return along_arclength(self._function.boundary_functions, s)[..., 0][()]

    def boundary_point(self, s: ArrayLike) -> tuple[Reals, Reals]:
        """The x and y of the wall at arclengths ``s``.

        Parameters
        ----------
        s
            Arclengths along the walls, in an array of any shape.
        """
        curves = [piece.point for piece in self.billiard.pieces]
        z = along_arclength(lambda s: along_wall(curves, *parameters_at(self.billiard, s)), s)
        return z.real[()], z.imag[()]

    def husimi(self, cells: tuple[int, int] | None = None) -> DataArray:
        """The Poincaré–Husimi function over arclength ``s`` and momentum ``p``, with integral 1.

        It is given at the middles of equal cells of [0, perimeter] × [−1, 1].

        Parameters
        ----------
        cells
            The numbers of cells along s and p. By default they follow k.
        """
        perimeter = self.billiard.perimeter
        cells = cell_counts(self.billiard, self.k) if cells is None else checked_cells(cells)
        s, p = cells_of(perimeter, *cells)
        values = self._function.husimi(s, len(p))
        found = labelled(values / (2 * perimeter * values.mean()), s, p, "Poincaré–Husimi function")
        return found.assign_attrs(localisation=covered_share(values))

    @cached_property
    def localisation(self) -> float:
        """The share of phase space that `husimi` covers: exp(−∫ H ln H) / (2·perimeter).

        Despite its name it is largest, near 1, for the least localised state.
        """
        return float(self.husimi().attrs["localisation"])

    def plot(
        self,
        ax: Axes | tuple[Axes, Axes] | None = None,
        *,
        signed: bool = False,
        pixels: int | None = None,
        orbit: Dataset | None = None,
        section: DataArray | bool = False,
    ) -> Axes:
        """Draw the density |ψ|², beside the Husimi function.

        Parameters
        ----------
        ax
            One axes, for the density alone, or a pair, for both pictures. By default a new figure
            with both is made.
        signed
            Whether to draw ψ itself, in red and blue, instead of its square. Of a complex state,
            the real part is drawn.
        pixels
            Points along the billiard's longer side. By default there are ten to a wavelength,
            but at least 600 and at most 4000.
        orbit
            Orbits to draw over both pictures, from `bimcore.classical.orbit` or
            `bimcore.classical.periodic_orbits`.
        section
            Whether the classical section lies under the Husimi function, blue where the motion is
            regular. It may also be a result of `bimcore.classical.section`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the density. Their ``figure`` holds both pictures.
        """
        from bimcore.classical.drawing import paths_of, section_of
        from bimcore.states import drawing

        if pixels is not None:
            pixels = round(number("pixels", pixels))
            limits = f"from {FEWEST_PIXELS} to {MOST_PIXELS}"
            require(FEWEST_PIXELS <= pixels <= MOST_PIXELS, "pixels", pixels, limits)
        paths, chaotic = paths_of(self.billiard, orbit), section_of(self.billiard, section)
        grids = grids_for(self.billiard, self.k, pixels)
        axes = drawing.axes_for(ax, drawing.PAIR, drawing.pair_height(grids.x, grids.y))
        left, right = axes["field"], axes.get("husimi")
        if right is None and chaotic is not None:
            raise InputError("section: it lies under the Husimi function, so ax must be a pair")
        drawing.draw_orbits(left, right, paths)
        psi = picture_of(self.wavefunction, grids)
        drawing.draw_field(
            left, self.billiard, grids.x, grids.y, psi, signed=signed, flat=self.k == 0
        )
        left.set_title(drawing.describe(self.k, self.symmetry, self.index), fontsize="medium")
        if right is not None:
            husimi = self.husimi()
            share = husimi.attrs["localisation"]
            drawing.draw_husimi(right, self.billiard, husimi.values.T, share, chaotic)
        return left


def state(
    spectrum: Dataset,
    position: int | None = None,
    *,
    k: float | None = None,
    index: int | None = None,
    symmetry: str | None = None,
) -> State | Mode:
    """The state of a level, or the mode of a resonance, by ``position``, ``k`` or ``index``.

    Only a narrow window about the level is solved again. The same level always gives the same
    function, and the members of a multiplet are orthonormal.

    Parameters
    ----------
    spectrum
        From `bimcore.solve`, `bimcore.resonances` or `bimcore.open`, or any selection from one.
    position
        The level's position along ``level``, from 0. A negative one counts from the end.
    k
        Take the level nearest to this wavenumber. For a resonance it is Re k, or the complex k.
    index
        Take the level of this rank in its class, from 1.
    symmetry
        The class in which ``k`` or ``index`` is looked up. ``index`` needs it if several classes
        have a level of that rank.

    Returns
    -------
    State or Mode
        The eigenfunction or the mode, which can be evaluated anywhere, and drawn.

    Examples
    --------
    The ground state of the unit square is 2·cos πx·cos πy, at k = π√2.

    >>> import bimcore
    >>> spectrum = bimcore.solve(bimcore.shapes.rectangle(1, 1), first=3)
    >>> ground = bimcore.state(spectrum, index=1, symmetry="even-even")
    >>> print(f"{ground.k:.5f} {ground.wavefunction(0, 0):.3f}")
    4.44288 2.000
    """
    if holds_resonances(getattr(spectrum, "attrs", {})):
        return mode_of(spectrum, position, k, index, symmetry)
    position = select_one(spectrum, position, k, index, symmetry)
    return warned(solved_state(*look_up(spectrum, position)))


def warned(found: State) -> State:
    """A state, once its warnings are issued to the caller's caller."""
    for note in found.warnings:
        warnings.warn(note, BimcoreWarning, stacklevel=3)
    return found


def solved_state(stored: Stored, own: int, tolerances: tuple[float, ...] = TOLERANCES) -> State:
    """The state of one of a window's stored levels, from solving the window again."""
    problem, k, index = stored.problem, stored.k[own], stored.index[own]
    if k == 0:
        return State(problem, k, index, Constant(problem.billiard))
    states = states_in(problem, stored.window, tolerances)
    level = identify(stored, own, states)
    doubtful = states.levels.k_error[level] > DOUBTFUL_ERROR * problem.spacing(k)
    return State(problem, k, index, states.eigenfunctions.of([level]), doubtful)
