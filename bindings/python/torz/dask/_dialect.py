"""Where the rows of CSV end, under the options of `pandas.read_csv`."""

from __future__ import annotations

import codecs
import csv
import io
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain, count, islice
from typing import Any

from ._columns import kind_of
from ._encodings import after_start

# Those of pandas.
_DEFAULTS: dict[str, Any] = {
    "delimiter": ",",
    "doublequote": True,
    "escapechar": None,
    "quotechar": '"',
    "quoting": csv.QUOTE_MINIMAL,
    "skipinitialspace": False,
}
# With those above, these say how to cut a file into fields, and not what to make of the values.
_OF_FIELDS = (
    "comment", "dialect", "encoding", "encoding_errors", "header", "index_col", "lineterminator",
    "names", "sep", "skip_blank_lines", "skiprows", "usecols",
)  # fmt: skip


class OpenRowError(ValueError):
    """The text stops in the middle of a row."""

    def __init__(self) -> None:
        super().__init__("it ends at a line break in quotes, or at an escaped one")


def given_ending(options: dict[str, Any]) -> str | None:
    ending: str | bytes | None = options.get("lineterminator")
    return ending.decode("latin-1") if isinstance(ending, bytes) else ending


@dataclass(frozen=True)
class Dialect:
    options: dict[str, Any]
    engine: str
    # The arguments for `csv.reader`.
    marks: dict[str, Any]
    # The byte at which the file is cut.
    ending: bytes

    @classmethod
    def of(cls, top: bytes, options: dict[str, Any]) -> Dialect:
        """The dialect of the file that starts with `top`."""
        marks = {name: options.get(name, default) for name, default in _DEFAULTS.items()}
        marks["delimiter"] = options.get("sep", marks["delimiter"])
        if (named := options.get("dialect")) is not None:
            named = csv.get_dialect(named) if isinstance(named, str) else named
            marks = {name: getattr(named, name) for name in marks}
        engine = options.get("engine") or _engine(marks, options)
        if engine == "pyarrow":
            marks["doublequote"] = True
        if marks["delimiter"] is None:
            marks["delimiter"] = _sniff(top, options)

        feed, carriage = _encode("\n", options), _encode("\r", options)
        ending = carriage if top.count(carriage) > 2 * top.count(feed) else feed
        if given := given_ending(options):
            ending = _encode(given, options)
        return cls(options, engine, marks, ending)

    def read(self, text: bytes, **changes: Any) -> Any:
        """The frame of `text`, which reaches to the end of its file."""
        import pandas

        options = {**self.options, "engine": self.engine, **changes}
        if self.engine == "c":
            # Or else pandas would choose the types anew for each chunk of rows.
            options["low_memory"] = changes.get("low_memory", False)
        try:
            return pandas.read_csv(io.BytesIO(text), **options)
        except csv.Error as error:
            if not _first_line(text, options).strip():
                raise pandas.errors.EmptyDataError("there is no line to read") from error
            raise pandas.errors.ParserError(f"{error}; pass sep") from error

    def read_cut(self, text: bytes, **changes: Any) -> Any:
        """The frame of `text`, after which its file goes on. It may raise `OpenRowError`."""
        if self._ends_in_escape(text) or self._ends_in_quotes(text):
            raise OpenRowError
        try:
            return self.read(text, **{"skipfooter": 0, **changes})
        except ValueError as error:
            if "EOF inside string" in str(error):
                raise OpenRowError from error
            raise

    def read_fields(self, text: bytes) -> Any:
        """The frame of `text` with its fields as they are written, and with no bad lines."""
        kept = (*_DEFAULTS, *_OF_FIELDS, "na_values", "keep_default_na")
        options = {name: self.options[name] for name in kept if name in self.options}
        return replace(self, options=options).read(text, dtype=str, on_bad_lines="skip")

    def hidden_kinds(self, text: bytes) -> dict[Any, str]:
        """The types that pyarrow infers for columns that `dtype` only then turns into text.

        That happens where the names are not the file's own, and it may turn 007 into 7.
        """
        from pandas.api.types import is_string_dtype

        options, given = self.options, self.options.get("dtype")
        has_own_names = options.get("names") is None and options.get("header", 0) is not None
        if self.engine != "pyarrow" or has_own_names or not isinstance(given, dict):
            return {}
        texts = [name for name, dtype in given.items() if is_string_dtype(dtype)]
        frame = self.read(text, dtype=None) if texts else {}
        return {name: kind_of(frame[name]) for name in texts if name in frame}

    def whole_lines(self, text: bytes) -> bytes:
        return text[: text.rfind(self.ending) + 1]

    def before_open_row(self, text: bytes) -> bytes:
        """`text` without its last lines, of which the first may be the start of its open row."""
        if self._ends_in_escape(text):
            return self.whole_lines(text[:-1])
        quote = self._mark("quotechar")
        undoubled = text.replace(quote * 2, bytes(len(quote) * 2))
        return self.whole_lines(text[: max(undoubled.rfind(quote), 0)])

    def _mark(self, name: str) -> bytes:
        return _encode(self.marks[name] or "", self.options)

    def _ends_in_escape(self, text: bytes) -> bool:
        escape = self._mark("escapechar")
        if not escape or not text.endswith(escape + self.ending):
            return False
        line = text[text.rfind(self.ending, 0, -1) + 1 : -1]
        return (len(line) - len(line.rstrip(escape))) // len(escape) % 2 == 1

    def _ends_in_quotes(self, text: bytes) -> bool:
        """The C engine tells this by itself. With a pattern as separator, quotes mean nothing."""
        quote = self._mark("quotechar")
        has_quotes = quote and self.marks["quoting"] != csv.QUOTE_NONE
        if self.engine == "c" or len(self.marks["delimiter"]) > 1 or not has_quotes:
            return False
        if (last := text.rfind(quote)) < 0:
            return False
        if not self.marks["escapechar"]:
            # The last line with a quote mostly ends its row, whether it starts in quotes or not.
            start, end = text.rfind(self.ending, 0, last) + 1, text.find(self.ending, last) + 1
            line = text[start : end or len(text)]
            if start and not self._is_open(line) and not self._is_open(quote + line):
                return False
        return self._is_open(text, _skipped_lines(self.options))

    def _is_open(self, text: bytes, skipped: int = 0) -> bool:
        """Whether `text` takes in an empty line that follows it, which is else a row by itself."""
        rows = csv.reader(
            chain(islice(_lines(text, self.options), skipped, None), ["\n"]),
            **{**self.marks, "quoting": csv.QUOTE_MINIMAL},
            strict=self.engine == "python",
        )
        is_open = False
        while True:
            try:
                is_open = bool(next(rows))
            except StopIteration:
                return is_open
            except csv.Error:
                # The Python engine goes on with the next line, but pyarrow allows longer fields.
                is_open = True
                if self.engine == "pyarrow":
                    return is_open


def _engine(marks: dict[str, Any], options: dict[str, Any]) -> str:
    """The one that pandas chooses."""
    separator = marks["delimiter"]
    is_simple = separator is not None and (len(separator.encode()) == 1 or separator == r"\s+")
    is_for_c = is_simple and (marks["quotechar"] or "").isascii() and not options.get("skipfooter")
    return "c" if is_for_c else "python"


def _encode(mark: str, options: dict[str, Any]) -> bytes:
    return mark.encode(after_start(options.get("encoding") or "utf-8"))


def _lines(text: bytes, options: dict[str, Any]) -> io.TextIOWrapper:
    encoding = after_start(options.get("encoding") or "utf-8")
    lines = io.BytesIO(text)
    if encoding == "utf-8" and text.startswith(codecs.BOM_UTF8):
        lines.seek(len(codecs.BOM_UTF8))
    return io.TextIOWrapper(lines, encoding, "replace", newline="")


def _skipped_lines(options: dict[str, Any]) -> int:
    """How many lines `skiprows` takes from the very start."""
    skipped = options.get("skiprows")
    if isinstance(skipped, Iterable):
        return next(number for number in count() if number not in skipped)
    return 0 if skipped is None or callable(skipped) else int(skipped)


def _first_line(text: bytes, options: dict[str, Any]) -> str:
    """The first that is neither skipped nor a comment."""
    lines = islice(_lines(text, options), _skipped_lines(options), None)
    comment = options.get("comment")
    return next(
        filter(None, (line.partition(comment)[0] if comment else line for line in lines)), ""
    )


def _sniff(top: bytes, options: dict[str, Any]) -> str:
    """The separator that pandas finds for `sep=None`. If there is none, reading will say so."""
    try:
        return csv.Sniffer().sniff(_first_line(top, options)).delimiter
    except csv.Error:
        return ","
