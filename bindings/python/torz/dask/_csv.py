"""Archives of CSV as a data frame."""

from __future__ import annotations

import csv
import io
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dask.delayed import delayed

from .._errors import TorzError
from .._file import TorzFile
from ._files import File, Ranges, StorageOptions, Urls, byte_count, find
from ._partitions import check_encoding, plan, whole_lines

if TYPE_CHECKING:
    import dask.dataframe

_UNSUPPORTED = ("chunksize", "compression", "index_col", "iterator", "nrows", "skipfooter")
# These say how to cut the top of a file into fields, and not what to make of the values.
_OF_HEADER = (
    "comment", "delimiter", "dialect", "doublequote", "encoding", "encoding_errors", "engine",
    "escapechar", "header", "lineterminator", "names", "quotechar", "quoting", "sep",
    "skip_blank_lines", "skipinitialspace", "skiprows",
)  # fmt: skip


def read_csv(
    path: Urls,
    blocksize: int | str | None = "64MiB",
    *,
    sample: int | str = "256KiB",
    storage_options: StorageOptions = None,
    **options: Any,
) -> dask.dataframe.DataFrame:
    """Returns the rows of one or more archives of CSV. `options` go to `pandas.read_csv`.

    `path` and `blocksize` are as for `read_text`. The types of the columns come from the first
    `sample` bytes, unless `dtype` gives them. A line break in quotes is read rightly, or raises
    `TorzError` if a partition ends at it. `blocksize=None` reads any such file.
    """
    import dask.dataframe
    from dask.dataframe.utils import clear_known_categories

    for name in _UNSUPPORTED:
        if options.get(name) is not None and options[name] is not False:
            raise ValueError(f"{name} does not work in partitions")
    for name in ("header", "skiprows"):
        if not isinstance(options.get(name), int | str | None):
            raise ValueError(f"{name} must be a number of rows")
    if blocksize is not None:
        check_encoding(options.get("encoding"))
    ending = _ending(options)
    files = find(path, storage_options)
    tops = [_top(file, byte_count(sample), ending, options) for file in files]
    meta = clear_known_categories(_read(tops[0], options).iloc[:0])

    frames = []
    for file, top in zip(files, tops, strict=True):
        of_header = {name: options[name] for name in _OF_HEADER if name in options}
        names = list(_read(top, {**of_header, "nrows": 0}).columns)
        later = {**options, "header": None, "names": names, "skiprows": None}
        texts = whole_lines(plan(file, blocksize), ending)
        for number, text in enumerate(texts):
            parser = _Parser(file.path, later if number else options, meta, len(texts) > 1)
            frames.append(delayed(parser)(text))
    frame: dask.dataframe.DataFrame = dask.dataframe.from_delayed(frames, meta, verify_meta=False)
    return frame


def _read(text: bytes, options: dict[str, Any]) -> Any:
    import pandas

    return pandas.read_csv(io.BytesIO(text), **options)


def _ending(options: dict[str, Any]) -> bytes:
    return str(options.get("lineterminator") or "\n").encode()


def _quote(options: dict[str, Any]) -> bytes:
    return str(options.get("quotechar") or '"').encode()


def _has_open_quote(text: bytes, options: dict[str, Any]) -> bool:
    quote = _quote(options)
    if options.get("quoting") == csv.QUOTE_NONE:
        return False
    if escape := (options.get("escapechar") or "").encode():
        text = text.replace(escape + escape, b"").replace(escape + quote, b"")
    return text.count(quote) % 2 == 1


def _top(file: File, size: int, ending: bytes, options: dict[str, Any]) -> bytes:
    """The whole rows among about the first `size` bytes."""
    with TorzFile(Ranges(file)) as content:
        top = content.read(size)
        while (more := content.read(size)) and ending not in top:
            top += more
    if not more:
        return top
    whole = cut = top[: top.rfind(ending) + 1]
    while cut and _has_open_quote(cut, options):
        cut = cut[: cut.rfind(ending, 0, cut.rfind(_quote(options))) + 1]
    return cut or whole


@dataclass(frozen=True)
class _Parser:
    path: str
    options: dict[str, Any]
    meta: Any
    has_neighbours: bool

    def __call__(self, text: bytes) -> Any:
        if self.has_neighbours and _has_open_quote(text, self.options):
            raise TorzError(
                f"{self.path!r} has a line break in quotes where a partition ends, or a lone quote."
                " Pass blocksize=None to read each file as one partition."
            )
        if not text:
            return self.meta
        if self.has_neighbours and (skipped := self.options.get("skiprows")):
            if text.count(_ending(self.options)) < skipped:
                raise TorzError(f"skiprows reaches past the first partition of {self.path!r}")
        try:
            frame = _read(text, {**self.options, "dtype": self._types()})
        except (OverflowError, TypeError, ValueError) as error:
            raise TorzError(
                f"a partition of {self.path!r} does not fit the start of the first file: {error}."
                " If a column needs a wider type, name it in dtype."
            ) from error
        if list(frame.columns) != list(self.meta.columns):
            raise TorzError(f"{self.path!r} has other columns than the first file")
        return frame if len(frame) else self.meta

    def _types(self) -> Any:
        """Those of the sample, so that every partition has the same."""
        given = self.options.get("dtype")
        if given is not None and not isinstance(given, dict):
            return given
        converted = self.options.get("converters") or {}
        sampled = {
            name: dtype
            for name, dtype in self.meta.dtypes.items()
            if dtype.kind not in "mM" and name not in converted
        }
        return sampled | (given or {})
