"""The tokenizer: from text to lines and cells, never cutting through brackets or quotes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from psdlab.matrices.reading.notation import PLAIN_NUMBER
from psdlab.matrices.reading.reader_options import shown
from psdlab.matrices.reading.size_limits import limit
from psdlab.matrices.reading.uncertainty import PLUS_MINUS

Line = tuple[int, str]  # A line's number, and its text.

CLOSING = {"[": "]", "{": "}", "(": ")"}
_GROUPING = r'"[^"]*"|(?P<open>[(\[{])|(?P<close>[)\]}])'
_OPERATORS = ("+", "-", "*", "/", "^", "**", "×", "·", "±", "\\pm")
_ERROR_BAR = re.compile(rf"{PLUS_MINUS}|\([0-9.,]+(?:[eE][-+]?[0-9]+)?\)(?:[eE][-+]?[0-9]+)?$")


@dataclass(frozen=True, slots=True)
class Row:
    """The cells of a row, and the line of the input where it stands: from 1, or 0 if unknown."""

    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def place(self) -> str:
        return f" on line {self.line}" if self.line else ""

    def without(self, columns: int) -> "Row":
        return Row(self.line, self.cells[columns:])

    def __str__(self) -> str:
        text = shown(" ".join(self.filled[:40]))
        return f"line {self.line} ({text})" if self.line else f"the row {text}"


@dataclass(frozen=True)
class Dialect:
    """How a format begins a comment, divides its cells, and means a dash between spaces."""

    comment: str = "(?!)"
    delimiter: str = " "
    is_code: bool = False

    def lines(self, text: str) -> list[Line]:
        """The lines without their comments. One that is only a comment is left out."""
        limit(text.count("\n"), "lines")
        # Counted before any cell is made, since each costs far more than its bytes.
        limit(sum(map(text.count, ",;\t|&([{")), "entries")
        limit(re.subn(r"[^\s&]+", "", text)[1], "entries")
        lines, find = [], re.compile(self.comment).search
        for number, line in enumerate(text.split("\n"), 1):
            if not (comment := find(line)):
                lines.append((number, line))
            elif kept := line[: comment.start()].rstrip():
                lines.append((number, kept))
        return lines

    def uncommented(self, text: str) -> str:
        """The text of `lines`, each in its place."""
        lines = dict(self.lines(text))
        return "\n".join(lines.get(number, "") for number in range(1, text.count("\n") + 2))

    def rows(self, text: str) -> list[Row]:
        """The cells of each line that has any."""
        return [Row(number, self.cells(line)) for number, line in self.lines(text) if line.strip()]

    def cells(self, line: str) -> list[str]:
        is_spaced = self.delimiter == " "
        cells = self._words(line) if is_spaced else split(line, re.escape(self.delimiter))
        return [_unquoted(cell.strip()) for cell in cells]

    def _words(self, line: str) -> list[str]:
        """`1 + sqrt(2)` is one and `1 -2` is two. In a table `1 - 2` is three: one is missing."""
        pieces = list(filter(None, split(line, r"\s+")))
        words: list[list[str]] = []
        continues = False
        for index, piece in enumerate(pieces):
            beside = pieces[index - 1 : index + 2 : 2] if piece == "-" and not self.is_code else "x"
            is_dash = all(other == "-" or PLAIN_NUMBER.fullmatch(other) for other in beside)
            is_operator = not is_dash and (piece in _OPERATORS or piece[0] in "*/^")
            is_bar = words and words[-1][-1][-1].isdigit() and _ERROR_BAR.match(piece)
            if words and (continues or is_operator or is_bar):
                words[-1].append(piece)
            else:
                words.append([piece])
            continues = not is_dash and piece.endswith(_OPERATORS)
        return list(map(" ".join, words))


def split(text: str, mark: str) -> list[str]:
    """The pieces between those matches of a pattern that are outside brackets and quotes."""
    if not re.search(r'["(\[{]', text):
        return re.split(mark, text)
    return [piece for _, piece in numbered(text, mark)]


def numbered(text: str, mark: str, line: int = 1) -> Iterator[Line]:
    """The pieces of `split`, each with the line where it begins."""
    cuts: list[tuple[int, int]] = []
    opened = []
    for token in re.finditer(f"(?P<cut>{mark})|{_GROUPING}", text):
        if token.lastgroup == "cut":
            cuts.append(token.span())
        elif token.lastgroup == "open":
            opened.append(len(cuts))
        elif token.lastgroup == "close" and opened:
            del cuts[opened.pop() :]
    start = 0
    for stop, following in (*cuts, (len(text), len(text))):
        piece = text[start:stop]
        yield line + piece.count("\n", 0, len(piece) - len(piece.lstrip())), piece
        line, start = line + text.count("\n", start, following), following


def bracketed(text: str, line: int) -> tuple[str, str]:
    """What the bracket at the start of a text holds, and what follows its partner."""
    expected: list[str] = []
    for token in re.finditer(_GROUPING, text):
        if token["open"]:
            expected.append(CLOSING[token[0]])
            limit(len(expected), "nested brackets")
        elif token["close"] and token[0] != expected.pop():
            line += text.count("\n", 0, token.start())
            raise ValueError(f"line {line}: {token[0]!r} does not match the bracket it closes")
        if not expected:
            return text[1 : token.start()], text[token.end() :]
    raise ValueError(f"the bracket on line {line} is never closed: the text is truncated")


def _unquoted(cell: str) -> str:
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] in "\"'" else cell
