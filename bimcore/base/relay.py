"""Compiled threads that take the legs of a chain in turn, each leg resting on earlier ones.

They meet through two counters in memory, of the legs taken and finished. That is far quicker
than a meeting in Python. Only a leg that was taken is waited for, so one thread can run them all.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from bimcore.base.arrays import Integers
from bimcore.base.compiled import inlined, intrinsic

_TAKEN, _FINISHED = 0, 1


def new_relay() -> Integers:
    """The counters, which all threads are given."""
    return np.zeros(2, np.int64)


@inlined
def take_leg(relay: Integers) -> int:
    """The number of the next leg, which is now this thread's."""
    return int(_add(relay, _TAKEN, 1))


@inlined
def finish_leg(relay: Integers) -> None:
    """Show the others what this thread has written. Legs must finish in their order."""
    _add(relay, _FINISHED, 1)


@inlined
def wait_for(relay: Integers, legs: int) -> None:
    """Return once so many legs are finished."""
    while _add(relay, _FINISHED, 0) < legs:
        _give_way()


@intrinsic
def _add(_: Any, counters: Any, place: Any, step: Any) -> Any:
    """Add to a counter atomically, and return its old value."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, values[0])
        return builder.atomic_rmw("add", builder.gep(array.data, [values[1]]), values[2], "acq_rel")

    return types.int64(counters, types.intp, types.int64), generate


@intrinsic
def _give_way(_: Any) -> Any:
    """Offer the core to other threads: the one that is waited for may need it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(32), [])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, "sched_yield"), [])

    return types.int32(), generate
