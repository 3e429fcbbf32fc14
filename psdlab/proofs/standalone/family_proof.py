"""The checks of a certificate and of a rank answer for a family with a parameter t."""

from itertools import pairwise, product
from types import SimpleNamespace
from typing import Any

from sympy import ZZ
from sympy.polys.matrices import DomainMatrix

from psdlab.proofs.standalone.algebra import N
from psdlab.proofs.standalone.family_algebra import (
    Quotient,
    formula_reader,
    is_never_negative,
    is_never_zero,
    read_span,
    sum_of_products,
    value_at,
)
from psdlab.proofs.standalone.features import feature, part_for, require
from psdlab.proofs.standalone.named import same
from psdlab.proofs.standalone.rank_proof import check_rank, saved_matrix


def read_family(claim: dict[str, Any]) -> Any:
    span = read_span(claim)
    read = formula_reader(claim["parameter"], span, {})
    X = [list(map(read, row)) for row in claim["matrix"]]
    require(X and X[0] and len(set(map(len, X))) == 1, "the matrix is empty or ragged")
    is_nonnegative = all(is_never_negative(x, span) for x in {x for row in X for x in row})
    require(is_nonnegative, "the matrix is not always nonnegative")
    return SimpleNamespace(X=X, span=span, parameter=claim["parameter"], field=claim.get("field"))


def span_in_words(saved: dict[str, Any]) -> str:
    ends = saved["interval"]
    opening, closing = "start" in ends.get("open", ()), "end" in ends.get("open", ())
    return f"{'(' if opening else '['}{ends['start']}, {ends['end']}{')' if closing else ']'}"


@feature("psdlab-parametric-certificate")
def check_family_certificate(proof: dict[str, Any]) -> str:
    family, factors = read_family(proof), proof["factors"]
    check_factor_formulas(family, factors, family.span)
    size = f"a {factors['field']} PSD factorization of size {factors['size']}"
    return f"for each {family.parameter} in {span_in_words(proof)}, the matrix X has {size}"


def check_factor_formulas(family: Any, factors: dict[str, Any], span: Any) -> None:
    """No formula has a pole, so identities between rational functions hold at each t."""
    require(factors["field"] in ("real", "complex"), "the field is unknown")
    require(factors["size"] >= 1, "the size is not positive")
    read = formula_reader(family.parameter, span, factors.get("definitions") or {})
    k, sides = factors["size"], []
    for side in "AB" if "A" in factors else "ab":
        tables = [[list(map(read, row)) for row in table] for table in factors[side]]
        if side in "ab":
            lines = factors.get(f"{side}_weights") or [None] * len(tables)
            for n, (table, line) in enumerate(zip(tables, lines, strict=True)):
                weights = list(map(read, line or [1] * len(table[0])))
                require(all(is_never_negative(w, span) for w in weights), "a weight is negative")
                right = [
                    [w * x.conjugated() for w, x in zip(weights, v, strict=True)] for v in table
                ]
                tables[n] = [[sum_of_products(u, v) for v in right] for u in table]
        for M in tables:
            require([len(row) for row in M] == [k] * k, "a factor has the wrong size")
            is_real = all(x.is_real() for row in M for x in row)
            require(is_real or factors["field"] == "complex", "a factor is not real")
            require(side in "ab" or is_always_psd(M, span), "a factor is not always PSD")
        sides.append(tables)
    for A, row in zip(sides[0], family.X, strict=True):
        for B, x in zip(sides[1], row, strict=True):
            require(not trace_of_product(A, B) - x, "a trace is not the entry of X")


def trace_of_product(A: Any, B: Any) -> Quotient:
    return sum(map(sum_of_products, A, zip(*B, strict=True)), Quotient([]))


def is_always_psd(M: Any, span: Any) -> bool:
    """It is Hermitian, and no elementary symmetric function e_j of its eigenvalues is negative.

    By Faddeev and LeVerrier, e_j = tr(M P_j) / j, where P_1 = 1 and P_(j+1) = e_j - M P_j.
    """
    k, zero = len(M), Quotient([])
    if any(M[u][v] - M[v][u].conjugated() for u, v in product(range(k), repeat=2)):
        return False
    P = [[Quotient([N(int(u == v))]) for v in range(k)] for u in range(k)]
    for j in range(1, k + 1):
        MP = [[sum_of_products(row, column) for column in zip(*P, strict=True)] for row in M]
        e = sum((MP[u][u] for u in range(k)), zero) / Quotient([N(j)])
        if not is_never_negative(e, span):
            return False
        P = [[(e if u == v else zero) - MP[u][v] for v in range(k)] for u in range(k)]
    return True


def tiles_of(whole: Any, parts: list[dict[str, Any]]) -> list[Any]:
    """The intervals of the parts, once each t of the whole is shown to lie in one of them."""
    spans = list(map(read_span, parts))
    before = SimpleNamespace(end=whole.start, has_end=not whole.has_start)
    after = SimpleNamespace(start=whole.end, has_start=not whole.has_end)
    joints = pairwise([before, *spans, after])
    is_tiled = all(not x.end - y.start and x.has_end != y.has_start for x, y in joints)
    require(spans and is_tiled, "an interval is not covered")
    return spans


@feature("psdlab-parametric-rank")
def check_family_rank(answer: dict[str, Any]) -> str:
    family, pieces, said = read_family(answer), answer["pieces"], []
    require(family.field in ("real", "complex"), "the field is unknown")
    for piece, span in zip(pieces, tiles_of(family.span, pieces), strict=True):
        if span.is_point:
            part_for("answer")(family, piece, span.start)
        else:
            check_piece(family, piece, span)
        said.append(f"from {piece['lower']} to {piece['upper']} on {span_in_words(piece)}")
    return f"the {family.field} psd rank of the matrix X({family.parameter}) is {'; '.join(said)}"


@feature("answer")
def check_point(family: Any, piece: dict[str, Any], t: N) -> None:
    answer = piece["answer"]
    X = [[value_at(x.top, t) / value_at(x.bottom, t) for x in row] for row in family.X]
    require(same(X, saved_matrix(answer["matrix"])), "an answer is about another matrix")
    asked = {"quantity": "psd", "field": family.field, "tolerance": None}
    asked |= {"lower": piece["lower"], "upper": piece["upper"]}
    require(all(answer.get(key) == x for key, x in asked.items()), "an answer says something else")
    check_rank(answer)


def check_piece(family: Any, piece: dict[str, Any], span: Any) -> None:
    if factors := piece.get("factors"):
        require(factors["size"] <= piece["upper"], "the factors are larger than the upper bound")
        require(factors["field"] in ("real", family.field), "the factors are not real")
        check_factor_formulas(family, factors, span)
    else:  # Give each row a unit vector, and each column its square roots, or the reverse.
        require(piece["upper"] >= min(len(family.X), len(family.X[0])), "a bound has no proof")
    for part, tile in zip(piece["witnesses"], tiles_of(span, piece["witnesses"]), strict=True):
        witness = family_witness(family, part["witness"], tile)
        require(piece["lower"] <= witness.bound, "a witness gives less")


def family_witness(family: Any, saved: dict[str, Any], span: Any) -> Any:
    """The witness, once its submatrix is shown to have at least its bound at each t."""
    w = SimpleNamespace(**({"rows": [], "columns": [], "parts": [], "data": {}} | saved))
    m, n = len(family.X), len(family.X[0])
    require(set(w.rows) <= set(range(m)) and set(w.columns) <= set(range(n)), "an index is outside")
    require(type(w.bound) is int and w.bound >= 0, "a bound is no natural number")
    w.parts = [family_witness(family, part, span) for part in w.parts]
    w.all_rows = set(w.rows).union(*(part.all_rows for part in w.parts))
    w.all_columns = set(w.columns).union(*(part.all_columns for part in w.parts))
    w.X = [[family.X[i][j] for j in w.columns] for i in w.rows]
    if w.bound:
        part_for(f"family {w.rule}")(family, w, span)
    return w


def always_vanishes(family: Any, rows: Any, columns: Any) -> bool:
    return not any(family.X[i][j] for i in rows for j in columns)


def pivots_of(rows: Any) -> list[Quotient]:
    """Those of Gaussian elimination. There are as many as the rank at almost all t."""
    for i, row in enumerate(rows):
        for j, pivot in enumerate(row):
            if pivot:
                ratios = [x / pivot for x in row]
                rest = [
                    [x - other[j] * ratio for x, ratio in zip(other, ratios, strict=True)]
                    for other in rows[i + 1 :]
                ]
                return [pivot, *pivots_of(rest)]
    return []


@feature("family dimension")
def family_dimension(family: Any, w: Any, span: Any) -> None:
    """The rank of X is at most the dimension of the space of the factors."""
    k, pivots, determinant = w.bound - 1, pivots_of(w.X), Quotient([N(1)])
    room = k * (k + 1) // 2 if family.field == "real" else k * k
    require(len(w.rows) == len(w.columns) == len(pivots) > room, "the minor is too small")
    for pivot in pivots:
        determinant *= pivot
    require(is_never_zero(determinant, span), "the minor has a zero")


@feature("family triangular")
def family_triangular(family: Any, w: Any, span: Any) -> None:
    """The rank of [[P, 0], [Q, R]] is at least that of P plus that of R, as the ranges of the A
    of P are orthogonal to those of the B of R. Here each block is one positive entry."""
    require(len(w.rows) == len(w.columns) >= w.bound, "the triangular submatrix is too small")
    for n, row in enumerate(w.X):
        require(is_never_zero(row[n], span), "a diagonal entry has a zero")
        require(not any(row[n + 1 :]), "the submatrix is not triangular")


@feature("family blocks")
def family_blocks(family: Any, w: Any, span: Any) -> None:
    """The rank of [[P, 0], [Q, R]] is at least that of P plus that of R: compress the factors of P
    to the sum of the ranges of its A, and those of R to the orthogonal complement."""
    require(w.bound <= sum(part.bound for part in w.parts), "the blocks add up to less")
    for n, part in enumerate(w.parts):
        later = [j for other in w.parts[n + 1 :] for j in other.all_columns]
        require(always_vanishes(family, part.all_rows, later), "the blocks are not triangular")


@feature("family signs")
def family_signs(family: Any, w: Any, span: Any) -> None:
    """A line that vanishes on a part of rank at least k - 1 has a factor of rank one, and such real
    factors give an entrywise square root of rank at most k. But the product of the determinants
    over all signs of the roots, which is a rational function, is never zero."""
    k = w.bound - 1
    require(family.field == "real" and len(w.rows) == len(w.columns) == k + 1, "signs do not apply")
    parts = [part for part in w.parts if part.bound >= k - 1]
    forced = [any(always_vanishes(family, [i], p.all_columns) for p in parts) for i in w.rows]
    forced += [any(always_vanishes(family, p.all_rows, [j]) for p in parts) for j in w.columns]
    require(all(forced), "a factor is not forced to rank one")
    entries = [x for row in w.X for x in row if x]
    domain = ZZ[tuple(f"r{n}" for n in range(len(entries) + 1))]
    ring, roots = domain.ring, iter(domain.gens)
    M = [[next(roots) if x else ring.zero for x in row] for row in w.X]
    total = DomainMatrix(M, (k + 1, k + 1), domain).det()
    for n, (x, root) in enumerate(zip(entries, ring.gens, strict=False)):
        odd = ring.from_dict({powers: c for powers, c in total.items() if powers[n] % 2})
        if odd and odd == total:
            require(is_never_zero(x, span), "an entry of the submatrix has a zero")
            total = total.exquo(root)
        elif odd:
            total *= total - 2 * odd
    norm = Quotient([])
    for powers, c in total.items():
        term = Quotient([N(int(c))])
        for x, power in zip(entries, powers, strict=False):
            for _ in range(power // 2):
                term *= x
        norm += term
    require(is_never_zero(norm, span), f"a square root of rank {k} is not ruled out")


@feature("family ellipse")
def family_ellipse(family: Any, w: Any, span: Any) -> None:
    """At k = 2 the determinant is an entrywise nonnegative quadratic form Q in the coordinates c of
    the B over the first three, with Q(c) >= 0, and Q(v) <= 0 if v is orthogonal to the first three
    entries of a row. So sum lambda v v' - sum mu c c' cannot be entrywise positive."""

    def crossed(u: Any, v: Any) -> list[Quotient]:
        return [u[s - 2] * v[s - 1] - u[s - 1] * v[s - 2] for s in range(3)]

    require(w.bound == 3, "an ellipse cannot show this")
    require(family.field == "real" or len(pivots_of(w.X)) == 3, "the rank is not 3")
    read, keys = formula_reader(family.parameter, span, {}), ("row_weights", "column_weights")
    lambdas, mus, z = (list(map(read, w.data[key])) for key in (*keys, "vector"))
    require(all(is_never_negative(x, span) for x in lambdas + mus), "a weight is negative")
    require(len(z) == 3 * len(w.rows), "the vector does not have three formulas for each row")
    require(all(x.is_real() for x in z), "a vector is not real")
    tops = list(zip(*w.X[:3], strict=True))
    adjugate = [crossed(tops[(s + 1) % 3], tops[(s + 2) % 3]) for s in range(3)]
    c = [[sum_of_products(row, top) for row in adjugate] for top in tops]
    require(is_never_zero(c[0][0], span), "the leading minor has a zero")
    v = [crossed(row[:3], z[3 * i : 3 * i + 3]) for i, row in enumerate(w.X)]
    for r, s in product(range(3), repeat=2):
        entry = sum_of_products(lambdas, [x[r] * x[s] for x in v])
        entry -= sum_of_products(mus, [x[r] * x[s] for x in c])
        require(is_never_negative(entry, span) and is_never_zero(entry, span), "an ellipse may fit")
