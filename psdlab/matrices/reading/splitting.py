"""Split text into entries without cutting through an expression."""

import re
from collections.abc import Iterable

from psdlab.matrices.reading.notation import PLAIN_NUMBER

_OPERATORS = ("+", "-", "*", "/", "^", "**", "×", "·")


def rejoin_brackets(pieces: list[str], separator: str) -> list[str]:
    """Undo the cuts that fell inside brackets, as in root(x^3 - 2, 0)."""
    joined: list[str] = []
    pending: list[str] = []
    depth = 0
    for piece in pieces:
        pending.append(piece)
        depth += sum(map(piece.count, "([{")) - sum(map(piece.count, ")]}"))
        if depth <= 0:
            joined.append(separator.join(pending))
            pending, depth = [], 0
    return joined + pending


def split_on_spaces(text: str, *, is_code: bool) -> list[str]:
    """The entries of a row. `1 + sqrt(2)` is one, and `1 -2` is two, as in MATLAB.

    In a table, unlike code, a dash between plain numbers may stand for a missing entry.
    """
    pieces = text.split()
    if re.search(r"[(\[{]", text):
        pieces = rejoin_brackets(pieces, " ")
    if not any(piece.endswith(_OPERATORS) or piece[0] in "*/^" for piece in pieces):
        return pieces
    entries: list[list[str]] = []
    continues = False
    for index, piece in enumerate(pieces):
        is_dash = piece == "-" and not is_code and _are_plain(pieces[index - 1 : index + 2 : 2])
        is_operator = not is_dash and (piece in _OPERATORS or piece[0] in "*/^")
        if entries and (continues or is_operator):
            entries[-1].append(piece)
        else:
            entries.append([piece])
        continues = not is_dash and piece.endswith(_OPERATORS)
    return [" ".join(entry) for entry in entries]


def _are_plain(pieces: Iterable[str]) -> bool:
    return all(piece == "-" or PLAIN_NUMBER.fullmatch(piece) for piece in pieces)


def unquoted(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] in "\"'" else cell
