"""Adaptive coding, The mixer."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

from .floats import bits32, f32, f32_all, from_bits32, within
from .range_decoder import LEAVES, RangeDecoder
from .wire import U64_MAX

FORKS = 16  # numbered from 1
CERTAIN = 1 << 22
MOST_VISITS = 63
LEAST_SLOT_BITS = 8


def extend(context: int, value: int) -> int:
    rotated = (context << 29 | context >> 35) & U64_MAX
    return ((rotated ^ value) + 1) * 0x9E3779B97F4A7C15 & U64_MAX


def context_of(*values: int) -> int:
    context = 0
    for value in values:
        context = extend(context, value)
    return context


@lru_cache(maxsize=1 << 16)
def odds_of(probability: int) -> float:
    return f32(bits32(probability) - bits32(CERTAIN - probability)) / (1 << 23)


def squash(total: float) -> float:
    against = from_bits32(bits32(383 - within(total, -16, 16)) % (1 << 23) * 256)
    return f32(1 / f32(1 + against))


@dataclass(frozen=True)
class MixerKind:
    contexts: int
    most_slot_bits: int
    rate: float
    memory: int


class Slot:
    def __init__(self, check: int) -> None:
        self.check = check
        self.visits = 0
        self.probabilities = [CERTAIN // 2] * FORKS
        self.counts = [0] * FORKS


class Mixer:
    def __init__(self, kind: MixerKind, words: int) -> None:
        self.kind = kind
        self.slot_bits = min(max(words.bit_length() - 1, LEAST_SLOT_BITS), kind.most_slot_bits)
        # Slots and weights are made when first used, so that a small section stays cheap.
        self.tables: list[dict[int, Slot]] = [{} for _ in range(kind.contexts)]
        self.weights: dict[tuple[int, int, int], list[float]] = {}
        self.paces = f32_all(1 / (count + 1.5) for count in range(kind.memory + 1))

    def slot_for(self, table: dict[int, Slot], context: int) -> Slot:
        place = context >> (64 - self.slot_bits)
        check = (context >> 22) % (1 << 26) | 1
        if place not in table or table[place].check != check:
            table[place] = Slot(check)
        return table[place]

    def weights_for(self, rank: int, weight_set: int, slot: Slot) -> list[float]:
        key = (rank, weight_set, slot.visits.bit_length())
        if key not in self.weights:
            self.weights[key] = [f32(1.25 / self.kind.contexts)] * FORKS
        return self.weights[key]

    def read_nibble(self, code: RangeDecoder, contexts: list[int], weight_set: int) -> int:
        slots = [self.slot_for(table, context) for table, context in zip(self.tables, contexts)]
        weights = [self.weights_for(rank, weight_set, slot) for rank, slot in enumerate(slots)]
        # Forks share nothing, so only the four that are passed need a chance.
        fork = 1
        for leaves in LEAVES:
            odds = [odds_of(slot.probabilities[fork]) for slot in slots]
            total = 0.0
            for term in f32_all(w[fork] * o for w, o in zip(weights, odds)):
                total = f32(total + term)
            mixed = squash(total)
            bit = code.fork(leaves, round(f32(mixed * 65535)), 16)

            error = f32(f32(bit - mixed) * self.kind.rate)
            for w, change in zip(weights, f32_all(error * o for o in odds)):
                w[fork] = f32(w[fork] + change)
            for slot in slots:
                self.learn(slot, fork, bit)
            fork = 2 * fork + bit
        code.widen()
        for slot in slots:
            slot.visits = min(slot.visits + 1, MOST_VISITS)
        return fork - FORKS

    def learn(self, slot: Slot, fork: int, bit: int) -> None:
        gap = (CERTAIN - 1 if bit else 1) - slot.probabilities[fork]
        count = slot.counts[fork]
        slot.probabilities[fork] += round(f32(gap * self.paces[count]))
        slot.counts[fork] = min(count + 1, self.kind.memory)
