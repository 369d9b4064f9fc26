"""Finding files, and reading exact ranges of them."""

from __future__ import annotations

import io
import os
import re
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, TypeAlias

from dask.utils import parse_bytes
from fsspec.core import get_fs_token_paths
from fsspec.implementations.local import LocalFileSystem

from .._errors import TorzError

Url: TypeAlias = str | os.PathLike[str]
Urls: TypeAlias = Url | Sequence[Url]
StorageOptions: TypeAlias = dict[str, Any] | None

# What a task holds of a file at once.
_PIECE = 16 << 20
_STAGING_PREFIX = ".torz-"
_PART_SUFFIX = ".part"
_NO_DATA = re.compile(
    "|".join(
        [
            # The parts of `compress`.
            rf"/{re.escape(_STAGING_PREFIX)}[^/]*/[^/]*{re.escape(_PART_SUFFIX)}\Z",
            # An archive that the command has not yet named.
            rf"/{re.escape(_STAGING_PREFIX)}[0-9a-f]+\Z",
            # The empty keys by which S3's tools and Hadoop mark a folder.
            r"/\Z",
            r"_\$folder\$\Z",
        ]
    )
)


@dataclass(frozen=True)
class File:
    """A file as it was when the job was planned."""

    system: Any
    path: str
    size: int
    version: str

    @classmethod
    def at(cls, system: Any, path: str) -> File:
        system.invalidate_cache(path)
        info = system.info(path)
        if info.get("islink"):
            info = system.info(os.path.realpath(path))
        if info["type"] == "directory":
            raise IsADirectoryError(f"{path!r} is a folder")
        marks = [info.get(key) for key in ("ETag", "etag", "mtime", "created")]
        return cls(system, path, info["size"], str(next(filter(None, marks), "")))

    def fetch(self, start: int, end: int) -> bytes:
        """Exactly these bytes, in one request."""
        part: bytes = self.system.cat_file(self.path, start=start, end=end) if end > start else b""
        if len(part) != end - start:
            raise self.changed()
        return part

    def pieces(self, start: int, end: int) -> Iterator[bytes]:
        """These bytes, in as many requests as it takes."""
        for offset in range(start, end, _PIECE):
            yield self.fetch(offset, min(offset + _PIECE, end))

    @contextmanager
    def naming_errors(self) -> Iterator[None]:
        try:
            yield
        except TorzError as error:
            raise type(error)(f"{self.path!r}: {error}") from error

    def changed(self) -> TorzError:
        return TorzError(f"{self.path!r} has changed since the job was planned")


class Ranges(io.RawIOBase):
    """A file that reads no byte ahead."""

    def __init__(self, file: File) -> None:
        self._file = file
        self._offset = 0

    def read(self, size: int = -1, /) -> bytes:
        start = self._offset
        self._offset = self._file.size if size < 0 else min(start + size, self._file.size)
        return self._file.fetch(start, self._offset)

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        self._offset = offset + (0, self._offset, self._file.size)[whence]
        return self._offset


def find(urls: Urls, storage_options: StorageOptions) -> list[File]:
    """The files of a path, a pattern, a folder or a list of those."""
    files: list[File] = []
    for url in [urls] if isinstance(urls, str | os.PathLike) else urls:
        system, _, paths = get_fs_token_paths(url, storage_options=storage_options)
        for path in paths:
            for name in _files_in(system, path) if system.isdir(path) else [path]:
                if not _NO_DATA.search("/" + name):
                    try:
                        files.append(File.at(system, name))
                    except IsADirectoryError:
                        # A pattern takes the marker of an empty folder for a file.
                        if is_local(system):
                            raise
    # Some tools mark a folder by an empty key of its own name.
    folders = {str(folder) for file in files for folder in PurePosixPath(file.path).parents}
    files = [file for file in files if file.size or file.path not in folders]
    if not files:
        raise FileNotFoundError(f"no file matches {urls!r}")
    return files


def _files_in(system: Any, folder: str) -> list[str]:
    if not is_local(system):
        return sorted(system.find(folder))

    def refuse(error: OSError) -> None:
        if not _NO_DATA.search(error.filename):
            raise error

    # fsspec would leave out a folder that it cannot list.
    return sorted(
        Path(top, name).as_posix()
        for top, folders, names in os.walk(folder, onerror=refuse)
        for name in [*names, *(name for name in folders if Path(top, name).is_symlink())]
    )


def is_local(system: Any) -> bool:
    return isinstance(system, LocalFileSystem)


def new_staging_name() -> str:
    return _STAGING_PREFIX + uuid.uuid4().hex


def new_part_name() -> str:
    """A name that `find` passes over, in a folder that `new_staging_name` has named."""
    return uuid.uuid4().hex + _PART_SUFFIX


def byte_count(size: int | str) -> int:
    """The number that a size such as "64MiB" stands for."""
    count = parse_bytes(size)
    if count <= 0:
        raise ValueError(f"a size must be above 0, not {size!r}")
    return count
