"""A hash of the code that works on boxes. Caches, resume files and receipts are tied to it."""

import ast
import hashlib
import io
import tokenize
from functools import cache
from pathlib import Path

FILES = "box_search", "constraints", "guidance", "kernel", "machine_code", "simplex"


@cache
def kernel_digest() -> str:
    sources = (Path(__file__).with_name(f"{name}.py").read_text("utf-8") for name in FILES)
    return hashlib.sha256("\n".join(map(bare_code, sources)).encode()).hexdigest()


def bare_code(source: str) -> str:
    """The source without comments, docstrings and blank lines, the same on every Python."""
    lines = source.split("\n")
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        if token.type == tokenize.COMMENT:
            row, column = token.start
            lines[row - 1] = lines[row - 1][:column]
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(
            node
        ):
            docstring = node.body[0]
            for row in range(docstring.lineno, (docstring.end_lineno or 0) + 1):
                lines[row - 1] = ""
    return "\n".join(line.rstrip() for line in lines if line.strip())
