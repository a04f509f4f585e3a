"""|1 − λ| at a level of the stadium against the number of boundary points N = ηkR."""

from __future__ import annotations

import numpy as np
import xarray as xr
from scipy import linalg, special

import bimcore
from bimcore import flow, shapes
from bimcore.base.arrays import Complexes
from bimcore.base.style import CLASS_COLOURS
from bimcore.paper.section import Claim, Data, Section, judge
from bimcore.report.style import Plate, page_figure

PRINTED_K = 20.2965
CASES = (PRINTED_K,)


def measure(near: float) -> xr.Dataset:
    stadium = shapes.stadium()
    levels = bimcore.solve(stadium, (near - 0.2, near + 0.2), tolerance=1e-10).k.values
    k = float(levels[abs(levels - near).argmin()])
    graded = [flow.eigenvalues(stadium, k, points=points) for points in range(140, 341, 20)]
    counts = np.arange(80, 481, 40)
    plain = [linalg.eigvals(_plain_matrix(k, int(points))) for points in counts]
    return xr.Dataset(
        {
            "graded": ("graded_points", [float(abs(1 - e.eigenvalue).min()) for e in graded]),
            "plain": ("plain_points", [abs(1 - values).min() for values in plain]),
        },
        {"graded_points": [e.attrs["points"] for e in graded], "plain_points": counts, "k": k},
    )


def _plain_matrix(k: float, points: int) -> Complexes:
    """The stadium's K from the paper's kernel: equal steps in arclength, −κ/2π on the diagonal."""
    pieces = shapes.stadium().pieces
    ends = np.cumsum([0] + [piece.length for piece in pieces])
    step = ends[-1] / points
    s = (np.arange(points) + 0.5) * step
    parts = []
    for piece, start in zip(pieces, ends, strict=False):
        u = (s[(s >= start) & (s < start + piece.length)] - start) / piece.length
        parts.append([piece.point(u), piece.velocity(u), piece.acceleration(u)])
    z, velocity, acceleration = np.hstack(parts)
    chord = z[:, None] - z + np.eye(points)
    cosine = (chord * (1j * abs(velocity) / velocity)[:, None]).real / abs(chord)
    kernel = -0.5j * k * cosine * special.hankel1(1, k * abs(chord))
    np.fill_diagonal(kernel, -(acceleration / velocity).imag / abs(velocity) / (2 * np.pi))
    return np.asarray(kernel * step)


def present(data: Data) -> Section:
    errors = data[PRINTED_K]
    k = float(errors.k)
    graded, plain = errors.graded.values, errors.plain.values
    fine, even = errors.graded_points.values / k, errors.plain_points.values / k
    power = np.polyfit(np.log(even), np.log(plain), 1)[0]
    settled = np.argmax(graded < 2 * graded.min())
    claims = [
        Claim(
            "The error falls exponentially with the number of boundary points.",
            f"With equal steps and the paper's kernel it falls as a power, N^{power:.1f}, to "
            f"{plain[-1]:.0e} at η = {even[-1]:.0f}. Graded nodes and a corrected logarithm give "
            f"{graded[0]:.0e} at η = {fine[0]:.0f}, and {graded[settled]:.0e} at "
            f"η = {fine[settled]:.0f}, where they level off.",
            judge(power < -8),
        ),
        Claim(
            f"The stadium has a level at kR ≈ {PRINTED_K}.",
            f"The nearest level, which is used here, is {k:.6f}.",
            judge(abs(k - PRINTED_K) < 1e-3),
        ),
    ]

    figure = page_figure(2.6)
    ax = figure.subplots()
    ax.semilogy(even, plain, "s-", markersize=3, color=CLASS_COLOURS[1], label="equal steps")
    ax.semilogy(fine, graded, "o-", markersize=3, color=CLASS_COLOURS[0], label="bimcore's nodes")
    ax.set(xlabel="η = N / kR", ylabel="|1 − λ|")
    ax.legend()
    caption = (
        f"The eigenvalue nearest 1 of the whole stadium, at its level kR = {k:.6f}. The equal "
        "steps have −κ/2π on the diagonal, where the paper prints +κ/2π."
    )
    return Section("Convergence", claims, [Plate("convergence", caption, figure)])
