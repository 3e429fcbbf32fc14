"""The entries of a factorization: naming them, and changing what is demanded of them."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from psdlab.factorization import Factorization
from psdlab.factorization.pins import (
    PinKey,
    Pins,
    Tie,
    check_pins,
    check_ties,
    is_on_root,
    pin_value,
    read_pins,
    read_ties,
)

_SHAKE = 0.25  # as a share of a typical entry


def name_of(keys: Collection[PinKey]) -> str:
    """Entries in words; a single one as Python would index it."""
    if len(keys) != 1:
        return f"{len(keys)} entries"
    return "{}[{}][{},{}]".format(*next(iter(keys)))


def leaders_of(f: Factorization) -> dict[str, list[int]]:
    """For each factor of each side, the first of its orbit, which stands for it."""
    m, n = f.X.shape
    labels = np.arange(m + n) if f.shape.group is None else f.shape.group.orbit_labels
    return {"a": labels[:m].tolist(), "b": (labels[m:] - m).tolist()}


def shown_factors(f: Factorization) -> dict[str, list[int]]:
    """The factors to edit: one of each orbit. Symmetric ones have a single side."""
    leaders = leaders_of(f)
    return {side: sorted(set(leaders[side])) for side in ("a" if f.symmetric else "ab")}


def keys_of(f: Factorization, side: str, factor: int) -> list[PinKey]:
    return [(side, factor, r, c) for r, c in np.ndindex(getattr(f, side)[factor].shape)]


def all_keys(f: Factorization, products: bool = False) -> list[PinKey]:
    """The entries of the shown a and b, or the upper triangles of the shown A and B."""
    return [
        key
        for side, factors in shown_factors(f).items()
        for factor in factors
        for key in keys_of(f, side.upper() if products else side, factor)
        if not products or key[2] <= key[3]
    ]


def standard_key(f: Factorization, key: PinKey) -> PinKey:
    """The name of an entry among `all_keys`: on the first side, and in the upper triangle."""
    side, factor, row, column = key
    if f.symmetric:
        side = "a" if is_on_root(key) else "A"
    return (side, factor, column, row) if _is_mirrored(key) else (side, factor, row, column)


def _is_mirrored(key: PinKey) -> bool:
    return not is_on_root(key) and key[2] > key[3]


def checked_pins(f: Factorization, pins: Any) -> Pins:
    """Users' pins, parsed, known to lie within the factors of `f`, and under standard keys."""
    parsed = read_pins(pins)
    check_pins(parsed, f.k, f.ranks, f.symmetric, f.field)
    standard: Pins = {}
    for key, value in parsed.items():
        is_turned = _is_mirrored(key) and isinstance(pin_value(value), complex)
        upper = value.conjugate() if is_turned else value
        if pin_value(standard.setdefault(standard_key(f, key), upper)) != pin_value(upper):
            raise ValueError(f"pin {name_of([key])}: it differs from the entry across the diagonal")
    return standard


def checked_ties(f: Factorization, ties: Sequence[Any]) -> list[Tie]:
    parsed = read_ties(ties)
    check_ties(parsed, f.k, f.ranks, f.field)
    if f.field == "real":
        parsed = tuple(Tie(standard_key(f, p), standard_key(f, q), r) for p, q, r in parsed)
    for tie in parsed:
        if tie.first == tie.second:
            raise ValueError(f"{name_of([tie.first])} cannot be tied to itself")
    return list(dict.fromkeys(parsed))


def checked_keys(f: Factorization, keys: Iterable[Any], as_given: bool = False) -> list[PinKey]:
    keys = [keys] if isinstance(keys, tuple) and isinstance(next(iter(keys), 0), str) else keys
    zeros = {tuple(key) if isinstance(key, list) else key: 0 for key in keys}
    standard = checked_pins(f, zeros)
    return list(read_pins(zeros) if as_given else standard)


def demanding(f: Factorization, pins: Pins, ties: Sequence[Tie]) -> Factorization:
    """`f` with these pins and ties in place of whatever held their entries. They are the user's."""
    tied = {tie.first for tie in ties}
    all_pins = {key: value for key, value in f.pins.items() if key not in tied} | pins
    all_ties = [*(tie for tie in f.ties if tie.first not in tied | pins.keys()), *ties]
    gauge_pins = f.gauge_pins - pins.keys() - tied
    if (all_pins, set(all_ties), gauge_pins) == (f.pins, set(f.ties), f.gauge_pins):
        return f
    return _unsolved(f.with_shape(pins=all_pins, ties=all_ties, gauge_pins=gauge_pins))


def released(f: Factorization, keys: Collection[PinKey]) -> Factorization:
    if not keys:
        return f
    pins = {key: value for key, value in f.pins.items() if key not in keys}
    return _unsolved(f.with_shape(pins=pins, ties=[t for t in f.ties if t.first not in keys]))


def shaken(f: Factorization, seed: list[int]) -> Factorization:
    """`f` with Gaussian noise on its free entries."""
    generator = np.random.default_rng(seed)

    def shake(factor: np.ndarray, size: float) -> np.ndarray:
        real, imaginary = generator.normal(0, _SHAKE * size, (2, *factor.shape))
        return factor + (real + 1j * imaginary if f.field == "complex" else real)

    sizes = {side: typical_size(f, side) for side in shown_factors(f)}
    sides = {side: [shake(x, size) for x in getattr(f, side)] for side, size in sizes.items()}
    moved = f.replace(a=sides["a"], b=sides.get("b", sides["a"]), pins={})
    return _unsolved(moved.with_shape(pins=f.pins, gauge_pins=f.gauge_pins))


def _unsolved(f: Factorization) -> Factorization:
    """Without the record of the search that found another point."""
    return f.replace(method="", iterations=0, stop_reason="", history=(), times=(), tries=())


def typical_size(f: Factorization, side: str) -> float:
    squares = [np.mean(abs(factor) ** 2) for factor in getattr(f, side) if factor.size]
    return float(np.sqrt(np.mean(squares or 0))) or 1.0
