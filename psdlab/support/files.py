"""Saving files atomically. They are read by the checker's code, whose names are repeated here."""

import json
import os
import secrets
import shutil
from pathlib import Path
from typing import Any

from psdlab.checker.document import (
    MAX_CONTAINERS,
    MAX_FILE_BYTES,
    MAX_NESTING,
    Document,
    MissingFileError,
    PathLike,
    check_header,
    check_limits,
    field,
    header,
    kind_of,
    loads,
    read_document,
    refuse_unknown,
    unreadable,
)
from psdlab.support.notices import notify

__all__ = [
    "DOCUMENT_ARRAY",
    "MAX_CONTAINERS",
    "MAX_FILE_BYTES",
    "MAX_NESTING",
    "Document",
    "MissingFileError",
    "PathLike",
    "check_header",
    "check_json_name",
    "check_limits",
    "dumps",
    "field",
    "header",
    "kind_of",
    "loads",
    "read_document",
    "refuse_unknown",
    "unreadable",
    "write_atomically",
    "write_document",
]

DOCUMENT_ARRAY = "psdlab_json"  # holds the document inside a .npz or .mat file

_ARRAY_SUFFIXES = (".mat", ".npz")  # under which psdlab itself saves arrays
# Suffixes that promise something other than JSON, each with the way to get it, if there is one.
_OTHER_FORMATS = {
    **dict.fromkeys((".npy", ".csv", ".tsv", ".xlsx", ".h5", ".hdf5", ".pkl", ".pickle"), ""),
    **dict.fromkeys((".gz", ".zip", ".png", ".svg", ".html", ".ipynb", ".m", ".xml", ".yaml"), ""),
    **dict.fromkeys((".tex", ".pdf"), "; to_latex() or --latex gives a proof as LaTeX"),
    ".py": "; to_sympy_script() or --script gives a proof as a script",
    ".lean": "; to_lean() or --lean gives a proof for Lean",
}


def write_atomically(path: PathLike, data: str | bytes) -> None:
    """Write `data` so that `path` holds either its old content or all of the new."""
    content = data.encode() if isinstance(data, str) else data
    if Path(path).exists() and not Path(path).is_file():
        Path(path).write_bytes(content)  # A device or a pipe must not be replaced.
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if draft.exists():
            draft.unlink()


def dumps(document: Document) -> str:
    """Readable JSON: one key or matrix row a line."""
    return _layout(document, "") + "\n"


def _layout(value: Any, indent: str) -> str:
    inner = indent + " "
    if isinstance(value, dict) and value:
        items = [f"{json.dumps(str(key))}: {_layout(item, inner)}" for key, item in value.items()]
        opening, closing = "{}"
    elif isinstance(value, list | tuple) and any(isinstance(v, list | tuple | dict) for v in value):
        items = [_layout(item, inner) for item in value]
        opening, closing = "[]"
    else:
        return json.dumps(value, allow_nan=False)
    return f"{opening}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{closing}"


def check_json_name(path: PathLike) -> None:
    """Refuse to put JSON in a file whose name promises arrays."""
    name = Path(path)
    if name.suffix.lower() in _ARRAY_SUFFIXES:
        raise ValueError(
            f"this is saved as JSON, not as {name.suffix}: name the file {name.stem}.json; only a "
            "Factorization is saved as arrays, and certificate.to_factorization() is one"
        )


def write_document(path: PathLike, document: Document) -> None:
    """Save `document`, unless it is past the limits and so could not be opened again."""
    check_json_name(path)
    content = dumps(document).encode()
    check_limits(content)
    write_atomically(path, content)
    if (advice := _OTHER_FORMATS.get(Path(path).suffix.lower())) is not None:
        notify(f"{Path(path).name} was saved as JSON, whatever its name suggests{advice}")
