"""Bounds on ranks, the witnesses of the lower ones, and their exact replay."""

from psdlab.checker.bounds.saved_matrix import Entries
from psdlab.checker.bounds.witness import Witness
from psdlab.proofs.bounds.answer import Evidence, RankAnswer
from psdlab.proofs.bounds.check import check_answer

__all__ = ["Entries", "Evidence", "RankAnswer", "Witness", "check_answer"]
