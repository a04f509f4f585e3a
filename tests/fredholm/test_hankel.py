"""The compiled Hankel functions against SciPy's and mpmath's."""

import mpmath
import numpy as np
from scipy import special

from bimcore.fredholm.hankel import hankel, hankel_row

EPS = np.finfo(float).eps


def test_against_scipy_over_every_argument_that_occurs():
    seams = np.outer([2, 2.25, 32], [1 - EPS, 1, 1 + EPS]).ravel()
    z = np.concatenate([np.geomspace(1e-60, 1e6, 20001), np.linspace(0.01, 70, 20001), seams])
    np.random.default_rng(0).shuffle(z)
    for order, values in enumerate(hankel(z)):
        # SciPy's own error reaches 1e-14, and rounding z moves the phase by z·EPS.
        assert np.all(abs(values / special.hankel1(order, z) - 1) < 3e-14 + EPS * z)


def test_in_single_precision_the_phase_is_still_exact():
    z = np.random.default_rng(0).permutation(np.geomspace(1e-30, 1e6, 20001))
    j0, y0, j1, y1 = np.empty((4, len(z)), np.float32)
    hankel_row(z, len(z), j0, y0, j1, y1)
    np.testing.assert_allclose([j0 + 1j * y0, j1 + 1j * y1], special.hankel1([[0], [1]], z), 5e-7)


def test_to_the_last_digits_against_mpmath():
    z = np.geomspace(1e-8, 1e5, 60)
    with mpmath.workdps(30):
        exact = [[complex(mpmath.hankel1(order, x)) for x in z] for order in (0, 1)]
    np.testing.assert_allclose(hankel(z), exact, rtol=5e-15)
