"""Sizes and speeds through Zarr, in chunks of about 1 MiB, as a Markdown table.

Give it `.npy` files. The store is in memory, the codecs take turns on one core, and each keeps its
best time.
"""

import math
import os
import sys
import time
import warnings
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
import zarr
from torz.zarr import TorzCodec
from zarr.codecs import BloscCodec, ZstdCodec
from zarr.codecs.numcodecs import PCodec
from zarr.storage import MemoryStore

CHUNK = 1 << 20
RUNS = 9


class Result(NamedTuple):
    size: float
    write: float
    read: float


def codecs(dtype: np.dtype[Any]) -> dict[str, dict[str, Any]]:
    blosc = BloscCodec(cname="zstd", clevel=3, shuffle="shuffle", typesize=dtype.itemsize)
    found: dict[str, dict[str, Any]] = {
        "torz": {"compressors": TorzCodec()},
        "zstd": {"compressors": ZstdCodec(level=3)},
        "Blosc": {"compressors": blosc},
    }
    # The codec of numcodecs takes no single bytes.
    if dtype.itemsize > 1:
        found["pcodec"] = {"serializer": PCodec(), "compressors": None}
    return found


def chunks(data: Any) -> tuple[int, ...]:
    """Whole rows or slices, as many as divide the array into equal chunks of at most 1 MiB."""
    rows = max(1, CHUNK // (data.nbytes // len(data)))
    return (math.ceil(len(data) / math.ceil(len(data) / rows)), *data.shape[1:])


def run(data: Any, options: dict[str, Any]) -> Result:
    array = zarr.create_array(
        MemoryStore(), shape=data.shape, dtype=data.dtype, chunks=chunks(data), **options
    )
    start = time.perf_counter()
    array[...] = data
    middle = time.perf_counter()
    restored = array[...]
    end = time.perf_counter()
    if np.asarray(restored).tobytes() != data.tobytes():
        raise SystemExit(f"{options} does not restore the array")
    return Result(array.nbytes_stored(), middle - start, end - middle)


def best(data: Any) -> dict[str, Result]:
    rounds = [
        {name: run(data, options) for name, options in codecs(data.dtype).items()}
        for _ in range(RUNS)
    ]
    return {
        name: Result(*map(min, zip(*(each[name] for each in rounds), strict=True)))
        for name in rounds[0]
    }


def main() -> None:
    warnings.filterwarnings("ignore", "Numcodecs codecs are not in the Zarr version 3")
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    rivals = ("zstd", "Blosc", "pcodec")
    factors: dict[str, list[list[float]]] = {rival: [] for rival in rivals}
    print(
        "| array | type and shape |",
        *(f"smaller than {it} |" for it in rivals),
        "reads as fast as zstd |",
    )
    print("| --- " * 6 + "|")
    for path in map(Path, sys.argv[1:]):
        data = np.load(path)
        results, cells = best(data), []
        for rival in rivals:
            if rival in results:
                factors[rival].append(list(np.divide(results[rival], results["torz"])))
            cells.append(f"{factors[rival][-1][0]:.2f} |" if rival in results else "|")
        shape = " × ".join(map(str, data.shape))
        print(
            f"| `{path.stem}` | {data.dtype}, {shape} |", *cells, f"{factors['zstd'][-1][2]:.2f} |"
        )
    print("\n| torz against | arrays | smaller | faster to write | faster to read |")
    print("| --- " * 5 + "|")
    for rival, rows in factors.items():
        means = (f"{geometric_mean(column):.2f} |" for column in zip(*rows, strict=True))
        print(f"| {rival} | {len(rows)} |", *means)


if __name__ == "__main__":
    main()
