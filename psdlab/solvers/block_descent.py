"""Block-diagonal A_i and B_j, improved one block at a time, for several starts at once.

It works on the matrices and not their roots. With the other side fixed, each block takes a
projected gradient step; for blocks of size 1 that step is exact, and the method is HALS. Momentum
carries it from sweep to sweep, and is dropped whenever the error rises.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from psdlab.solvers.problem import Point, Problem
from psdlab.support.deadline import Deadline

_TINY = 1e-300


class Batch(NamedTuple):
    """[start, coordinate, factor]: the entries of each block in turn, as real numbers."""

    A: np.ndarray
    B: np.ndarray

    def split(self) -> list["Batch"]:
        """A batch for each start."""
        return [Batch(A[None], B[None]) for A, B in zip(self.A, self.B, strict=True)]

    @staticmethod
    def joined(batches: Sequence["Batch"]) -> "Batch":
        return Batch(*map(np.concatenate, zip(*batches, strict=True)))

    def where(self, chosen: np.ndarray, other: "Batch") -> "Batch":
        """The chosen starts from this batch, and the rest from the other."""
        return Batch(
            *(np.where(chosen[:, None, None], *pair) for pair in zip(self, other, strict=True))
        )


class BlockDescent:
    def __init__(self, problem: Problem) -> None:
        assert problem.blocks
        self._problem, self._parts = problem, 1 + problem.is_complex
        self._X, self._W = problem.dense, problem.W
        self._weighted = self._X if self._W is None else self._W * self._X
        self._norm = np.sqrt(np.vdot(self._weighted, self._X)) or 1.0
        lengths = [1 if size == 1 else self._parts * size**2 for size in problem.blocks]
        self._blocks = list(zip(_spans(problem.blocks), _spans(lengths), strict=True))
        self.block_of = np.repeat(np.arange(len(lengths)), lengths)
        count = len(self.block_of)
        self.work = self._X.size * count * (3 if self._W is None else 2 * count)  # of one sweep
        self._repeats = 1 if min(self._X.shape) < 8 * count else 3

    def batch_of(self, points: list[Point]) -> Batch:
        def coordinates(side: np.ndarray) -> np.ndarray:
            roots = self._problem.in_field(side)
            grams = roots @ roots.conj().swapaxes(1, 2)
            return np.hstack([self._flat(grams[:, rows, rows]) for rows, _ in self._blocks]).T

        return Batch(
            *(np.array(list(map(coordinates, side))) for side in zip(*points, strict=True))
        )

    def point_of(self, batch: Batch, start: int) -> Point:
        """One start's roots, with each block scaled to be as large on one side as on the other."""
        k, dtype = self._problem.k, complex if self._problem.is_complex else float
        roots = [np.zeros((side.shape[2], k, k), dtype) for side in batch]
        for rows, span in self._blocks:
            sizes = [np.linalg.norm(side[start, span]) for side in batch]
            for root, side, size in zip(roots, batch, sizes, strict=True):
                block = side[start, span].T * np.sqrt(np.prod(sizes)) / (size or 1)
                values, vectors = np.linalg.eigh(self._square(block))
                root[:, rows, rows] = vectors * np.sqrt(np.maximum(values, 0))[:, None]
        if self._problem.is_complex:
            return Point(*(np.concatenate([root.real, root.imag], axis=1) for root in roots))
        return Point(*roots)

    def _flat(self, blocks: np.ndarray) -> np.ndarray:
        if blocks.shape[-1] == 1:
            return blocks[..., 0].real
        return np.ascontiguousarray(blocks).reshape(*blocks.shape[:-2], -1).view(float)

    def _square(self, flat: np.ndarray) -> np.ndarray:
        if flat.shape[-1] > 1 and self._problem.is_complex:
            flat = np.ascontiguousarray(flat).view(complex)
        size = round(flat.shape[-1] ** 0.5)
        return flat.reshape(*flat.shape[:-1], size, size)

    def errors(self, batch: Batch) -> np.ndarray:
        gaps = batch.A.swapaxes(1, 2) @ batch.B - self._X
        weighted = gaps if self._W is None else self._W * gaps
        return np.sqrt(np.einsum("sij,sij->s", weighted, gaps)) / self._norm

    def run(self, batch: Batch, sweeps: int, deadline: Deadline) -> tuple[Batch, np.ndarray]:
        """Where so many sweeps take each start, and its relative error."""
        before, errors, streaks = batch, self.errors(batch), np.zeros(len(batch.A))
        for _ in range(sweeps):
            if deadline.expired:
                break
            momentum = (streaks / (streaks + 3))[:, None, None]
            A, B = (x + momentum * (x - y) for x, y in zip(batch, before, strict=True))
            self._improve(A, B, self._weighted.T, None if self._W is None else self._W.T)
            self._improve(B, A, self._weighted, self._W)
            reached = self.errors(Batch(A, B))
            gains = reached <= errors
            before, batch = batch, Batch(A, B) if gains.all() else Batch(A, B).where(gains, batch)
            errors, streaks = np.where(gains, reached, errors), (streaks + 1) * gains
        return batch, errors

    def _improve(self, A: np.ndarray, B: np.ndarray, X: np.ndarray, W: np.ndarray | None) -> None:
        """Update A in place. X, already weighted, and W have a row for each factor of B."""
        targets, (starts, count, _) = B @ X, B.shape
        if W is None:
            G = (B @ B.swapaxes(1, 2))[..., None]
        else:
            G = ((B[:, :, None] * B[:, None]).reshape(starts, count**2, -1) @ W).reshape(
                starts, count, count, -1
            )
        # The Frobenius norm of a block's Hessian bounds its greatest eigenvalue.
        steps = [
            1 / np.sqrt((G[:, span, span] ** 2).sum(axis=(1, 2))[:, None] + _TINY)
            for _, span in self._blocks
        ]
        for _ in range(self._repeats):
            for (_, span), step in zip(self._blocks, steps, strict=True):
                fit = G[:, span, :, 0] @ A if W is None else (G[:, span] * A[:, None]).sum(axis=2)
                A[:, span] = self._nearest_psd(A[:, span] + step * (targets[:, span] - fit))

    def _nearest_psd(self, flat: np.ndarray) -> np.ndarray:
        if flat.shape[1] == 1:
            return np.maximum(flat, 0)
        M = self._square(flat.swapaxes(1, 2))
        if M.shape[-1] == 2:  # the eigenvalues are the mean, plus and minus the radius
            mean = (M[..., 0, 0] + M[..., 1, 1]).real / 2
            radius = np.hypot(M[..., 0, 0].real - mean, abs(M[..., 0, 1]))
            high, low = np.maximum(mean + radius, 0), np.maximum(mean - radius, 0)
            slope = (high - low) / (2 * radius + _TINY)
            shift = ((high + low) / 2 - slope * mean)[..., None, None] * np.eye(2)
            M = slope[..., None, None] * M + shift
        else:
            values, vectors = np.linalg.eigh(M)
            M = vectors * np.maximum(values, 0)[..., None, :] @ vectors.conj().swapaxes(2, 3)
        return self._flat(M).swapaxes(1, 2)


def _spans(lengths: Sequence[int]) -> list[slice]:
    ends = itertools.pairwise(itertools.accumulate(lengths, initial=0))
    return list(itertools.starmap(slice, ends))
