"""Numbers and lists in Lean's syntax, with the precision that Lean's tests need for them."""

import textwrap
from collections.abc import Iterable
from typing import Any

from flint import fmpq, fmpz

from psdlab.checker.numbers.arithmetic import Number
from psdlab.proofs.lean.field import PrimitiveField, Size, Unsupported, height

BY_KERNEL = "(by decide +kernel)"
_LONG_LIST = 8
_SPARE_BITS = 32  # for the number of terms in a sum


def wrapped(text: str, indent: int = 4) -> str:
    """One line of code, broken at spaces, but not inside a tactic, where that would end it."""
    text = text.replace("by decide +kernel", "by\0decide\0+kernel")
    return textwrap.fill(
        text, 100, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False
    ).replace("\0", " ")


def listed(items: Iterable[Any]) -> str:
    return f"[{', '.join(map(str, items))}]"


def for_each(proofs: list[str]) -> str:
    """A proof about all members of a list, from one about each."""
    whole = "nofun"
    for proof in reversed(proofs):
        whole = f"(List.forall_mem_cons.2 ⟨{proof}, {whole}⟩)"
    return whole


def _integers(items: list[fmpz]) -> str:
    if len(items) <= _LONG_LIST:
        return listed(items)
    bits = max(c.bit_length() for c in items) + 1
    number = sum((int(c) + 2 ** (bits - 1)) << (bits * e) for e, c in enumerate(items))
    return f"(Poly.ofDigits {2**bits:#x} {number:#x} {len(items)})"


def rational(q: fmpq) -> str:
    return f"mkRat ({q.p}) {q.q}"


def require_real(numbers: Iterable[Number]) -> None:
    if any(x.real is not x and x.imag for x in numbers):
        raise Unsupported("a number that must be real is not")


class DataWriter:
    """Writes the numbers of one file, and learns meanwhile how large its `Generator` must be."""

    def __init__(self, field: PrimitiveField) -> None:
        self.field = field
        self._names: dict[str, str] = {}
        self._known: dict[int, tuple[Number, str, Size]] = {}
        self._norm_bits = 0
        self._ball_bits = 0

    def _look_up(self, x: Number) -> tuple[Number, str, Size]:
        # By identity, since to hash a Number is to evaluate it.
        if id(x) not in self._known:
            polynomial = self.field.express(x.real)
            text = f".of {_integers(polynomial.numer().coeffs())} {polynomial.denom()}"
            if polynomial.degree() > 0:
                text = self._names.setdefault(text, f"z{len(self._names)}")
            self._known[id(x)] = x, text, self.field.size(x.real)
        return self._known[id(x)]

    def number(self, x: Number) -> str:
        """The real part, as a `Num`."""
        return self._look_up(x)[1]

    def size(self, x: Number) -> Size:
        return self._look_up(x)[2]

    def height(self, numbers: Iterable[Number]) -> int:
        return height(self.size(part) for x in numbers for part in (x.real, x.imag))

    def will_compare(self, bits: int) -> None:
        """Lean will test whether a sum of terms with so many bits is zero."""
        self._norm_bits = max(self._norm_bits, bits)

    def will_need_sign(self, x: Number, size: Size | None = None) -> None:
        """Lean will enclose this number, in a form of that size, and the ball must miss zero."""
        if x.rational is None and x:
            size = size or self.size(x)
            value = abs(x.ball().mid().fmpq())
            ratio = size.bound / (size.denominator * value)
            self._ball_bits = max(self._ball_bits, int(ratio.ceil()).bit_length())

    def definitions(self, interval: tuple[fmpq, fmpq] | None) -> list[str]:
        """The generator, with its ball inside the interval, and the numbers that have names."""
        field, bits = self.field, self._norm_bits + _SPARE_BITS
        middle, radius = self._ball(interval)
        degree = len(field.tail)
        # Then the modulus is more than half of base ^ degree.
        base = f"2 ^ {max(bits, field.weight.bit_length()) + 2}"
        return [
            f"def tail : List Int := {listed(field.tail)}",
            "instance generator : Generator where",
            "  tail := tail",
            f"  ball := ⟨{rational(middle)}, {rational(radius)}⟩",
            f"  weight := {field.weight}",
            f"  base := {base}",
            f"  modulus := (({base} : Int) ^ {degree} - Poly.eval ({base} : Int) tail).toNat",
            f"  limit := 2 ^ {bits}",
            "  valid := by decide +kernel",
            *(f"def {name} : Num := {text}" for text, name in self._names.items()),
        ]

    def _ball(self, interval: tuple[fmpq, fmpq] | None) -> tuple[fmpq, fmpq]:
        t, bits = self.field.t, self._ball_bits + _SPARE_BITS
        if t.rational is not None:
            return t.rational, fmpq(0)
        while True:
            near = t.ball(bits + self.field.weight.bit_length() + 2).mid().fmpq()
            middle, radius = fmpq((near * 2**bits).floor(), 2**bits), fmpq(2, 2**bits)
            if interval is None or interval[0] <= middle - radius <= middle + radius <= interval[1]:
                return middle, radius
            bits *= 2
