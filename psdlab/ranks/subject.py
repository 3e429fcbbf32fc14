"""The exact matrix that an answer is about, given a matrix that may hold floats."""

import numpy as np
import scipy.sparse

from psdlab import matrices
from psdlab.algebraic import budget
from psdlab.matrices import Matrix
from psdlab.matrices.exactness import exact_reading
from psdlab.proofs.bounds import Entries
from psdlab.support.deadline import Deadline
from psdlab.support.notices import notify

# Against the largest entry, with room for the roundoff of whatever computed the floats.
_DOUBLE_NOISE, _SINGLE_NOISE = 1e-10, 1e-5

_OWN_VALUES = (
    "the floats have no convincing exact reading, so this is about their own exact values, "
    "and the lower bound uses nothing that rounding noise could explain"
)


def read_subject(X: Matrix, symmetric: bool, deadline: Deadline) -> tuple[Entries, float]:
    """The exact entries, and their noise, which is 0 unless floats stand for themselves."""
    if X.name and X.name.partition(":")[0] not in matrices.FAMILIES:
        X = Matrix.from_document(X.to_document() | {"name": None})
    entries, noise = Entries(X), 0.0
    if X.rounded or entries.has_floats:
        try:
            with budget(deadline):
                entries = Entries(exact_reading(X))
        except ValueError:
            notify(_OWN_VALUES)
            written = X.exact if X.rounded and not entries.has_floats else X.values
            entries = Entries(Matrix(written, polytope=X.polytope, notes=(*X.notes, _OWN_VALUES)))
            noise = _noise(X)
    return (_symmetric(entries, noise) if symmetric else entries), noise


def _noise(X: Matrix) -> float:
    values = X.values.data if scipy.sparse.issparse(X.values) else X.values
    with np.errstate(over="ignore"):
        return _SINGLE_NOISE if (values.astype(np.float32) == values).all() else _DOUBLE_NOISE


def _symmetric(entries: Entries, noise: float) -> Entries:
    X = entries.X
    if X.shape[0] != X.shape[1]:
        raise ValueError(
            "a completely PSD matrix is square, and this one is {} x {}".format(*X.shape)
        )
    gaps = abs(X.values - X.values.T)
    if gaps.max() > noise * X.values.max():
        i, j = divmod(int(gaps.argmax()), X.shape[1])
        raise ValueError(
            f"a completely PSD matrix is symmetric, but entries ({i}, {j}) and ({j}, {i}) differ"
        )
    if not gaps.max():
        return entries
    note = "the matrix was symmetric up to rounding noise, and was averaged with its transpose"
    notify(note)
    return Entries(Matrix(X.values / 2 + X.values.T / 2, notes=(*X.notes, note)))
