"""Pins and ties on factors that follow a group.

They name entries in one basis, and a representation is fixed only up to a change of basis. So that
change, and a rotation of the columns of each root that they name, join the unknowns.
"""

import contextlib
import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from psdlab.factorization import Factorization, Shape
from psdlab.factorization.demands import in_floats, pins_and_ties
from psdlab.factorization.pins import PinKey, is_on_root
from psdlab.search.symmetric.ansatzes import Ranks
from psdlab.search.symmetric.orbit_descent import OrbitDescent
from psdlab.support.deadline import Deadline
from psdlab.symmetry.orbits import OrbitFactors
from psdlab.symmetry.representations import adjoint, gaussian

_MOST_STEPS = 60
_WEIGHTS = (1.0, 1e5)  # of the pins: first to find a fit, and failing that to hold them anyway


@dataclass(frozen=True)
class Placement:
    """Factors by orbit as the user sees them: a_i is `basis` times its root times `turns[i]`."""

    factors: OrbitFactors
    basis: np.ndarray
    ranks: Ranks | None
    turns: dict[int, np.ndarray] = dataclasses.field(default_factory=dict)

    @property
    def matrices(self) -> tuple[np.ndarray, ...]:
        inverse = np.linalg.inv(self.basis)
        return tuple(self.basis @ R @ inverse for R in self.factors.representation)

    def roots(self, lines: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The padded root of each of these lines, by default of all, and every line's rank."""
        orbits = self.factors.orbits
        lines = np.arange(len(orbits.labels)) if lines is None else lines
        lines = lines % orbits.m if orbits.symmetric else lines
        ranks = self.factors.ranks if self.ranks is None else np.concatenate(self.ranks)
        roots = self.factors.expanded(lines)
        roots = np.pad(roots, [(0, 0), (0, 0), (0, ranks.max() - roots.shape[2])])
        bases = np.array([self.basis, np.linalg.inv(adjoint(self.basis))])
        roots = bases[(lines >= orbits.m).astype(int)] @ roots
        for root, line in zip(roots, lines.tolist(), strict=True):
            if (turn := self.turns.get(line)) is not None:
                root[:, : len(turn)] = root[:, : len(turn)] @ turn
        return roots, ranks


def placed(
    descent: OrbitDescent,
    start: Placement,
    shape: Shape,
    like: Factorization | None,
    rng: np.random.Generator,
    deadline: Deadline,
) -> Placement:
    """Nearby factors that hold the pins and ties, with columns turned `like` those of a start."""
    orbits = start.factors.orbits
    keys = [*shape.pins, *(key for tie in shape.ties for key in tie[:2])]

    def line_of(key: PinKey) -> int:
        is_column = key[0] in "bB" and not shape.symmetric
        return orbits.m + key[1] if is_column else key[1]

    ranks = start.roots()[1].copy()
    if like is not None and start.ranks is None:
        ranks = np.maximum(ranks, np.concatenate(like.ranks))
    for key in keys:
        if is_on_root(key):  # The root must have the column that is named.
            ranks[line_of(key)] = max(ranks[line_of(key)], key[3] + 1)
    m = orbits.m
    start = dataclasses.replace(
        start, ranks=(ranks[:m], ranks[:m] if shape.symmetric else ranks[m:])
    )
    named, roots, turns = sorted({line_of(key) for key in keys}), start.roots()[0], {}
    for line in range(len(roots)) if like else named:
        rank = ranks[line]
        target = (
            [*like.a, *like.b][line] if like else gaussian(rng, (shape.k, rank), orbits.is_complex)
        )
        target = np.pad(target, [(0, 0), (0, shape.k)])[:, :rank]
        left, _, right = np.linalg.svd(adjoint(roots[line, :, :rank]) @ target)
        turns[line] = left @ right
    start = dataclasses.replace(start, turns=turns)
    return _Fit(descent, start, shape, named, line_of).solve(deadline) if keys else start


class _Fit:
    """Least squares over the coordinates of the roots, the basis and the turns of named lines."""

    def __init__(
        self,
        descent: OrbitDescent,
        start: Placement,
        shape: Shape,
        named: list[int],
        line_of: Callable[[PinKey], int],
    ) -> None:
        self.descent, self.start, self.shape = descent, start, shape
        self.named, self.line_of = named, line_of
        self.demands = list(pins_and_ties(shape.pins, shape.ties))
        self.sizes = [shape.k, *(len(start.turns[line]) for line in named)]
        self.parts = 2 if start.factors.orbits.is_complex else 1

    def placement(self, z: np.ndarray) -> Placement:
        x, rest = np.split(z, [len(self.descent.x)])
        rest = rest.view(complex) if self.parts == 2 else rest
        pieces = np.split(rest, np.cumsum(np.square(self.sizes))[:-1])
        change, *steps = (piece.reshape(n, n) for piece, n in zip(pieces, self.sizes, strict=True))
        change = _rotation(change) if self.shape.symmetric else np.eye(len(change)) + change
        turns = {
            i: self.start.turns[i] @ _rotation(s) for i, s in zip(self.named, steps, strict=True)
        }
        factors, basis = self.descent.factors(x), self.start.basis @ change
        return Placement(factors, basis, self.start.ranks, self.start.turns | turns)

    def residuals(self, z: np.ndarray, weight: float) -> np.ndarray:
        roots = dict(zip(self.named, self.placement(z).roots(np.array(self.named))[0], strict=True))

        def entry(key: PinKey) -> complex:
            root, row, column = roots[self.line_of(key)], *key[2:]
            return root[row, column] if is_on_root(key) else root[row] @ root[column].conj()

        gaps = [
            sum(in_floats(term.coefficient) * entry(term[1:]) for term in terms)
            - in_floats(constant)
            for terms, constant in self.demands
        ]
        fit = self.descent.residuals(z[: len(self.descent.x)], plain=False)
        return np.concatenate([fit, weight * np.real(gaps), weight * np.imag(gaps)])

    def solve(self, deadline: Deadline) -> Placement:
        from scipy.optimize import least_squares

        z = np.pad(self.descent.x, (0, self.parts * sum(np.square(self.sizes))))
        least = np.inf

        def residuals(at: np.ndarray, weight: float) -> np.ndarray:
            nonlocal z, least
            if deadline.expired:
                raise TimeoutError
            values = self.residuals(at, weight)
            if (norm := float(np.linalg.norm(values))) < least:
                z, least = at.copy(), norm
            return values

        with contextlib.suppress(TimeoutError):
            for weight in _WEIGHTS:
                least = np.inf
                if np.linalg.norm(self.residuals(z, 1)) > 1e-14:
                    options = {"xtol": 1e-15, "ftol": 1e-10, "gtol": None, "max_nfev": _MOST_STEPS}
                    least_squares(residuals, z, args=(weight,), **options)
        return self.placement(z)


def _rotation(step: np.ndarray) -> np.ndarray:
    """The Cayley transform of its skew part."""
    skew, identity = step - adjoint(step), np.eye(len(step))
    return np.linalg.solve(identity - skew, identity + skew)
