"""The walls round the true pixels of a mask. Pixel [i, j] is the unit square from x = j, y = i."""

from __future__ import annotations

import numpy as np
import shapely

from bimcore.base.account import note, warn
from bimcore.base.arrays import Flags
from bimcore.base.errors import InputError
from bimcore.base.wording import counted
from bimcore.geometry.polygons import MAX_POINTS
from bimcore.reading.drawings.layers import Found
from bimcore.reading.tables.table import Column, Table

_SMALLEST_TABLE = 4
"""A table with fewer rows or columns is a list of points, even if it holds only 0 and 1."""
_MOST_JOININGS = 5
"""An added pixel may touch another at a corner in its turn, so joining is repeated."""


def frame_of(pixels: np.ndarray) -> np.ndarray:
    """The pixels along the four edges of a picture."""
    return np.concatenate([pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]])


def _without_point_contacts(mask: Flags) -> Flags:
    """The mask with a pixel added wherever two meet only at a corner, as they do in a thin tip."""
    joined = mask.copy()
    upper, lower = joined[:-1], joined[1:]
    for _ in range(_MOST_JOININGS):
        crossed = (upper[:, :-1] == lower[:, 1:]) & (upper[:, 1:] == lower[:, :-1])
        crossed &= upper[:, :-1] != upper[:, 1:]
        if not crossed.any():
            break
        upper[:, :-1] |= crossed
        upper[:, 1:] |= crossed
    if added := np.argwhere(joined != mask).tolist():
        warn(
            f"added {counted(len(added), 'pixel')}, the first in row {added[0][0]} and column "
            f"{added[0][1]}, to join pixels that met only at a corner"
        )
    return joined


def mask_loops(mask: Flags) -> Found:
    """The corners of each loop of the boundary between true and false pixels."""
    if not mask.any():
        raise InputError("the mask has no pixel that is true")
    mask = _without_point_contacts(mask)
    rows, columns = np.nonzero(np.diff(np.pad(mask, ((0, 0), (1, 1)))))
    if len(rows) > MAX_POINTS:
        raise InputError(f"the mask has more steps than the limit of {MAX_POINTS}; is it noisy?")
    strips = shapely.box(columns[::2], rows[::2], columns[1::2], rows[::2] + 1)
    regions = shapely.get_parts(shapely.simplify(shapely.union_all(strips), 0))
    note(
        f"{np.count_nonzero(mask)} of {mask.shape[1]} × {mask.shape[0]} pixels, each a unit square"
    )
    rings = map(shapely.get_coordinates, shapely.get_rings(regions))
    return Found([xy[:-1] @ [1, 1j] for xy in rings])


def as_mask(values: np.ndarray) -> Flags | None:
    """Where a matrix is not 0, if it holds only 0 and one other number; else None."""
    if values.ndim != 2 or min(values.shape) < _SMALLEST_TABLE:
        return None
    distinct = np.unique(values)
    if len(distinct) != 2 or 0 not in distinct or not np.isfinite(distinct).all():
        return None
    mask = np.asarray(values != 0)
    if np.count_nonzero((mask != mask[0]).any(axis=0)) <= 2:  # x and y, beside constant columns
        return None
    if frame_of(mask).all():
        warn(
            "the billiard is taken to be where the mask is not 0, which includes its whole frame. "
            "If it is the part inside, swap the two values"
        )
    return mask


def mask_in_table(table: Table) -> Flags | None:
    """The mask that a table holds, without any numbers of its rows and columns; else None."""
    if table.width < _SMALLEST_TABLE or table.present()[:, table.width :].any():
        return None
    cells = table.cells[:, : table.width]
    values = Column(table, "", "", cells.ravel()).values.reshape(cells.shape)
    top = int(np.all(np.diff(values[0]) == 1))
    values = values[top:, int(np.all(np.diff(values[top:, 0]) == 1)) :]
    damaged = ~np.isfinite(values)
    mask = as_mask(np.where(damaged, 0, values))
    if mask is not None and damaged.any():
        raise table.error(
            top + int(damaged.any(axis=1).argmax()), "a pixel of the mask is no number"
        )
    return mask
