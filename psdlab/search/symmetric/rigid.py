"""Representations that leave one side no freedom, so that the other is one small SDP.

Let a group be transitive on the rows, and A_0 = a a* have rank one. Then a lies on a line that
the stabilizer keeps. If each irreducible part has just one such line, and none is repeated, a
change of basis takes any a to any other. What remains is to write a column of X as a sum of
squares of the functions i -> (a_i)_h, which for rotations are a few cosines and sines.
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import scipy.linalg
import scipy.sparse

from psdlab.checker.numbers.limits import afford
from psdlab.support.accuracy import ZERO_IN_FLOATS
from psdlab.symmetry.orbits import OrbitFactors, Orbits
from psdlab.symmetry.representations import (
    Multiplier,
    adjoint,
    averaged,
    direct_sum,
    fingerprint,
    irreducible_spaces,
)

Choice = tuple[int, ...]  # of irreducible parts
_SEMIDEFINITE = -1e-8  # the least eigenvalue that an SDP solver's answer may have


@dataclass(eq=False)
class RigidFamily:
    """Irreducibles, each with its one unit vector on which a stabilizer acts in a common way."""

    orbits: Orbits
    side: int  # 0 if the rows have rank one, and 1 for the columns
    parts: list[np.ndarray]
    vectors: list[np.ndarray]

    def __post_init__(self) -> None:
        orbits, m = self.orbits, self.orbits.m
        self.lines = np.arange(m, len(orbits.labels)) if self.side else np.arange(m)
        self.Y = orbits.Y.T if self.side else orbits.Y
        carriers = orbits.carriers[self.lines]
        self.functions = [p[carriers] @ v for p, v in zip(self.parts, self.vectors, strict=True)]
        self.sizes = [len(vector) for vector in self.vectors]
        self.spherical = np.array([f @ f[0].conj() for f in self.functions])
        self._products: dict[int, list[int]] = {}

    @cached_property
    def _transform(self) -> np.ndarray:
        """[line, linear irreducible]: it finds the irreducibles in a positive definite function."""
        images = self.orbits.table.images[:, self.lines[0]] - self.lines[0]
        transform = np.zeros((len(self.lines), len(self.orbits.linear.characters)), complex)
        np.add.at(transform, images, self.orbits.linear.characters.T / len(images))
        return transform

    def _masks(self, functions: np.ndarray) -> list[int]:
        bits = np.packbits(abs(functions @ self._transform) > ZERO_IN_FLOATS, axis=1)
        return [int.from_bytes(row.tobytes(), "big") for row in bits]

    @cached_property
    def needed(self) -> int:
        """A bit for each linear irreducible in the columns of Y."""
        return self._masks((self.Y @ self.Y[0] / (self.Y[0] @ self.Y[0]))[None])[0]

    @cached_property
    def squares(self) -> list[int]:
        """For each part, a bit for each linear irreducible in its products with itself."""
        return self._masks(abs(self.spherical) ** 2)

    def products(self, part: int) -> list[int]:
        """For each other part, a bit for each linear irreducible in products of the two."""
        if part not in self._products:
            mixed = self.spherical * self.spherical[part].conj()
            self._products[part] = self._masks(mixed.real)
        return self._products[part]

    def extensions(self, chosen: Choice, room: int) -> list[int]:
        """The parts that fit, the most promising first.

        Products with a new part must meet the old products, or nothing can cancel them. Beyond
        that they should reach as many new irreducibles as they can, like the powers of three.
        """
        span, ranked = self.span(chosen), []
        for part, size in enumerate(self.sizes):
            if size <= room and part not in chosen:
                crossed = 0
                for old in chosen:
                    crossed |= self.products(old)[part]
                wider = span | crossed | self.squares[part]
                missing, is_coupled = self.needed & ~wider, bool(crossed & (span | self.needed))
                gain = wider.bit_count() if chosen else -size
                ranked.append((missing.bit_count(), not is_coupled, -gain, part))
        return [part for *_, part in sorted(ranked)]

    def span(self, chosen: Choice) -> int:
        span = 0
        for first, second in itertools.combinations_with_replacement(chosen, 2):
            span |= self.products(first)[second]
        return span

    def solve(self, chosen: Choice) -> OrbitFactors | None:
        """Factors with these parts, to the accuracy of an SDP solver, if there are any."""
        orbits, functions = self.orbits, np.hstack([self.functions[part] for part in chosen])
        own, grams = orbits.labels[self.lines[0]], {}
        for orbit, first in enumerate(orbits.firsts):
            if orbit != own:
                column = self.Y[:, first if self.side else first - orbits.m]
                if (gram := sum_of_squares(functions, column)) is None:
                    return None
                grams[orbit] = gram
        matrices = direct_sum([self.parts[part] for part in chosen])
        roots = {o: root_of(averaged(matrices[orbits.stabilizers[o]], grams[o])) for o in grams}
        roots[own] = functions[0][:, None]
        return OrbitFactors(orbits, matrices, [roots[orbit] for orbit in sorted(roots)])


def rigid_families(orbits: Orbits, seen: set[bytes], projective: bool) -> Iterator[RigidFamily]:
    """Those whose functions are not `seen` yet, even with other phases."""
    sides: dict[bytes, tuple[int, np.ndarray]] = {}  # of a self-dual matrix, one is enough
    for side, labels in enumerate(np.split(orbits.labels, [orbits.m])):
        if len(set(labels)) == 1 and not orbits.symmetric and orbits.Y.any():
            line = fingerprint(np.sort(orbits.Y[:, 0] if side else orbits.Y[0]))
            sides.setdefault(line, (side, orbits.stabilizers[labels[0]]))
    for line, (side, stabilizer) in sides.items():
        for multiplier in orbits.multipliers if projective else [orbits.linear]:
            for parts, vectors in _with_common_lines(multiplier, stabilizer):
                family = RigidFamily(orbits, side, parts, vectors)
                key = line + fingerprint(np.sort(np.sort(abs(family.spherical) ** 2), axis=0))
                if key not in seen:
                    seen.add(key)
                    yield family


def _with_common_lines(
    multiplier: Multiplier, stabilizer: np.ndarray
) -> Iterator[tuple[list[np.ndarray], list[np.ndarray]]]:
    if not multiplier.may_keep_a_line(stabilizer):
        return
    rng = np.random.default_rng(0)
    families: dict[bytes, tuple[list[np.ndarray], list[np.ndarray]]] = {}
    norms = (abs(multiplier.characters) ** 2).mean(axis=1).round()
    for part, commuting in zip(multiplier.irreducibles, norms.tolist(), strict=True):
        afford()
        lines: dict[bytes, list[np.ndarray]] = {}
        for space in irreducible_spaces(fixing := part[stabilizer], rng):
            if space.shape[1] == 1:
                action = adjoint(space) @ fixing @ space
                lines.setdefault(fingerprint(action), []).append(space[:, 0])
        for key, found in lines.items():
            if len(found) == commuting:  # the maps that commute with the part mix so many lines
                parts, vectors = families.setdefault(key, ([], []))
                parts.append(part)
                vectors.append(found[0])
    yield from families.values()


def choices(families: list[RigidFamily], k: int) -> Iterator[tuple[RigidFamily, Choice] | None]:
    """Every set of parts that fills size k, in order of promise, with None for a step of work.

    The cost of a set is the sum of the logarithms of the places that its parts had as extensions.
    """
    heap: list[tuple[float, int, Choice, list[int], int]] = [
        (0.0, n, (), first, 0) for n, f in enumerate(families) if (first := f.extensions((), k))
    ]
    seen: set[tuple[int, Choice]] = set()
    while heap:
        cost, number, parent, options, place = heapq.heappop(heap)
        if place + 1 < len(options):
            later = cost + math.log((place + 2) / (place + 1))
            heapq.heappush(heap, (later, number, parent, options, place + 1))
        family, chosen = families[number], tuple(sorted((*parent, options[place])))
        if (number, chosen) in seen:
            continue
        seen.add((number, chosen))
        room = k - sum(family.sizes[part] for part in chosen)
        if room and (further := family.extensions(chosen, room)):
            heapq.heappush(heap, (cost, number, chosen, further, 0))
            yield None
        else:
            yield None if family.needed & ~family.span(chosen) else (family, chosen)


def sum_of_squares(functions: np.ndarray, column: np.ndarray) -> np.ndarray | None:
    """A PSD matrix B with f_i* B f_i = column_i for each row f_i, as definite as may be."""
    _, lengths, right = np.linalg.svd(functions[column == 0].conj())
    face = adjoint(right[np.count_nonzero(lengths > ZERO_IN_FLOATS) :])
    if not (face.size and column.any()):
        return None if column.any() else np.zeros((functions.shape[1],) * 2)
    basis = hermitian_basis(face.shape[1], np.iscomplexobj(face))
    reduced = functions @ face.conj()
    outer = (reduced.conj()[:, :, None] * reduced[:, None]).reshape(len(column), -1)
    design = (outer @ basis.reshape(len(basis), -1).T).real
    x, _, rank, _ = scipy.linalg.lstsq(design, column, 1e-11, False, False, False, "gelsy")
    if np.linalg.norm(design @ x - column) > ZERO_IN_FLOATS * np.linalg.norm(column):
        return None
    gram = (x @ basis.reshape(len(basis), -1)).reshape(basis.shape[1:])
    if rank < len(basis):
        free = np.linalg.svd(design, full_matrices=len(design) < len(basis))[2][rank:]
        gram = most_definite(gram, np.tensordot(free, basis, 1))
    values = np.linalg.eigvalsh(gram)
    return face @ gram @ adjoint(face) if values[0] > _SEMIDEFINITE * values[-1] else None


@cache
def hermitian_basis(size: int, is_complex: bool) -> np.ndarray:
    """Orthonormal, in the order in which Clarabel lists the entries of a real matrix."""
    rows, columns = np.tril_indices(size)
    lower = np.zeros((len(rows), size, size))
    lower[np.arange(len(rows)), rows, columns] = np.where(rows == columns, 0.5, 0.5**0.5)
    lower = np.concatenate([lower, 1j * lower[rows != columns]]) if is_complex else lower
    return lower + adjoint(lower)


def most_definite(start: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """The matrix start + sum z_t directions_t whose least eigenvalue is the largest."""
    import clarabel

    size = np.linalg.norm(start)
    terms = np.array([start / size, np.eye(len(start)), *-directions])
    if np.iscomplexobj(terms):
        terms = np.block([[terms.real, -terms.imag], [terms.imag, terms.real]])
    basis = hermitian_basis(terms.shape[1], False)
    constant, *columns = np.einsum("tuv,buv->tb", terms, basis)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, count = False, 1, len(columns)
    solver = clarabel.DefaultSolver(
        scipy.sparse.csc_matrix((count, count)),
        -np.eye(count)[0],
        scipy.sparse.csc_matrix(np.transpose(columns)),
        constant,
        [clarabel.PSDTriangleConeT(terms.shape[1])],
        settings,
    )
    return start + size * np.tensordot(np.nan_to_num(solver.solve().x[1:]), directions, 1)


def root_of(gram: np.ndarray) -> np.ndarray:
    """A root with a column for each eigenvalue that is clearly positive, and at least one."""
    values, vectors = np.linalg.eigh(gram)
    rank = max(1, int(np.count_nonzero(values > -10 * _SEMIDEFINITE * values[-1])))
    return vectors[:, -rank:] * np.sqrt(values[-rank:].clip(0))
