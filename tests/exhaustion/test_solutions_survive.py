"""Known factorizations, in the normal form of docs/exhaustion.md, are followed down the tree."""

import dataclasses
import itertools
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg

import psdlab
from psdlab.checker.exhaustion import kernel, rule
from psdlab.checker.exhaustion.constraints import PolynomialSystem, add, multiply
from psdlab.checker.exhaustion.coverage import NodeMatrix
from psdlab.checker.exhaustion.simplex import Guide
from psdlab.checker.exhaustion.systems import CaseSystem, bases, volume_pairs
from psdlab.checker.numbers.arithmetic import Number
from psdlab.ranks.exhaustion.case_choices import choices, variants
from psdlab.ranks.exhaustion.planning import Planner

ATLAS = Path(__file__).parents[2] / "certificates" / "atlas"
NOISE = 1e-11


def follow(search, point, depth=60):
    """Assert that one box holds the point after each step."""
    low, high, _ = search.boxes[0]
    assert np.allclose(point, np.clip(point, low, high), rtol=1e-9, atol=1e-9 * search.guide.units)
    point = np.clip(point, low, high)
    for _ in range(depth):
        stack = np.concatenate([search.boxes, search.boxes])  # with room for a split
        count, _, is_tiny = kernel.explore(search.constraints, search.guide, stack, 1, 1)
        boxes = stack[:count]
        holding = boxes[((boxes[:, 0] <= point) & (point <= boxes[:, 1])).all(axis=1)]
        assert len(holding)
        if is_tiny:
            return
        search = dataclasses.replace(search, boxes=holding[:1])


def triangular(matrix, order):
    """The matrix times a unitary, in echelon form on these rows, with a nonnegative diagonal."""
    if not (order and matrix.size):
        return matrix
    result = matrix @ np.linalg.qr(matrix[order].conj().T, "complete")[0]
    for h, s in enumerate(order[: matrix.shape[1]]):
        result[:, h] *= np.conj(phase(result[s, h]))
    return result


def phase(z):
    return z / abs(z) if z else 1


def best_basis(case, roots):
    """Owners and vectors of a basis that no exchange improves, and each line's other vectors."""
    t, weight = len(case.anchors), dict(zip(case.lines, case.weights, strict=True))
    rest = {i: roots[i] for i in case.lines}
    chosen = []

    def take(i, functional):
        turned = rest[i] @ np.linalg.svd(functional @ rest[i])[2].conj().T
        rest[i] = turned[:, 1:]
        return i, turned[:, 0]

    def pick(others):
        E = np.array([e for _, e in others]).reshape(-1, len(roots[0]))
        across = (
            scipy.linalg.null_space(unit(E).conj()).conj().T if others else np.eye(len(roots[0]))
        )
        sizes = {i: np.linalg.norm(across @ a, 2) for i, a in rest.items() if a.size}
        real = [i for i in sizes if sizes[i] > NOISE * np.linalg.norm(roots[i])]
        return take(max(real, key=lambda i: sizes[i] / weight[i]), across) if real else None

    def unit(E):
        return E / np.linalg.norm(E, axis=1, keepdims=True)

    chosen += [take(i, np.eye(len(roots[0]))) for i in case.lines[:t]]
    while found := pick(chosen):
        chosen.append(found)
    for _ in range(300 if len(chosen) > t + 1 else 0):
        i, e = chosen.pop(t)
        rest[i] = np.column_stack([e, rest[i]])
        chosen.append(pick(chosen))
    chosen.sort(key=lambda pair: case.lines.index(pair[0]))
    return tuple(i for i, _ in chosen), np.column_stack([e for _, e in chosen]), rest


def point_of(system, roots, E, rest):
    """The unknowns' values, from nothing but their names and the factors."""
    case, basis, X = system.case, system.basis, system.X
    scales = np.linalg.norm(E, axis=0)

    def live(kind, node):
        return [name[3] for name in dict.fromkeys(system.names) if name[:3] == (kind, node, 0)]

    def coordinates(i):
        found = np.linalg.lstsq(E / scales, rest[i], rcond=None)[0] / scales[:, None]
        return triangular(found, live("line", i))

    first = next((i for i in case.lines if live("line", i)), None)
    if first is not None:
        rest = rest | {first: E @ coordinates(first)}
        E = E * [phase(z) for z in coordinates(first)[:, 0]]
    lines = {i: coordinates(i) for i in case.lines}
    across = {j: triangular(E.conj().T @ roots[j], live("across", j)) for j in case.across}

    def value(kind, node=None, h=None, s=None):
        if kind == "product":
            own = np.eye(len(basis))[:, [u == s for u in basis]]
            width = min(case.ranks[node], int((X.high[list(basis), node] > 0).sum()))
            return (np.column_stack([own, lines[s]]).conj().T @ across[node][:, :width]).ravel()[h]
        if kind == "matrix":
            return across[node][h] @ across[node][s].conj()
        return 1 if kind == "one" else {"line": lines, "across": across}[kind][node][s, h]

    names = system.names
    parts = (np.imag if v and names[v - 1] == name else np.real for v, name in enumerate(names))
    return np.array([part(value(*name)) for part, name in zip(parts, names, strict=True)], float)


def assert_survives(planner, roots, random, count):
    """Some cases that cover the factorization's ranks must each keep it."""
    X, k = planner.X, planner.k
    ranks = np.array([root.shape[1] for root in roots])
    assert (ranks[:, None] + ranks <= planner.sums).all()
    ranks = planner._raised(ranks)
    roots = [np.pad(a, ((0, 0), (0, r - a.shape[1]))) for a, r in zip(roots, ranks, strict=True)]
    cases = [case for cases in choices(X, k, ranks, planner.group) for case in cases]
    for number in random.permutation(len(cases))[:count]:
        options = list(variants(cases[number], k))
        case = options[random.integers(len(options))]
        if random.random() < 0.25:  # with fewer anchors, and with vectors for every factor
            case = dataclasses.replace(case, anchors=case.anchors[:-1], ranks=ranks, volumes=())
        keeping = [
            g for g in planner.group if g[0] < X.m and rule.images(case.ranks, [g]) == {case.ranks}
        ]
        trimmed = [[roots[v][:, : case.ranks[u] or k] for u, v in enumerate(g)] for g in keeping]
        moved = max(trimmed, key=lambda roots, case=case: volumes(case, roots))
        basis, E, rest = best_basis(case, moved)
        assert basis in set(bases(case, k))
        pairs = volume_pairs(X, case, planner.group)
        system = CaseSystem(X, planner.is_complex, case, basis, pairs)
        follow(rule.BoxSearch.of(system), point_of(system, moved, E, rest))


def volumes(case, roots):
    return [round(abs(np.linalg.det(np.hstack([roots[u] for u in S]))), 11) for S in case.volumes]


def planted(random, zeros, k, is_complex, kind):
    """Roots with exactly these zeros, or None. Those of rank one are drawn first."""
    m, n = zeros.shape
    is_zero = np.block([[np.zeros((m, m), bool), zeros], [zeros.T, np.zeros((n, n), bool)]])
    ranks, roots = np.ones(m + n, int), {}
    for u in random.permutation(m + n):
        ranks[u] += k > is_zero[u].sum() + 1 and (ranks[is_zero[u]] == 1).all()
    if kind == "rank one rows":
        ranks[:m], ranks[m:] = 1, k - zeros.sum(axis=0).max()
    for u in np.argsort(ranks + np.arange(m + n) / 100):
        shape = (2, k, ranks[u])
        x, y = random.integers(-2, 3, shape) if kind == "singular" else random.normal(size=shape)
        root = x + 1j * y if is_complex else x * 1.0
        if neighbours := [roots[v] for v in roots if is_zero[u, v]]:
            free = scipy.linalg.null_space(np.hstack(neighbours).conj().T, 1e-9)
            root = free @ free.conj().T @ root
        roots[u] = root * ([1, 1e-4][: ranks[u]] if kind == "thin" else 1)
    roots = [roots[u] for u in range(m + n)]
    if ((table(roots, m) < 1e-4) != zeros).any():
        return None
    return [root * 10 ** random.uniform(-2, 2) for root in roots] if kind == "scaled" else roots


def table(roots, m):
    return np.array([[np.linalg.norm(a.conj().T @ b) ** 2 for b in roots[m:]] for a in roots[:m]])


def plant_and_follow(name, k, field, kind, count, seed=0):
    zeros, random = np.asarray(psdlab.matrices.named(name)) == 0, np.random.default_rng(seed)
    draws = (
        planted(random, zeros, k - (kind == "flat"), field == "complex", kind)
        for _ in itertools.count()
    )
    for roots in itertools.islice(filter(None, draws), count):
        X = table(roots, len(zeros)) * ~zeros
        roots = [np.pad(root, ((0, k - len(root)), (0, 0))) for root in roots]
        matrix = NodeMatrix([[Number(Fraction(x)) for x in row] for row in X])
        assert_survives(Planner(matrix, k, field == "complex", k), roots, random, 1)


@pytest.mark.parametrize("kind", ["generic", "rank one rows", "singular", "thin", "scaled", "flat"])
@pytest.mark.parametrize(
    ("name", "k", "field", "count"),
    [
        ("polygon:7", 4, "real", 20),
        ("polygon:9", 4, "real", 4),
        ("polygon:5", 4, "complex", 4),
        ("subsets:5", 3, "real", 6),
    ],
)
def test_planted_factorizations_survive(name, k, field, count, kind):
    plant_and_follow(name, k, field, kind, count)


def roots_of(answer):
    f = answer.certificate.to_factorization()
    pairs = map(np.linalg.eigh, [*f.A, *f.B])
    return [(V * np.sqrt(abs(w)))[:, w > 1e-9 * w.max()] for w, V in pairs]


@pytest.mark.parametrize(("n", "field"), [(5, "real"), (6, "real"), (8, "real"), (6, "complex")])
def test_regular_polygons_survive_at_their_ranks(n, field):
    if field == "real":
        answer = psdlab.load(ATLAS / f"polygon-{n}.json")
    else:
        answer = psdlab.psd_rank(psdlab.matrices.polygon(n), field, time_limit=600)
    k = answer.upper
    planner = Planner(NodeMatrix(answer.entries.values()), k, field == "complex", k)
    assert len(planner.group) == 4 * n
    assert_survives(planner, roots_of(answer), np.random.default_rng(0), 12)


def test_the_kernel_keeps_exact_solutions_at_zeros_ends_and_all_scales():
    random = np.random.default_rng(0)
    for _ in range(300):
        scales = 2.0 ** random.integers(-20, 20, 5)
        point = np.array([1, *random.integers(-3, 4, 5) * scales])
        system = PolynomialSystem()
        below, above = random.choice([0, 1e-9, 0.3, 7], (2, 5)) * scales
        x = [
            system.unknown((), z - a, z + b)
            for z, a, b in zip(point[1:], below, above, strict=True)
        ]
        value = {min(p)[0]: z for p, z in zip(x, point[1:], strict=True)}
        for _ in range(6):
            monomials = [random.integers(0, 5, random.integers(1, 4)) for _ in range(4)]
            p = add(
                multiply({(): int(random.integers(-3, 4))}, *(x[v] for v in m)) for m in monomials
            )
            terms = (Fraction(c.real * np.prod([value[v] for v in m])) for m, c in p.items())
            total = float(sum(terms))
            system.confine(p, np.nextafter(total, -np.inf), np.nextafter(total, np.inf))
        kept = [0, *(1 + s for s, p in enumerate(x) if min(p)[0] > 0)]
        constraints, ones = system.constraints(), np.ones(len(kept))
        units, caps = np.array([1, *scales])[kept], np.full(len(constraints.ranges), 9.0)
        guide = Guide(units, ones, 9 * ones, np.array(kept), ones > 0, caps)
        box = np.array([(*ends, 0) for ends in system.box]).T[None]
        follow(rule.BoxSearch(constraints, guide, box), point[kept])
