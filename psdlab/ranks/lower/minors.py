"""The quick witnesses: a triangular submatrix, a nonsingular one, and an indefinite one."""

import math
from typing import Any

import numpy as np
from flint import nmod_mat

from psdlab.proofs.bounds import Entries, Witness
from psdlab.ranks.float_matrix import FloatMatrix, shortened

ANALYSED_SIDE = 200  # of what linear algebra is done on, here and in the checker

_BEAM_WORK = 2048
_MODULAR_SIDE = 60
_PRIME = 2**61 - 1


def quick_witness(view: FloatMatrix, field: str) -> Witness:
    """The better of the triangular and the dimension bound."""
    return max(triangular(view), dimension(view, field), key=lambda witness: witness.bound)


def triangular(view: FloatMatrix) -> Witness:
    """A large triangular submatrix, by a beam search over the columns on which its rows vanish."""
    zeros, positives = _masks(view.zero), _masks(view.positive)
    width = max(1, min(32, _BEAM_WORK // max(len(zeros), 1)))
    beam: dict[int, tuple[tuple[int, int], ...]] = {(1 << view.shape[1]) - 1: ()}
    while True:
        steps = {
            left & zero: (left, i)
            for left in beam
            for i, (zero, positive) in enumerate(zip(zeros, positives, strict=True))
            if left & positive
        }
        if not steps:
            break
        widest = sorted(steps, key=int.bit_count, reverse=True)[:width]
        beam = {
            remaining: (*beam[left], (i, _pivot(view, i, left & positives[i])))
            for remaining in widest
            for left, i in [steps[remaining]]
        }
    pivots = np.array(next(iter(beam.values())), int).reshape(-1, 2)
    minor = view.part(*pivots.T)
    # Small pivots can make a triangular matrix singular for all that the floats tell.
    while view.noise and not _is_diagonal(minor) and minor.rank < len(minor.rows):
        kept = np.sort(np.argsort(-minor.values.diagonal())[: minor.rank])
        minor = minor.part(kept, kept)
    return minor.witness("triangular", len(minor.rows))


def _masks(flags: np.ndarray) -> list[int]:
    packed = np.packbits(flags, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def _pivot(view: FloatMatrix, i: int, candidates: int) -> int:
    if not view.noise:
        return candidates.bit_length() - 1
    packed = np.frombuffer(candidates.to_bytes(view.shape[1] // 8 + 1, "little"), np.uint8)
    return int(
        (view.values[i] * np.unpackbits(packed, bitorder="little")[: view.shape[1]]).argmax()
    )


def _is_diagonal(view: FloatMatrix) -> bool:
    return np.count_nonzero(view.values) == len(view.rows)


def dimension(view: FloatMatrix, field: str) -> Witness:
    """The smallest nonsingular minor that gives the bound which the rank gives."""
    view = view.sample(ANALYSED_SIDE)
    bound, order = _bound_and_order(view.rank, field)
    if not bound:
        return view.witness("dimension", 0)
    rows, columns = view.basis(order)
    return view.part(rows[:order], columns[:order]).witness("dimension", bound)


def rational_dimension(view: FloatMatrix, entries: Entries, field: str) -> Witness | None:
    """`dimension` by the rank modulo a prime, for rationals too ill-conditioned for floats."""
    view = view.sample(_MODULAR_SIDE)
    block: list[list[Any]] = [
        [x.rational for x in row]
        for row in entries.block(view.rows.tolist(), view.columns.tolist())
    ]
    if any(x is None or x.q % _PRIME == 0 for row in block for x in row):
        return None
    residues = [[int(x.p) * pow(int(x.q), -1, _PRIME) % _PRIME for x in row] for row in block]
    bound, order = _bound_and_order(nmod_mat(residues, _PRIME).rank(), field)
    columns = _pivots(residues)[:order]
    rows = _pivots([[row[j] for row in residues] for j in columns])
    return view.part(rows, columns).witness("dimension", bound)


def _pivots(residues: list[list[int]]) -> list[int]:
    reduced, rank = nmod_mat(residues, _PRIME).rref()
    return [next(j for j, x in enumerate(row) if int(x)) for row in reduced.tolist()[:rank]]


def _bound_and_order(rank: int, field: str) -> tuple[int, int]:
    if not rank:
        return 0, 0
    if field == "complex":
        k = math.isqrt(rank - 1)
        return k + 1, k * k + 1
    k = (math.isqrt(8 * rank - 7) - 1) // 2
    return k + 1, k * (k + 1) // 2 + 1


def indefinite(view: FloatMatrix) -> Witness | None:
    """A vector v with v' X v < 0, if the symmetric matrix in view clearly has one."""
    shared = np.intersect1d(view.rows, view.columns)[: 2 * ANALYSED_SIDE]
    view = view.part(np.isin(view.rows, shared), np.isin(view.columns, shared))
    if not view.values.size:
        return None
    diagonal = view.values.diagonal()
    sizes = np.where(diagonal > 0, diagonal, view.values.max(axis=1) + np.finfo(float).tiny)
    scales = 1 / np.sqrt(np.full(len(sizes), view.peak) if view.noise else sizes)
    eigenvalues, vectors = np.linalg.eigh(view.values * scales[:, None] * scales)
    if not eigenvalues[0] < -max(view.noise, 1e-13) * eigenvalues[-1]:
        return None
    return view.witness("indefinite", 0, vector=shortened(vectors[:, 0] * scales, 12))
