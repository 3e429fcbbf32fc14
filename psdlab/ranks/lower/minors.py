"""The quick witnesses: a triangular submatrix, a nonsingular one, and obstructions."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from flint import nmod_mat

from psdlab.checker.numbers.limits import afford
from psdlab.proofs.bounds import Entries, Witness
from psdlab.ranks.float_matrix import FloatMatrix, shortened
from psdlab.ranks.lower.singular import singular

ANALYSED_SIDE = 200  # of what linear algebra is done on, here and in the checker

_BEAM_WORK = 2048
_MODULAR_SIDE = 60
_SEEDS = 24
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
    """The smallest nonsingular minor that gives the bound which the rank gives.

    Within a radius, singular values take its place.
    """
    view = view.sample(ANALYSED_SIDE)
    if view.radius is not None:
        return singular(view, field)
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


def principal(view: FloatMatrix) -> FloatMatrix:
    """The part on the lines that are both rows and columns of the view, or on the first of them."""
    shared = np.intersect1d(view.rows, view.columns)[: 2 * ANALYSED_SIDE]
    return view.part(np.isin(view.rows, shared), np.isin(view.columns, shared))


def obstruction(view: FloatMatrix) -> Witness | None:
    """Why a symmetric matrix is not completely PSD: it is indefinite, or a comparison matrix is."""
    view = principal(view)
    parts = (view.part(kept, kept) for kept in _without_triangles(view))
    found = (_negative_direction(part, "comparison") for part in parts)
    return _negative_direction(view, "indefinite") or next(filter(None, found), None)


def _without_triangles(view: FloatMatrix) -> Iterator[list[int]]:
    """Sets of lines with no triangle of nonzeros, each grown along the heaviest entries."""
    joined = ~view.zero & ~np.eye(len(view.rows), dtype=bool)
    for seed in range(min(len(joined), _SEEDS)):
        kept, left = [seed], np.arange(len(joined)) != seed
        while (pulls := view.scaled[kept].sum(axis=0) * left).any():
            afford()
            new = int(pulls.argmax())
            left &= ~(joined[new] & joined[[i for i in kept if joined[new, i]]].any(axis=0))
            left[new] = False
            kept.append(new)
        yield sorted(kept)


def _negative_direction(view: FloatMatrix, rule: str) -> Witness | None:
    if not view.values.size:
        return None
    diagonal = view.values.diagonal()
    sizes = np.where(diagonal > 0, diagonal, view.values.max(axis=1) + np.finfo(float).tiny)
    scales = 1 / np.sqrt(np.full(len(sizes), view.peak) if view.noise else sizes)
    M = view.values if rule == "indefinite" else 2 * np.diag(diagonal) - view.values
    eigenvalues, vectors = np.linalg.eigh(M * scales[:, None] * scales)
    if not eigenvalues[0] < -max(view.noise, 1e-13) * eigenvalues[-1]:
        return None
    return view.witness(rule, 0, vector=shortened(vectors[:, 0] * scales, 12))
