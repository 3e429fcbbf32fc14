"""Branch and bound in exact fractions. Floats only propose multipliers, and where to split."""

import math
from fractions import Fraction
from typing import Any

from psdlab.proofs.standalone.features import require


def root_above(x: Any) -> Fraction:
    return Fraction(math.isqrt(math.ceil(x * 4**100)) + 1, 2**100) if x else Fraction(0)


def root_below(x: Any) -> Fraction:
    return Fraction(math.isqrt(math.floor(x * 4**100)), 2**100)


def shrink(box: Any, v: int, low: Any, high: Any) -> bool:
    """Cut an interval down, keeping its ends short. False if it is left empty, here and below."""
    low, high = Fraction(math.floor(low * 2**64), 2**64), Fraction(math.ceil(high * 2**64), 2**64)
    box[v] = [max(box[v][0], low), min(box[v][1], high)]
    return box[v][0] <= box[v][1]


def term_range(box: Any, c: Any, powers: Any) -> tuple[Any, Any]:
    ends = [c]
    for v, power in powers.items():
        low, high = box[v]
        values = [low**power, high**power] + [0] * (low < 0 < high)
        ends = [x * y for x in {min(ends), max(ends)} for y in values]
    return min(ends), max(ends)


def solve_term(box: Any, c: int, powers: Any, least: Any, most: Any) -> bool:
    """Divide the term's range by its other factors, for each unknown of degree one or two."""
    for v, power in powers.items():
        rest = term_range(box, c, {u: p for u, p in powers.items() if u != v})
        if rest[0] * rest[1] > 0 and power <= 2:
            low, *_, high = sorted(Fraction(x) / y for x in (least, most) for y in rest)
            if power == 2:
                inner, outer = root_below(max(low, 0)), root_above(max(high, 0))
                low = inner if box[v][0] > -inner else -outer
                high = -inner if box[v][1] < inner else outer
            if not shrink(box, v, low, high):
                return False
    return True


def propagate_terms(box: Any, conditions: Any) -> bool:
    for terms, low, high in conditions:
        ranges = [term_range(box, *term) for term in terms]
        least, most = sum(r[0] for r in ranges), sum(r[1] for r in ranges)
        above, below = (most if high is None else high) - least, most - low
        if min(above, below) < 0:
            return False
        for (c, powers), (a, b) in zip(terms, ranges, strict=True):
            if b - a > min(above, below) and not solve_term(box, c, powers, b - below, a + above):
                return False
    return True


def linear_rows(box: Any, conditions: Any) -> list[tuple[dict[int, Any], Any, Any]]:
    """With x = centre + radius * t, each condition puts a linear form of t in an interval."""
    halves = [(Fraction(a + b) / 2, Fraction(b - a) / 2) for a, b in box]
    rows = []
    for terms, low, high in conditions:
        expanded: dict[tuple[int, ...], Any] = {(): 0}
        for c, powers in terms:
            parts: list[Any] = [((), c)]
            for v in (v for v, power in powers.items() for _ in range(power)):
                centre, radius = halves[v]
                parts = [(m, x * centre) for m, x in parts] + [
                    ((*m, v), x * radius) for m, x in parts
                ]
            for m, x in parts:
                expanded[m] = expanded.get(m, 0) + x
        least = most = expanded.pop(())
        for m, x in expanded.items():
            if len(m) > 1:
                other = 0 if len(m) == 2 and m[0] == m[1] else -x
                least, most = least + min(x, other), most + max(x, other)
        form = {m[0]: x for m, x in expanded.items() if len(m) == 1 and x}
        if size := sum(map(abs, form.values())):
            top = size if high is None else high - least
            rows.append(({v: x / size for v, x in form.items()}, (low - most) / size, top / size))
    return rows


def pivot_on(table: Any, i: int, j: int) -> None:
    pivot = [x / table[i][j] for x in table[i]]
    for r, row in enumerate(table):
        if r != i and (f := row[j]):
            table[r] = [x - f * y for x, y in zip(row, pivot, strict=True)]
    table[i] = pivot


def dual_simplex(table: Any, basic: Any, limits: Any, goal: Any) -> list[float]:
    """A combination of the table's rows that bounds the goal well, or shows that none is needed."""
    for row, v in zip(table, basic, strict=True):
        if f := goal[v]:
            goal = [x - f * y for x, y in zip(goal, row, strict=True)]
    for _ in range(3 * len(basic)):
        point = [0.0 if v in basic else limits[v][x > 0] for v, x in enumerate(goal)]
        values = [-sum(map(float.__mul__, row, point)) for row in table]
        gaps = [max(limits[v][0] - x, x - limits[v][1]) for v, x in zip(basic, values, strict=True)]
        i = gaps.index(need := max(gaps))
        if need < 1e-3:
            break
        row, sign = table[i], 1 if values[i] < limits[basic[i]][0] else -1
        able = [v for v, x in enumerate(row) if v not in basic and sign * x * (goal[v] or -1) > 0]
        for j in sorted(
            (v for v in able if abs(row[v]) > 1e-7), key=lambda v: abs(goal[v] / row[v])
        ):
            if (need := need - abs(row[j]) * (limits[j][1] - limits[j][0])) <= 0:
                break
        else:
            return [-sign * x for x in row]
        pivot_on(table, i, j)
        basic[i], f = j, goal[j]
        goal = [x - f * y for x, y in zip(goal, table[i], strict=True)]
    return goal


def tighten(box: Any, conditions: Any) -> bool:
    """Narrow the box by combinations of the linear rows. Any multipliers are valid."""
    n, first = len(box), [list(ends) for ends in box]
    rows = [row for row in linear_rows(box, conditions) if row[1] > -0.9 or row[2] < 0.9]
    table = [
        [-float(form.get(v, 0)) for v in range(n)] + [float(e == r) for r in range(len(rows))]
        for e, (form, _, _) in enumerate(rows)
    ]
    basic = list(range(n, n + len(rows)))
    limits = [(-1.0, 1.0)] * n + [(float(low), float(high)) for _, low, high in rows]
    unknowns = {v for form, _, _ in rows for v, x in form.items() if abs(x) > 1e-6}
    for v, direction in ((v, direction) for direction in (1.0, -1.0) for v in sorted(unknowns)):
        # The small costs keep the method from stalling.
        goal = [direction * (u == v) + 1e-6 * math.sin(u + 1) for u in range(len(limits))]
        multipliers = dual_simplex(table, basic, limits, goal)[n:]
        slopes, spare = [Fraction(0)] * n, Fraction(0)
        for y, (form, low, high) in zip(map(Fraction, multipliers), rows, strict=True):
            if abs(y) > 1e-5:
                spare += max(y * low, y * high)
                for u, x in form.items():
                    slopes[u] += y * x
        if not cut_by(box, first, slopes, spare + sum(map(abs, slopes))):
            return False
    return True


def cut_by(box: Any, first: Any, slopes: Any, spare: Any) -> bool:
    """The form can rise by at most `spare` from its least value on the first box."""
    for v, x in enumerate(slopes):
        if 0 <= spare < 2 * abs(x):
            low, high = first[v]
            reach = spare / abs(x) * (high - low) / 2
            if not shrink(box, v, *((low, low + reach) if x > 0 else (high - reach, high))):
                return False
    return spare >= 0


def boxes_to_refute(system: Any, path: str) -> int:
    """Refute the subtree that takes the lower half at each 0 of the path, and the upper at a 1."""
    require(set(path) <= {"0", "1"}, "a path is made of 0 and 1")
    pending, count = [(system.box, path)], 0
    while pending:
        (box, path), count = pending.pop(), count + 1
        steps = (propagate_terms, propagate_terms, tighten, propagate_terms)
        if not all(step(box, system.conditions) for step in steps):
            continue
        pairs = zip(box, system.steps, strict=True)
        widths = [(float((b - a) * pace), cap) for (a, b), (pace, cap) in pairs]
        scores = [min(x, cap * (1 + x / 1000)) for x, cap in widths]
        if max(scores, default=0) < 1e-6:
            raise SystemExit("UNDECIDED\n  a tiny box survives, so a factorization may exist")
        v = scores.index(max(scores))
        low, high = box[v]
        cut = Fraction(0 if 2 * abs(low + high) < high - low else low + high) / 2
        for digit, half in (("0", [low, cut]), ("1", [cut, high])):
            if path[:1] in ("", digit):
                pending.append(([*box[:v], half, *box[v + 1 :]], path[1:]))
    return count
