"""From loops of pieces to a Billiard: merged, checked, oriented and with its symmetries found."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

from bimcore.base.errors import InputError
from bimcore.geometry import encoding
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.contents import EMPTY
from bimcore.geometry.loops import Edge, Loop, pieces_of, polyline, reverse, signed_area
from bimcore.geometry.merging import merge
from bimcore.geometry.placement import furnished, named_walls, own_slits
from bimcore.geometry.symmetric_region import with_symmetries
from bimcore.geometry.validity import check_extent, check_walls


def orient(loops: Sequence[Loop]) -> tuple[Loop, ...]:
    """The outer loop anticlockwise and the holes clockwise."""
    return tuple(
        loop if (signed_area(loop) > 0) == (i == 0) else reverse(loop)
        for i, loop in enumerate(loops)
    )


def assemble(
    name: str,
    arguments: Mapping[str, Any],
    loops: Sequence[Loop],
    *,
    check: bool = False,
    keep_walls: bool = False,
    most_mirrors: Sequence[complex] | None = None,
    sides: Sequence[Loop] | None = None,
    retracing: bool = False,
) -> Billiard:
    """The billiard inside ``loops[0]`` and outside the other loops, whichever way they run.

    ``check`` is for walls that may cross. ``keep_walls`` puts the walls in the spec in place of
    the arguments. ``most_mirrors`` limits the mirrors to those along the given directions.
    ``sides`` are the walls as the user numbers them, if not ``loops``. With ``retracing``, they
    have a slit wherever they run out and back along themselves.
    """
    sides, walls, slits = sides or loops, named_walls(loops), list[Edge]()
    if retracing:
        check_extent(polyline(sides[0]))
        left, slits = own_slits(named_walls(sides))
        if slits and not any(edge.name == "the wall" for loop in left for edge in loop):
            raise InputError("the wall has no area: it only runs out and back along itself")
        walls = left if slits else walls
    loops = [pieces_of(merge(wall)) for wall in walls]
    if check:
        check_walls(loops)
    else:
        check_extent(polyline(loops[0]))
    loops = orient(loops)
    spec = {"shape": name, **({"walls": encoding.encode(loops)} if keep_walls else arguments)}
    whole = furnished(named_walls(loops), slits, EMPTY)[0] if slits else loops
    return Billiard(
        name=name,
        **with_symmetries(whole, most_mirrors),
        _emptied=loops if slits else (),
        _arguments=json.dumps(dict(arguments)),
        _spec=json.dumps(spec),
        # The spec must give the same sides again.
        _sides=tuple(loops if keep_walls else sides),
    )
