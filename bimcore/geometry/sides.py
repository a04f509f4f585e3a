"""A user's ``boundary``: from one kind of wall for each side to one for each piece.

Sides are the walls as they were given. Pieces are what the solver sees: turned anticlockwise, and
joined wherever one continues the other with the same kind.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from bimcore.base.errors import BimcoreWarning, InputError
from bimcore.base.wording import counted
from bimcore.geometry.curves import Piece
from bimcore.geometry.loops import Edge, pieces_of, resolution, signed_area
from bimcore.geometry.merging import merge
from bimcore.geometry.placement import furnished, named_walls, own_slits
from bimcore.geometry.region import Region
from bimcore.geometry.symmetric_region import SymmetricRegion, with_symmetries
from bimcore.geometry.validity import place, trusting_walls
from bimcore.geometry.walls import Mixed, Wall, wall_named

MOST_LISTED = 24
"""The sides that a message lists."""
_WEAKEST = 1e-11
"""The least ∮σ ds that alone holds ψ down. It is the ground state's k²·area, beside terms of 1."""

_Billiard = TypeVar("_Billiard", bound=SymmetricRegion)


class Walled(NamedTuple, Generic[_Billiard]):
    """A billiard whose pieces end where the kind of wall changes, and its walls."""

    billiard: _Billiard
    """It has only the symmetries that respect the walls."""
    wall: Wall
    boundary: Any
    """The setting in its plain form, fit for JSON. A list of one kind is that kind."""


def walled(billiard: _Billiard, boundary: Any) -> Walled[_Billiard]:
    """Check a user's ``boundary`` against the billiard's sides, and put it on them."""
    billiard = billiard._undivided or billiard
    listed = np.iterable(boundary) and not isinstance(boundary, str | bytes | Mapping | set)
    try:
        if not listed:
            wall = wall_named(boundary)
            _refuse_weak_springs(billiard, [wall] * len(billiard.sides))
            return Walled(billiard, wall, wall.setting)
        kinds = tuple(wall_named(kind, f"boundary[{i}]") for i, kind in enumerate(boundary))
        kinds = _along_slits(billiard, kinds)
        if len(kinds) != len(billiard.sides):
            raise InputError(
                f"boundary: lists {counted(len(kinds), 'kind')} of wall, and needs one a side"
            )
        _refuse_weak_springs(billiard, kinds)
    except InputError as error:
        raise InputError(f"{str(error).rstrip('.')}. {list_sides(billiard)}") from None
    for side in _sides_without_effect(billiard, kinds):
        warnings.warn(
            f"boundary[{side}]: side {side} of this {billiard.name} has no length, so its "
            f"{kinds[side]} wall has no effect. {list_sides(billiard)}",
            BimcoreWarning,
            stacklevel=1,
        )
    divided, wall = _divided(billiard, kinds, billiard._provenance)
    setting = [kind.setting for kind in kinds] if isinstance(wall, Mixed) else wall.setting
    return Walled(divided, wall, setting)


def _along_slits(billiard: Region, kinds: tuple[Wall, ...]) -> tuple[Wall, ...]:
    """A list that has one kind for each whole slit, with that kind for each of its segments."""
    contents = billiard._contents
    own = len(billiard.sides) - len(contents.sides)
    counts = [1] * own + [len(slit) for slit in contents.slits] + [1] * len(contents.discs)
    if len(kinds) != len(counts):
        return kinds
    return tuple(kind for kind, count in zip(kinds, counts, strict=True) for _ in range(count))


def _refuse_weak_springs(billiard: Region, kinds: Sequence[Wall]) -> None:
    if not all(kind.free for kind in kinds):
        return
    if not any(kind.sigma for kind in kinds):
        _refuse_weak_flux(billiard)
        return
    grip = sum(kind.sigma * side.length for kind, side in zip(kinds, billiard.sides, strict=True))
    if grip < _WEAKEST:
        raise InputError(
            f"boundary: σ times the length of wall is {grip:.1g}, and under {_WEAKEST:g} rounding "
            "loses the ground state. Such walls are neumann for all purposes"
        )


def _refuse_weak_flux(billiard: Region) -> None:
    """Between Neumann walls, a weak flux line holds ψ down as a spring of 2πα does."""
    fractions = [abs(alpha - round(alpha)) for _, alpha in billiard.flux]
    if 0 < 2 * np.pi * sum(fractions) < _WEAKEST and not billiard.scatterers:
        raise InputError(
            f"flux[{np.argmax(fractions)}].alpha: is {max(fractions):.1g} from a whole number, "
            "and between Neumann walls rounding then loses the ground state. Give the whole number"
        )


@lru_cache(maxsize=32)
def _sides_without_effect(billiard: Region, kinds: tuple[Wall, ...]) -> list[int]:
    """The sides of no length whose kind differs from that of the true sides before and after."""
    lost, first = [], 0
    for loop in billiard._sides:
        rounding = resolution(loop)
        true = [first + i for i, side in enumerate(loop) if side.length > rounding]
        for side in sorted(set(range(first, first + len(loop))) - set(true)):
            after = int(np.searchsorted(true, side))
            if kinds[side] not in (kinds[true[after - 1]], kinds[true[after % len(true)]]):
                lost.append(side)
        first += len(loop)
    return lost


def list_sides(billiard: Region) -> str:
    """A sentence that says where each side runs."""
    sides = billiard.sides
    names = [f"{i}, {route(side)}" for i, side in enumerate(sides[:MOST_LISTED])]
    more = f"; and {len(sides) - len(names)} more" if len(sides) > len(names) else ""
    return f"This {billiard.name} has {counted(len(sides), 'side')}: {'; '.join(names)}{more}"


def route(side: Piece) -> str:
    """Where a side runs, in words."""
    start, end = (place(end, side.length) for end in side.ends)
    if side.closed:
        return f"the closed curve through {start}"
    return f"the {'line' if side.straight else 'curve'} from {start} to {end}"


@lru_cache(maxsize=32)
def _divided(billiard: _Billiard, kinds: tuple[Wall, ...], origin: str) -> tuple[_Billiard, Wall]:
    """``origin`` is only for the cache, since equal billiards may come from different files."""
    if len(set(kinds)) == 1:
        return billiard, kinds[0]
    contents = billiard._contents
    own = len(kinds) - len(contents.sides)
    edges, slits = named_walls(billiard._sides, kinds), list[Edge]()
    if billiard.twins:
        edges, slits = own_slits(edges)
    loops = []
    for loop, plain in zip(map(merge, edges), billiard._walls, strict=True):
        if len({edge.kind for edge in loop}) == 1:
            loop = [loop[0]._replace(piece=piece) for piece in plain]
        elif (signed_area(pieces_of(loop)) > 0) != (signed_area(plain) > 0):
            loop = [edge.reversed() for edge in loop[::-1]]
        # The arclength is counted from the same point as without the junctions, if that is left.
        first = int(np.argmin([abs(edge.piece.ends[0] - plain[0].ends[0]) for edge in loop]))
        loops.append(loop[first:] + loop[:first])
    with trusting_walls():
        whole, on_pieces = furnished(loops, slits, contents, kinds[own:])
    if len(set(on_pieces)) == 1:
        return billiard, on_pieces[0]
    wall = Mixed(tuple(on_pieces))
    divided = replace(billiard, **with_symmetries(whole, labels=on_pieces, contents=contents))
    return replace(divided, _undivided=billiard, _kinds=wall.kinds), wall
