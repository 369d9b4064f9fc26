"""The codecs for Zarr 3 and Zarr 2."""

import os
import pickle
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import torz
import zarr
from support import ROOT, flipped, picture, python
from torz.numcodecs import Torz
from torz.zarr import TorzCodec
from zarr.codecs import Crc32cCodec, TransposeCodec


def created(data: Any, **options: Any) -> Any:
    array = zarr.create_array("a", shape=data.shape, dtype=data.dtype, **options)
    array[...] = data
    return array


@pytest.mark.parametrize(
    ("options", "chunk"),
    [
        ({"compressors": TorzCodec(2)}, "c/0/0"),
        ({"compressors": Torz(2), "zarr_format": 2}, "0.0"),
    ],
)
def test_a_chunk_has_its_hint_and_opens_with_no_import(options: dict[str, Any], chunk: str) -> None:
    array = created(picture(), chunks=(64, 200), **options)
    assert Path("a", chunk).read_bytes() == torz.compress(picture()[:64], 2)
    assert python("import zarr; print(zarr.open_array('a')[:].sum())") == str(picture().sum())
    assert (pickle.loads(pickle.dumps(array))[:] == picture()).all()
    Path("a", chunk).write_bytes(flipped(Path("a", chunk).read_bytes(), 99))
    with pytest.raises(torz.BadArchiveError):
        array[:]


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (picture(), {"chunks": (16, 100), "shards": (48, 200)}),
        (picture(">f8"), {"chunks": (50, 77)}),
        (picture("M8[s]"), {}),
        (picture("T")[:9], {}),
        (picture(), {"filters": TransposeCodec(order=(1, 0))}),
        (picture(), {"compressors": (Crc32cCodec(), TorzCodec())}),
        (np.array(2.5), {}),
        (picture(), {"compressors": Torz(), "zarr_format": 2, "order": "F"}),
    ],
)
def test_arrays_come_back(data: Any, options: dict[str, Any]) -> None:
    created(data, **{"compressors": TorzCodec(), **options})
    assert np.array_equal(zarr.open_array("a")[...], data)


def test_zarr_2_itself_finds_the_codec() -> None:
    """scripts/test installs it apart, since it cannot lie beside Zarr 3."""
    program = """
import numpy as np, numcodecs, zarr
data = np.arange(60_000.0).reshape(300, 200)
for order in "CF":
    codec = numcodecs.get_codec({"id": "torz", "level": 1})
    zarr.array(data, chunks=(128, 200), store=order, compressor=codec, order=order)
    assert (zarr.open(order)[:] == data).all() and (zarr.open(order)[:128] == data[:128]).all()
print(zarr.__version__)
"""
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "target/zarr2")}
    assert python(program, env=environment).startswith("2.")


def test_a_chunk_of_the_wrong_length_or_level_is_refused() -> None:
    with pytest.raises(torz.BadArchiveError, match="3 bytes"):
        Torz().decode(torz.compress(b"abc"), bytearray(4))
    for codec in (Torz, TorzCodec):
        with pytest.raises(ValueError, match="level"):
            codec(10)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("wrap", [np.asarray, memoryview, pickle.PickleBuffer])
def test_numcodecs_keeps_the_order_of_memory(order: Any, wrap: Any) -> None:
    data = np.asarray(picture(shape=(5, 6, 7)), order=order)
    chunk, restored = Torz().encode(wrap(data)), np.empty_like(data)
    assert Torz().decode(chunk) == data.tobytes("A")
    Torz().decode(chunk, wrap(restored))
    assert (restored == data).all()
