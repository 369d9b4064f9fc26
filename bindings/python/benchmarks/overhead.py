"""What Python adds to a call on 1 MiB, and what a second Python thread gains, as a Markdown table.

Give it the path of the shared libtorz, and files. The library's own time is that of libtorz with
a context and buffers that exist. The two take turns, and each keeps its best time.
"""

import ctypes
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import torz
from common import Work, best_times, print_table

LENGTH = 1 << 20
RUNS = 40
# Threads are timed on this many calls each.
CALLS = 40


def factor(one: Work, other: Work, runs: int) -> float:
    """The best time of `one` over that of `other`."""
    ones, others = best_times([one, other], runs)
    return ones / others


def gain_of_a_thread(work: Work) -> float:
    def repeat(_: object = None) -> None:
        for _ in range(CALLS):
            work()

    with ThreadPoolExecutor(2) as pool:
        return 2 * factor(repeat, lambda: list(pool.map(repeat, range(2))), 3)


def main() -> None:
    library = ctypes.CDLL(sys.argv[1])
    library.TORZ_createCCtx.restype = library.TORZ_createDCtx.restype = ctypes.c_void_p
    contexts = [ctypes.c_void_p(it()) for it in (library.TORZ_createCCtx, library.TORZ_createDCtx)]
    room = ctypes.create_string_buffer(2 * LENGTH)
    rows: dict[str, list[tuple[float, float]]] = {"compress": [], "decompress": []}
    for path in map(Path, sys.argv[2:]):
        content = path.read_bytes()[:LENGTH]
        archive = torz.compress(content)
        for name, function, context, data, result in (
            ("compress", library.TORZ_compress2, contexts[0], content, archive),
            ("decompress", library.TORZ_decompressDCtx, contexts[1], archive, content),
        ):
            sizes = [ctypes.c_size_t(len(it)) for it in (room, data)]
            in_c = partial(function, context, room, sizes[0], data, sizes[1])
            if in_c() != len(result):
                raise SystemExit(f"libtorz and the package disagree on {path}")
            in_python = partial(getattr(torz, name), data)
            rows[name].append((factor(in_python, in_c, RUNS), gain_of_a_thread(in_python)))
    print_table(
        ["call", "time over that of libtorz", "speed of two threads over one"],
        (
            [f"`{name}`", *(f"{geometric_mean(it):.2f}" for it in zip(*pairs, strict=True))]
            for name, pairs in rows.items()
        ),
    )


if __name__ == "__main__":
    main()
