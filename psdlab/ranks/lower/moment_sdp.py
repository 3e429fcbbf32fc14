"""The tracial moment SDP of level 2, on a few lines. Its rounded dual is the witness."""

import contextlib
import math
import warnings

import numpy as np
import scipy.sparse

from psdlab.checker.bounds.replay import Replay
from psdlab.checker.bounds.trace_inequality import Traces, Word, least_form
from psdlab.engine import Steps
from psdlab.proofs.bounds import RankAnswer, Witness
from psdlab.ranks.float_matrix import FloatMatrix, shortened
from psdlab.ranks.lower.minors import ANALYSED_SIDE, principal
from psdlab.ranks.lower.quantum import maxima_by_rows
from psdlab.ranks.question import RankQuestion
from psdlab.support import isolation
from psdlab.support.blas import one_blas_thread
from psdlab.support.work import SECOND

_WORK, _WORK_BEFORE_FOR_PSD = 4 * SECOND, 25 * SECOND
_MARGIN, _PRICE = 1e-3, 1e3
_SIDES = {True: 7, False: 4}  # with and without A_i = B_i; each gives a block of order 57 at most


def accepts(question: RankQuestion) -> bool:
    """For the PSD rank it is slow and seldom helps, so it waits for a larger effort."""
    answer, effort = question.answer, question.effort
    if not question.is_open or question.is_part or question.tolerance is not None:
        return False
    if answer.numerical_upper == answer.lower:  # A fit shows that the bound cannot rise.
        return False
    is_late = effort.spent > _WORK_BEFORE_FOR_PSD and (effort.is_endless or effort.multiple > 1)
    return answer.quantity == "cpsd" or (answer.quantity == "psd" and is_late)


def bound(question: RankQuestion, rng: np.random.Generator) -> Steps:
    """The strategy. The SDP solver ignores Ctrl-C, so it runs in a child process."""
    answer = question.answer
    is_symmetric = answer.quantity == "cpsd"
    part = small_part(question.view, is_symmetric)
    if answer.lower >= min(part.shape) - (0 if is_symmetric else 1):
        return
    question.say("solving the moment SDP")
    deadline = question.effort.deadline
    with contextlib.suppress(isolation.Interrupted):
        witness = isolation.run_isolated(_in_child, answer, part, deadline=deadline)
        question.offer_witness(witness)
    yield _WORK * (sum(part.shape) / 14) ** 4 if is_symmetric else _WORK


def _in_child(answer: RankAnswer, view: FloatMatrix, report: object) -> Witness | None:
    with one_blas_thread():
        return moment_witness(answer, view)


def small_part(view: FloatMatrix, symmetric: bool) -> FloatMatrix:
    """As many well-conditioned lines as the SDP can take."""
    side = _SIDES[symmetric]
    view = view.sample(ANALYSED_SIDE) if not symmetric else principal(view)
    rows, columns = view.basis(side)
    if symmetric:
        kept = np.sort([j for j in columns if view.positive[j, j]][:side]).astype(int)
        return view.part(kept, kept)
    return view.part(rows[:side], columns[:side]).trimmed()


def moment_witness(answer: RankAnswer, view: FloatMatrix) -> Witness | None:
    """The bound for a small view. The rows get the weights that serve the rule `maxima` best."""
    import cvxpy as cp

    weights = () if answer.quantity == "cpsd" else maxima_by_rows(view)[1]
    replay = Replay(answer.entries, answer.quantity, answer.field)
    traces = Traces(replay, view.witness("moments", 0, row_weights=weights))
    unknowns: dict[Word, int] = {(): 0}
    forms = [_linear_form(traces, block, unknowns) for block in traces.blocks()]
    # The slack, at a price, keeps the dual finite where no size fits at all.
    moments, slack, constraints = cp.Variable(len(unknowns)), cp.Variable(nonneg=True), []
    for fixed, triples in forms:
        values, places, words = np.array(triples).reshape(-1, 3).T
        at, shape = (places.astype(int), words.astype(int)), (fixed.size, len(unknowns))
        G = cp.reshape(scipy.sparse.csr_array((values, at), shape) @ moments, fixed.shape, "C")
        constraints.append(G + fixed + slack * np.eye(len(fixed)) >> 0)
    problem = cp.Problem(cp.Minimize(moments[0] + _PRICE * slack), constraints)
    try:
        with warnings.catch_warnings(action="ignore"):  # The checker judges the accuracy.
            problem.solve(
                cp.CLARABEL,
                max_threads=1,
                tol_gap_rel=1e-5,
                tol_gap_abs=1e-5,
                **_keeping_a_stalled_solution(),
            )
    except cp.SolverError:
        return None
    if moments.value is None:
        return None
    roots = []
    for constraint in constraints:
        eigenvalues, vectors = np.linalg.eigh(constraint.dual_value)
        roots.append((vectors * np.sqrt(np.maximum(eigenvalues, 0))).T.round(10).ravel())
    bound = min(math.ceil(problem.value - _MARGIN), *view.shape)
    return view.witness(
        "moments", bound, row_weights=weights, vector=shortened(np.concatenate(roots), 12)
    )


def _keeping_a_stalled_solution() -> dict[str, bool]:
    """The option for that. Older versions of CVXPY lack it, and refuse what they do not know."""
    from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL

    return {"accept_unknown": True} if hasattr(CLARABEL, "ACCEPT_UNKNOWN") else {}


def _linear_form(
    traces: Traces, block: list, unknowns: dict[Word, int]
) -> tuple[np.ndarray, list[tuple[float, int, int]]]:
    """A block's constant part, and its (coefficient, place, unknown) triples."""
    fixed, triples = np.zeros((len(block), len(block))), []
    for place, entry in enumerate(x for row in block for x in row):
        for c, word in entry:
            word = least_form(word)
            if (value := traces.value(word)) is None:
                triples.append((float(c), place, unknowns.setdefault(word, len(unknowns))))
            else:
                fixed.flat[place] += float(c * value)
    return fixed, triples
