"""The way between a user's factorization and a model whose numbers are all of moderate size."""

import math
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy

from psdlab.algebraic import Number, number, to_text
from psdlab.algebraic.recognize import read_float
from psdlab.factorization import Factorization
from psdlab.factorization.demands import Term
from psdlab.factorization.pins import PinKey, Pins, PinValue, is_on_root, pin_value
from psdlab.matrices.exactness import exact_reading
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.pipeline.system import Coordinate
from psdlab.rounding.systems import factor_moves
from psdlab.rounding.systems.factor_equations import FactorEquations
from psdlab.rounding.systems.relations import Entry, Relation, Relations, exact_demands

_FINE_STEPS = (1, 2, 5, 10)
_NOISE = 1e-14
_MISSING = -1e-300  # An entry that is neither positive nor zero gives no equation.
_MOST_JACOBIAN_ENTRIES = 5 * 10**7


class RoundingProblem:
    """What is to be proved about `f`. A model's factor times its round number in `scales` is f's.

    With `may_rescale`, size may also move from one side to the other. With `in_place`, every
    factor keeps its basis and its columns, as one with pins does.
    """

    def __init__(self, f: Factorization, may_rescale: bool = False, in_place: bool = False) -> None:
        self.f = require_factorization(f)
        self.rank_one = max(max(side) for side in f.ranks) <= 1
        self.in_place = in_place
        self.is_unconstrained = is_unconstrained(f)
        self._rows = len(f.a)
        unknowns = f.k * sum(f.ranks[0] + f.ranks[1])
        if max(math.prod(f.X.shape), unknowns) * unknowns > _MOST_JACOBIAN_ENTRIES:
            sizes = f"{math.prod(f.X.shape):,} equations in {unknowns:,} unknowns"
            raise CertificationError(f"{sizes} are too many to work on", "size")
        X = np.nan_to_num(np.asarray(f.X))
        if may_rescale and self.is_unconstrained:
            self.scales = _natural_scales(X, f.symmetric)
        else:
            self.scales = [_round_scale(np.abs(root).max(initial=0)) for root in self._roots(f)]
        self._floats = np.array(self.scales, float)
        self._X = X / self._floats[: self._rows, None] ** 2 / self._floats[-len(f.b) :] ** 2
        if f.X.exact is None:
            self._X[self._X.max() * _NOISE > self._X] = 0
        if f.weights is not None:
            self._X[f.weights == 0] = _MISSING

    @classmethod
    def for_proof(cls, f: Factorization, in_place: bool = False) -> "RoundingProblem":
        """The target whose matrix is the exact reading of f's. A group is no demand on it."""
        f = with_exact_matrix(require_factorization(f))
        return cls(f if f.group is None else f.replace(group=None), not in_place, in_place)

    @staticmethod
    def _roots(f: Factorization) -> list[np.ndarray]:
        return f.a if f.symmetric else f.a + f.b

    def factor_of(self, key: PinKey) -> int:
        return key[1] + (self._rows if key[0] in "bB" and not self.f.symmetric else 0)

    def key_of(self, where: Coordinate) -> PinKey:
        factor, row, column = map(int, where[:3])
        side, index = ("a", factor) if factor < self._rows else ("b", factor - self._rows)
        return side, index, row, column

    def rescaled(self) -> Factorization:
        """`f` in the units of the models, with floats for its matrix, pins and ties."""
        f, roots = self.f, self._scaled_roots()
        pins = {key: pin_value(value) / float(self._unit(key)) for key, value in f.pins.items()}
        ties = [(x, y, pin_value(c) * float(self._unit(y) / self._unit(x))) for x, y, c in f.ties]
        return Factorization(
            np.maximum(self._X, 0),
            *self.sides(roots),
            pins,
            f.symmetric,
            ties=ties,
            blocks=f.blocks,
            weights=f.weights,
        )

    def _unit(self, key: PinKey) -> Fraction:
        """The user's entry over the model's."""
        return self.scales[self.factor_of(key)] ** (1 if is_on_root(key) else 2)

    @cached_property
    def relations(self) -> Relations:
        def scaled(term: Term) -> tuple[Any, Entry]:
            key = term[1:]
            entry = Entry(is_on_root(key), self.factor_of(key), term.row, term.column)
            return term.coefficient * self._unit(key), entry

        relations = [
            Relation(list(map(scaled, terms)), constant)
            for terms, constant in exact_demands(self.f, lambda value: number(_exact_pin(value)))
        ]
        f = self.f
        is_fixed = f.pins or f.ties or f.shape.group is not None
        gauge = None if is_fixed else (f.shape.block_of, bool(f.measurements))
        return Relations(relations, 2 if f.field == "complex" else 1, gauge)

    def _scaled_roots(self) -> list[np.ndarray]:
        return [root / scale for root, scale in zip(self._roots(self.f), self._floats, strict=True)]

    def model(self, other: Factorization | None = None) -> FactorEquations:
        """A model in root form of `f`, or of another solution of the `rescaled` problem."""
        f = self.f
        model = FactorEquations(
            self._X, self._roots(other) if other else self._scaled_roots(), f.symmetric
        )
        for key, value in self.exact_pins.items():
            factor = self.factor_of(key)
            scaled = number(value) / self.scales[factor]
            for part, x in enumerate((scaled.real, scaled.imag)[: model.parts]):
                model.pin((factor, *key[2:], part), x)
        for key, value in f.pins.items():
            if not (is_on_root(key) or pin_value(value)) and key[2] == key[3]:
                row = np.zeros(model.x.shape, bool)  # As an equation it would be a double root.
                row[self.factor_of(key), key[2]] = True
                model.fix_at_zero(row)
        if f.shape.has_blocks:
            model.fix_at_zero(self.outside_blocks(model))
        model.relations = self.relations
        held = {
            *map(self.factor_of, self.exact_pins),
            *(at for at, _ in self.relations.tied_columns),
        }
        model.locked = frozenset(range(len(model.x)) if self.in_place else held)
        return model

    def outside_blocks(self, model: FactorEquations) -> np.ndarray:
        """The coordinates at which a square root, being block diagonal itself, is zero."""
        k, block_of = model.k, self.f.shape.block_of
        mask = np.zeros(model.x.shape, bool)
        if model.x.shape[2] >= k:
            mask[model.ranks == k, :k, :k] = np.not_equal.outer(block_of, block_of)[..., None]
        return mask

    def regular_start(self, other: Factorization | None = None) -> FactorEquations:
        """A solution near `model(other)` with no vanishing column, perhaps in another basis."""
        model = self.model(other)
        is_used = np.concatenate([self._X.any(axis=1), self._X.any(axis=0)])
        for factor in range(0 if model.relations else len(model.x)):
            if not is_used[factor] and factor not in model.locked:
                model.set_factor(factor, model.root(factor)[:, :0])
        settled = factor_moves.settled(factor_moves.balanced(model))
        if settled is None:
            raise self.unsolved()
        return settled

    def unsolved(self) -> CertificationError:
        reason = f"the error is {self.f.error:.1e}, and no exact solution was found near there"
        return CertificationError(reason, "solving")

    @cached_property
    def exact_pins(self) -> dict[PinKey, sympy.Expr]:
        """The pins on roots."""
        return {key: _exact_pin(value) for key, value in self.f.shape.root_pins.items()}

    @property
    def pin_texts(self) -> set[str]:
        return set(map(to_text, self.exact_pins.values()))

    @cached_property
    def X(self) -> list[list[Number]]:
        """The exact matrix of the models. Equal entries are one object."""
        known: dict[Any, Number] = {}

        def scaled(entry: sympy.Expr, scale: Fraction) -> Number:
            if (entry, scale) not in known:
                known[entry, scale] = number(entry) / scale**2
            return known[entry, scale]

        assert self.f.X.exact is not None
        columns = self.scales[-len(self.f.b) :]
        return [
            [scaled(x, row_scale * scale) for x, scale in zip(row, columns, strict=True)]
            for row, row_scale in zip(self.f.X.exact.tolist(), self.scales, strict=False)
        ]

    def sides(self, factors: list[Any]) -> tuple[list[Any], list[Any]]:
        """A model's list of factors, as those of the rows and those of the columns."""
        return factors[: self._rows], factors[-len(self.f.b) :]

    def claims(self) -> dict[str, Any]:
        """What a certificate says of itself."""
        f = self.f
        given = [(f"the pin {key}", value) for key, value in f.pins.items()]
        given += [(f"the ratio of {first} to {second}", ratio) for first, second, ratio in f.ties]
        notes = [
            f"{what} = {value} was read as {_exact_pin(value)}"
            for what, value in given
            if isinstance(value, float | complex)
        ]
        structure = {"blocks": f.blocks, "measurements": f.measurements}
        return {
            "symmetric": f.symmetric,
            "rank_one": self.rank_one,
            "field": f.field,
            "notes": notes,
        } | {key: value for key, value in structure.items() if value}

    def pin_at(self, model: FactorEquations, where: Coordinate) -> sympy.Expr:
        """The user's value of an entry that is fixed in a model in root form."""
        scale = self.scales[where[0]]
        parts = [model.fixed_value((*where[:3], part)) * scale for part in range(model.parts)]
        return sum(x.to_sympy() * unit for x, unit in zip(parts, (1, sympy.I), strict=False))

    def factorization(self, model: FactorEquations, is_gauge: bool = False) -> Factorization:
        """A model in root form with f's shapes, as a factorization. Fixed entries become pins.

        With `is_gauge`, the new pins are marked as a mere choice of basis.
        """
        roots = [root * scale for root, scale in zip(model.roots(), self._floats, strict=True)]
        pins: Pins = dict(self.f.pins)
        is_open = model.free | self.outside_blocks(model)
        held = {(self.factor_of(key), *key[2:]) for key in self.exact_pins}
        for factor, row, column in np.argwhere(~is_open[:, : model.k].any(axis=3)).tolist():
            if column < model.ranks[factor] and (factor, row, column) not in held:
                where = (factor, row, column, 0)
                pins[self.key_of(where)] = self.pin_at(model, where)
        for key in filter(is_on_root, pins):
            roots[self.factor_of(key)][key[2:]] = pin_value(pins[key])
        a, b = self.sides(roots)
        gauge_pins = self.f.gauge_pins.union(pins.keys() - self.f.pins.keys() if is_gauge else ())
        return self.f.replace(a=a, b=b, pins=pins, gauge_pins=gauge_pins)


def require_factorization(f: Any) -> Factorization:
    if not isinstance(f, Factorization):
        raise ValueError(
            f"expected a Factorization, such as factorize(X, k) returns, not a {type(f).__name__}"
        )
    return f


def with_exact_matrix(f: Factorization) -> Factorization:
    try:
        exact = exact_reading(f.X)
    except ValueError as error:
        raise CertificationError(str(error), "reading") from None
    return f if exact is f.X else f.replace(X=exact)


def is_unconstrained(f: Factorization) -> bool:
    """Whether every change of basis keeps its shape, `symmetric` aside."""
    return not (f.pins or f.ties or f.shape.has_blocks or f.measurements)


def _natural_scales(X: np.ndarray, symmetric: bool) -> list[Fraction]:
    """Scales of roots that bring each row and column of X near 1, sparing the rows if they can."""
    if symmetric:
        return [_round_scale(size, _FINE_STEPS) for size in X.diagonal() ** 0.25]
    rows = [_round_scale(size, _FINE_STEPS) for size in np.sqrt(X.max(axis=1) / (X.max() or 1))]
    rest = (X / np.array(rows, float)[:, None] ** 2).max(axis=0)
    return rows + [_round_scale(size, _FINE_STEPS) for size in np.sqrt(rest)]


def _round_scale(size: float, steps: tuple[int, ...] = (1, 10)) -> Fraction:
    """The nearest of these steps times a power of ten, or 1 if the size is within a step of it."""
    if not size or 1 / steps[1] < size / 1.25 < steps[1]:
        return Fraction(1)
    decade = Fraction(10) ** math.floor(math.log10(size))
    return min((decade * step for step in steps), key=lambda x: abs(math.log(size / x)))


@lru_cache(maxsize=1024, typed=True)
def _exact_pin(value: PinValue) -> sympy.Expr:
    """A float pin stands for the closed form that it convincingly shows, or for its decimals."""
    if isinstance(value, complex):
        return _exact_pin(value.real) + sympy.I * _exact_pin(value.imag)
    if not isinstance(value, float):
        return value
    closed = read_float(value, abs(value)) if value else sympy.S.Zero
    if closed is not None and pin_value(closed) == value:
        return closed
    return sympy.Rational(*Fraction(repr(value)).as_integer_ratio())
