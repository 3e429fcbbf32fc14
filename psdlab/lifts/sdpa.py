"""A linear objective over a lift, as a sparse SDPA file.

The file asks for the largest tr(F_0 Z) with tr(F_i Z) = c_i and Z PSD. Z holds the blocks of Y, and
last a diagonal block u of nonnegative numbers. SDPA has no free variables and no constant term, so
u_1 is held at 1, and x = P u for a matrix P that the file's comments spell out.
"""

from collections.abc import Iterator

import numpy as np
import scipy.linalg
import scipy.optimize

from psdlab.lifts.numeric import NumericLift

_NEGLIGIBLE = 1e-11  # against the largest pivot, below which an equation depends on the others
_NOISE = 1e-15  # against the largest entry of a constraint


def sdpa_text(lift: NumericLift, objective: np.ndarray) -> str:
    P = _coordinates(lift)
    affine = np.vstack([np.eye(1, P.shape[1]), P])  # from u to (1, x)
    # Each F_i is a row of numbers, whose places in Z are listed in `places`.
    blocks = [_real_block(lift.A[:, span, span]) for span in lift.spans]
    sizes = [*(block.shape[1] for block in blocks), -P.shape[1]]
    places = list(_places(sizes))
    traces = np.hstack([block[:, *np.triu_indices(block.shape[1])] for block in blocks])
    rows = np.block(
        [
            [traces, -lift.inequalities @ affine],
            [np.zeros((len(lift.equations), traces.shape[1])), lift.equations @ affine],
        ]
    )
    before_u = np.zeros(traces.shape[1])
    goal, unit = (np.concatenate([before_u, row]) for row in (objective @ P, affine[0]))
    constraints = [unit, *_independent(rows)]
    lines = [
        *_comments(lift, objective, P),
        str(len(constraints)),
        str(len(sizes)),
        " ".join(map(str, sizes)),
        " ".join(["1"] + ["0"] * (len(constraints) - 1)),
    ]
    for number, row in enumerate([goal, *constraints]):
        lines += [f"{number} {places[at]} {float(row[at])!r}" for at in np.flatnonzero(row)]
    return "\n".join(lines) + "\n"


def _coordinates(lift: NumericLift) -> np.ndarray:
    """P. Each coordinate counts up from below the set, or else is a difference of two numbers."""
    dimension = lift.vertices.shape[1]
    extents = np.ptp(lift.vertices, axis=0)
    units = np.where(extents > 0, extents, extents.max() or 1.0)
    centre = lift.vertices.mean(axis=0)
    # The linear programs see the points at their own size, around the origin.
    moved = np.block([[1, np.zeros(dimension)], [centre[:, None], np.diag(units)]])
    inequalities, equations = lift.inequalities @ moved, lift.equations @ moved
    origin, steps = centre.copy(), []
    for i, axis in enumerate(np.eye(dimension)):
        lowest = scipy.optimize.linprog(
            axis,
            A_ub=-inequalities[:, 1:],
            b_ub=inequalities[:, 0],
            A_eq=equations[:, 1:],
            b_eq=-equations[:, 0],
            bounds=(None, None),
        )
        steps.append(units[i] * axis)
        if lowest.success:
            origin[i] += units[i] * (lowest.fun - 1)
        else:
            steps.append(-units[i] * axis)
    return np.column_stack([origin, *steps])


def _real_block(A: np.ndarray) -> np.ndarray:
    """A Hermitian Y = R + iS is PSD exactly if [[R, -S], [S, R]] is. Traces are kept."""
    if not np.iscomplexobj(A) or A.shape[1] == 1:
        return A.real
    return np.block([[A.real, -A.imag], [A.imag, A.real]]) / 2


def _places(sizes: list[int]) -> Iterator[str]:
    """Block, row and column of each entry on or above a diagonal. A negative size is diagonal."""
    for block, size in enumerate(sizes, 1):
        rows, columns = np.triu_indices(size) if size > 0 else np.diag_indices(-size)
        yield from (f"{block} {u + 1} {v + 1}" for u, v in zip(rows, columns, strict=True))


def _independent(rows: np.ndarray) -> np.ndarray:
    """Scaled rows that span the rest, since solvers fail on dependent equations."""
    rows = rows[rows.any(axis=1)]
    rows = rows / abs(rows).max(axis=1, keepdims=True)
    triangle, order = scipy.linalg.qr(rows.T, mode="r", pivoting=True)
    pivots = abs(triangle.diagonal())
    kept = rows[np.sort(order[: np.count_nonzero(pivots > _NEGLIGIBLE * pivots[0])])]
    return np.where(abs(kept) > _NOISE, kept, 0.0)


def _comments(lift: NumericLift, objective: np.ndarray, P: np.ndarray) -> Iterator[str]:
    yield f"* A lift of size {sum(lift.blocks)} from psdlab, rounded to doubles and rescaled."
    yield "* The largest tr(F0 Z), with tr(Fi Z) = ci and Z PSD, is the largest objective . x."
    yield "* The last block of Z is diag(u1, u2, ...), and u1 = 1."
    for i, row in enumerate(P.tolist()):
        terms = "".join(f" {step:+} u{at}" for at, step in enumerate(row[1:], 2) if step)
        yield f"* x{i} = {row[0]}{terms}, with {float(objective[i])} in the objective"
