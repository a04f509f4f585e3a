"""Local dask workers as forks of their driver, so that none has to import the solver again.

Forking the driver once its cluster runs would copy locks that other threads hold. So the workers
come from multiprocessing's fork server, and only that is forked, while the driver has one thread.
"""

from __future__ import annotations

import os
import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing import forkserver, util
from typing import Any

import dask

from bimcore.base.forks import can_fork, flush_streams
from bimcore.base.signals import deaf_to_ctrl_c


@contextmanager
def forking_workers() -> Iterator[None]:
    """Let the local clusters within start their workers from what this process has loaded."""
    server = _fork_the_server() if can_fork() else None
    if server is None:
        yield
        return
    try:
        with dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"}):
            yield
    finally:
        with suppress(ChildProcessError):  # if it died earlier, multiprocessing has replaced it
            if not os.waitpid(server, os.WNOHANG)[0]:
                os.kill(server, signal.SIGKILL)
                os.waitpid(server, 0)


def _fork_the_server() -> int | None:
    """Start the server by a fork, where multiprocessing would start a new Python with ``-c``."""
    servers = []

    def fork(python: Any, command: Sequence[Any], kept: Sequence[int]) -> int:
        flush_streams()
        if not (server := os.fork()):
            try:
                _forget_files({0, 1, 2, *kept})
                signal.signal(signal.SIGTERM, signal.SIG_DFL)
                exec(command[-1], {})
            finally:
                os._exit(0)
        servers.append(server)
        return server

    # Its socket is a file in the temporary folder, whose path may be too long for one.
    with deaf_to_ctrl_c(), suppress(OSError):
        spawn, util.spawnv_passfds = util.spawnv_passfds, fork  # type: ignore[assignment]
        try:
            forkserver.ensure_running()
        finally:
            util.spawnv_passfds = spawn
    return servers[0] if servers else None


def _forget_files(kept: set[int]) -> None:
    """Let go of all other open files. Their numbers stay taken, since objects still hold them."""
    nothing = os.open(os.devnull, os.O_RDWR)
    for number in set(map(int, os.listdir("/proc/self/fd"))) - kept - {nothing}:
        os.dup2(nothing, number, inheritable=False)
