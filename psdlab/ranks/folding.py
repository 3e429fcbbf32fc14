"""Factorize half of a matrix that has a mirror symmetry, and unfold that at one size more.

Let a mirror swap rows i and i', and columns j and j', with X_ij' = X_ij + s_i y_j and s, y >= 0
on one half. Take factors u_i and q_j of that half, where u_i is a vector that starts with
sqrt(s_i). Append +-sqrt(s_i) to u_i, and to q_j the column (1, 0, ..., 0, -+1) sqrt(y_j) / 2. That
column adds s_i y_j where the signs put i and j on opposite sides, and nothing elsewhere.
"""

import contextlib
from dataclasses import dataclass

import numpy as np

from psdlab.algebraic import Number, to_text
from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.proofs.bounds import Entries
from psdlab.support.accuracy import SOLVED_ERROR
from psdlab.symmetry import symmetries

_ROUNDOFF = 1e-10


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


def folded_box(
    X: Matrix, mirror: tuple[Lines, Lines], k: int, searching: float, proving: float, seed: int
) -> Certificate | None:
    """A candidate for an interval certificate of size k, if these seconds are enough."""
    from psdlab.rounding import CertificationError, certify
    from psdlab.search import factorize

    rows, columns = mirror
    assert X.exact is not None
    f = factorize(
        X.exact.extract(rows.half, columns.half),
        k - 1,
        ranks=(1, max(k - 2, 1)),
        pins={("a", t, 0, 0): rows.roots[i].to_sympy() for t, i in enumerate(rows.half)},
        seed=seed,
        time_limit=searching,
        progress=False,
    )
    if f.was_stopped:  # `factorize` takes Ctrl-C for itself
        raise KeyboardInterrupt
    if f.error < SOLVED_ERROR:
        with contextlib.suppress(CertificationError):
            return unfolded(X, mirror, certify(f, "interval", proving, seed, progress=False))
    return None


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
