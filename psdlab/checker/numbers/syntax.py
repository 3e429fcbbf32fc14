"""The grammar of exact numbers: text becomes a small tree, and nothing in it is ever run.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom [("^" | "**") signed]
atom    = decimal | name | function "(" sum ["," sum] ")" | "(" sum ")"
"""

import re
from dataclasses import dataclass

from flint import fmpq, fmpz

from psdlab.checker.numbers.limits import (
    MAX_CHARACTERS,
    MAX_EXPONENT,
    MAX_NESTING,
    MAX_OPERATORS,
    Storage,
    afford,
)

FUNCTIONS = {"sqrt": 1, "cos": 1, "sin": 1, "root": 2}
RESERVED = frozenset({*FUNCTIONS, "phi", "I", "pi", "x"})
NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,31}")
_DECIMAL = re.compile(r"(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eE]([-+]?[0-9]+))?")
_TOKEN = re.compile(rf"{_DECIMAL.pattern}|{NAME.pattern}|\*\*|\S")


@dataclass(frozen=True, eq=False, slots=True)
class Node:
    """A number or a name with its `value`, or an operation or function with its `operands`.

    The operations are "+" and "*" of any number of operands, "-" and "/" of one, and "^".
    """

    kind: str
    operands: tuple["Node", ...] = ()
    value: fmpq | str | None = None


def read_tree(text: str, storage: Storage | None = None) -> Node:
    """Parse an expression. A ValueError names the fault and its position."""
    if len(text) > MAX_CHARACTERS:
        raise ValueError(
            f"the expression is longer than the limit of {MAX_CHARACTERS:,} characters"
        )
    if count_operators(text) > MAX_OPERATORS:
        raise ValueError(f"the expression has more operators than the limit of {MAX_OPERATORS:,}")
    parser = _Parser(text.replace("−", "-"), storage or Storage())
    tree = parser.sum(0)
    if parser.token:
        raise parser.fault("an operator such as + or *")
    return tree


def count_operators(text: str) -> int:
    """A quick measure of how large the tree would be."""
    return sum(map(text.count, "+-−*/^("))


class _Parser:
    def __init__(self, text: str, storage: Storage) -> None:
        self._storage = storage
        self._matches = _TOKEN.finditer(text)
        self.token, self.position = "", 0
        self.advance()

    def advance(self) -> str:
        taken, match = self.token, next(self._matches, None)
        self.token, self.position = (match[0], match.start()) if match else ("", -1)
        return taken

    def fault(self, wanted: str) -> ValueError:
        if not self.token:
            return ValueError(f"expected {wanted}, but the text ends")
        return ValueError(f"expected {wanted} at position {self.position}, not {self.token[:20]!r}")

    def expect(self, token: str) -> None:
        if self.token != token:
            raise self.fault(repr(token))
        self.advance()

    def sum(self, depth: int) -> Node:
        terms = [self.product(depth)]
        while self.token in ("+", "-"):
            negated = self.advance() == "-"
            term = self.product(depth)
            terms.append(Node("-", (term,)) if negated else term)
        return Node("+", tuple(terms)) if len(terms) > 1 else terms[0]

    def product(self, depth: int) -> Node:
        factors = [self.signed(depth)]
        while self.token in ("*", "/"):
            inverted = self.advance() == "/"
            factor = self.signed(depth)
            factors.append(Node("/", (factor,)) if inverted else factor)
        return Node("*", tuple(factors)) if len(factors) > 1 else factors[0]

    def signed(self, depth: int) -> Node:
        if depth > MAX_NESTING:
            raise ValueError(
                f"nesting passes the limit of {MAX_NESTING} at position {self.position}"
            )
        if self.token in ("+", "-"):
            negated = self.advance() == "-"
            operand = self.signed(depth + 1)
            return Node("-", (operand,)) if negated else operand
        base = self.atom(depth + 1)
        if self.token not in ("^", "**"):
            return base
        self.advance()
        return Node("^", (base, self.signed(depth + 1)))

    def atom(self, depth: int) -> Node:
        afford()
        if decimal := _DECIMAL.fullmatch(self.token):
            self.advance()
            value = _decimal(*decimal.groups(""))
            self._storage.add(1, value.height_bits())
            return Node("number", value=value)
        if self.token in FUNCTIONS:
            function = self.advance()
            return Node(function, self.bracketed(FUNCTIONS[function], depth))
        if NAME.fullmatch(self.token):
            name = self.advance()
            if self.token == "(":
                raise ValueError(f"{name!r} is not one of the functions {', '.join(FUNCTIONS)}")
            return Node("name", value=name)
        if self.token != "(":
            raise self.fault("a number, a name or '('")
        return self.bracketed(1, depth)[0]

    def bracketed(self, count: int, depth: int) -> tuple[Node, ...]:
        operands = []
        for opening in "(,"[:count]:
            self.expect(opening)
            operands.append(self.sum(depth))
        self.expect(")")
        return tuple(operands)


def _decimal(whole: str, decimals: str, exponent: str) -> fmpq:
    afford(1, 4 * len(whole + decimals))
    value = fmpq(fmpz(whole + decimals), fmpz(10) ** len(decimals))
    if not exponent:
        return value
    if len(exponent) > 12 or abs(int(exponent)) > MAX_EXPONENT:
        raise ValueError(f"an exponent passes the limit of {MAX_EXPONENT:,}")
    return value * fmpq(10) ** int(exponent)
