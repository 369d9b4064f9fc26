"""torz as a compressor of Zarr 3."""

from __future__ import annotations

import asyncio
import math
from dataclasses import dataclass
from typing import Self

from . import _native
from ._buffers import as_bytes, hinted
from ._errors import needing
from ._memory import DEFAULT_LEVEL, decompress

with needing("zarr"):
    from zarr.abc.codec import BytesBytesCodec
    from zarr.core.array_spec import ArraySpec
    from zarr.core.buffer import Buffer
    from zarr.core.common import JSON
    from zarr.registry import register_codec

__all__ = ["TorzCodec"]


@dataclass(frozen=True)
class TorzCodec(BytesBytesCodec):
    """Makes each chunk one archive, with the chunk's dtype and shape as its layout.

    Use it as `zarr.create_array(..., compressors=TorzCodec())`. `level` is from 1 to 9.
    """

    is_fixed_size = False
    level: int = DEFAULT_LEVEL

    def __post_init__(self) -> None:
        _native.Options(self.level)
        object.__setattr__(self, "level", int(self.level))

    @classmethod
    def from_dict(cls, data: dict[str, JSON]) -> Self:
        configuration = data.get("configuration", {})
        level = (
            configuration.get("level", DEFAULT_LEVEL) if isinstance(configuration, dict) else None
        )
        if data.get("name") != "torz" or not isinstance(level, int):
            raise ValueError(f"not a description of the torz codec: {data!r}")
        return cls(level)

    def to_dict(self) -> dict[str, JSON]:
        return {"name": "torz", "configuration": {"level": self.level}}

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        raise NotImplementedError("the size depends on the content")

    async def _encode_single(self, chunk_data: Buffer, chunk_spec: ArraySpec) -> Buffer:
        content = as_bytes(chunk_data.as_numpy_array())
        # Zarr stores little-endian words by default, whatever the array has in memory.
        dtype = chunk_spec.dtype.to_native_dtype()
        if not dtype.hasobject and len(content) == dtype.itemsize * math.prod(chunk_spec.shape):
            options = hinted(self.level, 1, dtype.newbyteorder("<"), chunk_spec.shape)
        else:
            options = _native.Options(self.level)
        archive = await asyncio.to_thread(_native.compress, content, options)
        return chunk_spec.prototype.buffer.from_bytes(archive)

    async def _decode_single(self, chunk_data: Buffer, chunk_spec: ArraySpec) -> Buffer:
        archive = chunk_data.as_numpy_array()
        content = await asyncio.to_thread(lambda: decompress(archive))
        return chunk_spec.prototype.buffer.from_bytes(content)


register_codec("torz", TorzCodec)
