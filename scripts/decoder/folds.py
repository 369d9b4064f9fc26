"""Records, Folds: the words of each lane, before any step is undone."""

from __future__ import annotations

import struct
from collections.abc import Iterator

from .bricks import in_record_order
from .layout import Fold, Lane, Layout
from .lz import read_lz
from .range_decoder import RangeDecoder
from .signals import SignalLane, signal_lanes
from .streams import read_stream
from .symbols import SymbolsLane, symbols_lanes
from .wire import Reader, bounded, ceil_div, unzigzag

GROUP = 32
TABLES = range(1, 13)
MOST_NARROW_SCALE = 58
MOST_WIDE_SCALE = 122


def unfold(reader: Reader, layout: Layout) -> list[list[int]]:
    words: list[list[int]] = [[] for _ in layout.lanes]
    unfold_planes(reader, layout, words)
    unfold_row(reader, layout, words)
    unfold_scaled(reader, layout, words)
    unfold_adaptive(reader, layout, words)
    return words


def unfold_planes(reader: Reader, layout: Layout, words: list[list[int]]) -> None:
    for number, lane in layout.folded(Fold.PLANES, Fold.ZIGZAG):
        planes = [read_lz(reader, layout.count) for _ in range(lane.size)]
        numbers = (int.from_bytes(word, "little") for word in zip(*planes))
        words[number] = lane.wrap_all(
            map(unzigzag, numbers) if lane.fold is Fold.ZIGZAG else numbers
        )


def unfold_row(reader: Reader, layout: Layout, words: list[list[int]]) -> None:
    lanes = layout.folded(Fold.ROW)
    row = Reader(read_lz(reader, layout.count * sum(lane.size for _, lane in lanes)), "the row")
    for tile in layout.tiles():
        for number, lane in lanes:
            words[number] += (
                int.from_bytes(row.take(lane.size), "little", signed=True) for _ in tile
            )


def table_of(scale: int) -> int:
    return scale if scale <= 10 else 12 - scale % 2


def raw_bits_of(scale: int) -> int:
    return max((scale - 9) // 2, 0)


def read_groups(reader: Reader, layout: Layout) -> list[tuple[int, Lane, int]]:
    """The lane and the scale of every group, in the order of the tops and raw bits."""
    lanes = layout.folded(Fold.SCALED, Fold.BRICKS)
    per_lane = ceil_div(layout.count, GROUP)
    scales = bytearray(read_stream(reader, per_lane * len(lanes)))
    for i in range(1, len(scales)):
        scales[i] = (scales[i - 1] + scales[i]) % 256

    groups = []
    for tile in layout.tiles():
        for rank, (number, lane) in enumerate(lanes):
            most = MOST_WIDE_SCALE if lane.is_wide else MOST_NARROW_SCALE
            for start in tile[::GROUP]:
                scale = bounded(scales[rank * per_lane + start // GROUP], 0, most, "a scale")
                groups.append((number, lane, scale))
    return groups


class RawColumns:
    """The 32 columns of raw bits, which all advance together."""

    def __init__(self, rows: bytes) -> None:
        self.rows: Iterator[tuple[int, ...]] = struct.iter_unpack(f"<{GROUP}I", rows)
        self.columns = [0] * GROUP
        self.count = 0

    def fields(self, width: int) -> list[int]:
        while self.count < width:
            row = next(self.rows)
            self.columns = [bits | more << self.count for bits, more in zip(self.columns, row)]
            self.count += 32
        fields = [bits & ((1 << width) - 1) for bits in self.columns]
        self.columns = [bits >> width for bits in self.columns]
        self.count -= width
        return fields


def unfold_scaled(reader: Reader, layout: Layout, words: list[list[int]]) -> None:
    groups = read_groups(reader, layout)
    tables = [table_of(scale) for _, _, scale in groups]
    tops = {t: Reader(read_stream(reader, GROUP * tables.count(t)), "the tops") for t in TABLES}
    row_count = ceil_div(sum(raw_bits_of(scale) for _, _, scale in groups), 32)
    raw = RawColumns(reader.take(4 * GROUP * row_count))

    for number, lane, scale in groups:
        width = raw_bits_of(scale)
        high = tops[table_of(scale)].take(GROUP) if scale else bytes(GROUP)
        zigzags = (top << width | low for top, low in zip(high, raw.fields(width)))
        words[number] += lane.wrap_all(map(unzigzag, zigzags))
    for number, lane in layout.folded(Fold.SCALED, Fold.BRICKS):
        if lane.fold is Fold.BRICKS:
            words[number] = in_record_order(words[number], lane.row_length, layout.tile)
        del words[number][layout.count :]


def unfold_adaptive(reader: Reader, layout: Layout, words: list[list[int]]) -> None:
    models: dict[int, SignalLane | SymbolsLane] = {
        **signal_lanes(layout),
        **symbols_lanes(layout, words),
    }
    if not models:
        return
    code = RangeDecoder(reader.take(reader.varint()))
    for tile in layout.tiles():
        for number in sorted(models):
            words[number] += layout.lanes[number].wrap_all(models[number].read_tile(code, tile))
