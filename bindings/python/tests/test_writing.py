"""Mode "a" and `flush`: through a path, a file object and fsspec alike."""

import errno
import io
import os
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import Any

import fsspec
import pandas as pd
import pytest
import torz
from support import flipped, noise, output, table

PATH = Path("log.torz")


def through_file(mode: str) -> Callable[[], AbstractContextManager[Any]]:
    def opened() -> AbstractContextManager[Any]:
        return torz.open(_FILES.enter_context(open(PATH, mode)), "a")

    return opened


_FILES = ExitStack()
APPENDERS: dict[str, Callable[[], AbstractContextManager[Any]]] = {
    "path": lambda: torz.open(PATH, "a"),
    "file": through_file("ab"),
    "file at its start": through_file("r+b"),
    "fsspec": lambda: fsspec.open(str(PATH), "ab", compression="infer"),
}
each_way = pytest.mark.parametrize("append", APPENDERS.values(), ids=APPENDERS)


def teardown_function() -> None:
    _FILES.close()


def torn(content: bytes) -> bytes:
    """What a crash leaves after `content` was flushed."""
    buffer = io.BytesIO()
    with torz.open(buffer, "w") as file:
        file.write(content)
        file.flush()
        return buffer.getvalue() + b"\x05"


@each_way
def test_a_torn_log_is_mended_locked_and_flushed(append: Callable[[], Any]) -> None:
    PATH.write_bytes(torn(b"one\n"))
    with append() as file:
        file.write(b"two\n")
        file.flush()
        with torz.open(PATH) as reader:
            assert reader.read(8) == b"one\ntwo\n"
        with pytest.raises(torz.TorzError, match="locked"):
            torz.open(PATH, "a")
    assert torz.decompress(PATH.read_bytes()) == b"one\ntwo\n"


@each_way
def test_an_addition_is_the_one_that_the_command_makes(
    append: Callable[[], Any], command: str
) -> None:
    Path("log").write_bytes(noise(70_000) * 3)
    output(command, "--long", "--parity", "9%", "log")
    Path("other.torz").write_bytes(PATH.read_bytes())
    output(command, "--append", "log", "-o", "other.torz")
    with append() as file:
        file.write(Path("log").read_bytes())
    whole = PATH.read_bytes()
    assert whole == Path("other.torz").read_bytes() and len(whole) < 170_000
    PATH.write_bytes(flipped(whole, len(whole) - 30_000))
    output(command, "--repair", PATH)
    assert PATH.read_bytes() == whole


@each_way
def test_a_tree_or_another_file_is_left_alone(append: Callable[[], Any], command: str) -> None:
    os.mkdir("log")
    for before in output(command, "-c", "log"), b"plain text":
        PATH.write_bytes(before)
        with pytest.raises(torz.TorzError), append():
            pass
        assert PATH.read_bytes() == before


def test_an_archive_that_is_no_file_is_continued_or_refused(command: str) -> None:
    Path("log").write_bytes(table(3000))
    before = output(command, "-c", "--parity", "9%", "log")
    PATH.write_bytes(before)
    with torz.open(PATH, "a") as file:
        file.write(b"more")

    buffer, store = io.BytesIO(before), fsspec.filesystem("memory")
    with torz.open(buffer, "a") as file:
        file.write(b"more")
    store.pipe("/log.torz", before)
    with fsspec.open("memory://log.torz", "ab", compression="infer") as file:
        file.write(b"more")
    assert buffer.getvalue() == store.cat("/log.torz") == PATH.read_bytes()

    buffer = io.BytesIO(torn(b"one"))
    with pytest.raises(torz.TruncatedError):
        torz.open(buffer, "a")
    assert buffer.getvalue() == torn(b"one")


def test_a_file_without_a_name_is_continued() -> None:
    with tempfile.TemporaryFile() as nameless:
        nameless.write(torn(b"one "))
        with torz.open(nameless, "a") as file:
            file.write(b"two")
        assert nameless.read() == b""
        nameless.seek(0)
        assert torz.decompress(nameless.read()) == b"one two"


@pytest.mark.parametrize("url", [str(PATH), "memory://flushed.torz"])
def test_fsspec_flushes_when_asked_and_not_when_it_closes(url: str) -> None:
    store, path = fsspec.url_to_fs(url)
    with fsspec.open(url, "wt", compression="infer") as file:
        print("line", file=file, flush=True)
        assert torz.open(io.BytesIO(store.cat(path))).read(5) == b"line\n"
    frame = pd.DataFrame({"n": range(5000)})
    with fsspec.open(url, "wb", compression="infer") as file:
        frame.to_csv(file)
    assert store.cat(path) == torz.compress(frame.to_csv().encode())


def test_a_path_fails_as_it_does_for_open() -> None:
    PATH.touch()
    for path, mode, code in [(str(PATH), "x", errno.EEXIST), ("no/a", "w", errno.ENOENT)]:
        with pytest.raises(OSError) as caught:
            torz.open(path, mode)
        assert (caught.value.errno, caught.value.filename) == (code, path)
    with pytest.raises(IsADirectoryError):
        torz.open(".", "a")
