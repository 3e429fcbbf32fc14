"""Upper bounds from theta bodies (Gouveia, Parrilo and Thomas), for 0/1 polytopes above all.

Take the columns of X as points. If X is a slack matrix, its rows span the affine functions on them,
and products of d rows span the polynomials of degree d. Let b_j hold the values of a basis of those
at the point j. A row that is a sum of squares of such polynomials is then b_j' A b_j, with A PSD.
Each other row gets a place of its own on the diagonal.
"""

import dataclasses
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from flint import fmpz_mat

from psdlab.algebraic import integer_spans
from psdlab.engine import Steps
from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.ranks.question import RankQuestion
from psdlab.ranks.upper.sums_of_squares import Squares, sum_of_squares
from psdlab.support.work import MILLISECOND, charge
from psdlab.symmetry.automorphisms import found_symmetries

_HIGHEST_DEGREE = 3
_MOST_POINTS = 400
_MOST_CELLS = 50_000
_LARGEST_ENTRY = 10**4  # in a row of coprime integers
# The checker takes about k^2 steps for each entry, and must end well within its time limit.
_MOST_CHECKING_STEPS = 4 * 10**7


@dataclasses.dataclass(frozen=True, eq=False)
class Level:
    """The `polynomials` of one degree, by their values at the points, for X or its transpose.

    That matrix is the integers in `slacks`, times the scales of its rows and of its points.
    """

    X: Matrix
    is_transposed: bool
    slacks: np.ndarray
    scales: tuple[np.ndarray, np.ndarray]
    degree: int
    polynomials: np.ndarray

    @property
    def size(self) -> int:
        """The size of the factorization if every row is a sum of squares."""
        return len(self.polynomials)


def accepts(question: RankQuestion) -> bool:
    return question.is_open and question.answer.quantity == "psd" and not question.view.noise


def bounds(question: RankQuestion, rng: np.random.Generator) -> Steps:
    """The strategy: one level in each step."""
    for level in levels(question.X, question.ceiling):
        yield None
        if level.size < question.ceiling:
            question.say(f"looking for sums of squares of degree {level.degree}")
            question.offer_certificate(theta_certificate(level, question.ceiling))


def levels(X: Matrix, below: int) -> list[Level]:
    """The levels that might give a size less than `below`, the smallest first. This is cheap."""
    cells = X.shape[0] * X.shape[1]
    entries = integer_spans.rational_entries(X.exact) if cells <= _MOST_CELLS else None
    if entries is None or not entries.any():
        return []
    below = min(below, 1 + int((_MOST_CHECKING_STEPS / cells) ** 0.5))
    found = [*_levels(X, entries, False, below), *_levels(X, entries.T, True, below)]
    return sorted(found, key=lambda level: level.size)


def _levels(X: Matrix, entries: np.ndarray, is_transposed: bool, below: int) -> Iterator[Level]:
    if entries.shape[1] > _MOST_POINTS:
        return
    charge(MILLISECOND * entries.size / 500)
    slacks, row_scales = integer_spans.primitive_rows(entries)
    point_scales = np.full(entries.shape[1], Fraction(1))
    if not _spans_constants(slacks):  # The columns may have been rescaled.
        columns, point_scales = integer_spans.primitive_rows(slacks.T)
        slacks = columns.T
    if slacks.max() > _LARGEST_ENTRY or not _spans_constants(slacks):
        return
    polynomials = affine = slacks[integer_spans.independent_rows(slacks)]
    for degree in range(1, _HIGHEST_DEGREE + 1):
        if len(polynomials) >= below:
            return
        yield Level(X, is_transposed, slacks, (row_scales, point_scales), degree, polynomials)
        charge(MILLISECOND * len(affine) * polynomials.size / 2000)
        products = (polynomials[:, None] * affine).reshape(-1, affine.shape[1])
        higher = products[integer_spans.independent_rows(products)]
        if len(higher) == len(polynomials):
            return
        polynomials = higher


def _spans_constants(rows: np.ndarray) -> bool:
    constant = np.ones((1, rows.shape[1]), object)
    return len(rows) not in integer_spans.independent_rows(np.vstack([rows, constant]))


def theta_certificate(level: Level, below: int) -> Certificate | None:
    """A certificate of a size less than `below`, not yet checked, or None."""
    slacks = level.slacks
    squares: dict[int, Squares] = {}
    others: list[int] = []
    for orbit in _row_orbits(slacks):
        first = next(iter(orbit))
        if not slacks[first].any():
            continue
        found = sum_of_squares(slacks[first], level.polynomials)
        if found is None:
            others += orbit
        else:
            squares |= {i: Squares(found.weights, found.functions[:, orbit[i]]) for i in orbit}
        if level.size + len(others) >= below:
            return None
    return _written(level, squares, others) if squares else None


def _row_orbits(slacks: np.ndarray) -> list[dict[int, np.ndarray]]:
    """For each row i of an orbit, the order of the points with slacks[i] = slacks[first, order]."""
    charge(MILLISECOND * slacks.size / 200)
    generators = found_symmetries(slacks.astype(float), symmetric=False, scaled=False).generators
    moves = [(rows, np.argsort(columns)) for rows, columns in generators]
    orbits: list[dict[int, np.ndarray]] = []
    left = set(range(len(slacks)))
    while left:
        queue = [min(left)]
        orbit = {queue[0]: np.arange(slacks.shape[1])}
        for i in queue:
            for rows, inverse in moves:
                if rows[i] not in orbit:
                    orbit[rows[i]] = orbit[i][inverse]
                    queue.append(rows[i])
        left -= orbit.keys()
        orbits.append(orbit)
    return orbits


def _written(level: Level, squares: dict[int, Squares], others: list[int]) -> Certificate:
    """In the basis where a polynomial's coordinates are its values at some of the points."""
    (count, points), slacks = level.slacks.shape, level.slacks
    charge(MILLISECOND * level.size * sum(len(found.weights) for found in squares.values()) / 400)
    echelon, denominator, _ = fmpz_mat(level.polynomials.tolist()).rref()
    values = integer_spans.as_array(echelon)
    pivots = (values != 0).argmax(axis=1)
    values, lengths = integer_spans.primitive_rows(values.T)
    size = level.size + len(others)
    own_places = np.eye(size, dtype=int)[level.size :].astype(object)

    def padded(rows: np.ndarray) -> np.ndarray:
        return np.hstack([rows, np.zeros((len(rows), len(others)), object)])

    row_factors = [Squares([Fraction(1)], np.zeros((1, size), object))] * count
    for i, found in squares.items():
        row_factors[i] = Squares(found.weights, padded(found.functions[:, pivots]))
    for i, place in zip(others, own_places, strict=True):
        row_factors[i] = Squares([Fraction(1)], place[None])
    point_factors = []
    for j in range(points):
        own = slacks[others, j]
        weights = [(lengths[j] / int(denominator)) ** 2, *own[own != 0]]
        point_factors.append(
            Squares(weights, np.vstack([padded(values[[j]]), own_places[own != 0]]))
        )
    sides = [
        [
            Squares([w * scale for w in f.weights], f.functions)
            for f, scale in zip(*side, strict=True)
        ]
        for side in zip((row_factors, point_factors), level.scales, strict=True)
    ]
    return _from_squares(level.X, sides[::-1] if level.is_transposed else sides)


def _from_squares(X: Matrix, sides: list[list[Squares]]) -> Certificate:
    """The rows of an orbit share their weights, so long ones are given names."""
    uses = Counter(str(w) for side in sides for factor in side for w in factor.weights)
    repeated = [text for text, count in uses.items() if count > 1 and len(text) > 5]
    names = {text: f"w{number}" for number, text in enumerate(repeated, 1)}

    def weights(factor: Squares) -> list[str] | None:
        texts = [names.get(str(w), str(w)) for w in factor.weights]
        return None if set(texts) == {"1"} else texts

    a, b = ([factor.functions.T.astype(str).tolist() for factor in side] for side in sides)
    return Certificate.from_factors(
        X,
        a,
        b,
        field="real",
        weights=[list(map(weights, side)) for side in sides],
        definitions={name: text for text, name in names.items()},
    )
