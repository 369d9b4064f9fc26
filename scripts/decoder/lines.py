"""Lines: the body of a section, from its text and structure to its content."""

from __future__ import annotations

from .columns import SLACK, Allowance, ColumnParser, Makings
from .lane_codings import read_lane_codings
from .lz import read_lz
from .wire import MIB, Reader, bounded, require

MOST_LENGTH = 16 * MIB
MOST_STRUCTURE_LENGTH = 1 << 20


def read_lines(reader: Reader, length: int) -> bytes:
    bounded(length, 1, MOST_LENGTH, "the length of a lines section")
    terminator = bounded(reader.u8(), 0, 127, "the terminator")
    text_length = reader.number(0, length + SLACK, "the text length")
    most_structure = min(length + SLACK, MOST_STRUCTURE_LENGTH)
    structure_length = reader.number(0, most_structure, "the structure length")
    text = Reader(read_lz(reader, text_length), "the text")
    structure = Reader(read_lz(reader, structure_length), "the structure")

    parser = ColumnParser(structure, text, terminator, length)
    head, tail = parser.string(), parser.string()
    root = parser.column(structure.varint(), nesting=0)
    text.finish()
    codings = read_lane_codings(structure, parser.lane_lengths)
    structure.finish()

    lanes: dict[int, list[int]] = {}
    for coding in codings:
        coding.read_data(reader, lanes)
    made_bytes = Allowance(4 * length + SLACK, "bytes in joins and dictionaries")
    values = [head, *root.values(Makings(lanes, made_bytes)), tail]
    require(sum(map(len, values)) == length, "the content of a lines section has the wrong length")
    return b"".join(values)
