"""Table 1 afresh: extrapolation, refinement and SVD scans of the whole stadium near kR = 50."""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import linear_sum_assignment

import bimcore
from bimcore import shapes
from bimcore.base.arrays import Reals
from bimcore.flow.extrapolation import estimate_levels
from bimcore.flow.family import Family, make_family
from bimcore.flow.polish import polish_minima
from bimcore.flow.singular import local_minima, lowest_singular_values
from bimcore.paper.section import Claim, Data, ResultTable, Section, judge, listed

LOW = 49.75
HIGH = 50.25
"""The ends of the range of k in the paper's table."""
K0 = 50.0
"""Its reference point."""
SCANS = (25, 75, 200, 5000)
_SHARE = 250
"""The points of a scan that one task takes."""
METHODS = ("true", "extrapolation", "refinement", "polish")
CASES = [*METHODS, *((points, first) for points in SCANS for first in range(0, points, _SHARE))]
NEAR = 0.02
"""A value finds a level within this distance, the step of the coarsest scan."""
PRINTED = (
    *(49.77180, 49.88560, 49.88900, 49.93930, 49.94940, 50.03520),
    *(50.04460, 50.07810, 50.09020, 50.15740, 50.19410, 50.23140),
)
"""The paper's column SVD5000."""


class Row(NamedTuple):
    """One method's values beside the true levels, NaN where it found none."""

    name: str
    paired: Reals
    found: int
    false: int
    error: float
    seconds: float


def measure(case: str | tuple[int, int]) -> xr.Dataset:
    """A method's result with its least CPU time, once the nodes and the kernel are ready."""
    family, seconds = make_family(shapes.stadium(), HIGH, "none", "dirichlet", round(6 * K0)), []
    family(K0)
    for _ in range(3 if case in ("extrapolation", "refinement") else 1):
        start = time.thread_time()
        result = _apply(case, family)
        seconds.append(time.thread_time() - start)
    return xr.Dataset({"result": ("item", result), "seconds": min(seconds)}, attrs=family.attrs)


def _apply(case: str | tuple[int, int], family: Family) -> Reals:
    if isinstance(case, tuple):
        points, first = case
        grid = np.linspace(LOW, HIGH, points)[first : first + _SHARE]
        return lowest_singular_values(family, grid, 1)[:, 0]
    if case == "extrapolation":
        return estimate_levels(family, K0, HIGH - K0)[0]
    if case == "polish":
        return polish_minima(family, LOW, HIGH)[0]
    tolerance = 1e-10 if case == "true" else 1e-6
    return bimcore.solve(shapes.stadium(), (LOW, HIGH), symmetry="none", tolerance=tolerance).k.data


def minima(data: Data, points: int) -> xr.Dataset:
    """What the scan of so many points reports, from its shares."""
    shares = [data[points, first] for first in range(0, points, _SHARE)]
    lowest = np.concatenate([share.result for share in shares])
    found = np.linspace(LOW, HIGH, points)[local_minima(lowest)]
    return xr.Dataset({"result": ("item", found), "seconds": sum(one.seconds for one in shares)})


def pair(values: Reals, levels: Reals) -> Reals:
    """For each level its own one of ``values`` within `NEAR`, or NaN: as many as can be paired."""
    distance = abs(levels[:, None] - values)
    rows, columns = linear_sum_assignment(np.where(distance < NEAR, distance**2, 1.0))
    paired = np.full(len(levels), np.nan)
    paired[rows] = np.where(distance[rows, columns] < NEAR, values[columns], np.nan)
    return paired


def _row(name: str, measured: xr.Dataset, levels: Reals) -> Row:
    paired = pair(measured.result.values, levels)
    found = int(np.isfinite(paired).sum())
    error = float(np.nanmean(abs(paired / levels - 1)))
    return Row(name, paired, found, measured.sizes["item"] - found, error, float(measured.seconds))


def present(data: Data) -> Section:
    levels = data["true"].result.values
    extrapolation = _row("Extrapolation", data["extrapolation"], levels)
    refinement = _row("Refinement", data["refinement"], levels)
    scans = [_row(f"SVD {points}", minima(data, points), levels) for points in SCANS]
    rows = [extrapolation, refinement, *scans, _row("SVD, polished", data["polish"], levels)]
    summary = [["Method", "Levels found", "False", "Mean relative error", "CPU seconds", "Ratio"]]
    for row in rows:
        counts = [row.name, f"{row.found} of {len(levels)}", str(row.false), f"{row.error:.1e}"]
        summary.append([*counts, f"{row.seconds:.2f}", f"{row.seconds / rows[0].seconds:.1f}"])
    columns = [extrapolation, *scans]
    each = [["Level", *(row.name for row in columns)]] + [
        [f"{k:.8f}", *(f"{row.paired[i]:.5f}".replace("nan", "—") for row in columns)]
        for i, k in enumerate(levels)
    ]
    method = (
        f"The whole stadium on [{LOW}, {HIGH}], without symmetry, against levels refined to a "
        "tolerance of 1e-10. Times are for one thread, and include filling every matrix but not "
        f"placing the nodes. Extrapolation is two full diagonalizations at k₀R = {K0:g}, without "
        "E. A scan takes the singular values, without vectors, at each point, and reports the "
        "local minima of the lowest. These and the polishing use "
        f"N = {data['polish'].attrs['points']}. "
        "Refinement is a whole call of bimcore.solve at its default tolerance, on its own nodes, "
        f"with its own extrapolation. A value finds at most one level, within {NEAR}, and errors "
        "are averaged over the levels found."
    )
    tables = [
        ResultTable(method, summary),
        ResultTable("What each method gives for each level.", each),
    ]
    claims = _claims(levels, extrapolation, refinement, scans)
    return Section("Table 1: extrapolation against the SVD scan", claims, tables=tables)


def _claims(levels: Reals, estimate: Row, refined: Row, scans: list[Row]) -> list[Claim]:
    def distance(k: Reals) -> float:
        return float(np.median(abs(k[:, None] - levels).min(axis=1)))

    printed, chance = distance(np.array(PRINTED)), distance(np.linspace(LOW, HIGH, 2001))
    coarse, finer = scans[1:3]
    gains = [scan.seconds / estimate.seconds for scan in (coarse, finer)]
    return [
        Claim(
            "Extrapolation is as accurate as a scan of 75 points, with a mean relative error of "
            "6e-05.",
            f"Its error is {estimate.error:.1e}, and that scan's {coarse.error:.1e}. Refinement "
            f"reaches {refined.error:.0e} in {refined.seconds / estimate.seconds:.0%} of the "
            "time of the two full diagonalizations.",
            judge(estimate.error < 2 * coarse.error, estimate.error < 1.2e-4),
        ),
        Claim(
            "It is about 10 times faster than that scan, and 27 times faster than one of 200.",
            f"It is {listed(gains, '.1f')} times faster.",
            judge(gains[0] > 10 / 1.5 and gains[1] > 27 / 1.5, gains[0] > 1),
        ),
        Claim(
            "Coarse scans miss levels, and one of 200 points resolves them all.",
            f"Of {len(levels)} levels, the scans of {listed(SCANS)} points find "
            f"{listed(scan.found for scan in scans)}. Extrapolation finds {estimate.found}, and "
            f"refinement {refined.found}.",
            judge(coarse.found < finer.found == len(levels), coarse.found < len(levels)),
        ),
        Claim(
            f"The table's {len(PRINTED)} values are levels of the stadium with L/R = 2.",
            f"Their median distance from the nearest level is {printed:.4f}. For arbitrary numbers "
            f"in the range it is {chance:.4f}.",
            judge(printed < 0.1 * chance),
        ),
    ]
