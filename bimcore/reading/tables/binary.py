"""NumPy's .npy and MATLAB's .mat files, read by NumPy and SciPy. No code in them is run."""

from __future__ import annotations

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bimcore.base.errors import InputError
from bimcore.reading.damage import refusing
from bimcore.reading.tables.nested import MAX_DEPTH, too_deep
from bimcore.reading.tables.table import MAX_CELLS
from bimcore.reading.text import MEGABYTE

# The codes of the MAT-file format: the types of its elements, and the classes of its arrays.
_MATRIX = 14
_COMPRESSED = 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL = 1
_STRUCT = 2
_PLAIN_CLASSES = {4, *range(6, 16)}
"""Text and numbers."""
_COMPLEX_FLAG = 0x800
_HEADER_BYTES = 128
_MAX_ARRAYS = 1_000_000


def parse_binary(data: bytes, source: str, limit: int) -> Any:
    """The array of a .npy file, or the variables of a .mat file; None for any other file."""
    with refusing(f"{source}: is damaged"):
        if data.startswith(np.lib.format.MAGIC_PREFIX):
            return _npy(data, source)
        if data.startswith(b"MATLAB 5.0 MAT"):
            return _mat(data, source, limit)
    is_version_4 = source.lower().endswith(".mat") and data[:20].count(0) > 10
    if is_version_4 or data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{source}: is a MATLAB 7.3 or MATLAB 4 file; save it with -v7")
    return None


def _npy(data: bytes, source: str) -> NDArray:
    try:
        array = np.lib.format.read_array(file := io.BytesIO(data), allow_pickle=False)
        if file.read(1):
            raise ValueError("more bytes follow the array")
    except (ValueError, MemoryError) as error:
        pickled = "holds pickled Python objects, which could run code; save plain numbers"
        damaged = f"is damaged or cut short, or holds several arrays ({error})"
        raise InputError(f"{source}: {pickled if 'pickle' in str(error) else damaged}") from None
    if not 0 < array.size <= MAX_CELLS:
        raise InputError(f"{source}: holds {array.size} values; it may hold 1 to {MAX_CELLS:,}")
    return array


def _mat(data: bytes, source: str, limit: int) -> dict[str, Any]:
    from scipy.io import loadmat

    check = _MatCheck(data, source, limit)
    names = [check.plain_name(*element) for element in check.variables()]
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # SciPy only warns of a variable that it loses
        found = loadmat(io.BytesIO(data), variable_names=[name for name in names if name])
    found = {name: value for name, value in found.items() if not name.startswith("__")}
    if skipped := sum(not name for name in names):
        found[f"{skipped} with objects, functions or sparse matrices"] = None
    return found


class _MatCheck:
    """Checks the sizes and types that a .mat file states, before SciPy reads it.

    No library does this. `loadmat` unpacks and allocates whatever size is stated, and one damaged
    type code ends Python with a segmentation fault. `whosmat` sees no types, nor into cells.
    """

    def __init__(self, data: bytes, source: str, limit: int) -> None:
        self.data, self.source, self.limit, self.arrays = memoryview(data), source, limit, 0
        self.order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"

    def variables(self) -> Iterator[tuple[int, memoryview]]:
        """The type and the unpacked content of each variable."""
        room = self.limit
        for kind, body in self.elements(self.data[_HEADER_BYTES:]):
            if kind == _COMPRESSED:
                unpacked = zlib.decompressobj().decompress(body, room + 1)
                if (room := room - len(unpacked)) < 0:
                    most = f"{self.limit / MEGABYTE:g} MB"
                    raise InputError(f"{self.source}: unpacks to more than the limit of {most}")
                kind, body = next(self.elements(memoryview(unpacked)))
            yield kind, body

    def elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        """The type and the content of each element."""
        at = 0
        while at + 8 <= len(data):
            kind, size = struct.unpack_from(f"{self.order}II", data, at)
            if kind >> 16:  # up to four bytes, packed into the tag
                yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
                at += 8
                continue
            if at + 8 + size > len(data):
                raise ValueError("it is cut short")
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def plain_name(self, kind: int, body: memoryview, depth: int = 1) -> str | None:
        """The name of an array that holds only numbers and text, in cells and structs at most."""
        self.arrays += 1
        if depth > MAX_DEPTH:
            raise too_deep(self.source)
        if self.arrays > _MAX_ARRAYS:
            raise InputError(f"{self.source}: holds more arrays than the limit of {_MAX_ARRAYS:,}")
        if kind != _MATRIX or not body:
            return "" if kind == _MATRIX else None
        (_, flags), (_, sizes), (_, name), *rest = self.elements(body)
        bits, _ = struct.unpack(f"{self.order}II", flags)
        if (group := bits & 0xFF) not in (_CELL, _STRUCT, *_PLAIN_CLASSES):
            return None
        count = math.prod(np.frombuffer(sizes, f"{self.order}u4").tolist())
        if count > min(len(body), MAX_CELLS):
            raise ValueError(f"an array claims {count} values")
        if group in _PLAIN_CLASSES:
            parts = 2 if bits & _COMPLEX_FLAG else 1
            if len(rest) != parts or any(kind not in _NUMBER_TYPES for kind, _ in rest):
                raise ValueError("an array has data of no known type")
            return str(name, "latin-1")
        if group == _STRUCT:
            (_, length), (_, fields), *rest = rest
            count *= len(fields) // struct.unpack(f"{self.order}I", length)[0]
        if len(rest) != count or any(kind != _MATRIX for kind, _ in rest):
            raise ValueError("a cell or struct lacks entries")
        plain = all(self.plain_name(*entry, depth + 1) is not None for entry in rest)
        return str(name, "latin-1") if plain else None
