"""Sizes and speeds through Zarr, in chunks of about 1 MiB, as a Markdown table.

Give it files. The store is in memory, the codecs take turns on one core, and each keeps its best
time.
"""

import math
import sys
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from common import Array, Result, arrays, best_times, keep_to_one_core, print_table, quoted, summary
from torz.zarr import TorzCodec
from zarr.codecs import BloscCodec, ZstdCodec
from zarr.codecs.numcodecs import PCodec
from zarr.storage import MemoryStore

CHUNK = 1 << 20
RUNS = 9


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


def chunks(data: Array) -> tuple[int, ...]:
    """Whole rows or slices, as many as divide the array into equal chunks of at most 1 MiB."""
    rows = max(1, CHUNK // (data.nbytes // len(data)))
    return (math.ceil(len(data) / math.ceil(len(data) / rows)), *data.shape[1:])


def run(data: Array, options: dict[str, Any]) -> Result:
    array = zarr.create_array(
        MemoryStore(), shape=data.shape, dtype=data.dtype, chunks=chunks(data), **options
    )
    times = best_times([lambda: array.set_basic_selection(..., data), lambda: array[...]], 1)
    if np.asarray(array[...]).tobytes() != data.tobytes():
        raise SystemExit(f"{options} does not restore the array")
    return Result(array.nbytes_stored(), *times)


def best(data: Array) -> dict[str, Result]:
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
    keep_to_one_core()
    gains: dict[str, dict[Path, Result]] = defaultdict(dict)
    for path, data in arrays(map(Path, sys.argv[1:])):
        # Zarr 3 has no standard for records.
        if not data.dtype.names:
            results = best(data)
            ours = results.pop("torz")
            for rival, theirs in results.items():
                gains[rival][path] = theirs.over(ours)

    def slowest(files: dict[Path, Result]) -> str:
        path = min(files, key=lambda path: files[path].decompress)
        return f"{files[path].decompress:.2f} {quoted(path)}"

    print(f"Zarr {zarr.__version__}, best of {RUNS} runs:\n")
    heading = ["rival", "arrays", "smaller", "faster to write", "faster to read"]
    rows = ([rival, *summary(files), slowest(files)] for rival, files in gains.items())
    print_table([*heading, "worst size", "worst speed to read"], rows)


if __name__ == "__main__":
    main()
