"""Where the nodes of one piece lie: at unit steps of a variable t that crowds into its corners.

Near a corner of interior angle α, t grows like c·log(s). The rule then errs by exp(−2πcα′), where
α′ is the narrower side of the corner, or π/2 if that is less, which the waves themselves impose.
A node at distance s weighs (s/s*)^p in an eigenvalue, so c tapers off with depth and the nodes
stop where that weight is negligible.

In an acute Dirichlet corner, A has eigenvalues as small as α/π. The sparse last nodes overrate the
pull between the two sides by more than that, and turn some of them negative. That moves no level,
but it would spoil the count from pivots, which therefore asks for `Resolution.keeps_signs`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit

from bimcore.base.arrays import Reals
from bimcore.fredholm.discretisation import Resolution
from bimcore.fredholm.operators import Operator
from bimcore.fredholm.trapezoid.density import Density
from bimcore.geometry.curves import Piece
from bimcore.geometry.junctions import Junction

# Fitted to the errors of sectors and of the L shape, unless a reason is given.
_SHARPEST = math.radians(2)
"""A sharper corner would need thousands of nodes. The solver puts it on panels."""
_BLUNTED = 13
"""Such a corner is graded as one of this angle times exp(−efolds/3)."""
_BLUNTED_RANGE = (0.045, 0.2)
"""The least and the largest angle that this may give."""
_BLUNTED_EFOLDS = 10
"""The accuracy to which such a corner is graded."""
_CORNER_MARGIN = 2.5
"""A corner is made so many powers of e more accurate than the rest of the wall."""
_SHARE_POWER = 0.7
"""That is eased as this power of kL, since a corner is a small part of a long wall."""
_FEWEST_EFOLDS = 8.0
"""The least accuracy of any corner."""
_DEPTH_MARGIN = 1.5
"""The last node lies this many powers of e deeper than its weight asks."""
_SINGLE_LAYER_DEPTH = 8
"""And this many more for the single layer, which has no Gauss's law. Fitted to the stadium."""
_LEAST_RATE = 0.25
"""At full depth the rate keeps at least this share of its value."""
_LEAST_ROBIN_RATE = 0.7
"""The same for the stationary form in an obtuse corner of a Robin wall. The form feels the error
that the single layer leaves in ψ at the last nodes. Fitted to the stadium and the octagon."""
_OBTUSE = 0.6 * math.pi
"""In a narrower corner the charge is too small for that."""
_DEEPEST_EFOLDS = 3.5
"""There it also stays high enough for so many powers of e, and log(π/2α) more to keep signs."""
ACUTE = math.radians(89)
"""A right angle is not acute, however it is rounded."""
_TAPER_WIDTHS = 6
"""The rate falls by a logistic step in y, whose width is the taper's depth over this."""
_NARROWEST_TAPER = 1.4
"""The least width of that step."""
_EARLIEST_TAPER = 2.5
"""The least depth of its middle."""
FEWEST_NODES = 24
"""The least number of nodes on a smooth loop."""
_FEWEST_UNKNOWNS = 6
"""The least on each of the stretches that a loop's symmetries repeat."""
_SETTLED = 1e-9
"""Newton's method stops once the nodes are this close to whole steps of t."""


def is_cusp(angle: float) -> bool:
    """Whether a corner is too sharp to resolve down to its tip."""
    return min(angle, 2 * math.pi - angle) < _SHARPEST


@dataclass(frozen=True)
class Grading:
    """One end's share of t, as a function of y = log(u / knee) with u measured from that end."""

    rate: float
    knee: float
    taper: float
    """The depth in y over which the rate falls off."""
    depth: float
    """The depth of the last node."""
    least: float
    """The share of ``rate`` that remains at full depth."""
    cut_off: bool
    """Whether the wall beyond the last node is left out, and not added to that node's weight."""

    @property
    def count(self) -> float:
        """The nodes that this end adds."""
        t = self(np.array([math.log(self.knee) - self.depth, 0.0]))[0]
        return float(t[1] - t[0])

    def __call__(self, log_u: Reals) -> tuple[Reals, Reals]:
        """The share of t, and its derivative in log u."""
        width = max(_NARROWEST_TAPER, self.taper / _TAPER_WIDTHS)
        y = log_u - math.log(self.knee)
        x = (y + max(self.taper / 2, _EARLIEST_TAPER)) / width
        fading = 1 - self.least
        return (
            self.rate * (self.least * y - fading * width * log_expit(-x)),
            self.rate * (self.least + fading * expit(x)),
        )


def grade_end(
    piece: Piece,
    from_end: bool,
    angle: float,
    room: float,
    corner: Operator,
    resolution: Resolution,
    junction: Junction | None = None,
) -> Grading:
    """The grading into a corner, whose power law holds within the distance ``room`` at most."""
    efolds, wall = resolution.efolds, corner.wall
    if is_cusp(angle) and not junction:
        blunt = float(np.clip(_BLUNTED * math.exp(-efolds / 3), *_BLUNTED_RANGE))
        angle = min(max(angle, blunt), 2 * math.pi - blunt)
        efolds = _BLUNTED_EFOLDS
    if junction:
        # All its pieces are graded alike. At a foot, Gauss's law does not cover the slit's charge.
        angle, narrow = junction.widest, max(junction.narrowest, _SHARPEST)
        power = wall.charge_power(angle) * (1 if junction.on_wall else 2)
    else:
        narrow, power = min(angle, 2 * math.pi - angle), wall.corner_power(angle)
    reach = min(room, piece.length / 4, wall.corner_reach(angle) / (resolution.k + wall.sigma))

    efolds += _CORNER_MARGIN + corner.corner_efolds
    if angle <= math.pi:  # a state can focus on a re-entrant corner, and then has its weight there
        efolds -= _SHARE_POWER * math.log1p(resolution.k * piece.length)
    sharpness = math.log(math.pi / 2 / min(narrow, math.pi / 2))
    efolds = max(efolds, _FEWEST_EFOLDS) + sharpness
    rate = efolds / (2 * math.pi * min(narrow, math.pi / 2))

    # At a cusp of the parametrisation, distance goes as a higher power of u.
    probes = np.array([1e-9, 1e-8])
    near, far = abs(piece.offset(probes, from_end))
    order = max(1, round(math.log10(far / near)))
    knee = min(0.25, probes[1] * (reach / far) ** (1 / order))
    # Giving the last node the weight of those beyond it errs by the square of its distance.
    on_wall = junction is None or junction.on_wall  # elsewhere the power is the single layer's
    margin = _DEPTH_MARGIN + _SINGLE_LAYER_DEPTH * (resolution.sharpened and on_wall)
    taper, depth = efolds / power / order, (efolds + margin) / min(power, 2) / order
    robin = resolution.sharpened and wall.sigma and angle > _OBTUSE
    least = _LEAST_ROBIN_RATE if robin else _LEAST_RATE
    cut_off = resolution.keeps_signs and angle < ACUTE and not wall.free
    least = max(least, (_DEEPEST_EFOLDS + sharpness * cut_off) / efolds)
    return Grading(rate * order, knee, taper, depth, least, cut_off)


@dataclass(frozen=True, eq=False)
class Placement:
    """Points at half steps of t along a piece; the odd-numbered ones are the nodes."""

    u: Reals
    rest: Reals
    """1 − u, to full relative precision."""
    step: Reals
    """du/dt."""
    spare: tuple[int, int] = (0, 0)
    """How many nodes at each end lie too deep to keep. Their weight goes to the last one kept."""


def place_closed(density: Density, flips: tuple[float, ...], repeats: int) -> Placement:
    """Nodes round a smooth loop: a multiple of four and of its symmetries, none on a mirror."""
    start = flips[0] / 2 if flips else 0.0
    table = np.union1d(np.linspace(0, 1, 257), density.centres[abs(density.centres - 0.5) < 0.5])
    values = density(table)[0]
    total = values[-1] - values[0]
    copies = repeats + len(flips)
    # A class has only one frequency in ``repeats``, and its last must lie beyond the state's.
    least = max(total + 2 * repeats * (repeats > 2), FEWEST_NODES, _FEWEST_UNKNOWNS * copies)
    count = math.lcm(4, copies) * math.ceil(least / math.lcm(4, copies))
    origin = density(np.array([start]))[0][0] - values[0]
    wanted = values[0] + (origin + np.arange(2 * count) * total / (2 * count)) % total
    u = np.interp(wanted, values, table)
    for _ in range(8):
        t, rate = density(u)
        u = u - (t - wanted) / rate
        if abs(t - wanted).max() < _SETTLED:
            break
    return Placement(u, 1 - u, total / count / density(u)[1])


def place_open(density: Density, start: Grading, end: Grading) -> Placement:
    """An even number of nodes between two corners, found by Newton's method in v = logit u."""

    def coordinate(v: Reals) -> tuple[Reals, Reals]:
        u, rest = expit(v), expit(-v)
        t, rate = density(u)
        (first, first_rate), (last, last_rate) = start(log_expit(v)), end(log_expit(-v))
        return t + first - last, rate * u * rest + first_rate * rest + last_rate * u

    low, high = math.log(start.knee) - start.depth, end.depth - math.log(end.knee)
    deep = np.array([low - start.depth - 3, low, high, high + end.depth + 3])
    t_deep = coordinate(deep)[0]
    count = 2 * math.ceil((t_deep[2] - t_deep[1]) / 2)
    spare = (
        0 if start.cut_off else math.ceil(t_deep[1] - t_deep[0]),
        0 if end.cut_off else math.ceil(t_deep[3] - t_deep[2]),
    )
    steps = np.arange(-2 * spare[0], 2 * (count + spare[1])) / 2
    wanted = (t_deep[1] + t_deep[2] - count) / 2 + steps

    inner = np.concatenate([np.linspace(0, 1, 129), density.centres])
    inner = inner[(inner > 0) & (inner < 1)]
    table = np.union1d(np.arange(deep[0] - 12, deep[3] + 12, 0.25), np.log(inner / (1 - inner)))
    v = np.interp(wanted, coordinate(table)[0], table)
    for _ in range(10):
        t, rate = coordinate(v)
        v = v - (t - wanted) / rate
        if abs(t - wanted).max() < _SETTLED:
            break
    u, rest = expit(v), expit(-v)
    return Placement(u, rest, u * rest / coordinate(v)[1], spare)
