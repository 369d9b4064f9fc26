"""What the benchmarks share: the arrays of a corpus, timing, and Markdown tables."""

import csv
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

LAYOUTS = Path(__file__).resolve().parents[3] / "benches/layouts.tsv"

Array = npt.NDArray[Any]
Work = Callable[[], object]


class Result(NamedTuple):
    """Bytes and seconds, or the factors between two results."""

    size: float
    compress: float
    decompress: float

    def over(self, other: "Result") -> "Result":
        return Result(*(mine / theirs for mine, theirs in zip(self, other, strict=True)))


def arrays(paths: Iterable[Path]) -> Iterator[tuple[Path, Array]]:
    """The array of each `.npy` file and of each file that LAYOUTS names, in this CPU's order."""
    with LAYOUTS.open(encoding="utf-8") as file:
        layouts = {row["file"]: row for row in csv.DictReader(file, delimiter="\t")}
    for path in paths:
        if layout := layouts.get(path.name):
            shape = tuple(map(int, layout["shape"].split(",")))
            data = np.fromfile(
                path, layout["dtype"], math.prod(shape), offset=int(layout["header"])
            )
            data = data.reshape(shape)
        elif path.suffix == ".npy":
            data = np.load(path)
        else:
            continue
        yield path, np.ascontiguousarray(data, data.dtype.newbyteorder("="))


def keep_to_one_core() -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def best_times(works: list[Work], runs: int) -> list[float]:
    """The works take turns, so that a busy spell hits them all."""

    def seconds(work: Work) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    rounds = [[seconds(work) for work in works] for _ in range(runs)]
    return list(map(min, zip(*rounds, strict=True)))


def quoted(path: Path) -> str:
    """A name that cannot break out of its table cell."""
    return (
        "`" + "".join(it if it.isprintable() and it not in "`|" else "?" for it in path.name) + "`"
    )


def summary(gains: dict[Path, Result]) -> list[object]:
    """The count, the three geometric means, and the file on which the size gains least."""
    means = (f"{geometric_mean(it):.2f}" for it in zip(*gains.values(), strict=True))
    worst = min(gains, key=lambda path: gains[path].size)
    return [len(gains), *means, f"{gains[worst].size:.2f} {quoted(worst)}"]


def print_table(heading: list[str], rows: Iterable[list[object]]) -> None:
    lines: list[Iterable[object]] = [heading, ["---"] * len(heading), *rows]
    for line in lines:
        print("|", " | ".join(map(str, line)), "|")
