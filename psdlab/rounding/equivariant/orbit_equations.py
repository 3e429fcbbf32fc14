"""The equations on the numbers that a symmetric certificate stores, and their isolated solutions.

Each orbit's factor is a sum of w v v', where each v has a 1 at which the later ones have a 0. The
unknowns are the other entries and the weights. Pinning them one by one to simple numbers uses up
the changes of basis that commute with the group, and then the true freedom.
"""

import itertools
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import arb_mat

from psdlab.algebraic import Number
from psdlab.proofs import Certificate
from psdlab.rounding.equivariant.exact_frame import ExactFrame
from psdlab.rounding.equivariant.formula_sheet import BITS
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.pipeline import newton
from psdlab.rounding.pipeline.pinning import Pinner
from psdlab.rounding.pipeline.refinement import Refinement
from psdlab.rounding.pipeline.system import LARGEST_COORDINATE, BallFunction, PinnableSystem
from psdlab.rounding.recognition.coordinates import exact_coordinates
from psdlab.rounding.recognition.fields import USUAL_HEIGHT, Field
from psdlab.solvers.least_squares import DescentSettings
from psdlab.support.accuracy import CONVERGED_ERROR
from psdlab.support.work import MILLISECOND

_LEAST_WEIGHT = 1e-6
_FAILED_ZEROS = 4
_MOST_GIVEN_DEGREE = 32
_COMPLEX_STEP = 1e-30


class OrbitEquations(PinnableSystem):
    """`x` lists, orbit by orbit, the weights and then the vectors.

    Each orbit of entries of X gives one equation, or if they are zero one for each pair of vectors.
    Each factor must also be fixed by its stabilizer. Steps are in the logarithms of the weights.
    """

    longest_stride = 30.0  # Many moves are scalings, which the tangent follows exactly.

    def __init__(self, frame: ExactFrame, rng: np.random.Generator) -> None:
        self.frame, self.orbits, self.k = frame, frame.factors.orbits, len(frame.basis)
        orbits, table = self.orbits, self.orbits.table
        self.is_row = orbits.firsts < orbits.m  # for each orbit
        squares = [
            _squares(frame.root(line) * unit**0.5, rng)
            for line, unit in zip(frame.lines, frame.units(), strict=True)
        ]
        x = np.concatenate([np.append(weights, vectors) for weights, vectors, _ in squares])
        super().__init__(x, np.ones(len(x), bool))
        self.ranks = np.array([len(weights) for weights, _, _ in squares])
        lengths = self.ranks * (self.k + 1)
        self._starts = np.cumsum(lengths) - lengths
        self.orbit_of = np.repeat(np.arange(len(squares)), lengths)  # for each coordinate
        self.is_weight = np.arange(len(x)) < (self._starts + self.ranks)[self.orbit_of]
        for start, (_, _, pivots) in zip(self._starts + self.ranks, squares, strict=True):
            for h, g in itertools.combinations_with_replacement(range(len(pivots)), 2):
                self.pin((int(start) + g * self.k + pivots[h],), Number(int(h == g)))

        rows, columns, _ = orbits.cells
        self.entries = [frame.entry(i, j) for i, j in zip(rows, columns, strict=True)]
        self._Y = np.array(list(map(float, self.entries)))
        self._carriers = table.inverse[orbits.carriers[orbits.m + columns]]
        self._cells: dict[tuple[int, int], list[int]] = {}  # for each pair of orbits
        for cell, (i, j) in enumerate(zip(rows, orbits.m + columns, strict=True)):
            self._cells.setdefault((orbits.labels[i], orbits.labels[j]), []).append(cell)
        self._fixing = []  # for each orbit, generators of its stabilizer
        for stabilizer, is_row in zip(orbits.stabilizers, self.is_row, strict=True):
            generators = table.few_generators(np.isin(np.arange(table.order), stabilizer))
            self._fixing.append(np.array(generators if is_row else table.inverse[generators], int))
        self._triangle = np.triu_indices(self.k)

    def split(self, x: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """The weights [..., h] and the vectors [..., h, :] of each orbit."""
        squares = []
        for start, rank in zip(self._starts, self.ranks, strict=True):
            weights = x[..., start : start + rank]
            vectors = x[..., start + rank : start + rank * (self.k + 1)]
            squares.append((weights, vectors.reshape(*weights.shape, self.k)))
        return squares

    def _residuals(self, points: np.ndarray, matrices: np.ndarray, Y: np.ndarray) -> np.ndarray:
        """For each row of `points`, in floats or balls. A b_j moves by the inverse transpose."""
        squares, found = self.split(points), []
        for (first, second), cells in self._cells.items():
            (w, v), (x, u) = squares[first], squares[second]
            moved = v[:, None] @ matrices[self._carriers[cells]].swapaxes(1, 2)
            dots, is_zero = moved @ u[:, None].swapaxes(2, 3), self._Y[cells] == 0
            kept = dots[:, ~is_zero]  # a ball around zero has no powers
            terms = kept * kept * (w[:, :, None] * x[:, None])[:, None]
            found += [terms.sum(axis=(2, 3)) / Y[cells][~is_zero] - 1, dots[:, is_zero]]
        for (w, v), elements, is_row in zip(squares, self._fixing, self.is_row, strict=True):
            if len(elements):
                gram = ((v.swapaxes(1, 2) * w[:, None]) @ v)[:, None]
                M = matrices[elements] if is_row else matrices[elements].swapaxes(1, 2)
                gaps = (M @ gram @ M.swapaxes(1, 2) - gram) / w.sum(axis=1)[:, None, None, None]
                found.append(gaps[:, :, *self._triangle])
        return np.hstack([part.reshape(len(points), -1) for part in found])

    def residuals(self) -> np.ndarray:
        return self._residuals(self.x[None], self.frame.matrices, self._Y)[0]

    def jacobian(self) -> np.ndarray:
        """By complex steps: Im F(x + i t v) / t is F'(x) v, to all digits if t is tiny."""
        steps = _COMPLEX_STEP * 1j * np.eye(len(self.x))[self.free]
        if not len(steps):
            return np.zeros((len(self.residuals()), 0))
        return self._residuals(self.x + steps, self.frame.matrices, self._Y).imag.T / _COMPLEX_STEP

    @cached_property
    def generators(self) -> list[list[Number]]:
        """The entries of each generator's exact matrix."""
        exact = map(self.frame.exact_matrix, self.orbits.table.generators)
        return [[x.number for row in matrix for x in row] for matrix in exact]

    def residuals_in_balls(self, constants: np.ndarray, bits: int) -> BallFunction:
        """The constants are the `entries`."""
        k, table = self.k, self.orbits.table
        generators = [arb_mat(k, k, [x.ball(bits) for x in matrix]) for matrix in self.generators]
        products = [arb_mat(np.eye(k).tolist())]
        for letter, parent in zip(table.letters[1:], table.parents[1:], strict=True):
            products.append((generators[letter] * products[parent]).mid())
        matrices = np.array([product.tolist() for product in products])
        # A projective representation fixes each matrix only up to sign: take that of the floats.
        overlaps = np.einsum("guv,guv->g", matrices.astype(float), self.frame.matrices)
        matrices[overlaps < 0] *= -1
        return lambda x: self._residuals(x[None], matrices, constants)[0]

    @cached_property
    def descent(self) -> DescentSettings:
        # Rounding errors in the residuals grow with their slopes.
        size = max(1.0, float(np.linalg.norm(self.step_jacobian())))
        return DescentSettings(goal=CONVERGED_ERROR * size, damping=0.01, power=2)

    @property
    def evaluation_work(self) -> float:
        return MILLISECOND * (0.1 + len(self._cells) / 50 + len(self._Y) * len(self.x) / 100_000)

    def is_tame(self) -> bool:
        is_bounded = abs(self.x[~self.is_weight]).max() < LARGEST_COORDINATE
        return bool(is_bounded and self.x[self.is_weight].min() > _LEAST_WEIGHT)

    def moved(self, values: np.ndarray, step: np.ndarray) -> np.ndarray:
        factors = np.exp(step.clip(-self.longest_stride, self.longest_stride))
        return np.where(self.is_weight[self.free], values * factors, values + step)

    def step_to(self, x: np.ndarray) -> np.ndarray:
        step = x - self.x
        step[self.is_weight] = np.log(x[self.is_weight] / self.x[self.is_weight])
        return step[self.free]

    def step_jacobian(self) -> np.ndarray:
        return self.jacobian() * np.where(self.is_weight, self.x, 1)[self.free]


def _isolated(equations: OrbitEquations, rng: np.random.Generator) -> OrbitEquations:
    """Pin the thinner side first, as the other's equations are then nearly linear."""
    is_solved = newton.solve(equations) and equations.is_tame()
    pinner = Pinner(equations, rng, only_regular=True)
    if not is_solved or pinner.tangent.doubts:
        raise CertificationError("the symmetric solution is singular", "pinning")
    row_ranks, column_ranks = equations.ranks[equations.is_row], equations.ranks[~equations.is_row]
    rows_are_thinner = column_ranks.size > 0 and row_ranks.mean() <= column_ranks.mean()
    thin = equations.is_row[equations.orbit_of] == rows_are_thinner
    weights, vectors = equations.is_weight, ~equations.is_weight
    pinner.push_zeros(thin & vectors, _FAILED_ZEROS)
    if rng.random() < 0.5:
        pinner.push_zeros(~thin & vectors, _FAILED_ZEROS)
    pinner.pin_coarsely(thin & vectors)
    pinner.pin_coarsely(thin & weights)
    pinner.push_zeros(~thin & vectors, _FAILED_ZEROS)
    pinner.pin_coarsely(~thin & vectors)
    pinner.pin_coarsely(~thin & weights)
    if pinner.tangent.dimension:
        raise CertificationError("the symmetric solution could not be isolated", "pinning")
    return pinner.model


def pinned_certificate(
    frame: ExactFrame, rng: np.random.Generator, most_degree: int
) -> Certificate:
    """In a field of at most that degree, or twice that of the matrix and the group."""
    sheet = frame.sheet
    for element in frame.generators:
        frame.exact_matrix(element)  # If these have no closed form, no pinning is wasted.
    equations = _isolated(OrbitEquations(frame, rng), rng)
    entries, field = [x.number for x in equations.entries], Field(USUAL_HEIGHT)
    for number in dict.fromkeys([*itertools.chain(*equations.generators), *entries]):
        if not field.include(number, _MOST_GIVEN_DEGREE):
            raise CertificationError("the matrix's field is too large", "recognising")
    places = [(place,) for place in np.flatnonzero(equations.free).tolist()]
    most = max(2 * field.degree, most_degree)
    found = exact_coordinates(Refinement(equations, entries), places, field, most)
    exact = np.full(len(equations.x), sheet.zero)
    for at, pin in equations.pins.items():
        exact[at] = sheet.rational(Fraction(str(pin.rational)))
    for at, number in found.items():
        if number:
            exact[at] = sheet.exact(number.to_sympy(), number.ball(BITS))
    squares = [list(zip(w, map(list, v), strict=True)) for w, v in equations.split(exact)]
    return frame.certificate(squares)


def _squares(
    root: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """Cholesky's method with large random pivots: weights, vectors and the pivots."""
    gram, weights, vectors, pivots = root @ root.T, [], [], []
    for _ in range(root.shape[1]):
        pivots.append(pivot := int((gram.diagonal() * rng.random(len(gram)) ** 2).argmax()))
        weights.append(gram[pivot, pivot])
        vectors.append(gram[pivot] / weights[-1])
        gram = gram - weights[-1] * np.outer(vectors[-1], vectors[-1])
    return np.array(weights), np.array(vectors), pivots
