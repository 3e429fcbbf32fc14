"""Write an exact certificate as a script: the checker in standalone.py, followed by the data.

The data is printed from syntax trees. Of a file's own text only the names of definitions appear
in code, and those are plain identifiers; remarks appear quoted, in comments.
"""

from importlib import resources

from flint import fmpq, fmpz

from psdlab.algebraic import to_text
from psdlab.checker.numbers import constants, evaluation
from psdlab.checker.numbers.syntax import Node, read_tree
from psdlab.checker.statement import Statement, Table

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_LONGEST_CHAIN = 20  # Python's compiler recurses once for each operator in a chain


def to_script(statement: Statement) -> str:
    """The whole script."""
    if statement.kind != "exact":
        raise ValueError(
            "only an exact certificate has a SymPy script: an interval certificate is a proof in "
            "ball arithmetic. Check it with `psdlab verify`, or try certify(f, kind='exact')"
        )
    remarks = [str(statement), statement.credit, *statement.notes]
    lines = ["", "# The certificate. Indices count from 0."]
    lines += [f"# {remark!a}" for remark in remarks if remark]
    if statement.name:
        lines.append("# This script checks X as it is written here, not its name.")
    lines.append("phi = (1 + sqrt(5)) / 2")
    lines += [f"{name}_ = {_as_number(value.tree, _SUM)}" for name, value in statement.definitions]
    lines += ["X = [", *(f"    {row}," for row in _rows(statement.matrix)), "]"]
    for side, factors in zip(statement.sides, statement.factors, strict=True):
        lines += [f"{side} = [", *(f"    [{', '.join(_rows(f))}]," for f in factors), "]"]
    claims = [statement.field] + ["symmetric"] * statement.symmetric
    claims += ["rank_one"] * statement.rank_one
    lines.append(
        f"check(X, {', '.join(statement.sides)}, size={statement.size}, "
        f"roots={statement.has_roots}, claims={{{', '.join(map(repr, claims))}}})"
    )
    checker = resources.files(__package__).joinpath("standalone.py").read_text(encoding="ascii")
    return "\n".join([checker, *lines, ""])


def _rows(table: Table) -> list[str]:
    return [f"[{', '.join(_code(entry.tree, _SUM) for entry in row)}]" for row in table]


def _code(node: Node, needed: int) -> str:
    text, binding = _unbracketed(node)
    return text if binding >= needed else f"({text})"


def _as_number(node: Node, needed: int) -> str:
    """Code that cannot give a plain int, which Python would divide in floating point."""
    may_be_int = node.kind in ("number", "+", "*", "-")
    return f"N({_code(node, _SUM)})" if may_be_int else _code(node, needed)


def _unbracketed(node: Node) -> tuple[str, int]:
    if node.kind == "number":
        return _rational(node.value)
    if node.kind == "name":
        return {"I": "i", "phi": "phi"}.get(str(node.value), f"{node.value}_"), _ATOM
    if node.kind in ("+", "*"):
        return _chain(node)
    if node.kind in ("-", "/"):
        prefix, binding = ("-", _SUM) if node.kind == "-" else ("N(1)/", _PRODUCT)
        return prefix + _code(node.operands[0], _POWER if node.kind == "/" else _PRODUCT), binding
    if node.kind == "^":
        return _power(node.operands[0], evaluation.exponent(node.operands[1]))
    if node.kind == "root":
        return _root(node)
    if node.kind == "sqrt":
        return f"sqrt({_code(node.operands[0], _SUM)})", _ATOM
    angle = evaluation.multiple_of_pi(node.operands[0])
    angle = angle if node.kind == "cos" else fmpq(1, 2) - angle
    return f"cos_pi({angle.p % (2 * angle.q)}, {angle.q})", _ATOM


def _integer(value: fmpz) -> str:
    # Python refuses decimal literals of more than 4,300 digits.
    return str(value) if value.bit_length() < 10_000 else hex(int(value))


def _rational(value: fmpq) -> tuple[str, int]:
    if value.q == 1:
        return _integer(value.p), _ATOM
    return f"N({_integer(value.p)})/{_integer(value.q)}", _PRODUCT


def _chain(node: Node) -> tuple[str, int]:
    first, *rest = node.operands
    if len(rest) >= _LONGEST_CHAIN:
        terms = ", ".join(_code(operand, _SUM) for operand in node.operands)
        return f"{'sum' if node.kind == '+' else 'prod'}([{terms}])", _ATOM
    if node.kind == "+":
        signed = [(" - ", x.operands[0]) if x.kind == "-" else (" + ", x) for x in rest]
        return _code(first, _SUM) + "".join(s + _code(x, _PRODUCT) for s, x in signed), _SUM
    joined = [("/", x.operands[0]) if x.kind == "/" else ("*", x) for x in rest]
    lead = (_as_number if any(x.kind == "/" for x in rest) else _code)(first, _PRODUCT)
    return lead + "".join(s + _code(x, _POWER) for s, x in joined), _PRODUCT


def _power(base: Node, exponent: fmpq) -> tuple[str, int]:
    text = _code(base, _SUM)
    if exponent.q > 1:
        text = f"radical({text}, {exponent.q})"
    elif base.kind not in ("name", "sqrt", "cos", "sin"):
        text = f"N({text})"
    return (text, _ATOM) if exponent.p == 1 else (f"{text}**{exponent.p}", _POWER)


def _root(node: Node) -> tuple[str, int]:
    """The script does not factor, so it is given the root's own irreducible polynomial."""
    plain = read_tree(to_text(constants.real_root(*evaluation.root_arguments(node)).to_sympy()))
    if plain.kind != "root":
        return f"N({_code(plain, _SUM)})", _ATOM
    coefficients, index = evaluation.root_arguments(plain)
    return f"root(({', '.join(map(_integer, reversed(coefficients)))}), {index})", _ATOM
