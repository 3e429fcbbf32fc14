"""An exact factorization of some matrix within a tolerance of X.

A least-squares fit is first pushed inside every error bar. Its roots are then rounded to decimals,
and whatever matrix they give is the one that is certified. Entries with no tolerance are met
exactly, one factor after another: a zero by a kernel, and any other by weights on the columns.
"""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np
from flint import fmpq_mat

from psdlab.algebraic import Number, dot
from psdlab.checker.numbers import linear
from psdlab.checker.numbers.arithmetic import IMAGINARY_UNIT, ONE, ZERO
from psdlab.factorization import Factorization
from psdlab.proofs import Certificate
from psdlab.proofs.bounds import Entries
from psdlab.support.work import MILLISECOND, charge

Columns = list[list[Number]]
Exact = tuple[Columns, list[Number]]  # the columns v_h and weights w_h of sum w_h v_h v_h*

_AIMS = (0.8, 0.97, 0.998)  # of each error bar; the rest is left for rounding
_EXACT_SHARE = 1e-3  # of the usual error bar, within which entries without one are fitted
_ITERATIONS = 1500
_NEGLIGIBLE = 1e-7


def nearby_certificate(
    f: Factorization, entries: Entries, tolerance: np.ndarray, rank_one: bool
) -> Certificate | None:
    """A candidate of the size of f, about a matrix within the tolerance of these entries."""
    X, m = np.asarray(entries.X), len(f.a)
    width = 1 if rank_one else f.k
    start = np.array([np.pad(r, ((0, 0), (0, width - r.shape[1]))) for r in (*f.a, *f.b)])
    if (roots := _inside(start, X, tolerance, f.symmetric)) is None:
        return None
    loose = tolerance > 0
    for digits in range(2, 18):
        rounded = np.array([_decimals(root, digits) for root in roots])
        if (abs(_table(rounded, m) - X) < tolerance)[loose].all():
            break
    # Exact entries move the factors a little, so they get more digits.
    factors = _exact_factors(roots, entries, loose, digits + 3 * (not loose.all()), f.symmetric)
    if factors is None:
        return None
    Y = _products([_gram(*factor) for factor in factors], m)
    a, b = (
        [list(zip(*columns, strict=True)) for columns, _ in side]
        for side in (factors[:m], factors[m:])
    )
    weights = [None if all(x == 1 for x in w) else w for _, w in factors]
    return Certificate.from_factors(
        Y, a, b, weights=(weights[:m], weights[m:]), symmetric=f.symmetric, rank_one=rank_one
    )


def _products(grams: list[list[Number]], m: int) -> list[list[Number]] | list[list[str]]:
    """The inner products of the first m with the others: as text if all are rational, for speed."""
    vectors = [[part for x in gram for part in (x.real, x.imag)] for gram in grams]
    rationals = [[x.rational for x in vector] for vector in vectors]
    if any(x is None for vector in rationals for x in vector):
        return [[dot(A, B) for B in vectors[m:]] for A in vectors[:m]]
    table = fmpq_mat(rationals[:m]) * fmpq_mat(rationals[m:]).transpose()
    return [list(map(str, row)) for row in table.tolist()]


def _table(roots: np.ndarray, m: int) -> np.ndarray:
    grams = (roots @ roots.conj().mT).reshape(len(roots), -1)
    return (grams[:m] @ grams[m:].conj().T).real


def _inside(
    roots: np.ndarray, X: np.ndarray, tolerance: np.ndarray, symmetric: bool
) -> np.ndarray | None:
    """Roots near these whose table is within the error bars, by descent on the squared excess."""
    from scipy.optimize import minimize

    (m, _), k, loose = X.shape, roots.shape[1], tolerance > 0
    units = np.where(loose, tolerance, _EXACT_SHARE * np.median(tolerance[loose]))
    # A zero is a square already. And a column of zeros would never move.
    vanishing = ~loose & (X == 0)
    sizes = np.linalg.norm(roots, axis=(1, 2), keepdims=True) + 1e-8 * abs(roots).max()
    jitter = min(1e-3, math.sqrt(units.min() / X.max()) / 30)
    roots = roots / sizes + jitter * np.random.default_rng(0).standard_normal(roots.shape)
    step = np.median(units) / X.max()

    def unpacked(x: np.ndarray) -> np.ndarray:
        moved = sizes * (roots + step * x.view(roots.dtype).reshape(roots.shape))
        return np.concatenate([moved[:m]] * 2) if symmetric else moved

    def excess(x: np.ndarray, aim: float) -> tuple[float, np.ndarray]:
        charge(MILLISECOND / 5 + 20 * X.size * k * k)
        moved = unpacked(x)
        grams = (moved @ moved.conj().mT).reshape(len(moved), -1)
        gaps = ((grams[:m] @ grams[m:].conj().T).real - X) / units
        over = np.sign(gaps) * np.maximum(abs(gaps) - aim * loose, 0)
        slopes = np.where(vanishing, 1, 2 * over) / units
        pulls = np.concatenate([slopes @ grams[m:], slopes.T @ grams[:m]]).reshape(-1, k, k)
        if symmetric:
            pulls = np.concatenate([pulls[:m] + pulls[m:], 0 * pulls[m:]])
        gradient = 2 * step * sizes * (pulls @ moved)
        return float(np.where(vanishing, gaps, over**2).sum()), gradient.ravel().view(float)

    x = np.zeros(roots.shape, roots.dtype).ravel().view(float)
    for aim in _AIMS:
        options = {"maxiter": _ITERATIONS, "ftol": 1e-10, "gtol": 0}
        x = minimize(excess, x, (aim,), "L-BFGS-B", jac=True, options=options).x
        worst = (abs(_table(unpacked(x), m) - X) / units)[loose].max()
        if worst < (1 + aim) / 2:
            return unpacked(x)
        if worst > 3:
            break
    return None


def _places(root: np.ndarray, digits: int) -> int:
    """The decimal places that give the largest entry so many digits."""
    return digits - 1 - math.floor(math.log10(abs(root).max() or 1))


def _decimals(root: np.ndarray, digits: int) -> np.ndarray:
    return root.round(_places(root, digits))


def _exact_columns(root: np.ndarray, digits: int) -> Columns:
    places = _places(root, digits)
    unit = Number(10) ** -places
    return [
        [(round(x.real) + IMAGINARY_UNIT * round(x.imag)) * unit for x in column]
        for column in (root.T * 10.0**places).tolist()
    ]


def _exact_factors(
    roots: np.ndarray, entries: Entries, loose: np.ndarray, digits: int, symmetric: bool
) -> list[Exact] | None:
    """Each factor in turn, meeting the exact entries that it shares with those before it."""
    m = len(loose)
    shared: list[dict[int, Number]] = [{} for _ in roots]
    for i, j in [] if symmetric else np.argwhere(~loose).tolist():
        shared[i][m + j] = shared[m + j][i] = entries.at(i, j)
    done: dict[int, Exact] = {}
    for t in _breadth_first(shared):
        orthogonal = [s for s, x in shared[t].items() if not x]
        root = _apart(roots[t], roots[orthogonal]) if orthogonal else roots[t]
        others = [v for s in orthogonal if s in done for v in done[s][0] if any(v)]
        columns = _in_kernel(root, others, digits) if others else _exact_columns(root, digits)
        columns = list(filter(any, columns)) or [[ZERO] * len(root)]
        weights = _weights(columns, [(done[s], x) for s, x in shared[t].items() if x and s in done])
        if weights is None:
            return None
        done[t] = columns, weights
    return [done[t] for t in range(len(roots))]


def _breadth_first(neighbours: list[dict[int, Number]]) -> Iterator[int]:
    seen: set[int] = set()
    for first in sorted(range(len(neighbours)), key=lambda t: -len(neighbours[t])):
        queue = deque([first])
        while queue:
            if (t := queue.popleft()) not in seen:
                seen.add(t)
                queue.extend(neighbours[t])
                yield t


def _apart(root: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The root without the faint directions that belong to those it must be orthogonal to."""
    own, theirs = root @ root.conj().T, (others @ others.conj().mT).sum(axis=0)
    lead = np.linalg.eigvalsh(own / (abs(own).max() or 1) - theirs / (abs(theirs).max() or 1))
    U, values, _ = np.linalg.svd(root, full_matrices=False)
    return (U * values)[:, : max(1, np.count_nonzero(lead > _NEGLIGIBLE))]


def _in_kernel(root: np.ndarray, others: Columns, digits: int) -> Columns:
    basis = linear.null_space([[x.conjugate() for x in v] for v in others])
    if not basis:
        return []
    floats = np.array([list(map(complex, v)) for v in basis]).T
    floats = floats if np.iscomplexobj(root) else floats.real
    digits += math.ceil(math.log10(np.linalg.cond(floats)))
    coordinates = _exact_columns(np.linalg.lstsq(floats, root)[0], digits)
    return [[dot(row, c) for row in zip(*basis, strict=True)] for c in coordinates]


def _weights(columns: Columns, wanted: list[tuple[Exact, Number]]) -> list[Number] | None:
    """The weights nearest to 1 that give these products with others, if they are positive."""
    if not wanted:
        return [ONE] * len(columns)
    grams = [[x.conjugate() for x in _gram([v], [ONE])] for v in columns]
    rows = [[dot(_gram(*other), gram) for gram in grams] for other, _ in wanted]
    gaps = [x - sum(row, ZERO) for row, (_, x) in zip(rows, wanted, strict=True)]
    normal = [[*(dot(u, v) for v in rows), gap] for u, gap in zip(rows, gaps, strict=True)]
    reduced, pivots = linear.row_reduce(normal)
    if len(rows) in pivots:
        return None
    pulls = [row[-1] for row in reduced[: len(pivots)]]
    weights = [1 + dot(pulls, [rows[p][h] for p in pivots]) for h in range(len(columns))]
    return weights if all(w.sign() >= 0 for w in weights) else None


def _gram(columns: Columns, weights: list[Number]) -> list[Number]:
    """The entries of sum w v v*, row by row."""
    rows = list(zip(*columns, strict=True))
    right = [[w * x.conjugate() for w, x in zip(weights, row, strict=True)] for row in rows]
    return [dot(u, v) for u in rows for v in right]
