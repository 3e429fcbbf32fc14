"""What a workbench searches for, and how."""

import dataclasses
import functools
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from psdlab import algebraic, search
from psdlab.engine import UNASKED, Effort
from psdlab.factorization import Factorization, Shape
from psdlab.factorization.weights import as_weighted_matrix
from psdlab.matrices import Matrix
from psdlab.matrices.error_bars import stated_tolerance
from psdlab.proofs.bounds.answer_matrix import read_tolerance
from psdlab.symmetry import as_group

_MAX_ENTRIES = 120_000
_MAX_SECONDS = 10**7

# What a factorization remembers of its settings.
DEMANDS = ("symmetric", "group", "blocks", "measurements", "weights")
# What is of no use for another matrix.
OF_THE_MATRIX = ("group", "measurements", "weights", "tolerance", "error_bars")
# What a search does not take.
_FOR_PROOFS = ("effort", "tolerance", "error_bars")
# A change to any of these leaves the present factors without meaning.
_PROBLEM = ("X", "k", "ranks", "field", *DEMANDS)


@dataclasses.dataclass(frozen=True)
class Settings:
    """Arguments of `psdlab.factorize` and of `psdlab.psd_rank`, checked when they are set."""

    X: Matrix
    k: int
    ranks: Any = None
    method: str = "auto"
    symmetric: bool = False
    field: str = "real"
    seed: int = 0
    time_limit: float = UNASKED  # which ends a search after 60 seconds, and no proof
    group: Any = None
    blocks: Any = None
    measurements: Any = None
    weights: Any = None
    tolerance: Any = None
    error_bars: Any = None
    effort: float | None = None

    def __post_init__(self) -> None:
        vars(self).update(X=as_weighted_matrix(self.X, self.weights))
        if self.group is not None:
            vars(self).update(group=as_group(self.X, self.group))
        vars(self).update({name: _plain(value) for name, value in self.options.items()})
        if self.time_limit is None:
            vars(self).update(time_limit=UNASKED)
        if not (isinstance(self.time_limit, int | float) and 0 < self.time_limit <= _MAX_SECONDS):
            raise ValueError(f"time_limit must be above 0 and at most {_MAX_SECONDS:,} seconds")
        if not isinstance(self.seed, int):
            raise ValueError(f"seed must be a whole number, not {self.seed!r}")
        Effort.of(1, self.effort)
        self._check_size()
        self._check_tolerance()
        options = self.search_options
        del options["time_limit"]
        search.check_options(self.X, **options)

    def _check_size(self) -> None:
        m, n = self.X.shape
        if isinstance(self.k, int) and max(m * n, (m + n) * self.k**2) > _MAX_ENTRIES:
            raise ValueError(
                f"a {m} x {n} matrix at k = {self.k} is past the workbench's limit of "
                f"{_MAX_ENTRIES:,} entries in the matrix or its factors; use psdlab.factorize"
            )

    def _check_tolerance(self) -> None:
        if self.error_bars is not None:
            stated_tolerance(self.X, self.tolerance, self.error_bars)
        table = read_tolerance(self.tolerance)
        if table is not None and table.shape not in ((1, 1), self.X.shape):
            raise ValueError("the tolerance must be one number, or a table of the shape of X")

    @property
    def has_tolerance(self) -> bool:
        return self.tolerance is not None or self.error_bars is not None

    @classmethod
    def of(cls, f: Factorization, **options: Any) -> "Settings":
        """The settings that these factors decide, with any others."""
        demands = {name: getattr(f, name) for name in DEMANDS}
        demands["group"] = f.shape.group  # and not one that a search only came upon
        own = cls(f.X, f.k, field=f.field, **demands)
        settings = own.replace(**options) if options else own
        if differing := settings.changes_since(own).keys() & {*_PROBLEM} - {"ranks"}:
            raise ValueError(f"the factors decide {min(differing)}; use configure() to change it")
        return settings

    def shape(self, **held: Any) -> Shape:
        """The shape that these settings ask for, with any `pins` and `ties`."""
        names = ("ranks", "field", "symmetric", "group", "blocks", "measurements")
        return Shape.of(self.X, self.k, **{name: getattr(self, name) for name in names}, **held)

    @property
    def options(self) -> dict[str, Any]:
        """All but the matrix, as plain Python values and a `Group`. None is what was not given."""
        options = {name: value for name, value in vars(self).items() if name != "X"}
        return options | ({"time_limit": None} if self.time_limit is UNASKED else {})

    @property
    def search_options(self) -> dict[str, Any]:
        options = {name: value for name, value in self.options.items() if name not in _FOR_PROOFS}
        return options | {"time_limit": float(self.time_limit)}

    def chosen(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}

    def replace(self, **changes: Any) -> "Settings":
        unknown = changes.keys() - vars(self).keys()
        if unknown:
            raise ValueError(f"{min(unknown)!r} is not one of the settings {', '.join(vars(self))}")
        return dataclasses.replace(self, **changes)

    def changes_since(self, earlier: "Settings") -> dict[str, Any]:
        now, then = ({"X": settings.X} | settings.options for settings in (self, earlier))
        return {name: value for name, value in now.items() if value != then[name]}

    def same_problem(self, other: "Settings") -> bool:
        return self.changes_since(other).keys().isdisjoint(_PROBLEM)

    def same_question(self, other: "Settings") -> bool:
        """Whether the two ask for the same rank."""
        names = ("field", "symmetric", "tolerance", "error_bars")
        return self.chosen(*names) == other.chosen(*names) and is_alike(self.X, other.X)


@functools.lru_cache(maxsize=256)
def is_alike(X: Matrix, Y: Matrix) -> bool:
    """Whether these are the same object to a user. Two polygons can share a slack matrix."""
    if X is Y:
        return True
    if (X.shape, X.name, X.labels) != (Y.shape, Y.name, Y.labels) or not np.array_equal(X, Y):
        return False
    extras: list[Any] = [(X.missing, Y.missing), (X.error_bars, Y.error_bars)]
    if not all(np.array_equal(ours, theirs) for ours, theirs in extras):
        return False
    if (X.polytope is None) != (Y.polytope is None):
        return False
    if X.polytope and Y.polytope and not _are_equal(X.polytope.vertices, Y.polytope.vertices):
        return False
    return X.exact is None or Y.exact is None or _are_equal(X.exact, Y.exact)


def _are_equal(P: Any, Q: Any) -> bool:
    """Whether two SymPy matrices hold the same numbers, however those are written."""
    if P.shape != Q.shape:
        return False
    differing = {(p, q) for p, q in zip(P.flat(), Q.flat(), strict=True) if p != q}
    return all((algebraic.number(p) - algebraic.number(q)).is_zero() for p, q in differing)


def title_of(X: Matrix) -> str:
    """A matrix's name, or else what it is."""
    if X.name or X.labels.title:
        return X.name or X.labels.title
    if X.polytope and X.polytope.is_nested:
        return "nested pair, {} × {}".format(*X.shape)
    kind = X.polytope and {2: "polygon", 3: "polyhedron"}.get(X.polytope.dimension, "polytope")
    return f"{kind} of {X.shape[1]} vertices" if kind else "{} × {} matrix".format(*X.shape)


def _plain(value: Any) -> Any:
    """`value` as JSON would give it back, so that settings compare equal after saving."""
    if isinstance(value, sympy.Expr | Fraction):
        return algebraic.to_text(algebraic.to_exact(value))
    if isinstance(value, Matrix):
        return _plain(value.values if value.exact is None else value.exact.tolist())
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
