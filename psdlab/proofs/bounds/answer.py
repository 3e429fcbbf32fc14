"""The `RankAnswer` type, and its file format."""

import copy
import dataclasses
from typing import Any, NamedTuple

import numpy as np
import sympy

from psdlab.algebraic import budget, dot
from psdlab.checker.bounds.saved_matrix import Entries
from psdlab.checker.bounds.witness import Witness
from psdlab.checker.numbers.limits import READING_SECONDS
from psdlab.checker.report import Report
from psdlab.checker.statement import values
from psdlab.matrices import Matrix
from psdlab.plots.ranks import plot_evidence
from psdlab.proofs.bounds import reasons
from psdlab.proofs.certificate import Certificate
from psdlab.proofs.verification import verify
from psdlab.support import files
from psdlab.support.accuracy import SOLVED_ERROR
from psdlab.support.deadline import Deadline

VERSION = 1

_KEYS = {"format", "version", "quantity", "field", "lower", "upper", "evidence", "matrix"}
_KEYS |= {"witness", "obstruction", "certificate"}
_DISPLAY_SECONDS = 5
_LARGEST_COUNT = 10**15


class Evidence(NamedTuple):
    """What the searches at one size k reached. It proves nothing."""

    k: int
    tries: int
    seconds: float
    error: float


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class RankAnswer:
    """The claim that a rank lies from `lower` to `upper`, with the data that `verify` checks.

    The `quantity` is "psd", "sqrt" or "cpsd". `witness` stands behind the lower bound, and
    `certificate` behind the upper one, which needs none if it only counts rows or columns.
    `obstruction` shows that a matrix has no completely PSD factorization at all.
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
    # The checker's latest verdict, for displays; verify never reads it.
    _reports: list[Report] = dataclasses.field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        if self.quantity not in reasons.QUANTITIES:
            raise ValueError("the quantity must be 'psd', 'sqrt' or 'cpsd'")
        if self.field not in ("real", "complex"):
            raise ValueError(f"the field must be 'real' or 'complex', not {str(self.field)[:40]!r}")
        if type(self.lower) is not int or type(self.upper) not in (int, type(None)):
            raise ValueError("the bounds must be whole numbers")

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
        return reasons.statement(self)

    @property
    def lower_reason(self) -> str:
        """Why the lower bound holds."""
        return reasons.lower_reason(self)

    @property
    def upper_reason(self) -> str:
        """Why the upper bound holds."""
        return reasons.upper_reason(self)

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
            return np.sign(np.asarray(self.X)).astype(int)
        content = self.certificate._statement
        if content.kind != "exact" or any(len(f[0]) != 1 for side in content.factors for f in side):
            return None
        a, b = ([[row[0] for row in values(f)] for f in side] for side in content.factors)
        return np.array([[dot(u, v).sign() for v in b] for u in a])

    def plot(self, ax: Any = None) -> Any:
        """Draw the best error against k, beside the proved bounds. Returns the Matplotlib axes."""
        sizes, errors = [e.k for e in self.evidence], [e.error for e in self.evidence]
        title = f"{reasons.QUANTITIES[self.quantity]} of {self.X.label}"
        proved = (self.lower, self.upper) if self._report().ok else None
        return plot_evidence(sizes, errors, proved, title, ax)

    def replace(self, **changes: Any) -> "RankAnswer":
        """A copy with some fields changed, which is unchecked until it is verified."""
        changed = dataclasses.replace(self, **changes)
        if changes.keys() == {"evidence"}:  # which is no part of the claim
            changed._reports.extend(self._reports)
        return changed

    def to_document(self) -> files.Document:
        """The JSON data of the file."""
        return {
            **files.header("rank", VERSION),
            "quantity": self.quantity,
            "field": self.field,
            "lower": self.lower,
            "upper": self.upper,
            "evidence": [e._asdict() for e in self.evidence],
            "matrix": copy.deepcopy(self.entries.document),
            "witness": self.witness.to_document(),
            "obstruction": self.obstruction and self.obstruction.to_document(),
            "certificate": self.certificate and self.certificate.to_document(),
        }

    @classmethod
    def from_document(cls, document: files.Document) -> "RankAnswer":
        """The answer in the JSON data of a file. It runs nothing, and checks only the form."""
        files.check_header(document, "rank", VERSION)
        files.refuse_unknown(document, _KEYS, "a rank answer has no field")
        entries = _read_matrix(files.field(document, "matrix", dict))
        certificate = files.field(document, "certificate", dict, None)
        obstruction = files.field(document, "obstruction", dict, None)
        return cls(
            entries,
            files.field(document, "quantity", str),
            files.field(document, "field", str),
            _count(document, "lower"),
            None if document.get("upper") is None else _count(document, "upper"),
            Witness.from_document(files.field(document, "witness", dict)),
            None if certificate is None else Certificate.from_document(certificate),
            None if obstruction is None else Witness.from_document(obstruction),
            tuple(map(_read_evidence, files.field(document, "evidence", list, []))),
        )

    def save(self, path: files.PathLike) -> None:
        """Write the answer as JSON, atomically."""
        files.write_document(path, self.to_document())

    def __reduce__(self) -> tuple[Any, ...]:
        return RankAnswer.from_document, (self.to_document(),)

    def __repr__(self) -> str:
        return reasons.to_text(self, self._report())

    def _repr_html_(self) -> str:
        return reasons.to_html(self, self._report())

    def _report(self) -> Report:
        decided = (report for report in self._reports if report.verdict != "undecided")
        known = next(decided, None)
        return verify(self, _DISPLAY_SECONDS) if known is None else known


def _read_matrix(written: files.Document) -> Entries:
    """The matrix as it is written: a repair would make the claim one about another matrix."""
    known = {"shape", "name", "notes", "rows" if "rows" in written else "sparse"}
    files.refuse_unknown(written, known, "this matrix of a rank answer has no field")
    with budget(Deadline(READING_SECONDS)):
        entries = Entries(Matrix.from_document(written))
    if list(entries.X.notes) != (written.get("notes") or []):
        raise ValueError("the matrix has a negative entry")
    if entries.document.get("sparse") != written.get("sparse"):
        raise ValueError("a sparse matrix must list each nonzero entry once, row by row")
    return entries


def _count(document: files.Document, key: str) -> int:
    count = files.field(document, key, int)
    if not 0 <= count <= _LARGEST_COUNT:
        raise ValueError(f"the field {key!r} must be from 0 to {_LARGEST_COUNT:,}")
    return count


def _read_evidence(document: files.Document) -> Evidence:
    seconds, error = (files.field(document, key, float) for key in ("seconds", "error"))
    if not all(0 <= x <= _LARGEST_COUNT for x in (seconds, error)):
        raise ValueError("the seconds and errors in the evidence must be finite and not negative")
    return Evidence(_count(document, "k"), _count(document, "tries"), seconds, error)
