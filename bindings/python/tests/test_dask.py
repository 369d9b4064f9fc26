"""Finding files and cutting them up, on one thread, where what is fetched can be counted."""

import errno
import os
import random
from pathlib import Path
from typing import Any

import fsspec
import pytest
import torz
import torz.dask
from fsspec.implementations.local import LocalFileSystem
from support import flipped, output, table, written
from torz.dask._files import new_part_name, new_staging_name

pytestmark = pytest.mark.usefixtures("one_thread")


@pytest.mark.parametrize("seed", range(12))
def test_every_line_comes_once_and_whole(seed: int) -> None:
    rng = random.Random(seed)
    lengths = [0, 1, 20, 511, 512, 1023, 1024, 5000]
    lines = [rng.choice("aä") * rng.choice(lengths) + "\n" for _ in range(seed * 3)]
    lines += ["no end" * 400] * (seed % 2)
    name = written("".join(lines).encode())
    for blocksize in (1, 2500, None):
        assert torz.dask.read_text(name, blocksize).compute() == lines


def test_each_block_is_fetched_once(monkeypatch: pytest.MonkeyPatch) -> None:
    bag = torz.dask.read_text(written(table(20_000)), "20KiB")
    fetched: list[int] = []
    cat_file = LocalFileSystem.cat_file

    def counted(system: Any, path: str, start: int, end: int) -> Any:
        fetched.append(end - start)
        return cat_file(system, path, start, end)

    monkeypatch.setattr(LocalFileSystem, "cat_file", counted)
    size = Path("a.torz").stat().st_size
    assert bag.count().compute() == 20_001
    assert size - 9 < sum(fetched) <= size
    fetched.clear()
    assert bag.to_delayed()[5].compute()
    assert bag.npartitions > 15 and sum(fetched) < 1.3 * size / bag.npartitions


def test_live_blocks_and_many_files_are_read_in_order() -> None:
    with torz.open("b.torz", "wt") as log:
        print("flushed", file=log, flush=True)
    written(b"first\n")
    assert torz.dask.read_text("*.torz").compute() == ["first\n", "flushed\n"]


def test_a_deduplicated_archive_is_read(command: str) -> None:
    content = table(5000) * 3
    Path("a").write_bytes(content)
    output(command, "--long", "--block-size=64K", "--parity=5%", "a")
    lines = torz.dask.read_text("a.torz", blocksize=70_000)
    assert lines.npartitions > 3
    assert "".join(lines.compute()).encode() == content


def test_a_bad_archive_is_named() -> None:
    archive = Path(written(table(900))).read_bytes()
    Path("a.torz").write_bytes(archive[:-1])
    with pytest.raises(torz.TruncatedError, match="a.torz"):
        torz.dask.read_text("a.torz")
    Path("a.torz").write_bytes(flipped(archive, 2000))
    with pytest.raises(torz.BadArchiveError, match="a.torz"):
        torz.dask.read_text("a.torz", 1).compute()
    with pytest.raises(FileNotFoundError):
        torz.dask.read_text("*.missing")
    with pytest.raises(ValueError, match="blocksize=None"):
        torz.dask.read_text("a.torz", encoding="utf-16-be")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp500", "gb18030", "koi8-r", "shift_jis"])
def test_text_is_cut_in_any_encoding_without_a_state(encoding: str) -> None:
    lines = [
        f"\ufeffстрока {row}\n".encode(encoding, "ignore").decode(encoding) for row in range(900)
    ]
    bag = torz.dask.read_text(written("".join(lines).encode(encoding)), 1, encoding=encoding)
    assert bag.compute() == lines and max(bag.map_partitions(lambda it: [len(it)])) < 300


@pytest.mark.parametrize("encoding", ["iso2022_kr", "iso2022_jp_2", "utf-7", "hz", "utf-16"])
def test_text_with_a_state_is_read_whole(encoding: str) -> None:
    lines = [f"строка {row}\n" for row in range(900)]
    name = written("".join(lines).encode(encoding))
    assert torz.dask.read_text(name, None, encoding=encoding).compute() == lines
    with pytest.raises(ValueError, match="blocksize=None"):
        torz.dask.read_text(name, encoding=encoding)


@pytest.mark.parametrize("url", ["logs", "logs/**", "logs/*/*", ["logs/day", "logs/*"]])
def test_unfinished_work_and_folder_markers_are_no_data(url: str | list[str]) -> None:
    Path("logs/day").mkdir(parents=True)
    written(b"line\n", "logs/day/a.torz")
    Path("logs", staging := new_staging_name()).mkdir()
    written(b"part\n", f"logs/{staging}/{new_part_name()}")
    written(b"of the command\n", "logs/.torz-01ab23")
    Path("logs/day_$folder$").touch()
    assert torz.dask.read_text(url).compute() == ["line\n"]
    assert len(torz.dask.compress(url, "out")) == 1


def test_an_empty_key_with_the_name_of_a_folder_is_no_data(tmp_path: Path) -> None:
    system = fsspec.filesystem("memory")
    system.pipe_file(f"{tmp_path}/day/a.torz", torz.compress(b"line\n"))
    system.pipe_file(f"{tmp_path}/day", b"")
    assert torz.dask.read_text(f"memory://{tmp_path}").compute() == ["line\n"]


def test_a_folder_that_cannot_be_listed_is_not_left_out(monkeypatch: pytest.MonkeyPatch) -> None:
    Path("logs", new_staging_name()).mkdir(parents=True)
    written(b"line\n", "logs/a.torz")
    scandir = os.scandir

    def only_the_top(path: str) -> Any:
        if not path.endswith("logs"):
            raise PermissionError(errno.EACCES, "Permission denied", path)
        return scandir(path)

    monkeypatch.setattr(os, "scandir", only_the_top)
    assert torz.dask.read_text("logs").compute() == ["line\n"]
    Path("logs/closed").mkdir()
    with pytest.raises(PermissionError, match="closed"):
        torz.dask.compress("logs", "out")
