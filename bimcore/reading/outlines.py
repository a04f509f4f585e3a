"""The walls of a user's outline, in a file or in memory: the outer one, and then the holes."""

from __future__ import annotations

import os
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from PIL.Image import Image

from bimcore.base import arguments
from bimcore.base.account import listed, note, warn
from bimcore.base.arguments import about
from bimcore.base.arrays import Complexes
from bimcore.base.errors import InputError
from bimcore.base.wording import counted
from bimcore.geometry.loops import Loop, polyline
from bimcore.geometry.polygons import MAX_POINTS
from bimcore.geometry.validity import place
from bimcore.reading.drawings.features import geometry_walls, parse_geojson, parse_wkt
from bimcore.reading.drawings.layers import THIN_RING, Found
from bimcore.reading.drawings.meshes import mesh_format, mesh_loops, read_mesh
from bimcore.reading.drawings.open_lines import leave_out, slits_among
from bimcore.reading.drawings.transforms import Transform
from bimcore.reading.formats import OUTLINE_ADVICE, outline_format
from bimcore.reading.pixels.images import image_in, mask_in_image
from bimcore.reading.pixels.masks import as_mask, mask_in_table, mask_loops
from bimcore.reading.pixels.staircases import staircase_of
from bimcore.reading.points.loops import loops_in, point_tables
from bimcore.reading.points.walls import wall_through
from bimcore.reading.tables.binary import parse_binary
from bimcore.reading.tables.nested import tables_in
from bimcore.reading.tables.table import Table
from bimcore.reading.text import MEGABYTE, decode, read_bytes

_LIMIT = 16 * MEGABYTE
_WITHOUT_LAYERS = {
    "table": "a table",
    "points": "an array",
    "mask": "a mask",
    "image": "an image",
    "mesh": "a mesh",
}
_ABOUT_OPEN_LINES = (
    "`slits: true` takes open lines inside the wall as slits. A wall must be closed: "
    "join the ends, or choose the wall with `layer`"
)
_FEWEST_DRAWN_SAMPLES = 16
"""A drawn polygon with fewer sides stays one under ``smooth``, like a frame round a smooth hole."""


@dataclass(frozen=True)
class Outline:
    """The walls of an outline, and what the caller should say about them."""

    format: str
    walls: list[Loop]
    slits: list[Loop]
    choices: str
    """A sentence that describes all the loops by number, if there are several."""
    ambiguities: list[str]
    """Warnings about the holes, to give once the walls are known to form a billiard."""


def _drawing(kind: str, content: Any, layers: Sequence[str], frame: bool | None) -> Found:
    """The readers of DXF and SVG are loaded only when needed, as they are slow to import."""
    if kind == "DXF":
        from bimcore.reading.dxf.walls import parse_dxf

        return parse_dxf(content, layers)
    if kind == "SVG":
        from bimcore.reading.svg.walls import parse_svg

        return parse_svg(content, layers, frame)
    return parse_wkt(content, layers) if kind == "WKT" else parse_geojson(content, layers)


def _in_tables(tables: list[Table]) -> tuple[str, Found]:
    if len(tables) == 1 and (mask := mask_in_table(tables[0])) is not None:
        with about(tables[0].source):
            return "mask", mask_loops(mask)
    return "table", Found(loops_in(tables))


def _in_file(
    path: str | os.PathLike[str], layers: Sequence[str], frame: bool | None
) -> tuple[str, Found]:
    """The format of a file, and its loops."""
    source, suffix, data = str(path), Path(path).suffix.lower(), read_bytes(path, _LIMIT)
    with about(source):
        if data.startswith(b"AutoCAD Binary DXF"):
            return "DXF", _drawing("DXF", data, layers, frame)
        if kind := mesh_format(data, suffix):
            return "mesh", mesh_loops(read_mesh(path, kind))
        if (image := image_in(data, suffix)) is not None:
            return "image", mask_loops(mask_in_image(image))
    if (arrays := parse_binary(data, source, _LIMIT)) is not None:
        if isinstance(arrays, np.ndarray) and arrays.dtype == bool:
            return _in_memory(arrays, source, layers)
        return _in_tables(tables_in(arrays, source))
    text = decode(data, source, OUTLINE_ADVICE)[0]
    with about(source):
        if (kind := outline_format(text, suffix)) != "table":
            return kind, _drawing(kind, text, layers, frame)
    return _in_tables(point_tables(text, source))


def _in_memory(outline: Any, source: str, layers: Sequence[str]) -> tuple[str, Found]:
    """The kind of a Python object, and its loops."""
    geometry = getattr(outline, "__geo_interface__", outline)
    names = outline.columns if geometry is outline and hasattr(outline, "columns") else ()
    if hasattr(outline, "to_csv") and any(str(name)[:1].isalpha() for name in names):
        # The names in a data frame may say that its columns are y and x, or polar.
        return _in_tables(point_tables(outline.to_csv(index=False), source))
    with about(source):
        if isinstance(geometry, Mapping):
            return "geometry", geometry_walls(geometry, layers)
        if isinstance(outline, Image):
            return "image", mask_loops(mask_in_image(outline))
        if hasattr(outline, "cells_dict") and hasattr(outline, "point_sets"):  # from meshio
            return "mesh", mesh_loops(outline)
        try:
            array = np.asarray(outline)
        except ValueError:  # its rows differ in length
            array = np.empty(0)
        if array.ndim == 2 and array.dtype == bool:
            return "mask", mask_loops(array)
        if array.dtype.kind in "iuf" and (mask := as_mask(array)) is not None:
            return "mask", mask_loops(mask)
    if array.shape[1:] == (2,) or (array.ndim == 1 and array.dtype.kind == "c"):
        return "points", Found([np.array(arguments.points(source, array, MAX_POINTS), complex)])
    given = f"an array of shape {array.shape}" if array.ndim > 1 else reprlib.repr(outline)
    raise InputError(
        f"{source}: must be the name of a file, a shapely geometry, an array of shape (n, 2) or a "
        f"2-D boolean mask, and not {given}"
    )


def _points(loop: Loop | Complexes) -> Complexes:
    return polyline(loop) if isinstance(loop, tuple) else loop


def _area(loop: Loop | Complexes) -> float:
    z = _points(loop)
    return float(abs(((z - z[:1]).conj() * np.roll(z - z[:1], -1)).imag.sum()) / 2)


def _wall(loop: Loop | Complexes, smooth: bool, scale: float) -> Loop:
    if not isinstance(loop, tuple):
        return wall_through(loop, smooth, scale)
    sampled = all(piece.straight for piece in loop)
    if smooth and not (sampled and len(loop) >= _FEWEST_DRAWN_SAMPLES):
        note(f"did not smooth loops with curves or under {_FEWEST_DRAWN_SAMPLES} sides")
    if sampled:
        return wall_through(polyline(loop), smooth and len(loop) >= _FEWEST_DRAWN_SAMPLES, scale)
    return Transform(complex(scale), 1j * scale).loop(loop)


def _has_steps(corners: Complexes) -> bool:
    """Whether several sides are one pixel long, and lie between sides that run the same way."""
    sides = corners - np.roll(corners, 1)
    same_way = (np.roll(sides, 1) * np.roll(sides, -1).conj()).real > 0
    return bool(np.count_nonzero(same_way & (np.abs(sides) == 1)) > 2)


def _wall_of_pixels(loop: Loop | Complexes, smooth: bool, scale: float) -> Loop:
    """A loop of a mask. One of a few long sides is no staircase, and is kept as it is."""
    is_staircase = staircase_of(_points(loop)) is not None
    if is_staircase and not smooth:
        warn(
            "the wall is a staircase of pixels, with a corner at every step. That is slow to "
            "solve, and longer than any curve that it follows; `smooth: true` fits that curve"
        )
    if smooth and not is_staircase and _has_steps(_points(loop)):
        warn(
            f"the loop at {place(_points(loop)[0] * scale)} has too few steps to be fitted, and "
            "keeps the corners of its pixels. If it stands for a curve, use smaller pixels"
        )
    return wall_through(_points(loop), smooth and is_staircase, scale)


def _choices(loops: Sequence[Loop | Complexes]) -> str:
    if len(loops) < 2:
        return ""
    each = [
        f"{number} of area {_area(loop):.3g} at {place(_points(loop)[0])}"
        for number, loop in enumerate(loops, 1)
    ]
    return f"`loops` chooses among its loops, such as loops: [1]. They are {listed(each, 8)}"


def read_outline(
    outline: Any,
    source: str,
    smooth: bool,
    scale: float,
    layers: Sequence[str] = (),
    numbers: Sequence[int] = (),
    frame: bool | None = None,
    slits: bool = False,
) -> Outline:
    """The walls in a file or an object, which messages call ``source``.

    ``numbers`` picks loops, counted from 1 by falling area. With ``slits``, open lines are kept.
    """
    if isinstance(outline, str | os.PathLike):
        kind, found = _in_file(outline, layers, frame)
    else:
        kind, found = _in_memory(outline, source, layers)
    if frame is not None and kind != "SVG":
        raise InputError(f"frame: is for SVG files; choose the loops of {source} with `loops`")
    if layers and kind in _WITHOUT_LAYERS:
        raise InputError(
            f"layer: {source} is {_WITHOUT_LAYERS[kind]}, which has none; choose with `loops`"
        )
    loops, ambiguities = sorted(found.loops, key=_area, reverse=True), found.ambiguities
    if kind == "image" and len(loops) == 2 and _area(loops[1]) > (1 - THIN_RING) * _area(loops[0]):
        ambiguities = ["the billiard is a thin ring, which may be a drawn line; if so, fill it in"]
    choices = _choices(loops)
    if numbers:
        if max(numbers) > len(loops):
            raise InputError(f"loops: {source} has only {counted(len(loops), 'loop')}")
        if others := len(loops) - len(set(numbers)):
            note(f"left out {counted(others, 'loop')} that `loops` does not list")
        loops, ambiguities = [loops[number - 1] for number in sorted(set(numbers))], []
    try:
        build = _wall_of_pixels if kind in ("mask", "image") else _wall
        walls = [build(loop, smooth, scale) for loop in loops]
    except InputError as error:
        raise InputError(f"{source}: {error}" + f". {choices}" * (len(loops) > 1)) from None
    corners = {piece.ends[0] for loop in loops if isinstance(loop, tuple) for piece in loop}
    kept = slits_among(found.open_lines, corners, walls, scale) if slits else []
    if not slits:
        leave_out(found.open_lines, corners, _ABOUT_OPEN_LINES)
    return Outline(kind, walls, kept, choices, ambiguities)
