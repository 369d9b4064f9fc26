"""Cutting an archive into partitions of whole lines, which each fetch their own blocks.

A partition has the lines that start after the first line end in its blocks, and the line that goes
on into the next partition. So the first block of each is a task of its own: it is fetched once,
and serves both its partition and the one before.
"""

from __future__ import annotations

import io
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from dask.base import tokenize
from dask.delayed import delayed

from .._errors import TorzError
from .._native import SeekReader
from ._files import File, Ranges, byte_count


@dataclass(frozen=True)
class Blocks:
    """Blocks that follow one another in an archive."""

    file: File
    # The offset of each in the archive, and the length of its content.
    places: tuple[tuple[int, int], ...]
    end: int

    def decode(self) -> bytearray:
        if not self.places:
            return bytearray()
        start = self.places[0][0]
        places = [(offset - start, length) for offset, length in self.places]
        with suppress(TorzError):
            return _read_all(SeekReader(io.BytesIO(self.file.fetch(start, self.end)), places))
        # A deduplicated block needs earlier ones too.
        try:
            return _read_all(SeekReader(Ranges(self.file), list(self.places)))
        except TorzError as error:
            raise type(error)(f"{self.file.path!r}, from byte {start} on: {error}") from error


def _read_all(reader: SeekReader) -> bytearray:
    content, done = bytearray(reader.content_length()), 0
    while done < len(content):
        done += reader.read_at(done, memoryview(content)[done:])
    return content


@dataclass(frozen=True)
class Partition:
    first: Blocks
    others: Blocks
    # Where its blocks start in the content.
    position: int
    # Where the content goes on after the first block of the next partition, if it does.
    beyond: int | None


def plan(file: File, blocksize: int | str | None) -> list[Partition]:
    """Partitions with about `blocksize` bytes of content each. An empty archive has one."""
    with file.naming_errors():
        index = SeekReader(Ranges(file))
        # This read fails if the archive lacks its end.
        index.read_at(index.content_length(), memoryview(bytearray(1)))
    places = index.blocks()
    wanted = None if blocksize is None else byte_count(blocksize)
    starts, positions = [0], [0]
    for number, (_, length) in enumerate(places):
        if wanted and number and positions[-1] + length - positions[starts[-1]] > wanted:
            starts.append(number)
        positions.append(positions[-1] + length)

    def blocks(start: int, stop: int) -> Blocks:
        end = places[stop][0] if stop < len(places) else file.size
        return Blocks(file, tuple(places[start:stop]), end)

    return [
        Partition(
            blocks(start, start + 1),
            blocks(start + 1, stop),
            positions[start],
            positions[stop + 1] if stop + 1 < len(places) else None,
        )
        for start, stop in zip(starts, [*starts[1:], len(places)], strict=True)
    ]


def whole_lines(partitions: list[Partition], ending: bytes, lead: bytes = b"") -> list[Any]:
    """A delayed `bytes` for each partition. Joined, they are the content.

    `lead` is the first lines of the content. Each partition then starts with them, and goes on with
    its lines that are not among them.
    """
    file = partitions[0].first.file
    token = tokenize(file, [partition.first.places for partition in partitions], ending, lead)

    def task(name: str, number: int, function: Any, *arguments: Any) -> Any:
        return delayed(function)(*arguments, dask_key_name=(f"torz-{name}-{token}", number))

    firsts = [
        task("first-block", number, partition.first.decode)
        for number, partition in enumerate(partitions)
    ]
    heads = [
        task("first-line", number, _through, first, ending)
        for number, first in enumerate(firsts[1:], 1)
    ]
    shared = delayed(lead, name=f"torz-lead-{token}") if lead else lead
    return [
        task("lines", number, _Lines(partition, ending, number == 0), shared, first, head)
        for number, (partition, first, head) in enumerate(
            zip(partitions, firsts, [*heads, b""], strict=True)
        )
    ]


def _through(text: bytes | bytearray, ending: bytes) -> bytes:
    return bytes(text[: text.find(ending) + 1 or len(text)])


@dataclass(frozen=True)
class _Lines:
    partition: Partition
    ending: bytes
    is_first: bool

    def __call__(self, lead: bytes, first: bytearray, head_of_next: bytes) -> bytes:
        own = first + self.partition.others.decode()
        start = 0 if self.is_first else own.find(self.ending) + 1
        if start == 0 and not self.is_first:
            return lead
        parts = [memoryview(own)[start:], memoryview(head_of_next)]
        position = self.partition.beyond
        if position is not None and not head_of_next.endswith(self.ending):
            parts.append(memoryview(self._rest_of_line(position)))
        if (in_lead := len(lead) - self.partition.position - start) > 0:
            return lead + b"".join(parts)[in_lead:]
        return b"".join([lead, *parts])

    def _rest_of_line(self, position: int) -> bytearray:
        """For a line that is longer than a block, which is rare enough to read the index again."""
        reader = SeekReader(Ranges(self.partition.first.file))
        rest, part = bytearray(), bytearray(64 << 10)
        while not rest.endswith(self.ending) and (
            length := reader.read_at(position + len(rest), memoryview(part))
        ):
            rest += _through(part[:length], self.ending)
        return rest
