"""What a search is asked to do, with every option checked."""

import dataclasses
import math
import numbers
import secrets
from functools import cached_property
from typing import Any

import numpy as np

from psdlab.factorization import Factorization, Shape
from psdlab.factorization.pins import Pins
from psdlab.factorization.roots import in_blocks, tidied
from psdlab.factorization.shape import require_attainable
from psdlab.factorization.weights import as_weighted_matrix, read_weights
from psdlab.matrices import Matrix, MatrixLike
from psdlab.search.starts.inner_ranks import Ranks, candidates, uniform
from psdlab.search.tries.protocol import Strategy
from psdlab.solvers import SOLVERS
from psdlab.solvers.alternating import require_plain, require_positive, require_unweighted
from psdlab.solvers.levenberg_marquardt import require_small
from psdlab.solvers.problem import Point, Problem
from psdlab.support.accuracy import TARGET_ERROR
from psdlab.support.arguments import whole_number

METHODS = ("auto", *SOLVERS)

_FULL_RANK_METHODS = ("fpgm", "sdp")
_LARGEST_K = 64
_LARGEST_POINT = 10**8  # entries of all the A_i and B_j


@dataclasses.dataclass(frozen=True, eq=False)
class SearchRequest:
    """Everything that decides the outcome of a numbered try."""

    X: Matrix
    shape: Shape
    weights: np.ndarray | None
    method: str
    init: Factorization | None
    seed: int
    max_iter: int | None
    tol: float
    tuning: dict[str, float]
    strategy: Strategy | None = None  # in place of the usual tries, if they cannot hold the shape

    @property
    def k(self) -> int:
        return self.shape.k

    @property
    def field(self) -> str:
        return self.shape.field

    @property
    def symmetric(self) -> bool:
        return self.shape.symmetric

    @property
    def pins(self) -> Pins:
        """The pins that every local method can hold: those on the roots."""
        return self.shape.root_pins

    @cached_property
    def ranks(self) -> Ranks | None:
        """The inner ranks, unless the search is free to choose them."""
        if self.shape.ranks is None:
            return self.full_ranks if self.shape.has_blocks else None
        return np.array(self.shape.ranks[0]), np.array(self.shape.ranks[1])

    def problem(self, ranks: Ranks) -> Problem:
        return problem_of(self.X, self.shape, self.weights, ranks)

    def factorization(self, problem: Problem, point: Point, **details: Any) -> Factorization:
        """`point` as a result, which carries all that was demanded of it."""
        demands = self.shape.options()
        del demands["field"], demands["ranks"]
        roots = tidied(self.shape, *problem.roots(point))
        details["group_was_found"] = self.shape.group is None
        return Factorization(self.X, *roots, weights=self.weights, **demands | details)

    @cached_property
    def full_ranks(self) -> Ranks:
        return uniform(self.X.shape, self.k, self.k)

    @cached_property
    def choices(self) -> list[Ranks | None]:
        """The inner ranks to try. None stands for a new random mixture at each try."""
        if self.ranks is not None:
            return [self.ranks]
        given: list[Ranks | None] = []
        if self.init is not None and self.method not in _FULL_RANK_METHODS:
            given = [self.fitted(Problem.of(self.init).ranks)]
        if self.method != "auto":
            return given or [self.full_ranks]
        chosen = candidates(self.problem(self.full_ranks))
        return given + [ranks and self.fitted(ranks) for ranks in chosen]

    @cached_property
    def problems(self) -> list[Problem]:
        """One for each choice, kept for what it caches. Full ranks stand in for a mixture."""
        return [self.problem(ranks or self.full_ranks) for ranks in self.choices]

    def fitted(self, ranks: Ranks) -> Ranks:
        """`ranks`, with room for each pin, and the same on both sides if need be."""
        a, b = (np.clip(side, 1, self.k) for side in ranks)
        tied = [key for tie in self.shape.ties for key in (tie.first, tie.second)]
        for side, factor, _, column in (*self.shape.pins, *tied):
            target = a if side in "aA" else b
            target[factor] = max(target[factor], column + 1 if side in "ab" else self.k)
        for columns in map(list, self.shape.measurements or ()):
            b[columns] = np.maximum(b[columns], math.ceil(self.k / len(columns)))
        return (np.maximum(a, b),) * 2 if self.symmetric else (a, b)


def problem_of(X: Matrix, shape: Shape, weights: np.ndarray | None, ranks: Ranks) -> Problem:
    """What the local methods can hold of a shape by themselves, at these inner ranks."""
    is_square = all((side == shape.k).all() for side in ranks)
    blocks = shape.blocks if shape.has_blocks and is_square else None
    is_complex = shape.field == "complex"
    return Problem(X, shape.k, ranks, shape.root_pins, shape.symmetric, is_complex, blocks, weights)


def check_options(
    X: MatrixLike,
    k: int,
    *,
    method: str = "auto",
    ranks: Any = None,
    pins: Any = None,
    ties: Any = None,
    group: Any = None,
    blocks: Any = None,
    measurements: Any = None,
    weights: Any = None,
    symmetric: bool = False,
    field: str = "real",
    init: Any = None,
    seed: int | None = 0,
    max_iter: int | None = None,
    tol: float = TARGET_ERROR,
    delta: float = 5,
    alpha: float = 0.5,
    gamma: float = 1.0,
) -> SearchRequest:
    """Raise the ValueError that `factorize` would for these options, without solving anything.

    Parameters
    ----------
    X, k, method, ranks, pins, ties, group, blocks, measurements, weights, symmetric, field
        As for `factorize`.
    init, seed, max_iter, tol, delta, alpha, gamma
        As for `factorize`.

    Returns
    -------
    SearchRequest
        The options, checked. Its `shape` holds what they demand of the factors.

    Examples
    --------
    >>> psdlab.search.check_options([[1, 2], [3, 4]], 2, blocks=(2, 1))
    Traceback (most recent call last):
    ValueError: the sizes in blocks must add up to k = 2, not to 3
    """
    X, k = as_weighted_matrix(X, weights), whole_number("k", k, 1, _LARGEST_K)
    if sum(X.shape) * k * k > _LARGEST_POINT:
        raise ValueError(f"at k = {k} the factors of {X.label} would not fit in memory")
    if not (isinstance(method, str) and method in METHODS):
        listed = ", ".join(f'"{choice}"' for choice in METHODS)
        raise ValueError(f"method must be one of {listed}, not {method!r}")
    shape = Shape.of(
        X,
        k,
        field=field,
        symmetric=symmetric,
        ranks=ranks,
        pins=pins,
        ties=ties,
        group=group,
        blocks=blocks,
        measurements=measurements,
    )
    if not (isinstance(tol, numbers.Real) and 0 <= float(tol) < math.inf):
        raise ValueError(f"tol must be a relative error, 0 or more, not {tol!r}")
    require_positive("delta", delta, 1e9)
    require_positive("alpha", alpha, 1e4)
    require_positive("gamma", gamma)
    options = SearchRequest(
        X=X,
        shape=shape,
        weights=read_weights(weights, X),
        method=method,
        init=None if init is None else _read_init(init, X, shape),
        seed=secrets.randbits(32) if seed is None else whole_number("seed", seed, 0),
        max_iter=None if max_iter is None else whole_number("max_iter", max_iter, 0),
        tol=float(tol),
        tuning={"delta": float(delta), "alpha": float(alpha), "gamma": float(gamma)},
    )
    _require_suited(options)
    return options


def _require_suited(options: SearchRequest) -> None:
    shape, method = options.shape, options.method
    require_attainable(options.X, options.weights, shape)
    if shape.has_equations and method not in ("auto", "lm"):
        raise ValueError(
            f'method "{method}" cannot hold ties, measurements, pins on A and B, or blocks with '
            'ranks below k; use "auto" or "lm"'
        )
    if shape.group is not None:
        if method not in ("auto", "lm"):
            raise ValueError(f'a group needs method "auto" or "lm", not "{method}"')
        if shape.has_blocks or not (options.weights is None or options.weights.all()):
            raise ValueError("a group cannot be combined with blocks or missing entries")
    if method in _FULL_RANK_METHODS:
        require_plain(options.problem(options.ranks or options.full_ranks), method)
    if method == "lm" and not shape.has_equations:
        require_small(options.problems[0])
    if method in ("cd-gs", "cd-cyclic"):
        require_unweighted(options.problems[0], method)


def _read_init(init: Any, X: Matrix, shape: Shape) -> Factorization:
    symmetry: dict[str, Any] = {}
    if isinstance(init, Factorization):
        if shape.group is not None and init.group == shape.group:
            symmetry = {"group": init.group, "representation": init.representation}
        init = init.a, init.b
    if not (isinstance(init, list | tuple) and len(init) == 2):
        raise ValueError("init must be a Factorization, or a pair (a, b) of lists of factors")
    try:
        f = Factorization(X, *init, **symmetry)
    except ValueError as error:
        raise ValueError(f"init: {error}") from None
    if f.k != shape.k:
        raise ValueError(f"init has factors of size {f.k}, but k is {shape.k}")
    if f.field == "complex" and shape.field == "real":
        raise ValueError('init has complex factors, which need field="complex"')
    if shape.has_blocks:
        a, b = in_blocks(shape, f.a, f.b, is_square=shape.ranks is None)
        return f.replace(a=a, b=b)
    return f
