"""What a search is asked to do, with every option checked."""

import dataclasses
import math
import numbers
import secrets
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from psdlab.factorization import Factorization
from psdlab.factorization.pins import Pins, check_pins, read_pins
from psdlab.matrices import Matrix, as_matrix
from psdlab.search.inner_ranks import Ranks, candidates, uniform
from psdlab.search.symmetry import Automorphisms
from psdlab.solvers import SOLVERS
from psdlab.solvers.alternating import require_plain, require_positive
from psdlab.solvers.levenberg_marquardt import require_small
from psdlab.solvers.problem import Problem
from psdlab.support.accuracy import TARGET_ERROR
from psdlab.support.arguments import whole_number

METHODS = ("auto", *SOLVERS)

_FULL_RANK_METHODS = ("fpgm", "sdp")
_LARGEST_K = 64
_LARGEST_POINT = 10**8  # entries of all the A_i and B_j
_ASYMMETRY_NOISE = 1e-13


@dataclasses.dataclass(frozen=True, eq=False)
class SearchRequest:
    """Everything that decides the outcome of a numbered try."""

    X: Matrix
    k: int
    method: str
    ranks: Ranks | None
    pins: Pins
    symmetric: bool
    field: str
    init: Factorization | None
    seed: int
    max_iter: int | None
    tol: float
    tuning: dict[str, float]

    def problem(self, ranks: Ranks) -> Problem:
        return Problem(self.X, self.k, ranks, self.pins, self.symmetric, self.field == "complex")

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
    def symmetries(self) -> Automorphisms:
        return Automorphisms(self.problem(self.full_ranks).dense, self.symmetric, self.seed)

    @cached_property
    def problems(self) -> list[Problem]:
        """One for each choice, kept for what it caches. Full ranks stand in for a mixture."""
        return [self.problem(ranks or self.full_ranks) for ranks in self.choices]

    def fitted(self, ranks: Ranks) -> Ranks:
        """`ranks`, with room for each pin, and the same on both sides if need be."""
        a, b = (np.clip(side, 1, self.k) for side in ranks)
        for side, factor, _, column in self.pins:
            target = a if side == "a" else b
            target[factor] = max(target[factor], column + 1)
        return (np.maximum(a, b),) * 2 if self.symmetric else (a, b)


def check_options(
    X: Any,
    k: int,
    *,
    method: str = "auto",
    ranks: Any = None,
    pins: Any = None,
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
    """Raise the ValueError that `factorize` would for these options, without solving anything."""
    X, k = as_matrix(X), whole_number("k", k, 1, _LARGEST_K)
    if sum(X.shape) * k * k > _LARGEST_POINT:
        raise ValueError(f"at k = {k} the factors of {X.label} would not fit in memory")
    _require_one_of("method", method, METHODS)
    _require_one_of("field", field, ("real", "complex"))
    if not isinstance(symmetric, bool | np.bool_):
        raise ValueError(f"symmetric must be True or False, not {symmetric!r}")
    if symmetric:
        _require_symmetric(X)
    if not (isinstance(tol, numbers.Real) and 0 <= float(tol) < math.inf):
        raise ValueError(f"tol must be a relative error, 0 or more, not {tol!r}")
    require_positive("delta", delta, 1e9)
    require_positive("alpha", alpha, 1e4)
    require_positive("gamma", gamma)
    options = SearchRequest(
        X=X,
        k=k,
        method=method,
        ranks=None if ranks is None else _read_ranks(ranks, X.shape, k, symmetric),
        pins=read_pins(pins),
        symmetric=bool(symmetric),
        field=field,
        init=None if init is None else _read_init(init, X, k, field),
        seed=secrets.randbits(32) if seed is None else whole_number("seed", seed, 0),
        max_iter=None if max_iter is None else whole_number("max_iter", max_iter, 0),
        tol=float(tol),
        tuning={"delta": float(delta), "alpha": float(alpha), "gamma": float(gamma)},
    )
    _require_suited(options)
    return options


def _require_one_of(name: str, value: Any, allowed: Sequence[str]) -> None:
    if not (isinstance(value, str) and value in allowed):
        listed = ", ".join(f'"{choice}"' for choice in allowed)
        raise ValueError(f"{name} must be one of {listed}, not {value!r}")


def _require_symmetric(X: Matrix) -> None:
    if X.shape[0] != X.shape[1]:
        raise ValueError("symmetric=True needs a square matrix, not {} x {}".format(*X.shape))
    rows, columns, gaps = scipy.sparse.find(X.values - X.values.T)
    real = np.flatnonzero(abs(gaps) > _ASYMMETRY_NOISE * X.values.max())
    if len(real):
        i, j = sorted((rows[real[0]], columns[real[0]]))
        raise ValueError(
            "symmetric=True needs a symmetric matrix, "
            f"but entry ({i}, {j}) is {X[i, j]} and entry ({j}, {i}) is {X[j, i]}"
        )


def _require_suited(options: SearchRequest) -> None:
    ranks = options.ranks or options.full_ranks
    check_pins(options.pins, options.k, list(map(list, ranks)), options.symmetric, options.field)
    if options.method in _FULL_RANK_METHODS:
        require_plain(options.problem(ranks), options.method)
    if options.method == "lm":
        require_small(options.problems[0])


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or np.ndim(value) > 0


def _read_ranks(ranks: Any, shape: tuple[int, int], k: int, symmetric: bool) -> Ranks:
    sides = ranks if _is_list(ranks) else (ranks, ranks)
    if len(sides) != 2:
        raise ValueError(
            "ranks must be one number, or a pair with a number or a list for each side; "
            f"this has {len(sides)} items"
        )
    a, b = (_read_side(*side, k) for side in zip("ab", sides, shape, strict=True))
    if symmetric and (a != b).any():
        i = np.flatnonzero(a != b)[0]
        raise ValueError(
            f"symmetric=True needs equal ranks on both sides, but a[{i}] has {a[i]} "
            f"and b[{i}] has {b[i]}"
        )
    return a, b


def _read_side(name: str, ranks: Any, count: int, k: int) -> np.ndarray:
    if not _is_list(ranks):
        return np.full(count, whole_number(f"the inner rank of side {name}", ranks, 1, k))
    if len(ranks) != count:
        raise ValueError(f"ranks: side {name} has {count} factors, but {len(ranks)} ranks")
    return np.array(
        [whole_number(f"the inner rank of {name}[{i}]", rank, 1, k) for i, rank in enumerate(ranks)]
    )


def _read_init(init: Any, X: Matrix, k: int, field: str) -> Factorization:
    if isinstance(init, Factorization):
        init = init.a, init.b
    if not (isinstance(init, list | tuple) and len(init) == 2):
        raise ValueError("init must be a Factorization, or a pair (a, b) of lists of factors")
    try:
        f = Factorization(X, *init)
    except ValueError as error:
        raise ValueError(f"init: {error}") from None
    if f.k != k:
        raise ValueError(f"init has factors of size {f.k}, but k is {k}")
    if f.field == "complex" and field == "real":
        raise ValueError('init has complex factors, which need field="complex"')
    return f
