"""Which encodings let text be cut at the byte of a line end."""

import codecs

# These have characters of several bytes but no state, and no such character holds a byte below "0".
_MULTIBYTE = ("big5", "cp932", "cp949", "cp950", "euc_", "gb", "johab", "shift_jis")


def can_be_cut(encoding: str, ending: str) -> bool:
    """Whether `ending` is one byte that is part of nothing else, and no state lasts beyond it."""
    name = codecs.lookup(encoding).name
    if name in ("utf-8", "utf-8-sig"):
        return ending.isascii()
    if name.startswith(_MULTIBYTE):
        return ending < "0"
    # A byte that shifts a state, or starts a longer character, gives nothing by itself.
    decoder = codecs.getincrementaldecoder(name)
    try:
        return all(len(decoder("replace").decode(bytes([byte]))) == 1 for byte in range(256))
    except UnicodeError:
        return False


def check_can_be_cut(encoding: str, ending: str) -> None:
    if not can_be_cut(encoding, ending):
        raise ValueError(f"text in {encoding} cannot be cut into partitions; pass blocksize=None")


def after_start(encoding: str) -> str:
    """The encoding of all but the start of a file, where a byte order mark is a mere character."""
    return "utf-8" if codecs.lookup(encoding).name == "utf-8-sig" else encoding
