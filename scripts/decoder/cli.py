"""Arguments, output and exit status."""

from __future__ import annotations

import argparse
import signal
import sys
from pathlib import Path

from .container import decode_archive, list_members
from .tree import Member
from .wire import Refusal


def escape(name: bytes) -> str:
    """Names are raw bytes from a stranger, so only printable ASCII reaches the terminal."""
    return "".join(
        chr(byte) if 0x20 <= byte < 0x7F and byte != ord("\\") else f"\\x{byte:02x}"
        for byte in name
    )


def describe(member: Member) -> str:
    kind = member.kind.name.lower()
    numbers = f"{member.position}\t{kind}\t{member.mode:04o}\t{member.time}\t{member.size}"
    target = "" if member.target is None else f"\t{escape(member.target)}"
    return f"{numbers}\t{escape(member.path)}{target}\n"


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="decoder", description="Write the content of a torz archive to standard output."
    )
    parser.add_argument("archive", help="a file, or - for standard input")
    parser.add_argument(
        "--members",
        action="store_true",
        help="list the members of trees instead: position, kind, mode, time, size, path, target",
    )
    arguments = parser.parse_args()
    if hasattr(signal, "SIGPIPE"):
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)

    name: str = arguments.archive
    try:
        archive = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
        if arguments.members:
            for member in list_members(archive):
                sys.stdout.write(describe(member))
        else:
            sys.stdout.buffer.write(decode_archive(archive))
        sys.stdout.flush()
    except Refusal as refusal:
        problem = str(refusal)
    except OSError as error:
        problem = error.strerror or str(error)
    except MemoryError:
        problem = "out of memory"
    else:
        return 0
    print(f"decoder: {name}: {problem}", file=sys.stderr)
    return 1
