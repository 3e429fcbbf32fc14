"""Write a list of numbers in few characters, by naming what repeats and reusing what has a name.

Equal values are told by balls, so the result is a guess for the checker to confirm.
"""

import itertools
import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass

from flint import arb, fmpq, fmpz_poly

from psdlab.algebraic import number, precision
from psdlab.checker.numbers import evaluation
from psdlab.checker.numbers.syntax import Node, read_tree
from psdlab.support.work import MILLISECOND, charge

# The other letters have a meaning in a displayed certificate.
_LETTERS = "cdefgpqstuyz"
_MOST_REUSED = 24
_LEAST_SAVING = 2  # A name that saves less only clutters.
_SHORT_FRACTION = 5  # Nobody wants a name for 1/2.
_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_NOT_REAL = arb.nan()


@dataclass(eq=False)
class _Term:
    """A positive or a complex number: a fixed `text`, or an operation on `parts`.

    Each part comes with its sign in a sum, or with its exponent, 1 or -1, in a product. The
    `text` of a power is its exponent.
    """

    kind: str  # "integer", "constant", "+", "*" or "^"
    value: arb
    parts: tuple[tuple[int, "_Term"], ...] = ()
    text: str = ""

    @property
    def is_rational(self) -> bool:
        parts = (part.kind for _, part in self.parts)
        return self.kind == "integer" or (self.kind == "*" and set(parts) == {"integer"})


Signed = tuple[int, _Term]


def spelled(
    texts: Iterable[str],
    definitions: Mapping[str, str],
    kept: Collection[str] = (),
    care: int = 0,
    verbatim: Collection[str] = (),
) -> tuple[dict[str, str], dict[str, str]]:
    """A new text for each of these, and the definitions that the new texts need.

    The definitions named in `kept` stay as they are, and the texts in `verbatim` keep their form.
    With a `care` of 1 no new radical is brought in, as that may be slow to check; with 2 only
    text that is the same counts as equal.
    """
    counts = Counter(texts)
    digits = re.findall(r"\d+", " ".join([*counts, *definitions.values()]))
    with precision(bits := 256 + 8 * max(map(len, digits), default=0)):
        reader = _TermReader(definitions, kept, bits)
        terms = {text: reader.read(read_tree(text)) for text in counts}
        if care < 2:
            uses: Counter[float] = Counter()
            for text, (_, term) in terms.items():
                uses[float(term.value)] += counts[text]
            rewriter = _Rewriter(may_add_radicals=not care)
            prices = {text: rewriter.price(term) for text, (_, term) in terms.items()}
            for text in sorted(terms, key=lambda text: (text not in verbatim, prices[text])):
                sign, term = terms[text]
                is_repeated = uses[float(term.value)] > 1
                terms[text] = sign, rewriter.adopt(term, is_repeated, text in verbatim)
    direct: Counter[_Term] = Counter()
    for text, (_, term) in terms.items():
        direct[term] += counts[text]
    writer = _Writer(direct, kept)
    needed = {name: text for name, text in definitions.items() if name in kept}
    return {text: writer.entry(*term) for text, term in terms.items()}, needed | writer.definitions


def _integer(value: object) -> _Term:
    return _Term("integer", arb(value), text=str(value))


def _golden_ratio() -> _Term:
    return _Term("constant", (1 + arb(5).sqrt()) / 2, text="phi")


def _combined(kind: str, *parts: Signed) -> _Term:
    if kind == "+":
        return _Term(kind, sum((sign * part.value for sign, part in parts), arb(0)), parts)
    values = (part.value if power > 0 else 1 / part.value for power, part in parts)
    return _Term(kind, math.prod(values, start=arb(1)), parts)


def _raised(base: _Term, exponent: fmpq) -> _Term:
    value = base.value.root(int(exponent.q)) ** int(exponent.p)
    return _Term("^", value, ((1, base),), str(exponent))


class _TermReader:
    """Turns trees into terms, with the signs pulled out. Equal trees give one term."""

    def __init__(self, definitions: Mapping[str, str], kept: Collection[str], bits: int) -> None:
        self._bits = bits
        self._terms: dict[object, _Term] = {}
        self._names = {
            "phi": (1, _golden_ratio()),
            "I": (1, _Term("constant", _NOT_REAL, text="I")),
        }
        for name, text in definitions.items():
            sign, term = self.read(read_tree(text))
            value = term.value if sign > 0 else _NOT_REAL
            self._names[name] = (
                (1, _Term("constant", value, text=name)) if name in kept else (sign, term)
            )

    def read(self, node: Node) -> Signed:
        charge(MILLISECOND / 50)
        if node.kind == "name":
            return self._names[str(node.value)]
        if node.kind == "-":
            sign, term = self.read(node.operands[0])
            return -sign, term
        sign, term = self._new(node)
        key = term.kind, term.text, term.parts
        return sign, self._terms.setdefault(key, term)

    def _new(self, node: Node) -> Signed:
        if node.kind == "number":
            value = fmpq(node.value)
            above, below = self._integer(value.p), self._integer(value.q)
            return 1, above if value.q == 1 else _combined("*", (1, above), (-1, below))
        if node.kind in ("cos", "sin", "root"):
            return self._constant(node)
        if node.kind in ("sqrt", "^"):
            sign, base = self.read(node.operands[0])
            power = fmpq(1, 2) if node.kind == "sqrt" else evaluation.exponent(node.operands[1])
            if sign < 0 and power.q > 1:
                return 1, _raised(_Term("+", _NOT_REAL, ((-1, base),)), power)
            return (sign if power.p % 2 else 1), _raised(base, power)
        if node.kind == "+":
            parts = [self.read(operand) for operand in node.operands]
            sign = -1 if _combined("+", *parts).value < 0 else 1
            return sign, _combined("+", *((sign * s, part) for s, part in parts))
        factors = node.operands if node.kind == "*" else (node,)
        powers = [-1 if factor.kind == "/" else 1 for factor in factors]
        parts = [self.read(x.operands[0] if x.kind == "/" else x) for x in factors]
        product = _combined("*", *zip(powers, (part for _, part in parts), strict=True))
        return math.prod(sign for sign, _ in parts), product

    def _integer(self, value: object) -> _Term:
        return self._terms.setdefault(("integer", str(value), ()), _integer(value))

    def _constant(self, node: Node) -> Signed:
        if node.kind == "root":
            coefficients, index = evaluation.root_arguments(node)
            polynomial = fmpz_poly(list(coefficients)).str().replace(" ", "")
            polynomial = re.sub(r"\+?\((-\d+)\)", r"\1", polynomial).replace("-1*", "-")
            text = f"root({polynomial},{index})"
            value = number(text).ball(self._bits)
            return 1, _Term("constant", value if value > 0 else _NOT_REAL, text=text)
        angle = evaluation.cosine_angle(node)
        turn, q = int(angle.p) % (2 * int(angle.q)), int(angle.q)
        p = min(turn % q, -turn % q)
        sign = -1 if q < 2 * turn < 3 * q else 1
        if q <= 3:
            return sign, self.read(read_tree(("1", "0", "1/2")[q - 1]))[1]
        options = [("cos", fmpq(p, q)), ("sin", fmpq(1, 2) - fmpq(p, q))]
        texts = [f"{name}({f'{x.p}*' * (x.p != 1)}pi/{x.q})" for name, x in options]
        return sign, _Term("constant", arb.cos_pi_fmpq(fmpq(p, q)), text=min(texts, key=len))


class _Rewriter:
    """Takes terms one by one, and writes each in those before it if that is shorter."""

    def __init__(self, may_add_radicals: bool) -> None:
        self._may_add_radicals = may_add_radicals
        self._known: dict[float, _Term] = {}
        self._adopted: dict[_Term, _Term] = {}
        self._prices: dict[_Term, int] = {}
        self._reused: list[_Term] = []
        self._formulas: dict[float, _Term] = {}  # with at most one operation on reused terms
        self._is_verbatim = False
        self._keep(_golden_ratio())
        for value in range(1, 5):
            self._reuse(self._known.setdefault(float(value), _integer(value)))

    def adopt(self, term: _Term, is_repeated: bool, is_verbatim: bool) -> _Term:
        """The term that will stand for this number."""
        charge(MILLISECOND / 3)
        self._is_verbatim = is_verbatim
        adopted = self._adopt(term)
        if is_repeated and not adopted.is_rational:
            self._reuse(adopted)
        return adopted

    def _adopt(self, term: _Term) -> _Term:
        if found := self._adopted.get(term) or _find(self._known, term.value):
            if found.kind == "constant":
                self._reuse(found)
            return found
        self._prices.clear()
        best = min([term, *self._alternatives(term)], key=self.price)
        adopt = self._adopt if best is term else self._adopt_as_written
        parts = tuple((sign, adopt(part)) for sign, part in best.parts)
        result = self._adopted[term] = self._keep(_Term(best.kind, term.value, parts, best.text))
        if result.kind == "constant" or (result.kind == "^" and "/" in result.text):
            self._reuse(result)
        return result

    def _adopt_as_written(self, term: _Term) -> _Term:
        return _find(self._known, term.value) or self._keep(term)

    def _keep(self, term: _Term) -> _Term:
        if term.value > 0:
            self._known.setdefault(float(term.value), term)
        return term

    def price(self, term: _Term) -> int:
        """The characters that it adds, if all that is known has a name."""
        if term not in self._prices:
            known = _find(self._known, term.value)
            if known and not known.is_rational:
                price = 3 if known.text == "phi" else 1 if known in self._reused else 2
            else:
                written = known or term
                sums = sum(part.kind == "+" and self.price(part) > 2 for _, part in written.parts)
                price = sum(self.price(part) + 1 for _, part in written.parts) - 1 + 2 * sums
                price += len(written.text) + (4 if written.text == "1/2" else 1) * bool(
                    written.text
                )
            self._prices[term] = price
        return self._prices[term]

    def _reuse(self, term: _Term) -> None:
        if term in self._reused or len(self._reused) == _MOST_REUSED or not term.value > 0:
            return
        self._reused.append(term)
        self._prices.clear()
        formulas = [term, *(_raised(term, fmpq(power)) for power in (2, 3))]
        formulas += [_raised(term, fmpq(1, 2))] * self._may_add_radicals
        for other in self._reused:
            formulas += [_combined(kind, (1, term), (1, other)) for kind in "+*"]
            for kind, (x, y) in itertools.product("+*", [(term, other), (other, term)]):
                formulas.append(_combined(kind, (1, x), (-1, y)))
        for formula in formulas:
            if formula.value > 0:
                rival = self._formulas.get(float(formula.value))
                if rival is None or _plainness(formula) < _plainness(rival):
                    self._formulas[float(formula.value)] = formula

    def _alternatives(self, term: _Term) -> Iterator[_Term]:
        """The same value, by up to two operations on reused terms."""
        x = term.value
        if self._is_verbatim or self.price(term) <= 3 or term.is_rational or not x > 0:
            return
        if found := _find(self._formulas, x):
            yield found
        is_radical = term.kind == "^" and "/" in term.text
        if (self._may_add_radicals or is_radical) and (found := _find(self._formulas, x * x)):
            yield _raised(found, fmpq(1, 2))
        for other in self._reused:
            y = other.value
            for kind, first, second, rest in (
                *(("*", 1, 1, x / y), ("*", 1, -1, y / x), ("*", -1, 1, x * y)),
                *(("+", 1, 1, x - y), ("+", 1, -1, y - x), ("+", -1, 1, x + y)),
            ):
                if found := _find(self._formulas, rest):
                    yield _combined(kind, (first, other), (second, found))


def _plainness(formula: _Term) -> int:
    """Of two formulas for one number, the lower is the shorter."""
    sizes = (3 if part.text == "phi" else 1 for _, part in formula.parts)
    return sum(sizes) + (formula.kind == "+") + 5 * (formula.text == "1/2")


def _find(table: dict[float, _Term], value: arb) -> _Term | None:
    found = table.get(float(value))
    return found if found and found.value.overlaps(value) else None


class _Writer:
    """Names the terms for which that pays, and writes the others out."""

    def __init__(self, direct: Counter[_Term], taken: Collection[str]) -> None:
        self._order: dict[_Term, None] = {}  # parts before the whole
        for term in direct:
            self._visit(term)
        self._names = dict.fromkeys(self._order, "x")
        uses = self._uses(direct)
        self._names = {term: "x" for term in self._order if uses[term] > 1}
        for term in reversed(list(self._names)):
            if not self._pays(term, uses[term]):
                del self._names[term]
                self._pass_on(term, uses[term] - 1, uses)
        lettered = sorted(self._names, key=lambda term: -uses[term])[: len(_LETTERS)]
        letters = (letter for letter in _LETTERS if letter not in taken)
        others = (f"{x}{n}" for n in itertools.count(1) for x in _LETTERS if f"{x}{n}" not in taken)
        for term in self._names:
            self._names[term] = (term in lettered and next(letters, None)) or next(others)
        self.definitions = {name: self._written(term)[0] for term, name in self._names.items()}

    def _visit(self, term: _Term) -> None:
        if term not in self._order:
            for _, part in term.parts:
                self._visit(part)
            self._order[term] = None

    def _uses(self, direct: Counter[_Term]) -> Counter[_Term]:
        return direct + Counter(part for term in self._order for _, part in term.parts)

    def _pass_on(self, term: _Term, count: int, uses: Counter[_Term]) -> None:
        """A term without a name is written that many more times, and so are its parts."""
        for _, part in term.parts:
            uses[part] += count
            if part not in self._names:
                self._pass_on(part, count, uses)

    def _pays(self, term: _Term, uses: int) -> bool:
        size = len(self._written(term)[0])
        if term.text == "phi" or (term.is_rational and size <= _SHORT_FRACTION):
            return False
        return uses * size - size - uses >= _LEAST_SAVING

    def entry(self, sign: int, term: _Term) -> str:
        if sign > 0 or term.text == "0":
            return self._text(term, _SUM)
        if term.kind == "+" and term not in self._names:
            return self._sum((-s, part) for s, part in term.parts)
        return "-" + self._text(term, _PRODUCT)

    def _text(self, term: _Term, needed: int) -> str:
        text, binding = (self._names[term], _ATOM) if term in self._names else self._written(term)
        return text if binding >= needed else f"({text})"

    def _sum(self, parts: Iterable[Signed]) -> str:
        ordered = sorted(parts, key=lambda part: -part[0])
        texts = (
            "+" + self._text(part, _SUM) if sign > 0 else "-" + self._text(part, _PRODUCT)
            for sign, part in ordered
        )
        return "".join(texts).replace("+-", "-").removeprefix("+")

    def _written(self, term: _Term) -> tuple[str, int]:
        if not term.parts:
            return term.text, _ATOM
        if term.kind == "+":
            return self._sum(term.parts), _SUM
        if term.kind == "*":
            above = [self._text(x, _PRODUCT) for power, x in term.parts if power > 0]
            below = ["/" + self._text(x, _POWER) for power, x in term.parts if power < 0]
            return ("*".join(x for x in above if x != "1") or "1") + "".join(below), _PRODUCT
        base = term.parts[0][1]
        if term.text == "1/2":
            return f"sqrt({self._text(base, _SUM)})", _ATOM
        exponent = f"({term.text})" if "/" in term.text else term.text
        return f"{self._text(base, _ATOM)}^{exponent}", _POWER
