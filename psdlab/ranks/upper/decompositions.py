"""Smaller matrices whose factorizations make up one of X. Floats choose them.

If the rows fall into groups, the sizes add up, with block-diagonal factors. That pays when each
group has few different columns, as in a direct sum or the slack matrix of a product of polytopes.
For a Kronecker product the sizes multiply.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
import sympy

from psdlab.engine import Reduction
from psdlab.proofs import Certificate
from psdlab.proofs.bounds import Entries

Factors: TypeAlias = tuple[list[sympy.Matrix], list[sympy.Matrix]]
Lines: TypeAlias = tuple[tuple[int, ...], tuple[int, ...]]

_DIGITS = 11
_ROUNDOFF = 1e-11


def into_parts(entries: Entries) -> Reduction[sympy.ImmutableMatrix] | None:
    """The first of: a direct sum, a Kronecker product, a product of polytopes, repeated lines."""
    X = np.asarray(entries.X) / entries.X.values.max()
    if len(groups := _linked((X > 0) @ (X > 0).T)) > 1:
        return _stack(entries, X, groups, transposed=False)
    if found := _kronecker(entries, X):
        return found
    sides = ((X, False), (X.T, True))
    for Y, transposed in sides:
        # Facets of different factors are independent, as functions of a random vertex.
        units = Y / np.maximum(Y.max(axis=1, keepdims=True), np.finfo(float).tiny)
        groups = _linked(abs(np.atleast_2d(np.cov(units, bias=True))) > _ROUNDOFF)
        groups += [[int(i)] for i in np.flatnonzero(Y.any(axis=1) & (np.ptp(units, axis=1) < 1e-5))]
        if len(groups) > 1 and sum(len(_directions(Y[g])[0]) for g in groups) <= Y.shape[1]:
            return _stack(entries, Y, groups, transposed)
    for Y, transposed in sides:
        if len(_directions(Y)[0]) < Y.shape[1]:
            return _stack(entries, Y, [list(range(len(Y)))], transposed)
    return None


def _reduction(
    entries: Entries,
    parts: Sequence[Lines],
    size: Callable[[Iterable[int]], int],
    join: Callable[[Sequence[Factors]], Factors],
) -> Reduction[sympy.ImmutableMatrix]:
    """From the rows and columns of the submatrices, and how their sizes and factors combine."""
    X = entries.X
    assert X.exact is not None

    def carry_back(certificates: Sequence[Certificate]) -> Certificate:
        return Certificate.from_psd_matrices(X, *join([(c.A, c.B) for c in certificates]))

    tables = [X.exact.extract(list(rows), list(columns)).as_immutable() for rows, columns in parts]
    return Reduction(tables, carry_back, size)


def _linked(links: np.ndarray) -> list[list[int]]:
    """The connected components, of the rows that are linked to themselves."""
    from scipy.sparse.csgraph import connected_components

    labels = np.where(links.diagonal(), connected_components(links)[1], -1)
    return [np.flatnonzero(labels == x).tolist() for x in np.unique(labels[labels >= 0])]


def _directions(X: np.ndarray) -> tuple[list[int], dict[int, int]]:
    """One column of each direction, and for each nonzero column the place of its own among them."""
    nonzero = np.flatnonzero(X.any(axis=0))
    places: dict[bytes, int] = {}
    place_of = {
        int(j): places.setdefault((X[:, j] / X[:, j].max()).round(_DIGITS).tobytes(), len(places))
        for j in nonzero
    }
    return nonzero[np.unique([*place_of.values()], return_index=True)[1]].tolist(), place_of


def _stack(
    entries: Entries, X: np.ndarray, groups: list[list[int]], transposed: bool
) -> Reduction[sympy.ImmutableMatrix]:
    order = -1 if transposed else 1
    directions = [_directions(X[rows]) for rows in groups]

    def ratio(rows: list[int], j: int, model: int) -> sympy.Expr:
        i = rows[int(X[rows, j].argmax())]
        return (entries.at(*(i, j)[::order]) / entries.at(*(i, model)[::order])).to_sympy()

    def join(factors: Sequence[Factors]) -> Factors:
        zeros = [sympy.zeros(part[0][0].rows) for part in factors]
        A, B = ([list(zeros) for _ in range(count)] for count in X.shape)
        for g, (rows, (columns, place_of)) in enumerate(zip(groups, directions, strict=True)):
            own, shared = factors[g][::order]
            for i, factor in zip(rows, own, strict=True):
                A[i][g] = factor
            for j, place in place_of.items():
                B[j][g] = shared[place] * ratio(rows, j, columns[place])
        left, right = ([sympy.diag(*blocks) for blocks in side] for side in (A, B)[::order])
        return left, right

    parts = [(tuple(r), tuple(c)) for r, (c, _) in zip(groups, directions, strict=True)]
    return _reduction(entries, [(c, r) if transposed else (r, c) for r, c in parts], sum, join)


def _kronecker(entries: Entries, X: np.ndarray) -> Reduction[sympy.ImmutableMatrix] | None:
    """X as Y (x) Z / x, where x is a largest entry, and Y and Z are submatrices through it."""
    (m, n), (i, j) = X.shape, divmod(int(X.argmax()), X.shape[1])
    for p, q in itertools.product(*(sympy.divisors(side)[1:-1] for side in X.shape)):
        outer = tuple(range(i % p, m, p)), tuple(range(j % q, n, q))
        inner = tuple(range(i - i % p, i - i % p + p)), tuple(range(j - j % q, j - j % q + q))
        if np.allclose(np.kron(X[np.ix_(*outer)], X[np.ix_(*inner)]), X, _ROUNDOFF, 0):
            scale = (1 / entries.at(i, j)).to_sympy()
            return _reduction(entries, [outer, inner], math.prod, partial(_products, scale))
    return None


def _products(scale: sympy.Expr, factors: Sequence[Factors]) -> Factors:
    (A, B), (C, D) = factors
    return (
        [sympy.kronecker_product(scale * P, Q) for P in A for Q in C],
        [sympy.kronecker_product(P, Q) for P in B for Q in D],
    )
