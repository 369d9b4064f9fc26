"""Compressing files in parts, on the workers.

Each part becomes an archive in a hidden folder beside the target. Archives that follow one another
are an archive, so a last task joins them there, and only then gives the result its name.
"""

from __future__ import annotations

import os
import posixpath
import uuid
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from dask.base import compute
from dask.delayed import delayed
from fsspec.core import url_to_fs
from fsspec.implementations.local import LocalFileSystem

from .._file import TorzFile
from .._memory import DEFAULT_LEVEL
from .._native import Options
from ._files import File, StorageOptions, Url, Urls, byte_count, find

# What a task holds of a file at once.
_FETCHED = 16 << 20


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
    paths = _targets(source, files, root, storage_options)
    system.invalidate_cache()
    for path in paths:
        if system.isdir(path):
            raise IsADirectoryError(f"{path!r} is a folder")
        if not overwrite and system.exists(path):
            raise FileExistsError(f"{path!r} exists; pass overwrite=True to replace it")
        if any(path == file.path and system.protocol == file.system.protocol for file in files):
            raise ValueError(f"{path!r} is both a source and a target")

    folder = posixpath.dirname(root) if paths == [root] else root
    staging = _Staging(system, posixpath.join(folder, f".torz-{uuid.uuid4().hex}"), level)
    system.makedirs(staging.folder, exist_ok=True)
    try:
        joins = []
        for file, path in zip(files, paths, strict=True):
            starts = range(0, max(file.size, 1), step)
            parts = [delayed(staging.compress)(file, start, start + step) for start in starts]
            joins.append(delayed(staging.join)(file, parts, path))
        compute(*joins)
    finally:
        system.invalidate_cache()
        # What cannot be removed is harmless, and must not hide why the job failed.
        with suppress(OSError):
            system.rm(staging.folder, recursive=True)
    return [system.unstrip_protocol(path) for path in paths]


def _targets(source: Urls, files: list[File], root: str, options: StorageOptions) -> list[str]:
    base = posixpath.commonpath([posixpath.dirname(file.path) for file in files])
    if isinstance(source, str | os.PathLike):
        system, named = url_to_fs(os.fspath(source), **(options or {}))
        if [file.path for file in files] == [named]:
            return [root]
        if system.isdir(named):
            base = named
    paths = [posixpath.join(root, file.path[len(base) :].lstrip("/") + ".torz") for file in files]
    if len(set(paths)) < len(paths):
        raise ValueError("a file is named twice")
    return paths


@dataclass(frozen=True)
class _Staging:
    system: Any
    folder: str
    level: int

    def compress(self, file: File, start: int, end: int) -> tuple[str, int]:
        """Returns the path and the size of the part."""
        path, end = self._new_path(), min(end, file.size)
        with self.system.open(path, "wb") as part:
            with TorzFile(part, "wb", self.level) as archive:
                for offset in range(start, end, _FETCHED):
                    archive.write(file.fetch(offset, min(offset + _FETCHED, end)))
            return path, part.tell()

    def join(self, file: File, parts: list[tuple[str, int]], target: str) -> None:
        """Leaves the parts as they are, so that it can run again."""
        joined, is_local = self._new_path(), isinstance(self.system, LocalFileSystem)
        with self.system.open(joined, "wb") as archive:
            for path, size in parts:
                for offset in range(0, size, _FETCHED):
                    part = File(self.system, path, size, "")
                    archive.write(part.fetch(offset, min(offset + _FETCHED, size)))
            if is_local:
                archive.flush()
                os.fsync(archive.fileno())
        now = File.at(file.system, file.path)
        if (now.size, now.version) != (file.size, file.version):
            raise file.changed()
        self.system.makedirs(posixpath.dirname(target), exist_ok=True)
        if is_local:
            os.replace(joined, target)
        else:
            self.system.cp_file(joined, target)

    def _new_path(self) -> str:
        """Each attempt has its own, since a worker that was given up for dead may still write."""
        return posixpath.join(self.folder, f"{uuid.uuid4().hex}.part")
