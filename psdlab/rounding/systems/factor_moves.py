"""Moves that change a model's shape: its basis, its factors' ranks, and its form."""

import numpy as np
import scipy.linalg

from psdlab.rounding.pipeline import newton
from psdlab.rounding.systems.factor_equations import FactorEquations
from psdlab.support.accuracy import ZERO_IN_SOLUTION
from psdlab.support.work import MILLISECOND, charge

FLAT = 1e-5  # An eigenvalue this far below a factor's greatest is taken to be on its way to 0.


def lower_side(model: FactorEquations) -> int:
    """0 or 1: the side whose factors have the lower ranks."""
    rows, columns = (model.ranks[side].mean() for side in model.sides)
    return int(columns < rows)


def _loose(model: FactorEquations) -> list[int]:
    return [factor for factor in range(len(model.x)) if factor not in model.locked]


def _principal(root: np.ndarray) -> np.ndarray:
    """The same Gram matrix from orthogonal columns, the longest first."""
    left, lengths, _ = np.linalg.svd(root, full_matrices=False)
    return left * lengths


def set_root(model: FactorEquations, factor: int, root: np.ndarray) -> None:
    """Replace a factor, in the model's form. Its rows that were fixed at zero stay so."""
    charge(MILLISECOND / 5)
    k = model.k
    zero_rows = ~(model.free[factor, :k].any(axis=(1, 2)) | model.x[factor, :k].any(axis=(1, 2)))
    if model.in_echelon_form and root.size:
        span = np.linalg.qr(root)[0]
        pivots = np.sort(scipy.linalg.qr(span.T, pivoting=True)[2][: root.shape[1]])
        U = span @ np.linalg.inv(span[pivots])
        U[pivots] = np.eye(len(pivots))
        model.set_factor(factor, U, root[pivots] @ root[pivots].conj().T)
        model.free[factor, pivots] = False
    else:
        model.set_factor(factor, root)
    rows = np.flatnonzero(zero_rows)
    model.x[factor, rows], model.free[factor, rows] = 0, False


def to_echelon_form(model: FactorEquations) -> FactorEquations:
    result = model.copy()
    result.in_echelon_form = True
    for factor in _loose(model):
        set_root(result, factor, model.root(factor))
    return result


def without_flat_directions(model: FactorEquations, flat: float = FLAT) -> FactorEquations | None:
    """The model without the directions in which factors vanish, or None if there are none."""
    factors = [f for f in np.flatnonzero(model.flatness() < flat).tolist() if f not in model.locked]
    if not factors:
        return None
    result = model.copy()
    for factor in factors:
        root = _principal(model.root(factor))
        lengths = np.linalg.norm(root, axis=0)
        set_root(result, factor, root[:, lengths**2 > flat * lengths[0] ** 2])
    return result


def with_zeros(model: FactorEquations, size: float = ZERO_IN_SOLUTION) -> FactorEquations:
    """The model with its coordinates of at most that size fixed at zero."""
    result = model.copy()
    result.fix_at_zero(np.abs(model.x) <= size)
    return result


def settled(model: FactorEquations) -> FactorEquations | None:
    """A nearby solution at which no factor is losing rank, or None.

    A vanishing column makes a double root, where floats give only half of their digits.
    """
    model = model.copy()
    is_solved = newton.solve(model, steps=60, stall=0.9)
    for flat in (1e-10, 1e-7, FLAT, 1e-3):
        if is_solved and flat > FLAT:
            break
        trimmed = without_flat_directions(model, flat)
        if trimmed and newton.solve(trimmed, steps=60, stall=0.9):
            model, is_solved = trimmed, True
    if model.has_fixed_basis and (snapped := snapped_to_zero(model, 1e-5)):
        return snapped
    return model if is_solved else None


def snapped_to_zero(model: FactorEquations, size: float) -> FactorEquations | None:
    """A solution with as many of the coordinates below that size at zero as can be, or None."""
    while size >= ZERO_IN_SOLUTION:
        snapped = with_zeros(model, size)
        if newton.solve(snapped, steps=40):
            return snapped
        size /= 30
    snapped = model.copy()
    return snapped if newton.solve(snapped) else None


def snapped_if_flat(model: FactorEquations) -> FactorEquations:
    """The solution with its vanishing columns at zero, where it would have a double root."""
    is_flat = (model.flatness() < FLAT) & (model.flatness() > 1e-20)
    return (is_flat.any() and snapped_to_zero(model, FLAT**0.5)) or model


def narrowed(model: FactorEquations, factors: list[int], failures: int = 6) -> FactorEquations:
    """Lower the ranks of these factors, flattest first, until several have refused."""
    open_factors = set(factors) - model.locked
    while failures and (choice := [f for f in sorted(open_factors) if model.ranks[f] > 1]):
        factor = min(choice, key=model.flatness().__getitem__)
        trial = model.copy()
        set_root(trial, factor, _principal(model.root(factor))[:, :-1])
        newton.solve(trial, stall=0.8)
        if newton.misfit(trial) < 1e-5 and (result := settled(trial)) and result.is_tame():
            model = result
        else:
            open_factors.remove(factor)
            failures -= 1
    return model


def widened(
    model: FactorEquations, sides: list[int], rng: np.random.Generator
) -> FactorEquations | None:
    """A solution whose factors on these sides are deep inside the faces that X's zeros allow.

    There the equations for one side are linear given the other, and have rational solutions.
    """
    roots = model.roots()
    for side in sides:
        for position, factor in enumerate(model.sides[side]):
            zeros = (model.X.T if side else model.X)[position] == 0
            if factor not in model.locked and not zeros.all():
                opposite = [roots[model.sides[1 - side][j]] for j in np.flatnonzero(zeros)]
                taken = np.hstack([roots[factor], *opposite]).conj().T
                room = scipy.linalg.null_space(taken, rcond=1e-6)
                size = np.linalg.norm(roots[factor]) * rng.uniform(0.1, 0.3)
                roots[factor] = np.hstack([roots[factor], size * room])
    result = _with_roots(model, roots)
    for _ in range(5):
        newton.solve(result, steps=6)
        for factor in _loose(result):
            left, lengths, _ = np.linalg.svd(result.root(factor), full_matrices=False)
            result.set_factor(factor, left * np.maximum(lengths, 0.3 * lengths.max(initial=0)))
    return settled(result)


def _with_roots(model: FactorEquations, roots: list[np.ndarray]) -> FactorEquations:
    """A model in root form with new factors, which keeps what is fixed in the locked ones."""
    result = FactorEquations(model.X, roots, model.symmetric)
    result.locked, result.relations = model.locked, model.relations
    for factor in model.locked:
        rank = model.ranks[factor]
        result.free[factor, : model.k, :rank] = model.free[factor, : model.k, :rank]
    result.pins = {where: value for where, value in model.pins.items() if where[0] in model.locked}
    return result


def shaken(model: FactorEquations, size: float, rng: np.random.Generator) -> FactorEquations | None:
    """Another solution, reached by a random step."""
    result = model.copy()
    values = result.x[result.free]
    result.x[result.free] += size * rng.normal(size=len(values)) * np.abs(values).mean()
    return settled(result)


def transformed(model: FactorEquations, basis: np.ndarray) -> FactorEquations:
    """The same solution in root form, with the rows' factors written in another basis."""
    inverse, dual = np.linalg.inv(basis), basis.conj().T
    roots = [(inverse if f < len(model.X) else dual) @ root for f, root in enumerate(model.roots())]
    return _with_roots(model, roots)


def balanced(model: FactorEquations) -> FactorEquations:
    """The same solution in the basis where both sides have one and the same sum."""
    if model.has_fixed_basis or model.symmetric:
        return model
    roots = model.roots()
    rows, columns = (np.hstack([roots[f] for f in side]) for side in model.sides)
    lower = np.linalg.cholesky(_padded_gram(rows))
    values, vectors = np.linalg.eigh(_padded_gram(lower.conj().T @ columns))
    return transformed(model, lower @ vectors * values**-0.25)


def _padded_gram(root: np.ndarray) -> np.ndarray:
    gram = root @ root.conj().T
    return gram + (1e-10 * np.trace(gram).real or 1) * np.eye(len(root))
