"""The file that a new archive, or one more frame, is written to."""

import io
import os
import stat
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ._errors import TorzError
from ._native import mend

if sys.platform != "win32":
    import fcntl


def create(path: str | bytes, mode: str) -> io.FileIO:
    """Opens `path` for "w", "x" or "a", with the lock that the command takes on a live log."""
    # Without O_TRUNC, since the file of another writer must stay as it is.
    file = io.FileIO(
        path, mode, opener=lambda name, flags: os.open(name, flags & ~os.O_TRUNC, 0o666)
    )
    try:
        if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
            _lock(file, path)
            if mode == "a":
                mend(os.fsdecode(path))
            else:
                file.truncate(0)
    except BaseException:
        file.close()
        raise
    return file


def write_method(file: Any) -> Callable[[bytes], int | None]:
    """A raw file returns None if it took nothing, and other objects do if they took all."""
    if isinstance(file, io.RawIOBase):
        return lambda data: file.write(data) or 0
    write: Callable[[bytes], int | None] = file.write
    return write


def _lock(file: io.FileIO, path: str | bytes) -> None:
    if sys.platform != "win32":
        # Where there are no locks, a file that is written is worth more than one that is guarded.
        with suppress(OSError):
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError as error:
                raise TorzError(f"{path!r} is locked by another writer") from error


def unlock(descriptor: int) -> None:
    """Closing would leave the lock to any child that has inherited the file."""
    if sys.platform != "win32":
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_UN)
