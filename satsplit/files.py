"""Writes a file in one step, so that a failure or a kill leaves what was there. Every file of ours is written here."""

import os
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from errno import EACCES
from pathlib import Path
from typing import BinaryIO


def beside(path: Path, ending: str) -> Path:
    """A hidden name in the file's folder, which belongs to that file and which no user would choose."""
    return path.with_name(f".satsplit-{zlib.crc32(os.fsencode(path.name)):08x}.{ending}")


def remove_leftovers(path: Path) -> None:
    """Remove the drafts of this file that killed processes have left. No other process may be writing it."""
    with suppress(OSError):
        for draft in path.parent.glob(beside(path, "[0-9a-f]" * 16 + ".part").name):
            draft.unlink()


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a stream to a draft, which takes the file's place once the block has ended without an error.

    The file keeps its permissions, and its owner where that is allowed. A symbolic link is followed, and other hard
    links keep the old content. A device or a pipe has nothing to lose, and is written directly.
    """
    try:
        old = os.stat(path)
    except FileNotFoundError:
        old = None
    if old is not None and not stat.S_ISREG(old.st_mode):
        with open(path, "wb") as stream:
            yield stream
        return
    # A rename asks only for the folder's permission, and would replace a file that its owner has protected.
    if old is not None and not os.access(path, os.W_OK):
        raise PermissionError(EACCES, os.strerror(EACCES), os.fspath(path))
    target = Path(os.path.realpath(path))
    draft = beside(target, f"{os.urandom(8).hex()}.part")
    try:
        # Until it has the old file's owner and permissions, the draft is private.
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600 if old else 0o666)) as stream:
            if old is not None:
                _inherit(draft, old)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    except OSError as error:
        if error.filename in (draft, str(draft)):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
    finally:
        with suppress(OSError):
            draft.unlink()


def _inherit(draft: Path, old: os.stat_result) -> None:
    """Only root may give a file away, and some file systems have neither owners nor permissions."""
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
        with suppress(OSError, AttributeError):
            os.chown(draft, owner, group)
    with suppress(OSError):
        os.chmod(draft, stat.S_IMODE(old.st_mode))
