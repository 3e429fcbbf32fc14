"""Rank answers: bounds on a rank, with the witness and the certificate behind them."""

from psdlab.checker.bounds.witness import Witness
from psdlab.proofs.bounds.answer import Evidence, RankAnswer
from psdlab.proofs.bounds.answer_matrix import Entries

__all__ = ["Entries", "Evidence", "RankAnswer", "Witness"]
