"""What the start of a file of CSV decides for all its partitions.

pandas takes the separator, the columns, the width of a row and the format of each date from the
first rows. So every partition is parsed behind those same rows, which are called the lead.
"""

from __future__ import annotations

import codecs
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from .._errors import TorzError
from .._file import TorzFile
from ._columns import columns_of, kind_of
from ._dialect import Dialect, OpenRowError, given_ending
from ._encodings import can_be_cut
from ._files import File, Ranges

# A sample grows up to this while it decides too little. Each partition may have to parse all of it
# again, and this is a quarter of the default partition.
_LARGEST_GROWN = 16 << 20
# With this factor from one try to the next, the tries that fail add a third to the work.
_GROWTH = 4
# A header and a few rows.
SMALLEST_LEAD = 256
# The Python engine looks at two rows to tell whether there is an index.
_FEWEST_ROWS = 2


@dataclass(frozen=True)
class Lead:
    text: bytes = b""
    rows: int = 0
    # Whether the rows have more fields than the header, which pandas makes their index.
    has_index: bool = False
    # The columns of dates that have no value in it, and so no format.
    undecided: tuple[Any, ...] = ()
    hidden_kinds: dict[Any, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Sample:
    """The whole rows at the start of a file."""

    dialect: Dialect
    text: bytes
    # None if the file has not even a header.
    frame: Any
    is_whole: bool

    @classmethod
    def of(cls, file: File, size: int, options: dict[str, Any]) -> Sample:
        """It has about `size` bytes, or more if those lack rows, or dates or categories."""
        with file.naming_errors(), TorzFile(Ranges(file)) as content:
            top = b""
            while True:
                top += content.read(size - len(top))
                is_whole = not content.peek(1)
                is_last_try = is_whole or size >= _LARGEST_GROWN
                try:
                    sample = cls._parse(top, options, is_whole)
                except ValueError as error:
                    if is_last_try:
                        error.add_note(f"This is in the first {len(top)} bytes of {file.path!r}.")
                        raise
                else:
                    has_rows = sample.frame is not None and len(sample.frame) >= _fewest(options)
                    if is_whole or (has_rows and (is_last_try or not sample._lacks_values())):
                        return sample
                if is_last_try:
                    raise TorzError(
                        f"the first {size} bytes have too few whole rows; pass a larger sample"
                    )
                size = min(size * _GROWTH, _LARGEST_GROWN)

    @classmethod
    def _parse(cls, top: bytes, options: dict[str, Any], is_whole: bool) -> Sample:
        from pandas.errors import EmptyDataError

        encoding = options.get("encoding") or "utf-8"
        if not can_be_cut(encoding, given_ending(options) or "\n"):
            decoder = codecs.getincrementaldecoder(encoding)
            top = decoder(options.get("encoding_errors", "strict")).decode(top, is_whole).encode()
            options = {**options, "encoding": "utf-8"}
        dialect = Dialect.of(top, options)
        try:
            if is_whole:
                return cls(dialect, top, dialect.read(top), is_whole)
            # The last lines could be the start of the footer.
            footer = options.get("skipfooter", 0)
            return cls(dialect, *_whole_rows(dialect, top, skipfooter=footer), is_whole)
        except EmptyDataError:
            return cls(dialect, b"", None, is_whole)

    def _lacks_values(self) -> bool:
        """Dates and categories get their format and their type from their first values."""
        return any(
            (column.dtype.kind == "M" or column.dtype == "category") and column.isna().all()
            for _, column in columns_of(self.frame)
        )

    def lead(self) -> Lead | None:
        """A short start that decides all as the sample does. None if only the whole file does."""
        dialect, size = self.dialect, SMALLEST_LEAD
        wanted = _traits(dialect, self.text, self.frame)
        while size < len(self.text):
            try:
                text, frame = _whole_rows(dialect, self.text[:size])
                if (
                    len(frame) >= _fewest(dialect.options)
                    and _traits(dialect, text, frame) == wanted
                ):
                    break
            except ValueError:
                # It ends before the header does.
                pass
            size *= _GROWTH
        else:
            if self.is_whole:
                return None
            text, frame = self.text, dialect.read_cut(self.text)
        # An index of 0, 1, 2 and so on looks like none until its rows come twice.
        has_index = not dialect.read_fields(text * 2).index.is_unique
        undecided = [
            name
            for name, column in frame.items()
            if column.dtype.kind == "M" and column.isna().all() and not self._given_format(name)
        ]
        return Lead(text, len(frame), has_index, tuple(undecided), dialect.hidden_kinds(text))

    def guessed_formats(self) -> dict[Any, str]:
        """The format that pandas guesses for each column of dates, from its first value."""
        from pandas.tseries.api import guess_datetime_format

        fields, formats = self.dialect.read_fields(self.text), {}
        dayfirst = self.dialect.options.get("dayfirst", False)
        for (name, column), (_, written) in zip(
            columns_of(self.frame), columns_of(fields), strict=True
        ):
            if column.dtype.kind == "M" and not self._given_format(name):
                for first in islice(written.dropna(), 1):
                    formats[name] = guess_datetime_format(str(first), dayfirst) or ""
        return formats

    def _given_format(self, name: Any) -> Any:
        given = self.dialect.options.get("date_format")
        return given.get(name) if isinstance(given, dict) else given


def _fewest(options: dict[str, Any]) -> int:
    """The rows that a lead needs. With these, no later row has a number that `skiprows` lists."""
    skipped = options.get("skiprows")
    last = max(skipped, default=0) if isinstance(skipped, Iterable) else 0
    return max(_FEWEST_ROWS, int(last) + 1)


def _whole_rows(dialect: Dialect, top: bytes, **changes: Any) -> tuple[bytes, Any]:
    text = dialect.whole_lines(top)
    while True:
        try:
            return text, dialect.read_cut(text, **changes)
        except OpenRowError:
            text = dialect.before_open_row(text)


def _traits(dialect: Dialect, text: bytes, frame: Any) -> object:
    """All that the rows of `text` decide."""
    columns = [(name, kind_of(column), column.isna().all()) for name, column in columns_of(frame)]
    return columns, dialect.hidden_kinds(text)
