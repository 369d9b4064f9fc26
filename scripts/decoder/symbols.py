"""Adaptive coding, Symbols lanes."""

from __future__ import annotations

from .layout import Fold, Layout
from .mixer import Mixer, MixerKind, context_of, extend
from .range_decoder import RangeDecoder
from .wire import U64_MAX, unzigzag

MIXER = MixerKind(contexts=6, most_slot_bits=16, rate=1 / 256, memory=255)
DIGITS_OF_CLASS = {8: 1, 9: 2, 10: 3, 11: 4, 12: 5, 13: 6, 14: 8, 15: 16}


class SymbolsLane:
    def __init__(self, rank: int, mixer: Mixer, depth: int, guides: list[list[int] | None]) -> None:
        self.rank = rank  # among the symbols lanes
        self.mixer = mixer
        self.depth = depth
        self.guides = guides
        self.zigzags = [0, 0, 0, 0]
        self.outline = 0

    def read_tile(self, code: RangeDecoder, tile: range) -> list[int]:
        return [self.read_word(code, t) for t in tile]

    def contexts(self, t: int) -> list[int]:
        z1, z2, z3, z4 = self.zigzags
        g1, g2 = (0 if guide is None else guide[t] for guide in self.guides)
        return [
            context_of(self.rank, self.outline),
            context_of(self.rank, z1),
            context_of(self.rank, z1, z2),
            context_of(self.rank, z1, z2, z3, z4, g1),
            context_of(self.rank, g1),
            context_of(self.rank, g1, g2, self.outline),
        ]

    def read_word(self, code: RangeDecoder, t: int) -> int:
        contexts = self.contexts(t)
        first_set = 4 * (self.rank % 32)
        nibble = self.mixer.read_nibble(code, contexts, first_set)
        zigzag = self.outline = nibble
        if nibble in DIGITS_OF_CLASS:
            digits = DIGITS_OF_CLASS[nibble]
            modelled = min(digits, self.depth)
            value = 0
            for so_far in range(1, modelled + 1):
                contexts = [extend(context, nibble) for context in contexts]
                nibble = self.mixer.read_nibble(code, contexts, first_set + min(so_far, 3))
                value = 16 * value + nibble
                if so_far == 1:
                    self.outline += 16 * nibble
            raw_bits = 4 * (digits - modelled)
            zigzag = ((value << raw_bits) + code.raw(raw_bits) + 8) & U64_MAX
        self.zigzags = [zigzag, *self.zigzags[:3]]
        return unzigzag(zigzag)


def symbols_lanes(layout: Layout, words: list[list[int]]) -> dict[int, SymbolsLane]:
    """The model of each symbols lane. A guide's list in `words` may still be growing."""
    lanes = layout.folded(Fold.SYMBOLS)
    mixer = Mixer(MIXER, layout.count * len(lanes))
    models = {}
    for rank, (number, lane) in enumerate(lanes):
        guides = [None if guide is None else words[guide] for guide in lane.guides]
        models[number] = SymbolsLane(rank, mixer, lane.depth, guides)
    return models
