"""Open cavities or hard obstacles in the plane: their walls, regions, indices and symmetries."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bimcore.base.arguments import choice, number, positive
from bimcore.base.arrays import Integers
from bimcore.base.errors import InputError
from bimcore.base.wording import counted
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.contacts import first_contact
from bimcore.geometry.fourier import Fourier
from bimcore.geometry.interior import Interior
from bimcore.geometry.loops import Loop, diameter, moments, polyline, reverse, signed_area
from bimcore.geometry.symmetric_region import SymmetricRegion, with_symmetries
from bimcore.geometry.symmetry import Images
from bimcore.geometry.validity import place

HARD_WALLS = ("dirichlet", "neumann")


@dataclass(frozen=True, repr=False, kw_only=True)
class Arrangement(SymmetricRegion):
    """Walls that cut the plane into regions. Every loop runs anticlockwise, even round a hole.

    Region 0 is the unbounded one, and region j + 1 lies just inside loop j. The symmetries are
    those of the whole, indices included. Hard obstacles have a field in region 0 alone.
    """

    cavities: tuple[Billiard, ...]
    condition: str
    """``"TM"`` or ``"TE"`` for dielectrics, and one of `HARD_WALLS` for obstacles."""
    around: tuple[int, ...]
    """The region just outside each loop."""
    indices: tuple[complex, ...]
    """The refractive index of each region. That of region 0 is real."""

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.cavities))

    @property
    def hard(self) -> bool:
        """Whether the walls are those of obstacles, which no wave enters."""
        return self.condition in HARD_WALLS

    @property
    def parts(self) -> tuple[int, ...]:
        """Which of ψ and ∂ψ/∂n are unknown on the walls. The equations have as many rows."""
        return {"dirichlet": (1,), "neumann": (0,)}.get(self.condition, (0, 1))

    def rho(self, region: int) -> complex:
        """The ρ of a region, for which (∂ψ/∂n)/ρ is continuous."""
        return self.indices[region] ** 2 if self.condition == "TE" else 1 + 0j

    @cached_property
    def plasmon_index(self) -> float:
        """The largest wavenumber over k of a surface wave, which TE has where n² changes sign.

        Its square is 1/(1/n₁² + 1/n₂²), so it may be far over the index on either side of the wall.
        """
        walls = enumerate(self.around if self.condition == "TE" else ())
        pairs = [(self.rho(j + 1), self.rho(outer)) for j, outer in walls]
        squares = (abs(a * b) / max(abs(a + b), math.ulp(abs(a))) for a, b in pairs)
        return math.sqrt(max(squares, default=0))

    @property
    def provenance(self) -> dict[str, Any]:
        """That of the cavities that came from outlines, joined."""
        drawn = [one.provenance for one in self.cavities if one.provenance]
        texts = {key: "; ".join(one[key] for one in drawn) for key in ("source", "taken")}
        warnings = [text for one in drawn for text in one["warnings"]]
        return texts | {"warnings": warnings} if drawn else {}

    def spec(self) -> dict[str, Any]:
        """A config's section ``billiard`` that rebuilds the cavities."""
        specs = [one.spec() for one in self.cavities]
        return {"cavities": specs} if len(specs) > 1 else specs[0]

    @property
    def cavity_indices(self) -> list[complex]:
        """The index of each of ``cavities``."""
        firsts = np.cumsum([1, *(len(cavity.loops) for cavity in self.cavities[:-1])])
        return [self.indices[region] for region in firsts]

    @cached_property
    def region_areas(self) -> tuple[float, ...]:
        """The area of each region, with 0 for the unbounded one."""
        within = np.array([0.0, *map(signed_area, self.loops)])
        areas = within - np.bincount(self.around, within[1:], len(within))
        return (0.0, *areas[1:].tolist())

    @cached_property
    def area(self) -> float:
        """The area of all the bounded regions."""
        return math.fsum(self.region_areas)

    @cached_property
    def diameter(self) -> float:
        """The largest distance between two points of the walls."""
        outermost = (loop for loop, out in zip(self.loops, self.around, strict=True) if not out)
        return diameter(sum(outermost, ()))

    @cached_property
    def region_diameters(self) -> tuple[float, ...]:
        """The largest distance between two points of each region's walls."""
        return (self.diameter, *map(diameter, self.loops))

    @cached_property
    def _interiors(self) -> list[Interior]:
        return [Interior([loop]) for loop in self.loops]

    def region_of(self, z: ArrayLike) -> Integers:
        """The region of each point x + iy. One within rounding of a wall may go either way."""
        points = np.asarray(z, dtype=np.complex128)
        regions = np.zeros(points.shape, np.int64)
        for j in np.argsort([-signed_area(loop) for loop in self.loops]):
            regions[self._interiors[j].contains(points)] = j + 1
        return regions

    def settings(self) -> dict[str, Any]:
        """The arguments of `arrange` but the first, fit for JSON."""
        outside = {"n_outside": self.indices[0].real}
        if self.hard:
            return {"boundary": self.condition, **outside}
        n = [repr(n).strip("()") if n.imag else n.real for n in self.cavity_indices]
        return {"n": n if len(n) > 1 else n[0], "polarisation": self.condition, **outside}


def arrange(
    cavity: Any, n: Any = None, polarisation: Any = None, boundary: Any = None, n_outside: Any = 1
) -> Arrangement:
    """Check a user's arguments. An `InputError` starts with the name of the one at fault."""
    cavities = _cavities(cavity)
    condition = _condition(n, polarisation, boundary)
    outside = _index("n_outside", n_outside)
    if outside.imag:
        raise InputError("n_outside: must be real, or no wave would reach the far field")
    owners = [c for c, one in enumerate(cavities) for _ in one.loops]
    is_hole = [i > 0 for one in cavities for i in range(len(one.loops))]
    walls = (loop for one in cavities for loop in one.loops)
    loops = [reverse(loop) if hole else loop for loop, hole in zip(walls, is_hole, strict=True)]
    around = _nesting(loops, owners, is_hole)
    if condition in HARD_WALLS:
        if any(around):
            j = int(np.flatnonzero(around)[0])
            fault = "has a hole" if is_hole[j] else "lies inside another"
            raise InputError(
                f"cavity: obstacle {owners[j]} {fault}, where no wave from outside can reach. "
                "Give only the outer walls; bimcore.solve finds the levels of a closed region"
            )
        indices = [outside] * (len(loops) + 1)
    else:
        own = _indices(n, len(cavities))
        indices = [outside, *(own[c] for c in owners)]
        for j in np.argsort([-signed_area(loop) for loop in loops]):
            if is_hole[j]:
                indices[j + 1] = indices[around[owners.index(owners[j])]]
            elif indices[j + 1] == indices[around[j]]:
                raise InputError(
                    f"n: cavity {owners[j]} has the index of what surrounds it, so it has no wall"
                )
    return Arrangement(
        name=cavities[0].name if len(cavities) == 1 else "arrangement",
        **_symmetries(cavities, loops, indices),
        _sides=tuple(loops),
        cavities=cavities,
        condition=condition,
        around=tuple(around),
        indices=tuple(indices),
    )


def _cavities(cavity: Any) -> tuple[Billiard, ...]:
    cavities = tuple(cavity) if isinstance(cavity, list | tuple) else (cavity,)
    if not cavities or not all(isinstance(one, Billiard) for one in cavities):
        raise InputError(
            "cavity: expected a shape such as bimcore.shapes.circle(), or a list of them, "
            f"not {cavity!r:.60}"
        )
    for one in cavities:
        held = {"slits": one.twins, "scatterers": one.scatterers, "flux": one.flux}
        for name in filter(held.get, held):
            raise InputError(f"cavity: this {one.name} has {name}, which an open one cannot have")
    return cavities


def _condition(n: Any, polarisation: Any, boundary: Any) -> str:
    if boundary is not None:
        for key, value in (("n", n), ("polarisation", polarisation)):
            if value is not None:
                raise InputError(
                    f"{key}, boundary: give {key} for dielectrics or boundary for "
                    "hard obstacles, not both"
                )
        return choice("boundary", boundary, HARD_WALLS)
    if n is None:
        raise InputError(
            "n: is missing. Give the refractive index, or for hard obstacles a boundary, "
            "dirichlet or neumann"
        )
    word = "TM" if polarisation is None else str(polarisation).strip().upper()
    if word not in ("TM", "TE"):
        raise InputError(f"polarisation: must be TM or TE, not {polarisation!r:.60}")
    return word


def _indices(n: Any, count: int) -> list[complex]:
    if isinstance(n, str | bytes | Mapping) or not np.iterable(n):
        return [_index("n", n)] * count
    if len(listed := list(n)) != count:
        raise InputError(
            f"n: lists {counted(len(listed), 'value')}, and needs one, or one for each cavity, "
            f"of which there {'is' if count == 1 else 'are'} {count}"
        )
    return [_index(f"n[{i}]", one) for i, one in enumerate(listed)]


def _index(key: str, value: Any) -> complex:
    """A refractive index. As text, a complex one reads 3.3+0.001j or 3.3+0.001i."""
    if isinstance(value, str) and value.strip().endswith(("i", "j")) and "pi" not in value:
        try:
            value = complex(value.replace(" ", "")[:-1] + "j")
        except ValueError:
            raise InputError(f"{key}: {value!r:.60} is not a number such as 3.3+0.001j") from None
    if isinstance(value, numbers.Real) or not isinstance(value, numbers.Complex):
        return complex(positive(key, value))
    return complex(positive(key, value.real), number(key, value.imag))


def _nesting(loops: Sequence[Loop], owners: Sequence[int], is_hole: Sequence[bool]) -> list[int]:
    """The region just outside each loop. Cavities that overlap are refused."""
    if owners[-1] and (contact := first_contact(loops)):
        first, second = owners[contact.first], owners[contact.second]
        raise InputError(
            f"cavity: cavities {first} and {second} overlap or touch at "
            f"{place(contact.point, loops[0][0].length)}. Put them apart, or one inside another"
        )
    starts = np.array([loop[0].ends[0] for loop in loops])
    around = np.zeros(len(loops), np.int64)
    for j in np.argsort([-signed_area(loop) for loop in loops]):
        around[Interior([loops[j]]).contains(starts) & (np.arange(len(loops)) != j)] = j + 1
    for j, region in enumerate(around.tolist()):
        if is_hole[j] and owners[region - 1] != owners[j]:
            raise InputError(
                f"cavity: cavities {owners[j]} and {owners[region - 1]} overlap, since the second "
                "covers a hole of the first. Put them apart, or one inside another"
            )
    return [int(region) for region in around]


def _symmetries(
    cavities: Sequence[Billiard], loops: Sequence[Loop], indices: Sequence[complex]
) -> dict[str, Any]:
    """The fields of a `SymmetricRegion`, found as for a round billiard with the loops as holes."""
    measures = [moments(loop, loop[0].ends[0]) for loop in loops]
    centroids = [
        loop[0].ends[0] + m / area for loop, (area, m) in zip(loops, measures, strict=True)
    ]
    centre = complex(np.mean(centroids))
    radius = 2 * max(float(np.abs(polyline(loop) - centre).max()) for loop in loops)
    frame = (Fourier.ellipse(centre, radius, 1j * radius),)
    labels = [None, *(indices[j + 1] for j, loop in enumerate(loops) for _ in loop)]
    # A shape may waive a mirror, so that its classes stay the same all through a sweep.
    own = [mirror.direction for mirror in cavities[0].mirrors]
    waives = len(cavities) == 1 and set(own) <= {1, 1j}
    found = with_symmetries([frame, *loops], own if waives else None, labels)

    def unframed(images: Images) -> Images:
        return tuple((j - 1, c) for j, c in images[1:])

    group = found["_group"]
    return found | {
        "loops": found["loops"][1:],
        "_images": tuple(map(unframed, found["_images"])),
        "_group": replace(
            group, rotated=unframed(group.rotated), mirrored=tuple(map(unframed, group.mirrored))
        ),
        "_kinds": tuple(labels[1:]),
    }
