"""Container: frames, chunks, live blocks, the index and the end marker."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

from xxhash import xxh3_64_intdigest as xxh3

from .descriptor import Descriptor, Edition, read_descriptor
from .payload import MOST_BLOCK_LENGTH, decode_payload
from .repeats import decode_deduplicated
from .running import RunningCode
from .tree import Member, read_members
from .wire import MIB, U32_MAX, Reader, bounded, known, require

MAGIC = bytes.fromhex("B5 74 72 7A")
SYNC_MARK = bytes.fromhex("F7 C1 74 7A")
FRAME_HEADER_SIZE = 6
BOND_SIZE = 21
MOST_INDEX_ENTRIES = 4096
MOST_TABLE_LENGTH = 2 * MIB
MOST_PIECE_LENGTH = 1 << 20
TRAILER = bytes(1024)


class FormatVersion(IntEnum):
    ONE = 1


class ContentType(IntEnum):
    BYTES = 0
    TREE = 1
    ADDITION = 2
    PARITY = 3


WITH_MEMBERS = (ContentType.TREE, ContentType.ADDITION)


class ChunkKind(IntEnum):
    CODED_BLOCK = 1
    STORED_BLOCK = 2
    INDEX = 3
    END_MARKER = 4
    LIVE_BLOCK = 5
    TABLE = 6
    DEDUPLICATED_BLOCK = 7
    FLOATING_BLOCK = 8
    BOND = 9


@dataclass(frozen=True)
class ChunkHeader:
    kind: ChunkKind
    offset: int
    argument: int
    size: int
    checksum: int


@dataclass(frozen=True)
class Passed:
    """What a later frame may say about an earlier one."""

    start: int
    end: int
    content_type: ContentType
    digest: int


def decode_archive(archive: bytes) -> bytes:
    """The content of a whole archive. Raises Refusal if it breaks any rule."""
    content = bytearray()
    for frame in read_frames(archive):
        if frame.content_type is ContentType.ADDITION:
            del content[-len(TRAILER) :]
        content += frame.content
    return bytes(content)


def list_members(archive: bytes) -> Iterator[Member]:
    """The members in the tables of all trees. Each frame is checked in full first."""
    for frame in read_frames(archive):
        for table in frame.tree_tables:
            yield from read_members(table)


def read_frames(archive: bytes) -> Iterator[Frame]:
    reader = Reader(bytes(archive), "the archive")
    ends_in_trailer = False
    earlier: list[Passed] = []
    while True:
        frame = Frame(reader)
        frame.read_chunks()
        check_none_is_lost(frame, earlier)
        earlier.append(Passed(frame.start, reader.offset, frame.content_type, frame.digest))
        if frame.content_type is ContentType.ADDITION:
            require(ends_in_trailer, "an addition follows no trailer")
            require(len(frame.content) >= len(TRAILER), "an addition is shorter than a trailer")
        if frame.content_type is not ContentType.PARITY:
            ends_in_trailer = frame.content_type in WITH_MEMBERS and frame.content.endswith(TRAILER)
        yield frame
        while reader.skip_if(0):
            pass
        if not reader.left:
            return


def check_none_is_lost(frame: Frame, earlier: list[Passed]) -> None:
    if frame.bond:
        digests = (it.digest for it in reversed(earlier) if it.content_type != ContentType.PARITY)
        require(frame.bond.checksum == next(digests, None), "a bond names another frame")
        follows_parity = earlier[-1].content_type is ContentType.PARITY
        require(frame.bond.argument == follows_parity, "a bond is wrong about parity")
    if frame.descriptor:
        origin = frame.start - frame.descriptor.length
        first = next((it for it in earlier if it.end > origin), None)
        require(first is not None and 0 <= origin <= first.start, "a span is not whole frames")
        is_tight = earlier[-1].end == frame.start
        require(is_tight or frame.descriptor.edition is Edition.FIRST, "a span ends in padding")


def shortest_varint(value: int) -> bytes:
    written = bytearray()
    while value >= 0x80:
        written.append(value & 0x7F | 0x80)
        value >>= 7
    return bytes(written + bytes([value]))


class Frame:
    """One frame, read from the front, and the counts that its chunks are held to."""

    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.start = reader.offset
        require(reader.take(len(MAGIC)) == MAGIC, f"no frame starts at byte {self.start}")
        known(FormatVersion, reader.u8())
        self.content_type = known(ContentType, reader.u8())
        self.digest = xxh3(reader.since(self.start))
        self.content = bytearray()
        self.tree_tables: list[bytes] = []
        self.remainders: dict[int, bytes] = {}
        self.bond: ChunkHeader | None = None
        self.descriptor: Descriptor | None = None
        self.link = 0
        self.block_count = 0
        # Entries have one spelling, so an index is checked by writing it again.
        self.unlisted: list[bytes] = []

    @property
    def offset(self) -> int:
        return self.reader.offset - self.start

    def read_chunks(self) -> None:
        while True:
            header = self.read_header()
            if header.kind is ChunkKind.END_MARKER:
                self.check_end(header)
                return
            self.add_to_digest(header.checksum)
            if header.kind is ChunkKind.INDEX:
                self.read_index(header)
            else:
                self.read_listed(header)

    def read_header(self) -> ChunkHeader:
        reader = self.reader
        start = reader.offset
        require(reader.take(len(SYNC_MARK)) == SYNC_MARK, f"no sync mark at byte {start}")
        kind = reader.u8()
        offset, position, argument, size = (reader.varint() for _ in range(4))
        checksum = reader.u64()
        check = xxh3(reader.since(start)) & U32_MAX
        require(reader.u32() == check, f"wrong header check in the chunk at byte {start}")
        if kind == ChunkKind.FLOATING_BLOCK:
            require(offset == position == 0, f"the floating block at byte {start} states a place")
            offset, position = start - self.start, len(self.content)
        require(offset == start - self.start, f"wrong offset in the chunk at byte {start}")
        require(position == len(self.content), f"wrong position in the chunk at byte {start}")
        return ChunkHeader(known(ChunkKind, kind), offset, argument, size, checksum)

    def add_to_digest(self, checksum: int) -> None:
        self.digest = xxh3(struct.pack("<QQ", self.digest, checksum))

    def read_listed(self, header: ChunkHeader) -> None:
        """Reads a chunk of any kind that gets an index entry."""
        require(len(self.unlisted) < MOST_INDEX_ENTRIES, "too many blocks without an index")
        position = len(self.content)
        is_parity = self.content_type is ContentType.PARITY
        require(header.kind is ChunkKind.TABLE or not is_parity, "a parity frame has a block")
        if header.kind is ChunkKind.LIVE_BLOCK:
            self.read_live_block(header)
        elif header.kind is ChunkKind.TABLE:
            self.read_table(header)
        elif header.kind is ChunkKind.BOND:
            require(header.offset == FRAME_HEADER_SIZE, "a bond is not the first chunk")
            require(header.size == 0, "a bond has a body")
            require(self.offset - header.offset == BOND_SIZE, "a bond has a long varint")
            self.bond = header
        else:
            self.read_block(header)
        self.block_count += 1
        self.unlisted.append(
            bytes([header.kind])
            + shortest_varint(self.offset - header.offset)
            + shortest_varint(len(self.content) - position)
        )

    def read_block(self, header: ChunkHeader) -> None:
        length = bounded(header.argument, 1, MOST_BLOCK_LENGTH, "the length of a block")
        if header.kind is ChunkKind.DEDUPLICATED_BLOCK:
            body = self.reader.take(bounded(header.size, 1, length + 32, "the size of a block"))
            content = decode_deduplicated(body, length, header.offset, self.remainders)
            require(xxh3(content) == header.checksum, "wrong block checksum")
            self.content += content
            return
        if header.kind is ChunkKind.CODED_BLOCK:
            bounded(header.size, 1, length - 1, "the size of a coded block")
        elif header.kind is ChunkKind.FLOATING_BLOCK:
            bounded(header.size, 1, length, "the size of a floating block")
        else:
            require(header.size == length, "the size of a stored block is not its length")
        self.content += self.read_body(header, "block")

    def read_table(self, header: ChunkHeader) -> None:
        length = bounded(header.argument, 1, MOST_TABLE_LENGTH, "the length of a table")
        bounded(header.size, 1, length, "the size of a table")
        body_start = self.reader.offset
        table = self.read_body(header, "table")
        if self.content_type is ContentType.PARITY and header.offset == FRAME_HEADER_SIZE:
            self.descriptor = read_descriptor(self.reader.since(body_start))
        if self.content_type in WITH_MEMBERS:
            # Check the members without keeping them: shared paths can be far larger than the table.
            for _ in read_members(table):
                pass
            self.tree_tables.append(table)

    def read_body(self, header: ChunkHeader, what: str) -> bytes:
        body = self.reader.take(header.size)
        if header.size < header.argument:
            body = decode_payload(body, header.argument)
        require(xxh3(body) == header.checksum, f"wrong {what} checksum")
        return body

    def read_live_block(self, header: ChunkHeader) -> None:
        require(
            header.argument == header.size == header.checksum == 0,
            "the argument, size or checksum of a live block is not 0",
        )
        reader = self.reader
        running = RunningCode()
        while not reader.skip_if(0):
            start = reader.offset
            length, size = reader.varint(), reader.varint()
            guard = 255 - sum(reader.since(start)) % 256
            require(reader.u8() == guard, "wrong guard in a live piece")
            bounded(length, 1, MOST_PIECE_LENGTH, "the length of a live piece")
            bounded(size, 0, 16 * length + 16, "the size of a live piece")
            bounded(len(running.history) + length, 1, MOST_BLOCK_LENGTH, "a live block's length")
            check = reader.u32()
            piece = running.decode(reader.take(size), length)
            require(
                xxh3(piece, seed=len(self.content)) & U32_MAX == check,
                "wrong check in a live piece",
            )
            self.add_to_digest(check)
            self.content += piece

    def read_index(self, header: ChunkHeader) -> None:
        require(header.argument == self.link, "wrong link in an index")
        require(header.size > 0, "an index is empty")
        body = self.reader.take(header.size)
        require(xxh3(body) == header.checksum, "wrong index checksum")
        require(body == b"".join(self.unlisted), "an index does not match its blocks")
        self.unlisted.clear()
        self.link = header.offset

    def check_end(self, header: ChunkHeader) -> None:
        require(header.argument == self.link, "wrong link in an end marker")
        require(header.size == 0, "an end marker has a body")
        require(not self.unlisted or self.block_count == 1, "a block is in no index")
        require(header.checksum == self.digest, "wrong frame digest")
