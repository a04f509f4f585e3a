"""The nodes of the trapezoid rule on a whole billiard, placed so as to keep its symmetries."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bimcore.base.arrays import Array, Complexes, Flags, Integers, Reals
from bimcore.fredholm.discretisation import Discretisation, Resolution
from bimcore.fredholm.kernels.kernel import Blocks
from bimcore.fredholm.operators import Operator
from bimcore.fredholm.trapezoid.clearance import Clearance, clearances
from bimcore.fredholm.trapezoid.density import Density, node_density, plain_count
from bimcore.fredholm.trapezoid.grading import (
    FEWEST_NODES,
    Grading,
    Placement,
    grade_end,
    is_cusp,
    place_closed,
    place_open,
)
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.classes import SymmetryClass
from bimcore.geometry.groups import Group, Orbit
from bimcore.geometry.junctions import Junction, junctions, on_holes


@dataclass(frozen=True, eq=False)
class PieceNodes:
    """One piece's points at half steps of t. The odd-numbered ones are its nodes.

    A point is held as anchor + offset, the anchor being the nearer corner, so that the difference
    of two points close to one corner keeps its digits.
    """

    u: Reals
    anchor: Complexes
    offset: Complexes
    normal: Complexes
    """The outward unit normal."""
    weight: Reals
    """ds/dt. At the last node before a corner it includes the rest of the way."""
    closed: bool
    straight: bool


@dataclass(frozen=True, eq=False)
class Nodes(Discretisation):
    """The nodes of every piece in order. `TrapezoidRule` adds the matrix between them."""

    pieces: tuple[PieceNodes, ...]
    _images: Integers
    underresolved: bool
    """Whether a cusp or a thin gap has fewer nodes than the resolution asks for."""
    uneven: bool
    """Whether the nodes thin out along any piece, other than away from its corners."""

    def _gathered(self, name: str) -> Array:
        return np.concatenate([getattr(piece, name)[1::2] for piece in self.pieces])

    @cached_property
    def anchor(self) -> Complexes:
        return self._gathered("anchor")

    @cached_property
    def offset(self) -> Complexes:
        return self._gathered("offset")

    @cached_property
    def normal(self) -> Complexes:
        return self._gathered("normal")

    @cached_property
    def weight(self) -> Reals:
        return self._gathered("weight")

    @cached_property
    def point(self) -> Complexes:
        return self.anchor + self.offset

    @cached_property
    def starts(self) -> Integers:
        """The first node of each piece, and last the number of nodes."""
        return np.cumsum([0] + [len(piece.u) // 2 for piece in self.pieces])

    @cached_property
    def piece(self) -> Integers:
        return np.repeat(np.arange(len(self.pieces)), np.diff(self.starts))

    @property
    def images(self) -> Integers:
        return self._images

    @cached_property
    def blocks(self) -> Blocks:
        return self.operator.blocks.at(self.piece)

    def on_hole(self, symmetry: SymmetryClass) -> Flags:
        return on_holes(self.billiard)[self.piece[self.images[0]]]

    @property
    def gives_value(self) -> Flags:
        return self.blocks.dipole

    @cached_property
    def twin(self) -> Integers:
        """On a slit, the node at the same point of the other face. Elsewhere it is −1."""
        twin = np.full(self.starts[-1], -1)
        for i, j in self.billiard.twins.items():
            twin[self.starts[i] : self.starts[i + 1]] = np.arange(*self.starts[j : j + 2])[::-1]
        return twin

    @cached_property
    def face_value(self) -> Complexes:
        """The v of `bimcore.fredholm.trapezoid.faces` on a slit, and elsewhere 0."""
        return np.where(self.twin < 0, 0, 1j * self.resolution.k - 1 / self.weight)

    @property
    def row_parts(self) -> tuple[Array, Reals]:
        (value, slope), shares = super().row_parts, np.where(self.twin < 0, 1, 0.5)
        return shares * (value + self.face_value) if self.billiard.twins else value, shares * slope

    @cached_property
    def scale(self) -> Reals:
        return self.operator.node_scale(self.weight, self.piece)


def place_nodes(
    operator: Operator, resolution: Resolution, group: Group
) -> tuple[tuple[PieceNodes, ...], Integers, bool, bool]:
    """The fields of `Nodes`, placed so that the maps of ``group`` take nodes to nodes."""
    billiard = operator.billiard
    orbits = list(group.orbits(len(billiard.pieces)))
    placed: dict[int, Placement] = {}
    underresolved = uneven = False
    for orbit in orbits:
        if (twin := billiard.twins.get(orbit.piece)) in placed:
            placed[orbit.piece] = _moved(placed[twin], 1.0, True, False)
        else:
            placed[orbit.piece], density = _place(operator, orbit, resolution)
            underresolved |= density.underresolved
            uneven |= len(density.centres) > 0
        for j, shift, flip in zip(orbit.targets.tolist(), orbit.shifts, group.flips, strict=True):
            if j not in placed:
                placed[j] = _moved(placed[orbit.piece], shift, flip, billiard.pieces[j].closed)
    each = [_piece_nodes(billiard, i, placed[i]) for i in range(len(placed))]
    for i, j in billiard.twins.items():
        each[j] = _on_twin(each[j], each[i]) if i < j else each[j]
    pieces = tuple(each)
    images = np.hstack([_images(pieces, orbit, group) for orbit in orbits])
    return pieces, images, underresolved, uneven


def count_nodes(operator: Operator, resolution: Resolution) -> float:
    """About how many nodes `place_nodes` would place on the whole billiard, at any size."""
    billiard, total = operator.billiard, 0.0
    for i, piece in enumerate(billiard.pieces):
        total += plain_count(_clearance(operator, i, resolution), resolution, piece.closed)
        if not piece.closed:
            total += sum(end.count for end in _gradings(operator, i, resolution)) + 1
    return max(total, FEWEST_NODES)


def _clearance(operator: Operator, i: int, resolution: Resolution) -> Clearance:
    clearance = clearances(operator.billiard)[i]
    if resolution.absorbers:
        return clearance
    return replace(clearance, outside=np.full_like(clearance.outside, np.inf))


def _gradings(operator: Operator, i: int, resolution: Resolution) -> list[Grading]:
    """The gradings at the start and the end of an open piece."""
    billiard = operator.billiard
    gaps = clearances(billiard)[i].gap[[0, -1]]
    rooms = np.minimum([billiard.pieces[j].length / 4 for j in billiard.neighbours(i)], gaps / 2)
    corners = [operator.corner(i, j) for j in billiard.neighbours(i)]
    piece, met = billiard.pieces[i], _junctions(billiard, i)
    return [
        grade_end(piece, bool(side), angle, rooms[side], corners[side], resolution, met[side])
        for side, angle in enumerate(billiard.angles[i] or ())
    ]


def _junctions(billiard: Billiard, i: int) -> list[Junction | None]:
    """The vertex of a slit, if any, at the start and at the end of a piece."""
    return [junctions(billiard).get(j) for j in (i, billiard.neighbours(i)[1])]


def _on_twin(face: PieceNodes, twin: PieceNodes) -> PieceNodes:
    """A face with the very points of its twin, not parted from them by rounding."""
    back = -np.arange(len(twin.u))
    face = replace(face, anchor=twin.anchor[back], offset=twin.offset[back])
    return replace(face, normal=-twin.normal[back], weight=twin.weight[back])


def _place(operator: Operator, orbit: Orbit, resolution: Resolution) -> tuple[Placement, Density]:
    angles, flips = operator.billiard.angles[orbit.piece], orbit.flips
    if operator.billiard.twins.get(orbit.piece) in orbit.targets[orbit.shifts == 0]:
        flips = (1.0,)  # a half turn takes this face to the other, so that its ends are alike
    clearance = _clearance(operator, orbit.piece, resolution)
    density = node_density(clearance, resolution, angles is None, flips, orbit.repeats)
    if angles is None:
        return place_closed(density, flips, orbit.repeats), density
    start, end = _gradings(operator, orbit.piece, resolution)
    met = zip(angles, _junctions(operator.billiard, orbit.piece), strict=True)
    cusp = any(is_cusp(min(one.narrowest, np.pi) if one else angle) for angle, one in met)
    density = replace(density, underresolved=density.underresolved or cusp)
    return place_open(density, start, start if flips else end), density


def _moved(placement: Placement, shift: float, flip: bool, closed: bool) -> Placement:
    """The points at u → shift ± u, again in rising order with the nodes at odd numbers."""
    u, rest, step = placement.u, placement.rest, placement.step
    if flip:
        u, rest, step = (np.roll(x[::-1], 1) for x in (u, rest, step))
    if closed:
        u = shift - u if flip else shift + u
        return Placement(u % 1, -u % 1, step)
    return Placement(rest, u, step, placement.spare[::-1]) if flip else placement


def _piece_nodes(billiard: Billiard, i: int, placement: Placement) -> PieceNodes:
    piece, u, rest = billiard.pieces[i], placement.u, placement.rest
    if piece.closed:
        anchor, offset, velocity = np.zeros(len(u), complex), piece.point(u), piece.velocity(u)
    else:
        late = rest < u
        following = billiard.pieces[billiard.neighbours(i)[1]]
        anchor = np.where(late, following.point(np.zeros(1)), piece.point(np.zeros(1)))
        offset, velocity = np.empty((2, len(u)), complex)
        for from_end, share in ((False, u), (True, rest)):
            chosen = late == from_end
            offset[chosen] = piece.offset(share[chosen], from_end)
            velocity[chosen] = piece.end_velocity(share[chosen], from_end)
    weight = abs(velocity) * placement.step
    first, last = 2 * placement.spare[0], len(u) - 2 * placement.spare[1]
    weight[first + 1] += weight[1:first:2].sum()
    weight[last - 1] += weight[last + 1 :: 2].sum()
    kept = slice(first, last)
    normal = -1j * velocity[kept] / abs(velocity[kept])
    return PieceNodes(
        u[kept], anchor[kept], offset[kept], normal, weight[kept], piece.closed, piece.straight
    )


def _images(pieces: tuple[PieceNodes, ...], orbit: Orbit, group: Group) -> Integers:
    """The nodes to which each map (row) takes the first stretch of the orbit's piece."""
    starts, piece = np.cumsum([0] + [len(one.u) // 2 for one in pieces]), pieces[orbit.piece]
    count, sense = len(piece.u) // 2, np.where(group.flips, -1, 1)
    first = np.where(group.flips, count - 1, 0)
    if piece.closed:
        places = orbit.shifts + sense * piece.u[1]
        for g, j in enumerate(orbit.targets):
            first[g] = np.argmin(abs((pieces[j].u[1::2] - places[g] + 0.5) % 1 - 0.5))
    along = (first[:, None] + np.outer(sense, np.arange(count // orbit.copies))) % count
    return np.asarray(starts[orbit.targets, None] + along)
