"""The content of an archive as text that loses nothing to an exception."""

import io
from collections.abc import Callable
from typing import Any, TypeVar

from ._reading import Content

# The bytes between two marks. It bounds what is kept and decoded again, and makes marks rare.
_MARK_SPACING = 256 << 10
# The low bits of a result of `TextIOWrapper.tell` are the byte at which decoding can start again.
_BYTE_OF_MARK = 2**64 - 1

_readline = io.TextIOWrapper.readline

_Text = TypeVar("_Text", str, list[str])


class _Tape(io.BufferedIOBase):
    """The content of a file, which can go back to the latest mark even in a pipe."""

    def __init__(self, file: io.BufferedIOBase, content: Content) -> None:
        self.file, self._content = file, content
        self.name = getattr(file, "name", "")
        self.mark = 0
        self.wants_mark = True
        self._ends_in_return = False

    def close(self) -> None:
        # What is held goes now, and not only with the text.
        vars(self).pop("_content", None)
        super().close()

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self.file.tell()

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        return self._content.seek(offset, whence)

    def read(self, size: int | None = -1, /) -> bytes:
        part = self._recorded(self.file.read, size)
        self.wants_mark |= self._ends_in_return
        return part

    def read1(self, size: int = -1, /) -> bytes:
        return self._recorded(self.file.read1, size)

    def _recorded(self, read: Callable[[Any], bytes], size: int | None) -> bytes:
        start = self.mark & _BYTE_OF_MARK
        with self._content.keeping(start):
            part = read(size)
        if part:
            # In UTF-32, three zeros may follow.
            self._ends_in_return = part[-4:].rstrip(b"\0").endswith(b"\r")
        # A "\r" at the very end is a line break, but not if it is decoded again with a later "\n".
        is_unrepeatable = self._ends_in_return and not part
        self.wants_mark |= is_unrepeatable or self.tell() - start > _MARK_SPACING
        return part


class TextReader(io.TextIOWrapper):
    """A call that raises an exception takes nothing, so the next one starts at the same character.

    A plain wrapper drops the characters that the call has gathered. This one then goes back to a
    mark, and passes over as many characters as it has handed out since.
    """

    def __init__(
        self,
        file: io.BufferedIOBase,
        content: Content,
        encoding: str,
        errors: str | None,
        newline: str | None,
    ) -> None:
        self._tape = _Tape(file, content)
        self._given = 0
        self._is_astray = False
        super().__init__(self._tape, encoding, errors, newline)

    @property
    def buffer(self) -> Any:
        return super().buffer and self._tape.file

    def detach(self) -> Any:
        super().detach()
        return self._tape.file

    def close(self) -> None:
        super().close()
        self._tape.file.close()

    def seekable(self) -> bool:
        return self._tape.file.seekable()

    def read(self, size: int | None = -1, /) -> str:
        return self._all_or_nothing(io.TextIOWrapper.read, size, len)

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]  # as in the base
        return self._all_or_nothing(_readline, size, len)

    def readlines(self, hint: int | None = -1, /) -> list[str]:  # type: ignore[override]
        return self._all_or_nothing(_lines, hint, lambda lines: sum(map(len, lines)))

    def __next__(self) -> str:  # type: ignore[override]
        if line := self._all_or_nothing(_readline, -1, len):
            return line
        raise StopIteration

    def tell(self) -> int:
        self._settle_for_seeking()
        return super().tell()

    def seek(self, cookie: int, whence: int = io.SEEK_SET, /) -> int:
        self._settle_for_seeking()
        if (cookie, whence) == (0, io.SEEK_CUR):
            return super().tell()
        self._is_astray = True
        position = super().seek(cookie, whence)
        self._tape.mark, self._given, self._is_astray = position, 0, False
        return position

    def _all_or_nothing(
        self,
        read: Callable[[io.TextIOWrapper, Any], _Text],
        size: int | None,
        length: Callable[[_Text], int],
    ) -> _Text:
        if self._is_astray or self._tape.wants_mark:
            self._settle()
        self._is_astray = True
        text = read(self, size)
        self._given += length(text)
        self._is_astray = False
        return text

    def _settle_for_seeking(self) -> None:
        if not self.seekable():
            raise io.UnsupportedOperation("the file cannot seek")
        if self._is_astray:
            self._settle()

    def _settle(self) -> None:
        """Goes to the first character that has not been handed out, and sets the mark there."""
        if self._is_astray:
            super().seek(self._tape.mark)
            super().read(self._given)
        self._tape.mark, self._given, self._is_astray = super().tell(), 0, False
        self._tape.wants_mark = False


def _lines(text: io.TextIOWrapper, hint: int | None) -> list[str]:
    """As in other files, the last line is the one that goes past `hint`."""
    lines, length = [], 0
    while line := _readline(text):
        lines.append(line)
        length += len(line)
        if hint and 0 < hint < length:
            break
    return lines
