"""Lines, Columns and Limits of lines: how each column is read, and how it makes its values."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import dataclass
from enum import IntEnum

from .spelling import Pattern, Spelling, read_pattern, read_spelling
from .wire import Reader, bounded, known, require, wrap

SLACK = 1024  # what each limit allows beyond a multiple of the section's length
MOST_COLUMNS = 16384
MOST_NESTING = 12
MOST_LITERALS = 131072
MOST_WEIGHT = 32768
MOST_TEMPLATES = 4096
MOST_JOINED_COLUMNS = 4096


class ColumnId(IntEnum):
    TEXT = 0
    NUMBER = 1
    STAMP = 2
    DICTIONARY = 3
    PATCHED = 4
    JOIN = 5


class Allowance:
    """A limit on a total over the whole section. It is spent before anything is made."""

    def __init__(self, left: int, what: str) -> None:
        self.left = left
        self.what = what

    def spend(self, amount: int) -> None:
        self.left -= amount
        require(self.left >= 0, f"a lines section has too many {self.what}")


@dataclass(frozen=True)
class Makings:
    """What columns need to make their values."""

    lanes: dict[int, list[int]]
    made_bytes: Allowance


class Column(ABC):
    @property
    def weight(self) -> int:
        return 1

    @abstractmethod
    def values(self, makings: Makings) -> list[bytes]:
        """Makes all values. It is called once for each column."""


@dataclass(frozen=True)
class Text(Column):
    strings: list[bytes]

    def values(self, makings: Makings) -> list[bytes]:
        return self.strings


@dataclass(frozen=True)
class Number(Column):
    spelling: Spelling
    split_digits: int
    lane: int
    low_lane: int | None

    def values(self, makings: Makings) -> list[bytes]:
        words = makings.lanes[self.lane]
        if self.low_lane is not None:
            pairs = zip(words, makings.lanes[self.low_lane])
            words = [wrap(high * 10**self.split_digits + low) for high, low in pairs]
        return [self.spelling.write(word) for word in words]


@dataclass(frozen=True)
class Stamp(Column):
    pattern: Pattern
    lane: int

    def values(self, makings: Makings) -> list[bytes]:
        return [self.pattern.fill(word) for word in makings.lanes[self.lane]]


@dataclass(frozen=True)
class Dictionary(Column):
    lane: int
    entries: Column

    def values(self, makings: Makings) -> list[bytes]:
        entries = self.entries.values(makings)
        if not isinstance(self.entries, Text):
            makings.made_bytes.spend(sum(map(len, entries)))
        last = len(entries) - 1
        return [entries[bounded(x, 0, last, "a dictionary id")] for x in makings.lanes[self.lane]]


@dataclass(frozen=True)
class Patched(Column):
    lane: int
    main: Column
    patches: Column

    @property
    def weight(self) -> int:
        return 1 + self.main.weight + self.patches.weight

    def values(self, makings: Makings) -> list[bytes]:
        values = list(self.main.values(makings))
        row = -1
        for word, patch in zip(makings.lanes[self.lane], self.patches.values(makings)):
            row = bounded(word, row + 1, len(values) - 1, "the row of a patch")
            values[row] = patch
        return values


@dataclass(frozen=True)
class Template:
    slots: list[tuple[int, bytes]]  # the column of each, and the literal before it
    last_literal: bytes


@dataclass(frozen=True)
class Join(Column):
    count: int
    choice_lane: int | None
    templates: list[Template]
    columns: list[Column]
    heaviest_template: int

    @property
    def weight(self) -> int:
        return 1 + self.heaviest_template

    def values(self, makings: Makings) -> list[bytes]:
        choices = [0] * self.count if self.choice_lane is None else makings.lanes[self.choice_lane]
        columns = [column.values(makings) for column in self.columns]
        self.check(choices, columns, makings.made_bytes)
        untaken = [iter(column) for column in columns]
        values = []
        for choice in choices:
            template = self.templates[choice]
            filled = [literal + next(untaken[column]) for column, literal in template.slots]
            values.append(b"".join(filled) + template.last_literal)
        return values

    def check(self, choices: list[int], columns: list[list[bytes]], made_bytes: Allowance) -> None:
        """Counts values and bytes by template, which is cheap however large they would be."""
        taken = [0] * len(columns)
        size = sum(len(value) for column in columns for value in column)
        for choice, uses in Counter(choices).items():
            template = self.templates[bounded(choice, 0, len(self.templates) - 1, "a choice")]
            size += uses * len(template.last_literal)
            for column, literal in template.slots:
                taken[column] += uses
                size += uses * len(literal)
        require(
            taken == list(map(len, columns)), "a join does not take exactly its columns' values"
        )
        made_bytes.spend(size)


class ColumnParser:
    """Reads columns from the structure and the text, and holds them to the section's limits."""

    def __init__(self, structure: Reader, text: Reader, terminator: int, length: int) -> None:
        self.structure = structure
        self.text = text
        self.terminator = terminator
        self.lane_lengths: list[int] = []
        self.columns = Allowance(MOST_COLUMNS, "columns")
        self.literals = Allowance(MOST_LITERALS, "literals")
        self.counts = Allowance(2 * length + SLACK, "values")
        self.words = Allowance(length + SLACK, "words and strings")

    def string(self) -> bytes:
        return self.text.until(self.terminator)

    def literal(self) -> bytes:
        self.literals.spend(1)
        return self.string()

    def lane(self, length: int) -> int:
        self.words.spend(length)
        self.lane_lengths.append(length)
        return len(self.lane_lengths) - 1

    def column(self, count: int, nesting: int) -> Column:
        """A column of `count` values that lies inside `nesting` others."""
        require(nesting <= MOST_NESTING, "columns are nested too deeply")
        self.columns.spend(1)
        self.counts.spend(count)
        column = self.fields(known(ColumnId, self.structure.u8()), count, nesting + 1)
        bounded(column.weight, 1, MOST_WEIGHT, "the weight of a column")
        return column

    def fields(self, column_id: ColumnId, count: int, inside: int) -> Column:
        structure = self.structure
        if column_id is ColumnId.TEXT:
            self.words.spend(count)
            return Text([self.string() for _ in range(count)])
        if column_id is ColumnId.NUMBER:
            spelling = read_spelling(structure)
            digits = structure.number(0, spelling.scale, "the split of a number")
            return Number(spelling, digits, self.lane(count), self.lane(count) if digits else None)
        if column_id is ColumnId.STAMP:
            return Stamp(read_pattern(structure), self.lane(count))
        if column_id is ColumnId.DICTIONARY:
            entries = structure.number(0, count, "the entry count of a dictionary")
            return Dictionary(self.lane(count), self.column(entries, inside))
        if column_id is ColumnId.PATCHED:
            patches = structure.number(0, count, "the patch count")
            lane = self.lane(patches)
            return Patched(lane, self.column(count, inside), self.column(patches, inside))
        return self.join(count, inside)

    def join(self, count: int, inside: int) -> Join:
        structure = self.structure
        template_count = structure.number(1, MOST_TEMPLATES, "the template count")
        column_count = structure.number(0, MOST_JOINED_COLUMNS, "the column count of a join")
        choice_lane = self.lane(count) if template_count > 1 else None
        templates = self.templates(template_count, column_count)

        columns = []
        inner_count = count
        for _ in range(column_count):
            field = structure.varint()
            inner_count = field - 1 if field else inner_count
            columns.append(self.column(inner_count, inside))
        weights = [column.weight for column in columns]
        heaviest = max(sum(weights[c] for c, _ in template.slots) for template in templates)
        return Join(count, choice_lane, templates, columns, heaviest)

    def templates(self, template_count: int, column_count: int) -> list[Template]:
        templates = []
        unnumbered = 0
        for _ in range(template_count):
            slots = []
            for _ in range(self.structure.number(0, MOST_LITERALS, "the slot count")):
                field = self.structure.varint()
                column = field - 1 if field else unnumbered
                unnumbered += field == 0
                require(column < column_count, "a slot's column does not exist")
                slots.append((column, self.literal()))
            templates.append(Template(slots, self.literal()))
        return templates
