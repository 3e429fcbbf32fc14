"""The equations on the numbers that a symmetric certificate stores, and their isolated solutions.

Each orbit's factor is a sum of w v v', where each v has a 1 at which the later ones have a 0. The
unknowns are the other entries and the weights. Pinning them one by one to simple numbers uses up
the changes of basis that commute with the group, and then the true freedom.
"""

import itertools
from fractions import Fraction
from functools import partial

import numpy as np
from flint import arb, arb_mat, fmpq

from psdlab import algebraic
from psdlab.checker.numbers.limits import afford
from psdlab.proofs import Certificate
from psdlab.rounding.equivariant.exact_frame import ExactFrame
from psdlab.rounding.equivariant.formula_sheet import BITS
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.recognition.fields import USUAL_HEIGHT, Field
from psdlab.support.accuracy import TARGET_ERROR

_SINGULAR, _REGULAR = 1e-10, 2e-5  # no singular value may lie between, relative to the largest
_MOVES = 1e-6
_LARGEST = 300.0
_LEAST_WEIGHT = 1e-6
_NEWTON_STEPS = 14
_FAILED_ZEROS = 4
_FINENESS = (0, 1, 2, 4, 10, 40, 300)


class OrbitEquations:
    """`z` lists, orbit by orbit, the weights and then the vectors. `pins` holds some exactly."""

    def __init__(self, frame: ExactFrame, rng: np.random.Generator) -> None:
        self.frame, self.orbits, self.k = frame, frame.factors.orbits, len(frame.basis)
        orbits, table = self.orbits, self.orbits.table
        self.is_row = orbits.firsts < orbits.m
        pieces, self.pins = list[np.ndarray](), dict[int, Fraction]()
        for line, unit in zip(frame.lines, frame.units(), strict=True):
            weights, vectors, pivots = _squares(frame.root(line) * unit**0.5, rng)
            start = sum(map(len, pieces)) + len(weights)
            for h, g in itertools.combinations_with_replacement(range(len(weights)), 2):
                self.pins[start + g * self.k + pivots[h]] = Fraction(h == g)
            pieces.append(np.concatenate([weights, vectors.ravel()]))
        self.z, self.ends = np.concatenate(pieces), np.cumsum([0, *map(len, pieces)])
        self.ranks = np.diff(self.ends) // (self.k + 1)
        self.owners = np.repeat(np.arange(len(pieces)), np.diff(self.ends))
        self.is_weight = np.arange(len(self.z)) - self.ends[self.owners] < self.ranks[self.owners]
        rows, columns, _ = orbits.cells
        self.entries = [frame.entry(i, j) for i, j in zip(rows, columns, strict=True)]
        self.carriers = table.inverse[orbits.carriers[orbits.m + columns]]
        pairs = orbits.labels[rows] * len(pieces) + orbits.labels[orbits.m + columns]
        self.blocks = [(*divmod(p, len(pieces)), np.flatnonzero(pairs == p)) for p in set(pairs)]
        self.fixing = []
        for stabilizer, is_row in zip(orbits.stabilizers, self.is_row, strict=True):
            generators = table.few_generators(np.isin(np.arange(table.order), stabilizer))
            self.fixing.append(np.array(generators if is_row else table.inverse[generators], int))
        self.Y = np.array(list(map(float, self.entries)))
        self.z[list(self.pins)] = list(self.pins.values())

    def split(self, z: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """The weights [..., h] and the vectors [..., h, :] of each orbit."""
        return [
            (z[..., a : a + r], z[..., a + r : b].reshape(*z.shape[:-1], r, self.k))
            for a, b, r in zip(self.ends, self.ends[1:], self.ranks, strict=False)
        ]

    def residuals(self, z: np.ndarray, matrices: np.ndarray, Y: np.ndarray) -> np.ndarray:
        """For each row of z, in floats or balls. A b_j moves by the inverse transpose."""
        squares, found = self.split(z), []
        for first, second, cells in self.blocks:
            (w, v), (x, u) = squares[first], squares[second]
            moved = v[:, None] @ matrices[self.carriers[cells]].swapaxes(1, 2)
            dots, is_zero = moved @ u[:, None].swapaxes(2, 3), self.Y[cells] == 0
            kept = dots[:, ~is_zero]  # a ball around zero has no powers
            terms = kept * kept * (w[:, :, None] * x[:, None])[:, None]
            found += [terms.sum(axis=(2, 3)) / Y[cells[~is_zero]] - 1, dots[:, is_zero]]
        for (w, v), elements, is_row in zip(squares, self.fixing, self.is_row, strict=True):
            gram = ((v.swapaxes(1, 2) * w[:, None]) @ v)[:, None]
            M = matrices[elements] if is_row else matrices[elements].swapaxes(1, 2)
            gaps = (M @ gram @ M.swapaxes(1, 2) - gram) / w.sum(axis=1)[:, None, None, None]
            found.append(gaps[:, :, *np.triu_indices(self.k)])
        return np.hstack([part.reshape(len(z), -1) for part in found])

    def linearized(self, z: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residuals, and by complex steps their slopes, in units of each weight's size."""
        afford()
        steps = 1e-30j * (np.eye(len(z)) * self.units(z))[free]
        values = self.residuals(z + np.vstack([0 * z, steps]), self.frame.matrices, self.Y)
        return values[0].real, 1e30 * values[1:].imag.T

    def units(self, z: np.ndarray) -> np.ndarray:
        return np.where(self.is_weight, abs(z), 1)

    def free(self, *also_held: int) -> np.ndarray:
        return np.setdiff1d(np.arange(len(self.z)), [*self.pins, *also_held])

    def settled(self, z: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """A regular solution by Newton's method, and its tangent space over all of z."""
        z, last = z.copy(), np.inf
        for count in range(_NEWTON_STEPS):
            values, slopes = self.linearized(z, free)
            left, lengths, right = np.linalg.svd(slopes, full_matrices=len(slopes) < len(free))
            norm, top = float(np.linalg.norm(values)), lengths.max(initial=1)
            rank = np.count_nonzero(lengths > _REGULAR * top)
            if norm < TARGET_ERROR * top:
                tangent = np.zeros((len(z), len(free) - rank))
                tangent[free] = right[rank:].T
                return None if (lengths[rank:] > _SINGULAR * top).any() else (z, tangent)
            if count > 3 and norm > last / 1.5:
                return None
            # Away from the solutions, dependent equations look slightly independent.
            gains = lengths / (lengths**2 + min(norm, 1) ** 2 / 100 + (_SINGULAR * top) ** 2)
            step = (values @ left[:, : len(lengths)] * gains) @ right[: len(lengths)]
            z[free] -= (
                step
                * self.units(z)[free]
                / max(1, 1.5 * abs(step[self.is_weight[free]]).max(initial=0))
            )
            last = norm
            if abs(z[~self.is_weight]).max() > _LARGEST or z[self.is_weight].min() < _LEAST_WEIGHT:
                return None
        return None

    def isolate(self, rng: np.random.Generator) -> None:
        """Pin the thinner side first, as the other's equations are then nearly linear."""
        if not (found := self.settled(self.z, self.free())):
            raise CertificationError("the symmetric solution is singular", "pinning")
        self.z, self.tangent = found
        rows_first = self.ranks[self.is_row].mean() <= self.ranks[~self.is_row].sum() / max(
            1, (~self.is_row).sum()
        )
        thin, vector = self.is_row[self.owners] == rows_first, ~self.is_weight
        self._pin_zeros(thin & vector)
        if rng.random() < 0.5:
            self._pin_zeros(~thin & vector)
        for side in (thin, ~thin):
            if side is not thin:
                self._pin_zeros(side & vector)
            for kind in (vector, ~vector):
                self._pin_simple(side & kind, rng)
        if self.tangent.size:
            raise CertificationError("the symmetric solution could not be isolated", "pinning")

    def _movable(self, group: np.ndarray) -> list[int]:
        return np.flatnonzero(group & (np.linalg.norm(self.tangent, axis=1) > _MOVES)).tolist()

    def _pin_zeros(self, group: np.ndarray) -> None:
        group, failures = group.copy(), 0
        while failures < _FAILED_ZEROS and (movable := self._movable(group)):
            place = min(movable, key=lambda i: abs(self.z[i]) / np.linalg.norm(self.tangent[i]))
            failures, group[place] = failures + (not self._pin(place, Fraction(0))), False

    def _pin_simple(self, group: np.ndarray, rng: np.random.Generator) -> None:
        """Give every entry its chance at a coarse value before any gets a finer one."""
        tried = set()
        for fineness in _FINENESS:
            left = group.copy()
            while movable := self._movable(left):
                place = max(movable, key=lambda i: np.linalg.norm(self.tangent[i]) * rng.random())
                value, left[place] = _rounded(self.z[place], fineness), False
                if (place, value) not in tried:
                    tried.add((place, value))
                    self._pin(place, value)

    def _pin(self, place: int, value: Fraction) -> bool:
        direction = self.tangent @ self.tangent[place] / (self.tangent[place] @ self.tangent[place])
        now = self.z[place]
        step = direction * (
            np.log(float(value) / now) if self.is_weight[place] else float(value) - now
        )
        if abs(step).max() > _LARGEST / 10:
            return False
        z = np.where(self.is_weight, self.z * np.exp(step), self.z + step)
        z[place] = value
        found = self.settled(z, self.free(place))
        if found and found[1].shape[1] < self.tangent.shape[1]:
            (self.z, self.tangent), self.pins[place] = found, value
        return place in self.pins


class _Digits:
    """An isolated solution to any precision, by Newton's method with the slopes in floats."""

    def __init__(self, equations: OrbitEquations) -> None:
        self.equations, self.free, self.bits = equations, equations.free(), 0
        frame, table = equations.frame, equations.orbits.table
        self.inverse = np.linalg.pinv(equations.linearized(equations.z, self.free)[1])
        self.inverse *= equations.units(equations.z)[self.free, None]
        self.z = np.array([arb(x) for x in equations.z])
        self.generators = [
            [x.number for row in frame.exact_matrix(g) for x in row] for g in table.generators
        ]
        self.entries = [x.number for x in equations.entries]

    def value(self, place: int, bits: int) -> arb:
        if bits > self.bits:
            self.bits = max(bits, 2 * self.bits, 400)
            with algebraic.precision(self.bits + 64):
                self._refine(self.bits + 64)
        return self.z[place]

    def _refine(self, bits: int) -> None:
        equations, k, table = self.equations, self.equations.k, self.equations.orbits.table
        generators = [arb_mat(k, k, [x.ball(bits) for x in matrix]) for matrix in self.generators]
        products = [arb_mat(np.eye(k).tolist())]
        for letter, parent in zip(table.letters[1:], table.parents[1:], strict=True):
            products.append((generators[letter] * products[parent]).mid())
        matrices = np.array([product.tolist() for product in products])
        overlaps = np.einsum("guv,guv->g", matrices.astype(float), equations.frame.matrices)
        matrices[overlaps < 0] *= -1  # as the slopes have them
        Y = np.array([x.ball(bits) for x in self.entries])
        for place, value in equations.pins.items():
            self.z[place] = arb(fmpq(value.numerator, value.denominator))
        last = arb(1)
        while True:
            afford()
            values = equations.residuals(self.z[None], matrices, Y)[0]
            size = max(abs(x.mid()) for x in values)
            if size < arb(2) ** (32 - bits):
                return
            if not size < last / 1000:
                raise CertificationError("the symmetric solution does not refine", "refining")
            steps, last = self.inverse @ [float(x.mid() / size) for x in values], size
            for place, step in zip(self.free, steps, strict=True):
                self.z[place] = (self.z[place] - size * float(step)).mid()


def pinned_certificate(
    frame: ExactFrame, rng: np.random.Generator, most_degree: int
) -> Certificate:
    """In a field of at most that degree, or twice that of the matrix and the group."""
    sheet = frame.sheet
    for element in frame.generators:
        frame.exact_matrix(element)
    equations = OrbitEquations(frame, rng)
    equations.isolate(rng)
    digits, field = _Digits(equations), Field(USUAL_HEIGHT)
    for number in dict.fromkeys([*itertools.chain(*digits.generators), *digits.entries]):
        if not field.include(number, 32):
            raise CertificationError("the matrix's field is too large", "recognising")
    unknown = [int(i) for i in digits.free if abs(equations.z[i]) > 1e-11]
    reals = [partial(digits.value, place) for place in unknown]
    numbers = field.recognize(reals, max(2 * field.degree, most_degree))
    if numbers is None:
        raise CertificationError("the symmetric solution has no small field", "recognising")
    exact = np.full(len(equations.z), sheet.zero)
    exact[list(equations.pins)] = [sheet.rational(x) for x in equations.pins.values()]
    exact[unknown] = [sheet.exact(number.to_sympy(), number.ball(BITS)) for number in numbers]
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


def _rounded(x: float, fineness: int) -> Fraction:
    """A nonzero fraction near x, with a numerator or a denominator of at most `fineness`."""
    size = max(abs(x), _LEAST_WEIGHT)
    near = Fraction(max(size, 1 / size)).limit_denominator(fineness) if fineness else Fraction(1)
    return (near if size > 1 else 1 / near) * (1 if x > 0 else -1)
