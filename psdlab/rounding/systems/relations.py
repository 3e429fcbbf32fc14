"""Linear equations on entries of the roots and the factors: what a shape asks beside pins."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from psdlab.algebraic import Number
from psdlab.factorization import Factorization
from psdlab.factorization.demands import Demand, demands_of, equivariance
from psdlab.factorization.equivariance import moves_of
from psdlab.factorization.pins import PinValue

Coefficient = Number | complex  # Only those of a group's representation are not exact.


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


def exact_demands(f: Factorization, exact: Callable[[PinValue], Number]) -> Iterator[Demand]:
    """What the shape of `f` asks for, one equation at a time, with the user's values made exact."""

    def of_user(value: Any) -> Number:
        return Number(value) if isinstance(value, int) else exact(value)

    def of_group(value: Any) -> Coefficient:
        return Number(value) if isinstance(value, int) else complex(value)

    moves = moves_of(f.X, f.shape.group, f.representation)
    for demands, convert in (
        (demands_of(f.shape, f.X.shape), of_user),
        (map(equivariance, moves), of_group),
    ):
        for demand in demands:
            for terms, constant in demand.one_by_one():
                terms = [term._replace(coefficient=convert(term.coefficient)) for term in terms]
                yield Demand(terms, convert(constant))
