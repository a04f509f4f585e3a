"""Ranges of k, and their union."""

import math
from collections.abc import Iterable

Span = tuple[float, float]


def joined(spans: Iterable[Span], whole: Span = (-math.inf, math.inf)) -> list[Span]:
    """The parts of ``whole`` that the spans cover, in order and apart."""
    result: list[Span] = []
    for low, high in sorted((max(low, whole[0]), min(high, whole[1])) for low, high in spans):
        if result and low <= result[-1][1]:
            low, high = result[-1][0], max(high, result.pop()[1])
        if low < high:
            result.append((low, high))
    return result
