"""Starts whose factors are tied together by symmetries of the matrix.

A local solve keeps the symmetry of its start. It then searches a far smaller space, whose
solutions are easier to find and of lower degree.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

Permutation = tuple[int, ...]  # of the factors: the rows' and then the columns'
_MOST_ELEMENTS = 24
_MOST_FACTORS = 256
_STEPS_PER_FACTOR = 4
_SAMPLES = 6
_CYCLIC_SAMPLES = 24


class Automorphisms:
    """The permutations of rows and columns that leave a matrix as it is."""

    def __init__(self, X: np.ndarray, symmetric: bool, seed: int = 0) -> None:
        (m, n), rng = X.shape, np.random.default_rng(seed)
        self._rows, self._count = m, m if symmetric else m + n
        self.generators: list[np.ndarray] = []  # a sample, which usually generates them all
        if self._count > _MOST_FACTORS:
            return
        graph = np.unique(np.round(X / (X.max() or 1), 9), return_inverse=True)[1].reshape(m, n)
        if not symmetric:
            graph = np.block([[np.full((m, m), -1), graph], [graph.T, np.full((n, n), -2)]])
        profiles = np.column_stack([graph.diagonal(), np.sort(graph)])
        kinds = np.unique(profiles, axis=0, return_inverse=True)[1].ravel()
        if len(set(kinds)) < self._count:
            found = (_automorphism(graph, kinds[:, None] == kinds, rng) for _ in range(_SAMPLES))
            self.generators = [g for g in found if (g != np.arange(self._count)).any()]

    def element(self, rng: np.random.Generator) -> np.ndarray:
        """A random automorphism."""
        product = np.arange(self._count)
        if self.generators:
            for index in rng.integers(len(self.generators), size=rng.integers(8, 12)):
                product = self.generators[index][product]
        return product

    def subgroup(self, rng: np.random.Generator) -> "Group":
        """A small random subgroup, with up to two generators."""
        group = Group((), (tuple(range(self._count)),))
        for _ in range(1 if rng.random() < 1 / 3 else 3):
            element = power = self.element(rng)
            for _ in range(rng.integers(6)):
                power = element[power]
            generator = tuple(power.tolist())
            if len(group.generators) < 2 and generator not in group.elements:
                group = _generated_by((*group.generators, generator)) or group
        return group

    def cyclic_subgroup(self, rng: np.random.Generator) -> "Group":
        """A small cyclic one, with each kind as likely as the next, however rare its elements."""
        if not self._cyclic:
            return self.subgroup(rng)
        kind = self._cyclic[rng.integers(len(self._cyclic))]
        return kind[rng.integers(len(kind))]

    @cached_property
    def _cyclic(self) -> list[list["Group"]]:
        """A sample of the cyclic subgroups, sorted by their order and by what they fix."""
        rng, identity = np.random.default_rng(0), np.arange(self._count)
        kinds: dict[tuple[int, ...], list[Group]] = {}
        for _ in range(_CYCLIC_SAMPLES):
            powers = [element := self.element(rng)]
            while (powers[-1] != identity).any() and len(powers) <= _MOST_ELEMENTS:
                powers.append(element[powers[-1]])
            order = len(powers) if len(powers) <= _MOST_ELEMENTS else 0
            for step in (step for step in range(1, order) if order % step == 0):
                elements = tuple(
                    tuple(g.tolist()) for g in [identity, *powers[step - 1 : -1 : step]]
                )
                fixed = powers[step - 1] == identity
                kind = len(elements), fixed[: self._rows].sum(), fixed.sum()
                kinds.setdefault(kind, []).append(Group(elements[1:2], elements))
        return list(kinds.values())


def _automorphism(graph: np.ndarray, alike: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A random one, by a short backtracking search that falls back on the identity."""
    count = len(graph)
    allowed = alike
    stack: list[tuple[np.ndarray, int, int]] = []
    for _ in range(_STEPS_PER_FACTOR * count):
        choices = allowed.sum(axis=1)
        if (choices == 1).all():
            images = allowed.argmax(axis=1)
            if len(set(images)) == count and (graph[np.ix_(images, images)] == graph).all():
                return images
        elif choices.all():
            source = int(np.where(choices == 1, count + 1, choices).argmin())
            images = rng.permutation(np.flatnonzero(allowed[source]))
            stack += [(allowed, source, image) for image in images]
        if not stack:
            break
        allowed, source, image = stack.pop()
        allowed = allowed & (graph[source][:, None] == graph[image])
        allowed[source], allowed[:, image] = False, False
        allowed[source, image] = True
    return np.arange(count)


@dataclass(frozen=True)
class Group:
    """A permutation group. Its first element is the identity."""

    generators: tuple[Permutation, ...]
    elements: tuple[Permutation, ...]

    @cached_property
    def _irreducibles(self) -> list[np.ndarray]:
        """The parts of the regular representation: in each, a matrix for every element."""
        elements = np.array(self.elements)
        index = {element.tobytes(): position for position, element in enumerate(elements)}
        table = np.array([[index[gh.tobytes()] for gh in g[elements]] for g in elements])
        regular = np.eye(len(table))[table].swapaxes(1, 2)
        # The eigenspaces of a generic symmetric matrix that commutes with these are irreducible.
        generic = np.random.default_rng(0).normal(size=table.shape)
        mixed = (regular @ generic @ regular.swapaxes(1, 2)).sum(axis=0)
        values, vectors = np.linalg.eigh(mixed + mixed.T)
        spaces = np.split(vectors, np.flatnonzero(np.diff(values) > 1e-8) + 1, axis=1)
        return [space.T @ regular @ space for space in spaces]

    def representation(self, k: int, rng: np.random.Generator) -> np.ndarray:
        """An orthogonal k x k matrix for each element: a random sum of irreducible parts."""
        matrices, filled = np.zeros((len(self.elements), k, k)), 0
        sizes = np.array([part.shape[1] for part in self._irreducibles])
        while filled < k:
            odds = np.cumsum((sizes <= k - filled) / sizes)
            chosen = np.searchsorted(odds, rng.random() * odds[-1], side="right")
            span = slice(filled, filled + sizes[chosen])
            matrices[:, span, span], filled = self._irreducibles[chosen], span.stop
        return matrices

    def start(self, k: int, ranks: list[int], rng: np.random.Generator) -> list[np.ndarray]:
        """Random real roots of norm 1, which a representation maps onto one another.

        Each orbit has the rank of its first factor.
        """
        matrices, images = self.representation(k, rng), np.array(self.elements)
        roots: dict[int, np.ndarray] = {}
        for factor, rank in enumerate(ranks):
            if factor not in roots:
                root, fixing = rng.normal(size=(k, rank)), matrices[images[:, factor] == factor]
                if len(fixing) > 1:
                    left, lengths, _ = np.linalg.svd(np.hstack(fixing @ root), full_matrices=False)
                    root = (left * lengths)[:, :rank]
                moved = matrices @ (root / np.linalg.norm(root))
                roots |= dict(zip(images[:, factor].tolist(), moved, strict=True))
        return [roots[factor] for factor in range(len(ranks))]


@lru_cache(maxsize=512)
def _generated_by(generators: tuple[Permutation, ...]) -> Group | None:
    """The group, or None if it is not small."""
    elements = [tuple(range(len(generators[0])))]
    for element in elements:
        products = dict.fromkeys(tuple(map(g.__getitem__, element)) for g in generators)
        elements += [product for product in products if product not in elements]
        if len(elements) > _MOST_ELEMENTS:
            return None
    return Group(generators, tuple(elements))
