"""The table of strategies that the three rank functions run, with their weights and limits.

A strategy is a file with a test of whether it accepts a `RankQuestion`, and a generator that
offers witnesses or certificates to that question. `engine.Strategy` explains the columns.
"""

from psdlab import engine
from psdlab.engine import FIRST, Ending, Strategy
from psdlab.ranks import rounded_decimals
from psdlab.ranks.exhaustion import raising
from psdlab.ranks.lower import moment_sdp, quick, recursion
from psdlab.ranks.question import RankQuestion, Table, is_open
from psdlab.ranks.upper import (
    covariant,
    direct,
    fits,
    folding,
    parts,
    shortening,
    signs,
    submatrices,
    symmetric,
    theta_body,
)
from psdlab.support.work import SECOND

USUAL_WORK = 30 * SECOND  # of a whole call. Most end sooner, when each strategy has had its fill.

STRATEGIES: Table = (
    # name, accepts, run, weight, delay, most work
    Strategy("known", submatrices.has_known, submatrices.from_known, FIRST, 0, 2 * SECOND),
    Strategy("quick bounds", is_open, quick.bounds, FIRST),
    Strategy("constructions", direct.accepts, direct.construct, FIRST),
    Strategy("lucky root", signs.may_be_lucky, signs.at_the_lower_bound, FIRST),
    Strategy("shortening", shortening.is_due, shortening.shorten, FIRST),
    Strategy("deep bounds", is_open, recursion.deep_bounds, 20, 0, 10 * SECOND),
    Strategy("signs", signs.is_for_sqrt_rank, signs.size_by_size, 10, 0.1 * SECOND),
    Strategy("parts", parts.accepts, parts.from_parts, 10, 0.1 * SECOND),
    Strategy("theta body", theta_body.accepts, theta_body.bounds, 10, 0.1 * SECOND, 3 * SECOND),
    Strategy("forced signs", recursion.is_at_the_rank, recursion.by_all_signs, 1, SECOND),
    Strategy("shift and clock", covariant.accepts, covariant.bounds, 4, 0.1 * SECOND, 10 * SECOND),
    Strategy("moments", moment_sdp.accepts, moment_sdp.bound, 1, 0.1 * SECOND),
    Strategy("rigid", symmetric.accepts, symmetric.rigid, 4, 0.1 * SECOND, 10 * SECOND),
    Strategy("fits", is_open, fits.search, 2, 0.5 * SECOND, 20 * SECOND),
    Strategy("square roots", signs.is_for_psd_rank, signs.of_any_size, 1, 0.5 * SECOND, SECOND),
    Strategy("orbits", symmetric.accepts, symmetric.searched, 0.5, SECOND, 1.5 * SECOND),
    Strategy("exhaustion", raising.accepts, raising.short_exhaustions, 1, 2 * SECOND, SECOND),
    Strategy("subgroups", symmetric.accepts, symmetric.of_subgroups, 1, 2 * SECOND, 1.5 * SECOND),
    Strategy("folding", folding.accepts, folding.folded_boxes, 0.5, 2 * SECOND, 2 * SECOND),
    Strategy("rounded decimals", rounded_decimals.accepts, rounded_decimals.warn, 1, SECOND),
)

# These run when the others have ended, even if that was for lack of effort.
LAST_STRATEGIES: Table = (
    Strategy("count", direct.lacks_certificate, direct.certify_count, FIRST),
    Strategy("rounded decimals", rounded_decimals.accepts, rounded_decimals.warn, FIRST),
    Strategy("shortening", shortening.accepts, shortening.shorten, FIRST),
)


def narrow(question: RankQuestion, seed: int, last: Table = LAST_STRATEGIES) -> Ending:
    """Bring the bounds together by the question's strategies, and then tidy the answer."""
    return engine.run_and_finish(question.table, last, USUAL_WORK, question, seed, question.effort)
