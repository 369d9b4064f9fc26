"""What a layout gains on arrays in chunks of up to 64 KiB, as a Markdown table.

Give it the torz command, and files. It runs `--bench` on each array, with and without the layout.
"""

import json
import math
import subprocess
import sys
from pathlib import Path

from common import Array, Result, arrays, keep_to_one_core, print_table, summary

CHUNK = 64 << 10
RUNS = 7


def chunk_shape(data: Array) -> tuple[int, ...]:
    """Whole slices if two fit a chunk, and otherwise whole rows."""
    axes = data.shape[1:]
    while 2 * math.prod(axes) * data.itemsize > CHUNK:
        axes = axes[1:]
    return (CHUNK // (math.prod(axes) * data.itemsize), *axes)


def gain(command: str, data: Array, flags: list[str]) -> Result:
    """The factors over libzstd."""
    words = [command, "--bench", "--json", "-T1", "-3", f"--runs={RUNS}", *flags, "-"]
    report = json.loads(subprocess.check_output(words, input=data.tobytes()))
    ours, theirs = (
        Result(it["ratio"], it["compress_mb_per_s"], it["decompress_mb_per_s"])
        for it in report["total"]["results"][:2]
    )
    return ours.over(theirs)


def main() -> None:
    keep_to_one_core()
    gains: dict[str, dict[Path, Result]] = {"found by torz": {}, "given": {}}
    for path, data in arrays(map(Path, sys.argv[2:])):
        shape = chunk_shape(data)
        fields = [data.dtype[name] for name in data.dtype.names or ()] or [data.dtype]
        chunks = [f"--chunk-size={math.prod(shape) * data.itemsize}"]
        hint = [
            "--layout=" + ",".join(f"{it.kind}{8 * it.itemsize}" for it in fields),
            "--shape=" + ",".join(map(str, shape)),
        ]
        gains["found by torz"][path] = gain(sys.argv[1], data, chunks)
        gains["given"][path] = gain(sys.argv[1], data, chunks + hint)
    print_table(
        ["layout", "arrays", "smaller", "faster to compress", "faster to decompress", "worst size"],
        ([name, *summary(files)] for name, files in gains.items()),
    )


if __name__ == "__main__":
    main()
