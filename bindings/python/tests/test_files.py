"""`torz.open`, and fsspec on top of it."""

import gzip
import io
import mmap
import os
import pickle
import random
import subprocess
import tarfile
from pathlib import Path
from typing import Any

import fsspec
import numpy as np
import pytest
import torz
from support import flipped, noise, output, picture, python, table

PATH = Path("data.torz")


class Counted(io.BytesIO):
    count = 0

    def read(self, size: int | None = -1, /) -> bytes:
        part = super().read(size)
        self.count += len(part)
        return part


def test_reading_and_seeking_agree_with_gzip() -> None:
    with torz.open(PATH, "wb", block_size=4096) as file:
        file.write(table(3000))
    ours, theirs = torz.open(PATH), gzip.open(io.BytesIO(gzip.compress(table(3000))))
    rng, end = random.Random(1), len(table(3000))
    calls: list[tuple[Any, ...]] = [("readline",), ("read", 20_000), ("tell",)]
    for _ in range(100):
        step = rng.randrange(9000)
        calls += [("seek", rng.randrange(end + 99)), ("readline",), ("seek", step - 4500, 1)]
        calls += [("read", step), ("tell",), ("seek", -step, 2), ("readlines",), ("rewind",)]
    for name, *arguments in calls:
        assert getattr(ours, name)(*arguments) == getattr(theirs, name)(*arguments), name


@pytest.mark.parametrize("newline", [None, "", "\r\n"])
def test_text_and_appending_agree_with_gzip(newline: str | None) -> None:
    lines = []
    modules: list[Any] = [gzip, torz]
    for module in modules:
        for mode in ("xt", "at"):
            with module.open(module.__name__, mode, 2, "latin-1", newline=newline) as file:
                file.write("väst\nöst\r\nsyd")
        with module.open(module.__name__, "rt", encoding="latin-1", newline=newline) as file:
            lines.append(list(file))
        with pytest.raises(FileExistsError):
            module.open(module.__name__, "x")
    assert lines[0] == lines[1]


def test_closing_text_gives_the_archive_of_one_call() -> None:
    PATH.write_bytes(noise(99_999))
    with torz.open(PATH, "wt", encoding="utf-8") as file:
        file.writelines(table(9000).decode().splitlines(keepends=True))
    with fsspec.open("inferred.torz", "wt", compression="infer", encoding="utf-8") as file:
        file.write(table(9000).decode())
    assert PATH.read_bytes() == Path("inferred.torz").read_bytes() == torz.compress(table(9000))
    with fsspec.open(PATH, compression="infer") as file:
        assert file.read() == table(9000)


def test_a_seek_reads_only_the_index_and_one_block() -> None:
    source = Counted()
    source.write(b"something before")
    with torz.open(source, "wb", block_size=1 << 16) as file:
        file.write(noise(8 << 20))
    source.seek(16)
    with torz.open(source) as file:
        file.seek(5 << 20)
        assert file.read(9) == noise(8 << 20)[5 << 20 :][:9]
    assert source.count < 100_000 and not source.closed


def test_other_libraries_take_it_for_a_file() -> None:
    with torz.open(PATH, "wb") as file:
        np.save(file, picture())
    assert (np.load(torz.open(PATH)) == picture()).all()
    with torz.open("tar.torz", "wb") as file, tarfile.open(fileobj=file, mode="w") as tar:
        tar.add(PATH)
    with tarfile.open(fileobj=torz.open("tar.torz")) as tar:
        assert tar.getnames() == [PATH.name]


def test_nothing_goes_around_the_codec(command: str) -> None:
    for mode in ("wb", "wt"):
        sink: Any = torz.open(PATH, mode)
        with sink:
            with pytest.raises(OSError):
                picture().tofile(sink)
            with pytest.raises(io.UnsupportedOperation):
                subprocess.run([command, "--version"], stdout=sink, check=True)
        assert torz.open(PATH).read() == b""
    for mode in ("rb", "rt"):
        with pytest.raises(OSError):
            np.fromfile(torz.open(PATH, mode), "u1")
        with pytest.raises(io.UnsupportedOperation):
            mmap.mmap(torz.open(PATH, mode).fileno(), 0, prot=mmap.PROT_READ)


@pytest.mark.parametrize("seeks", [False, True])
def test_a_live_log_is_read_as_it_grows(seeks: bool) -> None:
    with torz.open(PATH, "wb") as log, torz.open(PATH) as reader:
        for number in range(3):
            log.write(b"line %d\n" % number)
            log.flush()
            if seeks and number == 0:
                reader.seek(0, 2)
                reader.rewind()
                assert reader.peek(1)
            assert reader.readline() == b"line %d\n" % number
            with pytest.raises(torz.TruncatedError):
                reader.readline()


def test_a_flush_gets_through_a_pipe() -> None:
    ends = os.pipe()
    with open(ends[0], "rb") as source, open(ends[1], "wb") as sink, torz.open(sink, "w") as log:
        reader = torz.open(source)
        log.write(b"first\n")
        log.flush()
        assert reader.readline() == b"first\n" and not reader.seekable()


def test_appending_mends_a_log_and_keeps_other_writers_out(command: str) -> None:
    crash = "print(1, file=log, flush=True); os._exit(0)"
    python(f"import os, torz; log = torz.open('{PATH}', 'at'); {crash}")
    with torz.open(PATH, "ab") as log:
        log.write(b"2\n")
        for mode in "aw":
            with pytest.raises(torz.TorzError, match="locked") as caught:
                torz.open(PATH, mode)
            assert isinstance(caught.value.__cause__, BlockingIOError)
        other = subprocess.run([command, "--append", "-o", PATH], input=b"", capture_output=True)
        assert b"locked" in other.stderr
    assert output(command, "-dc", PATH) == b"1\n2\n"


def test_a_tree_comes_with_its_additions(command: str) -> None:
    for name in "ab":
        Path(name).write_text(name)
        output(command, "-a", "--append", name, "-o", "tree.torz")
    with torz.open("tree.torz") as file, tarfile.open(fileobj=file, mode="r|") as tar:
        assert [member.name for member in tar] == ["a", "b"]
    tree = Path("tree.torz").read_bytes()
    with pytest.raises(torz.TorzError, match="is a tree"):
        torz.open("tree.torz", "a")
    assert Path("tree.torz").read_bytes() == tree


def test_a_full_pipe_that_does_not_block_is_an_error() -> None:
    ends = os.pipe()
    os.set_blocking(ends[1], False)
    with io.FileIO(ends[0]), io.FileIO(ends[1], "w") as pipe:
        with pytest.raises(BlockingIOError), torz.open(pipe, "w") as file:
            file.write(noise(2 << 20))


def test_appending_to_something_else_leaves_it_alone() -> None:
    PATH.write_bytes(table(9))
    with pytest.raises(torz.BadArchiveError, match="not a torz archive"):
        torz.open(PATH, "a")
    assert PATH.read_bytes() == table(9)


def test_damage_comes_after_the_blocks_before_it() -> None:
    archive = (
        torz.compress(b"one\n") + flipped(torz.compress(table(99)), 90) + torz.compress(b"end")
    )
    file = torz.open(io.BytesIO(archive))
    assert file.readline() == b"one\n"
    with pytest.raises(torz.BadArchiveError, match="damaged"):
        file.readline()
    file.seek(-3, 2)
    assert file.read() == b"end"
    with pytest.raises(EOFError):
        torz.open(io.BytesIO()).read()


def test_a_failed_write_is_never_followed_by_an_end() -> None:
    class Full(io.BytesIO):
        failures = 1

        def write(self, data: Any, /) -> int:
            self.failures -= 1
            if self.failures == 0:
                raise OSError(28, "full")
            return super().write(data)

    file = torz.open(Full(), "wb", block_size=1024)
    with pytest.raises(OSError, match="full"):
        file.write(noise(1 << 17))
    with pytest.raises(torz.TorzError, match="already failed"):
        file.write(b"more")
    with pytest.raises(torz.TorzError):
        file.close()
    assert file.closed


def test_an_error_of_the_file_comes_through_a_seek() -> None:
    class Failing(io.BytesIO):
        def read(self, size: int | None = -1, /) -> bytes:
            raise InterruptedError from KeyError("why")

    with pytest.raises(InterruptedError) as caught:
        torz.open(Failing(torz.compress(b"abc"))).seek(1)
    assert isinstance(caught.value.__cause__, KeyError)


def test_a_fork_shares_neither_a_readers_place_nor_a_writers_archive() -> None:
    PATH.write_bytes(torz.compress(noise(9 << 20)))
    program = f"""
import os, random, torz
content = random.Random(1).randbytes(9 << 20)
reader, writer = torz.open("{PATH}"), torz.open("new.torz", "wb", threads=2, block_size=1 << 16)
writer.write(reader.read(1 << 20))
if os.fork() == 0:
    assert reader.read() == content[1 << 20 :]
    assert torz.decompress(torz.compress(content, threads=2)) == content
    try:
        writer.write(b"child")
    except torz.TorzError:
        writer.close()
        print("refused")
    raise SystemExit
assert os.wait()[1] == 0
writer.write(reader.read())
writer.close()
print(torz.open("new.torz").read() == content)
"""
    assert python(program) == "refused\nTrue"


def test_misuse_is_refused() -> None:
    for mode in ("", "rw", "r+", "rbt", "wtt"):
        with pytest.raises(ValueError, match="mode"):
            torz.open(PATH, mode)
    with pytest.raises(ValueError, match="level"):
        torz.open(PATH, "w", compresslevel=10)
    with pytest.raises(ValueError, match="text mode"):
        torz.open(PATH, "w", encoding="ascii")
    assert not PATH.exists()
    with torz.open(PATH, "w") as file:
        assert file.seek(3) == 3
        with pytest.raises(io.UnsupportedOperation):
            file.read()
        with pytest.raises(TypeError, match="pickle"):
            pickle.dumps(file)
    with pytest.raises(ValueError, match="closed"):
        file.write(b"late")
    assert torz.open(PATH).read() == bytes(3)
