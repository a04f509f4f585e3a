"""Standard streams that nobody reads, which must not stop a run."""

import os
import sys


def open_closed_streams() -> None:
    """Put the null device where the caller left none. Another file would take the number."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:
            _discard(number)
            setattr(sys, name, os.fdopen(number, "w" if number else "r", closefd=False))


def discard_output() -> None:
    """After the reader of a pipe has left, drop what is printed, and what is still buffered."""
    _discard(sys.stdout.fileno())


def _discard(number: int) -> None:
    os.dup2(os.open(os.devnull, os.O_RDWR), number)
    os.set_inheritable(number, True)
