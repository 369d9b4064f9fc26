"""Seeded data, and running programs."""

import random
import re
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt
import torz

ROOT = Path(__file__).resolve().parents[3]


@cache
def table(rows: int) -> bytes:
    """CSV with a header."""
    rng = random.Random(1)
    lines = (
        f"{row},{rng.choice(['north', 'south', 'väst'])},{rng.randrange(5000) / 100}\n"
        for row in range(rows)
    )
    return ("row,station,volts\n" + "".join(lines)).encode()


def noise(length: int) -> bytes:
    return random.Random(1).randbytes(length)


def picture(dtype: npt.DTypeLike = "i4", shape: tuple[int, ...] = (96, 200)) -> npt.NDArray[Any]:
    """Each row is much like the one above, and unlike itself from left to right."""
    rng = np.random.default_rng(1)
    words = rng.integers(0, 20_000, shape[1:]) + rng.integers(0, 3, shape).cumsum(0)
    return np.asarray(words).astype(dtype)


def written(content: bytes, name: str = "a.torz") -> str:
    """The name of an archive with many small blocks."""
    with torz.open(name, "wb", block_size=1024) as file:
        file.write(content)
    return name


def flipped(archive: bytes, place: int) -> bytes:
    return archive[:place] + bytes([archive[place] ^ 1]) + archive[place + 1 :]


def output(*command: str | Path, **options: Any) -> bytes:
    done = subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=300, **options)
    return bytes(done.stdout)


def python(program: str, **options: Any) -> str:
    """What a fresh process prints."""
    return output(sys.executable, "-c", program, **options).decode().strip()


def examples(page: str, language: str) -> list[str]:
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
