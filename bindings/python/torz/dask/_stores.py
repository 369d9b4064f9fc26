"""Writing, naming and removing files, on a local disk or on any other file system of fsspec."""

from __future__ import annotations

import os
import posixpath
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeAlias

from .. import _native
from .._errors import TorzError
from ._files import File, is_local

# The limits of an upload to S3: https://docs.aws.amazon.com/AmazonS3/latest/userguide/qfacts.html
_MOST_UPLOAD_PARTS = 10_000
_LARGEST_UPLOAD_PART = 5 << 30

_PRIVATE_FILE = 0o600
_PRIVATE_FOLDER = 0o700


@dataclass(frozen=True)
class RemoteStore:
    system: Any

    def identity(self, path: str) -> str:
        """What two paths of one file have in common."""
        return path

    @contextmanager
    def folders(self, sources: dict[str, File], base: str) -> Iterator[None]:
        """Provides the folders for a job that makes an archive at each key of `sources`."""
        for folder in {posixpath.dirname(target) for target in sources}:
            self.system.makedirs(folder, exist_ok=True)
        yield

    def make_private_folder(self, folder: str) -> None:
        self.system.makedirs(folder, exist_ok=True)

    def remove_folder(self, folder: str) -> None:
        """`rm` would take the name for a pattern."""
        self.system.invalidate_cache()
        for path in self.system.find(folder):
            with suppress(FileNotFoundError):
                self.system.rm_file(path)
        if self.system.exists(folder):
            self.system.rmdir(folder)

    def check_fits(self, target: str, size: int) -> None:
        largest = _MOST_UPLOAD_PARTS * _LARGEST_UPLOAD_PART
        if self._is_s3() and size > largest:
            raise TorzError(
                f"{target!r} would have {size} bytes, and S3 takes at most {largest};"
                " split the source into several files"
            )

    @contextmanager
    def create(self, path: str, size: int) -> Iterator[IO[bytes]]:
        """A new file for up to `size` bytes."""
        file = self.system.open(path, "wb", block_size=self._upload_part(size))
        try:
            with file:
                yield file
        except BaseException:
            # A store keeps the parts of an unfinished upload, where no listing shows them.
            with suppress(Exception):
                file.discard()
            raise

    def name(self, archive: File, target: str, source: File, overwrite: bool) -> None:
        # A copy within S3 is an upload too.
        options = {"block": self._upload_part(archive.size)} if self._is_s3() else {}
        self.system.cp_file(archive.path, target, **options)

    def _is_s3(self) -> bool:
        return "s3" in self.system.protocol

    def _upload_part(self, size: int) -> int | None:
        """None leaves the size of a part to the file system."""
        if not self._is_s3():
            return None
        needed = min(-(-size // _MOST_UPLOAD_PARTS), _LARGEST_UPLOAD_PART)
        return max(needed, int(self.system.default_block_size))


@dataclass(frozen=True)
class LocalStore:
    """It makes each file private, and opens an archive to the readers of its source at the end."""

    system: Any

    def identity(self, path: str) -> str:
        return os.path.realpath(path)

    @contextmanager
    def folders(self, sources: dict[str, File], base: str) -> Iterator[None]:
        # For each missing folder, the folder of the sources that it stands for, and those sources.
        missing: dict[Path, tuple[Path, list[File]]] = {}
        for target, source in sources.items():
            models = [path for path in Path(source.path).parents if path.is_relative_to(base)]
            for depth, folder in enumerate(Path(target).parents):
                if folder.exists():
                    break
                model = models[depth] if depth < len(models) else Path(base)
                missing.setdefault(folder, (model, []))[1].append(source)
        try:
            for folder, (model, files) in sorted(missing.items()):
                _make_folder(folder, model, files)
            yield
        except BaseException:
            for folder in sorted(missing, reverse=True):
                # One that holds a finished archive stays.
                with suppress(OSError):
                    folder.rmdir()
            raise

    def make_private_folder(self, folder: str) -> None:
        os.mkdir(folder, _PRIVATE_FOLDER)

    def remove_folder(self, folder: str) -> None:
        shutil.rmtree(folder, ignore_errors=True)

    def check_fits(self, target: str, size: int) -> None:
        """A disk tells that only by failing."""

    @contextmanager
    def create(self, path: str, size: int) -> Iterator[IO[bytes]]:
        with open(
            path, "xb", opener=lambda name, flags: os.open(name, flags, _PRIVATE_FILE)
        ) as file:
            yield file

    def name(self, archive: File, target: str, source: File, overwrite: bool) -> None:
        # Nothing tells who may read a source that lies elsewhere, so its archive stays as it is.
        model = source if is_local(source.system) else archive
        _native.publish(archive.path, target, model.path, overwrite)


Store: TypeAlias = LocalStore | RemoteStore


def store_of(system: Any) -> Store:
    return LocalStore(system) if is_local(system) else RemoteStore(system)


def _make_folder(folder: Path, model: Path, files: list[File]) -> None:
    """It is open to none who may not read `model`, or who may read none of `files`."""
    paths = [file.path for file in files if is_local(file.system)]
    shared = {os.stat(path).st_mode & (stat.S_IRGRP | stat.S_IROTH): path for path in paths}
    if not any(shared):
        folder.mkdir(_PRIVATE_FOLDER, exist_ok=True)
        return
    folder.mkdir(_PRIVATE_FOLDER | model.stat().st_mode & 0o777, exist_ok=True)
    _native.confine(folder, model)
    _native.confine(folder, shared[max(shared)])
