"""libtorz, as a C programmer installs and links it."""

import io
import shutil
import subprocess
import tarfile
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
    assert cut.returncode == 1 and cut.stderr.startswith(b"example: the archive is truncated")


@pytest.mark.parametrize("flags", [[], ["--long"], ["--parity", "5%"]])
def test_every_reader_gives_a_tree_with_its_additions(
    home: dict[str, str], command: str, flags: list[str]
) -> None:
    for name in "abc":
        Path(name).write_bytes(noise(99_999) * 3 + bytes(3000))
        output(command, *flags, "-a", "--append", name, "-o", "tree.torz")
    archive = Path("tree.torz").read_bytes() + bytes(999) + torz.compress(b"more")
    content = output(command, "-dc", input=archive)
    assert tarfile.open(fileobj=io.BytesIO(content)).getnames() == ["a", "b", "c"]
    assert torz.decompress(archive) == torz.open(io.BytesIO(archive)).read() == content
    assert output(command, "--range", f"0:{len(content)}", input=archive) == content
    assert output(command, "-dc", "--follow", input=archive) == content
    # With room for one byte, each frame ends with its input.
    Path("example.c").write_text(
        (ROOT / "bindings/c/example.c").read_text().replace("1 << 16", "1")
    )
    output("bash", "-ec", "cc example.c $(pkg-config --cflags --libs torz)", env=home)
    assert output("./a.out", "-d", input=archive, env=home) == content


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
