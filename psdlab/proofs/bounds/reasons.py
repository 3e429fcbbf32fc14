"""A rank answer in words, for a terminal and for a notebook."""

from typing import TYPE_CHECKING

from psdlab.checker.bounds.witness import Witness
from psdlab.proofs.report import Report, unpadded
from psdlab.support import markup

if TYPE_CHECKING:
    from psdlab.proofs.bounds.answer import RankAnswer

_EVIDENCE_TITLE = "Numerical evidence, which proves nothing"
_EVIDENCE_HEADER = ("k", "best error", "tries", "seconds")
_OBSTRUCTIONS = {
    "indefinite": "the matrix is not positive semidefinite: a vector v has v' X v < 0",
    "comparison": "a principal submatrix has no triangle of nonzeros, and is not positive "
    "semidefinite once it is negated off the diagonal",
}
_SHOWN_SIDE = 24
_SHOWN_PARTS = 4


def lower_reason(answer: "RankAnswer") -> str:
    if answer.obstruction is not None:
        return _OBSTRUCTIONS.get(answer.obstruction.rule, "an unknown rule")
    return _explain(answer.witness, answer) if answer.lower else "no rank is negative"


def _explain(witness: Witness, answer: "RankAnswer") -> str:
    k, size = witness.bound - 1, len(witness.rows)
    submatrix = f"{size} x {len(witness.columns)} submatrix"
    if witness.rule == "blocks":
        checked = [part for part in witness.parts if part.bound]
        parts = [f"{p.bound} ({_explain(p, answer)})" for p in checked[:_SHOWN_PARTS]]
        more = ["..."] * (len(checked) > _SHOWN_PARTS)
        return f"blocks in triangular position add up: {' + '.join(parts + more)}"
    if witness.rule == "triangular" and size == 1:
        return "an entry is positive"
    forcing = f"at size {k} the zeros force factors of rank one, but " * (answer.quantity != "sqrt")
    room = k * (k + 1) // 2 if answer.field == "real" else k * k
    return {
        "dimension": f"a {submatrix} is nonsingular, and size {k} allows only rank {room}",
        "singular": f"size {k} allows only rank {room}, and the singular values of a {submatrix} "
        "put every such matrix out of reach",
        "radicals": f"primes make every square root of a {submatrix} nonsingular",
        "moments": f"an inequality from the tracial moment SDP of a {submatrix} fails at size {k}",
        "exhaustion": f"at size {k}, branch and bound rules out each pattern of inner ranks that "
        f"the zeros of a {submatrix} allow",
        "triangular": f"a {submatrix} is triangular, with a positive diagonal",
        "signs": f"{forcing}no signs give the square root of a {submatrix} rank {k} or less",
        "maxima": f"the Lee-Wei-de Wolf sum of maxima exceeds {k}",
        "fidelity": f"the Lee-Wei-de Wolf fidelity bound exceeds {k}",
        "ellipse": "no ellipse fits between the nested polygons of a submatrix of rank 3",
    }.get(witness.rule, "an unknown rule")


def upper_reason(answer: "RankAnswer") -> str:
    if answer.upper is None:
        return "there is none" if answer.obstruction else "no factorization was proved"
    near = ", for a matrix within the tolerance" * (answer.tolerance is not None)
    if answer.certificate is not None:
        return f"an {answer.certificate.kind} certificate of size {answer.certificate.size}{near}"
    if near and answer.upper == 0:
        return "the zero matrix is within the tolerance"
    rows, columns = answer.entries.distinct_lines
    lines = "row" if rows <= columns else "column"
    count = min(rows, columns)
    return f"the matrix has at most {count} different nonzero {lines}{'s' * (count != 1)}"


def _reasons(answer: "RankAnswer") -> list[tuple[str, str]]:
    notes = [("note", unpadded(note)) for note in answer.entries.notes]
    if answer.obstruction is not None:
        return [("reason", answer.lower_reason), *notes]
    upper = "upper bound" if answer.upper is None else f"at most {answer.upper}"
    return [(f"at least {answer.lower}", answer.lower_reason), (upper, answer.upper_reason), *notes]


def _evidence(answer: "RankAnswer") -> list[tuple[object, ...]]:
    return [(e.k, f"{e.error:.1e}", f"{e.tries:,}", f"{e.seconds:.1f}") for e in answer.evidence]


def _signs(answer: "RankAnswer", report: Report) -> list[str]:
    signs = answer.signs if report.ok and max(answer.entries.shape) <= _SHOWN_SIDE else None
    return [] if signs is None else [" ".join("0+-"[sign] for sign in row) for row in signs]


def to_text(answer: "RankAnswer", report: Report) -> str:
    lines = [repr(report), markup.text_table(("", *row) for row in _reasons(answer))]
    if signs := _signs(answer, report):
        lines += [
            f"Signs of a square root of rank at most {answer.upper}:",
            *(f"  {row}" for row in signs),
        ]
    if answer.evidence:
        table = markup.text_table(
            (("", *row) for row in _evidence(answer)), ("", *_EVIDENCE_HEADER)
        )
        lines += [f"{_EVIDENCE_TITLE}:", table]
    return "\n".join(lines)


def to_html(answer: "RankAnswer", report: Report) -> str:
    parts = [report._repr_html_(), markup.html_table(_reasons(answer))]
    if signs := _signs(answer, report):
        pattern = "\n".join(signs)
        parts.append(
            f"<p>Signs of a square root of rank at most {answer.upper}</p><pre>{pattern}</pre>"
        )
    if answer.evidence:
        table = markup.html_table(_evidence(answer), _EVIDENCE_HEADER)
        parts.append(f"<p><strong>{_EVIDENCE_TITLE}</strong></p>{table}")
    return f"<div>{''.join(parts)}</div>"
