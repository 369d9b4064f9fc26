"""Streams, Range pieces: the roots, states and words. The escape is in `streams`."""

from __future__ import annotations

from .symbol_tables import read_symbol_table
from .wire import Reader, require

SLOTS = 4096
LEAST_STATE = 65536
MOST_ROOT = 255


def share_slots(roots: dict[int, int]) -> dict[int, int]:
    """Each symbol's frequency."""
    heaviest = max(roots, key=lambda symbol: (roots[symbol], -symbol))
    weight_left = sum(root * root for root in roots.values())
    slots_left = SLOTS
    symbols_left = len(roots)
    frequencies = {}
    for symbol, root in roots.items():
        if symbol == heaviest:
            continue
        symbols_left -= 1
        share = (root * root * slots_left + weight_left // 2) // weight_left
        frequencies[symbol] = min(max(share, 1), slots_left - symbols_left)
        slots_left -= frequencies[symbol]
        weight_left -= root * root
    frequencies[heaviest] = slots_left
    return frequencies


def read_range_symbols(reader: Reader, length: int, lanes: int) -> bytes:
    roots = read_symbol_table(reader, MOST_ROOT)
    require(len(roots) >= 2, "a range piece has only one symbol")
    owners: list[tuple[int, int, int]] = []
    for symbol, frequency in sorted(share_slots(roots).items()):
        owners += [(symbol, frequency, len(owners))] * frequency

    states = [reader.u32() for _ in range(lanes)]
    require(min(states) >= LEAST_STATE, "a range state starts below 65,536")
    symbols = bytearray(length)
    for i in range(length):
        quotient, slot = divmod(states[i % lanes], SLOTS)
        symbols[i], frequency, start = owners[slot]
        state = frequency * quotient + slot - start
        states[i % lanes] = state if state >= LEAST_STATE else state << 16 | reader.u16()
    require(set(states) == {LEAST_STATE}, "a range state does not end at 65,536")
    return bytes(symbols)
