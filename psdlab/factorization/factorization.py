"""The `Factorization` type."""

import dataclasses
import math
from collections import Counter
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from psdlab.factorization import fit, storage
from psdlab.factorization.equivariance import moves_of
from psdlab.factorization.pins import (
    PinKey,
    Pins,
    Tie,
    check_pins,
    is_on_root,
    pin_value,
    read_pins,
    read_ties,
)
from psdlab.factorization.shape import Measurements, Shape
from psdlab.factorization.weights import as_weighted_matrix, read_weights
from psdlab.matrices import Matrix, MatrixLike
from psdlab.plots.error_curves import ERROR_FLOOR, plot_history
from psdlab.support import files, markup
from psdlab.support.accuracy import SOLVED_ERROR
from psdlab.symmetry import Group

_FOUND_SYMMETRY_NOISE = 1e-8
_DEMANDS = ("symmetric", "pins", "ties", "blocks", "measurements")


@dataclasses.dataclass(frozen=True, eq=False, repr=False, init=False)
class Factorization:
    """Floating-point factors with X_ij close to tr(A_i B_j), A_i = a_i a_i', B_j = b_j b_j'.

    This is numerical evidence; `psdlab.certify` turns it into a proof. It is immutable.

    Parameters
    ----------
    X : MatrixLike
        The nonnegative matrix.
    a, b : lists of arrays
        A root with k rows for each row of X, and one for each column.
    pins, symmetric, ties, group, blocks, measurements, weights
        As for `factorize`. The roots must hold their pins exactly; a breach of the other
        demands shows in `violation`.
    method, iterations, stop_reason, seed
        How the search went.
    history, times, tries : arrays
        The search's errors at the seconds in `times`, and the final error of each try.
    representation : list of arrays, optional
        A k x k matrix R for each generator of `group`, which takes A_i to R A_i R*.
    gauge_pins : keys of pins
        The pins that only fix a basis, and that `certify` may therefore drop.
    was_stopped : bool
        Whether Ctrl-C or the `stop` event ended the search.
    group_was_found : bool
        Whether the search came upon `group` unasked. It is then no part of `shape`, and it is
        dropped if the factors do not have it.

    Raises
    ------
    ValueError
        If the factors do not suit the matrix or their pins, or the demands contradict each other.

    Examples
    --------
    >>> f = psdlab.Factorization([[1, 4]], [[[1]]], [[[1]], [[2]]])
    >>> f.k, f.error, f.entry(("B", 1, 0, 0))
    (1, 0.0, 4.0)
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
    ties: tuple[Tie, ...]
    group: Group | None
    representation: tuple[np.ndarray, ...] | None
    blocks: tuple[int, ...] | None
    measurements: Measurements | None
    weights: np.ndarray | None
    gauge_pins: frozenset[PinKey]
    was_stopped: bool
    group_was_found: bool

    def __init__(
        self,
        X: MatrixLike,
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
        *,
        ties: Any = None,
        group: Any = None,
        representation: Any = None,
        blocks: Any = None,
        measurements: Any = None,
        weights: Any = None,
        gauge_pins: Any = (),
        was_stopped: bool = False,
        group_was_found: bool = False,
    ) -> None:
        X = as_weighted_matrix(X, weights)
        a, b = _checked_factors(X, a, b)
        widths = tuple(root.shape[1] for root in a), tuple(root.shape[1] for root in b)
        shape = Shape.of(
            X,
            len(a[0]),
            field="complex" if np.iscomplexobj(a[0]) else "real",
            symmetric=bool(symmetric),
            group=group,
            blocks=blocks,
            measurements=measurements,
        )
        # Unlike the ranks that a search is asked for, these may be 0 or more than k.
        shape = dataclasses.replace(shape, ranks=widths, pins=read_pins(pins), ties=read_ties(ties))
        shape.check(X.shape)
        group, representation = shape.group, _checked_representation(representation, shape)
        if group_was_found:
            shape = dataclasses.replace(shape, group=None)
        vars(self).update(
            X=X,
            a=a,
            b=b,
            _shape=shape,
            **{name: getattr(shape, name) for name in _DEMANDS},
            group=group,
            representation=representation,
            group_was_found=bool(group_was_found) and group is not None,
            weights=read_weights(weights, X),
            gauge_pins=frozenset(map(tuple, gauge_pins)).intersection(shape.pins),
            method=method,
            iterations=int(iterations),
            stop_reason=stop_reason,
            was_stopped=bool(was_stopped),
            history=np.array(history, float),
            times=np.array(times, float),
            tries=np.array(tries, float),
            seed=None if seed is None else int(seed),
        )
        self._check_constraints()
        if self.group_was_found and self._asymmetry() > _FOUND_SYMMETRY_NOISE:
            vars(self).update(group=None, representation=None, group_was_found=False)

    def _asymmetry(self) -> float:
        moves = moves_of(self.X, self.group, self.representation)
        return max((move.breach(getattr(self, move.side)) for move in moves), default=0.0)

    def _check_constraints(self) -> None:
        for key, value in self.shape.root_pins.items():
            if self.entry(key) != pin_value(value):
                raise ValueError(f"pin {key}: the entry is {self.entry(key)}, not {value}")
        if self.symmetric and not (
            len(self.a) == len(self.b) and all(map(np.array_equal, self.a, self.b))
        ):
            raise ValueError("a symmetric factorization needs a = b")

    @property
    def shape(self) -> Shape:
        """All that is demanded of these factors, with their inner ranks."""
        return vars(self)["_shape"]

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
        """|X - fit|_F / |X|_F, weighted if there are weights; or a larger `violation`.

        A violation at the level of rounding errors does not count.
        """
        error = fit.relative_error(self.X.values, self.A, self.B, self.weights)
        return max(error, self.violation) if self.violation > SOLVED_ERROR else error

    @cached_property
    def violation(self) -> float:
        """How far the factors are from the demands of `shape`, relative to their entries."""
        asymmetry = 0.0 if self.shape.group is None else self._asymmetry()
        if not (self.shape.has_equations or self.shape.has_blocks):
            return asymmetry
        sides = {side: getattr(self, side) for side in "abAB"}
        return max(asymmetry, fit.violation(self.shape, sides))

    def fit(self) -> np.ndarray:
        """The dense matrix of traces tr(A_i B_j)."""
        return fit.flatten(self.A) @ fit.flatten(self.B).T

    def residual(self) -> np.ndarray:
        """X minus the fit, with 0 at the missing entries."""
        residual = self.X.values - self.fit()
        return np.asarray(residual if self.weights is None else residual * (self.weights > 0))

    def entry(self, key: PinKey) -> float | complex:
        """The entry at (side, factor, row, column), for the side "a", "b", "A" or "B"."""
        side, factor, row, column = key
        return getattr(self, side)[factor][row, column].item()

    def replace(self, **changes: Any) -> "Factorization":
        """A copy with some of the constructor's arguments changed."""
        if "pins" in changes and "gauge_pins" not in changes:  # a new value is the user's choice
            pins = read_pins(changes["pins"])
            changes["gauge_pins"] = [at for at in self.gauge_pins if pins.get(at) == self.pins[at]]
        if changes.get("group", self.group) != self.group:
            changes = {"representation": None, "group_was_found": False} | changes
        return dataclasses.replace(self, **changes)

    def with_shape(self, **demands: Any) -> "Factorization":
        """These factors under other demands, with each pin on a root written into it.

        Parameters
        ----------
        **demands
            New values for `pins`, `ties`, `group`, `blocks`, `measurements`, `weights` or
            `gauge_pins`. `polish` then moves the factors until they meet them all.

        Examples
        --------
        >>> f = psdlab.Factorization([[4]], [[[1]]], [[[2]]])
        >>> f.with_shape(pins={("a", 0, 0, 0): 2}).a
        [array([[2.]])]
        """
        pins = read_pins(demands.get("pins", self.pins))
        check_pins(pins, self.k, self.ranks, self.symmetric, self.field)
        a = [root.copy() for root in self.a]
        b = a if self.symmetric else [root.copy() for root in self.b]
        for key in filter(is_on_root, pins):
            (a if key[0] == "a" else b)[key[1]][key[2:]] = pin_value(pins[key])
        return self.replace(a=a, b=b, **demands)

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
        return storage.to_document(self)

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
        missing = 0 if self.weights is None else np.count_nonzero(self.weights == 0)
        demands = {
            "pins": len(self.pins),
            "ties": len(self.ties),
            "group": self.group is not None and f"{self.group.name}, of order {self.group.order}",
            "blocks": " + ".join(map(str, self.blocks or ())),
            "measurements": len(self.measurements or ()),
            "weights": self.weights is not None
            and (f"{missing:,} missing" if missing else "given"),
            "violation": self.violation > SOLVED_ERROR and f"{self.violation:.2e}",
        }
        rows += [(name, str(value)) for name, value in demands.items() if value]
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


def _checked_representation(matrices: Any, shape: Shape) -> tuple[np.ndarray, ...] | None:
    if matrices is None:
        return None
    if shape.group is None:
        raise ValueError("a representation needs a group")
    count, k = len(shape.group.generators), shape.k
    try:
        stack = np.array(matrices, complex if np.iscomplexobj(matrices) else float)
        if (stack.shape == (count, k, k) or len(stack) == count == 0) and np.isfinite(stack).all():
            return tuple(_read_only(stack))
    except (TypeError, ValueError):
        pass
    raise ValueError(f"the representation must be {count} finite matrices of size {k} x {k}")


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
        if not np.isfinite(np.concatenate(side, axis=1)).all():
            index = next(i for i, factor in enumerate(side) if not np.isfinite(factor).all())
            raise ValueError(f"{name}[{index}] has an entry that is NaN or infinite")
    return sides[0], sides[1]
