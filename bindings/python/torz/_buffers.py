"""Any buffer as plain bytes, and a NumPy array's type as a layout."""

import sys
from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from typing import TYPE_CHECKING, Any, TypeAlias

from ._native import Options

if TYPE_CHECKING:
    from typing_extensions import Buffer as _Buffer

    # NumPy declares its arrays to be buffers only from Python 3.12 on.
    Buffer: TypeAlias = _Buffer | Any
else:
    Buffer = Any

_WORD_SIZES = (1, 2, 4, 8)


def as_array(data: Buffer) -> Any:
    """`data` as a NumPy array with no copy, or None if it says nothing of its elements."""
    numpy = sys.modules.get("numpy")
    return numpy.asarray(data) if numpy and isinstance(data, numpy.ndarray) else None


def as_bytes(data: Buffer, *, is_output: bool = False) -> bytes | memoryview:
    """The bytes of `data` in C order. Only an input that lies in another order is copied."""
    if type(data) is bytes:
        return data
    if (array := as_array(data)) is not None:
        if array.dtype.hasobject:
            raise TypeError("an array of objects holds pointers, and not its data")
        if array.flags.c_contiguous or not is_output:
            # Dates have no buffer of their own.
            return array.ravel().view("u1").data if array.nbytes else memoryview(bytearray())
    view = memoryview(data)
    if view.c_contiguous:
        return view.cast("B") if view.nbytes else memoryview(bytearray())
    if is_output:
        raise BufferError("the output buffer must be contiguous, in C order")
    return view.tobytes()


def hinted(level: int, threads: int, dtype: Any, shape: Sequence[int]) -> Options:
    """The options for an array of this NumPy `dtype` and `shape`."""
    axes = [length for length in shape if length > 1]
    # A row of bytes may hold anything.
    if dtype.itemsize == 1 and len(axes) < 2:
        return Options(level, threads)
    # One axis may be a picture that was flattened, so its rows are sought.
    return Options(level, threads, _layout(dtype), axes if len(axes) > 1 else ())


@lru_cache(maxsize=64)
def _layout(dtype: Any) -> str | None:
    """None for text, and for a record that no layout can describe."""
    if dtype.kind in "OSTU" or (dtype.kind == "V" and not dtype.names):
        return None
    runs = [f"{len(list(run))}*{field}" for field, run in groupby(_fields(dtype))]
    try:
        Options(1, layout=",".join(runs))
    except ValueError:
        return None
    return ",".join(runs)


def _fields(dtype: Any) -> list[str]:
    """Only the sizes and byte orders matter, so every word is called unsigned."""
    if dtype.subdtype:
        element = dtype.subdtype[0]
        return _fields(element) * int(dtype.itemsize // max(element.itemsize, 1))
    if dtype.names:
        fields: list[str] = []
        end = 0
        for part, offset, *_ in sorted(map(dtype.fields.get, dtype.names), key=lambda it: it[1]):
            if offset >= end:
                fields += ["u8"] * (offset - end) + _fields(part)
                end = offset + part.itemsize
        return fields + ["u8"] * int(dtype.itemsize - end)
    size = dtype.itemsize // 2 if dtype.kind == "c" else dtype.itemsize
    if dtype.kind not in "biufcmM" or size not in _WORD_SIZES:
        return ["u8"] * int(dtype.itemsize)
    order = "be" if dtype.str[0] == ">" else ""
    return [f"u{8 * size}{order}"] * int(dtype.itemsize // size)
