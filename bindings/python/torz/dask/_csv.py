"""Archives of CSV as a data frame."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import dask.config
from dask.delayed import delayed

from .._errors import TorzError
from ._columns import Columns, MisfitError
from ._dialect import Dialect, OpenRowError, given_ending
from ._encodings import check_can_be_cut
from ._files import File, StorageOptions, Urls, byte_count, find
from ._partitions import plan, whole_lines
from ._sample import SMALLEST_LEAD, Lead, Sample

if TYPE_CHECKING:
    import dask.dataframe

# Each option that is refused, and what to do instead.
_REFUSED = {
    "chunksize": "pass blocksize",
    "index_col": "call set_index on the frame",
    "iterator": "go through the partitions of the frame",
    "nrows": "call head on the frame",
}


def read_csv(
    path: Urls,
    blocksize: int | str | None = "64MiB",
    *,
    sample: int | str = "256KiB",
    storage_options: StorageOptions = None,
    **options: Any,
) -> dask.dataframe.DataFrame:
    """Returns the rows of one or more archives of CSV. `options` go to `pandas.read_csv`.

    `path` and `blocksize` are as for `read_text`. The rows are those that pandas gives for each
    whole file, or else the job fails. The types of the columns come from the first `sample` bytes,
    unless `dtype` gives them. If a partition would end at a line break in quotes, it raises
    `TorzError`. `blocksize=None` reads any such file.
    """
    import dask.dataframe

    options = _checked(options, is_cut=blocksize is not None)
    files, size = find(path, storage_options), byte_count(sample)

    @lru_cache(maxsize=1)
    def sample_of(number: int) -> Sample:
        return Sample.of(files[number], size, options)

    # Each partition gives the warnings about its own rows.
    with warnings.catch_warnings(action="ignore"):
        first = _first_with_rows(map(sample_of, range(len(files))))
        columns = Columns.of(first.frame, options, is_all=first.is_whole and len(files) == 1)
        formats: dict[Any, set[str]] = defaultdict(set)
        frames = []
        for number, file in enumerate(files):
            partitions, dialect, lead = plan(file, blocksize), Dialect.of(b"", options), Lead()
            if len(files) > 1 and options.get("parse_dates"):
                _check_formats(file, Sample.of(file, SMALLEST_LEAD, options), formats)
            if len(partitions) > 1:
                start = sample_of(number)
                if start.frame is not None and (found := start.lead()):
                    dialect, lead = start.dialect, found
                else:
                    partitions = plan(file, None)
            texts = whole_lines(partitions, dialect.ending, lead.text)
            if options.get("skipfooter") and len(texts) > 1:
                # The last partition may be too short to hold the footer.
                texts[-2:] = [delayed(_join)(*texts[-2:], len(lead.text))]
            shared = delayed(_Parser(file.path, dialect, columns, lead), traverse=False)
            frames += [
                delayed(_Parser.parse)(shared, text, place == 0, place == len(texts) - 1)
                for place, text in enumerate(texts)
            ]
    # Dask would turn every object into text.
    with dask.config.set({"dataframe.convert-string": False} if columns.has_objects() else {}):
        frame: dask.dataframe.DataFrame = dask.dataframe.from_delayed(
            frames, columns.meta(options), verify_meta=False
        )
    return frame


def _checked(options: dict[str, Any], is_cut: bool) -> dict[str, Any]:
    for name, instead in _REFUSED.items():
        if options.get(name) is not None and options[name] is not False:
            raise ValueError(f"{name} does not work in partitions; {instead}")
    if options.get("compression") not in (None, False, "infer"):
        raise ValueError("compression does not apply to the content of an archive; leave it out")
    header, skipped = options.get("header"), options.get("skiprows")
    if isinstance(header, Iterable) and not isinstance(header, str):
        raise ValueError("header must be the number of one row; pass skiprows and names instead")
    if is_cut:
        check_can_be_cut(options.get("encoding") or "utf-8", given_ending(options) or "\n")
        if callable(skipped):
            raise ValueError("a partition cannot number its rows for skiprows; pass blocksize=None")
    options = {name: options[name] for name in options.keys() - {"compression", "memory_map"}}
    return options | ({"skiprows": set(skipped)} if isinstance(skipped, Iterable) else {})


def _first_with_rows(samples: Iterable[Sample]) -> Sample:
    """If no file has rows, it is one that has a header."""
    from pandas.errors import EmptyDataError

    bare = None
    for sample in samples:
        if sample.frame is not None:
            if len(sample.frame):
                return sample
            bare = bare or sample
    if bare is None:
        raise EmptyDataError("no file has a header or a row; pass names")
    return bare


def _check_formats(file: File, sample: Sample, earlier: dict[Any, set[str]]) -> None:
    """pandas guesses the order of day and month for each file, and one of two guesses is wrong."""
    if sample.frame is None:
        return
    for name, guess in sample.guessed_formats().items():
        swapped = "%d".join(part.replace("%d", "%m") for part in guess.split("%m"))
        if swapped != guess and swapped in earlier[name]:
            raise TorzError(
                f"the dates of {name!r} look like {guess} in {file.path!r}, but like {swapped} in"
                " an earlier file; pass date_format or dayfirst"
            )
        earlier[name].add(guess)


def _join(text: bytes, following: bytes, lead_length: int) -> bytes:
    return text + following[lead_length:]


@dataclass(frozen=True)
class _Parser:
    """Parses the partitions of one file, and checks that what was decided holds for each."""

    path: str
    dialect: Dialect
    columns: Columns
    lead: Lead

    def parse(self, text: bytes, is_first: bool, is_last: bool) -> Any:
        from pandas.errors import EmptyDataError

        try:
            frame = self._typed(text, is_last)
            self._check(text, frame, has_footer=is_last and not is_first)
        except EmptyDataError:
            return self.columns.empty
        except (OverflowError, TypeError, ValueError) as error:
            advice = ""
            if isinstance(error, OpenRowError):
                advice = " Pass blocksize=None to read each file as one partition."
            elif not is_first:
                advice = " If it starts at a line break in quotes, pass blocksize=None."
            reason = str(error).strip().rstrip(".")
            raise TorzError(
                f"cannot read a partition of {self.path!r}: {reason}.{advice}"
            ) from error
        if not is_first:
            frame = frame.iloc[self.lead.rows :]
            frame = frame if self.lead.has_index else frame.reset_index(drop=True)
        return frame

    def _typed(self, text: bytes, is_last: bool) -> Any:
        def read(**changes: Any) -> Any:
            method = self.dialect.read if is_last else self.dialect.read_cut
            frame = self.columns.order(method(text, **changes))
            return frame if len(frame) else self.columns.empty

        if self.dialect.engine == "c":
            # It is faster in chunks, which mostly agree on their types.
            dtype = self._dtype_with(self.columns.unclear_texts)
            with suppress(MisfitError):
                return self.columns.fit(read(low_memory=True, dtype=dtype))
        frame = read()
        with suppress(MisfitError):
            return self.columns.fit(frame)
        # In a later file, a column of text may look like numbers.
        texts = self.columns.texts
        if unlike := {name: dtype for name, dtype in texts.items() if frame[name].dtype != dtype}:
            frame = read(dtype=self._dtype_with(unlike))
        return self.columns.fit(frame)

    def _dtype_with(self, texts: dict[Any, Any]) -> Any:
        given = self.dialect.options.get("dtype")
        if given is None:
            return texts or None
        # Anything but a plain dict gives the type of every column.
        return texts | given if type(given) is dict else given

    def _check(self, text: bytes, frame: Any, has_footer: bool) -> None:
        for name in self.lead.undecided:
            if frame[name].notna().any():
                raise ValueError(
                    f"the start of the file has no date in {name!r} that shows their format."
                    " Pass date_format, or a larger sample"
                )
        if self.lead.hidden_kinds and self.lead.hidden_kinds != self.dialect.hidden_kinds(text):
            raise ValueError("pyarrow infers other types in it than at the start. Pass engine='c'")
        if has_footer and self.dialect.options.get("skipfooter") and len(frame) <= self.lead.rows:
            raise ValueError("skipfooter reaches beyond it. Pass a larger blocksize")
