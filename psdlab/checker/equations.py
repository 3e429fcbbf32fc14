"""The polynomial system whose real solutions are factorizations, in ball arithmetic.

Where X_ij is not zero the equation is |a_i* b_j|^2 = X_ij, in the Frobenius norm. Where it is
zero that has a double root, so each real and imaginary part of a_i* b_j is set to zero instead.
"""

import itertools
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

from flint import acb, acb_mat, arb, arb_mat

from psdlab.checker.numbers.arithmetic import Number, dot
from psdlab.checker.numbers.limits import Storage, afford, precision
from psdlab.checker.statement import Block, Unknown

Rows = Sequence[Sequence[Number]]
# A sum of terms sign * x * y, where x and y are indices of real coordinates.
Form = list[tuple[int, int, int]]
_TUPLE_BITS = 512  # in Python's memory


@dataclass(frozen=True)
class Equation:
    """The sum of the squares of `forms` is `target`; with no target, the only form is 0."""

    entry: tuple[int, int]
    forms: list[Form]
    target: Number | None


class BoxEquations:
    """The equations of a factorization of X in which only `unknowns` may leave their values.

    An unknown is (side, factor, row, column, "re" or "im"). If `b` is None then b = a: only the
    entries with i <= j have equations, so X must be symmetric. `equations` are those that
    involve an unknown, and `constant` are the others, which `excess` evaluates exactly. The
    entries in the `implied` block get no equations. Each of the `copies` is a further place at
    which an unknown stands, and then the squares that hold none go to the right side, and
    equations that come out the same are listed once.
    """

    def __init__(
        self,
        X: Rows,
        a: Sequence[Rows],
        b: Sequence[Rows] | None,
        unknowns: Sequence[Unknown],
        implied: Block = ((), ()),
        copies: Sequence[tuple[Unknown, ...]] = (),
    ) -> None:
        self._factors = {"a": a} if b is None else {"a": a, "b": b}
        coordinates = dict(self._coordinates())
        moving = [*unknowns, *(place for place, _ in copies)]
        for key in moving:
            if key not in coordinates:
                raise ValueError(f"the unknown {key} is not an entry of the factors")
        if len(set(moving)) != len(moving):
            raise ValueError("an unknown is listed twice")
        # The unknowns take the first indices. Fixed zeros get none, and drop out of every form.
        fixed = {key for key, value in coordinates.items() if value}.difference(moving)
        self._index = {key: index for index, key in enumerate([*unknowns, *sorted(fixed)])}
        self._values = [coordinates[key] for key in self._index]
        self.center = self._values[: len(unknowns)]
        for place, key in copies:
            if key not in unknowns or coordinates[place] != coordinates[key]:
                raise ValueError(f"{place} is no copy of an unknown with the same centre")
            self._index[place] = self._index[key]
        self._storage, self._has_copies = Storage(), bool(copies)
        self.equations: list[Equation] = []
        self.constant: list[Equation] = []
        rows, columns = map(set, implied)
        for i, row in enumerate(X):
            for j in range(i if b is None else 0, len(row)):
                if not (i in rows and j in columns):
                    self._add_equations(i, j, row[j], "a" if b is None else "b")
        if copies:
            self.equations = self._distinct(self.equations)

    def _coordinates(self) -> Iterator[tuple[Unknown, Number]]:
        for side, factors in self._factors.items():
            for index, factor in enumerate(factors):
                for p, row in enumerate(factor):
                    for h, value in enumerate(row):
                        yield (side, index, p, h, "re"), value.real
                        yield (side, index, p, h, "im"), value.imag

    def _add_equations(self, i: int, j: int, target: Number, right: str) -> None:
        forms = [form for form in self._forms(i, j, right) if form]
        self._storage.add(sum(len(form) + 2 for form in forms), _TUPLE_BITS)
        fixed = [form for form in forms if not self._moves(form)] if self._has_copies else []
        if target and 0 < len(fixed) < len(forms):
            target = self._storage.keep(-self.excess(Equation((i, j), fixed, target)))
            forms = list(filter(self._moves, forms))
        if target.is_zero():
            equations = [Equation((i, j), [form], None) for form in forms]
        else:
            equations = [Equation((i, j), forms, target)]
        for equation in equations:
            moves = any(map(self._moves, equation.forms))
            (self.equations if moves else self.constant).append(equation)

    def _moves(self, form: Form) -> bool:
        return any(min(x, y) < len(self.center) for _, x, y in form)

    def _distinct(self, equations: list[Equation]) -> list[Equation]:
        """The equations without repeats. Once they outnumber the unknowns, more may be left."""
        first_with: dict[Number, int] = {}
        names = list(range(len(self._values)))  # equal fixed numbers share one
        for index in range(len(self.center), len(names)):
            afford()
            names[index] = first_with.setdefault(self._values[index], index)
        distinct: dict[Hashable, Equation] = {}
        for position, equation in enumerate(equations):
            afford()
            if len(distinct) > len(self.center):
                return [*distinct.values(), *equations[position:]]
            forms = tuple(tuple((s, names[x], names[y]) for s, x, y in f) for f in equation.forms)
            distinct.setdefault((forms, equation.target), equation)
        return list(distinct.values())

    def _forms(self, i: int, j: int, right: str) -> Iterator[Form]:
        """The real and the imaginary part of each entry of a_i* b_j."""
        a, b = self._factors["a"][i], self._factors[right][j]
        afford(16 * len(a) * len(a[0]) * len(b[0]))
        for h, g in itertools.product(range(len(a[0])), range(len(b[0]))):
            for products in (
                ((1, "re", "re"), (1, "im", "im")),
                ((1, "re", "im"), (-1, "im", "re")),
            ):
                yield [
                    (sign, x, y)
                    for p in range(len(a))
                    for sign, first, second in products
                    if (x := self._index.get(("a", i, p, h, first))) is not None
                    and (y := self._index.get((right, j, p, g, second))) is not None
                ]

    def excess(self, equation: Equation) -> Number:
        """The left side minus the right, exactly, at the given values."""
        storage, sums = Storage(), []
        for form in equation.forms:
            left = [sign * self._values[x] for sign, x, _ in form]
            sums.append(storage.keep(dot(left, [self._values[y] for *_, y in form])))
        return sums[0] if equation.target is None else dot(sums, sums) - equation.target

    def _balls(self, point: Sequence[arb], bits: int) -> list[arb]:
        if len(point) != len(self.center):
            raise ValueError(f"there are {len(self.center)} unknowns, not {len(point)}")
        afford(len(self._values), bits)
        return [*point, *(value.ball(bits) for value in self._values[len(point) :])]

    def roots(self, point: Sequence[arb], bits: int) -> list[list[acb_mat]]:
        """Enclose the factors of each side, with these balls for the unknowns."""
        by_index = self._balls(point, bits)
        balls = {key: by_index[index] for key, index in self._index.items()}

        def root(side: str, index: int, factor: Rows) -> acb_mat:
            afford()
            places = itertools.product(range(len(factor)), range(len(factor[0])))
            entries = [
                acb(*(balls.get((side, index, *at, part), 0) for part in ("re", "im")))
                for at in places
            ]
            return acb_mat(len(factor), len(factor[0]), entries)

        return [
            [root(side, index, factor) for index, factor in enumerate(factors)]
            for side, factors in self._factors.items()
        ]

    def evaluate(self, point: Sequence[arb], bits: int) -> tuple[arb_mat, arb_mat]:
        """Enclose the column of the `equations`' excesses, and its Jacobian, over these balls."""
        afford(len(self.equations) * len(point) // 16, bits)
        balls = self._balls(point, bits)
        excesses = arb_mat(len(self.equations), 1)
        jacobian = arb_mat(len(self.equations), len(point))
        for row, equation in enumerate(self.equations):
            afford()
            target = None if equation.target is None else equation.target.ball(bits)
            with precision(bits):
                excesses[row, 0], gradient = _linearize(equation.forms, target, balls)
            for column, slope in gradient.items():
                if column < len(point):
                    jacobian[row, column] = slope
        return excesses, jacobian


def _linearize(forms: list[Form], target: arb | None, x: list[arb]) -> tuple[arb, dict[int, arb]]:
    excess = arb(0) if target is None else -target
    gradient: dict[int, arb] = {}
    for form in forms:
        value = sum(sign * x[u] * x[v] for sign, u, v in form)
        excess += value if target is None else value * value
        outer = 1 if target is None else 2 * value
        for sign, u, v in form:
            gradient[u] = gradient.get(u, 0) + outer * sign * x[v]
            gradient[v] = gradient.get(v, 0) + outer * sign * x[u]
    return excess, gradient
