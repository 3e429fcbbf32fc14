"""A basis in which a representation has simple entries, and the certificate written in it."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from psdlab.proofs import Certificate
from psdlab.rounding.equivariant.formula_sheet import Derivation, FormulaSheet
from psdlab.support.accuracy import ZERO_IN_REPRESENTATION
from psdlab.symmetry.orbits import OrbitFactors
from psdlab.symmetry.representations import eigenspaces, irreducible_spaces

Squares = list[
    tuple[Derivation, list[Derivation]]
]  # the weights w and vectors v of a sum of w v v'

_TRIED_BASES = 6
_TRIED_PAIRS = 60


@dataclass(frozen=True, eq=False)
class ExactFrame:
    """Real factors by orbit, seen in the basis T: a_i becomes T^-1 a_i, and b_j becomes T' b_j.

    `lines` names the line of each orbit whose factor is to be stored. The certificate has the
    `claims`, and zeros fill it up to the `size`.
    """

    factors: OrbitFactors
    basis: np.ndarray
    lines: Sequence[int]
    size: int
    claims: Mapping[str, object]

    @cached_property
    def sheet(self) -> FormulaSheet:
        """Eigenvalues have angles that are multiples of pi / order, and a_i may halve them."""
        return FormulaSheet(4 * math.lcm(*self.factors.orbits.table.element_orders.tolist()))

    @cached_property
    def matrices(self) -> np.ndarray:
        """For each element, its action on the a_i."""
        return np.linalg.inv(self.basis) @ self.factors.matrices @ self.basis

    def root(self, line: int) -> np.ndarray:
        orbits = self.factors.orbits
        root = (
            self.factors.matrices[orbits.carriers[line]] @ self.factors.roots[orbits.labels[line]]
        )
        return np.linalg.solve(self.basis, root) if line < orbits.m else self.basis.T @ root

    @cached_property
    def generators(self) -> list[int]:
        """The fewest and simplest elements that reach every line from the stored ones."""
        table, count = self.factors.orbits.table, len(self.factors.orbits.labels)
        guesses = roughness(self.matrices)
        lengths = (guesses + 20 * ((guesses > 3) & ~self.sheet.is_cosine(self.matrices))).sum(
            axis=(1, 2)
        )
        ranked = [int(g) for g in np.argsort(lengths, kind="stable") if g]
        goal = self.factors.orbits.group.orbit_labels
        firsts, sizes = np.unique(goal, return_counts=True)

        def reach(chosen: Sequence[int]) -> int:
            return len(np.unique(table.images[table.closure(chosen)][:, firsts]))

        for g in ranked:
            if table.element_orders[g] >= sizes.max() and reach([g]) == count:
                return [g]
        sample = ranked[:: max(1, len(ranked) // _TRIED_PAIRS)]
        options = [table.generators]
        for first in sample[:_TRIED_PAIRS:6]:
            chosen = [first]
            while (reached := reach(chosen)) < count and len(chosen) < len(table.generators):
                chosen.append(max(sample, key=lambda g: reach([*chosen, g])))
            options += [chosen] * (reached == count)
        return min(options, key=lambda chosen: lengths[chosen].sum())

    def exact_matrix(self, element: int) -> list[list[Derivation]]:
        """Its matrix, or the negative if that has fewer signs: the factors see no difference."""
        matrix = self.matrices[element]
        matrix = matrix if np.sign(matrix.round(8)).sum() >= 0 else -matrix
        return [[self.sheet.read(x) for x in row] for row in matrix]

    @cached_property
    def angle(self) -> Fraction:
        """The generators' entries lie in the field of cos(angle * pi), if in any such."""
        steps = self.sheet.steps
        angles = np.angle(np.linalg.eigvals(self.factors.matrices[self.generators]))
        return Fraction(
            math.gcd(2 * steps, *np.rint(angles / np.pi * steps).astype(int).flat), steps
        )

    @cached_property
    def scales(self) -> list[Derivation]:
        """For each line, as a multiple of that of its orbit's stored line."""
        orbits = self.factors.orbits
        ratios = orbits.scales / orbits.scales[np.array(self.lines)[orbits.labels]]
        return [self.sheet.read(ratio) for ratio in ratios]

    def units(self) -> list[float]:
        """For each orbit, the number by which its factors must be multiplied to give X's units."""
        return self.factors.orbits.scales[list(self.lines)].tolist()

    def entry(self, row: int, column: int) -> Derivation:
        """Of X, without the `scales`."""
        orbits = self.factors.orbits
        assert orbits.X.exact is not None
        entry = self.sheet.exact(orbits.X.exact[row, column])
        return entry / (self.scales[row] * self.scales[orbits.m + column])

    def certificate(self, squares: Sequence[Squares]) -> Certificate:
        """From the factors of the stored lines, as a candidate for the checker."""
        orbits, k, claims = self.factors.orbits, self.size, dict(self.claims)
        zero, one, extra = self.sheet.zero, self.sheet.one, k - len(self.basis)
        m, count = orbits.m, len(orbits.labels)
        same = [[one if i == j else zero for j in range(k)] for i in range(k - extra, k)]
        matrices = [
            [row + [zero] * extra for row in self.exact_matrix(g)] + same for g in self.generators
        ]
        squares = [
            [(w, v + [zero] * extra) for w, v in terms] or [(one, [zero] * k)] for terms in squares
        ]
        numbers = [x for matrix in matrices for row in matrix for x in row]
        numbers += [x for terms in squares for weight, vector in terms for x in (weight, *vector)]
        written, definitions = self.sheet.written(numbers + self.scales * orbits.is_scaled)
        texts = iter(written)
        symmetry = [
            (move[:m].tolist(), (move[m:] - m).tolist(), _table(texts, k, k))
            for move in orbits.table.images[self.generators]
        ]
        roots: list[list[list[str]] | None] = [None] * count
        weights: list[list[str] | None] = [None] * count
        for line, terms in zip(self.lines, squares, strict=True):
            first, *roots[line] = map(list, zip(*_table(texts, len(terms), k + 1), strict=True))
            weights[line] = None if set(first) == {"1"} else first
        if orbits.symmetric:
            roots[m:], weights[m:] = roots[:m], weights[:m]
        if scales := list(texts):
            claims["scales"] = scales[:m], scales[m:]
        return Certificate.from_factors(
            orbits.X,
            roots[:m],
            roots[m:],
            weights=(weights[:m], weights[m:]),
            symmetry=symmetry,
            definitions=definitions,
            **claims,
        )


def _table(texts: Iterator[str], rows: int, columns: int) -> list[list[str]]:
    return [list(itertools.islice(texts, columns)) for _ in range(rows)]


def roughness(values: np.ndarray) -> np.ndarray:
    """A guess at the characters that each of these floats takes in closed form."""
    is_whole, is_half = (abs(x - x.round()) < ZERO_IN_REPRESENTATION for x in (values, 12 * values))
    return (abs(values) > ZERO_IN_REPRESENTATION) * np.where(is_whole, 1, np.where(is_half, 3, 5))


def independent(vectors: np.ndarray) -> list[int]:
    """The places of the rows that do not depend on earlier ones."""
    rest, chosen = vectors.copy(), []
    least = 100 * ZERO_IN_REPRESENTATION
    while (places := np.flatnonzero(np.linalg.norm(rest, axis=1) > least)).size:
        unit = rest[places[0]] / np.linalg.norm(rest[places[0]])
        rest -= np.outer(rest @ unit, unit)
        chosen.append(int(places[0]))
    return chosen


def natural_basis(factors: OrbitFactors, rng: np.random.Generator) -> np.ndarray:
    """In each irreducible part, images of a vector that the group singles out.

    Such a vector is unique up to the maps that commute with the group. So in the basis of its
    images the group's entries lie in the field of its eigenvalues, and are mostly 0 and 1.
    """
    bases, generators = [], factors.orbits.table.generators
    for space in irreducible_spaces(factors.matrices, rng):
        part = space.T @ factors.matrices @ space
        options = [_images_of_a_vector(part, rng) for _ in range(_TRIED_BASES)]
        if factors.orbits.symmetric:  # A_i = B_i holds only in an orthonormal basis
            options = [np.linalg.qr(option)[0] for option in options]
        best = min(options, key=lambda T: roughness(np.linalg.solve(T, part[generators] @ T)).sum())
        bases.append(space @ best)
    return np.hstack(bases)


def _images_of_a_vector(part: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    commuting = round(np.mean(np.einsum("gii->g", part) ** 2))
    space, shuffled = np.eye(part.shape[1]), part[rng.permutation(len(part))]
    is_swap = abs(shuffled - shuffled.swapaxes(1, 2)).max(axis=(1, 2)) < ZERO_IN_REPRESENTATION
    for matrix in (*shuffled[is_swap], *shuffled[~is_swap]):
        if space.shape[1] <= commuting:
            break
        for eigenspace in eigenspaces(matrix + 2 * np.eye(len(matrix))):
            left, cosines, _ = np.linalg.svd(space.T @ eigenspace, full_matrices=False)
            if 0 < np.count_nonzero(cosines > 1 - ZERO_IN_REPRESENTATION) < space.shape[1]:
                space = space @ left[:, cosines > 1 - ZERO_IN_REPRESENTATION]
                break
    images = shuffled @ space[:, 0]
    overlaps = images @ images[0]
    images = images[np.lexsort([-abs(overlaps).round(8), roughness(overlaps)])]
    return images[independent(images)].T
