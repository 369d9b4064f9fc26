"""torz beside Parquet, pcodec and Blosc2, in memory on one core, as a Markdown table.

Give it files: it takes the arrays and the CSV tables among them. torz gets only their bytes. Each
rival gets typed columns or the size of an element, and the best of several settings. Neither that
choice, nor parsing or printing CSV, nor gathering columns counts in its time.
"""

import io
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import blosc2
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import torz
from common import Array, Result, arrays, best_times, keep_to_one_core, print_table, summary
from pcodec import ChunkConfig, standalone

RUNS = 5
ZSTD_LEVEL = 3
# A last axis up to this long may be channels, which are then also tried as columns.
MOST_CHANNELS = 128


class Codec(NamedTuple):
    """A codec with its input."""

    compress: Callable[[], list[bytes]]
    decompress: Callable[[list[bytes]], Any]
    is_restored: Callable[[Any], bool]

    def size(self) -> int:
        return sum(map(len, self.compress()))


def with_torz(content: bytes) -> Codec:
    return Codec(
        lambda: [torz.compress(content)], lambda parts: torz.decompress(parts[0]), content.__eq__
    )


def with_pcodec(columns: list[Array], texts: list[bytes]) -> Codec:
    """`texts` are the dictionaries of the columns of strings, which go to zstd."""
    config, zstd = ChunkConfig(enable_8_bit=True), pa.Codec("zstd", ZSTD_LEVEL)

    def compress() -> list[bytes]:
        numbers = [standalone.simple_compress(column, config) for column in columns]
        return numbers + [zstd.compress(text, asbytes=True) for text in texts]

    def decompress(parts: list[bytes]) -> list[Any]:
        numbers = list(map(standalone.simple_decompress, parts[: len(columns)]))
        return numbers + list(map(zstd.decompress, parts[len(columns) :], map(len, texts)))

    expected = [column.tobytes() for column in columns] + texts
    return Codec(compress, decompress, lambda found: list(map(bytes, found)) == expected)


def parquet_with(table: pa.Table, encodings: dict[str, str | None]) -> Codec:
    """An encoding of None is a dictionary."""

    def compress() -> list[bytes]:
        file = io.BytesIO()
        pq.write_table(
            table,
            file,
            compression="zstd",
            compression_level=ZSTD_LEVEL,
            use_dictionary=[name for name, it in encodings.items() if not it],
            column_encoding={name: it for name, it in encodings.items() if it},
            write_statistics=False,
        )
        return [file.getvalue()]

    return Codec(
        compress,
        lambda parts: pq.ParquetFile(pa.BufferReader(parts[0])).read(use_threads=False),
        lambda found: bool(found.cast(table.schema).equals(table)),
    )


def with_parquet(table: pa.Table) -> Codec:
    def best_encoding(name: str) -> str | None:
        kind, choices = table[name].type, [None, "PLAIN"]
        if pa.types.is_string(kind):
            choices += ["DELTA_BYTE_ARRAY"]
        elif pa.types.is_floating(kind):
            choices += ["BYTE_STREAM_SPLIT"]
        elif pa.types.is_integer(kind) or pa.types.is_temporal(kind):
            choices += ["BYTE_STREAM_SPLIT", "DELTA_BINARY_PACKED"]
        return min(choices, key=lambda it: parquet_with(table.select([name]), {name: it}).size())

    return parquet_with(table, {name: best_encoding(name) for name in table.column_names})


def with_blosc2(content: bytes, element: int, filters: list[Any]) -> Codec:
    settings = {
        "codec": blosc2.Codec.ZSTD,
        # Blosc2 turns its level 2 into zstd's level 3.
        "clevel": 2,
        "typesize": element,
        "filters": filters,
        # With 0, each filter takes the size of an element.
        "filters_meta": [0] * len(filters),
        "nthreads": 1,
    }
    return Codec(
        lambda: [blosc2.compress2(content, **settings)],
        lambda parts: blosc2.decompress2(parts[0], nthreads=1),
        content.__eq__,
    )


def rivals_on_array(data: Array) -> dict[str, Codec]:
    elements = {data.itemsize}
    if data.dtype.names:
        views = [[data[name].flatten() for name in data.dtype.names]]
    else:
        views = [[data.ravel()]]
        if data.ndim > 1 and data.shape[-1] <= MOST_CHANNELS:
            views.append([data[..., at].flatten() for at in range(data.shape[-1])])
            elements.add(data.itemsize * data.shape[-1])
    # Blosc2 keeps the size of an element in one byte.
    elements = {element for element in elements if element < 256} or {1}
    shuffle, delta = blosc2.Filter.SHUFFLE, blosc2.Filter.BYTEDELTA
    candidates = {
        "Parquet": [
            with_parquet(pa.table(it, names=list(map(str, range(len(it)))))) for it in views
        ],
        "pcodec": [with_pcodec(columns, []) for columns in views],
        "Blosc2": [
            with_blosc2(data.tobytes(), element, filters)
            for element in elements
            for filters in ([shuffle], [shuffle, delta], [blosc2.Filter.BITSHUFFLE])
        ],
    }
    return {name: min(codecs, key=Codec.size) for name, codecs in candidates.items()}


def rivals_on_table(path: Path) -> dict[str, Codec]:
    table = pyarrow.csv.read_csv(path).combine_chunks()
    columns, texts = [], []
    for column in (it.chunk(0) for it in table.columns):
        if pa.types.is_string(column.type):
            column = column.dictionary_encode()
            texts.append("\n".join(column.dictionary.to_pylist()).encode())
            column = column.indices
        # A missing number becomes NaN.
        numbers = column.to_numpy(zero_copy_only=False)
        columns.append(numbers.view(np.int64) if numbers.dtype.kind in "Mm" else numbers)
    return {"Parquet": with_parquet(table), "pcodec": with_pcodec(columns, texts)}


def measure(codecs: list[Codec]) -> list[Result]:
    archives = [codec.compress() for codec in codecs]
    works: list[Callable[[], object]] = []
    for codec, parts in zip(codecs, archives, strict=True):
        if not codec.is_restored(codec.decompress(parts)):
            raise SystemExit("a codec does not restore its input")
        works += [codec.compress, partial(codec.decompress, parts)]
    times = iter(best_times(works, RUNS))
    return [Result(sum(map(len, parts)), next(times), next(times)) for parts in archives]


def contests(paths: list[Path]) -> Iterator[tuple[str, Path, bytes, dict[str, Codec]]]:
    for path, data in arrays(paths):
        yield "arrays", path, data.tobytes(), rivals_on_array(data)
    for path in paths:
        if path.suffix == ".csv":
            yield "CSV tables", path, path.read_bytes(), rivals_on_table(path)


def main() -> None:
    keep_to_one_core()
    gains: dict[tuple[str, str], dict[Path, Result]] = defaultdict(dict)
    for kind, path, content, rivals in contests(list(map(Path, sys.argv[1:]))):
        ours, *others = measure([with_torz(content), *rivals.values()])
        for rival, theirs in zip(rivals, others, strict=True):
            gains[kind, rival][path] = theirs.over(ours)
    packages = ", ".join(f"{it} {version(it)}" for it in ("pyarrow", "pcodec", "blosc2"))
    print(f"{packages}; best of {RUNS} runs:\n")
    heading = ["data", "rival", "files", "smaller", "faster to compress", "faster to decompress"]
    print_table([*heading, "worst size"], ([*key, *summary(it)] for key, it in gains.items()))


if __name__ == "__main__":
    main()
