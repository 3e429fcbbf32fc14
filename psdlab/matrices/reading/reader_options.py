"""The options that settle what a file leaves open, and the words in which messages name them."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from psdlab.matrices.reading.size_limits import limit
from psdlab.support.markup import plain_text

_SWITCHES = ("header", "labels", "exact", "missing")
_CHOICES = {"decimal": (".", ","), "read_as": ("matrix", "points", "inequalities", "rays")}
_TRUTH = {"true": True, "yes": True, "false": False, "no": False}
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_NAMES_SHOWN = 8


@dataclass(frozen=True)
class ReaderOptions:
    """What the user said about a file. None leaves it to the reader."""

    variable: str | int | None = None
    header: bool | None = None
    labels: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    exact: bool = False
    missing: bool = False
    read_as: str | None = None
    suffix: str = ""  # No option: the end of the file's name.


def check_options(given: dict[str, Any]) -> ReaderOptions:
    known = [field.name for field in fields(ReaderOptions)[:-1]]
    for name, value in given.items():
        if name not in known:
            raise ValueError(f"there is no option {shown(name)}; there are {', '.join(known)}")
        kind = bool if name in _SWITCHES else (str, int) if name == "variable" else str
        if value is not None and not isinstance(value, kind):
            raise ValueError(f"{name} must be {'True or False' if kind is bool else 'text'}")
        if value is not None and value not in _CHOICES.get(name, [value]):
            raise ValueError(f"{name} must be {' or '.join(map(repr, _CHOICES[name]))}")
    options = ReaderOptions(**given)
    mark = _DELIMITER_NAMES.get(options.delimiter or "", options.delimiter)
    if mark is not None and (len(mark) != 1 or mark.isalnum() or mark in '"\r\n'):
        raise ValueError('delimiter must be "tab", "space" or one punctuation mark')
    return replace(options, delimiter=mark)


def parse_options(text: str) -> dict[str, Any]:
    """The reader's options from text such as `header=true, decimal=","`.

    Parameters
    ----------
    text : str
        Settings of the options of `read_matrix`, between commas or spaces.

    Returns
    -------
    dict

    Raises
    ------
    ValueError
        For an unknown option or value.

    Examples
    --------
    >>> psdlab.matrices.reading.parse_options("header=yes read_as=points")
    {'header': True, 'read_as': 'points'}
    """
    words = shlex.shlex(text, posix=True)
    words.whitespace, words.whitespace_split, words.commenters = " \t\r\n,", True, ""
    words.escape = ""
    options: dict[str, Any] = {}
    for word in words:
        name, equals, value = word.partition("=")
        if not equals or not value:
            raise ValueError(f'write options as in header=true, decimal=",", not {shown(word)}')
        options[name] = _TRUTH.get(value.lower(), value) if name in _SWITCHES else value
    check_options(options)
    return options


def setting(name: str, value: bool | str) -> str:
    """An option as Python and as the command line spell it."""
    if isinstance(value, bool):
        return f"{name}={value} (--{'' if value else 'no-'}{name})"
    return f'{name}="{value}" (--{name.replace("_", "-")} {shlex.quote(value)})'


def doubt(cause: str, name: str, *values: str) -> ValueError:
    """The refusal of what has two readings. Without values, the option is a switch."""
    choices = (setting(name, value) for value in values or (True, False))
    return ValueError(f"{cause}: say {' or '.join(choices)}")


def shown(text: str) -> str:
    """Text from a file, short and harmless enough for a message."""
    return f"'{plain_text(text if len(text) <= 40 else text[:37] + '...')}'"


def choose(names: Sequence[str], options: ReaderOptions, noun: str = "matrices") -> int:
    """Which of a file's matrices to read. `variable` is a name, or a number counted from 0."""
    if not names:
        raise ValueError("the input holds no matrix")
    limit(len(names), "matrices")
    if options.variable is None and len(names) == 1:
        return 0
    wanted = None if options.variable is None else str(options.variable)
    if wanted is not None and names.count(wanted) == 1:
        return names.index(wanted)
    if wanted is not None and wanted in map(str, range(len(names))):
        return int(wanted)
    usable = [
        plain_text(name) if 0 < len(name) <= 40 and names.count(name) == 1 else str(index)
        for index, name in enumerate(names[:_NAMES_SHOWN])
    ]
    listing = ", ".join(usable) + ", ..." * (len(names) > _NAMES_SHOWN)
    cause = f"the input holds {len(names)}"
    if wanted is not None:
        cause = f"{shown(wanted)} does not name one of the input's"
    example = setting("variable", usable[0])
    raise ValueError(f"{cause} {noun} ({listing}): choose one, as in {example}")
