"""Finding files, and reading exact ranges of them."""

from __future__ import annotations

import io
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from dask.utils import parse_bytes
from fsspec.core import get_fs_token_paths

from .._errors import TorzError

Url: TypeAlias = str | os.PathLike[str]
Urls: TypeAlias = Url | Sequence[Url]
StorageOptions: TypeAlias = dict[str, Any] | None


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
        marks = [info.get(key) for key in ("ETag", "etag", "mtime", "created")]
        return cls(system, path, info["size"], str(next(filter(None, marks), "")))

    def fetch(self, start: int, end: int) -> bytes:
        """Exactly these bytes, in one request."""
        part: bytes = self.system.cat_file(self.path, start=start, end=end) if end > start else b""
        if len(part) != end - start:
            raise self.changed()
        return part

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
            inside = sorted(system.find(path)) if system.isdir(path) else [path]
            files += [File.at(system, path) for path in inside]
    if not files:
        raise FileNotFoundError(f"no file matches {urls!r}")
    return files


def byte_count(size: int | str) -> int:
    """The number that a size such as "64MiB" stands for."""
    count = parse_bytes(size)
    if count <= 0:
        raise ValueError(f"a size must be above 0, not {size!r}")
    return count
