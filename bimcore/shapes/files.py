"""The billiard of a user's own outline."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from bimcore.base import arguments as _check
from bimcore.base.account import reading, stated_unit, warn, warnings_given
from bimcore.base.errors import InputError
from bimcore.base.units import LENGTH
from bimcore.base.wording import counted
from bimcore.geometry.assembly import assemble
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.contents import exact_slit
from bimcore.geometry.validity import MAX_PIECES

Source: TypeAlias = Any
"""A file's name, a geometry or an array. In a config, a list of them is a sweep."""


def _layers(layer: Any) -> list[str]:
    names = layer if isinstance(layer, list | tuple) else [layer]
    if not names or not all(type(name) in (str, int, float) for name in names):
        raise InputError(
            "layer: must be a name or a list of names; put a name such as no in quotes"
        )
    return [str(name) for name in names]


def _loop_numbers(loops: Any) -> list[int]:
    listed = loops.split(",") if isinstance(loops, str) else loops
    numbers = _check.numbers("loops", [listed] if isinstance(listed, int) else listed, MAX_PIECES)
    if not numbers or not all(number >= 1 and number.is_integer() for number in numbers):
        raise InputError("loops: must list whole numbers from 1, such as [1, 3]")
    return [int(number) for number in numbers]


def outline(
    source: Source | None = None,
    smooth: bool = False,
    scale: float = 1,
    layer: str | Sequence[str] | None = None,
    loops: int | Sequence[int] | None = None,
    frame: bool | None = None,
    *,
    slits: bool = False,
    file: Source | None = None,
) -> Billiard:
    """The walls in a file (drawing, table, image or mesh), a shapely object, an array or a mask.

    The largest loop is the outer wall, and the others are holes. One line, logged to "bimcore"
    at level INFO, says what was taken and what was left out. The billiard keeps that line and
    any warnings as its ``provenance``.

    Parameters
    ----------
    source : str, path, geometry or array
        A file, whose format is told from its content: SVG, DXF, GeoJSON, WKT, a table of points,
        a 2-D mesh, or an image, of which the billiard is the colour that does not touch the frame.
        Or an object with ``__geo_interface__``, an array of n points with shape (n, 2), or a 2-D
        boolean mask, of which each true pixel is a unit square of the billiard.
    smooth : bool
        Whether the points are samples of curves, and not the corners of a polygon. A staircase
        of pixels is then replaced by the curve that it follows.
    scale : float
        Multiplies every coordinate.
    layer : str or list of str, optional
        Read only these: layers of a DXF file; layers, ids or classes of an SVG file; features
        of GeoJSON, by name or number; geometries of WKT, by number.
    loops : int or list of int, optional
        Take only these loops, which are numbered from 1 by falling area.
    frame : bool, optional
        For SVG, whether the page is a wall. True keeps a rectangle under the drawing, and cuts
        the drawing at the page's edge. False does neither.
    slits : bool
        Whether the open lines of a drawing that lie inside the wall are slits. If not, they are
        left out with a warning.
    file
        Another name for ``source``.

    Returns
    -------
    Billiard

    Warns
    -----
    BimcoreWarning
        If the outline has another plausible reading. The warning says what settles it.
    """
    from bimcore.reading.outlines import read_outline

    smooth, scale = _check.flag("smooth", smooth), _check.positive("scale", scale)
    if (source is None) == (file is None):
        fault = "is missing" if file is None else "is another name for source, so give only one"
        raise InputError(f"file: {fault}; outline takes a file, a geometry, an array or a mask")
    source = file if source is None else source
    layers = [] if layer is None else _layers(layer)
    numbers = [] if loops is None else _loop_numbers(loops)
    frame = None if frame is None else _check.flag("frame", frame)
    slits = _check.flag("slits", slits)
    path = os.fsdecode(source) if isinstance(source, str | os.PathLike) else None
    name = "source" if path is None else path
    given: dict[str, Any] = {"file": path, "smooth": smooth, "scale": scale}
    given |= {"layer": layers or None, "loops": numbers or None, "frame": frame}
    arguments = {key: value for key, value in given.items() if path and value is not None}
    with reading(name) as clauses:
        found = read_outline(source, name, smooth, scale, layers, numbers, frame, slits)
        try:
            billiard = assemble("outline", arguments, found.walls, check=True, keep_walls=True)
            billiard = billiard.containing(slits=[exact_slit(slit) for slit in found.slits])
        except InputError as error:
            hint = f". {found.choices}" if len(found.walls) > 1 else ""
            raise InputError(f"{name}: {error}{hint}") from None
        for text in found.ambiguities:
            warn(". ".join(filter(None, [text, found.choices])))
        wall, *holes = billiard.solid_loops
        took = f"a wall of {counted(len(wall), 'piece')} and {counted(len(holes), 'hole')}"
        took += f", with {counted(len(found.slits), 'slit')}" if found.slits else ""
        count = counted(len(billiard.solid_loops), "loop")
        clauses.insert(0, f"{found.format}, {count}: {took}, area {billiard.area:.6g}")
        provenance = {
            "source": os.path.basename(path) if path else f"a Python {type(source).__name__}",
            "taken": "; ".join(clauses),
            "warnings": warnings_given(),
        }
        # A scale may convert the unit or enlarge the billiard, so it leaves the unit open.
        if scale == 1 and LENGTH.fullmatch(unit := stated_unit() or ""):
            provenance["unit"] = unit
    return replace(billiard, _provenance=json.dumps(provenance))
