"""The matrix of a rank answer, for the checker and as a `Matrix`."""

import copy
import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from psdlab import matrices
from psdlab.checker.numbers.limits import READING_SECONDS, budget, timer
from psdlab.checker.saved_matrix import SavedMatrix
from psdlab.matrices import Matrix
from psdlab.matrices.entries import as_table, exact_entry, map_entries
from psdlab.matrices.families import is_as_named
from psdlab.proofs.drafting import LARGEST_WRITTEN
from psdlab.proofs.subject import Subject
from psdlab.support import files
from psdlab.support.labels import Labels


class Entries(SavedMatrix):
    """The entries of `X` as they are saved, so that what is checked is what is in the file.

    The `polytope`, as it is saved, and the `labels` go with them, but are no part of the claim.
    """

    def __init__(
        self,
        X: Matrix | files.Document,
        polytope: files.Document | None = None,
        labels: Labels | None = None,
    ) -> None:
        if isinstance(X, Matrix):
            X.require_complete()
            vars(self)["X"] = X
            # A family's name stands for its polytope.
            polytope = X.polytope.to_document() if not X.name and X.polytope else None
            labels = X.labels
        super().__init__(_document(X) if isinstance(X, Matrix) else copy.deepcopy(X))
        self.require_nonnegative()
        self.polytope, self.labels = copy.deepcopy(polytope), labels or Labels()
        self.subject = Subject(self, self.polytope, self.labels)

    @cached_property
    def X(self) -> Matrix:
        if self.is_written:
            X = Matrix.from_document(self.document | {"polytope": self.polytope})
        else:
            X = matrices.named(str(self.name))
            X.notes = self.notes
        X.labels = self.labels
        return X


def _document(X: Matrix) -> files.Document:
    if math.prod(X.shape) > LARGEST_WRITTEN and is_as_named(X):
        notes = {"notes": list(X.notes)} if X.notes else {}
        return {"shape": list(X.shape), "name": X.name, **notes}
    # An answer that allows for error bars holds them as its tolerance.
    left_out = ("polytope", "labels", "rounded", "error_bars", "measurements")
    return {key: item for key, item in X.to_document().items() if key not in left_out}


def read_entries(
    document: files.Document, polytope: files.Document | None = None, labels: Labels | None = None
) -> Entries:
    with budget(timer(READING_SECONDS)):
        return Entries(document, polytope, labels)


def read_tolerance(tolerance: Any) -> Entries | None:
    """One number or a table of them, as a matrix. A float stands for its shortest decimal."""
    if tolerance is None or isinstance(tolerance, Entries):
        return tolerance
    table = tolerance.best_entries if isinstance(tolerance, Matrix) else tolerance
    table = table.toarray() if scipy.sparse.issparse(table) else np.array(table, object)
    try:
        table = table.reshape(1, 1) if table.ndim == 0 else table
        return Entries(Matrix(map_entries(exact_entry, as_table(table), "the entry")))
    except ValueError as error:
        raise ValueError(f"the tolerance: {error}") from None
