"""From a path or stream to text in UTF-8, unpacked."""

import codecs
import io
import os
import sys
from collections.abc import Iterable, Iterator
from importlib import import_module
from itertools import islice
from typing import IO, Any, NamedTuple

from satsplit.errors import InputError
from satsplit.sat.dimacs import limits

CHUNK = 1 << 18
PACKERS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\x00": "lzma", b"\x5d\x00\x00": "lzma"}
OTHER_PACKERS = {b"PK\x03\x04": "zip", b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7z", b"\x1f\x9d": "compress"}
# A few names are too little text to tell one code page from another, so Windows-1252 stands for them all.
ENCODINGS = ("utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be", "cp1252")


class Text(NamedTuple):
    name: str  # for messages
    content: bytes  # in UTF-8
    stored_bytes: int  # before unpacking


def read_text(source: Any) -> Text:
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
    if isinstance(stream, io.BufferedReader) and _size(stream) > limits.MAX_BYTES:
        raise _too_large(name)
    try:
        data = _joined(_chunks(name, stream))
    except UnicodeError as error:
        raise InputError(f"{name}: {error}; pass the path, or open the file in binary mode") from error
    stored_bytes = len(data)
    for magic, packer in PACKERS.items():
        if data.startswith(magic):
            data = _unpack(name, data, packer)
            break
    for magic, packer in OTHER_PACKERS.items():
        if data.startswith(magic):
            raise InputError(f"{name}: {packer} archives are not read; unpack it, or use gzip, bzip2 or xz")
    if data[257:263] in (b"ustar\0", b"ustar "):
        raise InputError(f"{name}: tar archives are not read; unpack it first")
    return Text(name, _as_utf8(data.removeprefix(codecs.BOM_UTF8)), stored_bytes)


def _chunks(name: str, stream: IO[Any]) -> Iterator[bytes]:
    size = 0
    while chunk := stream.read(CHUNK):
        if not size and chunk[:64] == bytes(64):
            raise InputError(f"{name}: line 1: this is binary data, not DIMACS text")
        if (size := size + len(chunk)) > limits.MAX_BYTES:
            raise _too_large(name)
        yield chunk.encode(errors="backslashreplace") if isinstance(chunk, str) else chunk


def _joined(chunks: Iterable[bytes]) -> bytes:
    text = io.BytesIO()  # `join` would hold everything twice
    text.writelines(chunks)
    return text.getvalue()


def _too_large(name: str) -> InputError:
    return InputError(f"{name}: larger than the limit of {limits.MAX_BYTES:,} bytes, unpacked")


def _size(stream: IO[Any]) -> int:
    try:
        return os.fstat(stream.fileno()).st_size
    except (OSError, AttributeError):
        return 0


def _unpack(name: str, data: bytes, packer: str) -> bytes:
    """One that grows beyond the usual is first run through without being kept, in case it is too large."""

    def chunks() -> Iterator[bytes]:
        with import_module(packer).open(io.BytesIO(data)) as stream:
            yield from _chunks(name, stream)

    try:
        usual = limits.USUAL_EXPANSION * len(data) // CHUNK + 1
        unpacking = chunks()
        start = _joined(islice(unpacking, usual))
        return _joined(chunks()) if sum(map(len, unpacking)) else start
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each packer has errors of its own, with no common base
        raise InputError(f"{name}: the {packer} data is damaged or cut short ({error})") from error


def _as_utf8(data: bytes) -> bytes:
    # Nearly every formula is plain ASCII, and importing chardet would double the time of an easy count.
    if data.isascii() and b"\0" not in data:
        return data
    import chardet

    encoding = chardet.detect(data, include_encodings=ENCODINGS, max_bytes=len(data))["encoding"]
    return data.decode(encoding or "cp1252", "backslashreplace").removeprefix("\ufeff").encode()
