"""A small group by its multiplication table. A subgroup is a mask over the elements."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

MOST_ELEMENTS = 2600  # The table has the square of this many entries.


class CayleyTable:
    """The elements of a permutation group, numbered from the identity in order of word length.

    `product[g, h]` acts as h and then g. Element g is `generators[letters[g]]` times `parents[g]`.
    """

    def __init__(self, images: np.ndarray, steps: np.ndarray, words: np.ndarray) -> None:
        self.images, self.order = images, len(images)
        self.generators: list[int] = steps[:, 0].tolist()
        self.letters, self.parents = words.T
        self.product = np.empty((self.order, self.order), np.int16)
        self.product[0] = np.arange(self.order)
        for g in range(1, self.order):
            self.product[g] = steps[self.letters[g]][self.product[self.parents[g]]]
        self.inverse = self.product.argmin(axis=1)

    @classmethod
    def generated_by(
        cls, generators: np.ndarray, most: int = MOST_ELEMENTS
    ) -> "CayleyTable | None":
        """The table of the group of these rows of images, or None if it is too large."""
        generators = generators.astype(np.int32)
        elements = [np.arange(generators.shape[1], dtype=np.int32)]
        numbers, words, steps = {elements[0].tobytes(): 0}, [(0, 0)], []
        for parent, element in enumerate(elements):
            for letter, moved in enumerate(generators[:, element]):
                steps.append(numbers.setdefault(moved.tobytes(), len(elements)))
                if steps[-1] == len(elements):
                    elements.append(moved)
                    words.append((letter, parent))
            if len(elements) > most:
                return None
        table = np.array(steps, int).reshape(len(elements), len(generators)).T
        return cls(np.array(elements), table, np.array(words))

    @cached_property
    def element_orders(self) -> np.ndarray:
        everything = np.arange(self.order)
        orders, powers, exponent = np.zeros(self.order, int), everything.astype(np.int16), 1
        while not orders.all():
            orders[(powers == 0) & (orders == 0)] = exponent
            powers, exponent = self.product[powers, everything], exponent + 1
        return orders

    def closure(self, generators: Iterable[int]) -> np.ndarray:
        """The subgroup that these elements generate."""
        steps = []
        for g in generators:  # with g^2, g^4, ..., a round covers all the powers of g
            for _ in range(int(self.element_orders[g] - 1).bit_length()):
                steps.append(self.product[g].astype(np.intp))
                g = self.product[g, g]
        members, size = np.arange(self.order) == 0, 0
        while size < (size := int(np.count_nonzero(members))):
            for step in steps:
                members |= members[step]
        return members

    def conjugates(self, elements: np.ndarray | list[int]) -> np.ndarray:
        """g h g^-1, with a row for each g and a column for each of these h."""
        return self.product[self.product[:, elements], self.inverse[:, None]]

    def few_generators(self, members: np.ndarray) -> list[int]:
        """Generators of a subgroup: one of the largest order, then those that add the most."""
        chosen: list[int] = []
        reached = self.closure(chosen)
        while (missing := np.flatnonzero(members & ~reached)).size:
            missing = missing[np.argsort(-self.element_orders[missing], kind="stable")]
            sample = missing[:: -(-len(missing) // 16)][::-1] if chosen else missing[:1]
            best = 0
            for g in sample.tolist():
                if (larger := self.closure([*chosen, g])).sum() > reached.sum():
                    best, reached = g, larger
                if reached.sum() == members.sum():
                    break
            chosen.append(best)
        return chosen

    def subgroup_classes(self) -> Iterator[np.ndarray]:
        """One subgroup of each conjugacy class, each made from an earlier one and an element."""
        trivial = self.closure([])
        found: list[tuple[np.ndarray, list[int]]] = [(trivial, [])]
        seen = {np.packbits(trivial).tobytes()}
        yield trivial
        for members, generators in found:
            for g in self._extensions(members, generators):
                larger = self.closure([*generators, g])
                if np.packbits(larger).tobytes() not in seen:
                    copies = np.zeros((self.order, self.order), bool)
                    np.put_along_axis(copies, self.conjugates(np.flatnonzero(larger)), True, 1)
                    seen.update(row.tobytes() for row in np.packbits(copies, axis=1))
                    found.append((larger, [*generators, g]))
                    yield larger

    def _extensions(self, members: np.ndarray, generators: list[int]) -> Iterator[int]:
        """Elements outside a subgroup, less those that would give a conjugate extension."""
        normalizer = np.flatnonzero(members[self.conjugates(generators)].all(axis=1))
        inside, covered = np.flatnonzero(members), members.copy()
        for g in range(self.order):
            if not covered[g]:
                yield g
                same = self.closure([g]) & (self.element_orders == self.element_orders[g])
                moved = self.product[np.ix_(normalizer, np.flatnonzero(same))]
                alike = np.unique(self.product[moved, self.inverse[normalizer, None]])
                covered[self.product[np.ix_(inside, alike)]] = True
