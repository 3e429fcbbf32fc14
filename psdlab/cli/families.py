"""What `psdlab rank` does for a family with a parameter."""

import sys
from pathlib import Path
from typing import Any

import click

from psdlab.support import files, markup

over_option = click.option(
    "--over",
    metavar="NAME,START,END",
    help="The entries are formulas in a parameter that runs over this interval, as in t,0,10.",
)


def read_family(source: str, over: str | None, reader_options: dict[str, Any]) -> Any:
    """The family in a text or in a saved file, or None if the source is one matrix."""
    from psdlab.matrices import ParametricMatrix
    from psdlab.matrices.reading import parse_family

    if (document := _saved_family(source)) is not None:
        if over is not None:
            raise ValueError("a saved family has its own interval, so leave out --over")
        X = ParametricMatrix.from_document(document)
    elif over is not None:
        given = {name: value for name, value in reader_options.items() if value}
        X = parse_family(_content(source), over, **given)
    else:
        return None
    click.echo(markup.plain_text(f"Read {source}: {X.label}, for {X.condition}."), err=True)
    return X


def _saved_family(source: str) -> files.Document | None:
    try:
        document = files.read_document(source) if Path(source).is_file() else {}
        return document if files.kind_of(document).startswith("parametric-") else None
    except (ValueError, OSError):
        return None  # The matrix reader says what is wrong with it.


def _content(source: str) -> bytes:
    if source == "-":
        return sys.stdin.buffer.read(files.MAX_FILE_BYTES + 1)
    try:
        with Path(source).open("rb") as stream:
            return stream.read(files.MAX_FILE_BYTES + 1)
    except OSError as error:
        raise files.unreadable(source, error) from None


def summary(answer: Any) -> files.Document:
    """What --json shows beside the answer itself."""
    pieces = [
        {"condition": piece.condition, "lower": piece.lower, "upper": piece.upper}
        for piece in answer.pieces
    ]
    shown = ("statement", "lower", "upper", "ended_by")
    return {"ok": True, **{name: getattr(answer, name) for name in shown}, "pieces": pieces}
