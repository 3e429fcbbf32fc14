"""`Group`: permutations of the rows and columns of a matrix."""

import itertools
import math
import re
import threading
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from psdlab.checker.numbers.limits import afford
from psdlab.support import files
from psdlab.support.deadline import Deadline
from psdlab.support.notices import notify
from psdlab.symmetry.cayley import MOST_ELEMENTS, CayleyTable
from psdlab.symmetry.structure import structure_of

Generator: TypeAlias = tuple[tuple[int, ...], tuple[int, ...]]

_MOST_CLASSES = 2000
_LISTING_SECONDS = 20
_SAMPLES = 160
_QUICKLY_LISTED = 100
_DRAWS_A_LINE = 12  # One permutation in n is a cycle through all n lines.


class Group:
    """A group of permutations of the rows and the columns of a matrix.

    Get one from `psdlab.symmetries`, or from `psdlab.symmetry.as_group`, which checks it against
    the matrix. Two groups are equal if they have the same generators.

    Parameters
    ----------
    shape : (int, int)
        The numbers of rows and of columns.
    generators : list of (rows, columns)
        Each lists the images of the rows and of the columns: X[rows[i], columns[j]] = X[i, j].
    order, name : optional
        Worked out if they are not given.

    Raises
    ------
    ValueError
        If a generator is not such a pair of permutations.

    Examples
    --------
    >>> G = psdlab.symmetries(psdlab.matrices.polygon(5))
    >>> G.name, G.order, G.row_orbits
    ('D5', 10, ((0, 1, 2, 3, 4),))
    """

    def __init__(
        self,
        shape: tuple[int, int],
        generators: Iterable[Sequence[Sequence[int]]],
        order: int | None = None,
        name: str | None = None,
    ) -> None:
        self.shape = shape
        self.generators: tuple[Generator, ...] = tuple(
            _checked_generator(number, pair, shape) for number, pair in enumerate(generators)
        )
        self._order, self._name = order, name

    @classmethod
    def from_moves(
        cls, shape: tuple[int, int], moves: np.ndarray, order: int | None = None
    ) -> "Group":
        """The group with these `moves`."""
        m = shape[0]
        return cls(shape, [(move[:m], move[m:] - m) for move in moves], order)

    @cached_property
    def moves(self) -> np.ndarray:
        """Each generator as one permutation of the m + n lines, the rows before the columns."""
        m, n = self.shape
        joined = [[*rows, *(m + j for j in columns)] for rows, columns in self.generators]
        return np.array(joined, int).reshape(-1, m + n)

    @cached_property
    def table(self) -> CayleyTable | None:
        """The elements and their products, or None if there are too many."""
        if (self._order or 0) > MOST_ELEMENTS:
            return None
        return CayleyTable.generated_by(self.moves)

    @property
    def order(self) -> int:
        """The number of elements."""
        if self._order is None and self.table:
            self._order = self.table.order
        if self._order is None:
            from sympy.combinatorics import Permutation, PermutationGroup

            self._order = int(PermutationGroup(list(map(Permutation, self.moves.tolist()))).order())
        return self._order

    @property
    def name(self) -> str:
        """Such as "C12", "D5" (of order 10) or "C2 x S4". In `subgroups()` no two are alike."""
        if self._name is None:
            table, longest = self.table, max(map(len, self.row_orbits + self.column_orbits))
            known = table and structure_of(table, np.ones(table.order, bool))
            self._name = known or _symmetric_name(self, longest) or f"order {_short(self.order)}"
        return self._name

    @cached_property
    def orbit_labels(self) -> np.ndarray:
        """For each of the m + n lines, the first line of its orbit."""
        return first_of_orbits(self.moves)

    @property
    def row_orbits(self) -> tuple[tuple[int, ...], ...]:
        """The sets of rows that the group maps onto one another."""
        return _parts(self.orbit_labels[: self.shape[0]])

    @property
    def column_orbits(self) -> tuple[tuple[int, ...], ...]:
        """The sets of columns that the group maps onto one another."""
        return _parts(self.orbit_labels[self.shape[0] :])

    def subgroups(
        self, time_limit: float | None = _LISTING_SECONDS, stop: threading.Event | None = None
    ) -> list["Group"]:
        """One subgroup of each conjugacy class, from the whole group down to the trivial one.

        Parameters
        ----------
        time_limit : float or None
            In seconds.
        stop : threading.Event, optional
            Ends the listing from another thread.

        Returns
        -------
        list of Group
            With distinct names. Above 2,600 elements or 2,000 classes, or when time runs out, it
            holds only some of the classes, and a `Notice` says so.

        Examples
        --------
        >>> [H.name for H in psdlab.symmetries(psdlab.matrices.polygon(9)).subgroups()]
        ['D9', 'C9', 'D3', 'C3', 'C2', 'C1']
        """
        found, is_complete = self.some_subgroups(_MOST_CLASSES, Deadline(time_limit, stop))
        if not is_complete:
            notify(f"this group has too many subgroups to list; these are {len(found)} of them")
        return _with_distinct_names(found)

    def subgroup_named(self, name: str) -> "Group":
        """The one of `subgroups()` with this name, or a cyclic one that their sample has missed."""
        found, is_complete = self.some_subgroups(_MOST_CLASSES, Deadline(_LISTING_SECONDS))
        groups = _with_distinct_names(found)
        chosen = next((H for H in groups if name in (H.name, H.name.split(" (")[0])), None)
        if chosen is None and not is_complete and re.fullmatch(r"C[1-9][0-9]{0,8}", name):
            chosen = self._cyclic_subgroup(int(name[1:]))
        if chosen is not None:
            if not is_complete:
                notify(f"X has too many groups of symmetries to list; {name} is taken as {chosen}")
            return chosen
        names = ", ".join(group.name for group in groups[:20]) + ", ..." * (len(groups) > 20)
        if is_complete:
            raise ValueError(f"X has no group of symmetries named {name[:40]!r}; it has {names}")
        raise ValueError(
            f"X has too many groups of symmetries to list, and none named {name[:40]!r} was "
            f"found; give its generators, or choose one of {names}"
        )

    def _cyclic_subgroup(self, order: int) -> "Group | None":
        """Of those of this order that random elements give, one with the fewest orbits."""
        if self.order % order:
            return None
        lengths = [len(orbit) for orbit in self.row_orbits + self.column_orbits]
        least_possible = sum(math.ceil(length / order) for length in lengths)
        elements = _random_products(self.moves, np.random.default_rng(0))
        best, fewest = None, math.inf
        for element in itertools.islice(elements, _SAMPLES + _DRAWS_A_LINE * max(lengths)):
            cycles = _cycle_lengths(element)
            exponent, remainder = divmod(math.lcm(*cycles), order)
            count = sum(math.gcd(cycle, exponent) for cycle in cycles)  # of the power's cycles
            if not remainder and count < fewest:
                best, fewest = _power(element, exponent), count
            if fewest == least_possible:
                break
        if best is None:
            return None
        generators = Group.from_moves(self.shape, best[None]).generators
        return Group(self.shape, generators, order, f"C{order}")

    def some_subgroups(
        self, most: int, deadline: Deadline, largest: int = MOST_ELEMENTS
    ) -> tuple[list["Group"], bool]:
        """At most about so many of `subgroups()`, unnamed, and whether they are all of them.

        If they must be sampled, those with more than `largest` elements are passed over.
        """
        found, is_complete = [], self.table is not None
        for group in self._classes(self.table) if self.table else self._sampled_classes(largest):
            afford()
            if group.order < self.order:
                found.append(group)
            if len(found) >= most or deadline.expired:
                is_complete = False
                break
        found.sort(key=lambda H: (-H.order, len(set(H.orbit_labels)), len(H.generators)))
        return [self, *found], is_complete

    def subgroup_of(self, members: np.ndarray) -> "Group":
        """The subgroup with these elements of `table`."""
        assert self.table is not None
        moves = self.table.images[self.table.few_generators(members)]
        group = Group.from_moves(self.shape, moves, int(members.sum()))
        group.orbit_labels = self.table.images[members].min(axis=0)
        return group

    def _classes(self, table: CayleyTable) -> Iterator["Group"]:
        return map(self.subgroup_of, table.subgroup_classes())

    def small_subgroups(self, most: int) -> list["Group"]:
        """Some with 2 to `most` elements, found quickly however large the group is."""
        if self.order <= _QUICKLY_LISTED:
            found = self.some_subgroups(_MOST_CLASSES, Deadline())[0]
        else:
            found = list(self._sampled_classes(most, _SAMPLES // 4))
        return [group for group in found if 1 < group.order <= most]

    def cyclic_subgroups(self, most: int) -> list["Group"]:
        """Some with 2 to `most` elements, one for each way to cycle the rows and columns."""
        if self.order <= _QUICKLY_LISTED and self.table:
            elements: Iterable[np.ndarray] = self.table.images
        else:
            sample = _random_elements(self.moves, np.random.default_rng(0))
            elements = itertools.islice(sample, _SAMPLES // 4)
        m, kinds = self.shape[0], {}
        for move in elements:
            lengths = np.bincount(first_of_orbits(move[None]), minlength=len(move)).tolist()
            kind = (*sorted(lengths[:m]), *sorted(lengths[m:]))
            if kind not in kinds and 1 < (order := math.lcm(*filter(None, lengths))) <= most:
                kinds[kind] = Group.from_moves(self.shape, move[None], order)
        return list(kinds.values())

    def _sampled_classes(self, most: int, count: int = _SAMPLES) -> Iterator["Group"]:
        """Subgroups with one or two random generators, told apart by what their elements fix."""
        rng, seen = np.random.default_rng(0), set()
        elements = np.array(list(itertools.islice(_random_elements(self.moves, rng), count)))
        yield Group(self.shape, [])
        for moves in (*elements[:, None], *elements[rng.integers(count, size=(count, 2))]):
            afford()
            if _divisor_of_order(moves) > most:
                continue
            if table := CayleyTable.generated_by(moves, most):
                fixed = table.images == table.images[0]
                counts = fixed[:, : self.shape[0]].sum(axis=1), fixed.sum(axis=1)
                kind = tuple(sorted(zip(table.element_orders, *counts, strict=True)))
                if table.order > 1 and kind not in seen:
                    seen.add(kind)
                    yield Group.from_moves(self.shape, moves, table.order)

    def to_document(self) -> files.Document:
        """The group as it stands inside saved files."""
        generators = [[list(rows), list(columns)] for rows, columns in self.generators]
        return {"shape": list(self.shape), "name": self.name, "generators": generators}

    @classmethod
    def from_document(cls, document: files.Document) -> "Group":
        """The inverse of `to_document`. `as_group` checks the result against a matrix."""
        shape = files.field(document, "shape", list)
        if len(shape) != 2 or not all(type(side) is int and side > 0 for side in shape):
            raise ValueError("a group's shape must be the numbers of rows and of columns")
        generators = files.field(document, "generators", list)
        return cls((shape[0], shape[1]), generators, name=files.field(document, "name", str, None))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Group) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def _key(self) -> tuple[tuple[int, int], tuple[Generator, ...]]:
        return self.shape, self.generators

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Group, (self.shape, self.generators, self._order, self._name)  # without the table

    def __repr__(self) -> str:
        orbits = f"{len(self.row_orbits)} of rows and {len(self.column_orbits)} of columns"
        return f"<Group {self.name}: order {_short(self.order)}, orbits {orbits}>"


def first_of_orbits(moves: np.ndarray) -> np.ndarray:
    """For each point, the least one that these rows of images can take it to."""
    firsts, rows = list(range(moves.shape[1])), moves.tolist()
    for point in range(len(firsts)):
        orbit = [point] if firsts[point] == point else []
        for member in orbit:
            for row in rows:
                if (image := row[member]) > point and firsts[image] == image:
                    firsts[image] = point
                    orbit.append(image)
    return np.array(firsts, int)


def _parts(labels: np.ndarray) -> tuple[tuple[int, ...], ...]:
    parts: dict[int, list[int]] = {}
    for line, label in enumerate(labels.tolist()):
        parts.setdefault(label, []).append(line)
    return tuple(map(tuple, parts.values()))


def _checked_generator(number: int, pair: object, shape: tuple[int, int]) -> Generator:
    if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
        raise ValueError(f"generator {number} must be (row permutation, column permutation)")
    checked = []
    for images, size, side in zip(pair, shape, ("row", "column"), strict=True):
        listed = images.tolist() if isinstance(images, np.ndarray) else images
        if not (
            isinstance(listed, list | tuple | range)
            and len(listed) == size
            and all(type(i) is int or isinstance(i, np.integer) for i in listed)
            and sorted(listed) == list(range(size))
        ):
            raise ValueError(
                f"the {side} permutation of generator {number} must list 0 to {size - 1}, once each"
            )
        checked.append(tuple(map(int, listed)))
    return checked[0], checked[1]


def _random_products(moves: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Nearly uniform elements, by product replacement."""
    pool = [*moves, *moves[rng.integers(len(moves), size=8)]]
    for step in itertools.count(-10 * len(pool)):
        i, j = rng.choice(len(pool), 2, replace=False)
        pool[i] = pool[i][pool[j]]
        if step >= 0:
            yield pool[i]


def _random_elements(moves: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Random products, each raised to a random divisor of its order."""
    for element in _random_products(moves, rng):
        lengths = _cycle_lengths(element)
        order = math.lcm(*lengths)
        wanted = [d for d in range(2, max(lengths) + 1) if order % d == 0] or [1]
        yield _power(element, order // wanted[rng.integers(len(wanted))])


def _cycle_lengths(move: np.ndarray) -> list[int]:
    return np.unique(first_of_orbits(move[None]), return_counts=True)[1].tolist()


def _divisor_of_order(moves: np.ndarray) -> int:
    """By Lagrange, from a few elements' orders. It shows at once that most groups are huge."""
    first, last = moves[0], moves[-1]
    words = first, last, first[last], first[last][last], first[first][last][last]
    return math.lcm(*(length for word in words for length in _cycle_lengths(word)))


def _power(move: np.ndarray, exponent: int) -> np.ndarray:
    power = np.arange(len(move))
    for bit in f"{exponent:b}":
        power = power[power][move] if bit == "1" else power[power]
    return power


def _symmetric_name(group: Group, longest: int) -> str | None:
    """Sn, if the group permutes an orbit of n lines in every way and does nothing besides."""
    for orbit in group.row_orbits + group.column_orbits:
        if math.factorial(min(len(orbit), longest)) == group.order:
            offset = 0 if orbit in group.row_orbits else group.shape[0]
            on_orbit = group.moves[:, np.add(orbit, offset)] - offset
            if (np.count_nonzero(on_orbit != orbit, axis=1) == 2).all():  # transpositions
                return f"S{len(orbit)}"
    return None


def _short(order: int) -> str:
    return str(order) if order < 10**15 else f"about 10^{math.log10(order):.0f}"


def _with_distinct_names(groups: list[Group]) -> list[Group]:
    """Isomorphic subgroups are told apart by their orbits, and failing that by a number."""
    names = [group.name for group in groups]
    counts = Counter(names)
    for i, group in enumerate(groups):
        if counts[names[i]] > 1:
            names[i] += f" ({len(group.row_orbits)}+{len(group.column_orbits)} orbits)"
    counts, seen = Counter(names), Counter[str]()
    for i, name in enumerate(names):
        seen[name] += 1
        names[i] += f" #{seen[name]}" * (counts[name] > 1)
    return [Group(H.shape, H.generators, H.order, n) for H, n in zip(groups, names, strict=True)]
