"""Parity: making the frame of a span, and repairing an archive that is one span and its frame."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace

from xxhash import xxh3_64_intdigest as xxh3

from . import reed_solomon as code
from .container import MAGIC, MOST_INDEX_ENTRIES, SYNC_MARK, ChunkKind, ContentType
from .container import shortest_varint as varint
from .descriptor import DESCRIPTOR_SIZE, MARK, WHOLE, Descriptor, Edition, check, read_descriptor
from .wire import MIB, Refusal, ceil_div, require


@dataclass(frozen=True)
class Segment:
    start: int
    shard_size: int
    batch: int
    data_count: int
    parity_count: int

    @property
    def list_size(self) -> int:
        return 4 * (self.data_count + self.parity_count)

    @property
    def payload_size(self) -> int:
        return 2 * self.list_size + self.parity_count * self.shard_size

    def cut(self, data: bytes, start: int, count: int) -> list[bytes]:
        size = self.shard_size
        starts = range(start, start + count * size, size)
        return [data[it : it + size].ljust(size, b"\0") for it in starts]


def segments(length: int, rate: int, edition: Edition) -> Iterator[Segment]:
    def share(count: int) -> int:
        return ceil_div(count * rate, WHOLE)

    if length > 4095 * 8192:
        size, batch, full = 8192, 4096, min(61440, 4095 * WHOLE // rate)
    else:
        size = min(max(1 << (length.bit_length() - 1) // 2, 64), 4096)
        full = ceil_div(length, size)
        batch = 1 << share(full).bit_length()
    for start in range(0, length, full * size):
        count = min(full, ceil_div(length - start, size))
        burst = share(full) if edition is Edition.SECOND else (share(full) + 1) // 8
        least = min(count, burst) if start else 0
        yield Segment(start, size, batch, count, max(share(count), least) + 1)


def span_checksum(span: bytes, rate: int, edition: Edition) -> int:
    parts = segments(len(span), rate, edition)
    shards = (shard for it in parts for shard in it.cut(span, it.start, it.data_count))
    return xxh3(b"".join(struct.pack("<Q", xxh3(shard)) for shard in shards))


def make_frame(span: bytes, rate: int, edition: Edition) -> bytes:
    payload = b""
    for segment in segments(len(span), rate, edition):
        shards = segment.cut(span, segment.start, segment.data_count)
        data = dict(enumerate(map(code.from_bytes, shards)))
        parity = [
            code.to_bytes(code.parity_shard(segment.batch, number, data, len(data[0])))
            for number in range(segment.parity_count)
        ]
        checks = b"".join(map(check, shards + parity))
        payload += checks + b"".join(parity) + checks
    checksum = span_checksum(span, rate, edition)
    return lay_out(payload, Descriptor(edition, len(span), rate, checksum, 0))[0]


def lay_out(payload: bytes, descriptor: Descriptor) -> tuple[bytes, list[range]]:
    """The frame that holds `payload`, and where each table has its part of that."""
    frame = bytearray(MAGIC + bytes([1, ContentType.PARITY]))
    digest, link = xxh3(frame), 0

    def put(kind: ChunkKind, argument: int, body: bytes, checksum: int) -> None:
        nonlocal digest
        fields = b"".join(map(varint, (len(frame), 0, argument, len(body))))
        header = SYNC_MARK + bytes([kind]) + fields + struct.pack("<Q", checksum)
        frame.extend(header + check(header) + body)
        digest = xxh3(struct.pack("<QQ", digest, checksum))

    step = min(ceil_div(len(payload), 4), MIB)
    parts = [payload[it : it + step] for it in range(0, len(payload), step)] + [b""]
    places, entries = [], []
    for number, part in enumerate(parts):
        table, start = replace(descriptor, number=number).to_bytes() + part, len(frame)
        put(ChunkKind.TABLE, len(table), table, xxh3(table))
        places.append(range(len(frame) - len(part), len(frame)))
        entries.append(bytes([ChunkKind.TABLE]) + varint(len(frame) - start) + varint(0))
        if len(entries) == MOST_INDEX_ENTRIES or not part:
            index, start = b"".join(entries), len(frame)
            put(ChunkKind.INDEX, link, index, xxh3(index))
            link, entries = start, []
    put(ChunkKind.END_MARKER, link, b"", digest)
    return bytes(frame), places


def last_descriptor(archive: bytes) -> tuple[int, Descriptor]:
    """Where it starts, and what it says."""
    start = len(archive)
    while (start := archive.rfind(MARK, 0, start)) >= 0:
        if descriptor := read_descriptor(archive[start : start + DESCRIPTOR_SIZE]):
            return start, descriptor
    raise Refusal("no descriptor is left")


def repair_archive(archive: bytes) -> bytes:
    """The archive as it was. Raises Refusal if too much is damaged."""
    found_at, found = last_descriptor(archive)
    length, rate, edition = found.length, found.rate, found.edition
    parts = list(segments(length, rate, edition))
    frame, places = lay_out(bytes(sum(it.payload_size for it in parts)), found)
    origin = found_at + DESCRIPTOR_SIZE - places[found.number].start - length
    aligned = (bytes(max(0, -origin)) + archive[max(0, origin) :]).ljust(length + len(frame), b"\0")
    payload = b"".join(aligned[length + it.start : length + it.stop] for it in places)

    span = b""
    for segment in parts:
        span += repair_segment(segment, aligned[:length], payload[: segment.payload_size])
        payload = payload[segment.payload_size :]
    require(span_checksum(span[:length], rate, edition) == found.checksum, "wrong span checksum")
    return span[:length] + make_frame(span[:length], rate, edition)


def repair_segment(segment: Segment, span: bytes, payload: bytes) -> bytes:
    shards = segment.cut(span, segment.start, segment.data_count)
    shards += segment.cut(payload, segment.list_size, segment.parity_count)
    lists = payload[: segment.list_size], payload[-segment.list_size :]
    sound = {
        number: code.from_bytes(shard)
        for number, shard in enumerate(shards)
        if any(checks[4 * number : 4 * number + 4] == check(shard) for checks in lists)
    }
    count = segment.data_count
    require(len(sound) >= count, "too few shards are sound")
    data = {number: shard for number, shard in sound.items() if number < count}
    parity = {number - count: shard for number, shard in sound.items() if number >= count}
    lost = [number for number in range(count) if number not in data]
    data.update(zip(lost, code.solve(segment.batch, data, parity, lost), strict=True))
    return b"".join(code.to_bytes(data[number]) for number in range(count))
