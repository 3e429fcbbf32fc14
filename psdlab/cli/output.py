"""How every command prints, fails and exits."""

import io
import os
import sys
import warnings
from pathlib import Path
from typing import Any, NoReturn

import click

from psdlab.support import files, markup
from psdlab.support.notices import Notice

DONE, NOT_FOUND, UNUSABLE, INTERRUPTED = 0, 1, 2, 130

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON document on standard output."
)


def _escape_what_cannot_be_printed() -> None:
    """A pipe on Windows has a code page such as cp1252, which lacks most letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


class Command(click.Command):
    """Bad input ends in one message and exit status 2, never in a traceback."""

    def parse_args(self, context: click.Context, args: list[str]) -> list[str]:
        _escape_what_cannot_be_printed()
        as_json = "--json" in args
        try:
            return super().parse_args(context, args)
        except click.UsageError as error:
            if as_json:
                fail(error.format_message(), UNUSABLE, as_json)
            raise

    def invoke(self, context: click.Context) -> Any:
        as_json = context.params.get("as_json", False)
        with warnings.catch_warnings():
            warnings.simplefilter("always", Notice)
            warnings.showwarning = lambda message, *_, **__: say(f"Note: {message}")
            try:
                return super().invoke(context)
            except BrokenPipeError:
                raise  # Click ends quietly.
            except (ValueError, OSError) as error:
                fail(str(error), UNUSABLE, as_json)
            except MemoryError:
                fail("the problem does not fit in memory", UNUSABLE, as_json)
            except KeyboardInterrupt:
                fail("interrupted", INTERRUPTED, as_json)


class OutputFile(click.Path):
    """A file to write, checked before the work whose result would otherwise be lost."""

    def __init__(self) -> None:
        super().__init__(dir_okay=False, writable=True, readable=False, path_type=Path)

    def convert(self, value: Any, parameter: Any, context: Any) -> Any:
        path = Path(os.fsdecode(super().convert(value, parameter, context)))
        if not path.exists() and not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
            self.fail(f"the folder {path.parent} is missing or not writable", parameter, context)
        return path


class SavedFile(OutputFile):
    """A file for JSON, or for those other formats whose suffixes are given."""

    def __init__(self, *suffixes: str) -> None:
        super().__init__()
        self._suffixes = suffixes

    def convert(self, value: Any, parameter: Any, context: Any) -> Any:
        path = super().convert(value, parameter, context)
        try:
            if path.suffix.lower() not in self._suffixes:
                files.check_json_name(path)
        except ValueError as error:
            self.fail(str(error), parameter, context)
        return path


def check_distinct(*paths: str | Path | None) -> None:
    """Refuse to write over an input, or to write two results to one file."""
    given = [Path(path).resolve() for path in paths if path]
    for path in given:
        if given.count(path) > 1:
            raise ValueError(f"{path.name} is named twice, so writing it would lose its content")


def say(text: str) -> None:
    """Progress and notices go to standard error."""
    click.echo("\n".join(map(markup.plain_text, text.splitlines())), err=True)


def finish(text: object, document: files.Document, status: int, as_json: bool) -> NoReturn:
    if printed := files.dumps(document).rstrip() if as_json else str(text):
        click.echo(printed)
    sys.exit(status)


def fail(message: str, status: int, as_json: bool) -> NoReturn:
    say(f"Error: {message}")
    if as_json:
        click.echo(files.dumps({"ok": False, "message": message}), nl=False)
    sys.exit(status)
