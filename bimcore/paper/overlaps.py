"""How little the eigenvectors and their phase speeds change over kR in [100, 100.2]."""

from __future__ import annotations

import numpy as np
import xarray as xr

from bimcore import flow, shapes
from bimcore.base.style import CLASS_COLOURS
from bimcore.paper.section import Claim, Data, Section, judge
from bimcore.report.style import Plate, page_figure

_BILLIARD = shapes.quadrupole(0.1)
CASES = _BILLIARD.classes


def measure(symmetry: str) -> xr.Dataset:
    traced = flow.trace(_BILLIARD, np.linspace(100, 100.2, 21), against="first", symmetry=symmetry)
    return traced.isel(mode=traced.modulus[0].values > 0.5)


def present(data: Data) -> Section:
    unitary = xr.concat(data.values(), "mode")
    right = unitary.isel(mode=abs(unitary.phase[0].values) < np.pi / 2)
    loss = 1 - right.overlap[-1].values
    drift = abs(right.phase_speed / right.phase_speed[0] - 1).max("k").values
    steady = (right.overlap > 0.99).all("k").values
    forward = (unitary.phase_speed > 0).all("k").values
    claims = [
        Claim(
            "Over δkR = 0.2, an eigenvector with |arg λ| < π/2 typically loses under 1% of its "
            "overlap.",
            f"The median loss of {len(loss)} such vectors is {np.median(loss):.2%}; "
            f"{np.mean(loss < 0.01):.0%} of them lose under 1%, and the worst {loss.max():.0%}.",
            judge(np.median(loss) < 0.01),
        ),
        Claim(
            "The flow is counter-clockwise.",
            f"{forward.sum()} of the {len(forward)} eigenvalues with |λ| > ½ have a positive phase "
            "speed at every step.",
            judge(forward.all(), forward.mean() > 0.9),
        ),
        Claim(
            "The phase speeds are constant.",
            f"For |arg λ| < π/2 the median speed changes by {np.median(drift):.1%}, nine in ten by "
            f"under {np.quantile(drift, 0.9):.1%}, and the worst by {drift.max():.0%}. The large "
            "changes come at avoided crossings: where the overlap stays above 99%, the worst is "
            f"{drift[steady].max():.1%}.",
            judge(np.quantile(drift, 0.9) < 0.1, np.median(drift) < 0.1),
        ),
    ]

    figure = page_figure(2.7)
    overlap, speed = figure.subplots(1, 2)
    for ax, name in ((overlap, "overlap"), (speed, "phase_speed")):
        ax.plot(right.k, right[name], color=CLASS_COLOURS[0], linewidth=0.5, alpha=0.6)
        ax.set(xlabel="kR", xlim=(100, 100.2), xticks=np.linspace(100, 100.2, 5))
        ax.ticklabel_format(useOffset=False)
    overlap.plot(right.k, right.overlap.median("mode"), color=CLASS_COLOURS[1], label="median")
    overlap.set(ylabel="overlap with the vector at kR = 100")
    overlap.legend(loc="lower left")
    speed.set(ylabel="phase speed dφ/d(kR)")
    caption = (
        "The quadrupole with ε = 0.1: every eigenvector that starts with |λ| > ½ and "
        "|arg λ| < π/2, with its partner of largest overlap at each k."
    )
    return Section("Overlaps and phase speeds", claims, [Plate("overlaps", caption, figure)])
