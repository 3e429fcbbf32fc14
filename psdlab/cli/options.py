"""The options that several commands share, and what they stand for."""

import contextlib
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from psdlab.support.files import MAX_FILE_BYTES

MATRIX_HELP = (
    "MATRIX is a file, - for standard input, or one of polygon:N, subsets:N, correlation:N, "
    "cube:N, cross:N, prism:N, cut:N, derangement:N and distance:N."
)
_READER_OPTIONS = ("variable", "header", "labels", "delimiter", "decimal", "encoding", "exact")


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
        match = re.fullmatch(r"([ab])" + r",([0-9]{1,9})" * 3 + r"=(.+)", text)
        if not match:
            raise click.BadParameter(f"{text!r} is not like a,0,1,0=sqrt(2)")
        key = (match[1], *map(int, match.group(2, 3, 4)))
        if pins.setdefault(key, match[5]) != match[5]:
            raise click.BadParameter(f"{text!r} pins an entry that already has another value")
    return pins


def time_limit(default: float, meaning: str = "Seconds.") -> Callable[..., Any]:
    return click.option("--time-limit", type=click.FloatRange(0), default=default, help=meaning)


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
        help="Hold an entry, as in a,0,1,0=sqrt(2). May be repeated.",
    ),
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

    if source == "-":
        return reading.parse_matrix(sys.stdin.buffer.read(MAX_FILE_BYTES + 1), **reader_options)
    if re.fullmatch(r"\w{2,}:[^/\\]*", source) and not Path(source).exists():
        return matrices.named(source)
    return reading.read_matrix(source, **reader_options)


@contextlib.contextmanager
def search_arguments(options: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The keywords of `factorize` for a command's options, connected to Dask if asked."""
    arguments = {**options, "progress": sys.stderr.isatty()}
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
