"""Parity: the code. Shards are lists of field elements here."""

from __future__ import annotations

from functools import cache

POLYNOMIAL = 0x1002D
BASIS = (
    *(0x0001, 0xACCA, 0x3C0E, 0x163E, 0xC582, 0xED2E, 0x914C, 0x4012),
    *(0x6C98, 0x10D8, 0x6A72, 0xB900, 0xFDB8, 0xFB34, 0xFF38, 0x991E),
)
NONZERO = 0xFFFF

Shard = list[int]


@cache
def tables() -> tuple[list[int], list[int]]:
    """The numbers of the powers of x, and the exponent of each number."""
    polynomials = [0]
    for element in BASIS:
        polynomials += [polynomial ^ element for polynomial in polynomials]
    numbers = {polynomial: number for number, polynomial in enumerate(polynomials)}
    powers, exponents, polynomial = [], [0] * (NONZERO + 1), 1
    for exponent in range(NONZERO):
        powers.append(numbers[polynomial])
        exponents[numbers[polynomial]] = exponent
        polynomial <<= 1
        if polynomial > NONZERO:
            polynomial ^= POLYNOMIAL
    return powers, exponents


def times(one: int, other: int) -> int:
    powers, exponents = tables()
    return one and other and powers[(exponents[one] + exponents[other]) % NONZERO]


def inverse(number: int) -> int:
    powers, exponents = tables()
    return powers[-exponents[number] % NONZERO]


def from_bytes(shard: bytes) -> Shard:
    return [
        shard[unit + place] | shard[unit + 32 + place] << 8
        for unit in range(0, len(shard), 64)
        for place in range(32)
    ]


def to_bytes(shard: Shard) -> bytes:
    return bytes(
        number >> shift & 0xFF
        for unit in range(0, len(shard), 32)
        for shift in (0, 8)
        for number in shard[unit : unit + 32]
    )


def weight(batch: int, parity_number: int, data_number: int) -> int:
    product = 1
    for point in range(batch):
        if point != parity_number:
            product = times(product, (batch + data_number) ^ point)
    return product


def add_multiple(total: Shard, factor: int, shard: Shard) -> Shard:
    return [sum_ ^ times(factor, number) for sum_, number in zip(total, shard, strict=True)]


def parity_shard(batch: int, number: int, data: dict[int, Shard], length: int) -> Shard:
    """The sum over the data shards that are given, which have `length` elements."""
    total = [0] * length
    for data_number, shard in data.items():
        total = add_multiple(total, weight(batch, number, data_number), shard)
    return total


def solve(
    batch: int, data: dict[int, Shard], parity: dict[int, Shard], lost: list[int]
) -> list[Shard]:
    """The lost data shards, by Gaussian elimination. It takes a parity shard for each."""
    rows = [
        [weight(batch, number, unknown) for unknown in lost]
        + add_multiple(shard, 1, parity_shard(batch, number, data, len(shard)))
        for number, shard in list(parity.items())[: len(lost)]
    ]
    # Every square part of the matrix is regular, so no pivot is zero.
    for pivot in range(len(lost)):
        scale = inverse(rows[pivot][pivot])
        row = [times(scale, number) for number in rows[pivot]]
        rows = [add_multiple(other, other[pivot], row) for other in rows]
        rows[pivot] = row
    return [row[len(lost) :] for row in rows]
