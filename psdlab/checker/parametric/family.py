"""Reading formulas, intervals and the family itself from a document."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from psdlab.checker.document import Document, field, items, refuse_unknown
from psdlab.checker.numbers.arithmetic import ONE, ZERO
from psdlab.checker.numbers.evaluation import Scope, exponent
from psdlab.checker.numbers.syntax import NAME, RESERVED, Node, read_tree
from psdlab.checker.parametric.rational_functions import (
    PARAMETER,
    FunctionRows,
    RationalFunction,
    constant,
)
from psdlab.checker.parametric.sturm import Interval, find_negative, find_zero, in_words

_LONGEST_END = 60  # characters, in a statement


class FormulaScope(Scope):
    """Reads formulas in the grammar of exact numbers, and keeps all that they divide by.

    Wherever no divisor is zero, a formula's text has the value of its function. So (t-1)/(t-1)
    is read as 1, but has a pole at t = 1.
    """

    def __init__(self, parameter: str) -> None:
        super().__init__()
        # The name x is reserved only for root(...), inside which no parameter is looked for.
        if not NAME.fullmatch(parameter) or parameter in RESERVED - {"x"}:
            raise ValueError(f"{parameter[:40]!r} cannot be the name of a parameter")
        self.parameter = parameter
        self.divisors: list[tuple[str, RationalFunction]] = []  # each with where it first stood
        self._moving = {parameter: PARAMETER}
        self._formulas: dict[str, RationalFunction] = {}

    def define_formula(self, name: str, text: Any) -> None:
        """Let later formulas use a name for this one."""
        if not NAME.fullmatch(name) or name in {*RESERVED, *self._moving, *self.definitions}:
            raise ValueError(f"{name[:40]!r} cannot be the name of a definition")
        function = self.formula(text, f"definition {name!r}")
        if self._moves(read_tree(str(text))):
            self._moving[name] = function
        else:
            self.define(name, str(text))

    def formula(self, text: Any, where: str) -> RationalFunction:
        if type(text) not in (str, int):
            raise ValueError(f'{where} must be text such as "1/2", not a {type(text).__name__}')
        if str(text) not in self._formulas:
            try:
                tree = read_tree(str(text), self._storage)
                self._formulas[str(text)] = self._function(tree, where)
            except (ValueError, ZeroDivisionError) as error:
                kind = type(error) if isinstance(error, ValueError) else ValueError
                raise kind(f"{where}: {error}") from None
        return self._formulas[str(text)]

    def line(self, texts: Any, where: str) -> list[RationalFunction]:
        if not isinstance(texts, list):
            raise ValueError(f"{where} must be a list of formulas")
        return [self.formula(text, f"{where}[{i}]") for i, text in enumerate(texts)]

    def table(self, rows: Any, where: str) -> FunctionRows:
        lengths = {len(row) for row in items(rows, list, f"the rows of {where}")}
        if len(lengths) != 1 or 0 in lengths:
            raise ValueError(f"{where} is empty, or its rows differ in length")
        return [
            [self.formula(text, f"{where}[{i}, {j}]") for j, text in enumerate(row)]
            for i, row in enumerate(rows)
        ]

    def poles(self, interval: Interval) -> Iterator[str]:
        """Where in the interval something that was read divides by zero."""
        for where, divisor in self.divisors:
            if t := find_zero(divisor, interval):
                yield f"{where} has a pole: it divides by zero at {self.parameter} = {t}"

    def _moves(self, node: Node) -> bool:
        if node.kind == "name":
            return node.value in self._moving
        return node.kind != "root" and any(map(self._moves, node.operands))

    def _function(self, node: Node, where: str) -> RationalFunction:
        if not self._moves(node):
            return constant(self._evaluate(node))
        if node.kind == "name":
            return self._moving[str(node.value)]
        if node.kind in ("+", "*"):
            result = constant(ZERO if node.kind == "+" else ONE)
            for operand in node.operands:
                other = self._function(operand, where)
                result = self._storage.keep(result + other if node.kind == "+" else result * other)
            return result
        if node.kind == "-":
            return self._storage.keep(-self._function(node.operands[0], where))
        power = self._whole_power(node)
        base, result = self._function(node.operands[0], where), constant(ONE)
        if power < 0:
            self.divisors.append((where, base))
            base = constant(ONE) / base
        for _ in range(abs(power)):
            result = result * base
        return self._storage.keep(result)

    def _whole_power(self, node: Node) -> int:
        if node.kind == "/":
            return -1
        if node.kind == "^" and (power := exponent(node.operands[1])).q == 1:
            return int(power.p)
        raise ValueError(
            f"a formula must be a rational function of {self.parameter}, which so cannot stand "
            "under a root, a cosine or a sine"
        )


def read_interval(document: Document) -> tuple[Interval, str]:
    """The "interval" of a document, and the same in words, with {} for the parameter."""
    saved = field(document, "interval", dict)
    refuse_unknown(saved, {"start", "end", "open"}, "an interval has no field")
    open_ends = items(field(saved, "open", list, []), str, "the open ends")
    if not set(open_ends) <= {"start", "end"}:
        raise ValueError('an open end must be "start" or "end"')
    start, end = (Scope().read(field(saved, key, str)) for key in ("start", "end"))
    interval = Interval(start.value, end.value, "start" not in open_ends, "end" not in open_ends)
    low, high = (
        " ".join(x.text.split()) if len(x.text) <= _LONGEST_END else in_words(x.value)
        for x in (start, end)
    )
    if interval.is_point:
        return interval, f"{{}} = {low}"
    left, right = ("<" if key in open_ends else "<=" for key in ("start", "end"))
    return interval, f"{low} {left} {{}} {right} {high}"


def is_tiled(whole: Interval, parts: Sequence[Interval]) -> bool:
    """Whether each t of the whole lies in exactly one of the parts, which come in order."""
    if not parts:
        return False
    first, last = parts[0], parts[-1]
    return (
        (first.start, first.has_start) == (whole.start, whole.has_start)
        and (last.end, last.has_end) == (whole.end, whole.has_end)
        and all(x.end == y.start and x.has_end != y.has_start for x, y in pairwise(parts))
    )


@dataclass(frozen=True, eq=False)
class Family:
    """The matrix X(t), for each t in an interval that is more than one point."""

    scope: FormulaScope
    rows: FunctionRows
    interval: Interval
    condition: str  # the interval in words

    @classmethod
    def read(cls, document: Document) -> "Family":
        scope = FormulaScope(field(document, "parameter", str))
        interval, words = read_interval(document)
        if interval.is_point:
            raise ValueError("the interval of a family must be more than one point")
        rows = scope.table(field(document, "matrix", list), "X")
        return cls(scope, rows, interval, words.format(scope.parameter))

    @property
    def parameter(self) -> str:
        return self.scope.parameter

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.rows[0])

    def __str__(self) -> str:
        return "a {} x {} matrix in {}".format(*self.shape, self.parameter)

    def faults(self) -> Iterator[str]:
        """Where X(t) is not a nonnegative matrix."""
        yield from self.scope.poles(self.interval)
        places = {x: f"X[{i}, {j}]" for i, row in enumerate(self.rows) for j, x in enumerate(row)}
        for x, where in places.items():
            if not x.is_real:
                yield f"{where} is not real"
            elif t := find_negative(x, self.interval):
                yield f"{where} is negative at {self.parameter} = {t}"
