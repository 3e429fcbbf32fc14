"""The check of an exact certificate."""

from collections.abc import Callable
from typing import Any

from psdlab.proofs.standalone.algebra import N, conjugate, dot, imag, real, sign
from psdlab.proofs.standalone.features import feature, part_for, require
from psdlab.proofs.standalone.named import Rows, same


def times(M: Rows, other: Rows) -> Rows:
    return [[dot(row, column) for column in zip(*other, strict=True)] for row in M]


def star(M: Rows) -> Rows:
    return [list(map(conjugate, column)) for column in zip(*M, strict=True)]


def table_of(rows: Any, proof: dict[str, Any], read: Callable[[Any], N]) -> Rows:
    """A stored matrix, which has k rows and lies in the claimed field."""
    M = [[read(x) for x in row] for row in rows]
    require(
        len(M) == proof["size"] and len(set(map(len, M))) == 1,
        f"a factor is not of size {proof['size']}",
    )
    require(
        proof["field"] == "complex" or not any(imag(x) for row in M for x in row),
        "a factor is not real",
    )
    return M


def rank_if_psd(M: Rows) -> int | None:
    """For a Hermitian matrix, by positive multiples of its Schur complements."""
    if not M:
        return 0
    pivot, rest = real(M[0][0]), range(1, len(M))
    if sign(pivot) < 0 or (not pivot and any(M[0])):
        return None
    if any(M[0][1:]):
        scale, weight = (N(1), N(1) / pivot) if pivot.poly.is_ground else (pivot, N(1))
        weights = [[scale, -weight * row[0]] for row in M]
        rank = rank_if_psd([[dot(weights[u], [M[u][v], M[0][v]]) for v in rest] for u in rest])
    else:
        rank = rank_if_psd([row[1:] for row in M[1:]])
    return None if rank is None else rank + bool(pivot)


def stored_factors(proof: dict[str, Any], side: str, read: Callable[[Any], N]) -> list[Any]:
    """The PSD matrices of one side, with None where the symmetry is to give one."""
    matrices: list[Any] = []
    for index, rows in enumerate(proof[side if side in proof else side.lower()]):
        M, k = None if rows is None else table_of(rows, proof, read), proof["size"]
        if M and side in proof:
            require(same(M, star(M)), f"{side}[{index}] is not symmetric or Hermitian")
            require(rank_if_psd(M) is not None, f"{side}[{index}] is not PSD")
        elif M:  # the sum of w v v* over the columns v of a root
            given = proof.get(f"{side.lower()}_weights")
            w = [read(x) for x in (given and given[index]) or [1] * len(M[0])]
            require(all(not imag(x) and sign(x) >= 0 for x in w), "a weight is negative")
            weighted = [[x * y for x, y in zip(w, row, strict=True)] for row in M]
            M = times(weighted, star(M)) if w else [[N(0)] * k] * k
        matrices.append(M)
    return matrices


@feature("exact")
def check_exact(proof: dict[str, Any], X: Rows, read: Callable[[Any], N]) -> None:
    A, B = (stored_factors(proof, side, read) for side in "AB")
    require(
        (len(A), len(B)) == (len(X), len(X[0])), "there is not one factor for each row and column"
    )
    columns = {j: [x for row in star(M) for x in map(conjugate, row)] for j, M in enumerate(B) if M}
    if proof.get("symmetry") or proof.get("scales"):
        A, B = part_for("symmetry")(proof, X, A, B, read)
        columns = {j: [x for column in zip(*B[j], strict=True) for x in column] for j in columns}
    else:
        require(all(A + B), "a factor is missing")
    for i, M in enumerate(A):
        for j, column in columns.items():
            trace = dot([x for row in M for x in row], column)
            require(not trace - X[i][j], f"entry ({i}, {j}): the trace is not the entry of X")
    for claim, value in proof.get("claims", {}).items():
        if value and claim != "name":
            part_for(claim)(value, A, B)


@feature("symmetry", "scales")
def expand(proof: dict[str, Any], X: Rows, A: Any, B: Any, read: Callable[[Any], N]) -> Any:
    """Let Y[i][j] = X[i][j] / (r[i] c[j]) have Y[s(i)][t(j)] = Y[i][j], and A[s(i)] = R A[i] R*.

    If B gives column j of Y, then R^-* B R^-1 gives column t(j), and is PSD too. So only the
    stored B need their traces checked. The others are computed only for a further claim.
    """
    scales = proof.get("scales") or {"rows": [1] * len(A), "columns": [1] * len(B)}
    r, c = ([read(x) for x in scales[key]] for key in ("rows", "columns"))
    require(all(not imag(x) and sign(x) > 0 for x in {*r, *c}), "a scale is not positive")
    Y = (
        [[x / r[i] / c[j] for j, x in enumerate(row)] for i, row in enumerate(X)]
        if proof.get("scales")
        else X
    )
    row_moves, column_moves = [], []
    for symmetry in proof.get("symmetry") or []:
        s, t, R = symmetry["rows"], symmetry["columns"], table_of(symmetry["matrix"], proof, read)
        require([sorted(s), sorted(t)] == [[*range(len(A))], [*range(len(B))]], "no permutations")
        require(same([[Y[i][j] for j in t] for i in s], Y), "a symmetry does not keep the matrix")
        row_moves.append((s, R))
        column_moves.append((t, star(inverted(R))))
    has_claims = any(value for claim, value in proof.get("claims", {}).items() if claim != "name")
    fill_orbits(A, row_moves, compute=True, compare=True)
    fill_orbits(B, column_moves, compute=has_claims, compare=False)
    if not proof.get("scales"):
        return A, B
    return (
        [M and [[x * scale for x in row] for row in M] for M, scale in zip(side, line, strict=True)]
        for side, line in ((A, r), (B, c))
    )


def fill_orbits(factors: Any, moves: Any, compute: bool, compare: bool) -> None:
    queue = [index for index, M in enumerate(factors) if M]
    for index in queue:
        for images, R in moves:
            image, is_new = images[index], factors[images[index]] is None
            wanted = compare or (compute and is_new)
            M = times(times(R, factors[index]), star(R)) if wanted else []
            if is_new:
                factors[image] = M
                queue.append(image)
            elif compare:
                require(
                    same(M, factors[image]), f"a symmetry does not take A[{index}] to A[{image}]"
                )
    require(None not in factors, "an orbit has no stored factor")


def inverted(R: Rows) -> Rows:
    k = len(R)
    require(len(R[0]) == k, "a symmetry's matrix is not square")
    identity = [[N(int(u == v)) for v in range(k)] for u in range(k)]
    if same(times(R, star(R)), identity):
        return star(R)
    rows = [row + unit_row for row, unit_row in zip(R, identity, strict=True)]
    for u in range(k):
        rows[u:] = sorted(rows[u:], key=lambda row, u=u: not row[u])  # type: ignore[misc]
        pivot = [x / rows[u][u] for x in rows[u]]
        rows = [[x - row[u] * y for x, y in zip(row, pivot, strict=True)] for row in rows]
        rows[u] = pivot
    return [row[k:] for row in rows]


@feature("symmetric")
def claim_symmetric(claimed: bool, A: list[Rows], B: list[Rows]) -> None:
    require(len(A) == len(B) and all(map(same, A, B)), "A and B differ")


@feature("rank_one")
def claim_rank_one(claimed: bool, A: list[Rows], B: list[Rows]) -> None:
    for rank in map(rank_if_psd, A + B):
        require(rank in (0, 1), f"a factor has rank {rank}")


def block_numbers(sizes: list[int], k: int) -> list[int]:
    require(min(sizes) > 0 and sum(sizes) == k, "the blocks do not add up to the size")
    return [number for number, size in enumerate(sizes) for _ in range(size)]


@feature("blocks")
def claim_blocks(sizes: list[int], A: list[Rows], B: list[Rows]) -> None:
    block = list(enumerate(block_numbers(sizes, len(A[0]))))
    outside = (M[u][v] for M in A + B for u, one in block for v, other in block if one != other)
    require(not any(outside), "a factor is not block diagonal")


@feature("measurements")
def claim_measurements(sets: list[list[int]], A: list[Rows], B: list[Rows]) -> None:
    indices = range(len(A[0]))
    require(not any(sum((M[u][u] for u in indices), N(-1)) for M in A), "a trace of A is not 1")
    for columns in sets:
        require(len(set(columns) & set(range(len(B)))) == len(columns), "a measurement is no set")
        gaps = (sum((B[j][u][v] for j in columns), N(-(u == v))) for u in indices for v in indices)
        require(not any(gaps), "a measurement does not add up to the identity")
