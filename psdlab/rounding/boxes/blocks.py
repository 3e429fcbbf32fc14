"""A box knows no equations for blocks. It has them when each column of a root lies in one block."""

import numpy as np

from psdlab.rounding.errors import CertificationError
from psdlab.rounding.pipeline import newton
from psdlab.rounding.systems.factor_equations import FactorEquations
from psdlab.rounding.systems.relations import Relation, Relations

_VANISHING = 1e-5  # the length of a column, relative to the longest of its factor


def with_columns_in_blocks(model: FactorEquations, block_of: tuple[int, ...]) -> FactorEquations:
    """The same solution in root form, with fixed zeros in place of the blocks' relations."""
    if not block_of[-1]:
        return model
    blocks, roots = np.array(block_of), model.roots()
    for factor in set(range(len(roots))) - model.locked:
        roots[factor] = _split(roots[factor], blocks)
    result = FactorEquations(model.X, roots, model.symmetric)
    result.locked = model.locked
    result.pins = {at: value for at, value in model.pins.items() if at[0] in model.locked}
    for factor, root in enumerate(roots):
        free = result.free[factor, : model.k, : root.shape[1]]
        if factor in model.locked:
            free &= model.free[factor, : model.k, : root.shape[1]]
        outside = np.zeros(result.x.shape, bool)
        homes = blocks[abs(root).argmax(axis=0)] if root.size else blocks[:0]
        outside[factor, : model.k, : root.shape[1]][blocks[:, None] != homes] = True
        result.fix_at_zero(outside)

    def is_of_blocks(relation: Relation) -> bool:
        (_, at), *others = relation.terms
        return not (others or at.of_root) and block_of[at.row] != block_of[at.column]

    kept = [relation for relation in model.relations.relations if not is_of_blocks(relation)]
    result.relations = Relations(kept, model.parts)
    if not newton.solve(result):
        raise CertificationError("the solution was lost when its roots were split", "enclosing")
    return result


def _split(root: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    columns, size = [root[:, :0]], np.linalg.norm(root)
    for block in np.unique(blocks) if size else ():
        inside = (blocks == block)[:, None]
        left, lengths, _ = np.linalg.svd(root * inside, full_matrices=False)
        columns.append((left * lengths * inside)[:, lengths > _VANISHING * size])
    return np.hstack(columns)
