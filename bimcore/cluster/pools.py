"""Starting, or connecting to, the dask cluster that a config asks for."""

from __future__ import annotations

import getpass
import logging
import socket
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import dask
from distributed import Client, LocalCluster

from bimcore.base.errors import RunError
from bimcore.base.machine import allow_open_files, machine_memory
from bimcore.base.signals import deaf_to_ctrl_c
from bimcore.base.threads import THREADS_VARIABLE
from bimcore.base.wording import counted
from bimcore.cluster.board import Board
from bimcore.cluster.dashboard import PAGE, run_page_alone, with_run_pages
from bimcore.cluster.environment import DASK_SETTINGS, LOOPBACK, set_worker_environment
from bimcore.config.cluster import ClusterSettings
from bimcore.spectrum.costs import workers_that_fit
from bimcore.spectrum.dispatch import Pool, check_workers

log = logging.getLogger("bimcore")
_DRIVER_FILES, _FILES_A_WORKER = 36, 12
"""The files and sockets that a local cluster holds open: 23 and 11 measured, and a margin."""


@contextmanager
def open_pool(
    settings: ClusterSettings,
    folder: Path,
    cores: int,
    tasks: int,
    memory_each: float,
    board: Board | None = None,
) -> Iterator[Pool]:
    """Workers for ``tasks`` tasks that need ``memory_each`` bytes, and a dashboard of ``board``.

    ``cores`` are this machine's.
    """
    for key in settings.unused():
        log.warning("cluster.%s is not used with `kind: %s`", key, settings.kind)
    with ExitStack() as stack:
        if settings.kind == "external":
            pool = _external(stack, settings)
            if board:
                stack.enter_context(run_page_alone(board, pool.client, settings.dashboard_port))
            yield pool
            return
        files = allow_open_files()
        if board:
            stack.enter_context(with_run_pages(board))
        set_worker_environment()
        stack.enter_context(dask.config.set(DASK_SETTINGS))
        warnings.filterwarnings("ignore", r"Port \d+ is already in use")
        options = {
            "dashboard_address": f"{LOOPBACK}:{settings.dashboard_port}",
            "silence_logs": logging.CRITICAL,
        }
        if settings.queued:
            from bimcore.cluster.queued import queued_pool

            yield stack.enter_context(queued_pool(settings, folder, memory_each, options))
            return
        memory = min(machine_memory(), settings.memory or float("inf"))
        workers = workers_that_fit(min(cores, tasks), memory, memory_each)
        if workers < min(cores, tasks):
            log.info("Memory limits this machine to %d of %d workers", workers, cores)
        if (room := (files - _DRIVER_FILES) / _FILES_A_WORKER) < 1:
            raise RunError(
                f"only {files} files may be open at once, and a run needs "
                f"{_DRIVER_FILES + _FILES_A_WORKER}: raise the limit with `ulimit -n`"
            )
        if room < workers:
            workers = int(room)
            log.warning(
                "The limit of %d open files leaves room for only %s",
                files,
                counted(workers, "worker"),
            )
        with deaf_to_ctrl_c():
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                processes=True,
                host=LOOPBACK,
                # Every user of this machine can reach loopback. The keys stay in memory.
                protocol="tls://",
                security=True,
                memory_limit=int(memory / workers),
                worker_dashboard_address=None,
                env={THREADS_VARIABLE: str(max(1, cores // workers))},
                **options,
            )
            stack.callback(cluster.close)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        check_workers(client)  # which also has them all import the solver at once
        yield Pool(client, workers)


def dashboard_lines(client: Client, external: bool, board: Board | None = None) -> str:
    """The dashboard's link, and how to reach it from another computer."""
    link = client.dashboard_link
    host, port, page, more = urlsplit(link or "").hostname, urlsplit(link or "").port, "status", ""
    if board and board.port:
        host, port, page = LOOPBACK, board.port, PAGE
        more = f"\nThe scheduler's own dashboard: {link}" if link else ""
    elif not port:
        return f"Dashboard: {link or 'none'}"
    elif not external:
        host = LOOPBACK
    return (
        f"Dashboard: http://{host}:{port}/{page}\n"
        f"From a laptop: ssh -N -L {port}:{host}:{port} {_user()}{socket.gethostname()}"
        f"  and open http://localhost:{port}/{page}{more}"
    )


def _external(stack: ExitStack, settings: ClusterSettings) -> Pool:
    """Closing a client leaves its scheduler and workers running."""
    try:
        client = Client(settings.address, timeout=15, set_as_default=False)
    except (OSError, TypeError, RuntimeError) as error:
        raise RunError(
            f"cluster.address: cannot use the dask scheduler at {settings.address} ({error})"
        ) from error
    stack.enter_context(client)
    check_workers(client)
    return Pool(client)


def _user() -> str:
    try:
        return f"{getpass.getuser()}@"
    except (KeyError, OSError):
        return ""
