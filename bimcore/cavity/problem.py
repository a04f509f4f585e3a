"""What is to be solved for open cavities, and what one window of it gives."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from scipy.special import ellipe

from bimcore.base.arrays import Complexes, Flags, Reals
from bimcore.cavity.arrangement import Arrangement
from bimcore.geometry.classes import SymmetryClass
from bimcore.geometry.weyl import WeylTerms


@dataclass(frozen=True)
class CavityProblem:
    """The resonances of one class (or ``"none"``) down to Im k = −``depth``.

    ``tolerance`` is in units of `spacing`. ``counts`` says whether each window is counted.
    """

    arrangement: Arrangement
    symmetry: str
    depth: float
    tolerance: float = 1e-6
    counts: bool = True
    refine: ClassVar[bool] = True

    @property
    def billiard(self) -> Arrangement:
        """The walls, by the name that they have in a closed problem."""
        return self.arrangement

    @cached_property
    def symmetry_class(self) -> SymmetryClass:
        return self.arrangement.symmetry_class(self.symmetry)

    @cached_property
    def optical_area(self) -> float:
        """∫|n|² dA over the class's share of the cavities, or of the obstacles."""
        regions = zip(self.arrangement.region_areas, self.arrangement.indices, strict=True)
        return sum(area * abs(n) ** 2 for area, n in regions) / self.symmetry_class.copies

    @cached_property
    def weyl(self) -> WeylTerms:
        """The mean count of the resonances that live in the cavities, however deep they lie.

        Only for TM is the length term known: 4m·E(1 − 1/m²)/π − m times that of a Neumann wall,
        at the lower index, where m is the ratio of the indices. Mirror lines are left out.
        """
        whole, length = self.arrangement, 0.0
        for j, loop in enumerate(whole.loops if whole.condition == "TM" else ()):
            low, high = sorted(whole.indices[region].real for region in (j + 1, whole.around[j]))
            share = high * (4 * ellipe(1 - (low / high) ** 2) / math.pi - 1)
            length -= share * sum(piece.length for piece in loop)
        regions = zip(whole.region_areas, whole.indices, strict=True)
        area, copies = sum(area * n.real**2 for area, n in regions), self.symmetry_class.copies
        return WeylTerms(area / copies, length / copies, 0.0)

    def spacing(self, k: float) -> float:
        """The mean spacing of Re k, that of the closed cavity at |n|·k, capped as k goes to 0."""
        area = self.optical_area
        return 2 * math.pi / (area * max(k, math.sqrt(2 * math.pi / area)))


@dataclass(frozen=True, eq=False)
class Resonances:
    """Every resonance with low ≤ Re k < high, sorted by Re k, to a little below the depth.

    The stretch overlaps the neighbouring windows. ``warnings`` hold no figures, so that equal ones
    from many windows can be shown once.
    """

    low: float
    high: float
    k: Complexes
    k_error: Reals
    q_is_bound: Flags
    """Where Im k is too small to resolve, and is given as the most that it may be."""
    counted: bool | None = None
    """Whether the independent count confirms this list. None if it did not run or cannot tell."""
    warnings: tuple[str, ...] = ()
