"""The Taylor coefficients in k of many Bessel functions side by side, summed as they come."""

from __future__ import annotations

from bimcore.base.arrays import Array
from bimcore.base.compiled import compiled, inlined
from bimcore.fredholm.series import taylor_step

LANES = 128
"""Real functions at a time: the coefficients of that many stay in the first-level cache."""
_SQUARE, _A0, _A1, _A2, SUMS = range(0, 5 * LANES, LANES)
"""Where the recurrence's state lies in one flat array, and after it the sums, a row for each n."""
_STEPS = 3
"""Steps of the recurrence that one pass keeps in registers."""


def room_for(length: int) -> int:
    """The entries of an array for the state and ``length`` sums."""
    return SUMS + (length + _STEPS) * LANES


@inlined
def start_series(state: Array, i: int, step: float, value: float, slope: float) -> None:
    """Start the lane at i from a function's value, and its slope in z, which moves by ``step``.

    The caller's loop vectorises only if ``state`` is the very array that its inputs lie in.
    """
    state[_SQUARE + i] = step * step
    state[_A0 + i], state[_A1 + i], state[_A2 + i] = 0.0, value, slope * step
    state[SUMS + i] += value
    state[SUMS + LANES + i] += slope * step


@inlined
def add_series(state: Array, order: int, ratio: float, length: int) -> None:
    """Add at least ``length`` coefficients of all lanes to their sums, by `taylor_step`."""
    for lowest in range(0, length - 2, _STEPS):
        _continue(state, order, ratio, lowest, state[SUMS + (lowest + 2) * LANES :])


@compiled
def _continue(state: Array, order: int, ratio: float, lowest: int, sums: Array) -> None:
    """Not inlined: the loop vectorises only while ``sums`` looks like an array of its own."""
    kind = state.dtype.type
    for i in range(LANES):
        square, a0, a1, a2 = state[_SQUARE + i], state[_A0 + i], state[_A1 + i], state[_A2 + i]
        for n in range(_STEPS):
            a0, a1, a2 = a1, a2, taylor_step(lowest + n, ratio, square, a2, a1, a0, order, kind)
            sums[n * LANES + i] += a2
        state[_A0 + i], state[_A1 + i], state[_A2 + i] = a0, a1, a2
