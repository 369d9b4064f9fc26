"""Dask on a cluster of processes, with local files and an S3 server, all on loopback."""

import functools
import inspect
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import fsspec
import fsspec.asyn
import pytest
import torz
import torz.dask
from distributed import Client, LocalCluster
from support import noise, output, table
from torz.dask._compress import _Staging

LOOPBACK = "127.0.0.1"
ROWS = 60_000


class Store(NamedTuple):
    url: str
    options: dict[str, Any]

    @property
    def system(self) -> Any:
        return fsspec.url_to_fs(self.url, **self.options)[0]

    def names(self) -> list[str]:
        self.system.invalidate_cache()
        return sorted(Path(path).name for path in self.system.find(self.url))


@pytest.fixture(scope="module")
def client() -> Iterator[Client]:
    options: dict[str, Any] = {"host": LOOPBACK, "dashboard_address": f"{LOOPBACK}:0"}
    with LocalCluster(n_workers=3, threads_per_worker=1, **options) as cluster:
        with Client(cluster) as client:
            yield client


def free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server((LOOPBACK, 0))) for _ in range(count)]
        return [server.getsockname()[1] for server in servers]


@pytest.fixture(scope="module")
def s3(tmp_path_factory: pytest.TempPathFactory) -> Iterator[dict[str, Any]]:
    """The storage options for a SeaweedFS with the bucket `data`."""
    if not shutil.which("weed"):
        if os.environ.get("TORZ_REQUIRE_S3"):
            pytest.fail("SeaweedFS is not installed")
        pytest.skip("SeaweedFS is not installed")
    folder = tmp_path_factory.mktemp("seaweedfs")
    credentials = [{"accessKey": "tester", "secretKey": "not-a-secret"}]
    user = {"name": "tester", "credentials": credentials, "actions": ["Admin", "Read", "Write"]}
    (folder / "s3.json").write_text(json.dumps({"identities": [user]}))
    names = [
        f"{it}.port{kind}" for it in ("s3", "master", "volume", "filer") for kind in ("", ".grpc")
    ]
    ports = free_ports(len(names))
    flags = [f"-{name}={port}" for name, port in zip(names, ports, strict=True)]
    flags += [f"-ip={LOOPBACK}", f"-ip.bind={LOOPBACK}", "-dir=.", "-s3", "-s3.config=s3.json"]
    flags += ["-master.volumeSizeLimitMB=64", "-master.telemetry=false", "-s3.port.iceberg=0"]
    options = {
        "key": "tester",
        "secret": "not-a-secret",
        "endpoint_url": f"http://{LOOPBACK}:{ports[0]}",
        "client_kwargs": {"region_name": "us-east-1"},
    }
    with open(folder / "log", "wb") as log:
        server = subprocess.Popen(["weed", "server", *flags], cwd=folder, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + 120
        while not is_ready(ports[0], options):
            assert server.poll() is None and time.monotonic() < deadline, (
                folder / "log"
            ).read_text()
            time.sleep(0.3)
        yield options
    finally:
        server.kill()
        server.wait()


def is_ready(port: int, options: dict[str, Any]) -> bool:
    try:
        socket.create_connection((LOOPBACK, port)).close()
        system = fsspec.filesystem("s3", **options)
        system.makedirs("data", exist_ok=True)
        system.pipe("data/probe", b"ready")
    except OSError:
        return False
    return True


@pytest.fixture(params=["file", "s3"])
def store(request: pytest.FixtureRequest, tmp_path: Path) -> Store:
    """A folder with `table.csv` in it."""
    if request.param == "s3":
        store = Store(f"s3://data/{uuid.uuid4().hex}", request.getfixturevalue("s3"))
    else:
        (tmp_path / "store").mkdir()
        store = Store(f"file://{tmp_path}/store", {})
    store.system.pipe(f"{store.url}/table.csv", table(ROWS))
    return store


def compress(store: Store) -> str:
    source, target = f"{store.url}/table.csv", f"{store.url}/table.csv.torz"
    return torz.dask.compress(source, target, part_size="100kB", storage_options=store.options)[0]


def set_trap(name: str, call: int, mark: Path | None) -> None:
    """Runs in a worker, and arms the task `name` from its call number `call` on.

    When such a call has done its work, it kills the worker, unless `mark` shows that one has died
    already. With no `mark` it raises an error.
    """
    method, calls = getattr(_Staging, name), iter(range(1 << 30))

    def trapped(*arguments: Any) -> Any:
        result = method(*arguments)
        if next(calls) >= call:
            if mark is None:
                raise OSError("the disk is on fire")
            if not mark.exists():
                mark.touch()
                os.kill(os.getpid(), signal.SIGKILL)
        return result

    setattr(_Staging, name, functools.wraps(method)(trapped))


def remove_trap(name: str) -> None:
    setattr(_Staging, name, inspect.unwrap(getattr(_Staging, name)))


def trap(client: Client, name: str, call: int, mark: Path | None) -> None:
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    client.wait_for_workers(3)
    client.run(set_trap, name, call, mark)


def test_a_file_is_compressed_and_read_back(client: Client, store: Store, command: str) -> None:
    url = compress(store)
    assert store.names() == ["table.csv", "table.csv.torz"]
    assert output(command, "-d", input=store.system.cat(url)) == table(ROWS)
    bag = torz.dask.read_text(url, "200kB", storage_options=store.options)
    assert bag.npartitions > 3 and "".join(bag.compute()).encode() == table(ROWS)
    frame = torz.dask.read_csv(f"{store.url}/*.torz", "200kB", storage_options=store.options)
    assert list(frame.row.compute()) == list(range(ROWS))


@pytest.mark.parametrize(("name", "call"), [("compress", 1), ("join", 0)])
def test_a_killed_worker_costs_no_bytes(
    client: Client, store: Store, tmp_path: Path, name: str, call: int
) -> None:
    trap(client, name, call, tmp_path / "killed")
    url = compress(store)
    assert (tmp_path / "killed").exists()
    assert torz.decompress(store.system.cat(url)) == table(ROWS)
    assert store.names() == ["table.csv", "table.csv.torz"]


def test_a_failed_job_leaves_no_target(client: Client, store: Store) -> None:
    trap(client, "compress", 2, None)
    with pytest.raises(OSError, match="on fire"):
        compress(store)
    deadline = time.monotonic() + 60
    # Tasks that were still running remove their own parts.
    while store.names() != ["table.csv"]:
        assert time.monotonic() < deadline, store.names()
        time.sleep(0.1)
    client.run(remove_trap, "compress")


@pytest.mark.usefixtures("one_thread")
@pytest.mark.parametrize("store", ["s3"], indirect=True)
def test_folder_markers_and_brackets_on_s3(store: Store) -> None:
    folder = f"{store.url}/run[1]"
    torz.dask.compress(f"{store.url}/*", folder, storage_options=store.options)
    assert store.names() == ["table.csv", "table.csv.torz"]
    for marker in (f"{folder}/", f"{folder}/empty/"):
        store.system.call_s3("put_object", Bucket="data", Key=marker.removeprefix("s3://data/"))
    for url in (folder, f"{store.url}/run*/**"):
        assert len(torz.dask.read_csv(url, storage_options=store.options)) == ROWS


@pytest.mark.usefixtures("one_thread")
@pytest.mark.parametrize("store", ["s3"], indirect=True)
def test_a_large_archive_is_joined_within_the_limits_of_s3(
    store: Store, monkeypatch: pytest.MonkeyPatch
) -> None:
    """It is scaled down to an upload of two parts, of which the client would make three."""
    options = {**store.options, "default_block_size": 5 << 20, "fixed_upload_size": True}
    monkeypatch.setattr("torz.dask._stores._MOST_UPLOAD_PARTS", 2)
    monkeypatch.setattr("s3fs.core.MANAGED_COPY_THRESHOLD", 0)
    system, calls = type(store.system), list[str]()
    call_s3 = system._call_s3

    async def counted(self: Any, method: str, *arguments: Any, **named: Any) -> Any:
        calls.append(method)
        return await call_s3(self, method, *arguments, **named)

    monkeypatch.setattr(system, "_call_s3", counted)
    monkeypatch.setattr(system, "call_s3", fsspec.asyn.sync_wrapper(counted))
    Path("noise").write_bytes(content := noise(11 << 20))
    [url] = torz.dask.compress("noise", f"{store.url}/a", part_size="4MiB", target_options=options)
    assert (calls.count("upload_part"), calls.count("upload_part_copy")) == (2, 2)
    assert torz.decompress(store.system.cat(url)) == content

    calls.clear()
    monkeypatch.setattr("torz.dask._stores._LARGEST_UPLOAD_PART", 5 << 20)
    with pytest.raises(torz.TorzError, match="S3 takes at most"):
        torz.dask.compress("noise", f"{store.url}/b", part_size="4MiB", target_options=options)
    assert "upload_part" not in calls and store.names() == ["a", "table.csv"]
