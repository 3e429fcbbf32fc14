"""The check of an exact certificate: each factor is PSD, and each tr(A_i B_j) is X_ij."""

from collections.abc import Iterator, Sequence
from itertools import chain

from psdlab.checker import stored_factors
from psdlab.checker.numbers import linear
from psdlab.checker.numbers.arithmetic import ZERO, Number, dot
from psdlab.checker.numbers.limits import Storage, Undecided
from psdlab.checker.statement import MAX_ENTRIES, Statement
from psdlab.checker.stored_factors import Factor, Rows
from psdlab.checker.verdict import Failure


def check(statement: Statement) -> Iterator[Failure]:
    """Every fault of an exact certificate whose shapes are right and whose matrix is real."""
    require_room(statement)
    stored = [stored_factors.stored(statement, side) for side in (0, 1)]
    labelled = {
        f"{s}[{i}]": f for s, side in zip("AB", stored, strict=True) for i, f in side.items()
    }
    faults = list(stored_factors.faults(statement))
    if statement.sides == "AB":
        kind = "symmetric" if statement.field == "real" else "Hermitian"
        crooked = (label for label, f in labelled.items() if not linear.is_hermitian(f.matrix))
        faults += (f"{label} is not {kind}" for label in crooked)
    yield from map(Failure, faults)
    if faults:
        return
    X, A = stored_factors.unscaled_matrix(statement), stored_factors.expanded(statement, 0)
    yield from map(Failure, stored_factors.broken(statement, X, A))
    yield from _check_traces(X, A, stored[1])
    # A sum of w v v* is PSD, and neither a symmetry nor a scale changes that, or a rank.
    for label, factor in labelled.items() if statement.rank_one or statement.sides == "AB" else ():
        rank = linear.rank_if_psd(factor.matrix)
        if rank is None:
            yield Failure(f"{label} is not positive semidefinite")
        elif statement.rank_one and rank > 1:
            yield Failure(f"{label} has rank {rank}, not one")
    if statement.symmetric or statement.blocks or statement.measurements:
        sides = enumerate((A, stored_factors.expanded(statement, 1)))
        matrices = ([f.matrix for f in stored_factors.scaled(statement, *side)] for side in sides)
        yield from map(Failure, _false_claims(statement, *matrices))


def require_room(statement: Statement) -> None:
    if sum(statement.X.shape) * statement.size**2 > MAX_ENTRIES:
        raise Undecided(f"the A_i and B_j have more entries than the limit of {MAX_ENTRIES:,}")


def _check_traces(X: Rows, A: Sequence[Factor], B: dict[int, Factor]) -> Iterator[Failure]:
    storage = Storage()
    columns = {j: [*_coordinates(f.matrix, 2, storage), Number(-1)] for j, f in B.items()}
    for i, factor in enumerate(A):
        row = _coordinates(factor.matrix, 1, Storage())
        for j, column in columns.items():
            excess = dot([*row, X[i][j]], column)
            if not excess.is_zero():
                message = f"entry ({i}, {j}): tr(A[{i}] B[{j}]) - X[{i}, {j}] {_describe(excess)}"
                yield Failure(message, (i, j), excess=storage.keep(excess))


def _coordinates(M: Rows, weight: int, storage: Storage) -> list[Number]:
    """For Hermitian A and B, tr(A B) is the dot product of these with the weights 1 and 2."""
    below = [M[u][v] for u in range(len(M)) for v in range(u)]
    parts = chain((x.real for x in below), (x.imag for x in below))
    weighted = [storage.keep(x if weight == 1 else x + x) for x in parts]
    return [M[u][u] for u in range(len(M))] + weighted


def _describe(excess: Number) -> str:
    if excess.rational is not None and excess.size[1] <= 40:
        return f"= {excess.rational}"
    return f"is about {excess.ball(32).mid().str(6, radius=False)}"


def _false_claims(statement: Statement, A: list[Rows], B: list[Rows]) -> Iterator[str]:
    places = [(u, v) for u in range(statement.size) for v in range(u + 1)]
    for i in range(len(A)) if statement.symmetric else ():
        if A[i] != B[i]:
            yield f"the factorization is not symmetric: A[{i}] and B[{i}] differ"
    block = [number for number, size in enumerate(statement.blocks) for _ in range(size)]
    for side, matrices in (("A", A), ("B", B)) if block else ():
        for index, M in enumerate(matrices):
            if any(M[u][v] for u, v in places if block[u] != block[v]):
                yield f"{side}[{index}] is not block diagonal"
    for i, M in enumerate(A) if statement.measurements else ():
        if sum((M[u][u] for u in range(len(M))), ZERO) != 1:
            yield f"A[{i}] is no state: its trace is not 1"
    for number, columns in enumerate(statement.measurements):
        if any(sum((B[j][u][v] for j in columns), ZERO) != int(u == v) for u, v in places):
            yield f"the B_j of measurement {number} do not add up to the identity"
