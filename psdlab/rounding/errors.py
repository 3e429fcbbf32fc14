"""How rounding fails."""

import contextlib
from collections import Counter
from collections.abc import Iterator

import numpy as np

from psdlab import algebraic
from psdlab.checker.numbers.limits import afford

_ADVICE = {
    "reading": "",
    "completing": "Give the missing entries, or try another seed in factorize",
    "solving": (
        "Run factorize for longer or with another seed, release some pins, or raise k. A small "
        "error does not show that an exact factorization exists"
    ),
    "pinning": "Try another seed, or release some pins",
    "refining": (
        "The solution is singular, or there is none nearby. Try snap_zeros, lower inner ranks, "
        "or another seed in factorize"
    ),
    "recognising": (
        'Try a larger effort, another seed, or fewer pins. kind="auto" also accepts an '
        "interval certificate, where there is one"
    ),
    "rationalizing": "There may be no rational solution. Try certify, which allows any field",
    "size": "Certify a smaller matrix, or lower the inner ranks",
    "matching": "Give more digits: refine makes them",
    "enclosing": 'Try kind="exact", other inner ranks, or a larger k',
    "checking": "Try another seed",
    "time": "Try a longer time_limit",
    "effort": "Try a larger effort, such as effort=4",
}


class CertificationError(Exception):
    """No proof was found, which does not show that none exists.

    Parameters
    ----------
    reason : str
        How it failed.
    step : str
        The step that failed, such as "solving" or "time".

    Attributes
    ----------
    advice : str
        What to try.

    Examples
    --------
    >>> psdlab.CertificationError("it was stopped", "time").advice
    'Try a longer time_limit'
    """

    def __init__(self, reason: str, step: str = "checking") -> None:
        super().__init__(reason, step)
        self.reason = reason.rstrip(".")
        self.step = step
        self.advice = _ADVICE[step]

    def __str__(self) -> str:
        endings = {"time": "No certificate in time", "effort": "No certificate with this effort"}
        failed = endings.get(self.step, f"The {self.step} step failed")
        return f"{failed}: {self.reason}." + (f" {self.advice}." if self.advice else "")


class Failures:
    """The failures of many attempts, none of which ends the work."""

    def __init__(self) -> None:
        self._errors: list[CertificationError] = []

    @contextlib.contextmanager
    def noting(self) -> Iterator[None]:
        """Run one attempt, which may fail. The end of the work or of the time is passed on."""
        try:
            yield
        except CertificationError as error:
            self._errors.append(error)
        except np.linalg.LinAlgError as error:
            self._errors.append(CertificationError(str(error).lower(), "pinning"))
        except algebraic.Undecided as error:
            afford()
            self._errors.append(CertificationError(str(error), "recognising"))

    def summary(self) -> CertificationError:
        """The commonest of them."""
        if not self._errors:
            return CertificationError("it was spent before any attempt ended", "effort")
        boxes = [error for error in self._errors if error.step == "enclosing"]
        others = [error for error in self._errors if error.step != "enclosing"]
        step, count = Counter(error.step for error in others or boxes).most_common(1)[0]
        reason = next(error.reason for error in reversed(self._errors) if error.step == step)
        if count > 1:
            reason += f" ({count} attempts)"
        if others and boxes:
            reason += f"; and there is no interval certificate, as {boxes[0].reason}"
        return CertificationError(reason, step)
