"""The checker's verdict."""

from dataclasses import dataclass, field
from typing import Any

from psdlab.checker.numbers.arithmetic import Number


@dataclass(frozen=True)
class Failure:
    """One reason why something is not proved.

    Attributes
    ----------
    message : str
        The reason, in words.
    entry : tuple of int or None
        The (i, j) at fault, if there is one.
    undecided : bool
        If true, it refutes nothing: the checker could not tell.
    half : {"lower", "upper"} or None
        The one bound of a rank answer that it concerns. With None, it concerns the whole claim.

    Examples
    --------
    >>> psdlab.verify(psdlab.Certificate.from_factors([[2]], [[1]], [[1]])).failures[0].difference
    -1
    """

    message: str
    entry: tuple[int, int] | None = None
    undecided: bool = False
    excess: Number | None = field(default=None, repr=False)
    half: str | None = None

    @property
    def difference(self) -> Any:
        """tr(A_i B_j) - X_ij at a wrong entry of an exact certificate, for SymPy."""
        return None if self.excess is None else self.excess.to_sympy()

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True, repr=False)
class Verdict:
    """A statement, which is proved if and only if there are no `failures`."""

    statement: str
    failures: list[Failure]
    rests_on_resume_file: bool = False  # whose word was taken for boxes that were not replayed

    @property
    def ok(self) -> bool:
        """Whether the statement is proved."""
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok

    @property
    def verdict(self) -> str:
        """One of "proved", "rejected" and "undecided"."""
        if self.ok:
            return "proved"
        return "undecided" if all(f.undecided for f in self.failures) else "rejected"
