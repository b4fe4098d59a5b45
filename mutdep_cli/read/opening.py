"""From what the user named to a source: find the files, tell each one's format, and join them."""

from __future__ import annotations

import codecs
import os
import re
import shutil
import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from mutdep_cli.errors import MutdepError
from mutdep_cli.read.files import File, find_files, partitioned
from mutdep_cli.read.raw import RawTable, first_line, listing
from mutdep_cli.read.source import ReadOptions
from mutdep_cli.read.streams import Stream
from mutdep_cli.read.typed import TypedSource
from mutdep_cli.words import counted

_DELIMITER_NAMES = {"\\t": "\t", "tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "bar": "|", "space": " "}
_BINARY_FORMATS = {
    b"PAR1\x15": "parquet",
    b"PAR1\x19": "parquet",
    b"PARE\x15": "parquet",
    b"ARROW1\x00": "arrow",
    b"\xff\xff\xff\xff": "arrow",
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
}
_JSON_START = rb'\s*(?:(?:#|//).*\n\s*)*(?:\[\s*)?\{\s*["}]'
_REFUSED = {
    rb"SQLite format 3\0": "an SQLite database",
    rb"%PDF-": "a PDF document",
    rb"FEA1[\0-\x08]": "in the first Feather format",
    rb"(?s).{257}ustar[\0 ]": "a tar archive",
    rb"(?i)\s*<(?:!doctype|html|\?xml|table)[ >]": "HTML or XML",
    rb"version https://git-lfs": "a Git LFS pointer (git lfs pull fetches the data)",
}


def open_any(data: Any, options: ReadOptions, cleanup: ExitStack) -> TypedSource:
    options = _checked(options)
    given = [data] if isinstance(data, str | os.PathLike) else data
    if not (isinstance(given, list | tuple) and given and all(isinstance(p, str | os.PathLike) for p in given)):
        from mutdep_cli.read.formats.memory import open_memory

        return TypedSource(open_memory(data), options)
    paths = [os.fsdecode(path) for path in given]
    found = [([File(Path(path))], ()) if path == "-" else find_files(path) for path in paths]
    files = partitioned(list({os.path.abspath(file.path): file for some, _ in found for file in some}.values()))
    warnings = tuple(warning for _, some in found for warning in some)
    regular = tuple(file.path for file in files if str(file.path) != "-" and os.path.isfile(file.path))
    empty = {path for path in regular if not os.path.getsize(path)}
    if 0 < len(empty) < len(files):
        files = [file for file in files if file.path not in empty]
        warnings += (f"Left out {counted(len(empty), 'empty file')}: {listing(sorted(map(str, empty)))}.",)
    tables = [_open_file(_stream(file.path, cleanup), options, cleanup) for file in files]
    raw = tables[0]
    if len(files) > 1 or files[0].partition:
        from mutdep_cli.read.combine import combine

        raw = combine(listing(paths, 2), tables, [file.partition for file in files])
    return TypedSource(replace(raw, warnings=warnings + raw.warnings), options, regular)


def _checked(options: ReadOptions) -> ReadOptions:
    delimiter = options.delimiter
    if delimiter is not None:
        delimiter = _DELIMITER_NAMES.get(delimiter.lower(), delimiter)
        if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
            raise MutdepError(f"--delimiter must be one ASCII character, 'tab' or 'space', not {delimiter!r}.")
    if options.decimal not in (None, ".", ","):
        raise MutdepError(f"--decimal must be . or , and not {options.decimal!r}.")
    if (options.skip_rows or 0) < 0:
        raise MutdepError(f"--skip-rows cannot be negative ({options.skip_rows}).")
    try:
        if options.encoding is not None:
            "".encode(options.encoding)
    except (LookupError, ValueError):
        raise MutdepError(f"--encoding {options.encoding!r} is not known. Try utf-8, utf-16 or cp1252.") from None
    return replace(options, delimiter=delimiter)


def _stream(path: Path, cleanup: ExitStack) -> Stream:
    """A stream that can be read many times, which for a pipe takes a copy."""
    if str(path) == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise MutdepError("Nothing is piped to standard input. Name a file, or pipe a table in.")
        return _copy(sys.stdin.buffer, "standard input", cleanup)
    stream = Stream(str(path), os.path.abspath(path))
    if os.path.isfile(path) and not re.match(r"/dev/(stdin|fd/)|/proc/self/fd/", os.path.abspath(path)):
        return stream
    with stream.open() as pipe:
        return _copy(pipe, stream.label, cleanup)


def _copy(source: IO[bytes], label: str, cleanup: ExitStack) -> Stream:
    import tempfile

    try:
        path = os.path.join(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="mutdep-")), "input")
        with open(path, "wb") as copy:
            shutil.copyfileobj(source, copy, 2**20)
    except OSError as error:
        if error.errno is None:  # from a decompressor, whose stream words it better
            raise
        problem = f"Cannot copy {label} to a temporary file: {first_line(error)}."
        raise MutdepError(f"{problem} Free some space, or point TMPDIR elsewhere.") from error
    return Stream(label, path)


def _open_file(stored: Stream, options: ReadOptions, cleanup: ExitStack) -> RawTable:
    stream = stored.unpacked()
    head = stream.head(512)
    if not head:
        raise MutdepError(f"{stream.label} is empty.")
    for pattern, what in _REFUSED.items():
        if re.match(pattern, head.removeprefix(codecs.BOM_UTF8)):
            raise MutdepError(f"{stream.label} is {what}, which is not read. Give the table as CSV or Parquet.")
    format_name = next((name for magic, name in _BINARY_FORMATS.items() if head.startswith(magic)), None)
    if format_name and stream.compression:
        with stream.open() as packed:
            stored = _copy(packed, stream.label, cleanup)
    raw = _open_binary(format_name, stored, options) if format_name else _open_text(stream, options)
    if options.sheet is not None and format_name != "workbook":
        raw = replace(raw, warnings=(*raw.warnings, f"{stream.label} is no workbook, so --sheet has no effect."))
    return replace(raw, detected={**raw.detected, "compression": stream.compression}) if stream.compression else raw


def _open_binary(format_name: str, stream: Stream, options: ReadOptions) -> RawTable:
    path = os.fsdecode(stream.location)
    if format_name == "parquet":
        from mutdep_cli.read.formats.parquet import open_parquet

        return open_parquet(path, stream.label)
    if format_name == "arrow":
        from mutdep_cli.read.formats.ipc import open_ipc

        return open_ipc(path, stream.label)
    from mutdep_cli.read.formats.excel import open_workbook

    return open_workbook(path, stream.label, options)


def _open_text(stream: Stream, options: ReadOptions) -> RawTable:
    from mutdep_cli.read.text.decode import open_text

    text = open_text(stream, options.encoding)
    if not options.delimiter and re.match(_JSON_START, next(text.blocks(4096), b"")):
        from mutdep_cli.read.formats.jsonl import open_json

        return open_json(text)
    from mutdep_cli.read.text.delimited import open_delimited

    return open_delimited(text, options)
