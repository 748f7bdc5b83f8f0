"""The checkpoint on disk: a version line, records, and a SHA-256 of both. One run at a time may use it."""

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

MAGIC = b"satsplit checkpoint "
VERSION = 2
LENGTH = struct.Struct("<Q")
DIGEST_SIZE = 32

# The system's lock belongs to a process, so forked workers do not inherit it, and threads need this as well.
_held: set[Path] = set()
_held_lock = threading.Lock()


class CheckpointFile:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = os.fspath(path)
        self.refused = False  # and so must be left as it is
        self._path = Path(os.path.realpath(path))
        if self._path.exists() and not self._path.is_file():
            raise self.refusal("is not a regular file")
        # The file itself cannot bear the lock, since every save replaces it.
        self._lock_path = files.beside(self._path, "lock")
        with _held_lock:
            if self._path in _held:
                raise self.refusal("is in use by another run")
            self._lock = self._acquire()
            _held.add(self._path)
        files.remove_leftovers(self._path)

    def refusal(self, cause: str) -> InputError:
        self.refused = True
        return InputError(f"the checkpoint {self.name} {cause}")

    def _acquire(self) -> int:
        try:
            descriptor = os.open(self._lock_path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise StorageError(f"cannot write the checkpoint {self.name}: {error.strerror}") from error
        try:
            _lock(descriptor)
            # The run that held the lock may have removed its file since this one opened it.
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
        with _held_lock:
            with suppress(OSError):
                self._lock_path.unlink()
            os.close(self._lock)
            _held.discard(self._path)

    def read(self) -> tuple[int, list[bytes]] | None:
        """The format's version and the records, or None if there is no file yet."""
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
        version = head.removeprefix(MAGIC).strip()
        if not head.startswith(MAGIC) or not version.isdigit():
            raise self.refusal("is damaged, or is no satsplit checkpoint; remove it or choose another path")
        if not 1 <= int(version) <= VERSION:
            raise self.refusal(f"has format version {int(version)}, and this satsplit reads 1 to {VERSION}; upgrade it")
        return int(version)

    def write(self, records: Iterable[bytes]) -> None:
        """Replace the file in one step. After any failure it holds what it held."""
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
    """A lock that the system lifts when the process ends, however it ends."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
