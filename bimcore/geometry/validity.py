"""Refusing walls that do not bound one region, and saying where they fail."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from bimcore.base.arguments import LARGEST, SMALLEST
from bimcore.base.arrays import Complexes
from bimcore.base.errors import InputError
from bimcore.geometry.contacts import first_contact
from bimcore.geometry.curves import Piece
from bimcore.geometry.interior import on_wrong_side
from bimcore.geometry.loops import Loop, extent, polyline

_trusted = ContextVar("trusted", default=False)
MAX_PIECES = 5000
"""The most pieces of wall in a billiard, each of which costs the solver tens of nodes."""


def place(z: complex, size: float = 0.0) -> str:
    """A point as text, with what is rounding error beside ``size`` shown as 0."""
    x, y = (v if abs(v) > 1e-9 * size else 0.0 for v in (z.real, z.imag))
    return f"({x:.8g}, {y:.8g})"


def check_speed(piece: Piece, label: str) -> None:
    """Refuse a cusp within a piece, where the quadrature has crowded its nodes."""
    u, _ = piece.quadrature
    speed = np.abs(piece.velocity(u))
    dips = (speed <= np.roll(speed, 1)) & (speed <= np.roll(speed, -1))
    if not piece.closed:
        dips[[0, -1]] = False
    best, step = u[dips & (speed < 0.05 * piece.length)], np.diff(u).max()
    for _ in range(10 if best.size else 0):
        trial = best[:, None] + step * np.linspace(-1, 1, 17)
        trial = trial if piece.closed else trial.clip(0, 1)
        best, step = trial[np.arange(len(best)), abs(piece.velocity(trial)).argmin(1)], step / 8
    for at in best[np.abs(piece.velocity(best)) < 1e-7 * piece.length]:
        if piece.closed or 1e-6 < at < 1 - 1e-6:
            where = place(complex(piece.point(at)), piece.length)
            raise InputError(f"{label} is not smooth at {where}: it stops or has a cusp there")


def check_extent(z: Complexes, label: str = "the wall") -> None:
    """Refuse points that lie on one line, or whose size is beyond any unit of length."""
    if not len(z) or (z == z[0]).all():
        raise InputError(f"{label} has no area: all its points are the same")
    chord = z[np.abs(z - z[0]).argmax()] - z[0]
    if not SMALLEST <= abs(chord) <= LARGEST:
        raise InputError(f"{label} has size {abs(chord):g}, not {SMALLEST:g} to {LARGEST:g}")
    if np.abs(((z - z[0]) / chord).imag).max() <= 1e-11:
        start, end = place(z[0], abs(chord)), place(z[0] + chord, abs(chord))
        raise InputError(f"{label} has no area: it lies on the line from {start} to {end}")


def check_ring(z: Complexes, label: str) -> None:
    """Refuse a closed polygon that crosses or touches itself."""
    import shapely

    size = np.abs(z - z[0]).max()
    scaled = (z - z[0]) / size
    region = shapely.Polygon(np.column_stack([scaled.real, scaled.imag]))
    touch = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(region))
    if touch or (len(z) <= MAX_PIECES and shapely.minimum_clearance(region) < 1e-14):
        x, y = touch.groups() if touch else shapely.minimum_clearance_line(region).coords[0]
        where = place(z[0] + size * complex(float(x), float(y)), size)
        raise InputError(f"{label} crosses or touches itself at {where}")


@contextmanager
def trusting_walls() -> Iterator[None]:
    """Skip `check_walls`. A store must open even if its walls would be refused today."""
    token = _trusted.set(True)
    try:
        yield
    finally:
        _trusted.reset(token)


def is_trusted() -> bool:
    """Whether this runs within `trusting_walls`."""
    return _trusted.get()


def check_walls(loops: Sequence[Loop]) -> None:
    """Raise InputError unless the first loop is simple and holds the others, all apart."""
    if is_trusted():
        return
    if (count := sum(map(len, loops))) > MAX_PIECES:
        raise InputError(f"the walls have {count} pieces, over the limit of {MAX_PIECES}")
    labels = ["the wall", *(f"hole {i}" for i in range(1, len(loops)))]
    for label, loop in zip(labels, loops, strict=True):
        check_extent(polyline(loop), label)
    for label, loop in zip(labels, loops, strict=True):
        if all(piece.straight for piece in loop):
            check_ring(polyline(loop), label)
        for piece in loop:
            if not piece.straight:
                check_speed(piece, label)
    size = extent(loops[0])
    if contact := first_contact(loops):
        other = "itself" if contact.first == contact.second else labels[contact.first]
        where = place(contact.point, size)
        raise InputError(f"{labels[contact.second]} crosses or touches {other} at {where}")
    starts = np.array([loop[0].ends[0] for loop in loops[1:]])
    wrong = on_wrong_side(loops, starts, np.arange(1, len(loops)))
    for k, i in np.argwhere(wrong.T)[:1]:
        fault = f"inside {labels[np.flatnonzero(wrong[:, k])[-1]]}" if i else "outside the wall"
        raise InputError(f"{labels[k + 1]}, at {place(starts[k], size)}, lies {fault}")
