"""The shortest certificate so far. Nothing enters that the checker has not accepted."""

import math
from collections.abc import Callable, Collection

from psdlab.checker.numbers.limits import afford
from psdlab.proofs import Certificate, verify
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.shortening.rewriting import respelled
from psdlab.support.deadline import Deadline

Listener = Callable[[str | Certificate], None]
_SECONDS_FOR_SHORTER_TEXT = 5  # Text that takes longer to check is not worth its few characters.


class Shortlist:
    """Tells the listener of each new best. Only what is shorter than `score` can become that."""

    def __init__(self, deadline: Deadline, listener: Listener, score: float = math.inf) -> None:
        self.best: Certificate | None = None
        self.score = score  # the best one's length, over its favour
        self.say = listener
        self.amend: Callable[[Certificate], Certificate] | None = None  # for each candidate
        self._deadline = deadline

    @property
    def has_any(self) -> bool:
        return self.score < math.inf

    def offer(
        self, candidate: Certificate, favour: float = 1, verbatim: Collection[str] = ()
    ) -> None:
        """Keep an exact candidate, in its shortest text, if that is shorter than the best.

        It may be `favour` times as long as a rival. The texts in `verbatim` keep their form.
        """
        candidate, tried = self.amend(candidate) if self.amend else candidate, []
        for care in range(3):
            try:
                shorter = respelled(candidate, care, verbatim)
            except (ValueError, RecursionError):  # The new text may pass a limit of the grammar.
                afford()
                continue
            if min(shorter.length, candidate.length) / favour >= self.score:
                return
            if shorter.length < candidate.length and shorter.to_document() not in tried:
                tried.append(shorter.to_document())
                seconds = min(_SECONDS_FOR_SHORTER_TEXT * (1 + care**3), self._deadline.remaining)
                if verify(shorter, time_limit=seconds).ok:
                    self.keep(shorter, favour)
                    return
        if candidate.length / favour < self.score:
            self.keep(self.checked(candidate), favour)

    def checked(self, candidate: Certificate) -> Certificate:
        report = verify(candidate, time_limit=self._deadline.remaining)
        if not report.ok:
            raise CertificationError(f"the checker said: {report.failures[0].message}", "checking")
        return candidate

    def keep(self, accepted: Certificate, favour: float = 1) -> None:
        self.best, self.score = accepted, accepted.length / favour
        self.say(accepted)
