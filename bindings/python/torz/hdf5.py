"""torz as a filter of HDF5. Importing this module lets h5py write and read it."""

from ._errors import needing
from ._memory import DEFAULT_LEVEL
from ._native import HDF5_FILTER_ID, Options, hdf5_filter_address

with needing("hdf5"):
    import h5py

__all__ = ["FILTER_ID", "Torz"]

FILTER_ID = HDF5_FILTER_ID
"""From the range that the HDF Group leaves unregistered."""


class Torz(h5py.filters.FilterRefBase):  # type: ignore[misc]  # h5py has no annotations
    """Makes each chunk one archive, with the dataset's type and chunk shape as its layout.

    Use it as `create_dataset(..., **Torz())`. `level` is from 1 to 9.
    """

    filter_id = FILTER_ID

    def __init__(self, level: int = DEFAULT_LEVEL) -> None:
        Options(level)
        self.filter_options = (int(level),)

    def __repr__(self) -> str:
        return f"Torz(level={self.filter_options[0]})"


h5py.h5z.register_filter(hdf5_filter_address())
