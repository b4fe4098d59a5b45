"""The inner loops once more, in C. They are optional: hatch_build.py compiles them if the machine has a compiler.

numpy remains the reference, and is the place to read the statistics. A function that has a twin here asks `library()`
for it, and tests/stats/test_compiled.py holds the two equal. ctypes releases the interpreter's lock for each call, so
threads run them side by side. MUTDEP_COMPILED=0 turns them off.
"""

from __future__ import annotations

import ctypes
import os
import struct
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mutdep_cli.stats.compiled.naming import COUNT_BITS, library_name

OVERRUN = 8  # derived: elements past the end of a row that the C loops may read


class Struct:
    """A C struct whose fields are all 8 bytes wide: pointers to arrays, 64-bit integers, doubles, or other structs."""

    def __init__(self, *fields: Any) -> None:
        self._fields = fields  # which keeps the arrays alive
        self.packed = b"".join(map(_packed, fields))


def _packed(field: Any) -> bytes:
    if isinstance(field, Struct):
        return field.packed
    if isinstance(field, np.ndarray):
        return struct.pack("P", _address(field))
    return struct.pack("d" if isinstance(field, float) else "q", field)


def _address(array: Any) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # several times faster than numpy's own way
    except (TypeError, ValueError):  # it is read-only or empty
        if not array.flags.c_contiguous:
            raise
        return int(array.ctypes.data)


def indices(array: Any) -> Any:
    """As C's `Index`."""
    return np.ascontiguousarray(array, np.int64)


class Library:
    def __init__(self, loaded: ctypes.CDLL) -> None:
        self._loaded = loaded

    def __call__(self, function: str, *arguments: Any) -> None:
        """Arrays and structs are passed by address, floats as doubles and integers in 64 bits."""
        if getattr(self._loaded, function)(*map(_argument, arguments)):
            raise MemoryError


def _argument(value: Any) -> Any:
    if isinstance(value, Struct):
        return value.packed
    if isinstance(value, np.ndarray):
        return ctypes.c_void_p(_address(value))
    return ctypes.c_double(value) if isinstance(value, float) else ctypes.c_int64(value)


def library(count_bits: int = 32) -> Library | None:
    """For cumulative counts of this width; where there are none, any will do. None if numpy is to do the work."""
    return None if os.environ.get("MUTDEP_COMPILED") == "0" or count_bits not in COUNT_BITS else _load(count_bits)


@cache
def _load(count_bits: int) -> Library | None:
    try:
        loaded = ctypes.CDLL(str(Path(__file__).with_name(library_name(count_bits))))
        return Library(loaded) if struct.calcsize("P") == 8 and loaded.runs_here() else None
    except (OSError, AttributeError):
        return None
