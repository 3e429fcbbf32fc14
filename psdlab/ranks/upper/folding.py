"""Factorize half of a matrix that has a mirror symmetry, and unfold that at one size more.

Let a mirror swap rows i and i', and columns j and j', with X_ij' = X_ij + s_i y_j and s, y >= 0
on one half. Take factors u_i and q_j of that half, where u_i is a vector that starts with
sqrt(s_i). Append +-sqrt(s_i) to u_i, and to q_j the column (1, 0, ..., 0, -+1) sqrt(y_j) / 2. That
column adds s_i y_j where the signs put i and j on opposite sides, and nothing elsewhere.
"""

from dataclasses import dataclass

import numpy as np

from psdlab.algebraic import Number, to_text
from psdlab.engine import Reduction, Steps, seed_from
from psdlab.factorization.pins import Pins
from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.proofs.bounds import Entries
from psdlab.ranks.question import RankQuestion
from psdlab.ranks.upper.proving import first_proof
from psdlab.support.accuracy import SOLVED_ERROR
from psdlab.support.deadline import Deadline
from psdlab.support.work import MILLISECOND, SECOND
from psdlab.symmetry import symmetries

_ROUNDOFF = 1e-10
_MOST_CELLS, _LARGEST_SIZE = 2_500, 24
_SIZES_AT_ONCE = 2  # just below the upper bound
_MOST_MISSES = 6  # draws in a row that find no mirror
_FIRST_SEARCH, _GROWTH, _LONGEST_SEARCH = 0.25 * SECOND, 1.5, 10 * SECOND
_MIRROR_WORK, _PROOF_WORK = 10 * MILLISECOND, 4 * SECOND


@dataclass(frozen=True)
class Half:
    """Half of a matrix, with the pins that make its vectors u_i start with sqrt(s_i)."""

    X: Matrix
    pins: Pins


@dataclass(frozen=True)
class Lines:
    """The rows, or the columns, under a mirror."""

    half: list[int]
    twins: list[int]  # for each line, the position in `half` of itself or of its image
    roots: list[Number]  # for each line, sqrt(s_i) or sqrt(y_j), negated off the half


def find_mirror(X: Matrix, rng: np.random.Generator) -> tuple[Lines, Lines] | None:
    """The rows and the columns under a random mirror of an exact matrix, if one turns up."""
    values, entries, m = np.asarray(X) / X.values.max(), Entries(X), X.shape[0]
    groups = symmetries(X, scaled=False).small_subgroups(2)
    for index in rng.permutation(len(groups)):
        table = groups[index].table
        assert table is not None
        images = table.images[1]
        rows, columns = images[:m], images[m:] - m
        gaps = values[:, columns] - values
        if np.linalg.matrix_rank(gaps, _ROUNDOFF) == 1:
            i, j = divmod(int(gaps.argmax()), len(columns))
            s = [entries.at(h, columns[j]) - entries.at(h, j) for h in range(m)]
            y = [(entries.at(i, h) - entries.at(i, g)) / s[i] for g, h in enumerate(columns)]
            return _lines(rows.tolist(), s), _lines(columns.tolist(), y)
    return None


def _lines(images: list[int], weights: list[Number]) -> Lines:
    chosen = [max(i, image, key=lambda h: (weights[h].sign(), h)) for i, image in enumerate(images)]
    half = sorted(set(chosen))
    roots = [abs(weight).sqrt() * weight.sign() for weight in weights]
    return Lines(half, list(map(half.index, chosen)), roots)


def folded(X: Matrix, rng: np.random.Generator) -> Reduction[Half] | None:
    """Half of an exact matrix under a random mirror, whose box unfolds into a box for X."""
    mirror = find_mirror(X, rng)
    if mirror is None:
        return None
    rows, columns = mirror
    assert X.exact is not None
    pins: Pins = {("a", t, 0, 0): rows.roots[i].to_sympy() for t, i in enumerate(rows.half)}
    half = Half(Matrix(X.exact.extract(rows.half, columns.half)), pins)
    return Reduction([half], lambda boxes: unfolded(X, mirror, boxes[0]), lambda k: k[0] + 1)


def box_of(half: Half, k: int, work: float, deadline: Deadline, seed: int) -> Certificate | None:
    """An interval certificate of size k for a half, if a search of so much work gives one."""
    from psdlab.search.counted import factorize_within

    ranks = (1, max(k - 1, 1))
    f = factorize_within(work, deadline, half.X, k, ranks=ranks, pins=half.pins, seed=seed)
    if not f.error < SOLVED_ERROR:
        return None
    return first_proof(f, _PROOF_WORK, deadline, seed, closed_form=False)


def accepts(question: RankQuestion) -> bool:
    answer = question.answer
    is_plain = (answer.quantity, answer.field) == ("psd", "real") and not question.is_part
    is_small = question.cells <= _MOST_CELLS and question.X.exact is not None
    return question.is_open and is_plain and is_small and question.ceiling > 2


def folded_boxes(question: RankQuestion, rng: np.random.Generator) -> Steps:
    """The strategy. Half of a matrix is easier to factorize, and to prove."""
    misses, work = 0, _FIRST_SEARCH
    while misses < _MOST_MISSES:
        sizes = [k for k in question.open_sizes(_LARGEST_SIZE) if k > 1]
        if not sizes:
            return
        for k in reversed(sizes[-_SIZES_AT_ONCE:]):
            reduction = folded(question.X, rng)
            misses = misses + 1 if reduction is None else 0
            if reduction is not None and k < question.ceiling:
                question.say(f"folding at k = {k}")
                deadline, seed = question.effort.deadline, seed_from(rng)
                if box := box_of(reduction.problems[0], k - 1, work, deadline, seed):
                    question.offer_certificate(reduction.carry_back([box]))
            yield _MIRROR_WORK
        work = min(_GROWTH * work, _LONGEST_SEARCH)


def unfolded(X: Matrix, mirror: tuple[Lines, Lines], half: Certificate) -> Certificate:
    """The box for X in which a line and its image share the unknowns of the half's box."""
    (rows, columns), box = mirror, half.to_document()
    a = [
        [*box["a"][twin], [to_text(root.to_sympy())]]
        for twin, root in zip(rows.twins, rows.roots, strict=True)
    ]
    b = []
    for twin, root in zip(columns.twins, columns.roots, strict=True):
        q = [*box["b"][twin], ["0"] * len(box["b"][twin][0])]
        added = [abs(root) / 2, *[Number(0)] * (len(q) - 2), -root / 2]
        b.append([[*row, to_text(x.to_sympy())] for row, x in zip(q, added, strict=True)])
    unknowns, copies = [], []
    for side, position, *at in box["unknowns"]:
        twins = (rows if side == "a" else columns).twins
        first, *others = ([side, i, *at] for i, twin in enumerate(twins) if twin == position)
        unknowns.append(first)
        copies += [(other, first) for other in others]
    definitions = box.get("definitions", {})
    return Certificate.from_box(
        X, a, b, unknowns, box["radius"], copies=copies, definitions=definitions
    )
