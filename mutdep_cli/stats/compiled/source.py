"""What Python reads from the C source. The build runs this module too, so it imports nothing of the package."""

import re
import zlib
from functools import cache
from pathlib import Path

COUNT_BITS = (16, 32)  # there is a library for each, and on x86-64 a second with the vectors of AVX-512
_SOURCE = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.[ch]")))


def library_name(count_bits: int, vector_bits: int = 256) -> str:
    """It holds a checksum of the C source, so that a library built from other source is never loaded."""
    return f"library-{zlib.crc32(_SOURCE):08x}-{count_bits}-{vector_bits}.so"


@cache
def declared(name: str) -> list[tuple[str, str, str, str]]:
    """The parameters of an exported function or the fields of a struct, each like ("const ", "double", "*", "x")."""
    variables, const, base = [], "", ""
    for own_const, own_base, stars, variable in re.findall(r"(const )?(?:(\w+) )?(\**)(\w+)[,;)]", _bodies()[name]):
        if own_base:  # in `double a, b;` the second has the type of the first
            const, base = own_const, own_base
        variables.append((const, base, stars, variable))
    return variables


@cache
def _bodies() -> dict[str, str]:
    """The text of each list of parameters or fields, by the name of its function or struct."""
    code = re.sub(r"/\*.*?\*/", "", _SOURCE.decode(), flags=re.DOTALL)
    structs = {name: fields for fields, name in re.findall(r"typedef struct \{([^}]*)\} (\w+);", code)}
    return structs | dict(re.findall(r"\nint (\w+)\(([^)]*\))", code))
