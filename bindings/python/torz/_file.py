"""Archives as files, in the manner of `gzip`."""

import io
import os
import threading
from typing import IO, Any, Literal, TypeAlias, cast, overload

from ._buffers import Buffer, as_bytes
from ._errors import TorzError
from ._memory import DEFAULT_LEVEL
from ._native import Options, ShortReads
from ._reading import Content
from ._source import Positional
from ._text import TextReader
from ._writing import Output

Place: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes] | IO[bytes] | io.IOBase
BinaryMode: TypeAlias = Literal["r", "rb", "w", "wb", "a", "ab", "x", "xb"]
TextMode: TypeAlias = Literal["rt", "wt", "at", "xt"]

_ZEROS = 1 << 20


class TorzFile(ShortReads[bytes], io.BufferedIOBase):
    """The content of an archive as a binary file. See `torz.open` for the arguments."""

    __module__ = "torz"
    # Whether `flush` makes the content so far readable.
    _is_live = True
    # For `close` to find if the constructor fails.
    _own_file: io.FileIO | None = None
    _reader: Content | None = None
    _writer: Output | None = None

    def __init__(
        self,
        filename: Place,
        mode: str = "rb",
        level: int = DEFAULT_LEVEL,
        *,
        threads: int = 1,
        block_size: int | None = None,
    ) -> None:
        access = mode.removesuffix("b")
        if access not in ("r", "w", "a", "x"):
            raise ValueError(f"invalid mode: {mode!r}")
        options = Options(level, threads, block_size=block_size)
        self.mode = "rb" if access == "r" else "wb"
        self._process = os.getpid()
        self._lock = threading.RLock()
        self._written = 0
        if isinstance(filename, os.PathLike):
            filename = os.fspath(filename)
        if isinstance(filename, str | bytes):
            self.name = filename
        elif hasattr(filename, "read" if access == "r" else "write"):
            self.name = getattr(filename, "name", "")
        else:
            raise TypeError("filename must be a path or a binary file")
        if access != "r":
            self._writer = Output(filename, access, options)
        elif isinstance(filename, str | bytes):
            file = self._own_file = io.FileIO(filename)
            has_places = file.seekable() and hasattr(os, "pread")
            self._reader = Content(Positional(file.fileno()) if has_places else file)
        else:
            self._reader = Content(cast(IO[bytes], filename))

    def __repr__(self) -> str:
        return f"<torz.TorzFile name={self.name!r} mode={self.mode!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("cannot pickle an open archive; pass its path instead")

    def readable(self) -> bool:
        return self.mode == "rb"

    def writable(self) -> bool:
        return self.mode == "wb"

    def seekable(self) -> bool:
        return self.writable() or self._reading().can_seek

    def fileno(self) -> int:
        """Always fails, since whoever used a descriptor would go around the codec."""
        raise io.UnsupportedOperation("the content of an archive has no file descriptor")

    def read1(self, size: int = -1, /) -> bytes:
        return self._reading().read1(size)

    def readinto(self, buffer: Buffer, /) -> int:
        return self._reading().readinto(buffer)

    def readinto1(self, buffer: Buffer, /) -> int:
        return self._reading().readinto1(buffer)

    def readlines(self, hint: int | None = -1, /) -> list[bytes]:
        return self._reading().readlines(hint)

    def peek(self, size: int = 0, /) -> bytes:
        """Returns some of the next bytes, and leaves them to be read."""
        return self._reading().peek(size)

    def write(self, data: Buffer, /) -> int:
        content = as_bytes(data)
        output = self._writing()
        with self._lock:
            output.writer.write(content)
            self._written += len(content)
        return len(content)

    def flush(self) -> None:
        """Makes all content so far readable. Small flushes share their history, and stay cheap."""
        self._check_open()
        if self._writer and self._is_live and self._process == os.getpid():
            with self._lock:
                self._writer.flush()

    def tell(self) -> int:
        self._check_open()
        return self._written if self._writer else self._reading().position

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        """In reading it goes by the index. In writing it can only go forward, and writes zeros."""
        if not self.seekable():
            raise io.UnsupportedOperation("the file cannot seek")
        if not self._writer:
            return self._reading().seek(offset, whence)
        gap = offset - self._written if whence == io.SEEK_SET else offset
        if gap < 0:
            raise io.UnsupportedOperation("cannot seek back while writing")
        for done in range(0, gap, _ZEROS):
            self.write(bytes(min(_ZEROS, gap - done)))
        return self.tell()

    def rewind(self) -> None:
        """Goes back to the start of the content."""
        self._reading()
        self.seek(0)

    def close(self) -> None:
        """Ends the archive. It closes the file only if that was opened by its path."""
        writer, self._writer, self._reader = self._writer, None, None
        file, self._own_file = self._own_file, None
        super().close()
        if file is not None:
            file.close()
        # A child of a fork leaves the archive to its parent.
        if writer and self._process != os.getpid():
            writer.close(finish=False)
        elif writer:
            with self._lock:
                writer.close(finish=True)

    def _read(self, size: int) -> bytes:
        return self._reading().read(size)

    def _read_line(self, size: int) -> bytes:
        return self._reading().readline(size)

    def _check_open(self) -> None:
        if self.closed:
            raise ValueError("I/O operation on closed file")

    def _reading(self) -> Content:
        if self._reader is None:
            self._check_open()
            raise io.UnsupportedOperation("the archive is not open for reading")
        return self._reader

    def _writing(self) -> Output:
        if self._writer is None:
            self._check_open()
            raise io.UnsupportedOperation("the archive is not open for writing")
        if self._process != os.getpid():
            raise TorzError("the archive belongs to the process that opened it")
        return self._writer


class _TextWriter(io.TextIOWrapper):
    """A plain wrapper flushes as it closes, which would keep the last lines from their model."""

    def close(self) -> None:
        if isinstance(self.buffer, TorzFile):
            self.buffer._is_live = False
        super().close()


@overload
def open(
    filename: Place,
    mode: BinaryMode = "rb",
    level: int = ...,
    encoding: None = None,
    errors: None = None,
    newline: None = None,
    *,
    threads: int = ...,
    block_size: int | None = ...,
    compresslevel: int | None = ...,
) -> TorzFile: ...
@overload
def open(
    filename: Place,
    mode: TextMode,
    level: int = ...,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    *,
    threads: int = ...,
    block_size: int | None = ...,
    compresslevel: int | None = ...,
) -> io.TextIOWrapper: ...
@overload
def open(
    filename: Place,
    mode: str,
    level: int = ...,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    *,
    threads: int = ...,
    block_size: int | None = ...,
    compresslevel: int | None = ...,
) -> TorzFile | io.TextIOWrapper: ...
def open(
    filename: Place,
    mode: str = "rb",
    level: int = DEFAULT_LEVEL,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    *,
    threads: int = 1,
    block_size: int | None = None,
    compresslevel: int | None = None,
) -> TorzFile | io.TextIOWrapper:
    """Opens an archive, by its path or in a binary file, as `gzip.open` does.

    `mode` is "r", "w", "x" or "a", and then "b" for bytes, which is the default, or "t" for text.
    `encoding`, `errors` and `newline` are for text. `level`, `threads` and `block_size` are for
    writing, and `compresslevel` is gzip's name for `level`.
    """
    level = level if compresslevel is None else compresslevel
    if "t" not in mode:
        if (encoding, errors, newline) != (None, None, None):
            raise ValueError("encoding, errors and newline need a text mode")
        return TorzFile(filename, mode, level, threads=threads, block_size=block_size)
    if "b" in mode:
        raise ValueError(f"invalid mode: {mode!r}")
    access = mode.replace("t", "", 1)
    binary = TorzFile(filename, access, level, threads=threads, block_size=block_size)
    try:
        encoding = io.text_encoding(encoding)
        if binary.readable():
            return TextReader(binary, binary._reading, encoding, errors, newline)
        return _TextWriter(binary, encoding, errors, newline)
    except BaseException:
        binary.close()
        raise
