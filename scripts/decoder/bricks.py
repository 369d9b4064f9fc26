"""Records, Folds: the order in which the groups of a bricks lane hold its words."""

from __future__ import annotations

OCTET = 8
BRICK_ROWS = 4


def octet_order(row_length: int, count: int) -> list[int]:
    """The `count` octets of a tile, in the order in which its groups hold them."""
    across = row_length // OCTET
    rows = BRICK_ROWS * (OCTET * count // (BRICK_ROWS * row_length))
    starts = [row * row_length // OCTET for row in range(rows + 1)]
    bricks = [
        start + place
        for top in range(0, rows, BRICK_ROWS)
        for place in range(across)
        for start in starts[top : top + BRICK_ROWS]
    ]
    ends = [starts[row] + across for row in range(rows) if starts[row] + across < starts[row + 1]]
    return [*bricks, *ends, *range(starts[rows], count)]


def in_record_order(grouped: list[int], row_length: int, tile: int) -> list[int]:
    """The words of a lane, with its padding, from those of its groups."""
    words: list[int] = []
    for first in range(0, len(grouped), tile):
        own = grouped[first : first + tile]
        octets = [own[at : at + OCTET] for at in range(0, len(own), OCTET)]
        for _, octet in sorted(zip(octet_order(row_length, len(octets)), octets, strict=True)):
            words += octet
    return words
