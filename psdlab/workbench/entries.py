"""Single entries of a factorization: naming them, setting them, and their closed forms."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import sympy

from psdlab import algebraic
from psdlab.algebraic import recognize
from psdlab.factorization import Factorization
from psdlab.factorization.pins import PinKey, Pins, PinValue, check_pins, pin_value, read_pins

# Fractions of a typical entry: how far a free entry is offered to move, and a solver's accuracy.
_REACH = 0.15
_ACCURACY = 1e-11
_SHAKE = 0.25


def name_of(keys: Collection[PinKey]) -> str:
    """Entries in words; a single one as Python would index it."""
    if len(keys) != 1:
        return f"{len(keys)} entries"
    return "{}[{}][{},{}]".format(*next(iter(keys)))


def text_of(value: PinValue) -> str:
    return algebraic.to_text(value) if isinstance(value, sympy.Expr) else f"{value:.10g}"


def sides_of(f: Factorization) -> dict[str, list[np.ndarray]]:
    """The factors that can be edited. Symmetric ones have a single side."""
    return {"a": f.a} if f.symmetric else {"a": f.a, "b": f.b}


def all_keys(f: Factorization) -> list[PinKey]:
    return [
        (side, index, row, column)
        for side, factors in sides_of(f).items()
        for index, factor in enumerate(factors)
        for row, column in np.ndindex(factor.shape)
    ]


def checked_pins(f: Factorization, pins: Any) -> Pins:
    """Users' pins, parsed and known to lie within the factors of `f`."""
    parsed = read_pins(pins)
    check_pins(parsed, f.k, f.ranks, f.symmetric, f.field)
    return {("a", *key[1:]) if f.symmetric else key: value for key, value in parsed.items()}


def checked_keys(f: Factorization, keys: Iterable[Any]) -> list[PinKey]:
    keys = [keys] if isinstance(keys, tuple) and keys[:1] in (("a",), ("b",)) else keys
    return list(checked_pins(f, {tuple(key) if isinstance(key, list) else key: 0 for key in keys}))


def with_pins(f: Factorization, pins: Pins) -> Factorization:
    """The point `f` with exactly these pins, and those entries at their values."""
    return _rebuilt(f, {side: [x.copy() for x in xs] for side, xs in sides_of(f).items()}, pins)


def shaken(f: Factorization, seed: list[int]) -> Factorization:
    """`f` with Gaussian noise on its free entries."""
    generator = np.random.default_rng(seed)

    def shake(factor: np.ndarray, size: float) -> np.ndarray:
        real, imaginary = generator.normal(0, _SHAKE * size, (2, *factor.shape))
        return factor + (real + 1j * imaginary if f.field == "complex" else real)

    sizes = {side: _typical_size(factors) for side, factors in sides_of(f).items()}
    sides = {side: [shake(x, sizes[side]) for x in xs] for side, xs in sides_of(f).items()}
    return _rebuilt(f, sides, f.pins)


def _rebuilt(f: Factorization, sides: dict[str, list[np.ndarray]], pins: Pins) -> Factorization:
    for (side, factor, row, column), value in pins.items():
        sides.get(side, sides["a"])[factor][row, column] = pin_value(value)
    return Factorization(f.X, sides["a"], sides.get("b", sides["a"]), pins, f.symmetric)


def _typical_size(factors: list[np.ndarray]) -> float:
    return float(np.sqrt(np.mean([np.mean(abs(factor) ** 2) for factor in factors]))) or 1.0


def present_value(f: Factorization, key: PinKey) -> PinValue:
    """The entry, as an exact number if it convincingly is one."""
    value = f.entry(key)
    size = _typical_size(sides_of(f)[key[0]])
    real, imaginary = (recognize.read_float(part, size) for part in (value.real, value.imag))
    return value if real is None or imaginary is None else real + imaginary * sympy.I


def closed_forms(f: Factorization, key: PinKey, can_move: bool, limit: int = 5) -> list[sympy.Expr]:
    """Exact values to offer for an entry: nearby ones if it can move, else only what it is."""
    value = f.entry(key)
    size = _typical_size(sides_of(f)[key[0]])
    tolerance = _REACH * max(size, abs(value)) if can_move else _ACCURACY * size
    reals = recognize.closed_forms_near(value.real, tolerance, limit)
    if f.field == "real":
        return reals
    imaginaries = recognize.closed_forms_near(value.imag, tolerance, limit)
    by_simplicity = sorted(np.ndindex(len(reals), len(imaginaries)), key=sum)
    return [reals[p] + imaginaries[q] * sympy.I for p, q in by_simplicity[:limit]]
