"""Making the calls of one task, in whichever process it has reached."""

from __future__ import annotations

import os
import socket
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from functools import cache, partial
from typing import Any

from threadpoolctl import threadpool_limits

from bimcore.base.threads import using_threads
from bimcore.solver import memory
from bimcore.tasks.calls import Answer, Failure


def make_calls(function: Callable[[Any], Any], items: Sequence[Any], threads: int = 1) -> Answer:
    """Call ``function`` on each item, with so many threads at its disposal."""
    start = time.monotonic()
    with using_threads(threads) if threads > 1 else nullcontext():
        results = [function(item) for item in items]
    return Answer(results, f"{socket.gethostname()} {os.getpid()}", time.monotonic() - start)


def answer_on_dask(pickled_task: bytes, memory_limit: float | None) -> bytes:
    """The pickled `Answer` of a dask worker, where an error fails one call and not a long run."""
    import cloudpickle

    _limit_this_process(memory_limit)
    function, items = cloudpickle.loads(pickled_task)
    return bytes(cloudpickle.dumps(make_calls(partial(_result_or_failure, function), items)))


def _result_or_failure(function: Callable[[Any], Any], item: Any) -> Any:
    import cloudpickle

    try:
        return function(item)
    except Exception as error:
        # A traceback cannot be pickled, so it travels as text.
        error.add_note("".join(["On a worker:\n", *traceback.format_tb(error.__traceback__)]))
        pickled = b""
        with suppress(Exception):
            pickled = cloudpickle.dumps(error)
        return Failure(f"{type(error).__name__}: {error}", pickled)


@cache
def _limit_this_process(memory_limit: float | None) -> None:
    """One BLAS thread, and no attempt at a window that needs more than the worker's memory."""
    threadpool_limits(1)
    if memory_limit:
        memory.limits.append(memory_limit)
