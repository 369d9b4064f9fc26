"""Records: the fields before the steps, which say what a record is."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum

from .wire import Reader, bounded, known, require

MOST_LANES = 4096
MOST_WIDTH = 4096
LEAST_TILE = 256
LEAST_ROW = 16
MOST_ROW = 1 << 20
LEAST_ROW_LENGTH = 8
MOST_ROW_LENGTH = 1 << 16
MOST_HELD_WORDS = 1 << 20  # bounds a tile, the lagged steps, and the signal lanes' look back


class WordSize(IntEnum):
    ONE = 0
    TWO = 1
    THREE = 2
    FOUR = 3
    EIGHT = 4

    @property
    def byte_count(self) -> int:
        return 8 if self is WordSize.EIGHT else self + 1


class ByteOrder(IntEnum):
    LITTLE = 0
    BIG = 1
    SPARE = 2


class Fold(IntEnum):
    PLANES = 0
    ZIGZAG = 1
    SCALED = 2
    ROW = 3
    SIGNAL = 4
    SYMBOLS = 5
    BRICKS = 6


@dataclass(frozen=True)
class Lane:
    size: int  # of a word, in bytes
    order: ByteOrder
    fold: Fold
    depth: int
    guides: tuple[int | None, ...]
    row_length: int = 0

    @property
    def bits(self) -> int:
        return 8 * self.size

    @property
    def is_wide(self) -> bool:
        return self.size == 8

    @property
    def is_spare(self) -> bool:
        return self.order is ByteOrder.SPARE

    def wrap_all(self, numbers: Iterable[int]) -> list[int]:
        half, mask = 1 << (self.bits - 1), (1 << self.bits) - 1
        return [((number + half) & mask) - half for number in numbers]


@dataclass(frozen=True)
class Layout:
    lead: int
    lanes: list[Lane]
    width: int
    count: int  # of records
    trail: int
    tile: int
    run_starts: tuple[int, ...]  # how far back a signal word's runs 0 to 3 start

    def tiles(self) -> Iterator[range]:
        """The records of each tile."""
        for start in range(0, self.count, self.tile):
            yield range(start, min(start + self.tile, self.count))

    def folded(self, *folds: Fold) -> list[tuple[int, Lane]]:
        """The lanes with one of these folds, and their numbers."""
        return [(number, lane) for number, lane in enumerate(self.lanes) if lane.fold in folds]


def read_layout(reader: Reader, length: int) -> Layout:
    lead = reader.number(0, length, "the lead")
    lane_count = reader.number(1, MOST_LANES, "the lane count")
    lanes = [read_lane(reader, number) for number in range(lane_count)]
    spare = [lane.is_spare for lane in lanes]
    require(spare == sorted(spare), "a spare lane comes before a lane of the record")
    width = sum(lane.size for lane in lanes if not lane.is_spare)
    bounded(width, 1, min(MOST_WIDTH, length - lead), "the width of a record")
    spare_width = sum(lane.size for lane in lanes if lane.is_spare)
    bounded(spare_width, 0, 2 * width, "the width of the spare lanes")
    count, trail = divmod(length - lead, width)

    tile = LEAST_TILE << reader.number(0, 8, "the tile field")
    require(tile <= max(LEAST_TILE, 1 << (count - 1).bit_length()), "the tile outgrows the records")
    require(tile * lane_count <= MOST_HELD_WORDS, "a tile has too many words")

    signal_lanes = sum(lane.fold is Fold.SIGNAL for lane in lanes)
    run_starts: tuple[int, ...] = ()
    if signal_lanes:
        run_starts = read_run_starts(reader, count)
        require(max(run_starts) * signal_lanes <= MOST_HELD_WORDS, "signals look too far back")
    return Layout(lead, lanes, width, count, trail, tile, run_starts)


def read_lane(reader: Reader, number: int) -> Lane:
    byte = reader.u8()
    size = known(WordSize, byte & 7).byte_count
    order = known(ByteOrder, byte >> 3 & 3)
    fold = known(Fold, byte >> 5)
    if fold is Fold.BRICKS:
        row_length = reader.number(LEAST_ROW_LENGTH, MOST_ROW_LENGTH, "a row length")
        return Lane(size, order, fold, 0, (), row_length)
    if fold is not Fold.SYMBOLS:
        return Lane(size, order, fold, 0, ())
    depth = reader.number(0, 2 * size, "the depth of a symbols lane")
    guides = [reader.number(0, number, "a guide") for _ in range(2)]
    return Lane(size, order, fold, depth, tuple(guide - 1 if guide else None for guide in guides))


def read_run_starts(reader: Reader, count: int) -> tuple[int, ...]:
    row, slice_ = reader.varint(), reader.varint()
    if row:
        bounded(row, LEAST_ROW, min(count, MOST_ROW), "the row")
    if slice_:
        bounded(slice_, LEAST_ROW, min(count, MOST_ROW), "the slice")
    if not row:
        return (8, 16, 24, 32)
    return (8, row + 4, 2 * row + 4, slice_ + 4 if slice_ else 16)
