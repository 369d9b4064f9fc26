from collections.abc import Callable, Sequence
from os import PathLike
from typing import AnyStr, Generic, Protocol, final, type_check_only

VERSION: str
HDF5_FILTER_ID: int

@type_check_only
class Seekable(Protocol):
    def read(self, size: int, /) -> bytes: ...
    def seek(self, offset: int, whence: int, /) -> int: ...

@final
class Options:
    def __new__(
        cls,
        level: int,
        threads: int = 1,
        layout: str | None = None,
        shape: Sequence[int] = (),
        block_size: int | None = None,
    ) -> Options: ...

class Cursor:
    position: int
    # These two can only be set. `ready` is some content, after the positions of its start and end.
    ready: tuple[int, int, bytes | str] | None
    newline: str | None
    def line_end(self, text: str, start: int, stop: int) -> int | None:
        """The end of the first line break between `start` and `stop`."""
    def lines(self, text: str) -> list[str]: ...

class ShortReads(Generic[AnyStr]):
    """Takes what is ready from `self._reader`, or calls `self._read` or `self._read_line`."""

    def read(self, size: int | None = None, /) -> AnyStr: ...
    def readline(self, size: int | None = None, /) -> AnyStr: ...
    def __next__(self) -> AnyStr: ...

@final
class PushReader:
    def __new__(cls, fetch: Callable[[], bytes | None]) -> PushReader: ...
    def part_at(self, position: int, most: int) -> bytes | None:
        """The content from `position` on, if the latest part starts or ends there."""
    def fetched(self) -> int:
        """The bytes of archive that `fetch` has given."""

@final
class SeekReader:
    def __new__(cls, file: Seekable, blocks: Sequence[tuple[int, int]] | None = None) -> SeekReader:
        """The archive starts where `file` stands. With `blocks`, it is only those."""
    def read_at(self, position: int, out: memoryview) -> int: ...
    def content_length(self) -> int: ...
    def blocks(self) -> list[tuple[int, int]]:
        """The offset of each block in the archive, and the length of its content."""

@final
class Writer:
    def __new__(
        cls, write: Callable[[bytes], int | None], options: Options, archive: object = None
    ) -> Writer: ...
    @staticmethod
    def open(path: str | bytes, mode: str, options: Options) -> Writer: ...
    def write(self, data: bytes | memoryview) -> None: ...
    def flush(self) -> None: ...
    def finish(self) -> None: ...

def compress(data: bytes | memoryview, options: Options) -> bytes: ...
def content_length(data: bytes | memoryview) -> int: ...
def decompress(data: bytes | memoryview, limit: int, options: Options) -> bytes: ...
def decompress_into(
    data: bytes | memoryview, out: bytes | memoryview, limit: int, options: Options
) -> int: ...
def confine(target: str | PathLike[str], source: str | PathLike[str]) -> None: ...
def publish(made: str, target: str, source: str | None, overwrite: bool) -> None: ...
def hdf5_filter_address() -> int: ...
