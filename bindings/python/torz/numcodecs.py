"""torz as a codec of numcodecs, which Zarr 2 uses."""

from typing import Any

from ._buffers import Buffer, as_array, as_bytes
from ._errors import BadArchiveError, needing
from ._memory import DEFAULT_LEVEL, compress, decompress
from ._native import Options

with needing("numcodecs"):
    import numpy
    from numcodecs import register_codec
    from numcodecs.abc import Codec

__all__ = ["Torz"]


class Torz(Codec):  # type: ignore[misc]  # numcodecs has no annotations
    """Makes each chunk one archive, with the chunk's dtype and shape as its layout.

    Use it as `zarr.create(..., compressor=Torz())`. `level` is from 1 to 9.
    """

    codec_id = "torz"

    def __init__(self, level: int = DEFAULT_LEVEL) -> None:
        Options(level)
        self.level = int(level)

    def encode(self, buf: Buffer) -> bytes:
        return compress(_as_it_lies(buf), self.level)

    def decode(self, buf: Buffer, out: Buffer | None = None) -> Any:
        if out is None:
            return decompress(buf)
        room = as_bytes(_as_it_lies(out), is_output=True)
        length = decompress(buf, out=room)
        if length != len(room):
            raise BadArchiveError(f"the chunk has {length} bytes, and not {len(room)}")
        return out


def _as_it_lies(buffer: Buffer) -> Buffer:
    """numcodecs keeps the order of memory, which for a Fortran array is that of its transpose."""
    array = as_array(buffer)
    if array is None and not (view := memoryview(buffer)).c_contiguous:
        array = numpy.asarray(view)
    return array.T if array is not None and array.flags.fnc else buffer


register_codec(Torz)
