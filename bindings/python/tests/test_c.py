"""libtorz, as a C programmer installs and links it."""

import shutil
import subprocess
from pathlib import Path

import pytest
import torz
from support import ROOT, examples, noise, output, table

STRICT = "-Wall -Wextra -Werror -pedantic"


def test_the_example_runs_as_the_docs_say(home: dict[str, str]) -> None:
    shutil.copy(ROOT / "bindings/c/example.c", ".")
    output("bash", "-euo", "pipefail", "-c", examples("docs/c.md", "sh")[1], env=home)
    assert torz.open("example.c.torz").read() == Path("example.c").read_bytes()

    content = table(9000) * 40 + noise(3 << 20)
    archive = output("./example", input=content, env=home)
    assert archive == torz.compress(content)
    assert output("./example", "-d", input=archive * 2 + bytes(9), env=home) == content * 2
    cut = subprocess.run(["./example", "-d"], input=archive[:-1], env=home, capture_output=True)
    assert (cut.returncode, cut.stderr) == (1, b"example: the archive is truncated\n")


@pytest.mark.parametrize(
    "build",
    [
        f"cc -std=c99 {STRICT} $1 $(pkg-config --cflags --libs torz)",
        f"c++ {STRICT} -x c++ $1 $(pkg-config --cflags --libs torz)",
        "cc -static $1 $(pkg-config --static --cflags --libs torz)",
    ],
)
def test_every_function(home: dict[str, str], build: str) -> None:
    output("bash", "-ec", f"{build} && ./a.out", "bash", ROOT / "bindings/c/tests/api.c", env=home)
