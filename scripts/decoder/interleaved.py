"""Interleaved: groups of messages, and the turns that merge them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from itertools import accumulate, pairwise

from .lz import read_lz
from .wire import Reader, known, require

MOST_GROUPS = 256
MOST_END_BYTE = 127


class Boundary(IntEnum):
    WIDTH = 0
    END_BYTE = 1
    LISTED = 2


@dataclass(frozen=True)
class GroupHeader:
    length: int
    boundary: Boundary
    argument: int


def read_interleaved(reader: Reader, length: int, read_inner: Callable[[int], bytes]) -> bytes:
    """The content of a section. `read_inner` reads the inner sections that hold so many bytes."""
    headers = read_headers(reader, length)
    turns = read_lz(reader, reader.number(0, MOST_GROUPS + length // 4, "the message count"))
    groups = [read_messages(reader, header, read_inner) for header in headers]
    counts = {number: len(messages) for number, messages in enumerate(groups)}
    require(dict(Counter(turns)) == counts, "the turns do not take exactly the messages")
    queues = [iter(messages) for messages in groups]
    return b"".join(next(queues[turn]) for turn in turns)


def read_headers(reader: Reader, lacking: int) -> list[GroupHeader]:
    headers: list[GroupHeader] = []
    while lacking:
        require(len(headers) < MOST_GROUPS, "a section has too many groups")
        length = reader.number(1, lacking, "the length of a group")
        boundary = known(Boundary, reader.u8())
        if boundary is Boundary.END_BYTE:
            argument = reader.number(0, MOST_END_BYTE, "an end byte")
        else:
            argument = reader.number(1, length, "a width or a number of messages")
        headers.append(GroupHeader(length, boundary, argument))
        lacking -= length
    return headers


def read_messages(
    reader: Reader, header: GroupHeader, read_inner: Callable[[int], bytes]
) -> list[bytes]:
    length, argument = header.length, header.argument
    listed = read_lz(reader, argument) if header.boundary is Boundary.LISTED else b""
    lengths = [byte or reader.number(1, length, "the length of a message") for byte in listed]
    content = read_inner(length)
    if header.boundary is Boundary.WIDTH:
        ends = list(range(argument, length + 1, argument))
    elif header.boundary is Boundary.END_BYTE:
        ends = [at + 1 for at, byte in enumerate(content[:-1]) if byte == argument] + [length]
    else:
        ends = list(accumulate(lengths))
    require(ends[-1] == length, "the messages of a group do not add up to its length")
    return [content[start:end] for start, end in pairwise([0, *ends])]
