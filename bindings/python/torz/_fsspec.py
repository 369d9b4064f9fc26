"""Teaching fsspec the compression "torz" and the suffix `.torz`."""

from typing import IO, Any

from ._file import TorzFile


def register() -> None:
    """Does nothing if fsspec is not installed. It has no entry point for compressions."""
    try:
        from fsspec.compression import register_compression
    except ImportError:
        return
    register_compression("torz", _open, "torz", force=True)


def _open(file: IO[bytes], mode: str = "rb", **options: Any) -> TorzFile:
    archive = TorzFile(file, mode, **options)
    # fsspec flushes each file as it closes it, which would keep the last lines from their model.
    archive._is_live = False
    return archive
