"""Starts the processes of a local run as forks of `bimcore run`, which has loaded the libraries.

Snakemake and each of its jobs would otherwise spend a second or two on the same imports. They are
still started as commands, and each is a `stand_in` that asks here for its fork.
"""

from __future__ import annotations

import atexit
import json
import os
import runpy
import select
import signal
import socket
import sys
import threading
import traceback
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from bimcore.base.forks import can_fork, flush_streams
from bimcore.pipeline import stand_in
from bimcore.pipeline.loading import load_for_good

Request = dict[str, Any]


@contextmanager
def serving_forks(wanted: bool = True) -> Iterator[dict[str, str]]:
    """Fork a server if ``wanted`` and possible. Give the environment in which processes find it.

    This process should hold nothing that a fork must not keep, such as a lock.
    """
    name, (lifeline, own_end) = uuid.uuid4().hex, socket.socketpair()
    with lifeline:
        server = _start(name, lifeline, own_end) if wanted and can_fork() else None
    try:
        yield {stand_in.SERVER: name} if server else {}
    finally:
        own_end.close()
        if server:
            with suppress(ChildProcessError):  # where the caller's caller has us ignore SIGCHLD
                os.waitpid(server, 0)


def _start(name: str, lifeline: socket.socket, own_end: socket.socket) -> int | None:
    load_for_good()
    flush_streams()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, stand_in.STOPS)  # for good, in the server
    try:
        with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
            listener.bind(stand_in.address(name))
            listener.listen(socket.SOMAXCONN)
            if server := os.fork():
                return server
            status = 1
            try:
                own_end.close()
                if request := _Server(listener, lifeline).serve():
                    signal.pthread_sigmask(signal.SIG_SETMASK, before)
                    status = _run(request)
            finally:
                os._exit(status)
        return None
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Server:
    """Forks on request until the ``lifeline`` closes and no fork is left."""

    def __init__(self, listener: socket.socket, lifeline: socket.socket) -> None:
        self._listener, self._lifeline = listener, lifeline
        self._stand_ins: dict[int, socket.socket] = {}
        self._alarm, self._bell = socket.socketpair()
        self._bell.setblocking(False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        signal.set_wakeup_fd(self._bell.fileno())
        if not sys.flags.safe_path:  # the jobs are started with -P
            del sys.path[0]

    def serve(self) -> Request | None:
        """Return in each fork with its request, and at the end in the server with none."""
        doors = [self._listener, self._lifeline]
        while doors or self._stand_ins:
            ready = select.select([*doors, self._alarm, *self._stand_ins.values()], [], [])[0]
            if self._alarm in ready:
                self._alarm.recv(4096)
            self._see_out(ready)
            if self._lifeline in ready:
                doors = []
                self._listener.close()
            elif self._listener in ready and (request := self._admit()):
                self._leave()
                return request
        return None

    def _see_out(self, ready: list[socket.socket]) -> None:
        """Report the forks that have ended, and kill any whose stand-in was killed."""
        for fork, connection in [*self._stand_ins.items()]:
            if deserted := connection in ready:
                os.kill(fork, signal.SIGKILL)
            ended, status = os.waitpid(fork, 0 if deserted else os.WNOHANG)
            if ended:
                with self._stand_ins.pop(fork), suppress(OSError):
                    connection.sendall(b"%d\n" % os.waitstatus_to_exitcode(status))

    def _admit(self) -> Request | None:
        """Fork for the next stand-in. One that is turned away does its work itself."""
        connection, streams = self._listener.accept()[0], list[int]()
        try:
            if not stand_in.is_own(connection):
                raise PermissionError
            streams = socket.recv_fds(connection, 1, len(stand_in.STREAMS))[1]
            with connection.makefile("rb") as lines:
                request: Request = json.loads(lines.readline())
            os.environ.clear()
            os.environ.update(request["environment"])
            os.chdir(request["folder"])
            load_for_good(*request["needs"])
            if not can_fork():
                raise BlockingIOError
            fork = os.fork()
        except Exception:
            connection.close()
            return None
        else:
            if fork:
                self._stand_ins[fork] = connection
                with suppress(OSError):
                    connection.sendall(b"%d\n" % fork)
                return None
            connection.close()
            for stream, place in zip(streams, stand_in.STREAMS, strict=True):
                os.dup2(stream, place)
            return request
        finally:
            for stream in streams:
                os.close(stream)

    def _leave(self) -> None:
        """In a fork, let go of all that is the server's."""
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        own = self._listener, self._lifeline, self._alarm, self._bell
        for connection in (*own, *self._stand_ins.values()):
            connection.close()


def _run(request: Request) -> int:
    """Do as ``python -m`` does, but for freeing every object, which would copy the server's."""
    stand_in.is_fork, sys.argv, status = True, request["argv"], 0
    try:
        runpy.run_module(request["module"], run_name="__main__", alter_sys=True)
    except SystemExit as ending:
        if isinstance(ending.code, int | None):
            status = ending.code or 0
        else:
            status = 1
            print(ending.code, file=sys.stderr)
    except Exception:
        status = 1
        traceback.print_exc()
    threading._shutdown()  # type: ignore[attr-defined]
    atexit._run_exitfuncs()
    flush_streams()
    return status
