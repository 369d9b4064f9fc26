"""Adaptive coding, The range decoder."""

from __future__ import annotations

from .wire import U64_MAX

LEAVES = (8, 4, 2, 1)  # below each side of the four forks that a nibble passes
RAW_STEP = 24


class RangeDecoder:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.offset = 0
        self.code = self.next_word() << 32 | self.next_word()
        self.range = U64_MAX

    def next_word(self) -> int:
        self.offset += 4
        return int.from_bytes(self.data[self.offset - 4 : self.offset].ljust(4, b"\0"), "big")

    def widen(self) -> None:
        if self.range < 1 << 32:
            self.range <<= 32
            # In a code that no encoder wrote, `code` can pass `range` and lose its top here.
            self.code = (self.code << 32 & U64_MAX) | self.next_word()

    def fork(self, leaves: int, chance: int, chance_bits: int) -> int:
        """The way that one fork goes. The caller widens after the fourth."""
        ones = leaves + ((self.range - 2 * leaves) * chance >> chance_bits)
        if self.code < ones:
            self.range = ones
            return 1
        self.code -= ones
        self.range -= ones
        return 0

    def raw(self, count: int) -> int:
        bits = 0
        for done in range(0, count, RAW_STEP):
            step = min(RAW_STEP, count - done)
            self.range >>= step
            value = min(self.code // self.range, (1 << step) - 1)
            self.code -= value * self.range
            self.widen()
            bits |= value << done
        return bits
