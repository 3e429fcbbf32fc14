"""The commands that give numerical results: `factor` and `sweep`."""

import itertools
from pathlib import Path
from typing import Any

import click

import psdlab
from psdlab.cli import options, output
from psdlab.support import files, markup
from psdlab.support.accuracy import SOLVED_ERROR, TARGET_ERROR


def _summary(f: Any, tol: float = 0.0) -> files.Document:
    return {
        "ok": f.error <= max(tol, SOLVED_ERROR),
        "status": "numerical",
        "matrix": f.X.label,
        "k": f.k,
        "error": f.error,
        "iterations": f.iterations,
        "tries": len(f.tries),
        "stop_reason": f.stop_reason,
    }


@click.command(cls=output.Command, epilog=options.MATRIX_HELP)
@click.argument("matrix")
@click.option("-k", type=int, required=True, help="The size of the PSD factors.")
@click.option(
    "-o", "--output", "path", type=output.SavedFile(".npz", ".mat"), help="Save: .json, .npz, .mat."
)
@options.time_limit(10)
@click.option("--tol", type=click.FloatRange(0), default=TARGET_ERROR, help="Stop at this error.")
@click.option("--checkpoint", type=output.SavedFile(), help="Save progress here, and resume it.")
@options.search
@options.reading
@output.json_option
def factor(matrix: str, k: int, path: Path | None, as_json: bool, **given: Any) -> None:
    """Search for a numerical factorization.

    The best fit is printed and saved either way; the exit status is 1 if it is not exact.
    """
    output.check_distinct(matrix, path, given["checkpoint"])
    for source in filter(None, (given["weights"], given["group"])):
        output.check_distinct(source, path, given["checkpoint"])
    X = options.read_source(matrix, options.take_reader_options(given))
    with options.search_arguments(given) as arguments:
        f = psdlab.factorize(X, k, **arguments)
    if path:
        f.save(path)
    summary = _summary(f, given["tol"])
    document = summary | {"factorization": f.to_document()} if as_json else summary
    output.finish(f, document, output.DONE if summary["ok"] else output.NOT_FOUND, as_json)


@click.command(cls=output.Command, epilog=options.MATRIX_HELP)
@click.argument("sources", metavar="MATRIX...", nargs=-1, required=True)
@click.option("-k", "sizes", type=int, multiple=True, required=True, help="May be repeated.")
@options.time_limit(10, "Seconds for each search.")
@options.search
@options.reading
@output.json_option
def sweep(sources: tuple[str, ...], sizes: tuple[int, ...], as_json: bool, **given: Any) -> None:
    """Search each matrix at each size, and tabulate the errors."""
    reader_options = options.take_reader_options(given)
    inputs = {source: options.read_source(source, reader_options) for source in sources}
    cases = list(itertools.product(inputs, sizes))
    with options.search_arguments(given) as arguments:
        found = psdlab.sweep([(inputs[source], k) for source, k in cases], **arguments)
    results = [_summary(f) | {"matrix": case[0]} for case, f in zip(cases, found, strict=True)]
    table = markup.text_table(
        ((row["matrix"], row["k"], f"{row['error']:.2e}", row["tries"]) for row in results),
        ("matrix", "k", "error (numerical)", "tries"),
    )
    output.finish(table, {"results": results}, output.DONE, as_json)
