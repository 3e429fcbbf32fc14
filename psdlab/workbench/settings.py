"""What a workbench searches for, and how."""

import dataclasses
from typing import Any

import numpy as np

from psdlab import search
from psdlab.factorization import Factorization, Shape
from psdlab.factorization.weights import as_weighted_matrix
from psdlab.matrices import Matrix
from psdlab.symmetry import as_group

_MAX_ENTRIES = 120_000
_MAX_SECONDS = 10**7

# What a factorization remembers of its settings.
DEMANDS = ("symmetric", "group", "blocks", "measurements", "weights")
OF_THE_MATRIX = ("group", "measurements", "weights")  # and so no use for another
# A change to any of these leaves the present factors without meaning.
_PROBLEM = ("X", "k", "ranks", "field", *DEMANDS)


@dataclasses.dataclass(frozen=True)
class Settings:
    """Arguments of `psdlab.factorize`, checked when they are set."""

    X: Matrix
    k: int
    ranks: Any = None
    method: str = "auto"
    symmetric: bool = False
    field: str = "real"
    seed: int = 0
    time_limit: float = 60.0
    group: Any = None
    blocks: Any = None
    measurements: Any = None
    weights: Any = None

    def __post_init__(self) -> None:
        vars(self).update(X=as_weighted_matrix(self.X, self.weights))
        if self.group is not None:
            vars(self).update(group=as_group(self.X, self.group))
        vars(self).update({name: _plain(value) for name, value in self.options.items()})
        if not (isinstance(self.time_limit, int | float) and 0 < self.time_limit <= _MAX_SECONDS):
            raise ValueError(f"time_limit must be above 0 and at most {_MAX_SECONDS:,} seconds")
        if not isinstance(self.seed, int):
            raise ValueError(f"seed must be a whole number, not {self.seed!r}")
        self._check_size()
        options = self.options
        del options["time_limit"]
        search.check_options(self.X, **options)

    def _check_size(self) -> None:
        m, n = self.X.shape
        if isinstance(self.k, int) and max(m * n, (m + n) * self.k**2) > _MAX_ENTRIES:
            raise ValueError(
                f"a {m} x {n} matrix at k = {self.k} is past the workbench's limit of "
                f"{_MAX_ENTRIES:,} entries in the matrix or its factors; use psdlab.factorize"
            )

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
        """All but the matrix, as plain Python values and a `Group`."""
        return {name: value for name, value in vars(self).items() if name != "X"}

    def replace(self, **changes: Any) -> "Settings":
        unknown = changes.keys() - vars(self).keys()
        if unknown:
            raise ValueError(f"{min(unknown)!r} is not one of the settings {', '.join(vars(self))}")
        return dataclasses.replace(self, **changes)

    def changes_since(self, earlier: "Settings") -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value != vars(earlier)[name]}

    def same_problem(self, other: "Settings") -> bool:
        return self.changes_since(other).keys().isdisjoint(_PROBLEM)


def title_of(X: Matrix) -> str:
    """A matrix's name, or else what it is."""
    if X.name:
        return X.name
    kind = X.polytope and {2: "polygon", 3: "polyhedron"}.get(X.polytope.dimension, "polytope")
    return f"{kind} of {X.shape[1]} vertices" if kind else "{} × {} matrix".format(*X.shape)


def _plain(value: Any) -> Any:
    """`value` as JSON would give it back, so that settings compare equal after saving."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
