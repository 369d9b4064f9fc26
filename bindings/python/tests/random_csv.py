"""Seeded files of CSV in many dialects, with the options that read them."""

import csv
import datetime
import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

# Makes the field of a row.
Column: TypeAlias = Callable[[int], str]

FLAWS = (
    "blank lines", "byte order mark", "gap", "fraction", "line break", "long rows", "lone quote",
    "other date", "short rows", "text", "huge", "open quote", "spaces",
)  # fmt: skip


@dataclass(frozen=True)
class Case:
    content: bytes
    options: dict[str, Any]
    flaw: str | None


def case(seed: int) -> Case:
    return _Maker(random.Random(seed)).make()


class _Maker:
    def __init__(self, rng: random.Random) -> None:
        self.rng = rng
        self.engine = rng.choice(["c", "c", "python", "pyarrow"])
        self.options: dict[str, Any] = {"engine": self.engine}
        self.separator = rng.choice(",,;\t|")
        self.quote = '"'

    def sometimes(self, *engines: str) -> bool:
        return self.rng.random() < 0.15 and (not engines or self.engine in engines)

    def make(self) -> Case:
        rng, options = self.rng, self.options
        names = [f"c{number}" for number in range(rng.randint(2, 5))]
        self.choose_dialect()
        columns = [self.column(name) for name in names]
        if self.sometimes("c", "python"):
            # It has no name, so it becomes the index.
            columns.insert(0, rng.choice(["{}", "k{}"]).format)
        elif self.sometimes("c", "python"):
            options["index_col"] = False
        rows = [[column(row) for column in columns] for row in range(rng.randint(100, 400))]
        flaw = rng.choice(FLAWS) if rng.random() < 0.5 else None
        lines = self.spoil([[self.written(field) for field in row] for row in rows], flaw)
        lines = self.top(names) + lines
        if self.sometimes("python"):
            options["skipfooter"] = 2
            lines += ["total", "end"]

        ending = rng.choice(["\n", "\n", "\r\n", "\r"])
        if self.sometimes("c"):
            ending = options["lineterminator"] = "~"
        encoding = "utf-8"
        if flaw != "byte order mark" and self.sometimes():
            encoding = options["encoding"] = rng.choice(["cp1252", "cp500", "gbk", "utf-8-sig"])
        text = ending.join(lines) + rng.choice([ending, ending, ""])
        return Case(text.encode(encoding), options, flaw)

    def choose_dialect(self) -> None:
        rng, options = self.rng, self.options
        options["sep"] = self.separator
        if self.sometimes("c", "python"):
            self.separator, options["sep"] = " ", r"\s+"
        if self.sometimes():
            self.quote = options["quotechar"] = "'"
        if self.sometimes():
            options["escapechar"] = "\\"
            if self.sometimes("c", "python"):
                options["quoting"] = csv.QUOTE_NONE
        if self.sometimes("c", "python"):
            options["comment"] = "#"
        if self.separator != "," and self.sometimes():
            options["decimal"] = ","
        if self.sometimes("c", "python"):
            options["thousands"] = "_"
        if self.sometimes():
            options["dtype_backend"] = rng.choice(["numpy_nullable", "pyarrow"])
        if self.sometimes():
            options["skip_blank_lines"] = False
        if rng.random() < 0.3:
            options["on_bad_lines"] = "skip"

    def column(self, name: str) -> Column:
        rng, options = self.rng, self.options
        point, group = options.get("decimal", "."), options.get("thousands", "")
        kind = rng.choice(["integer", "float", "flag", "text", "code", "date"])
        values: Column
        if kind == "integer":
            return lambda row: f"{rng.randrange(1, 99)}{group}{rng.randrange(1000):03}"
        if kind == "float":
            values = lambda row: f"{row}{point}5" if row < 9 else str(row)  # noqa: E731
        elif kind == "flag":
            words = ["True", "False"]
            if self.sometimes():
                words = ["yes", "no"]
                options.update(true_values=["yes", "True"], false_values=["no", "False"])
            values = lambda row: rng.choice(words)  # noqa: E731
        elif kind == "date":
            values = self.dates(name)
        else:
            words = ["007", "1e3", "10"]
            if kind == "text":
                words = ["été", "x"]
                if len(options["sep"]) == 1:
                    words += [f"a{self.separator}b", f"a {self.quote}b{self.quote}"]
            if self.sometimes():
                options.setdefault("dtype", {})[name] = rng.choice(["category", str, object])
            elif self.sometimes("c", "python"):
                options.setdefault("converters", {})[name] = rng.choice([len, str.upper, list])
            values = lambda row: "first" if row == 7 else rng.choice(words)  # noqa: E731
        if rng.random() < 0.6:
            return values
        gap = "NA" if self.separator == " " else ""
        if self.sometimes():
            gap, options["na_values"] = "?", ["?"]
        # Whole partitions may have no value.
        gaps = range(*sorted([rng.randrange(10, 200), rng.randrange(10, 400)]))
        return lambda row: gap if row == 0 or row in gaps else values(row)

    def dates(self, name: str) -> Column:
        rng, options = self.rng, self.options
        form = rng.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%Y-%m-%dT%H:%M:%S+02:00"])
        options.setdefault("parse_dates", []).append(name)
        if self.sometimes("c", "python"):
            options.setdefault("date_format", {})[name] = form.replace("+02:00", "%z")
        elif form.startswith("%d") and self.sometimes("c", "python"):
            options["dayfirst"] = True
        # From the 13th on, and later on days that could be months.
        start = datetime.date(2021, 3, 13)
        return lambda row: format(start + datetime.timedelta(row // 10), form)

    def written(self, field: str) -> str:
        quote, escape = self.quote, self.options.get("escapechar")
        special = [mark for mark in (self.separator, quote, "\n") if mark in field]
        if self.options.get("quoting") == csv.QUOTE_NONE:
            return "".join("\\" + letter if letter in special else letter for letter in field)
        if not special:
            return field
        return quote + field.replace(quote, (escape or quote) + quote) + quote

    def spoil(self, rows: list[list[str]], flaw: str | None) -> list[str]:
        rng = self.rng
        late = {
            "byte order mark": "\ufeffx",
            "fraction": "1.5",
            "gap": "",
            "huge": "9" * 19,
            "line break": self.written("one\n2\n" + self.separator.join("345") + "\nsix"),
            "lone quote": "5" + self.quote,
            "open quote": self.quote + "x",
            "other date": rng.choice(["2021-04-05T01:02:03+01:00", "04/25/2021", "25/04/2021"]),
            "spaces": " 1 ",
            "text": "x",
        }
        place = rng.randrange(len(rows[0]))
        start, step = rng.choice([0, 1, 50, 90]), rng.choice([1, 2, 37, 400])
        for row in rows[start::step]:
            if flaw in late:
                row[place] = late[flaw]
            elif flaw == "long rows":
                row.append("more")
            elif flaw == "short rows":
                row.pop()
            elif flaw == "blank lines":
                row.clear()
        lines = [self.separator.join(row) for row in rows]
        if "comment" in self.options:
            lines[5::40] = [f"# it{self.quote}s no row"] * len(lines[5::40])
        return lines

    def top(self, names: list[str]) -> list[str]:
        rng, options = self.rng, self.options
        lines = [self.separator.join(names)]
        if self.sometimes():
            options["names"] = names
            if rng.random() < 0.5:
                options["header"] = 0
            else:
                lines = []
        elif self.sometimes():
            options["usecols"] = sorted({names[0], names[-1], *options.get("parse_dates", [])})
        elif self.sometimes("python") and len(options["sep"]) == 1:
            options["sep"] = None
        elif self.sometimes("c", "python"):
            options["skiprows"] = [1, 30]
            return [*lines, "units"]
        elif self.sometimes() and not options.keys() & {"parse_dates", "dtype", "converters"}:
            options["header"], lines = None, []
        if self.sometimes():
            titles = rng.choice([1, 150])
            is_counted = lines and "names" not in options and options["sep"] and titles == 1
            options[rng.choice(["header", "skiprows"]) if is_counted else "skiprows"] = titles
            lines = ["a_title_above"] * titles + lines
        return lines
