"""Table 2: the paper's errors on the circle beside ours, before and after refinement."""

from __future__ import annotations

import numpy as np
import xarray as xr
from scipy import special

import bimcore
from bimcore import flow, shapes
from bimcore.paper.section import Claim, Data, ResultTable, Section, judge

CASES = (
    (6, 1, 9.93610952, 9.93723495),
    (1, 3, 10.17346813, 10.17983831),
    (34, 3, 49.95933191, 49.96813288),
    (16, 9, 50.04460601, 50.05588673),
    (85, 2, 99.98282066, 99.98522643),
    (60, 8, 99.98510243, 99.98854423),
    (24, 21, 99.99434362, 99.99440486),
    (2, 46, 149.99854919, 149.98312449),
    (68, 19, 150.02814761, 150.01975466),
    (0, 48, 150.01188245, 150.02755229),
    (57, 23, 150.04477281, 150.04170015),
)
"""The rows of the paper's table, with its columns m, j, k_μ and k_μ^EVD."""
REACH = 0.25
TOLERANCE = 1e-8
"""In mean spacings. By itself it promises every row over 10,000 times closer than the paper's."""


def measure(row: tuple[int, int, float, float]) -> xr.Dataset:
    """The level cos mφ. The paper names no k0, but its rows gather round whole numbers."""
    m, _, printed, _ = row
    zeros = special.jn_zeros(m, 60)
    j, k0 = int(abs(zeros - printed).argmin()), round(printed)
    circle, symmetry = shapes.circle(), "odd-even" if m % 2 else "even-even"
    estimates = flow.extrapolate(circle, k0, reach=REACH, symmetry=symmetry)
    own = abs(estimates.eigenvalue.values - flow.circle_eigenvalue(m, k0)).argmin()
    window = k0 - REACH, k0 + REACH
    levels = bimcore.solve(circle, window, symmetry=symmetry, tolerance=TOLERANCE).k.values
    return xr.Dataset(
        {
            "j": j + 1,
            "exact": zeros[j],
            "extrapolated": float(estimates.k_extrapolated[own]),
            "extrapolation_error": float(estimates.extrapolation_error[own]),
            "refined": levels[abs(levels - zeros[j]).argmin()],
        }
    )


def present(data: Data) -> Section:
    rows = xr.concat(data.values(), "row")
    m, j, printed, estimate = np.array(CASES).T
    exact = rows.exact.values
    theirs, before, after = (
        np.maximum(abs(k / exact - 1), np.finfo(float).eps)
        for k in (estimate, rows.extrapolated.values, rows.refined.values)
    )
    misnamed = [
        f"the row m = {m[i]:.0f}, j = {j[i]:.0f} holds zero number {int(rows.j[i])}"
        for i in np.flatnonzero(j != rows.j.values)
    ]
    apart = abs(printed - exact).max()
    claims = [
        Claim(
            f"Extrapolation gives the circle's levels to relative errors of {theirs.min():.0e} to "
            f"{theirs.max():.0e}.",
            f"Ours are {before.min():.0e} to {before.max():.0e}, and smaller than the paper's in "
            f"{np.count_nonzero(before < theirs)} of {len(m)} rows. After refinement every row is "
            f"at least {(theirs / after).min():,.0f} times closer than the paper's.",
            judge(before.max() <= theirs.max()),
        ),
        Claim(
            "Each exact value is the j-th zero of Jₘ, to 1e-08.",
            f"They are zeros to {apart:.0e}" + "".join(f", but {text}" for text in misnamed) + ".",
            judge(apart < 2e-8 and not misnamed, apart < 2e-8),
        ),
    ]
    table = [["m", "j", "Exact kR", "Paper", "Extrapolated", "E", "Refined", "Paper / refined"]]
    for i, errors in enumerate(
        zip(theirs, before, rows.extrapolation_error.values, after, strict=True)
    ):
        names = [f"{m[i]:.0f}", str(int(rows.j[i])), f"{exact[i]:.10f}"]
        table.append([*names, *(f"{x:.1e}" for x in errors), f"{theirs[i] / after[i]:.0e}"])
    caption = (
        "Relative errors against the zeros of Jₘ, none counted below the rounding of a double. "
        "The paper names no k₀: our extrapolation starts from the nearest whole kR, and E is its "
        f"error by the paper's measure. Refinement has a tolerance of {TOLERANCE:g}."
    )
    return Section("Table 2: the circle's levels", claims, tables=[ResultTable(caption, table)])
