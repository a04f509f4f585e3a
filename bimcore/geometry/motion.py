"""Moving walls: by a turn about the origin and then a shift, or by any affine map."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from bimcore.base import arguments as _check
from bimcore.base.errors import InputError
from bimcore.geometry.curves import Arc, Bezier, Cardioid, Line, Piece
from bimcore.geometry.fourier import Fourier
from bimcore.geometry.loops import Loop
from bimcore.geometry.polynomial import Polynomial

_Map = Callable[[complex], complex]

_FARTHEST = 1e4
"""The longest shift, in diameters. Beyond it the coordinates keep too few digits of the shape."""


class Motion(NamedTuple):
    """A turn by ``angle`` about the origin, and then a shift by (x, y)."""

    x: float = 0.0
    y: float = 0.0
    angle: float = 0.0

    @classmethod
    def checked(cls, x: Any = 0, y: Any = 0, angle: Any = 0) -> Motion:
        """The motion that a user's arguments describe."""
        return cls(_check.number("x", x), _check.number("y", y), _check.angle("angle", angle))

    @classmethod
    def from_spec(cls, spec: Any) -> Motion:
        """The motion that a config's ``moved`` describes."""
        if not isinstance(spec, Mapping):
            raise InputError(f"moved: must be a mapping such as {{x: 3, y: 0}}, not {spec!r:.60}")
        for key in spec.keys() - set(cls._fields):
            raise InputError(f"moved.{key}: unknown key. {_check.suggest(str(key), cls._fields)}")
        try:
            return cls.checked(**spec)
        except InputError as error:
            raise InputError(f"moved.{error}") from None

    def after(self, first: Motion) -> Motion:
        """The one motion that does ``first`` and then this."""
        shift = self.point(complex(first.x, first.y))
        return Motion(shift.real, shift.imag, first.angle + self.angle)

    def refuse_beyond(self, diameter: float) -> None:
        """Raise `InputError` if the shift would round away the form of so small a shape."""
        if math.hypot(self.x, self.y) > _FARTHEST * diameter:
            raise InputError(
                f"moved: a shift of over {_FARTHEST:g} diameters leaves too few digits of the shape"
            )

    def vector(self, v: complex) -> complex:
        """The image of a velocity or an offset."""
        return cmath.exp(1j * self.angle) * v

    def point(self, z: complex) -> complex:
        """The image of a point."""
        return self.vector(z) + complex(self.x, self.y)

    def loops(self, loops: Sequence[Loop]) -> tuple[Loop, ...]:
        """The image of each loop."""
        return tuple(mapped(loop, self.point, self.vector) for loop in loops)


def mapped(loop: Loop, point: _Map, vector: _Map) -> Loop:
    """The pieces, with the same parameters, under an affine map of points and of their differences.

    Only lines, arcs and Bézier curves may be sheared or mirrored.
    """

    def image(piece: Piece) -> Piece:
        match piece:
            case Line(start, end):
                return Line(point(start), point(end))
            case Arc(start, end, radius, tangent, sweep):
                return Arc(point(start), point(end), vector(radius), vector(tangent), sweep)
            case Bezier(controls):
                return Bezier(tuple(map(point, controls)))
            case Cardioid(cusp, size, sweep):
                return Cardioid(point(cusp), vector(size), sweep)
            case Polynomial(start, end, bulge):
                return Polynomial(point(start), point(end), tuple(map(vector, bulge)))
            case Fourier(coefficients):
                terms = enumerate(coefficients, -piece.degree)
                return Fourier(tuple(vector(c) if order else point(c) for order, c in terms))
        raise TypeError(f"A piece of kind {type(piece).__name__} cannot be moved")

    return tuple(map(image, loop))
