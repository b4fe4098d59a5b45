"""The inner loops once more, in C. They are optional: hatch_build.py compiles them if it can get a compiler.

Read the statistics in the numpy functions. One that has a twin here asks `library()` for it, and
tests/stats/test_compiled.py holds the two together. ctypes releases the interpreter's lock for each call, so threads
run them side by side. MUTDEP_COMPILED=0 turns them off, and MUTDEP_COMPILED=256 leaves AVX-512 out.

The types of a function's parameters and of a struct's fields are declared once, in the C source. Every call is checked
against that declaration, because C would read a value of another type as nonsense, without an error:

    double            a float, or an int, which is converted
    Index             an int, and never a float
    const double *    a C-contiguous array of exactly that type; without `const`, a writable one
    const double **   a sequence of such arrays
    Margins, …        a `Struct`, whose fields are checked in the same way

The lengths of arrays are the caller's to get right.
"""

from __future__ import annotations

import ctypes
import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.compiled.source import COUNT_BITS, declared, library_name

OVERRUN = 8  # derived: elements past the end of a row that the C loops may read
_SCALARS = {"double": ctypes.c_double, "Index": ctypes.c_int64}
_ELEMENTS = {"double": np.float64, "Index": np.int64, "int64_t": np.int64, "uint16_t": np.uint16, "uint8_t": np.bool_}


class Struct:
    """The fields of a C struct, in order. Each is 8 bytes wide or another such struct, so there is no padding."""

    def __init__(self, *fields: Any) -> None:
        self.fields = fields  # which keeps the arrays alive
        self.packed: dict[tuple[Library, str], bytes] = {}  # its bytes, once a library has checked it as that type


def indices(array: Any) -> Array:
    """As C's `Index`."""
    return np.ascontiguousarray(array, np.int64)


class Library:
    """The C functions, for cumulative counts of one width."""

    def __init__(self, loaded: ctypes.CDLL, count_bits: int) -> None:
        self._loaded, self._elements = loaded, _ELEMENTS | {"Count": np.uint16 if count_bits == 16 else np.int32}

    def __call__(self, function: str, *arguments: Any) -> None:
        """Raises a TypeError, before any C runs, if the arguments are not as declared."""
        if getattr(self._loaded, function)(*self._checked(function, arguments)):
            raise MemoryError

    def _checked(self, name: str, values: Sequence[Any]) -> list[Any]:
        """The arguments of this function, or the fields of this struct, as ctypes is to pass them."""
        if len(values) != len(variables := declared(name)):
            raise TypeError(f"{name} takes {len(variables)} values, not {len(values)}")
        converted = []
        for (const, base, stars, variable), value in zip(variables, values, strict=True):
            try:
                converted.append(self._converted(const, base, stars, value))
            except TypeError as error:
                raise TypeError(f"`{const}{base} {stars}{variable}` of {name}: {error}") from None
        return converted

    def _converted(self, const: str, base: str, stars: str, value: Any) -> Any:
        if base in self._elements:
            if stars == "**":
                return b"".join(_address(array, self._elements[base], not const) for array in value)
            return _address(value, self._elements[base], not const) if stars else _SCALARS[base](value)
        if not isinstance(value, Struct):
            raise TypeError(f"got {type(value).__name__}, not a Struct")
        if (self, base) not in value.packed:
            value.packed[self, base] = b"".join(self._checked(base, value.fields))
        return value.packed[self, base]


def _address(array: Any, dtype: Any, written: bool) -> ctypes.c_void_p:
    if not isinstance(array, np.ndarray) or array.dtype != dtype:
        raise TypeError(f"got {getattr(array, 'dtype', type(array).__name__)}, not an array of {np.dtype(dtype)}")
    try:  # several times faster than numpy's own way, and it takes only contiguous, writable arrays that are not empty
        return ctypes.c_void_p(ctypes.addressof(ctypes.c_char.from_buffer(array)))  # type: ignore[arg-type]
    except (TypeError, ValueError):
        if not array.flags.c_contiguous or (written and not array.flags.writeable):
            raise TypeError(f"the array is {'read-only' if array.flags.c_contiguous else 'not contiguous'}") from None
        return ctypes.c_void_p(array.ctypes.data)


def library(count_bits: int = 32) -> Library | None:
    """For cumulative counts of this width; where there are none, any will do. None if numpy is to do the work."""
    return None if os.environ.get("MUTDEP_COMPILED") == "0" or count_bits not in COUNT_BITS else _load(count_bits)


def why_not_compiled() -> str | None:
    """The reason and the remedy, if numpy does the work although nobody asked for that."""
    if library() is not None or os.environ.get("MUTDEP_COMPILED") == "0":
        return None
    if not Path(__file__).with_name(library_name(32)).exists():
        return "its compiled loops were not built. Install it again where pip can find a C compiler or fetch ziglang"
    return "its compiled loops do not run here. They need a 64-bit Python, AVX2 on x86-64, and a build for this system"


@cache
def _load(count_bits: int) -> Library | None:
    """The library that every processor may load tells which is the widest that this one runs."""

    def opened(vector_bits: int) -> ctypes.CDLL:
        return ctypes.CDLL(str(Path(__file__).with_name(library_name(count_bits, vector_bits))))

    try:
        vector_bits = min(opened(256).widest_vectors(), 256 if os.environ.get("MUTDEP_COMPILED") == "256" else 512)
        return Library(opened(vector_bits), count_bits) if vector_bits and ctypes.sizeof(ctypes.c_void_p) == 8 else None
    except (OSError, AttributeError):
        return None
