"""`compress` and `decompress`."""

import array
import ctypes
import io
import mmap
import pickle
import sys
import threading
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
import torz
from support import flipped, noise, output, picture, python, table

PADDED = np.dtype(
    [("time", ">u8"), ("flag", "?"), ("place", "f4", (3,)), ("name", "S5")], align=True
)


@pytest.mark.parametrize("level", [1, 3, 9])
def test_the_archive_is_that_of_the_command(command: str, level: int) -> None:
    archive = torz.compress(table(9000), level)
    assert archive == output(command, f"-{level}", input=table(9000))
    assert torz.decompress(archive) == table(9000)


def test_long_content_and_threads_give_the_same_archive(command: str) -> None:
    content = table(9000) * 130
    archive = output(command, "-1", input=content)
    for threads in (1, 2, 0):
        assert torz.compress(content, 1, threads=threads) == archive
        assert torz.decompress(archive, threads=threads) == content


@pytest.mark.parametrize(
    "data",
    [
        b"",
        bytearray(b"abc"),
        memoryview(b"abcdef")[::2],
        array.array("d", [1.5, 2.5]),
        (ctypes.c_int16 * 3)(1, 2, 3),
        mmap.mmap(-1, 5000),
        np.float32(7),
        np.array(7),
        np.empty((0, 3)),
        picture().T,
        picture().T.data,
        picture("c16").data[::2],
        np.ones(3, [("Oz", "u1"), ("X", "c8")]).data,
        picture()[::2, ::-1],
        picture()[:, 3],
        picture(">f8"),
        picture("M8[s]"),
        picture("c16"),
        picture("g"),
        picture("U6"),
        picture("?"),
        np.frombuffer(noise(99 * PADDED.itemsize), PADDED),
        np.zeros(9, [(f"f{it}", f"u{1 + it % 2}") for it in range(80)]),
    ],
    ids=lambda data: str(getattr(data, "dtype", type(data).__name__))[:12],
)
def test_any_buffer_gives_its_bytes_in_c_order(data: Any) -> None:
    expected = data.tobytes() if hasattr(data, "tobytes") else bytes(data)
    archive = torz.compress(data)
    assert torz.decompress(archive) == expected
    assert torz.content_length(np.frombuffer(archive, "u1")) == len(expected)


@pytest.mark.parametrize(
    ("data", "layout"),
    [(picture(">i2"), "i16be"), (picture("f4"), "f32"), (picture("c8"), "2*f32"),
     (picture(np.dtype([("a", "u1"), ("b", ">i4")], align=True)), "4*u8,i32be")],
)  # fmt: skip
def test_the_dtype_and_the_shape_are_the_layout(data: Any, layout: str) -> None:
    archive = torz.compress(data)
    assert archive == torz.compress(data.tobytes(), layout=layout, shape=data.shape)
    assert len(archive) < len(torz.compress(data.tobytes(), layout=layout, shape=[data.size]))


def test_text_in_an_array_of_bytes_is_still_found() -> None:
    assert torz.compress(np.frombuffer(table(9000), "u1")) == torz.compress(table(9000))


def test_neither_direction_copies_an_array() -> None:
    data, out = np.zeros(1 << 20), np.ones(1 << 20)
    tracemalloc.start()
    length = torz.decompress(torz.compress(data), out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert length == data.nbytes and not out.any()
    assert peak < data.nbytes / 100


def test_limits_and_buffers_are_checked_before_anything_is_written() -> None:
    archive, out = torz.compress(b"12345"), bytearray(b"......")
    assert torz.decompress(archive, limit=5) == b"12345"
    with pytest.raises(torz.LimitError, match="limit of 4 bytes"):
        torz.decompress(archive, out=out, limit=4)
    with pytest.raises(torz.LimitError):
        torz.decompress(archive * 2, out=out)
    assert out == b"......"
    assert (torz.decompress(archive, out=out), out) == (5, bytearray(b"12345."))
    with pytest.raises(TypeError, match="read-only"):
        torz.decompress(archive, out=bytes(9))
    with pytest.raises(BufferError, match="contiguous"):
        torz.decompress(archive, out=np.zeros((9, 9)).T)
    shared = bytearray(archive)
    with pytest.raises(BufferError, match="overlaps"):
        torz.decompress(shared, out=memoryview(shared)[9:])


def test_wrong_arguments_are_refused() -> None:
    wrong: list[dict[str, Any]] = [
        {"level": 0}, {"level": 259}, {"threads": -1}, {"layout": "float"}, {"shape": (2, 2)},
    ]  # fmt: skip
    for arguments in wrong:
        with pytest.raises(ValueError, match=next(iter(arguments))):
            torz.compress(b"", **arguments)
    for data in ("text", np.array([None])):
        with pytest.raises(TypeError):
            torz.compress(data)


class Named(ctypes.Structure):
    _fields_ = (("count", ctypes.c_int), ("name", ctypes.c_char_p))


Derived = type("Derived", (Named,), {"_fields_": (("more", ctypes.c_int),)})


class Either(ctypes.Union):
    _fields_ = (("count", ctypes.c_int64), ("things", ctypes.py_object * 2))


@pytest.mark.parametrize(
    "data",
    [
        np.array([None, 1]),
        np.array([None, 1]).data[::-1],
        np.array([None, 1]).data.cast("B"),
        pickle.PickleBuffer(np.array([None, 1]).data),
        np.zeros(2, [("a", "u1"), ("b", [("c", "O", (2,))])]).data,
        np.zeros(2, [("a", "u1"), ("b", "O")])[0],
        picture("T")[:2],
        (ctypes.py_object * 2)(),
        (ctypes.c_wchar_p * 2)("a", "b"),
        ctypes.pointer(ctypes.c_int(1)),
        Named(),
        Derived(),
        memoryview((Either * 2)()),
    ],
    ids=lambda data: type(data).__name__,
)
def test_pointers_are_neither_stored_nor_overwritten(data: Any) -> None:
    archive = torz.compress(b"\xff" * 8)
    calls: list[Callable[[], object]] = [
        lambda: torz.compress(data),
        lambda: torz.decompress(archive, out=data),
        lambda: torz.open(io.BytesIO(), "w").write(data),
        lambda: torz.open(io.BytesIO(archive)).readinto(data),
        lambda: torz.open(io.BytesIO(archive)).readinto1(data),
    ]
    for call in calls:
        with pytest.raises(TypeError, match="pointers"):
            call()


def test_every_fault_of_an_archive_is_a_torz_error_that_pickles() -> None:
    archive = torz.compress(table(30))
    for place in range(len(archive)):
        with pytest.raises(torz.TruncatedError):
            torz.decompress(archive[: max(place, 4)])
        with pytest.raises(torz.BadArchiveError) as caught:
            torz.decompress(flipped(archive, place))
        assert repr(pickle.loads(pickle.dumps(caught.value))) == repr(caught.value)


@pytest.mark.parametrize("is_compressing", [True, False])
def test_other_threads_run_during_a_call(is_compressing: bool) -> None:
    content = table(200_000)
    archive = torz.compress(content)
    work: Callable[[], bytes] = (
        (lambda: torz.compress(content)) if is_compressing else (lambda: torz.decompress(archive))
    )
    has_run, gate = threading.Event(), threading.Lock()

    def run() -> None:
        with gate:
            has_run.set()

    other = threading.Thread(target=run)
    interval = sys.getswitchinterval()
    # The other thread now gets the GIL only if this one gives it up.
    sys.setswitchinterval(1000)
    try:
        with gate:
            other.start()
        assert any(work() and has_run.is_set() for _ in range(200))
    finally:
        sys.setswitchinterval(interval)
        other.join()


@pytest.mark.parametrize(
    "call",
    [
        "torz.compress(source, 1)",
        "torz.decompress(archive, out=target)",
        "torz.open(io.BytesIO(), 'wb', 1).write(source)",
    ],
)
def test_a_signal_stops_a_long_call(call: str) -> None:
    """The pages of a map show how far the call has come."""
    program = f"""
import io, mmap, resource, signal, torz
SIZE = 4 << 30
source, target = (mmap.mmap(-1, SIZE, mmap.MAP_PRIVATE) for _ in range(2))
source.madvise(mmap.MADV_NOHUGEPAGE), target.madvise(mmap.MADV_NOHUGEPAGE)
archive = torz.compress(bytes(16 << 20)) * 256
signal.signal(signal.SIGVTALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_VIRTUAL, 0.01)
try:
    {call}
except KeyboardInterrupt:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt < SIZE / mmap.PAGESIZE / 2)
"""
    assert python(program) == "True"


def test_the_package_needs_no_other() -> None:
    program = """
import sys
sys.modules.update(dict.fromkeys(["numpy", "fsspec", "zarr", "typing_extensions"]))
import torz
print(torz.decompress(torz.compress(bytearray(b"alone"))))
try:
    torz.zarr
except ImportError as error:
    print(*error.__notes__)
"""
    assert python(program) == "b'alone'\ntorz.zarr needs: pip install 'torz[zarr]'"
