"""`torz.dask.read_csv` gives what pandas gives for the whole file, or fails."""

import io
import random
import re
from collections import Counter
from decimal import Decimal
from typing import Any

import pandas as pd
import pytest
import random_csv
import torz
import torz.dask
from support import table, written

pytestmark = pytest.mark.usefixtures("one_thread")


def assert_equal(found: Any, expected: Any) -> None:
    """Dask numbers the rows of each partition from 0, and has its own type for text."""
    if expected.index.equals(pd.RangeIndex(len(expected))):
        found = found.reset_index(drop=True)
    elif found.index.dtype == "string":
        expected = expected.set_axis(expected.index.astype(found.index.dtype))
    for name, dtype in found.dtypes.items():
        if dtype == "string" and pd.api.types.infer_dtype(expected[name]) == "string":
            expected = expected.astype({name: dtype})
    pd.testing.assert_frame_equal(
        found, expected, check_categorical=False, check_index_type=False, check_exact=True
    )


def assert_reads_as_pandas(content: bytes, blocksize: int | None = 3000, **options: Any) -> None:
    frame = torz.dask.read_csv(written(content), blocksize, sample=2000, **options)
    assert_equal(frame.compute(), pd.read_csv(io.BytesIO(content), **options))


def read_files(*contents: bytes, **options: Any) -> Any:
    names = [written(content, f"{number}.torz") for number, content in enumerate(contents)]
    return torz.dask.read_csv(names, 2000, **options).compute().reset_index(drop=True)


def outcome(seed: int) -> str:
    """Fails if the frame is wrong."""
    case, rng = random_csv.case(seed), random.Random(seed)
    name, sizes = written(case.content), (rng.choice([1, 2500]), rng.choice([1500, 1 << 20]))
    try:
        expected = pd.read_csv(io.BytesIO(case.content), **case.options)
    except (OverflowError, TypeError, ValueError):
        expected = None
    try:
        found = torz.dask.read_csv(name, sizes[0], sample=sizes[1], **case.options).compute()
    except (torz.TorzError, OverflowError, TypeError, ValueError) as error:
        if expected is None:
            return "refused by both"
        assert re.search("(?i)pass (blocksize|a larger|date_format|engine)", str(error)), (
            seed,
            error,
        )
        return "flawed and refused" if case.flaw else "clean and refused"
    assert expected is not None, f"pandas refuses the file of seed {seed}"
    try:
        assert_equal(found, expected)
    except AssertionError as error:
        error.add_note(f"seed {seed}: {case.flaw}, {case.options}")
        raise
    return "flawed and read" if case.flaw else "clean and read"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("start", range(0, 200, 50))
def test_random_files_are_read_as_in_pandas_or_refused(start: int) -> None:
    outcomes = Counter(map(outcome, range(start, start + 50)))
    assert outcomes["clean and read"] >= 15 and outcomes["clean and refused"] <= 1, outcomes
    assert outcomes["flawed and read"] > outcomes["flawed and refused"], outcomes


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"usecols": ["volts", "row"]},
        {"usecols": lambda name: name != "row"},
        {"header": None, "skiprows": 2},
        {"names": ["a", "b", "c"], "header": 0},
        {"names": ["a"], "header": None, "skiprows": 1},
        {"names": list("abc"), "skiprows": 500},
        {"skiprows": range(1, 300)},
        {"skipfooter": 3, "engine": "python"},
        {"dtype": {"station": "category", "row": "f4"}},
        {"dtype": "category", "usecols": [0]},
        {"dtype": str},
        {"converters": {"station": str.upper, "volts": Decimal}},
        {"dialect": "unix", "compression": None, "memory_map": False},
        {"delimiter": "[,.]", "engine": "python", "header": None, "skiprows": 1},
        {"engine": "pyarrow"},
    ],
)
def test_a_table_reads_as_in_pandas(options: dict[str, Any]) -> None:
    assert_reads_as_pandas(table(900), **options)


def test_dates_blank_partitions_and_bare_headers() -> None:
    days = b"".join(b"2024-01-%02d;007\r\n" % (1 + day % 28) for day in range(400))
    content = b"\xef\xbb\xbfday;code\r\n" + days.replace(b"007", b"x", 1) + b"\r\n" * 4000 + days
    assert_reads_as_pandas(content, sep=";", parse_dates=["day"])
    assert_reads_as_pandas(b"a,b\n")
    assert_reads_as_pandas(b"a,b\n" + b"\n" * 9000)


def test_types_hold_for_every_chunk_that_pandas_parses() -> None:
    """With this many columns, it parses about a thousand rows at a time."""
    rest = b",0" * 500 + b"\n"
    content = b"code,code,flag" + rest + b"x,1,yes" + rest + (b"007,2,1" + rest) * 5000
    with pytest.warns(pd.errors.DtypeWarning):
        frame = torz.dask.read_csv(written(content), true_values=["yes", "1"]).compute()
    assert list(frame.iloc[-1, :3]) == ["007", 2, True] and frame.flag.dtype == bool


def test_lines_that_end_in_a_carriage_return_are_shared_out() -> None:
    frame = torz.dask.read_csv(written(table(900).replace(b"\n", b"\r")), 3000)
    assert max(frame.map_partitions(len).compute()) < 300


def test_an_index_that_counts_from_zero_is_kept() -> None:
    frame = torz.dask.read_csv(written(table(900).removeprefix(b"row,")), 3000)
    assert list(frame.compute().index) == list(range(900))
    assert torz.dask.read_csv(written(table(900)), 3000).partitions[2].compute().index[0] == 0


def test_only_listed_categories_are_known() -> None:
    stations = pd.CategoricalDtype(["north", "south", "väst"])
    frame = torz.dask.read_csv(written(table(9)), dtype={"station": stations, "row": "category"})
    assert frame.station.cat.known and not frame.row.cat.known


@pytest.mark.filterwarnings("ignore:Parsing dates")
def test_the_first_date_decides_the_format(monkeypatch: pytest.MonkeyPatch) -> None:
    content = b"n,day\n" + b"1,\n" * 2000 + b"2,13/03/2021\n" + b"3,01/04/2021\n" * 900
    assert_reads_as_pandas(content, parse_dates=["day"])
    monkeypatch.setattr("torz.dask._sample._LARGEST_GROWN", 3000)
    with pytest.raises(torz.TorzError, match="date_format"):
        assert_reads_as_pandas(content, parse_dates=["day"])
    assert_reads_as_pandas(content, parse_dates=["day"], date_format="%d/%m/%Y")


@pytest.mark.filterwarnings("ignore:Parsing dates")
def test_files_agree_on_the_order_of_day_and_month() -> None:
    files = b"day\n13/03/2021\n", b"day\n01/04/2021\n"
    with pytest.raises(torz.TorzError, match="dayfirst"):
        read_files(*files, parse_dates=["day"])
    assert list(read_files(*files, parse_dates=["day"], dayfirst=True).day.dt.month) == [3, 4]


@pytest.mark.parametrize("engine", ["c", "python", "pyarrow"])
@pytest.mark.parametrize("on_bad_lines", ["error", "skip"])
def test_quoted_line_breaks_are_read_or_refused(engine: str, on_bad_lines: str) -> None:
    options: dict[str, Any] = {"engine": engine, "on_bad_lines": on_bad_lines}
    content = b"row,note\n" + b"".join(b'%d,"one\n2,""2""\n3,x"\n' % row for row in range(900))
    assert_reads_as_pandas(content, blocksize=None, **options)
    with pytest.raises(torz.TorzError, match="line break in quotes.*blocksize=None"):
        assert_reads_as_pandas(content, **options)
    assert_reads_as_pandas(b"row,size\n" + b'1,"a,b"\n2,5"\n' * 901, **options)


def test_an_escaped_line_break_is_read_or_refused() -> None:
    content = b"a,b\n" + b"x,one\\\ntwo\\\nthree\n" * 900
    assert_reads_as_pandas(content, blocksize=None, escapechar="\\")
    with pytest.raises(torz.TorzError, match="escaped"):
        assert_reads_as_pandas(content, escapechar="\\")
    assert_reads_as_pandas(b"a,b\n" + b"x,one\\\\\n" * 900, escapechar="\\")


@pytest.mark.parametrize("encoding", ["utf-16", "utf-32-be", "utf-7", "iso2022_jp", "hz"])
def test_an_encoding_that_cannot_be_cut_is_read_whole(encoding: str) -> None:
    content = ("a,b\n" + "1,日本\n" * 900).encode(encoding)
    assert_reads_as_pandas(content, blocksize=None, encoding=encoding)
    with pytest.raises(ValueError, match="blocksize=None"):
        assert_reads_as_pandas(content, encoding=encoding)


def test_pyarrow_keeps_leading_zeros_or_fails() -> None:
    options: dict[str, Any] = {"engine": "pyarrow", "names": ["code"], "dtype": {"code": str}}
    assert_reads_as_pandas(b"007\n" * 200 + b"x\n" + b"007\n" * 2000, **options)
    with pytest.raises(torz.TorzError, match="engine='c'"):
        assert_reads_as_pandas(b"007\n" * 2000 + b"x\n", **options)


def test_each_file_has_its_own_separator() -> None:
    files = b"a;b\n" + b"1,5;x\n" * 900, b"", b"a,b\n" + b"2;5,y\n" * 900
    frame = read_files(*files, sep=None, engine="python")
    assert frame.drop_duplicates().values.tolist() == [["1,5", "x"], ["2;5", "y"]]


def test_what_cannot_be_read_is_explained() -> None:
    content = table(900) + b"0.5,north,1\n"
    with pytest.raises(torz.TorzError, match="'row' is float64.*dtype"):
        assert_reads_as_pandas(content)
    assert_reads_as_pandas(content, dtype={"row": float})
    with pytest.raises(ValueError, match="index_col.*set_index"):
        torz.dask.read_csv("a.torz", index_col=0)
    with pytest.raises(ValueError, match="blocksize=None"):
        torz.dask.read_csv("a.torz", skiprows=lambda row: row % 2)
    assert_reads_as_pandas(table(900), blocksize=None, skiprows=lambda row: row % 2)
    with pytest.raises(torz.TorzError, match="skipfooter"):
        assert_reads_as_pandas(table(900), blocksize=1, skipfooter=200, engine="python")


@pytest.mark.parametrize("engine", ["c", "python", "pyarrow"])
def test_later_files_take_the_types_of_the_first_with_rows(engine: str) -> None:
    first = b"code,volts,flag\nx,0.5,True\ny,1,\n"
    later = b"volts,code,flag\n" + b"2,007,False\n" * 900
    gaps = b"code,volts,flag\n,,\n"
    frame = read_files(b"", b"code,volts,flag\n", first, later, b"\n\n", b"", gaps, engine=engine)
    assert len(frame) == 903 and frame.iloc[-1].isna().all()
    assert list(frame.iloc[0]) == ["x", 0.5, True] and list(frame.iloc[-2]) == ["007", 2, False]
    assert frame.volts.dtype == float


def test_files_must_share_their_columns() -> None:
    for other in (b"x\n1\n", b"1,north,2\n", b"row,station\n"):
        with pytest.raises(torz.TorzError, match="other columns"):
            read_files(table(9), other)
    assert len(read_files(table(9), b"x,row\n" + b"1,2\n" * 900, usecols=["row"])) == 909
    with pytest.raises(pd.errors.EmptyDataError):
        read_files(b"", b"")
    assert list(read_files(b"", names=["a"]).columns) == ["a"]
