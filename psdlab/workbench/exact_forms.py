"""Closed forms of entries: proved ones, guesses, and simple values nearby to pin to."""

import contextlib
import functools
import re
import threading
from typing import Any, NamedTuple

import numpy as np
import sympy

from psdlab import algebraic
from psdlab.algebraic import recognize
from psdlab.factorization import Factorization
from psdlab.factorization.pins import PinKey, PinValue
from psdlab.support.deadline import Deadline
from psdlab.workbench import proving, typed_entries
from psdlab.workbench.history import Step
from psdlab.workbench.mobility import mobility_of
from psdlab.workbench.typed_text import text_of

# As shares of a typical entry: how far a free one is offered to move, and a solver's accuracy.
_LONG_REACH, _SHORT_REACH = 0.6, 0.1
_ACCURACY = 1e-11
_OFFERS = 6
_MOST_ROOTS_TO_DENEST = 3
_GUESSING_SECONDS = 5
_LONGEST_CERTIFICATE = 20_000  # SymPy takes long over more, and no cell could hold the result.

_SYMBOLS = {"sqrt": "√", "phi": "φ", "pi": "π", "I": "i", "**": "^", "*": "·", " ": ""}
_GOLDEN = {
    "1/2+√(5)/2": "φ",
    "-√(5)/2-1/2": "-φ",
    "-1/2-√(5)/2": "-φ",
    "√(5)/2-1/2": "1/φ",
    "-1/2+√(5)/2": "1/φ",
    "1/2-√(5)/2": "-1/φ",
    "3/2+√(5)/2": "φ²",
    "√(5)/2+3/2": "φ²",
}


class ExactEntries(NamedTuple):
    """Closed forms by key. `is_proved` says that the checker accepted this very point."""

    values: dict[PinKey, sympy.Expr]
    is_proved: bool


def of_step(step: Step, products: bool, stop: threading.Event | None = None) -> ExactEntries:
    """The forms of a step's shown roots or `products`. It does not run the checker."""
    f, certificate = step.factorization, step.certificate
    if f is None:
        return ExactEntries({}, False)
    keys = typed_entries.all_keys(f, products)
    if certificate is not None and proving.shows_proved_point(step):
        if certificate.kind != "exact" or certificate.length > _LONGEST_CERTIFICATE:
            return ExactEntries({}, True)
        exact: dict[Any, Any] = {
            name: certificate.factor(*name) for name in {key[:2] for key in keys}
        }
        stored = (key for key in keys if exact[key[:2]] is not None)
        deadline = Deadline(_GUESSING_SECONDS, stop)
        forms = {key: exact[key[:2]][key[2:]] for key in stored}
        with algebraic.budget(deadline), contextlib.suppress(algebraic.Undecided, ValueError):
            for key, form in forms.items():
                if not (form.is_Rational or deadline.expired):
                    forms[key] = _simplest(form)
        return ExactEntries(forms, True)
    mobility, deadline = mobility_of(f), Deadline(_GUESSING_SECONDS, stop)
    sizes = {side: typed_entries.typical_size(f, side) for side in ("AB" if products else "ab")}
    guesses = {}
    for key in keys:
        if mobility and key in mobility.determined and not deadline.expired:
            guesses[key] = _guess(f.entry(key), sizes[key[0]])
    return ExactEntries({key: form for key, form in guesses.items() if form is not None}, False)


@functools.lru_cache(maxsize=4096)
def _simplest(form: sympy.Expr) -> sympy.Expr:
    """The same number, exactly. A root times its weight's square root often has a shorter form."""
    value = algebraic.number(form)
    if value.imag:
        return form
    others = [_guess_real(float(value), 0), value.sign() * sympy.sqrt((value * value).to_sympy())]
    for other in sorted(filter(None, others), key=_width):
        if _width(other) < _width(form) and (algebraic.number(other) - value).is_zero():
            return other
    return form


def _width(form: sympy.Expr) -> int:
    return len(spelled(form)[1])


def _guess(value: complex, size: float) -> sympy.Expr | None:
    real, imaginary = (_guess_real(part, size) for part in (value.real, value.imag))
    return None if real is None or imaginary is None else real + imaginary * sympy.I


def _guess_real(x: float, size: float) -> sympy.Expr | None:
    if abs(x) <= _ACCURACY * size:
        return sympy.S.Zero
    form = _read_digits(f"{abs(x):.12e}")
    return None if form is None else form if x > 0 else -form


@functools.lru_cache(maxsize=4096)
def _read_digits(digits: str) -> sympy.Expr | None:
    """Most values come back after each pin, and symmetry repeats them."""
    return recognize.guess(float(digits), _ACCURACY * float(digits))


def present_value(f: Factorization, key: PinKey) -> PinValue:
    """The entry, as an exact number if it convincingly is one."""
    form = _guess(f.entry(key), typed_entries.typical_size(f, key[0]))
    return f.entry(key) if form is None else form


def offers(f: Factorization, key: PinKey) -> list[sympy.Expr]:
    """Exact values to offer for an entry: what it is, and simple ones nearby if it can move."""
    value, size, mobility = f.entry(key), typed_entries.typical_size(f, key[0]), mobility_of(f)
    can_move = mobility is None or key not in mobility.determined
    reals = _forms_of(value.real, size, can_move)
    imaginaries = _forms_of(value.imag, size, can_move) if f.field == "complex" else [0]
    by_simplicity = sorted(np.ndindex(len(reals), len(imaginaries)), key=sum)
    return [reals[p] + imaginaries[q] * sympy.I for p, q in by_simplicity[:_OFFERS]]


def _forms_of(x: float, size: float, can_move: bool) -> list[sympy.Expr]:
    forms = recognize.closed_forms_near(x, _ACCURACY * size, 2)
    if can_move:
        far = recognize.closed_forms_near(x, _LONG_REACH * size, 2)
        near = recognize.closed_forms_near(x, _SHORT_REACH * max(size, abs(x)), _OFFERS)
        forms += filter(_is_simple, far + near)
    return list(dict.fromkeys(forms))


def _is_simple(form: sympy.Expr) -> bool:
    """Some fourth root or long fraction is near any number, and no one would choose it."""
    return form.is_Integer or not re.search(r"\^|\d\d", text_of(form))


@functools.lru_cache(maxsize=4096, typed=True)
def spelled(value: PinValue) -> tuple[str, str]:
    """An exact value as text to type and as text to read. A float has neither."""
    text = text_of(_denested(value)) if isinstance(value, sympy.Expr) else ""
    return text, pretty(text)


def _denested(value: sympy.Expr) -> sympy.Expr:
    """The same number without roots such as √(3/2 + √5/2), which is φ, if that is shorter."""
    roots = [power for power in value.atoms(sympy.Pow) if abs(power.exp) == sympy.S.Half]
    if not any(root.base.is_Add for root in roots) or len(roots) > _MOST_ROOTS_TO_DENEST:
        return value
    plain = sympy.expand(sympy.sqrtdenest(value))
    is_shorter = len(pretty(text_of(plain))) < len(pretty(text_of(value)))
    is_equal = is_shorter and (algebraic.number(plain) - algebraic.number(value)).is_zero()
    return plain if is_equal else value


def pretty(text: str) -> str:
    """Such as √(1+√2) for sqrt(1 + sqrt(2))."""
    text = re.sub(r"sqrt|phi|pi|I|\*\*?| ", lambda word: _SYMBOLS[word[0]], text)
    golden = r"(?<![^(])[-+/123]*√\(5\)/2[-+/123]*(?![^)])"
    text = re.sub(golden, lambda terms: _GOLDEN.get(terms[0], terms[0]), text)
    text = re.sub(r"√\((\d+|φ)\)", r"√\1", text)
    text = re.sub(r"(?<![a-z√])\(φ\)", "φ", text)
    text = re.sub(r"^(-?)√\(1/φ\)$", r"\g<1>1/√φ", text)
    return re.sub(r"(\d)·(?=[√φπi])", r"\1", text).replace("-", "−")
