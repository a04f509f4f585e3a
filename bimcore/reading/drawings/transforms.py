"""SVG's affine transforms, under which lines, ellipses and Bézier curves keep their kind."""

from __future__ import annotations

import math
import re
import reprlib
from dataclasses import dataclass

from bimcore.base.arguments import number
from bimcore.base.errors import InputError
from bimcore.geometry.loops import Loop
from bimcore.geometry.motion import mapped
from bimcore.geometry.path_data import NUMBER, unit

_CALL = re.compile(r"(\w{1,9})\s*\(([^()]*)\)")


@dataclass(frozen=True)
class Transform:
    """The map x + iy → x·across + y·up + shift."""

    across: complex = 1 + 0j
    up: complex = 1j
    shift: complex = 0j

    def vector(self, v: complex) -> complex:
        """The image of a difference of points."""
        return v.real * self.across + v.imag * self.up

    def point(self, z: complex) -> complex:
        """The image of a point."""
        return self.vector(z) + self.shift

    def after(self, first: Transform) -> Transform:
        """The map that applies ``first`` and then this one."""
        return Transform(self.vector(first.across), self.vector(first.up), self.point(first.shift))

    def loop(self, loop: Loop) -> Loop:
        """The image of a loop of lines, arcs and Bézier curves."""
        return mapped(loop, self.point, self.vector)


def _single(name: str, values: list[float]) -> Transform | None:
    match name, values:
        case "matrix", [a, b, c, d, e, f]:
            return Transform(complex(a, b), complex(c, d), complex(e, f))
        case "translate", [_] | [_, _]:
            return Transform(shift=complex(*values))
        case "scale", [_] | [_, _]:
            return Transform(complex(values[0]), 1j * values[-1])
        case "rotate", [_] | [_, _, _]:
            turn, pivot = unit(values[0]), complex(*values[1:])
            return Transform(turn, 1j * turn, pivot - turn * pivot)
        case "skewx", [degrees]:
            return Transform(up=math.tan(math.radians(degrees)) + 1j)
        case "skewy", [degrees]:
            return Transform(across=1 + 1j * math.tan(math.radians(degrees)))
    return None


def parse_transform(text: str) -> Transform:
    """The map of a ``transform`` attribute, whose last entry acts first."""
    fault = InputError(f"cannot read the transform {reprlib.repr(text)}")
    if _CALL.sub("", text).replace(",", "").strip() not in ("", "none"):
        raise fault
    total = Transform()
    for name, inner in _CALL.findall(text):
        single = _single(name.lower(), [number(name, value) for value in NUMBER.findall(inner)])
        if single is None or NUMBER.sub("", inner).replace(",", "").strip():
            raise fault
        total = total.after(single)
    return total
