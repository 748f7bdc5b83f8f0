"""Replaces a file atomically, so that a failed write or a killed process leaves the old content in place.

The new content goes to a draft, which is a hidden temporary file in the same folder. Once the draft is complete and
on disk, it is renamed over the file. Results, plots and checkpoints are all written in this way.
"""

import os
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from errno import EACCES
from pathlib import Path
from typing import BinaryIO


def beside(path: Path, ending: str) -> Path:
    """Return the path of a hidden companion to a file, such as its draft or its lock, with the given ending.

    The companion's name contains a hash of the file's name. So each file has its own companions, and their names are
    unlikely to clash with the user's files.
    """
    return path.with_name(f".satsplit-{zlib.crc32(os.fsencode(path.name)):08x}.{ending}")


def remove_leftovers(path: Path) -> None:
    """Remove the drafts of a file that killed processes have left. Call it only while nobody is writing the file."""
    with suppress(OSError):
        for draft in path.parent.glob(beside(path, "[0-9a-f]" * 16 + ".part").name):
            draft.unlink()


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a stream to a draft, which replaces the file at `path` if the `with` block ends without an error.

    The file keeps its permissions, and its owner where that is allowed. A symbolic link is followed, and other hard
    links keep the old content. A device or a pipe has no content to protect, and is written directly.
    """
    try:
        old = os.stat(path)
    except FileNotFoundError:
        old = None
    if old is not None and not stat.S_ISREG(old.st_mode):
        with open(path, "wb") as stream:
            yield stream
        return
    # A rename needs write permission on the folder only, so without this check it would replace a read-only file.
    if old is not None and not os.access(path, os.W_OK):
        raise PermissionError(EACCES, os.strerror(EACCES), os.fspath(path))
    target = Path(os.path.realpath(path))
    draft = beside(target, f"{os.urandom(8).hex()}.part")
    try:
        # When replacing a file, create the draft readable by its owner alone, so that it exposes nothing before it gets
        # the old file's owner and permissions. A new file gets the default permissions.
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600 if old else 0o666)) as stream:
            if old is not None:
                _copy_owner_and_mode(draft, old)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    except OSError as error:
        # The message should name the user's file, and not the draft.
        if error.filename in (draft, str(draft)):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
    finally:
        with suppress(OSError):
            draft.unlink()


def _copy_owner_and_mode(draft: Path, old: os.stat_result) -> None:
    """Give the draft the group, owner and permissions of the old file, as far as that is possible.

    Failures are ignored, since only root may change a file's owner, and some file systems have no owners or
    permissions.
    """
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
        with suppress(OSError, AttributeError):
            os.chown(draft, owner, group)
    with suppress(OSError):
        os.chmod(draft, stat.S_IMODE(old.st_mode))
