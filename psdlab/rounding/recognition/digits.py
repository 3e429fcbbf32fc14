"""Numbers to many digits: refine a factorization, and recognise one number."""

import math
import threading
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import mpmath
import sympy
from flint import arb

from psdlab import algebraic
from psdlab.algebraic.recognize import read_float
from psdlab.factorization import Factorization
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.pipeline.refinement import Refinement
from psdlab.rounding.recognition.fields import Field
from psdlab.rounding.rounding_problem import RoundingProblem
from psdlab.rounding.systems import factor_moves
from psdlab.support.arguments import whole_number
from psdlab.support.deadline import Deadline
from psdlab.support.status import ProgressOption, reporting

_BITS_PER_DIGIT = math.log2(10)
_MOST_DEGREE = 16
_FLOAT_DIGITS = 17
_MOST_DIGITS_READ = 1000


@dataclass(frozen=True, repr=False)
class Refined:
    """Roots a_i and b_j, as SymPy matrices of floats, that fit X to `digits` digits. No proof.

    Attributes
    ----------
    a, b : lists of sympy.Matrix
    digits : int

    Examples
    --------
    >>> psdlab.rounding.refine(psdlab.Factorization([[4]], [[[1]]], [[[2]]]), 30)
    1 + 1 factors, refined to 30 digits (numerical)
    """

    a: list[sympy.Matrix]
    b: list[sympy.Matrix]
    digits: int

    def __repr__(self) -> str:
        return f"{len(self.a)} + {len(self.b)} factors, refined to {self.digits} digits (numerical)"


def refine(
    f: Factorization,
    digits: int = 100,
    time_limit: float | None = 60,
    stop: threading.Event | None = None,
    progress: ProgressOption = None,
) -> Refined:
    """Refine `f` by Newton's method against the exact matrix, keeping its shape and its basis.

    Parameters
    ----------
    f : Factorization
    digits : int
    time_limit, stop, progress
        As for `certify`.

    Returns
    -------
    Refined

    Raises
    ------
    CertificationError
        If there is no exact solution nearby, Newton's method stalls, or time runs out.

    Examples
    --------
    >>> f = psdlab.Factorization([[2]], [[[1]]], [[[1.414]]], pins={("a", 0, 0, 0): 1})
    >>> psdlab.rounding.refine(f, 25).b[0][0, 0]
    1.414213562373095048801689
    """
    digits = whole_number("digits", digits, least=1)
    target = RoundingProblem.for_proof(f, in_place=True)
    model = factor_moves.with_zeros(target.regular_start())
    bits = math.ceil(digits * _BITS_PER_DIGIT) + 32
    try:
        with reporting(progress) as say, algebraic.budget(Deadline(time_limit, stop)):
            say(f"refining to {digits:,} digits")
            x = Refinement(model, target.X).coordinates(bits)
    except algebraic.Undecided as error:
        raise CertificationError(f"{error} while refining", "time") from None

    def entry(factor: int, row: int, column: int) -> sympy.Expr:
        exact = [x[factor, row, column, part].mid().fmpq() for part in range(model.parts)]
        parts = [sympy.Rational(int(q.p), int(q.q)) * target.scales[factor] for q in exact]
        return sum(p.evalf(digits) * unit for p, unit in zip(parts, (1, sympy.I), strict=False))

    roots = [
        sympy.Matrix([[entry(factor, p, h) for h in range(rank)] for p in range(model.k)])
        for factor, rank in enumerate(model.ranks)
    ]
    return Refined(*target.sides(roots), digits)


def as_decimal(x: Any) -> Decimal | float:
    """A float as it is, and any other real number with the digits that it carries."""
    if isinstance(x, mpmath.mpf):
        x = mpmath.nstr(x, max(_FLOAT_DIGITS - 2, int(x.bc / _BITS_PER_DIGIT)), strip_zeros=False)
    try:
        value = x if isinstance(x, float) else Decimal(str(x))
        if math.isfinite(value):
            return value
    except (ArithmeticError, ValueError):
        pass
    raise ValueError(f"expected a Factorization or a finite real decimal, not {str(x)[:60]!r}")


def recognize_number(x: Decimal | float) -> sympy.Expr | None:
    """The closed form that x convincingly shows, or None."""
    if isinstance(x, float) or len(x.as_tuple().digits) <= _FLOAT_DIGITS:
        return read_float(float(x), abs(float(x))) if x else sympy.S.Zero
    digits = min(len(x.as_tuple().digits), _MOST_DIGITS_READ) - 2
    with algebraic.precision(4 * digits + 64):
        ball = arb(str(x)) * arb(1, arb(10) ** -digits)
    guess = recognize_number(float(x))
    if guess is not None and algebraic.number(guess).ball(4 * digits).overlaps(ball):
        return guess
    for height in (4, 8, 16, 32, 64, 128):
        if found := Field(height).recognize([lambda bits: ball], _MOST_DEGREE):
            return found[0].to_sympy()
    return None
