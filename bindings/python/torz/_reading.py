"""The content of an archive as a buffered stream that loses nothing to an exception."""

import io
import operator
import sys
import threading
from collections.abc import Callable
from functools import partial
from typing import IO, TypeVar

from ._buffers import Buffer, as_bytes
from ._native import Cursor
from ._source import Positional, Source

# What is decoded at once. It stays in the processor's cache while it is copied.
_PART = 128 << 10
ALL = sys.maxsize

_Result = TypeVar("_Result")


class Content(Cursor):
    """A call that raises an exception takes nothing, so the next one starts at the same byte.

    `io.BufferedReader` drops what it has gathered instead. That would be a part of every log that
    is read while it is open.
    """

    def __init__(self, file: IO[bytes] | Positional) -> None:
        self._source = Source(file)
        self.can_seek = self._source.can_seek
        self._lock = threading.RLock()
        # Decoded content, and the position of its first byte.
        self._held, self._start = io.BytesIO(), 0

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if whence not in (io.SEEK_SET, io.SEEK_CUR, io.SEEK_END):
            raise ValueError(f"invalid whence: {whence}")
        return self._all_or_nothing(partial(self._seek, operator.index(offset)), whence)

    def read(self, size: int, /) -> bytes:
        return self._all_or_nothing(self._read, size)

    def read1(self, size: int = -1, /) -> bytes:
        return self._all_or_nothing(self._read1, limit(size))

    def readinto(self, buffer: Buffer, /) -> int:
        return self._all_or_nothing(self._read_into, _room(buffer))

    def readinto1(self, buffer: Buffer, /) -> int:
        return self._all_or_nothing(self._read_into1, _room(buffer))

    def readline(self, size: int, /) -> bytes:
        return self._all_or_nothing(self._read_line, size)

    def readlines(self, hint: int | None = -1, /) -> list[bytes]:
        return self._all_or_nothing(self._read_lines, limit(hint) or ALL)

    def peek(self, size: int = 0, /) -> bytes:
        return self._all_or_nothing(self._some, max(size, io.DEFAULT_BUFFER_SIZE))

    def look_ahead(self, offset: int, least: int) -> bytes:
        """Peeks `offset` bytes ahead. It gives fewer than `least` only at the end."""
        with self._lock:
            self.ready = None
            return self._some(max(least, _PART), offset, least)

    def _all_or_nothing(self, read: Callable[..., _Result], argument: object) -> _Result:
        start = None
        try:
            with self._lock:
                start, self.ready = self.position, None
                try:
                    result = read(argument)
                    held = self._held.getvalue()
                    self.ready = (self._start, self._start + len(held), held)
                    return result
                except BaseException:
                    self.position, start = start, None
                    raise
        except BaseException:
            # A signal can raise its exception even as the lock is released.
            if start is not None:
                self.position = start
            raise

    def _seek(self, position: int, whence: int) -> int:
        if whence != io.SEEK_SET:
            position += self.position if whence == io.SEEK_CUR else self._source.limit(None)
        position = max(position, 0)
        if not self._start <= position <= self._end():
            position = self._source.limit(position)
            self._held, self._start = io.BytesIO(), position
        self.position = position
        return position

    def _read(self, size: int) -> bytes:
        while (missing := self.position + size - self._end()) > 0:
            if not self._extend(min(missing, _PART) if size > _PART else _PART):
                break
        return self._take(self._some(size, least=0))

    def _read1(self, size: int) -> bytes:
        return self._take(self._some(size))

    def _read_into1(self, out: memoryview) -> int:
        part = self._some(len(out))
        out[: len(part)] = part
        return len(self._take(part))

    def _read_into(self, out: memoryview) -> int:
        start = self.position
        try:
            while self._read_into1(out[self.position - start :]):
                pass
            return self.position - start
        except BaseException:
            # Only `out` has the first bytes by now.
            if start < self._start:
                held = io.BytesIO()
                held.writelines((out[: self._start - start], self._held.getvalue()))
                self._held, self._start = held, start
            raise

    def _read_line(self, size: int) -> bytes:
        return self._read(self._line_length(0, size))

    def _read_lines(self, hint: int) -> list[bytes]:
        """As in other files, the last line is the one that goes past `hint`."""
        while self._end() < self.position + hint and self._extend(_PART):
            pass
        length = self._line_length(min(hint, self._end() - self.position), ALL)
        return io.BytesIO(self._read(length)).readlines()

    def _line_length(self, length: int, size: int) -> int:
        """Goes on from `length` bytes ahead to the end of the line, but to no more than `size`."""
        while length < size and (self.position + length < self._end() or self._extend(_PART)):
            self._held.seek(self.position + length - self._start)
            part = self._held.readline(size - length)
            length += len(part)
            if part.endswith(b"\n"):
                break
        return length

    def _some(self, size: int, offset: int = 0, least: int = 1) -> bytes:
        """Up to `size` bytes from `offset` bytes ahead. It decodes only until there are `least`."""
        start = self.position + offset
        while self._end() < start + min(least, size) and self._extend(_PART):
            pass
        if start == self._start and start + size >= self._end():
            # This shares the memory, where `read` would copy it.
            return self._held.getvalue()
        self._held.seek(start - self._start)
        return self._held.read(size)

    def _take(self, part: bytes) -> bytes:
        self.position += len(part)
        return part

    def _end(self) -> int:
        """The position up to which the content is held."""
        end = self._start + self._held.seek(0, io.SEEK_END)
        if self._start <= self.position <= end:
            return end
        # A call was interrupted just as it ended. Only the index can give its bytes again.
        self._held, self._start = io.BytesIO(), self.position
        return self.position

    def _extend(self, most: int) -> bool:
        """Drops what is no longer needed, and holds one more part. There is none at the end."""
        part = self._source.part_at(self._end(), most)
        if self.position > self._start:
            self._held.seek(self.position - self._start)
            self._held, self._start = io.BytesIO(self._held.read() + part), self.position
        else:
            self._held.write(part)
        return bool(part)


def limit(size: int | None) -> int:
    return ALL if size is None or size < 0 else operator.index(size)


def _room(buffer: Buffer) -> memoryview:
    room = memoryview(as_bytes(buffer, is_output=True))
    if room.readonly:
        raise TypeError("the output buffer is read-only")
    return room
