"""Reading and writing archives on many machines. Paths are fsspec URLs."""

from .._errors import needing

with needing("dask"):
    from ._compress import compress
    from ._csv import read_csv
    from ._text import read_text

__all__ = ["compress", "read_csv", "read_text"]
