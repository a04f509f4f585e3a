"""A process of the workflow that has its work done by a fork of `bimcore run`, and waits for it.

To whoever started it, it is that fork: it passes on signals, and ends when and as the fork does.
This module must stay quick to import. The other side is `fork_server`.
"""

import json
import os
import signal
import socket
import struct
import sys
import zlib
from contextlib import suppress

SERVER = "BIMCORE_FORK_SERVER"
"""The environment variable that names the server, if there is one."""
STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
STREAMS = (0, 1, 2)
_KILLED = 128
"""As in a shell, a signal's number is added to this for the status of a process that it ended."""
is_fork = False
"""Whether this process is the fork, and so must do the work."""


def hand_over(module: str, *needs: str) -> None:
    """Have a fork run ``python -m module`` with this process's arguments, and exit with its status.

    The server imports the modules in ``needs`` first, for later forks too. Where no server takes
    the work this returns, and the caller does it.
    """
    if is_fork or SERVER not in os.environ:
        return
    setting = {"argv": sys.argv, "folder": os.getcwd(), "environment": dict(os.environ)}
    request = {"module": module, "needs": needs, **setting}
    before = signal.pthread_sigmask(signal.SIG_BLOCK, STOPS)  # until there is a fork to tell
    try:
        with socket.socket(socket.AF_UNIX) as server, server.makefile("rb") as answers:
            fork = int(answers.readline() or 0) if _ask(server, request) else 0
            if fork:
                for stop in STOPS:
                    signal.signal(stop, lambda number, _: _pass_on(fork, number))
                signal.pthread_sigmask(signal.SIG_SETMASK, before)
                _end_as(int(answers.readline() or 1))
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def address(name: str) -> str:
    """A server's socket, which is no file. Another Python, such as a conda env's, will miss it."""
    return f"\0bimcore-{name}-{zlib.crc32(os.fsencode(sys.executable))}"


def is_own(connection: socket.socket) -> bool:
    """Whether the other end belongs to this user."""
    peer = struct.Struct("iII")  # process, user and group
    found = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, peer.size)
    return bool(peer.unpack(found)[1] == os.geteuid())


def _ask(server: socket.socket, request: object) -> bool:
    """Send the standard streams and the request, if this user's server is there."""
    with suppress(OSError):
        server.connect(address(os.environ[SERVER]))
        if is_own(server):
            socket.send_fds(server, [b"\0"], STREAMS)
            server.sendall(json.dumps(request).encode() + b"\n")
            return True
    return False


def _end_as(status: int) -> None:
    """Exit with the fork's status, which is minus the number of any signal that ended it."""
    if status < 0 and -status not in STOPS:
        hint = ", as happens when memory runs out" if -status == signal.SIGKILL else ""
        cause = f"signal {-status} ({signal.strsignal(-status)}){hint}"
        with suppress(OSError):
            print(f"Error: a step of the run was ended by {cause}", file=sys.stderr, flush=True)
    os._exit(status if status >= 0 else _KILLED - status)


def _pass_on(fork: int, number: int) -> None:
    with suppress(ProcessLookupError):
        os.kill(fork, number)
