"""A region with its mirrors and rotations, and the classes of states that they separate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from bimcore.base.arguments import plain_word, suggest
from bimcore.base.errors import InputError
from bimcore.geometry.classes import WHOLE, SymmetryClass, mirror_classes, rotation_classes
from bimcore.geometry.contents import EMPTY, Contents
from bimcore.geometry.groups import Group
from bimcore.geometry.loops import Loop, extent, moments
from bimcore.geometry.region import Region
from bimcore.geometry.symmetry import Images, Mirror, Symmetries, align
from bimcore.geometry.walls import Wall

_NEARLY = 1e-5
"""A symmetry that holds to this share of the diameter shapes the statistics as a true one does."""
_MEANT = 1e-2
"""A rotation that holds to this share of the diameter was probably meant, and lost by rounding."""
_MEANT_OF_PIECE = 0.1
"""It must also hold to this share of the shortest piece, or any slight turn would pass for one."""


@dataclass(frozen=True, repr=False, kw_only=True)
class SymmetricRegion(Region):
    """The part of a `Billiard` that follows from its walls and their symmetries."""

    mirrors: tuple[Mirror, ...] = field(compare=False)
    centre: complex = field(compare=False)
    _images: tuple[Images, ...] = field(compare=False)
    _group: Group = field(compare=False)
    _kinds: tuple[Wall, ...] = ()
    """If the pieces are cut where the kind of wall changes, the kind of each."""
    _undivided: Any = field(default=None, compare=False)
    """The billiard as it was before they were cut, or None."""

    def image(self, mirror_index: int, i: int) -> tuple[int, float]:
        """The (j, c) for which that mirror takes pieces[i].point(u) to pieces[j].point(c − u).

        Parameters
        ----------
        mirror_index
            A position in `mirrors`.
        i
            A position in `pieces`.
        """
        return self._images[mirror_index][i]

    @cached_property
    def _mirror_classes(self) -> tuple[SymmetryClass, ...]:
        if self.flux:
            return (self._whole,)
        return mirror_classes(Group(self.centre, 1, self.mirrors, (), self._images))

    @cached_property
    def _whole(self) -> SymmetryClass:
        """Flux breaks the symmetry under reversal of time, but a mirror may restore it."""
        if self.flux and not self._near_symmetries(reverse_time=True).any_involution():
            return replace(WHOLE, ensemble="GUE")
        return WHOLE

    def _near_symmetries(self, reverse_time: bool = False) -> Symmetries:
        slack = _NEARLY * self.diameter
        return Symmetries(self.loops, slack, self._kinds, self._contents, reverse_time)

    @cached_property
    def _full_classes(self) -> tuple[SymmetryClass, ...]:
        return rotation_classes(self._group) if self._group.order > 1 else self._mirror_classes

    @cached_property
    def _named_classes(self) -> dict[str, SymmetryClass]:
        return {one.name: one for one in (*self._mirror_classes, *self._full_classes, self._whole)}

    @property
    def classes(self) -> tuple[str, ...]:
        """The classes of ``symmetry="all"``, named by the parity under each of `mirrors`."""
        return tuple(one.name for one in self._mirror_classes)

    @property
    def full_classes(self) -> tuple[str, ...]:
        """The classes of ``symmetry="full"``, which uses the rotations too.

        With an n-fold rotation R, anticlockwise, class ``m1`` has ψ(Rx) = exp(2πi·1/n)·ψ(x). If
        there are mirrors as well, the first of `mirrors` splits ``m0`` and ``m{n/2}`` by parity.
        They are the same as `classes` for a billiard with only one or two mirrors, a circle or a
        ring.

        Examples
        --------
        >>> import bimcore
        >>> bimcore.shapes.rectangle(1, 1).full_classes
        ('m0-even', 'm0-odd', 'm1', 'm2-even', 'm2-odd', 'm3')
        """
        return tuple(one.name for one in self._full_classes)

    def symmetry_class(self, symmetry: Any) -> SymmetryClass:
        """The class that a user's ``symmetry`` names, in any letter case.

        Parameters
        ----------
        symmetry
            One of `classes` or `full_classes`, or ``"none"`` for the whole billiard.
        """
        known = self._named_classes
        if (word := plain_word(symmetry)) not in known:
            raise InputError(
                f"symmetry: this {self.name} has no class {symmetry!r:.60}. {suggest(word, known)}"
            )
        return known[word]

    def parities(self, symmetry: str) -> tuple[int, ...]:
        """The sign that a state of the class takes under each mirror that splits it.

        That is () for ``"none"`` and for a class of rotations alone, such as ``m1``.

        Parameters
        ----------
        symmetry
            One of `classes` or `full_classes`, or ``"none"`` for the whole billiard.
        """
        return self.symmetry_class(symmetry).parities

    @cached_property
    def unreduced_symmetry(self) -> bool:
        """Whether the billiard has a symmetry that `classes` do not separate.

        One that holds to 1e-5 of the size counts, as it shapes the statistics all the same.
        """
        return self._near_symmetries().exceed(len(self.mirrors))


def missed_rotation(region: SymmetricRegion) -> list[str]:
    """A warning if ``symmetry="full"`` misses a rotation that holds only approximately."""
    if region.flux:
        return []
    shortest = min(piece.length for piece in region.pieces)
    slack = min(_MEANT * region.diameter, _MEANT_OF_PIECE * shortest)
    nearly = Symmetries(region.loops, slack, region._kinds, region._contents).rotation()[0]
    exact = max(region._group.order, len(region.mirrors))  # two mirrors make a half turn
    if nearly <= exact or nearly % exact:
        return []
    return [
        f"symmetry: this {region.name} is nearly unchanged by a turn of 1/{nearly}, but not "
        f"exactly, so 'full' cannot use it and gives the classes {', '.join(region.full_classes)}. "
        "If its numbers were rounded, give them in full, or as arithmetic such as 'sqrt(3)/2'"
    ]


def with_symmetries(
    loops: Sequence[Loop],
    most_mirrors: Sequence[complex] | None = None,
    labels: Sequence[object] = (),
    contents: Contents = EMPTY,
) -> dict[str, Any]:
    """The fields of a `SymmetricRegion` that follow from oriented loops.

    If the pieces have ``labels``, a symmetry must take each to one with the same. It must keep
    the points among the ``contents`` too. With a flux line no symmetry is used.
    """
    unaligned = Symmetries(loops, labels=labels, contents=contents)
    directions = () if contents.flux else unaligned.mirror_directions()
    if most_mirrors is not None:
        directions = tuple(d for d in directions if d in most_mirrors)
    loops = align(unaligned, directions)
    symmetries = Symmetries(loops, labels=labels, contents=contents)
    # A mirror at the very limit of the tolerance may not survive the rounding of the alignment.
    images = {d: found for d in directions if (found := _images(symmetries, d))}
    order, rotated = (1, ()) if contents.flux else symmetries.rotation()
    centre = _centroid(loops, symmetries.centre, list(images), order > 1)
    mirrors = tuple(Mirror(centre, direction) for direction in images)
    mirrored = tuple(images.values())
    group = Group(centre, 1, mirrors, (), mirrored)
    # The half turn of two mirrors is nothing more than they.
    if order > (2 if mirrors else 1):
        group = Group(centre, order, mirrors[:1], rotated, mirrored[:1])
    return {
        "loops": loops,
        "mirrors": mirrors,
        "centre": centre,
        "_images": mirrored,
        "_group": group,
    }


def _centroid(
    loops: Sequence[Loop], pivot: complex, directions: Sequence[complex], rotates: bool
) -> complex:
    """The centroid, put exactly on the mirrors through ``pivot``, or on a rotation's centre."""
    areas, firsts = zip(*(moments(loop, pivot) for loop in loops), strict=True)
    shift = 0j if rotates or len(directions) == 2 else sum(firsts) / sum(areas)
    if len(directions) == 1:
        shift = directions[0] * (shift / directions[0]).real
    centre, noise = pivot + shift, 1e-15 * extent(loops[0])
    return complex(*(part if abs(part) > noise else 0.0 for part in (centre.real, centre.imag)))


def _images(symmetries: Symmetries, direction: complex) -> Images:
    images = symmetries.images(direction**2, flip=True) or ()
    return tuple((j, 1.0 if c == 1 else round(2 * c) / 2 % 1) for j, c in images)
