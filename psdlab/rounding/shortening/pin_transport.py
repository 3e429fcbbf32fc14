"""Carry a short factorization onto a user's pins, by the few changes of basis that they need.

A handful of pins seldom asks for more than a choice of basis. The moves are planned in floats,
and the best plan is then repeated exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from psdlab.algebraic import number
from psdlab.rounding.recognition.exact_candidates import Squares, without_weights
from psdlab.rounding.rounding_problem import RoundingProblem
from psdlab.support.work import MILLISECOND, charge
from psdlab.symmetry import symmetries

_PLANS = 300
_NEW_NUMBER = 5  # about the characters that one more distinct number takes
_TOLERANCE = 1e-9


@dataclass
class _Plan:
    """Which factor, column and axis goes where; then, for pins, the axis that makes them hold."""

    sources: list[int]
    columns: dict[int, list[int]]  # of the pinned factors; those past the rank are zero
    axes: np.ndarray
    moves: list[tuple[int, int]]


class PinTransport:
    """For a target that has pins on roots and no other demand, and is not symmetric."""

    def __init__(self, target: RoundingProblem, rng: np.random.Generator) -> None:
        self._rng, self._k, self._rows = rng, target.f.k, len(target.f.a)
        self._widths = target.f.ranks[0] + target.f.ranks[1]
        pins = [
            (target.factor_of(at), at[3], at[2], number(x)) for at, x in target.exact_pins.items()
        ]
        self._pins = sorted(pins, key=lambda pin: (*pin[:2], not pin[3]))
        self._pinned = sorted({pin[0] for pin in pins})
        self._shuffles = [
            np.array([*rows, *(self._rows + j for j in columns)])
            for rows, columns in symmetries(target.f.X).generators
        ]

    def carried(self, factors: Sequence[Squares], within_widths: bool) -> list[Squares] | None:
        """The same solution with the pins, or None. Pinned factors lose their weights."""
        floats = [
            [(float(w), np.array([complex(x) for x in v])) for w, v in squares]
            for squares in factors
        ]
        bounded = range(len(factors)) if within_widths else self._pinned
        best, least = None, np.inf
        for _ in range(_PLANS):
            charge(MILLISECOND * (0.3 + len(factors) / 50))
            plan = self._draw(list(map(len, factors)))
            is_narrow = all(len(factors[plan.sources[f]]) <= self._widths[f] for f in bounded)
            if is_narrow and (cost := self._complete(plan, floats)) < least:
                best, least = plan, cost
        return self._repeat(best, factors) if best else None

    def _draw(self, ranks: list[int]) -> _Plan:
        rng, sources = self._rng, np.arange(len(ranks))
        for _ in range(rng.integers(12) if self._shuffles else 0):
            sources = sources[self._shuffles[rng.integers(len(self._shuffles))]]
        columns = {}
        for factor in self._pinned:
            needed = {h for f, h, _, x in self._pins if f == factor and x.rational != 0}
            places = sorted(range(self._widths[factor]), key=lambda h: h not in needed)
            rank = ranks[sources[factor]]
            order = [*rng.permutation(rank), *range(rank, len(places))]
            columns[factor] = [order[places.index(h)] for h in range(len(places))]
        return _Plan(sources.tolist(), columns, rng.permutation(self._k), [])

    def _arranged(self, plan: _Plan, factors: Sequence[Any], absorb: Any, zero: Any) -> Any:
        """Each column's factor and weight, the columns side by side, and the place of each pin."""
        owners, squares = [], []
        for factor, source in enumerate(plan.sources):
            own = factors[source]
            if factor in plan.columns:
                own = absorb(own)
                empty = zero + 1, [zero] * self._k
                own = [own[h] if h < len(own) else empty for h in plan.columns[factor]]
            owners += [factor] * len(own)
            squares += own
        table = np.array([v for _, v in squares]).T[plan.axes]
        places = [(p, owners.index(factor) + h) for factor, h, p, _ in self._pins]
        return np.array(owners), [w for w, _ in squares], table, places

    def _complete(self, plan: _Plan, floats: Sequence[Any]) -> float:
        """Add the moves to the plan, and return about the length of the result."""
        owners, _, table, places = self._arranged(
            plan, floats, lambda squares: [(1, v * w**0.5) for w, v in squares], 0j
        )
        values, at = np.array([complex(pin[3]) for pin in self._pins]), tuple(np.transpose(places))
        for index, (p, column) in enumerate(places):
            if abs(table[p, column] - values[index]) < _TOLERANCE:
                continue
            for q in [p] * bool(values[index]) + [
                q for q in self._rng.permutation(self._k) if q != p
            ]:
                if abs(table[q, column]) > _TOLERANCE:
                    trial = _moved(table, owners < self._rows, p, q, column, values[index])
                    if np.abs(trial[at] - values)[: index + 1].max() < _TOLERANCE:
                        table = trial
                        plan.moves.append((index, q))
                        break
            else:
                return np.inf
        sizes = np.abs(table).round(9)
        return int(np.count_nonzero(sizes)) + _NEW_NUMBER * len(np.unique(sizes))

    def _repeat(self, plan: _Plan, factors: Sequence[Squares]) -> list[Squares] | None:
        owners, weights, table, places = self._arranged(plan, factors, without_weights, number(0))
        for index, q in plan.moves:
            p, column = places[index]
            table = _moved(table, owners < self._rows, p, q, column, self._pins[index][3])
        if any(table[place] != pin[3] for place, pin in zip(places, self._pins, strict=True)):
            return None
        return [
            [(weights[h], list(table[:, h])) for h in np.flatnonzero(owners == factor)]
            for factor in range(len(factors))
        ]


def _moved(
    table: np.ndarray, of_rows: np.ndarray, p: int, q: int, column: int, value: Any
) -> np.ndarray:
    """The columns in a basis where one has that value in row p: by scaling it, or adding row q."""
    table, same = table.copy(), of_rows == of_rows[column]
    if p == q:
        factor = value / table[p, column]
        table[p, same] *= factor
        table[p, ~same] /= factor.conjugate()
    else:
        factor = (value - table[p, column]) / table[q, column]
        table[p, same] += table[q, same] * factor
        table[q, ~same] -= table[p, ~same] * factor.conjugate()
    return table
