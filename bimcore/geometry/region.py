"""A region of the plane inside loops of analytic pieces: its measures, corners and points."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bimcore.base.arrays import Flags
from bimcore.geometry.contents import EMPTY, Contents, Disc, FluxLine, Scatterer
from bimcore.geometry.curves import Piece
from bimcore.geometry.interior import Interior
from bimcore.geometry.loops import Loop, diameter, interior_angle, signed_area
from bimcore.geometry.slits import twins


@dataclass(frozen=True, repr=False, kw_only=True)
class Region:
    """The part of a `Billiard` that follows from its walls alone."""

    name: str
    loops: tuple[Loop, ...] = field(compare=False)
    _sides: tuple[Loop, ...] = field(compare=False)
    _emptied: tuple[Loop, ...] = field(default=(), compare=False)
    """The loops without slits and discs, if anything is inside."""
    _contents: Contents = field(default=EMPTY, compare=False)
    _provenance: str = field(default="{}", compare=False)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def pieces(self) -> tuple[Piece, ...]:
        """The pieces of all the loops, in order. Each face of a slit has its own."""
        return tuple(itertools.chain.from_iterable(self.loops))

    @cached_property
    def twins(self) -> dict[int, int]:
        """For each of the `pieces` that is a face of a slit, the other face, which runs back."""
        return twins(self.pieces)

    @property
    def _walls(self) -> tuple[Loop, ...]:
        return self._emptied or self.loops

    @cached_property
    def solid_loops(self) -> tuple[Loop, ...]:
        """The loops as they would be without slits: the outer wall, the holes and the discs."""
        return (*self._walls, *((disc.wall,) for disc in self.discs))

    @property
    def discs(self) -> tuple[Disc, ...]:
        """The discs that were put inside, each with its centre ``at`` and its ``radius``."""
        return self._contents.discs

    @property
    def scatterers(self) -> tuple[Scatterer, ...]:
        """The point scatterers, each with its place ``at`` and its ``radius``."""
        return self._contents.scatterers

    @property
    def flux(self) -> tuple[FluxLine, ...]:
        """The flux lines, each with its place ``at`` and its ``alpha``."""
        return self._contents.flux

    @cached_property
    def sides(self) -> tuple[Piece, ...]:
        """The walls in the order in which a list ``boundary`` gives their kinds.

        Side i of a polygon runs from vertex i to the next as they were given, and a path has a
        side for each segment. Then come the segments of the slits, and last the discs. Each has
        ``ends`` and a ``length``. ``plot(sides=True)`` numbers them.

        Examples
        --------
        >>> import bimcore
        >>> [side.length for side in bimcore.shapes.polygon([(0, 0), (0, 3), (4, 0), (1, 0)]).sides]
        [3.0, 5.0, 3.0, 1.0]
        """
        return (*itertools.chain.from_iterable(self._sides), *self._contents.sides)

    @cached_property
    def _neighbours(self) -> tuple[tuple[int, int], ...]:
        pairs: list[tuple[int, int]] = []
        for loop in self.loops:
            first, n = len(pairs), len(loop)
            pairs += [(first + (i - 1) % n, first + (i + 1) % n) for i in range(n)]
        return tuple(pairs)

    def neighbours(self, i: int) -> tuple[int, int]:
        """The pieces before and after piece i in its loop.

        Parameters
        ----------
        i
            A position in `pieces`.
        """
        return self._neighbours[i]

    @cached_property
    def angles(self) -> tuple[tuple[float, float] | None, ...]:
        """The interior angles at each piece's start and end; None for a smooth loop."""
        starts = [
            math.pi if piece.closed else interior_angle(self.pieces[before], piece)
            for piece, (before, _) in zip(self.pieces, self._neighbours, strict=True)
        ]
        return tuple(
            None if piece.closed else (starts[i], starts[self._neighbours[i][1]])
            for i, piece in enumerate(self.pieces)
        )

    @cached_property
    def area(self) -> float:
        """The area, less that of the holes."""
        return math.fsum(signed_area(loop) for loop in self.solid_loops)

    @cached_property
    def perimeter(self) -> float:
        """The length of all the walls, with those of holes and both faces of slits."""
        return math.fsum(piece.length for piece in self.pieces)

    @cached_property
    def diameter(self) -> float:
        """The largest distance between two points of the billiard."""
        return diameter(self.loops[0])

    @cached_property
    def _interior(self) -> Interior:
        return Interior(self.solid_loops)

    def contains(self, z: ArrayLike) -> Flags:
        """Whether each point x + iy is inside. One within rounding of a wall may go either way.

        Parameters
        ----------
        z
            Complex points, in an array of any shape.

        Examples
        --------
        >>> import bimcore
        >>> bimcore.shapes.circle().contains([0.5j, 1 + 1j]).tolist()
        [True, False]
        """
        return self._interior.contains(np.asarray(z, dtype=np.complex128))
