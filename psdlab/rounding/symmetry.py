"""Starts whose factors are tied together by symmetries of the matrix.

A local solve keeps the symmetry of its start. It then searches a far smaller space, whose
solutions are easier to find and of lower degree.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

Permutation = tuple[int, ...]  # of the factors: the rows' and then the columns'
_MOST_ELEMENTS = 24
_STEPS_PER_FACTOR = 4


class Automorphisms:
    """The permutations of rows and columns that leave a matrix as it is."""

    def __init__(self, X: np.ndarray, symmetric: bool) -> None:
        colours = np.unique(np.round(X / (X.max() or 1), 9), return_inverse=True)[1].reshape(
            X.shape
        )
        m, n = X.shape
        blocks = [[np.full((m, m), -1), colours], [colours.T, np.full((n, n), -2)]]
        self._graph = colours if symmetric else np.block(blocks)
        profiles = np.column_stack([self._graph.diagonal(), np.sort(self._graph)])
        kinds = np.unique(profiles, axis=0, return_inverse=True)[1]
        self._alike = kinds[:, None] == kinds

    def element(self, rng: np.random.Generator) -> Permutation:
        """A random automorphism, by a short backtracking search that falls back on the identity."""
        graph, count = self._graph, len(self._graph)
        stack = [(self._alike, np.zeros(count, bool))]
        for _ in range(_STEPS_PER_FACTOR * count):
            allowed, placed = stack.pop()
            if placed.all():
                return tuple(allowed.argmax(axis=1).tolist())
            source = np.where(placed, count + 1, allowed.sum(axis=1)).argmin()
            for image in rng.permutation(np.flatnonzero(allowed[source])):
                narrower = allowed & (graph[source][:, None] == graph[image])
                narrower[source], narrower[:, image] = False, False
                narrower[source, image] = True
                stack.append((narrower, placed | (np.arange(count) == source)))
        return tuple(range(count))

    def subgroup(self, rng: np.random.Generator) -> "Group":
        """A small random subgroup, with up to two generators."""
        group = Group.generated_by([], len(self._graph))
        assert group is not None
        for _ in range(rng.choice([1, 3, 3])):
            element = power = np.array(self.element(rng))
            for _ in range(rng.integers(6)):
                power = element[power]
            generators = [*group.generators, tuple(power.tolist())]
            larger = Group.generated_by(generators, len(element))
            if larger and len(group.elements) < len(larger.elements) and len(generators) <= 2:
                group = larger
        return group


@dataclass(frozen=True)
class Group:
    """A permutation group. Its first element is the identity."""

    generators: list[Permutation]
    elements: list[Permutation]

    @classmethod
    def generated_by(cls, generators: list[Permutation], count: int) -> "Group | None":
        """The group, or None if it is not small."""
        elements = [tuple(range(count))]
        for element in elements:
            products = dict.fromkeys(_product(generator, element) for generator in generators)
            elements += [product for product in products if product not in elements]
            if len(elements) > _MOST_ELEMENTS:
                return None
        return cls(generators, elements)

    def representation(self, k: int, rng: np.random.Generator) -> np.ndarray:
        """An orthogonal k x k matrix for each element: a random sum of irreducible parts."""
        index = {element: position for position, element in enumerate(self.elements)}
        table = np.array([[index[_product(g, h)] for h in self.elements] for g in self.elements])
        regular = np.eye(len(table))[table].swapaxes(1, 2)
        # The eigenspaces of a random symmetric matrix that commutes with the group are irreducible.
        mixed = (regular @ rng.normal(size=table.shape) @ regular.swapaxes(1, 2)).sum(axis=0)
        values, vectors = np.linalg.eigh(mixed + mixed.T)
        spaces = np.split(vectors, np.flatnonzero(np.diff(values) > 1e-8) + 1, axis=1)
        parts: list[np.ndarray] = []
        while room := k - sum(part.shape[1] for part in parts):
            fitting = [space for space in spaces if space.shape[1] <= room]
            odds = np.array([1 / space.shape[1] for space in fitting])
            parts.append(fitting[rng.choice(len(fitting), p=odds / odds.sum())])
        return np.array([scipy.linalg.block_diag(*(p.T @ g @ p for p in parts)) for g in regular])

    def start(self, k: int, ranks: list[int], rng: np.random.Generator) -> list[np.ndarray]:
        """Random real roots of these ranks, which a representation maps onto one another."""
        matrices, images = self.representation(k, rng), np.array(self.elements)
        roots: dict[int, np.ndarray] = {}
        for factor, rank in enumerate(ranks):
            if factor not in roots:
                moved = np.hstack(
                    matrices[images[:, factor] == factor] @ rng.normal(size=(k, rank))
                )
                left, lengths, _ = np.linalg.svd(moved, full_matrices=False)
                root = (left * lengths)[:, :rank] / np.linalg.norm(lengths[:rank])
                roots |= dict(zip(images[:, factor].tolist(), matrices @ root, strict=True))
        return [roots[factor] for factor in range(len(ranks))]


def _product(first: Permutation, second: Permutation) -> Permutation:
    return tuple(first[index] for index in second)
