"""The filter in h5py, and the plugin in HDF5's own tools."""

import pickle
import subprocess
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pytest
import torz
from support import examples, flipped, output, picture, python
from torz.hdf5 import FILTER_ID, Torz


def values(dataset: Any) -> tuple[int, ...]:
    return tuple(dataset.id.get_create_plist().get_filter_by_id(FILTER_ID)[1])


@pytest.mark.parametrize("dtype", ["<i4", ">i2", "f8"])
def test_a_chunk_has_its_hint(dtype: str) -> None:
    with h5py.File("a.h5", "w") as file:
        codec = pickle.loads(pickle.dumps(Torz(2)))
        dataset = file.create_dataset("a", data=picture(dtype), chunks=(64, 200), **codec)
        assert dataset.id.read_direct_chunk((0, 0)) == (0, torz.compress(picture(dtype)[:64], 2))
        assert values(file.create_dataset_like("b", dataset, chunks=(9, 1), **Torz()))[3:] == (9,)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (picture(np.dtype([("a", "u1"), ("b", "f8")])), {}),
        (picture("S6"), {}),
        (picture("?"), {}),
        (picture("c8"), {}),
        (picture("g"), {}),
        (picture("u2", (3,) * 7), {"chunks": (3,) * 7}),
        (picture(), {"shuffle": True, "fletcher32": True}),
    ],
)
def test_datasets_come_back(data: Any, options: dict[str, Any]) -> None:
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("a", data=data, **options, **Torz())
    with h5py.File("a.h5") as file:
        assert np.array_equal(file["a"], data)
        assert file["a"].id.get_chunk_info(0).filter_mask == 0
        assert "shuffle" not in options or values(file["a"]) == (3,)


def test_damage_and_a_wrong_level_are_errors() -> None:
    with h5py.File("a.h5", "w") as file:
        dataset = file.create_dataset("a", (96, 200), "i4", chunks=(96, 200), **Torz())
        dataset.id.write_direct_chunk((0, 0), flipped(torz.compress(picture()), 99))
        with pytest.raises(OSError, match="filter"):
            dataset[:]
        with pytest.raises(ValueError, match="create dataset"):
            file.create_dataset("b", (9,), "i4", compression=FILTER_ID, compression_opts=(10,))


def test_the_plugin_serves_the_tools_and_h5py(home: dict[str, str]) -> None:
    with h5py.File("plain.h5", "w") as file:
        file.create_dataset("a", data=picture(), chunks=(64, 200))
    dump = output("bash", "-euc", examples("docs/c.md", "sh")[2], env=home).decode()
    assert f"FILTER_ID {FILTER_ID}" in dump and f"{picture()[-1, -1]}\n" in dump
    with h5py.File("packed.h5") as file:
        assert values(file["a"]) == (3, 1, 4, 64, 200)
        assert np.array_equal(file["a"], picture())
    assert subprocess.run(["h5dump", "packed.h5"], capture_output=True).returncode != 0

    program = f"""
import h5py
data = h5py.File("packed.h5")["a"][:]
file = h5py.File("copy.h5", "w")
copy = file.create_dataset("a", data=data, chunks=(64, 200), compression={FILTER_ID})
print(copy.id.get_create_plist().get_filter(0)[2], data.sum())
"""
    plugins = {"HDF5_PLUGIN_PATH": str(Path(home["HOME"], ".local/lib/hdf5/plugin"))}
    assert python(program, env={**home, **plugins}) == f"(3, 1, 4, 64, 200) {picture().sum()}"
