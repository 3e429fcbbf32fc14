"""Pins and ties: entries of the factors that are held at a value, or at a multiple of another.

Sides "a" and "b" name entries of the roots; sides "A" and "B", entries of A_i = a_i a_i*.
"""

import cmath
import numbers
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy

from psdlab import algebraic

PinKey = tuple[str, int, int, int]  # side, factor, row, column
PinValue: TypeAlias = sympy.Expr | float | complex
Pins = dict[PinKey, PinValue]


class Tie(NamedTuple):
    """The entry at `first` is `ratio` times the entry at `second`."""

    first: PinKey
    second: PinKey
    ratio: PinValue


def is_on_root(key: PinKey) -> bool:
    """Whether this is an entry of some a_i or b_j, and not of an A_i or B_j."""
    return key[0].islower()


def read_pins(pins: Mapping[Any, Any] | None) -> Pins:
    """Users' pins with their keys checked and their values parsed. Floats stay floats."""
    if pins is None:
        return {}
    if not isinstance(pins, Mapping):
        raise ValueError('pins must be a dict such as {("a", 0, 0, 0): 1}')
    return {
        _read_key(key, f"pin {key!r}"): _read_value(value, f"pin {key!r}")
        for key, value in pins.items()
    }


def read_ties(ties: Sequence[Any] | None) -> tuple[Tie, ...]:
    """Users' ties, each (first, second, ratio). A ratio that is left out is 1."""
    if ties is None:
        return ()
    if not isinstance(ties, list | tuple):
        raise ValueError('ties must be a list such as [(("a", 0, 0, 0), ("a", 1, 1, 0), -1)]')
    return tuple(_read_tie(tie, f"tie {number}") for number, tie in enumerate(ties))


def _read_tie(tie: Any, name: str) -> Tie:
    if not (isinstance(tie, list | tuple) and len(tie) in (2, 3)):
        raise ValueError(f"{name} must be (first entry, second entry, ratio), not {tie!r}")
    ratio = _read_value(tie[2] if len(tie) == 3 else 1, name)
    return Tie(_read_key(tie[0], name), _read_key(tie[1], name), ratio)


def _read_key(key: Any, name: str) -> PinKey:
    if not (
        isinstance(key, tuple | list)
        and len(key) == 4
        and key[0] in ("a", "b", "A", "B")
        and all(isinstance(index, int | np.integer) and index >= 0 for index in key[1:])
    ):
        raise ValueError(
            f'{name}: the key must be ("a", "b", "A" or "B", factor, row, column), counted from 0'
        )
    return key[0], int(key[1]), int(key[2]), int(key[3])


def _read_value(value: Any, name: str) -> PinValue:
    try:
        if isinstance(value, float | np.floating | sympy.Float):
            value = float(value)
        elif isinstance(value, complex | np.complexfloating):
            value = complex(value) if value.imag else float(value.real)
        elif isinstance(value, numbers.Integral):
            value = sympy.Integer(int(value))
        else:
            value = _exact(value) if isinstance(value, sympy.Expr) else algebraic.to_exact(value)
        if not cmath.isfinite(pin_value(value)):
            raise ValueError("the value must be finite")
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{name}: {error}") from None
    return value


# Every solve reads its pins again, and exact values are slow to check and to round.
_exact = lru_cache(maxsize=4096)(algebraic.to_exact)
_rounded = lru_cache(maxsize=4096)(algebraic.to_float)


def pin_value(value: PinValue) -> float | complex:
    """The floating-point number that a pinned entry holds."""
    return value if isinstance(value, float | complex) else _rounded(value)


def check_pins(
    pins: Pins, k: int, ranks: Sequence[Sequence[int]], symmetric: bool, field: str
) -> None:
    """Raise a ValueError for a pin that factors of these shapes cannot hold."""
    for key, value in pins.items():
        _check_entry(key, value, k, ranks, field, f"pin {key}")
        other = "a" if is_on_root(key) else "A"
        twin = pins.get((other, *key[1:]), value)
        if symmetric and pin_value(twin) != pin_value(value):
            raise ValueError(
                f"pin {key}: symmetric factors are equal, but {other} is pinned to {twin}"
            )


def check_ties(ties: Sequence[Tie], k: int, ranks: Sequence[Sequence[int]], field: str) -> None:
    """Raise a ValueError for a tie to an entry that factors of these shapes do not have."""
    for number, tie in enumerate(ties):
        for key in tie[:2]:
            _check_entry(key, tie.ratio, k, ranks, field, f"tie {number}")


def _check_entry(
    key: PinKey, value: PinValue, k: int, ranks: Sequence[Sequence[int]], field: str, name: str
) -> None:
    side, factor, row, column = key
    side_ranks = ranks["ab".index(side.lower())]
    if factor >= len(side_ranks):
        raise ValueError(f"{name}: side {side} has factors 0 to {len(side_ranks) - 1}")
    width = side_ranks[factor] if is_on_root(key) else k
    if row >= k or column >= width:
        raise ValueError(f"{name}: {side}[{factor}] is {k} x {width}, counted from 0")
    if field == "real" and isinstance(pin_value(value), complex):
        raise ValueError(f'{name}: a complex value needs field="complex"')


def pins_to_rows(pins: Pins) -> list[list[Any]]:
    """Pins for JSON: the key, then text if exact, else a float or [real, imaginary]."""
    return [[*key, _written(value)] for key, value in pins.items()]


def ties_to_rows(ties: Sequence[Tie]) -> list[list[Any]]:
    return [[list(first), list(second), _written(ratio)] for first, second, ratio in ties]


def pins_from_rows(rows: list[Any]) -> Pins:
    try:
        pins = {(side, i, row, column): _unwritten(value) for side, i, row, column, value in rows}
    except (TypeError, ValueError, OverflowError):
        raise ValueError("each pin must be [side, factor, row, column, value]") from None
    return read_pins(pins)


def ties_from_rows(rows: list[Any]) -> tuple[Tie, ...]:
    try:
        ties = [(first, second, _unwritten(ratio)) for first, second, ratio in rows]
    except (TypeError, ValueError, OverflowError):
        raise ValueError("each tie must be [first entry, second entry, ratio]") from None
    return read_ties(ties)


def _written(value: PinValue) -> Any:
    if isinstance(value, complex):
        return [value.real, value.imag]
    return value if isinstance(value, float) else algebraic.to_text(value)


def _unwritten(value: Any) -> Any:
    return complex(*value) if isinstance(value, list) else value
