"""Reading gives each byte once, whatever interrupts it."""

import io
import os
import pickle
import random
import signal
import sys
import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import pytest
import torz
from support import noise, output, table

PATH = Path("data.torz")


def into(read: Callable[[bytearray], int], size: int) -> bytes:
    room = bytearray(size)
    return bytes(room[: read(room)])


Call = Callable[[Any, int], Any]
TEXT_CALLS: list[Call] = [
    lambda file, size: file.read(size),
    lambda file, size: file.readline(),
    lambda file, size: file.readline(size),
    lambda file, size: file.read(0).join(file.readlines(size)),
    lambda file, size: next(file, file.read(0)),
]
BINARY_CALLS: list[Call] = [
    *TEXT_CALLS,
    lambda file, size: file.read1(size),
    lambda file, size: into(file.readinto, size),
    lambda file, size: into(file.readinto1, size),
    lambda file, size: file.read(len(file.peek(size))),
]
TO_THE_END: list[Call] = [
    lambda file, size: file.read(),
    lambda file, size: file.read(0).join(file.readlines()),
]


class Pipe(io.RawIOBase):
    """Gives what a file has so far, and cannot seek."""

    def __init__(self, file: io.BufferedIOBase) -> None:
        self.file = file

    def readinto(self, buffer: Any, /) -> int:
        return self.file.readinto(buffer)


@pytest.fixture(params=["path", "file", "pipe", "index"])
def reader(request: pytest.FixtureRequest) -> Iterator[Callable[..., Any]]:
    def opened(*arguments: Any, **options: Any) -> Any:
        file = stack.enter_context(PATH.open("rb"))
        place: Any = {"file": file, "pipe": Pipe(file)}.get(request.param, PATH)
        content = stack.enter_context(torz.open(place, *arguments, **options))
        if request.param == "index":
            content.seek(0, io.SEEK_END)
            content.seek(0)
        return content

    with ExitStack() as stack:
        yield opened


def read_while_written(content: bytes, opened: Callable[[], Any], calls: list[Call]) -> list[Any]:
    """Flushes at random places, and after each makes random calls until one finds the end."""
    rng, parts = random.Random(1), []
    with torz.open(PATH, "wb") as log:
        log.write(content[:1])
        log.flush()
        file, done = opened(), 1
        while done < len(content):
            done += log.write(content[done : done + rng.choice([1, 1, 2, 3, 40, 40, 70_000])])
            log.flush()
            with pytest.raises(torz.TruncatedError):
                while part := rng.choice(calls + TO_THE_END[:1])(file, rng.choice([1, 7, 200_000])):
                    parts.append(part)
            with pytest.raises(torz.TruncatedError):
                rng.choice(TO_THE_END)(file, 0)
    return [*parts, file.read()]


def test_an_open_log_gives_each_byte_once(reader: Callable[..., Any]) -> None:
    content = table(30_000)
    assert b"".join(read_while_written(content, reader, BINARY_CALLS)) == content


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("utf-8", None), ("utf-8-sig", ""), ("utf-16", "\r\n"), ("iso2022_jp", None), ("gbk", "\r")],
)
def test_an_open_log_gives_each_character_once(
    reader: Callable[..., Any], encoding: str, newline: str | None
) -> None:
    words = random.Random(1).choices(["日本", "\r\n", "\r", "\n", "a few words"], k=90_000)
    content = "".join(words).encode(encoding)
    calls: list[Call] = [*TEXT_CALLS, lambda file, size: file.read(9000)]
    parts = read_while_written(
        content, lambda: reader("rt", encoding=encoding, newline=newline), calls
    )
    assert "".join(parts) == io.TextIOWrapper(io.BytesIO(content), encoding, None, newline).read()


def test_a_closed_log_can_be_read_on_when_it_is_opened_again(reader: Callable[..., Any]) -> None:
    PATH.write_bytes(torz.compress(b"one\r"))
    text = reader("rt", encoding="ascii")
    assert list(text) == ["one\n"]
    with torz.open(PATH, "ab") as log:
        log.write(b"\ntwo")
        log.flush()
        assert text.readline() == "\n"
        with pytest.raises(torz.TruncatedError):
            text.readline()
    assert text.read() == "two"


@pytest.mark.parametrize("can_seek", [False, True])
@pytest.mark.parametrize("mode", ["rb", "rt"])
def test_an_exception_of_the_file_loses_nothing(mode: str, can_seek: bool) -> None:
    rng = random.Random(1)

    class Flaky(io.BytesIO):
        def seekable(self) -> bool:
            return can_seek

        def read(self, size: int | None = -1, /) -> bytes:
            if rng.random() < 0.2:
                self.seek(5 * can_seek, io.SEEK_CUR)
                raise rng.choice([TimeoutError, KeyboardInterrupt])
            return super().read(500)

    with torz.open(PATH, "wb", block_size=4096) as sink:
        sink.write(table(9000))
    file: Any = torz.open(Flaky(PATH.read_bytes()), mode, encoding="utf-8" if "t" in mode else None)
    calls = TEXT_CALLS if "t" in mode else BINARY_CALLS
    parts: list[Any] = []
    while not parts or parts[-1]:
        with suppress(TimeoutError, KeyboardInterrupt):
            parts.append(rng.choice(calls)(file, rng.choice([9, 20_000])))
    assert parts[-1].join(parts) == (table(9000).decode() if "t" in mode else table(9000))


@pytest.mark.parametrize("mode", ["rb", "rt"])
def test_a_signal_at_any_moment_loses_nothing(reader: Callable[..., Any], mode: str) -> None:
    def interrupt(number: int, frame: Any) -> None:
        if frame.f_globals["__name__"].startswith("torz."):
            caught.append(number)
            raise KeyboardInterrupt

    # Python code runs, and can be interrupted, only where a block ends.
    with torz.open(PATH, "wb", block_size=1024) as sink:
        sink.write(table(30_000))
    file, rng = reader(mode, encoding="utf-8" if "t" in mode else None), random.Random(1)
    caught: list[int] = []
    parts: list[Any] = []
    usual = signal.signal(signal.SIGALRM, interrupt)
    try:
        while not parts or parts[-1]:
            if len(parts) % 20 == 0:
                signal.setitimer(signal.ITIMER_REAL, rng.uniform(1e-6, 1e-4))
            try:
                parts.append(file.readline() if len(parts) % 3 else file.read(50))
            except KeyboardInterrupt:
                parts.append(file.read(1))
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, usual)
    assert caught
    assert parts[-1].join(parts) == (table(30_000).decode() if "t" in mode else table(30_000))


def test_threads_share_the_lines() -> None:
    PATH.write_bytes(torz.compress(table(60_000)))
    with torz.open(PATH) as file, ThreadPoolExecutor(3) as pool:
        shares = list(pool.map(list[bytes], [file] * 3))
    lines = [line for share in shares for line in share]
    assert sorted(lines) == sorted(table(60_000).splitlines(keepends=True))


def test_text_seeks_and_tells_as_a_plain_wrapper_does() -> None:
    PATH.write_bytes(torz.compress(table(30_000)))
    ours = torz.open(PATH, "rt", encoding="utf-8")
    theirs = io.TextIOWrapper(io.BytesIO(table(30_000)), "utf-8")
    calls: list[tuple[Any, ...]] = [("read", 300_000), ("readline",), ("tell",), ("seek", 0, 1)]
    calls += [("seek", 18), ("readline", 4), ("tell",), ("readlines", 13), ("seek", 0, 2)]
    for name, *arguments in [*calls, ("read",), ("seek", 0), ("read",), ("tell",)]:
        assert getattr(ours, name)(*arguments) == getattr(theirs, name)(*arguments), name
    assert ours.name == str(PATH) and isinstance(ours.buffer, torz.TorzFile)
    with pytest.raises(TypeError):
        pickle.dumps(ours)
    binary: Any = ours.detach()
    del ours
    assert binary.seek(0) == 0 and binary.read(3) == b"row"


@pytest.mark.parametrize("newline", [None, "", "\n", "\r", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "iso2022_jp"])
def test_text_agrees_with_a_plain_wrapper(encoding: str, newline: str | None) -> None:
    rng = random.Random(1)
    words = rng.choices(["日本", "\r\n", "\r", "\n", "x" * 255], [9, 9, 9, 9, 1], k=9000)
    content = "".join(words).encode(encoding)
    # Each block is decoded apart, so some end within a character or a line break.
    with torz.open(PATH, "wb", block_size=1024) as sink:
        sink.write(content)
    ours = torz.open(PATH, "rt", encoding=encoding, newline=newline)
    theirs = io.TextIOWrapper(io.BytesIO(content), encoding, None, newline)
    whole, done, places = theirs.read(), 0, []
    theirs.seek(0)
    while done < len(whole):
        places.append((ours.tell(), done))
        call, size = rng.choice(TEXT_CALLS), rng.choice([1, 2, 3, 7, 300])
        assert (part := call(ours, size)) == call(theirs, size)
        done += len(part)
    assert (ours.read(), ours.newlines) == (theirs.read(), theirs.newlines)
    for cookie, done in rng.sample(places, 200):
        assert ours.seek(cookie) == ours.tell() or cookie >= len(content)
        assert ours.read(20) == whole[done : done + 20]


def test_text_is_read_up_to_a_wrong_byte() -> None:
    PATH.write_bytes(torz.compress(b"one\ntwo\n\xe4\n"))
    with torz.open(PATH, "rt", encoding="ascii") as text:
        with pytest.raises(UnicodeDecodeError):
            text.read()
        assert (next(text), next(text)) == ("one\n", "two\n")
        with pytest.raises(UnicodeDecodeError):
            next(text)
        with pytest.raises(io.UnsupportedOperation):
            text.reconfigure(encoding="latin-1")
        text.seek(text.tell())
        text.reconfigure(encoding="latin-1")
        assert list(text) == ["ä\n"]


@pytest.mark.parametrize("mode", ["rb", "rt"])
def test_short_reads_run_no_python_until_the_file_is_closed(mode: str) -> None:
    PATH.write_bytes(torz.compress(table(99)))
    events: list[str] = []
    file: Any = torz.open(PATH, mode, encoding="utf-8" if "t" in mode else None)
    with file:
        readline = file.readline
        readline()
        sys.setprofile(lambda frame, event, argument: events.append(event))
        parts = [next(file), readline(), file.read(9)]
        sys.setprofile(None)
    assert all(parts) and "c_call" in events and "call" not in events
    with pytest.raises(ValueError, match="closed"):
        readline()


@pytest.mark.parametrize("mode", ["rb", "rt"])
def test_a_size_is_one_integer_or_none(mode: str) -> None:
    PATH.write_bytes(torz.compress(b"a\nbb\nccc\ndddd\nend"))
    file: Any = torz.open(PATH, mode, encoding="utf-8" if "t" in mode else None)
    for wrong in [("1",), (1.0,), (1, 1)]:
        with pytest.raises(TypeError):
            file.read(*wrong)
    assert [len(file.readline(size)) for size in (0, None, -1, -9, 2**70)] == [0, 2, 3, 4, 5]
    assert len(file.read(2**70)) == 3


def test_a_long_read_needs_no_second_copy() -> None:
    PATH.write_bytes(torz.compress(noise(1 << 20)) * 32)
    room = bytearray(32 << 20)
    calls: list[tuple[Callable[[Any], object], float]] = [
        (lambda file: file.read(), 1.3),
        (lambda file: file.read(9) and file.read(31 << 20), 1.3),
        (lambda file: file.readinto(room), 0.1),
        (lambda file: sum(map(len, file)), 0.1),
    ]
    for call, share in calls:
        tracemalloc.start()
        call(torz.open(PATH))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < share * len(room)


def test_a_tree_has_one_content_and_one_end(reader: Callable[..., Any], command: str) -> None:
    def add(name: str) -> None:
        Path(name).write_bytes(table(99) + bytes(5000))
        output(command, "-a", "--append", name, "-o", PATH)

    add("a")
    add("b")
    file = reader()
    assert file.read() == output(command, "-dc", PATH)
    add("c")
    with pytest.raises(torz.TorzError, match="end of the"):
        file.read()


def test_a_pipe_that_does_not_block_can_be_asked_again() -> None:
    ends, archive = os.pipe(), torz.compress(b"one\ntwo\n")
    os.set_blocking(ends[0], False)
    with io.FileIO(ends[0]) as pipe, torz.open(pipe) as file:
        os.write(ends[1], archive[:-1])
        with pytest.raises(BlockingIOError):
            file.read()
        os.write(ends[1], archive[-1:])
        os.close(ends[1])
        assert file.read() == b"one\ntwo\n"
