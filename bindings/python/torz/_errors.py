"""The exceptions."""

from collections.abc import Iterator
from contextlib import contextmanager


class TorzError(Exception):
    """The base of torz's own errors."""

    __module__ = "torz"


class BadArchiveError(TorzError, OSError):
    """The input is no archive, is damaged, or needs a later version of torz."""

    __module__ = "torz"


class TruncatedError(BadArchiveError, EOFError):
    """The archive stops before its end. So does a log that is still being written."""

    __module__ = "torz"


class LimitError(TorzError):
    """The content is longer than the limit, the output buffer or the memory allows."""

    __module__ = "torz"


@contextmanager
def needing(extra: str) -> Iterator[None]:
    """Adds to a failed import the command that mends it."""
    try:
        yield
    except ImportError as error:
        error.add_note(f"torz.{extra} needs: pip install 'torz[{extra}]'")
        raise
