"""Finding bounds on ranks. Nothing here is trusted: each bound goes to the checker."""

from psdlab.proofs.bounds import RankAnswer
from psdlab.ranks.exhaustion.raising import plan_exhaustion
from psdlab.ranks.rank_functions import cpsd_rank, psd_rank, sqrt_rank

__all__ = ["RankAnswer", "cpsd_rank", "plan_exhaustion", "psd_rank", "sqrt_rank"]
