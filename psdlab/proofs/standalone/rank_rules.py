"""The lower bounds. Each is about a factorization of size k, one less than the witness's bound."""

from itertools import product
from typing import Any

from mpmath import iv

from psdlab.proofs.standalone.algebra import N, dot, interval_rank_exceeds, sign, tight
from psdlab.proofs.standalone.features import feature, require


def vanishes(question: Any, rows: Any, columns: Any) -> bool:
    tables = filter(None, (question.X, question.tolerance))
    return not any(table[i][j] for table in tables for i in rows for j in columns)


def intervals_of(X: Any, bits: int = 384) -> list[list[Any]]:
    return [[tight(x, bits) for x in row] for row in X]


def total_of(intervals: Any) -> Any:
    return sum(intervals, iv.mpf(0))


def extremes_of(w: Any) -> list[list[list[Any]]]:
    """Numbers below and above each nonnegative entry within the tolerance."""
    rows = zip(intervals_of(w.X), intervals_of(w.T), strict=True)
    pairs = [list(zip(*both, strict=True)) for both in rows]
    low = [[max((x - t).a, iv.mpf(0)) for x, t in row] for row in pairs]
    return [low, [[(x + t).b for x, t in row] for row in pairs]]


@feature("rule dimension")
def dimension_rule(question: Any, w: Any) -> None:
    """The rank of X is at most the dimension of the space of the factors."""
    k = w.bound - 1
    room = k * (k + 1) // 2 if question.field == "real" else k * k
    exceeds = (interval_rank_exceeds(intervals_of(w.X, bits), room) for bits in (384, 8192))
    require(any(exceeds), "the rank of the minor does not rule out the size")


@feature("rule triangular", "nearby triangular")
def triangular_rule(question: Any, w: Any) -> None:
    """The rank of [[P, 0], [Q, R]] is at least that of P plus that of R, as the ranges of the A
    of P are orthogonal to those of the B of R. Here each block is one positive entry."""
    require(len(w.rows) == len(w.columns) >= w.bound, "the triangular submatrix is too small")
    for t, i in enumerate(w.rows):
        require(sign(w.X[t][t] - w.T[t][t]) > 0, "a diagonal entry may be zero")
        require(vanishes(question, [i], w.columns[t + 1 :]), "the submatrix is not triangular")


@feature("rule blocks", "nearby blocks")
def blocks_rule(question: Any, w: Any) -> None:
    """The rank of [[P, 0], [Q, R]] is at least that of P plus that of R: compress the factors of P
    to the sum of the ranges of its A, and those of R to the orthogonal complement."""
    require(w.bound <= sum(part.bound for part in w.parts), "the blocks add up to less")
    for t, part in enumerate(w.parts):
        later = [j for other in w.parts[t + 1 :] for j in other.all_columns]
        require(vanishes(question, part.all_rows, later), "the blocks are not triangular")


@feature("rule signs")
def signs_rule(question: Any, w: Any) -> None:
    """Real factors of rank one give an entrywise square root of rank at most k. A line that
    vanishes on a part of rank at least k - 1 has such a factor."""
    k, m, n = w.bound - 1, len(w.rows), len(w.columns)
    require(question.field == "real" and min(m, n) > k, "signs cannot show this")
    parts = [part for part in w.parts if part.bound >= k - 1]
    forced = [any(vanishes(question, [i], p.all_columns) for p in parts) for i in w.rows]
    forced += [any(vanishes(question, p.all_rows, [j]) for p in parts) for j in w.columns]
    require(question.quantity == "sqrt" or all(forced), "a factor is not forced to rank one")
    roots = [[iv.sqrt(x) for x in row] for row in intervals_of(w.X)]
    # The submatrix grows by a column and a row in turn. Negating the new line changes no rank.
    steps = []
    for t in range(max(m, n)):
        for line in (
            [(i, t) for i in range(min(t, m)) if t < n],
            [(t, j) for j in range(min(t + 1, n)) if t < m],
        ):
            free = [(i, j) for i, j in line if w.X[i][j]][1:]
            steps += [(i, j, (1, -1) if (i, j) in free else (1,)) for i, j in line]
    M, pending = [list(row) for row in roots], [(0, 1)]
    while pending:
        position, direction = pending.pop()
        i, j, _ = steps[position]
        M[i][j] = direction * roots[i][j]
        if min(i, j) < k or not interval_rank_exceeds([row[: j + 1] for row in M[: i + 1]], k):
            require(position + 1 < len(steps), f"a square root of rank {k} is not ruled out")
            pending += [(position + 1, direction) for direction in steps[position + 1][2]]


@feature("rule maxima", "nearby maxima")
def maxima_rule(question: Any, w: Any) -> None:
    """Weight the rows, and scale the columns to sum 1. In the basis where the A add up to the
    identity, tr B = 1, so each entry is at most tr A, and the rows' maxima add up to at most k."""
    weights, maxima = w.row_weights or w.column_weights, []
    low, high = (
        [
            [x * u for x in row]
            for u, row in zip(weights, P if w.row_weights else zip(*P, strict=True), strict=True)
        ]
        for P in extremes_of(w)
    )
    require(
        all(total_of(column).a > 0 for column in zip(*low, strict=True)), "a weighted line is zero"
    )
    sums = [sum(column) for column in zip(*high, strict=True)]
    for rows in zip(low, high, strict=True):
        maxima.append(max((x / (x + (s - y))).a for x, y, s in zip(*rows, sums, strict=True)))
    require(sum(maxima, iv.mpf(0)).a > w.bound - 1, "the sum of maxima is too small")


@feature("rule fidelity", "nearby fidelity")
def fidelity_rule(question: Any, w: Any) -> None:
    """If M is the entrywise root of the weighted matrix and G = M' M, then k >= (tr G)^2 / tr(G^2):
    the overlap of two states is at most the fidelity of what one measurement makes of them, and a
    mixture of states has a purity of at least 1/k (Lee, Wei and de Wolf)."""
    low, high = (
        [
            [iv.sqrt(x * u * v) for x, u in zip(column, w.row_weights, strict=True)]
            for column, v in zip(zip(*X, strict=True), w.column_weights, strict=True)
        ]
        for X in extremes_of(w)
    )
    G = [sum(x * y for x, y in zip(s, t, strict=True)) for s in high for t in high]
    trace, purity = sum(x * x for column in low for x in column), sum(x * x for x in G)
    require((trace * trace - (w.bound - 1) * purity).a > 0, "the fidelities are too large")


def cross_product(u: Any, v: Any) -> list[Any]:
    (a, b, c), (x, y, z) = u, v
    return [b * z - c * y, c * x - a * z, a * y - b * x]


@feature("rule ellipse")
def ellipse_rule(question: Any, w: Any) -> None:
    """At k = 2 the determinant is a quadratic form Q in the coordinates c of the B over the first
    three. Q is entrywise nonnegative and not 0, Q(c) >= 0, and Q(v) <= 0 if v is orthogonal to the
    first three entries of a row. So sum v v' - sum mu c c' cannot be entrywise positive. Complex
    factors can be made to span three dimensions if the submatrix has rank 3."""
    require(w.bound == 3 and len(w.vector) == 3 * len(w.rows), "an ellipse cannot show this")
    tops = list(zip(*w.X[:3], strict=True))
    adjugate = [cross_product(tops[(s + 1) % 3], tops[(s + 2) % 3]) for s in range(3)]
    c = [[dot(row, column) / dot(adjugate[0], tops[0]) for row in adjugate] for column in tops]
    spanned = (not dot(row[:3], c[j]) - x for row in w.X for j, x in enumerate(row))
    require(question.field == "real" or all(spanned), "the submatrix does not have rank 3")
    terms = [
        (N(1), cross_product(row[:3], [N(x) for x in w.vector[3 * i : 3 * i + 3]]))
        for i, row in enumerate(w.X)
    ]
    terms += [(N(-mu), point) for mu, point in zip(w.column_weights, c, strict=True)]
    for s, t in product(range(3), repeat=2):
        require(sign(sum((mu * v[s] * v[t] for mu, v in terms), N(0))) > 0, "an ellipse may fit")


@feature("nearby ellipse")
def nearby_ellipse_rule(question: Any, w: Any) -> None:
    """At k = 2 the determinant is an entrywise nonnegative quadratic form Q in the coordinates c of
    the B over the first three, with Q(c) >= 0, and Q(v) <= 0 if v is orthogonal to the first three
    entries of a row. So sum v v' - sum mu c c' cannot be entrywise positive."""
    require(w.bound == 3 and len(w.vector) == 3 * len(w.rows), "an ellipse cannot show this")
    require(question.field == "real" or len(set(w.rows)) == 3, "the rank may be above 3")
    X = [
        [iv.mpf([a, b]) for a, b in zip(*rows, strict=True)]
        for rows in zip(*extremes_of(w), strict=True)
    ]
    tops = list(zip(*X[:3], strict=True))
    adjugate = [cross_product(tops[(s + 1) % 3], tops[(s + 2) % 3]) for s in range(3)]
    c = [
        [total_of(x * y for x, y in zip(row, top, strict=True)) for row in adjugate] for top in tops
    ]
    require(abs(c[0][0]).a > 0, "the leading minor may be singular")
    terms = [
        (c[0][0] ** 2, cross_product(row[:3], w.vector[3 * i : 3 * i + 3]))
        for i, row in enumerate(X)
    ]
    terms += [(-mu, point) for mu, point in zip(w.column_weights, c, strict=True)]
    for s, t in product(range(3), repeat=2):
        require(total_of(v[s] * v[t] * mu for mu, v in terms).a > 0, "an ellipse may fit")


@feature("obstruction indefinite")
def indefinite_rule(question: Any, w: Any) -> None:
    """v' X v would be |sum v_i A_i|^2."""
    v = [N(x) for x in w.vector]
    require(w.rows == w.columns, "the submatrix is not principal")
    require(sign(dot(v, [dot(row, v) for row in w.X])) < 0, "v' X v is not negative")
