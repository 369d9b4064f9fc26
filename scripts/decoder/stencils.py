"""Stencils: strips of text, and their copies with other digits."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import islice
from math import prod

from .lane_codings import read_alphabet
from .lz import read_lz
from .streams import read_stream
from .wire import MIB, BitReader, Reader, bounded, known, require, wrap

MOST_LENGTH = 16 * MIB
MOST_STRIP = 64
MOST_STENCILS = 65535
MOST_BUNDLES = 63
MOST_MODULUS = 2**31
SUCCESSORS = 8
LOOSE, NEW, NAMED, KINDS = range(SUCCESSORS, SUCCESSORS + 4)
LONG_RUN = 22


class Digit(IntEnum):
    DECIMAL = 0
    CLOCK = 1
    LOWER_HEXADECIMAL = 2
    UPPER_HEXADECIMAL = 3
    ANY_HEXADECIMAL = 4


DIGIT_BYTES = {
    Digit.DECIMAL: b"0123456789",
    Digit.CLOCK: b"012345",
    Digit.LOWER_HEXADECIMAL: b"0123456789abcdef",
    Digit.UPPER_HEXADECIMAL: b"0123456789ABCDEF",
    Digit.ANY_HEXADECIMAL: b"0123456789abcdefABCDEF",
}


@dataclass(frozen=True)
class Numeral:
    digits: dict[int, bytes]  # the bytes of the kind of digit in each place

    @property
    def modulus(self) -> int:
        return prod(map(len, self.digits.values()))

    def value_in(self, strip: bytes) -> int:
        value = 0
        for place, kind in self.digits.items():
            require(strip[place] in kind, "a stencil lacks a digit")
            value = value * len(kind) + kind.index(strip[place])
        return value

    def spell(self, value: int, row: bytearray) -> None:
        for place, kind in reversed(self.digits.items()):
            value, digit = divmod(value, len(kind))
            row[place] = kind[digit]


class Lanes:
    """The bundles, and the own lanes that follow them."""

    def __init__(self, reader: Reader, most: int) -> None:
        self.reader = reader
        count = reader.number(0, MOST_BUNDLES, "the bundle count")
        lengths = [reader.varint() for _ in range(count)]
        bounded(sum(lengths), 0, most, "the length of the bundles")
        self.bundles = {
            number: iter(self.read_run(length)) for number, length in enumerate(lengths, 1)
        }

    def read_run(self, length: int) -> list[int]:
        alphabet = read_alphabet(self.reader)
        tokens = read_lz(self.reader, length)
        bits = BitReader(self.reader)
        return [wrap(alphabet.residue(token, bits), 32) for token in tokens]

    def take(self, coding: int, length: int) -> list[int]:
        if coding >> 2 == 0:
            return self.read_run(length)
        lane = list(islice(self.bundles.get(coding >> 2, []), length))
        require(len(lane) == length, "a bundle is too short")
        return lane

    def finish(self) -> None:
        require(not any(map(list, self.bundles.values())), "a bundle is too long")


def read_stencils(reader: Reader, length: int) -> bytes:
    bounded(length, 1, MOST_LENGTH, "the length of a stencils section")
    most = length // 2 + MOST_STRIP
    strip_count = reader.number(0, most, "the strip count")
    label_count = reader.number(0, strip_count, "the label count")
    cutouts_length = reader.number(0, length, "the length of the cutouts")
    labels = read_lz(reader, label_count)
    require(all(label < 2 * MOST_STRIP for label in labels), "a label is not below 128")
    stencil_count = sum(label >= MOST_STRIP for label in labels)
    bounded(stencil_count, 0, MOST_STENCILS, "the number of stencils")
    numbers = read_numbers(reader, strip_count)
    require(max(numbers, default=0) == stencil_count, "the numbers do not name the stencils")
    uses = Counter(numbers)
    require(uses[0] == label_count - stencil_count, "the label count is wrong")
    lengths = [label % MOST_STRIP + 1 for label in labels]
    bounded(sum(lengths), 0, length, "the length of the text")
    text = Reader(read_lz(reader, sum(lengths)), "the text")
    loose: list[bytes] = []
    stencils: list[bytes] = []
    for label, count in zip(labels, lengths, strict=True):
        (loose if label < MOST_STRIP else stencils).append(text.take(count))
    in_rows = sum(uses[number] * len(stencil) for number, stencil in enumerate(stencils, 1))
    require(sum(map(len, loose)) + in_rows == length, "the strips do not add up to the length")

    cutouts = Reader(read_lz(reader, cutouts_length), "the cutouts")
    lanes = Lanes(reader, most)
    queues: list[Iterator[bytes]] = [iter(loose)]
    for number, stencil in enumerate(stencils, 1):
        rows = read_rows(cutouts, lanes, stencil, uses[number] - 1)
        queues.append(iter([stencil, *map(bytes, rows)]))
    cutouts.finish()
    lanes.finish()
    return b"".join(next(queues[number]) for number in numbers)


def read_numbers(reader: Reader, strip_count: int) -> list[int]:
    count = reader.number(0, strip_count, "the departure count")
    extras_length = reader.number(0, strip_count, "the length of the extras")
    departures = read_lz(reader, count)
    extras = Reader(read_lz(reader, extras_length), "the extras")
    named = sum(departure % KINDS == NAMED for departure in departures)
    names = zip(read_stream(reader, named), read_stream(reader, named), strict=True)
    numbers, offset = [0], 1
    successors: dict[int, list[int]] = defaultdict(lambda: [0] * SUCCESSORS)
    arrivals: dict[int, int] = {}
    for departure in departures:
        run, kind = divmod(departure, KINDS)
        goes_on = bounded(run, 0, LONG_RUN, "the run of a departure") == LONG_RUN
        while goes_on:
            run += (extra := extras.u8())
            goes_on = extra == 255
        for _ in range(bounded(run, 0, strip_count - len(numbers), "a run of numbers")):
            numbers.append(numbers[-offset])
        if kind == LOOSE:
            numbers.append(0)
            continue
        latest = successors[numbers[-1]]
        if kind == NEW:
            number = len(arrivals) + 1
        else:
            number = int.from_bytes(next(names), "little") if kind == NAMED else latest[kind]
            offset = len(numbers) - arrivals[bounded(number, 1, len(arrivals), "a number")]
        del latest[min(kind, SUCCESSORS - 1)]
        latest.insert(0, number)
        arrivals[number] = len(numbers)
        numbers.append(number)
    extras.finish()
    while len(numbers) <= strip_count:
        numbers.append(numbers[-offset])
    return numbers[1:]


def read_rows(cutouts: Reader, lanes: Lanes, stencil: bytes, count: int) -> list[bytearray]:
    """The rows of a stencil from 1 on."""
    rows = [bytearray(stencil) for _ in range(count)]
    distances: list[int] | None = None
    place = 0
    for _ in range(cutouts.u8()):
        numeral = read_numeral(cutouts, place, len(stencil))
        place = max(numeral.digits) + 1
        coding = cutouts.u8()
        own = [0] * count
        if coding & 2:
            if distances is None:
                distances = lanes.take(cutouts.u8(), count)
            own = distances
        residues = iter(lanes.take(coding, own.count(0)))
        modulus = numeral.modulus
        values = [latest := numeral.value_in(stencil)]
        for row, distance in zip(rows, own, strict=True):
            if bounded(distance, 0, len(values), "a distance"):
                values.append(values[-distance])
            else:
                least = -modulus if coding & 1 else 0
                residue = bounded(next(residues), least, modulus - 1, "a residue")
                latest = (latest + residue) % modulus if coding & 1 else residue
                values.append(latest)
            numeral.spell(values[-1], row)
    return rows


def read_numeral(cutouts: Reader, place: int, length: int) -> Numeral:
    count = bounded(cutouts.u8(), 1, MOST_STRIP, "the digit count")
    place += cutouts.u8()
    digits: dict[int, bytes] = {}
    for byte in cutouts.take(count):
        place = bounded(place + (byte >> 3), 0, length - 1, "the place of a digit") + 1
        digits[place - 1] = DIGIT_BYTES[known(Digit, byte & 7)]
    numeral = Numeral(digits)
    bounded(numeral.modulus, 1, MOST_MODULUS, "a modulus")
    return numeral
