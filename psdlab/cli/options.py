"""The options that several commands share, and what they stand for."""

import contextlib
import os
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from psdlab.support import files, markup
from psdlab.support.notices import notify

MATRIX_HELP = (
    "MATRIX is a file, - for standard input, or one of polygon:N, subsets:N, correlation:N, "
    "cube:N, cross:N, prism:N, cut:N, derangement:N and distance:N."
)
_ENTRY = r"[abAB](?:,[0-9]{1,9}){3}"
_READER_OPTIONS = (
    "variable",
    "header",
    "labels",
    "delimiter",
    "decimal",
    "encoding",
    "exact",
    "missing",
    "read_as",
    "outer",
)


def _together(*options: Callable[..., Any]) -> Callable[..., Any]:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _read_ranks(context: Any, parameter: Any, text: str | None) -> int | tuple[int, ...] | None:
    if text is None:
        return None
    if not re.fullmatch(r"[0-9]{1,9}(,[0-9]{1,9})?", text):
        raise click.BadParameter("give one inner rank, or one for each side as in 1,2")
    return tuple(map(int, text.split(","))) if "," in text else int(text)


def _read_pins(context: Any, parameter: Any, texts: tuple[str, ...]) -> dict[Any, str]:
    pins: dict[Any, str] = {}
    for text in texts:
        match = re.fullmatch(f"({_ENTRY})=(.+)", text)
        if not match:
            raise click.BadParameter(f"{text!r} is not like a,0,1,0=sqrt(2)")
        if pins.setdefault(_entry(match[1]), match[2]) != match[2]:
            raise click.BadParameter(f"{text!r} pins an entry that already has another value")
    return pins


def _read_ties(context: Any, parameter: Any, texts: tuple[str, ...]) -> list[tuple[Any, ...]]:
    ties = []
    for text in texts:
        match = re.fullmatch(rf"({_ENTRY})=(-|.+\*)?({_ENTRY})", text)
        if not match:
            raise click.BadParameter(f"{text!r} is not like a,0,0,0=-1*a,1,1,0")
        ratio = "-1" if match[2] == "-" else (match[2] or "1*")[:-1]
        ties.append((_entry(match[1]), _entry(match[3]), ratio))
    return ties


def _entry(text: str) -> tuple[Any, ...]:
    side, *indices = text.split(",")
    return side, *map(int, indices)


def _read_numbers(context: Any, parameter: Any, text: str | None) -> tuple[int, ...] | None:
    if text is not None and not re.fullmatch(r"[0-9]{1,9}(,[0-9]{1,9})*", text):
        raise click.BadParameter(f"{text!r} is not a list of whole numbers, like 2,2,1")
    return None if text is None else tuple(map(int, text.split(",")))


def _read_measurements(context: Any, parameter: Any, texts: tuple[str, ...]) -> list[Any] | None:
    return [_read_numbers(context, parameter, text) for text in texts] or None


def _read_group(text: str) -> Any:
    """The generators in a JSON file, or else the text itself, which names a subgroup."""
    if not text.lower().endswith(".json"):
        return text
    return files.field(files.read_document(text), "generators", list)


def _read_weights(path: str) -> Any:
    try:
        return read_source(path, {}).values
    except ValueError as error:
        raise ValueError(f"--weights: {error}") from None


def time_limit(default: float, meaning: str = "Seconds.") -> Callable[..., Any]:
    return click.option("--time-limit", type=click.FloatRange(0), default=default, help=meaning)


def _measurement(meaning: str) -> Callable[..., Any]:
    return click.option(
        "--measurement",
        "measurements",
        multiple=True,
        callback=_read_measurements,
        metavar="COLUMNS",
        help=meaning,
    )


def limits(effort: float | None, time_limit: float | None) -> dict[str, Any]:
    """The keywords for what the options `work` gave. A time limit counts only if it was given."""
    return {"effort": effort} | ({} if time_limit is None else {"time_limit": time_limit})


work = _together(
    click.option("--effort", type=float, help="The most work, in multiples of the default."),
    click.option(
        "--time-limit",
        type=click.FloatRange(0),
        help="Seconds. Without --effort, the work may go on until then.",
    ),
)
seed = click.option("--seed", type=click.IntRange(0), default=0, help="Seed of the random starts.")
field = click.option(
    "--field",
    type=click.Choice(["real", "complex"]),
    default="real",
    help="Symmetric or Hermitian factors.",
)
reading = _together(
    click.option("--variable", help="Which array, sheet or table of the file to read."),
    click.option("--header/--no-header", default=None, help="Whether the first row is labels."),
    click.option("--labels/--no-labels", default=None, help="Whether the first column is labels."),
    click.option("--delimiter", help="tab, space, or the character between entries."),
    click.option("--decimal", help="The decimal mark: . or ,"),
    click.option("--encoding", help="The text's encoding, such as cp1251."),
    click.option("--exact", is_flag=True, help="Take long decimals as written, not as floats."),
    click.option("--missing", is_flag=True, help="Take empty cells and NaN as missing entries."),
    click.option(
        "--read-as",
        type=click.Choice(["matrix", "points", "inequalities", "rays"]),
        help="What the rows of a table are.",
    ),
    click.option(
        "--outer",
        metavar="FILE",
        help="A polytope, or a table of its inequalities, around the points in MATRIX. "
        "The matrix is then the slack matrix of this nested pair.",
    ),
)
measured = _together(
    click.option(
        "--tolerance",
        metavar="NUMBER|FILE",
        help="Bound the rank of all matrices that near: one number, or a table of them.",
    ),
    click.option(
        "--error-bars",
        type=click.FloatRange(0, min_open=True),
        metavar="N",
        help="Take N times the table's error bars, as in 0.62(3), as the tolerance.",
    ),
    click.option(
        "--counts",
        is_flag=True,
        help="The entries are counts: take their frequencies, within bars that all hold together.",
    ),
    _measurement("For counts: the columns of one measurement, as 0,1. Repeat it for each."),
    click.option(
        "--outcomes",
        type=click.IntRange(2),
        help="For counts: each measurement has this many columns, side by side.",
    ),
    click.option(
        "--confidence",
        type=click.FloatRange(0, 1, min_open=True, max_open=True),
        help="For counts: the probability that all bars hold; else 0.99.",
    ),
)
search = _together(
    click.option(
        "--method",
        type=click.Choice(["auto", "lm", "cd-gs", "cd-cyclic", "fpgm", "sdp"]),
        default="auto",
    ),
    click.option("--ranks", callback=_read_ranks, help="Inner ranks, as 2 or 1,2; else chosen."),
    click.option(
        "--pin",
        "pins",
        multiple=True,
        callback=_read_pins,
        metavar="SIDE,FACTOR,ROW,COLUMN=VALUE",
        help="Hold an entry, as in a,0,1,0=sqrt(2) or B,2,0,1=1/4. May be repeated.",
    ),
    click.option(
        "--tie",
        "ties",
        multiple=True,
        callback=_read_ties,
        metavar="ENTRY=RATIO*ENTRY",
        help="Tie two entries, as in a,0,0,0=-1*a,1,1,0. May be repeated.",
    ),
    click.option(
        "--group",
        metavar="NAME|FILE.json",
        help='Symmetries to impose: all, a name such as C12, or a file with "generators".',
    ),
    click.option("--blocks", callback=_read_numbers, help="Sizes of diagonal blocks, as 2,2,1."),
    _measurement("Columns whose B_j add up to I, as 0,1. May be repeated."),
    click.option("--weights", metavar="FILE", help="Weights of the squared residuals; 0: missing."),
    click.option("--symmetric", is_flag=True, help="Require A_i = B_i."),
    field,
    seed,
    click.option("--starts", type=click.IntRange(1), help="The most starts to try."),
    click.option("--max-iter", type=click.IntRange(0), help="The most iterations of a start."),
    click.option("--jobs", "n_jobs", type=click.IntRange(1), help="Threads; else all cores."),
    click.option("--scheduler", metavar="ADDRESS", help="Search on this Dask scheduler."),
)


def take_reader_options(options: dict[str, Any]) -> dict[str, Any]:
    """Remove the reader's options from a command's, and return them."""
    return {name: options.pop(name) for name in _READER_OPTIONS}


def read_source(source: str, reader_options: dict[str, Any]) -> Any:
    """The matrix that a MATRIX argument stands for."""
    from psdlab import matrices
    from psdlab.matrices import reading

    reader_options = dict(reader_options)
    if outer := reader_options.pop("outer", None):
        return _read_nested_pair(source, outer, reader_options)
    if source == "-":
        X = reading.parse_matrix(sys.stdin.buffer.read(files.MAX_FILE_BYTES + 1), **reader_options)
    elif re.fullmatch(r"\w{2,}:[^/\\]*", source) and not Path(source).exists():
        X = matrices.named(source)
    else:
        X = reading.read_matrix(source, **reader_options)
    click.echo(markup.plain_text(f"Read {source}: {reading.describe(X)}."), err=True)
    return X


def take_measured_data(X: Any, options: dict[str, Any]) -> Any:
    """X, or the frequencies of its counts. Of the `measured` options, a rank's keywords stay."""
    from psdlab import matrices
    from psdlab.matrices.reading import read_matrix

    # Not Path.is_file, for which a long number is an error.
    if options["tolerance"] is not None and os.path.isfile(options["tolerance"]):  # noqa: PTH113
        options["tolerance"] = read_matrix(options["tolerance"], exact=True)
    counts, confidence = options.pop("counts"), options.pop("confidence")
    measurements, outcomes = options.pop("measurements"), options.pop("outcomes")
    if not (counts or confidence or measurements or outcomes):
        return X
    if measurements and outcomes:
        raise ValueError("give either --measurement or --outcomes, not both")
    if options["tolerance"] is None and options["error_bars"] is None:
        options["error_bars"] = 1
    if click.get_current_context().get_parameter_source("field") is ParameterSource.DEFAULT:
        notify("the factors are real; for the dimension of a quantum system, add --field complex")
    stated = {} if confidence is None else {"confidence": confidence}
    return matrices.frequencies(X, measurements or outcomes, **stated)


def _read_nested_pair(inner_source: str, outer_source: str, reader_options: dict[str, Any]) -> Any:
    """The reader's options are for the inner file only."""
    from psdlab.matrices import slack

    inner = read_source(
        inner_source, reader_options | {"read_as": reader_options["read_as"] or "points"}
    )
    outer = read_source(outer_source, {"read_as": "inequalities"})
    for source, part in (inner_source, inner), (outer_source, outer):
        if part.polytope is None:
            raise ValueError(f"--outer needs two polytopes, and {source} is {slack.describe(part)}")
    rows = outer.polytope.inequalities.tolist(), outer.polytope.equations.tolist()
    X = slack.slack_matrix(inner.polytope.vertices.tolist(), *rows)
    X.notes = (*inner.notes, *outer.notes)
    click.echo(f"Together they are {slack.describe(X)}.", err=True)
    return X.labelled(**vars(inner.labels) | {"rows": outer.labels.rows})


@contextlib.contextmanager
def search_arguments(options: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The keywords of `factorize` for a command's options, connected to Dask if asked."""
    arguments = {**options, "progress": sys.stderr.isatty()}
    for name, read in ("group", _read_group), ("weights", _read_weights):
        if arguments.get(name) is not None:
            arguments[name] = read(arguments[name])
    address = arguments.pop("scheduler")
    if address is None:
        yield arguments
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: pip install distributed") from None
    with Client(address, timeout=10) as client:
        yield {**arguments, "client": client}
