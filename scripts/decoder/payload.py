"""Block payload: sections, and the UTF-16 model."""

from __future__ import annotations

import re
from collections.abc import Iterator
from enum import IntEnum
from itertools import count

from .interleaved import read_interleaved
from .lines import read_lines
from .lz import read_lz
from .records import read_records
from .stencils import read_stencils
from .wire import MIB, Reader, bounded, known, require

MOST_BLOCK_LENGTH = 64 * MIB
MOST_SECTIONS = 1024
MOST_INNER_SECTIONS = 65536
MOST_NESTING = 2

# Python's UTF-8 codec will not do, because a sequence need not be the shortest.
SEQUENCE = re.compile(rb"[\x00-\x7F]|[\xC0-\xDF][\x80-\xBF]|[\xE0-\xEF][\x80-\xBF]{2}")
FIRST_BYTE_MASKS = {1: 0x7F, 2: 0x1F, 3: 0x0F}


class Model(IntEnum):
    BYTES = 0
    RECORDS = 1
    LINES = 2
    UTF16 = 3
    INTERLEAVED = 4
    STENCILS = 5


class ByteOrder(IntEnum):
    LITTLE = 0
    BIG = 1


def decode_payload(payload: bytes, length: int) -> bytes:
    """The `length` bytes that a bare block payload holds. Raises Refusal if it breaks any rule.

    That a payload is shorter than its content is a rule of the container, and not checked here.
    """
    bounded(length, 1, MOST_BLOCK_LENGTH, "the length of a block")
    reader = Reader(bytes(payload), "a block payload")
    content = read_sections(reader, length, 0, count(1))
    reader.finish()
    return content


def read_sections(reader: Reader, length: int, depth: int, inner_count: Iterator[int]) -> bytes:
    content = bytearray()
    sections = 0
    while len(content) < length:
        sections += 1
        require(sections <= MOST_SECTIONS, "a block has too many sections")
        if depth:
            require(next(inner_count) <= MOST_INNER_SECTIONS, "groups have too many sections")
        model = known(Model, reader.u8())
        content += read_section(reader, model, length - len(content), depth, inner_count)
    return bytes(content)


def read_section(
    reader: Reader, model: Model, most: int, depth: int, inner_count: Iterator[int]
) -> bytes:
    require(depth <= MOST_NESTING, "a section lies inside too many others")
    length = reader.number(1, most, "the length of a section")
    if model is Model.BYTES:
        return read_lz(reader, length)
    if model is Model.RECORDS:
        return read_records(reader, length)
    if model is Model.LINES:
        return read_lines(reader, length)
    if model is Model.STENCILS:
        return read_stencils(reader, length)
    if model is Model.INTERLEAVED:
        return read_interleaved(
            reader, length, lambda size: read_sections(reader, size, depth + 1, inner_count)
        )
    return read_utf16(reader, length, depth, inner_count)


def read_utf16(reader: Reader, length: int, depth: int, inner_count: Iterator[int]) -> bytes:
    require(length % 2 == 0, "a UTF-16 section has an odd length")
    order = known(ByteOrder, reader.u8())
    model = known(Model, reader.u8())
    require(model in (Model.BYTES, Model.LINES, Model.STENCILS), "an inner section is not of text")
    inner = read_section(reader, model, length, depth + 1, inner_count)

    sequences: list[bytes] = SEQUENCE.findall(inner)
    require(sum(map(len, sequences)) == len(inner), "a UTF-16 section has a broken sequence")
    require(2 * len(sequences) == length, "a UTF-16 section has the wrong number of code units")
    content = bytearray()
    for sequence in sequences:
        unit = sequence[0] & FIRST_BYTE_MASKS[len(sequence)]
        for byte in sequence[1:]:
            unit = unit << 6 | byte & 0x3F
        content += unit.to_bytes(2, "big" if order is ByteOrder.BIG else "little")
    return bytes(content)
