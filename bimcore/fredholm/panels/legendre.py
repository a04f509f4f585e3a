"""Gauss–Legendre rules of every order, and the matrices between values and coefficients."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.special import roots_legendre

from bimcore.base.arrays import Reals

MOST_POINTS = 96
"""The highest order in `tables`."""


@cache
def gauss(order: int) -> tuple[Reals, Reals]:
    """The points and weights on [−1, 1]."""
    return roots_legendre(order)


def orthonormal(t: Reals, count: int) -> Reals:
    """The first ``count`` Legendre polynomials, of unit norm on [−1, 1]: one column each."""
    return np.asarray(legendre.legvander(t, count - 1) * np.sqrt(np.arange(count) + 0.5))


@cache
def to_values(order: int) -> Reals:
    """The orthogonal matrix from Legendre coefficients to √weight·value at the Gauss points."""
    points, weights = gauss(order)
    return np.asarray(np.sqrt(weights)[:, None] * orthonormal(points, order))


@cache
def upsampling(order: int, finer: int) -> Reals:
    """The matrix from √weight·value at the points of one rule to those of a ``finer`` one."""
    return np.asarray(to_values(finer)[:, :order] @ to_values(order).T)


class Tables(NamedTuple):
    """Row n has the rule of order n and its `to_values`, padded for compiled code."""

    points: Reals
    weights: Reals
    to_values: Reals


@cache
def tables() -> Tables:
    points, weights = np.zeros((2, MOST_POINTS + 1, MOST_POINTS))
    matrices = np.zeros((MOST_POINTS + 1, MOST_POINTS, MOST_POINTS))
    for order in range(1, MOST_POINTS + 1):
        points[order, :order], weights[order, :order] = gauss(order)
        matrices[order, :order, :order] = to_values(order)
    return Tables(points, weights, matrices)
