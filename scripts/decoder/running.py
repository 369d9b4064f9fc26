"""Adaptive coding, Running code: the pieces of a live block."""

from __future__ import annotations

from collections import defaultdict
from enum import IntEnum

from .lz import copy_match
from .range_decoder import LEAVES, RangeDecoder
from .wire import require

MOST_COUNT = 30
FIRST_LONG_LENGTH = 240
MOST_RAW_BITS = 24


class StepKind(IntEnum):
    LITERAL = 0
    FIRST_RECENT = 1
    SECOND_RECENT = 2
    THIRD_RECENT = 3
    NEW_OFFSET = 4


class Tree:
    """The chances of one nibble. The low byte of each also counts its visits."""

    def __init__(self) -> None:
        self.forks = [1 << 31] * 16

    def read(self, code: RangeDecoder) -> int:
        fork = 1
        for leaves in LEAVES:
            chance = self.forks[fork]
            bit = code.fork(leaves, chance, 32)
            count = chance % 256
            goal = (1 << 32) - (1 << 22) if bit else 1 << 22
            chance += (goal - chance) * ((1 << 17) // (2 * count + 3)) >> 16
            self.forks[fork] = chance & ~255 | min(count + 1, MOST_COUNT)
            fork = 2 * fork + bit
        code.widen()
        return fork - 16


class ByteTrees:
    def __init__(self) -> None:
        self.high = Tree()
        self.low: dict[int, Tree] = defaultdict(Tree)

    def read(self, code: RangeDecoder) -> int:
        high = self.high.read(code)
        return 16 * high + self.low[high].read(code)


class RunningCode:
    """What the pieces of one live block share."""

    def __init__(self) -> None:
        self.history = bytearray()
        self.last_kinds = (StepKind.LITERAL, StepKind.LITERAL)
        self.recent = [0, 0, 0]
        self.kind: dict[tuple[StepKind, StepKind, bool], Tree] = defaultdict(Tree)
        self.after_literal: dict[int, ByteTrees] = defaultdict(ByteTrees)
        self.after_match: dict[int, ByteTrees] = defaultdict(ByteTrees)
        self.offset = ByteTrees()
        self.length: dict[tuple[StepKind, bool], ByteTrees] = defaultdict(ByteTrees)

    def decode(self, piece: bytes, length: int) -> bytes:
        code = RangeDecoder(piece)
        end = len(self.history) + length
        while len(self.history) < end:
            digit = self.history[-1:].isdigit()
            k1, k2 = self.last_kinds
            kind = StepKind(min(self.kind[k1, k2, digit].read(code), StepKind.NEW_OFFSET))
            if kind is not StepKind.LITERAL:
                self.read_match(code, kind, digit, end)
            elif k1 is StepKind.LITERAL:
                self.history.append(self.after_literal[self.back(1)].read(code))
            else:
                self.history.append(self.after_match[self.back(self.recent[0])].read(code))
            self.last_kinds = (kind, k1)
        return bytes(self.history[-length:])

    def back(self, distance: int) -> int:
        return self.history[-distance] if 0 < distance <= len(self.history) else 0

    def read_match(self, code: RangeDecoder, kind: StepKind, digit: bool, end: int) -> None:
        if kind is StepKind.NEW_OFFSET:
            byte = self.offset.read(code)
            bits = min(byte >> 3, MOST_RAW_BITS)
            offset = ((8 + byte % 8) << bits) + code.raw(bits) - 7
        else:
            offset = self.recent.pop(kind - StepKind.FIRST_RECENT)
        self.recent = [offset, *self.recent[:2]]

        byte = self.length[kind, digit].read(code)
        length = min(byte, FIRST_LONG_LENGTH) + 2
        if byte >= FIRST_LONG_LENGTH:
            length += code.raw(min(2 * (byte - FIRST_LONG_LENGTH) + 2, MOST_RAW_BITS))
        require(len(self.history) + length <= end, "a match runs past its live piece")
        copy_match(self.history, offset, length)
