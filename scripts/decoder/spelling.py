"""Lines, Columns: the spellings and patterns that turn a word into text."""

from __future__ import annotations

from dataclasses import dataclass

from .wire import U64_MAX, Reader, require

MOST_SCALE = 18
MOST_DIGITS = 19
MOST_WIDTH = 24
MOST_PATTERN_LENGTH = 48
MOST_PARTS = 12
MOST_FORM = 8
MONTH_FORM = 0
MONTHS = b"Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()


@dataclass(frozen=True)
class Spelling:
    scale: int
    least_decimals: int
    least_digits: int
    width: int
    point: bytes

    def write(self, word: int) -> bytes:
        digits = b"%0*d" % (self.scale + self.least_digits, abs(word))
        cut = len(digits) - self.scale
        decimals = digits[cut:].rstrip(b"0").ljust(self.least_decimals, b"0")
        sign = b"-" if word < 0 else b""
        return (sign + digits[:cut] + (self.point + decimals if decimals else b"")).rjust(
            self.width
        )


def read_spelling(reader: Reader) -> Spelling:
    scale = reader.number(0, MOST_SCALE, "the scale of a spelling")
    least_decimals = reader.number(0, scale, "the least decimals")
    least_digits = reader.number(1, MOST_DIGITS - scale, "the least digits")
    width = reader.number(0, MOST_WIDTH if least_decimals == scale else 0, "a spelling's width")
    return Spelling(scale, least_decimals, least_digits, width, reader.take(1))


@dataclass(frozen=True)
class Part:
    place: int
    form: int
    least: int
    radix: int

    def write(self, value: int) -> bytes:
        return MONTHS[value] if self.form == MONTH_FORM else b"%0*d" % (self.form, value)


@dataclass(frozen=True)
class Pattern:
    background: bytes
    parts: list[Part]

    def fill(self, word: int) -> bytes:
        filled = bytearray(self.background)
        rest = word & U64_MAX
        for part in reversed(self.parts):
            rest, digit = divmod(rest, part.radix)
            text = part.write(part.least + digit)
            filled[part.place : part.place + len(text)] = text
        return bytes(filled)


def read_pattern(reader: Reader) -> Pattern:
    background = reader.take(reader.number(0, MOST_PATTERN_LENGTH, "the length of a pattern"))
    count = reader.number(0, MOST_PARTS, "the part count of a pattern")
    return Pattern(background, [read_part(reader, len(background)) for _ in range(count)])


def read_part(reader: Reader, pattern_length: int) -> Part:
    place = reader.varint()
    form = reader.number(0, MOST_FORM, "the form of a part")
    length, values = (3, len(MONTHS)) if form == MONTH_FORM else (form, 10**form)
    require(place + length <= pattern_length, "a part ends outside its pattern")
    least = reader.number(0, values - 1, "the least value of a part")
    return Part(place, form, least, reader.number(1, values - least, "the radix of a part"))
