"""What a user has proved before, and gives to a rank function as `known`."""

from collections.abc import Iterable, Sequence

from psdlab.proofs import Certificate
from psdlab.proofs.bounds import Entries, RankAnswer
from psdlab.ranks.question import RankQuestion
from psdlab.support.notices import notify

Known = Certificate | RankAnswer


def as_list(known: Known | Iterable[Known]) -> list[Known]:
    items = list(known) if isinstance(known, list | tuple) else [known]
    for item in items:
        if not isinstance(item, Known):
            kind = type(item).__name__
            raise ValueError(f"known must hold certificates or rank answers, not a {kind}")
    return items  # type: ignore[return-value]


def certificates_in(known: Sequence[Known]) -> list[Certificate]:
    """The smallest first."""
    found = (item.certificate if isinstance(item, RankAnswer) else item for item in known)
    return sorted((c for c in found if c is not None), key=lambda c: c.size)


def go_on_from(known: Sequence[Known], question: RankQuestion) -> int:
    """Take over the proofs and the evidence of answers to this very question. Count their tries."""
    tries = 0
    for earlier in known:
        if not (isinstance(earlier, RankAnswer) and _is_same_question(earlier, question.answer)):
            continue
        question.offer_witness(earlier.witness)
        if question.answer.lower < earlier.lower:
            notify(
                f"the known lower bound {earlier.lower} was not taken over, as the checker did not "
                "prove it here; psdlab.verify says why"
            )
        question.offer_certificate(earlier.certificate)
        for found in earlier.evidence:
            question.add_evidence(found)
            tries += found.tries
    return tries


def _is_same_question(first: RankAnswer, second: RankAnswer) -> bool:
    if (first.quantity, first.field) != (second.quantity, second.field):
        return False
    return _are_equal(first.entries, second.entries) and _are_equal(
        first.tolerance, second.tolerance
    )


def _are_equal(first: Entries | None, second: Entries | None) -> bool:
    """As floats. The checker compares exactly whatever is taken over."""
    if first is None or second is None:
        return first is second
    return first.shape == second.shape and abs(first.X.values - second.X.values).max() == 0
