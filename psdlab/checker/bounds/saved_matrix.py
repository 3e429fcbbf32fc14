"""The exact entries of a matrix that may be large or sparse, evaluated only where they are read."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property

from psdlab.algebraic import Number
from psdlab.checker.numbers.evaluation import Scope
from psdlab.matrices import Matrix

# An entry as it is saved. A float stands for its exact binary value.
Written = int | float | str


class Entries:
    """The entries of `X` as they are saved, so that what is checked is what is in the file."""

    def __init__(self, X: Matrix) -> None:
        self.X = X
        self.document = X.to_document()
        for unclaimed in ("polytope", "rounded"):
            self.document.pop(unclaimed, None)
        self.shape: tuple[int, int] = X.shape
        self.name: str | None = X.name
        self._dense = self.document.get("rows")
        self._sparse = {
            (i, j): x for i, j, x in zip(*self.document.get("sparse", ([], [], [])), strict=True)
        }
        self._scope = Scope()

    def _written(self, i: int, j: int) -> Written:
        return self._dense[i][j] if self._dense else self._sparse.get((i, j), 0)

    def written_rows(self) -> Iterator[list[Written]]:
        m, n = self.shape
        for i in range(m):
            yield self._dense[i] if self._dense else [self._written(i, j) for j in range(n)]

    @property
    def has_floats(self) -> bool:
        first = self._dense[0][0] if self._dense else next(iter(self._sparse.values()), 0)
        return isinstance(first, float)

    def at(self, i: int, j: int) -> Number:
        x = self._written(i, j)
        return self._scope.read(x).value if isinstance(x, str) else Number(Fraction(x))

    def block(self, rows: Sequence[int], columns: Sequence[int]) -> list[list[Number]]:
        return [[self.at(i, j) for j in columns] for i in rows]

    def vanishes(self, rows: Sequence[int], columns: Sequence[int]) -> bool:
        """Whether a submatrix is zero."""
        return all(
            self._written(i, j) == 0 or self.at(i, j).is_zero() for i in rows for j in columns
        )

    @cached_property
    def distinct_lines(self) -> tuple[int, int]:
        """At least the numbers of different nonzero rows, and of such columns."""
        if not self._dense:
            return len({i for i, _ in self._sparse}), len({j for _, j in self._sparse})
        rows, columns = set(map(tuple, self._dense)), set(zip(*self._dense, strict=True))
        return _count_nonzero(rows), _count_nonzero(columns)


def _count_nonzero(lines: set[tuple[Written, ...]]) -> int:
    return sum(any(x not in (0, "0") for x in line) for line in lines)
