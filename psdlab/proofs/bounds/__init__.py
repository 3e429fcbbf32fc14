"""Bounds on ranks, the witnesses of the lower ones, and their exact replay."""

from psdlab.proofs.bounds.answer import Evidence, RankAnswer
from psdlab.proofs.bounds.check import check_answer
from psdlab.proofs.bounds.entries import Entries
from psdlab.proofs.bounds.witness import Witness

__all__ = ["Entries", "Evidence", "RankAnswer", "Witness", "check_answer"]
