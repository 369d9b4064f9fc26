"""`torz.dask.compress` on one thread, where each step can be watched and spoilt."""

import os
import stat
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import dask.config
import fsspec
import pytest
import torz
import torz.dask
from fsspec.implementations.local import LocalFileSystem
from support import flipped, output, table
from torz.dask._compress import _Staging
from torz.dask._stores import RemoteStore

pytestmark = pytest.mark.usefixtures("one_thread")


@pytest.fixture(autouse=True)
def _source() -> Iterator[None]:
    umask = os.umask(0o022)
    Path("source").write_bytes(table(9000))
    yield
    os.umask(umask)


@pytest.fixture(params=["file", "memory"])
def folder(request: pytest.FixtureRequest, tmp_path: Path) -> str:
    """A URL that looks like a pattern."""
    return f"{request.param}://{tmp_path}/{uuid.uuid4().hex}/run[1]?"


def names_in(url: str) -> list[str]:
    system, path = fsspec.url_to_fs(url)
    return [Path(name).name for name in system.find(path, withdirs=True) if name != path]


def before_join(monkeypatch: pytest.MonkeyPatch, action: Callable[[Any, list[Any]], Any]) -> None:
    """`action` gets the file system and the list of parts."""
    join = _Staging.join

    def watched(staging: _Staging, file: Any, parts: list[Any], target: str) -> None:
        action(staging.store.system, parts)
        join(staging, file, parts, target)

    monkeypatch.setattr(_Staging, "join", watched)


def mode(path: str | Path) -> int:
    return stat.S_IMODE(os.stat(path).st_mode)


def test_a_folder_becomes_archives_that_the_command_reads(command: str) -> None:
    Path("in/deep").mkdir(parents=True)
    contents = {"empty": b"", "deep/table.csv": table(9000)}
    for name, content in contents.items():
        Path("in", name).write_bytes(content)
    assert len(torz.dask.compress("in", "out", part_size=50_000)) == 2
    for name, content in contents.items():
        assert output(command, "-dc", f"out/{name}.torz") == content
    assert sorted(path.name for path in Path("out").iterdir()) == ["deep", "empty.torz"]
    with pytest.raises(FileExistsError):
        torz.dask.compress("in/e*", "out")
    with pytest.raises(ValueError, match="both"):
        torz.dask.compress("in/empty", "in/empty", overwrite=True)


def test_a_source_that_changes_fails_the_job_and_keeps_the_old_target(
    monkeypatch: pytest.MonkeyPatch,
) -> None:
    Path("target").write_bytes(b"old")
    cat_file = LocalFileSystem.cat_file

    def growing(system: Any, path: str, start: int, end: int) -> Any:
        with open("source", "ab") as source:
            source.write(b"more")
        return cat_file(system, path, start, end)

    monkeypatch.setattr(LocalFileSystem, "cat_file", growing)
    with pytest.raises(torz.TorzError, match="changed"):
        torz.dask.compress("source", "target", part_size=50_000, overwrite=True)
    assert sorted(path.name for path in Path().iterdir()) == ["source", "target"]
    assert Path("target").read_bytes() == b"old"


def test_a_source_is_not_replaced_through_a_link() -> None:
    Path("link").symlink_to("source")
    with pytest.raises(ValueError, match="both"):
        torz.dask.compress("link", "source", overwrite=True)


def test_parts_are_removed_under_any_name(folder: str) -> None:
    torz.dask.compress("source", f"{folder}/a.torz", part_size=50_000)
    assert names_in(folder) == ["a.torz"]


SPOILERS: dict[str, Callable[[Any, list[Any]], Any]] = {
    "lost": lambda _, parts: parts.pop(1),
    "lost at the end": lambda _, parts: parts.pop(),
    "doubled": lambda _, parts: parts.insert(1, parts[1]),
    "swapped": lambda _, parts: parts.reverse(),
    "removed": lambda system, parts: system.rm_file(parts[1].path),
    "damaged": lambda system, parts: system.pipe_file(
        parts[1].path, flipped(system.cat_file(parts[1].path), 500)
    ),
}


@pytest.mark.parametrize("spoiler", SPOILERS)
def test_a_spoilt_part_fails_the_job_and_leaves_nothing(
    monkeypatch: pytest.MonkeyPatch, folder: str, spoiler: str
) -> None:
    before_join(monkeypatch, SPOILERS[spoiler])
    with pytest.raises((torz.TorzError, FileNotFoundError)):
        torz.dask.compress("source", f"{folder}/a.torz", part_size=50_000)
    assert names_in(folder) == []


def test_a_task_that_outlasts_a_failed_job_removes_its_part(
    monkeypatch: pytest.MonkeyPatch,
) -> None:
    url, create = f"memory://{uuid.uuid4().hex}", RemoteStore.create
    has_started, has_failed = threading.Event(), threading.Event()

    def late(store: RemoteStore, path: str, size: int) -> Any:
        if size == 2 * 100_000:
            has_started.set()
            assert has_failed.wait(60)
        elif size:
            assert has_started.wait(60)
            raise OSError("the disk is on fire")
        return create(store, path, size)

    monkeypatch.setattr(RemoteStore, "create", late)
    with ThreadPoolExecutor(2) as pool, dask.config.set(scheduler="threads", pool=pool):
        with pytest.raises(OSError, match="on fire"):
            torz.dask.compress("source", f"{url}/a.torz", part_size=100_000)
        has_failed.set()
    assert names_in(url) == []


def test_a_target_that_appears_meanwhile_is_kept(
    monkeypatch: pytest.MonkeyPatch, folder: str
) -> None:
    system, path = fsspec.url_to_fs(f"{folder}/a.torz")
    before_join(monkeypatch, lambda *_: system.pipe_file(path, b"theirs"))
    with pytest.raises(FileExistsError, match="overwrite"):
        torz.dask.compress("source", f"{folder}/a.torz")
    assert system.cat_file(path) == b"theirs" and names_in(folder) == ["a.torz"]


def test_a_live_log_is_not_replaced_under_its_writer() -> None:
    with torz.open("log.torz", "wt") as log:
        print("before", file=log, flush=True)
        with pytest.raises((torz.TorzError, OSError), match="writ"):
            torz.dask.compress("source", "log.torz", overwrite=True)
        print("after", file=log)
    assert torz.decompress(Path("log.torz").read_bytes()) == b"before\nafter\n"
    torz.dask.compress("source", "log.torz", overwrite=True)
    assert torz.decompress(Path("log.torz").read_bytes()) == table(9000)


@pytest.mark.parametrize(("of_source", "of_folder"), [(0o600, 0o700), (0o644, 0o755)])
def test_all_is_private_until_it_is_shared_like_the_source(
    monkeypatch: pytest.MonkeyPatch, of_source: int, of_folder: int
) -> None:
    os.chmod(".", 0o1777)
    os.chmod("source", of_source)
    seen: set[int] = set()
    before_join(monkeypatch, lambda *_: seen.update(map(mode, Path("new/deep").glob("**/*"))))
    torz.dask.compress("source", "new/deep/a.torz", part_size=50_000)
    assert seen == {0o600, 0o700}
    assert (mode("new/deep/a.torz"), mode("new/deep"), mode("new")) == (of_source, *[of_folder] * 2)


def test_a_private_folder_stays_private() -> None:
    for name, bits in {"in": 0o755, "in/open": 0o755, "in/closed": 0o700}.items():
        Path(name).mkdir(bits)
        Path(name, "file").touch()
    torz.dask.compress("in", "out")
    assert [mode(name) for name in ("out", "out/open", "out/closed")] == [0o755, 0o755, 0o700]


def test_a_source_that_lies_elsewhere_counts_as_private() -> None:
    url = f"memory://{uuid.uuid4().hex}"
    fsspec.filesystem("memory").pipe_file(url, b"secret")
    torz.dask.compress(url, "out/a.torz")
    assert (mode("out"), mode("out/a.torz")) == (0o700, 0o600)


def test_the_mask_of_an_acl_is_not_given_to_the_group() -> None:
    os.chmod("source", 0o600)
    output("setfacl", "--modify", "user:12345:r", "source")
    torz.dask.compress("source", "a.torz")
    assert b"\ngroup::---\n" in output("getfacl", "a.torz") and mode("a.torz") & 0o007 == 0


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file to any group")
def test_the_archive_has_the_group_of_the_source() -> None:
    os.chown("source", -1, 12345)
    os.chmod("source", 0o640)
    torz.dask.compress("source", "a.torz")
    assert (os.stat("a.torz").st_gid, mode("a.torz")) == (12345, 0o640)
