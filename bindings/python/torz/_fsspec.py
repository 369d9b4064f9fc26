"""Teaching fsspec the compression "torz" and the suffix `.torz`."""

import sys
from typing import IO, Any

from ._file import TorzFile
from ._writing import path_of

# These flush a file only because they are done with it.
_CLOSERS = {("fsspec.core", "close"), ("pandas.io.common", "close")}


def register() -> None:
    """Does nothing if fsspec is not installed. It has no entry point for compressions."""
    try:
        from fsspec.compression import register_compression
    except ImportError:
        return
    register_compression("torz", _open, "torz", force=True)


class _File(TorzFile):
    """A flush just before the end would keep the last lines from their model."""

    def flush(self) -> None:
        caller = sys._getframe().f_back
        if not caller or (caller.f_globals.get("__name__"), caller.f_code.co_name) not in _CLOSERS:
            super().flush()


def _open(file: IO[bytes], mode: str = "rb", **options: Any) -> TorzFile:
    # A local file has just been emptied. To continue it takes the lock, as a path does.
    return _File(file, "a" if "r" not in mode and path_of(file) else mode, **options)
