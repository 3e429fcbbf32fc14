"""The entries of a factorization: naming them, changing them, and their closed forms."""

import re
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import sympy

from psdlab import algebraic
from psdlab.algebraic import recognize
from psdlab.factorization import Factorization
from psdlab.factorization.pins import PinKey, Pins, PinValue, check_pins, pin_value, read_pins

# As shares of a typical entry: how far a free one is offered to move, a solver's accuracy, noise.
_LONG_REACH, _SHORT_REACH = 0.6, 0.1
_ACCURACY = 1e-11
_SHAKE = 0.25

_OFFERS = 6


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


def closed_forms(f: Factorization, key: PinKey, can_move: bool) -> list[sympy.Expr]:
    """Exact values to offer for an entry: what it is, and simple ones nearby if it can move."""
    value = f.entry(key)
    size = _typical_size(sides_of(f)[key[0]])
    reals = _forms_of(value.real, size, can_move)
    imaginaries = _forms_of(value.imag, size, can_move) if f.field == "complex" else [0]
    by_simplicity = sorted(np.ndindex(len(reals), len(imaginaries)), key=sum)
    return [reals[p] + imaginaries[q] * sympy.I for p, q in by_simplicity[:_OFFERS]]


def _forms_of(x: float, size: float, can_move: bool) -> list[sympy.Expr]:
    forms = recognize.closed_forms_near(x, _ACCURACY * size, 2)
    if can_move:
        far = recognize.closed_forms_near(x, _LONG_REACH * size, 2)
        near = recognize.closed_forms_near(x, _SHORT_REACH * max(size, abs(x)), _OFFERS)
        forms += filter(_is_simple, far + near)
    return list(dict.fromkeys(forms))


def _is_simple(form: sympy.Expr) -> bool:
    """Some fourth root or long fraction is near any number, and no one would choose it."""
    return form.is_Integer or not re.search(r"\^|\d\d", text_of(form))
