"""IEEE 754 binary32 arithmetic on Python's binary64 floats.

A sum, product or quotient of two binary32 numbers that is rounded to binary64 and then to
binary32 comes out as if rounded once. So it is enough to pass each result through `f32`.
"""

from __future__ import annotations

import struct
from array import array
from collections.abc import Iterable, Sequence

# Unlike struct, an array turns an overflow into an infinity, as IEEE 754 asks.


def f32(value: float) -> float:
    return array("f", (value,))[0]


def f32_all(values: Iterable[float]) -> Sequence[float]:
    return array("f", list(values))


def f32_of_integer(number: int) -> float:
    """Rounds once, where going by way of binary64 would round a large integer twice."""
    dropped = max(abs(number).bit_length() - 53, 0)
    sticky = number & ((1 << dropped) - 1) != 0
    return f32(float((number >> dropped | sticky) << dropped))


def bits32(value: float) -> int:
    bits: int = struct.unpack("=I", array("f", (value,)))[0]
    return bits


def bits64(value: float) -> int:
    return int.from_bytes(struct.pack("<d", value), "little")


def from_bits32(bits: int) -> float:
    value: float = struct.unpack("<f", bits.to_bytes(4, "little"))[0]
    return value


def within(value: float, least: float, most: float) -> float:
    return least if value < least else most if value > most else value
