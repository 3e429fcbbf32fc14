"""What every local method works on: a `Problem`, a `Point` and a `Stopping` rule."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy.sparse

from psdlab.factorization import Factorization
from psdlab.factorization.pins import Pins, pin_value
from psdlab.matrices import Matrix
from psdlab.solvers.psd_space import dimension
from psdlab.solvers.targets import Sides, Target, WeightedTarget, reduced
from psdlab.solvers.threads import slices, spread
from psdlab.support.accuracy import TARGET_ERROR
from psdlab.support.deadline import Deadline

SOLVED = "the error reached the tolerance"
STOPPED = "stopped by the user"
OUT_OF_TIME = "the time limit was reached"
OUT_OF_ITERATIONS = "the iteration limit was reached"
STALLED = "the error stopped decreasing"

_FEW_ENTRIES = 1000  # for which a whole SVD is quicker than a sketch
_DIVISION_WORK = 30  # multiply-adds that take as long as filling an entry of a new array
_LARGEST_ENTRY = 1e30  # the squared error is of degree eight


class Point(NamedTuple):
    """Factors of the scaled matrix: C-contiguous float64 arrays a[m, K, R] and b[n, K, S].

    Columns past a factor's inner rank are zero. K is k, or 2k for complex factors, whose real
    parts stand above their imaginary parts.
    """

    a: np.ndarray
    b: np.ndarray

    def copy(self) -> "Point":
        return Point(self.a.copy(), self.b.copy())


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimize sum W_ij (X_ij - fit_ij)^2 over the free entries, for X scaled to max 1."""

    matrix: Matrix
    k: int
    ranks: tuple[np.ndarray, np.ndarray]  # int64, one for each factor of each side
    pins: Pins = field(default_factory=dict)
    symmetric: bool = False
    is_complex: bool = False
    blocks: tuple[int, ...] | None = None  # column h of a root lies in the block of row h
    weights: np.ndarray | None = None

    @property
    def has_gauge(self) -> bool:
        """Whether every change of basis keeps the constraints."""
        return not (self.pins or self.symmetric or self.blocks)

    @cached_property
    def _values(self) -> Any:
        """The entries, with zero for a missing one: it may hold anything."""
        values = self.matrix.values
        if self.weights is None:
            return values
        dense = values.toarray() if scipy.sparse.issparse(values) else values
        known = np.where(self.weights > 0, dense, 0.0)
        return np.where(self.weights > 0, known, known.T) if self.symmetric else known

    @cached_property
    def scale(self) -> float:
        return float(self._values.max()) or 1.0

    @cached_property
    def W(self) -> np.ndarray | None:
        """The weights, scaled to max 1, and symmetric if the fit is."""
        if self.weights is None:
            return None
        W = (self.weights + self.weights.T) / 2 if self.symmetric else self.weights
        return np.ascontiguousarray(W / (W.max() or 1), float)

    @cached_property
    def X(self) -> Any:
        """The scaled matrix: a C-contiguous array, or a CSR array if it came sparse."""
        values = self._values
        if not scipy.sparse.issparse(values):
            return _divided(values, self.scale)
        scaled = values.copy()
        scaled.data /= self.scale  # SciPy's own division rounds differently
        return scaled

    @property
    def dense(self) -> np.ndarray:
        """The scaled matrix as an array, for methods whose own arrays are larger anyway."""
        return self.X.toarray() if scipy.sparse.issparse(self.X) else self.X

    @property
    def dimension(self) -> int:
        """Of the space of the A_i, which is the highest rank that a fit can have."""
        return dimension(self.k, self.is_complex, self.blocks)

    @cached_property
    def widths(self) -> tuple[int, int]:
        """The highest inner rank on each side."""
        return int(self.ranks[0].max()), int(self.ranks[1].max())

    @cached_property
    def entries(self) -> Target:
        return Target(self.X) if self.W is None else WeightedTarget(self.X, self.W)

    @cached_property
    def _reduced(self) -> tuple[Target, Sides]:
        return reduced(self.entries, self.dimension)

    @property
    def target(self) -> Target:
        """The scaled matrix, as a product of thin ones if its rank is low."""
        return self.entries if self.W is not None else self._reduced[0]

    @cached_property
    def floor(self) -> float:
        """Roughly the error that the rank of X makes unavoidable; 0 if that is not known."""
        if self.W is not None or math.prod(self.matrix.shape) > _FEW_ENTRIES:
            return self.target.floor
        lengths = np.linalg.svd(self.dense, compute_uv=False)
        return math.hypot(*lengths[self.dimension :]) / (math.hypot(*lengths) or 1)

    @property
    def thin_factors(self) -> Sides:
        """U and V of at most `dimension` rows, with U' V close to the scaled matrix."""
        return self._reduced[1]

    @cached_property
    def nonzeros(self) -> int:
        return int(np.count_nonzero(self.X.data if scipy.sparse.issparse(self.X) else self.X))

    @property
    def zeros(self) -> int:
        """How many of the known entries are zero."""
        known = math.prod(self.matrix.shape) if self.W is None else np.count_nonzero(self.W)
        return int(known) - self.nonzeros

    @cached_property
    def needed(self) -> tuple[np.ndarray, np.ndarray]:
        """For each side, which factors belong to a row or column that is not zero."""
        return self.X.sum(axis=1) > 0, self.X.sum(axis=0) > 0

    @cached_property
    def free(self) -> Point:
        """Boolean arrays shaped as a point: False at padding, at pins and outside the blocks."""
        K = 2 * self.k if self.is_complex else self.k
        masks = Point(
            *(
                np.repeat((np.arange(ranks.max()) < ranks[:, None])[:, None, :], K, axis=1)
                for ranks in self.ranks
            )
        )
        if self.blocks:
            block = np.repeat(np.arange(len(self.blocks)), self.blocks)
            for mask in masks:
                mask &= np.resize(block, K)[:, None] == block[: mask.shape[2]]
        for side, position, _ in self._scaled_pins:
            masks[side][position] = False
        return masks

    @cached_property
    def _scaled_pins(self) -> list[tuple[int, tuple[int, int, int], float]]:
        scaled = []
        for key, exact in self.pins.items():
            side, factor, row, column = key
            value = complex(pin_value(exact)) / self.scale**0.25
            _require_moderate(abs(value), f"pin {key}")
            for target in (0, 1) if self.symmetric else ("ab".index(side),):
                scaled.append((target, (factor, row, column), value.real))
                if self.is_complex:
                    scaled.append((target, (factor, row + self.k, column), value.imag))
        return scaled

    def in_field(self, side: np.ndarray) -> np.ndarray:
        """One side of a point as k x r matrices, complex if the problem is."""
        return side[:, : self.k] + 1j * side[:, self.k :] if self.is_complex else side

    def constrain(self, point: Point) -> Point:
        """`point` with its padding zeroed and its pins set."""
        result = Point(np.where(self.free.a, point.a, 0.0), np.where(self.free.b, point.b, 0.0))
        for side, position, value in self._scaled_pins:
            result[side][position] = value
        return result

    def point_of(self, f: Factorization) -> Point:
        """The factors of `f`, scaled, padded or cut to these ranks, and pinned."""
        point = Point(np.zeros(self.free.a.shape), np.zeros(self.free.b.shape))
        for padded, factors in zip(point, (f.a, f.b), strict=True):
            for target, factor in zip(padded, factors, strict=True):
                kept = factor[:, : target.shape[1]] / self.scale**0.25
                target[: self.k, : kept.shape[1]] = kept.real
                if self.is_complex:
                    target[self.k :, : kept.shape[1]] = kept.imag
        _require_moderate(
            max(abs(side).max() for side in point), "an entry of the starting factors"
        )
        return self.constrain(Point(point.a, point.a) if self.symmetric else point)

    def roots(self, point: Point) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """`point` in the units of the user's matrix, with each pin bit for bit at its value."""
        sides = []
        for padded, ranks in zip(point, self.ranks, strict=True):
            unscaled = self.in_field(padded) * self.scale**0.25
            sides.append([factor[:, :rank] for factor, rank in zip(unscaled, ranks, strict=True)])
        a, b = sides[0], sides[0 if self.symmetric else 1]
        for (side, factor, row, column), exact in self.pins.items():
            (a if side == "a" else b)[factor][row, column] = pin_value(exact)
        return a, b

    def factorization(self, point: Point, **details: Any) -> Factorization:
        return Factorization(self.matrix, *self.roots(point), self.pins, self.symmetric, **details)

    @classmethod
    def of(cls, f: Factorization) -> "Problem":
        ranks = (np.array(f.ranks[0], np.int64), np.array(f.ranks[1], np.int64))
        pins, blocks = f.shape.root_pins, f.shape.blocks if f.shape.has_blocks else None
        if any((side != f.k).any() for side in ranks):
            blocks = None
        return cls(f.X, f.k, ranks, pins, f.symmetric, f.field == "complex", blocks, f.weights)


def _divided(values: np.ndarray, scale: float) -> np.ndarray:
    out, work = np.empty(values.shape), _DIVISION_WORK * values.size
    spread(lambda at: np.divide(values[at], scale, out=out[at]), slices(len(out), work), work)
    return out


def _require_moderate(size: float, name: str) -> None:
    if size > _LARGEST_ENTRY:
        raise ValueError(
            f"{name} is too large for the scale of the matrix: the error would overflow"
        )


@dataclass
class Stopping:
    """The one place that decides when a local method stops, and that keeps its history."""

    deadline: Deadline = field(default_factory=Deadline)
    tol: float = TARGET_ERROR
    max_iter: float = math.inf
    iterations: int = 0
    errors: list[float] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    reason: str = ""
    watch: Callable[[Point, float], None] | None = None

    def after(self, error: float, iterations: int = 1, point: Point | None = None) -> bool:
        """Record the relative error reached by `iterations` more, and say whether to stop.

        The `point` with that error goes to `watch`, and must not be changed afterwards.
        """
        if self.watch and point:
            self.watch(point, error)
        self.iterations += iterations
        self.errors.append(error)
        self.times.append(self.deadline.elapsed)
        if error <= self.tol:
            self.reason = SOLVED
        elif self.deadline.stopped:
            self.reason = STOPPED
        elif self.deadline.expired:
            self.reason = OUT_OF_TIME
        elif self.iterations >= self.max_iter:
            self.reason = OUT_OF_ITERATIONS
        return bool(self.reason)

    def after_each(self, errors: np.ndarray, point: Point) -> bool:
        """Record a run of compiled iterations from its start, with its time spread evenly."""
        began = self.times[-1] if self.times else self.deadline.elapsed
        step = (self.deadline.elapsed - began) / len(errors)
        self.errors += errors[:-1].tolist()
        self.times += [began + step * t for t in range(len(errors) - 1)]
        return self.after(float(errors[-1]), len(errors) - 1, point)


class Solver(Protocol):
    """A local method. It may take tuning options too, each with a default."""

    def __call__(self, problem: Problem, point: Point, stopping: Stopping) -> Point: ...
