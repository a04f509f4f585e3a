"""From loose lines and curves, in any order and direction, to closed loops."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely

from bimcore.base.account import note, warn
from bimcore.base.arrays import Complexes, Integers
from bimcore.base.errors import InputError
from bimcore.base.wording import counted
from bimcore.geometry.chords import Pieces
from bimcore.geometry.curves import Arc, Piece
from bimcore.geometry.cutting import cut_at_meetings, with_ends
from bimcore.geometry.loops import Loop
from bimcore.geometry.polygons import span
from bimcore.geometry.validity import MAX_PIECES, place

Trace = tuple[Piece, ...]
"""Pieces that follow each other, and may or may not close."""

SAME_POINT = 1e-9
"""Points within this share of the drawing's size are one."""
WIDEST_GAP = 1e-4
"""Loose ends within this share of the drawing's size are joined, with a warning."""
INSIDE = 0.4371
"""A value of u within a piece where no symmetry puts a point of contact."""

_MOST_CURVES = 2 * MAX_PIECES


def is_closed(trace: Trace) -> bool:
    """Whether the trace ends where it starts."""
    return trace[0].ends[0] == trace[-1].ends[1]


def samples(pieces: Sequence[Piece], count: int = 9) -> Complexes:
    """Points along each piece from end to end, one row a piece."""
    u = np.linspace(np.zeros(len(pieces)), 1, count)
    return Pieces(pieces).point(np.arange(len(pieces)), u).T


def size_of(traces: Iterable[Trace]) -> float:
    """The diagonal of the box round the traces."""
    return span(samples([piece for trace in traces for piece in trace]).ravel())


def _clusters(z: Complexes, reach: float) -> Integers:
    """For each point, the first of the points that steps within ``reach`` connect it to."""
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial import KDTree

    distinct, which = np.unique(z, return_inverse=True)
    tree = KDTree(np.column_stack([distinct.real, distinct.imag]))
    # A few neighbours are enough to connect a heap of points, and keep the work linear.
    _, near = tree.query(tree.data, k=8, distance_upper_bound=reach)
    i, k = np.nonzero(near < tree.n)
    links = coo_array((np.ones(len(i)), (i, near[i, k])), shape=(tree.n, tree.n))
    labels = csgraph.connected_components(links, directed=False)[1][which]
    return np.asarray(np.unique(labels, return_index=True)[1][labels])


def _meeting_points(pieces: Sequence[Piece], z: Complexes, reach: float) -> Complexes:
    """Where each end z[i] of pieces[i] meets others. Arcs keep their ends, and so their form."""
    order = np.argsort([not isinstance(piece, Arc) for piece in pieces], kind="stable")
    met = np.empty_like(z)
    met[order] = z[order][_clusters(z[order], reach)]
    return met


def weld(traces: Sequence[Trace], size: float) -> list[Trace]:
    """The traces, with those loose ends that nearly meet moved together."""
    welded = [list(trace) for trace in traces]
    ends = [(i, end) for i, trace in enumerate(traces) if not is_closed(trace) for end in (0, -1)]
    if not ends:
        return list(traces)
    pieces = [traces[i][end] for i, end in ends]
    z = np.array([traces[i][end].ends[end] for i, end in ends])
    met = _meeting_points(pieces, z, SAME_POINT * size)
    _, which, counts = np.unique(met, return_inverse=True, return_counts=True)
    if (loose := np.flatnonzero(counts[which] == 1)).size:
        met[loose] = _meeting_points([pieces[k] for k in loose], z[loose], WIDEST_GAP * size)
    for (i, end), point in zip(ends, met.tolist(), strict=True):
        moved = list(welded[i][end].ends)
        moved[end] = point
        welded[i][end] = with_ends(welded[i][end], *moved)
    gaps = np.abs(met - z)
    if count := int((gaps > SAME_POINT * size).sum()):
        warn(
            f"closed {counted(count, 'gap')} between loose ends, up to {gaps.max():.2g} wide, at "
            f"{place(z[gaps.argmax()], size)}; make the ends meet to choose how"
        )
    return [tuple(trace) for trace in welded]


@dataclass
class Edge:
    """A piece that meets others only at its ends, and the numbers of the traces along it."""

    piece: Piece
    traces: set[int] = field(default_factory=set)


def edges_of(traces: Sequence[Trace], size: float) -> list[Edge]:
    """The traces cut where they meet, with what is drawn twice taken once."""
    reach = SAME_POINT * size
    drawn: dict[Piece, set[int]] = defaultdict(set)
    for i, trace in enumerate(traces):
        for piece in trace:
            drawn[piece].add(i)
    if sum(not piece.straight for piece in drawn) > _MOST_CURVES:
        raise InputError(f"has more curves than the limit of {_MOST_CURVES}")
    cut = zip(cut_at_meetings(list(drawn), reach), drawn.values(), strict=True)
    parts, owners = zip(*((part, owner) for whole, owner in cut for part in whole), strict=True)
    z = samples(parts, 5)
    twice = [part for part in parts for _ in (0, 1)]
    ends = _meeting_points(twice, z[:, [0, -1]].ravel(), reach).reshape(-1, 2).tolist()
    specks = np.abs(z - z[:, :1]).max(axis=1) <= 4 * reach
    between: dict[frozenset[complex], list[Edge]] = defaultdict(list)
    edges = []
    for part, owner, (start, end), speck in zip(parts, owners, ends, specks, strict=True):
        if start == end and (speck or part.straight):
            continue
        part, rivals = with_ends(part, start, end), between[frozenset((start, end))]
        edge = next((other for other in rivals if _coincide(other.piece, part, reach)), None)
        if edge is None:
            edges.append(edge := Edge(part))
            rivals.append(edge)
        edge.traces |= owner
    return edges


def _coincide(first: Piece, second: Piece, reach: float) -> bool:
    """Whether two pieces with the same ends run together, at whatever pace."""
    if first.straight and second.straight:
        return True
    z, grid = first.point([0.2, INSIDE, 0.8]), np.linspace(0.01, 0.99, 50)
    u = grid[np.abs(second.point(grid) - z[:, None]).argmin(axis=1)]
    for _ in range(8):
        u = (u + ((z - second.point(u)) / second.velocity(u)).real).clip(1e-6, 1 - 1e-6)
    return bool(np.abs(second.point(u) - z).max() <= 4 * reach)


def _without_loose_lines(pieces: Sequence[Piece], at: dict[complex, list[int]]) -> list[int]:
    """Take from ``at`` the pieces that lead to a loose end, and list them."""
    tips, removed = [z for z, met in at.items() if len(met) == 1], []
    while tips:
        for i in at[tips.pop()][:1]:
            removed.append(i)
            for z in pieces[i].ends:
                at[z].remove(i)
                tips += [z] * (len(at[z]) == 1)
    return removed


def _without_bridges(pieces: Sequence[Piece], at: dict[complex, list[int]]) -> list[int]:
    """Take from ``at`` the pieces that lead from one loop to another, and list them."""
    z = samples(pieces, 33)
    lines = shapely.linestrings(np.stack([z.real, z.imag], axis=-1))
    cuts = set(shapely.get_parts(shapely.polygonize_full(lines)[1]))
    removed = [i for i, line in enumerate(lines) if line in cuts and i in at[pieces[i].ends[0]]]
    for i in removed:
        for end in pieces[i].ends:
            at[end].remove(i)
    return removed


def _surround(points: Complexes, loose: Sequence[int]) -> bool:
    """Whether the loose pieces lie round all others, as a wall with a gap lies round its holes."""
    outer, inner = points[list(loose)].ravel(), np.delete(points, loose, axis=0).ravel()
    hull = shapely.multipoints(np.c_[outer.real, outer.imag]).convex_hull
    return bool(shapely.contains_xy(hull, inner.real, inner.imag).all())


def _nearest_two(z: Complexes) -> Complexes:
    """The ends of the narrowest gap, among the first thousand."""
    gaps = np.abs(z[:1000, None] - z[:1000])
    np.fill_diagonal(gaps, np.inf)
    return z[sorted(set(divmod(int(gaps.argmin()), len(gaps))))]


def chain(edges: Sequence[Edge], size: float) -> tuple[list[Loop], list[set[int]], list[Edge]]:
    """The edges' loops, the traces in each, and the open lines. Loops may not branch."""
    pieces = [edge.piece for edge in edges]
    at: dict[complex, list[int]] = defaultdict(list)
    for i, piece in enumerate(pieces):
        for z in piece.ends:
            at[z].append(i)
    tips = np.array([z for z, met in at.items() if len(met) == 1])
    loose = _without_loose_lines(pieces, at)
    if loose and _surround(samples(pieces), loose):
        ends = " and ".join(place(z, size) for z in _nearest_two(tips))
        raise InputError(
            f"the wall is not closed: it has loose ends at {ends}; "
            "join them, or choose the wall with `layer`"
        )
    if any(len(met) > 2 for met in at.values()):
        loose += _without_bridges(pieces, at)
    for z, met in at.items():
        if len(met) > 2:
            raise InputError(
                f"the wall crosses or touches itself or another line at {place(z, size)}; "
                "delete what is no wall, or choose the wall with `layer`"
            )
    loops, members, used = [], [], set(loose)
    for i in range(len(pieces)):
        loop, traces, here = [], set[int](), pieces[i].ends[0]
        while i not in used:
            used.add(i)
            loop.append(pieces[i] if pieces[i].ends[0] == here else pieces[i].reversed())
            traces |= edges[i].traces
            here = loop[-1].ends[1]
            i = sum(at[here]) - i
        if loop:
            loops.append(tuple(loop))
            members.append(traces)
    return loops, members, [edges[i] for i in sorted(loose)]


def join(traces: Sequence[Trace]) -> tuple[list[Loop], list[set[int]], list[Edge]]:
    """The `chain` of a drawing of bare lines."""
    if not (size := size_of(traces)):
        raise InputError("the wall has no area: all its points are the same")
    edges = edges_of(weld(traces, size), size)
    if any(len(edge.traces) > 1 for edge in edges):
        note("took lines that are drawn twice once")
    return chain(edges, size)
