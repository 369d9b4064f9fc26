"""Where a new archive, or one more frame, is written: a path, or a binary file."""

import io
import os
import stat
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any

from ._errors import TorzError
from ._native import Options, Writer


class Output:
    """A writer for the mode "w", "x" or "a", and what becomes of the file beneath it."""

    def __init__(self, place: Any, mode: str, options: Options) -> None:
        self._flush: Callable[[], object] | None = None
        with ExitStack() as stack:
            if isinstance(place, str | bytes):
                self.writer = self._open_path(place, mode, options, stack)
            else:
                self.writer = self._open_file(place, mode, options, stack)
            self._ending = stack.pop_all()

    def flush(self) -> None:
        self.writer.flush()
        if self._flush:
            self._flush()

    def close(self, *, finish: bool) -> None:
        """Closes a file only if that was opened by its path."""
        with self._ending:
            if finish:
                self.writer.finish()

    def _open_path(
        self, path: str | bytes, mode: str, options: Options, stack: ExitStack
    ) -> Writer:
        if sys.platform != "win32" and (os.path.isfile(path) or not os.path.exists(path)):
            return Writer.open(path, mode, options)
        # Python writes to a FIFO or a device, so that Ctrl-C can end a wait.
        is_continued = mode == "a" and os.path.isfile(path)
        file = stack.enter_context(io.FileIO(path, "a+" if is_continued else mode))
        return self._open_file(file, "a" if is_continued else "w", options, stack)

    def _open_file(self, file: Any, mode: str, options: Options, stack: ExitStack) -> Writer:
        if mode == "a" and (path := path_of(file)):
            file.flush()
            stack.callback(_go_to_end, file)
            return Writer.open(path, mode, options)
        self._flush = getattr(file, "flush", None)
        if mode != "a":
            return Writer(_write_method(file), options)
        with ExitStack() as reading:
            archive = _archive_in(file, reading)
            try:
                return Writer(_write_method(file), options, archive)
            finally:
                if archive is file:
                    _go_to_end(file)


def path_of(file: Any) -> str | None:
    """A path to the regular file that `file` writes to, unless it is more than a plain file."""
    # The wrappers of fsspec and of tempfile.
    if type(file).__name__ == "LocalFileOpener":
        file = file.f
    elif isinstance(file, tempfile._TemporaryFileWrapper):
        file = file.file
    raw = file.raw if isinstance(file, io.BufferedWriter | io.BufferedRandom) else file
    if sys.platform == "win32" or not isinstance(raw, io.FileIO) or not raw.writable():
        return None
    own = os.fstat(raw.fileno())
    for path in (raw.name, f"/dev/fd/{raw.fileno()}") if stat.S_ISREG(own.st_mode) else ():
        with suppress(OSError):
            if not isinstance(path, int) and os.path.samestat(os.stat(path), own):
                return os.fsdecode(path)
    return None


def _archive_in(file: Any, stack: ExitStack) -> Any:
    """A reader of what `file` holds so far, if that is anything."""

    def can(ability: str) -> bool:
        return hasattr(file, ability) and bool(getattr(file, ability)())

    if can("seekable") and can("readable"):
        return file
    # An object in one of fsspec's stores, which knows how long it was when it was opened.
    if hasattr(file, "fs") and hasattr(file, "path") and "a" in file.mode:
        file.fs.invalidate_cache(file.path)
        if not file.fs.exists(file.path):
            return None
        archive = stack.enter_context(file.fs.open(file.path, "rb"))
        if file.tell() not in (0, archive.seek(0, io.SEEK_END)):
            raise TorzError("the file has bytes that are not stored yet, so it cannot be checked")
        return archive
    if can("seekable") and file.seek(0, io.SEEK_END):
        raise TorzError('mode "a" must check the archive, so open its file for reading too')
    return None


def _go_to_end(file: Any) -> None:
    with suppress(ValueError):
        file.seek(0, io.SEEK_END)


def _write_method(file: Any) -> Callable[[bytes], int | None]:
    """A raw file returns None if it took nothing, and other objects do if they took all."""
    if isinstance(file, io.RawIOBase):
        return lambda data: file.write(data) or 0
    write: Callable[[bytes], int | None] = file.write
    return write
