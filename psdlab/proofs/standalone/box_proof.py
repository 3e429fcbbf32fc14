"""The check of an interval certificate."""

from collections import defaultdict
from collections.abc import Callable
from itertools import product
from typing import Any

from mpmath import iv

from psdlab.proofs.standalone.algebra import N, dot, imag, interval_rank_exceeds, real, sign, tight
from psdlab.proofs.standalone.exact_proof import block_numbers, table_of
from psdlab.proofs.standalone.features import feature, part_for, require
from psdlab.proofs.standalone.named import Rows, same

# A form is the sum of c x_u x_v over its items ((u, v), c). The last unknown, x_-1, is 1.
Form = dict[tuple[int, int], N]


@feature("interval")
def check_box(proof: dict[str, Any], X: Rows, read: Callable[[Any], N]) -> None:
    """Some real values of the unknowns, within the radius, make the roots a factorization."""
    claims, radius = proof.get("claims", {}), read(proof["radius"])
    require(radius.poly.is_ground and sign(radius) > 0, "the radius is no positive rational")
    require(not any(imag(x) for row in X for x in row), "the matrix is not real")
    a, b, centre = box_roots(proof, read)
    require(
        (len(a), len(b)) == (len(X), len(X[0])), "there is not one factor for each row and column"
    )
    check_box_claims(claims, X, a + b)
    rows, columns = (set((proof.get("implied") or {}).get(key, [])) for key in ("rows", "columns"))
    equations: dict[Any, list[Any]] = defaultdict(list)
    for i, j in product(range(len(a)), range(len(b))):
        if not (i in rows and j in columns) and not (claims.get("symmetric") and j < i):
            for forms, target in entry_equations(a[i], b[j], X[i][j], (i, j)):
                add_once(equations, forms, target)
    system = [equation for alike in equations.values() for equation in alike]
    require(len(system) == len(centre), "there are not as many equations as unknowns")
    bits = 256 + 2 * int(radius.poly.LC.denominator).bit_length()
    middle, r = [tight(x, bits) for x in centre], tight(radius, bits)
    box = [x + r * iv.mpf([-1, 1]) for x in middle]
    require(contracts(system, [*middle, 1], [*box, 1], r, bits), "Krawczyk's test fails")
    if rows or columns:
        require(not claims.get("symmetric"), "a symmetric box has no implied equations")
        outside = [
            [f for n, f in enumerate(side) if n not in lines]
            for side, lines in ((a, rows), (b, columns))
        ]
        part_for("implied")(proof, X, outside, [*box, 1], bits)


def box_roots(proof: dict[str, Any], read: Callable[[Any], N]) -> Any:
    """Each entry as its real and imaginary part, and each of those as (c, u), for c x_u."""
    is_symmetric = proof.get("claims", {}).get("symmetric")
    tables = {side: [table_of(rows, proof, read) for rows in proof[side]] for side in "ab"}
    roots: Any = {
        side: [[[[(real(x), -1), (imag(x), -1)] for x in row] for row in M] for M in tables[side]]
        for side in "ab"
    }
    if is_symmetric:
        require(
            len(roots["a"]) == len(roots["b"]) and all(map(same, *tables.values())),
            "a and b differ",
        )
        roots["b"] = roots["a"]
    number: Any = {(*key, "re")[:5]: n for n, key in enumerate(proof["unknowns"])}
    places: Any = [
        *number.items(),
        *(((*p, "re")[:5], number[(*q, "re")[:5]]) for p, q in proof.get("copies") or []),
    ]
    centre: dict[int, N] = {}
    for (side, i, p, h, part), n in places:
        entry, at = roots[side][i][p][h], ["re", "im"].index(part)
        require(
            min(i, p, h) >= 0 and entry[at][1] == -1, "an unknown is listed twice, or misplaced"
        )
        require(not at or proof["field"] == "complex", "a real factor has an imaginary unknown")
        require(not centre.setdefault(n, entry[at][0]) - entry[at][0], "a copy has another centre")
        entry[at] = (N(1), n)
    return roots["a"], roots["b"], [centre[n] for n in range(len(proof["unknowns"]))]


def check_box_claims(claims: dict[str, Any], X: Rows, roots: Any) -> None:
    made = {claim for claim, value in claims.items() if value}
    require(made <= {"name", "symmetric", "rank_one", "blocks"}, "a box cannot prove such a claim")
    if "symmetric" in made:
        require(same(X, [list(column) for column in zip(*X, strict=True)]), "X is not symmetric")
    require("rank_one" not in made or all(len(f[0]) <= 1 for f in roots), "a root has two columns")
    block = block_numbers(claims["blocks"], len(roots[0])) if "blocks" in made else None
    for column in (column for root in roots for column in zip(*root, strict=True)) if block else ():
        used = {n for n, entry in zip(block or (), column, strict=True) if any(c for c, _ in entry)}
        require(len(used) <= 1, "a column of a root does not stay within one block")


def entry_equations(a: Any, b: Any, target: N, where: tuple[int, int]) -> Any:
    """The squares of the real and imaginary parts of a* b add up to the target.

    Those without an unknown go to the right side. If that is then 0, each part must be 0.
    """
    forms = []
    parts = ([(1, 0, 0), (1, 1, 1)], [(1, 0, 1), (-1, 1, 0)])
    for h, g, terms in product(range(len(a[0])), range(len(b[0])), parts):
        form: Form = defaultdict(lambda: N(0))
        for p, (direction, s, t) in product(range(len(a)), terms):
            (c, u), (d, v) = a[p][h][s], b[p][g][t]
            if c.poly and d.poly:
                form[min(u, v), max(u, v)] += c * d * direction
        form = {key: c for key, c in sorted(form.items()) if c}
        if set(form) - {(-1, -1)}:
            forms.append(form)
        elif form:
            target = target - form[-1, -1] ** 2
    require(forms or not target, f"entry {where} is wrong, whatever the unknowns are")
    return [(forms, target)] if target else [([form], None) for form in forms]


def add_once(equations: dict[Any, list[Any]], forms: list[Form], target: N | None) -> None:
    """Equations that are the same, term by term, count once."""

    def numbers(forms: list[Form], target: N | None) -> Rows:
        return [[target or N(0)], *(list(form.values()) for form in forms)]

    alike = equations[tuple(map(tuple, forms))]
    if not any(same(numbers(forms, target), numbers(*other)) for other in alike):
        alike.append((forms, target))


def linearized(forms: list[Form], target: N | None, x: list[Any], bits: int) -> tuple[Any, Any]:
    """Intervals around an equation's excess and its gradient."""
    excess, gradient = -tight(target or N(0), bits), defaultdict(int)  # type: ignore[var-annotated]
    for form in forms:
        terms = [(u, v, tight(c, bits)) for (u, v), c in form.items()]
        value = sum(c * x[u] * x[v] for u, v, c in terms)
        excess += value if target is None else value * value
        outer = 1 if target is None else 2 * value
        for u, v, c in terms:
            gradient[u] += outer * c * x[v]
            gradient[v] += outer * c * x[u]
    return excess, {u: slope for u, slope in gradient.items() if u >= 0}


def contracts(system: list[Any], centre: list[Any], box: list[Any], r: Any, bits: int) -> bool:
    """Krawczyk's test: |Y F(centre)| / r + |1 - Y F'(box)| 1 < 1 in each row, for any matrix Y.

    Then Y is invertible and x - Y F(x) maps the box into itself, so F has a zero there. The sums
    are taken in integers, in units of 2^-bits, with each interval as its lower end and its width.
    """
    n, rows = len(system), []
    for forms, target in system:
        row = linearized(forms, target, box, bits)[1]
        row[n] = linearized(forms, target, centre, bits)[0] / r
        ends = {j: (int((x * 2**bits).a) - 1, int((x * 2**bits).b) + 1) for j, x in row.items()}
        rows.append(
            ({j: low for j, (low, _) in ends.items()}, sum(b - a for a, b in ends.values()))
        )
    middle = [[low.get(j, 0) / 2**bits for j in range(n)] for low, _ in rows]
    for i, floats in enumerate(float_inverse(middle)):
        sums, slack = [-(4**bits) * (i == j) for j in range(n + 1)], 0
        for y, (low, width) in zip(floats, rows, strict=True):
            above, below = y.as_integer_ratio()
            whole = (above << bits) // below
            slack += abs(whole) * width
            for j, x in low.items():
                sums[j] += whole * x
        if sum(map(abs, sums)) + slack >= 4**bits:
            return False
    return True


def float_inverse(M: list[list[float]]) -> list[list[float]]:
    """Only a guess at Y, which the test does not rely on."""
    n = len(M)
    rows = [row + [float(i == j) for j in range(n)] for i, row in enumerate(M)]
    for u in range(n):
        best = max(range(u, n), key=[abs(row[0]) for row in rows].__getitem__)
        rows[u], rows[best] = rows[best], rows[u]
        pivot = [x / rows[u][0] for x in rows[u][1:]]
        rows = [
            [x - c * y for x, y in zip(rest, pivot, strict=True)] if c else rest
            for c, *rest in rows
        ]
        rows[u] = pivot
    return rows


@feature("implied")
def check_implied(proof: dict[str, Any], X: Rows, outside: Any, x: list[Any], bits: int) -> None:
    """Let the p factors A and the q factors B outside the block each be independent, in the space
    of dimension D of Hermitian matrices, and rank X <= p + q - D. Then the block holds too:

    Their pairing has a rank of at least p + q - D, so exactly that of X, and the span U of those A
    holds all that is orthogonal to those B. Any row of X is a combination of the p rows; its A
    differs from that combination by something orthogonal to those B, so it lies in U, with
    coefficients that give the row on the q columns, hence on all, hence its trace with every B.
    """
    k, is_complex = proof["size"], proof["field"] == "complex"
    for side in outside:
        vectors = []
        for root in side:
            M = [
                [iv.mpc(*(tight(c, bits) * x[u] for c, u in entry)) for entry in row]
                for row in root
            ]
            adjoint = [[iv.mpc(y.real, -y.imag) for y in row] for row in M]
            A = [
                sum((y * w for y, w in zip(M[u], adjoint[v], strict=True)), iv.mpc(0))
                for u in range(k)
                for v in range(u + 1)
            ]
            vectors.append([y.real for y in A] + [y.imag for y in A if is_complex])
        require(interval_rank_exceeds(vectors, len(side) - 1), "the factors are not independent")
    most = sum(map(len, outside)) - (k * k if is_complex else k * (k + 1) // 2)
    require(most >= 0, "too few lines are outside the implied block")
    for _ in range(most):  # each step of elimination lowers the rank by one
        i, j = next(((i, j) for i, row in enumerate(X) for j, y in enumerate(row) if y), (0, 0))
        X = [[dot([X[i][j], -row[j]], pair) for pair in zip(row, X[i], strict=True)] for row in X]
    require(not any(map(any, X)), "the rank of X is too large for the implied block")
