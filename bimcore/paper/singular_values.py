"""The lowest singular values of 1 − K beside |1 − λ|, on the quadrupole with ε = 0.3."""

from __future__ import annotations

import numpy as np
import xarray as xr

import bimcore
from bimcore import flow, shapes
from bimcore.base.style import CLASS_COLOURS
from bimcore.paper.section import Claim, Data, Section, judge
from bimcore.report.style import Plate, page_figure

RANGE = (27.25, 27.75)
CASES = (RANGE,)
POINTS = 251


def measure(ends: tuple[float, float]) -> xr.Dataset:
    billiard = shapes.quadrupole(0.3)
    scan = flow.svd_scan(billiard, np.linspace(*ends, POINTS))
    gaps = [np.sort(abs(1 - flow.eigenvalues(billiard, k).eigenvalue))[:4] for k in scan.k.values]
    refined = bimcore.solve(billiard, ends, tolerance=1e-9).k.values
    return scan.assign(gap=(("k", "rank"), gaps), refined_k=("refined", refined))


def present(data: Data) -> Section:
    scan = data[RANGE]
    ratio = (scan.singular_value / scan.gap).values
    low, middle, high = np.quantile(ratio, [0, 0.5, 1])
    polished, refined = scan.level_k.values, scan.refined_k.values
    apart = abs(polished[:, None] - refined).min(axis=0).max()
    claims = [
        Claim(
            "The singular values are σ = |1 − λ|, and their plots are almost identical.",
            f"For the lowest four, σ/|1 − λ| runs from {low:.2f} to {high:.2f}, with a median of "
            f"{middle:.2f}. Equality would need K to be normal, as it is on the circle.",
            judge(np.allclose(ratio, 1, atol=1e-3), abs(middle - 1) < 0.2),
        ),
        Claim(
            "Both have the same minima, so the two methods can be equally accurate.",
            f"The {len(polished)} polished minima of σ and the {len(refined)} refined levels agree "
            f"to {apart:.0e}.",
            judge(len(polished) == len(refined) and apart < 1e-8),
        ),
    ]

    figure = page_figure(2.6)
    axes = figure.subplots(1, 2, sharey=True)
    for ax, name, label in zip(axes, ("singular_value", "gap"), ("σ", "|1 − λ|"), strict=True):
        ax.set_prop_cycle(color=CLASS_COLOURS)
        ax.plot(scan.k, scan[name])
        ax.plot(refined, 0 * refined, "k^", markersize=3, clip_on=False)
        ax.set(xlabel="kR", ylabel=label, xlim=RANGE)
    axes[0].set_ylim(bottom=0)
    caption = (
        "The quadrupole with ε = 0.3: the four lowest singular values of 1 − K, and the four "
        "smallest |1 − λ|. Triangles mark the refined levels."
    )
    return Section("Singular values", claims, [Plate("singular-values", caption, figure)])
