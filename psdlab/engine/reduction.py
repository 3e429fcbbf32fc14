"""A reduction: other problems, whose certificates make one for the problem in hand."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

if TYPE_CHECKING:
    from psdlab.proofs import Certificate

Problem = TypeVar("Problem")


@dataclass(frozen=True)
class Reduction(Generic[Problem]):
    """What a reducing function returns where it applies. Elsewhere that function returns None.

    Attributes
    ----------
    problems : sequence
        What to solve instead.
    carry_back : function
        It takes a certificate for each of the problems, and gives a candidate for the original
        one, or None. Like any candidate, that has yet to pass the checker.
    size : function
        From the sizes of those certificates, the size of the candidate.
    """

    problems: Sequence[Problem]
    carry_back: Callable[[Sequence["Certificate"]], "Certificate | None"]
    size: Callable[[Sequence[int]], int] = sum
