"""What a rank answer says, and its check: the matrix's name, the lower bound and the upper one."""

import itertools
from dataclasses import dataclass, replace
from fractions import Fraction

from psdlab.checker import certificate_check, statement
from psdlab.checker.bounds import rules
from psdlab.checker.bounds.replay import Driver, Refuted, Replay, require
from psdlab.checker.bounds.witness import Witness
from psdlab.checker.document import Document, check_header, choice, field, refuse_unknown
from psdlab.checker.numbers.arithmetic import ZERO
from psdlab.checker.numbers.limits import READING_SECONDS, Undecided, afford, budget, timer
from psdlab.checker.saved_matrix import SavedMatrix
from psdlab.checker.verdict import Failure, Verdict

VERSION = 3
QUANTITIES = {"psd": "PSD rank", "sqrt": "square-root rank", "cpsd": "completely PSD rank"}
LARGEST_COUNT = 10**15

# The fields that each version added.
_KEYS = {
    1: "format version quantity field lower upper evidence matrix witness obstruction certificate",
    2: "tolerance",
    3: "ended_by effort polytope labels",
}


@dataclass(frozen=True)
class RankClaim:
    """A rank of X lies from `lower` to `upper`.

    With a `tolerance`, that is the least rank among the nonnegative matrices so near to X, entry by
    entry. It is a matrix of the shape of X, or 1 x 1 for all entries.
    """

    X: SavedMatrix
    quantity: str
    field: str
    lower: int
    upper: int | None
    witness: Witness
    certificate: statement.Statement | None
    obstruction: Witness | None
    tolerance: SavedMatrix | None

    def __str__(self) -> str:
        rank, matrix = f"{self.field} {QUANTITIES[self.quantity]}", str(self.X)
        if self.tolerance is not None:
            rank, matrix = (
                f"least {rank}",
                f"a matrix within {tolerance_in_words(self.tolerance)} of {matrix}",
            )
        if self.obstruction is not None:
            return f"{matrix} is not completely PSD, at any size"
        if self.lower == self.upper:
            return f"the {rank} of {matrix} is exactly {self.lower}"
        upper = "" if self.upper is None else f" and at most {self.upper}"
        return f"the {rank} of {matrix} is at least {self.lower}{upper}"


def tolerance_in_words(T: SavedMatrix) -> str:
    """The tolerance, or its largest entry."""
    rows = T.document.get("rows") or T.document.get("sparse", [])[2:]
    most = max(map(T.value, set(itertools.chain(*rows))), default=ZERO)
    is_plain = not most or Fraction(1, 10**300) < most < 10**300
    text = f"{float(most):.6g}" if is_plain else most.ball().str(6, radius=False)
    text = "about " * (not is_plain or most != Fraction(text)) + text
    words = f"the tolerance {text}" if T.shape == (1, 1) else f"tolerances of up to {text}"
    return words + " (floats, at their exact binary values)" * T.has_floats


def read(document: Document) -> RankClaim:
    """The claim in a document. The numerical evidence is no part of it."""
    version = check_header(document, "rank", VERSION)
    is_new = version > 1
    known = {key for since, keys in _KEYS.items() if since <= version for key in keys.split()}
    refuse_unknown(document, known, "a rank answer has no field")
    X = read_matrix(field(document, "matrix", dict))
    proof, obstruction, tolerance = (
        field(document, key, dict, None) for key in ("certificate", "obstruction", "tolerance")
    )
    if not (is_new or X.is_written):
        raise ValueError("the field 'rows' is missing")
    return RankClaim(
        X,
        choice(document, "quantity", tuple(QUANTITIES)),
        choice(document, "field", ("real", "complex")),
        count(document, "lower"),
        None if document.get("upper") is None else count(document, "upper"),
        Witness.from_document(field(document, "witness", dict), is_new),
        None if proof is None else statement.read(proof),
        None if obstruction is None else Witness.from_document(obstruction, is_new),
        None if tolerance is None else read_matrix(tolerance),
    )


def read_matrix(document: Document) -> SavedMatrix:
    with budget(timer(READING_SECONDS)):
        matrix = SavedMatrix(document)
        matrix.require_nonnegative()
    return matrix


def count(document: Document, key: str) -> int:
    if not 0 <= field(document, key, int) <= LARGEST_COUNT:
        raise ValueError(f"the field {key!r} must be from 0 to {LARGEST_COUNT:,}")
    return document[key]


def check(claim: RankClaim, driver: Driver | None = None) -> Verdict:
    """Decide whether both bounds are proved."""
    try:
        said = str(claim)  # which takes arithmetic, to find the largest tolerance
    except Undecided as reason:
        return Verdict(
            "a rank within a tolerance is bounded", [Failure(str(reason), undecided=True)]
        )
    failures = list(claim.X.check_name())
    if (T := claim.tolerance) and (T.shape not in ((1, 1), claim.X.shape) or T.name is not None):
        return Verdict(said, [Failure("the tolerance must be one number, or one an entry")])
    # The upper bound comes first, as a long replay of the lower one may take all the time.
    for failure in certificate_check.check(claim.certificate).failures if claim.certificate else ():
        message = f"the upper bound's certificate: {failure}"
        failures.append(replace(failure, message=message, half="upper"))
    replay = Replay(claim.X, claim.quantity, claim.field, claim.tolerance, driver)
    for half, test in (
        ("upper", lambda: _check_upper(claim)),
        ("lower", lambda: _check_lower(claim, replay)),
    ):
        try:
            test()
        except Refuted as fault:
            failures.append(Failure(f"the {half} bound: {fault}", half=half))
        except Undecided as reason:
            message = f"the {half} bound could not be checked: {reason}"
            failures.append(Failure(message, undecided=True, half=half))
    if replay.rests_on_resume_file and not failures:
        said += ", if the resume file is to be trusted"
    return Verdict(said, failures, replay.rests_on_resume_file)


def _check_lower(claim: RankClaim, replay: Replay) -> None:
    require(claim.lower <= claim.witness.bound, f"its witness gives {claim.witness.bound}")
    rules.check_witness(replay, claim.witness)
    if claim.obstruction is not None:
        require(claim.quantity == "cpsd", "only the completely PSD rank can be infinite")
        require(claim.tolerance is None, "an obstruction says nothing about nearby matrices")
        rules.check_obstruction(replay, claim.obstruction)


def _check_upper(claim: RankClaim) -> None:
    """Without a certificate, the bound is the number of different nonzero rows, or columns.

    Give each such row its own unit vector a_i, and let b_j hold the square roots of column j.
    These factors are real and of rank one, but not symmetric, unless there are none.
    With a tolerance, the bound 0 says that the zero matrix is near.
    """
    proof, upper, X = claim.certificate, claim.upper, claim.X
    if upper is None:
        return
    if proof is None:
        require(X.shape[0] == X.shape[1] or claim.quantity != "cpsd", "the matrix is not square")
        lines = min(X.distinct_lines)
        if claim.tolerance is not None and upper == 0:
            _check_near(None, X, claim.tolerance)
            return
        require(lines <= upper and (claim.quantity != "cpsd" or lines == 0), "it has no proof")
        return
    require(proof.size <= upper, f"its certificate has the size {proof.size}")
    require(proof.field in ("real", claim.field), "its certificate is not real")
    require(proof.symmetric or claim.quantity != "cpsd", "its certificate is not symmetric")
    require(proof.rank_one or claim.quantity != "sqrt", "its factors are not of rank one")
    require(proof.X.shape == X.shape, "its certificate is about another matrix")
    if claim.tolerance is not None:
        _check_near(proof.X, X, claim.tolerance)
    elif X.name is None or X.name != proof.X.name:  # equal names are each checked
        require(not proof.X.first_difference(X), "its certificate is about another matrix")


def _check_near(near: SavedMatrix | None, X: SavedMatrix, T: SavedMatrix) -> None:
    """None is the zero matrix, which differs from a sparse X only where that stores an entry."""
    stored = X.document.get("sparse") if near is None else None
    for i, j in (
        zip(*stored[:2], strict=True) if stored else itertools.product(*map(range, X.shape))
    ):
        afford()
        gap = (ZERO if near is None else near.at(i, j)) - X.at(i, j)
        most = T.at(i % T.shape[0], j % T.shape[1])
        require(not gap.imag and abs(gap) <= most, f"its entry ({i}, {j}) is too far from X")
