"""The table of strategies that `psd_rank` runs on a family, and the call that runs it."""

from psdlab import engine
from psdlab.engine import FIRST, Effort, Strategy
from psdlab.matrices import ParametricMatrix
from psdlab.proofs.parametric.family_answer import ParametricRankAnswer
from psdlab.ranks.parametric import (
    ellipses,
    low_rank,
    rational_roots,
    sampled_witnesses,
    shared_side,
    special_points,
)
from psdlab.ranks.parametric.assembly import answer_document
from psdlab.ranks.parametric.family_question import FamilyQuestion, is_open
from psdlab.support.arguments import whole_number
from psdlab.support.status import ProgressOption, reporting
from psdlab.support.work import SECOND

STRATEGIES = (
    # name, accepts, run, weight, delay, most work
    Strategy("special points", special_points.is_unexamined, special_points.find, FIRST),
    Strategy("quick bounds", is_open, sampled_witnesses.quick, FIRST, 0, 2 * SECOND),
    Strategy("low rank", low_rank.accepts, low_rank.diagonal_formulas, FIRST, 0, 5 * SECOND),
    Strategy("signs", sampled_witnesses.may_force_signs, sampled_witnesses.forced_signs, FIRST),
    Strategy("ellipses", ellipses.accepts, ellipses.of_the_whole, FIRST, 0, 10 * SECOND),
    Strategy("block ellipses", ellipses.accepts_a_block, ellipses.of_a_block, FIRST, 0, 5 * SECOND),
    Strategy("deep bounds", is_open, sampled_witnesses.deep, 20, 0, 5 * SECOND),
    Strategy("rational roots", rational_roots.accepts, rational_roots.search, 10, 0.05 * SECOND),
    Strategy("shared side", shared_side.accepts, shared_side.search, 1, 0.1 * SECOND),
)

# These run when the others have ended, even if that was for lack of effort.
LAST_STRATEGIES = (
    Strategy("points", special_points.has_open_point, special_points.settle),
    Strategy("shortening", shared_side.has_long_formulas, shared_side.shorten),
)
_LAST_WORK = 20 * SECOND


def ask_about_family(
    X: ParametricMatrix, effort: Effort, field: str, seed: int, progress: ProgressOption
) -> ParametricRankAnswer:
    if field not in ("real", "complex"):
        raise ValueError(f"the field must be 'real' or 'complex', not {str(field)[:40]!r}")
    if not any(map(any, X.content.rows)):
        raise ValueError(f"every entry is zero for all {X.parameter}, so the rank is 0")
    seed = whole_number("seed", seed)
    with reporting(progress) as say:
        question = FamilyQuestion(X, field, effort, say)
        try:
            ending = engine.run(STRATEGIES, question, seed, effort)
            last = engine.run(LAST_STRATEGIES, question, seed, effort.further(_LAST_WORK))
            ending = ending if last == "done" else last
        except KeyboardInterrupt:
            ending = "stop"
        say("checking all pieces together")
        how = {"ended_by": ending, "effort": None if effort.is_endless else effort.multiple}
        answer = ParametricRankAnswer.from_document(answer_document(question) | how)
        answer.check(None)
    return answer
