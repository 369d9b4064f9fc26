"""Lines, Lane codings: where the words of the lanes come from."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from enum import IntEnum

from .lz import read_lz
from .records import read_records
from .wire import U64_MAX, BitReader, Reader, bounded, known, require, wrap

MOST_TORUS_LANES = 64
MOST_TERMS = 4
MOST_FAVOURITES = 128
KEY_FACTORS = (0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F)

Lanes = dict[int, list[int]]  # the words of each lane that has them so far


class LaneCoding(IntEnum):
    TOKENS = 0
    TORUS = 1


class Residue(IntEnum):
    DIFFERENCE = 0
    ID = 1
    DISTANCE = 2


class Reference(IntEnum):
    NONE = 0
    PREVIOUS = 1
    ONE_KEY = 2
    TWO_KEYS = 3


@dataclass(frozen=True)
class Torus:
    length: int
    origins: dict[int, int]  # of each lane, in the coding's order

    def read_data(self, reader: Reader, lanes: Lanes) -> None:
        width = len(self.origins)
        count = width * self.length
        numbers = struct.unpack(f"<{count}i", read_records(reader, 4 * count))
        for rank, (lane, origin) in enumerate(self.origins.items()):
            lanes[lane] = [wrap(number + origin) for number in numbers[rank::width]]


@dataclass(frozen=True)
class Alphabet:
    precision: int
    sign_bits: int
    favourites: list[int]

    def residue(self, token: int, bits: BitReader) -> int:
        if 255 - token < len(self.favourites):
            return self.favourites[255 - token]
        rank = token >> self.sign_bits
        exponent = max((rank >> self.precision) - 1, 0)
        width = min(exponent, 63)
        least = (rank - (exponent << self.precision)) << width
        raw = bits.field(width)
        return wrap(raw - least - (1 << width) if token & self.sign_bits else least + raw)


@dataclass(frozen=True)
class Tokens:
    lane: int
    length: int
    residue: Residue
    reference: Reference
    keys: list[int]
    terms: list[tuple[int, int]]  # the source and the weight of each
    divisor: int
    origin: int
    alphabet: Alphabet

    def read_data(self, reader: Reader, lanes: Lanes) -> None:
        tokens = read_lz(reader, self.length)
        bits = BitReader(reader)
        words = self.resolve([self.alphabet.residue(token, bits) for token in tokens], lanes)
        for source, weight in self.terms:
            words = [wrap(word + weight * other) for word, other in zip(words, lanes[source])]
        lanes[self.lane] = words

    def resolve(self, residues: list[int], lanes: Lanes) -> list[int]:
        """Turns the residues `r` into `y`."""
        y: list[int] = []
        latest_rows: dict[int, int] = {}
        new_ids = 0
        for t, r in enumerate(residues):
            previous = y[-1] if y else self.origin
            if self.keys:
                key = self.hash([previous if k == self.lane else lanes[k][t] for k in self.keys])
                u = latest_rows.get(key)
                latest_rows[key] = t
            else:
                u = t - 1 if t else None

            if self.residue is Residue.DIFFERENCE:
                base = previous if u is None else y[u]
                value = (
                    self.origin if self.reference is Reference.NONE else base
                ) + r * self.divisor
            elif r == 0 and u is not None:
                value = y[u]
            elif r in (0, 1):
                value = new_ids
                new_ids += 1
            elif self.residue is Residue.ID:
                value = r - 2
            else:
                value = y[t - min((r - 1) & U64_MAX, t)] if t else r
            y.append(wrap(value))
        return y

    def hash(self, keys: list[int]) -> int:
        bits = min(self.length.bit_length() + 1, 16)
        return (sum(key * factor for key, factor in zip(keys, KEY_FACTORS)) & U64_MAX) >> (
            64 - bits
        )


def read_lane_codings(structure: Reader, lane_lengths: list[int]) -> list[Tokens | Torus]:
    parser = CodingParser(structure, lane_lengths)
    codings: list[Tokens | Torus] = []
    while len(parser.named) < len(lane_lengths):
        is_torus = known(LaneCoding, structure.u8()) is LaneCoding.TORUS
        codings.append(parser.torus() if is_torus else parser.tokens())
    return codings


class CodingParser:
    """Reads lane codings, and keeps track of the lanes that they have named."""

    def __init__(self, structure: Reader, lane_lengths: list[int]) -> None:
        self.structure = structure
        self.lengths = lane_lengths
        self.named: set[int] = set()
        self.last_named = 0

    def name(self) -> int:
        lane = self.last_named + self.structure.signed()
        bounded(lane, 0, len(self.lengths) - 1, "a named lane")
        require(lane not in self.named, "a lane is named twice")
        self.named.add(lane)
        self.last_named = lane
        return lane

    def source(self, lane: int, may_be_itself: bool) -> int:
        source = lane + self.structure.signed()
        require(source != lane or may_be_itself, "a term's source is its own lane")
        require(source in self.named, "a source is not a lane that an earlier coding gave")
        require(self.lengths[source] == self.lengths[lane], "a source has another number of words")
        return source

    def torus(self) -> Torus:
        origins = {}
        for _ in range(self.structure.number(1, MOST_TORUS_LANES, "a torus coding's lane count")):
            lane = self.name()
            origins[lane] = self.structure.signed()
        lengths = {self.lengths[lane] for lane in origins}
        require(len(lengths) == 1, "the lanes of a torus coding differ in length")
        require(0 not in lengths, "the lanes of a torus coding have no words")
        return Torus(lengths.pop(), origins)

    def tokens(self) -> Tokens:
        structure = self.structure
        lane = self.name()
        residue = known(Residue, structure.u8())
        reference = known(Reference, structure.u8())
        keys = [
            self.source(lane, may_be_itself=True) for _ in range(reference - Reference.PREVIOUS)
        ]
        terms = []
        divisor, origin = 1, 0
        if residue is Residue.DIFFERENCE:
            for _ in range(structure.number(0, MOST_TERMS, "the term count of a lane")):
                terms.append((self.source(lane, may_be_itself=False), structure.signed()))
            divisor, origin = structure.signed(), structure.signed()
        length = self.lengths[lane]
        return Tokens(
            lane, length, residue, reference, keys, terms, divisor, origin, read_alphabet(self.structure)
        )


def read_alphabet(reader: Reader) -> Alphabet:
    precision, sign_bits = divmod(reader.u8(), 2)
    bounded(precision, 1, 7, "the precision of an alphabet")
    count = reader.number(0, MOST_FAVOURITES, "the favourite count")
    return Alphabet(precision, sign_bits, [reader.signed() for _ in range(count)])
