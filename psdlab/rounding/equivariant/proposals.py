"""From the symmetric ansatzes of a matrix to candidates for the checker."""

import contextlib
import dataclasses
import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from psdlab import algebraic
from psdlab.factorization import Factorization
from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.rounding.equivariant.exact_frame import ExactFrame, natural_basis
from psdlab.rounding.equivariant.formula_sheet import BITS
from psdlab.rounding.equivariant.linear_squares import linear_certificate
from psdlab.rounding.equivariant.orbit_equations import pinned_certificate
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.shortening.rewriting import respelled
from psdlab.search.inner_ranks import uniform
from psdlab.search.symmetric.ansatzes import Scope, ansatzes_of, descend, within
from psdlab.search.symmetric.orbit_descent import OrbitDescent
from psdlab.support.accuracy import SOLVED_ERROR
from psdlab.support.deadline import Deadline
from psdlab.symmetry import Group
from psdlab.symmetry.orbits import OrbitFactors
from psdlab.symmetry.recovery import recovered

_FITS = 1e-7
_SPARE_COLUMN = 1e-3  # of a root, relative to its largest
_MOST_UNKNOWNS = 200
_DEGREES = (16, 16, 16, 16, 16, 32)  # the most that a closed form may have; it is drawn
_MOST_RESPELLED_LINES = 130
_SCAN_STEPS, _STEPS_AT_ONCE = 2000, 20
_LINEAR_PROPOSALS = 6
_DRAWS = 1000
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
        self._hits: dict[int, list[tuple[int, OrbitFactors]]] = {}  # with certificates' lengths

    @property
    def has_symmetry(self) -> bool:
        return bool(self._ansatzes.whole.generators)

    def _ranks(self, k: int) -> tuple[np.ndarray, np.ndarray] | None:
        return uniform(self._ansatzes.X.shape, 1, 1) if self._claims.get("rank_one") else None

    def convex(
        self, k: int, steps: int, deadline: Deadline, scope: Scope = "projective"
    ) -> Iterator[Certificate]:
        """From the first so many steps of the scan over rigid representations."""
        while (step := self._scanned[k, scope]) < steps and not deadline.expired:
            self._scanned[k, scope] = end = min(step + _STEPS_AT_ONCE, steps)
            scan = self._ansatzes.convex_solutions(k, range(step, end), lambda: False, scope)
            for family, chosen, factors in scan:
                if within(factors, self._ranks(k)) and not deadline.expired:
                    sizes = [family.sizes[part] for part in chosen]
                    linear = partial(
                        linear_certificate, factors, family.side, sizes, k, self._claims
                    )
                    yield from list(_attempt(linear, deadline)) or self.pinned(
                        factors, k, deadline, 1
                    )
            if deadline.expired:  # perhaps in the middle of a certificate
                self._scanned[k, scope] = step

    def searched(self, k: int, draws: int, deadline: Deadline) -> Iterator[Certificate]:
        """From so many more random starts.

        They favour groups with few orbits, which are quick and give short certificates of low
        degree. Some use the representation of one of the shortest certificates again.
        """
        ansatzes, hits, rng = self._ansatzes, self._hits.setdefault(k, []), self._rng
        counts = np.array([len(set(group.orbit_labels)) for group in ansatzes.groups])
        odds, ranks = (
            (2 * k * counts <= _MOST_UNKNOWNS) / (_FEW_ORBITS**3 + counts**3),
            self._ranks(k),
        )
        for _ in range(draws if odds.any() else 0):
            if deadline.expired:
                return
            descent: OrbitDescent | None
            if hits and rng.random() < _SHARE_OF_HITS:
                hit = min(hits, key=lambda pair: pair[0] * rng.uniform(1, 3))[1]
                widths = np.array([root.shape[1] for root in hit.roots])
                start = hit.orbits.random_factors(hit.matrices, widths, rng)
                descent = descend(start, lambda: deadline.expired)
            else:
                group = ansatzes.groups[rng.choice(len(odds), p=odds / odds.sum())]
                descent = ansatzes.descent(group, k, ranks, rng, lambda: deadline.expired)
            if descent and descent.error(descent.x) < _FITS and within(descent.start, ranks):
                yield from self.pinned(descent.factors(descent.x), k, deadline, _PINNINGS)

    def near(self, f: Factorization, deadline: Deadline) -> Iterator[Certificate]:
        """From the factors of `f`, which has a group."""
        assert f.group is not None
        orbits = self._ansatzes.orbits(f.group)
        factors = recovered(orbits, [*f.a, *f.b], f.representation)[0]
        yield from self.pinned(factors, f.k, deadline, _PINNINGS)

    def pinned(
        self, factors: OrbitFactors, k: int, deadline: Deadline, tries: int
    ) -> Iterator[Certificate]:
        """At most so many isolated solutions near these factors, in closed form."""
        descent = descend(_narrowed(factors), lambda: deadline.expired)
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
            found = next(_attempt(certificate, deadline), None)
            if found is not None:
                hits.append((found.length, factors))
                yield found
            if found is None or found.length > _WORTH_REPEATING * min(n for n, _ in hits):
                return


def equivariant_certificates(
    f: Factorization, deadline: Deadline, rng: np.random.Generator
) -> Iterator[Certificate]:
    """Unchecked certificates for the exact matrix of `f` at its size, the likeliest first.

    They keep its field, A_i = B_i, rank one and a group that it demands, and no other demand.
    """
    is_thin = all(rank == 1 for side in f.ranks for rank in side)
    claims = {"symmetric": f.symmetric, "rank_one": is_thin, "field": f.field}
    proposals = Proposals(f.X, rng, f.shape.group, claims)
    if proposals.has_symmetry:
        yield from itertools.islice(proposals.convex(f.k, _SCAN_STEPS, deadline), _LINEAR_PROPOSALS)
        if f.group is not None and f.representation is not None and f.field == "real":
            yield from proposals.near(f, deadline)
        yield from proposals.searched(f.k, _DRAWS, deadline)


def _attempt(build: Callable[[], Certificate], deadline: Deadline) -> Iterator[Certificate]:
    try:
        with algebraic.budget(deadline), algebraic.precision(BITS):
            certificate = build()
        if sum(certificate.X.shape) <= _MOST_RESPELLED_LINES:
            with algebraic.budget(deadline), contextlib.suppress(ValueError):
                certificate = min(certificate, respelled(certificate), key=lambda c: c.length)
    except (CertificationError, algebraic.Undecided, np.linalg.LinAlgError):
        return
    yield certificate


def _narrowed(factors: OrbitFactors) -> OrbitFactors:
    """Without the columns that a descent was letting die out."""
    roots = []
    for root in factors.roots:
        left, lengths, _ = np.linalg.svd(root, full_matrices=False)
        roots.append((left * lengths)[:, lengths >= _SPARE_COLUMN * lengths[0]])
    return dataclasses.replace(factors, roots=roots)
