"""The kinds of wall: each boundary condition, with its corner exponents and its Weyl terms.

`bimcore.fredholm.operators` has the integral equation of each, whose unknown u is ∂ψ/∂n on a
Dirichlet wall and ψ on any other.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from bimcore.base.arguments import number, plain_word, suggest
from bimcore.base.errors import InputError

_FIRST_ZERO_OF_J0 = 2.404825557695773
_MOST_NAMED = 4
"""The kinds that a sentence lists."""


@dataclass(frozen=True)
class Wall(ABC):
    """A boundary condition on one piece of wall or on them all."""

    name: ClassVar[str]
    sign: ClassVar[int]
    """The factor by which the wall reflects a wave. It is the sign of Weyl's perimeter term."""
    free: ClassVar[bool]
    """Whether ψ need not vanish on the wall, or on some piece of it."""
    allows_constant: ClassVar[bool]
    """Whether a constant ψ, at k = 0, meets the condition."""
    bend_doubt: ClassVar[float]
    """The levels that a bend sharper than the wavelength may add to Weyl's law, per radian.

    Fitted to the counts of the walls r = 1 + ε·cos nφ.
    """

    @property
    def sigma(self) -> float:
        """The σ of ∂ψ/∂n + σψ = 0, where u is ψ. Of mixed walls, the largest."""
        return 0.0

    @property
    def setting(self) -> Any:
        """A config's ``boundary`` for this kind."""
        return self.name

    def __str__(self) -> str:
        return self.name.capitalize()

    @property
    def label(self) -> str:
        """The wall in a few words: its name in a config, if that says all."""
        return self.name if self.name in WALLS else str(self)

    def on(self, piece: int) -> Wall:
        """The kind of one piece."""
        return self

    def between(self, piece: int, other: int) -> Wall:
        """The kind that sets the exponents in the corner of two pieces."""
        return self

    @abstractmethod
    def corner_power(self, angle: float) -> float:
        """The p for which the wall within s of a corner weighs s^p in an eigenvalue of K.

        It is the sum of the exponents of the two null vectors of 1 − K, which follow from the
        angles inside and outside: π/α and π/(2π − α).
        """

    @abstractmethod
    def charge_power(self, angle: float) -> float:
        """The ν of the less smooth null vector, a density of charges that goes as s^(ν − 1)."""

    def corner_reach(self, angle: float) -> float:
        """The k·s up to which a state follows its power law in a corner."""
        return 1

    def ground_bound(self, area: float) -> float:
        """A wavenumber that no level of a billiard with this area lies under."""
        return 0.0

    @abstractmethod
    def mean_square(self, k: float, area: float) -> float:
        """The mean of u² along the wall, for a typical state with ∫ψ² = 1."""


@dataclass(frozen=True)
class Dirichlet(Wall):
    """ψ = 0: a hard wall, or a drum's rim."""

    name = "dirichlet"
    sign = -1
    free = False
    allows_constant = False
    bend_doubt = 0.015

    def corner_power(self, angle: float) -> float:
        inner, outer = math.pi / angle, math.pi / (2 * math.pi - angle)
        return inner + min(inner, outer)

    def charge_power(self, angle: float) -> float:
        return math.pi / angle

    def corner_reach(self, angle: float) -> float:
        return max(1, math.pi / angle / 2)  # J_ν(ks) is a plain power up to about ks = ν/2

    def ground_bound(self, area: float) -> float:
        """The disc has the lowest ground state (Faber and Krahn)."""
        return _FIRST_ZERO_OF_J0 * math.sqrt(math.pi / area)

    def mean_square(self, k: float, area: float) -> float:
        return k * k / area


@dataclass(frozen=True)
class Neumann(Wall):
    """∂ψ/∂n = 0: a free edge, or a wall that is hard for sound."""

    name = "neumann"
    sign = 1
    free = True
    allows_constant = True
    bend_doubt = 0.055

    def corner_power(self, angle: float) -> float:
        inner, outer = math.pi / angle, math.pi / (2 * math.pi - angle)
        return min(inner, 1) + min(inner, outer)  # ψ always has a smooth part, of exponent 1

    def charge_power(self, angle: float) -> float:
        return math.pi / max(angle, 2 * math.pi - angle)

    def mean_square(self, k: float, area: float) -> float:
        return 2 / area


@dataclass(frozen=True)
class Robin(Neumann):
    """∂ψ/∂n + σψ = 0 for a σ > 0: an edge held by springs.

    Waves much shorter than 1/σ take it for Neumann's wall, and much longer ones for Dirichlet's.
    """

    stiffness: float
    name = "robin"
    allows_constant = False

    @property
    def sigma(self) -> float:
        return self.stiffness

    @property
    def setting(self) -> Any:
        return {"robin": self.stiffness}

    def __str__(self) -> str:
        return f"Robin (σ = {self.stiffness:g})"

    def mean_square(self, k: float, area: float) -> float:
        root = math.hypot(k, self.stiffness)
        return 2 / area * k * k / (root * (root + self.stiffness))


@dataclass(frozen=True)
class Mixed(Wall):
    """A kind for each piece, not all alike. Its exponents are those where ψ = 0 meets a free wall.

    There ψ goes as s^(π/2α), so a straight junction is as singular as the tip of a slit.
    """

    kinds: tuple[Wall, ...]
    name = "mixed"
    sign = 1
    free = True
    allows_constant = False
    bend_doubt = Neumann.bend_doubt

    @property
    def sigma(self) -> float:
        return max(kind.sigma for kind in self.kinds)

    def __str__(self) -> str:
        *others, last = dict.fromkeys(map(str, self.kinds))
        return f"{', '.join(others)} and {last}" if len(others) < _MOST_NAMED else "mixed"

    def on(self, piece: int) -> Wall:
        return self.kinds[piece]

    def between(self, piece: int, other: int) -> Wall:
        pair = self.kinds[piece], self.kinds[other]
        if pair[0].free != pair[1].free:
            return Mixed(pair)
        return max(pair, key=lambda kind: kind.sigma)

    def corner_power(self, angle: float) -> float:
        return DIRICHLET.corner_power(angle) / 2

    def charge_power(self, angle: float) -> float:
        return math.pi / (2 * max(angle, 2 * math.pi - angle))

    def mean_square(self, k: float, area: float) -> float:
        """That of ∂ψ/∂n, to which the rest of u is scaled by `as_derivative`."""
        return DIRICHLET.mean_square(k, area)


DIRICHLET = Dirichlet()
NEUMANN = Neumann()
WALLS: dict[str, Wall] = {wall.name: wall for wall in (DIRICHLET, NEUMANN)}


def as_derivative(kind: Wall, k: float) -> float:
    """The factor that gives a typical state's u on this kind the mean square of Dirichlet's."""
    return math.sqrt(DIRICHLET.mean_square(k, 1) / kind.mean_square(k, 1))


def wall_named(boundary: Any, key: str = "boundary") -> Wall:
    """The one kind of wall that a user names, in any letter case."""
    if isinstance(boundary, Mapping) and [plain_word(name) for name in boundary] == ["robin"]:
        sigma = number(f"{key}.robin", *boundary.values())
        if sigma < 0:
            raise InputError(
                f"{key}.robin: σ must not be negative, but is {sigma:g}. "
                "The wall is ∂ψ/∂n + σψ = 0, with n pointing outwards"
            )
        return Robin(sigma) if sigma else NEUMANN
    if (word := plain_word(boundary)) == "robin":
        raise InputError(f"{key}: a Robin wall needs its σ, as in {{robin: 2.5}}")
    if not isinstance(boundary, str) or word not in WALLS:
        hint = suggest(word, [*WALLS, "{robin: σ}"])
        raise InputError(f"{key}: cannot be {boundary!r:.60}. {hint}")
    return WALLS[word]
