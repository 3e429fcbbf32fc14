"""The symmetric ansatzes for a matrix: groups from the largest down, and their representations."""

import itertools
import threading
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from psdlab.matrices import Matrix
from psdlab.search.symmetric import rigid
from psdlab.search.symmetric.orbit_descent import OrbitDescent
from psdlab.support.deadline import Deadline
from psdlab.symmetry import Group
from psdlab.symmetry.automorphisms import found_symmetries, with_few_generators
from psdlab.symmetry.cayley import MOST_ELEMENTS
from psdlab.symmetry.orbits import OrbitFactors, Orbits

Ranks = tuple[np.ndarray, np.ndarray]
# Of a rigid scan: the whole group's linear or projective representations, or all subgroups'.
Scope = Literal["linear", "projective", "subgroups"]

_MOST_CELLS = 2**20
_MOST_CLASSES = 300
_MOST_SMALL_ORDER = 24
_MOST_SMALL_LINES = 256
# Representations cost the cube of a group's order, so it must not be far above the matrix's size.
_QUICK_ORDER, _AFFORDABLE_ORDER = 100, 600
_PATIENCE = 5


class Ansatzes:
    """Those with one given group, or with any of the matrix's. Each list is made on first use."""

    def __init__(self, X: Matrix, group: Group | None, symmetric: bool, is_complex: bool) -> None:
        self.X, self.symmetric, self.is_complex = X, symmetric, is_complex
        self._is_given = group is not None
        self._largest = min(sum(X.shape) + _AFFORDABLE_ORDER, MOST_ELEMENTS)
        if group is None:
            is_small = X.shape[0] * X.shape[1] <= _MOST_CELLS
            group = found_symmetries(X, symmetric) if is_small else Group(X.shape, [])
            if 1 < group.order <= self._largest:  # else only its subgroups are ever imposed
                group = with_few_generators(group)
        self.whole = group
        self._orbits: dict[Group, Orbits] = {}
        self._scans: dict[tuple[int, Scope], tuple[list, Iterator]] = {}
        self._known_families: dict[Scope, list[rigid.RigidFamily]] = {}
        self._lock = threading.Lock()

    def orbits(self, group: Group) -> Orbits:
        if group not in self._orbits:
            self._orbits[group] = Orbits(self.X, group, self.symmetric, self.is_complex)
        return self._orbits[group]

    @cached_property
    def groups(self) -> list[Group]:
        """The largest first."""
        if self._is_given:
            return [self.whole]
        found = self.whole.some_subgroups(_MOST_CLASSES, Deadline(), self._largest)[0]
        return [H for H in found if 1 < H.order <= self._largest]

    @cached_property
    def cyclic_groups(self) -> list[Group]:
        """Small ones, which are the quickest to find."""
        return self.whole.cyclic_subgroups(_MOST_SMALL_ORDER) or self.small_groups

    @cached_property
    def small_groups(self) -> list[Group]:
        """A few that are quick to find, for starts that a local method takes from there."""
        found = self.whole.small_subgroups(_MOST_SMALL_ORDER) if self.has_small_groups else []
        return found or [Group(self.X.shape, [])] * self.has_small_groups

    @property
    def has_small_groups(self) -> bool:
        return sum(self.X.shape) <= _MOST_SMALL_LINES and bool(self.whole.generators)

    def _families(self, scope: Scope) -> list[rigid.RigidFamily]:
        if scope not in self._known_families:
            is_quick = 1 < self.whole.order <= 2 * sum(self.X.shape) + _QUICK_ORDER
            groups = (
                self.groups if scope == "subgroups" else [self.whole] * (is_quick or self._is_given)
            )
            seen: set[bytes] = set()
            self._known_families[scope] = [
                family
                for H in groups
                if 1 in (len(H.row_orbits), len(H.column_orbits))
                for family in rigid.rigid_families(self.orbits(H), seen, scope != "linear")
            ]
        return self._known_families[scope]

    def scan_has_step(
        self, k: int, step: int, should_stop: Callable[[], bool], scope: Scope
    ) -> bool:
        """Whether the scan over rigid representations is that long. It is listed so far."""
        with self._lock:
            if (k, scope) not in self._scans:
                self._scans[k, scope] = [], rigid.choices(self._families(scope), k)
            listed, rest = self._scans[k, scope]
            while len(listed) <= step and not should_stop():
                more = list(itertools.islice(rest, 1))
                if not more:
                    break
                listed += more
            return step < len(listed)

    def convex_solutions(
        self, k: int, steps: range, should_stop: Callable[[], bool], scope: Scope = "projective"
    ) -> Iterator[tuple[rigid.RigidFamily, rigid.Choice, OrbitFactors]]:
        """What these steps of the scan over rigid representations find, of size at most k."""
        for step in steps:
            if not self.scan_has_step(k, step, should_stop, scope) or should_stop():
                return
            choice = self._scans[k, scope][0][step]
            if choice and (found := choice[0].solve(choice[1])):
                yield *choice, found

    def start(
        self, group: Group, k: int, ranks: Ranks | None, rng: np.random.Generator
    ) -> tuple[OrbitFactors, bool]:
        """Random factors of about these ranks, and whether their representation has room for X."""
        orbits = self.orbits(group)
        matrices, has_room = orbits.random_representation(k, rng)
        lines = np.concatenate(ranks or _random_ranks(self.X.shape, k, rng))
        least = np.full(len(orbits.firsts), k)
        np.minimum.at(least, orbits.labels, lines)
        return orbits.random_factors(matrices, least, rng), has_room

    def descent(
        self,
        group: Group,
        k: int,
        ranks: Ranks | None,
        rng: np.random.Generator,
        should_stop: Callable[[], bool],
    ) -> OrbitDescent | None:
        """A descent from a random start, or None if that start could not have been exact."""
        start, has_room = self.start(group, k, ranks, rng)
        return descend(start, should_stop) if has_room and within(start, ranks) else None


@lru_cache(maxsize=4)
def ansatzes_of(X: Matrix, group: Group | None, symmetric: bool, is_complex: bool) -> Ansatzes:
    """Kept, as every try and every size on one matrix needs the same groups."""
    return Ansatzes(X, group, symmetric, is_complex)


def descend(start: OrbitFactors, should_stop: Callable[[], bool]) -> OrbitDescent:
    descent = OrbitDescent(start)
    descent.scale_to_fit()
    descent.descend(False, _PATIENCE, should_stop)
    return descent


def within(factors: OrbitFactors, ranks: Ranks | None) -> bool:
    """Whether no root has more columns than its rank."""
    return ranks is None or bool((factors.ranks <= np.concatenate(ranks)).all())


def _random_ranks(shape: tuple[int, int], k: int, rng: np.random.Generator) -> Ranks:
    """One side thin, and the other mostly with about the room that is left."""
    thin = min(int(rng.geometric(0.5)), k)
    thick = rng.choice([max(k - thin - 1, 1), max(k - thin, 1), k, int(rng.integers(1, k + 1))])
    r, s = rng.permutation([thin, thick])
    return np.full(shape[0], r), np.full(shape[1], s)
