"""A workbench's steps as Python. Whatever came from the user or a file is written as a literal."""

import contextlib
import pprint
import textwrap
from collections.abc import Sequence
from typing import Any

import sympy

from psdlab import algebraic
from psdlab.factorization import Factorization
from psdlab.factorization.pins import Pins, PinValue
from psdlab.matrices import Matrix, named
from psdlab.workbench.history import Step
from psdlab.workbench.settings import OF_THE_MATRIX

_PREAMBLE = '''\
"""Steps exported from a psdlab workbench.

A search depends on the clock, so the point that it found is given. Other steps are taken again.
"""

from psdlab.matrices import Matrix, named
from psdlab.workbench import WorkbenchState
'''


def write(steps: Sequence[Step]) -> str:
    first, last = steps[0].settings, steps[-1]
    options = {name: value for name, value in _plain(first.options).items() if value is not None}
    lines = [_PREAMBLE, _call("state = WorkbenchState", _matrix(first.X), **options)]
    if last.action == "certify" and len(steps) > 1 and not steps[-2].unsolved:
        steps = steps[:-1]  # That step is taken afresh below.
    for before, step in zip((Step("", first), *steps), steps, strict=False):
        lines += _statements(before, step)
    if last.is_about_nearby:
        lines += ["answer = state.rank()", "print(answer)"]
    elif last.certificate is not None:
        kind = last.certificate.kind
        lines += [_call("certificate = state.certify", kind=kind), "print(certificate)"]
    if last.factorization is not None:
        lines += ["", "factorization = state.factorization", "print(factorization)"]
    return "\n".join(lines) + "\n"


def _statements(before: Step, step: Step) -> list[str]:
    old, new = before.factorization, step.factorization
    changes = step.settings.changes_since(before.settings)
    if "X" in changes:  # which would otherwise clear these
        changes |= {n: value for n in OF_THE_MATRIX if (value := step.settings.options[n])}
    if old is not None and step.action == "configure" and not before.unsolved:
        return _configure(changes)
    if new is None:
        return _configure(changes)
    is_repeatable = not (before.unsolved or step.unsolved or changes)
    match step.action if old is not None and is_repeatable else None:
        case "pin" if old and old.ties == new.ties:
            kept = (old.pins.keys() - old.gauge_pins) | new.gauge_pins
            added = {k: v for k, v in new.pins.items() if k not in kept or old.pins[k] != v}
            return [_call("state.pin", _literal(_written(added)))]
        case "pin" if old and old.pins == new.pins and new.ties[:-1] == old.ties:
            first, second, ratio = new.ties[-1]
            return [_call("state.tie", *map(_literal, (first, second, _text(ratio))))]
        case "release" if old:
            freed = [key for key in old.pins if key not in new.pins]
            freed += [tie.first for tie in old.ties if tie not in new.ties]
            return [_call("state.release", _literal(freed))]
        case "perturb" | "fix_gauge" | "snap_zeros":
            return [f"state.{step.action}()"]
    return [*_configure(changes), _given(step, new)]


def _configure(changes: dict[str, Any]) -> list[str]:
    matrix = [f"X={_matrix(changes['X'])}"] if "X" in changes else []
    options = _plain({name: value for name, value in changes.items() if name != "X"})
    return [_call("state.configure", *matrix, **options)] if changes else []


def _given(step: Step, f: Factorization) -> str:
    a, b = ([factor.tolist() for factor in side] for side in (f.a, f.b))
    held = {
        "pins": _written(f.pins),
        "ties": [(first, second, _text(ratio)) for first, second, ratio in f.ties],
        "gauge_pins": sorted(f.gauge_pins),
        "representation": [R.tolist() for R in f.representation or () if f.shape.group],
    }
    held = {name: value for name, value in held.items() if value}
    return _call("state.start_from", a=a, b=b, **held, label=step.label)


def _plain(options: dict[str, Any]) -> dict[str, Any]:
    group = options.get("group")
    return options | ({"group": list(group.generators)} if group else {})


def _text(value: PinValue) -> Any:
    return algebraic.to_text(value) if isinstance(value, sympy.Expr) else value


def _written(pins: Pins) -> dict[Any, Any]:
    return {key: _text(value) for key, value in pins.items()}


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
