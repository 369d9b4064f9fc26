"""Archives as a bag of lines."""

import io

import dask.bag
from dask.delayed import delayed

from ._encodings import after_start, check_can_be_cut
from ._files import StorageOptions, Urls, find
from ._partitions import plan, whole_lines


def read_text(
    path: Urls,
    blocksize: int | str | None = "64MiB",
    *,
    encoding: str = "utf-8",
    errors: str = "strict",
    storage_options: StorageOptions = None,
) -> dask.bag.Bag:
    """Returns the lines of one or more archives, with their line ends, as `torz.open` reads them.

    `path` is a URL, a pattern, a folder or a list of those. A partition has about `blocksize`
    bytes of text, and at least one block. With None, each archive is one partition.
    """
    if blocksize is not None:
        check_can_be_cut(encoding, "\n")
    later = after_start(encoding)
    ending = "\n".encode(later)
    partitions = [
        delayed(_decode, pure=True)(text, later if number else encoding, errors)
        for file in find(path, storage_options)
        for number, text in enumerate(whole_lines(plan(file, blocksize), ending))
    ]
    bag: dask.bag.Bag = dask.bag.from_delayed(partitions)
    return bag


def _decode(text: bytes, encoding: str, errors: str) -> list[str]:
    return io.TextIOWrapper(io.BytesIO(text), encoding, errors).readlines()
