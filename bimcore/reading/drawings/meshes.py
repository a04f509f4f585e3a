"""The boundary of a flat mesh, which meshio reads."""

from __future__ import annotations

import os
import re
from collections import Counter
from typing import Any

import numpy as np
import shapely

from bimcore.base.account import note, warn
from bimcore.base.errors import InputError
from bimcore.base.wording import counted
from bimcore.geometry.polygons import without_collinear
from bimcore.geometry.validity import place
from bimcore.reading.damage import refusing
from bimcore.reading.drawings.layers import Found, check_coordinates, note_left_out
from bimcore.reading.formats import HEAD, MESHES

_NODES_IN_ORDER = {
    "triangle6": [0, 3, 1, 4, 2, 5],
    "quad8": [0, 4, 1, 5, 2, 6, 3, 7],
    "quad9": [0, 4, 1, 5, 2, 6, 3, 7],
}
"""The nodes round each kind of cell that has one in the middle of each edge."""
_FLAT = 1e-9
"""A mesh is flat if it is this thin along one axis, as a share of its size."""
_SINGLE_ROUNDING = 2 * float(np.finfo(np.float32).eps)
"""How far single precision can put a node off a straight side, per largest coordinate."""


def mesh_format(data: bytes, suffix: str) -> str | None:
    """meshio's name for the format of the file, if that is a mesh."""
    if suffix == ".stl" and b"\0" in data[:HEAD]:  # the binary form has no signature
        return "stl"
    head = data[:HEAD].decode("latin-1")
    return next((kind for kind, (mark, _) in MESHES.items() if re.search(mark, head, re.M)), None)


def read_mesh(path: str | os.PathLike[str], kind: str) -> Any:
    """The `meshio.Mesh` in a file whose format is ``kind``."""
    import meshio

    # It first tries a text STL as a binary one, which overflows.
    with refusing(f"is a mesh, but meshio cannot read it as {kind}"), np.errstate(over="ignore"):
        return getattr(meshio, kind).read(os.fspath(path))  # meshio.read exits on an error


def _in_plane(points: np.ndarray) -> np.ndarray:
    """The two coordinates that vary."""
    check_coordinates(points)
    extent = np.ptp(points[:, :3], axis=0)
    if len(extent) == 2 or extent[2] <= _FLAT * extent.max():
        return points[:, :2]
    if extent.min() > _FLAT * extent.max():
        raise InputError("the mesh is not flat; save a 2-D mesh of the billiard in the x-y plane")
    note(f"{'xy'[1 - extent.argmin()]} and z as the plane's coordinates")
    return np.delete(points[:, :3], extent.argmin(), axis=1)


def _warn_of_slits(blocks: list[np.ndarray], xy: np.ndarray, region: Any) -> None:
    """A slit is meshed with separate nodes on its two sides, but the cells' union closes it."""
    edges = np.concatenate(
        [np.stack([b, np.roll(b, 1, axis=1)], -1).reshape(-1, 2) for b in blocks]
    )
    edges, cells_beside = np.unique(np.sort(edges), axis=0, return_counts=True)
    middles = xy[edges[(cells_beside == 1) & (edges[:, 0] != edges[:, 1])]].mean(axis=1)
    depths = shapely.distance(shapely.points(middles), region.boundary)
    if len(inner := middles[depths > _FLAT * np.ptp(xy, axis=0).max()]):
        warn(
            f"neighbouring cells do not share their nodes along {counted(len(inner), 'edge')}, the "
            f"first at {place(complex(*inner[0]))}. They are joined, so any slit there is left out"
        )


def mesh_loops(mesh: Any) -> Found:
    """The loops round the cells of a `meshio.Mesh`."""
    blocks, left_out = [], Counter[str]()
    for block in mesh.cells:
        if block.dim < 2:
            left_out[f"{block.type} element"] += len(block)
        elif block.type in ("triangle", "quad", "polygon", *_NODES_IN_ORDER):
            blocks.append(np.asarray(block.data)[:, _NODES_IN_ORDER.get(block.type, slice(None))])
        else:
            raise InputError(f"the mesh has {block.type} cells; save a 2-D mesh of order 1 or 2")
    if not (count := sum(map(len, blocks))):
        raise InputError("is a mesh with no triangles or quadrilaterals")
    if any(b.shape[1] < 3 or ((b < 0) | (b >= len(mesh.points))).any() for b in blocks):
        raise InputError("the mesh is damaged: a cell lacks nodes, or has one not in the file")
    xy = _in_plane(np.asarray(mesh.points, dtype=float))
    cells = np.concatenate([shapely.polygons(xy[nodes]) for nodes in blocks])
    region = shapely.union_all(shapely.make_valid(cells))
    note(f"the boundary of {counted(count, 'cell')}")
    note_left_out(left_out)
    if not len(rings := shapely.get_rings(shapely.get_parts(region))):
        raise InputError("the mesh is damaged: its cells have no area")
    _warn_of_slits(blocks, xy, region)
    loops = [shapely.get_coordinates(ring)[:-1] @ [1, 1j] for ring in rings]
    if mesh.points.dtype == np.float32:  # as in a binary STL file
        loops = [without_collinear(z, _SINGLE_ROUNDING * np.abs(xy).max()) for z in loops]
    return Found(loops)
