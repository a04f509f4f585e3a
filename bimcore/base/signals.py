"""Keeping Ctrl-C from the processes that are closed by their parent instead."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker


@contextmanager
def deaf_to_ctrl_c() -> Iterator[None]:
    """Threads started within, and the processes that they start, never receive SIGINT or SIGHUP.

    A terminal sends those to every process, and each dask worker would print a traceback or be
    restarted. They are closed by their driver instead.
    """
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    try:
        resource_tracker.ensure_running()  # which ignores SIGINT, and whose start unblocks that
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
