"""The descriptor that each table of a parity frame starts with."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from enum import IntEnum

from xxhash import xxh3_64_intdigest as xxh3

from .wire import U32_MAX

MARK = bytes.fromhex("F7 C1 72")
FIELDS = struct.Struct("<3sBQHQI")
DESCRIPTOR_SIZE = FIELDS.size + 4
WHOLE = 10_000


class Edition(IntEnum):
    FIRST = 0x73
    SECOND = 0x32


def check(data: bytes) -> bytes:
    return struct.pack("<I", xxh3(data) & U32_MAX)


@dataclass(frozen=True)
class Descriptor:
    edition: Edition
    length: int
    rate: int
    checksum: int
    number: int

    def to_bytes(self) -> bytes:
        fields = FIELDS.pack(MARK, self.edition, self.length, self.rate, self.checksum, self.number)
        return fields + check(fields)


def read_descriptor(data: bytes) -> Descriptor | None:
    """The one that `data` starts with, if it is sound."""
    fields = data[: FIELDS.size]
    if data[FIELDS.size : DESCRIPTOR_SIZE] != check(fields):
        return None
    mark, edition, length, rate, checksum, number = FIELDS.unpack(fields)
    is_sound = mark == MARK and edition in list(Edition) and length > 0 and 1 <= rate <= WHOLE
    return Descriptor(Edition(edition), length, rate, checksum, number) if is_sound else None
