"""Streams, Tables: a number for each of some of the 256 symbols."""

from __future__ import annotations

from .wire import BitReader, Reader, bounded, require, unzigzag

MOST_UNARY = 511
MOST_GAMMA_WIDTH = 8


def read_unary(bits: BitReader, most: int) -> int:
    value = 0
    while not bits.field(1):
        value += 1
        require(value <= most, "a unary code in a symbol table is too long")
    return value


def read_gamma(bits: BitReader) -> int:
    width = read_unary(bits, MOST_GAMMA_WIDTH)
    return (1 << width) + bits.field(width)


def read_symbol_table(reader: Reader, limit: int) -> dict[int, int]:
    """Each symbol's number, in ascending order of the symbols."""
    bits = BitReader(reader)
    count = bits.field(8) + 1
    symbols: list[int] = []
    following = 0
    while len(symbols) < count:
        first = following + read_gamma(bits) - 1
        symbols += range(first, first + read_gamma(bits))
        require(symbols[-1] <= 255, "a symbol table has a symbol above 255")
        require(len(symbols) <= count, "a symbol table has more symbols than it counts")
        following = symbols[-1] + 2

    numbers = [read_gamma(bits)]
    rice = bits.field(2)
    for _ in symbols[1:]:
        zigzag = (read_unary(bits, MOST_UNARY) << rice) + bits.field(rice)
        numbers.append(numbers[-1] + unzigzag(zigzag))
    for number in numbers:
        bounded(number, 1, limit, "a number in a symbol table")
    return dict(zip(symbols, numbers))
