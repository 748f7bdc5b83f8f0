"""Locks, reads and writes the checkpoint's file.

The file consists of a line with the format's version, some records, and a SHA-256 checksum of both. Each record is a
string of bytes, preceded by its length. Each save replaces the whole file atomically, so a killed process or a full
disk leaves the previous state intact.

A lock keeps two runs from using the same file. It is an operating-system lock, so it is released whenever the process
ends. It is taken with `lockf`, although locking libraries commonly use `flock`, because forked workers inherit a
`flock` and would still hold it after the run was killed.
"""

import hashlib
import os
import struct
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from satsplit import files
from satsplit.errors import InputError, StorageError

# The bytes that every checkpoint starts with. The format's version follows them, and completes the first line.
MAGIC = b"satsplit checkpoint "
# The version of the format that is written. Earlier versions are read too.
VERSION = 2
# A record's length is an unsigned integer of 8 bytes, least significant first.
LENGTH = struct.Struct("<Q")
# The length in bytes of the SHA-256 checksum at the end of the file.
DIGEST_SIZE = 32

# The paths of the checkpoints that this process has open. This set is needed because the operating system's lock does
# not exclude another run in the same process.
_held: set[Path] = set()
_held_lock = threading.Lock()


class CheckpointFile:
    """Exclusive access to a checkpoint file, from construction until `close`. The file need not exist yet."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = os.fspath(path)
        # Whether the file has been refused as unusable, for example as damaged. A refused file is never overwritten.
        self.refused = False
        self._path = Path(os.path.realpath(path))
        if self._path.exists() and not self._path.is_file():
            raise self.refusal("is not a regular file")
        # The lock is on a separate file, since every save replaces the checkpoint with a new one.
        self._lock_path = files.beside(self._path, "lock")
        with _held_lock:
            if self._path in _held:
                raise self.refusal("is in use by another run")
            self._lock = self._acquire()
            _held.add(self._path)
        files.remove_leftovers(self._path)

    def refusal(self, cause: str) -> InputError:
        """Mark the file as refused, and return an error for the caller to raise.

        The message is "the checkpoint NAME" followed by `cause`, such as "is in use by another run".
        """
        self.refused = True
        return InputError(f"the checkpoint {self.name} {cause}")

    def _acquire(self) -> int:
        """Create and lock the lock file, and return its descriptor. Raise `InputError` if another run holds it."""
        try:
            descriptor = os.open(self._lock_path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise StorageError(f"cannot write the checkpoint {self.name}: {error.strerror}") from error
        try:
            _lock(descriptor)
            # Check that the file that we locked is still the one at the lock's path. The previous holder may have
            # removed it since we opened it, and a lock on a removed file would exclude nobody.
            if os.path.samestat(os.fstat(descriptor), os.stat(self._lock_path)):
                return descriptor
        except (BlockingIOError, PermissionError, FileNotFoundError):
            pass
        except OSError as error:
            os.close(descriptor)
            raise StorageError(f"cannot lock the checkpoint {self.name}: {error.strerror}") from error
        os.close(descriptor)
        raise self.refusal("is in use by another run")

    def close(self) -> None:
        """Remove the lock file, and release the lock."""
        with _held_lock:
            with suppress(OSError):
                self._lock_path.unlink()
            os.close(self._lock)
            _held.discard(self._path)

    def read(self) -> tuple[int, list[bytes]] | None:
        """Verify the checksum, and return the format's version and the records, or None if there is no file yet."""
        try:
            with self._path.open("rb") as stream:
                head = stream.readline(len(MAGIC) + 10)
                version = self._version(head)
                body = memoryview(stream.read())
        except FileNotFoundError:
            return None
        except OSError as error:
            raise StorageError(f"cannot read the checkpoint {self.name}: {error.strerror}") from error
        digest = hashlib.sha256(head)
        digest.update(body[:-DIGEST_SIZE])
        if digest.digest() != body[-DIGEST_SIZE:]:
            raise self.refusal("is damaged (its checksum is wrong); remove it to start afresh")
        records, at = [], 0
        while at < len(body) - DIGEST_SIZE:
            start = at + LENGTH.size
            at = start + LENGTH.unpack_from(body, at)[0]
            records.append(bytes(body[start:at]))
        if at != len(body) - DIGEST_SIZE:
            raise self.refusal("is damaged (a record is cut short); remove it to start afresh")
        return version, records

    def _version(self, head: bytes) -> int:
        """Return the version in the file's first line. Refuse a file without one, or of a version that is unknown."""
        version = head.removeprefix(MAGIC).strip()
        if not head.startswith(MAGIC) or not version.isdigit():
            raise self.refusal("is damaged, or is no satsplit checkpoint; remove it or choose another path")
        if not 1 <= int(version) <= VERSION:
            raise self.refusal(f"has format version {int(version)}, and this satsplit reads 1 to {VERSION}; upgrade it")
        return int(version)

    def write(self, records: Iterable[bytes]) -> None:
        """Replace the file atomically by one with these records. If that fails, the old file stays as it was."""
        pieces = [b"%s%d\n" % (MAGIC, VERSION)]
        for record in records:
            pieces += [LENGTH.pack(len(record)), record]
        digest = hashlib.sha256()
        try:
            with files.replacing(self._path) as stream:
                for piece in pieces:
                    digest.update(piece)
                    stream.write(piece)
                stream.write(digest.digest())
        except OSError as error:
            raise StorageError(
                f"cannot write the checkpoint {self.name}: {error.strerror or error}; the last saved state is kept"
            ) from error


def _lock(descriptor: int) -> None:
    """Take an exclusive lock on an open file, or raise `OSError` at once if another process holds it."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
