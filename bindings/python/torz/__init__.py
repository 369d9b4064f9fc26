"""A SIMD archiver that finds the structure of its input by itself.

`compress` and `decompress` work in memory, and `open` on files. The modules `zarr`, `numcodecs`,
`hdf5` and `dask` each need the extra of the same name.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from . import _fsspec
from ._errors import BadArchiveError, LimitError, TorzError, TruncatedError
from ._file import TorzFile, open
from ._memory import compress, content_length, decompress
from ._native import VERSION as _VERSION

if TYPE_CHECKING:
    from . import dask as dask
    from . import hdf5 as hdf5
    from . import numcodecs as numcodecs
    from . import zarr as zarr

__version__ = _VERSION
__all__ = [
    "BadArchiveError",
    "LimitError",
    "TorzError",
    "TorzFile",
    "TruncatedError",
    "compress",
    "content_length",
    "decompress",
    "open",
]


def __getattr__(name: str) -> ModuleType:
    if name not in ("dask", "hdf5", "numcodecs", "zarr"):
        raise AttributeError(f"module 'torz' has no attribute {name!r}")
    return importlib.import_module(f"torz.{name}")


_fsspec.register()
