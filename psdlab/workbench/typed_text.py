"""What is typed into the grid or pasted there, and what is copied from it."""

import itertools
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal

import sympy

from psdlab import algebraic
from psdlab.algebraic.recognize import significant_digits
from psdlab.factorization import Factorization
from psdlab.factorization.pins import PinKey, Pins, PinValue, Tie
from psdlab.matrices.reading.notation import to_grammar
from psdlab.matrices.reading.reader_options import ReaderOptions, shown
from psdlab.matrices.reading.separators import with_decimal_points
from psdlab.matrices.reading.tokens import Dialect, Row, split
from psdlab.support.notices import notify
from psdlab.workbench import typed_entries

_ENTRY = re.compile(r"\b([abAB])\s*\[\s*(\d{1,9})\s*\]\s*\[\s*(\d{1,9})\s*,\s*(\d{1,9})\s*\]")
_REAL = r"[-+]?\d*\.?\d+(?:e[-+]?\d{1,3})?"
_COPIED_FLOAT = re.compile(rf"({_REAL})(?:\+\(({_REAL})\)\*I)?")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")
_IMAGINARY_UNIT = re.compile(r"(?<![A-Za-z0-9.])i(?![A-Za-z])")  # The reader knows 2i.
_BY_BLANKS = Dialect(is_code=True)
_FLOAT_DIGITS = 14  # A decimal with this many came from a float, and not from a person.
_LONGEST_TEXT = 10**6


def text_of(value: PinValue) -> str:
    """A value as it could be typed."""
    return algebraic.to_text(value) if isinstance(value, sympy.Expr) else f"{value:.10g}"


def text_of_tie(tie: Tie) -> str:
    ratio = text_of(tie.ratio)
    factor = {"1": "", "-1": "-"}.get(ratio, f"({ratio})*" if " " in ratio else f"{ratio}*")
    return factor + typed_entries.name_of([tie.second])


def label_of(pins: Pins, ties: Sequence[Tie]) -> str:
    """The step that demands these, in words."""
    targets = {*map(text_of, pins.values()), *map(text_of_tie, ties)}
    verb = "Pin and tie" if pins and ties else "Tie" if ties else "Pin"
    entries = typed_entries.name_of([*pins, *(tie.first for tie in ties)])
    return f"{verb} {entries}" + (f" to {min(targets)}" if len(targets) == 1 else "")


def read(f: Factorization, keys: Sequence[PinKey], text: str) -> tuple[Pins, list[Tie]]:
    """The pins and ties that `text` asks for, when these entries are selected."""
    if not isinstance(text, str) or len(text) > _LONGEST_TEXT:
        raise ValueError(f"give text of at most {_LONGEST_TEXT:,} characters")
    rows = _rows_of(text)
    if not keys or not any(map(any, rows)):
        raise ValueError("there is no value to pin" if keys else "no entry is selected")
    placed = _placed(f, keys, rows)
    readings = {word: _read_value(word) for word in dict.fromkeys(placed.values())}
    pins: Pins = {}
    ties = []
    for key, word in placed.items():
        value, other = readings[word]
        if other is None:
            pins[key] = value
        else:
            ties.append(Tie(key, other, value))
    return pins, ties


def write(f: Factorization, keys: Sequence[PinKey], exact: Mapping[PinKey, PinValue]) -> str:
    """The block around these entries: a line for each row, with tabs between its values."""

    def word(key: PinKey) -> str:
        value = f.entry(key)
        known = exact.get(key if value.imag else typed_entries.standard_key(f, key))
        if isinstance(known, sympy.Expr):
            return text_of(known)
        return f"{value.real!r}+({value.imag!r})*I" if value.imag else repr(value.real)

    sheet = _sheet(f, keys)
    places = [place for place, key in sheet.items() if key in keys]
    rows, columns = (range(min(axis), max(axis) + 1) for axis in zip(*places, strict=True))
    block = ([sheet[row, column] for column in columns] for row in rows)
    return "\n".join("\t".join(word(key) if key in keys else "" for key in row) for row in block)


def _sheet(f: Factorization, keys: Sequence[PinKey]) -> dict[tuple[int, int], PinKey]:
    """The factors of the keys' side next to one another, by row and column, as in the grid."""
    sides = {key[0] for key in keys}
    if len(sides) != 1:
        raise ValueError("a block of values must lie within one of a, b, A and B")
    side, sheet, across = min(sides), {}, 0
    leaders = typed_entries.leaders_of(f)[side.lower()]
    for factor in sorted({*leaders, *(key[1] for key in keys)}):
        for key in typed_entries.keys_of(f, side, factor):
            sheet[key[2], across + key[3]] = key
        across += getattr(f, side)[factor].shape[1]
    return sheet


def _placed(f: Factorization, keys: Sequence[PinKey], rows: list[list[str]]) -> dict[PinKey, str]:
    """Which word goes where. Empty words leave their entries alone."""
    words = [word for row in rows for word in row]
    if len(words) == 1:
        return dict.fromkeys(keys, words[0])
    sheet = _sheet(f, keys)
    chosen = set(keys)
    places = sorted(place for place, key in sheet.items() if key in chosen)
    top, left = (min(axis) for axis in zip(*places, strict=True))
    if len(rows) == 1 and len(keys) > 1:
        if len(words) != len(keys):
            raise ValueError(f"{len(keys)} entries are selected, but there are {len(words)} values")
    elif len(rows) == 1 and not isinstance(rows[0], _TabbedRow):  # on down, as Enter goes
        onward = sorted(sheet, key=lambda place: place[::-1])
        places = onward[onward.index((top, left)) :]
    else:
        places = [(top + i, left + j) for i, row in enumerate(rows) for j in range(len(row))]
    if len(places) < len(words) or any(place not in sheet for place in places):
        size = f"a block of {len(rows)} x {max(map(len, rows))} values"
        raise ValueError(f"{size} does not fit from {typed_entries.name_of([sheet[top, left]])} on")
    return {sheet[place]: word for place, word in zip(places, words, strict=False) if word}


class _TabbedRow(list[str]):
    """A line from a spreadsheet, which stays a row wherever it is pasted."""


def _rows_of(text: str) -> list[list[str]]:
    """The cells of the text, as the reader of matrices divides and spells them."""
    # Empty lines above the first value stay, since a spreadsheet copies empty cells so.
    text = re.sub(r"\r\n?", "\n", text).replace("−", "-").rstrip("\n ;")
    bare = text.strip()
    is_literal = bare.startswith("[") and bare.endswith("]")
    if bare.startswith("[[") and bare.endswith("]]"):  # as Python and NumPy print a matrix
        text = re.sub(r"\](?:,\s*|\s+)\[", ";", bare[2:-2])
    elif is_literal:
        text = re.sub(r";\s*", ";", bare[1:-1].strip())
    if "\t" in text and not is_literal:
        cells = [Dialect(delimiter="\t").cells(line) for line in text.split("\n")]
        return [_TabbedRow(row) for row in _with_decimal_points(cells)]
    lines = re.split(r"; *\n?|\n", re.sub(r"(sqrt|cos|sin|tan|√) +(?=\()", r"\1", text))
    words = [_BY_BLANKS.cells(line) for line in lines]
    with_commas = [word for row in words for word in row if len(split(word, ",")) > 1]
    if with_commas and not is_literal and all(map(_DECIMAL_COMMA.fullmatch, with_commas)):
        return _with_decimal_points(words)
    return [_between_commas(line) for line in lines]


def _between_commas(line: str) -> list[str]:
    """Split at commas and blanks, as MATLAB does: "1 -1" is two values, and "1 - 1" is one."""
    return [word for piece in split(line, ",") for word in _BY_BLANKS.cells(piece) or [""]]


def _with_decimal_points(cells: list[list[str]]) -> list[list[str]]:
    commas = [cell for row in cells for cell in row if "," in cell and not _ENTRY.search(cell)]
    if not commas:
        return cells
    # The comma in a tie is no decimal mark.
    numbers = [Row(0, ["" if _ENTRY.search(cell) else cell for cell in row]) for row in cells]
    try:
        respelled = with_decimal_points(numbers, ReaderOptions())
    except ValueError:
        raise ValueError(
            f"the comma in {shown(commas[0])} may mark decimals or thousands, or divide two "
            "values; write decimals with a point, and put a blank between values"
        ) from None
    rows = [
        [new or old for new, old in zip(row.cells, given, strict=True)]
        for row, given in zip(respelled, cells, strict=True)
    ]
    readings = dict(zip(itertools.chain(*cells), itertools.chain(*rows), strict=True))
    if readings[commas[0]] != commas[0]:
        notify(f"{shown(commas[0])} was read as the one number {readings[commas[0]]}")
    return rows


def _parse(word: str) -> sympy.Expr:
    """A number as a matrix may spell it, or as the grid shows it."""
    return algebraic.parse(to_grammar(_IMAGINARY_UNIT.sub("I", word)))


def _read_value(word: str) -> tuple[PinValue, PinKey | None]:
    """A number, or a ratio and the entry that it multiplies."""
    if copied := _COPIED_FLOAT.fullmatch(word):
        parts = [part or "0" for part in copied.groups()]
        if max(significant_digits(Decimal(part)) for part in parts) >= _FLOAT_DIGITS:
            value = complex(*map(float, parts))
            return value if value.imag else value.real, None
    entries = _ENTRY.findall(word)
    if not entries:
        return _parse(word), None
    fault = ValueError("a tie is a multiple of one entry, such as -a[1][0,0] or 2*B[0][1,1]")
    if len(entries) > 1:
        raise fault
    # The text is read at several values of the entry, to see that it is a multiple of it.
    one, *others = (_parse(_ENTRY.sub(f"({x})", word)) for x in (1, 2, -3))
    for x, other in zip((2, -3), others, strict=True):
        if not (algebraic.number(other) - algebraic.number(one) * x).is_zero():
            raise fault
    side, factor, row, column = entries[0]
    return one, (side, int(factor), int(row), int(column))
