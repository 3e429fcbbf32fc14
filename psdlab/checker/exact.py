"""The check of an exact certificate: each factor is PSD, and each tr(A_i B_j) is X_ij."""

from collections.abc import Iterator
from itertools import chain

from psdlab.algebraic import Number, Undecided, dot, to_text
from psdlab.checker.numbers import linear
from psdlab.checker.numbers.limits import Storage
from psdlab.checker.report import Failure
from psdlab.checker.statement import MAX_ENTRIES, Statement, values

Square = list[list[Number]]


def check(statement: Statement) -> Iterator[Failure]:
    """Every fault of an exact certificate whose shapes are right and whose matrix is real."""
    A, B = psd_factors(statement)
    if not statement.has_roots:
        crooked = [label for label, M in _labelled(A, B) if not linear.is_hermitian(M)]
        kind = "symmetric" if statement.field == "real" else "Hermitian"
        yield from (Failure(f"{label} is not {kind}") for label in crooked)
        if crooked:
            return
    yield from _check_traces(values(statement.matrix), A, B)
    # A product a a* is PSD, whatever a is.
    if statement.rank_one or not statement.has_roots:
        yield from _check_ranks(A, B, statement.rank_one)
    if statement.symmetric:
        for i in range(len(A)):
            if A[i] != B[i]:
                yield Failure(f"the factorization is not symmetric: A[{i}] and B[{i}] differ")


def psd_factors(statement: Statement) -> tuple[list[Square], list[Square]]:
    """The matrices A_i and B_j."""
    A, B = ([values(factor) for factor in side] for side in statement.factors)
    if not statement.has_roots:
        return A, B
    if sum(len(root) ** 2 for root in A + B) > MAX_ENTRIES:
        raise Undecided(f"the A_i and B_j have more entries than the limit of {MAX_ENTRIES:,}")
    storage = Storage()
    return [_gram(root, storage) for root in A], [_gram(root, storage) for root in B]


def _gram(root: list[list[Number]], storage: Storage) -> Square:
    """The product a a*."""
    conjugates = [[x.conjugate() for x in row] for row in root]
    k = len(root)
    lower = [[storage.keep(dot(root[u], conjugates[v])) for v in range(u + 1)] for u in range(k)]
    return [
        [lower[u][v] if v <= u else lower[v][u].conjugate() for v in range(k)] for u in range(k)
    ]


def _labelled(A: list[Square], B: list[Square]) -> Iterator[tuple[str, Square]]:
    for side, factors in (("A", A), ("B", B)):
        yield from ((f"{side}[{index}]", M) for index, M in enumerate(factors))


def _check_ranks(A: list[Square], B: list[Square], rank_one: bool) -> Iterator[Failure]:
    for label, M in _labelled(A, B):
        rank = linear.rank_if_psd(M)
        if rank is None:
            yield Failure(f"{label} is not positive semidefinite")
        elif rank_one and rank > 1:
            yield Failure(f"{label} has rank {rank}, not one")


def _check_traces(X: list[list[Number]], A: list[Square], B: list[Square]) -> Iterator[Failure]:
    storage = Storage()
    columns = [[*_coordinates(M, 1, storage), Number(-1)] for M in B]
    for i, M in enumerate(A):
        row = _coordinates(M, 2, Storage())
        for j, column in enumerate(columns):
            excess = dot([*row, X[i][j]], column)
            if not excess.is_zero():
                message = f"entry ({i}, {j}): tr(A[{i}] B[{j}]) - X[{i}, {j}] {_describe(excess)}"
                yield Failure(message, (i, j), excess=storage.keep(excess))


def _coordinates(M: Square, weight: int, storage: Storage) -> list[Number]:
    """For Hermitian A and B, tr(A B) is the dot product of these with the weights 2 and 1."""
    below = [M[u][v] for u in range(len(M)) for v in range(u)]
    parts = chain((x.real for x in below), (x.imag for x in below))
    weighted = [storage.keep(x if weight == 1 else x + x) for x in parts]
    return [M[u][u] for u in range(len(M))] + weighted


def _describe(excess: Number) -> str:
    about = excess.ball(32).mid().str(6, radius=False)
    terms, bits = excess.size
    is_small = terms <= 4 and bits <= 40 and excess.degree <= 64
    if is_small and len(text := to_text(excess.to_sympy())) <= 70:
        return f"= {text}" if excess.rational is not None else f"= {text}, about {about}"
    return f"is about {about}"
