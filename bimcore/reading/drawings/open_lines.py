"""The open lines of a drawing: slits if the user asks for that, and else left out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from bimcore.base.account import note, warn
from bimcore.base.wording import counted
from bimcore.geometry.chords import Pieces
from bimcore.geometry.curves import Piece
from bimcore.geometry.cutting import with_ends
from bimcore.geometry.interior import Interior
from bimcore.geometry.loops import Loop, extent
from bimcore.geometry.validity import place
from bimcore.reading.drawings.network import INSIDE, SAME_POINT, WIDEST_GAP, Edge
from bimcore.reading.drawings.transforms import Transform

_SMOOTHED = 0.02
"""The share of its size by which smoothing may take a wall from a line that was drawn on to it."""


def leave_out(lines: Sequence[Edge], corners: set[complex], advice: str) -> None:
    """Say that these lines are no part of the billiard, whose walls have those ``corners``."""
    if lines:
        count = counted(len(set().union(*(line.traces for line in lines))), "open line")
        ends = Counter(z for line in lines for z in line.piece.ends)
        tip = min(ends, key=lambda z: (z in corners) + ends[z])
        note(f"left out {count}")
        warn(f"left out {count}, with an end at {place(tip, lines[0].piece.length)}. {advice}")


def slits_among(
    lines: Sequence[Edge], drawn_corners: set[complex], walls: Sequence[Loop], scale: float
) -> list[Loop]:
    """The lines that lie inside the walls, times ``scale``, with those that follow on joined.

    A line that ends on one of the ``drawn_corners`` of the walls still ends on them afterwards.
    """
    stretch = Transform(complex(scale), 1j * scale)
    pieces = stretch.loop(tuple(line.piece for line in lines))
    probes = np.array([complex(piece.point(INSIDE)) for piece in pieces], complex)
    within = Interior(walls).contains(probes)
    outer = [line for line, kept in zip(lines, within, strict=True) if not kept]
    leave_out(outer, drawn_corners, "Only what lies inside the wall can be a slit")
    slits: list[list[Piece]] = []
    size, solid = extent(walls[0]), Pieces([piece for loop in walls for piece in loop])
    for k in np.flatnonzero(within).tolist():
        ends = zip(pieces[k].ends, lines[k].piece.ends, strict=True)
        moved = (_on_wall(z, drawn in drawn_corners, solid, size) for z, drawn in ends)
        piece = with_ends(pieces[k], *moved)
        if not slits or slits[-1][-1].ends[1] != piece.ends[0]:
            slits.append([])
        slits[-1].append(piece)
    if not slits:
        warn("`slits` is true, but it has no open line inside the wall")
    return list(map(tuple, slits))


def _on_wall(z: complex, attached: bool, pieces: Pieces, size: float) -> complex:
    """An end of a slit, moved on to a wall that it was drawn to, or misses by a hair."""
    reach = size * (_SMOOTHED if attached else WIDEST_GAP)
    feet = pieces.feet(np.array([z]), reach).point
    foot: complex = min(feet.tolist(), key=lambda w: abs(w - z), default=z)
    if (gap := abs(foot - z)) <= SAME_POINT * size:
        return z
    if not attached:
        warn(
            f"closed a gap of {gap:.2g} between a slit and the wall, at {place(z, size)}; "
            "make them meet, or leave a wider gap"
        )
    return foot
