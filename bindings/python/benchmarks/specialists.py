"""Sizes beside the codecs that are made for one kind of file, as a Markdown table.

Give it files: it takes sound (.wav), photographs (.ppm) and lidar points (.las). It needs the
commands `flac` and `cjxl`.
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import laspy
import torz
from common import print_table, quoted


def run(*command: str | Path) -> None:
    subprocess.run(command, check=True, capture_output=True)


# By the suffix of the input: the codec's name, the suffix of its output, and how to write that.
SPECIALISTS: dict[str, tuple[str, str, Callable[[Path, Path], None]]] = {
    ".wav": (
        "FLAC, `flac -8`",
        ".flac",
        lambda one, to: run("flac", "-8", "--no-padding", "-o", to, one),
    ),
    ".ppm": ("JPEG XL, `cjxl -d 0`", ".jxl", lambda one, to: run("cjxl", "-d", "0", one, to)),
    ".las": ("LAZ, by lazrs", ".laz", lambda one, to: laspy.read(one).write(to)),
}


def row(path: Path) -> list[object]:
    name, suffix, write = SPECIALISTS[path.suffix]
    with tempfile.TemporaryDirectory() as scratch:
        target = Path(scratch, "output" + suffix)
        write(path.resolve(), target)
        size = target.stat().st_size
    ours = (len(torz.compress(path.read_bytes(), level)) for level in (3, 9))
    return [quoted(path), name, *(f"{size / it:.2f}" for it in ours)]


def main() -> None:
    paths = (path for path in map(Path, sys.argv[1:]) if path.suffix in SPECIALISTS)
    print_table(["file", "rival", "smaller at level 3", "smaller at level 9"], map(row, paths))


if __name__ == "__main__":
    main()
