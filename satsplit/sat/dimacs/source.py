"""Reads a path or a stream into memory, decompresses it, and converts it to UTF-8.

Compression and encoding are recognised from the content, and not from the file's name, so that standard input works
too.
"""

import codecs
import io
import os
import sys
from collections.abc import Iterable, Iterator
from importlib import import_module
from itertools import islice
from typing import IO, Any

from satsplit.errors import InputError
from satsplit.sat.dimacs import limits
from satsplit.structs import struct

# The number of bytes that are read at a time. The limit on a file's size is checked after each chunk, and with chunks
# this large the loop costs little.
CHUNK_BYTES = 1 << 18
# The first bytes of each compressed format that is read, and the standard module that reads it.
COMPRESSORS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\x00": "lzma", b"\x5d\x00\x00": "lzma"}
# The first bytes of formats that are not read, and the name that the error message gives.
UNSUPPORTED_ARCHIVES = {b"PK\x03\x04": "zip", b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7z", b"\x1f\x9d": "compress"}
# The text encodings that are recognised. Every 8-bit code page is read as Windows-1252, because a few variable names
# are too little text to tell one code page from another.
ENCODINGS = ("utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be", "cp1252")


@struct
class Text:
    """The whole text of an input file."""

    # The name by which messages refer to the file.
    name: str
    # The decompressed text, in UTF-8.
    content: bytes
    # The size of the file before decompression.
    stored_bytes: int


def read_text(source: Any) -> Text:
    """Return the text of a path, of an open file, or of standard input if `source` is "-"."""
    if isinstance(source, str) and source == "-":
        if sys.stdin is None:
            raise InputError("standard input is closed")
        return _read_open("<stdin>", getattr(sys.stdin, "buffer", sys.stdin))
    if hasattr(source, "read"):
        return _read_open(str(getattr(source, "name", "<stream>")), source)
    name = os.fsdecode(source)
    if "\n" in name or "\0" in name:
        raise InputError("a string is taken as a path; wrap DIMACS text in io.StringIO")
    try:
        with open(name, "rb") as stream:
            return _read_open(name, stream)
    except OSError as error:
        raise InputError(f"{name}: cannot read: {error.strerror or error}") from error


def _read_open(name: str, stream: IO[Any]) -> Text:
    """Return the text of an open binary or text stream, which messages call `name`."""
    if isinstance(stream, io.BufferedReader) and _size(stream) > limits.MAX_BYTES:
        raise _too_large(name)
    try:
        data = _joined(_chunks(name, stream))
    except UnicodeError as error:
        raise InputError(f"{name}: {error}; pass the path, or open the file in binary mode") from error
    stored_bytes = len(data)
    for magic, format_name in COMPRESSORS.items():
        if data.startswith(magic):
            data = _decompress(name, data, format_name)
            break
    for magic, format_name in UNSUPPORTED_ARCHIVES.items():
        if data.startswith(magic):
            raise InputError(f"{name}: {format_name} archives are not read; unpack it, or use gzip, bzip2 or xz")
    if data[257:263] in (b"ustar\0", b"ustar "):
        raise InputError(f"{name}: tar archives are not read; unpack it first")
    return Text(name, _as_utf8(data.removeprefix(codecs.BOM_UTF8)), stored_bytes)


def _chunks(name: str, stream: IO[Any]) -> Iterator[bytes]:
    """Yield the content of a stream as chunks of bytes.

    Raise `InputError` if the stream is longer than `limits.MAX_BYTES`, or if it starts with 64 NUL bytes, which shows
    that it is binary data.
    """
    size = 0
    while chunk := stream.read(CHUNK_BYTES):
        if not size and chunk[:64] == bytes(64):
            raise InputError(f"{name}: line 1: this is binary data, not DIMACS text")
        if (size := size + len(chunk)) > limits.MAX_BYTES:
            raise _too_large(name)
        yield chunk.encode(errors="backslashreplace") if isinstance(chunk, str) else chunk


def _joined(chunks: Iterable[bytes]) -> bytes:
    """Concatenate the chunks. Unlike `bytes.join`, this does not hold the whole content in memory twice."""
    text = io.BytesIO()
    text.writelines(chunks)
    return text.getvalue()


def _too_large(name: str) -> InputError:
    return InputError(f"{name}: larger than the limit of {limits.MAX_BYTES:,} bytes, once decompressed")


def _size(stream: IO[Any]) -> int:
    """Return the size of the file behind a stream, or 0 if that is unknown."""
    try:
        return os.fstat(stream.fileno()).st_size
    except (OSError, AttributeError):
        return 0


def _decompress(name: str, data: bytes, format_name: str) -> bytes:
    """Decompress `data` with the standard module `format_name`. `name` is what error messages call the file.

    The first pass keeps at most about `limits.USUAL_EXPANSION * len(data)` bytes of output, which is enough for any
    ordinary file. Further output is only counted and discarded, so a file that expands beyond `limits.MAX_BYTES` is
    refused without filling the memory. If there was further output but the size is within the limit, a second pass
    decompresses and keeps everything.
    """

    def chunks() -> Iterator[bytes]:
        with import_module(format_name).open(io.BytesIO(data)) as stream:
            yield from _chunks(name, stream)

    try:
        usual_chunks = limits.USUAL_EXPANSION * len(data) // CHUNK_BYTES + 1
        decompressing = chunks()
        start = _joined(islice(decompressing, usual_chunks))
        return _joined(chunks()) if sum(map(len, decompressing)) else start
    except (InputError, MemoryError):
        raise
    # Catch every other exception, because gzip, bz2 and lzma each raise their own kinds for damaged data.
    except Exception as error:
        raise InputError(f"{name}: the {format_name} data is damaged or cut short ({error})") from error


def _as_utf8(data: bytes) -> bytes:
    """Return the text in UTF-8, after detecting its encoding."""
    # Return plain ASCII as it is, without importing chardet, which would double the time of an easy count. Nearly every
    # formula is ASCII. Data that contains a NUL byte is excluded, because it may be UTF-16 or UTF-32.
    if data.isascii() and b"\0" not in data:
        return data
    import chardet

    encoding = chardet.detect(data, include_encodings=ENCODINGS, max_bytes=len(data))["encoding"]
    return data.decode(encoding or "cp1252", "backslashreplace").removeprefix("\ufeff").encode()
