"""The proof of an upper bound: a certificate's factors, or a count of lines."""

from collections.abc import Iterator

from psdlab.checker.bounds.claim import RankClaim
from psdlab.checker.statement import Statement
from psdlab.proofs import expansion
from psdlab.proofs.export import contents, factor_forms
from psdlab.proofs.export.latex import square_roots
from psdlab.proofs.export.latex.page import counted
from psdlab.proofs.export.latex.setting import MOST_PRINTED_ENTRIES, Setting

_MOST_PRINTED_CHARACTERS = 40_000  # of exact factors, which is about 20 pages


def of_answer(claim: RankClaim, setting: Setting) -> Iterator[str]:
    """For an upper bound that the checker has accepted."""
    certificate = claim.certificate
    if certificate is None:
        yield _without_certificate(claim)
        return
    if claim.tolerance is not None:
        yield (
            "The saved file holds a matrix $Y$ that is within the tolerance of $X$, entry by entry."
        )
        yield from factors(certificate, setting, True, "Y")
        return
    if claim.quantity == "sqrt":
        yield from _square_root(certificate, setting)
    yield from factors(certificate, setting, True)


def _without_certificate(claim: RankClaim) -> str:
    rows, columns = claim.X.distinct_lines
    if claim.upper == 0:
        return "The zero matrix is within the tolerance." if claim.tolerance else "$X$ is zero."
    if rows <= columns:
        line, across, unit, other = "row", "column", "a_i", "b_j"
    else:
        line, across, unit, other = "column", "row", "b_j", "a_i"
    return (
        f"The matrix $X$ has at most {counted(min(rows, columns), f'different nonzero {line}')}. "
        f"Give each its own unit vector ${unit}$, and give a zero {line} the zero vector. Let "
        f"${other}$ hold the square roots of the entries that its {across} has in those {line}s. "
        r"Then $X_{ij} = (a_i^\top b_j)^2 = \operatorname{tr}(a_i a_i^\top\, b_j b_j^\top)$."
    )


def _square_root(certificate: Statement, setting: Setting) -> Iterator[str]:
    """The square root as one matrix, where its signs are at hand."""
    m, n = certificate.X.shape
    signs = expansion.root_signs(certificate) if m * n <= MOST_PRINTED_ENTRIES else None
    if signs is not None:
        negative = {(i, j): "-" for i in range(m) for j in range(n) if signs[i][j] < 0}
        yield f"This matrix has $M_{{ij}}^2 = X_{{ij}}$, and rank at most {certificate.size}:"
        yield setting.page.display(square_roots.root_grid(setting, range(m), range(n), negative))
    yield ("Indeed, the" if signs is not None else "The") + (
        " factors below have rank at most one. If $A_i = p_i p_i^*$ and $B_j = q_j q_j^*$, then "
        f"$M_{{ij}} = p_i^* q_j$ is a square root of rank at most {certificate.size}."
    )


def factors(
    statement: Statement, setting: Setting, is_proved: bool, matrix: str = "X"
) -> Iterator[str]:
    """A certificate's data. `matrix` is the letter for the matrix that it factorizes."""
    length = contents.length(statement)
    if statement.kind == "exact" and length > _MOST_PRINTED_CHARACTERS:
        yield (
            f"The saved file holds exact factors of size {statement.size}. With {length:,} "
            "characters they are too long to print."
        )
        return
    sentences, grids = factor_forms.present(statement, is_proved, setting.page.show, matrix)
    yield "\n".join(sentences)
    if shown := list(grids):
        yield setting.page.display(*shown)
