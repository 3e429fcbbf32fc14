"""Pins: entries of the factors a_i and b_j that are held at a value."""

import cmath
import numbers
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import sympy

from psdlab import algebraic

PinKey = tuple[str, int, int, int]  # side, factor, row, column
PinValue: TypeAlias = sympy.Expr | float | complex
Pins = dict[PinKey, PinValue]


def read_pins(pins: Mapping[Any, Any] | None) -> Pins:
    """Users' pins with their keys checked and their values parsed. Floats stay floats."""
    if pins is None:
        return {}
    if not isinstance(pins, Mapping):
        raise ValueError('pins must be a dict such as {("a", 0, 0, 0): 1}')
    return {_read_key(key): _read_value(key, value) for key, value in pins.items()}


def _read_key(key: Any) -> PinKey:
    if not (
        isinstance(key, tuple)
        and len(key) == 4
        and key[0] in ("a", "b")
        and all(isinstance(index, int | np.integer) and index >= 0 for index in key[1:])
    ):
        raise ValueError(
            f'pin {key!r}: the key must be ("a" or "b", factor, row, column), counted from 0'
        )
    return key[0], int(key[1]), int(key[2]), int(key[3])


def _read_value(key: Any, value: Any) -> PinValue:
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
        raise ValueError(f"pin {key!r}: {error}") from None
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
        side, factor, row, column = key
        side_ranks = ranks["ab".index(side)]
        if factor >= len(side_ranks):
            raise ValueError(f"pin {key}: side {side} has factors 0 to {len(side_ranks) - 1}")
        if row >= k or column >= side_ranks[factor]:
            raise ValueError(
                f"pin {key}: {side}[{factor}] is {k} x {side_ranks[factor]}, counted from 0"
            )
        if field == "real" and isinstance(pin_value(value), complex):
            raise ValueError(f'pin {key}: a complex value needs field="complex"')
        twin = pins.get(("a", factor, row, column), value)
        if symmetric and pin_value(twin) != pin_value(value):
            raise ValueError(f"pin {key}: symmetric factors are equal, but a is pinned to {twin}")


def pins_to_rows(pins: Pins) -> list[list[Any]]:
    """Pins for JSON: the key, then text if exact, else a float or [real, imaginary]."""

    def written(value: PinValue) -> Any:
        if isinstance(value, complex):
            return [value.real, value.imag]
        return value if isinstance(value, float) else algebraic.to_text(value)

    return [[*key, written(value)] for key, value in pins.items()]


def pins_from_rows(rows: list[Any]) -> Pins:
    try:
        pins = {
            (side, factor, row, column): complex(*value) if isinstance(value, list) else value
            for side, factor, row, column, value in rows
        }
    except (TypeError, ValueError, OverflowError):
        raise ValueError("each pin must be [side, factor, row, column, value]") from None
    return read_pins(pins)
