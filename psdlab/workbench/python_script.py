"""A workbench's steps as Python. Whatever came from the user or a file is written as a literal."""

import contextlib
import pprint
import textwrap
from collections.abc import Sequence
from typing import Any

import sympy

from psdlab import algebraic
from psdlab.factorization.pins import Pins
from psdlab.matrices import Matrix, named
from psdlab.workbench.history import Step

_PREAMBLE = '''\
"""Steps exported from a psdlab workbench.

A search depends on the clock, so the point that it found is given. Other steps are taken again.
"""

from psdlab.matrices import Matrix, named
from psdlab.workbench import WorkbenchState
'''


def write(steps: Sequence[Step]) -> str:
    first = steps[0].settings
    lines = [_PREAMBLE, _call("state = WorkbenchState", _matrix(first.X), **first.options)]
    for before, step in zip((Step("", first), *steps), steps, strict=False):
        lines += _statements(before, step)
    if steps[-1].factorization is not None:
        lines += ["", "factorization = state.factorization", "print(factorization)"]
    if steps[-1].certificate is not None:
        kind = steps[-1].certificate.kind
        lines += [_call("certificate = state.certify", kind=kind), "print(certificate)"]
    return "\n".join(lines) + "\n"


def _statements(before: Step, step: Step) -> list[str]:
    statements = []
    if changes := step.settings.changes_since(before.settings):
        matrix = [f"X={_matrix(changes.pop('X'))}"] if "X" in changes else []
        statements.append(_call("state.configure", *matrix, **changes))
    old, new = before.factorization, step.factorization
    keeps_factors = step.action in ("configure", "certify") and not before.unsolved
    if new is None or (old is not None and keeps_factors):
        return statements
    is_repeatable = not (before.unsolved or step.unsolved or statements)
    match step.action if old is not None and is_repeatable else None:
        case "pin" if old:
            added = {key: value for key, value in new.pins.items() if old.pins.get(key) != value}
            return [_call("state.pin", _literal(_written(added)))]
        case "release" if old:
            return [_call("state.release", _literal([k for k in old.pins if k not in new.pins]))]
        case "perturb" | "fix_gauge" | "snap_zeros":
            return [f"state.{step.action}()"]
    a, b = ([factor.tolist() for factor in side] for side in (new.a, new.b))
    pins = {"pins": _written(new.pins)} if new.pins else {}
    return [*statements, _call("state.start_from", a=a, b=b, **pins, label=step.label)]


def _written(pins: Pins) -> dict[Any, Any]:
    return {
        key: algebraic.to_text(value) if isinstance(value, sympy.Expr) else value
        for key, value in pins.items()
    }


def _matrix(X: Matrix) -> str:
    with contextlib.suppress(ValueError):  # Anyone can give a matrix any name.
        if X.name and named(X.name).exact == X.exact:
            return _call("named", _literal(X.name))
    return _call("Matrix.from_document", _literal(X.to_document()))


def _literal(value: Any) -> str:
    return pprint.pformat(value, width=90, compact=True, sort_dicts=False)


def _call(function: str, *code: str, **values: Any) -> str:
    arguments = [*code, *(f"{name}={_literal(value)}" for name, value in values.items())]
    line = f"{function}({', '.join(arguments)})"
    if len(line) <= 100 and "\n" not in line:
        return line
    body = "".join(f"{argument},\n" for argument in arguments)
    return f"{function}(\n{textwrap.indent(body, '    ')})"
