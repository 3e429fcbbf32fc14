"""The irreducible representations of a small group, projective ones included.

A_i = a_i a_i* does not see a phase of a_i, so rho(g) rho(h) need only be a multiple of rho(gh).
The multiples form a *multiplier*. Representations can be added only if they share one.

For a large group all this takes seconds, so the loops call `afford`, and a `budget` can end them.
"""

import itertools
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from psdlab.checker.numbers.limits import afford
from psdlab.symmetry.cayley import CayleyTable
from psdlab.symmetry.group import Group

_MOST_MULTIPLIERS = 64
_GAP = 1e-9  # between eigenvalues that count as distinct, relative to the largest


@dataclass(frozen=True, eq=False)
class Multiplier:
    """rho(s) rho(g) = phases[s, g] rho(sg), for each generator s and element g."""

    table: CayleyTable
    phases: np.ndarray

    @cached_property
    def cocycle(self) -> np.ndarray:
        """rho(g) rho(h) = cocycle[g, h] rho(gh)."""
        table = self.table
        cocycle = np.ones(table.product.shape, self.phases.dtype)
        for g in range(1, table.order):
            parent = table.parents[g]
            cocycle[g] = self.phases[table.letters[g], table.product[parent]] * cocycle[parent]
        return cocycle

    def may_keep_a_line(self, elements: np.ndarray) -> bool:
        """A quick test, which fails if one of them is a real quarter turn."""
        swaps = elements[self.table.product[elements, elements] == 0]
        return np.iscomplexobj(self.phases) or bool((self.cocycle[swaps, swaps] > 0).all())

    @cached_property
    def irreducibles(self) -> list[np.ndarray]:
        """For each one, the smallest first, an orthogonal or unitary matrix for every element.

        They are the eigenspaces of a generic Hermitian matrix that commutes with the regular
        representation, for which a combination of the right multiplications serves.
        """
        table, size, cocycle = self.table, self.table.order, self.cocycle
        weights = gaussian(np.random.default_rng(0), size, np.iscomplexobj(cocycle))
        afford()
        commuting = np.zeros_like(cocycle)
        commuting[table.product, np.arange(size)[:, None]] = cocycle * weights
        spaces, found = eigenspaces(commuting), dict[bytes, np.ndarray]()
        for dimension in sorted({space.shape[1] for space in spaces}):
            afford()
            bases = np.array([space for space in spaces if space.shape[1] == dimension])
            generators = [
                adjoint(bases[:, table.product[g]]) @ (phases[:, None] * bases)
                for g, phases in zip(table.generators, self.phases, strict=True)
            ]
            shape = (-1, len(bases), dimension, dimension)
            matrices = along_words(table, np.array(generators, bases.dtype).reshape(shape))
            for part in matrices.swapaxes(0, 1):
                afford()
                found.setdefault(fingerprint(np.einsum("gii->g", part)), part)
        return list(map(_made_unitary, found.values()))

    @cached_property
    def characters(self) -> np.ndarray:
        """[irreducible, element]: the traces."""
        return np.array([np.einsum("gii->g", part) for part in self.irreducibles])

    @cached_property
    def squared_characters(self) -> np.ndarray:
        """[irreducible, element]: the traces of the squares."""
        return np.array([np.einsum("gij,gji->g", part, part) for part in self.irreducibles])

    @cached_property
    def sizes(self) -> list[int]:
        return [part.shape[1] for part in self.irreducibles]


def _made_unitary(matrices: np.ndarray) -> np.ndarray:
    """Long words drift from being unitary, and one step of Newton's method undoes that."""
    afford()
    return 1.5 * matrices - 0.5 * matrices @ adjoint(matrices) @ matrices


def multipliers(group: Group, is_complex: bool) -> list[Multiplier]:
    """One of each class, signs for the reals and phases else. That of linear maps comes first."""
    table = group.table
    assert table is not None
    values, relations, exponents = _presentation(table)
    choices = _torsion(relations, is_complex)
    flips = np.array(list(itertools.product((0, 1), repeat=min(len(exponents), 10))), int)
    changes = flips @ exponents[: flips.shape[1]]  # a generator's sign is no new multiplier
    found: dict[object, Multiplier] = {}
    for terms in itertools.islice(itertools.product(*choices), 2**12):
        afford()
        turns = sum(terms, np.zeros(values.shape[2]))
        phases = np.exp(2j * np.pi * (values @ turns))
        key = len(found) if is_complex else min(map(tuple, (2 * turns + changes) % 2))
        found.setdefault(key, Multiplier(table, phases if is_complex else phases.real.round()))
        if len(found) == _MOST_MULTIPLIERS:
            break
    return list(found.values())


def _presentation(table: CayleyTable) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each edge (s, g) of the Cayley graph as an integer combination of a few relators.

    A multiplier gives each relator a phase, which its loop must have wherever it starts. Also
    returns the integer relations that this puts on those phases, and each relator's exponent sums.
    """
    count, size = len(table.generators), table.order
    known = np.zeros(count * size, bool)
    known[table.letters[1:] * size + table.parents[1:]] = True
    values, loops, exponents = np.zeros((count * size, 0), int), [], []
    while not known.all():
        g, s = divmod(int(known.reshape(count, size).T.argmin()), count)
        steps = Counter([(s, g), *_path(table, g)])
        steps.subtract(_path(table, table.product[table.generators[s], g]))
        letters, starts, signs = np.array([(*edge, sign) for edge, sign in steps.items() if sign]).T
        loops.append((letters * size + table.product[starts].T.astype(int), signs))
        exponents.append(np.bincount(letters, signs, count))
        values, solved = np.pad(values, [(0, 0), (0, 1)]), 0
        while solved < (solved := known.sum()):
            afford()
            for unit, (edges, signs) in zip(np.eye(len(loops), dtype=int), loops, strict=True):
                ready = edges[(~known[edges]).sum(axis=1) == 1]
                rows, places = np.nonzero(~known[ready])
                values[ready[rows, places]] = signs[places, None] * (unit - signs @ values[ready])
                known[ready] = True
    units = np.eye(len(loops), dtype=int)
    gaps = [signs @ values[edges] - unit for unit, (edges, signs) in zip(units, loops, strict=True)]
    relations = np.unique(np.vstack(gaps), axis=0) if gaps else units
    sums = np.array(exponents, int).reshape(len(loops), count).T
    return values.reshape(count, size, len(loops)), relations, sums


def _path(table: CayleyTable, g: int) -> list[tuple[int, int]]:
    edges = []
    while g:
        edges.append((int(table.letters[g]), g := int(table.parents[g])))
    return edges


def _torsion(relations: np.ndarray, is_complex: bool) -> list[list[np.ndarray]]:
    """The solutions of `relations` x = 0 modulo 1 are the sums of one vector from each list."""
    import flint
    import sympy
    from sympy.matrices.normalforms import smith_normal_decomp

    count = relations.shape[1]
    diagonal, basis = [0] * count, np.eye(count, dtype=int)
    if relations.any():
        rows = [list(map(int, r)) for r in flint.fmpz_mat(relations.tolist()).hnf().tolist()]
        smith, _, right = smith_normal_decomp(sympy.Matrix([row for row in rows if any(row)]))
        diagonal[: smith.rows], basis = map(abs, smith.diagonal()), np.array(right, int)
    orders = [(int(d) or 1) if is_complex else 2 - int(d) % 2 for d in diagonal]
    return [[v * j % d / d for j in range(d)] for v, d in zip(basis.T, orders, strict=True)]


def along_words(table: CayleyTable, generators: np.ndarray) -> np.ndarray:
    """A matrix for every element, from one for each generator."""
    matrices = np.empty((table.order, *generators.shape[1:]), generators.dtype)
    matrices[0] = np.eye(generators.shape[-1])
    for g in range(1, table.order):
        afford()
        matrices[g] = generators[table.letters[g]] @ matrices[table.parents[g]]
    return matrices


def direct_sum(parts: list[np.ndarray]) -> np.ndarray:
    ends = list(itertools.accumulate(part.shape[-1] for part in parts))
    matrices = np.zeros((len(parts[0]), ends[-1], ends[-1]), parts[0].dtype)
    for part, end in zip(parts, ends, strict=True):
        matrices[:, end - part.shape[-1] : end, end - part.shape[-1] : end] = part
    return matrices


def irreducible_spaces(matrices: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    """Orthonormal bases of a random splitting of the space under a group of matrices."""
    generic = gaussian(rng, matrices.shape[1:], np.iscomplexobj(matrices))
    return eigenspaces(averaged(matrices, generic)) if len(generic) > 1 else [np.ones_like(generic)]


def averaged(matrices: np.ndarray, form: np.ndarray) -> np.ndarray:
    return (matrices @ form @ adjoint(matrices)).sum(axis=0) / len(matrices)


def eigenspaces(matrix: np.ndarray) -> list[np.ndarray]:
    """Of the Hermitian part."""
    values, vectors = np.linalg.eigh(matrix + adjoint(matrix))
    rising = values.tolist()
    gap = _GAP * max(-rising[0], rising[-1])
    cuts = [i for i in range(1, len(rising)) if rising[i] - rising[i - 1] > gap]
    return [vectors[:, first:last] for first, last in itertools.pairwise([0, *cuts, len(rising)])]


def adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def gaussian(rng: np.random.Generator, size: int | tuple[int, ...], is_complex: bool) -> np.ndarray:
    real = rng.standard_normal(size)
    return real + 1j * rng.standard_normal(size) if is_complex else real


def fingerprint(values: np.ndarray) -> bytes:
    """The same for arrays that differ by rounding errors. The offset avoids simple numbers."""
    return np.floor(np.ascontiguousarray(values, complex).view(float) * 1e5 + 0.3183).tobytes()
