"""The content of an archive as a raw stream."""

import io
import os
from typing import IO

from ._buffers import Buffer
from ._errors import TruncatedError
from ._native import PushReader, SeekReader

# What is read from the archive at once, and decoded at once to read everything.
_PART = 1 << 20


class Positional(io.RawIOBase):
    """Reads a file by offsets of its own, because a fork would share the file's."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._offset = 0

    def read(self, size: int = _PART, /) -> bytes:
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


class Source:
    """A file as `SeekReader` needs it. Not every file returns its position from `seek`."""

    def __init__(self, file: IO[bytes] | Positional) -> None:
        self._file = file

    def read(self, size: int, /) -> bytes:
        return self._file.read(size)

    def seek(self, offset: int, whence: int, /) -> int:
        self._file.seek(offset, whence)
        return self._file.tell()


class Content(io.RawIOBase):
    """Goes through the archive from the front, and by its index from the first seek on."""

    def __init__(self, file: IO[bytes] | Positional) -> None:
        self._file = file
        can_seek = hasattr(file, "seekable") and file.seekable()
        self._origin = file.tell() if can_seek else None
        self._position = 0
        self._front: PushReader | None = PushReader()
        self._waiting = memoryview(b"")
        self._index: SeekReader | None = None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._origin is not None

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Buffer, /) -> int:
        with memoryview(buffer) as out:
            length = self._onward(self._front, out) if self._front else self._anywhere(out)
        self._position += length
        return length

    def readall(self) -> bytes:
        content, part = io.BytesIO(), memoryview(bytearray(_PART))
        while length := self.readinto(part):
            content.write(part[:length])
        return content.getvalue()

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if whence == io.SEEK_CUR:
            offset += self._position
        elif whence not in (io.SEEK_SET, io.SEEK_END):
            raise ValueError(f"invalid whence: {whence}")
        if whence == io.SEEK_END or offset != self._position:
            end = self._indexed().content_length()
            offset += end if whence == io.SEEK_END else 0
            self._position = max(0, min(offset, end))
        return self._position

    def _onward(self, front: PushReader, out: memoryview) -> int:
        while out:
            taken, length = front.decode(self._waiting, out)
            self._waiting = self._waiting[taken:]
            if length:
                return length
            if not self._waiting:
                # `read` would wait for more than the writer of a live log has sent.
                is_pipe = self._origin is None and isinstance(self._file, io.BufferedReader)
                self._waiting = memoryview(
                    getattr(self._file, "read1" if is_pipe else "read")(_PART)
                )
                if self._position == 0 and self.seekable() and front.starts_tree(self._waiting):
                    return self._anywhere(out)
                if self._waiting:
                    continue
                if not front.is_at_end():
                    raise TruncatedError("the archive is truncated")
                break
        return 0

    def _anywhere(self, out: memoryview) -> int:
        try:
            return self._indexed().read_at(self._position, out)
        except TruncatedError:
            # A live log may have grown by the next read.
            self._index = None
            raise

    def _indexed(self) -> SeekReader:
        if self._origin is None:
            raise io.UnsupportedOperation("the file cannot seek")
        if self._index is None:
            self._front = None
            self._file.seek(self._origin)
            self._index = SeekReader(Source(self._file))
        return self._index
