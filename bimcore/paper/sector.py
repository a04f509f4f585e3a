"""The unitary sector and the null space of K, on the quadrupole with ε = 0.1."""

from __future__ import annotations

import numpy as np
import xarray as xr

from bimcore import flow, shapes
from bimcore.base.style import CLASS_COLOURS
from bimcore.paper.section import Claim, Data, Section, complex_plane, judge, listed
from bimcore.report.style import Plate, page_figure

CASES = (20, 100, 200)
"""The wavenumbers."""


def measure(k: int) -> xr.Dataset:
    return flow.eigenvalues(shapes.quadrupole(0.1), k, points=6 * k).drop_dims("node")


def present(data: Data) -> Section:
    moduli = [data[k].modulus.values for k in CASES]
    members = np.array([np.count_nonzero(m > 0.5) for m in moduli])
    between = [np.mean((m > 0.1) & (m < 0.9)) for m in moduli]
    outside = [np.count_nonzero(m > 1 + 1e-6) for m in moduli]
    claims = [
        Claim(
            "The unitary sector has about 2kR members.",
            f"{listed(members)} eigenvalues have |λ| > ½ at kR = {listed(CASES)}.",
            judge(np.allclose(members, 2 * np.array(CASES), rtol=0.05)),
        ),
        Claim(
            "Its border with the null space sharpens as k grows.",
            f"{listed(between, '.1%')} of all eigenvalues have 0.1 < |λ| < 0.9.",
            judge((np.diff(between) < 0).all()),
        ),
        Claim(
            "The eigenvalues lie within the unit circle.",
            f"{listed(outside)} lie outside it, the farthest at "
            f"|λ| = {max(m.max() for m in moduli):.2f}.",
            judge(not any(outside)),
        ),
    ]

    figure = page_figure(2.8)
    ranks, plane = figure.subplots(1, 2, width_ratios=(1.4, 1))
    for k, m, colour in zip(CASES, moduli, CLASS_COLOURS, strict=False):
        share = (np.arange(len(m)) + 0.5) / len(m)
        ranks.plot(share, m, ".", markersize=2.5, color=colour, label=f"kR = {k}, N = {len(m)}")
    ranks.axvline(1 / 3, color="0.6", linewidth=0.6, zorder=0, label="rank 2kR")
    ranks.set(xlabel="rank / N", ylabel="|λ|", xlim=(0, 1))
    ranks.legend(markerscale=2)
    values = data[100].eigenvalue.values
    plane.plot(values.real, values.imag, ".", markersize=2.5, color=CLASS_COLOURS[1])
    complex_plane(plane)
    caption = (
        "The quadrupole with ε = 0.1 on N = 6kR nodes: |λ| by rank, and the eigenvalues at "
        "kR = 100 with the unit circle."
    )
    return Section("The eigenvalues of K", claims, [Plate("sector", caption, figure)])
