"""Spectra known in closed form, and the comparison of a solved one with them."""

import numpy as np
from scipy import optimize, special

from bimcore.solver.problem import Problem


def roots(function, low, high, step=0.5):
    """The roots in [low, high) of a function that has at most one in any ``step``."""
    if low >= high:
        return []
    grid = np.linspace(low, high, int((high - low) / step) + 2)
    signs = np.sign(function(grid))
    brackets = np.flatnonzero(signs[1:] * signs[:-1] < 0)
    return [optimize.brentq(function, grid[i], grid[i + 1], xtol=1e-15) for i in brackets]


def _wedge(orders, low, high, boundary):
    bessel = special.jv if boundary == "dirichlet" else special.jvp
    found = [0.0] if boundary == "neumann" and low == 0 and 0 in orders else []
    for order in orders:
        found += roots(lambda k, order=order: bessel(order, k), max(low, order, 0.1), high)
    return found


def disc(low, high, parities=(), boundary="dirichlet"):
    """Zeros of J_m or J_m′; cos mφ is even in y, and sin mφ odd."""
    orders = range(int(high) + 1)
    cosines = [m for m in orders if parities in ((), ((-1) ** m, 1))]
    sines = [m for m in orders[1:] if parities in ((), (-((-1) ** m), -1))]
    return np.sort(_wedge(cosines + sines, low, high, boundary))


def sector(angle, low, high, boundary="dirichlet"):
    """Zeros of J_ν or J_ν′ with ν = mπ/angle."""
    orders = np.arange(boundary == "dirichlet", high * angle / np.pi) * np.pi / angle
    return np.sort(_wedge(orders, low, high, boundary))


def _ring(inner, orders, low, high, boundary):
    j, y = (special.jv, special.yv) if boundary == "dirichlet" else (special.jvp, special.yvp)
    found = [0.0] if boundary == "neumann" and low == 0 else []
    for m in orders:

        def cross(k, m=m):
            return j(m, k) * y(m, k * inner) - j(m, k * inner) * y(m, k)

        found += roots(cross, max(low, m, 0.1), high)
    return np.sort(found)


def annulus(inner, low, high, boundary="dirichlet"):
    """Zeros of the cross product of J_m and Y_m, or of their derivatives, at radii inner and 1."""
    return _ring(inner, [abs(m) for m in range(-int(high), int(high) + 1)], low, high, boundary)


def cut_ring(inner, angle, low, high, boundary="dirichlet"):
    """The same for a sector of that annulus, whose orders are mπ/angle."""
    orders = np.arange(boundary == "dirichlet", high * angle / np.pi) * np.pi / angle
    return _ring(inner, orders, low, high, boundary)


def _between(k, low, high):
    return np.sort(k[(k >= low) & (k < high)])


def rectangle(width, height, low, high, boundary="dirichlet"):
    """π·√((m/width)² + (n/height)²)."""
    m, n = (np.arange(boundary == "dirichlet", high * side / np.pi) for side in (width, height))
    return _between(np.pi * np.hypot(m[:, None] / width, n / height), low, high)


def equilateral(low, high, boundary="dirichlet"):
    """Lamé's (4π/3)·√(m² + mn + n²), for sides of 1."""
    m = np.arange(boundary == "dirichlet", high)[:, None]
    return _between(4 * np.pi / 3 * np.sqrt(m**2 + m * m.T + m.T**2), low, high)


def spacings(billiard, spectrum, boundary="dirichlet"):
    """The mean spacing of each level's class."""
    problems = {name: Problem(billiard, name, boundary) for name in set(spectrum.symmetry.values)}
    levels = zip(spectrum.symmetry.values, spectrum.k.values, strict=True)
    return np.array([problems[name].spacing(k) for name, k in levels])


def assert_exact(billiard, spectrum, exact, tolerance=1e-6, boundary="dirichlet"):
    """One for one, within the tolerance, and with a k_error that is honest and within it too."""
    assert spectrum.sizes["level"] == len(exact) > 0
    allowed = tolerance * spacings(billiard, spectrum, boundary)
    error = abs(spectrum.k.values - exact)
    assert np.all(error <= allowed)
    assert np.all(spectrum.k_error.values <= allowed)
    # Members of a multiplet come in any order, so each is held to its neighbours' largest estimate.
    twins = abs(exact[:, None] - exact) <= allowed
    estimate = np.max(twins * spectrum.k_error.values, axis=1)
    assert np.all(error <= 2 * estimate + 4 * np.finfo(float).eps * exact)
