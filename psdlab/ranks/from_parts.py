"""Upper bounds from those of smaller matrices, each of which is a question of its own."""

import math
from collections.abc import Callable, Iterator

from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.proofs.bounds import Entries
from psdlab.ranks import constructions
from psdlab.ranks.best_bounds import BestBounds, trivial_answer
from psdlab.ranks.decompositions import Decomposition, Factors, decomposition
from psdlab.ranks.float_matrix import FloatMatrix

_MOST_CELLS, _MOST_WORK = 250_000, 20_000_000


def join_parts(
    ledger: BestBounds, narrowing: Callable[[BestBounds], Iterator[None]]
) -> Iterator[None]:
    """Give each part a round of `narrowing` in each round, and offer what they make together."""
    answer = ledger.answer
    if answer.quantity != "psd" or ledger.cells > _MOST_CELLS or ledger.X.exact is None:
        return
    if (found := decomposition(answer.entries)) is None:
        return
    tables = [ledger.X.exact.extract(*map(list, lines)).as_immutable() for lines in found.parts]
    questions = {table: _question(ledger, Matrix(table)) for table in dict.fromkeys(tables)}
    parts, jobs = [questions[table] for table in tables], list(map(narrowing, questions.values()))
    while jobs and found.size(part.answer.lower for part in parts) < ledger.ceiling:
        ledger.say(f"bounding {len(parts)} smaller {'matrices' if parts[1:] else 'matrix'}")
        jobs = [job for job in jobs if any(True for _ in job)]
        size = found.size(part.ceiling for part in parts)
        if size < ledger.ceiling and ledger.cells * size**2 <= _MOST_WORK:
            ledger.offer_certificate(ledger.attempt(math.inf, _joined, ledger.X, found, parts))
        yield


def _question(ledger: BestBounds, X: Matrix) -> BestBounds:
    view = FloatMatrix.of(X, 0)
    answer = trivial_answer(Entries(X), view, "psd", ledger.answer.field)
    return BestBounds(answer, view, ledger.deadline, None, is_part=True)


def _joined(X: Matrix, found: Decomposition, parts: list[BestBounds]) -> Certificate | None:
    factors: list[Factors] = []
    for part in parts:
        certificate = part.answer.certificate
        if certificate is None:
            certificate = constructions.from_rows(
                part.X, *constructions.generating_lines(part.view)
            )
        if certificate is None:
            return None
        factors.append((certificate.A, certificate.B))
    return Certificate.from_psd_matrices(X, *found.join(factors))
