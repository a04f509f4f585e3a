"""Solving with a triangular matrix for a block of vectors, on one thread or several."""

from __future__ import annotations

from bimcore.base.arrays import Array, Integers
from bimcore.base.compiled import compiled
from bimcore.base.relay import finish_leg, new_relay, take_leg, wait_for
from bimcore.base.threads import each, thread_count
from bimcore.fredholm.tiles import Width, finish_row, subtract_tile, tile_height

_SLAB = 96
"""The rows that a thread takes at a time, which are a whole number of any tiles."""


def substitute(lu: Array, inverse: Array, lower: bool, x: Array) -> None:
    """Solve in place with one triangle of ``lu``, whose diagonal has the given ``inverse``.

    The arrays are real views of complex ones, and ``x`` has a column for each vector.
    """
    size, width, threads = len(x), (0,) * (x.shape[1] // 2), thread_count()
    if threads == 1:
        _sweep(lu, inverse, lower, x, width, 0, size, 0, size)
    else:
        relay = new_relay()
        each(lambda _: _sweep_slabs(lu, inverse, lower, x, width, relay, threads), range(threads))


@compiled
def _sweep_slabs(
    lu: Array, inverse: Array, lower: bool, x: Array, width: Width, relay: Integers, threads: int
) -> None:
    """Take slabs of rows until none is left.

    A slab first takes in the rows that were solved long ago, and then each of the other threads'
    slabs as it is finished. The cuts do not depend on timing, so neither does the rounding.
    """
    size, slab = len(x), take_leg(relay)
    while slab * _SLAB < size:
        top, end = _rows(slab, slab + 1, lower, size)
        done = 0
        while done <= slab:
            upto = max(done + 1, slab + 1 - threads)
            wait_for(relay, min(upto, slab))
            start, stop = _rows(done, upto, lower, size)
            _sweep(lu, inverse, lower, x, width, top, end, start, stop)
            done = upto
        finish_leg(relay)
        slab = take_leg(relay)


@compiled
def _rows(first: int, last: int, lower: bool, size: int) -> tuple[int, int]:
    """Where some slabs start and end. Those of an upper triangle are counted from the bottom."""
    low, high = first * _SLAB, min(last * _SLAB, size)
    return (low, high) if lower else (size - high, size - low)


@compiled
def _sweep(
    lu: Array,
    inverse: Array,
    lower: bool,
    x: Array,
    width: Width,
    top: int,
    end: int,
    start: int,
    stop: int,
) -> None:
    """Substitute with a triangle's part in the rows top to end, and the columns start to stop."""
    height = tile_height(lu, width)
    tiles = (end - top + height - 1) // height
    for tile in range(tiles):
        first = top + height * (tile if lower else tiles - 1 - tile)
        last = min(first + height, end)
        low, high = (start, min(first, stop)) if lower else (max(last, start), stop)
        subtract_tile(lu, first, last, low, high, last if lower else first - height, x, width)
        for step in range(last - first if start <= first < stop else 0):
            i = first + step if lower else last - 1 - step
            finish_row(lu, i, first if lower else i + 1, i if lower else last, inverse, x, width)
