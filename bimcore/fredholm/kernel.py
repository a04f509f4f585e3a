"""The compiled fill of −K by the trapezoid rule, with the images of a class folded in.

With G = (i/4)·H0(kr), the outward normal n and d = x − y:

    Dirichlet   K(x, y) =  2 ∂G/∂n(x) = −(i/2) · n(x)·d/r² · kr·H1(kr)
    Neumann     K(x, y) = −2 ∂G/∂n(y), the negative transpose.

Entry (i, j) is √w_i · K(x_i, x_j) · √w_j. The terms of the polynomial in k are laid out in panels,
as `Pencil` describes.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from bimcore.base.arrays import Array, Complexes, Flags, Integers, Reals, aligned
from bimcore.base.compiled import compiled, inlined
from bimcore.base.threads import each
from bimcore.fredholm.hankel import hankel_row
from bimcore.fredholm.nodes import Nodes
from bimcore.fredholm.recurrence import LANES, SUMS, add_series, room_for, start_series
from bimcore.fredholm.series import Series
from bimcore.fredholm.tiles import PANEL, write_term
from bimcore.geometry.classes import SymmetryClass

CHUNK = LANES // 2
"""Rows at a time. Their real parts fill half the lanes, and their imaginary parts the rest."""

# Where each quantity starts in one of two flat scratch arrays, for the geometry and for the waves.
# With fixed offsets the compiler can see that they do not overlap, and vectorises without checks.
_AX, _AY, _OX, _OY, _NX, _NY, _ROOT, _Z, _GEOMETRY = range(0, 9 * CHUNK, CHUNK)
_STEP, _FACTOR, _J0, _Y0, _J1, _Y1, _STATE = range(0, 7 * CHUNK, CHUNK)


@lru_cache(maxsize=8)
def _sources(nodes: Nodes) -> tuple[Reals, Integers]:
    """Each image's anchors, offsets, normals and √weights, and its straight piece or −1."""
    parts = [(z.real, z.imag) for z in (nodes.anchor, nodes.offset, nodes.normal)]
    table = np.array([*parts[0], *parts[1], *parts[2], np.sqrt(nodes.weight)])
    straight = np.array([piece.straight for piece in nodes.pieces])[nodes.piece]
    lines = np.where(straight, nodes.piece, -1)[nodes.images]
    return np.ascontiguousarray(table[:, nodes.images].transpose(1, 0, 2)), lines


@lru_cache(maxsize=8)
def diagonal(nodes: Nodes) -> Reals:
    """The diagonal of Dirichlet's K, from Gauss's law: at k = 0 each column integrates to −1.

    On a smooth wall this is −κw/2π. At a corner it also cancels the rule's leading error, which
    halves the depth to which the nodes must go.
    """
    sums = np.zeros(nodes.size)
    _static_sums(_sources(nodes)[0], sums)
    return -1 - sums / math.pi


@compiled
def _static_sums(table: Reals, sums: Reals) -> None:
    own, size = table[0], table.shape[2]
    for g in range(len(table)):
        for i in range(size):
            ax, ay, ox, oy, nx, ny, root = table[g, :, i]
            for j in range(size):
                dx = (ax - own[0, j]) + (ox - own[2, j])
                dy = (ay - own[1, j]) + (oy - own[3, j])
                square = dx * dx + dy * dy
                sums[j] -= root * root * (nx * dx + ny * dy) / (square if square > 0 else 1.0)


def fill(
    nodes: Nodes,
    symmetry: SymmetryClass,
    series: Series,
    jitter: Reals,
    double: Complexes,
    single: Array,
) -> None:
    """Write the leading terms of −K into ``double`` and the rest into ``single``; no diagonal.

    Column j is multiplied by jitter[j]. If no term is double, nor is any arithmetic past the phase.
    """
    table, lines = _sources(nodes)
    mixing = series.real_mixing.astype(np.float64 if len(double) else np.float32)
    length = mixing.shape[1] // 2
    characters, dipoles = symmetry.characters.astype(complex), nodes.wall.dipoles
    expansion = series.k0, series.reach / series.k0, mixing
    outputs = panel_rows(double), panel_rows(single)

    def fill_rows(first: int) -> None:
        geometry, work = aligned((_GEOMETRY,)), aligned((_STATE + room_for(length),), mixing.dtype)
        rows = np.minimum(np.arange(first, first + CHUNK), nodes.size - 1)
        geometry[:_Z] = table[0][:, rows].ravel()
        seen = seen_from(lines, rows)
        scratch = geometry, work, work[_STATE + SUMS :].reshape(-1, CHUNK)
        _fill(first, table, seen, jitter, characters, dipoles, *expansion, *scratch, *outputs)

    each(fill_rows, range(0, nodes.size, CHUNK))


def seen_from(lines: Integers, rows: Integers) -> Flags:
    """The images and nodes that add to any of ``rows``. A straight wall does not see itself."""
    own = lines[0, rows]
    line = own[0] if (own == own[0]).all() else -1
    return np.asarray((lines != line) | (line < 0))


@compiled
def _fill(
    first: int,
    table: Reals,
    seen: Flags,
    jitter: Reals,
    characters: Complexes,
    dipoles: bool,
    k0: float,
    ratio: float,
    mixing: Array,
    geometry: Reals,
    work: Array,
    sums: Array,
    double: Reals,
    single: Array,
) -> None:
    """Fill the chunk of rows from ``first``, with their ``geometry``. ``sums`` ends ``work``."""
    size, length = table.shape[2], mixing.shape[1] // 2
    z, j0, y0, j1, y1 = geometry[_Z:], work[_J0:], work[_Y0:], work[_J1:], work[_Y1:]
    for j in range(size):
        for n in range(2 * length):
            for i in range(CHUNK):
                sums[n, i] = 0.0
        for g in range(len(table)):
            if seen[g, j]:
                _chords(table, g, j, dipoles, k0, ratio, geometry, work)
                hankel_row(z, len(z), j0, y0, j1, y1)
                _add_taylor(work, characters[g], jitter[j], ratio, length)
        write_column(mixing, sums, first, j, size, double, single)


def panel_rows(terms: Array) -> Array:
    """Terms as `write_column` takes them: real, with a row for each column of each panel."""
    return terms.view(terms.real.dtype).reshape(-1, 2 * PANEL)


@inlined
def write_column(
    mixing: Array, sums: Array, first: int, j: int, size: int, double: Reals, single: Array
) -> None:
    """Write every term of a chunk of column j, from the Taylor coefficients in ``sums``."""
    panels, length = (size + PANEL - 1) // PANEL, mixing.shape[1] // 2
    doubles = len(double) // (panels * size)
    for p in range(min(CHUNK // PANEL, panels - first // PANEL)):
        for n in range(len(mixing) // 2):
            place = ((n if n < doubles else n - doubles) * panels + first // PANEL + p) * size + j
            if n < doubles:
                write_term(mixing, n, length, sums, p * PANEL, double, place)
            else:
                write_term(mixing, n, length, sums, p * PANEL, single, place)


@inlined
def _chords(
    table: Reals, g: int, j: int, dipoles: bool, k0: float, ratio: float, own: Reals, work: Array
) -> None:
    """For one source, put kr into ``own``, and its step and factor of i·H1 in −K into ``work``."""
    bx, by, px, py = table[g, 0, j], table[g, 1, j], table[g, 2, j], table[g, 3, j]
    mx, my, scale = table[g, 4, j], table[g, 5, j], table[g, 6, j] * k0 / 2
    for i in range(CHUNK):
        dx = (own[_AX + i] - bx) + (own[_OX + i] - px)
        dy = (own[_AY + i] - by) + (own[_OY + i] - py)
        r = math.sqrt(dx * dx + dy * dy)
        r = r if r > 0 else 1 / k0
        own[_Z + i], work[_STEP + i] = k0 * r, ratio * k0 * r
        along = mx * dx + my * dy if dipoles else own[_NX + i] * dx + own[_NY + i] * dy
        work[_FACTOR + i] = scale * own[_ROOT + i] * along / r


@inlined
def _add_taylor(work: Array, character: complex, jitter: float, ratio: float, length: int) -> None:
    """Add at least ``length`` Taylor coefficients of a chunk of entries to their sums."""
    kind = work.dtype.type
    real, imaginary = kind(character.real * jitter), kind(character.imag * jitter)
    for i in range(CHUNK):
        step, a, b = work[_STEP + i], work[_FACTOR + i] * real, work[_FACTOR + i] * imaginary
        j0, y0, j1, y1 = work[_J0 + i], work[_Y0 + i], work[_J1 + i], work[_Y1 + i]
        start_series(work, _STATE + i, step, -a * y1 - b * j1, -a * y0 - b * j0)
        start_series(work, _STATE + CHUNK + i, step, a * j1 - b * y1, a * j0 - b * y0)
    add_series(work[_STATE:], 1, ratio, length)
