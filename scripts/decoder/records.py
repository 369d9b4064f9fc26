"""Records: the body of a section, from its layout to its content."""

from __future__ import annotations

from .folds import unfold
from .layout import ByteOrder, Layout, read_layout
from .steps import read_steps
from .streams import read_stream
from .wire import Reader


def read_records(reader: Reader, length: int) -> bytes:
    layout = read_layout(reader, length)
    steps = read_steps(reader, layout)
    leading = read_stream(reader, layout.lead)
    trailing = read_stream(reader, layout.trail)
    words = unfold(reader, layout)
    for step in reversed(steps):
        words[step.target] = layout.lanes[step.target].wrap_all(step.undo(words, layout))
    return leading + write_records(layout, words) + trailing


def write_records(layout: Layout, words: list[list[int]]) -> bytes:
    records = bytearray(layout.count * layout.width)
    place = 0
    for lane, lane_words in zip(layout.lanes, words):
        if lane.is_spare:
            break
        shifts = range(0, lane.bits, 8)
        for shift in shifts[::-1] if lane.order is ByteOrder.BIG else shifts:
            records[place :: layout.width] = bytes(word >> shift & 255 for word in lane_words)
            place += 1
    return bytes(records)
