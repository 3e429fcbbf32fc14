"""The exact factors of a rigid representation, by a linear solve.

The basis is made of the parts of one a_i, so that it has entries 0 and 1. Then each B_j is sought
as a sum of weighted squares of simple vectors that its zeros allow, and the weights solve a linear
system. That is sparse when it is written as relations between products of coordinates.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from psdlab.proofs import Certificate
from psdlab.rounding.equivariant.exact_frame import ExactFrame, Squares, independent
from psdlab.rounding.equivariant.formula_sheet import Derivation, FormulaSheet
from psdlab.rounding.errors import CertificationError
from psdlab.support.accuracy import ZERO_IN_FLOATS
from psdlab.symmetry.orbits import OrbitFactors
from psdlab.symmetry.representations import fingerprint, irreducible_spaces

Equation = dict[int, Derivation]  # the coefficients by unknown; they add up to zero
_CONSTANT = -1


def linear_certificate(
    factors: OrbitFactors, side: int, sizes: Sequence[int], k: int, claims: Mapping[str, object]
) -> Certificate:
    """For factors whose `side` is one rigid orbit, in irreducible parts of these sizes."""
    orbits, m = factors.orbits, factors.orbits.m
    thin = np.arange(m, len(orbits.labels)) if side else np.arange(m)
    own, lines = orbits.labels[thin[0]], orbits.firsts.tolist()
    others = [orbit for orbit in range(len(lines)) if orbit != own]
    Y = orbits.Y.T if side else orbits.Y
    columns = {orbit: Y[:, lines[orbit] - m * (1 - side)] for orbit in others}
    vectors = factors.matrices[orbits.carriers[thin]] @ factors.roots[own][:, 0]
    nearest = np.argsort(columns[others[0]], kind="stable")
    lines[own] = int(thin[nearest[0]])
    fixing = factors.matrices[orbits.stabilizers[others[0]]]
    basis, kinds = _basis_of_parts(vectors[nearest], fixing, sizes)
    frame = ExactFrame(factors, np.linalg.inv(basis).T if side else basis, lines, k, claims)
    sheet, coordinates = frame.sheet, np.linalg.solve(basis, vectors.T).T
    for element in frame.generators:
        frame.exact_matrix(element)
    sheet.sum_over(frame.angle)
    squares = {own: [(sheet.one, [sheet.read(x) for x in coordinates[nearest[0]]])]}
    for orbit in others:
        root = frame.root(lines[orbit]) * np.sqrt(frame.units()[own] * frame.units()[orbit])

        def entry(i: int, line: int = lines[orbit]) -> Derivation:
            return frame.entry(line, i) if side else frame.entry(i, line - m)

        lengths = np.linalg.norm(basis, axis=0)
        system = _SquareSystem(sheet, coordinates, lengths, columns[orbit], entry)
        squares[orbit] = system.solve(kinds * (orbit == others[0]), root @ root.T)
    return frame.certificate([squares[orbit] for orbit in range(len(lines))])


def _basis_of_parts(
    vectors: np.ndarray, fixing: np.ndarray, sizes: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """The first vectors' components in each part and each kind of the stabilizer's subspaces."""
    rng, basis, kinds, numbers = np.random.default_rng(0), [], [], dict[bytes, int]()
    for start, end in itertools.pairwise(np.cumsum([0, *sizes])):
        part, projections = fixing[:, start:end, start:end], dict[int, np.ndarray]()
        for space in irreducible_spaces(part, rng):
            character = fingerprint(np.einsum("gii->g", space.T @ part @ space))
            kind = numbers.setdefault(character, len(numbers))
            projections[kind] = projections.get(kind, 0) + space @ space.T
        for kind, projection in sorted(projections.items()):
            components = vectors[:, start:end] @ projection
            for component in components[independent(components)]:
                basis.append(np.pad(component, (start, vectors.shape[1] - end)))
                kinds.append(kind)
    return np.transpose(basis), np.array(kinds)


@dataclass
class _SquareSystem:
    """Write a column as a sum of squares of the `coordinates`, whose basis has these `lengths`."""

    sheet: FormulaSheet
    coordinates: np.ndarray
    lengths: np.ndarray
    column: np.ndarray
    entry: Callable[[int], Derivation]  # of the column, exactly

    def solve(self, blocks: np.ndarray, gram: np.ndarray) -> Squares:
        """Like the numerical solution `gram`, which is block diagonal."""
        from scipy.optimize import nnls

        sheet, faces = self.sheet, [self._face(blocks == block) for block in np.unique(blocks)]
        places = [
            (number, p, q)
            for number, face in enumerate(faces)
            for p, q in itertools.combinations_with_replacement(range(len(face)), 2)
        ]
        vectors = np.array([faces[n][p] - (p != q) * faces[n][q] for n, p, q in places])
        design = (self.coordinates @ vectors.T) ** 2
        goal = np.einsum("iu,uv,iv->i", self.coordinates, gram, self.coordinates)
        norms = np.linalg.norm(design, axis=0)
        weights, gap = nnls(design / norms, goal, maxiter=50 * len(norms))
        if gap < ZERO_IN_FLOATS * np.linalg.norm(goal):
            used = np.flatnonzero(weights > ZERO_IN_FLOATS * weights.max())
            exact = self._weights(vectors[used], {})
            if all(w.sign >= 0 for w in exact):  # Dependent squares have other solutions too.
                return [
                    (w, list(map(sheet.read, v))) for w, v in zip(exact, vectors[used], strict=True)
                ]
        outer = np.einsum("hu,hv->uvh", vectors, vectors).reshape(gram.size, -1)
        inside = np.linalg.lstsq(outer, gram.ravel())[0]
        for given in self._roundings(design, inside):
            weights = np.zeros(len(vectors))
            free = [h for h in range(len(vectors)) if h not in given]
            weights[list(given)] = list(given.values())
            weights[free] = np.linalg.lstsq(design[:, free], goal - design @ weights)[0]
            values = np.linalg.eigvalsh((outer @ weights).reshape(gram.shape))
            if values[0] > -1e-13 * values[-1]:
                exact = self._weights(vectors, given)
                return self._completed(faces, dict(zip(places, exact, strict=True)))
        raise CertificationError("no simple sum of squares lies near the numerical one", "pinning")

    def _face(self, members: np.ndarray) -> np.ndarray:
        """A sparse basis of the vectors on these coordinates that vanish at the column's zeros."""
        pivots, rows = _echelon_form(self.coordinates[self.column == 0][:, members])
        basis = np.zeros((len(members), len(members)))
        basis[np.ix_(members, members)] = np.eye(members.sum())
        basis[np.ix_(members, np.flatnonzero(members)[pivots])] -= rows.T
        return basis[abs(basis).max(axis=1) > ZERO_IN_FLOATS]

    def _roundings(self, design: np.ndarray, inside: np.ndarray) -> Iterator[dict[int, Fraction]]:
        """Ever finer values for the weights that the others leave free."""
        order = np.argsort(-abs(inside) * np.linalg.norm(design, axis=0))
        bound = order[independent((design / np.linalg.norm(design, axis=0)).T[order])]
        free = [int(h) for h in order if h not in bound]
        for zeros, digits in itertools.product((len(free), len(free) // 2, 0), range(5)):
            rounded = [Fraction(f"{x:.{digits}e}") for x in inside[free[: len(free) - zeros]]]
            yield dict(zip(free, rounded + [Fraction(0)] * zeros, strict=True))

    def _weights(self, vectors: np.ndarray, given: dict[int, Fraction]) -> list[Derivation]:
        """The exact solution. The amounts of a few products of coordinates are unknowns too."""
        sheet, count = self.sheet, len(vectors)
        is_used = np.array([[given.get(h) != 0] for h in range(count)])
        present = (abs(vectors) > ZERO_IN_FLOATS) & is_used
        first, second = np.nonzero(np.triu(present.T @ present))
        units = self.coordinates * self.lengths  # whose products have simple relations
        products = units[:, first] * units[:, second]
        pivots, relations = _echelon_form(products)
        amounts = np.linalg.lstsq(products[:, pivots], self.column)[0]
        needed = np.flatnonzero(abs(amounts) > ZERO_IN_FLOATS * abs(amounts).max())
        equations = [{count + e: -sheet.one} if e in needed else {} for e in range(len(pivots))]
        for e, pair in np.argwhere(abs(relations) > ZERO_IN_FLOATS):
            u, v = first[pair], second[pair]
            share = sheet.read(relations[e, pair] * (1 + (u != v)))
            share /= sheet.read_product(self.lengths[u], self.lengths[v])
            for h in np.flatnonzero(present[:, u] & present[:, v]):
                term = share * sheet.read_product(vectors[h, u], vectors[h, v])
                equations[e][h] = equations[e].get(h, sheet.zero) + term
        rows, used = np.argsort(self.column, kind="stable"), np.array(pivots)[needed]
        for i in rows[independent(products[np.ix_(rows, used)])]:
            values = map(sheet.read_product, units[i, first[used]], units[i, second[used]])
            equations.append(dict(zip(count + needed, values, strict=True)))
            equations[-1][_CONSTANT] = -self.entry(int(i))
        equations += [{h: sheet.one, _CONSTANT: -sheet.rational(x)} for h, x in given.items()]
        solution = _solved(equations)
        return [solution.get(h, sheet.zero) for h in range(count)]

    def _completed(
        self, faces: list[np.ndarray], weights: dict[tuple[int, int, int], Derivation]
    ) -> Squares:
        """Where some weights are negative, complete the squares."""
        sheet, squares = self.sheet, []
        for number, face in enumerate(faces):
            vectors, left = (
                [list(map(sheet.read, vector)) for vector in face],
                list(range(len(face))),
            )
            own = {p: weights[number, p, p] for p in left}
            links = {
                (p, q): weights[number, min(p, q), max(p, q)]
                for p, q in itertools.permutations(left, 2)
            }
            while left:
                p = min(left, key=lambda p: sum(bool(links[p, q]) for q in left if q != p))
                left.remove(p)
                near = [q for q in left if links[p, q]]
                if pivot := sum((links[p, q] for q in near), own[p]):
                    vector = vectors[p]
                    for q in near:
                        share = links[p, q] / pivot
                        vector = [x - share * y for x, y in zip(vector, vectors[q], strict=True)]
                        own[q] += share * own[p]
                        for r in near[: near.index(q)]:
                            links[q, r] = links[r, q] = links[q, r] + share * links[p, r]
                    squares.append((pivot, vector))
        return squares


def _echelon_form(matrix: np.ndarray) -> tuple[list[int], np.ndarray]:
    """The first independent columns, and each column as a combination of those."""
    pivots = independent(matrix.T)
    return pivots, np.linalg.lstsq(matrix[:, pivots], matrix)[0]


def _solved(equations: list[Equation]) -> dict[int, Derivation]:
    """Gaussian elimination, with the pivots that fill in least. Spare equations are not used."""
    steps = []
    while True:
        equations = [{h: x for h, x in equation.items() if x} for equation in equations]
        equations = [equation for equation in equations if set(equation) - {_CONSTANT}]
        if not equations:
            break
        equation = min(equations, key=len)
        equations.remove(equation)
        unknown = min(set(equation) - {_CONSTANT}, key=lambda h: sum(h in e for e in equations))
        pivot = equation.pop(unknown)
        steps.append((unknown, {h: -x / pivot for h, x in equation.items()}, pivot.sheet))
        for other in equations:
            if factor := other.pop(unknown, None):
                for h, x in steps[-1][1].items():
                    other[h] = other.get(h, x.sheet.zero) + factor * x
    solution: dict[int, Derivation] = {}
    for unknown, terms, sheet in reversed(steps):
        known = solution | {_CONSTANT: sheet.one}
        solution[unknown] = sum(
            (x * known.get(h, sheet.zero) for h, x in terms.items()), sheet.zero
        )
    return solution
