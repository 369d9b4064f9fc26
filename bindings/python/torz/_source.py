"""The content of an archive in a file, part by part."""

import io
import os
from collections.abc import Callable
from functools import partial
from typing import IO

from ._errors import TorzError, TruncatedError
from ._native import PushReader, SeekReader

# What is read from the archive at once.
_FETCH = 1 << 20


class Positional(io.RawIOBase):
    """Reads a file by offsets of its own, because a fork would share the file's."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._offset = 0

    def read(self, size: int = _FETCH, /) -> bytes:
        part = os.pread(self._descriptor, size, self._offset)
        self._offset += len(part)
        return part

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if whence == io.SEEK_END:
            offset += os.lseek(self._descriptor, 0, io.SEEK_END)
        self._offset = offset + (self._offset if whence == io.SEEK_CUR else 0)
        return self._offset


class _Told:
    """A file as `SeekReader` needs it. Not every file returns its position from `seek`."""

    def __init__(self, file: IO[bytes] | Positional) -> None:
        self._file = file

    def read(self, size: int, /) -> bytes:
        return self._file.read(size)

    def seek(self, offset: int, whence: int, /) -> int:
        self._file.seek(offset, whence)
        return self._file.tell()


class Source:
    """Goes through the archive from the front, and by its index once a part is out of turn."""

    def __init__(self, file: IO[bytes] | Positional) -> None:
        self._file = file
        self.can_seek = hasattr(file, "seekable") and file.seekable()
        self._origin = file.tell() if self.can_seek else 0
        # `read` would wait for more than the writer of a live log has sent.
        is_pipe = not self.can_seek and isinstance(file, io.BufferedReader | io.BufferedRWPair)
        read: Callable[[int], bytes] = getattr(file, "read1" if is_pipe else "read")
        self._front: PushReader | None = PushReader(partial(read, _FETCH))
        # Whether the file may have moved on by bytes that the front did not get.
        self._is_astray = False
        self._index: SeekReader | None = None
        self._indexed_end = 0

    def part_at(self, position: int, most: int) -> bytes:
        """Some content, and none only at its end. After any exception, it can be asked again."""
        if self._front:
            if self._is_astray:
                self._file.seek(self._origin + self._front.fetched())
            self._is_astray = self.can_seek
            part = self._front.part_at(position, most)
            self._is_astray = False
            if part is not None:
                return part
        try:
            if part := self._indexed_part(self._index or self._fresh_index(), position, most):
                return part
        except TruncatedError:
            pass
        # The archive may have grown since its index was read.
        return self._indexed_part(self._fresh_index(position), position, most)

    def limit(self, position: int | None) -> int:
        """The nearest place to `position` that the content has, or for None its end."""
        if position is not None and self._index and position <= self._index.content_length():
            return position
        end = self._fresh_index().content_length()
        return end if position is None else min(position, end)

    def _indexed_part(self, index: SeekReader, position: int, most: int) -> bytes:
        part = memoryview(bytearray(most))
        return bytes(part[: index.read_at(position, part)])

    def _fresh_index(self, passed: int = 0) -> SeekReader:
        """The index of the archive as it is now. It must still start with the content `passed`."""
        if not self.can_seek:
            raise io.UnsupportedOperation("the file cannot seek")
        self._front, file = None, _Told(self._file)
        end = file.seek(0, io.SEEK_END)
        if self._index and end == self._indexed_end:
            return self._index
        file.seek(self._origin, io.SEEK_SET)
        index = SeekReader(file)
        if self._index and passed:
            known = {offset for offset, _ in self._index.blocks()}
            if sum(length for offset, length in index.blocks() if offset in known) < passed:
                raise TorzError("the end of the archive has changed since it was read")
        self._index, self._indexed_end = index, end
        return index
