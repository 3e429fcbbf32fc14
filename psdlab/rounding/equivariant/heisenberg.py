"""Closed forms for complex factorizations that shift and clock matrices permute.

Tables of SICs, of mutually unbiased bases, and derangement matrices fit only where the equations
are very singular. With the group, one factor of each orbit is left. Kernels that zeros force, and
factors that are seen to commute, are added as equations, which makes that small system regular.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial

import numpy as np
import sympy
from flint import acb, arb, fmpq

from psdlab.algebraic import Number, precision
from psdlab.checker.numbers.arithmetic import IMAGINARY_UNIT, ZERO
from psdlab.checker.numbers.limits import afford
from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.proofs.bounds import Entries
from psdlab.rounding.equivariant.heisenberg_actions import HeisenbergAction, heisenberg_actions
from psdlab.rounding.recognition.fields import USUAL_HEIGHT, Field
from psdlab.support.accuracy import TARGET_ERROR

LARGEST_SIZE, MOST_LINES = 8, 160
_NEAR, _COMMUTING, _REGULAR = 1e-6, 2e-2, 1e-5
_FAINT = 2e-2  # a column of a root that is so short, against its longest, is on its way to zero
_PINS_TRIED, _MOST_DEGREE = 4, 16


def heisenberg_certificates(
    X: Matrix, k: int, rng: np.random.Generator, rank_one: bool = False, symmetric: bool = False
) -> Iterator[Certificate]:
    """Candidates of size k for an exact matrix. It raises `Undecided` when the budget is spent."""
    values = np.asarray(X)
    if not 1 < k <= LARGEST_SIZE or sum(X.shape) > MOST_LINES or not values.any():
        return
    ranks = [(1, 1)]
    if not (rank_one or symmetric or values.all()):
        ranks += [(k - r, r) for r in dict.fromkeys((k // 2, 1)) if k > 2]
    entries = Entries(X)
    for action in heisenberg_actions(values, k, rng):
        for pair in ranks:
            system = _OrbitSystem(entries, action, pair, symmetric, rng)
            if system.isolate() and (factors := system.closed_form()):
                yield _certificate(X, action, factors, rank_one=rank_one, symmetric=symmetric)


class _OrbitSystem:
    """The equations on one root of each orbit. They take floats, in batches, or FLINT's balls."""

    def __init__(
        self,
        entries: Entries,
        action: HeisenbergAction,
        ranks: tuple[int, int],
        symmetric: bool,
        rng: np.random.Generator,
    ) -> None:
        m, leaders, k = len(action.X), action.leaders, math.prod(action.orders)
        self._k, self._action, self._entries, self._symmetric = k, action, entries, symmetric
        self._count = count = int((leaders < m).sum())
        elements, orbits = np.indices((k * k, len(leaders))).reshape(2, -1)
        lines = action.images[elements, leaders[orbits]]
        first = np.unique(lines, return_index=True)[1]
        self._lines = elements[first], orbits[first]
        fixing = (lines == leaders[orbits]) & (elements > 0)
        self._fixing = elements[fixing], orbits[fixing]
        self._columns = leaders[count:] - m
        self._scale = Fraction(2) ** math.frexp(entries.X.values.max())[1]
        self._X = np.asarray(entries.X)[:, self._columns] / float(self._scale)
        self._orthogonal = np.argwhere(self._X == 0).T
        self._commuting = np.empty((2, 0), int)
        self._pins: list[tuple[tuple[int, int, int], Fraction]] = []
        self._used = np.arange(max(ranks)) < np.where(leaders < m, *ranks)[:, None, None]
        shape = (len(leaders), k, max(ranks))
        self._roots = rng.normal(size=(*shape, 2)).view(complex)[..., 0] * self._used / k
        if ranks == (k // 2 + 1, k // 2) and len(leaders) == 2 and rng.random() < 0.5:
            # The even and the odd functions are a start with more symmetry still.
            mirror = np.eye(k)[action.matrices[0][::k, 0]]
            halves = [
                (np.eye(k) + mirror)[:, : ranks[0]],
                (np.eye(k) - mirror)[:, 1 : ranks[0] + 1],
            ]
            halves[0][:, 0] /= math.sqrt(2)
            self._roots = np.array(halves, complex) * self._used / k
        self._precise: tuple[int, np.ndarray] = (0, self._roots)

    def _moved(self, G: np.ndarray, elements: np.ndarray, orbits: np.ndarray) -> np.ndarray:
        k, (sources, turns) = self._k, (table[elements] for table in self._action.matrices)
        if G.dtype == object:
            phases = np.array([acb(fmpq(2 * t, k)).exp_pi_i() for t in range(k)])
        else:
            phases = np.exp(2j * np.pi * np.arange(k) / k)
        moved = G[..., orbits[:, None, None], sources[:, :, None], sources[:, None, :]]
        return moved * phases[(turns[:, :, None] - turns[:, None, :]) % k]

    def _residuals(self, G: np.ndarray, X: np.ndarray, regular: bool) -> np.ndarray:
        """In the factors G, they are of degree one in each side."""
        m, batch = len(X), G.shape[:-3]
        lines, B = self._moved(G, *self._lines), G[..., self._count :, :, :]
        A = lines[..., :m, :, :]
        flat = (*batch, -1, self._k**2)
        parts = [A.reshape(flat) @ B.mT.reshape(flat).mT - X]
        if self._symmetric:
            parts.append(A - lines[..., m:, :, :])
        else:
            parts.append(G[..., 0, :, :].diagonal(0, -2, -1).sum(axis=-1) - 1)
        parts.append(self._moved(G, *self._fixing) - G[..., self._fixing[1], :, :])
        i, j = self._orthogonal
        parts.append(A[..., i, :, :] @ B[..., j, :, :])
        if regular:
            P, Q = A[..., self._commuting[0], :, :], B[..., self._commuting[1], :, :]
            parts.append(P @ Q - Q @ P)
            for at, value in self._pins:
                pin = arb(fmpq(*value.as_integer_ratio())) if G.dtype == object else float(value)
                parts.append(_coordinates(G)[(..., *at)] - pin)
        return np.concatenate([np.asarray(part).reshape(*batch, -1) for part in parts], axis=-1)

    def _derivatives(self, regular: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The directions in which the roots can move, and how the factors and residuals change."""
        roots = self._roots
        units = np.eye(roots.size)[np.broadcast_to(self._used, roots.shape).ravel()]
        steps = np.concatenate([units, 1j * units]).reshape(-1, *roots.shape)
        changes = steps @ roots.conj().mT + roots @ steps.conj().mT
        G = _grams(roots)
        slopes = self._residuals(G + changes, self._X, regular) - self._residuals(
            G, self._X, regular
        )
        return steps, changes, slopes.view(float).T

    def _solve(self, regular: bool, tolerance: float) -> bool:
        """Levenberg-Marquardt, which gives up when it stalls."""
        gaps = self._residuals(_grams(self._roots), self._X, regular).view(float)
        damping, sizes = 1.0, [np.linalg.norm(gaps)]
        while sizes[-1] > tolerance and (len(sizes) < 8 or sizes[-1] < 0.8 * sizes[-8]):
            afford()
            steps, _, J = self._derivatives(regular)
            normal, pull = J.T @ J, J.T @ gaps
            for _ in range(8):
                shift = (damping * sizes[-1] ** 1.5 + 1e-13) * np.eye(len(steps))
                trial = self._roots - np.tensordot(np.linalg.solve(normal + shift, pull), steps, 1)
                found = self._residuals(_grams(trial), self._X, regular).view(float)
                if np.linalg.norm(found) < sizes[-1]:
                    self._roots, gaps, damping = trial, found, damping / 3
                    break
                damping *= 5
            sizes.append(np.linalg.norm(gaps))
        return bool(sizes[-1] <= tolerance)

    def isolate(self) -> bool:
        """Solve, add the equations that make the solution regular, and pin what freedom is left."""
        if not self._solve(False, _NEAR):
            return False
        U, lengths, _ = np.linalg.svd(self._roots, full_matrices=False)
        self._used = (lengths > _FAINT * lengths[:, :1])[:, None]
        self._roots = U * lengths[:, None] * self._used
        G = _grams(self._roots)
        G /= np.linalg.norm(G, axis=(1, 2), keepdims=True) + TARGET_ERROR
        A, B = self._moved(G, *self._lines)[: len(self._X), None], G[self._count :]
        commuting = np.linalg.norm(A @ B - B @ A, axis=(2, 3)) < _COMMUTING
        self._commuting = np.argwhere(commuting & (self._X > 0)).T
        if not self._solve(True, TARGET_ERROR):
            return False
        while places := self._free_places():
            if not any(map(self._pin, places)):
                return False
        return True

    def _free_places(self) -> list[tuple[int, int, int]]:
        """A few coordinates that the equations do not hold, the best to pin first."""
        _, changes, J = self._derivatives(True)
        values, V = np.linalg.svd(np.linalg.qr(J, mode="r"))[1:]
        tangents = V[np.count_nonzero(values > _REGULAR) :]
        motion = np.linalg.norm(np.tensordot(tangents, _coordinates(changes).real, 1), axis=0)
        # Where a tangent leads to no solution, only a value that is simple already can be pinned.
        twelfths = 12 * _coordinates(_grams(self._roots)).real
        merit = (motion + (abs(twelfths - twelfths.round()) < 1e-4)) * (motion > 100 * _REGULAR)
        best = np.argwhere(merit > 0)[np.argsort(-merit[merit > 0])[:_PINS_TRIED]]
        return [(t, p, q) for t, p, q in best.tolist()]

    def _rank(self) -> int:
        return int(np.linalg.matrix_rank(self._derivatives(True)[2], _REGULAR))

    def _pin(self, at: tuple[int, int, int]) -> bool:
        roots, value = self._roots, Fraction(_coordinates(_grams(self._roots))[at].real)
        rank = self._rank()
        for simple in dict.fromkeys(value.limit_denominator(d) for d in (1, 2, 4, 12, 60)):
            self._pins.append((at, simple))
            # At an extreme value of the coordinate, the pin would leave the equations singular.
            if self._solve(True, TARGET_ERROR) and self._rank() > rank:
                return True
            self._roots = roots
            self._pins.pop()
        return False

    def _refined(self, bits: int) -> np.ndarray:
        """The coordinates to that many bits, by Newton's method with the Jacobian in floats."""
        if self._precise[0] < bits:
            bits = max(bits, 2 * self._precise[0])
            steps, _, J = self._derivatives(True)
            inverse = np.linalg.pinv(J, _REGULAR / np.linalg.norm(J, 2))
            block = self._entries.block(range(len(self._X)), self._columns.tolist())
            X = np.array([[(x / self._scale).ball(bits + 64) for x in row] for row in block])
            with precision(bits + 64):
                roots, size = _midpoints(self._roots), arb(1)
                while size > arb(2) ** (-bits - 24):
                    afford()
                    gaps = self._residuals(_grams(roots), X, True)
                    last, size = size, max(abs(gap.mid()).mid() for gap in gaps)
                    if size > last / 1024:
                        raise FloatingPointError
                    if size > 0:
                        step = inverse @ (gaps / size).astype(complex).view(float)
                        roots = _midpoints(roots - _midpoints(np.tensordot(step, steps, 1)) * size)
                self._precise = bits, _coordinates(_grams(roots))
        return self._precise[1]

    def closed_form(self) -> list[list[list[Number]]] | None:
        """The exact factors, if their entries lie in a small field."""
        floats = _coordinates(_grams(self._roots)).real
        sizes, first, kinds = np.unique(
            abs(floats).round(10), return_index=True, return_inverse=True
        )

        def size(index: int, bits: int) -> arb:
            value = self._refined(bits).flat[index].real.mid()
            return value if floats.flat[index] > 0 else value.neg(exact=True)

        try:
            wanted = [partial(size, index) for index in first[sizes > 0]]
            found = Field(USUAL_HEIGHT).recognize(wanted, _MOST_DEGREE)
        except FloatingPointError:
            return None
        if found is None:
            return None
        known = np.array([ZERO] * int(sizes[0] == 0) + found)
        exact = known[kinds.reshape(floats.shape)] * np.sign(floats).astype(int).astype(object)
        factors = (exact + exact.mT) * Fraction(1, 2) + (exact - exact.mT) * (IMAGINARY_UNIT / 2)
        if self._symmetric:
            return (factors * Number(self._scale).sqrt()).tolist()
        factors[self._count :] *= Number(self._scale)
        return factors.tolist()


def _grams(roots: np.ndarray) -> np.ndarray:
    return roots @ roots.conj().mT


def _coordinates(G: np.ndarray) -> np.ndarray:
    """The real part plus the imaginary part, which together tell a Hermitian matrix."""
    return (G * (1 - 1j) + G.mT * (1 + 1j)) / 2


def _midpoints(values: np.ndarray) -> np.ndarray:
    return np.array([acb(x).mid() for x in values.ravel().tolist()]).reshape(values.shape)


def _certificate(
    X: Matrix, action: HeisenbergAction, factors: list[list[list[Number]]], **claims: bool
) -> Certificate:
    m, k, (sources, turns) = len(action.X), len(factors[0]), action.matrices
    stored = dict(zip(action.leaders.tolist(), factors, strict=True))
    lines = [stored.get(line) for line in range(sum(X.shape))]
    symmetry = []
    for move, element in zip(action.moves, action.generators, strict=True):
        R = sympy.zeros(k)
        for p, (source, turn) in enumerate(zip(sources[element], turns[element], strict=True)):
            angle = 2 * sympy.pi * int(turn) / k
            R[p, int(source)] = sympy.cos(angle) + sympy.I * sympy.sin(angle)
        symmetry.append((move[:m].tolist(), (move[m:] - m).tolist(), R))
    return Certificate.from_psd_matrices(X, lines[:m], lines[m:], symmetry=symmetry, **claims)
