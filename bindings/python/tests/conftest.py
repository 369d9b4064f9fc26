"""Fixtures. The tests run against the installed wheel; scripts/test sets everything up."""

import json
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

import dask.config
import pytest
from support import ROOT

# The S3 client must ask no address but that of the tests' own server.
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def one_thread() -> Iterator[None]:
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture(scope="session")
def command() -> str:
    """The torz command."""
    build = ["cargo", "test", "--no-run", "--test=cli", "--message-format=json"]
    log = subprocess.run(build, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
    built = (json.loads(line).get("executable") for line in log.splitlines())
    return str(next(path for path in built if path and Path(path).name == "torz"))


@pytest.fixture(scope="session")
def home(tmp_path_factory: pytest.TempPathFactory) -> dict[str, str]:
    """An environment with libtorz and the HDF5 plugin, as docs/c.md installs them."""
    folder = tmp_path_factory.mktemp("home")
    prefix = folder / ".local"
    subprocess.run(
        ["make", "-C", ROOT / "bindings", "install", f"PREFIX={prefix}", "PROFILE=dev"], check=True
    )
    return {
        **os.environ,
        "HOME": str(folder),
        "PKG_CONFIG_PATH": str(prefix / "lib/pkgconfig"),
        "LD_LIBRARY_PATH": str(prefix / "lib"),
    }
