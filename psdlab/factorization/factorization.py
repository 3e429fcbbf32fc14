"""The `Factorization` type."""

import dataclasses
import math
from collections import Counter
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from psdlab.factorization import fit, storage
from psdlab.factorization.pins import Pins, check_pins, pin_value, read_pins
from psdlab.matrices import Matrix, as_matrix
from psdlab.plots.error_curves import ERROR_FLOOR, plot_history
from psdlab.support import files, markup


@dataclasses.dataclass(frozen=True, eq=False, repr=False, init=False)
class Factorization:
    """Floating-point factors with X_ij close to tr(A_i B_j), A_i = a_i a_i', B_j = b_j b_j'.

    This is numerical evidence; `psdlab.certify` turns it into a proof. It is immutable.
    `history` holds the search's errors at the seconds in `times`, and `tries` the final error
    of each try.
    """

    X: Matrix
    a: list[np.ndarray]
    b: list[np.ndarray]
    pins: Pins
    symmetric: bool
    method: str
    iterations: int
    stop_reason: str
    history: np.ndarray
    times: np.ndarray
    tries: np.ndarray
    seed: int | None

    def __init__(
        self,
        X: Any,
        a: Any,
        b: Any,
        pins: Any = None,
        symmetric: bool = False,
        method: str = "",
        iterations: int = 0,
        stop_reason: str = "",
        history: Any = (),
        times: Any = (),
        tries: Any = (),
        seed: int | None = None,
    ) -> None:
        X = as_matrix(X)
        a, b = _checked_factors(X, a, b)
        vars(self).update(
            X=X,
            a=a,
            b=b,
            pins=read_pins(pins),
            symmetric=bool(symmetric),
            method=method,
            iterations=int(iterations),
            stop_reason=stop_reason,
            history=np.array(history, float),
            times=np.array(times, float),
            tries=np.array(tries, float),
            seed=None if seed is None else int(seed),
        )
        self._check_constraints()

    def _check_constraints(self) -> None:
        check_pins(self.pins, self.k, self.ranks, self.symmetric, self.field)
        for key, value in self.pins.items():
            if self.entry(key) != pin_value(value):
                raise ValueError(f"pin {key}: the entry is {self.entry(key)}, not {value}")
        if self.symmetric and not (
            len(self.a) == len(self.b) and all(map(np.array_equal, self.a, self.b))
        ):
            raise ValueError("a symmetric factorization needs a = b")

    @property
    def k(self) -> int:
        return len(self.a[0])

    @property
    def field(self) -> str:
        return "complex" if np.iscomplexobj(self.a[0]) else "real"

    @cached_property
    def ranks(self) -> tuple[list[int], list[int]]:
        """The number of columns of each a_i, and of each b_j."""
        return [a.shape[1] for a in self.a], [b.shape[1] for b in self.b]

    @cached_property
    def A(self) -> np.ndarray:
        return _read_only(fit.grams(self.a))

    @cached_property
    def B(self) -> np.ndarray:
        return _read_only(fit.grams(self.b))

    @cached_property
    def error(self) -> float:
        """|X - fit|_F / |X|_F, computed from these factors."""
        return fit.relative_error(self.X.values, self.A, self.B)

    def fit(self) -> np.ndarray:
        """The dense matrix of traces tr(A_i B_j)."""
        return fit.flatten(self.A) @ fit.flatten(self.B).T

    def residual(self) -> np.ndarray:
        """X minus the fit."""
        return np.asarray(self.X) - self.fit()

    def entry(self, key: tuple[str, int, int, int]) -> float | complex:
        """The entry at (side, factor, row, column)."""
        side, factor, row, column = key
        return (self.a if side == "a" else self.b)[factor][row, column].item()

    def replace(self, **changes: Any) -> "Factorization":
        """A copy with some of the constructor's arguments changed."""
        return dataclasses.replace(self, **changes)

    def tries_by_error(self) -> dict[float, int]:
        """How many tries ended in each decade of error, keyed by its upper end, best first."""
        decades = Counter(math.ceil(math.log10(max(error, ERROR_FLOOR))) for error in self.tries)
        return {float(f"1e{decade}"): decades[decade] for decade in sorted(decades)}

    def plot(self, ax: Any = None) -> Any:
        """Draw the error over time, and return the Matplotlib axes."""
        errors = self.history if len(self.history) else [self.error]
        times = self.times if len(self.times) == len(errors) else np.zeros(len(errors))
        return plot_history(times, errors, f"{self.X.label}, k = {self.k}", ax)

    def to_document(self) -> files.Document:
        return storage.to_document(vars(self))

    @classmethod
    def from_document(cls, document: files.Document) -> "Factorization":
        return cls(**storage.from_document(document))

    def save(self, path: files.PathLike) -> None:
        """Save as JSON, or for NumPy or MATLAB if `path` ends in .npz or .mat."""
        suffix = Path(path).suffix.lower()
        if suffix in storage.ARRAY_SUFFIXES:
            files.write_atomically(path, storage.to_arrays(self, suffix))
        else:
            files.write_document(path, self.to_document())

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        kind = ("symmetric " if self.symmetric else "") + self.field
        rows = [
            ("error", f"{self.error:.2e}"),
            ("inner ranks", f"a: {_span(self.ranks[0])}, b: {_span(self.ranks[1])}"),
        ]
        if self.pins:
            rows.append(("pins", str(len(self.pins))))
        if self.method:
            rows.append(("method", f"{self.method}, {self.iterations:,} iterations"))
        if self.stop_reason:
            rows.append(("stopped", self.stop_reason))
        if len(self.tries) > 1:
            counts = (f"{count} up to {end:.0e}" for end, count in self.tries_by_error().items())
            rows.append(("tries", f"{len(self.tries):,}: {', '.join(counts)}"))
        return f"Factorization of {self.X.label} at k = {self.k}, {kind} (numerical)", rows

    def __repr__(self) -> str:
        title, rows = self._summary()
        return f"{title}\n{markup.text_table(('', *row) for row in rows)}"

    def _repr_html_(self) -> str:
        title, rows = self._summary()
        return f"<strong>{markup.html_text(title)}</strong>{markup.html_table(rows)}"


def _span(ranks: list[int]) -> str:
    return str(ranks[0]) if min(ranks) == max(ranks) else f"{min(ranks)} to {max(ranks)}"


def _read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def _checked_factors(X: Matrix, a: Any, b: Any) -> tuple[list[np.ndarray], list[np.ndarray]]:
    try:
        sides = [[np.asarray(factor) for factor in side] for side in (a, b)]
        dtype = complex if any(f.dtype.kind == "c" for side in sides for f in side) else float
        sides = [[_read_only(np.array(f, dtype, order="C")) for f in side] for side in sides]
    except (TypeError, ValueError):
        raise ValueError("a and b must be lists of numeric matrices") from None
    for name, side, count in zip("ab", sides, X.shape, strict=True):
        if len(side) != count:
            raise ValueError(f"the matrix needs {count} factors {name}, not {len(side)}")
        for index, factor in enumerate(side):
            if factor.ndim != 2 or not len(factor) or len(factor) != len(sides[0][0]):
                raise ValueError(f"{name}[{index}] must be k x r, with the same k >= 1 as a[0]")
            if not np.isfinite(factor).all():
                raise ValueError(f"{name}[{index}] has an entry that is NaN or infinite")
    return sides[0], sides[1]
