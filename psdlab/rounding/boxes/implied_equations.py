"""Choose a block of equations that the others imply, for the checker to confirm.

Each linear relation among the A_i, with each among the B_j, makes one equation dependent.
"""

import numpy as np
import scipy.linalg

from psdlab.checker.statement import Block
from psdlab.factorization.fit import flatten, grams
from psdlab.rounding.systems.factor_equations import FactorEquations

_DEPENDENT = 1e-8
_WELL_CONDITIONED = 1e-5


def implied_block(model: FactorEquations) -> Block:
    """As many rows and columns as there are relations, where X is positive; or else none."""
    if model.symmetric:
        return (), ()
    factors = flatten(grams(model.roots()))
    of_rows, of_columns = (
        scipy.linalg.null_space(factors[side].T, _DEPENDENT) for side in model.sides
    )
    if not (of_rows.size and of_columns.size):
        return (), ()
    positive = model.X > 0
    if block := _positive_block(of_rows, of_columns, positive):
        return block
    columns, rows = _positive_block(of_columns, of_rows, positive.T) or ((), ())
    return rows, columns


def _positive_block(first: np.ndarray, second: np.ndarray, positive: np.ndarray) -> Block | None:
    rows = _determined(first)
    columns = _determined(second * np.all(positive[list(rows), :, None], axis=0))
    return (rows, columns) if rows and columns else None


def _determined(relations: np.ndarray) -> tuple[int, ...]:
    """Factors that the relations, one in each column, can be solved for."""
    R, order = scipy.linalg.qr(relations.T, mode="r", pivoting=True)
    is_solvable = np.abs(R.diagonal()).min() > _WELL_CONDITIONED
    return tuple(sorted(order[: len(R)].tolist())) if is_solvable else ()
