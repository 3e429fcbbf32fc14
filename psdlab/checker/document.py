"""Reading the versioned JSON envelope that every saved format shares."""

import json
import os
import re
from pathlib import Path
from typing import Any

PathLike = str | os.PathLike[str]
Document = dict[str, Any]

MAX_FILE_BYTES = 256 * 2**20
MAX_NESTING = 64
# Each list or object costs Python some 60 bytes, however few it takes in the file.
MAX_CONTAINERS = 4_000_000

_PREFIX = "psdlab-"
_REQUIRED: Any = object()
_ESCAPE = re.compile(rb"\\.", re.DOTALL)
_TEXT = re.compile(rb'"[^"]*"?')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_TYPE_NAMES = {
    str: "text",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list",
    dict: "an object",
}


def read_document(path: PathLike) -> Document:
    """The JSON object in a file, read within the limits above."""
    try:
        with Path(path).open("rb") as stream:
            content = stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    return loads(content)


class MissingFileError(FileNotFoundError, ValueError):
    """Bad input is a ValueError in psdlab, and Python programs expect a FileNotFoundError."""


def unreadable(path: PathLike, error: OSError) -> ValueError:
    """The error to raise for an input file that the system could not open."""
    kind = MissingFileError if isinstance(error, FileNotFoundError) else ValueError
    return kind(f"cannot read {os.fspath(path)}: {error.strerror}")


def loads(content: bytes) -> Document:
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError as error:
        raise ValueError(f"not a psdlab file: byte {error.start} is not text") from None
    if not text.strip():
        raise ValueError("the file is empty")
    check_limits(text.encode())
    try:
        document = json.loads(text, object_pairs_hook=_unique_keys, parse_constant=_refuse_constant)
    except json.JSONDecodeError as error:
        cause = "truncated or damaged" if text.lstrip().startswith("{") else "not a psdlab file"
        raise ValueError(
            f"{cause}: bad JSON at line {error.lineno}, column {error.colno}"
        ) from None
    if not isinstance(document, dict):
        raise ValueError("not a psdlab file: it holds no JSON object")
    return document


def check_limits(content: bytes) -> None:
    if len(content) > MAX_FILE_BYTES:
        raise ValueError(f"the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    if content.count(b"[") + content.count(b"{") > MAX_CONTAINERS:
        raise ValueError(f"the file holds more than the limit of {MAX_CONTAINERS:,} lists")
    depth = 0
    outside_texts = _TEXT.sub(b"", _ESCAPE.sub(b"", content))
    for bracket in outside_texts.translate(None, _NOT_BRACKETS):
        depth += 1 if bracket in b"[{" else -1
        if depth > MAX_NESTING:
            raise ValueError(f"the file nests deeper than the limit of {MAX_NESTING} levels")
        if depth < 0:
            return  # Not JSON, as the parser is about to say.


def _unique_keys(pairs: list[tuple[str, Any]]) -> Document:
    # With a repeated key, a person and the checker could read different values.
    document: Document = {}
    for key, value in pairs:
        if key in document:
            raise ValueError(f"the key {key[:40]!r} appears twice in one object")
        document[key] = value
    return document


def _refuse_constant(name: str) -> None:
    raise ValueError(f"the file holds {name}, which is not a finite number")


def header(kind: str, version: int) -> Document:
    return {"format": _PREFIX + kind, "version": version}


def kind_of(document: Document) -> str:
    name = document.get("format") if isinstance(document, dict) else None
    if not isinstance(name, str) or not name.startswith(_PREFIX):
        raise ValueError(f'not a psdlab file: it has no "format" that starts with "{_PREFIX}"')
    return name.removeprefix(_PREFIX)


def check_header(document: Document, kind: str, newest: int) -> int:
    """The version of `document`, which must be of this kind and no newer than `newest`."""
    if kind_of(document) != kind:
        raise ValueError(f"expected a saved {kind}, found {document['format'][:40]!r}")
    version = field(document, "version", int)
    if version > newest:
        raise ValueError(
            f"this {kind} has format version {version}, from a newer psdlab; "
            f"this one reads up to version {newest}. Upgrade psdlab to open it"
        )
    if version < 1:
        raise ValueError(f"there is no {kind} format of version {version}")
    return version


def field(document: Document, key: str, expected: type, default: Any = _REQUIRED) -> Any:
    """`document[key]`, checked to be of the expected JSON type. Null counts as absent."""
    if not isinstance(document, dict):
        raise ValueError(f"expected an object with the field {key!r}")
    value = document.get(key)
    if value is None:
        if default is _REQUIRED:
            raise ValueError(f"the field {key!r} is missing")
        return default
    accepted = (int, float) if expected is float else expected
    if not isinstance(value, accepted) or (isinstance(value, bool) and expected is not bool):
        raise ValueError(f"the field {key!r} must be {_TYPE_NAMES.get(expected, expected)}")
    return value


def refuse_unknown(document: Document, known: set[str], fault: str) -> None:
    """In a proof, a key that the checker passed over could be taken for part of what it proved."""
    for key in document:
        if key not in known:
            raise ValueError(f"{fault} {str(key)[:40]!r}")


def choice(document: Document, key: str, choices: tuple[str, ...]) -> str:
    value = field(document, key, str)
    if value not in choices:
        raise ValueError(f"the {key} must be {' or '.join(map(repr, choices))}, not {value[:40]!r}")
    return value


def items(value: Any, expected: type, what: str) -> tuple[Any, ...]:
    """A list's items, which must all be of the expected JSON type."""
    if not isinstance(value, list) or any(type(item) is not expected for item in value):
        raise ValueError(f"each of {what} must be {_TYPE_NAMES[expected]}")
    return tuple(value)
