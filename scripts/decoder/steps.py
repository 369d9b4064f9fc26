"""Records, Steps: how each is read, and how it is undone."""

from __future__ import annotations

import math
import struct
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import accumulate

from .floats import bits32, bits64
from .layout import LEAST_TILE, MOST_HELD_WORDS, Layout
from .wire import Reader, bounded, ceil_div, known, require, wrap

MOST_STEPS_PER_LANE = 8
MOST_ENTRIES = 65536
MOST_SHIFT = 31
MOST_TERMS = 32
NEAR_LAG = 32  # filters look back at most this far, and lagged steps at least
SEGMENTS_PER_TILE = 16

Words = list[list[int]]  # of each lane


class StepId(IntEnum):
    EMBED = 0
    OFFSET = 1
    DELTA = 2
    SHEAR = 3
    LAGGED = 4
    FILTER = 5
    DIVIDE = 6
    GRID = 7
    GAPS = 8


@dataclass(frozen=True)
class Prediction:
    shift: int
    sources: list[int]
    weights: list[int]
    bits: int  # of the sum

    def value(self, words: Iterable[int]) -> int:
        """The prediction from one word for each source."""
        total = sum(word * weight for word, weight in zip(words, self.weights))
        return wrap(total + (1 << self.shift) // 2, self.bits) >> self.shift


@dataclass(frozen=True)
class Step(ABC):
    target: int

    @abstractmethod
    def undo(self, words: Words, layout: Layout) -> Iterable[int]:
        """The new words of the target lane, which the caller wraps."""


@dataclass(frozen=True)
class Embed(Step):
    table: list[int]

    def undo(self, words: Words, layout: Layout) -> Iterable[int]:
        modulus, last = 1 << layout.lanes[self.target].bits, len(self.table) - 1
        return (self.table[min(x % modulus, last)] for x in words[self.target])


@dataclass(frozen=True)
class Offset(Step):
    amount: int

    def undo(self, words: Words, layout: Layout) -> Iterable[int]:
        return (x + self.amount for x in words[self.target])


@dataclass(frozen=True)
class Delta(Step):
    def undo(self, words: Words, layout: Layout) -> Iterable[int]:
        return accumulate(words[self.target])


@dataclass(frozen=True)
class Shear(Step):
    prediction: Prediction

    def undo(self, words: Words, layout: Layout) -> Iterable[int]:
        sources = zip(*(words[source] for source in self.prediction.sources))
        return (x + self.prediction.value(row) for x, row in zip(words[self.target], sources))


@dataclass(frozen=True)
class Lagged(Step):
    prediction: Prediction

    def spans(self, layout: Layout) -> Iterator[range]:
        """The runs of records before each of which all words count as 0."""
        yield range(layout.count)

    def undo(self, words: Words, layout: Layout) -> Iterable[int]:
        x = list(words[self.target])
        bits = layout.lanes[self.target].bits
        for span in self.spans(layout):
            for t in span:
                past = [x[t - s] if t - s >= span.start else 0 for s in self.prediction.sources]
                x[t] = wrap(x[t] + self.prediction.value(past), bits)
        return x


@dataclass(frozen=True)
class Filter(Lagged):
    def spans(self, layout: Layout) -> Iterator[range]:
        for tile in layout.tiles():
            segment = ceil_div(len(tile), LEAST_TILE) * LEAST_TILE // SEGMENTS_PER_TILE
            for start in range(0, len(tile), segment):
                yield tile[start : start + segment]


@dataclass(frozen=True)
class Divide(Step):
    spare: int
    divisor: int

    def undo(self, words: Words, layout: Layout) -> Iterable[int]:
        return (x * self.divisor + r for x, r in zip(words[self.target], words[self.spare]))


@dataclass(frozen=True)
class Grid(Step):
    spare: int
    a: float
    b: float
    c: float

    def undo(self, words: Words, layout: Layout) -> Iterable[int]:
        bits = bits64 if layout.lanes[self.target].is_wide else bits32
        pairs = zip(words[self.target], words[self.spare])
        return (bits(float(x) * self.a / self.b + self.c) + r for x, r in pairs)


@dataclass(frozen=True)
class Gaps(Step):
    spare: int
    mark: int

    def undo(self, words: Words, layout: Layout) -> Iterable[int]:
        return (self.mark if r else x for x, r in zip(words[self.target], words[self.spare]))


def read_steps(reader: Reader, layout: Layout) -> list[Step]:
    count = reader.number(0, MOST_STEPS_PER_LANE * len(layout.lanes), "the step count")
    parser = StepParser(reader, layout)
    return [parser.step() for _ in range(count)]


class StepParser:
    """Reads steps, and keeps what one step leaves for the next."""

    def __init__(self, reader: Reader, layout: Layout) -> None:
        self.reader = reader
        self.layout = layout
        self.last_table: list[int] = []
        self.lagged_words = 0

    def step(self) -> Step:
        reader = self.reader
        step_id = known(StepId, reader.u8())
        target = self.lane_number("the lane of a step")
        if step_id is StepId.EMBED:
            return Embed(target, self.table())
        if step_id is StepId.OFFSET:
            return Offset(target, reader.signed())
        if step_id is StepId.DELTA:
            return Delta(target)
        if step_id is StepId.SHEAR:
            return self.shear(target)
        if step_id is StepId.LAGGED:
            return self.lagged(target)
        if step_id is StepId.FILTER:
            return Filter(target, self.prediction(target, 1, NEAR_LAG))
        if step_id is StepId.DIVIDE:
            return Divide(target, self.spare_lane(target), reader.signed())
        if step_id is StepId.GRID:
            return self.grid(target)
        return Gaps(target, self.spare_lane(target), reader.signed())

    def lane_number(self, what: str) -> int:
        return self.reader.number(0, len(self.layout.lanes) - 1, what)

    def table(self) -> list[int]:
        count = self.reader.number(0, MOST_ENTRIES, "the size of an embed table")
        if count:
            # Wrapping to the lane later also takes care of the sum's modulus.
            self.last_table = list(accumulate(self.reader.signed() for _ in range(count)))
        require(bool(self.last_table), "an embed step has no earlier table to repeat")
        return self.last_table

    def prediction(self, target: int, least_source: int, most_source: int) -> Prediction:
        reader = self.reader
        shift = reader.number(0, MOST_SHIFT, "the shift of a prediction")
        sources, weights = [], []
        for _ in range(reader.number(1, MOST_TERMS, "the term count of a prediction")):
            sources.append(reader.number(least_source, most_source, "a prediction's source"))
            weights.append(bounded(reader.signed(), -(1 << 31), (1 << 31) - 1, "a weight"))
        return Prediction(shift, sources, weights, 64 if self.layout.lanes[target].is_wide else 32)

    def shear(self, target: int) -> Shear:
        lanes = self.layout.lanes
        prediction = self.prediction(target, 0, len(lanes) - 1)
        for source in prediction.sources:
            require(source != target, "a shear has its own lane as a source")
            require(lanes[source].is_wide == lanes[target].is_wide, "a shear mixes wide and narrow")
        return Shear(target, prediction)

    def lagged(self, target: int) -> Lagged:
        prediction = self.prediction(target, NEAR_LAG, self.layout.count - 1)
        self.lagged_words += max(prediction.sources) + self.layout.tile
        require(self.lagged_words <= MOST_HELD_WORDS, "lagged steps look too far back")
        return Lagged(target, prediction)

    def spare_lane(self, target: int) -> int:
        lanes = self.layout.lanes
        spare = self.lane_number("the spare lane of a step")
        require(lanes[spare].is_spare, "the spare lane of a step is part of the record")
        require(spare != target, "the spare lane of a step is its own lane")
        require(lanes[spare].size == lanes[target].size, "a spare lane has another word size")
        return spare

    def grid(self, target: int) -> Grid:
        require(self.layout.lanes[target].size in (4, 8), "a grid's lane cannot hold a float")
        grid = Grid(target, self.spare_lane(target), self.finite(), self.finite(), self.finite())
        require(grid.b != 0, "a grid divides by zero")
        return grid

    def finite(self) -> float:
        bits = int(f"{self.reader.varint():064b}"[::-1], 2)
        value: float = struct.unpack("<d", bits.to_bytes(8, "little"))[0]
        require(math.isfinite(value), "a float of a grid is not finite")
        return value
