"""The content of an archive as text that loses nothing to an exception."""

import codecs
import io
import operator
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, TypeVar

from ._native import Cursor, ShortReads
from ._reading import ALL, Content, limit

# A result of `tell` has three fields: a byte, the characters to pass over, and the decoder's flags.
_FIELD = 2**64

# What `getstate` of a decoder gives: the bytes that it holds back, and its flags.
_State: TypeAlias = tuple[bytes, int]
_Result = TypeVar("_Result")


class _Part(NamedTuple):
    """Decoded characters, the position of the first, and the decoder's state after them."""

    start: int
    text: str
    state: _State
    # For `tell`: the position of one character, the state before it, and the bytes from there on.
    mark: tuple[int, _State, memoryview]


class _Characters(Cursor):
    """Decodes ahead of the content's position, and moves that only once a call has its result."""

    def __init__(
        self, content: Callable[[], Content], encoding: str, errors: str, newline: str | None
    ) -> None:
        self.content, self.newline, self.ending = content, newline, newline
        self.decoder: Any = codecs.getincrementaldecoder(encoding)(errors)
        if newline not in ("\n", "\r"):
            # It holds a "\r" back, so no part ends in the middle of a line break.
            self.decoder = io.IncrementalNewlineDecoder(self.decoder, translate=newline is None)
        self._first_state = self.decoder.getstate()
        # The flags after a byte order mark. With these, `tell` gives a plain count of bytes.
        self._usual_flags = self._decode(self._first_state, "".encode(encoding))[1][1]
        self._lock = threading.RLock()
        self.part = _empty_part(self._first_state)

    def all_or_nothing(self, call: Callable[..., _Result], *arguments: object) -> _Result:
        content, before = self.content(), None
        try:
            with self._lock:
                self.ready = None
                before = (self.part, self.position, content.position)
                try:
                    result = call(self, content, *arguments)
                    start, text = self.part[:2]
                    self.ready = (start, start + len(text), text)
                    return result
                except BaseException:
                    (self.part, self.position, content.position), before = before, None
                    raise
        except BaseException:
            # A signal can raise its exception even as the lock is released.
            if before:
                self.ready, (self.part, self.position, content.position) = None, before
            raise

    def read(self, content: Content, size: int, unbroken: int) -> str:
        """Up to `size` characters. It stops at a line break, but not in the first `unbroken`."""
        pieces, ahead, is_last = [], 0, False
        while True:
            start, text, state, _ = self.part
            offset = self.position - start
            stop = min(offset + size, len(text))
            line_end = self.line_end(text, min(offset + unbroken, stop), stop)
            if piece := text[offset : line_end or stop]:
                pieces.append(piece)
            self.position += len(piece)
            size, unbroken = size - len(piece), max(unbroken - len(piece), 0)
            if line_end or not size or is_last:
                content.position += ahead
                return "".join(pieces)
            # If only the end can stop it, one part saves a copy.
            raw = content.look_ahead(ahead, ALL if min(size, unbroken) > ALL // 2 else 1)
            self.part = self._part(start + len(text), state, raw)
            ahead, is_last = ahead + len(self.part.mark[2]), not raw

    def read_lines(self, content: Content, hint: int) -> list[str]:
        """As in other files, the last line is the one that goes past `hint`."""
        return self.lines(self.read(content, ALL, hint - (self.ending == "\r\n")))

    def tell(self, content: Content) -> int:
        character, state, raw = self.part.mark
        step = len(raw)
        while step := min(step, len(raw), self.position - character):
            text, later = self._decode(state, bytes(raw[:step]))
            if character + len(text) > self.position:
                step //= 2
            else:
                character, state, raw = character + len(text), later, raw[step:]
        self.part = _Part(*self.part[:3], (character, state, raw))
        byte = content.position - len(raw) - len(state[0])
        flags = state[1] ^ self._usual_flags if byte else 0
        return (flags * _FIELD + self.position - character) * _FIELD + byte

    def seek(self, content: Content, cookie: int, whence: int) -> int:
        rest, byte = divmod(cookie, _FIELD)
        flags, self.position = divmod(rest, _FIELD)
        byte = content.seek(byte, whence)
        self.part = _empty_part((b"", flags ^ self._usual_flags) if byte else self._first_state)
        return cookie or byte

    def _part(self, start: int, state: _State, raw: bytes) -> _Part:
        """Decodes `raw`, or less of it, so that all text before a wrong byte can be read."""
        while True:
            try:
                mark = (start, state, memoryview(raw))
                return _Part(start, *self._decode(state, raw, not raw), mark)
            except UnicodeError:
                if not (raw := raw[: len(raw) // 2]):
                    raise

    def _decode(self, state: _State, raw: bytes, is_last: bool = False) -> tuple[str, _State]:
        self.decoder.setstate(state)
        return self.decoder.decode(raw, is_last), self.decoder.getstate()


def _empty_part(state: _State) -> _Part:
    return _Part(0, "", state, (0, state, memoryview(b"")))


class TextReader(ShortReads[str], io.TextIOWrapper):  # type: ignore[misc]  # as in the base
    """A call that raises an exception takes nothing, so the next one starts at the same character.

    A plain wrapper drops the characters that the call has gathered, so none of its reading is used.
    """

    # Every short read looks it up, and a slot is quicker than the dictionary.
    __slots__ = ("_reader",)

    def __init__(
        self,
        file: io.BufferedIOBase,
        content: Callable[[], Content],
        encoding: str,
        errors: str | None,
        newline: str | None,
    ) -> None:
        self._reader: _Characters | None = None
        super().__init__(file, encoding, errors, newline)  # type: ignore[arg-type]
        self._reader = _Characters(content, self.encoding, self.errors or "strict", newline)

    @property
    def newlines(self) -> str | tuple[str, ...] | None:  # type: ignore[override]
        reader = self._reader
        return reader.decoder.newlines if reader and not reader.ending else None

    def reconfigure(self, **options: Any) -> None:
        old, named = self._reading(), {name for name in options if options[name] is not None}
        is_new = "newline" in options or named & {"encoding", "errors"}
        if is_new and old.part.text:
            raise io.UnsupportedOperation("the decoding cannot change after a read")
        super().reconfigure(**options)
        if is_new:
            newline = options.get("newline", old.ending)
            self._reader = _Characters(old.content, self.encoding, self.errors or "strict", newline)

    def detach(self) -> Any:
        self._reader = None
        return super().detach()

    def close(self) -> None:
        self._reader = None
        super().close()

    def readlines(self, hint: int | None = -1, /) -> list[str]:  # type: ignore[override]
        return self._reading().all_or_nothing(_Characters.read_lines, limit(hint) or ALL)

    def tell(self) -> int:
        return self.seek(0, io.SEEK_CUR)

    def seek(self, cookie: int, whence: int = io.SEEK_SET, /) -> int:
        reader = self._reading()
        if not self.seekable():
            raise io.UnsupportedOperation("the file cannot seek")
        if operator.index(cookie) and whence in (io.SEEK_CUR, io.SEEK_END):
            raise io.UnsupportedOperation("text can only seek to a result of tell, or to its end")
        if cookie < 0:
            raise ValueError(f"negative seek position {cookie}")
        if whence == io.SEEK_CUR:
            return reader.all_or_nothing(_Characters.tell)
        return reader.all_or_nothing(_Characters.seek, operator.index(cookie), whence)

    def _read(self, size: int) -> str:
        return self._reading().all_or_nothing(_Characters.read, size, ALL)

    def _read_line(self, size: int) -> str:
        return self._reading().all_or_nothing(_Characters.read, size, 0)

    def _reading(self) -> _Characters:
        if self._reader is None:
            raise ValueError("I/O operation on closed file")
        return self._reader
