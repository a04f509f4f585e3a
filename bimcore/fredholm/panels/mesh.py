"""A mesh of panels, and its Gauss points with those of its images."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bimcore.base.arrays import Complexes, Integers, Reals
from bimcore.fredholm.panels.arcs import Arcs, Curves, anchors
from bimcore.fredholm.panels.integrals import NearBlocks, near_blocks
from bimcore.fredholm.panels.legendre import tables
from bimcore.geometry.groups import Group


@dataclass(frozen=True, eq=False)
class Points:
    """One entry a point. Those of one part of the wall come first, and then each image's."""

    starts: Integers
    """Each panel's first point, and last the number of points."""
    panel: Integers
    t: Reals
    root: Reals
    """The square root of the Gauss weight."""
    anchor: Complexes
    offset: Complexes
    normal: Complexes
    speed: Reals
    """|dz/dt|."""

    @classmethod
    def on(cls, whole: Curves, order: Integers) -> Points:
        """So many points on each panel of one part, and on its images in ``whole``."""
        order = np.resize(order, len(whole.sense))
        starts, panel = np.append(0, np.cumsum(order)), np.repeat(np.arange(len(order)), order)
        place = order[panel], np.arange(starts[-1]) - starts[panel]
        t, weights = (table[place] for table in tables()[:2])
        curves = whole[panel]
        offset, velocity = (curves.offset(t[:, None], n)[:, 0] for n in (0, 1))
        speed = np.abs(velocity)
        normal = np.asarray(-1j * curves.sense * velocity / speed, complex)
        return cls(starts, panel, t, np.sqrt(weights), curves.anchor, offset, normal, speed)

    def of(self, panel: int) -> slice:
        """The points of one panel."""
        return slice(self.starts[panel], self.starts[panel + 1])

    @cached_property
    def geometry(self) -> Reals:
        """For compiled code: rows for x and y of the anchor, of the offset and of the normal."""
        vectors = self.anchor, self.offset, self.normal
        return np.array([part for z in vectors for part in (z.real, z.imag)])


@dataclass(frozen=True, eq=False)
class Mesh:
    """Panels on one part of the wall, whose images under ``group`` make up the rest."""

    group: Group
    arcs: Arcs
    order: Integers
    """The number of Gauss points on each."""
    tail: Reals
    """The share of a state that each leaves out."""

    @cached_property
    def starts(self) -> Integers:
        """Each panel's first unknown, and last the number of unknowns."""
        return np.append(0, np.cumsum(self.order))

    @property
    def piece(self) -> Integers:
        """The piece of each unknown."""
        return np.repeat(self.arcs.piece, self.order)

    @cached_property
    def whole(self) -> Curves:
        """The panels, and then each image's."""
        return self.arcs.curves.with_images(self.group, anchors(self.arcs.billiard))

    @cached_property
    def panel_piece(self) -> Integers:
        """The piece of each of those, or for an image that of its panel, which is of its kind."""
        return np.resize(self.arcs.piece, len(self.whole.sense))

    @cached_property
    def points(self) -> Points:
        return Points.on(self.whole, self.order)

    @cached_property
    def twins(self) -> Integers:
        """For each panel of `whole`, the one that lies on it across a slit, or −1."""
        arcs, group, faces = self.arcs, self.group, self.arcs.billiard.twins
        columns = group.carry(arcs.piece)[0], arcs.late ^ group.flips[:, None], arcs.start
        keys = list(zip(*(x.ravel().tolist() for x in np.broadcast_arrays(*columns)), strict=True))
        places = {key: n for n, key in enumerate(keys)}
        found = [places[faces[i], not late, u] if i in faces else -1 for i, late, u in keys]
        return np.array(found)

    def near_blocks(
        self, pairs: Integers, rows: Integers, columns: Integers, efolds: float
    ) -> NearBlocks:
        """`near_blocks` for any pairs. Between twins they are principal values, as on one panel."""
        coincide = self.twins[pairs[:, 0]] == pairs[:, 1]
        apart = np.where(coincide[:, None], pairs[:, :1], pairs)
        blocks = near_blocks(self.whole, apart, rows, columns, efolds)
        blocks.dipoles[np.repeat(coincide, np.diff(blocks.starts))] *= -1
        return replace(blocks, pairs=pairs)
