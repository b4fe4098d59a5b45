"""The name of the compiled library's file. The build runs this module too, so it imports nothing of the package."""

import zlib
from pathlib import Path

COUNT_BITS = (16, 32)  # there is a library for each


def library_name(count_bits: int) -> str:
    """It holds a checksum of the C source, so that a library built from other source is never loaded."""
    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.[ch]")))
    return f"library-{zlib.crc32(source):08x}-{count_bits}.so"
