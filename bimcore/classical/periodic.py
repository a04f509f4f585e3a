"""The short periodic orbits of a billiard, and how complete their list is."""

from __future__ import annotations

import math
import warnings
from typing import NamedTuple

import numpy as np
import xarray as xr

from bimcore.base.arguments import positive, require, whole_number
from bimcore.base.arrays import Array, Integers
from bimcore.base.errors import BimcoreWarning
from bimcore.classical.polygon import VERTEX
from bimcore.classical.sampling import MEANINGS, generator, lattice
from bimcore.classical.shooting import ORBIT, shoot
from bimcore.classical.table import CORNER, free_path, require_billiard, table_of
from bimcore.geometry.billiard import Billiard
from bimcore.geometry.groups import Group

BATCH = 512
"""The starts that one call of the compiled search takes."""
FEWEST_STARTS = 2**16
"""A search tries at least this many starts, unless the user has set their number."""
MOST_WORK = 3e7
"""The bounces after which a search stops, unless the user has set its starts."""
OFTEN = 5
"""A search has settled when it has found every orbit this often."""
FROM_CORNER = 4
"""One start in this many is put in a corner. Other starts seldom find the orbits into one."""
MOST_BOUNCES = 500
"""The most bounces of an orbit that can be sought."""
_SAME_LENGTH = 1e-9
"""Two orbits have the same length if they differ by less than this share."""
_SAME_TRACE = 1e-4
"""Two orbits have the same trace if its inverse hyperbolic sine differs by less than this."""
_MEANINGS = {
    "length": "length of the orbit",
    "bounces": "number of bounces",
    "trace": "trace of the monodromy matrix",
    "family": "whether it is one of a continuous family",
    "laps": "how many times its length closes the orbit in the whole billiard",
    "found": "how often the search found it",
    "s": MEANINGS["s"],
    "p": MEANINGS["p"],
}


class Search(NamedTuple):
    """Distinct orbits as ORBIT records in the table's unit, and how often each was found."""

    orbits: Array
    found: Integers
    starts: int

    @property
    def settled(self) -> bool:
        return bool((self.found >= OFTEN).all())


def periodic_orbits(
    billiard: Billiard,
    max_length: float,
    *,
    symmetry: str = "none",
    max_bounces: int | None = None,
    starts: int | None = None,
    seed: int = 0,
) -> xr.Dataset:
    """The primitive periodic orbits up to a length, shortest first.

    Orbits of the same length, bounces and trace share an entry, as mirror images, reverses and
    the members of a family do. An orbit into a corner counts if its neighbours close, as at a
    right angle. Orbits that diffract at a corner, or run along the wall, are not sought.

    The search closes stretches of many orbits by Newton's method, so it cannot prove that the
    list is complete. It goes on until it has found each orbit five times, and warns if it has not.

    Parameters
    ----------
    billiard
        From `bimcore.shapes`.
    max_length
        The greatest length.
    symmetry
        With a class of the billiard, an orbit also closes on reaching an image of its start. These
        shorter orbits are the peaks of that class's length spectrum.
    max_bounces
        The most bounces, since a convex wall has orbits with any number, all shorter than itself.
        By default it is six more than twice what a typical orbit of the greatest length has.
    starts
        How many orbits are tried. By default there are at least 65,536, and more until the search
        has settled, but no more than 30 million bounces allow.
    seed
        The same seed gives the same result.

    Returns
    -------
    xarray.Dataset
        Along ``orbit``: ``length``, ``bounces``, the ``trace`` of the monodromy matrix, whether it
        is a ``family``, the ``s`` and ``p`` of one bounce, the ``laps`` that close it in the whole
        billiard, and how often it was ``found``. An orbit is stable if |trace| < 2. The trace is
        NaN if it bounces where the curvature jumps. The attribute ``search`` is ``"settled"`` or
        ``"unsettled"``, and ``unseen`` estimates how many orbits were missed, at the least.

    Examples
    --------
    >>> import bimcore
    >>> orbits = periodic_orbits(bimcore.shapes.ellipse(2, 1), max_length=8.2)
    >>> orbits.length.values.round(6).tolist(), orbits.trace.values.round(6).tolist()
    ([4.0, 8.0], [-1.0, 194.0])
    """
    group = require_billiard(billiard).symmetry_class(symmetry).group
    longest, unit = positive("max_length", max_length), free_path(billiard)
    if max_bounces is None:
        max_bounces = usual_bounces(billiard, longest)
        rule = f"short enough for {MOST_BOUNCES} bounces, unless max_bounces is given"
        require(max_bounces <= MOST_BOUNCES, "max_length", longest, rule)
    most = whole_number("max_bounces", max_bounces, 1, MOST_BOUNCES)
    if starts is None:
        done = search(billiard, group, longest, most, seed, FEWEST_STARTS, MOST_WORK, settle=True)
    else:
        starts = whole_number("starts", starts, 1, 10**9)
        done = search(billiard, group, longest, most, seed, starts)
    orbits, (once, twice) = done.orbits, np.bincount(done.found, minlength=3)[1:3]
    columns = {name: orbits[name].copy() for name in ("bounces", "trace", "family", "p")}
    columns |= {"length": orbits["length"] * unit, "s": orbits["s"] * unit}
    columns |= {"laps": laps(group)[orbits["map"]], "found": done.found}
    if not done.settled:
        rare = columns["length"][done.found < OFTEN]
        warnings.warn(
            f"{len(rare)} of the {len(orbits)} periodic orbits, from the length {rare[0]:.4g} on, "
            f"were found fewer than {OFTEN} times in {done.starts:,} starts, so others are likely "
            "missing. Give more starts, or a smaller max_length or max_bounces",
            BimcoreWarning,
            stacklevel=2,
        )
    return xr.Dataset(
        {name: ("orbit", columns[name], {"long_name": text}) for name, text in _MEANINGS.items()},
        attrs={
            "max_length": longest,
            "max_bounces": most,
            "starts": done.starts,
            "search": "settled" if done.settled else "unsettled",
            "unseen": float(once * (once - 1) / (2 * (twice + 1))),  # Chao's estimate
        },
    )


def usual_bounces(billiard: Billiard, longest: float) -> int:
    """Enough bounces for all orbits of that length but those that creep along the wall."""
    return 6 + math.ceil(2 * longest / free_path(billiard))


def laps(group: Group) -> Integers:
    """The order of each map of the group."""
    steps = np.arange(len(group))
    return np.where(
        group.flips, 2, np.maximum(group.order // np.gcd(steps, group.order), 1 + (steps > 0))
    )


def search(
    billiard: Billiard,
    group: Group,
    longest: float,
    most: int,
    seed: int,
    starts: int,
    budget: float = math.inf,
    settle: bool = False,
) -> Search:
    """Try so many starts, within a budget of bounces. To ``settle``, double them as needed."""
    table, unit, random = table_of(billiard), free_path(billiard), generator(seed)
    batch = min(starts, BATCH)
    records = np.zeros(2 * most * batch, np.dtype(ORBIT, align=True))
    room = np.zeros((2, most), np.dtype(VERTEX, align=True))
    done, work = Search(records[:0], np.zeros(0, np.int64), 0), 0
    turns, flips = np.array(group.turns, complex), np.array(group.flips)
    corners = table.segments["s"][table.segments["before"] == CORNER]
    reach = longest / unit * (1 + _SAME_LENGTH)
    while work < budget and (done.starts < starts or (settle and not done.settled)):
        parts, tried = [done.orbits], done.starts
        goal = min(2 * tried + batch * (not tried), tried + 256 * batch)
        while work < budget and tried < (min(goal, starts) if done.starts < starts else goal):
            # Even in angle, and so denser in p where orbits creep along the wall.
            share, angle = lattice(batch, random)
            s, p = share * billiard.perimeter / unit, np.sin(angle * math.pi / 2)
            if len(corners):
                s[::FROM_CORNER] = random.choice(corners, len(s[::FROM_CORNER]))
            number, cost = shoot(table, s, p, reach, most, turns, flips, records, *room)
            parts.append(records[:number].copy())
            tried, work = tried + batch, work + cost
        orbits = np.concatenate(parts)
        found = np.concatenate([done.found, np.ones(len(orbits) - len(done.found), np.int64)])
        done = Search(*_distinct(orbits, found), tried)
    return done


def _distinct(orbits: Array, found: Integers) -> tuple[Array, Integers]:
    """One of each kind of orbit, shortest first, with the sum of ``found``."""
    if not len(orbits):
        return orbits, found
    order = np.lexsort((orbits["length"], orbits["bounces"]))
    orbits, found = orbits[order], found[order]
    longer = np.diff(orbits["length"]) > _SAME_LENGTH * orbits["length"][1:]
    alike = np.cumsum(np.append(0, longer | (np.diff(orbits["bounces"]) != 0)))
    # The edge of a family has no trace of its own, and a narrow end of one may seem isolated.
    edge = np.isin(alike, alike[orbits["family"]]) & ~(abs(orbits["trace"] - 2) > _SAME_TRACE)
    key = np.arcsinh(np.nan_to_num(np.where(edge, 2, orbits["trace"]), nan=1e300))
    order = np.lexsort((key, alike))
    new = np.append(True, (np.diff(alike[order]) > 0) | (np.diff(key[order]) > _SAME_TRACE))
    kind = np.empty(len(orbits), np.int64)
    kind[order] = np.cumsum(new) - 1
    # The one that stands for a kind is an inner member of a family, if there is any.
    first = np.lexsort((-found, ~orbits["family"], kind))[np.flatnonzero(new)]
    kept, counts = orbits[first], np.bincount(kind, found).astype(np.int64)
    order = np.lexsort((kept["bounces"], kept["length"].astype(np.float32)))
    return kept[order], counts[order]
