"""What must hold before a process goes on in a fork."""

import sys
import threading
from contextlib import suppress


def can_fork() -> bool:
    """Whether a fork is safe. It is not on macOS, nor beside a thread that may hold a lock."""
    return sys.platform == "linux" and threading.active_count() == 1


def flush_streams() -> None:
    """Write out what has been printed, which a fork would print again and ``os._exit`` lose."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with suppress(OSError, ValueError):
            stream.flush()
