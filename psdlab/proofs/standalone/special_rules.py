"""More lower bounds. Each is about a factorization of size k, one less than the witness's bound."""

from collections import defaultdict
from itertools import combinations, combinations_with_replacement, product
from typing import Any

from mpmath import iv
from sympy import isprime, multiplicity

from psdlab.proofs.standalone.algebra import N, canonical, dot, sign
from psdlab.proofs.standalone.features import feature, require
from psdlab.proofs.standalone.rank_rules import intervals_of, total_of


def inner_products(vectors: Any) -> list[list[Any]]:
    return [[sum(x * y for x, y in zip(s, t, strict=True)) for t in vectors] for s in vectors]


def is_definite(G: list[list[Any]]) -> bool:
    """Whether elimination on these intervals has only positive pivots."""
    while G and G[0][0].a > 0:
        G = [
            [x - row[0] * y / G[0][0] for x, y in zip(row[1:], G[0][1:], strict=True)]
            for row in G[1:]
        ]
    return not G


@feature("rule singular", "nearby singular")
def singular_rule(question: Any, w: Any) -> None:
    """Let M be the weighted matrix. If V V' < I and V M'M V' > diag(s) and s falls, then singular
    value t of M exceeds sqrt(s_t). By Eckart and Young, M is then too far from the matrices of the
    rank d that size k allows, if the s past d add up to more than the squared tolerances."""
    k, n, s = w.bound - 1, len(w.columns), w.data["squares"]
    d = k * (k + 1) // 2 if question.field == "real" else k * k
    require(s == sorted(s, reverse=True) and len(s) > d and s[-1] > 0, "the squares do not fall")
    M, E = (
        [
            [x * u * v for x, v in zip(row, w.column_weights, strict=True)]
            for row, u in zip(intervals_of(table), w.row_weights, strict=True)
        ]
        for table in (w.X, w.T)
    )
    V = [[iv.mpf(x) for x in w.vector[n * t : n * t + n]] for t in range(len(s))]
    images = [[sum(x * y for x, y in zip(row, v, strict=True)) for row in M] for v in V]
    G, H, order = inner_products(V), inner_products(images), range(len(s))
    require(is_definite([[int(p == q) - G[p][q] for q in order] for p in order]), "V is too long")
    require(
        is_definite([[H[p][q] - s[p] * (p == q) for q in order] for p in order]), "s is too large"
    )
    reach = sum(x * x for row in E for x in row)
    require((total_of(s[d:]) - reach).a > 0, f"rank {d} may be within reach")


@feature("rule radicals")
def radicals_rule(question: Any, w: Any) -> None:
    """In each leading minor, with some lines scaled by a prime p, only the corner holds p to an odd
    power. Negating sqrt(p) is an automorphism that negates that corner alone, so a square root of
    the minor is singular only if that of the next smaller one is."""
    require((question.quantity, question.field) == ("sqrt", "real"), "radicals cannot show this")
    steps, X = w.data["steps"], [[canonical(x) for x in row] for row in w.X]
    require(len(steps) == len(w.rows) == len(w.columns) >= w.bound, "the minor is too small")
    for t, step in enumerate(steps):
        p = step["prime"]
        require(
            type(p) is int and p < 2**64 and isprime(p) and X[t][t], "a step has no prime or corner"
        )
        for i, j in product(range(t + 1), repeat=2):
            require(X[i][j].is_ground, "an entry is not rational")
            if x := X[i][j].LC:
                power = multiplicity(p, x.numerator * x.denominator)
                power += (i in step["rows"]) + (j in step["columns"])
                require(power % 2 == (i == j == t), "a prime does not single out its corner")


@feature("obstruction comparison")
def comparison_rule(question: Any, w: Any) -> None:
    """With P_i projecting on the range of A_i, X_ij = <A_i P_j, P_i A_j>. With no triangle, the P_j
    of the neighbours of i are orthogonal, so sum v_i^2 X_ii >= sum_(i != j) v_i v_j X_ij."""
    v, X, order = [N(x) for x in w.vector], w.X, range(len(w.rows))
    require(w.rows == w.columns, "the submatrix is not principal")
    triangles = (X[h][i] and X[h][j] and X[i][j] for h, i, j in combinations(order, 3))
    require(not any(triangles), "the nonzeros form a triangle")
    C = [[X[i][j] if i == j else -X[i][j] for j in order] for i in order]
    require(sign(dot(v, [dot(row, v) for row in C])) < 0, "v' C v is not negative")


def scaled_letters(question: Any, w: Any) -> tuple[list[Any], dict[Any, Any]]:
    """The factors as matrices from 0 to I, each a sum of words, and the traces that X gives.

    Either A_i = B_i, each of Frobenius norm 1; or the weighted A_i add up to I, and tr B_j = 1.
    """
    X, u, m, n = intervals_of(w.X), w.row_weights, len(w.rows), len(w.columns)
    if not u:
        require(question.quantity == "cpsd" and w.rows == w.columns, "the rule needs weights")
        require(all(w.X[i][i] for i in range(m)), "a diagonal entry is zero")
        pairs = product(range(m), repeat=2)
        known: dict[Any, Any] = {(i, j): X[i][j] / iv.sqrt(X[i][i] * X[j][j]) for i, j in pairs}
        return [{(z,): 1} for z in range(m)], known
    known = {}
    for j, column in enumerate(zip(*X, strict=True)):
        weighted = [x * weight for x, weight in zip(column, u, strict=True)]
        require(total_of(weighted).a > 0, "a weighted line is zero")
        known[(j,)] = iv.mpf(1)
        for i in range(m - 1):
            known[j, n + i] = known[n + i, j] = weighted[i] / total_of(weighted)
    last = {(): 1} | {(n + i,): -1 for i in range(m - 1)}
    return [{(z,): 1} for z in range(m + n - 1)] + [last], known


@feature("rule moments")
def moments_rule(question: Any, w: Any) -> None:
    """For PSD g and h, tr(p* g p h) >= 0. For A_i = B_i, also sum X_ij tr(p_i* p_j) is at least
    sum tr(p_i* A_j A_i p_j), by Cauchy and Schwarz. The vector lists the coefficients of the p. In
    the sum, a word's real trace is the same when rotated or reversed, is 0 if two neighbours are
    orthogonal, and is at most k in size. (After Gribling, de Laat and Laurent.)"""
    factors, known = scaled_letters(question, w)
    letters = range(len(factors) - bool(w.row_weights))
    zeros = {pair for pair, x in known.items() if x.a == 0 and x.b == 0}
    short: list[Any] = [(), *((z,) for z in letters)]
    numbers, total = iter(w.vector), defaultdict[Any, Any](int)

    def gram(places: list[Any]) -> Any:
        F = [[iv.mpf(next(numbers, 0)) for _ in places] for _ in places]
        G = inner_products(list(zip(*F, strict=True)))
        return zip(product(places, repeat=2), (x for row in G for x in row), strict=True)

    def add(c: Any, word: Any) -> None:
        turns = [v[t:] + v[:t] for v in (word, word[::-1]) for t in range(len(word) + 1)]
        if not any(turn[:2] in zeros for turn in turns):
            total[min(turns)] += c

    long = short + [pair for pair in product(letters, repeat=2) if pair not in zeros]
    blocks: list[Any] = [(long, [((), 1)], [((), 1)])]
    for g in factors:
        square = [(u + v, -a * b) for u, a in g.items() for v, b in g.items()]
        blocks.append((short, [*g.items(), *square], [((), 1)]))
    blocks += [(short, g.items(), h.items()) for g, h in combinations_with_replacement(factors, 2)]
    for words, left, right in blocks:
        for (p, q), c in gram(words):
            for (u, a), (v, b) in product(left, right):
                add(c * a * b, p[::-1] + u + q + v)
    for ((i, p), (j, q)), c in () if w.row_weights else gram(list(product(letters, short))):
        add(c * known[i, j], p + q)
        add(-c, (*p, j, i, *q))
    most = total_of(
        c * known[word] if word in known else abs(c) * (w.bound - 1) for word, c in total.items()
    )
    require(most.b < 0, "the inequality on traces does not fail")
