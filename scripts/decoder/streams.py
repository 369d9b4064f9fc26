"""Streams: their pieces, and the coders that contain further streams."""

from __future__ import annotations

from enum import IntEnum

from .huffman import read_huffman
from .range_states import read_range_symbols
from .wire import Reader, bounded, ceil_div, known, require

UNIT = 4096
MOST_UNITS = 256
MOST_NESTING = 4


class Coder(IntEnum):
    STORED = 0
    CONSTANT = 1
    HUFFMAN = 2
    RANGE = 3
    SPARSE = 4


def read_stream(reader: Reader, count: int, nesting: int = 0) -> bytes:
    """A stream of `count` symbols that lies inside `nesting` others."""
    require(nesting <= MOST_NESTING, "streams are nested too deeply")
    symbols = bytearray()
    while len(symbols) < count:
        lacking = count - len(symbols)
        header = reader.varint()
        most_units = min(MOST_UNITS, ceil_div(lacking, UNIT))
        units = bounded((header >> 4) + 1, 1, most_units, "the number of units in a piece")
        symbols += read_piece(
            reader, known(Coder, header & 15), min(lacking, UNIT * units), nesting
        )
    return bytes(symbols)


def read_piece(reader: Reader, coder: Coder, length: int, nesting: int) -> bytes:
    if coder is Coder.STORED:
        return reader.take(length)
    if coder is Coder.CONSTANT:
        return reader.take(1) * length
    if coder is Coder.HUFFMAN:
        return read_huffman(reader, length)
    if coder is Coder.RANGE:
        return read_range(reader, length, nesting)
    return read_sparse(reader, length, nesting)


def read_range(reader: Reader, length: int, nesting: int) -> bytes:
    layout = reader.u8()
    require(layout < 16, "a range piece has reserved bits set")
    lanes = 1 << bounded(layout & 7, 0, 6, "the logarithm of a range piece's lanes")
    symbols = read_range_symbols(reader, length, lanes)
    if not layout & 8:
        return symbols
    escape = reader.u8()
    count = reader.varint()
    require(count == symbols.count(escape), "wrong escape count in a range piece")
    rare = iter(read_stream(reader, count, nesting + 1))
    return bytes(next(rare) if symbol == escape else symbol for symbol in symbols)


def read_sparse(reader: Reader, length: int, nesting: int) -> bytes:
    common = reader.u8()
    count = reader.varint()
    bitmap = read_stream(reader, ceil_div(length, 8), nesting + 1)
    bits = [bitmap[i >> 3] >> (i & 7) & 1 for i in range(length)]
    require(count == sum(bits), "wrong count in a sparse piece")
    others = iter(read_stream(reader, count, nesting + 1))
    return bytes(next(others) if bit else common for bit in bits)
