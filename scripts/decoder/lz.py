"""LZ: segments, chunks, sequences and x86 calls."""

from __future__ import annotations

from collections.abc import Iterator

from .streams import read_stream
from .wire import BitReader, Reader, bounded, ceil_div, require, wrap

SEGMENT = 1 << 26
MOST_SEQUENCES = 65536
MOST_LITERALS = 262144
MOST_CLASS = 191
MOST_LONG_LENGTH = 1 << 26
CALL = 0xE8

# The largest value of each part of a token says that more follows.
LONG_RUN = 3
LONG_MATCH = 15
NEW_OFFSET = 3


def read_lz(reader: Reader, length: int) -> bytes:
    return b"".join(
        read_segment(reader, min(SEGMENT, length - start)) for start in range(0, length, SEGMENT)
    )


def read_segment(reader: Reader, length: int) -> bytearray:
    output = bytearray()
    recent = [1, 2, 4]
    header = reader.varint()
    converted = header == 2 * length
    if converted:
        header = reader.varint()
    while True:
        lacking = length - len(output)
        if header % 2 == 0:
            require(header // 2 < lacking, "a plain LZ chunk holds no bytes")
            output += read_stream(reader, lacking - header // 2)
        else:
            count = bounded((header + 1) // 2, 1, min(MOST_SEQUENCES, lacking), "a sequence count")
            read_sequences(reader, count, output, recent, length)
        if len(output) == length:
            break
        header = reader.varint()
    if converted:
        restore_calls(output)
    return output


def read_sequences(
    reader: Reader, count: int, output: bytearray, recent: list[int], end: int
) -> None:
    """Adds a chunk of sequences to a segment, which may grow to `end` bytes."""
    literal_count = reader.number(0, min(MOST_LITERALS, end - len(output)), "a literal count")
    literals = Reader(read_stream(reader, literal_count), "the stream of LZ literals")
    tokens = [(token & 3, token >> 2 & 15, token >> 6) for token in read_stream(reader, count)]
    run_extras = iter(read_stream(reader, sum(run == LONG_RUN for run, _, _ in tokens)))
    match_extras = iter(read_stream(reader, sum(match == LONG_MATCH for _, match, _ in tokens)))
    offsets = iter(read_offsets(reader, sum(source == NEW_OFFSET for _, _, source in tokens)))

    for run, match, source in tokens:
        if run == LONG_RUN:
            run += read_extra(reader, run_extras)
        output += literals.take(run)
        if match == LONG_MATCH:
            match += read_extra(reader, match_extras)
        recent.insert(0, next(offsets) if source == NEW_OFFSET else recent.pop(source))
        del recent[3:]
        # Every literal is output sooner or later, so those that wait count as well.
        require(len(output) + match + 2 + literals.left <= end, "an LZ chunk holds too many bytes")
        copy_match(output, recent[0], match + 2)
    output += literals.take(literals.left)


def read_offsets(reader: Reader, count: int) -> list[int]:
    classes = read_stream(reader, count)
    bounded(max(classes, default=0), 0, MOST_CLASS, "an offset class")
    bits = BitReader(reader)
    return [((8 + (c & 6)) << (c >> 3)) + 2 * bits.field(c >> 3) + (c & 1) - 7 for c in classes]


def read_extra(reader: Reader, extras: Iterator[int]) -> int:
    """Long lengths end the chunk, in the order of their use, so they are read when needed."""
    extra = next(extras)
    return extra + reader.number(0, MOST_LONG_LENGTH, "a long length") if extra == 255 else extra


def copy_match(output: bytearray, offset: int, length: int) -> None:
    start = len(output) - bounded(offset, 1, len(output), "the offset of a match")
    # A match that overlaps itself repeats its first `offset` bytes.
    output += (output[start : start + length] * ceil_div(length, offset))[:length]


def restore_calls(segment: bytearray) -> None:
    place = segment.find(CALL)
    while 0 <= place <= len(segment) - 5:
        field = slice(place + 1, place + 5)
        target = int.from_bytes(segment[field], "little", signed=True)
        if target == wrap(target, 25):
            segment[field] = wrap(target - (place + 1), 25).to_bytes(4, "little", signed=True)
        place = segment.find(CALL, place + 5)
