"""Why each bound of a rank answer holds, in one sentence."""

from psdlab.checker.bounds.claim import RankClaim
from psdlab.checker.bounds.witness import Witness
from psdlab.proofs.subject import article

_OBSTRUCTIONS = {
    "indefinite": "the matrix is not positive semidefinite: a vector v has v' X v < 0",
    "comparison": "a principal submatrix has no triangle of nonzeros, and is not positive "
    "semidefinite once it is negated off the diagonal",
}
_SHOWN_PARTS = 4


def lower_reason(claim: RankClaim) -> str:
    if claim.obstruction is not None:
        return _OBSTRUCTIONS.get(claim.obstruction.rule, "an unknown rule")
    if not claim.lower:
        return "no rank is negative"
    return witness_reason(claim.witness, claim.quantity, claim.field)


def witness_reason(witness: Witness, quantity: str, field: str) -> str:
    k, size = witness.bound - 1, len(witness.rows)
    submatrix = f"{article(size)} {size} x {len(witness.columns)} submatrix"
    if witness.rule == "blocks":
        checked = [part for part in witness.parts if part.bound]
        parts = [
            f"{part.bound} ({witness_reason(part, quantity, field)})"
            for part in checked[:_SHOWN_PARTS]
        ]
        if len(checked) > _SHOWN_PARTS:
            parts.append("...")
        return f"blocks in triangular position add up: {' + '.join(parts)}"
    if witness.rule == "triangular" and size == 1:
        return "an entry is positive"
    is_forced = quantity != "sqrt"
    forcing = f"at size {k} the zeros force factors of rank one, but " if is_forced else ""
    room = k * (k + 1) // 2 if field == "real" else k * k
    return {
        "dimension": f"{submatrix} is nonsingular, and size {k} allows only rank {room}",
        "singular": f"size {k} allows only rank {room}, and the singular values of {submatrix} "
        "put every such matrix out of reach",
        "radicals": f"primes make every square root of {submatrix} nonsingular",
        "moments": f"an inequality from the tracial moment SDP of {submatrix} fails at size {k}",
        "exhaustion": f"a computer proof: at size {k}, branch and bound rules out each pattern of "
        f"inner ranks that the zeros of {submatrix} allow",
        "triangular": f"{submatrix} is triangular, with a positive diagonal",
        "signs": f"{forcing}no signs give the square root of {submatrix} rank {k} or less",
        "maxima": f"the Lee-Wei-de Wolf sum of maxima exceeds {k}",
        "fidelity": f"the Lee-Wei-de Wolf fidelity bound exceeds {k}",
        "ellipse": "no ellipse fits between the nested polygons of a submatrix of rank 3",
    }.get(witness.rule, "an unknown rule")


def upper_reason(claim: RankClaim) -> str:
    if claim.upper is None:
        return "there is none" if claim.obstruction else "no factorization was proved"
    near = "" if claim.tolerance is None else ", for a matrix within the tolerance"
    if claim.certificate is not None:
        return f"an {claim.certificate.kind} certificate of size {claim.certificate.size}{near}"
    if near and claim.upper == 0:
        return "the zero matrix is within the tolerance"
    rows, columns = claim.X.distinct_lines
    lines = "row" if rows <= columns else "column"
    count = min(rows, columns)
    return f"the matrix has at most {count} different nonzero {lines}{'s' * (count != 1)}"


def witness_lines(witness: Witness) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The rows and the columns of the submatrix that the reason speaks of, in their order."""
    if witness.rule != "blocks":
        return witness.rows, witness.columns
    blocks = [witness_lines(part) for part in witness.parts if part.bound]
    rows = dict.fromkeys(i for block, _ in blocks for i in block)
    columns = dict.fromkeys(j for _, block in blocks for j in block)
    return tuple(rows), tuple(columns)


def is_by_exhaustion(witness: Witness) -> bool:
    return witness.rule == "exhaustion" or any(map(is_by_exhaustion, witness.parts))
