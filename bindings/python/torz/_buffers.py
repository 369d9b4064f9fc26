"""Any buffer as plain bytes, and a NumPy array's type as a layout."""

import re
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
# In the format of a buffer (PEP 3118), names stand between colons. The other codes are those of an
# object, a pointer, a function, and ctypes' two kinds of string. "Z" also starts a complex number.
_FIELD_NAME = re.compile(":[^:]*:")
_POINTER = re.compile("[O&Xz]|Z(?![efdg])")


def as_array(data: Buffer) -> Any:
    """`data` as a NumPy array with no copy, or None if it says nothing of its elements."""
    numpy = sys.modules.get("numpy")
    return numpy.asarray(data) if numpy and isinstance(data, numpy.ndarray) else None


def as_bytes(data: Buffer, *, is_output: bool = False) -> bytes | memoryview:
    """The bytes of `data` in C order. Only an input that lies in another order is copied."""
    if type(data) is bytes:
        return data
    if _holds_pointers(data):
        raise TypeError("a buffer of objects holds pointers, and not its data")
    array = as_array(data)
    if array is not None and (array.flags.c_contiguous or not is_output):
        # Dates have no buffer of their own.
        return array.ravel().view("u1").data if array.nbytes else memoryview(bytearray())
    view = memoryview(data)
    if view.c_contiguous:
        return view.cast("B") if view.nbytes else memoryview(bytearray())
    if is_output:
        raise BufferError("the output buffer must be contiguous, in C order")
    return view.tobytes()


def _holds_pointers(data: Buffer) -> bool:
    if (array := as_array(data)) is not None:
        return bool(array.dtype.hasobject)
    with memoryview(data) as view:
        owner, codes = view.obj, view.format
    if _POINTER.search(_FIELD_NAME.sub("", codes)):
        return True
    # A view that was cast has forgotten what its owner holds.
    if isinstance(data, memoryview) and owner is not None and not isinstance(owner, memoryview):
        return _holds_pointers(owner)
    return _has_pointer_field(type(owner))


def _has_pointer_field(kind: Any) -> bool:
    """ctypes calls a union or a packed structure plain bytes, and leaves out inherited fields."""
    ctypes = sys.modules.get("ctypes")
    if ctypes and issubclass(kind, ctypes.Array):
        return _has_pointer_field(kind._type_)
    if ctypes and issubclass(kind, ctypes.Structure | ctypes.Union):
        parts = (field[1] for base in kind.__mro__ for field in vars(base).get("_fields_", ()))
        return any(_holds_pointers((part * 0)()) for part in parts)
    return False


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
