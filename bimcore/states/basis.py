"""Every state of a spectrum at once: fields, matrix elements and the evolution of a function."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, overload

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, DTypeLike

from bimcore.base.arguments import positive
from bimcore.base.arrays import Array, Complexes
from bimcore.base.errors import BimcoreWarning, InputError
from bimcore.base.machine import machine_memory
from bimcore.base.wording import counted, size
from bimcore.spectrum.dataset import billiard_of, problem_of
from bimcore.spectrum.interactive import as_spectrum
from bimcore.states import integrals
from bimcore.states.checks import along_arclength, checked_points, checked_reals
from bimcore.states.fields import Folded
from bimcore.states.kept import STATE, Block, KeptWindows
from bimcore.states.lookup import checked_position
from bimcore.states.solving import LOOSEST
from bimcore.states.state import State, warned

Function = Callable[[Array, Array], ArrayLike] | str
_HELD = 0.999
"""A basis holds a function if it has this share of its squared norm."""
_NEGLIGIBLE = 1e-9
"""States whose coefficients are under this share of the largest are left out of an evolution."""
_WORKING_COPIES = 3
"""A block's values are in memory so many times over while they are put in their place."""


class Basis:
    """The states of a spectrum, orthonormal over the whole billiard. `basis` makes it.

    ``basis[i]`` is the `State` at position i. A slice, a list or a mask gives a smaller basis.
    Every result lies along ``level``, with the coordinates ``k``, ``symmetry`` and ``index``. It is
    NaN for a level that has no state, such as one that ``where`` has masked.

    Attributes
    ----------
    spectrum
        The levels.
    billiard
        Their billiard.
    """

    def __init__(self, levels: xr.Dataset, kept: KeptWindows) -> None:
        self.spectrum = as_spectrum(levels.drop_vars(STATE))
        self.billiard = billiard_of(levels)
        self._levels, self._windows, self._places = levels, kept, levels[STATE].values
        self._labels = {name: levels[name].values for name in ("k", "symmetry", "index")}
        names = np.unique(self._labels["symmetry"][self._places >= 0]).tolist()
        self._problems = {name: problem_of(levels, name) for name in names}
        is_complex = not all(p.operator.is_real(p.symmetry_class) for p in self._problems.values())
        self._kind = np.dtype(complex if is_complex else float)

    def __len__(self) -> int:
        return len(self._places)

    def __repr__(self) -> str:
        return f"<Basis of {self.billiard!r}: {counted(len(self), 'state')}>"

    def __iter__(self) -> Iterator[State]:
        return (self[position] for position in range(len(self)))

    @overload
    def __getitem__(self, position: int) -> State: ...
    @overload
    def __getitem__(self, position: slice | list[int] | Array | xr.DataArray) -> Basis: ...
    def __getitem__(self, position: Any) -> State | Basis:
        if isinstance(position, slice) or np.ndim(position):
            try:
                rows = np.arange(len(self))[position]
            except IndexError as error:
                raise InputError(f"position: {error}") from None
            return Basis(self._levels.isel(level=rows), self._windows)
        row = checked_position(position, len(self))
        k, symmetry, index = (values[row] for values in self._labels.values())
        if (place := self._places[row]) < 0:
            raise InputError(f"position: {row}, with k = {k:.10g}, has no state in this basis")
        problem = self._problems[symmetry]
        doubtful = self._windows.states["k_error"][place] > LOOSEST * problem.spacing(k)
        function = self._windows.read(problem, np.array([place]))
        return warned(State(problem, k, np.nan_to_num(index), function, doubtful))

    def wavefunctions(self, x: ArrayLike, y: ArrayLike) -> xr.DataArray:
        """Every ψ at any points, and 0 outside the billiard: along ``level``, then the points.

        Parameters
        ----------
        x, y
            The coordinates: numbers, or arrays that broadcast against each other.
        """
        return self._fields(checked_points(x, y), gradient=False)

    def gradients(self, x: ArrayLike, y: ArrayLike) -> xr.DataArray:
        """The gradients of the `wavefunctions`, with a last dimension ``axis``: x, then y.

        Parameters
        ----------
        x, y
            The coordinates: numbers, or arrays that broadcast against each other.
        """
        found = self._fields(checked_points(x, y), gradient=True)
        return found.assign_coords(axis=["x", "y"])

    def boundary_functions(self, s: ArrayLike) -> xr.DataArray:
        """Every `State.boundary_function`: along ``level``, then the arclengths.

        Parameters
        ----------
        s
            Arclengths along the walls, in an array of any shape.
        """
        s = checked_reals("s", s)
        out = self._result(s.shape, self._kind)
        for block in self._blocks:
            values = along_arclength(block.boundary_functions, s)
            out[block.rows] = np.moveaxis(values, -1, 0)
        return self._labelled(out, "boundary_function", *_point_dims(s))

    def matrix(self, f: Function, band: float | None = None) -> xr.DataArray:
        """⟨ψm|f|ψn⟩ along ``level`` and ``other``, within and between classes.

        Parameters
        ----------
        f
            A function that takes arrays x and y; or ``"x"``, ``"y"``, ``"px"`` or ``"py"``, where
            p = −i∇. The attribute ``quadrature_error`` estimates the error that a jump or a kink
            in a function leaves, as a share of its size.
        band
            If it is given, the elements with |km − kn| > band are NaN, and are not computed.
        """
        reach = math.inf if band is None else positive("band", band, or_zero=True)
        _refuse_too_large((len(self), len(self)), self._kind, integrals.WORK_BYTES)
        operator = integrals.sample(f, self._blocks, states=2)
        out, values = self._elements((len(self),), operator)
        out[:] = 0
        integrals.fill_matrix(f, operator, self._blocks, reach, values)
        k = np.where(self._places < 0, np.nan, self._labels["k"])
        for row, own in zip(out, k, strict=True):
            row[~(abs(k - own) <= reach)] = np.nan
        others = {f"other_{name}": ("other", values) for name, values in self._labels.items()}
        return self._finished(out, operator, "matrix", "other").assign_coords(others)

    def diagonal(self, f: Function) -> xr.DataArray:
        """⟨ψn|f|ψn⟩ along ``level``. Only a few states are in memory at a time.

        Parameters
        ----------
        f
            As in `matrix`.
        """
        operator = integrals.sample(f, self._blocks, states=2)
        out, values = self._elements((), operator)
        integrals.fill_diagonal(operator, self._blocks, values)
        return self._finished(out, operator, "diagonal")

    def expand(self, f: Function) -> xr.DataArray:
        """⟨ψn|f⟩ along ``level``. Its attribute ``captured`` is Σ|⟨ψn|f⟩|² over ∫|f|² dA.

        Parameters
        ----------
        f
            A function that takes arrays x and y. It may be complex.

        Warns
        -----
        BimcoreWarning
            If less than 99.9% is captured.
        """
        return self._expanded(f)

    def evolve(self, f: Function, t: ArrayLike, x: ArrayLike, y: ArrayLike) -> xr.DataArray:
        """Σ ⟨ψn|f⟩·exp(−i·kn²·t)·ψn(x, y): along ``time``, then the points.

        That solves Schrödinger's equation with ħ = 2m = 1, so a packet at k moves at the speed 2k.
        It has the attribute ``captured``, and warns, as `expand` does.

        Parameters
        ----------
        f
            The wavefunction at t = 0, as in `expand`.
        t
            A list of times. For a single number the result has no dimension ``time``.
        x, y
            The coordinates: numbers, or arrays that broadcast against each other.
        """
        t, points = checked_reals("t", t), checked_points(x, y)
        if t.ndim > 1 or not np.isfinite(t).all():
            raise InputError("t: should be a finite time, or a flat list of them")
        _refuse_too_large(
            (t.size, points.size), complex, _WORKING_COPIES * 16 * t.size * points.size
        )
        expansion = self._expanded(f)
        amplitudes = np.where(self._counted, expansion.values, 0)
        least = _NEGLIGIBLE * abs(amplitudes).max()
        out = np.zeros((points.size, t.size), complex)
        for problem, blocks in integrals.by_class(self._blocks).items():
            folded = Folded(self.billiard, problem.symmetry_class, points.ravel())
            total = np.zeros((len(folded.distinct), t.size), complex)
            for block in blocks:
                if abs(own := amplitudes[block.rows, None]).max() > least:
                    turned = own * np.exp(-1j * np.outer(block.k**2, t))
                    total += block.fields().field(folded.distinct) @ turned
            out += folded.unfold(total)
        dims = ("time",) * t.ndim
        return xr.DataArray(
            out.T.reshape(t.shape + points.shape),
            {"time": (dims, t)},
            (*dims, *_point_dims(points)),
            "wavefunction",
            expansion.attrs,
        )

    def _expanded(self, f: Function) -> xr.DataArray:
        function = integrals.sample(f, self._blocks, states=1)
        if not (norm := integrals.squared_norm(function)):
            raise InputError("f: is 0 at every point of the billiard's quadrature")
        out, values = self._elements((), function)
        integrals.fill_coefficients(function, self._blocks, values)
        captured = float((abs(out[self._counted]) ** 2).sum() / norm)
        if captured < _HELD:
            warnings.warn(
                f"The basis holds only {captured:.2%} of the function's norm. It needs a wider "
                "range of k or more classes, or the function does not meet the walls' condition.",
                BimcoreWarning,
                stacklevel=3,
            )
        return self._finished(out, function, "coefficient").assign_attrs(captured=captured)

    @cached_property
    def _blocks(self) -> list[Block]:
        """The levels that have states, a class at a time."""
        blocks = []
        for name, problem in self._problems.items():
            rows = np.flatnonzero((self._labels["symmetry"] == name) & (self._places >= 0))
            blocks += self._windows.blocks(problem, rows, self._places)
        return blocks

    @cached_property
    def _counted(self) -> Array:
        """Which levels count in a sum over the states: one that was selected twice counts once."""
        first = np.zeros(len(self), bool)
        for block in self._blocks:
            first[block.rows[np.unique(self._places[block.rows], return_index=True)[1]]] = True
        return first

    def _fields(self, points: Complexes, gradient: bool) -> xr.DataArray:
        out = self._result(points.shape + (2,) * gradient, self._kind)
        for problem, blocks in integrals.by_class(self._blocks).items():
            folded = Folded(self.billiard, problem.symmetry_class, points.ravel())
            for block in blocks:
                states = block.fields()
                evaluate = states.gradient if gradient else states.field
                values = folded.unfold(evaluate(folded.distinct))
                out[block.rows] = values.swapaxes(0, 1).reshape(len(block.k), *out.shape[1:])
        name = "gradient" if gradient else "wavefunction"
        return self._labelled(out, name, *_point_dims(points), *("axis",) * gradient)

    def _result(self, shape: tuple[int, ...], kind: DTypeLike) -> Array:
        """An array of NaN with this shape for each level."""
        widest = max((len(block.k) for block in self._blocks), default=0)
        work = _WORKING_COPIES * widest * math.prod(shape) * np.dtype(kind).itemsize
        _refuse_too_large((len(self), *shape), kind, work)
        return np.full((len(self), *shape), np.nan, kind)

    def _elements(self, shape: tuple[int, ...], operator: integrals.Sampled) -> tuple[Array, Array]:
        """A result, and the part of it that takes the integrals."""
        kind = np.result_type(self._kind, operator.values)
        out = self._result(shape, complex if operator.is_derivative else kind)
        return out, out if out.dtype == kind else out.real

    def _finished(
        self, out: Array, operator: integrals.Sampled, name: str, *dims: str
    ) -> xr.DataArray:
        if operator.is_derivative:
            out *= -1j
        return self._labelled(out, name, *dims).assign_attrs(quadrature_error=operator.error)

    def _labelled(self, values: Array, name: str, *dims: str) -> xr.DataArray:
        labels = {name: ("level", values) for name, values in self._labels.items()}
        return xr.DataArray(values, {**self.spectrum.coords, **labels}, ("level", *dims), name)


def _point_dims(points: Array) -> tuple[str, ...]:
    return ("point",) if points.ndim == 1 else tuple(f"point_{i}" for i in range(points.ndim))


def _refuse_too_large(shape: tuple[int, ...], kind: DTypeLike, work: float) -> None:
    if (needed := math.prod(shape) * np.dtype(kind).itemsize) + work > machine_memory():
        raise InputError(
            f"The result, of {' × '.join(map(str, shape))} numbers, would take {size(needed)} of "
            f"memory and {size(work)} more to compute, where there is {size(machine_memory())}. "
            "Take the points, or the levels, a part at a time: basis[:1000] is a basis too."
        )
