"""`Shape`: all that is demanded of the factors, apart from fitting the matrix."""

import dataclasses
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from psdlab.factorization import pins as pinning
from psdlab.factorization.contradictions import refuse_contradictions
from psdlab.factorization.pins import Pins, Tie
from psdlab.matrices import Matrix, MatrixLike, as_matrix
from psdlab.support import files
from psdlab.support.arguments import whole_number
from psdlab.symmetry import Group, as_group

InnerRanks = tuple[tuple[int, ...], tuple[int, ...]]
Measurements = tuple[tuple[int, ...], ...]

_ASYMMETRY_NOISE = 1e-13


@dataclasses.dataclass(frozen=True)
class Shape:
    """What is demanded of the factors of a matrix. Build one with `Shape.of`, which checks it.

    Attributes
    ----------
    k : int
        The size of each A_i and B_j.
    field : {"real", "complex"}
    symmetric : bool
        Whether A_i = B_i.
    ranks : pair of tuples of int, or None
        The number of columns of each root a_i and b_j. None leaves them open.
    pins : dict
        {(side, factor, row, column): value}, for the sides "a", "b", "A" and "B".
    ties : tuple of (first, second, ratio)
        The entry at `first` is `ratio` times the entry at `second`.
    group : Group or None
        Symmetries of the matrix that carry the factors onto one another.
    blocks : tuple of int, or None
        The sizes of the diagonal blocks of every A_i and B_j.
    measurements : tuple of tuples of int, or None
        Sets of columns whose B_j add up to the identity. Then each A_i has trace 1.

    Examples
    --------
    >>> shape = psdlab.factorization.Shape.of([[1, 2], [3, 4]], 3, blocks=(2, 1))
    >>> shape.block_of
    (0, 0, 1)
    """

    k: int
    field: str = "real"
    symmetric: bool = False
    ranks: InnerRanks | None = None
    pins: Pins = dataclasses.field(default_factory=dict)
    ties: tuple[Tie, ...] = ()
    group: Group | None = None
    blocks: tuple[int, ...] | None = None
    measurements: Measurements | None = None

    @classmethod
    def of(
        cls,
        X: MatrixLike,
        k: int,
        *,
        field: str = "real",
        symmetric: bool = False,
        ranks: Any = None,
        pins: Any = None,
        ties: Any = None,
        group: Any = None,
        blocks: Any = None,
        measurements: Any = None,
    ) -> "Shape":
        """The shape that these options of `factorize` describe, for factors of `X`.

        Raises
        ------
        ValueError
            If an option is malformed, or if the options contradict one another.
        """
        X, k = as_matrix(X), whole_number("k", k, 1)
        if not (isinstance(field, str) and field in ("real", "complex")):
            raise ValueError(f'field must be one of "real", "complex", not {field!r}')
        if not isinstance(symmetric, bool | np.bool_):
            raise ValueError(f"symmetric must be True or False, not {symmetric!r}")
        shape = cls(
            k=k,
            field=field,
            symmetric=bool(symmetric),
            ranks=None if ranks is None else _read_ranks(ranks, X.shape, k, symmetric),
            pins=pinning.read_pins(pins),
            ties=pinning.read_ties(ties),
            group=None if group is None else as_group(X, group),
            blocks=None if blocks is None else _read_blocks(blocks, k),
            measurements=None if measurements is None else _read_measurements(measurements, X),
        )
        shape.check(X.shape)
        return shape

    def check(self, counts: tuple[int, int]) -> None:
        """Raise a ValueError unless this many factors of each side can hold the pins and ties."""
        ranks = self.ranks or [[self.k] * count for count in counts]
        pinning.check_pins(self.pins, self.k, ranks, self.symmetric, self.field)
        pinning.check_ties(self.ties, self.k, ranks, self.field)
        refuse_contradictions(
            self.pins, self.ties, self.symmetric, self.block_of, ranks, self.measurements
        )

    def options(self) -> dict[str, Any]:
        """The keywords of `factorize` and of `Shape.of` that ask for this shape, k aside."""
        names = (field.name for field in dataclasses.fields(self))
        return {name: getattr(self, name) for name in names if name != "k"}

    @cached_property
    def root_pins(self) -> Pins:
        """The pins on entries of the a_i and b_j."""
        return {key: value for key, value in self.pins.items() if pinning.is_on_root(key)}

    @cached_property
    def block_of(self) -> tuple[int, ...]:
        """For each of the k rows, the number of its block."""
        sizes = self.blocks or (self.k,)
        return tuple(number for number, size in enumerate(sizes) for _ in range(size))

    @property
    def has_blocks(self) -> bool:
        return self.block_of[-1] > 0

    @cached_property
    def has_equations(self) -> bool:
        """Whether it asks for more than that some entries of the roots are held fixed.

        Blocks do so only with inner ranks below k: a k x k root is block diagonal itself.
        """
        is_narrow = self.ranks is not None and any(set(side) != {self.k} for side in self.ranks)
        pins_products = len(self.root_pins) < len(self.pins)
        return bool(
            self.ties or self.measurements or pins_products or (self.has_blocks and is_narrow)
        )

    def to_document(self) -> files.Document:
        """The shape as JSON. Ties, group, blocks and measurements appear only if there are any."""
        optional = {
            "ties": pinning.ties_to_rows(self.ties) or None,
            "group": self.group and self.group.to_document(),
            "blocks": self.blocks and list(self.blocks),
            "measurements": self.measurements and _lists(self.measurements),
        }
        return {
            "k": self.k,
            "field": self.field,
            "symmetric": self.symmetric,
            "ranks": self.ranks and _lists(self.ranks),
            "pins": pinning.pins_to_rows(self.pins),
            **{key: value for key, value in optional.items() if value is not None},
        }

    @classmethod
    def from_document(cls, document: files.Document, X: MatrixLike) -> "Shape":
        """The shape that `to_document` wrote, checked again for factors of `X`."""
        return cls.of(
            X,
            files.field(document, "k", int),
            field=files.field(document, "field", str),
            ranks=files.field(document, "ranks", list, None),
            **constraints_from_document(document),
        )

    @property
    def needs_version_2(self) -> bool:
        """Whether it holds anything that files of version 1 have no place for."""
        return len(self.root_pins) < len(self.pins) or any(
            (self.ties, self.group is not None, self.blocks, self.measurements)
        )


def constraints_from_document(document: files.Document) -> dict[str, Any]:
    """The part of a saved shape that cannot be read off the factors."""
    group = files.field(document, "group", dict, None)
    return {
        "symmetric": files.field(document, "symmetric", bool),
        "pins": pinning.pins_from_rows(files.field(document, "pins", list)),
        "ties": pinning.ties_from_rows(files.field(document, "ties", list, [])),
        "group": None if group is None else Group.from_document(group),
        **{key: files.field(document, key, list, None) for key in ("blocks", "measurements")},
    }


def require_attainable(X: Matrix, weights: np.ndarray | None, shape: Shape) -> None:
    """Raise a ValueError if no factors of this shape, of any size, could give X."""
    if shape.symmetric:
        _require_symmetric(X, weights)
    if shape.measurements:
        _require_probabilities(X, weights, shape.measurements)


def _require_symmetric(X: Matrix, weights: np.ndarray | None) -> None:
    """Raise a ValueError if X and its transpose differ where both are given."""
    if X.shape[0] != X.shape[1]:
        raise ValueError("symmetric=True needs a square matrix, not {} x {}".format(*X.shape))
    rows, columns, gaps = scipy.sparse.find(X.values - X.values.T)
    if weights is not None:
        gaps = gaps * (weights[rows, columns] > 0) * (weights[columns, rows] > 0)
    real = np.flatnonzero(abs(gaps) > _ASYMMETRY_NOISE * X.values.max())
    if len(real):
        i, j = sorted((rows[real[0]], columns[real[0]]))
        raise ValueError(
            "symmetric=True needs a symmetric matrix, "
            f"but entry ({i}, {j}) is {X[i, j]} and entry ({j}, {i}) is {X[j, i]}"
        )


def _require_probabilities(
    X: Matrix, weights: np.ndarray | None, measurements: Measurements
) -> None:
    """Raise a ValueError unless each row adds up to 1 over the outcomes of each measurement."""
    for number, columns in enumerate(measurements):
        part = X.values[:, list(columns)]
        part = part.toarray() if scipy.sparse.issparse(part) else part
        given = np.full(part.shape, True) if weights is None else weights[:, list(columns)] > 0
        excess = (part * given).sum(axis=1) - 1
        slack = len(columns) * _rounding_of(part)
        for i in np.flatnonzero((excess > slack) | (given.all(axis=1) & (excess < -slack))):
            raise ValueError(
                f"measurements[{number}]: the probabilities in columns {list(columns)} must sum "
                f"to 1, but in row {i} they sum to {1 + excess[i]:.10g}"
            )


def _rounding_of(table: np.ndarray) -> float:
    """Half a unit of the last decimal, if the table looks rounded to three or more of them."""
    digits = next((d for d in range(7) if abs(table - table.round(d)).max() < 1e-15), 7)
    return 0.5001 * 10.0 ** -(digits if digits >= 3 else 7)


def _lists(rows: Sequence[Sequence[int]]) -> list[list[int]]:
    return [list(map(int, row)) for row in rows]


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or np.ndim(value) > 0


def _read_ranks(ranks: Any, counts: tuple[int, int], k: int, symmetric: bool) -> InnerRanks:
    sides = ranks if _is_list(ranks) else (ranks, ranks)
    if len(sides) != 2:
        raise ValueError(
            "ranks must be one number, or a pair with a number or a list for each side; "
            f"this has {len(sides)} items"
        )
    a, b = (_read_side(*side, k) for side in zip("ab", sides, counts, strict=True))
    for i, (r, s) in enumerate(zip(a, b, strict=False)):
        if symmetric and r != s:
            raise ValueError(
                f"symmetric=True needs equal ranks on both sides, but a[{i}] has {r} "
                f"and b[{i}] has {s}"
            )
    return a, b


def _read_side(name: str, ranks: Any, count: int, k: int) -> tuple[int, ...]:
    if not _is_list(ranks):
        return (whole_number(f"the inner rank of side {name}", ranks, 1, k),) * count
    if len(ranks) != count:
        raise ValueError(f"ranks: side {name} has {count} factors, but {len(ranks)} ranks")
    return tuple(
        whole_number(f"the inner rank of {name}[{i}]", rank, 1, k) for i, rank in enumerate(ranks)
    )


def _read_blocks(blocks: Any, k: int) -> tuple[int, ...]:
    if not _is_list(blocks):
        raise ValueError(f"blocks must be a list of sizes such as (2, 2, 1), not {blocks!r}")
    sizes = tuple(whole_number("each size in blocks", size, 1) for size in blocks)
    if sum(sizes) != k:
        raise ValueError(f"the sizes in blocks must add up to k = {k}, not to {sum(sizes)}")
    return sizes


def _read_measurements(measurements: Any, X: Matrix) -> Measurements:
    if not (_is_list(measurements) and len(measurements) and all(map(_is_list, measurements))):
        raise ValueError("measurements must be lists of columns, such as [[0, 1], [2, 3]]")
    sets = tuple(
        tuple(
            whole_number(f"each column in measurements[{number}]", j, 0, X.shape[1] - 1)
            for j in columns
        )
        for number, columns in enumerate(measurements)
    )
    for number, columns in enumerate(sets):
        if not columns:
            raise ValueError(f"measurements[{number}] is empty, so it cannot add up to I")
        if len(set(columns)) < len(columns):
            raise ValueError(f"measurements[{number}] names a column twice")
    return sets
