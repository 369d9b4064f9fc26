"""Adaptive coding, Signal lanes."""

from __future__ import annotations

from collections.abc import Sequence
from operator import add, mul

from .floats import bits32, f32, f32_all, f32_of_integer, within
from .layout import Fold, Layout
from .mixer import Mixer, MixerKind, context_of, extend
from .range_decoder import RangeDecoder
from .wire import U64_MAX, unzigzag, wrap

MIXER = MixerKind(contexts=3, most_slot_bits=13, rate=1 / 512, memory=1023)
HUGE = 2.0**58
RUN = 8
ESCAPE_TOKEN = 15
# For the tokens between the plain ones and the escape: the step, and the further raw bits.
WIDER_TOKENS = {11: (10, 1), 12: (12, 2), 13: (16, 3), 14: (24, 4)}


def dot(a: Sequence[float], b: Sequence[float]) -> float:
    """The order of the additions is part of the format."""
    products = f32_all(map(mul, a, b))
    sums = f32_all(map(add, products[32:], products[16:32]))
    sums = f32_all(map(add, sums, products[:16]))
    for half in (8, 4, 2, 1):
        sums = f32_all(map(add, sums[:half], sums[half:]))
    return sums[0]


def add_scaled(weights: Sequence[float], factor: float, inputs: Sequence[float]) -> Sequence[float]:
    return f32_all(map(add, weights, f32_all(factor * value for value in inputs)))


def grade(value: float) -> int:
    return min(bits32(f32(value) + 0.25) >> 23, 129) - 125


def run_of(values: list[float], start: int) -> list[float]:
    """The eight values from `start` on, with 0 for those outside the list."""
    if 0 <= start <= len(values) - RUN:
        return values[start : start + RUN]
    return [values[i] if 0 <= i < len(values) else 0.0 for i in range(start, start + RUN)]


class SignalLane:
    def __init__(
        self, earlier: list[SignalLane], mixer: Mixer, run_starts: tuple[int, ...]
    ) -> None:
        self.rank = len(earlier)  # among the signal lanes
        self.beside = earlier[:-3:-1]  # the lanes l - 1 and l - 2, if they exist
        self.mixer = mixer
        self.run_starts = run_starts
        self.words: list[float] = []  # x
        self.errors: list[float] = []  # a
        self.surprises: list[float] = []  # s, of the current tile only
        self.level = 1.0
        self.mean_weights: Sequence[float] = [0.0] * 48  # w
        self.size_weights: Sequence[float] = [1 / 32] * 16 + [0.0] * 32  # v

    def read_tile(self, code: RangeDecoder, tile: range) -> list[int]:
        self.surprises = []
        beside = [lane.surprises for lane in self.beside] + [[], []]
        return [self.read_word(code, beside[0], beside[1]) for _ in tile]

    def neighbours(
        self, first: list[float], second: list[float]
    ) -> tuple[list[float], list[float]]:
        """`near` and `sizes` for the next word, given the surprises of the two lanes beside it."""
        t, in_tile = len(self.words), len(self.surprises)
        near: list[float] = []
        sizes: list[float] = []
        for back in self.run_starts:
            near += run_of(self.words, t - back)
            sizes += run_of(self.errors, t - back)
        surprises = run_of(first, in_tile - 4) + run_of(second, in_tile - 4)
        scaled = f32_all(self.level * surprise for surprise in surprises)
        return [*near, *scaled], [*sizes, *map(abs, scaled)]

    def read_word(self, code: RangeDecoder, first: list[float], second: list[float]) -> int:
        near, sizes = self.neighbours(first, second)
        size = within(f32(dot(self.size_weights, sizes) + f32(self.level / 16)), 1 / 64, HUGE)
        inverse = f32(1 / size)
        mean = within(dot(self.mean_weights, near), -HUGE, HUGE)
        lean = f32(mean - round(mean))
        scale = (bits32(size) >> 21) - 484
        shift = max((scale >> 2) - 6, 0)
        shape = 256 + scale % 4 if shift else 4 * scale + (bits32(abs(lean) + 0.5) >> 21) % 4
        grade_beside = grade(abs(first[len(self.surprises)]) if first else 0.0)
        grades_behind = grade(sizes[7] * inverse) * 256 + grade(sizes[12] * inverse)
        contexts = [
            context_of(shape),
            context_of(self.rank, (scale >> 1) * 256 + grade_beside),
            context_of(self.rank, (scale >> 2) * 65536 + grades_behind),
        ]
        residual = unzigzag(self.read_zigzag(code, contexts, shift) & U64_MAX)
        word = wrap(round(mean) + (-residual if lean > 0 else residual))

        self.words.append(within(f32_of_integer(word), -HUGE, HUGE))
        error = f32(self.words[-1] - mean)
        surprise = within(f32(error * inverse), -2.5, 2.5)
        self.errors.append(abs(error))
        self.surprises.append(surprise)
        self.learn_size(surprise, inverse, sizes)
        self.learn_mean(surprise, size, near)
        self.level = f32(self.level + f32(f32(f32(abs(error) + 1 / 64) - self.level) / 16))
        return word

    def read_zigzag(self, code: RangeDecoder, contexts: list[int], shift: int) -> int:
        weight_set = self.rank % 32
        token = self.mixer.read_nibble(code, contexts, weight_set)
        if token == 0:
            return 0
        if token != ESCAPE_TOKEN:
            step, further = WIDER_TOKENS.get(token, (token - 1, 0))
            return 1 + (step << shift) + code.raw(shift + further)
        magnitude = 0
        for _ in range(2):
            contexts = [extend(context, 16 * magnitude) for context in contexts]
            magnitude = 16 * magnitude + self.mixer.read_nibble(code, contexts, weight_set)
        bits = min(shift + 3 + max(magnitude - 1, 0), 63)
        return 1 + (40 << shift) + code.raw(bits) + (1 << bits if magnitude else 0)

    def learn_size(self, surprise: float, inverse: float, sizes: list[float]) -> None:
        factor = f32(f32(f32(abs(surprise) - 1) / 2048) * inverse)
        moved = add_scaled(self.size_weights, factor, sizes)
        self.size_weights = [within(weight, 0.0, 1.0) for weight in moved]

    def learn_mean(self, surprise: float, size: float, near: list[float]) -> None:
        energy = f32(dot(near, near) + f32(f32(size * size) * 16))
        factor = f32(surprise * f32(f32(size / 32) / energy))
        self.mean_weights = add_scaled(self.mean_weights, factor, near)


def signal_lanes(layout: Layout) -> dict[int, SignalLane]:
    """The model of each signal lane."""
    lanes = layout.folded(Fold.SIGNAL)
    mixer = Mixer(MIXER, layout.count * len(lanes))
    models: list[SignalLane] = []
    for _ in lanes:
        models.append(SignalLane(models, mixer, layout.run_starts))
    return {number: model for (number, _), model in zip(lanes, models)}
