"""Linear equations on entries of the roots and the factors: what a shape asks beside pins."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from psdlab.algebraic import Number
from psdlab.factorization import Factorization
from psdlab.factorization.pins import PinKey, PinValue, is_on_root

Coefficient = Number | complex  # Only those of a group's representation are not exact.
Demand = tuple[list[tuple[Coefficient, PinKey]], Number]


class Entry(NamedTuple):
    """An entry of a model's U, or else of its U S U*."""

    of_root: bool
    factor: int
    row: int
    column: int


class Relation(NamedTuple):
    """These multiples of entries add up to the constant."""

    terms: Sequence[tuple[Coefficient, Entry]]
    constant: Number


class Relations:
    """Relations as real equations: one for each, or two if the entries have two `parts`."""

    def __init__(
        self,
        relations: Sequence[Relation] = (),
        parts: int = 1,
        gauge: tuple[Sequence[int], bool] | None = None,
    ) -> None:
        """`gauge` has the blocks within which a basis may change, and whether only unitarily."""
        self.gauge = gauge
        self.relations, self._parts = relations, parts
        phases = (1, -1j)[:parts]
        equations = list(itertools.product(relations, phases))
        self._constants = np.array([(complex(r.constant) * phase).real for r, phase in equations])
        terms = [(n, c, z, at) for n, (r, z) in enumerate(equations) for c, at in r.terms]
        places = np.array([(n, *at) for n, _, _, at in terms], int).reshape(-1, 5)
        weights = np.array([complex(c) * phase for _, c, phase, _ in terms], complex)
        weights = weights if parts == 2 else weights.real
        self._on_roots, self._on_factors = (
            (weights[chosen], *places[chosen][:, [0, 2, 3, 4]].T)
            for chosen in (places[:, 1] == 1, places[:, 1] == 0)
        )
        self.tied_columns = {(at.factor, at.column) for *_, at in terms if at.of_root}

    def __len__(self) -> int:
        return len(self._constants)

    def residuals(self, U: np.ndarray, grams: np.ndarray) -> np.ndarray:
        total = -self._constants
        for (weights, n, *at), entries in (self._on_roots, U), (self._on_factors, grams):
            np.add.at(total, n, (weights * entries[tuple(at)]).real)
        return total

    def excesses(self, entry: Callable[[Entry], Any], convert: Callable[[Any], Any]) -> list[Any]:
        """Each relation's left side less its right, in the arithmetic that `convert` leads to."""
        return [
            sum((convert(c) * entry(at) for c, at in terms), -convert(constant))
            for terms, constant in self.relations
        ]

    def slopes(self, U: np.ndarray, S: np.ndarray) -> Iterator[tuple[np.ndarray, Any, np.ndarray]]:
        """Equations, the places in a model's entries that they depend on, and the derivatives."""
        weights, n, f, p, q = self._on_roots
        yield n, (f, p, q), weights.conj()
        weights, n, f, p, q = self._on_factors
        weights, moved = weights[:, None], U @ S
        yield n[:, None], (f, p), weights.conj() * moved[f, q]
        yield n[:, None], (f, q), weights * moved[f, p]
        outer = (weights * U[f, p])[:, :, None] * U[f, q].conj()[:, None]
        lower = (outer.conj() + outer.swapaxes(1, 2)) / (1 + np.eye(S.shape[1]))
        yield n[:, None, None], (f, slice(U.shape[1], None)), lower


def demands(f: Factorization, exact: Callable[[PinValue], Number]) -> Iterator[Demand]:
    """The relations that the shape of `f` asks for, on the user's keys."""
    zero, one = Number(0), Number(1)
    for key, value in f.pins.items():
        if not is_on_root(key):
            yield [(one, key)], exact(value)
    for first, second, ratio in f.ties:
        yield [(one, first), (-exact(ratio), second)], zero
    lower = [(p, q) for p in range(f.k) for q in range(p + 1)]
    factors = [("A", i) for i in range(len(f.a))] + [("B", j) for j in range(len(f.b))]
    for factor, (p, q) in itertools.product(factors, lower):
        if f.shape.block_of[p] != f.shape.block_of[q]:
            yield [(one, (*factor, p, q))], zero
    for columns, (p, q) in itertools.product(f.measurements or (), lower):
        yield [(one, ("B", j, p, q)) for j in columns], Number(int(p == q))
    for i in range(len(f.a) if f.measurements else 0):
        yield [(one, ("A", i, p, p)) for p in range(f.k)], one
    if f.shape.group is not None and f.representation is not None:
        yield from _equivariance(f.shape.group.generators, f.representation, lower)


def _equivariance(
    generators: Sequence[Any], representation: Sequence[np.ndarray], lower: list[tuple[int, int]]
) -> Iterator[Demand]:
    for permutations, R in zip(generators, representation, strict=True):
        for side, images, M in zip("AB", permutations, (R, np.linalg.inv(R).conj().T), strict=True):
            for (i, image), (p, q) in itertools.product(enumerate(images), lower):
                products = np.ndenumerate(np.outer(M[p], M[q].conj()))
                terms = [(complex(c), (side, i, at[0], at[1])) for at, c in products if c]
                yield [(Number(-1), (side, int(image), p, q)), *terms], Number(0)
