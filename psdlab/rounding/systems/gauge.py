"""Choose a basis in which the factors of one side are sparse."""

import itertools

import numpy as np
import scipy.linalg

from psdlab.algebraic import Number
from psdlab.rounding.systems import factor_moves
from psdlab.rounding.systems.block_gauge import aligned_in_blocks
from psdlab.rounding.systems.factor_equations import FactorEquations
from psdlab.support.accuracy import ZERO_IN_FLOATS

_INDEPENDENT = 0.1  # the least sine of the angle between a basis vector and the earlier ones
_LEAST_RATIO = 0.1


def aligned(
    model: FactorEquations, side: int, rng: np.random.Generator, tries: int = 8
) -> FactorEquations:
    """The same solution, with k columns of that side's thinnest factors along the axes.

    Of several bases it keeps the one with the most zeros. Symmetric factors allow only
    orthogonal bases, which make those columns triangular.
    """
    if model.has_fixed_basis:
        return aligned_in_blocks(model, side, rng, tries)
    model = factor_moves.balanced(model)
    roots = [model.root(factor) for factor in model.sides[side]]
    bases = [_basis(roots, rng) for _ in range(tries)]
    if model.symmetric:
        bases = [np.eye(model.k), *(np.linalg.qr(basis)[0] for basis in bases)]
    columns = np.hstack(roots)

    def merit(basis: np.ndarray) -> float:
        zeros = np.count_nonzero(np.abs(np.linalg.solve(basis, columns)) < ZERO_IN_FLOATS)
        return zeros - np.log(np.linalg.cond(basis))

    basis = max(bases, key=merit)
    return factor_moves.transformed(model, np.linalg.inv(basis).conj().T if side else basis)


def _basis(roots: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    k = len(roots[0])
    basis = np.zeros((k, 0), roots[0].dtype)
    order = sorted(rng.permutation(len(roots)), key=lambda factor: roots[factor].shape[1])
    least = 1e-3 * max(map(np.linalg.norm, roots))
    for root in (roots[factor] for factor in order if np.linalg.norm(roots[factor]) > least):
        if basis.shape[1] == k:
            return basis
        earlier = np.linalg.qr(basis)[0]
        _, heights, turn = np.linalg.svd(root - earlier @ (earlier.conj().T @ root), False)
        is_new = heights > _INDEPENDENT * np.linalg.norm(root, 2)
        basis = np.hstack([basis, (root @ turn.conj().T)[:, is_new]])
    rest = scipy.linalg.null_space(basis.conj().T) if basis.size else np.eye(k)
    return np.hstack([basis, rest])


def with_unit_ratios(model: FactorEquations, side: int) -> FactorEquations:
    """Spend the scaling of the axes on pins of 1 in a model in echelon form that has only zeros.

    Scaling axis p changes each ratio between row p and a pivot row, so a spanning tree of such
    ratios can be set to 1. Setting lengths to 1 instead would bring in square roots.
    """
    if any(model.pins.values()) or model.has_fixed_basis or model.symmetric:
        return model
    k, U = model.k, model.entries[:, : model.k]
    pivots = ((U == 1) & ~model.free[:, :k, :, 0]).argmax(axis=1)
    is_ratio = model.free[:, :k, :, 0] & (np.abs(U) > _LEAST_RATIO)
    ratios = [tuple(at) for at in np.argwhere(is_ratio).tolist() if at[0] in model.sides[side]]
    axes, tree, chosen = np.ones(k, U.dtype), np.arange(k), []
    for factor, p, h in sorted(
        ratios, key=lambda at: model.ranks[at[0]] - min(abs(U[at]), 1 / abs(U[at]))
    ):
        q = pivots[factor, h]
        if tree[p] != tree[q]:
            ratio = U[factor, p, h] * axes[p] / axes[q]
            axes[tree == tree[p]] /= ratio if model.parts == 2 else abs(ratio)
            tree[tree == tree[p]] = tree[q]
            chosen.append((factor, p, h))
    result = model.copy()
    for factor in range(len(U)):
        scales = axes if factor in model.sides[side] else 1 / axes.conj()
        on_pivots = scales[pivots[factor]]
        result.entries[factor, :k] *= scales[:, None] / on_pivots
        result.entries[factor, k:] *= on_pivots[:, None] * on_pivots.conj()
    result.x[~model.free] = model.x[~model.free]
    for at, part in itertools.product(chosen, range(model.parts)):
        result.pin((*at, part), Number(round(result.x[(*at, part)])))
    return result


def triangular(model: FactorEquations, flatness: float = np.inf) -> FactorEquations:
    """The same solution in root form, with the columns that hold no pin or tie in echelon shape.

    It turns only the factors that are at least that flat. What vanishes becomes a last column.
    """
    result = model.copy()
    for factor in np.flatnonzero(model.flatness() < flatness).tolist():
        rank = model.ranks[factor]
        unpinned = np.flatnonzero(model.free[factor, : model.k, :rank].all(axis=(0, 2)))
        columns = [h for h in unpinned if (factor, h) not in model.relations.tied_columns]
        block = model.root(factor)[:, columns]
        if block.size:
            R, order = scipy.linalg.qr(block.conj().T, mode="r", pivoting=True)
            R[: model.k] *= np.where(R.diagonal().real < 0, -1, 1)[:, None]
            result.entries[factor][np.ix_(order, columns)] = R.conj().T
    return result
