"""Conventions: refusals, integers, ids, and readers of bytes and bits."""

from __future__ import annotations

import re
from enum import IntEnum
from typing import TypeVar

KIB = 1 << 10
MIB = 1 << 20
U32_MAX = (1 << 32) - 1
U64_MAX = (1 << 64) - 1
MOST_VARINT_BYTES = 10

Id = TypeVar("Id", bound=IntEnum)


class Refusal(Exception):
    """The input breaks a rule of the format. Bad input raises nothing else."""


def require(holds: bool, problem: str) -> None:
    if not holds:
        raise Refusal(problem)


def bounded(value: int, least: int, most: int, what: str) -> int:
    if not least <= value <= most:
        allowed = f"must be from {least} to {most}" if least <= most else "no value fits here"
        raise Refusal(f"{what} is {value}, and {allowed}")
    return value


def known(kind: type[Id], value: int) -> Id:
    """The id with this value. A refusal calls it by the words in the name of its enum."""
    try:
        return kind(value)
    except ValueError:
        words = re.sub(r"(?<!^)(?=[A-Z])", " ", kind.__name__).lower()
        raise Refusal(f"unknown {words} {value}") from None


def ceil_div(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


def wrap(number: int, bits: int = 64) -> int:
    """The signed number with the same low bits."""
    half = 1 << (bits - 1)
    return ((number + half) & (2 * half - 1)) - half


def unzigzag(zigzag: int) -> int:
    return (zigzag >> 1) ^ -(zigzag & 1)


class Reader:
    """Reads fields from the front of some bytes, and refuses to run past them."""

    def __init__(self, data: bytes, name: str) -> None:
        self.data = data
        self.name = name
        self.offset = 0

    @property
    def left(self) -> int:
        return len(self.data) - self.offset

    def take(self, count: int) -> bytes:
        if count > self.left:
            raise Refusal(f"{self.name} is cut short")
        self.offset += count
        return self.data[self.offset - count : self.offset]

    def since(self, start: int) -> bytes:
        """The bytes read from the offset `start` on."""
        return self.data[start : self.offset]

    def until(self, terminator: int) -> bytes:
        """The bytes before the next terminator, which is skipped."""
        end = self.data.find(terminator, self.offset)
        if end < 0:
            raise Refusal(f"{self.name} is cut short")
        return self.take(end + 1 - self.offset)[:-1]

    def skip_if(self, byte: int) -> bool:
        found = self.left > 0 and self.data[self.offset] == byte
        self.offset += found
        return found

    def u8(self) -> int:
        return self.take(1)[0]

    def u16(self) -> int:
        return int.from_bytes(self.take(2), "little")

    def u32(self) -> int:
        return int.from_bytes(self.take(4), "little")

    def u64(self) -> int:
        return int.from_bytes(self.take(8), "little")

    def varint(self) -> int:
        value = 0
        for shift in range(0, 7 * MOST_VARINT_BYTES, 7):
            byte = self.u8()
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                require(value <= U64_MAX, "a varint is not below 2^64")
                return value
        raise Refusal("a varint has more than 10 bytes")

    def number(self, least: int, most: int, what: str) -> int:
        """A varint with its limits."""
        return bounded(self.varint(), least, most, what)

    def signed(self) -> int:
        return unzigzag(self.varint())

    def finish(self) -> None:
        require(self.left == 0, f"{self.name} has bytes left over")


class BitReader:
    """Reads bits lowest first. It takes bytes only as needed, so dropping it skips the padding."""

    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.bits = 0
        self.count = 0

    def field(self, width: int) -> int:
        while self.count < width:
            self.bits |= self.reader.u8() << self.count
            self.count += 8
        value = self.bits & ((1 << width) - 1)
        self.bits >>= width
        self.count -= width
        return value
