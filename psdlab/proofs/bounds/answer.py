"""The `RankAnswer` type, and its file format."""

import copy
import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np
import sympy

from psdlab.checker.bounds import claim
from psdlab.checker.bounds.claim import LARGEST_COUNT, QUANTITIES, RankClaim, count
from psdlab.checker.bounds.witness import Witness
from psdlab.matrices import Matrix
from psdlab.plots.ranks import plot_evidence
from psdlab.proofs import expansion, reasons
from psdlab.proofs.bounds.answer_matrix import Entries, read_entries, read_tolerance
from psdlab.proofs.certificate import Certificate
from psdlab.proofs.claims import Claim
from psdlab.proofs.export import answer_display
from psdlab.proofs.subject import Subject, saved_labels, saved_polytope
from psdlab.support import files
from psdlab.support.accuracy import SOLVED_ERROR

CUT_SHORT = {"clock": "the time limit ended this call", "stop": "this call was stopped"}


def require_ending(ended_by: str | None, effort: float | None) -> None:
    """Refuse a record of how a call ended that no call could have left."""
    if ended_by not in (None, "done", "effort", *CUT_SHORT):
        raise ValueError("ended_by must be 'done', 'effort', 'clock' or 'stop'")
    if effort is not None and not 0 < effort < math.inf:
        raise ValueError("the effort must be a positive number")


class Evidence(NamedTuple):
    """What the searches at one size k reached. It proves nothing."""

    k: int
    tries: int
    seconds: float
    error: float


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class RankAnswer(Claim):
    """The claim that a rank lies from `lower` to `upper`, with the data that `verify` checks.

    Attributes
    ----------
    quantity : {"psd", "sqrt", "cpsd"}
    field : {"real", "complex"}
    lower : int
    upper : int or None
        None if no completely PSD factorization is proved.
    witness : Witness
        What stands behind the lower bound.
    certificate : Certificate or None
        What stands behind the upper one, which needs none if it only counts rows or columns.
    obstruction : Witness or None
        Why the matrix has no completely PSD factorization at all.
    evidence : tuple
        The tries, seconds and best error at each size searched. It proves nothing.
    tolerance : Entries or None
        If it is set, the rank is the least among all matrices that near. Its `X` is a `Matrix`,
        which is 1 x 1 if one number serves all entries.
    ended_by : {"done", "effort", "clock", "stop"} or None
        What ended the call that found it: nothing was left to try, the effort was spent, the time
        limit came, or the user stopped it. Only the last two make it depend on the machine's speed.
    effort : float or None
        That call's effort, or None if it was to go on until its time limit.

    Examples
    --------
    >>> answer = psdlab.psd_rank([[1, 0], [0, 1]])
    >>> answer.is_exact, answer.lower_reason
    (True, 'a 2 x 2 submatrix is triangular, with a positive diagonal')
    """

    entries: Entries
    quantity: str
    field: str
    lower: int
    upper: int | None
    witness: Witness
    certificate: Certificate | None = None
    obstruction: Witness | None = None
    evidence: tuple[Evidence, ...] = ()
    tolerance: Any = None
    ended_by: str | None = None
    effort: float | None = None

    def __post_init__(self) -> None:
        if self.quantity not in QUANTITIES:
            raise ValueError("the quantity must be 'psd', 'sqrt' or 'cpsd'")
        if self.field not in ("real", "complex"):
            raise ValueError(f"the field must be 'real' or 'complex', not {str(self.field)[:40]!r}")
        if type(self.lower) is not int or type(self.upper) not in (int, type(None)):
            raise ValueError("the bounds must be whole numbers")
        require_ending(self.ended_by, self.effort)
        object.__setattr__(self, "tolerance", read_tolerance(self.tolerance))

    @property
    def content(self) -> RankClaim:
        """The answer as the checker holds it."""
        proof = None if self.certificate is None else self.certificate.content
        bounds = (self.quantity, self.field, self.lower, self.upper)
        return RankClaim(
            self.entries, *bounds, self.witness, proof, self.obstruction, self.tolerance
        )

    @property
    def subject(self) -> Subject:
        """What it is about: the matrix, with any labels and polytope."""
        return self.entries.subject

    @property
    def X(self) -> Matrix:
        """The matrix that it is about. Any floats in it stand for their exact binary values."""
        return self.entries.X

    @property
    def matrix(self) -> sympy.Matrix:
        """That matrix, exactly."""
        rows = self.entries.block(*map(range, self.entries.shape))
        return sympy.Matrix([[x.to_sympy() for x in row] for row in rows])

    @property
    def is_exact(self) -> bool:
        """Whether the two bounds meet."""
        return self.lower == self.upper

    @property
    def statement(self) -> str:
        """The claim, in words."""
        return str(self.content)

    @property
    def lower_reason(self) -> str:
        """Why the lower bound holds."""
        return reasons.lower_reason(self.content)

    @property
    def upper_reason(self) -> str:
        """Why the upper bound holds."""
        return reasons.upper_reason(self.content)

    @property
    def remarks(self) -> tuple[str, ...]:
        """Whether the clock ended the call, what is still open, and how to go on."""
        remarks = []
        if self.ended_by in CUT_SHORT:
            remarks.append(f"{CUT_SHORT[self.ended_by]}, so another run may give another answer")
        if self.ended_by is not None and not self.is_exact and self.obstruction is None:
            more = f"{4 * (self.effort or 1):g}"
            remarks.append(
                f"{self._open_sizes}; to go on from this answer, call {self.quantity}_rank again "
                f"with known=answer, effort={more} (in the shell, --known FILE --effort {more})"
            )
        return tuple(remarks)

    @property
    def _open_sizes(self) -> str:
        if self.upper is None:
            return f"all sizes from {self.lower} on are still open"
        if self.upper == self.lower + 1:
            return f"the size {self.lower} is still open"
        return f"the sizes {self.lower} to {self.upper - 1} are still open"

    @property
    def numerical_upper(self) -> int | None:
        """The smallest size reached in floating point, or by the upper bound's own factors."""
        reached = [e.k for e in self.evidence if e.error < SOLVED_ERROR and e.k >= self.lower]
        return min(reached + ([] if self.upper is None else [self.upper]), default=None)

    @property
    def signs(self) -> np.ndarray | None:
        """For a real square-root rank, the signs (1, -1 or 0) of a root of rank at most `upper`."""
        if (self.quantity, self.field) != ("sqrt", "real"):
            return None
        if self.certificate is None:
            m, n = self.entries.shape
            rows = (self.entries.block([i], range(n))[0] for i in range(m))
            return np.array([[x.sign() for x in row] for row in rows]) * (self.upper != 0)
        signs = expansion.root_signs(self.certificate.content)
        return None if signs is None else np.array(signs)

    def plot(self, ax: Any = None) -> Any:
        """Draw the best error against k, beside the proved bounds. Returns the Matplotlib axes."""
        sizes, errors = [e.k for e in self.evidence], [e.error for e in self.evidence]
        title = f"{QUANTITIES[self.quantity]} of {self.X.label}"
        proved = (self.lower, self.upper) if self.shown_report().ok else None
        return plot_evidence(sizes, errors, proved, title, ax)

    def replace(self, **changes: Any) -> "RankAnswer":
        """A copy with some fields changed, which is unchecked until it is verified."""
        changed = dataclasses.replace(self, **changes)
        if changes.keys() <= {"evidence", "ended_by", "effort"}:  # which are no part of the claim
            vars(changed)["_report"] = self.report
        return changed

    def to_document(self) -> files.Document:
        """The JSON data of the file."""
        is_new = self.tolerance or not self.entries.is_written
        is_new = is_new or any(
            map(_needs_version_2, filter(None, (self.witness, self.obstruction)))
        )
        tolerance = {"tolerance": copy.deepcopy(self.tolerance.document)} if self.tolerance else {}
        certificate = self.certificate and self.certificate.to_document()
        added: files.Document = {}  # what only version 3 can hold
        if self.entries.polytope not in (None, (certificate or {}).get("polytope")):
            added["polytope"] = copy.deepcopy(self.entries.polytope)
        if self.remarks:
            added |= {"ended_by": self.ended_by, "effort": self.effort}
        if self.entries.labels:
            added["labels"] = self.entries.labels.to_document()
        is_nested = "nested" in (self.entries.polytope or {})
        return {
            **files.header("rank", 3 if added or is_nested else 2 if is_new else 1),
            "quantity": self.quantity,
            "field": self.field,
            "lower": self.lower,
            "upper": self.upper,
            "evidence": [e._asdict() for e in self.evidence],
            "matrix": copy.deepcopy(self.entries.document),
            **tolerance,
            "witness": self.witness.to_document(),
            "obstruction": self.obstruction and self.obstruction.to_document(),
            "certificate": certificate,
            **added,
        }

    @classmethod
    def from_document(cls, document: files.Document) -> "RankAnswer":
        """The answer in the JSON data of a file. It runs nothing, and checks only the form."""
        said = claim.read(document)
        polytope = files.field(document.get("certificate") or {}, "polytope", dict, None)
        return cls(
            read_entries(said.X.document, saved_polytope(document), saved_labels(document)),
            said.quantity,
            said.field,
            said.lower,
            said.upper,
            said.witness,
            None if said.certificate is None else Certificate(said.certificate, polytope),
            said.obstruction,
            tuple(map(_read_evidence, files.field(document, "evidence", list, []))),
            None if said.tolerance is None else read_entries(said.tolerance.document),
            files.field(document, "ended_by", str, None),
            files.field(document, "effort", float, None),
        )

    def __repr__(self) -> str:
        return answer_display.to_text(self, self.describe())

    def _repr_html_(self) -> str:
        return answer_display.to_html(self, self.describe())


def _needs_version_2(witness: Witness) -> bool:
    is_new = witness.data or witness.rule in ("moments", "comparison")
    return bool(is_new) or any(map(_needs_version_2, witness.parts))


def _read_evidence(document: files.Document) -> Evidence:
    seconds, error = (files.field(document, key, float) for key in ("seconds", "error"))
    if not all(0 <= x <= LARGEST_COUNT for x in (seconds, error)):
        raise ValueError("the seconds and errors in the evidence must be finite and not negative")
    return Evidence(count(document, "k"), count(document, "tries"), seconds, error)
