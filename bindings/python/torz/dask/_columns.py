"""The columns and types that all partitions of a data frame share."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

# What a message calls a column of the index, which has no name.
_INDEX = "the index"


def columns_of(frame: Any) -> Iterator[tuple[Any, Any]]:
    """The name and the values of each column, and then those of the index."""
    yield from frame.items()
    for level in range(frame.index.nlevels):
        yield _INDEX, frame.index.get_level_values(level)


def kind_of(column: Any) -> str:
    """The type of a column, with that of its values where the dtype does not tell it."""
    from pandas.api.types import infer_dtype

    if column.dtype == "category":
        return f"category of {column.dtype.categories.inferred_type}"
    if column.dtype == object:
        return "object" if column.isna().all() else f"object of {infer_dtype(column)}"
    return str(column.dtype)


class MisfitError(ValueError):
    """The values of a partition need another type than their column has."""


@dataclass(frozen=True)
class Columns:
    # A frame with no rows.
    empty: Any
    # As `columns_of` orders them. None stands for any objects.
    kinds: tuple[str | None, ...]
    # The dtype of each column that holds the text of its fields.
    texts: dict[Any, Any]
    # Those of them with gaps or numbers, of which a run of rows may not look like text.
    unclear_texts: dict[Any, Any]

    @classmethod
    def of(cls, sample: Any, options: dict[str, Any], is_all: bool) -> Columns:
        """`is_all` says that no row follows those of `sample`."""
        import pandas

        if not is_all:
            # Dates that are all missing have a coarser unit than any date that is parsed.
            parsed = pandas.to_datetime(["2000-01-01"]).dtype
            for name, column in list(sample.items()):
                if column.dtype == "datetime64[s]" and column.isna().all():
                    sample = sample.astype({name: parsed})
        converted = _named(options.get("converters"), sample)
        dates = _named(options.get("parse_dates"), sample)
        kinds, texts, unclear = [], {}, {}
        for name, column in columns_of(sample):
            kind = kind_of(column)
            is_any = kind == "object" or (column.dtype == object and name in converted)
            kinds.append(None if is_any else kind)
            if name is not _INDEX and name not in converted | dates and _is_text(column):
                texts[name] = column.dtype
                if column.hasnans or column.str.match(r"\W*\d").any():
                    unclear[name] = column.dtype
        return cls(sample.iloc[:0].copy(), tuple(kinds), texts, unclear)

    def meta(self, options: dict[str, Any]) -> Any:
        """The empty frame for Dask, which may rely only on categories that `dtype` lists."""
        from dask.dataframe.utils import clear_known_categories

        given = options.get("dtype")
        types = given.values() if isinstance(given, dict) else [given]
        listed = [dtype for dtype in types if getattr(dtype, "categories", None) is not None]
        unknown = [
            name
            for name, dtype in self.empty.dtypes.items()
            if dtype == "category" and dtype not in listed
        ]
        return clear_known_categories(self.empty, unknown)

    def has_objects(self) -> bool:
        """Whether a column holds objects other than text."""
        return any(
            column.dtype == object and kind != "object of string"
            for (_, column), kind in zip(columns_of(self.empty), self.kinds, strict=True)
        )

    def order(self, frame: Any) -> Any:
        """`frame` with its columns in the shared order."""
        names = self.empty.columns
        if frame.columns.equals(names):
            return frame
        if set(frame.columns) != set(names):
            raise ValueError(
                f"it has other columns than the first file: {list(frame.columns)}."
                " Pass usecols to read those that all files have, or names if they have no header"
            )
        return frame[names]

    def fit(self, frame: Any) -> Any:
        """`frame` with the shared types, if that changes no value."""
        if frame.index.nlevels != self.empty.index.nlevels:
            raise ValueError("its rows have other fields than those of the first file")
        casts = {}
        for (name, column), (_, shared), kind in zip(
            columns_of(frame), columns_of(self.empty), self.kinds, strict=True
        ):
            if (column.dtype == object) if kind is None else (kind_of(column) == kind):
                continue
            if name is _INDEX or not _widens(column, shared, kind):
                raise MisfitError(
                    f"{name if name is _INDEX else repr(name)} is {kind_of(column)} here, but"
                    f" {kind or 'object'} at the start of the first file. Name its type in dtype,"
                    " or pass a larger sample"
                )
            casts[name] = shared.dtype
        return frame.astype(casts) if casts else frame


def _named(option: Any, frame: Any) -> set[Any]:
    """The columns that an option lists, by their names or by their places."""
    keys = set(option) if isinstance(option, dict | list) else set()
    return {name for place, name in enumerate(frame.columns) if keys & {name, place}}


def _is_text(column: Any) -> bool:
    from pandas.api.types import is_string_dtype

    return column.dtype != "category" and bool(is_string_dtype(column.dropna()))


def _widens(column: Any, shared: Any, kind: str | None) -> bool:
    """Whether the values of `column` keep their meaning in the type of `shared`."""
    import pandas

    if column.isna().all():
        return shared.dtype not in ("int64", "uint64", "bool")
    if kind is None:
        return _is_text(column)
    if column.dtype == bool:
        return kind == "object of boolean"
    letters = {column.dtype.kind, shared.dtype.kind}
    is_alike = letters <= set("iuf") or letters == {"M"}
    return is_alike and bool(pandas.concat([shared, column.iloc[:0]]).dtype == shared.dtype)
