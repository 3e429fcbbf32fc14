"""Write a claim as a script: the parts of `standalone` that it needs, and then its own JSON."""

import ast
import contextlib
import math
import re
from collections.abc import Iterator
from functools import cache
from importlib import resources
from typing import Any, NamedTuple

from psdlab.checker.numbers.evaluation import cosine_angle
from psdlab.checker.numbers.syntax import Node, read_tree
from psdlab.support import files

_PACKAGE = "psdlab.proofs.standalone"
_MOST_ENTRIES = 2**24
_UNCHECKED = ("notes", "credit", "polytope", "labels", "evidence", "ended_by", "effort")
_HEADER = '''"""Check the claim at the end of this file, with nothing but SymPy and its mpmath.

It prints PROVED and exits with status 0, or prints why not and exits with status 1. All arithmetic
is exact or in intervals. The claim is the JSON of a psdlab file, and indices count from 0.
"""
'''


class _Piece(NamedTuple):
    """A statement at the top level of a standalone module."""

    source: str
    defines: set[str]
    uses: set[str]
    words: set[str]  # of a claim, which call for it
    is_import: bool


def to_script(document: files.Document) -> str:
    """The whole script for a certificate or a rank answer."""
    claim = _checked_part(document)
    matrix = claim.get("matrix")
    if isinstance(matrix, dict) and math.prod(matrix["shape"]) > _MOST_ENTRIES:
        raise ValueError(f"a script writes X out, so X may have at most {_MOST_ENTRIES:,} entries")
    words = set(_words(claim))
    names = {"main"}
    kept: set[int] = set()
    pieces = list(enumerate(_pieces()))
    while new := [
        (number, piece)
        for number, piece in pieces
        if number not in kept and (piece.defines & names or piece.words & words)
    ]:
        kept.update(number for number, _ in new)
        names.update(*(piece.uses for _, piece in new))
    chosen = [piece for number, piece in pieces if number in kept]
    imports = "\n".join(sorted({piece.source for piece in chosen if piece.is_import}))
    code = [piece.source for piece in chosen if not piece.is_import]
    order = math.lcm(2, *(word for word in words if isinstance(word, int)))
    data = files.dumps(claim).replace("'", r"\u0027")
    ending = f"CLAIM = r'''\n{data}'''\n\nmain(CLAIM, order={order})\n"
    return "\n\n\n".join([f"{_HEADER}\n{imports}", *code, ending])


def _checked_part(data: Any) -> Any:
    if not isinstance(data, dict):
        return data
    checked = {
        key: item if key in ("definitions", "data") else _checked_part(item)
        for key, item in data.items()
        if key not in _UNCHECKED and item is not None
    }
    if "pieces" in checked:
        checked["pieces"] = list(map(_checked_part, checked["pieces"]))
    return checked


def _words(claim: files.Document) -> Iterator[str | int]:
    """The words that call for a part of the script, and the denominators of the claim's angles."""
    texts: set[str] = set()
    pending: list[Any] = [claim]
    while pending:
        item = pending.pop()
        if isinstance(item, dict):
            yield from (key for key, value in item.items() if value)
            yield from (str(item[key]) for key in ("format", "kind") if key in item)
            pending += item.values()
            yield from _words_of_name(str(item.get("name")))
        elif isinstance(item, list):
            pending += item
        elif isinstance(item, str):
            texts.add(item)
    for text in texts:
        with contextlib.suppress(ValueError, ZeroDivisionError):  # not every text is a number
            yield from _words_of_number(read_tree(text))
    for piece in claim.get("pieces", ()):
        yield from _words(piece["answer"]) if "answer" in piece else ()
        for part in piece.get("witnesses", ()):
            yield from _rules(part["witness"], "family")
    if "witness" in claim:
        yield from _rules(claim["witness"], "nearby" if "tolerance" in claim else "rule")
        yield from _rules(claim["obstruction"], "obstruction") if "obstruction" in claim else ()
        yield from ["uncertified"] * ("upper" in claim and "certificate" not in claim)


def _words_of_name(name: str) -> Iterator[str | int]:
    if match := re.fullmatch(r"(\w+):0*([1-9][0-9]{0,3})", name):
        yield match[1]
        yield from [int(match[2])] * (match[1] in ("polygon", "prism"))


def _words_of_number(node: Node) -> Iterator[str | int]:
    if node.kind in ("cos", "sin"):
        yield int(cosine_angle(node).q)
    if node.kind != "^" or node.operands[1].kind != "number" or "/" in str(node.operands[1].value):
        yield "phi" if node.value == "phi" else node.kind
    for operand in node.operands:
        yield from _words_of_number(operand)


def _rules(witness: files.Document, prefix: str) -> Iterator[str]:
    yield f"{prefix} {witness['rule']}"
    for part in witness.get("parts") or ():
        yield from _rules(part, "rule" if prefix == "obstruction" else prefix)


@cache
def _pieces() -> list[_Piece]:
    """Those of every module, each after the modules that it imports."""
    folder, done = resources.files(_PACKAGE), set()
    pieces: list[_Piece] = []

    def add(module: str) -> None:
        done.add(module)
        text = folder.joinpath(f"{module}.py").read_text(encoding="ascii")
        for node in ast.parse(text).body:
            if not (isinstance(node, ast.ImportFrom) and str(node.module).startswith(_PACKAGE)):
                pieces.extend(_split(node, text.splitlines()))
            elif (other := str(node.module).rpartition(".")[2]) not in done:
                add(other)

    for module in sorted(path.name[:-3] for path in folder.iterdir() if path.name.endswith(".py")):
        if module not in done:
            add(module)
    return pieces


def _split(node: ast.stmt, lines: list[str]) -> Iterator[_Piece]:
    if isinstance(node, ast.Import | ast.ImportFrom):
        opening = f"from {node.module} import" if isinstance(node, ast.ImportFrom) else "import"
        for alias in node.names:
            yield _Piece(
                f"{opening} {ast.unparse(alias)}", {alias.asname or alias.name}, set(), set(), True
            )
        return
    decorators = getattr(node, "decorator_list", [])
    first = min(part.lineno for part in (node, *decorators)) - 1
    while lines[first - 1].startswith("#"):
        first -= 1
    names = [part for part in ast.walk(node) if isinstance(part, ast.Name)]
    stored = {name.id for name in names if isinstance(name.ctx, ast.Store)}
    stored |= {part.arg for part in ast.walk(node) if isinstance(part, ast.arg)}
    calls = [d for d in decorators if isinstance(d, ast.Call) and ast.unparse(d.func) == "feature"]
    yield _Piece(
        re.sub(r"  # type: ignore\S*", "", "\n".join(lines[first : node.end_lineno])),
        {node.name} if isinstance(node, ast.FunctionDef | ast.ClassDef) else stored,
        {name.id for name in names} - (stored if isinstance(node, ast.FunctionDef) else set()),
        {ast.literal_eval(word) for call in calls for word in call.args},
        False,
    )
