"""Refusing a file that another library cannot parse."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from bimcore.base.errors import BimcoreWarning, InputError


@contextmanager
def refusing(fault: str) -> Iterator[None]:
    """Turn a parser's error into an InputError that states the ``fault`` and the parser's cause."""
    try:
        yield
    except (InputError, BimcoreWarning):  # a user may have warnings raised as errors
        raise
    except Exception as error:  # on damaged files, parsers raise errors of many kinds
        raise InputError(f"{fault} ({str(error).strip() or type(error).__name__:.200})") from None
