"""Deduplicated blocks."""

from __future__ import annotations

from xxhash import xxh3_64_intdigest as xxh3

from .payload import decode_payload
from .wire import Reader, require

MOST_DONORS = 64
MOST_REPEATS = 1 << 17
MOST_DONOR_FACTOR = 256


def decode_deduplicated(
    body: bytes, length: int, offset: int, remainders: dict[int, bytes]
) -> bytes:
    """The content of the block at `offset`. Adds its remainder to those of the frame."""
    reader = Reader(body, "a deduplicated block")
    remainder = read_remainder(reader, length)
    sources = [remainder]
    for _ in range(reader.number(0, MOST_DONORS, "the number of donors")):
        donor = remainders.get(offset - reader.varint(), b"")
        require(bool(donor), "a donor is no deduplicated block with a remainder")
        sources.append(donor)
    require(sum(map(len, sources[1:])) <= MOST_DONOR_FACTOR * length, "the donors are too long")

    own = Reader(remainder, "a remainder")
    content, ends, count = bytearray(), [0] * len(sources), 0
    while reader.left:
        count += 1
        require(count <= MOST_REPEATS, "too many repeats")
        content += own.take(reader.varint())
        repeated = reader.number(1, length - len(content), "the length of a repeat")
        source = reader.number(0, len(sources) - 1, "the source of a repeat")
        start = ends[source] + reader.signed()
        ends[source] = start + repeated
        require(0 <= start and ends[source] <= len(sources[source]), "a repeat leaves its source")
        content += sources[source][start : ends[source]]
    content += own.take(own.left)
    require(len(content) == length, "a deduplicated block has the wrong length")
    remainders[offset] = remainder
    return bytes(content)


def read_remainder(reader: Reader, most: int) -> bytes:
    length = reader.number(0, most, "the length of a remainder")
    if length == 0:
        return b""
    size = reader.number(1, length, "the size of a remainder")
    checksum = reader.u64()
    remainder = reader.take(size)
    if size < length:
        remainder = decode_payload(remainder, length)
    require(xxh3(remainder) == checksum, "wrong remainder checksum")
    return remainder
