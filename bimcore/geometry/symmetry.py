"""Finding a billiard's mirrors and rotations.

A symmetry counts only if it holds to rounding (see ``loops.resolution``), because solving by
classes with a mirror that is merely close gives the levels of another shape.
"""

from __future__ import annotations

import cmath
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bimcore.base.arrays import Complexes, Reals
from bimcore.geometry.contents import EMPTY, Contents
from bimcore.geometry.fourier import Fourier
from bimcore.geometry.loops import Loop, resolution

Images: TypeAlias = tuple[tuple[int, float], ...]
"""For each piece i, the (j, c) such that the image of z_i(u) is z_j(c − u) under a mirror, and
z_j(c + u) under a rotation."""

_PROBES = np.linspace(0, 1, 5)
"""The parameters at which two pieces are compared."""
_ODD_TURN = cmath.exp(1j)
"""A turn by one radian, which only circles about the centre survive."""
_SAME = 1e-13
"""Two fluxes, or two radii as a share of either, that differ by less are equal."""


def _fraction(alpha: float | Reals) -> Reals:
    """How far each flux is from a whole number of quanta, which has no effect on the levels."""
    return np.asarray(np.abs(alpha - np.rint(alpha)))


def roots_of_unity(order: int) -> Complexes:
    """exp(2πi·j/order) for each j, exact where it lies on an axis."""
    steps = np.arange(order)
    roots = np.exp(2j * np.pi * np.where(2 * steps > order, steps - order, steps) / order)
    return np.where(4 * steps % order == 0, np.round(roots), roots)


@dataclass(frozen=True)
class Mirror:
    """The mirror line through ``point`` along the unit vector ``direction``."""

    point: complex
    direction: complex

    def reflect_vector(self, v: ArrayLike) -> Complexes:
        """The image of a velocity, a normal or an offset."""
        return np.asarray(self.direction**2 * np.conj(v), dtype=np.complex128)

    def reflect(self, z: ArrayLike) -> Complexes:
        """The image of a point."""
        return np.asarray(self.point + self.reflect_vector(np.asarray(z) - self.point))


class Symmetries:
    """Tests which maps z → turn·z or turn·z̄, about the walls' own centre, leave them alone."""

    def __init__(
        self,
        loops: Sequence[Loop],
        tolerance: float = 0.0,
        labels: Sequence[object] = (),
        contents: Contents = EMPTY,
        reverse_time: bool = False,
    ) -> None:
        """If the pieces have ``labels``, a map must take each to one with the same.

        It must also keep the scatterers and the flux lines of ``contents``. A mirror reverses
        every flux, and so does ``reverse_time``, which makes the maps antiunitary.
        """
        self.loops, self.labels, self.reverse_time = loops, labels, reverse_time
        self.tolerance = max(tolerance, resolution(loops[0]))
        self.firsts = np.cumsum([0, *map(len, loops)])
        # A smooth loop is compared by its coefficients, any other by a few points a piece.
        self.smooth = {i: loop[0] for i, loop in enumerate(loops) if isinstance(loop[0], Fourier)}
        points = [
            np.array([[self.smooth[i].middle]])
            if i in self.smooth
            else np.array([piece.point(_PROBES) for piece in loop])
            for i, loop in enumerate(loops)
        ]
        self.centre = complex(points[0][0, 0] + (points[0] - points[0][0, 0]).mean())
        self.points = [z - self.centre for z in points]
        self.means = np.array([z.mean() for z in self.points])
        flux = [line for line in contents.flux if _fraction(line.alpha) > _SAME]
        self.places = np.array([at for at, _ in (*contents.scatterers, *flux)]) - self.centre
        self.is_flux = np.arange(len(self.places)) >= len(contents.scatterers)
        self.strengths = np.array([value for _, value in (*contents.scatterers, *flux)])

    def _keeps_points(self, turn: complex, flip: bool) -> bool:
        """Whether the map takes each scatterer and each flux line to its like."""
        z, strengths = self.places, self.strengths
        there = abs(turn * (z.conj() if flip else z)[:, None] - z) <= self.tolerance
        moved, target = np.nonzero(there & (self.is_flux[:, None] == self.is_flux))
        mine, its = strengths[moved], strengths[target]
        sign = 1 if flip == self.reverse_time else -1
        change = np.where(self.is_flux[moved], _fraction(sign * mine - its), abs(mine / its - 1))
        return len(set(moved[change <= _SAME])) == len(z)

    def images(self, turn: complex, flip: bool) -> Images | None:
        """Where the map takes each piece, or None if it is no symmetry."""
        if len(self.places) and not self._keeps_points(turn, flip):
            return None
        found: list[tuple[int, float]] = []
        for i, points in enumerate(self.points):
            moved = turn * (points[::-1, ::-1].conj() if flip else points)
            nearby = np.flatnonzero(np.abs(self.means - moved.mean()) <= self.tolerance)
            for j in nearby.tolist():
                if self.points[j].shape == points.shape and (
                    match := self._match_smooth(i, j, turn, flip)
                    if i in self.smooth
                    else self._match_pieces(moved, j, flip)
                ):
                    found += match
                    break
            else:
                return None
        if any(label != self.labels[j] for label, (j, _) in zip(self.labels, found, strict=False)):
            return None
        return tuple(found)

    def _match_pieces(self, moved: Complexes, j: int, flip: bool) -> Images | None:
        target = self.points[j]
        # The two faces of a slit share their middle, but no other probe.
        shift = int(np.abs(target[:, 1:3] - moved[0, 1:3]).sum(axis=1).argmin())
        places = (np.arange(len(target)) + shift) % len(target)
        if np.abs(target[places] - moved).max() > self.tolerance:
            return None
        places = self.firsts[j] + (places[::-1] if flip else places)
        return tuple((int(place), float(flip)) for place in places)

    def _match_smooth(self, i: int, j: int, turn: complex, flip: bool) -> Images | None:
        """Match turn·c̄_n, or turn·c_n, with the target's c_n·exp(2πinc)."""
        degree = max(self.smooth[i].degree, self.smooth[j].degree)
        orders = np.arange(-degree, degree + 1)
        source, target = both = np.zeros((2, len(orders)), complex)
        for row, loop in zip(both, (self.smooth[i], self.smooth[j]), strict=True):
            row[degree + loop.orders] = loop.array
        both[:, degree] = 0
        moved = turn * (source.conj() if flip else source)
        main = int(np.abs(target).argmax())
        n = int(orders[main])
        for branch in range(abs(n)):
            c = (cmath.phase(moved[main] / target[main]) / cmath.tau + branch) / n
            if np.linalg.norm(target * np.exp(2j * np.pi * orders * c) - moved) <= self.tolerance:
                half = round(2 * c) / 2
                return ((int(self.firsts[j]), (half if abs(c - half) < 1e-14 else c) % 1),)
        return None

    def _candidates(self, flip: bool) -> Iterator[complex]:
        """Turns among which is every symmetry, unless all the walls are concentric circles."""
        for i in range(len(self.loops)):
            if i in self.smooth and abs(self.means[i]) <= self.tolerance:
                orders = self.smooth[i].orders
                c = self.smooth[i].array * (orders != 0)
                second, first = np.argsort(np.abs(c), kind="stable")[-2:]
                if abs(c[second]) <= self.tolerance / 4:
                    continue
                # The two largest terms fix the shift in u up to a few branches.
                gap = int(orders[second] - orders[first])
                phase = 2 * cmath.phase(c[first] / c[second]) if flip else 0
                for branch in range(abs(gap)):
                    turn = cmath.exp(1j * orders[first] * (phase + cmath.tau * branch) / gap)
                    yield turn * complex(c[first] / c[first].conj()) if flip else turn
                return
            # Within a circle, holes may change places.
            z = np.concatenate([p.ravel() for p in (self.points[i:] if i else self.points[:1])])
            yield from self._turns_among(z, flip)
            return
        off_centre = self.places[abs(self.places) > self.tolerance]
        yield from self._turns_among(off_centre, flip) if len(off_centre) else [1j]

    def _turns_among(self, z: Complexes, flip: bool) -> list[complex]:
        """The turns that take the farthest of some points to another as far."""
        far = z[np.abs(z).argmax()]
        equals = z[np.abs(np.abs(z) - abs(far)) <= 2 * self.tolerance]
        turns = equals / (far.conj() if flip else far)
        return list(np.unique(turns / np.abs(turns)).tolist())

    def mirror_directions(self) -> tuple[complex, ...]:
        """Two perpendicular mirrors if there are, else one or none; the axes come first."""
        others = (cmath.sqrt(turn) for turn in self._candidates(flip=True))
        slanted = sorted(others, key=lambda d: round(cmath.phase(d) % cmath.pi, 9))
        for direction in (1j, 1 + 0j, *slanted):
            if self.images(direction**2, flip=True):
                both = self.images(-(direction**2), flip=True)
                return (direction, direction * -1j) if both else (direction,)
        return ()

    def rotation(self) -> tuple[int, Images]:
        """The order of the smallest rotation, and where it takes each piece.

        The order is 1 if there is none, and also for circles about one centre, which have all.
        """
        angles = (cmath.phase(turn) % cmath.tau for turn in self._candidates(flip=False))
        orders = {round(cmath.tau / angle) for angle in angles if angle > 1e-6} - {1}
        for order in sorted(orders, reverse=True):
            if images := self.images(complex(roots_of_unity(order)[1]), flip=False):
                return (1, ()) if self.images(_ODD_TURN, flip=False) else (order, images)
        return 1, ()

    def any_involution(self) -> bool:
        """Whether the identity, the half turn or a mirror passes: a map that undoes itself."""
        return bool(self.images(1, False) or self.images(-1, False) or self.mirror_directions())

    def exceed(self, mirrors: int) -> bool:
        """Whether there is any symmetry outside the group that so many mirrors generate."""
        known = (1, -1) if mirrors == 2 else (1,)
        return len(self.mirror_directions()) > mirrors or any(
            min(abs(turn - k) for k in known) > 1e-3 and self.images(turn, flip=False)
            for turn in self._candidates(flip=False)
        )


def align(symmetries: Symmetries, directions: Sequence[complex]) -> tuple[Loop, ...]:
    """The loops, each smooth one starting where the mirrors take u to −u or ½ − u."""
    loops = symmetries.loops
    maps = [symmetries.images(d**2, flip=True) or () for d in directions]
    shifts: dict[int, float] = {}
    # Shifting loops i and j by s_i and s_j changes their c to c − s_i − s_j.
    for i in symmetries.firsts[list(symmetries.smooth)].tolist():
        if i not in shifts:
            shifts[i] = next((m[i][1] % 0.5 / 2 for m in maps if m[i][0] == i), 0.0)
            orbit = [i]
            for member in orbit:
                for j, c in (m[member] for m in maps):
                    if j not in shifts:
                        shifts[j] = (c - shifts[member]) % 0.5
                        orbit.append(j)
    return tuple(
        (symmetries.smooth[i].shifted(shift),) if (shift := shifts.get(first)) else loop
        for i, (loop, first) in enumerate(zip(loops, symmetries.firsts.tolist(), strict=False))
    )
