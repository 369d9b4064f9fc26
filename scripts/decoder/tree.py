"""Trees: the tables that list the members of a tar stream.

That they agree with the stream is a duty of the writer, and is not checked.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

from .wire import U64_MAX, Reader, bounded, ceil_div, known, require, wrap

RECORD = 512
MOST_NAME_LENGTH = 65536
COLUMNS = ("forms", "times", "sizes", "kept", "paths", "links")


class MemberKind(IntEnum):
    FILE = 0
    HARD_LINK = 1
    SYMBOLIC_LINK = 2
    CHARACTER_DEVICE = 3
    BLOCK_DEVICE = 4
    DIRECTORY = 5
    FIFO = 6


@dataclass(frozen=True)
class Member:
    position: int  # of its first header, in the frame's content
    kind: MemberKind
    mode: int
    time: int
    size: int
    path: bytes
    target: bytes | None


def read_members(table: bytes) -> Iterator[Member]:
    reader = Reader(table, "a tree table")
    position = reader.varint()
    columns = [Reader(reader.take(reader.varint()), f"the {name} column") for name in COLUMNS]
    reader.finish()
    forms, times, sizes, kept, paths, links = columns

    time, path = 0, b""
    while forms.left:
        form = forms.varint()
        records, kind, mode = form >> 15, known(MemberKind, form >> 12 & 7), form & 0o7777
        require(records > 0, "a member has no header")
        time = wrap(time + times.signed())
        size = sizes.varint() if kind is MemberKind.FILE else 0
        path = path[: kept.number(0, len(path), "the kept part of a path")] + paths.until(0)
        bounded(len(path), 0, MOST_NAME_LENGTH, "the length of a path")
        target = None
        if kind in (MemberKind.HARD_LINK, MemberKind.SYMBOLIC_LINK):
            target = links.until(0)
            bounded(len(target), 0, MOST_NAME_LENGTH, "the length of a link's target")
        end = position + RECORD * (records + ceil_div(size, RECORD))
        require(end <= U64_MAX, "a member ends past 2^64 - 1")
        yield Member(position, kind, mode, time, size, path, target)
        position = end
    for column in columns:
        column.finish()
