"""The exact matrix that an answer is about, given a matrix that may hold floats."""

import copy
from collections.abc import Sequence

import numpy as np
import scipy.sparse

from psdlab import matrices
from psdlab.matrices import Matrix
from psdlab.matrices.exactness import exact_reading
from psdlab.proofs.bounds import Entries
from psdlab.support.notices import notify

# Against the largest entry, with room for the roundoff of whatever computed the floats.
_DOUBLE_NOISE, _SINGLE_NOISE = 1e-10, 1e-5
_SINGLE_BITS = 24
_MOST_READINGS = 250_000  # different floats, whole numbers aside

_OWN_VALUES = (
    "the floats have no convincing exact reading, so this is about their own exact values, "
    "and the lower bound uses nothing that rounding noise could explain; "
    "give a tolerance to ask about the matrices nearby"
)


def read_subject(X: Matrix, symmetric: bool, is_measured: bool) -> tuple[Entries, float]:
    """The exact entries, and their noise, which is 0 unless floats stand for themselves.

    Those of measured data do so without a word. No clock is asked, as it would choose the matrix.
    """
    if X.name and X.name.partition(":")[0] not in matrices.FAMILIES:
        titled = X.labelled(X.labels.title or X.name)
        X = Matrix.from_document(titled.to_document() | {"name": None})
    entries, noise = Entries(X), 0.0
    if X.rounded or entries.has_floats:
        reading = None if is_measured else _reading(X)
        if reading is None:
            notes = () if is_measured else (_OWN_VALUES,)
            for note in notes:
                notify(note)
            written = X.values if entries.has_floats else X.exact
            reading = Matrix(
                written, polytope=X.polytope, notes=(*X.notes, *notes), labels=X.labels
            )
            noise = _SINGLE_NOISE if _fit_in(X, _SINGLE_BITS) else _DOUBLE_NOISE
        entries = Entries(reading)
    return (_symmetric(entries, noise) if symmetric else entries), noise


def with_notes(X: Matrix, notes: Sequence[str]) -> Matrix:
    """The same matrix with further notes."""
    if not notes:
        return X
    noted = copy.copy(X)
    noted.notes = (*X.notes, *notes)
    return noted


def _reading(X: Matrix) -> Matrix | None:
    # Large single-precision floats are whole numbers by rounding alone, and would be read as such.
    is_single = _fit_in(X, _SINGLE_BITS) and not _fit_in(X, _SINGLE_BITS - 4)
    if is_single and (X.values.max() >= 2**_SINGLE_BITS or (_nonzeros(X) % 1).any()):
        return None
    values = np.unique(_nonzeros(X))
    if np.count_nonzero(values % 1) > _MOST_READINGS:
        return None
    try:
        return exact_reading(X)
    except ValueError:
        return None


def _fit_in(X: Matrix, bits: int) -> bool:
    """Whether no float has more significant bits than that."""
    return not (np.ldexp(np.frexp(_nonzeros(X))[0], bits) % 1).any()


def _nonzeros(X: Matrix) -> np.ndarray:
    return X.values.data if scipy.sparse.issparse(X.values) else X.values[X.values > 0]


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
    averaged = X.values / 2 + X.values.T / 2
    return Entries(Matrix(averaged, notes=(*X.notes, note), labels=X.labels))
