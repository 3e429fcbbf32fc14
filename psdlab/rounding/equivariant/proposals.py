"""From the symmetric ansatzes of a matrix to candidates for the checker."""

import contextlib
import dataclasses
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TypeAlias

import numpy as np

from psdlab import algebraic
from psdlab.checker.numbers.limits import afford
from psdlab.factorization import Factorization
from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.rounding.equivariant.exact_frame import ExactFrame, natural_basis
from psdlab.rounding.equivariant.formula_sheet import BITS
from psdlab.rounding.equivariant.linear_squares import linear_certificate
from psdlab.rounding.equivariant.orbit_equations import pinned_certificate
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.shortening.rewriting import respelled
from psdlab.search.starts.inner_ranks import uniform
from psdlab.search.symmetric.ansatzes import Scope, ansatzes_of, descend, within
from psdlab.search.symmetric.orbit_descent import OrbitDescent
from psdlab.support.accuracy import SOLVED_ERROR
from psdlab.support.work import MILLISECOND, charge, record
from psdlab.symmetry import Group
from psdlab.symmetry.orbits import OrbitFactors
from psdlab.symmetry.recovery import recovered

# None stands for a stretch of work that gave nothing, after which the caller may pause.
Candidates: TypeAlias = Iterator[Certificate | None]

_SCAN_STEP_WORK = MILLISECOND
_START_WORK, _BUILDING_WORK = MILLISECOND, 20 * MILLISECOND
_FITS = 1e-7
_SPARE_COLUMN = 1e-3  # of a root, relative to its largest
_MOST_UNKNOWNS = 200
_DEGREES = (16, 16, 16, 16, 16, 32)  # the most that a closed form may have; it is drawn
_MOST_RESPELLED_LINES = 130
_STEPS_AT_ONCE = 20
_FEW_ORBITS = 4
_SHARE_OF_HITS = 0.4
_PINNINGS = 4  # of one solution, while they give at most so many times the least length:
_WORTH_REPEATING = 4


class Proposals:
    """Unchecked symmetric certificates for one exact matrix. Each method goes on where it stopped.

    The factors are real, whatever the `claims`, which are passed on to the certificates.
    """

    def __init__(
        self, X: Matrix, rng: np.random.Generator, group: Group | None, claims: Mapping[str, object]
    ) -> None:
        self._ansatzes = ansatzes_of(X, group, bool(claims.get("symmetric")), False)
        self._rng, self._claims = rng, claims
        self._scanned = Counter[tuple[int, Scope]]()
        self._groups_met: set[Group] = set()
        self._hits: dict[int, list[tuple[int, OrbitFactors]]] = {}  # with certificates' lengths

    @property
    def has_symmetry(self) -> bool:
        return bool(self._ansatzes.whole.generators)

    def _ranks(self, k: int) -> tuple[np.ndarray, np.ndarray] | None:
        return uniform(self._ansatzes.X.shape, 1, 1) if self._claims.get("rank_one") else None

    def has_more_to_scan(self, k: int, steps: float, scope: Scope = "projective") -> bool:
        """Whether `convex` has anything left among the first so many steps."""
        step = self._scanned[k, scope]
        return step < steps and self._ansatzes.scan_has_step(k, step, self._is_over, scope)

    def convex(self, k: int, steps: int, scope: Scope = "projective") -> Candidates:
        """From the first so many steps of the scan over rigid representations."""
        while self.has_more_to_scan(k, steps, scope):
            step = self._scanned[k, scope]
            self._scanned[k, scope] = end = min(step + _STEPS_AT_ONCE, steps)
            charge((end - step) * _SCAN_STEP_WORK)
            scan = self._ansatzes.convex_solutions(k, range(step, end), self._is_over, scope)
            for family, chosen, factors in scan:
                if not within(factors, self._ranks(k)):
                    continue
                sizes = [family.sizes[part] for part in chosen]
                linear = partial(linear_certificate, factors, family.side, sizes, k, self._claims)
                if certificate := self._built(linear, k):
                    yield certificate
                else:
                    yield from self.pinned(factors, k, 1)
            yield None

    def can_search(self, k: int) -> bool:
        """Whether some subgroup leaves few enough unknowns for `searched`."""
        return bool(self._odds(k).any())

    def _odds(self, k: int) -> np.ndarray:
        counts = np.array([len(set(group.orbit_labels)) for group in self._ansatzes.groups])
        return np.where(2 * k * counts <= _MOST_UNKNOWNS, 1 / (_FEW_ORBITS**3 + counts**3), 0)

    def searched(self, k: int, draws: int) -> Candidates:
        """From so many more random starts.

        They favour groups with few orbits, which are quick and give short certificates of low
        degree. Some use the representation of one of the shortest certificates again.
        """
        ansatzes, hits, rng = self._ansatzes, self._hits.setdefault(k, []), self._rng
        odds, ranks = self._odds(k), self._ranks(k)
        for _ in range(draws if odds.any() else 0):
            charge(_START_WORK)
            descent: OrbitDescent | None
            if hits and rng.random() < _SHARE_OF_HITS:
                hit = min(hits, key=lambda pair: pair[0] * rng.uniform(1, 3))[1]
                widths = np.array([root.shape[1] for root in hit.roots])
                start = hit.orbits.random_factors(hit.matrices, widths, rng)
                descent = descend(start, self._is_over)
            else:
                group = ansatzes.groups[rng.choice(len(odds), p=odds / odds.sum())]
                self._charge_for_representations(group)
                descent = ansatzes.descent(group, k, ranks, rng, self._is_over)
            if descent:
                record(descent.work)
            if descent and descent.error(descent.x) < _FITS and within(descent.start, ranks):
                yield from self.pinned(descent.factors(descent.x), k, _PINNINGS)
            yield None

    def _charge_for_representations(self, group: Group) -> None:
        """Once for each group, whether or not an earlier call has left them in a cache."""
        if group not in self._groups_met:
            self._groups_met.add(group)
            charge(group.order * MILLISECOND / 10 + 15 * group.order**3)

    def near(self, f: Factorization) -> Candidates:
        """From the factors of `f`, which has a group."""
        assert f.group is not None
        orbits = self._ansatzes.orbits(f.group)
        factors = recovered(orbits, [*f.a, *f.b], f.representation)[0]
        yield from self.pinned(factors, f.k, _PINNINGS)

    def pinned(self, factors: OrbitFactors, k: int, tries: int) -> Candidates:
        """At most so many isolated solutions near these factors, in closed form."""
        descent = descend(_narrowed(factors), self._is_over)
        record(descent.work)
        factors = _narrowed(descent.factors(descent.x))
        if (
            descent.error(descent.x) > SOLVED_ERROR
            or sum(x.size for x in factors.roots) > _MOST_UNKNOWNS
        ):
            return

        def certificate() -> Certificate:
            lines = factors.orbits.firsts.tolist()
            frame = ExactFrame(factors, natural_basis(factors, self._rng), lines, k, self._claims)
            return pinned_certificate(frame, self._rng, int(self._rng.choice(_DEGREES)))

        hits = self._hits.setdefault(k, [])
        for _ in range(tries):
            found = self._built(certificate, k)
            if found is not None:
                hits.append((found.length, factors))
                yield found
            if found is None or found.length > _WORTH_REPEATING * min(n for n, _ in hits):
                return

    def _built(self, build: Callable[[], Certificate], k: int) -> Certificate | None:
        """What `build` makes, in short text, or None if it fails."""
        lines = sum(self._ansatzes.X.shape)
        charge(_BUILDING_WORK * (1 + k * lines / 100))
        try:
            with algebraic.precision(BITS):
                certificate = build()
        except (CertificationError, algebraic.Undecided, np.linalg.LinAlgError):
            afford()
            return None
        if lines <= _MOST_RESPELLED_LINES:
            with contextlib.suppress(ValueError):
                certificate = min(certificate, respelled(certificate), key=lambda c: c.length)
            afford()
        return certificate

    def _is_over(self) -> bool:
        """Never true: it raises `Undecided` instead, which leaves no result half made."""
        afford()
        return False


def _narrowed(factors: OrbitFactors) -> OrbitFactors:
    """Without the columns that a descent was letting die out."""
    roots = []
    for root in factors.roots:
        left, lengths, _ = np.linalg.svd(root, full_matrices=False)
        roots.append((left * lengths)[:, lengths >= _SPARE_COLUMN * lengths[0]])
    return dataclasses.replace(factors, roots=roots)
