"""The named matrices, such as polygon:8, from their definitions."""

import itertools
import math
import re
from collections.abc import Callable, Sequence
from functools import cache

from flint import fmpq

from psdlab.checker.numbers.arithmetic import ONE, ZERO, Number
from psdlab.checker.numbers.constants import cos_pi

Row = Sequence[int | Number]

# The upper ends keep a name in a stranger's file from filling the memory.
SIZES = {
    "polygon": range(3, 1025),
    "subsets": range(1, 15),
    "correlation": range(1, 13),
    "cube": range(1, 13),
    "cross": range(1, 13),
    "prism": range(3, 513),
    "cut": range(2, 7),
    "derangement": range(1, 4097),
    "distance": range(1, 4097),
}


def read_name(name: str) -> tuple[str, int]:
    """The family and the size in a name."""
    match = re.fullmatch(r"(\w+):(-?[0-9]{1,9})", name)
    if not match or match[1] not in SIZES:
        known = ", ".join(f"{family}:N" for family in SIZES)
        raise ValueError(f"{name[:40]!r} is not a named matrix; the names are {known}")
    family, n, sizes = match[1], int(match[2]), SIZES[match[1]]
    if n not in sizes:
        raise ValueError(f"{family} needs a whole number n from {sizes[0]} to {sizes[-1]}, not {n}")
    return family, n


def angle_of(name: str | None) -> int:
    """The q for which a named matrix lies in the field of cos(pi / q)."""
    match = re.fullmatch(r"(?:polygon|prism):([1-9][0-9]{0,3})", name or "")
    return int(fmpq(2, int(match[1])).q) if match else 1


def define(name: str, common: int = 1) -> tuple[tuple[int, int], Callable[[int], Row]]:
    """A named matrix's shape, and a function for its rows. A set is the bits of a number."""
    family, n = read_name(name)
    slacks = cache(lambda: _polygon_slacks(n, common))

    def polygon(i: int) -> Row:
        return [slacks()[(j - i) % n] for j in range(n)]

    def prism(i: int) -> Row:
        return [*polygon(i)] * 2 if i < n else [i - n] * n + [n + 1 - i] * n

    def cube(i: int) -> Row:
        return [(v >> (n - 1 - i % n) & 1) ^ (i >= n) for v in range(2**n)]

    def cross(i: int) -> Row:
        return [2 * ((i >> (n - 1 - j % n) & 1) ^ (j < n)) for j in range(2 * n)]

    if family == "subsets":
        low, high = (
            [v for v in reversed(range(2**n)) if v.bit_count() == size]
            for size in (n // 2, n - n // 2)
        )
        return (len(low), len(high)), lambda i: [(low[i] & v).bit_count() for v in high]
    if family == "cut":
        rows = cut_slacks(n)
        return (len(rows), 2 ** (n - 1)), rows.__getitem__
    return {
        "polygon": ((n, n), polygon),
        "prism": ((n + 2, 2 * n), prism),
        "cube": ((2 * n, 2**n), cube),
        "cross": ((2**n, 2 * n), cross),
        "correlation": (
            (2**n,) * 2,
            lambda u: [(1 - (u & v).bit_count()) ** 2 for v in range(2**n)],
        ),
        "derangement": ((n, n), lambda i: [1] * i + [0] + [1] * (n - 1 - i)),
        "distance": ((n, n), lambda i: [(i - j) ** 2 for j in range(n)]),
    }[family]


def _polygon_slacks(n: int, common: int) -> list[Number]:
    """Entry j is the sum of sin(2 pi t / n) / sin(2 pi / n) over t up to j, and that of n-1-j."""
    step = 2 * cos_pi(fmpq(2, n), common)
    half, sine, following = [ZERO], ZERO, ONE
    while 2 * len(half) < n:
        sine, following = following, step * following - sine
        half.append(half[-1] + sine)
    return [half[min(j, n - 1 - j)] for j in range(n)]


def cut_slacks(n: int) -> list[list[int]]:
    """Up to 6 nodes each facet is hypermetric: its slack at the cut x is floor((b.x)^2 / 4)."""
    patterns = [(1, 1)] if n == 2 else [(1, 1, 1), (1, 1, 1, 1, 1), (1, 1, 1, 1, 1, 2)]
    cuts = list(itertools.product((1, -1), repeat=n))[: 2 ** (n - 1)]
    rows = {
        tuple(sum(map(math.prod, zip(b, x, strict=True))) ** 2 // 4 for x in cuts)
        for b in itertools.product(range(-2, 3), repeat=n)
        if tuple(sorted(abs(weight) for weight in b if weight)) in patterns
    }

    def place(row: Sequence[int]) -> tuple[int, list[int]]:
        tight = [j for j, slack in enumerate(row) if slack == 0]
        return next(j for j in tight if j + 1 not in tight), tight

    return sorted(map(list, rows), key=place)
