"""Streams, Huffman pieces."""

from __future__ import annotations

from dataclasses import dataclass

from .symbol_tables import read_symbol_table
from .wire import BitReader, Reader, require

MOST_CODE_LENGTH = 15
TILE = 32768


@dataclass(frozen=True, order=True)
class Group:
    depth: int
    width: int
    symbols: bytes


def read_huffman(reader: Reader, length: int) -> bytes:
    lengths = read_symbol_table(reader, MOST_CODE_LENGTH)
    kraft_sum = sum(1 << (MOST_CODE_LENGTH - bits) for bits in lengths.values())
    require(kraft_sum == 1 << MOST_CODE_LENGTH, "Huffman code lengths are not a complete code")
    require(set(lengths.values()) != {8}, "Huffman code lengths are all 8")
    leaves = number_leaves(make_groups(lengths))
    return b"".join(
        read_node(reader, leaves, 1, min(TILE, length - start)) for start in range(0, length, TILE)
    )


def make_groups(lengths: dict[int, int]) -> list[Group]:
    groups = []
    for length in set(lengths.values()):
        symbols = bytes(symbol for symbol in lengths if lengths[symbol] == length)
        while symbols:
            width = len(symbols).bit_length() - 1
            groups.append(Group(length - width, width, symbols[: 1 << width]))
            symbols = symbols[1 << width :]
    return sorted(groups)


def number_leaves(groups: list[Group]) -> dict[int, Group]:
    """Keys each group by a 1 bit and then its code, so node `i` has the children `2i`, `2i + 1`."""
    leaves = {}
    node, depth = 1, 0
    for group in groups:
        node <<= group.depth - depth
        depth = group.depth
        leaves[node] = group
        node += 1
    return leaves


def read_node(reader: Reader, leaves: dict[int, Group], node: int, count: int) -> bytes:
    if count == 0:
        return b""
    bits = BitReader(reader)
    if node in leaves:
        group = leaves[node]
        return bytes(group.symbols[bits.field(group.width)] for _ in range(count))
    choices = [bits.field(1) for _ in range(count)]
    children = [
        iter(read_node(reader, leaves, 2 * node + bit, choices.count(bit))) for bit in (0, 1)
    ]
    return bytes(next(children[bit]) for bit in choices)
