"""Compressing files in parts, on the workers.

Each part becomes an archive in a hidden folder beside the target. Archives that follow one another
are an archive, so a last task joins them there, and only then gives the result its name.
"""

from __future__ import annotations

import os
import posixpath
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import IO, Any

from dask.base import compute
from dask.delayed import delayed
from fsspec.core import url_to_fs

from .._errors import TorzError
from .._file import TorzFile
from .._memory import DEFAULT_LEVEL
from .._native import Options, SeekReader
from ._files import (
    File,
    Ranges,
    StorageOptions,
    Url,
    Urls,
    byte_count,
    find,
    new_part_name,
    new_staging_name,
)
from ._stores import Store, store_of


def compress(
    source: Urls,
    target: Url,
    level: int = DEFAULT_LEVEL,
    *,
    part_size: int | str = "256MiB",
    overwrite: bool = False,
    storage_options: StorageOptions = None,
    target_options: StorageOptions = None,
) -> list[str]:
    """Compresses files with the current scheduler, and returns the URLs of the archives.

    If `source` is one file, `target` is its archive. If it is a pattern, a folder or a list,
    `target` is a folder, in which each file gets its own path and the suffix `.torz`. Each task
    takes `part_size` bytes. `storage_options` serve the source, and the target too unless
    `target_options` are given. An archive appears under its name only when it is whole.
    """
    Options(level)
    step = byte_count(part_size)
    files = find(source, storage_options)
    if target_options is None:
        target_options = storage_options
    system, root = url_to_fs(os.fspath(target), **(target_options or {}))
    store = store_of(system)
    base, paths = _targets(source, files, root, storage_options)
    sources = {
        store.identity(file.path) for file in files if file.system.protocol == system.protocol
    }
    system.invalidate_cache()
    for path in paths:
        if system.isdir(path):
            raise IsADirectoryError(f"{path!r} is a folder")
        if not overwrite and system.exists(path):
            raise _exists(path)
        if store.identity(path) in sources:
            raise ValueError(f"{path!r} is both a source and a target")

    folder = posixpath.dirname(root) if paths == [root] else root
    staging = _Staging(store, posixpath.join(folder, new_staging_name()), level, overwrite)
    joins = []
    for file, path in zip(files, paths, strict=True):
        starts = range(0, max(file.size, 1), step)
        parts = [delayed(staging.compress)(file, start, start + step) for start in starts]
        joins.append(delayed(staging.join)(file, parts, path))
    with store.folders(dict(zip(paths, files, strict=True)), base):
        try:
            staging.open()
            compute(*joins)
        finally:
            staging.close()
    return [system.unstrip_protocol(path) for path in paths]


def _targets(
    source: Urls, files: list[File], root: str, options: StorageOptions
) -> tuple[str, list[str]]:
    """The folder that holds all sources, and the path of each archive."""
    base = posixpath.commonpath([posixpath.dirname(file.path) for file in files])
    if isinstance(source, str | os.PathLike):
        system, named = url_to_fs(os.fspath(source), **(options or {}))
        if [file.path for file in files] == [named]:
            return base, [root]
        if system.isdir(named):
            base = named
    paths = [posixpath.join(root, file.path[len(base) :].lstrip("/") + ".torz") for file in files]
    if len(set(paths)) < len(paths):
        raise ValueError("a file is named twice")
    return base, paths


def _exists(path: str) -> FileExistsError:
    return FileExistsError(f"{path!r} exists; pass overwrite=True to replace it")


@dataclass(frozen=True)
class _Part:
    path: str
    # The range of the source that it holds.
    start: int
    end: int
    # Of the part itself, as it was written.
    size: int
    checksum: int


class _Tally:
    """Keeps the size and the checksum of what it writes to a file."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.size = self.checksum = 0

    def write(self, data: bytes) -> None:
        self._file.write(data)
        self.size += len(data)
        self.checksum = zlib.crc32(data, self.checksum)


@dataclass(frozen=True)
class _Staging:
    store: Store
    folder: str
    level: int
    overwrite: bool
    # An empty file that is there while the job runs. Tasks can outlast a job that fails.
    sign: str = field(default_factory=new_part_name)

    def open(self) -> None:
        self.store.make_private_folder(self.folder)
        with self.store.create(posixpath.join(self.folder, self.sign), 0):
            pass

    def close(self) -> None:
        # What cannot be removed is harmless, and must not hide why the job failed.
        with suppress(OSError):
            self.store.system.rm_file(posixpath.join(self.folder, self.sign))
        with suppress(OSError):
            self.store.remove_folder(self.folder)

    def compress(self, file: File, start: int, end: int) -> _Part:
        end = min(end, file.size)
        # An archive outgrows its content only by its headers, so twice that is ample.
        with self._new_file(2 * (end - start)) as (path, part):
            tally: Any = _Tally(part)
            with TorzFile(tally, "wb", self.level) as archive:
                for piece in file.pieces(start, end):
                    archive.write(piece)
        return _Part(path, start, end, tally.size, tally.checksum)

    def join(self, file: File, parts: list[_Part], target: str) -> None:
        """Leaves the parts as they are, so that it can run again."""
        system, size = self.store.system, sum(part.size for part in parts)
        if [0, *(part.end for part in parts)] != [*(part.start for part in parts), file.size]:
            raise TorzError(f"the parts of {target!r} do not hold each byte of its source once")
        self.store.check_fits(target, size)
        with self._new_file(size) as (path, archive):
            for part in parts:
                tally = _Tally(archive)
                for piece in File(system, part.path, part.size, "").pieces(0, part.size):
                    tally.write(piece)
                if tally.checksum != part.checksum:
                    raise TorzError(f"a part of {target!r} has changed since it was written")
        joined = File.at(system, path)
        if joined.size != size or SeekReader(Ranges(joined)).content_length() != file.size:
            raise TorzError(f"the store has not kept {target!r} as it was written")
        now = File.at(file.system, file.path)
        if (now.size, now.version) != (file.size, file.version):
            raise file.changed()
        system.invalidate_cache(target)
        if self.overwrite or not system.exists(target):
            self.store.name(joined, target, file, self.overwrite)
        # An earlier attempt may have got this far.
        elif not _are_equal(joined, File.at(system, target)):
            raise _exists(target)

    @contextmanager
    def _new_file(self, size: int) -> Iterator[tuple[str, IO[bytes]]]:
        """Each attempt has its own, since a worker that was given up for dead may still write."""
        if not self._is_open():
            raise TorzError(f"the job has ended, or this worker cannot reach {self.folder!r}")
        path = posixpath.join(self.folder, new_part_name())
        try:
            with self.store.create(path, size) as file:
                yield path, file
        finally:
            if not self._is_open():
                self.close()

    def _is_open(self) -> bool:
        self.store.system.invalidate_cache(self.folder)
        return bool(self.store.system.exists(posixpath.join(self.folder, self.sign)))


def _are_equal(one: File, other: File) -> bool:
    pairs = zip(one.pieces(0, one.size), other.pieces(0, other.size), strict=True)
    return one.size == other.size and all(ours == theirs for ours, theirs in pairs)
