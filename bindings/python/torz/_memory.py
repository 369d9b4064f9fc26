"""Whole archives in memory."""

from collections.abc import Sequence
from typing import overload

from . import _native
from ._buffers import Buffer, as_array, as_bytes, hinted

DEFAULT_LEVEL = 3
_NO_LIMIT = 2**64 - 1


def compress(
    data: Buffer,
    level: int = DEFAULT_LEVEL,
    *,
    threads: int = 1,
    layout: str | None = None,
    shape: Sequence[int] = (),
) -> bytes:
    """Returns an archive of the bytes of `data`, in C order.

    `level` is from 1 to 9. `threads` is the most to use, or 0 for one on each core. A NumPy array's
    dtype and shape tell torz its layout, but are not stored. For other buffers, `layout` can name
    the fields, such as "f32" or "f64,3*i16be", and `shape` can then give the axes.
    """
    if layout is not None:
        options = _native.Options(level, threads, layout, shape)
    elif shape:
        raise ValueError("shape needs a layout")
    elif (array := as_array(data)) is not None:
        options = hinted(level, threads, array.dtype, array.shape)
    else:
        options = _native.Options(level, threads)
    return _native.compress(as_bytes(data), options)


@overload
def decompress(
    data: Buffer, *, out: None = None, limit: int | None = None, threads: int = 1
) -> bytes: ...
@overload
def decompress(data: Buffer, *, out: Buffer, limit: int | None = None, threads: int = 1) -> int: ...
def decompress(
    data: Buffer, *, out: Buffer | None = None, limit: int | None = None, threads: int = 1
) -> bytes | int:
    """Returns the content of the archive in `data`, or of several that follow one another.

    With `out`, it writes the content to the front of that buffer, and returns its length. Content
    that is longer than `out`, or than `limit` bytes, raises `LimitError` before any is decoded.
    Give a limit for any archive that you do not trust.
    """
    if limit is not None and limit < 0:
        raise ValueError(f"limit must be 0 or more, not {limit}")
    most = _NO_LIMIT if limit is None else min(limit, _NO_LIMIT)
    options = _native.Options(DEFAULT_LEVEL, threads)
    if out is None:
        return _native.decompress(as_bytes(data), most, options)
    return _native.decompress_into(as_bytes(data), as_bytes(out, is_output=True), most, options)


def content_length(data: Buffer) -> int:
    """Returns the length that `decompress` would give. It reads only the headers."""
    return _native.content_length(as_bytes(data))
